//! Asks whether the answers depend on the method's settings: the probes, the step and the solver.
//!
//! Each property, and the share of trajectories in each mode at many times, is estimated again under
//! each finer setting. Half of α goes to the properties and half to the modes, and each half is divided
//! among its comparisons (Bonferroni).

use crate::opinion::cautious;
use crate::{Detail, Error, Job, Loaded, Options, Progress, Request, check, failures};
use hybc_ir::Setup;
use hybc_lower::Overrides;
use hybc_report::{Exact, Record, Results, Verdict, Warning, rounded};
use hybc_smc::intervals::{counts_differ, means_differ};
use hybc_smc::{Goal, Statistics, Tally, census};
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
            let goal = if asked.tally.goal == Goal::Mean { Goal::Mean } else { Goal::Probability };
            asked.tally = Tally::new(goal, Statistics { samples: Some(samples), ..statistics });
        }
        check(&mut jobs, Detail::Verdicts, progress, results);
        for record in &mut results.results {
            record.expected = None;
            record.as_expected = record.verdict != Verdict::Undecided;
            // The audit is the answer to the warning that the step may be too coarse.
            record.warnings.retain(|warning| !matches!(warning, Warning::CoarseStep { .. }));
        }
        let mut audit = Self::default();
        if results.interrupted {
            return Ok(audit);
        }
        let family = variants.len() * properties.len();
        for records in results.results.chunks(all.len()) {
            for (other, variant) in records[1..].iter().zip(&variants) {
                let Some(difference) = Difference::between(&records[0], other) else { continue };
                let what = Compared::Property(other.property.clone());
                audit.comparisons.push(Comparison::new(what, variant, difference, family, statistics.alpha));
            }
        }
        audit.count_modes(
            &jobs,
            &variants,
            samples.div_ceil(SAMPLES_PER_COUNTED),
            statistics.alpha,
            progress,
        );
        results.interrupted |= progress.is_cancelled();
        Ok(audit)
    }

    fn count_modes(
        &mut self,
        jobs: &[Job],
        variants: &[Variant],
        samples: u64,
        alpha: f64,
        progress: &Progress,
    ) {
        let base = &jobs[0];
        let model = &base.loaded.model;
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
                self.failure = Some(failures::describe(base.loaded, sample, &failure));
                return;
            }
        };
        let share = |count: u64| count as f64 / samples as f64;
        // A cell is one mode at one time.
        let before = &counts[0];
        for (after, variant) in counts[1..].iter().zip(variants) {
            let gap = |cell: usize| before[cell].abs_diff(after[cell]);
            let clearest = (0..before.len())
                .map(|cell| (cell, counts_differ(samples, before[cell], after[cell])))
                .min_by(|(one, p_one), (other, p_other)| {
                    p_one.total_cmp(p_other).then(gap(*other).cmp(&gap(*one)))
                });
            let Some((cell, p_value)) = clearest else { continue };
            let (automaton, mode) = modes[cell % modes.len()];
            let what =
                Compared::Mode { name: model.mode_name(automaton, mode), time: times[cell / modes.len()] };
            let difference = Difference { before: share(before[cell]), after: share(after[cell]), p_value };
            let family = variants.len() * before.len();
            self.comparisons.push(Comparison::new(what, variant, difference, family, alpha));
        }
    }

    pub fn sentences(&self, results: &Results) -> Vec<String> {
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
        lead.into_iter()
            .chain(properties.into_iter().chain(modes).map(Comparison::sentence))
            .chain(failure)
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
    /// None unless both have an estimate.
    fn between(one: &Record, other: &Record) -> Option<Self> {
        let estimate = |record: &Record| record.estimate.filter(|_| record.verdict == Verdict::Estimated);
        let before = estimate(one)?;
        let after = estimate(other)?;
        let p_value = match one.satisfied.zip(other.satisfied) {
            Some((first, second)) => counts_differ(one.samples, first, second),
            // A mean with no spread differs by rounding alone, unless the solver's own error is allowed for.
            None => means_differ(
                one.samples,
                [(before, one.std_dev?), (after, other.std_dev?)],
                100.0 * (one.settings.rtol * before.abs() + one.settings.atol),
            ),
        };
        Some(Self { before, after, p_value })
    }
}
