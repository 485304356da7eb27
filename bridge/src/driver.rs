//! The loop that drives the relay: read the port, read the socket, let the relay act, sleep until its next wake-up.

use std::future::poll_fn;

use std::task::{Context, Poll};

use pbatm_config::Error;
use pbatm_proto::relay::{PeerSet, Reason, Relay, Settings};
use pbatm_proto::{Instant, Span};

use crate::host_error;
use crate::outlet::Outlet;
use crate::peers::PeerLog;
use crate::port::{Read, Received};
use crate::socket::Datagram;
use crate::status::Board;
use crate::timer::{self, Timer};

const CHORE_INTERVAL: Span = Span::millis(200);
/// After so many turns the runtime gets to look at the other descriptors, so that a flood on one starves none.
const TURNS: usize = 4;

pub(crate) struct Driver {
    relay: Relay,
    outlet: Outlet,
    peers: PeerLog,
    board: Board,
    timer: Timer,
    datagrams: Vec<Datagram>,
    wake: Instant,
    next_chores: Instant,
}

impl Driver {
    pub(crate) fn new(settings: Settings, mut outlet: Outlet, board: Board) -> Result<Self, Error> {
        outlet.port.open(true)?;
        let now = outlet.now;
        let mut driver = Self {
            peers: PeerLog::new(now, &settings, &outlet.metrics),
            relay: Relay::new(settings),
            outlet,
            board,
            timer: Timer::new().map_err(host_error)?,
            datagrams: Vec::new(),
            wake: now,
            next_chores: now,
        };
        driver.port_changed();
        Ok(driver)
    }

    pub(crate) async fn run(mut self) {
        poll_fn(|cx| {
            if (0..TURNS).all(|_| self.turn(cx)) {
                cx.waker().wake_by_ref();
            } else {
                self.timer.wake_by(self.outlet.now, self.wake.min(self.next_chores), cx);
            }
            Poll::<()>::Pending
        })
        .await;
    }

    /// Says whether there was any input, and so may be more.
    fn turn(&mut self, cx: &mut Context<'_>) -> bool {
        let busy = self.read_port(cx) | self.read_socket(cx);
        self.outlet.now = timer::now();
        self.wake = self.relay.poll(self.outlet.now, &mut self.outlet);
        if self.outlet.now >= self.next_chores {
            self.do_chores();
            return true;
        }
        busy
    }

    fn read_port(&mut self, cx: &mut Context<'_>) -> bool {
        let Self { relay, outlet, .. } = self;
        // Before the relay takes silence for the end of a frame, make sure of it.
        let insist = relay.is_receiving() && timer::now() >= self.wake;
        match outlet.port.read(cx, insist) {
            Read::Nothing => return false,
            Read::Lost => self.port_changed(),
            Read::Bytes => {
                outlet.now = timer::now();
                let mut unread = outlet.port.received();
                unread.decode(|received| match received {
                    Received::Good(bytes) => relay.handle_bytes(outlet.now, bytes, outlet),
                    Received::Marked(byte) => relay.handle_marked(outlet.now, byte, outlet),
                });
                outlet.port.give_back(unread);
            }
        }
        true
    }

    fn read_socket(&mut self, cx: &mut Context<'_>) -> bool {
        let Self { relay, outlet, datagrams, .. } = self;
        let busy = outlet.socket.receive(cx, datagrams);
        for datagram in datagrams {
            outlet.now = datagram.arrived;
            let from = datagram.sender.map_or(PeerSet::EMPTY, |sender| outlet.routes.peers_at(sender));
            if let Some(sender) = datagram.sender.filter(|_| from == PeerSet::EMPTY) {
                outlet.journal.explain(Reason::Stranger, || format!("from {sender}"));
            }
            relay.handle_datagram(datagram.arrived, from, datagram.bytes(), outlet);
        }
        busy
    }

    fn port_changed(&mut self) {
        let up = self.outlet.port.is_up();
        self.outlet.metrics.port_up.set(u8::from(up));
        let now = timer::now();
        self.relay.handle_port(now, up, &mut self.outlet);
        self.publish(now);
    }

    fn do_chores(&mut self) {
        let now = self.outlet.now;
        self.next_chores = now + CHORE_INTERVAL;
        if !self.outlet.port.is_up() && self.outlet.port.open(false).is_ok() && self.outlet.port.is_up() {
            self.port_changed();
        }
        let overflows = self.outlet.socket.take_overflows();
        self.outlet.dropped(Reason::Overrun, overflows.into());
        self.outlet.journal.write(now);
        self.outlet.routes.refresh();
        self.publish(now);
    }

    /// Brings the gauges, the log and the status page up to date.
    fn publish(&mut self, now: Instant) {
        let Self { relay, outlet, peers, board, .. } = self;
        let stations = outlet.watch.poll(now);
        outlet.metrics.show_presence(stations);
        (0..peers.len()).for_each(|peer| peers.update(now, peer, &relay.peer_state(now, peer)));
        board.publish(|snapshot| {
            (snapshot.taken, snapshot.port_up) = (now, outlet.port.is_up());
            (snapshot.stations, snapshot.rotation) = (stations, outlet.watch.findings.rotation);
            snapshot.peers.splice(.., (0..peers.len()).map(|peer| relay.peer_state(now, peer)));
            snapshot.dropped.splice(.., outlet.journal.totals());
            snapshot.events.splice(.., outlet.watch.findings.recent.iter().copied());
        });
    }
}
