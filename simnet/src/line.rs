//! A half-duplex line. Transmissions that overlap become one burst, which no receiver can read.

use pbatm_proto::fdl::{Frame, Head};
use pbatm_proto::{Baud, Instant, Span};

/// What a receiver gets from a collision. Any value will do, for the character is marked as damaged.
const GARBLE: u8 = 0x55;

/// The number of a message cycle. It rides beside a frame, so that the simulator can tell whose reply that is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Cycle(pub(crate) u64);

impl Cycle {
    /// The frame belongs to no message, or came through a real bridge.
    pub(crate) const UNKNOWN: Self = Self(0);
}

/// What the bridge's port receives.
#[derive(Clone, Copy)]
pub(crate) enum Chars<'a> {
    Good(&'a [u8]),
    Marked(u8),
}

/// What every receiver made of a burst.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Heard {
    /// `None` for damage.
    pub(crate) head: Option<Head>,
    pub(crate) cycle: Cycle,
    /// Every bit was as its sender sent it.
    pub(crate) intact: bool,
}

pub(crate) struct Line {
    baud: Baud,
    pub(crate) busy: bool,
    pub(crate) start: Instant,
    pub(crate) end: Instant,
    /// The first sender's bytes.
    bytes: Vec<u8>,
    /// What those bytes are, where the sender has said so.
    head: Option<Head>,
    pub(crate) cycle: Cycle,
    pub(crate) from_bridge: bool,
    /// The first character that a second sender spoiled.
    garbled_from: Option<usize>,
    /// The characters that the bridge's port has been given.
    reported: usize,
}

impl Line {
    pub(crate) fn new(baud: Baud) -> Self {
        Self {
            baud,
            busy: false,
            start: Instant::ZERO,
            end: Instant::ZERO,
            bytes: Vec::with_capacity(Frame::MAX_LEN),
            head: None,
            cycle: Cycle::UNKNOWN,
            from_bridge: false,
            garbled_from: None,
            reported: 0,
        }
    }

    /// Starts a station's frame, which has a `head`, or the bridge's bytes. Says whether that is a collision.
    pub(crate) fn transmit(&mut self, now: Instant, bytes: &[u8], head: Option<Head>, cycle: Cycle) -> bool {
        let length = self.baud.chars(bytes.len());
        if !self.busy {
            self.bytes.clear();
            self.bytes.extend_from_slice(bytes);
            (self.busy, self.start, self.end) = (true, now, now + length);
            (self.head, self.cycle, self.from_bridge) = (head, cycle, head.is_none());
            (self.garbled_from, self.reported) = (None, 0);
            return false;
        }
        // The bridge's UART puts more bytes right behind those that it is sending.
        if head.is_none() && self.from_bridge && self.garbled_from.is_none() {
            self.bytes.extend_from_slice(bytes);
            self.end = self.end + length;
            return false;
        }
        self.garbled_from = self.garbled_from.or(Some(self.chars_by(now)));
        self.end = self.end.max(now + length);
        true
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    fn chars_by(&self, at: Instant) -> usize {
        (at - self.start).div_floor(self.baud.chars(1)).max(0) as usize
    }

    /// When the bridge's port next passes characters on: the first at once, and then `chunk` at a time.
    pub(crate) fn next_report(&self, chunk: usize) -> Instant {
        let count = if self.reported == 0 { 1 } else { (self.reported / chunk + 1) * chunk };
        self.end.min(self.start + self.baud.chars(count))
    }

    /// Gives the bridge's port the characters that have ended by now. It does not hear its own.
    pub(crate) fn report(&mut self, now: Instant, port: &mut dyn FnMut(Chars<'_>)) {
        let due = if now >= self.end {
            self.chars_by(self.end + self.baud.chars(1) - Span::TICK)
        } else {
            self.chars_by(now)
        };
        let sound = self.garbled_from.unwrap_or(usize::MAX).min(due);
        if self.reported < sound && !self.from_bridge {
            port(Chars::Good(&self.bytes[self.reported..sound]));
        }
        (self.reported.max(sound)..due).for_each(|_| port(Chars::Marked(GARBLE)));
        self.reported = due;
    }

    /// Ends the burst.
    pub(crate) fn finish(&mut self) -> Heard {
        self.busy = false;
        let intact = self.garbled_from.is_none();
        let head = self.head.or_else(|| Frame::parse(&self.bytes).ok().map(|frame| frame.head())).filter(|_| intact);
        Heard { head, cycle: self.cycle, intact }
    }
}
