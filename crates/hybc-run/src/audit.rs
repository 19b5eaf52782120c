//! Asks whether the answers depend on the method's settings: the probes, the step and the tolerance.
//!
//! Each property, and the share of trajectories in each mode at many times, is estimated again under
//! each finer setting. Half of α goes to the properties and half to the modes, and each half is divided
//! among its comparisons (Bonferroni).

use crate::{Detail, Error, Job, Loaded, Options, Progress, Request, Statistics, check};
use hybc_ir::Setup;
use hybc_lower::Overrides;
use hybc_report::{Exact, Record, Results, Verdict, Warning, rounded};
use hybc_smc::intervals::{counts_differ, means_differ};
use hybc_smc::{Goal, Tally, census};
use serde::Serialize;

/// Enough to tell a failure rate of one in a thousand from none.
const SAMPLES: u64 = 20_000;
/// Counting modes takes whole trajectories, which no verdict cuts short, so it gets fewer.
const SAMPLES_PER_COUNTED: u64 = 10;
const TIMES: u64 = 100;

#[derive(Clone, Debug, Default, Serialize)]
pub struct Audit {
    pub comparisons: Vec<Comparison>,
    /// Why the modes could not be counted.
    pub failure: Option<hybc_report::Failure>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Comparison {
    /// None for the distribution over modes, of which only the greatest difference is listed.
    pub property: Option<String>,
    pub mode: Option<String>,
    pub time: Option<f64>,
    /// `probes`, `step` or `tolerance`.
    pub setting: &'static str,
    pub change: String,
    pub before: f64,
    pub after: f64,
    /// Corrected for the number of comparisons.
    pub p_value: f64,
    pub significant: bool,
}

/// A setting, how it is changed, and all overrides with that change.
type Variant = (&'static str, String, Overrides);

fn variants(base: &Overrides, setup: &Setup) -> [Variant; 3] {
    let (probes, step) = ((10 * setup.probes).min(1_000_000), setup.grid.step() / 2.0);
    let [relative, absolute] =
        [(setup.relative_tolerance / 100.0).max(1e-14), setup.absolute_tolerance / 100.0]
            .map(|value| rounded(value, 12).parse().unwrap_or(value));
    let change = |from: f64, to: f64| format!("{} → {}", Exact(from), Exact(to));
    [
        (
            "probes",
            change(setup.probes.into(), probes.into()),
            Overrides { probes: Some(probes), ..base.clone() },
        ),
        ("step", change(setup.grid.step(), step), Overrides { step: Some(step), ..base.clone() }),
        (
            "tolerance",
            change(setup.relative_tolerance, relative),
            Overrides {
                relative_tolerance: Some(relative),
                absolute_tolerance: Some(absolute),
                ..base.clone()
            },
        ),
    ]
}

impl Loaded {
    /// `results` gets each property's four estimates: as given, and under each finer setting.
    pub fn audit(
        &self,
        properties: &[usize],
        options: &Options,
        progress: &Progress,
        results: &mut Results,
    ) -> Result<Audit, Error> {
        let base = options.overrides(&self.model)?;
        let variants = variants(&base, &self.setup(&base)?);
        let all: Vec<_> = [&base].into_iter().chain(variants.iter().map(|variant| &variant.2)).collect();
        let requests: Vec<_> = properties
            .iter()
            .flat_map(|property| {
                all.iter().map(|overrides| Request { property: *property, overrides: (*overrides).clone() })
            })
            .collect();
        let (mut jobs, samples) =
            (self.jobs(&requests, options)?, options.statistics.samples.unwrap_or(SAMPLES));
        for asked in jobs.iter_mut().flat_map(|job| &mut job.questions) {
            let goal = if asked.tally.goal == Goal::Mean { Goal::Mean } else { Goal::Probability };
            asked.tally = Tally::new(goal, Statistics { samples: Some(samples), ..options.statistics });
        }
        check(&mut jobs, Detail::Verdicts, progress, results);
        for record in &mut results.results {
            (record.expected, record.as_expected) = (None, record.verdict != Verdict::Undecided);
            // The audit is the answer to the warning that the step may be too coarse.
            record.warnings.retain(|warning| !matches!(warning, Warning::CoarseStep { .. }));
        }
        let (mut audit, alpha) = (Audit::default(), options.statistics.alpha);
        if results.interrupted {
            return Ok(audit);
        }
        for records in results.results.chunks(all.len()) {
            for (other, variant) in records[1..].iter().zip(&variants) {
                let difference = compare_estimates(&records[0], other)
                    .map(|found| comparison(variant, found, 3 * properties.len(), alpha));
                audit.comparisons.extend(
                    difference.map(|difference| Comparison {
                        property: Some(other.property.clone()),
                        ..difference
                    }),
                );
            }
        }
        audit.count_modes(&jobs, &variants, samples.div_ceil(SAMPLES_PER_COUNTED), alpha, progress);
        results.interrupted |= progress.is_cancelled();
        Ok(audit)
    }
}

/// The two estimates and their p-value.
fn compare_estimates(one: &Record, other: &Record) -> Option<[f64; 3]> {
    let [before, after] =
        [one, other].map(|record| record.estimate.filter(|_| record.verdict == Verdict::Estimated));
    let (before, after) = (before?, after?);
    let p_value = match one.satisfied.zip(other.satisfied) {
        Some((first, second)) => counts_differ(one.samples, first, second),
        // A mean with no spread differs by rounding alone, unless the solver's own error is allowed for.
        None => means_differ(
            one.samples,
            [(before, one.std_dev?), (after, other.std_dev?)],
            100.0 * (one.settings.rtol * before.abs() + one.settings.atol),
        ),
    };
    Some([before, after, p_value])
}

fn comparison(
    (setting, change, _): &Variant,
    [before, after, p_value]: [f64; 3],
    family: usize,
    alpha: f64,
) -> Comparison {
    let p_value = (p_value * 2.0 * family as f64).min(1.0);
    Comparison {
        property: None,
        mode: None,
        time: None,
        setting,
        change: change.clone(),
        before,
        after,
        p_value,
        significant: p_value <= alpha,
    }
}

impl Audit {
    fn count_modes(
        &mut self,
        jobs: &[Job],
        variants: &[Variant],
        samples: u64,
        alpha: f64,
        progress: &Progress,
    ) {
        let (base, model) = (&jobs[0], &jobs[0].loaded.model);
        let horizon = base.questions.iter().map(|asked| asked.query.horizon()).max().unwrap_or(0);
        let mut times: Vec<_> =
            (1..=TIMES).map(|share| base.setup.grid.time(horizon * share / TIMES)).collect();
        times.dedup();
        let modes: Vec<_> = model
            .automata
            .iter()
            .enumerate()
            .flat_map(|(automaton, own)| (0..own.modes.len()).map(move |mode| (automaton, mode)))
            .collect();
        if model.transitions.is_empty() {
            return;
        }
        let counted = jobs
            .iter()
            .map(|job| census(&job.plan(), model, &times, samples, progress))
            .collect::<Result<Vec<_>, _>>();
        let counts = match counted {
            Ok(counts) if !progress.is_cancelled() => counts,
            Ok(_) => return,
            Err((sample, failure)) => {
                return self.failure = Some(base.loaded.describe_failure(sample, &failure));
            }
        };
        for (other, variant) in counts[1..].iter().zip(variants) {
            let cells = counts[0].iter().zip(other).enumerate().map(|(cell, (before, after))| {
                (counts_differ(samples, *before, *after), before.abs_diff(*after), cell)
            });
            let Some((p_value, _, cell)) =
                cells.min_by(|one, other| one.0.total_cmp(&other.0).then(other.1.cmp(&one.1)))
            else {
                continue;
            };
            let ([before, after], (automaton, mode)) = (
                [&counts[0], other].map(|counts| counts[cell] as f64 / samples as f64),
                modes[cell % modes.len()],
            );
            let found = comparison(variant, [before, after, p_value], 3 * counts[0].len(), alpha);
            self.comparisons.push(Comparison {
                mode: Some(model.mode_name(automaton, mode)),
                time: Some(times[cell / modes.len()]),
                ..found
            });
        }
    }

    pub fn sentences(&self, results: &Results) -> Vec<String> {
        let sentence = |found: &Comparison| {
            let (setting, change, [before, after]) =
                (found.setting, &found.change, [found.before, found.after].map(|value| rounded(value, 5)));
            match (&found.property, &found.mode) {
                (Some(property), _) => format!(
                    "{property} depends on the {setting}: its estimate goes from {before} to {after} with {change}."
                ),
                (_, mode) => format!(
                    "The timing of the modes shifts with the {setting}: at time {}, the share in `{}` goes from {before} to {after} with {change}.",
                    Exact(found.time.unwrap_or_default()),
                    mode.as_deref().unwrap_or_default()
                ),
            }
        };
        let (properties, modes): (Vec<_>, Vec<_>) = self
            .comparisons
            .iter()
            .filter(|found| found.significant)
            .partition(|found| found.property.is_some());
        let is_complete =
            !results.interrupted && results.results.iter().all(|record| record.verdict != Verdict::Undecided);
        let clean = match is_complete {
            true => {
                "No verdict depends on the step, the probes or the tolerance, as far as these samples can tell."
            }
            false => "The audit is incomplete: some estimates are missing.",
        };
        let lead = (properties.is_empty() || !is_complete).then(|| clean.to_owned());
        let failure =
            self.failure.iter().map(|failure| format!("The modes could not be counted. {}", failure.message));
        lead.into_iter().chain(properties.into_iter().chain(modes).map(sentence)).chain(failure).collect()
    }
}
