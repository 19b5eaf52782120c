//! The keywords of a call, as python/hybc sends them.

use crate::errors::{mistake, raise};
use hybc_report::plot::Axis;
use hybc_run::{
    BackendKind, Detail, Error, Extras, Falsifying, Loaded, Options, PlotOptions, RemoteJob, Samples,
    Witness, canonical, plain_formulas,
};
use pyo3::PyResult;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use std::path::PathBuf;

#[derive(Deserialize, Default)]
#[serde(default)]
pub struct Request {
    pub property: Option<String>,
    pub formula: Option<String>,
    pub columns: Option<String>,
    /// The name, the values, and whether they are spaced logarithmically.
    pub vary: Vec<(String, Vec<f64>, bool)>,
    pub boundary: bool,
    /// Those that `blame` goes from and to.
    pub ends: [String; 2],
    pub picture: PlotOptions,
    pub report: Option<PathBuf>,
    pub junit: Option<PathBuf>,
    /// As it could be typed again, for the report.
    pub call: String,
    /// For a worker, from the judge.
    pub errand: Vec<u8>,
    pub budget: Option<u64>,
    /// Where `falsify` is to write it.
    pub witness: Option<PathBuf>,
    /// The JSON of the witness that is to be simulated, and where it is from.
    followed: Option<[String; 2]>,
    #[serde(skip)]
    pub following: Option<Witness>,
    backend: Option<String>,
    #[serde(flatten)]
    pub options: Options,
}

impl Request {
    pub fn parse(text: &str) -> PyResult<Self> {
        // An error from a `Value` has no line and column, which would mean nothing to the caller.
        let mut request: Self = serde_json::from_str(text)
            .and_then(serde_json::from_value)
            .map_err(|error| mistake(format!("a keyword has a wrong value: {error}")))?;
        if let Some(name) = &request.backend {
            request.options.sampling.backend = BackendKind::named(name).map_err(raise)?;
        }
        if let Some([text, name]) = &request.followed {
            let witness =
                Witness::read(text, name, request.property.take().or(request.formula.take()).as_deref())
                    .map_err(raise)?;
            (request.formula, request.options.sampling) =
                (witness.formula(), witness.sampling(&request.options.sampling));
            request.following = Some(witness);
        }
        Ok(request)
    }

    pub fn seed(&self) -> u64 {
        self.options.sampling.seed.value
    }

    pub fn samples(&self, replayed: Option<u64>) -> Samples {
        Samples { replayed, count: self.options.accuracy.samples.unwrap_or(1) }
    }

    pub fn extras(&self) -> Extras {
        Extras {
            formulas: self.formula.iter().cloned().collect(),
            columns: self.columns.clone(),
            guide: self.options.guide.clone(),
        }
    }

    pub fn property(&self, loaded: &Loaded) -> Result<usize, Error> {
        match (&self.property, &self.formula, loaded.first_extra) {
            (Some(name), None, _) => loaded.property(name),
            (None, Some(_), formula) => Ok(formula),
            (None, None, 1) => Ok(0),
            _ => Err(Error::new("one property is needed", "give either its name, or `formula=`")),
        }
    }

    /// For a call that need not have one.
    pub fn named_property(&self, loaded: &Loaded) -> Result<Option<usize>, Error> {
        (self.property.is_some() || self.formula.is_some()).then(|| self.property(loaded)).transpose()
    }

    /// The one that is named, or else all.
    pub fn properties(&self, loaded: &Loaded) -> Result<Vec<usize>, Error> {
        match self.named_property(loaded)? {
            Some(named) => Ok(vec![named]),
            None if loaded.first_extra > 0 => Ok((0..loaded.first_extra).collect()),
            None => {
                Err(Error::new("the model has no property to check", "add one, or give one with `formula=`"))
            }
        }
    }

    pub fn detail(&self) -> Detail {
        if self.report.is_some() { Detail::Charts } else { Detail::Reasons }
    }

    /// For a call that checks one property.
    pub fn single(&self, loaded: &Loaded) -> Result<hybc_run::Request, Error> {
        Ok(hybc_run::Request {
            property: self.property(loaded)?,
            overrides: self.options.overrides(&loaded.model)?,
        })
    }

    pub fn falsifying(&self) -> Result<Falsifying<'_>, Error> {
        let detail = if self.report.is_some() { Detail::Figures } else { Detail::Reasons };
        Falsifying::new(&self.options, self.budget, self.witness.as_deref(), detail)
    }

    /// For a search.
    pub fn plain_formula(&self, loaded: &Loaded) -> Result<hybc_run::Request, Error> {
        plain_formulas(loaded, &[self.property(loaded)?], true).and_then(|_| self.single(loaded))
    }

    pub fn remote_job<'a>(&self, loaded: &'a Loaded) -> Result<RemoteJob<'a>, Error> {
        RemoteJob::new(loaded, self.single(loaded)?, &self.options)
    }
}

/// For what python/hybc has made itself, and no user has.
pub fn from_json<T: DeserializeOwned>(text: &str) -> Result<T, Error> {
    serde_json::from_str(text).map_err(Error::internal)
}

pub fn axes(vary: &[(String, Vec<f64>, bool)]) -> Vec<Axis> {
    let axis = |(name, values, logarithmic): &(String, Vec<f64>, bool)| Axis {
        name: canonical(name),
        values: values.clone(),
        logarithmic: *logarithmic,
    };
    vary.iter().map(axis).collect()
}
