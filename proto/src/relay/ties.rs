//! Ties each reply to its own request, through the CPCS-UU byte.
//!
//! A request that expects a reply gets a tag from a counter. The bridge that hears the reply gives it the tag of the
//! request that it played last. The asker's bridge plays it only while that request is still the last on its line.

use super::{Reason, Settings};
use crate::fdl::{AddressSet, Head};
use crate::{Instant, Span};

/// The tag of a sender that ties nothing. Its frames are played as they come.
pub(super) const PLAIN: u8 = 0;
/// The tag of a frame that neither awaits a reply from across the backbone nor is one.
pub(super) const UNTIED: u8 = 255;
const TAGS: usize = 254;
/// The tag of an unanswered request rests for this many slot times, in case its reply still comes.
const REST_SLOTS: i64 = 100;
/// So many tokens from a listed master show that it runs, and may send a request at any moment.
const LIVE_TOKENS: u8 = 16;

/// A request that has not been answered.
#[derive(Clone, Copy)]
struct Open {
    head: Head,
    tag: u8,
    /// It came from a master on this segment.
    local: bool,
    end: Instant,
}

/// What to do with a reply from the backbone.
pub(super) enum Ruling {
    Play,
    Wait(Instant),
    /// It answers a third segment's request, which is not the last on this line. By its tag that is still to come, or not.
    Unmatched {
        is_early: bool,
    },
    Late,
}

pub(super) struct Ties {
    slot_time: Span,
    /// The time in which a station can have begun a frame that the relay's own would still run into.
    blind: Span,
    /// How long after a request its reply may begin to arrive.
    reply_window: Span,
    stations: AddressSet,
    masters: AddressSet,
    /// This bridge's tags, next first, each with the time from which it may be used again.
    tags: Vec<(u8, Instant)>,
    next_tag: usize,
    /// Tag t belongs to the bridge of rank (t − 1) mod `latest.len()`. For each, its latest tag that was played here.
    latest: Vec<Option<u8>>,
    rank: usize,
    /// The last frame on the line, if that is an unanswered request.
    open: Option<Open>,
    /// An unanswered request that another frame followed.
    superseded: Option<Open>,
    damaged_at: Instant,
    local_tokens: u8,
}

impl Ties {
    pub(super) fn new(settings: &Settings) -> Self {
        // A third segment hears the replies to every other's requests, so beyond two each has tags of its own.
        let (rank, shares) = match settings.peers.len() {
            0 | 1 => (0, 1),
            peers => (settings.rank(&settings.own), peers + 1),
        };
        Self {
            slot_time: settings.slot_time,
            blind: settings.bridge_delay * 2,
            reply_window: settings.response_delay + settings.bridge_delay * 2 + settings.baud.chars(2),
            stations: settings.own.stations,
            masters: settings.own.masters,
            tags: (1 + rank..=TAGS).step_by(shares).map(|tag| (tag as u8, Instant::LONG_AGO)).collect(),
            next_tag: 0,
            latest: vec![None; shares],
            rank,
            open: None,
            superseded: None,
            damaged_at: Instant::LONG_AGO,
            local_tokens: 0,
        }
    }

    /// Notes a frame from a station of this segment, and gives the tag to send it with.
    pub(super) fn heard(&mut self, now: Instant, head: Head) -> Result<u8, Reason> {
        self.damaged_at = Instant::LONG_AGO;
        if head.is_reply() {
            let tag = self.reply_tag(now, head);
            self.forget();
            return tag;
        }
        if matches!(head, Head::Token { from, .. } if self.masters.contains(from)) {
            self.local_tokens = self.local_tokens.saturating_add(1);
        }
        self.supersede(now);
        if !head.expects_reply() {
            return Ok(UNTIED);
        }
        let tag = self.take_tag(now);
        self.open = Some(Open { head, tag, local: true, end: now });
        Ok(tag)
    }

    /// The tag for the first pieces of a frame. Only a reply needs its own before it is whole.
    pub(super) fn early_tag(&self, now: Instant, head: Head) -> u8 {
        head.is_reply().then(|| self.reply_tag(now, head).ok()).flatten().unwrap_or(UNTIED)
    }

    fn reply_tag(&self, now: Instant, head: Head) -> Result<u8, Reason> {
        let earlier = self.superseded.filter(|earlier| head.answers(earlier.head));
        // A retry with a valid frame count is the same request, so one reply is right for both.
        let is_rival = |open: Open, earlier: Open| {
            let is_counted = matches!(open.head, Head::Request { control, .. } if control.frame_count().is_some());
            now < earlier.end + self.reply_window && !(is_counted && open.head == earlier.head)
        };
        let request = match self.open.filter(|open| head.answers(open.head)) {
            Some(open) if head == Head::Ack && earlier.is_some_and(|earlier| is_rival(open, earlier)) => {
                return Err(Reason::AmbiguousReply);
            }
            None if head != Head::Ack => earlier,
            answered => answered,
        };
        Ok(request.filter(|request| !request.local && request.tag != PLAIN).map_or(UNTIED, |request| request.tag))
    }

