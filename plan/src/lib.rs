//! Timing analysis. `docs/planner.md` derives the formulas.

mod causes;
mod crossing;
mod parameters;
mod shaping;

pub use causes::Cause;
pub use crossing::SlotNeed;
pub use parameters::Parameters;
