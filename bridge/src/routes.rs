//! Which address each peer is reached at. Cells are taken from these addresses and no others.

use std::net::{SocketAddr, UdpSocket};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::time::Duration;

use pbatm_config::{Endpoint, Error, Network};
use pbatm_proto::relay::PeerSet;

use crate::host_error;

/// How often a name is looked up while it has no address, and how often once it has one.
const RETRY: Duration = Duration::from_secs(1);
const REFRESH: Duration = Duration::from_secs(10);

/// A bridge or a switch, and the peers behind it.
struct Route {
    endpoint: Endpoint,
    peers: PeerSet,
    /// Cells go to the first, and may come from any.
    addresses: Vec<SocketAddr>,
    /// New addresses of a host name.
    updates: Option<Receiver<Vec<SocketAddr>>>,
}

pub(crate) struct Routes(Vec<Route>);

fn look_up(endpoint: &Endpoint, local: SocketAddr) -> Vec<SocketAddr> {
    endpoint.resolve().into_iter().flatten().filter(|address| address.is_ipv4() == local.is_ipv4()).collect()
}

/// Runs on a thread of its own, for a name server can take seconds. A name that fails keeps its last addresses.
fn follow(
    endpoint: &Endpoint,
    local: SocketAddr,
    mut addresses: Vec<SocketAddr>,
    updates: &SyncSender<Vec<SocketAddr>>,
) {
    while updates.send(addresses.clone()).is_ok() {
        std::thread::sleep(if addresses.is_empty() { RETRY } else { REFRESH });
        let found = look_up(endpoint, local);
        if let Some(first) = found.first() {
            if !addresses.contains(first) {
                tracing::info!("{endpoint} is now at {first}");
            }
            addresses = found;
        }
    }
}

impl Route {
    fn new(endpoint: &Endpoint, peer: usize, local: SocketAddr) -> Result<Self, Error> {
        let mut route = Self {
            endpoint: endpoint.clone(),
            peers: PeerSet::only(peer),
            addresses: look_up(endpoint, local),
            updates: None,
        };
        match endpoint {
            Endpoint::Address(_) if route.addresses.is_empty() => {
                let cause = format!("this cannot be reached from {local}");
                return Err(Error::new(endpoint, cause, "give all bridges IPv4 addresses, or all IPv6"));
            }
            Endpoint::Address(_) => return Ok(route),
            Endpoint::Name(..) if route.addresses.is_empty() => {
                tracing::warn!("{endpoint} has no address that {local} can reach; trying again until it has");
            }
            Endpoint::Name(..) => {}
        }
        let ((sender, updates), endpoint, addresses) =
            (mpsc::sync_channel(1), endpoint.clone(), route.addresses.clone());
        let thread = std::thread::Builder::new().name("resolver".to_owned());
        thread.spawn(move || follow(&endpoint, local, addresses, &sender)).map_err(host_error)?;
        route.updates = Some(updates);
        Ok(route)
    }
}

impl Routes {
    pub(crate) fn new(network: &Network, own: usize, socket: &UdpSocket) -> Result<Self, Error> {
        let local = socket.local_addr().map_err(host_error)?;
        let mut routes: Vec<Route> = Vec::new();
        let endpoints =
            (0..network.segments.len()).filter(|peer| *peer != own).filter_map(|peer| network.route(own, peer));
        for (peer, endpoint) in endpoints.enumerate() {
            match routes.iter_mut().find(|route| route.endpoint == *endpoint) {
                Some(route) => route.peers = route.peers.with(peer),
                None => routes.push(Route::new(endpoint, peer, local)?),
            }
        }
        Ok(Self(routes))
    }

    /// Takes over what the host names now stand for.
    pub(crate) fn refresh(&mut self) {
        for route in &mut self.0 {
            if let Some(addresses) = route.updates.as_ref().and_then(|updates| updates.try_recv().ok()) {
                route.addresses = addresses;
            }
        }
    }

    /// The peers that send through this address; none for a stranger.
    pub(crate) fn peers_at(&self, sender: SocketAddr) -> PeerSet {
        let is_it = |address: &SocketAddr| (address.ip(), address.port()) == (sender.ip(), sender.port());
        let routes = self.0.iter().filter(|route| route.addresses.iter().any(is_it));
        routes.flat_map(|route| route.peers.iter()).fold(PeerSet::EMPTY, PeerSet::with)
    }

    /// Where one copy each must go to reach these peers. `None` is a name that has no address.
    pub(crate) fn towards(&self, peers: PeerSet) -> impl Iterator<Item = Option<SocketAddr>> {
        self.0.iter().filter(move |route| route.peers.meets(peers)).map(|route| route.addresses.first().copied())
    }
}
