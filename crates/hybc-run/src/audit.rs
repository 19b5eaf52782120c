//! Asks whether the answers depend on the method's settings: the probes, the step and the solver.
//!
//! Each property, and the share of trajectories in each mode at many times, is estimated again under
//! each finer setting. Half of α goes to the properties and half to the modes, and each half is divided
//! among its comparisons (Bonferroni). The runs share their seed, so the tests are paired by sample.

use crate::opinion::cautious;
use crate::{Detail, Error, Job, Loaded, Options, Progress, Request, check, failures};
use hybc_ir::Setup;
use hybc_lower::Overrides;
use hybc_report::{Exact, Results, Verdict, Warning, rounded};
use hybc_smc::intervals::{counts_differ, means_differ};
use hybc_smc::{Conclusion, Goal, Statistics, Tally, census};
use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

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
    #[serde(flatten)]
    pub what: Compared,
    /// `probes`, `step` or `tolerance`.
    pub setting: &'static str,
    pub change: String,
    pub before: f64,
    pub after: f64,
    /// Corrected for the number of comparisons.
    pub p_value: f64,
    pub significant: bool,
}

#[derive(Clone, Debug)]
pub enum Compared {
    Property(String),
    /// The share of trajectories in a mode. Only the mode and time with the clearest difference are listed.
    Mode {
        name: String,
        time: f64,
    },
}

/// The JSON has all three keys in every row.
impl Serialize for Compared {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (property, mode, time) = match self {
            Self::Property(name) => (Some(name), None, None),
            Self::Mode { name, time } => (None, Some(name), Some(time)),
        };
        let mut keys = serializer.serialize_struct("Compared", 3)?;
        keys.serialize_field("property", &property)?;
        keys.serialize_field("mode", &mode)?;
        keys.serialize_field("time", &time)?;
        keys.end()
    }
}

/// The run as given, with one setting made finer.
struct Variant {
    setting: &'static str,
    from: f64,
    to: f64,
    overrides: Overrides,
}

/// An estimate as given and in a variant.
struct Difference {
    before: f64,
    after: f64,
    /// Not yet corrected for the number of comparisons.
    p_value: f64,
}

impl Audit {
    /// `results` gets each property's four estimates: as given, and under each finer setting.
    pub fn run(
        loaded: &Loaded,
        properties: &[usize],
        options: &Options,
        progress: &Progress,
        results: &mut Results,
    ) -> Result<Self, Error> {
        let base = options.overrides(&loaded.model)?;
        let setup = loaded.setup(&base)?;
        let queries = properties.iter().filter_map(|property| {
            hybc_lower::query(&loaded.model, &setup, *property, &mut Default::default())
        });
        let horizon = setup.grid.time(queries.map(|query| query.horizon()).max().unwrap_or(0));
        let variants = Variant::all(&base, &setup, horizon);
        let all: Vec<_> =
            [&base].into_iter().chain(variants.iter().map(|variant| &variant.overrides)).collect();
        let requests: Vec<_> = properties
            .iter()
            .flat_map(|property| {
                all.iter().map(|overrides| Request { property: *property, overrides: (*overrides).clone() })
            })
            .collect();
        let mut jobs = Job::for_requests(loaded, &requests, options)?;
        // The audit is the second opinion, and must see each run with the settings that it was given.
        jobs.iter_mut().for_each(|job| job.sampling.no_second_opinion = true);
        let statistics = options.accuracy.statistics();
        let samples = statistics.samples.unwrap_or(SAMPLES);
        for asked in jobs.iter_mut().flat_map(|job| &mut job.questions) {
            let goal = if asked.tally.goal.is_of_numbers() { asked.tally.goal } else { Goal::Probability };
            asked.tally = Tally::new(goal, Statistics { samples: Some(samples), ..statistics });
            asked.tally.values = Some(Vec::new());
        }
        check(&mut jobs, Detail::Reasons, progress, results);
        for record in &mut results.results {
            record.expected = None;
            record.as_expected = record.verdict != Verdict::Undecided;
            // The audit is the answer to the warning that the step may be too coarse.
            record.warnings.retain(|warning| {
                !matches!(
                    warning,
                    Warning::CoarseStep { .. } | Warning::SamplesIgnored | Warning::WideDelta { .. }
                )
            });
        }
        let mut audit = Self::default();
        if results.interrupted {
            return Ok(audit);
        }
        let family = variants.len() * properties.len();
        // Runs whose settings are the same may have shared a job.
        let job_of = |property: usize, overrides: &Overrides| {
            let mut own = jobs.iter().filter(|job| job.overrides == *overrides);
            let found = own.find_map(|job| {
                Some((job, job.questions.iter().find(|asked| asked.query.property == property)?))
            });
            found.expect("every request has a job")
        };
        for (property, variant) in
            properties.iter().flat_map(|property| variants.iter().map(move |variant| (*property, variant)))
        {
            let [one, other] = [&base, &variant.overrides].map(|overrides| job_of(property, overrides).1);
            let record = &results.results[one.position];
            if let Some(difference) = Difference::between(&one.tally, &other.tally, record.solver_error()) {
                let what = Compared::Property(record.property.clone());
                audit.comparisons.push(Comparison::new(what, variant, difference, family, statistics.alpha));
            }
        }
        let runs: Vec<_> = all.iter().map(|overrides| job_of(properties[0], overrides).0).collect();
        audit.count_modes(
            &runs,
            &variants,
            horizon,
            samples.div_ceil(SAMPLES_PER_COUNTED),
            statistics.alpha,
            progress,
        );
        results.interrupted |= progress.is_cancelled();
        Ok(audit)
    }

