//! Tells the log and the metrics when a peer's state changes.

use pbatm_proto::relay::{PeerState, Settings};
use pbatm_proto::{Instant, Span};

use crate::metrics::{Metrics, PeerGauges};
use crate::status;

/// Bridges never start at the same moment, so a peer has this long before it is missed.
const GRACE: Span = Span::millis(2000);
/// A warning that comes and goes is repeated no more often than this.
const QUIET: Span = Span::millis(600_000);

struct Peer {
    name: String,
    gauges: PeerGauges,
    /// What the log last said: up, port down, hears nothing.
    logged: Option<[bool; 3]>,
    warned_at: [Instant; 2],
}

pub(crate) struct PeerLog {
    peers: Vec<Peer>,
    started: Instant,
}

impl PeerLog {
    pub(crate) fn new(now: Instant, settings: &Settings, metrics: &Metrics) -> Self {
        let peer = |name: &String| Peer {
            name: name.clone(),
            gauges: metrics.peer(name),
            logged: None,
            warned_at: [Instant::LONG_AGO; _],
        };
        Self { peers: settings.peers.iter().map(|far| peer(&far.name)).collect(), started: now }
    }

    pub(crate) fn len(&self) -> usize {
        self.peers.len()
    }

    pub(crate) fn update(&mut self, now: Instant, index: usize, state: &PeerState) {
        let peer = &mut self.peers[index];
        peer.gauges.up.set(u8::from(state.up));
        peer.gauges.port_up.set(u8::from(state.up && !state.port_down));
        let flags = [state.up, state.up && state.port_down, state.up && state.hears_nothing];
        if (state.up || now > self.started + GRACE) && peer.logged.replace(flags) != Some(flags) {
            match status::problem(&peer.name, state) {
                Some(problem) => tracing::warn!("{problem}"),
                None => tracing::info!("peer {} is up", peer.name),
            }
        }
        for (warning, warned_at) in status::warnings(&peer.name, state).into_iter().zip(&mut peer.warned_at) {
            if let Some(warning) = warning.filter(|_| now > *warned_at + QUIET) {
                tracing::warn!("{warning}");
                *warned_at = now;
            }
        }
    }
}
