//! Passes from a model's expressions to those that are compiled. They know nothing of how kernels run.

pub mod gaps;
pub mod inputs;
pub mod modes;
pub mod near_zero;
pub mod segments;
pub mod speed;
