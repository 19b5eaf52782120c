//! Finds the doubts about a result that come from its setup, its counts, and a closer look at a few samples.
//! `Warning` words them.

use crate::Progress;
use crate::job::{Asked, Job};
use hybc_ir::{Grid, Law, Model, Query, Scope, Setup, Summary, Symbol, Window};
use hybc_report::{Switch, Warning};
use hybc_sim::{Glimpse, PropertyObserver, Rivalry};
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
/// How many of a property's measures get such a look.
const MOST_MEASURES: usize = 8;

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

pub fn not_spread(model: &Model, setup: &Setup) -> Option<Warning> {
    let names = setup.held_back.iter().map(|index| &model.parameters[*index]);
    let first = names.clone().next()?.clone();
    Some(Warning::NotSpread { names: hybc_lower::listed(names), first })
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
    let samples = match (tally.goal, &tally.conclusion) {
        (Goal::AlmostSure, Some(Conclusion::Violated)) => tally.samples - 1..tally.samples,
        _ => first_samples(job, tally),
    };
    let (plan, code) = (job.plan(), job.loaded.property_code(query.property));
    let mut measures =
        job.loaded.model.properties[query.property].measures.iter().enumerate().take(MOST_MEASURES);
    measures.find_map(|(index, measure)| {
        let found =
            hybc_sim::glimpses(&plan, code, query, index, samples.clone(), &|| !progress.is_cancelled());
        let Glimpse { atom, truth, time } =
            found.into_iter().min_by(|one, other| one.time.total_cmp(&other.time))?;
        Some(Warning::BetweenObservations {
            condition: job.loaded.quote_bare(measure.readings()[atom].place),
            truth,
            time,
        })
    })
}

fn first_samples(job: &Job, tally: &Tally) -> Range<u64> {
    0..tally.samples.min(if job.setup.is_random(&job.loaded.model) { FIRST_LOOK } else { 1 })
}

/// An extreme, a count or the like that closer observations would change.
pub fn missed_peak(job: &Job, Asked { query, tally, .. }: &Asked, progress: &Progress) -> Option<Warning> {
    const FINER: u64 = 16;
    let (plan, code, grid) = (job.plan(), job.loaded.property_code(query.property), job.setup.grid);
    let measures = &job.loaded.model.properties[query.property].measures;
    query.scopes.iter().enumerate().take(MOST_MEASURES).find_map(|(index, scope)| {
        let &Scope::Observations(summary, Window { from, to }) = scope else { return None };
        if summary == Summary::Last {
            return None;
        }
        let values = |factor: u64| {
            let scope = Scope::Observations(summary, Window { from: factor * from, to: factor * to });
            let query = Query { scopes: vec![scope; query.scopes.len()], ..query.clone() };
            let grid = if factor == 1 { grid } else { Grid::new(grid.step() / factor as f64) };
            let value = |sample| {
                let observer = PropertyObserver::of_measure(code, &query, index, grid);
                hybc_sim::measured(&plan, observer, sample, &|| !progress.is_cancelled())
            };
            first_samples(job, tally).map(value).collect::<Option<Vec<_>>>()
        };
        let [seen, between] = [values(1)?, values(FINER)?];
        let measure = job.loaded.quote(measures[index].place());
        let pairs = || seen.iter().copied().zip(between.iter().copied());
        if pairs().any(|(seen, between)| seen.is_infinite() && between.is_finite()) {
            return Some(Warning::InfiniteByStep { measure });
        }
        let (seen, between): (Vec<_>, Vec<_>) = pairs().filter(|(_, between)| between.is_finite()).unzip();
        let count = seen.len() as f64;
        let size =
            [&seen, &between].map(|values| values.iter().map(|value| value.abs()).sum::<f64>() / count);
        let [seen, between] = [seen, between].map(|values| values.iter().sum::<f64>() / count);
        let is_extreme = matches!(summary, Summary::Maximum | Summary::Minimum);
        let size = if is_extreme { seen.abs().max(between.abs()) } else { size[0].max(size[1]) };
        ((seen - between).abs() > MISSED_SHARE * size).then_some(match is_extreme {
            true => Warning::MissedPeak { seen, between },
            false => Warning::TooFewObservations { measure, seen, between },
        })
    })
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
