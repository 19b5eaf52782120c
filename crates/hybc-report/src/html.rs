//! One self-contained page: no script, and nothing fetched.

use crate::escape::Markup;
use crate::plot::Picture;
use crate::text::{Cell, OUTCOME, Tone, meanings, outcome, plain};
use crate::{Record, Results, Verdict};

const STYLE: &str = "\
body { font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 900px; margin: 2em auto; padding: 0 1em }
h2 { margin-top: 1.8em; border-bottom: 1px solid #ddd }
table { border-collapse: collapse; width: 100%; font-size: 14px }
th, .short { white-space: nowrap }
.wide { overflow-x: auto }
tr:has(+ .formula) td { border-bottom: none; padding-bottom: 0 }
th, td { text-align: left; vertical-align: top; padding: .3em .8em .3em 0; border-bottom: 1px solid #eee }
pre { background: #f5f5f5; padding: .7em; white-space: pre-wrap; overflow-wrap: anywhere; font-size: 13px }
code { background: #f5f5f5; font-size: 90% }
svg { max-width: 100%; height: auto }
.good { color: #0072b2; font-weight: bold } .bad { color: #b34700; font-weight: bold } .doubtful { color: #666; font-weight: bold }";

/// A cell of up to so many characters stays on one line.
const SHORT_CELL: usize = 44;

pub struct Page<'a> {
    pub results: &'a Results,
    /// As it could be typed again.
    pub command: &'a str,
    /// What a command that explores has found, in sentences.
    pub findings: &'a [String],
    pub picture: Option<&'a str>,
    /// The name and the text of each file that was read.
    pub sources: Vec<(&'a str, &'a str)>,
}

pub fn page(Page { results, command, findings, picture, sources }: &Page) -> String {
    let records = &results.results;
    let mut files: Vec<_> = records.iter().map(|record| record.file.as_str()).collect();
    files.dedup();
    let title = if let [file] = files[..] {
        format!("hybc: {file}")
    } else {
        format!("hybc: {} models", files.len())
    };
    let mut html = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">\n\
         <title>{0}</title>\n<style>\n{STYLE}\n</style>\n<h1>{0}</h1>\n",
        Markup(&title)
    );
    html.extend(findings.iter().map(|finding| paragraph(finding)));
    html += picture.unwrap_or_default();
    html += &format!("<h2>Verdicts</h2>\n{}", table(results, files.len() > 1));
    html.extend(meanings(records).iter().map(|meaning| paragraph(&meaning.replace('\n', " "))));
    for error in &results.errors {
        html +=
            &format!("<h2>{} has errors</h2>\n<pre>{}</pre>\n", Markup(&error.file), Markup(&error.message));
    }
    html.extend(
        records
            .iter()
            .filter(|record| {
                record.figure.is_some()
                    || record.chart.is_some()
                    || record.reason.is_some() && findings.is_empty()
            })
            .map(|record| section(record, files.len() > 1)),
    );
    let warnings: Vec<_> = records
        .iter()
        .flat_map(|record| {
            record
                .warnings
                .iter()
                .map(move |warning| format!("{} in {}: {warning}.", record.property, record.situation()))
        })
        .take(50)
        .collect();
    if !warnings.is_empty() {
        html += "<h2>Warnings</h2>\n";
        html.extend(warnings.iter().map(|warning| paragraph(warning)));
    }
    html += &format!(
        "<h2>To reproduce this</h2>\n<pre>{}</pre>\n<p>hybc {}, seed {}.</p>\n{}",
        Markup(command),
        results.version,
        results.seed,
        settings(records)
    );
    for (name, text) in sources {
        html +=
            &format!("<details><summary>{}</summary><pre>{}</pre></details>\n", Markup(name), Markup(text));
    }
    html + "</html>\n"
}

fn table(results: &Results, with_file: bool) -> String {
    let row = |record: &Record| {
        let expected = record.expected.as_ref().map_or(plain(""), |expected| {
            if record.as_expected { plain("yes") } else { (format!("no: expect {expected}"), Tone::Bad) }
        });
        [
            vec![
                plain(if with_file { &record.file } else { "" }),
                plain(&record.property),
                plain(record.situation()),
            ],
            outcome(record),
            vec![expected],
        ]
        .concat()
    };
    let formulas =
        results.results.iter().map(|record| (record.formula != record.property).then_some(&*record.formula));
    grid(
        &[&["file", "property", "scenario"][..], &OUTCOME, &["as expected"]].concat(),
        &results.results.iter().map(row).collect::<Vec<_>>(),
        &Vec::from_iter(formulas),
    )
}

/// A column with no content is left out. A row's formula goes below it, since a column would squeeze it.
fn grid(header: &[&str], rows: &[Vec<Cell>], formulas: &[Option<&str>]) -> String {
    let columns: Vec<_> =
        (0..header.len()).filter(|column| rows.iter().any(|row| !row[*column].0.is_empty())).collect();
    let cell = |(text, tone): &Cell| {
        let tone = match tone {
            Tone::Good => " good",
            Tone::Bad => " bad",
            Tone::Doubtful => " doubtful",
            _ => "",
        };
        let length = if text.chars().count() <= SHORT_CELL { "short" } else { "long" };
        format!("<td class=\"{length}{tone}\">{}</td>", prose(text))
    };
    let head: String = columns.iter().map(|column| format!("<th>{}</th>", header[*column])).collect();
    let mut body = String::new();
    for (index, row) in rows.iter().enumerate() {
        body +=
            &format!("<tr>{}</tr>\n", String::from_iter(columns.iter().map(|column| cell(&row[*column]))));
        if let Some(Some(formula)) = formulas.get(index) {
            body += &format!(
                "<tr class=\"formula\"><td colspan=\"{}\"><code>{}</code></td></tr>\n",
                columns.len(),
                Markup(formula)
            );
        }
    }
    format!("<div class=\"wide\"><table>\n<tr>{head}</tr>\n{body}</table></div>\n")
}

fn section(record: &Record, with_file: bool) -> String {
    let file = if with_file { format!("{}: ", record.file) } else { String::new() };
    let heading = match record.verdict {
        Verdict::Estimated | Verdict::NotFound => {
            format!("{file}{} in {}", record.property, record.situation())
        }
        verdict => format!("{file}{} is {} in {}", record.property, verdict.word(), record.situation()),
    };
    let replay =
        record.replay.as_ref().map_or(String::new(), |command| format!("<pre>{}</pre>\n", Markup(command)));
    format!(
        "<h2>{}</h2>\n{}{}{}{replay}",
        Markup(&heading),
        record.reason.as_ref().map_or(String::new(), |reason| paragraph(&reason.to_string())),
        record.drawn.as_ref().and_then(crate::text::drawn).map_or(String::new(), |drawn| paragraph(&drawn)),
        record.figure.clone().or_else(|| record.chart.as_ref().map(Picture::svg)).unwrap_or_default()
    )
}

fn settings(records: &[Record]) -> String {
    let mut rows = Vec::new();
    for record in records {
        let values = record.settings.entries().into_iter().map(|(_, value)| plain(value));
        let row: Vec<_> = [plain(&record.file)].into_iter().chain(values).collect();
        if !rows.contains(&row) {
            rows.push(row);
        }
    }
    let keys = records.iter().take(1).flat_map(|record| record.settings.entries()).map(|(key, _)| key);
    grid(&["file"].into_iter().chain(keys).collect::<Vec<_>>(), &rows, &[])
}

fn paragraph(text: &str) -> String {
    format!("<p>{}</p>\n", prose(text).replace('\n', "<br>\n"))
}

/// Text in which backticks mark code.
fn prose(text: &str) -> String {
    if text.matches('`').count() % 2 == 1 {
        return Markup(text).to_string();
    }
    text.split('`')
        .enumerate()
        .map(
            |(index, part)| {
                if index % 2 == 1 {
                    format!("<code>{}</code>", Markup(part))
                } else {
                    Markup(part).to_string()
                }
            },
        )
        .collect()
}
