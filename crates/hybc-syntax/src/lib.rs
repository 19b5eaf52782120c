//! `.hyb` text to a tree with spans. Knows nothing of what a name means.
//!
//! Parsing always gives a tree: a mistake becomes a [`Diagnostic`] and, at most, a hole.
//!
//! Internal to hybc: no stable interface.

mod builder;
mod declarations;
mod diagnostic;
mod entries;
mod expressions;
mod format;
mod loops;
mod measures;
mod nesting;
mod parse;
mod properties;
mod stray;
pub mod text;
mod transitions;
pub mod tree;
mod words;

pub use diagnostic::{Diagnostic, Hint, Severity, Span, closest};
pub use format::essence;
pub use format::format;
pub use measures::MARGIN;
pub use parse::{parse_expressions, parse_file, parse_question};
pub use properties::PRECISIONS;
pub use stray::{DECLARATIONS, TRIGGERS};
pub use words::{is_name, is_reserved};

/// The largest file that is read, in bytes.
pub const MAX_FILE_SIZE: usize = 16 << 20;
