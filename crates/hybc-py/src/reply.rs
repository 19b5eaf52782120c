//! What goes back to python/hybc, as JSON.

use crate::questions::Answer;
use crate::traces::Traces;
use hybc_report::{Record, Warning};
use hybc_run::{Error, Options, Plot, Sampling, Simulation, keywords};
use serde::Serialize;
use serde_json::{Value, json};

pub fn to_json(value: &impl Serialize) -> Result<String, Error> {
    serde_json::to_string(value).map_err(Error::internal)
}

pub fn answer(Answer { results, ends, extra, findings, picture }: &Answer) -> Result<String, Error> {
    #[derive(Serialize)]
    struct Reply<'a> {
        results: &'a [Record],
        ends: &'a [Record],
        findings: &'a [String],
        picture: Option<&'a str>,
        warnings: Vec<Notice>,
        #[serde(flatten)]
        extra: &'a Value,
    }
    let records = ends.iter().chain(&results.results);
    let warnings = records.flat_map(|record| &record.warnings).map(Notice::of).collect();
    to_json(&Reply {
        results: &results.results,
        ends,
        findings,
        picture: picture.as_deref(),
        warnings,
        extra,
    })
}

/// The keywords that a simulation takes, and those that a check takes.
pub fn settings() -> Result<String, Error> {
    to_json(&json!({ "sampling": keywords::<Sampling>(), "checking": keywords::<Options>() }))
}

/// All but the numbers.
pub fn simulation(
    simulation: &Simulation,
    Traces { failures, drawn, .. }: &Traces,
    warnings: &[Warning],
) -> Result<String, Error> {
    let columns: Vec<_> = simulation.columns.iter().map(|column| (&column.name, column.modes)).collect();
    let warnings: Vec<_> = warnings.iter().map(Notice::of).collect();
    to_json(&json!({ "columns": columns, "failures": failures, "drawn": drawn, "warnings": warnings }))
}

/// On the scenarios that a picture compares: their warnings, and the first failure in each.
pub fn remarks(plot: &Plot) -> Vec<String> {
    let firsts =
        plot.failures.chunk_by(|one, other| one.compared == other.compared).map(|failures| &failures[0]);
    let failures = firsts
        .filter_map(|failed| Some(format!("in {}: {}", failed.compared.as_ref()?, failed.failure.message)));
    plot.warnings
        .iter()
        .map(|(scenario, warning)| format!("in {scenario}: {warning}"))
        .chain(failures)
        .collect()
}

/// A warning to be issued. Python drops the repeats, since a sweep's come from many workers.
#[derive(Serialize)]
struct Notice {
    headline: String,
    text: String,
}

impl Notice {
    fn of(warning: &Warning) -> Self {
        Self { headline: warning.headline(), text: warning.to_string() }
    }
}
