//! Results as text, JSON, CSV, JUnit, SVG and HTML. Knows nothing of how they were made.
//!
//! Internal to hybc: no stable interface.

pub mod csv;
pub mod distribution;
mod escape;
mod failure;
pub mod html;
pub mod junit;
mod numbers;
pub mod plot;
pub mod ranking;
pub mod rare;
mod reason;
mod results;
pub mod text;
mod warning;

pub use escape::{printable, shell_word};
pub use failure::{Cause, Failure};
pub use numbers::{Exact, grouped, rounded, tidy};
pub use reason::{Clause, NearMiss, Reading, Reason, Spell};
pub use results::*;
pub use warning::{Switch, Warning};
