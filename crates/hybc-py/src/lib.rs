//! `hybc._native`. Requests and results cross as JSON, and the typed interface is in python/hybc.

#![cfg(feature = "python")]

mod model;
mod reply;
mod request;
mod traces;

use hybc_run::Progress;
use pyo3::prelude::*;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

pyo3::create_exception!(
    hybc,
    Error,
    pyo3::exceptions::PyValueError,
    "A mistake in a model or a request. Its text is the diagnostic as the command shows it."
);

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("SETTINGS", reply::settings())?;
    module.add("Error", module.py().get_type::<Error>())?;
    module.add_class::<model::Model>()
}

fn raise(error: impl ToString) -> PyErr {
    Error::new_err(error.to_string())
}

/// Runs `work` on a pool of its own, without the GIL. This thread looks out for Ctrl-C meanwhile.
fn interruptible<T: Send>(
    py: Python,
    threads: Option<u16>,
    work: impl FnOnce(&Progress) -> Result<T, hybc_run::Error> + Send,
) -> PyResult<T> {
    py.detach(|| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads.map_or(0, usize::from))
            .stack_size(8 << 20)
            .build()
            .map_err(raise)?;
        let (progress, (sender, receiver)) = (Progress::default(), channel());
        pool.in_place_scope(|scope| {
            let progress = &progress;
            scope.spawn(move |_| drop(sender.send(work(progress))));
            loop {
                match receiver.recv_timeout(Duration::from_millis(50)) {
                    Err(RecvTimeoutError::Timeout) => Python::attach(|py| py.check_signals())
                        .inspect_err(|_| progress.cancelled.store(true, Relaxed))?,
                    finished => return finished.map_err(raise)?.map_err(raise),
                }
            }
        })
    })
}