    /// `runs` has the one as given, and then one for each variant.
    fn count_modes(
        &mut self,
        runs: &[&Job],
        variants: &[Variant],
        horizon: f64,
        samples: u64,
        alpha: f64,
        progress: &Progress,
    ) {
        let (model, grid) = (&runs[0].loaded.model, runs[0].setup.grid);
        if model.transitions.is_empty() {
            return;
        }
        let mut times: Vec<_> =
            (1..=TIMES).map(|share| grid.time(grid.index_at(horizon) * share / TIMES)).collect();
        times.dedup();
        let logs = match runs
            .iter()
            .map(|job| census(&job.plan(), model, &times, samples, progress))
            .collect::<Result<Vec<_>, _>>()
        {
            Ok(logs) if !progress.is_cancelled() => logs,
            Ok(_) => return,
            Err((sample, failure)) => {
                self.failure = Some(failures::describe(runs[0].loaded, sample, &failure));
                return;
            }
        };
        let automata = model.automata.len();
        // A cell is one mode at one time.
        let places = (0..times.len()).flat_map(|time| (0..automata).map(move |automaton| (time, automaton)));
        let cells: Vec<_> = places
            .flat_map(|(time, automaton)| {
                (0..model.automata[automaton].modes.len()).map(move |mode| (time, automaton, mode))
            })
            .collect();
        for (log, variant) in logs[1..].iter().zip(variants) {
            let difference = |(time, automaton, mode): (usize, usize, usize)| {
                let [one, other] = [&logs[0], log]
                    .map(|log| log.iter().skip(time * automata + automaton).step_by(times.len() * automata));
                Difference::of_shares(
                    one.zip(other).map(|(one, other)| [*one, *other].map(|found| found as usize == mode)),
                )
            };
            let gap = |difference: &Difference| (difference.before - difference.after).abs();
            let clearest =
                cells.iter().map(|cell| (*cell, difference(*cell))).min_by(|(_, one), (_, other)| {
                    one.p_value.total_cmp(&other.p_value).then(gap(other).total_cmp(&gap(one)))
                });
            let Some(((time, automaton, mode), difference)) = clearest else { continue };
            let what = Compared::Mode { name: model.mode_name(automaton, mode), time: times[time] };
            self.comparisons.push(Comparison::new(
                what,
                variant,
                difference,
                variants.len() * cells.len(),
                alpha,
            ));
        }
    }

    pub fn sentences(&self, results: &Results, options: &Options) -> Vec<String> {
        let (properties, modes): (Vec<_>, Vec<_>) = self
            .comparisons
            .iter()
            .filter(|found| found.significant)
            .partition(|found| matches!(found.what, Compared::Property(_)));
        let is_complete =
            !results.interrupted && results.results.iter().all(|record| record.verdict != Verdict::Undecided);
        let clean = match is_complete {
            true => {
                "No verdict depends on the step, the probes or the tolerance, \
                 as far as these samples can tell."
            }
            false => "The audit is incomplete: some estimates are missing.",
        };
        let lead = (properties.is_empty() || !is_complete).then(|| clean.to_owned());
        let failure =
            self.failure.iter().map(|failure| format!("The modes could not be counted. {}", failure.message));
        let method = format!(
            "Each p is corrected for the number of comparisons, and is significant at {} or less. \
             Of the modes, the clearest difference is shown.",
            Exact(options.accuracy.statistics().alpha)
        );
        lead.into_iter()
            .chain(properties.into_iter().chain(modes).map(Comparison::sentence))
            .chain(failure)
            .chain([method])
            .collect()
    }
}

