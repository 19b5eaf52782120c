//! Passes from a model's expressions to those that are compiled. They know nothing of how kernels run.

pub mod bounding;
pub mod conditions;
mod edges;
pub mod gaps;
pub mod hazards;
pub mod linear;
pub mod modes;
pub mod motion;
pub mod needs;
pub mod same_instant;
pub mod segments;
pub mod sliding;
pub mod speed;
mod surfaces;
pub mod ties;
pub mod timetable;
pub mod twins;
mod zeros;
