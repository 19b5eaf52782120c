//! What all the trajectories of a run have in common, and how each of them starts.

use crate::dynamics::Dynamics;
use crate::failure::{Failure, Problem};
use crate::firing::signals;
use crate::kernels::assignments::Arguments;
use crate::lane::Lane;
use crate::machine::{Inputs, Machine};
use crate::wide::LANES;
use hybc_ir::{Assignment, Objection, Setup, Symbol, Table};
use std::borrow::Cow;

/// Compiled dynamics in one scenario, with a seed. All the samplers of a run share one.
pub struct Plan<'a> {
    pub(crate) dynamics: &'a Dynamics,
    pub setup: &'a Setup,
    pub(crate) seed: u64,
    /// One for each of the setup's draws.
    draws: Vec<Draw>,
    first_pieces: Vec<i64>,
    has_random_parameters: bool,
}

struct Draw {
    arguments: Arguments,
    /// The flowing variables that they read.
    reads: Vec<usize>,
}

impl<'a> Plan<'a> {
    pub fn new(dynamics: &'a Dynamics, setup: &'a Setup, seed: u64) -> Self {
        let mut graph = Cow::Borrowed(&dynamics.model.graph);
        let draw = |entry: &Assignment| Draw {
            arguments: Arguments::compile(&mut graph, &dynamics.model, &dynamics.layout, &[*entry]),
            reads: graph.flowing_variables(&entry.arguments),
        };
        Self {
            dynamics,
            setup,
            seed,
            draws: setup.draws.iter().map(draw).collect(),
            first_pieces: setup.signals.iter().map(Table::first_piece).collect(),
            has_random_parameters: setup.draws.iter().any(|draw| matches!(draw.target, Symbol::Parameter(_))),
        }
    }

    pub fn is_random(&self) -> bool {
        self.setup.is_random(&self.dynamics.model)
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

    /// Puts a lane at time 0, before any jump. `draw` gives a random entry its value, from its arguments.
    pub(crate) fn start(
        &self,
        lane: &mut Lane,
        mut draw: impl FnMut(&Assignment, [f64; 2]) -> Result<f64, Objection>,
    ) -> Result<(), Box<Failure>> {
        let Dynamics { model, jumps, precomputed, .. } = self.dynamics;
        lane.integrator.begin(lane.machine, lane.index);
        for (index, automaton) in model.automata.iter().enumerate() {
            lane.set(Symbol::Mode(index as u32), automaton.initial as f64);
        }
        for offset in jumps.gaps.iter().flat_map(|gaps| &gaps.offsets) {
            lane.machine.set(*offset, lane.index, 0.0);
        }
        self.setup.fixed.iter().for_each(|(symbol, value)| lane.set(*symbol, *value));
        signals::start(lane, &self.setup.signals, &self.first_pieces);
        for (entry, Draw { arguments, reads }) in self.setup.draws.iter().zip(&self.draws) {
            let arguments = arguments.at(lane.present_values(reads)).next().expect("there is one assignment");
            let value = draw(entry, arguments)
                .map_err(|objection| lane.failure(0.0, Problem::assignment(entry, objection)))?;
            lane.set(entry.target, value);
        }
        if self.has_random_parameters {
            precomputed.start_trajectory(lane.present_values(&[]));
        }
        Ok(())
    }
}
