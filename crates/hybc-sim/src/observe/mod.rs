//! What watches a trajectory: for a verdict, for a number, or to record it. Knows nothing of triggers.

mod columns;
mod combination;
mod formula;
mod glimpse;
mod integral;
mod margin;
mod measure;
mod mode_log;
mod observer;
mod property;
mod pursuer;
mod quarry;
mod recorder;
mod rivalry;
mod spells;
mod summary;
mod tracer;
mod trail;
mod transcript;
mod turns;

pub use columns::Columns;
pub use glimpse::{Glimpse, Glimpser};
pub use mode_log::ModeLog;
pub use observer::{Answer, MAX_OBSERVERS, Observer};
pub use property::{PropertyCode, PropertyObserver};
pub use pursuer::{Approach, Pursuer};
pub use quarry::{ForkCode, Guide, PursuitCode, Quarry, Target};
pub use recorder::{Recorder, Rows};
pub use rivalry::{RivalCounter, Rivalry};
pub use tracer::{Occasion, Regular, Tracer};
pub use trail::Peak;
pub use transcript::{Transcriber, Transcript};
