//! What watches a trajectory: for a verdict, for a number, or to record it. Knows nothing of triggers.

mod formula;
mod mode_counter;
mod observer;
mod property;
mod recorder;
mod summary;
mod transcript;

pub use mode_counter::ModeCounter;
pub use observer::{Answer, MAX_OBSERVERS, Observer};
pub use property::{PropertyCode, PropertyObserver};
pub use recorder::{Columns, Recorder};
pub use transcript::{Transcriber, Transcript};
