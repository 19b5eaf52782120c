//! A model as it is pickled and sent to workers: its bundle, with the format and the build that wrote it.

use crate::errors::{mistake, raise};
use crate::reply::to_json;
use hybc_run::{Bundle, Loaded, catch_panic};
use pyo3::PyResult;
use serde::{Deserialize, Serialize};

/// Raise it when an older hybc would misread a bundle, and go on reading the older formats.
pub const FORMAT: u64 = 2;
/// A hash of the source, from build.rs.
pub const BUILD: &str = env!("HYBC_BUILD");

/// Every format keeps these keys. Release 0.1.0 wrote the first format without them.
#[derive(Serialize, Deserialize, Default)]
#[serde(default)]
struct Stamp {
    format: u64,
    version: String,
    build: String,
}

#[derive(Serialize)]
struct Envelope<'a> {
    #[serde(flatten)]
    stamp: Stamp,
    #[serde(flatten)]
    bundle: &'a Bundle,
}

pub fn seal(bundle: &Bundle) -> PyResult<String> {
    // The oldest format that can hold it, so that as many releases as possible can read it.
    let format = if bundle.has_given_signals() { 2 } else { 1 };
    let stamp = Stamp { format, version: env!("CARGO_PKG_VERSION").to_owned(), build: BUILD.to_owned() };
    to_json(&Envelope { stamp, bundle }).map_err(raise)
}

/// A bundle is source text, so any build can read it.
pub fn open(text: &str) -> PyResult<(Bundle, Loaded)> {
    let damaged = |error| mistake(format!("the pickled model is damaged: {error}"));
    let Stamp { format, version, build } = serde_json::from_str(text).map_err(damaged)?;
    if format > FORMAT {
        return Err(mistake(format!(
            "the model was pickled in format {format} by hybc {version} (build {build}), and this hybc \
             reads formats up to {FORMAT}: upgrade hybc, or load the model from its file"
        )));
    }
    let bundle: Bundle = serde_json::from_str(text).map_err(damaged)?;
    let loaded = catch_panic(|| bundle.load(&Default::default(), Default::default())).map_err(raise)?;
    Ok((bundle, loaded))
}
