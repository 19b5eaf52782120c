//! A model, with its compiled forms.

use crate::request::Request;
use crate::{interruptible, raise};
use hybc_report::Results;
use hybc_run::{Bundle, Detail, Error, Loaded, Progress, Simulation, Sweep, files};
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use rayon::prelude::*;
use serde_json::json;
use std::collections::VecDeque;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

/// A formula or columns from outside make another model of it. The latest so many are kept.
const KEPT_FORMS: usize = 16;

/// A formula, columns and a back end.
type Form = [Option<String>; 3];

#[pyclass(frozen, module = "hybc._native")]
pub struct Model {
    bundle: Bundle,
    plain: Arc<Loaded>,
    forms: Mutex<VecDeque<(Form, Arc<Loaded>)>>,
}

fn to_json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default()
}

fn parse(request: &str) -> PyResult<Request> {
    serde_json::from_str(request).map_err(|error| {
        raise(format!(
            "a keyword has a wrong value: {}",
            error.to_string().split(" at line").next().unwrap_or_default()
        ))
    })
}

impl Model {
    fn of((bundle, loaded): (Bundle, Loaded)) -> Self {
        Self { bundle, plain: Arc::new(loaded), forms: Mutex::default() }
    }

    fn loaded(&self, request: &Request) -> Result<Arc<Loaded>, Error> {
        let form = [&request.formula, &request.columns, &request.backend].map(Clone::clone);
        if form == Form::default() {
            return Ok(self.plain.clone());
        }
        let mut forms = self.forms.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, loaded)) = forms.iter().find(|(known, _)| *known == form) {
            return Ok(loaded.clone());
        }
        let loaded = Arc::new(self.bundle.load(&request.extras(), request.backend()?)?);
        forms.truncate(KEPT_FORMS - 1);
        forms.push_front((form, loaded.clone()));
        Ok(loaded)
    }

    fn run<T: Send>(
        &self,
        py: Python,
        request: &str,
        work: impl FnOnce(&Request, &Loaded, &Progress) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let request = parse(request)?;
        interruptible(py, request.threads, |progress| work(&request, &*self.loaded(&request)?, progress))
    }
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn load(path: PathBuf) -> PyResult<Self> {
        files::open(&path, files::model_of).and_then(Bundle::gather).map(Self::of).map_err(raise)
    }

    #[staticmethod]
    fn loads(text: &str) -> PyResult<Self> {
        files::in_memory(text).and_then(Bundle::gather).map(Self::of).map_err(raise)
    }

    /// The opposite of `bundle`.
    #[staticmethod]
    fn unbundle(bundle: &str) -> PyResult<Self> {
        let bundle: Bundle = serde_json::from_str(bundle).map_err(raise)?;
        let loaded = bundle.load(&Default::default(), Default::default()).map_err(raise)?;
        Ok(Self::of((bundle, loaded)))
    }

    fn bundle(&self) -> String {
        to_json(&self.bundle)
    }

    fn summary(&self) -> String {
        let (loaded, model) = (&self.plain, &self.plain.model);
        to_json(&json!({
            "name": model.name.as_deref().unwrap_or(loaded.name()),
            "parameters": model.parameters,
            "variables": Vec::from_iter(model.variables.iter().map(|variable| &variable.name)),
            "scenarios": Vec::from_iter(model.scenarios.iter().map(|scenario| &scenario.name)),
            "properties": Vec::from_iter(model.properties.iter().map(|property| &property.name)),
            "warnings": loaded.error(loaded.warnings.clone()).to_string(),
        }))
    }

    /// One property, or with `all`, what `hybc batch` would check.
    fn check(&self, py: Python, request: &str, all: bool) -> PyResult<String> {
        self.run(py, request, |request, loaded, progress| {
            let (options, mut results) = (request.options(), Results::new(request.seed));
            let mut jobs = if all {
                loaded.jobs(&loaded.batch_requests(&options)?, &options)?
            } else {
                vec![request.job(loaded)?]
            };
            hybc_run::check(&mut jobs, Detail::Reasons, progress, &mut results);
            Ok(to_json(&results.results))
        })
    }

    fn sample_range(&self, py: Python, request: &str, start: u64, end: u64) -> PyResult<Vec<u8>> {
        self.run(py, request, |request, loaded, progress| {
            Ok(request.job(loaded)?.sample_range(start..end.max(start), progress))
        })
    }

    /// As `check`, on outcomes from elsewhere: `ranges(limit)` iterates over results of `sample_range`.
    fn judge(&self, py: Python, request: &str, ranges: Bound<PyAny>) -> PyResult<String> {
        let request = parse(request)?;
        let loaded = self.loaded(&request).map_err(raise)?;
        let mut job = request.job(&loaded).map_err(raise)?;
        let mut ranges = ranges.call1((job.sample_limit().unwrap_or(0),))?.try_iter()?;
        while job.sample_limit().is_some() {
            job.consume(ranges.next().ok_or_else(|| raise("the samples ran out"))??.extract()?)
                .map_err(raise)?;
        }
        interruptible(py, Some(1), |progress| {
            Ok(to_json(&[job.record(&job.questions[0], Detail::Reasons, progress)]))
        })
    }

    /// The points numbered from `start` up to `end`. Mistakes in the request are found even if there are none.
    fn sweep(&self, py: Python, request: &str, start: usize, end: usize) -> PyResult<String> {
        self.run(py, request, |request, loaded, progress| {
            let (options, axes, mut results) =
                (request.options(), request.axes(), Results::new(request.seed));
            let sweep = Sweep::new(loaded, &options, request.property(loaded)?, &axes)?;
            sweep.run(&sweep.points(start..end), progress, &mut results)?;
            Ok(to_json(&results.results))
        })
    }

    /// The columns and the failures as JSON, and doubles by sample, row and column, the time first.
    /// Rows after a failure are NaN.
    fn simulate<'py>(
        &self,
        py: Python<'py>,
        request: &str,
        until: f64,
        every: Option<f64>,
        first: u64,
    ) -> PyResult<(String, Bound<'py, PyByteArray>)> {
        let (about, bytes) = self.run(py, request, |request, loaded, progress| {
            let simulation = Simulation::new(loaded, &request.options().overrides(&loaded.model)?, request.seed, until, every)?;
            let (width, mut bytes) = (8 * (1 + simulation.columns.len()), Vec::new());
            let per_sample = (simulation.last as usize + 1).saturating_mul(width);
            let size = per_sample.saturating_mul(request.samples.unwrap_or(1) as usize);
            bytes.try_reserve_exact(size).map_err(|_| Error::new("the trajectories do not fit in memory", "ask for fewer samples or columns, or a longer `every`"))?;
            // All bits set is a NaN.
            bytes.resize(size, u8::MAX);
            let one = |(index, bytes): (usize, &mut [u8])| {
                let mut cells = bytes.as_chunks_mut::<8>().0.iter_mut();
                let ran = simulation.run(first.saturating_add(index as u64), progress, |time, row| {
                    [time].iter().chain(row).zip(&mut cells).for_each(|(value, cell)| *cell = value.to_ne_bytes());
                    if progress.is_cancelled() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
                });
                ran.err()
            };
            let failures: Vec<_> = bytes.par_chunks_mut(per_sample).enumerate().filter_map(one).collect();
            let columns: Vec<_> = simulation.columns.iter().map(|column| (&column.name, column.modes)).collect();
            Ok((to_json(&json!({ "columns": columns, "failures": failures, "warning": loaded.tiny_start(&simulation.setup) })), bytes))
        })?;
        Ok((about, PyByteArray::new(py, &bytes)))
    }
}
