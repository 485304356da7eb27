//! ATM: UNI cells (ITU-T I.361), AAL5 (I.363.5), OAM F5 (I.610), and the rtVBR traffic contract (I.371).

mod aal5;
mod cell;
mod contract;
mod oam;
mod shaper;

pub use aal5::{Aal5Error, MAX_PAYLOAD, Pdu, Reassembler, cell_count, segment};
pub use cell::{Cell, CellError, CellKind, Channel};
pub use contract::{Contract, Policer};
pub(crate) use oam::{Loopback, Oam};
pub use shaper::Shaper;
