//! Results for a person at a terminal.

use crate::distribution::{Extremes, quantile_lines, with_interval};
use crate::{Exact, Kind, Method, Record, Results, Verdict, grouped, printable, rounded};
use std::collections::BTreeMap;
use unicode_width::UnicodeWidthStr;

#[derive(Clone, Copy, PartialEq)]
pub enum Tone {
    Plain,
    Heading,
    Good,
    Bad,
    Doubtful,
}

/// Whether to use colour.
#[derive(Clone, Copy)]
pub struct Style(pub bool);

impl Style {
    pub fn paint(self, text: &str, tone: Tone) -> String {
        let code = match tone {
            Tone::Heading if self.0 => "1",
            Tone::Good if self.0 => "32",
            Tone::Bad if self.0 => "1;31",
            Tone::Doubtful if self.0 => "33",
            _ => return printable(text),
        };
        format!("\x1b[{code}m{}\x1b[0m", printable(text))
    }
}

pub type Cell = (String, Tone);

pub fn plain(text: impl Into<String>) -> Cell {
    (text.into(), Tone::Plain)
}

/// Aligned columns. One with no content is left out.
pub fn table(header: &[&str], rows: &[Vec<Cell>], style: Style) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].0.width()).max().filter(|width| *width > 0);
    let columns: Vec<_> = (0..header.len())
        .filter_map(|column| Some((column, width(column)?.max(header[column].width()))))
        .collect();
    let header: Vec<_> = header.iter().map(|name| (name.to_string(), Tone::Heading)).collect();
    let line = |row: &Vec<Cell>| {
        let cell = |(column, width): &(usize, usize)| {
            let (text, tone) = &row[*column];
            let padding = " ".repeat(width - text.width());
            let text =
                if text.is_empty() { String::new() } else { style.paint(&text.replace('\n', " "), *tone) };
            if header[*column].0 == "samples" { padding + &text } else { text + &padding }
        };
        columns.iter().map(cell).collect::<Vec<_>>().join("  ").trim_end().to_owned() + "\n"
    };
    [&header].into_iter().chain(rows).filter(|_| !rows.is_empty()).map(line).collect()
}

/// One table, then the details of each result that is `worth_detail`, then what the words mean.
pub fn results(results: &Results, worth_detail: impl Fn(&Record) -> bool, style: Style) -> String {
    let records = &results.results;
    let several_files =
        records.iter().any(|record| record.file != records[0].file) || !results.errors.is_empty();
    let row = |record: &Record| {
        let expected = match (&record.expected, record.as_expected) {
            (None, _) => plain(""),
            (Some(_), true) => plain("yes"),
            (Some(expected), false) => (format!("NO: expect {expected}"), Tone::Bad),
        };
        let file = plain(if several_files { &record.file } else { "" });
        [vec![file, plain(&record.property), plain(record.situation())], outcome(record), vec![expected]]
            .concat()
    };
    let mut text = table(
        &[&["file", "property", "scenario"][..], &OUTCOME, &["as expected"]].concat(),
        &records.iter().map(row).collect::<Vec<_>>(),
        style,
    );
    text += &all_details(records.iter().filter(|record| worth_detail(record)), several_files, style);
    text += &footnotes(&meanings(records));
    if records.len() > 1 || !results.errors.is_empty() {
        text += &format!("\n{}\n", summary(results));
    }
    text
}

/// The headings of `outcome`.
pub const OUTCOME: [&str; 3] = ["verdict", "samples", "result"];

pub fn outcome(record: &Record) -> Vec<Cell> {
    let tone = match record.verdict {
        Verdict::Holds => Tone::Good,
        Verdict::Violated if !record.as_expected => Tone::Bad,
        Verdict::Undecided => Tone::Doubtful,
        _ => Tone::Plain,
    };
    vec![(record.verdict.word().to_owned(), tone), plain(grouped(record.samples)), plain(answer(record))]
}

pub fn all_details<'r>(records: impl Iterator<Item = &'r Record>, with_file: bool, style: Style) -> String {
    let paragraph = |record: &Record| {
        let lines: String = details(record)
            .iter()
            .map(|line| format!("  {}\n", printable(line).replace('\n', "\n  ")))
            .collect();
        let file = if with_file { format!("{}: ", record.file) } else { String::new() };
        (!lines.is_empty()).then(|| {
            format!(
                "\n{}\n{lines}",
                style.paint(&format!("{file}{} in {}", record.property, record.situation()), Tone::Heading)
            )
        })
    };
    records.filter_map(paragraph).collect()
}

pub fn footnotes(notes: &[String]) -> String {
    if notes.is_empty() { String::new() } else { format!("\n{}\n", printable(&notes.join("\n"))) }
}

