//! One type for each kernel. It lists the kernel's outputs and takes them apart again, so that its callers
//! see only names.
//!
//! Kernels are made in two passes. All their expressions are built first, so that the slow parts can be
//! found and given slots (`precomputed`). Then each is compiled, and reads those parts from their slots.

pub mod compiler;
pub mod events;
pub mod flow;
pub mod guards;
pub mod hazard;
pub mod instant;
pub mod jacobian;
pub mod margins;
pub mod numbers;
pub mod own_guards;
pub mod precomputed;
pub mod property;
pub mod sheet;
pub mod step_rule;
pub mod surfaces;
pub mod survey;
pub mod thresholds;
