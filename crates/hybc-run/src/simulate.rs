//! Single trajectories, as rows of values.

use crate::opinion::{Consultation, FIRST_SAMPLES, Reading, Subject, tightenings};
use crate::{Error, Loaded, Progress, Sampling, failures, replay, warnings};
use hybc_ir::{Grid, Setup, Symbol};
use hybc_lower::{Findings, MAX_HORIZON, Overrides};
use hybc_report::plot::COLUMNS;
use hybc_report::{Exact, Failure, Warning};
use hybc_sim::{Columns, Effort, ModeLog, Occasion, Plan, Recorder, Regular, Rows, Sampler, Script, Tracer};
use std::collections::BTreeMap;
use std::ops::ControlFlow;

#[derive(Clone)]
pub struct Column<'a> {
    pub name: String,
    /// For a mode's column, the name behind each value.
    pub modes: Option<&'a [String]>,
}

/// Which trajectories are wanted.
#[derive(Clone, Copy)]
pub struct Samples {
    /// The number of the first, if one was asked for by number.
    pub replayed: Option<u64>,
    pub count: u64,
}

pub struct Simulation<'a> {
    pub loaded: &'a Loaded,
    pub setup: Setup,
    pub columns: Vec<Column<'a>>,
    /// The output times are its points 0 to `last`.
    pub grid: Grid,
    pub last: u64,
    seed: u64,
    /// A witness's, which every sample follows.
    script: Option<Script>,
    overrides: Overrides,
    property: Option<usize>,
    subject: Subject,
    avoided: Vec<(Symbol, f64)>,
}

impl<'a> Simulation<'a> {
    /// Records the model's `columns` if it was loaded with any, and else its modes and variables.
    /// The trajectories are those that a check of `property` would see.
    pub fn new(
        loaded: &'a Loaded,
        overrides: &Overrides,
        property: Option<usize>,
        seed: u64,
        until: f64,
        every: Option<f64>,
    ) -> Result<Self, Error> {
        let model = &loaded.model;
        let setup = loaded.setup_for(overrides, property)?;
        let avoided_by = |property| {
            let mut findings = Findings::default();
            let query = hybc_lower::query(model, &setup, property, &mut findings);
            query.map(|query| query.avoided).ok_or_else(|| loaded.error(findings.diagnostics))
        };
        let avoided = property.map_or(Ok(Vec::new()), avoided_by)?;
        let every = every.unwrap_or(setup.grid.step());
        if !(0.0..=f64::MAX).contains(&until) {
            return Err(Error::new(
                format!("`until` cannot be {}", Exact(until)),
                "it must be zero or a positive time",
            ));
        }
        if !(1e-100..1e100).contains(&every) {
            return Err(Error::new(
                format!("`every` cannot be {}", Exact(every)),
                "it must be a positive time, from 1e-100 to 1e100",
            ));
        }
        let grid = Grid::new(every);
        if grid.steps_in(until).max(setup.grid.steps_in(until)) > MAX_HORIZON as f64 {
            return Err(Error::new(
                "the horizon is more than 1,000,000,000 steps",
                "that is the limit: shorten `until`, or lengthen `step` and `every`",
            ));
        }
        let (columns, code): (Vec<_>, _) = if loaded.columns.is_empty() {
            let variables =
                model.variables.iter().map(|variable| Column { name: variable.name.clone(), modes: None });
            (
                modes(loaded).map(|(_, column)| column).chain(variables).collect(),
                Columns::state(loaded.dynamics()),
            )
        } else {
            let (columns, expressions): (_, Vec<_>) = loaded
                .columns
                .iter()
                .map(|column| {
                    let name = column.name.clone().unwrap_or_else(|| loaded.quote(column.value.place));
                    (Column { name, modes: None }, column.value.expr)
                })
                .unzip();
            (columns, Columns::of(loaded.dynamics(), &expressions))
        };
        let numbers = || columns.iter().enumerate().filter(|(_, column)| column.modes.is_none());
        let subject = Subject {
            columns: code,
            readings: numbers().map(|(index, _)| Reading::Value(index)).collect(),
            names: numbers().map(|(_, column)| column.name.clone()).collect(),
            is_all_rows: true,
            is_derived: false,
        };
        let last = grid.steps_in(until) as u64;
        Ok(Self {
            loaded,
            setup,
            columns,
            grid,
            last,
            seed,
            script: None,
            overrides: overrides.clone(),
            property,
            subject,
            avoided,
        })
    }

