//! The backbone: delay, jitter that keeps the order of each path's cells, and loss.

use std::collections::BTreeMap;

use pbatm_config::Network;
use pbatm_proto::{Instant, Span};

use crate::dice::{Dice, Stream};

/// The cells on their way to one segment.
pub struct Backbone<Cargo> {
    delay: Span,
    jitter: Span,
    cell_loss: f64,
    dice: Dice,
    /// The latest arrival from each segment.
    latest: Vec<Instant>,
    /// By arrival time. No two cells arrive in the same tick.
    flying: BTreeMap<Instant, Cargo>,
}

impl<Cargo> Backbone<Cargo> {
    /// The paths to the segment with index `to`.
    pub fn new(network: &Network, seed: u64, to: usize) -> Self {
        Self {
            delay: network.backbone.delay,
            jitter: network.backbone.jitter,
            cell_loss: network.backbone.cell_loss,
            dice: Dice::new(seed, Stream::Backbone, to),
            latest: vec![Instant::LONG_AGO; network.segments.len()],
            flying: BTreeMap::new(),
        }
    }

    /// Takes a cell from the segment with index `from`, and says whether it will arrive.
    pub fn carry(&mut self, now: Instant, from: usize, cargo: Cargo) -> bool {
        if self.dice.happens(self.cell_loss) {
            return false;
        }
        let mut arrival = self.latest[from].max(now + self.delay + self.dice.below(self.jitter));
        while self.flying.contains_key(&arrival) {
            arrival = arrival + Span::TICK;
        }
        self.latest[from] = arrival;
        self.flying.insert(arrival, cargo);
        true
    }

    /// When the next cell arrives.
    pub fn wake(&self) -> Instant {
        self.flying.first_key_value().map_or(Instant::NEVER, |(arrival, _)| *arrival)
    }

    /// The next cell that has arrived by now.
    pub fn arrived(&mut self, now: Instant) -> Option<Cargo> {
        Some(self.flying.first_entry().filter(|first| *first.key() <= now)?.remove())
    }
}
