//! The relay between one PROFIBUS segment and the backbone. The daemon and the simulator both run this code.
//!
//! A frame's way: [`Framer`] → `echo` → `ties` → `sender` (AAL5, shaper) → the backbone → `receiver` (reassembly) →
//! `playout` → the far line.

mod echo;
mod event;
mod playout;
mod receiver;
mod sender;
mod settings;
mod ties;

pub use event::{Event, Reason, Sink};
pub use settings::{Peer, PeerSet, Settings};

use self::echo::EchoFilter;
use self::playout::Playout;
use self::receiver::Receiver;
use self::sender::Sender;
use self::ties::Ties;
use crate::Instant;
use crate::fdl::{Found, Framer};

/// What the relay knows of its own line, from the frames that it hears and plays.
struct Line {
    echo: EchoFilter,
    ties: Ties,
    /// When the last character, heard or played, ended.
    quiet_since: Instant,
}

/// One bridge's relay. Give it input with `handle_*`, then call [`Relay::poll`].
pub struct Relay {
    framer: Framer,
    line: Line,
    sender: Sender,
    receiver: Receiver,
    playout: Playout,
    settings: Settings,
    port_up: bool,
}

impl Relay {
    /// A relay whose port is up and whose line is idle.
    pub fn new(settings: Settings) -> Self {
        Self {
            framer: Framer::new(settings.baud, settings.port_pause),
            line: Line { echo: EchoFilter::new(&settings), ties: Ties::new(&settings), quiet_since: Instant::LONG_AGO },
            sender: Sender::new(&settings),
            receiver: Receiver::new(&settings),
            playout: Playout::new(&settings),
            settings,
            port_up: true,
        }
    }

    /// Takes characters from the port.
    pub fn handle_bytes(&mut self, now: Instant, bytes: &[u8], sink: &mut dyn Sink) {
        self.line.quiet_since = self.line.quiet_since.max(now);
        self.frame(now, sink, |framer, mut found| framer.handle_bytes(now, bytes, &mut found));
    }

    /// Takes a character that the port marked with a parity or framing error.
    pub fn handle_marked(&mut self, now: Instant, byte: u8, sink: &mut dyn Sink) {
        self.line.quiet_since = self.line.quiet_since.max(now);
        self.frame(now, sink, |framer, mut found| framer.handle_marked(now, byte, &mut found));
    }

    /// Takes a datagram that arrived at `arrived`, from an address that the peers in `from` send through.
    pub fn handle_datagram(&mut self, arrived: Instant, from: PeerSet, datagram: &[u8], sink: &mut dyn Sink) {
        let Some((peer, cell)) = receiver::admit(&self.settings, from, datagram, sink) else { return };
        let Some(pdu) = self.receiver.reassemble(peer, &cell, sink) else { return };
        if self.port_up {
            self.playout.accept(arrived, peer, pdu.payload, pdu.uu, sink);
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
        self.port_up = up;
    }

    /// Sends and plays what is due, and says when to call again. Drain the port first.
    pub fn poll(&mut self, now: Instant, sink: &mut dyn Sink) -> Instant {
        if now >= self.framer.wake() {
            self.frame(now, sink, |framer, mut found| framer.poll(now, &mut found));
        }
        let play = self.playout.poll(now, self.framer.is_receiving(), &mut self.line, sink);
        let send = self.sender.poll(now, sink);
        play.min(send).min(self.framer.wake())
    }

    /// Whether a frame is arriving from the line, so that silence would cut it short.
    pub fn is_receiving(&self) -> bool {
        self.framer.is_receiving()
    }

    /// How many frames wait for the backbone, and how many for the line.
    pub fn queue_depths(&self) -> (usize, usize) {
        (self.sender.depth(), self.playout.depth())
    }

    /// Runs the framer, and passes on what it finds.
    fn frame(&mut self, now: Instant, sink: &mut dyn Sink, run: impl FnOnce(&mut Framer, &mut dyn FnMut(Found<'_>))) {
        let Self { framer, line, sender, settings, .. } = self;
        run(framer, &mut |found| match found {
            Found::Frame(frame) if line.echo.is_echo(now, frame.bytes()) => sink.note(Event::Echo),
            Found::Frame(frame) => {
                sink.note(Event::Heard(frame));
                match line.ties.heard(now, frame.head()) {
                    Ok(tag) => sender.push(now, frame.bytes(), tag, PeerSet::first(settings.peers.len()), sink),
                    Err(reason) => sink.note(Event::Dropped(reason)),
                }
            }
            Found::Damage(damage) => {
                line.echo.damaged();
                line.ties.damaged(now);
                sink.note(Event::Dropped(damage.into()));
            }
            Found::Glitch => sink.note(Event::Glitch),
        });
    }
}
