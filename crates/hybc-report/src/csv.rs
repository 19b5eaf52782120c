//! Results as CSV, one row each, with a column for every parameter that was changed.

use crate::escape::spreadsheet_text;
use crate::text::Cell;
use crate::{Exact, Method, Record};
use std::collections::BTreeSet;

const COLUMNS: [&str; 16] = [
    "file",
    "property",
    "scenario",
    "kind",
    "verdict",
    "samples",
    "satisfied",
    "estimate",
    "std_dev",
    "interval_low",
    "interval_high",
    "as_expected",
    "counterexample",
    "failure_sample",
    "failure_time",
    "failure_cause",
];

/// Safe in a spreadsheet, and with no two alike: a repeat gains `.2`, `.3`, and so on.
pub fn headings(names: &[String]) -> Vec<String> {
    unique(names).iter().map(|name| spreadsheet_text(name)).collect()
}

pub fn unique(names: &[String]) -> Vec<String> {
    let mut taken = BTreeSet::new();
    let free = |name: &String| {
        let mut candidates = [name.clone()].into_iter().chain((2..).map(|number| format!("{name}.{number}")));
        candidates.find(|candidate| taken.insert(candidate.clone())).expect("there is no end to them")
    };
    names.iter().map(free).collect()
}

pub fn results(records: &[Record]) -> String {
    let changed: BTreeSet<_> = records.iter().flat_map(|record| record.set.keys()).collect();
    let heading = |name: &&String| {
        if COLUMNS.contains(&name.as_str()) { format!("set.{name}") } else { name.to_string() }
    };
    let has_margins = records.iter().any(|record| record.method == Method::Search);
    let last = has_margins.then(|| "margin".to_owned());
    let header =
        COLUMNS.map(String::from).into_iter().chain(changed.iter().map(heading)).chain(last).collect();
    let row = |record: &Record| {
        let failure = record.failure.as_ref();
        let fixed = [
            spreadsheet_text(&record.file),
            spreadsheet_text(&record.property),
            record.scenario.clone(),
            record.kind.word().to_owned(),
            record.verdict.word().to_owned(),
            record.samples.to_string(),
            cell(record.satisfied),
            cell(record.estimate.map(Exact)),
            cell(record.std_dev.map(Exact)),
            cell(record.interval.map(|interval| Exact(interval[0]))),
            cell(record.interval.map(|interval| Exact(interval[1]))),
            record.as_expected.to_string(),
            cell(record.counterexample.map(|counterexample| counterexample.sample)),
            cell(failure.map(|failure| failure.sample)),
            cell(failure.map(|failure| Exact(failure.time))),
            cell(failure.map(|failure| failure.cause.word())),
        ];
        let last = has_margins.then(|| cell(record.margin.map(Exact)));
        fixed.into_iter().chain(changed.iter().map(|name| cell(record.set.get(*name)))).chain(last).collect()
    };
    table([header].into_iter().chain(records.iter().map(row)))
}

fn cell(value: Option<impl ToString>) -> String {
    value.map_or(String::new(), |value| value.to_string())
}

/// A table that was made for the terminal.
pub fn cells(header: &[&str], rows: &[Vec<Cell>]) -> String {
    let text =
        |(text, _): &Cell| if text.parse::<f64>().is_ok() { text.clone() } else { spreadsheet_text(text) };
    table(
        [header.iter().map(|name| name.to_string()).collect()]
            .into_iter()
            .chain(rows.iter().map(|row| row.iter().map(text).collect())),
    )
}

/// Rows of equal length.
pub fn table(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.into_iter()
        .for_each(|row| writer.write_record(row).expect("rows of equal length can be written to memory"));
    String::from_utf8_lossy(&writer.into_inner().expect("writing to memory cannot fail")).into_owned()
}
