//! What OAM cells say of each peer: whether it is there, whether its port is, and how far away it is.

use std::collections::VecDeque;

use super::{Event, Settings, Sink};
use crate::atm::{Cell, CellKind, Channel, Loopback, Oam};
use crate::{Instant, Span};

/// A peer that has been silent for this long is down.
const DEAD_AFTER: Span = Span::millis(2000);
/// AIS and RDI come once a second, and hold for this long.
const DEFECT_HOLDS: Span = Span::millis(2500);
const REMEMBERED: usize = 16;
/// So many of the remembered round trips must be too long, and by this much, which a host's own stack may take.
const ADVICE_AFTER: usize = 3;
const HOST_ALLOWANCE: Span = Span::micros(500);
/// A bridge's loopback source ID is this, its rank, and 1 in stream mode.
const MARK: &[u8; 5] = b"pbatm";

/// How a peer is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PeerState {
    /// Its cells arrive; on a keyed link, authentic ones.
    pub up: bool,
    /// It reports that its serial port is down.
    pub port_down: bool,
    /// It reports that this bridge's cells do not reach it.
    pub hears_nothing: bool,
    /// It is in stream mode and this bridge is not, or the other way round.
    pub mode_differs: bool,
    /// The latest round trip over the backbone.
    pub round_trip: Option<Span>,
    /// The `delay` and `jitter` to write, where the round trips are longer than the file assumes.
    pub advice: Option<(Span, Span)>,
}

struct Seen {
    cell: Instant,
    ais: Instant,
    rdi: Instant,
    answer: Instant,
    answered_tag: u32,
    mode_differs: bool,
    round_trips: VecDeque<Span>,
    /// Its loopback request, the kind of its cell, and when it came.
    request: Option<(Loopback, CellKind, Instant)>,
}

pub(super) struct Liveness {
    channel: Channel,
    source: [u8; 16],
    assumed_round_trip: Span,
    /// The tags of the latest requests, and when they left.
    asked: VecDeque<(u32, Instant)>,
    peers: Vec<Seen>,
}

impl Liveness {
    pub(super) fn new(settings: &Settings) -> Self {
        let mut source = [0; 16];
        source[..5].copy_from_slice(MARK);
        (source[5], source[6]) = (settings.rank(&settings.own) as u8, settings.streaming.is_some().into());
        let never = Instant::LONG_AGO;
        let seen = |_| Seen {
            cell: never,
            ais: never,
            rdi: never,
            answer: never,
            answered_tag: 0,
            mode_differs: false,
            round_trips: VecDeque::new(),
            request: None,
        };
        Self {
            channel: settings.own.channel,
            source,
            assumed_round_trip: settings.round_trip,
            asked: VecDeque::new(),
            peers: settings.peers.iter().map(seen).collect(),
        }
    }

    /// A sound PDU has come, which ends an alarm unless it says otherwise.
    pub(super) fn heard(&mut self, now: Instant, peer: usize, port_up: bool) {
        let seen = &mut self.peers[peer];
        (seen.cell, seen.ais) = (now, if port_up { Instant::LONG_AGO } else { now });
    }

    /// Takes an OAM cell, and says whether it wants an answer. Anyone can forge one, so with a key it proves nothing.
    pub(super) fn handle(
        &mut self,
        now: Instant,
        peer: usize,
        oam: Oam,
        kind: CellKind,
        trusted: bool,
        sink: &mut dyn Sink,
    ) -> bool {
        let seen = &mut self.peers[peer];
        seen.cell = now;
        match oam {
            Oam::Ais | Oam::Continuity if trusted => self.heard(now, peer, oam == Oam::Continuity),
            Oam::Ais | Oam::Continuity => {}
            Oam::Rdi => seen.rdi = now,
            Oam::Loopback(request) if request.is_request => {
                seen.mode_differs = request.source.starts_with(MARK) && request.source[6] != self.source[6];
                seen.request = Some((request, kind, now));
            }
            Oam::Loopback(answer) => {
                let is_new = answer.source == self.source && answer.tag != seen.answered_tag;
                if let Some((_, sent)) = self.asked.iter().find(|(tag, _)| is_new && *tag == answer.tag) {
                    let round_trip = (now - *sent - held(&answer)).max(Span::ZERO);
                    (seen.answer, seen.answered_tag) = (now, answer.tag);
                    remember(&mut seen.round_trips, round_trip);
                    sink.note(Event::RoundTrip(round_trip));
                }
            }
        }
        matches!(oam, Oam::Loopback(Loopback { is_request: true, .. }))
    }

    pub(super) fn signal(&self, oam: Oam) -> Cell {
        oam.cell(self.channel, CellKind::EndToEndOam)
    }

    pub(super) fn ask(&mut self, now: Instant) -> Cell {
        let tag = self.asked.back().map_or(1, |(tag, _)| tag.wrapping_add(1));
        remember(&mut self.asked, (tag, now));
        self.signal(Oam::Loopback(Loopback::request(tag, self.source)))
    }

    /// Another bridge is told how long its request waited here for the shaper, which is no part of the backbone.
    pub(super) fn answer(&mut self, now: Instant, peer: usize) -> Option<Cell> {
        let (mut answer, kind, came) = self.peers[peer].request.take()?;
        answer.is_request = false;
        if answer.source.starts_with(MARK) {
            answer.unused = (now - came).div_floor(Span::nanos(1)).to_be_bytes();
        }
        Some(Oam::Loopback(answer).cell(self.channel, kind))
    }

    /// Whether the peer is to be sent RDI.
    pub(super) fn has_defect(&self, now: Instant, peer: usize) -> bool {
        now > self.peers[peer].cell + DEAD_AFTER || now < self.peers[peer].ais + DEFECT_HOLDS
    }

    pub(super) fn state(&self, now: Instant, peer: usize) -> PeerState {
        let seen = &self.peers[peer];
        let answers = now < seen.answer + DEAD_AFTER;
        let trips = || seen.round_trips.iter().copied();
        let is_far = trips().filter(|trip| *trip > self.assumed_round_trip + HOST_ALLOWANCE).count() >= ADVICE_AFTER;
        // All of the spread may lie in one direction.
        let advice = trips().min().zip(trips().max()).map(|(least, most)| (least / 2, most - least));
        PeerState {
            up: now < seen.cell + DEAD_AFTER,
            port_down: now < seen.ais + DEFECT_HOLDS,
            // A switch copies RDI to all, but an answer proves that it was meant for another.
            hears_nothing: now < seen.rdi + DEFECT_HOLDS && !answers,
            mode_differs: seen.mode_differs,
            round_trip: seen.round_trips.back().copied().filter(|_| answers),
            advice: advice.filter(|_| is_far),
        }
    }
}

/// The fill of a plain loopback point reads as an absurd time, and so as none.
fn held(answer: &Loopback) -> Span {
    Some(Span::nanos(i64::from_be_bytes(answer.unused)))
        .filter(|held| (Span::ZERO..Span::millis(60_000)).contains(held))
        .unwrap_or_default()
}

fn remember<T>(latest: &mut VecDeque<T>, value: T) {
    if latest.len() == REMEMBERED {
        latest.pop_front();
    }
    latest.push_back(value);
}