    /// Notes a frame that the relay plays, and that will have left at `end`.
    pub(super) fn played(&mut self, head: Head, tag: u8, end: Instant) {
        self.damaged_at = Instant::LONG_AGO;
        if self.open.is_some_and(|open| head.answers(open.head)) {
            self.open = None;
        }
        self.supersede(end);
        self.open = head.expects_reply().then_some(Open { head, tag, local: false, end });
        if let Some(owner) = self.owner(tag).filter(|_| head.expects_reply()) {
            self.latest[owner] = Some(tag);
        }
    }

    /// The rank of the bridge that gives out this tag, unless it is this one.
    fn owner(&self, tag: u8) -> Option<usize> {
        (1..UNTIED).contains(&tag).then(|| usize::from(tag - 1) % self.latest.len()).filter(|owner| *owner != self.rank)
    }

    /// The request on the line that has no reply yet, and when it ended.
    pub(super) fn awaited(&self) -> Option<(Head, Instant)> {
        self.open.map(|open| (open.head, open.end))
    }

    /// Notes damage on the line. It may have been a request, so no reply can be trusted to follow its own.
    pub(super) fn damaged(&mut self, now: Instant) {
        self.supersede(now);
        self.damaged_at = now;
    }

    pub(super) fn forget(&mut self) {
        (self.open, self.superseded) = (None, None);
    }

    /// Until when the line belongs to a station of this segment that has been asked and has not answered yet.
    pub(super) fn reserved_until(&self) -> Instant {
        match self.open {
            Some(Open { head: Head::Request { to, .. }, end, .. }) if self.stations.contains(to) => {
                end + self.reply_window
            }
            _ => Instant::LONG_AGO,
        }
    }

    /// Rules on a reply from the backbone that could go onto the line now.
    pub(super) fn rule(&self, now: Instant, head: Head, tag: u8) -> Ruling {
        match (tag, self.open) {
            (PLAIN, _) => Ruling::Play,
            (UNTIED, Some(open)) if open.local && head.answers(open.head) => Ruling::Late,
            (UNTIED, _) => self.rule_on_onlooker(now, head),
            (_, open)
                if open.is_none_or(|open| open.tag != tag)
                    && let Some(owner) = self.owner(tag) =>
            {
                let distance = |latest: u8| (usize::from(tag) + TAGS - usize::from(latest)) % TAGS;
                Ruling::Unmatched {
                    is_early: self.latest[owner].is_none_or(|latest| (1..=TAGS / 2).contains(&distance(latest))),
                }
            }
            (_, Some(open)) if open.tag != tag || !head.answers(open.head) => Ruling::Late,
            (_, Some(open)) if open.local => {
                // Around the end of the slot time, the master may have begun its next frame unheard. Wait and see.
                let expiry = open.end + self.slot_time;
                let seen = expiry + self.reply_window;
                if now >= expiry - self.blind && now < seen { Ruling::Wait(seen) } else { Ruling::Play }
            }
            (_, Some(_)) => self.rule_on_onlooker(now, head),
            (_, None) => Ruling::Late,
        }
    }

    /// A reply to a master elsewhere is played, unless a master here could take it for its own.
    fn rule_on_onlooker(&self, now: Instant, head: Head) -> Ruling {
        let follows_request = self.open.is_some_and(|open| !open.local && now < open.end + self.slot_time * 2);
        let may_be_asking = self.local_tokens >= LIVE_TOKENS || now < self.damaged_at + self.slot_time + self.blind;
        if head == Head::Ack && !follows_request && may_be_asking { Ruling::Late } else { Ruling::Play }
    }

    fn supersede(&mut self, now: Instant) {
        let Some(open) = self.open.take() else { return };
        self.superseded = Some(open);
        if open.local {
            let last = (self.next_tag + self.tags.len() - 1) % self.tags.len();
            self.tags[last].1 = now + self.slot_time * REST_SLOTS;
        }
    }

    /// The next tag that has rested, or else the one that has rested longest.
    fn take_tag(&mut self, now: Instant) -> u8 {
        let count = self.tags.len();
        let mut order = (0..count).map(|step| (self.next_tag + step) % count);
        let rested = order.find(|index| self.tags[*index].1 <= now);
        let index = rested.or_else(|| (0..count).min_by_key(|index| self.tags[*index].1)).unwrap_or(0);
        self.next_tag = (index + 1) % count;
        self.tags[index].0
    }
}
