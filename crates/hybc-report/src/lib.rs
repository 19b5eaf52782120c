//! Results as text, JSON, CSV, JUnit, SVG and HTML. Knows nothing of how they were made.
//!
//! Internal to hybc: no stable interface.

pub mod csv;
mod escape;
pub mod html;
pub mod junit;
mod numbers;
pub mod plot;
mod results;
pub mod text;

pub use escape::{printable, shell_word};
pub use numbers::{Exact, grouped, rounded};
pub use results::*;
