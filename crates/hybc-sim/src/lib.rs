//! Samples trajectories, several at a time in vector lanes. Knows nothing of Cranelift or statistics.
//!
//! [`Dynamics`] holds a model's kernels, from any [`Backend`]. A [`Sampler`] runs them in one scenario,
//! and shows each trajectory to its [`Observer`]s.
//!
//! Internal to hybc: no stable interface.

mod compile;
mod failure;
mod kernel;
mod lanes;
mod machine;
mod observe;
pub mod random;
mod sampler;
mod solver;

pub use compile::Dynamics;
pub use failure::{Cause, Failure, Problem};
pub use kernel::{Backend, Interpreter, Kernel, Shape};
pub use lanes::{LANES, Wide};
pub use observe::{Census, Columns, Gauge, GaugeCode, Observer, Recorder, trace};
pub use sampler::{Effort, MAX_OBSERVERS, Outcome, Plan, Sampler, Work};
