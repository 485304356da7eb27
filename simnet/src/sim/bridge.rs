//! A simulated bridge: the daemon's relay, behind an adapter that takes `bridge_delay` each way.

use std::collections::VecDeque;

use pbatm_config::Network;
use pbatm_plan::Parameters;
use pbatm_proto::atm::{Cell, Policer};
use pbatm_proto::relay::{Event, Key, PeerSet, Relay, Sink};
use pbatm_proto::{Instant, Span};

use super::provenance::Provenance;
use super::{BridgeResult, Trace};
use crate::Backbone;
use crate::line::{Chars, Cycle};

/// A cell on the backbone.
pub(super) struct Cargo {
    cell: Cell,
    from: usize,
    cycle: Cycle,
}

/// What a bridge's cells act on.
pub(super) struct Surroundings<'a, 'tap> {
    pub(super) paths: &'a mut [Backbone<Cargo>],
    pub(super) due: &'a mut [Instant],
    pub(super) tap: &'a mut (dyn FnMut(Trace<'_>) + 'tap),
}

#[derive(Clone, Copy)]
struct Chunk {
    due: Instant,
    len: usize,
    marked: bool,
    cycle: Cycle,
}

/// Characters inside the adapter.
#[derive(Default)]
struct Pipe {
    chunks: VecDeque<Chunk>,
    bytes: VecDeque<u8>,
    taken: Vec<u8>,
}

impl Pipe {
    fn put(&mut self, due: Instant, bytes: &[u8], marked: bool, cycle: Cycle) {
        self.chunks.push_back(Chunk { due, len: bytes.len(), marked, cycle });
        self.bytes.extend(bytes);
    }

    fn wake(&self) -> Instant {
        self.chunks.front().map_or(Instant::NEVER, |chunk| chunk.due)
    }

    fn take(&mut self, now: Instant) -> Option<(Chunk, &[u8])> {
        let chunk = self.chunks.pop_front_if(|chunk| chunk.due <= now)?;
        self.taken.clear();
        self.taken.extend(self.bytes.drain(..chunk.len));
        Some((chunk, &self.taken))
    }
}

/// All that the relay's output changes in its own bridge.
struct Outputs {
    own: usize,
    delay: Span,
    to_line: Pipe,
    heard: Provenance,
    received: Provenance,
    policer: Policer,
    result: BridgeResult,
}

pub(super) struct Bridge {
    relay: Relay,
    relay_wake: Instant,
    from_line: Pipe,
    outputs: Outputs,
}

impl Bridge {
    pub(super) fn new(network: &Network, parameters: &Parameters, own: usize) -> Self {
        let outputs = Outputs {
            own,
            delay: network.backbone.bridge_delay,
            to_line: Pipe::default(),
            heard: Provenance::new(parameters.slot_time),
            received: Provenance::new(parameters.slot_time),
            policer: Policer::new(parameters.contract),
            result: BridgeResult::default(),
        };
        let mut settings = parameters.relay_settings(network, own);
        // Timing does not depend on the key, so a file can be simulated where its key is not.
        settings.key = network.backbone.key_file.as_ref().map(|_| Key([0; _]));
        let relay = Relay::new(settings);
        Self { relay, relay_wake: Instant::ZERO, from_line: Pipe::default(), outputs }
    }

    /// Brings a keyed link up, both ways, with the bridge of a later segment.
    pub(super) fn meet(&mut self, later: &mut Self) {
        let (here, there) = (self.outputs.own, later.outputs.own - 1);
        self.relay.shake_hands(Instant::ZERO, there, &mut later.relay, here);
        later.relay.shake_hands(Instant::ZERO, here, &mut self.relay, there);
    }

    pub(super) fn wake(&self) -> Instant {
        self.relay_wake.min(self.from_line.wake()).min(self.outputs.to_line.wake())
    }

    /// Characters have ended on the line.
    pub(super) fn hear(&mut self, now: Instant, chars: Chars<'_>, cycle: Cycle) {
        let due = now + self.outputs.delay;
        match chars {
            Chars::Good(bytes) => self.from_line.put(due, bytes, false, cycle),
            Chars::Marked(byte) => self.from_line.put(due, &[byte], true, Cycle::UNKNOWN),
        }
    }

    /// Gives the line the characters that have come through the adapter.
    pub(super) fn play(&mut self, now: Instant, mut line: impl FnMut(&[u8], Cycle)) {
        while let Some((chunk, bytes)) = self.outputs.to_line.take(now) {
            line(bytes, chunk.cycle);
        }
    }

    /// Gives the relay its input, and lets it act.
    pub(super) fn step(&mut self, now: Instant, surroundings: &mut Surroundings<'_, '_>) {
        let own = self.outputs.own;
        if now < self.relay_wake.min(self.from_line.wake()).min(surroundings.paths[own].wake()) {
            return;
        }
        let mut wires = Wires { now, outputs: &mut self.outputs, surroundings };
        while let Some((chunk, bytes)) = self.from_line.take(now) {
            wires.outputs.heard.add(now, chunk.cycle);
            match bytes {
                [byte] if chunk.marked => self.relay.handle_marked(now, *byte, &mut wires),
                _ => self.relay.handle_bytes(now, bytes, &mut wires),
            }
        }
        while let Some(Cargo { cell, from, cycle }) = wires.surroundings.paths[own].arrived(now) {
            wires.outputs.received.add(now, cycle);
            self.relay.handle_datagram(now, PeerSet::only(from - usize::from(from > own)), cell.bytes(), &mut wires);
        }
        self.relay_wake = self.relay.poll(now, &mut wires);
        let (result, (to_backbone, to_line)) = (&mut self.outputs.result, self.relay.queue_depths());
        result.longest_send_queue = result.longest_send_queue.max(to_backbone);
        result.longest_play_queue = result.longest_play_queue.max(to_line);
    }

    pub(super) fn finish(self) -> BridgeResult {
        self.outputs.result
    }
}

struct Wires<'a, 'b, 'tap> {
    now: Instant,
    outputs: &'a mut Outputs,
    surroundings: &'a mut Surroundings<'b, 'tap>,
}

impl Sink for Wires<'_, '_, '_> {
    fn play(&mut self, bytes: &[u8], since: Instant) {
        let outputs = &mut *self.outputs;
        outputs.to_line.put(self.now + outputs.delay, bytes, false, outputs.received.of(since));
    }

    fn send(&mut self, cell: &Cell, to: PeerSet, since: Option<Instant>) {
        let (from, result) = (self.outputs.own, &mut self.outputs.result);
        let cycle = since.map_or(Cycle::UNKNOWN, |since| self.outputs.heard.of(since));
        result.cells_sent += 1;
        result.cells_outside_contract += u64::from(!self.outputs.policer.conforms(self.now));
        let Surroundings { paths, due, tap } = self.surroundings;
        for to in to.iter().map(|peer| peer + usize::from(peer >= from)) {
            let arrives = paths[to].carry(self.now, from, Cargo { cell: *cell, from, cycle });
            result.cells_lost += u64::from(arrives.is_none());
            due[to] = due[to].min(arrives.unwrap_or(Instant::NEVER));
            tap(Trace::Cell { from, to, sent: self.now, arrives });
        }
    }

    fn note(&mut self, event: Event<'_>) {
        if let Event::Dropped(reason) = event {
            *self.outputs.result.drops.entry(reason).or_default() += 1;
        }
    }
}
