//! Who is in the ring.

use pbatm_proto::Instant;
use pbatm_proto::fdl::{Address, AddressSet};

/// Why a master let go of a token that nobody had taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Loss {
    SlotTime,
    Normal,
}

pub(crate) struct RingRecord {
    pub(crate) members: AddressSet,
}

impl RingRecord {
    pub(crate) fn new(members: AddressSet) -> Self {
        Self { members }
    }

    pub(crate) fn claimed(&mut self, now: Instant, master: Address, _founding: bool) {
        self.token_taken(now, master);
    }

    pub(crate) fn token_taken(&mut self, _now: Instant, master: Address) {
        self.members = self.members.with(master);
    }

    pub(crate) fn token_dropped(&mut self, _loss: Loss) {}

    pub(crate) fn left(&mut self, _now: Instant, master: Address) {
        self.members = self.members.without(master);
    }
}
