//! The *survey* bounds the guards and the events over the whole arcs of all lanes at once. On most arcs it
//! shows that nothing can happen, and no lane needs attention of its own.

use super::compiler::{Compiler, WatchOutputs};
use super::guards::Candidates;
use super::own_guards::OwnGuardOutputs;
use crate::arcs::WholeArcs;
use crate::machine::{BlockKernel, Outputs};
use crate::wide::{Flags, Wide, lanes_with_bits};
use hybc_ir::Model;

pub struct SurveyKernel {
    kernel: BlockKernel,
    /// The number of transitions, or 0 if none is stochastic.
    guards: usize,
    has_events: bool,
    /// The number of automata that switch independently.
    independent: usize,
}

/// What may happen on one arc.
#[derive(Clone, Copy)]
pub struct Prospects {
    pub candidates: Candidates,
    pub may_have_event: bool,
}

impl SurveyKernel {
    pub fn compile(
        compiler: &Compiler,
        model: &Model,
        guards: Option<&WatchOutputs>,
        events: Option<&WatchOutputs>,
        own_guards: &OwnGuardOutputs,
    ) -> Self {
        let outputs: Vec<_> = guards
            .iter()
            .chain(&events)
            .flat_map(|watch| &watch.bounds)
            .chain(&own_guards.survey)
            .copied()
            .collect();
        Self {
            kernel: compiler.for_all_lanes("survey", &outputs),
            guards: guards.map_or(0, |_| model.transitions.len()),
            has_events: events.is_some(),
            independent: own_guards.automata(),
        }
    }

    /// For an arc that has not been surveyed.
    pub fn anything(&self) -> Prospects {
        let candidates = if self.guards > 0 { Candidates::Several } else { Candidates::None };
        Prospects { candidates, may_have_event: self.has_events }
    }
}

/// The findings of the last survey.
pub struct Survey<'a> {
    kernel: &'a SurveyKernel,
    outputs: Vec<Wide>,
}

impl<'a> Survey<'a> {
    pub fn new(kernel: &'a SurveyKernel) -> Self {
        Self {
            kernel,
            outputs: vec![
                Wide::ZERO;
                kernel.guards.div_ceil(64)
                    + usize::from(kernel.has_events)
                    + kernel.independent.div_ceil(64)
            ],
        }
    }

    /// Gives the lanes on whose arc something may happen.
    #[inline(always)]
    pub fn run(&mut self, arcs: &mut WholeArcs) -> u64 {
        self.kernel.kernel.run(arcs.machine, &mut self.outputs);
        lanes_with_bits(&self.outputs)
    }

    #[inline(always)]
    pub fn prospects(&self, lane: usize) -> Prospects {
        let mut outputs = Outputs::new(&self.outputs, lane);
        Prospects {
            candidates: Candidates::among(outputs.flags(self.kernel.guards)),
            may_have_event: self.kernel.has_events && outputs.condition(),
        }
    }

    /// The automata that may switch independently, by their position among those that do so.
    #[inline(always)]
    pub fn independent(&self, lane: usize) -> Flags<'_> {
        Flags::new(&self.outputs[self.outputs.len() - self.kernel.independent.div_ceil(64)..], lane)
    }
}
