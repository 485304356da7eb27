//! The loop that drives the relay: read the port, read the socket, let the relay act, sleep until its next wake-up.

use std::future::poll_fn;
use std::net::UdpSocket;
use std::task::{Context, Poll};

use pbatm_config::Error;
use pbatm_proto::relay::{PeerSet, Reason, Relay, Settings};
use pbatm_proto::{Instant, Span};

use crate::host_error;
use crate::journal::Journal;
use crate::metrics::Metrics;
use crate::outlet::Outlet;
use crate::port::{Port, Read, Received};
use crate::routes::Routes;
use crate::socket::{Datagram, Socket};
use crate::timer::{self, Timer};
use crate::watch::Watch;

const CHORE_INTERVAL: Span = Span::millis(200);
/// After so many turns the runtime gets to look at the other descriptors, so that a flood on one starves none.
const TURNS: usize = 4;

pub(crate) struct Driver {
    relay: Relay,
    outlet: Outlet,
    timer: Timer,
    datagrams: Vec<Datagram>,
    wake: Instant,
    next_chores: Instant,
}

impl Driver {
    pub(crate) fn new(
        settings: Settings,
        mut port: Port,
        socket: UdpSocket,
        routes: Routes,
        metrics: Metrics,
    ) -> Result<Self, Error> {
        port.open(true)?;
        let now = timer::now();
        let socket = Socket::new(socket).map_err(host_error)?;
        let (watch, baud) = (Watch::new(&settings, &metrics), settings.baud);
        let mut driver = Self {
            relay: Relay::new(settings),
            outlet: Outlet { now, port, socket, routes, metrics, journal: Journal::new(), watch, baud, refused: false },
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
        self.relay.handle_port(timer::now(), up, &mut self.outlet);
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
        self.outlet.metrics.show_presence(self.outlet.watch.poll(now));
    }
}
