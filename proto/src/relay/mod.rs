//! The relay between one PROFIBUS segment and the backbone. The daemon and the simulator both run this code.
//!
//! A frame's way out: [`Framer`] → `echo` → `ties` → `filter` → `pieces` → `sender` (`keys`, AAL5, shaper).
//! Its way in: `receiver` (reassembly, `keys`) → `inbox` → `choice` (`ties`, `turns`) → `playout`.
//! `upkeep` adds the link's own cells, and `liveness` reads those of the peers.

mod choice;
mod echo;
mod event;
mod filter;
mod inbox;
mod keys;
mod liveness;
mod pieces;
mod playout;
mod receiver;
mod sender;
mod settings;
mod ties;
mod turns;
mod upkeep;

pub use event::{Event, Reason, Sink};
pub use keys::{Key, SEAL_LEN};
pub use liveness::PeerState;
pub use pieces::PIECE_HEADER_LEN;
pub use sender::UPKEEP_PATIENCE;
pub use settings::{Peer, PeerSet, Settings, Streaming};

use self::echo::EchoFilter;
use self::filter::Filter;
use self::pieces::Cutter;
use self::playout::Playout;
use self::receiver::Receiver;
use self::sender::Sender;
use self::ties::Ties;
use self::turns::Turns;
use self::upkeep::Upkeep;
use crate::Instant;
use crate::fdl::{Found, Frame, Framer, Head};

/// What one AAL5 PDU carries.
type Payload = arrayvec::ArrayVec<u8, { crate::atm::MAX_PAYLOAD }>;

/// What the relay knows of its own line, from the frames that it hears and plays.
struct Line {
    echo: EchoFilter,
    ties: Ties,
    turns: Turns,
    /// When the last character, heard or played, ended.
    quiet_since: Instant,
}

impl Line {
    /// Notes a frame whose last bytes have been handed to the port now.
    fn played(&mut self, now: Instant, frame: &Frame, tag: u8) {
        self.echo.played(now, frame.bytes(), self.quiet_since);
        self.ties.played(frame.head(), tag, self.quiet_since);
        self.turns.note(frame.head());
    }

    /// The request that the next frame should answer.
    fn awaited(&self) -> Option<Head> {
        self.ties.awaited().map(|(request, _)| request)
    }
}

/// One bridge's relay. Give it input with `handle_*`, then call [`Relay::poll`].
pub struct Relay {
    framer: Framer,
    line: Line,
    filter: Filter,
    cutter: Cutter,
    sender: Sender,
    receiver: Receiver,
    playout: Playout,
    upkeep: Upkeep,
    settings: Settings,
    port_up: bool,
}

impl Relay {
    /// A relay whose port is up and whose line is idle.
    pub fn new(settings: Settings) -> Self {
        let (echo, ties, turns) = (EchoFilter::new(&settings), Ties::new(&settings), Turns::new(&settings));
        Self {
            framer: Framer::new(settings.baud, settings.port_pause),
            line: Line { echo, ties, turns, quiet_since: Instant::LONG_AGO },
            filter: Filter::new(&settings),
            cutter: Cutter::new(&settings),
            sender: Sender::new(&settings),
            receiver: Receiver::new(&settings),
            playout: Playout::new(&settings),
            upkeep: Upkeep::new(&settings),
            settings,
            port_up: true,
        }
    }

    /// Takes characters from the port.
    pub fn handle_bytes(&mut self, now: Instant, bytes: &[u8], sink: &mut dyn Sink) {
        self.line.quiet_since = self.line.quiet_since.max(now);
        self.frame(now, sink, |framer, mut found| framer.handle_bytes(now, bytes, &mut found));
        self.stream(now, sink);
    }

    /// Takes a character that the port marked with a parity or framing error.
    pub fn handle_marked(&mut self, now: Instant, byte: u8, sink: &mut dyn Sink) {
        self.line.quiet_since = self.line.quiet_since.max(now);
        self.frame(now, sink, |framer, mut found| framer.handle_marked(now, byte, &mut found));
    }

    /// Takes a datagram that arrived at `arrived`, from an address that the peers in `from` send through.
    pub fn handle_datagram(&mut self, arrived: Instant, from: PeerSet, datagram: &[u8], sink: &mut dyn Sink) {
        let Some((peer, cell)) = receiver::admit(&self.settings, from, datagram, sink) else { return };
        let Some(pdu) = self.receiver.handle_cell(arrived, peer, &cell, &mut self.upkeep, sink) else { return };
        if self.port_up {
            self.playout.inbox.accept(arrived, peer, &pdu, |head| self.filter.admits(head, self.line.awaited()), sink);
        } else {
            sink.note(Event::Dropped(Reason::PortDown));
        }
    }

