//! ATM: UNI cells (ITU-T I.361), AAL5 (I.363.5), and the rtVBR traffic contract (I.371).

mod aal5;
mod cell;
mod contract;
mod shaper;

pub use aal5::{Aal5Error, MAX_PAYLOAD, Pdu, Reassembler, cell_count, segment};
pub use cell::{Cell, CellError, CellKind, Channel};
pub use contract::{Contract, Policer};
pub use shaper::Shaper;
