//! Errors as Python exceptions.

use hybc_run::ErrorKind;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

pyo3::create_exception!(
    hybc,
    Error,
    PyValueError,
    "A mistake in a model or a request. Its text is the diagnostic as the command shows it."
);

/// A fault in hybc is no `hybc.Error`, so that code which handles its user's mistakes does not hide it.
pub fn raise(error: hybc_run::Error) -> PyErr {
    match error.kind {
        ErrorKind::Mistake => mistake(error),
        ErrorKind::Internal => PyRuntimeError::new_err(error.to_string()),
    }
}

pub fn mistake(message: impl ToString) -> PyErr {
    Error::new_err(message.to_string())
}

/// An exception, where hybc's own errors may arise too.
pub struct Raised(pub PyErr);

impl From<hybc_run::Error> for Raised {
    fn from(error: hybc_run::Error) -> Self {
        Self(raise(error))
    }
}
