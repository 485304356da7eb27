//! Timing analysis. `docs/planner.md` derives the formulas.

mod bounds;
mod causes;
mod cells;
mod costs;
mod crossing;
mod cures;
mod cycle;
mod gains;
mod papers;
mod parameters;
mod plan;
mod shaping;
mod warnings;

pub use bounds::Bound;
pub use causes::Cause;
pub use crossing::SlotNeed;
pub use cures::cures;
pub use cycle::{BusCycle, Watchdog};
pub use gains::{Gain, gains};
pub use papers::{Finding, Papers, Quantity};
pub use parameters::Parameters;
pub use plan::Plan;
