//! Keeps the relay's own frames, heard back by a two-wire adapter, off the backbone.
//!
//! A frame with addresses that equals one just played is an echo, for its sender is on another segment. `E5` has no
//! sender, so for that the filter learns whether this port echoes at all.

use std::collections::VecDeque;

use arrayvec::ArrayVec;

use super::Settings;
use crate::fdl::Frame;
use crate::{Instant, Span};

/// More frames than this are never played between two reads of a working port.
const MAX_PENDING: usize = 1024;

struct Pending {
    bytes: ArrayVec<u8, { Frame::MAX_LEN }>,
    expires: Instant,
}

pub(super) struct EchoFilter {
    /// To the line and back.
    round_trip: Span,
    patience: Span,
    pending: VecDeque<Pending>,
    /// A played frame did not come back, with no damage to explain it, and no echo has come since.
    silent: bool,
    /// Damage may have swallowed the echo of something pending.
    damaged: bool,
}

impl EchoFilter {
    pub(super) fn new(settings: &Settings) -> Self {
        let round_trip = settings.bridge_delay * 2;
        let patience = round_trip + settings.port_pause * 2 + settings.baud.chars(2);
        Self { round_trip, patience, pending: VecDeque::new(), silent: false, damaged: false }
    }

    /// Remembers a frame that is played now, and will have left at `end`.
    pub(super) fn played(&mut self, now: Instant, bytes: &[u8], end: Instant) {
        self.expire(now);
        if self.pending.len() == MAX_PENDING {
            self.pending.pop_front();
        }
        self.damaged &= !self.pending.is_empty();
        self.pending.push_back(Pending { bytes: bytes.try_into().unwrap_or_default(), expires: end + self.patience });
    }

    pub(super) fn damaged(&mut self) {
        self.damaged = true;
    }

    /// Whether a frame that starts like this could turn out to be an echo.
    pub(super) fn may_be_echo(&self, now: Instant, prefix: &[u8]) -> bool {
        self.pending.iter().any(|pending| pending.expires >= now && pending.bytes.starts_with(prefix))
    }

    pub(super) fn is_echo(&mut self, now: Instant, bytes: &[u8]) -> bool {
        self.expire(now);
        let is_ack = bytes.len() == 1;
        // An E5 that follows the last thing played cannot be a station's, for no request has come in between.
        let is_next = |index: usize| index + 1 == self.pending.len() || (!self.silent && (index == 0 || self.damaged));
        let matches = |(index, pending): (usize, &Pending)| *pending.bytes == *bytes && (!is_ack || is_next(index));
        if let Some(index) = self.pending.iter().enumerate().position(matches) {
            self.pending.drain(..=index);
            self.silent &= is_ack;
            return true;
        }
        self.silent |= !self.pending.is_empty() && !self.damaged;
        // A station's frame can overtake the echo of a frame that is still on its way to the line, so those stay.
        let underway = now + self.patience - self.round_trip;
        self.pending.retain(|pending| pending.bytes.len() > 1 && pending.expires > underway);
        false
    }

    fn expire(&mut self, now: Instant) {
        while self.pending.pop_front_if(|pending| pending.expires < now).is_some() {
            self.silent |= !self.damaged;
        }
    }
}
