//! Turns a finished tally into a result.

use crate::figure::Moment;
use crate::flag_values::written_spreads;
use crate::job::{Asked, Job};
use crate::reasons::Explanation;
use crate::{Progress, chart, distribution, failures, figure, replay, warnings};
use hybc_ir::{Answer, Assignment, Model, Solver, Symbol};
use hybc_report::{Counterexample, Kind, Method, Reason, Record, Setting, Settings, Verdict, Warning, tidy};
use hybc_sim::Plan;
use hybc_smc::{Conclusion, Goal, Tally};
use std::collections::BTreeMap;

/// How much is found out about a result. Each level costs some more trajectories.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Detail {
    Verdicts,
    Reasons,
    Figures,
    /// Also the pictures of estimates, for which a probability is sampled again.
    Charts,
}

/// None while the question is open.
pub fn record(job: &Job, asked: &Asked, detail: Detail, progress: &Progress) -> Option<Record> {
    let Job { loaded, overrides, setup, .. } = job;
    let Asked { query, tally, .. } = asked;
    let model = &loaded.model;
    let property = &model.properties[query.property];
    let conclusion = tally.conclusion.as_ref()?;
    let last_sample = tally.samples.saturating_sub(1);
    let verdict = match conclusion {
        Conclusion::Holds => Verdict::Holds,
        Conclusion::Violated => Verdict::Violated,
        Conclusion::Estimated => Verdict::Estimated,
        Conclusion::Failed(_) | Conclusion::OutOfSamples | Conclusion::Infinite | Conclusion::Rare => {
            Verdict::Undecided
        }
    };
    let expected = property
        .expectations
        .iter()
        .find(|line| overrides.is_as_written() && line.scenario == overrides.scenario)
        .map(|line| line.answer);
    let counterexample = (tally.goal == Goal::AlmostSure && verdict == Verdict::Violated)
        .then_some(Counterexample { sample: last_sample });
    let failure = match conclusion {
        Conclusion::Failed(failure) => Some(failures::describe(loaded, last_sample, failure)),
        _ => None,
    };
    let mut warnings = asked.warnings.clone();
    if failure.is_none() && !setup.is_random(model) {
        warnings.push(Warning::NothingRandom);
    }
    warnings.extend(warnings::coarse_step(model, setup, tally));
    warnings.extend(warnings::not_spread(model, setup));
    warnings.extend(warnings::tiny_start(model, setup));
    if detail >= Detail::Reasons && verdict != Verdict::Undecided {
        warnings.extend(warnings::between_observations(job, asked, progress));
        warnings.extend(warnings::missed_peak(job, asked, progress));
        warnings.extend(warnings::displaced(job, query, progress));
    }
    let mut marks = Vec::new();
    let has_trajectory = counterexample.is_some() || failure.is_some();
    let reason = match conclusion {
        Conclusion::OutOfSamples => {
            Some(Reason::OutOfSamples { samples: tally.samples, planned: tally.planned })
        }
        Conclusion::Infinite => Some(Reason::Infinite { infinite: tally.infinite, samples: tally.samples }),
        Conclusion::Violated if counterexample.is_none() => {
            Some(Reason::MissedThreshold { satisfied: tally.satisfied, samples: tally.samples })
        }
        Conclusion::Violated if detail >= Detail::Reasons => {
            Explanation::find(job, query, last_sample, progress).map(|explanation| {
                warnings.extend(explanation.warning);
                marks.extend(explanation.marks);
                explanation.reason
            })
        }
        _ => failure.clone().map(Reason::Failed),
    };
    let moment = failure.as_ref().map_or(Moment::Decided(&marks), |failure| Moment::Failed(failure.time));
    let mut record = Record {
        kind: match tally.goal {
            Goal::AlmostSure => Kind::AlmostSure,
            Goal::Threshold { .. } => Kind::Threshold,
            Goal::Probability => Kind::Probability,
            Goal::Mean => Kind::Expectation,
            Goal::Distribution => Kind::Distribution,
        },
        verdict,
        samples: tally.samples,
        satisfied: (!tally.goal.is_of_numbers()).then_some(tally.satisfied),
        estimate: tally.estimate(),
        std_dev: tally.std_dev(),
        interval: tally.interval(),
        figure: (has_trajectory && detail >= Detail::Figures)
            .then(|| figure::draw(job, query, last_sample, moment, progress))
            .flatten()
            .map(|picture| picture.svg()),
        // No flag can give a distribution whose arguments are parameters.
        replay: (has_trajectory && overrides.redefined.is_empty())
            .then(|| replay::command(job, asked, last_sample)),
        drawn: has_trajectory.then(|| drawn(&job.plan(), model, &query.avoided, last_sample)),
        duration: job.duration / job.questions.len() as u32,
        counterexample,
        failure,
        warnings,
        expected: expected.map(|answer| answer.to_string()),
        reason,
        quantiles: distribution::quantiles(asked),
        infinite: (tally.goal.is_of_numbers() && !has_trajectory)
            .then(|| tally.infinite as f64 / tally.samples as f64),
        extremes: (detail >= Detail::Reasons).then(|| distribution::extremes(job, asked)).flatten(),
        ..heading(job, asked)
    };
    if let Some(rare) = &asked.rare {
        rare.amend(job, asked, &mut record);
    }
    record.as_expected = is_as_expected(expected, &record);
    let has_chart = detail == Detail::Charts && record.method == Method::Sampling;
    Some(Record { chart: has_chart.then(|| chart::draw(job, asked, &record, progress)).flatten(), ..record })
}

