//! Finds the doubts about a result that come from its setup, its counts, and a closer look at a few samples.
//! `Warning` words them.

use crate::Progress;
use crate::job::{Asked, Job};
use hybc_ir::{Grid, Law, Measure, Model, Query, Setup, Summary, Symbol, Window};
use hybc_report::{Switch, Warning};
use hybc_sim::{Glimpse, PropertyObserver, Rivalry, Sampler};
use hybc_smc::{Conclusion, Goal, Tally};
use std::ops::Range;

/// The step is called too coarse once this share of the switches has left another one due.
const OVERDUE_SHARE: f64 = 0.05;
/// The same for one automaton, of the switches that others have kept it from.
const DISPLACED_SHARE: f64 = 0.1;
/// The share by which an extreme between observations must pass the one that they see.
const MISSED_SHARE: f64 = 0.05;
/// How many samples are looked at between their observations, and for displaced switches. Only if those show
/// some are more looked at.
const FIRST_LOOK: u64 = 8;
const CLOSER_LOOK: u64 = 32;

pub fn coarse_step(model: &Model, setup: &Setup, tally: &Tally) -> Option<Warning> {
    let Tally { overdue, switches, .. } = *tally;
    if switches == 0 || (overdue as f64 / switches as f64) < OVERDUE_SHARE {
        return None;
    }
    let (commonest, _) = tally.overdue_pairs.iter().max_by_key(|(_, count)| **count)?;
    let [taken, due] = commonest.map(|index| {
        let transition = &model.transitions[index as usize];
        let name = |mode: Option<usize>| {
            mode.map_or("any mode".to_owned(), |mode| model.mode_name(transition.automaton, mode))
        };
        Switch { from: name(transition.from), to: name(transition.branches[0].to.or(transition.from)) }
    });
    Some(Warning::CoarseStep { step: setup.grid.step(), overdue, switches, taken, due })
}

/// The solver takes anything below its absolute tolerance for noise, as in a model in molar units.
pub fn tiny_start(model: &Model, setup: &Setup) -> Option<Warning> {
    let absolute_tolerance = setup.solver.absolute_tolerance?;
    let boxes = setup.draws.iter().filter(|draw| draw.law == Law::Box).filter_map(|draw| {
        let [low, high, ..] = draw.arguments.map(|end| model.graph.as_number(end));
        Some((draw.target, low?.abs().max(high?.abs())))
    });
    let is_tiny = |(symbol, value): &(Symbol, f64)| {
        matches!(symbol, Symbol::Flowing(_)) && *value != 0.0 && value.abs() <= 10.0 * absolute_tolerance
    };
    let (symbol, value) = setup.fixed.iter().copied().chain(boxes).find(is_tiny)?;
    Some(Warning::TinyStart { variable: model.symbol_name(symbol), value, absolute_tolerance })
}

pub fn between_observations(
    job: &Job,
    Asked { query, tally, .. }: &Asked,
    progress: &Progress,
) -> Option<Warning> {
    let formula = job.loaded.model.properties[query.property].question.formula()?;
    let samples = match (tally.goal, &tally.conclusion) {
        (Goal::AlmostSure, Some(Conclusion::Violated)) => tally.samples - 1..tally.samples,
        _ => first_samples(job, tally),
    };
    let found =
        hybc_sim::glimpses(&job.plan(), job.loaded.property_code(query.property), query, samples, &|| {
            !progress.is_cancelled()
        });
    let Glimpse { atom, truth, time } =
        found.into_iter().min_by(|one, other| one.time.total_cmp(&other.time))?;
    Some(Warning::BetweenObservations {
        condition: job.loaded.quote_bare(formula.atoms[atom].place),
        truth,
        time,
    })
}

fn first_samples(job: &Job, tally: &Tally) -> Range<u64> {
    0..tally.samples.min(if job.setup.is_random(&job.loaded.model) { FIRST_LOOK } else { 1 })
}

/// A maximum or a minimum that closer observations would change.
pub fn missed_peak(job: &Job, Asked { query, tally, .. }: &Asked, progress: &Progress) -> Option<Warning> {
    const FINER: u64 = 16;
    let Measure::Number(summary @ (Summary::Maximum | Summary::Minimum), window) = query.measure else {
        return None;
    };
    let closer = Query {
        measure: Measure::Number(summary, Window { from: FINER * window.from, to: FINER * window.to }),
        ..query.clone()
    };
    let (plan, code, grid) = (job.plan(), job.loaded.property_code(query.property), job.setup.grid);
    let mean = |query: &Query, grid| {
        let value = |sample| {
            let mut sampler = Sampler::new(&plan, vec![PropertyObserver::new(code, query, grid)]);
            sampler.run_alone(sample, &|| !progress.is_cancelled())?.value.ok()
        };
        Some(
            first_samples(job, tally).map(value).sum::<Option<f64>>()? / first_samples(job, tally).end as f64,
        )
    };
    let (seen, between) = (mean(query, grid)?, mean(&closer, Grid::new(grid.step() / FINER as f64))?);
    ((seen - between).abs() > MISSED_SHARE * seen.abs().max(between.abs()))
        .then_some(Warning::MissedPeak { seen, between })
}

/// For the automaton that has lost the greatest share.
pub fn displaced(job: &Job, query: &Query, progress: &Progress) -> Option<Warning> {
    let (model, grid) = (&job.loaded.model, job.setup.grid);
    let mut switching = model
        .transitions
        .iter()
        .filter(|transition| model.draws_in_common(transition))
        .map(|transition| transition.automaton);
    switching.next().filter(|first| switching.any(|other| other != *first))?;
    let worst = |samples| {
        let rivalries = hybc_sim::rivalries(&job.plan(), grid.time(query.horizon()), 0..samples, &|| {
            !progress.is_cancelled()
        });
        // One in eight trajectories could be chance.
        let shares = rivalries
            .into_iter()
            .enumerate()
            .filter(|(_, rivalry)| rivalry.displaced >= samples as f64 / 8.0);
        let shares = shares.map(|(automaton, Rivalry { taken, displaced, rival })| {
            (displaced / (displaced + taken as f64), automaton, rival)
        });
        shares.max_by(|one, other| one.0.total_cmp(&other.0)).filter(|(share, ..)| *share >= DISPLACED_SHARE)
    };
    worst(FIRST_LOOK / 2)?;
    let (share, automaton, rival) = worst(CLOSER_LOOK)?;
    let [automaton, rival] =
        [automaton, rival?].map(|automaton| model.symbol_name(Symbol::Mode(automaton as u32)));
    Some(Warning::Displaced { automaton, rival, share, step: grid.step() })
}
