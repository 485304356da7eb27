//! The PROFIBUS data link layer (FDL) of EN 50170 volume 2: addresses, frames, and finding frames in a byte stream.

mod address;
mod describe;
mod frame;
mod framer;

pub use address::{Address, AddressSet};
pub use frame::{Control, Frame, FrameError, Head};
pub use framer::{Damage, Found, Framer};

/// T_SYN: the idle bits that come before a request or a token.
pub const SYNC_BITS: i64 = 33;
/// The least idle bits before a reply.
pub const REPLY_BITS: i64 = 11;
