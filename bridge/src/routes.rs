//! Which address each peer is reached at. Cells are taken from these addresses and no others.

use std::net::{SocketAddr, UdpSocket};

use pbatm_config::{Endpoint, Error, Network};
use pbatm_proto::relay::PeerSet;

use crate::host_error;

/// A bridge or a switch, and the peers behind it.
struct Route {
    endpoint: Endpoint,
    peers: PeerSet,
    /// Cells go to the first, and may come from any.
    addresses: Vec<SocketAddr>,
}

pub(crate) struct Routes(Vec<Route>);

impl Routes {
    pub(crate) fn new(network: &Network, own: usize, socket: &UdpSocket) -> Result<Self, Error> {
        let local = socket.local_addr().map_err(host_error)?;
        let mut routes: Vec<Route> = Vec::new();
        let endpoints =
            (0..network.segments.len()).filter(|peer| *peer != own).filter_map(|peer| network.route(own, peer));
        for (peer, endpoint) in endpoints.enumerate() {
            if let Some(route) = routes.iter_mut().find(|route| route.endpoint == *endpoint) {
                route.peers = route.peers.with(peer);
                continue;
            }
            let mut addresses = endpoint.resolve().unwrap_or_default();
            addresses.retain(|address| address.is_ipv4() == local.is_ipv4());
            if addresses.is_empty() {
                let cause = format!("this cannot be reached from {local}");
                return Err(Error::new(endpoint, cause, "give all bridges IPv4 addresses, or all IPv6"));
            }
            routes.push(Route { endpoint: endpoint.clone(), peers: PeerSet::only(peer), addresses });
        }
        Ok(Self(routes))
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
