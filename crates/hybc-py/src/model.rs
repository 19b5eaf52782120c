//! A model, with its compiled forms.

use crate::envelope;
use crate::errors::{Raised, raise};
use crate::interrupt::interruptible;
use crate::questions::{self, Answer};
use crate::reply::{self, to_json};
use crate::reports::Reports;
use crate::request::{Request, from_json};
use crate::traces::{Traces, prepare};
use crate::{pictures, replay};
use hybc_report::printable;
use hybc_run::{BackendKind, Bundle, Error, Loaded, Order, Progress, RemoteJob, catch_panic, dot, files};
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use serde_json::json;
use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

/// A formula or columns from outside make another model of it. The latest so many are kept.
const KEPT_FORMS: usize = 16;

#[derive(Default, PartialEq)]
struct Form {
    formula: Option<String>,
    columns: Option<String>,
    guide: Option<String>,
    backend: BackendKind,
}

#[pyclass(frozen, module = "hybc._native")]
pub struct Model {
    bundle: Bundle,
    plain: Arc<Loaded>,
    forms: Mutex<VecDeque<(Form, Arc<Loaded>)>>,
}

impl Model {
    fn of((bundle, loaded): (Bundle, Loaded)) -> Self {
        Self { bundle, plain: Arc::new(loaded), forms: Mutex::default() }
    }

    fn loaded(&self, request: &Request) -> Result<Arc<Loaded>, Error> {
        let form = Form {
            formula: request.formula.clone(),
            columns: request.columns.clone(),
            guide: request.options.guide.clone(),
            backend: request.options.sampling.backend,
        };
        if form == Form::default() {
            return Ok(self.plain.clone());
        }
        let mut forms = self.forms.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, loaded)) = forms.iter().find(|(known, _)| *known == form) {
            return Ok(loaded.clone());
        }
        let loaded = Arc::new(self.bundle.load(&request.extras(), form.backend)?);
        forms.truncate(KEPT_FORMS - 1);
        forms.push_front((form, loaded.clone()));
        Ok(loaded)
    }

    fn run<T: Send>(
        &self,
        py: Python,
        request: &str,
        poll: Option<&Py<PyAny>>,
        work: impl FnOnce(&Request, &Loaded, &Progress) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let request = Request::parse(request)?;
        interruptible(py, request.options.sampling.threads, poll, |progress| {
            work(&request, self.loaded(&request)?.shaped(&request.options.sampling)?, progress)
        })
    }

    fn ask(
        &self,
        py: Python,
        request: &str,
        poll: Option<&Py<PyAny>>,
        question: impl FnOnce(&Request, &Loaded, &Progress) -> Result<Answer, Error> + Send,
    ) -> PyResult<String> {
        self.run(py, request, poll, |request, loaded, progress| {
            let reports = Reports::checked(request, &self.bundle)?;
            self.deliver(question(request, loaded, progress)?, &reports, loaded, progress)
        })
    }

    fn for_judging<'r>(&self, request: &'r Request) -> PyResult<(Arc<Loaded>, Reports<'r>)> {
        catch_panic(|| Ok((self.loaded(request)?, Reports::checked(request, &self.bundle)?))).map_err(raise)
    }

    fn deliver(
        &self,
        mut answer: Answer,
        reports: &Reports,
        loaded: &Loaded,
        progress: &Progress,
    ) -> Result<String, Error> {
        if !self.bundle.is_on_disk() {
            answer.results.results.iter_mut().chain(&mut answer.ends).for_each(replay::rewrite);
        }
        // A file with only some of the results would pass for a whole one.
        if !progress.is_cancelled() {
            reports.write(&answer, loaded)?;
        }
        reply::answer(&answer)
    }
}

#[pymethods]
impl Model {
    #[staticmethod]
    fn load(path: PathBuf, signals: &str) -> PyResult<Self> {
        catch_panic(|| Bundle::gather(files::open(&path, files::model_of)?, from_json(signals)?))
            .map(Self::of)
            .map_err(raise)
    }

