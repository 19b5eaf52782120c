//! Runs chosen samples again, to learn more of them than their outcomes.

use crate::machine::Machine;
use crate::observe::{
    Columns, Glimpse, Glimpser, Observer, PropertyCode, PropertyObserver, RivalCounter, Rivalry, Transcriber,
    Transcript,
};
use crate::plan::Plan;
use crate::random::Keys;
use crate::redraw::{Audience, Avoided};
use crate::sampler::{Outcome, Sampler, Work};
use crate::script::{Draw, Script};
use crate::state::AtStart;
use hybc_ir::{Assignment, Grid, Part, Query, Scope, Symbol, Trace};
use std::cell::RefCell;
use std::ops::Range;

/// The truth of every part of a formula along one sample.
pub fn trace(
    plan: &Plan,
    code: &PropertyCode,
    query: &Query,
    sample: u64,
    wanted: &dyn Fn() -> bool,
) -> Option<Trace> {
    let observer = PropertyObserver::new(code, query, plan.setup.grid).tracing()?;
    let mut sampler = Sampler::new(plan, vec![observer]);
    sampler.run_alone(sample, wanted)?;
    sampler.into_observers().pop()?.into_trace()
}

/// The random parameters and `init` entries of one sample, as far as they can be drawn.
pub fn drawn(plan: &Plan, avoided: &[(Symbol, f64)], sample: u64) -> Vec<(Symbol, f64)> {
    drawn_by_each(plan, avoided, sample..=sample).flatten().collect()
}

pub fn drawn_by_each(
    plan: &Plan,
    avoided: &[(Symbol, f64)],
    samples: impl Iterator<Item = u64>,
) -> impl Iterator<Item = Vec<(Symbol, f64)>> {
    let avoided: Vec<_> = avoided
        .iter()
        .map(|(symbol, value)| Avoided { observer: 0, symbol: *symbol, value: *value })
        .collect();
    let mut machine = plan.machine();
    samples.map(move |sample| start(plan, &mut machine, &avoided, &plan.keys(sample)))
}

/// The draws that every trajectory starts with, as far as they can be made.
pub fn first_draws(plan: &Plan) -> Vec<Draw> {
    let keys = Keys::scripted(plan.prompter(Script::default()));
    start(plan, &mut plan.machine(), &[], &keys);
    keys.prompter.take_notes().draws
}

fn start(plan: &Plan, machine: &mut Machine, avoided: &[Avoided], keys: &Keys) -> Vec<(Symbol, f64)> {
    let mut audience = Audience { watching: 1, waiting: 0, trials: Some(Default::default()) };
    let mut drawn = Vec::new();
    let draw = |entry: &Assignment, arguments| {
        let value = audience.first_value(avoided, keys, entry, arguments)?;
        if plan.dynamics.model.is_drawn(entry) {
            drawn.push((entry.target, value));
        }
        Ok(value)
    };
    // A failure only ends the list.
    _ = plan.start(AtStart { machine, lane: 0 }, keys, &mut Vec::new(), draw);
    drawn
}

/// What an observer makes of one sample, unless that fails.
pub fn measured(
    plan: &Plan,
    observer: PropertyObserver,
    sample: u64,
    wanted: &dyn Fn() -> bool,
) -> Option<f64> {
    Sampler::new(plan, vec![observer]).run_alone(sample, wanted)?.value.ok()
}

/// What the conditions of one measure do between observations alone, in any of the `samples`.
pub fn glimpses(
    plan: &Plan,
    code: &PropertyCode,
    query: &Query,
    measure: usize,
    samples: Range<u64>,
    wanted: &dyn Fn() -> bool,
) -> Vec<Glimpse> {
    // What the other measures of a condition miss is what would make this formula hold.
    let formula = match query.scopes[measure] {
        Scope::Formula(ref formula) => formula.clone(),
        Scope::Observations(_, window) => vec![Part::Atom(0), Part::Eventually(window, 0)],
        Scope::Emissions { .. } => return Vec::new(),
    };
    let Some(atoms) = code.atoms(measure) else { return Vec::new() };
    let (found, grid, mut query) = (RefCell::default(), plan.setup.grid, query.clone());
    query.scopes[measure] = Scope::Formula(formula.clone());
    let inner = PropertyObserver::of_measure(code, &query, measure, grid);
    let observer = Glimpser::new(inner, &plan.dynamics.model, (atoms, &formula), grid, &found);
    Sampler::new(plan, vec![observer]).run_samples(samples, wanted, |_, _, _| {});
    found.take()
}

/// By automaton, over the `samples`.
pub fn rivalries(plan: &Plan, horizon: f64, samples: Range<u64>, wanted: &dyn Fn() -> bool) -> Vec<Rivalry> {
    let Some(guards) = &plan.dynamics.guards else { return Vec::new() };
    let mut sampler =
        Sampler::new(plan, vec![RivalCounter::new(&plan.dynamics.model, guards, plan.setup.grid, horizon)]);
    sampler.run_samples(samples, wanted, |_, _, _| {});
    sampler.into_observers().remove(0).rivalries
}

/// What to transcribe.
#[derive(Clone, Copy)]
pub struct Transcription<'a> {
    pub samples: &'a [u64],
    /// Where rows are taken.
    pub grid: Grid,
    /// A trajectory is given up after so many.
    pub most_steps: u64,
    pub wanted: &'a dyn Fn() -> bool,
}

impl Transcription<'_> {
    /// By observer and by sample. They are empty once they are no longer `wanted`.
    pub fn run<O: Observer>(self, plan: &Plan, observers: Vec<(O, &Columns)>) -> Vec<Vec<Transcript>> {
        let finished = RefCell::default();
        let transcripts = vec![vec![Transcript::default(); self.samples.len()]; observers.len()];
        let mut work = Collector { transcription: self, started: 0, finished: &finished, transcripts };
        let transcriber =
            |(inner, columns)| Transcriber::new(inner, columns, self.grid, self.most_steps, &finished);
        let mut sampler = Sampler::new(plan, observers.into_iter().map(transcriber).collect());
        sampler.run(&mut work);
        work.transcripts
            .iter_mut()
            .flatten()
            .for_each(|own| own.has_met_growth = sampler.effort().outgrown_steps > 0);
        work.transcripts
    }
}

struct Collector<'a> {
    transcription: Transcription<'a>,
    started: usize,
    finished: &'a RefCell<Transcript>,
    transcripts: Vec<Vec<Transcript>>,
}

impl Work for Collector<'_> {
    fn next(&mut self) -> Option<u64> {
        self.transcription.samples.get(self.started).copied().inspect(|_| self.started += 1)
    }

    fn wants(&self, _: usize, _: u64) -> bool {
        (self.transcription.wanted)()
    }

    fn report(&mut self, observer: usize, sample: u64, _: Outcome) {
        let position = self.transcription.samples.iter().position(|known| *known == sample);
        self.transcripts[observer][position.expect("only these samples run")] = self.finished.take();
    }
}
