//! What all the trajectories of a run have in common, and how each of them starts.

use crate::dynamics::Dynamics;
use crate::failure::{Failure, Problem};
use crate::firing::signals;
use crate::kernels::numbers::{Numbers, NumbersCompiler, take_arguments};
use crate::machine::{Block, Inputs, Machine};
use crate::random::Keys;
use crate::rewrite::twins;
use crate::script::{Prompter, Purpose, Script};
use crate::state::{AtStart, State};
use crate::wide::LANES;
use hybc_ir::{Arguments, Assignment, Expr, Objection, Place, Setup, Symbol, Table, Varied};
use std::borrow::Cow;

/// Compiled dynamics in one scenario, with a seed. All the samplers of a run share one.
pub struct Plan<'a> {
    pub(crate) dynamics: &'a Dynamics,
    pub setup: &'a Setup,
    seed: u64,
    /// If there is one, every sample follows it.
    script: Option<&'a Script>,
    /// Whether a trajectory may ask for the same draw again later.
    pub(crate) repeats_draws: bool,
    /// The arguments of each of the setup's draws.
    draws: Vec<Numbers>,
    first_pieces: Vec<i64>,
    has_random_parameters: bool,
}

impl<'a> Plan<'a> {
    pub fn new(dynamics: &'a Dynamics, setup: &'a Setup, seed: u64) -> Self {
        let Dynamics { model, layout, .. } = dynamics;
        let constants = &Default::default();
        let mut compiler =
            NumbersCompiler { model, graph: Cow::Borrowed(&model.graph), layout: *layout, constants };
        let draw = |entry: &Assignment| compiler.arguments(&[*entry]);
        Self {
            dynamics,
            setup,
            seed,
            script: None,
            repeats_draws: model.transitions.iter().any(|own| own.is_probed())
                || dynamics.jumps.hazard.is_some(),
            draws: setup.draws.iter().map(draw).collect(),
            first_pieces: setup.signals.iter().map(Table::first_piece).collect(),
            has_random_parameters: setup.parameters.iter().any(|value| value.is_nan()),
        }
    }

    pub fn following(self, script: Option<&'a Script>) -> Self {
        Self { script, ..self }
    }

    pub(crate) fn prompter(&self, script: Script) -> Prompter {
        Prompter::new(script.into(), self.repeats_draws, Vec::new())
    }

    #[inline]
    pub(crate) fn keys(&self, sample: u64) -> Keys {
        match self.script {
            Some(script) => Keys::scripted(self.prompter(script.clone())),
            None => Keys::new(self.seed, sample),
        }
    }

    pub fn is_random(&self) -> bool {
        self.setup.is_random(&self.dynamics.model)
    }

    /// How many trajectories a sampler runs at once.
    pub fn lanes(&self) -> usize {
        if self.dynamics.needs_solver() { LANES } else { 1 }
    }

    /// A machine with the fixed parameters in every lane, and what follows from them.
    pub(crate) fn machine(&self) -> Machine {
        let Dynamics { layout, precomputed, .. } = self.dynamics;
        let mut machine = Machine::new(*layout, precomputed.contents.len());
        for (index, value) in self.setup.parameters.iter().enumerate() {
            machine.set(layout.slot(Symbol::Parameter(index as u32)), 0, *value);
        }
        precomputed.start_trajectory(Inputs::filled(&mut machine, 0));
        let mut first_lane = Vec::new();
        machine.save(0, &mut first_lane);
        (1..LANES).for_each(|lane| machine.load(lane, &first_lane));
        machine
    }

    /// Gives a lane its state at time 0, before any jump, with the flowing variables in the machine's point. `draw`
    /// gives a random entry its value, from its arguments. `numbers` is scratch space.
    pub(crate) fn start(
        &self,
        mut state: AtStart,
        keys: &Keys,
        numbers: &mut Vec<f64>,
        mut draw: impl FnMut(&Assignment, Arguments<f64>) -> Result<f64, Objection>,
    ) -> Result<(), Box<Failure>> {
        let Dynamics { model, layout, precomputed, .. } = self.dynamics;
        state.machine.begin(state.lane);
        precomputed.touch_all(state.machine);
        if let Some(caution) = self.dynamics.ties.caution {
            state.slots().set(layout.slot(caution), twins::caution(self.setup.solver));
        }
        state.machine.block(Block::Point).state[model.equations.len()..]
            .iter_mut()
            .for_each(|own| own[state.lane] = 0.0);
        for (index, automaton) in model.automata.iter().enumerate() {
            state.slots().set(layout.slot(Symbol::Mode(index as u32)), automaton.initial as f64);
        }
        self.setup.fixed.iter().for_each(|(symbol, value)| state.slots().set(layout.slot(*symbol), *value));
        signals::start(state.slots(), layout, &self.setup.signals, &self.first_pieces);
        for Varied { target, law, arguments } in self.setup.varied.iter().copied() {
            let entry = &Assignment { target, law, arguments: [Expr::ZERO; _], place: Place::default() };
            let value = draw(entry, arguments).map_err(|objection| {
                state.slots().failure(model, 0.0, Problem::assignment(entry, objection, None))
            })?;
            state.slots().set(layout.slot(target), value);
        }
        for (entry, arguments) in self.setup.draws.iter().zip(&self.draws) {
            let within = |position, law, arguments| {
                let name = keys.start(entry.target, 0).within_expression(position);
                keys.draw(name, 0.0, Purpose::Start(entry.target), law, arguments)
            };
            let inner = arguments.evaluate(&mut state, 0.0, within, numbers);
            let value = draw(entry, take_arguments(entry.law, &mut numbers.iter().copied())).map_err(
                |objection| state.slots().failure(model, 0.0, Problem::assignment(entry, objection, inner)),
            )?;
            state.slots().set(layout.slot(entry.target), value);
        }
        if self.has_random_parameters {
            precomputed.start_trajectory(state.slots());
        }
        Ok(())
    }
}