    /// The same times and samples with other overrides, which are in the terms of `shape`.
    pub(crate) fn again(&self, shape: &'a Loaded, overrides: &Overrides) -> Result<Self, Error> {
        let property =
            self.property.map(|property| shape.same_property(self.loaded, property)).transpose()?;
        let other = Self::new(
            shape,
            overrides,
            property,
            self.seed,
            self.grid.time(self.last),
            Some(self.grid.step()),
        )?;
        Ok(other.following(self.script.clone()))
    }

    pub fn following(self, script: Option<Script>) -> Self {
        Self { avoided: if script.is_some() { Vec::new() } else { self.avoided }, script, ..self }
    }

    fn plan(&self) -> Plan<'_> {
        Plan::new(self.loaded.dynamics(), &self.setup, self.seed).following(self.script.as_ref())
    }

    pub(crate) fn scenario(&self) -> String {
        self.loaded.model.scenario_name(&self.overrides.scenario)
    }

    /// The modes, whether or not they are among its columns, and then its numbers.
    pub(crate) fn with_modes(&self) -> (Vec<Column<'a>>, Columns) {
        let loaded = self.loaded;
        if loaded.columns.is_empty() {
            return (self.columns.clone(), Columns::state(loaded.dynamics()));
        }
        let (symbols, modes): (Vec<_>, Vec<_>) = modes(loaded).unzip();
        let expressions = Vec::from_iter(loaded.columns.iter().map(|column| column.value.expr));
        (
            [modes, self.columns.clone()].concat(),
            Columns::after_symbols(loaded.dynamics(), &symbols, &expressions),
        )
    }

    /// Has the first of `samples` run by the cautious solver, and tightens the settings if it disagrees. A replay
    /// keeps its settings, since it is there to show what a check saw.
    pub fn seek_second_opinion(&mut self, samples: Samples, progress: &Progress) -> Option<Warning> {
        let Self { loaded, overrides, .. } = &*self;
        let first = samples.replayed.unwrap_or(0);
        let consulted: Vec<_> = (first..=u64::MAX).take(samples.count.min(FIRST_SAMPLES) as usize).collect();
        let end = [self.grid.time(self.last)];
        let unread = Default::default();
        let grid = if self.grid.step() < self.setup.grid.step() { self.grid } else { self.setup.grid };
        let consult = |setup: &Setup| {
            Consultation {
                dynamics: loaded.dynamics(),
                setup,
                seed: self.seed,
                script: self.script.as_ref(),
                grid,
                samples: &consulted,
                progress,
            }
            .run(&[&self.subject], end[0], |_| ModeLog::new(&end, &unread))
            .remove(0)
        };
        let disagreement = consult(&self.setup)?;
        let agreeing = tightenings(&loaded.model, &loaded.sources, overrides, &self.setup, end[0])
            .into_iter()
            .filter(|_| samples.replayed.is_none() && self.script.is_none())
            .map(|tighter| {
                (Setup { solver: tighter.applied_to(self.setup.solver), ..self.setup.clone() }, tighter)
            })
            .find(|(setup, _)| consult(setup).is_none());
        let Some((setup, tighter)) = agreeing else { return Some(disagreement.warning()) };
        self.setup = setup;
        let flags = replay::flags(&Sampling {
            rtol: tighter.relative_tolerance,
            atol: tighter.absolute_tolerance,
            max_step: tighter.max_step,
            ..Sampling::default()
        });
        Some(Warning::Tightened { quantity: disagreement.quantity, time: disagreement.time, flags })
    }

    pub fn warnings(&self) -> Vec<Warning> {
        Vec::from_iter(warnings::tiny_start(&self.loaded.model, &self.setup))
    }

    /// The random parameters and first values of a sample.
    pub fn drawn(&self, sample: u64) -> BTreeMap<String, f64> {
        crate::record::drawn(&self.plan(), &self.loaded.model, &self.avoided, sample)
    }

    /// Hands `take` the time and the values of each row, up to the end or a failure.
    pub fn run(
        &self,
        sample: u64,
        progress: &Progress,
        mut take: impl FnMut(f64, &[f64]) -> ControlFlow<()>,
    ) -> Result<Effort, Failure> {
        let plan = self.plan();
        let mut sampler = self.sampler(&plan, |rows| rows.iter().try_for_each(|(time, row)| take(time, row)));
        match sampler.run_alone(sample, &|| !progress.is_cancelled()).map(|outcome| outcome.value) {
            Some(Err(failure)) => Err(failures::describe(self.loaded, sample, &failure)),
            _ => Ok(sampler.effort()),
        }
    }

    /// Runs `count` samples side by side, on this thread, and gives their failures in order. `take` gets rows as they
    /// come. A sample that comes to its first row again has started afresh.
    pub fn run_together(
        &self,
        first: u64,
        count: u64,
        progress: &Progress,
        mut take: impl FnMut(Rows),
    ) -> Vec<Failure> {
        let (plan, mut failures) = (self.plan(), Vec::new());
        let mut sampler = self.sampler(&plan, |rows| {
            take(rows);
            if progress.is_cancelled() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let samples = (first..=u64::MAX).take(count as usize);
        sampler.run_samples(samples, &|| !progress.is_cancelled(), |_, sample, outcome| {
            failures
                .extend(outcome.value.err().map(|failure| failures::describe(self.loaded, sample, &failure)));
        });
        failures.sort_by_key(|failure| failure.sample);
        failures
    }

    /// The number of values in all rows of one sample, with their times.
    pub fn size(&self) -> u64 {
        (self.last + 1).saturating_mul(self.subject.columns.width() as u64)
    }

    fn sampler<'p, F: FnMut(Rows) -> ControlFlow<()>>(
        &'p self,
        plan: &'p Plan,
        take: F,
    ) -> Sampler<'p, Recorder<'p, F>> {
        Sampler::new(
            plan,
            vec![Recorder::new(&self.subject.columns, &self.avoided, self.grid, 0..=self.last, take)],
        )
    }

    /// Hands `take` the points that a picture needs of the same trajectory.
    pub(crate) fn trace(
        &self,
        columns: &Columns,
        sample: u64,
        progress: &Progress,
        mut take: impl FnMut(f64, Occasion, &[f64]),
    ) -> Result<(), Failure> {
        let plan = self.plan();
        let regular = Regular { grid: self.grid, parts: COLUMNS as u64, until: self.grid.time(self.last) };
        let tracer = Tracer::new(columns, &self.avoided, regular, |time, occasion, row: &[f64]| {
            take(time, occasion, row);
            if progress.is_cancelled() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let outcome = Sampler::new(&plan, vec![tracer]).run_alone(sample, &|| !progress.is_cancelled());
        match outcome.map(|outcome| outcome.value) {
            Some(Err(failure)) => Err(failures::describe(self.loaded, sample, &failure)),
            _ => Ok(()),
        }
    }
}

fn modes(loaded: &Loaded) -> impl Iterator<Item = (Symbol, Column<'_>)> {
    loaded.model.automata_with_modes().map(|(index, automaton)| {
        let symbol = Symbol::Mode(index as u32);
        (symbol, Column { name: loaded.model.symbol_name(symbol), modes: Some(&automaton.modes) })
    })
}
