//! What is due at one instant: the guards that can force a jump or serve a broken invariant, and the
//! invariants themselves.

use super::compiler::Compiler;
use crate::machine::{Inputs, LaneKernel};
use crate::rewrite::conditions::InstantConditions;
use crate::rewrite::timetable::Phase;
use crate::wide::Flags;
use hybc_ir::{Expr, Graph, Model};

pub struct InstantKernel {
    within: LaneKernel,
    /// None if it is the same.
    at_start: Option<LaneKernel>,
    transitions: usize,
    invariants: usize,
}

/// The expressions behind an [`InstantKernel`].
pub struct InstantOutputs {
    pub within: Vec<Expr>,
    pub at_start: Vec<Expr>,
}

pub struct InstantValues<'a> {
    /// By transition.
    pub enabled: Flags<'a>,
    pub undefined: Flags<'a>,
    pub turned: Flags<'a>,
    /// By invariant.
    pub broken: Flags<'a>,
    pub meaningless: Flags<'a>,
}

impl InstantKernel {
    pub fn outputs(
        graph: &mut Graph,
        within: &InstantConditions,
        at_start: &InstantConditions,
    ) -> InstantOutputs {
        let [within, at_start] =
            [within, at_start].map(|conditions| conditions.lists().map(|list| graph.pack(list)).concat());
        InstantOutputs { within, at_start }
    }

    pub fn compile(
        compiler: &Compiler,
        model: &Model,
        InstantOutputs { within, at_start }: &InstantOutputs,
    ) -> Self {
        Self {
            within: compiler.for_one_lane("instant", within),
            at_start: (at_start != within).then(|| compiler.for_one_lane("instant_at_start", at_start)),
            transitions: model.transitions.len(),
            invariants: model.invariants.len(),
        }
    }

    pub fn at<'a>(&self, point: Inputs<'a>, phase: Phase) -> InstantValues<'a> {
        let mut outputs =
            point.run(self.at_start.as_ref().filter(|_| phase == Phase::AtStart).unwrap_or(&self.within));
        InstantValues {
            enabled: outputs.flags(self.transitions),
            undefined: outputs.flags(self.transitions),
            turned: outputs.flags(self.transitions),
            broken: outputs.flags(self.invariants),
            meaningless: outputs.flags(self.invariants),
        }
    }
}
