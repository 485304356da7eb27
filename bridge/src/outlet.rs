//! Where the relay's output goes: the port, the socket, the metrics and the log.

use pbatm_capture::Direction;
use pbatm_proto::atm::Cell;
use pbatm_proto::fdl::Frame;
use pbatm_proto::relay::{Event, PeerSet, Reason, Settings, Sink};
use pbatm_proto::{Baud, Instant};

use crate::journal::Journal;
use crate::metrics::Metrics;
use crate::port::Port;
use crate::recorder::{Entry, Recorder};
use crate::routes::Routes;
use crate::socket::Socket;
use crate::timer;
use crate::watch::Watch;

pub(crate) struct Outlet {
    /// The time that the relay was last given.
    pub(crate) now: Instant,
    pub(crate) port: Port,
    pub(crate) socket: Socket,
    pub(crate) routes: Routes,
    pub(crate) metrics: Metrics,
    pub(crate) journal: Journal,
    pub(crate) watch: Watch,
    recorder: Option<Recorder>,
    baud: Baud,
    /// The port refused bytes of the frame that is being played.
    refused: bool,
}

impl Outlet {
    pub(crate) fn new(
        settings: &Settings,
        port: Port,
        socket: Socket,
        routes: Routes,
        metrics: Metrics,
        recorder: Option<Recorder>,
    ) -> Self {
        let (now, journal, watch) = (timer::now(), Journal::new(), Watch::new(settings, &metrics));
        Self { now, port, socket, routes, metrics, journal, watch, recorder, baud: settings.baud, refused: false }
    }

    fn record(&mut self, at: Instant, entry: impl FnOnce() -> Entry) {
        if let Some(recorder) = &mut self.recorder {
            recorder.record(at, entry);
        }
    }

    /// A frame was on the line until `end`.
    fn witness(&mut self, end: Instant, frame: &Frame, direction: Direction) {
        self.watch.frame(end, frame);
        self.record(end, || Entry::Frame(direction, frame.bytes().try_into().unwrap_or_default()));
    }

    pub(crate) fn dropped(&mut self, reason: Reason, count: u64) {
        self.metrics.dropped[reason as usize].increment(count);
        self.journal.count(reason, count);
    }
}

impl Sink for Outlet {
    fn play(&mut self, bytes: &[u8], _: Instant) {
        self.refused |= !self.port.write(bytes);
    }

    fn send(&mut self, cell: &Cell, to: PeerSet, since: Option<Instant>) {
        let mut failures = 0;
        for address in self.routes.towards(to) {
            let Some(address) = address else {
                failures += 1;
                continue;
            };
            if let Err(error) = self.socket.send(cell, address) {
                self.journal.explain(Reason::SendFailed, || format!("to {address}: {error}"));
                failures += 1;
            }
        }
        self.dropped(Reason::SendFailed, failures);
        self.metrics.cells_sent.increment(1);
        self.record(self.now, || Entry::Cell(None, *cell));
        if let Some(since) = since {
            self.metrics.outbound_delay.record((self.now - since).seconds());
        }
    }

    fn note(&mut self, event: Event<'_>) {
        match event {
            Event::Heard(frame) => {
                self.metrics.from_bus.increment(1);
                self.witness(self.now, frame, Direction::In);
            }
            Event::Played(..) if std::mem::take(&mut self.refused) => self.dropped(Reason::PortDown, 1),
            Event::Played(frame, since) => {
                self.witness(self.now + self.baud.chars(frame.bytes().len()), frame, Direction::Out);
                self.metrics.to_bus.increment(1);
                self.metrics.inbound_delay.record((self.now - since).seconds());
            }
            Event::Received(peer, cell) => {
                self.metrics.cells_received.increment(1);
                self.record(self.now, || Entry::Cell(Some(peer), *cell));
            }
            Event::RoundTrip(time) => self.metrics.round_trip.record(time.seconds()),
            Event::Filtered => self.metrics.filtered.increment(1),
            Event::Echo => self.metrics.echoes.increment(1),
            Event::Glitch => self.metrics.glitches.increment(1),
            Event::Dropped(reason) => {
                if reason.is_line_damage() {
                    self.watch.damage(self.now);
                    self.record(self.now, || Entry::Frame(Direction::In, Default::default()));
                }
                self.dropped(reason, 1);
            }
            _ => {}
        }
    }
}
