//! Hybrid automata and their properties, over one hash-consed expression graph.
//! Knows nothing of source text or of Cranelift.
//!
//! Internal to hybc: no stable interface.

mod bounds;
mod checked;
mod derivative;
mod errors;
mod forks;
mod graph;
mod grid;
mod law;
mod margin;
mod model;
mod operators;
mod origin;
mod print;
mod program;
mod property;
mod resolution;
mod routes;
mod setup;
mod transition;

pub use bounds::Bounds;
pub use checked::Checked;
pub use errors::Errors;
pub use forks::Fork;
pub use graph::{Expr, Graph, Node, Pace, Symbol};
pub use grid::{Grid, SIMULTANEOUS};
pub use hybc_bltl::{MarginMonitor, Part, Reason, Trace, Window, horizon};
pub use law::{Arguments, Law, Objection};
pub use model::*;
pub use operators::{Binary, Unary, is_true, truth};
pub use origin::Origin;
pub use program::Program;
pub use property::*;
pub use resolution::resolutions;
pub use routes::Route;
pub use setup::*;
pub use transition::{Branch, Transition, Trigger};
