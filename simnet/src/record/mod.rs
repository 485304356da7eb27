//! What the stations share, and what is measured of them.

mod distribution;
mod messages;
mod ring;

use pbatm_config::Network;
use pbatm_proto::fdl::{Address, AddressSet, Head};
use pbatm_proto::{Instant, Span};

pub use self::distribution::{Distribution, Spread};
pub use self::messages::MessageResult;
pub(crate) use self::ring::{Loss, RingRecord};
use crate::line::Cycle;

pub(crate) struct Record {
    /// In the file's order.
    pub(crate) messages: Vec<MessageResult>,
    pub(crate) ring: RingRecord,
    /// The data bytes that each master expects in its next reply. A real slave has this from its configuration.
    pub(crate) reply_lens: [usize; 128],
    pub(crate) collisions: u64,
    pub(crate) retries: u64,
    pub(crate) token_retries: u64,
    /// Replies that a master accepted, although they answered another request.
    pub(crate) wrong_replies: u64,
    /// The addresses at which a GAP poll found nobody.
    pub(crate) empty_polled: AddressSet,
    cycles: u64,
}

impl Record {
    pub(crate) fn new(network: &Network, members: AddressSet, duration: Span) -> Self {
        Self {
            messages: network.messages.iter().map(|message| MessageResult::new(message.deadline, duration)).collect(),
            ring: RingRecord::new(members),
            reply_lens: [0; _],
            collisions: 0,
            retries: 0,
            token_retries: 0,
            wrong_replies: 0,
            empty_polled: AddressSet::EMPTY,
            cycles: 0,
        }
    }

    pub(crate) fn new_cycle(&mut self, master: Address, reply_len: usize) -> Cycle {
        self.reply_lens[master.index()] = reply_len;
        self.cycles += 1;
        Cycle(self.cycles)
    }

    pub(crate) fn completed(&mut self, message: usize, released: Instant, now: Instant, _cycle: Cycle) {
        self.messages[message].complete(now, now - released);
    }

    /// The slot time ran out.
    pub(crate) fn unanswered(&mut self, request: Head) {
        if let Head::Request { to, control, .. } = request
            && control.asks_status()
        {
            self.empty_polled = self.empty_polled.with(to);
        }
    }
}
