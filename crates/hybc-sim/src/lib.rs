//! Samples trajectories, several at a time in vector lanes. Knows nothing of Cranelift or statistics.
//!
//! [`Dynamics`] holds a model's kernels, from any [`Backend`]. A [`Sampler`] runs them in one scenario,
//! and shows each trajectory to its [`Observer`]s. docs/architecture.md explains the parts.
//!
//! Internal to hybc: no stable interface.

mod again;
mod agenda;
mod arcs;
mod backend;
mod boldness;
mod bookmark;
mod dynamics;
mod failure;
mod firing;
mod integrator;
mod kernels;
mod lane;
mod locator;
mod machine;
mod observe;
mod percentile;
mod plan;
mod ramps;
pub mod random;
mod redraw;
mod rewrite;
mod sampler;
mod script;
mod set;
mod sparse;
mod state;
mod trajectory;
mod triggers;
mod wide;

pub use again::{Transcription, drawn, drawn_by_each, first_draws, glimpses, measured, rivalries, trace};
pub use backend::{Backend, Interpreter, Kernel, Shape};
pub use boldness::{Boldness, Pick, odds};
pub use bookmark::{Bookmark, Cue};
pub use dynamics::Dynamics;
pub use failure::{Amount, Cause, Failure, Problem, Slowness};
pub use firing::jump::Jump;
pub use integrator::Effort;
pub use observe::{
    Approach, Columns, ForkCode, Glimpse, Guide, MAX_OBSERVERS, ModeLog, Observer, Occasion, Peak,
    PropertyCode, PropertyObserver, Pursuer, PursuitCode, Quarry, Recorder, Regular, Rivalry, Rows, Target,
    Tracer, Transcript,
};
pub use percentile::Percentile;
pub use plan::Plan;
pub use sampler::{Outcome, Sampler, Work};
pub use script::{Draw, Notes, Prompter, Purpose, Script};
pub use trajectory::Trajectory;
pub use triggers::Overdue;
pub use wide::{LANES, Wide};
