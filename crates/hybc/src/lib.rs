//! Checks hybrid automata by statistical model checking.
//!
//! This is the whole stable Rust interface of hybc; the `hybc-*` crates behind it are internal.
//!
//! ```
//! let model = hybc::Model::parse(
//!     "step 0.1  var x  flow { x' = -x }  init { x in (1, 2) }
//!      property decays: F<=2 (x < 0.5)",
//! )?;
//! let answer = model.check("decays", &hybc::Options::default())?;
//! assert_eq!((answer.verdict, answer.samples), (hybc::Verdict::Holds, 459));
//! # Ok::<(), hybc::Error>(())
//! ```

use hybc_run::flag_values::Seed;
use hybc_run::{Accuracy, BackendKind, Detail, Extras, Job, Loaded, Progress, Request, Sampling};
use std::fmt;
use std::path::Path;

/// A model that has been read and found sound. It is compiled once, when it is first checked.
pub struct Model(Loaded);

/// A mistake in a model or in the options. It displays as the command would show it.
/// If hybc itself is at fault, the text says so.
#[derive(Clone, Debug)]
pub struct Error(hybc_run::Error);

/// Each field means what the command's flag of that name does, and has the same default.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    pub scenario: Option<String>,
    pub set: Vec<(String, f64)>,
    pub seed: u64,
    pub delta: Option<f64>,
    pub alpha: Option<f64>,
    pub epsilon: Option<f64>,
    pub samples: Option<u64>,
}

/// Each field means what the JSON's key of that name does.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    pub verdict: Verdict,
    pub samples: u64,
    pub estimate: Option<f64>,
    pub interval: Option<[f64; 2]>,
    pub reason: Option<String>,
    pub warnings: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    Holds,
    Violated,
    Estimated,
    Undecided,
}

impl Model {
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Loaded::from_path(path.as_ref(), &Extras::default(), BackendKind::Jit).map(Self).map_err(Error)
    }

    /// Files that the text names are found from the working directory.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Loaded::from_text(text, &Extras::default(), BackendKind::Jit).map(Self).map_err(Error)
    }

    /// Checks one of the model's properties, on rayon's current thread pool.
    pub fn check(&self, property: &str, options: &Options) -> Result<Answer, Error> {
        let Options { scenario, set, seed, delta, alpha, epsilon, samples } = options.clone();
        let options = hybc_run::Options {
            accuracy: Accuracy { delta, alpha, epsilon, samples, ..Accuracy::default() },
            guide: None,
            sampling: Sampling {
                scenario,
                set: set
                    .into_iter()
                    .map(|(name, value)| (name, hybc_report::Setting::Number(value)))
                    .collect(),
                seed: Seed { value: seed, drawn: false },
                ..Sampling::default()
            },
        };
        let loaded = self.0.shaped(&options.sampling).map_err(Error)?;
        let request = Request {
            property: loaded.property(property).map_err(Error)?,
            overrides: options.overrides(&loaded.model).map_err(Error)?,
        };
        let mut results = hybc_report::Results::new(seed);
        hybc_run::check(
            &mut Job::for_requests(loaded, &[request], &options).map_err(Error)?,
            Detail::Reasons,
            &Progress::default(),
            &mut results,
        );
        let hybc_report::Record { verdict, samples, estimate, interval, reason, warnings, .. } =
            results.results.remove(0);
        let verdict = match verdict {
            hybc_report::Verdict::Holds => Verdict::Holds,
            hybc_report::Verdict::Violated => Verdict::Violated,
            hybc_report::Verdict::Estimated => Verdict::Estimated,
            hybc_report::Verdict::Undecided | hybc_report::Verdict::NotFound => Verdict::Undecided,
        };
        let reason = reason.map(|reason| reason.to_string());
        let warnings = warnings.iter().map(ToString::to_string).collect();
        Ok(Answer { verdict, samples, estimate, interval, reason, warnings })
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(out)
    }
}

impl std::error::Error for Error {}
