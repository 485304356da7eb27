//! The way out: a queue of frames, cut into cells that leave as the shaper allows.

use std::collections::VecDeque;

use arrayvec::ArrayVec;

use super::{Event, PeerSet, Reason, Settings, Sink};
use crate::atm::{self, Cell, Channel, Shaper};
use crate::fdl::Frame;
use crate::{Instant, Span};

/// More frames than the longest slot time can hold on a line.
pub(super) const MAX_QUEUE: usize = 4096;

struct Waiting {
    payload: ArrayVec<u8, { Frame::MAX_LEN }>,
    tag: u8,
    to: PeerSet,
    since: Instant,
}

/// The cells of one PDU that have yet to leave, last first.
#[derive(Default)]
struct Leaving {
    cells: ArrayVec<Cell, 6>,
    to: PeerSet,
    since: Option<Instant>,
}

pub(super) struct Sender {
    channel: Channel,
    slot_time: Span,
    shaper: Shaper,
    queue: VecDeque<Waiting>,
    leaving: Leaving,
}

impl Sender {
    pub(super) fn new(settings: &Settings) -> Self {
        Self {
            channel: settings.own.channel,
            slot_time: settings.slot_time,
            shaper: Shaper::new(&settings.contract),
            queue: VecDeque::new(),
            leaving: Leaving::default(),
        }
    }

    pub(super) fn push(&mut self, now: Instant, payload: &[u8], tag: u8, to: PeerSet, sink: &mut dyn Sink) {
        match payload.try_into() {
            _ if to == PeerSet::EMPTY => {}
            Ok(payload) if self.queue.len() < MAX_QUEUE => {
                self.queue.push_back(Waiting { payload, tag, to, since: now })
            }
            _ => sink.note(Event::Dropped(Reason::QueueFull)),
        }
    }

    pub(super) fn depth(&self) -> usize {
        self.queue.len() + usize::from(!self.leaving.cells.is_empty())
    }

    pub(super) fn poll(&mut self, now: Instant, sink: &mut dyn Sink) -> Instant {
        loop {
            while self.queue.pop_front_if(|waiting| now - waiting.since > self.slot_time).is_some() {
                sink.note(Event::Dropped(Reason::Stale));
            }
            if self.leaving.cells.is_empty() && self.queue.is_empty() {
                return Instant::NEVER;
            }
            if let Err(later) = self.shaper.admit(now) {
                return later;
            }
            if let Some(next) = self.queue.pop_front_if(|_| self.leaving.cells.is_empty()) {
                let mut cells = atm::segment(self.channel, &next.payload, next.tag);
                cells.reverse();
                self.leaving = Leaving { cells, to: next.to, since: Some(next.since) };
            }
            if let Some(cell) = self.leaving.cells.pop() {
                sink.send(&cell, self.leaving.to, self.leaving.since.filter(|_| self.leaving.cells.is_empty()));
            }
        }
    }
}
