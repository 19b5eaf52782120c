//! Results as text, JSON, CSV, JUnit, SVG and HTML. Knows nothing of how they were made.
//!
//! Internal to hybc: no stable interface.

pub mod csv;
mod escape;
pub mod junit;
mod numbers;
mod results;
pub mod text;

pub use escape::{printable, shell_word};
pub use numbers::{Exact, grouped, rounded};
pub use results::*;