impl Comparison {
    /// `family` is the number of comparisons that share this one's half of `alpha`.
    fn new(what: Compared, variant: &Variant, difference: Difference, family: usize, alpha: f64) -> Self {
        let p_value = (difference.p_value * 2.0 * family as f64).min(1.0);
        Self {
            what,
            setting: variant.setting,
            change: format!("{} → {}", Exact(variant.from), Exact(variant.to)),
            before: difference.before,
            after: difference.after,
            p_value,
            significant: p_value <= alpha,
        }
    }

    fn sentence(&self) -> String {
        let setting = self.setting;
        let goes = format!(
            "goes from {} to {} with {}",
            rounded(self.before, 5),
            rounded(self.after, 5),
            self.change
        );
        match &self.what {
            Compared::Property(name) => format!("{name} depends on the {setting}: its estimate {goes}."),
            Compared::Mode { name, time } => format!(
                "The timing of the modes shifts with the {setting}: at time {}, \
                 the share in `{name}` {goes}.",
                Exact(*time)
            ),
        }
    }
}

impl Variant {
    fn all(base: &Overrides, setup: &Setup, horizon: f64) -> [Self; 3] {
        let probes = (10 * setup.probes).min(1_000_000);
        let step = setup.grid.step() / 2.0;
        let cautious = cautious(setup, horizon);
        [
            Self {
                setting: "probes",
                from: setup.probes.into(),
                to: probes.into(),
                overrides: Overrides { probes: Some(probes), ..base.clone() },
            },
            Self {
                setting: "step",
                from: setup.grid.step(),
                to: step,
                overrides: Overrides { step: Some(step), ..base.clone() },
            },
            Self {
                setting: "tolerance",
                from: setup.solver.relative_tolerance,
                to: cautious.relative_tolerance,
                overrides: Overrides {
                    relative_tolerance: Some(cautious.relative_tolerance),
                    absolute_tolerance: cautious.absolute_tolerance,
                    max_step: cautious.max_step,
                    cautious: true,
                    ..base.clone()
                },
            },
        ]
    }
}

impl Difference {
    /// None unless both have an estimate. A mean may differ by `slack` through the solver alone.
    fn between(one: &Tally, other: &Tally, slack: f64) -> Option<Self> {
        let estimate =
            |tally: &Tally| tally.estimate().filter(|_| tally.conclusion == Some(Conclusion::Estimated));
        let (before, after) = (estimate(one)?, estimate(other)?);
        let (first, second) = (one.values.as_ref()?, other.values.as_ref()?);
        Some(match one.goal {
            Goal::Mean => Self { before, after, p_value: means_differ(first, second, slack) },
            Goal::Distribution => {
                let mut quantiles =
                    one.distribution()?.quantiles.iter().zip(&other.distribution()?.quantiles);
                let has_moved = quantiles.any(|(old, new)| {
                    new.estimate < old.interval[0] - slack || old.interval[1] + slack < new.estimate
                });
                let rises = |from: &[f64], to: &[f64]| {
                    from.iter().zip(to).filter(|(from, to)| *from + slack < **to).count() as u64
                };
                let p_value =
                    if has_moved { counts_differ(rises(first, second), rises(second, first)) } else { 1.0 };
                Self { before, after, p_value }
            }
            _ => Self::of_shares(
                first.iter().zip(second).map(|(first, second)| [*first != 0.0, *second != 0.0]),
            ),
        })
    }

    fn of_shares(pairs: impl Iterator<Item = [bool; 2]>) -> Self {
        let mut counts = [[0; 2]; 2];
        pairs.for_each(|[before, after]| counts[usize::from(before)][usize::from(after)] += 1);
        let [[neither, only_after], [only_before, both]] = counts;
        let share = |only: u64| (both + only) as f64 / (neither + only_after + only_before + both) as f64;
        Self {
            before: share(only_before),
            after: share(only_after),
            p_value: counts_differ(only_before, only_after),
        }
    }
}
