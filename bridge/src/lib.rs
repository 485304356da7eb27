//! The daemon: one thread drives the relay from a serial port and a UDP socket, and another serves HTTP.

mod descriptor;
mod driver;
mod http;
mod journal;
mod metrics;
mod outlet;
mod port;
mod routes;
mod socket;
mod timer;
mod watch;
mod worker;

use std::net::{SocketAddr, UdpSocket};

use pbatm_config::{Error, Network};
use pbatm_plan::Parameters;

use crate::driver::Driver;
use crate::metrics::Metrics;
use crate::port::Port;
use crate::routes::Routes;
use crate::worker::Worker;

/// What a bridge is told beside the network file.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// A socket to use, in place of one bound to the segment's address.
    pub socket: Option<UdpSocket>,
}

/// A running bridge. Dropping it stops it.
pub struct Bridge {
    http: Option<(SocketAddr, Worker)>,
    _relay: Worker,
}

impl Bridge {
    /// Starts the bridge of the segment with index `segment`.
    pub fn start(network: &Network, parameters: &Parameters, segment: usize, options: Options) -> Result<Self, Error> {
        let (path, address) = network.bridge_of(segment)?;
        let own = &network.segments[segment];
        let settings = parameters.relay_settings(network, segment);
        let socket = socket::open(address, options.socket, network.backbone.dscp)?;
        let routes = Routes::new(network, segment, &socket)?;
        let listener = own.metrics.as_ref().map(http::listen).transpose()?;
        let metrics = Metrics::new(network, &settings, listener.is_some());
        let page = metrics.page();
        let port = Port::new(path, settings.baud, own.rs485);
        let relay = Worker::spawn("relay", move || Ok(Driver::new(settings, port, socket, routes, metrics)?.run()))?;
        let serve = |(address, listener)| Ok((address, Worker::spawn("http", move || http::serve(listener, page))?));
        Ok(Self { http: listener.map(serve).transpose()?, _relay: relay })
    }

    /// Where the bridge serves HTTP, if it does.
    pub fn http_address(&self) -> Option<SocketAddr> {
        self.http.as_ref().map(|(address, _)| *address)
    }
}

/// An error of the host, which no change to the file would cure.
fn host_error(error: impl std::fmt::Display) -> Error {
    Error::new(
        "host",
        format!("cannot start the bridge: {error}"),
        "check the limits on open files, threads and memory",
    )
}
