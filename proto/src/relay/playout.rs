//! Play-out: frames from the backbone wait here until the line's rules let them start.

use std::collections::VecDeque;

use super::sender::MAX_QUEUE;
use super::ties::Ruling;
use super::{Event, Line, Reason, Settings, Sink};
use crate::fdl::{Frame, REPLY_BITS, SYNC_BITS};
use crate::{Baud, Instant, Span};

struct Waiting {
    frame: Frame,
    tag: u8,
    arrived: Instant,
}

pub(super) struct Playout {
    baud: Baud,
    slot_time: Span,
    queue: VecDeque<Waiting>,
}

impl Playout {
    pub(super) fn new(settings: &Settings) -> Self {
        Self { baud: settings.baud, slot_time: settings.slot_time, queue: VecDeque::new() }
    }

    pub(super) fn accept(&mut self, arrived: Instant, _peer: usize, payload: &[u8], tag: u8, sink: &mut dyn Sink) {
        match Frame::parse(payload) {
            Err(_) => sink.note(Event::Dropped(Reason::NotFdl)),
            Ok(_) if self.queue.len() == MAX_QUEUE => sink.note(Event::Dropped(Reason::QueueFull)),
            Ok(frame) => self.queue.push_back(Waiting { frame, tag, arrived }),
        }
    }

    pub(super) fn depth(&self) -> usize {
        self.queue.len()
    }

    pub(super) fn clear(&mut self, reason: Reason, sink: &mut dyn Sink) {
        self.queue.drain(..).for_each(|_| sink.note(Event::Dropped(reason)));
    }

    pub(super) fn poll(&mut self, now: Instant, receiving: bool, line: &mut Line, sink: &mut dyn Sink) -> Instant {
        while let Some(next) = self.queue.front() {
            let stale = next.arrived + self.slot_time + Span::TICK;
            let head = next.frame.head();
            let idle = self.baud.bits(if head.is_reply() { REPLY_BITS } else { SYNC_BITS });
            let free =
                if receiving { Instant::NEVER } else { (line.quiet_since + idle).max(line.ties.reserved_until()) };
            match if head.is_reply() { line.ties.rule(now, head, next.tag) } else { Ruling::Play } {
                _ if now >= stale => sink.note(Event::Dropped(Reason::Stale)),
                Ruling::Late => sink.note(Event::Dropped(Reason::LateReply)),
                Ruling::Wait(until) => return until.min(stale),
                Ruling::Play if now < free => return free.min(stale),
                Ruling::Play => {
                    let bytes = next.frame.bytes();
                    sink.play(bytes, next.arrived);
                    line.quiet_since = now + self.baud.chars(bytes.len());
                    line.echo.played(now, bytes, line.quiet_since);
                    line.ties.played(head, next.tag, line.quiet_since);
                    sink.note(Event::Played(&next.frame, next.arrived));
                }
            }
            self.queue.pop_front();
        }
        Instant::NEVER
    }
}
