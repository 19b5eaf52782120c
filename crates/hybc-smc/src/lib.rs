//! Statistical tests and estimates, and the driver that feeds them from all cores.
//! Knows nothing of which back end runs.
//!
//! Internal to hybc: no stable interface.

mod census;
mod driver;
pub mod falsify;
pub mod intervals;
mod pursuit;
mod quantiles;
pub mod sobol;
pub mod splitting;
mod tally;

pub use census::census;
pub use driver::{Progress, Task, run, sample_range};
pub use pursuit::Mishap;
pub use quantiles::{Distribution, Quantile};
pub use tally::{Checkpoint, Conclusion, Counts, Goal, Statistics, Tally};
