//! What is due at one instant: the guards that can force a jump or serve a broken invariant, and the
//! invariants themselves.

use super::compiler::Compiler;
use crate::machine::{Inputs, LaneKernel};
use crate::rewrite::segments::InstantConditions;
use crate::wide::Flags;
use hybc_ir::{Expr, Model};

pub struct InstantKernel {
    kernel: LaneKernel,
    transitions: usize,
    invariants: usize,
}

pub struct InstantValues<'a> {
    /// By transition.
    pub enabled: Flags<'a>,
    pub undefined: Flags<'a>,
    /// By invariant.
    pub broken: Flags<'a>,
    pub meaningless: Flags<'a>,
}

impl InstantKernel {
    pub fn outputs(
        InstantConditions { enabled, undefined, broken, meaningless, .. }: &InstantConditions,
    ) -> Vec<Expr> {
        [&enabled[..], undefined, broken, meaningless].concat()
    }

    pub fn compile(compiler: &Compiler, model: &Model, outputs: &[Expr]) -> Self {
        Self {
            kernel: compiler.for_one_lane("instant", outputs),
            transitions: model.transitions.len(),
            invariants: model.invariants.len(),
        }
    }

    pub fn at<'a>(&self, point: Inputs<'a>) -> InstantValues<'a> {
        let mut outputs = point.run(&self.kernel);
        InstantValues {
            enabled: outputs.flags(self.transitions),
            undefined: outputs.flags(self.transitions),
            broken: outputs.flags(self.invariants),
            meaningless: outputs.flags(self.invariants),
        }
    }
}
