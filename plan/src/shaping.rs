//! The cell rates that a bus needs, and the longest that a frame can wait for the shaper.

use std::collections::BTreeSet;

use pbatm_config::{Message, Network};
use pbatm_proto::atm::cell_count;
use pbatm_proto::fdl::Frame;
use pbatm_proto::relay::{SEAL_LEN, UPKEEP_PATIENCE};
use pbatm_proto::{CellRate, Span};

use crate::Parameters;

pub(crate) const TOKEN_LEN: usize = 3;
/// A GAP poll, and its reply.
pub(crate) const STATUS_LEN: usize = 6;
/// The derived SCR lies this far above the need, so that the bucket gets to rest.
const SCR_MARGIN: f64 = 1.1;
const PEAK_FACTOR: f64 = 2.0;

/// The lengths that some frames can have.
pub(crate) struct Lengths {
    requests: BTreeSet<usize>,
    replies: BTreeSet<usize>,
}

impl Lengths {
    pub(crate) fn any() -> Self {
        let all = || STATUS_LEN..=Frame::MAX_LEN;
        Self { requests: all().collect(), replies: all().chain([1]).collect() }
    }

    /// Those of the file's messages and of GAP polls. A file with no messages may carry anything.
    pub(crate) fn listed(network: &Network) -> Self {
        if network.messages.is_empty() {
            return Self::any();
        }
        let mut lengths = Self::of(network.messages.iter());
        lengths.requests.insert(STATUS_LEN);
        lengths.replies.insert(STATUS_LEN);
        lengths
    }

    fn of<'a>(messages: impl Iterator<Item = &'a Message>) -> Self {
        let mut seen = [[false; 2]; Frame::MAX_LEN + 1];
        for message in messages {
            message.request_lens().for_each(|len| seen[len][0] = true);
            message.reply_lens().for_each(|len| seen[len][1] = true);
        }
        let column = |side: usize| (0..seen.len()).filter(|len| seen[*len][side]).collect();
        Self { requests: column(0), replies: column(1) }
    }

    pub(crate) fn longest(&self) -> usize {
        self.requests.last().max(self.replies.last()).copied().unwrap_or(TOKEN_LEN)
    }
}

/// Whether a message's master goes on without waiting for another segment.
pub(crate) fn stays(network: &Network, message: &Message) -> bool {
    let segment_of = |station: usize| network.stations[station].segment;
    message.longest_reply().is_none() || message.to.map(segment_of) == Some(segment_of(message.from))
}

/// The cells that a frame of this length takes.
pub(crate) fn cells(network: &Network, len: usize) -> i64 {
    cell_count(len + if network.backbone.key_file.is_some() { SEAL_LEN } else { 0 }) as i64
}

/// The cells a second that the link's own traffic can take from a bus that never lets the shaper rest.
fn upkeep_rate() -> f64 {
    1.0 / UPKEEP_PATIENCE.seconds()
}

/// A leaky bucket that drains one cell in each `interval`.
struct Bucket<'a> {
    network: &'a Network,
    parameters: &'a Parameters,
    interval: Span,
}

