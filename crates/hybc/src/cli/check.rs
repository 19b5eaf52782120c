//! `hybc run` and `hybc batch`.

use super::Outcome;
use super::arguments::{Batch, Checking, Format, Run, Selection};
use super::paths::{self, Output};
use super::terminal::{self, Exit};
use hybc_report::{FileError, Record, Results, Verdict};
use hybc_run::{Error, Extras, Loaded, Request};
use std::path::Path;
use std::time::Instant;

pub fn run(Run { file, selection, checking }: &Run) -> Outcome {
    let options = checking.options();
    let (loaded, properties, mut results) = load(file, selection, checking)?;
    let overrides = options.overrides(&loaded.model)?;
    let requests: Vec<_> =
        properties.into_iter().map(|property| Request { property, overrides: overrides.clone() }).collect();
    let mut jobs = loaded.jobs(&requests, &options)?;
    terminal::supervised(&checking.sampling, true, |progress| {
        hybc_run::check(&mut jobs, true, progress, &mut results);
        Ok(())
    })?;
    print(&results, checking.format, &results, || {
        hybc_report::text::results(&results, |_| true, terminal::style())
    })?;
    Ok(exit(&results, true))
}

pub fn batch(Batch { paths, junit, checking }: &Batch) -> Outcome {
    let (options, started) = (checking.options(), Instant::now());
    options.validate()?;
    let junit = Output::optional(junit.as_deref(), &paths.iter().map(|path| &**path).collect::<Vec<_>>())?;
    let mut results = Results::new(options.seed);
    let load = |path: std::path::PathBuf| {
        Loaded::from_path(&path, &Extras::default(), checking.sampling.backend())
            .map_err(|error| (path, error))
    };
    let models: Vec<_> = paths::models(paths).into_iter().map(|path| path.and_then(load)).collect();
    let mut jobs = Vec::new();
    for model in &models {
        let own = model
            .as_ref()
            .map_err(|(path, error)| (path.display().to_string(), error.clone()))
            .and_then(|loaded| {
                terminal::warn_of(loaded);
                if loaded.model.properties.is_empty() {
                    terminal::warn(&format!("`{}` has no property to check", loaded.name()));
                }
                loaded
                    .batch_requests(&options)
                    .and_then(|requests| loaded.jobs(&requests, &options))
                    .map_err(|error| (loaded.name().to_owned(), error))
            });
        match own {
            Ok(own) => jobs.extend(own),
            Err((file, mut error)) => {
                for placeless in error
                    .diagnostics
                    .iter_mut()
                    .filter(|found| found.span.is_none() && !found.message.contains(&file))
                {
                    placeless.message += &format!(" in `{file}`");
                }
                terminal::report(&error);
                results.errors.push(FileError { file, message: error.to_string() });
            }
        }
    }
    results.timing.compile_s = started.elapsed().as_secs_f64();
    terminal::supervised(&checking.sampling, true, |progress| {
        hybc_run::check(&mut jobs, true, progress, &mut results);
        Ok(())
    })?;
    print(&results, checking.format, &results, || {
        hybc_report::text::results(&results, |record| !record.as_expected, terminal::style())
    })?;
    // A file with only some of the results would pass for a whole one.
    if let Some(junit) = junit.filter(|_| !results.interrupted) {
        junit.write(hybc_report::junit::results(&results).as_bytes())?;
    }
    Ok(exit(&results, true))
}

/// The model, the properties that were picked, and results that so far hold only the time taken.
pub fn load(
    file: &Path,
    selection: &Selection,
    checking: &Checking,
) -> Result<(Loaded, Vec<usize>, Results), Error> {
    let (started, extras) = (Instant::now(), Extras { formulas: selection.formula.clone(), columns: None });
    let loaded = Loaded::from_path(file, &extras, checking.sampling.backend())?;
    terminal::warn_of(&loaded);
    let mut properties =
        selection.property.iter().map(|name| loaded.property(name.trim())).collect::<Result<Vec<_>, _>>()?;
    let picks_some = !(selection.property.is_empty() && selection.formula.is_empty());
    properties.extend(if picks_some { loaded.first_extra } else { 0 }..loaded.model.properties.len());
    if properties.is_empty() {
        return Err(Error::new(
            format!("`{}` has no property to check", loaded.name()),
            "add one, such as `property positive: G<=10 (x > 0)`, or give one with `--formula`",
        ));
    }
    let mut results = Results::new(checking.options().seed);
    results.timing.compile_s = started.elapsed().as_secs_f64();
    Ok((loaded, properties, results))
}

/// Writes `json`, which holds `results`, or the same in another format. Warnings go to standard error.
pub fn print(
    results: &Results,
    format: Format,
    json: &impl serde::Serialize,
    text: impl FnOnce() -> String,
) -> Result<(), Error> {
    warn(&results.results);
    if results.interrupted {
        terminal::warn("interrupted: only the results that were finished are shown");
    }
    terminal::print(&match format {
        Format::Text if results.seed != 0 => format!("{}Seed: {}.\n", text(), results.seed),
        Format::Text => text(),
        Format::Json => serde_json::to_string_pretty(json).unwrap_or_default() + "\n",
        Format::Csv => hybc_report::csv::results(&results.results),
    })
}

/// Warnings that differ only in their figures are given once for each file.
fn warn(records: &[Record]) {
    let mut seen = std::collections::HashSet::new();
    for record in records {
        for warning in
            record.warnings.iter().filter(|warning| seen.insert((&record.file, warning.split(':').next())))
        {
            terminal::warn(&format!(
                "{}, {} in {}: {warning}.",
                record.file,
                record.property,
                record.situation()
            ));
        }
    }
}

/// A command that explores is not `judging`: a violation is one more thing that it has found.
pub fn exit(results: &Results, judging: bool) -> Exit {
    let of_record = |record: &Record| match record.verdict {
        Verdict::Undecided => Exit::Undecided,
        _ if judging && !record.as_expected => Exit::Unexpected,
        _ => Exit::AsExpected,
    };
    let of_run = [(results.interrupted, Exit::Interrupted), (!results.errors.is_empty(), Exit::BadInput)];
    results
        .results
        .iter()
        .map(of_record)
        .chain(of_run.into_iter().filter_map(|(applies, exit)| applies.then_some(exit)))
        .max()
        .unwrap_or(Exit::AsExpected)
}
