//! What a command found. The fields are the JSON's keys, which are a contract: add, but never change.

use crate::distribution::{Extremes, Quantiles};
use crate::plot::Picture;
use crate::{Failure, Reason, Warning};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt;

#[derive(Clone, Debug, Serialize)]
pub struct Results {
    pub schema: u32,
    pub version: &'static str,
    pub seed: u64,
    pub results: Vec<Record>,
    /// The files of a batch that could not be checked.
    pub errors: Vec<FileError>,
    /// Some results are missing because the run was stopped.
    pub interrupted: bool,
    pub timing: Timing,
}

impl Results {
    pub fn new(seed: u64) -> Self {
        Self {
            schema: 1,
            version: env!("CARGO_PKG_VERSION"),
            seed,
            results: Vec::new(),
            errors: Vec::new(),
            interrupted: false,
            timing: Timing::default(),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Timing {
    pub compile_s: f64,
    pub sample_s: f64,
}

#[derive(Clone, Debug, Serialize)]
pub struct FileError {
    pub file: String,
    pub message: String,
}

/// One property in one scenario.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Record {
    pub file: String,
    pub property: String,
    pub scenario: String,
    pub set: BTreeMap<String, Setting>,
    pub kind: Kind,
    pub verdict: Verdict,
    pub samples: u64,
    pub satisfied: Option<u64>,
    pub estimate: Option<f64>,
    pub std_dev: Option<f64>,
    pub interval: Option<[f64; 2]>,
    pub as_expected: bool,
    pub counterexample: Option<Counterexample>,
    pub failure: Option<Failure>,
    /// The random parameters and first values of the violating or failing trajectory.
    pub drawn: Option<BTreeMap<String, f64>>,
    pub warnings: Vec<Warning>,
    pub formula: String,
    /// The `expect` that applies, as written.
    pub expected: Option<String>,
    /// Why it is violated or undecided.
    pub reason: Option<Reason>,
    /// The command that gives the violating or failing trajectory.
    pub replay: Option<String>,
    pub settings: Settings,
    pub quantiles: Option<Quantiles>,
    /// The share of the samples in which a measure is infinite.
    pub infinite: Option<f64>,
    pub extremes: Option<Extremes>,
    pub method: Method,
    /// The least that a search has found, and the choices that give it.
    pub margin: Option<f64>,
    pub witness: Option<serde_json::Value>,
    /// The violating or failing trajectory, as SVG.
    #[serde(skip)]
    pub figure: Option<String>,
    /// The picture of an estimate.
    #[serde(skip)]
    pub chart: Option<Picture>,
    /// Its share of the time that sampling took.
    #[serde(skip)]
    pub duration: std::time::Duration,
}

/// What a parameter was changed to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Setting {
    Number(f64),
    Written(String),
}

impl Setting {
    pub fn number(&self) -> Option<f64> {
        if let Self::Number(value) = self { Some(*value) } else { None }
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Number(value) => crate::Exact(*value).fmt(out),
            Self::Written(text) => out.write_str(text),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    #[default]
    AlmostSure,
    Threshold,
    Probability,
    Expectation,
    Distribution,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Holds,
    Violated,
    Estimated,
    #[default]
    Undecided,
    NotFound,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    #[default]
    Sampling,
    Splitting,
    Search,
}

impl Kind {
    pub fn word(self) -> &'static str {
        ["almost_sure", "threshold", "probability", "expectation", "distribution"][self as usize]
    }
}

impl Verdict {
    pub fn word(self) -> &'static str {
        ["holds", "violated", "estimated", "undecided", "not_found"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Counterexample {
    pub sample: u64,
}

/// With the model and the seed, all that a result depends on.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Settings {
    pub step: f64,
    pub probes: u32,
    pub rtol: f64,
    /// With `own_scales`, as a share of each variable's peak.
    pub atol: f64,
    pub own_scales: bool,
    /// The variables that properties read, with the size down to which each is followed.
    pub resolved: BTreeMap<String, f64>,
    pub max_step: Option<f64>,
    /// A second opinion has changed the solver's settings.
    pub tightened: bool,
    pub delta: f64,
    pub alpha: f64,
    pub beta: f64,
    pub epsilon: f64,
    pub precision: Option<f64>,
    pub backend: &'static str,
    /// What `--spread` has added to the scenario.
    pub spread: Vec<String>,
}

impl Settings {
    /// Each key, with its value as text.
    pub fn entries(&self) -> Vec<(&'static str, String)> {
        // With no `..`, a new field cannot be forgotten here.
        let Self {
            step,
            probes,
            rtol,
            atol,
            own_scales,
            ref resolved,
            max_step,
            tightened,
            delta,
            alpha,
            beta,
            epsilon,
            precision,
            backend,
            ref spread,
        } = *self;
        let resolved: Vec<_> =
            resolved.iter().map(|(name, size)| format!("{name}: {}", crate::rounded(*size, 3))).collect();
        let number = |value: f64| crate::Exact(value).to_string();
        vec![
            ("step", number(step)),
            ("probes", probes.to_string()),
            ("rtol", number(rtol)),
            ("atol", number(atol) + if own_scales { " of each peak" } else { "" }),
            ("resolved", resolved.join(", ")),
            ("max_step", max_step.map_or(String::new(), number)),
            ("tightened", if tightened { "yes" } else { "" }.to_owned()),
            ("delta", number(delta)),
            ("alpha", number(alpha)),
            ("beta", number(beta)),
            ("epsilon", number(epsilon)),
            (
                "precision",
                precision.map_or(String::new(), |share| format!("{}%", crate::rounded(100.0 * share, 6))),
            ),
            ("backend", backend.to_owned()),
            ("spread", spread.join("; ")),
        ]
    }
}

impl Record {
    /// How far the solver alone may have put a mean or a median off.
    pub fn solver_error(&self) -> f64 {
        let Settings { rtol, atol, own_scales, .. } = self.settings;
        let size = self.estimate.filter(|estimate| estimate.is_finite()).unwrap_or(0.0).abs()
            + self.std_dev.unwrap_or(0.0);
        if matches!(self.kind, Kind::Expectation | Kind::Distribution) {
            100.0 * (rtol * size + if own_scales { 0.0 } else { atol })
        } else {
            0.0
        }
    }

    /// The scenario, with what was changed in it.
    pub fn situation(&self) -> String {
        let changes = self.set.iter().map(|(name, value)| format!(", {name}={value}"));
        let spreads = self.settings.spread.iter().map(|spread| format!(", spread {spread}"));
        changes.chain(spreads).fold(self.scenario.clone(), |text, change| text + &change)
    }
}
