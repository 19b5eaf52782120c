//! Loads, compiles and checks models: what the command, the Rust facade and Python have in common.
//!
//! Internal to hybc: no stable interface.

mod answer;
mod audit;
mod blame;
mod boundary;
mod bundle;
mod chart;
mod check;
mod distribution;
pub mod dot;
mod error;
mod failures;
mod figure;
pub mod files;
pub mod flag_values;
mod job;
mod keywords;
mod loaded;
mod opinion;
mod options;
mod output;
mod plot;
mod rank;
mod reasons;
mod record;
mod remote;
mod replay;
mod shapes;
mod simulate;
mod sweep;
mod table;
mod values;
mod warnings;

pub use audit::{Audit, Compared, Comparison};
pub use blame::{Blame, Move};
pub use boundary::Boundary;
pub use bundle::{Bundle, GivenSignal};
pub use chart::{charts, require_chart};
pub use check::check;
pub use error::{Error, ErrorKind, catch_panic, render};
pub use hybc_lower::{Extras, canonical};
pub use hybc_smc::Progress;
pub use job::{Job, Request};
pub use keywords::{Keyword, keywords};
pub use loaded::Loaded;
pub use options::{Accuracy, BackendKind, Options, Sampling};
pub use output::Output;
pub use plot::{Failed, Plot, PlotOptions, plot};
pub use rank::rank;
pub use record::Detail;
pub use remote::{Order, RemoteJob};
pub use simulate::{Column, Samples, Simulation};
pub use sweep::{MAX_POINTS, Sweep, spaced};
pub use table::Table;
