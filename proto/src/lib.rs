//! The protocols of pbatm. Nothing here does I/O or reads a clock: the caller passes the time in.

pub mod atm;
pub mod fdl;
pub mod monitor;
pub mod relay;
mod time;

pub use time::{Baud, CellRate, Instant, Span};
