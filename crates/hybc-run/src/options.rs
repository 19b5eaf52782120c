//! The one list of the settings that a user can give from outside a model.
//!
//! Each field is a flag of the command, with its doc comment for help, and a keyword in Python and on Dask's
//! workers. The names are a contract: add, but never change. The structs have plain comments, since clap
//! would show doc comments as help.

use crate::Error;
use crate::flag_values::{Seed, change, count, distribution, number, seed, share, spreads, written_spreads};
use clap::{Args, ValueEnum};
use hybc_ir::{Model, Varied};
use hybc_lower::{Overrides, find_scenario, find_settable};
use hybc_report::{Exact, Setting};
use hybc_smc::Statistics;
use serde::{Deserialize, Serialize};

// All that a check takes. A simulation takes only `sampling`.
#[derive(Args, Clone, Debug, Default, Deserialize)]
pub struct Options {
    #[command(flatten)]
    #[serde(flatten)]
    pub accuracy: Accuracy,
    /// A number that rises as a trajectory nears a rare event, or a violation [default: the margin]
    #[arg(long, value_name = "EXPRESSION", allow_hyphen_values = true, help_heading = "Statistics")]
    pub guide: Option<String>,
    #[command(flatten)]
    #[serde(flatten)]
    pub sampling: Sampling,
}

// How sure an answer must be, and how many samples it may take.
#[derive(Args, Clone, Copy, Debug, Default, Deserialize)]
#[serde(default)]
#[command(next_help_heading = "Statistics")]
pub struct Accuracy {
    /// The distance from 1, or from a threshold, within which a test may err [default: 0.01, or less near 0 and 1]
    #[arg(long, value_parser = number, allow_negative_numbers = true)]
    pub delta: Option<f64>,
    /// The largest chance of a wrong "holds", or of an interval that misses [default: 0.01]
    #[arg(long, value_parser = number, allow_negative_numbers = true)]
    pub alpha: Option<f64>,
    /// The largest chance of a wrongly violated threshold [default: alpha]
    #[arg(long, value_parser = number, allow_negative_numbers = true)]
    pub beta: Option<f64>,
    /// The largest half-width of a probability's interval [default: 0.01]
    #[arg(long, value_parser = number, allow_negative_numbers = true)]
    pub epsilon: Option<f64>,
    /// Sample a probability until its interval's half-width is this share of it, such as 10%
    #[arg(long, value_name = "PERCENT", value_parser = share, allow_hyphen_values = true)]
    pub precision: Option<f64>,
    /// The size of estimates; tests size themselves
    #[arg(long, value_name = "N", value_parser = count)]
    pub samples: Option<u64>,
    /// Leave a question undecided after so many samples
    #[arg(long, value_name = "N", value_parser = count)]
    pub max_samples: Option<u64>,
}

// How trajectories are made. A field that is not at its default appears in replay commands.
#[derive(Args, Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[command(next_help_heading = "Trajectories")]
pub struct Sampling {
    /// A scenario, or a sum such as a+b
    #[arg(long, value_name = "NAME")]
    pub scenario: Option<String>,
    /// Change a parameter or a first value, as in k=2 or 'k~normal(2, 0.1)'; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = change)]
    pub set: Vec<(String, Setting)>,
    /// Draw each constant from around its value, as in 10% or '10% of k1, k2'; may be repeated
    #[arg(long, value_name = "PERCENT", allow_hyphen_values = true)]
    pub spread: Vec<String>,
    /// A number, or `random`
    #[arg(long, default_value = "0", value_parser = seed)]
    pub seed: Seed,
    /// The time between observations, in place of the model's
    #[arg(long, value_parser = number, allow_negative_numbers = true)]
    pub step: Option<f64>,
    /// The number of probes in each step, in place of the model's
    #[arg(long)]
    pub probes: Option<u32>,
    /// The solver's relative tolerance, in place of the model's
    #[arg(long, value_parser = number, allow_negative_numbers = true)]
    pub rtol: Option<f64>,
    /// The solver's absolute tolerance, in place of the model's [default: by each variable's own scale]
    #[arg(long, value_parser = number, allow_negative_numbers = true)]
    pub atol: Option<f64>,
    /// The longest step that the solver may take
    #[arg(long, value_name = "TIME", value_parser = number, allow_negative_numbers = true)]
    pub max_step: Option<f64>,
    /// Do not check the first samples, and any counterexample, with a more cautious solver
    #[arg(long)]
    pub no_second_opinion: bool,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,
    /// What runs the model
    #[arg(long, value_enum, default_value = "jit")]
    // Python reads it with `BackendKind::named`, for the sake of the error.
    #[serde(skip_deserializing)]
    pub backend: BackendKind,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum BackendKind {
    #[default]
    Jit,
    Interpreter,
}

impl Options {
    pub fn validate(&self) -> Result<(), Error> {
        let Statistics { delta, alpha, beta, epsilon, samples, max_samples, precision } =
            self.accuracy.statistics();
        let Sampling { step, probes, rtol, atol, max_step, ref set, .. } = self.sampling;
        if samples.is_some() && precision.is_some() {
            return Err(Error::new(
                "`samples` and `precision` both say how long to sample",
                "keep one; `max-samples` limits a precision",
            ));
        }
        let count = |count: Option<u64>| count.map(|count| count as f64);
        let rules = [
            ("delta", Some(delta), 1e-12..=1f64.next_down(), "above 0 and below 1, such as 0.01"),
            ("alpha", Some(alpha), 1e-100..=1f64.next_down(), "above 0 and below 1, such as 0.01"),
            ("beta", Some(beta), 1e-100..=1f64.next_down(), "above 0 and below 1, such as 0.01"),
            ("epsilon", Some(epsilon), 1e-6..=1f64.next_down(), "at least 1e-6 and below 1, such as 0.01"),
            ("precision", precision, hybc_syntax::PRECISIONS, "from 0.1% to 100%, written as 10% or 0.1"),
            ("samples", count(samples), 1.0..=1e15, "from 1 to 1e15"),
            ("max-samples", count(max_samples), 1.0..=f64::MAX, "at least 1"),
            ("step", step, 1e-100..=1e100, "a positive time"),
            ("probes", probes.map(f64::from), 1.0..=1e6, "from 1 to 1,000,000"),
            ("rtol", rtol, 1e-14..=0.1, "from 1e-14 to 0.1"),
            ("atol", atol, 0.0..=f64::MAX, "zero or positive"),
            ("max-step", max_step, 1e-100..=f64::MAX, "a positive time"),
        ];
        let changes = set
            .iter()
            .map(|(name, value)| (name.as_str(), value.number(), f64::MIN..=f64::MAX, "a finite number"));
        match rules.into_iter().chain(changes).find_map(|(name, value, range, rule)| {
            Some((name, value.filter(|value| !range.contains(value))?, rule))
        }) {
            Some((name, value, rule)) => {
                Err(Error::new(format!("`{name}` cannot be {}", Exact(value)), format!("it must be {rule}")))
            }
            None => Ok(()),
        }
    }

