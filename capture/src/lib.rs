//! Capture files. In those that pbatm writes, a frame's time is that of its last bit.

mod cells;
mod hex;
mod reader;
mod writer;

pub use cells::CellWriter;
pub use reader::{Item, Listener, read};
pub use writer::{Direction, Interface, Writer};

/// The pcapng flag of a packet with a symbol error. It marks bytes that no station took for a frame.
const SYMBOL_ERROR: u32 = 1 << 31;
/// A line's description is this, and its slot time in bits.
const SLOT_TIME_PREFIX: &str = "PROFIBUS, slot time in bits: ";
