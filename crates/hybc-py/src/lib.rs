//! `hybc._native`. Requests and results cross as JSON, and the typed interface is in python/hybc.

#![cfg(feature = "python")]

mod envelope;
mod errors;
mod interrupt;
mod model;
mod pictures;
mod questions;
mod replay;
mod reply;
mod reports;
mod request;
mod traces;

use errors::{Error, raise};
use hybc_run::flag_values::{self, Varied};
use hybc_run::{catch_panic, files};
use pyo3::prelude::*;
use std::path::PathBuf;

/// A name as results spell it, such as `u[3, 3]`.
#[pyfunction]
fn canonical(name: &str) -> String {
    hybc_run::canonical(name)
}

/// The values of `--vary name=text`, whether they are spaced logarithmically, and any doubt about the text.
#[pyfunction]
fn axis(name: &str, text: &str) -> PyResult<(Vec<f64>, bool, Option<String>)> {
    let Varied { axis, doubt } = flag_values::axis(&format!("{name}={text}"))
        .map_err(|hint| raise(hybc_run::Error::new(format!("`{name}` cannot vary over `{text}`"), hint)))?;
    Ok((axis.values, axis.logarithmic, doubt))
}

#[pyfunction]
fn share(text: &str) -> PyResult<f64> {
    flag_values::share(text)
        .map_err(|hint| raise(hybc_run::Error::new(format!("`{text}` is not a share"), hint)))
}

#[pyfunction]
fn read_text(path: PathBuf) -> PyResult<String> {
    files::open(&path, files::text_of).map(|file| file.text).map_err(raise)
}

#[pyfunction]
fn replay_call(command: &str) -> Option<String> {
    replay::as_call(command)
}

#[pyfunction]
fn formatted(text: &str) -> PyResult<String> {
    // As plain text, since SBML would come back translated.
    let file =
        || files::text_of("model", text.as_bytes()).map_err(|refusal| refusal.diagnostic("model", None));
    catch_panic(|| files::formatted(&file()?)).map_err(raise)
}

#[pyfunction]
fn draw_sweep(py: Python, sweep: &str) -> PyResult<String> {
    py.detach(|| catch_panic(|| pictures::of_sweep(sweep))).map_err(raise)
}

#[pyfunction]
fn save_picture(svg: &str, path: PathBuf) -> PyResult<()> {
    pictures::save(svg, &path).map_err(raise)
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("FORMAT", envelope::FORMAT)?;
    module.add("BUILD", envelope::BUILD)?;
    module.add("SETTINGS", reply::settings().map_err(raise)?)?;
    module.add("Error", module.py().get_type::<Error>())?;
    module.add_function(wrap_pyfunction!(canonical, module)?)?;
    module.add_function(wrap_pyfunction!(axis, module)?)?;
    module.add_function(wrap_pyfunction!(share, module)?)?;
    module.add_function(wrap_pyfunction!(read_text, module)?)?;
    module.add_function(wrap_pyfunction!(replay_call, module)?)?;
    module.add_function(wrap_pyfunction!(formatted, module)?)?;
    module.add_function(wrap_pyfunction!(draw_sweep, module)?)?;
    module.add_function(wrap_pyfunction!(save_picture, module)?)?;
    module.add_class::<model::Model>()
}
