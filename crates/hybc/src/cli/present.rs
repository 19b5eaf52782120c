//! Writes results in the format that was asked for, and the report, and gives the exit code.

use super::arguments::{Checking, Format};
use super::terminal::{self, Exit, Outcome};
use hybc_report::html::{self, Page};
use hybc_report::{Record, Results, Verdict, shell_word, text};
use hybc_run::{Detail, Error, Loaded, Output};
use serde::Serialize;
use std::path::Path;

/// In a command that explores, so many failures are enough to show what is wrong.
const MOST_FAILURES: usize = 3;

pub struct Presenter<'a> {
    format: Format,
    report: Option<Output<'a>>,
    csv: Option<String>,
}

#[derive(Serialize)]
struct Json<'a> {
    #[serde(flatten)]
    results: &'a Results,
    #[serde(flatten)]
    extra: serde_json::Value,
}

impl<'a> Presenter<'a> {
    pub fn new(checking: &'a Checking, inputs: &[&Path]) -> Result<Self, Error> {
        Ok(Self {
            format: checking.format,
            report: Output::optional(checking.report.as_deref(), inputs)?,
            csv: None,
        })
    }

    /// In place of one row for each result.
    pub fn with_csv(self, csv: String) -> Self {
        Self { csv: Some(csv), ..self }
    }

    pub fn detail(&self) -> Detail {
        if self.report.is_some() { Detail::Figures } else { Detail::Reasons }
    }

    /// For a command that judges: a result that is not as expected makes it fail.
    pub fn judged(
        self,
        results: &Results,
        models: &[&Loaded],
        worth_detail: impl Fn(&Record) -> bool,
    ) -> Outcome {
        let exit = self.present(results, models, serde_json::json!({}), &[], None, || {
            text::results(results, worth_detail, terminal::style())
        })?;
        Ok(exit.max(if results.results.iter().all(|record| record.as_expected) {
            Exit::AsExpected
        } else {
            Exit::Unexpected
        }))
    }

    /// For a command that explores. The keys of `extra` are added to the JSON.
    pub fn explored(
        self,
        results: &Results,
        models: &[&Loaded],
        extra: serde_json::Value,
        findings: &[String],
        picture: Option<&str>,
        table: impl FnOnce() -> String,
    ) -> Outcome {
        self.present(results, models, extra, findings, picture, || {
            let undecided = results
                .results
                .iter()
                .filter(|record| record.verdict == Verdict::Undecided)
                .take(MOST_FAILURES);
            table()
                + &text::all_details(undecided, false, terminal::style())
                + &text::footnotes(&[findings, &text::meanings(&results.results)].concat())
        })
    }

    fn present(
        self,
        results: &Results,
        models: &[&Loaded],
        extra: serde_json::Value,
        findings: &[String],
        picture: Option<&str>,
        text: impl FnOnce() -> String,
    ) -> Outcome {
        warn(results);
        terminal::print(&match self.format {
            Format::Text if results.seed != 0 => {
                terminal::fitted(&format!("{}Seed: {}.\n", text(), results.seed))
            }
            Format::Text => terminal::fitted(&text()),
            Format::Json => {
                serde_json::to_string_pretty(&Json { results, extra }).map_err(Error::internal)? + "\n"
            }
            Format::Csv => self.csv.unwrap_or_else(|| hybc_report::csv::results(&results.results)),
        })?;
        // A file with only some of the results would pass for a whole one.
        if let Some(report) = self.report.filter(|_| !results.interrupted) {
            let sources = models.iter().flat_map(|loaded| loaded.shown_sources()).collect();
            report.write(
                html::page(&Page { results, command: &command(results.seed), findings, picture, sources })
                    .as_bytes(),
            )?;
        }
        let troubles = [
            (results.interrupted, Exit::Interrupted),
            (!results.errors.is_empty(), Exit::BadInput),
            (results.results.iter().any(|record| record.verdict == Verdict::Undecided), Exit::Undecided),
        ];
        Ok(troubles
            .into_iter()
            .find_map(|(applies, exit)| applies.then_some(exit))
            .unwrap_or(Exit::AsExpected))
    }
}

/// The command that is running, with the seed that it drew.
fn command(seed: u64) -> String {
    let mut words: Vec<_> = std::env::args_os().map(|word| word.to_string_lossy().into_owned()).collect();
    for index in 1..words.len() {
        if words[index] == "--seed=random" || words[index] == "random" && words[index - 1] == "--seed" {
            words[index] = words[index].replace("random", &seed.to_string());
        }
    }
    words.iter().skip(1).fold("hybc".to_owned(), |command, word| command + " " + &shell_word(word))
}

/// Warnings with the same headline are given once for each file.
fn warn(results: &Results) {
    let mut seen = std::collections::HashSet::new();
    for record in &results.results {
        for warning in
            record.warnings.iter().filter(|warning| seen.insert((&record.file, warning.headline())))
        {
            terminal::warn(&format!(
                "{}, {} in {}: {warning}.",
                record.file,
                record.property,
                record.situation()
            ));
        }
    }
    if results.interrupted {
        terminal::warn("interrupted: only the results that were finished are shown");
    }
}
