//! The grammar of `.hyb`, in a crate of its own so that `hyb.pest` survives `cargo package`.
//!
//! Internal to hybc: no stable interface.

#[derive(pest_derive::Parser)]
#[grammar = "hyb.pest"]
pub struct HybParser;
