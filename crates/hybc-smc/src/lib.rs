//! Statistical tests and estimates, and the driver that feeds them from all cores.
//! Knows nothing of which back end runs.
//!
//! Internal to hybc: no stable interface.

mod census;
mod driver;
pub mod intervals;
mod quantiles;
pub mod sobol;
mod tally;

pub use census::census;
pub use driver::{Progress, Task, run, sample_range};
pub use quantiles::{Distribution, Quantile};
pub use tally::{Conclusion, Goal, Statistics, Tally};
