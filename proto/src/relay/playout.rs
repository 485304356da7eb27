//! Play-out: frames from the backbone wait here, in a queue for each peer, until the line's rules let them start.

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

/// What to do with the frame at the front of a queue.
enum Fate {
    /// Its turn has come; it starts when the line is free.
    Next,
    /// The frame that should come before it has not arrived in time. It is played, or else dropped, if none is next.
    Overdue {
        plays: bool,
    },
    Hold(Instant),
    Drop(Reason),
}

/// Which of several frames goes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    Reply,
    InTurn,
    Overdue,
    Hopeless,
}

pub(super) struct Playout {
    baud: Baud,
    slot_time: Span,
    /// By peer.
    queues: Vec<VecDeque<Waiting>>,
    depth: usize,
}

impl Playout {
    pub(super) fn new(settings: &Settings) -> Self {
        let queues = settings.peers.iter().map(|_| VecDeque::new()).collect();
        Self { baud: settings.baud, slot_time: settings.slot_time, queues, depth: 0 }
    }

    pub(super) fn accept(&mut self, arrived: Instant, peer: usize, payload: &[u8], tag: u8, sink: &mut dyn Sink) {
        match Frame::parse(payload) {
            Err(_) => sink.note(Event::Dropped(Reason::NotFdl)),
            Ok(_) if self.depth == MAX_QUEUE => sink.note(Event::Dropped(Reason::QueueFull)),
            Ok(frame) => {
                self.queues[peer].push_back(Waiting { frame, tag, arrived });
                self.depth += 1;
            }
        }
    }

    pub(super) fn depth(&self) -> usize {
        self.depth
    }

    pub(super) fn clear(&mut self, reason: Reason, sink: &mut dyn Sink) {
        self.queues.iter_mut().flat_map(|queue| queue.drain(..)).for_each(|_| sink.note(Event::Dropped(reason)));
        self.depth = 0;
    }

    fn fate(&self, now: Instant, peer: usize, line: &Line) -> Option<Fate> {
        let Waiting { frame, tag, arrived } = self.queues[peer].front()?;
        let (head, stale) = (frame.head(), *arrived + self.slot_time + Span::TICK);
        let ruling = if head.is_reply() { line.ties.rule(now, head, *tag) } else { Ruling::Play };
        let wait = |until: Instant, then: Fate| if now < until { Fate::Hold(until.min(stale)) } else { then };
        Some(match ruling {
            Ruling::Unmatched { .. } if now >= stale => Fate::Drop(Reason::LateReply),
            _ if now >= stale => Fate::Drop(Reason::Stale),
            Ruling::Late => Fate::Drop(Reason::LateReply),
            Ruling::Wait(until) => Fate::Hold(until.min(stale)),
            Ruling::Play => match line.turns.held_until(head, peer, *arrived, &line.ties) {
                Some(until) => wait(until, Fate::Overdue { plays: true }),
                None => Fate::Next,
            },
            Ruling::Unmatched { is_early } => {
                // If its request was lost, the reply must not hold up a master behind it.
                let behind = self.queues[peer].get(1).filter(|behind| !behind.frame.head().is_reply());
                let since = if is_early { behind.map_or(stale, |behind| behind.arrived) } else { *arrived };
                wait(since + line.turns.window(), Fate::Overdue { plays: false })
            }
        })
    }

    /// Drops what must go. Gives the peer whose frame is next, and when the others will need a look.
    fn choose(&mut self, now: Instant, line: &Line, sink: &mut dyn Sink) -> (Option<usize>, Instant) {
        let (mut best, mut wake, mut peer) = (None, Instant::NEVER, 0);
        loop {
            let fate = match best {
                _ if peer < self.queues.len() => self.fate(now, peer, line),
                Some((Place::Hopeless, _, hopeless)) => {
                    self.drop_front(hopeless, Reason::LateReply, sink);
                    (best, wake, peer) = (None, Instant::NEVER, 0);
                    continue;
                }
                _ => return (best.map(|(.., peer)| peer), wake),
            };
            let place = match fate {
                Some(Fate::Drop(reason)) => {
                    self.drop_front(peer, reason, sink);
                    continue;
                }
                Some(Fate::Hold(until)) => {
                    wake = wake.min(until);
                    None
                }
                Some(Fate::Next) if self.queues[peer][0].frame.head().is_reply() => Some(Place::Reply),
                Some(Fate::Next) => Some(Place::InTurn),
                Some(Fate::Overdue { plays }) => Some(if plays { Place::Overdue } else { Place::Hopeless }),
                None => None,
            };
            if let Some(place) = place {
                let rank = (place, self.queues[peer][0].arrived, peer);
                (best, wake) = (Some(best.unwrap_or(rank).min(rank)), wake.min(rank.1 + self.slot_time + Span::TICK));
            }
            peer += 1;
        }
    }

    fn drop_front(&mut self, peer: usize, reason: Reason, sink: &mut dyn Sink) {
        self.pop(peer);
        sink.note(Event::Dropped(reason));
    }

    fn pop(&mut self, peer: usize) {
        self.queues[peer].pop_front();
        self.depth -= 1;
    }

    pub(super) fn poll(&mut self, now: Instant, receiving: bool, line: &mut Line, sink: &mut dyn Sink) -> Instant {
        while self.depth > 0 {
            let (next, wake) = self.choose(now, line, sink);
            let Some(peer) = next else { return wake };
            let Waiting { frame, tag, arrived } = &self.queues[peer][0];
            let idle = self.baud.bits(if frame.head().is_reply() { REPLY_BITS } else { SYNC_BITS });
            let free =
                if receiving { Instant::NEVER } else { (line.quiet_since + idle).max(line.ties.reserved_until()) };
            if now < free {
                return free.min(wake);
            }
            sink.play(frame.bytes(), *arrived);
            line.quiet_since = now + self.baud.chars(frame.bytes().len());
            line.played(now, frame, *tag);
            sink.note(Event::Played(frame, *arrived));
            self.pop(peer);
        }
        Instant::NEVER
    }
}
