//! Capture files. A frame's time is that of its last bit.

mod writer;

pub use writer::{Direction, Interface, Writer};

/// The pcapng flag of a packet with a symbol error. It marks bytes that no station took for a frame.
const SYMBOL_ERROR: u32 = 1 << 31;