    #[staticmethod]
    fn loads(text: &str, signals: &str) -> PyResult<Self> {
        catch_panic(|| Bundle::gather(files::in_memory(text)?, from_json(signals)?))
            .map(Self::of)
            .map_err(raise)
    }

    /// The opposite of `bundle`.
    #[staticmethod]
    fn unbundle(bundle: &str) -> PyResult<Self> {
        envelope::open(bundle).map(Self::of)
    }

    fn bundle(&self) -> PyResult<String> {
        envelope::seal(&self.bundle)
    }

    fn summary(&self) -> PyResult<String> {
        let loaded = &self.plain;
        let model = &loaded.model;
        to_json(&json!({
            "name": model.name.as_deref().unwrap_or(loaded.name()),
            "parameters": model.parameters,
            "variables": Vec::from_iter(model.variables.iter().map(|variable| &variable.name)),
            "scenarios": Vec::from_iter(model.scenarios.iter().map(|scenario| &scenario.name)),
            "properties": Vec::from_iter(model.properties.iter().map(|property| &property.name)),
            "warnings": loaded.error(loaded.lints()).to_string(),
        }))
        .map_err(raise)
    }

    fn show(&self, py: Python, what: &str) -> PyResult<String> {
        let loaded = &self.plain;
        interruptible(py, Some(1), None, |_| match what {
            "text" => Ok(loaded.sources.main().file.text.clone()),
            "ir" => Ok(printable(&loaded.model.to_string())),
            "clif" => loaded.clif(),
            "dot" => Ok(dot::automata(loaded)),
            _ => Err(Error::new(format!("cannot show `{what}`"), "there are `text`, `ir`, `clif` and `dot`")),
        })
    }

    fn values(&self, py: Python, request: &str) -> PyResult<String> {
        self.run(py, request, None, |request, loaded, _| {
            to_json(&loaded.values(&request.options.overrides(&loaded.model)?)?)
        })
    }

    fn check(&self, py: Python, request: &str) -> PyResult<String> {
        self.ask(py, request, None, questions::check)
    }

    fn batch(&self, py: Python, request: &str) -> PyResult<String> {
        self.ask(py, request, None, questions::batch)
    }

    fn blame(&self, py: Python, request: &str) -> PyResult<String> {
        self.ask(py, request, None, questions::blame)
    }

    fn audit(&self, py: Python, request: &str) -> PyResult<String> {
        self.ask(py, request, None, questions::audit)
    }

    fn rank(&self, py: Python, request: &str) -> PyResult<String> {
        self.ask(py, request, None, questions::rank)
    }

    fn falsify(&self, py: Python, request: &str) -> PyResult<String> {
        self.ask(py, request, None, questions::falsify)
    }

    /// As `falsify`, with the searches of `ranges`, as for `judge`.
    fn judge_searches(&self, py: Python, request: &str, ranges: Py<PyAny>) -> PyResult<String> {
        let request = Request::parse(request)?;
        let (loaded, reports) = self.for_judging(&request)?;
        let prepare = || {
            let shape = loaded.shaped(&request.options.sampling)?;
            Ok((
                RemoteJob::new(shape, request.plain_formula(shape)?, &request.options)?,
                request.falsifying()?,
            ))
        };
        let ((job, how), progress) = (catch_panic(prepare).map_err(raise)?, &Progress::default());
        let mut answer = Answer::new(&request);
        let found = py.detach(|| job.falsify(how, progress, |order| fetch(&ranges, order)));
        answer.results.results.extend(found.map_err(|Raised(error)| error)?);
        self.deliver(answer, &reports, &loaded, progress).map_err(raise)
    }