    pub fn overrides(&self, model: &Model) -> Result<Overrides, Error> {
        self.validate()?;
        self.sampling.overrides(model)
    }
}

impl From<Sampling> for Options {
    fn from(sampling: Sampling) -> Self {
        Self { accuracy: Accuracy::default(), guide: None, sampling }
    }
}

impl Accuracy {
    /// With the defaults filled in.
    pub fn statistics(&self) -> Statistics {
        let default = Statistics::default();
        Statistics {
            delta: self.delta.unwrap_or(default.delta),
            alpha: self.alpha.unwrap_or(default.alpha),
            beta: self.beta.or(self.alpha).unwrap_or(default.beta),
            epsilon: self.epsilon.unwrap_or(default.epsilon),
            samples: self.samples,
            max_samples: self.max_samples,
            precision: self.precision,
        }
    }
}

impl Sampling {
    fn overrides(&self, model: &Model) -> Result<Overrides, Error> {
        let mut overrides = Overrides {
            scenario: find_scenario(model, self.scenario.as_deref().unwrap_or("default"))?,
            step: self.step,
            probes: self.probes,
            relative_tolerance: self.rtol,
            absolute_tolerance: self.atol,
            max_step: self.max_step,
            ..Overrides::default()
        };
        for (name, value) in &self.set {
            let target = find_settable(model, name)?;
            match value {
                Setting::Number(value) => overrides.change(target, *value),
                Setting::Written(text) => {
                    let (law, arguments) = distribution(text)
                        .map_err(|hint| Error::new(format!("`{name}` cannot be set to `{text}`"), hint))?;
                    overrides.vary(Varied { target, law, arguments });
                }
            }
        }
        for text in &self.spread {
            overrides.spreads.extend(
                spreads(text).map_err(|hint| Error::new(format!("the spread cannot be `{text}`"), hint))?,
            );
        }
        Ok(overrides)
    }

    /// The settings that would give these overrides. A sweep or an audit runs with others than it was given.
    pub(crate) fn giving(&self, overrides: &Overrides, model: &Model) -> Self {
        let numbers = overrides.set.iter().map(|(symbol, value)| (*symbol, Setting::Number(*value)));
        let varied =
            overrides.varied.iter().map(|own| (own.target, Setting::Written(own.law.written(own.arguments))));
        Self {
            scenario: (!overrides.scenario.is_empty()).then(|| model.scenario_name(&overrides.scenario)),
            set: numbers
                .chain(varied)
                .map(|(symbol, setting)| (model.symbol_name(symbol), setting))
                .collect(),
            spread: written_spreads(&overrides.spreads),
            step: overrides.step,
            probes: overrides.probes,
            rtol: overrides.relative_tolerance,
            atol: overrides.absolute_tolerance,
            max_step: overrides.max_step,
            ..self.clone()
        }
    }
}

impl BackendKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Jit => "jit",
            Self::Interpreter => "interpreter",
        }
    }

    pub fn named(name: &str) -> Result<Self, Error> {
        Self::from_str(name, false)
            .map_err(|_| Error::new(format!("unknown backend `{name}`"), "it is `jit` or `interpreter`"))
    }
}
