//! A second opinion on every answer, against kinds of solver error that nothing else guards against.
//!
//! The first few samples, and any that settles a question alone, are run again by a cautious solver. If what
//! the property reads differs, the question is asked anew with tighter settings. If none agrees, it keeps its
//! own, and gets a warning.

mod caution;
mod compare;
mod consult;
mod subject;

pub use caution::{cautious, tightenings};
pub use compare::Reading;
pub use consult::{Consultation, Disagreement};
pub use subject::Subject;

use hybc_report::Warning;

/// How many of the first samples are run again.
pub const FIRST_SAMPLES: u64 = 4;

impl Disagreement {
    pub fn warning(&self) -> Warning {
        Warning::SolverDecides { quantity: self.quantity.clone(), time: self.time, sample: self.sample }
    }
}
