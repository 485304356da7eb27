//! Timing analysis. `docs/planner.md` derives the formulas.

mod crossing;
mod parameters;
mod shaping;

pub use crossing::SlotNeed;
pub use parameters::Parameters;
