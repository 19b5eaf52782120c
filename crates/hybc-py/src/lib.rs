//! `hybc._native`. Requests and results cross as JSON, and the typed interface is in python/hybc.

#![cfg(feature = "python")]

mod envelope;
mod errors;
mod interrupt;
mod model;
mod reply;
mod request;
mod traces;

use errors::Error;
use pyo3::prelude::*;

/// A name as results spell it, such as `u[3, 3]`.
#[pyfunction]
fn canonical(name: &str) -> String {
    hybc_run::canonical(name)
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("FORMAT", envelope::FORMAT)?;
    module.add("BUILD", envelope::BUILD)?;
    module.add("SETTINGS", reply::settings().map_err(errors::raise)?)?;
    module.add("Error", module.py().get_type::<Error>())?;
    module.add_function(wrap_pyfunction!(canonical, module)?)?;
    module.add_class::<model::Model>()
}