    fn table<'py>(&self, py: Python<'py>, request: &str) -> PyResult<(String, Bound<'py, PyByteArray>)> {
        let mut bytes = Vec::new();
        let answer = self.ask(py, request, None, |request, loaded, progress| {
            questions::table(request, loaded, progress, &mut bytes)
        })?;
        Ok((answer, PyByteArray::new(py, &bytes)))
    }

    /// `poll` is called now and then, and stops the work by raising.
    fn sample_range(
        &self,
        py: Python,
        request: &str,
        start: u64,
        end: u64,
        poll: Option<Py<PyAny>>,
    ) -> PyResult<Vec<u8>> {
        self.run(py, request, poll.as_ref(), |request, loaded, progress| {
            request.remote_job(loaded)?.work(&request.errand, start..end.max(start), progress)
        })
    }

    /// As `check`, on outcomes from elsewhere: `ranges(limit, cost, errand)` iterates over results of `sample_range`.
    fn judge(&self, py: Python, request: &str, ranges: Py<PyAny>) -> PyResult<String> {
        let request = Request::parse(request)?;
        let (loaded, reports) = self.for_judging(&request)?;
        let job =
            catch_panic(|| request.remote_job(loaded.shaped(&request.options.sampling)?)).map_err(raise)?;
        let job = py
            .detach(|| job.judge(&Progress::default(), |order| fetch(&ranges, order)))
            .map_err(|Raised(error)| error)?;
        interruptible(py, Some(1), None, |progress| {
            let mut answer = Answer::new(&request);
            answer.results.results.extend(job.record(request.detail(), progress));
            self.deliver(answer, &reports, &loaded, progress)
        })
    }

    /// The points numbered from `start` up to `end`. Mistakes in the request are found even if there are none.
    fn sweep(
        &self,
        py: Python,
        request: &str,
        start: usize,
        end: usize,
        poll: Option<Py<PyAny>>,
    ) -> PyResult<String> {
        self.ask(py, request, poll.as_ref(), |request, loaded, progress| {
            questions::sweep(request, loaded, start..end, progress)
        })
    }

    /// The columns, the failures and the warnings as JSON, and the values of [`Traces`].
    fn simulate(
        &self,
        py: Python,
        request: &str,
        until: f64,
        every: Option<f64>,
        replayed: Option<u64>,
    ) -> PyResult<(String, Py<PyArray1<f64>>)> {
        self.run(py, request, None, |request, loaded, progress| {
            let samples = request.samples(replayed);
            let (simulation, warnings) = prepare(request, loaded, (until, every), samples, progress)?;
            let traces = Traces::run(&simulation, replayed.unwrap_or(0), samples.count, progress)?;
            Ok((reply::simulation(&simulation, &traces, &warnings)?, traces.values))
        })
    }

    /// The picture of that simulation, and what is to be said of the scenarios that it is compared with.
    fn draw_traces(
        &self,
        py: Python,
        request: &str,
        until: f64,
        every: Option<f64>,
        replayed: Option<u64>,
    ) -> PyResult<(String, Vec<String>)> {
        self.run(py, request, None, |request, loaded, progress| {
            let samples = request.samples(replayed);
            let (simulation, _) = prepare(request, loaded, (until, every), samples, progress)?;
            let plot =
                hybc_run::plot(&simulation, &request.options.sampling, samples, &request.picture, progress)?;
            let remarks = reply::remarks(&plot);
            Ok((plot.svg, remarks))
        })
    }

    fn draw_result(&self, py: Python, request: &str, has_trajectory: bool) -> PyResult<String> {
        self.run(py, request, None, |request, loaded, progress| {
            pictures::of_result(request, loaded, has_trajectory, progress)
        })
    }
}

/// Holds the GIL only while it asks for a range.
fn fetch(
    ranges: &Py<PyAny>,
    order: Order,
) -> Result<impl Iterator<Item = Result<Vec<u8>, Raised>> + use<>, Raised> {
    let started = Python::attach(|py| {
        Ok(ranges.bind(py).call1((order.limit, order.cost, order.errand))?.try_iter()?.unbind())
    });
    let ranges = started.map_err(Raised)?;
    Ok(std::iter::from_fn(move || {
        Python::attach(|py| {
            ranges
                .bind(py)
                .clone()
                .next()
                .map(|range| range.and_then(|range| range.extract()).map_err(Raised))
        })
    }))
}