impl Bucket<'_> {
    /// How much longer a frame's cells take than the frame and the idle time before it.
    fn excess(&self, idle: Span, len: usize) -> Span {
        self.interval * cells(self.network, len) - idle - self.parameters.baud.chars(len)
    }

    fn request_excess(&self, len: usize) -> Span {
        self.excess(self.parameters.idle_time_1.min(self.parameters.idle_time_2), len)
    }

    fn reply_excess(&self, lengths: &Lengths) -> Span {
        let idle = self.parameters.min_tsdr + self.parameters.min_tsdr_ext;
        lengths.replies.iter().map(|len| self.excess(idle, *len)).fold(Span::ZERO, Span::max)
    }

    /// Whether such cycles can follow each other for ever without filling the bucket.
    fn sustains(&self, lengths: &Lengths) -> bool {
        let reply = self.reply_excess(lengths);
        lengths.requests.iter().all(|len| self.request_excess(*len) + reply <= Span::ZERO)
    }

    fn sustains_tokens(&self) -> bool {
        self.request_excess(TOKEN_LEN) <= Span::ZERO
    }

    /// The longest wait of a frame's last cell, where a cell may run `credit` ahead. `None` if the queue can grow.
    fn wait(&self, lengths: &Lengths, credit: Span) -> Option<Span> {
        let network = self.network;
        let burst = self.interval * (cells(network, lengths.longest()) - 1) + self.reply_excess(lengths);
        if self.sustains_tokens() && self.sustains(lengths) {
            return Some((burst - credit).max(Span::ZERO));
        }
        // Whatever waits for an answer from across the backbone lets the queue run empty, though not the bucket.
        let local = if network.messages.is_empty() {
            Lengths::any()
        } else {
            Lengths::of(network.messages.iter().filter(|message| stays(network, message)))
        };
        let on = |segment: usize| network.masters().filter(|master| master.segment == segment).count();
        let most_masters = (0..network.segments.len()).map(on).max().unwrap_or(0);
        let token_leaves = most_masters < network.masters().count();
        let poll = self.request_excess(STATUS_LEN).max(Span::ZERO) + self.reply_excess(lengths);
        let visit = self.request_excess(TOKEN_LEN).max(Span::ZERO) + poll;
        (self.sustains(&local) && (token_leaves || self.sustains_tokens()))
            .then(|| burst + self.interval + visit * most_masters as i64 + poll - credit.min(Span::ZERO))
    }
}

/// The least cell rate that keeps up with a line which is never idle, whatever its frames.
pub(crate) fn line_rate(network: &Network, parameters: &Parameters) -> f64 {
    let lengths = Lengths::any();
    let (mut enough, mut too_long) = (Span::TICK, parameters.idle_time_1 + parameters.baud.chars(TOKEN_LEN + 1));
    while too_long - enough > Span::TICK {
        let bucket = Bucket { network, parameters, interval: (enough + too_long) / 2 };
        *(if bucket.sustains_tokens() && bucket.sustains(&lengths) { &mut enough } else { &mut too_long }) =
            bucket.interval;
    }
    1.0 / enough.seconds()
}

/// The SCR that is derived, in cells a second.
pub(crate) fn safe_rate(network: &Network, parameters: &Parameters) -> f64 {
    (line_rate(network, parameters) * SCR_MARGIN + upkeep_rate()).ceil()
}

/// The PCR and the SCR.
pub(crate) fn rates(network: &Network, parameters: &Parameters) -> (CellRate, CellRate) {
    let (pcr, scr) = (network.backbone.pcr.map(CellRate::per_second), network.backbone.scr.map(CellRate::per_second));
    let need = safe_rate(network, parameters);
    let scr = scr.unwrap_or(need.min(pcr.unwrap_or(need)));
    (CellRate::new(pcr.unwrap_or((need * PEAK_FACTOR).max(scr))), CellRate::new(scr))
}

/// The longest that the shaper holds a frame's last cell. `None` if the contract is too small for the traffic.
pub(crate) fn delay(network: &Network, parameters: &Parameters, lengths: &Lengths) -> Option<Span> {
    // One OAM cell can take a rested shaper, and one that is overdue can push in behind it.
    delay_behind(2, network, parameters, lengths)
}

fn delay_behind(upkeep_cells: i64, network: &Network, parameters: &Parameters, lengths: &Lengths) -> Option<Span> {
    let contract = &parameters.contract;
    let wait = |rate: CellRate, credit: Span| {
        let interval = CellRate::new(Some(rate.per_second() - upkeep_rate()).filter(|left| *left >= 1.0)?).interval();
        Bucket { network, parameters, interval }.wait(lengths, credit - interval * upkeep_cells)
    };
    Some(wait(contract.pcr, contract.head_start())?.max(wait(contract.scr, contract.credit())?))
}
