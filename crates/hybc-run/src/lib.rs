//! Loads, compiles and checks models: what the command, the Rust facade and Python have in common.
//!
//! Internal to hybc: no stable interface.

mod check;
mod error;
mod failures;
pub mod files;
mod loaded;
mod options;
mod reasons;
mod record;
mod simulate;

pub use check::{Job, Request, check};
pub use error::{Error, render};
pub use hybc_lower::Extras;
pub use hybc_smc::{Progress, Statistics};
pub use loaded::Loaded;
pub use options::{BackendKind, Options};
pub use simulate::{Column, Simulation};