/// What was asked, with no answer.
pub fn heading(job: &Job, asked: &Asked) -> Record {
    let model = &job.loaded.model;
    let property = &model.properties[asked.query.property];
    Record {
        file: job.loaded.name().to_owned(),
        property: property.name.clone(),
        formula: job.loaded.quote(property.place),
        scenario: model.scenario_name(&job.overrides.scenario),
        set: changes(job),
        settings: settings(job, asked),
        ..Record::default()
    }
}

pub fn drawn(plan: &Plan, model: &Model, avoided: &[(Symbol, f64)], sample: u64) -> BTreeMap<String, f64> {
    hybc_sim::drawn(plan, avoided, sample)
        .into_iter()
        .map(|(symbol, value)| (model.symbol_name(symbol), value))
        .collect()
}

fn is_as_expected(expected: Option<Answer>, &Record { verdict, estimate, .. }: &Record) -> bool {
    match expected {
        _ if verdict == Verdict::Undecided => false,
        Some(Answer::Truth(holds)) => holds == (verdict == Verdict::Holds),
        // The last term forgives the rounding of an estimate that lies exactly on the edge.
        Some(Answer::Near { value, tolerance }) => {
            estimate.is_some_and(|estimate| (estimate - value).abs() <= tolerance + 1e-15 * value.abs())
        }
        None => verdict != Verdict::Violated,
    }
}

fn changes(job: &Job) -> BTreeMap<String, Setting> {
    let model = &job.loaded.model;
    let written =
        |own: &Assignment| (model.symbol_name(own.target), Setting::Written(job.loaded.definition(own)));
    let given = job.sampling.giving(&job.overrides, model).set;
    given.into_iter().chain(job.overrides.redefined.iter().map(written)).collect()
}

fn settings(job: &Job, Asked { query, tally: Tally { statistics, needed, .. }, .. }: &Asked) -> Settings {
    let Solver { relative_tolerance, absolute_tolerance, max_step, .. } = job.setup.solver;
    let model = &job.loaded.model;
    let read = model.graph.flowing_variables(&job.loaded.readings(Some(query.property)));
    let resolved = read
        .into_iter()
        .map(|variable| {
            (model.symbol_name(Symbol::Flowing(variable as u32)), job.setup.resolutions[variable])
        })
        .filter(|(_, size)| size.is_finite() && absolute_tolerance.is_none());
    Settings {
        step: job.setup.grid.step(),
        probes: job.setup.probes,
        rtol: relative_tolerance,
        atol: absolute_tolerance.unwrap_or_else(|| tidy(Solver::OWN_SCALE * relative_tolerance)),
        own_scales: absolute_tolerance.is_none(),
        resolved: resolved.collect(),
        max_step,
        tightened: job.tightenings > 0,
        delta: statistics.delta,
        alpha: statistics.alpha,
        beta: statistics.beta,
        epsilon: statistics.epsilon,
        precision: needed.and(statistics.precision),
        backend: job.loaded.backend().name(),
        spread: written_spreads(&job.overrides.spreads),
    }
}
