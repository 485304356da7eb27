//! Play-out: a frame starts when the line's rules let it, and in stream mode is fed to the line as its pieces come.

use super::choice::choose;
use super::inbox::{Content, Inbox, Waiting};
use super::{Event, Line, Reason, Settings, Sink};
use crate::fdl::{Frame, REPLY_BITS, SYNC_BITS};
use crate::{Baud, Instant, Span};

/// The frame that is on the line. It stays at the front of its peer's queue.
#[derive(Clone, Copy)]
struct Playing {
    peer: usize,
    start: Instant,
    written: usize,
}

pub(super) struct Playout {
    baud: Baud,
    slot_time: Span,
    /// From a frame's first piece until it may start unfinished.
    lead: Span,
    pub(super) inbox: Inbox,
    playing: Option<Playing>,
}

impl Playout {
    pub(super) fn new(settings: &Settings) -> Self {
        Self {
            baud: settings.baud,
            slot_time: settings.slot_time,
            lead: settings.streaming.map_or(Span::FOREVER, |streaming| streaming.lead),
            inbox: Inbox::new(settings.peers.len()),
            playing: None,
        }
    }

    /// Whether a frame has started whose end the port does not have yet.
    pub(super) fn is_midway(&self) -> bool {
        self.playing.is_some()
    }

    pub(super) fn clear(&mut self, reason: Reason, sink: &mut dyn Sink) {
        self.playing = None;
        self.inbox.clear(reason, sink);
    }

    pub(super) fn poll(&mut self, now: Instant, receiving: bool, line: &mut Line, sink: &mut dyn Sink) -> Instant {
        while self.inbox.depth() > 0 {
            let playing = match self.playing.take().map_or_else(|| self.start(now, receiving, line, sink), Ok) {
                Ok(playing) => playing,
                Err(wake) => return wake,
            };
            if let Some(runs_dry) = self.feed(now, playing, line, sink) {
                return runs_dry;
            }
        }
        Instant::NEVER
    }

    /// Takes the line for the next frame, or says when to try again.
    fn start(
        &mut self,
        now: Instant,
        receiving: bool,
        line: &mut Line,
        sink: &mut dyn Sink,
    ) -> Result<Playing, Instant> {
        let (next, wake) = choose(now, self.slot_time, &mut self.inbox, line, sink);
        let (peer, waiting) =
            next.filter(|_| !receiving).and_then(|peer| Some((peer, self.inbox.get(peer, 0)?))).ok_or(wake)?;
        let idle = self.baud.bits(if waiting.head.is_reply() { REPLY_BITS } else { SYNC_BITS });
        let mut free = (line.quiet_since + idle).max(line.ties.reserved_until());
        if matches!(waiting.content, Content::Growing(_)) {
            free = free.max(waiting.arrived + self.lead);
        }
        if now < free {
            return Err(free.min(wake));
        }
        line.quiet_since = now + self.baud.chars(waiting.len);
        Ok(Playing { peer, start: now, written: 0 })
    }

    /// Gives the port what has come. If the frame is still unfinished, says when the line will run dry.
    fn feed(&mut self, now: Instant, playing: Playing, line: &mut Line, sink: &mut dyn Sink) -> Option<Instant> {
        let Playing { peer, start, written } = playing;
        let Waiting { content, len, tag, arrived, .. } = self.inbox.get(peer, 0)?;
        let runs_dry = |written: usize| start + self.baud.chars(written);
        let reason = match content {
            Content::Broken(reason) => *reason,
            // Bytes after a gap would be taken for the start of another frame.
            _ if now > runs_dry(written) => Reason::Underrun,
            Content::Whole(frame) => {
                sink.play(&frame.bytes()[written..], *arrived);
                line.played(now, frame, *tag);
                sink.note(Event::Played(frame, *arrived));
                self.inbox.pop(peer);
                return None;
            }
            Content::Growing(bytes) if now < runs_dry(bytes.len()) => {
                if bytes.len() > written {
                    sink.play(&bytes[written..], *arrived);
                }
                self.playing = Some(Playing { written: bytes.len(), ..playing });
                return Some(runs_dry(bytes.len()));
            }
            Content::Growing(_) => Reason::Underrun,
        };
        // A receiver that only counts bytes would fill the frame up from the next ones. Zeros end it without its
        // end delimiter, and begin no other.
        let rest = len - written;
        sink.play(&[0; Frame::MAX_LEN][..rest], *arrived);
        line.quiet_since = line.quiet_since.max(now + self.baud.chars(rest));
        line.ties.damaged(now);
        self.inbox.drop_front(peer, reason, sink);
        None
    }
}