    /// Learns that the port has gone or come back. Nothing from before is kept for it.
    pub fn handle_port(&mut self, now: Instant, up: bool, sink: &mut dyn Sink) {
        self.frame(now, sink, |framer, mut found| framer.finish(&mut found));
        self.playout.clear(Reason::PortDown, sink);
        self.line.echo = EchoFilter::new(&self.settings);
        self.line.ties.forget();
        self.upkeep.port_changed(now, up);
        self.port_up = up;
    }

    /// Sends and plays what is due, and says when to call again. Drain the port first.
    pub fn poll(&mut self, now: Instant, sink: &mut dyn Sink) -> Instant {
        if now >= self.framer.wake() {
            self.frame(now, sink, |framer, mut found| framer.poll(now, &mut found));
        }
        let play = self.playout.poll(now, self.framer.is_receiving(), &mut self.line, sink);
        let tick = self.upkeep.poll(now);
        let send = self.sender.poll(now, &mut self.upkeep, self.cutter.is_open(), sink);
        play.min(send).min(tick).min(self.framer.wake())
    }

    /// Whether a frame is arriving from the line, so that silence would cut it short.
    pub fn is_receiving(&self) -> bool {
        self.framer.is_receiving()
    }

    /// How many frames wait for the backbone, and how many for the line.
    pub fn queue_depths(&self) -> (usize, usize) {
        (self.sender.depth(), self.playout.inbox.depth())
    }

    /// How a peer is.
    pub fn peer_state(&self, now: Instant, peer: usize) -> PeerState {
        self.upkeep.state(now, peer)
    }

    /// Fetches the key of `other` at once and with no cells, for a simulation that starts from a link that is up.
    /// `other` is this relay's peer number `there`, and this relay is its peer number `here`.
    pub fn shake_hands(&mut self, now: Instant, there: usize, other: &mut Self, here: usize) -> Option<()> {
        let (own, far) = (self.upkeep.keys()?, other.upkeep.keys()?);
        far.open(Instant::LONG_AGO, here, &own.hello(now, there)?, ties::UNTIED).ok()?;
        own.open(now, there, &far.welcome(here)?, ties::UNTIED).ok().map(drop)
    }

    /// Runs the framer, and passes on what it finds.
    fn frame(&mut self, now: Instant, sink: &mut dyn Sink, run: impl FnOnce(&mut Framer, &mut dyn FnMut(Found<'_>))) {
        let Self { framer, line, filter, cutter, sender, .. } = self;
        run(framer, &mut |found| {
            match found {
                Found::Frame(frame) if line.echo.is_echo(now, frame.bytes()) => sink.note(Event::Echo),
                Found::Frame(frame) => {
                    sink.note(Event::Heard(frame));
                    line.turns.note(frame.head());
                    let to = filter.recipients(frame.head(), line.awaited());
                    match line.ties.heard(now, frame.head()) {
                        Ok(_) if to == PeerSet::EMPTY => sink.note(Event::Filtered),
                        Ok(tag) => cutter.finish(now, frame, (tag, to), sender, sink),
                        Err(reason) => sink.note(Event::Dropped(reason)),
                    }
                }
                Found::Damage(damage) => {
                    line.echo.damaged();
                    line.ties.damaged(now);
                    sink.note(Event::Dropped(damage.into()));
                }
                Found::Glitch => sink.note(Event::Glitch),
            }
            // A frame that was begun in pieces and not finished above has come to nothing.
            cutter.abort(now, sender, sink);
        });
    }

    /// In stream mode, sends on what has come of a frame. What may be an echo waits until it is whole.
    fn stream(&mut self, now: Instant, sink: &mut dyn Sink) {
        let prefix = self.framer.unfinished();
        if self.cutter.can_begin(prefix)
            && !self.playout.is_midway()
            && !self.line.echo.may_be_echo(now, prefix)
            && let Some(head) = Head::of(prefix)
        {
            self.cutter.begin(self.line.ties.early_tag(now, head), self.filter.recipients(head, None));
        }
        self.cutter.grow(now, prefix, &mut self.sender, sink);
    }
}