/// What there is to say beside the verdict.
pub fn answer(record: &Record) -> String {
    match (record, record.estimate) {
        (Record { failure: Some(failure), method: Method::Splitting | Method::Search, .. }, _) => {
            format!("a trajectory failed: {}", failure.cause.word())
        }
        (Record { margin: Some(margin), .. }, _) => format!("margin {}", rounded(*margin, 6)),
        (Record { failure: Some(failure), .. }, _) => {
            format!("sample {} failed: {}", failure.sample, failure.cause.word())
        }
        (Record { counterexample: Some(counterexample), .. }, _) => {
            format!("by sample {}", counterexample.sample)
        }
        (Record { interval: Some(interval), .. }, Some(estimate)) => {
            let lead = if record.kind == Kind::Distribution { "median " } else { "" };
            let spread =
                record.std_dev.map_or(String::new(), |std_dev| format!(", sd {}", rounded(std_dev, 3)));
            let method = if record.method == Method::Splitting { ", by splitting" } else { "" };
            format!("{lead}{}{spread}{method}", with_interval(estimate, *interval))
        }
        (Record { infinite: Some(share), .. }, None) if *share > 0.0 => {
            format!("infinite in {}%", rounded(100.0 * share, 3))
        }
        (_, Some(estimate)) => rounded(estimate, 8),
        (Record { kind: Kind::Threshold, satisfied: Some(satisfied), .. }, _) => {
            format!("{} satisfied", grouped(*satisfied))
        }
        _ => String::new(),
    }
}

pub fn details(record: &Record) -> Vec<String> {
    let infinite = record.infinite.filter(|share| *share > 0.0 && record.quantiles.is_some());
    record
        .reason
        .iter()
        .map(ToString::to_string)
        .chain(record.quantiles.iter().flat_map(quantile_lines))
        .chain(infinite.map(|share| format!("{}% are infinite.", rounded(100.0 * share, 3))))
        .chain(record.extremes.iter().flat_map(Extremes::lines))
        .chain(record.drawn.as_ref().and_then(drawn))
        .chain(record.replay.iter().map(|command| format!("Replay: {command}")))
        .collect()
}

/// None if nothing was.
pub fn drawn(values: &BTreeMap<String, f64>) -> Option<String> {
    const MOST: usize = 24;
    // A search also names the draws of resets, as in `dose at 12`.
    let time = |name: &str| name.rsplit_once(" at ").and_then(|(_, time)| time.parse().ok()).unwrap_or(-1.0);
    let mut in_order = Vec::from_iter(values);
    in_order.sort_by(|one, other| f64::total_cmp(&time(one.0), &time(other.0)));
    let shown: Vec<_> =
        in_order.iter().take(MOST).map(|(name, value)| format!("{name} = {}", rounded(**value, 9))).collect();
    let more =
        if values.len() > MOST { format!(", and {} more", values.len() - MOST) } else { String::new() };
    (!shown.is_empty()).then(|| format!("Drawn: {}{more}.", shown.join(", ")))
}

/// What the verdicts of these records promise.
pub fn meanings(records: &[Record]) -> Vec<String> {
    let percent = |rate: f64| {
        if rate < 1e-11 {
            format!("(100 − {})", rounded(100.0 * rate, 3))
        } else {
            rounded(100.0 * (1.0 - rate), 12)
        }
    };
    let meaning = |record: &Record| {
        let (settings, confidence) = (&record.settings, percent(record.settings.alpha));
        Some(match (record.kind, record.verdict) {
            _ if record.samples == 0 => return None,
            (_, Verdict::Undecided) | (Kind::AlmostSure, Verdict::Violated) => return None,
            (_, Verdict::NotFound) => {
                "\"not_found\" is neither a proof, nor a statement about probability.".to_owned()
            }
            (Kind::Probability, _) if record.method == Method::Splitting => {
                format!(
                    "An interval by splitting is approximate (Student's t on independent repetitions), at {confidence}% confidence."
                )
            }
            (Kind::AlmostSure, _) => format!(
                "A formula \"holds\" if its probability is at least {}, at {confidence}% confidence. That is not a proof: `hybc falsify` searches for rarer violations.",
                rounded(1.0 - settings.delta, 12)
            ),
            (Kind::Threshold, _) => format!(
                "A threshold is wrongly passed with probability at most {}, and wrongly failed with at most {}, unless the true probability lies within {} of it.",
                Exact(settings.alpha),
                Exact(settings.beta),
                Exact(settings.delta)
            ),
            (Kind::Probability, _) => {
                format!("A probability's interval is exact (Clopper–Pearson), at {confidence}% confidence.")
            }
            (Kind::Distribution, _) => {
                format!("A quantile's interval holds for any distribution, at {confidence}% confidence.")
            }
            (Kind::Expectation, _) => {
                format!("A mean's interval is approximate (Student's t), at {confidence}% confidence.")
            }
        })
    };
    let mut notes: Vec<_> =
        records.iter().filter_map(|record| Some((record.kind, meaning(record)?))).collect();
    notes.sort();
    notes.dedup();
    notes.into_iter().map(|(_, note)| note).collect()
}

pub fn summary(results: &Results) -> String {
    let (total, good) =
        (results.results.len(), results.results.iter().filter(|record| record.as_expected).count());
    let broken = match results.errors.len() {
        0 => String::new(),
        1 => "; 1 file has errors".to_owned(),
        count => format!("; {count} files have errors"),
    };
    format!("{good} of {total} results as expected{broken}.")
}
