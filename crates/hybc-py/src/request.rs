//! The keywords of a call, as python/hybc sends them.

use hybc_report::plot::Axis;
use hybc_run::{BackendKind, Error, Extras, Loaded, Options, RemoteJob, Statistics};
use serde::Deserialize;

#[derive(Deserialize, Default)]
#[serde(default, deny_unknown_fields)]
pub struct Request {
    pub property: Option<String>,
    pub formula: Option<String>,
    pub columns: Option<String>,
    pub threads: Option<u16>,
    pub vary: Vec<(String, Vec<f64>)>,
    pub samples: Option<u64>,
    pub seed: u64,
    pub backend: Option<String>,
    scenario: Option<String>,
    set: Vec<(String, f64)>,
    delta: Option<f64>,
    alpha: Option<f64>,
    beta: Option<f64>,
    epsilon: Option<f64>,
    max_samples: Option<u64>,
    step: Option<f64>,
    probes: Option<u32>,
    rtol: Option<f64>,
    atol: Option<f64>,
}

impl Request {
    pub fn parse(text: &str) -> Result<Self, String> {
        // An error from a `Value` has no line and column, which would mean nothing to the caller.
        serde_json::from_str(text)
            .and_then(serde_json::from_value)
            .map_err(|error| format!("a keyword has a wrong value: {error}"))
    }

    pub fn extras(&self) -> Extras {
        Extras { formulas: self.formula.iter().cloned().collect(), columns: self.columns.clone() }
    }

    pub fn backend(&self) -> Result<BackendKind, Error> {
        match self.backend.as_deref() {
            None | Some("jit") => Ok(BackendKind::Jit),
            Some("interpreter") => Ok(BackendKind::Interpreter),
            Some(other) => {
                Err(Error::new(format!("unknown backend `{other}`"), "it is `jit` or `interpreter`"))
            }
        }
    }

    pub fn options(&self) -> Options {
        let Self {
            seed, delta, alpha, beta, epsilon, samples, max_samples, step, probes, rtol, atol, ..
        } = *self;
        let statistics = Statistics::with_defaults(delta, alpha, beta, epsilon, samples, max_samples);
        Options {
            statistics,
            seed,
            scenario: self.scenario.clone(),
            set: self.set.clone(),
            step,
            probes,
            rtol,
            atol,
        }
    }

    pub fn axes(&self) -> Vec<Axis> {
        self.vary
            .iter()
            .map(|(name, values)| Axis { name: name.clone(), values: values.clone(), logarithmic: false })
            .collect()
    }

    pub fn property(&self, loaded: &Loaded) -> Result<usize, Error> {
        match (&self.property, &self.formula, loaded.first_extra) {
            (Some(name), None, _) => loaded.property(name),
            (None, Some(_), formula) => Ok(formula),
            (None, None, 1) => Ok(0),
            _ => Err(Error::new("one property is needed", "give either its name, or `formula=`")),
        }
    }

    /// For a call that checks one property.
    pub fn single(&self, loaded: &Loaded) -> Result<hybc_run::Request, Error> {
        Ok(hybc_run::Request {
            property: self.property(loaded)?,
            overrides: self.options().overrides(&loaded.model)?,
        })
    }

    pub fn remote_job<'a>(&self, loaded: &'a Loaded) -> Result<RemoteJob<'a>, Error> {
        RemoteJob::new(loaded, self.single(loaded)?, &self.options())
    }
}
