//! The start of a trajectory.

use super::{Course, Passage, Sampler};
use crate::compile::arguments;
use crate::lanes::{LANES, Wide, bits};
use crate::machine::Machine;
use crate::random::Keys;
use crate::{Dynamics, Observer, Problem};
use hybc_ir::{Assignment, Program, Setup, Symbol, Table};

/// Compiled dynamics in one scenario, with a seed. All the samplers of a run share one.
pub struct Plan<'a> {
    pub(crate) dynamics: &'a Dynamics,
    pub setup: &'a Setup,
    seed: u64,
    /// The arguments of each of the setup's draws.
    draws: Vec<Program>,
    first_pieces: Vec<i64>,
    has_random_parameters: bool,
}

impl<'a> Plan<'a> {
    pub fn new(dynamics: &'a Dynamics, setup: &'a Setup, seed: u64) -> Self {
        let (graph, mut scratch) = (&dynamics.model.graph, None);
        let program =
            |draw: &Assignment| match draw.arguments.iter().any(|argument| graph.is_partial(*argument)) {
                true => arguments(scratch.get_or_insert_with(|| graph.clone()), &dynamics.layout, &[*draw]),
                false => dynamics.layout.program(graph, &draw.arguments),
            };
        let has_random_parameters =
            setup.draws.iter().any(|draw| matches!(draw.target, Symbol::Parameter(_)));
        Self {
            dynamics,
            setup,
            seed,
            draws: setup.draws.iter().map(program).collect(),
            first_pieces: setup.signals.iter().map(Table::first_piece).collect(),
            has_random_parameters,
        }
    }

    /// A machine with all that its trajectories have in common.
    pub(super) fn machine(&self) -> Machine {
        let layout = self.dynamics.layout;
        let mut machine = Machine {
            layout,
            slots: vec![Wide::ZERO; self.dynamics.hoisted.end()],
            width: LANES,
            scratch: Vec::new(),
        };
        for (slot, value) in machine.slots[layout.parameters..].iter_mut().zip(&self.setup.parameters) {
            *slot = Wide::splat(*value);
        }
        machine.update(&*self.dynamics.constants, 0, layout.hoisted);
        machine.slots[layout.hoisted..].iter_mut().for_each(|slot| *slot = Wide::splat(slot[0]));
        machine
    }
}

impl<O: Observer> Sampler<'_, O> {
    pub(super) fn start(&mut self, lane: usize) -> Passage {
        let (plan, layout, own) = (self.plan, self.machine.layout, &mut self.lanes[lane]);
        (own.keys, own.course) = (Keys::new(plan.seed, own.sample), Course::default());
        bits(own.watching).for_each(|observer| self.observers[observer].begin(lane));
        self.solver.begin(lane);

        let slots = &mut self.machine.slots;
        slots[layout.time()][lane] = 0.0;
        for (slot, automaton) in slots[layout.modes..].iter_mut().zip(&self.dynamics.model.automata) {
            slot[lane] = automaton.initial as f64;
        }
        slots[layout.offsets..layout.signals].iter_mut().for_each(|offset| offset[lane] = 0.0);
        plan.setup.fixed.iter().for_each(|(symbol, value)| slots[layout.slot(*symbol)][lane] = *value);
        for (signal, first) in plan.first_pieces.iter().enumerate() {
            let [_, end, .., number] = layout.piece(signal);
            (slots[end][lane], slots[number][lane]) = (0.0, (first - 1) as f64);
        }
        self.update_signals(lane, 0.0);

        for (draw, program) in plan.setup.draws.iter().zip(&plan.draws) {
            let mut arguments = [0.0; 2];
            arguments
                .iter_mut()
                .zip(self.machine.interpret(program, lane))
                .for_each(|(argument, value)| *argument = value);
            let problem =
                |objection| Problem::Assignment { target: draw.target, place: draw.place, objection };
            let value = self
                .robust_draw(lane, draw, arguments)
                .map_err(|objection| self.failure(lane, 0.0, problem(objection)))?;
            self.machine.slots[layout.slot(draw.target)][lane] = value;
        }
        if plan.has_random_parameters {
            self.machine.update(&*self.dynamics.constants, lane, layout.hoisted);
        }
        self.solver
            .state
            .iter_mut()
            .zip(&self.machine.slots)
            .for_each(|(value, slot)| value[lane] = slot[lane]);
        self.settle(lane, 0.0)
    }
}
