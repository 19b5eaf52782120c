//! `hybc run` and `hybc batch`.

use super::arguments::{Batch, Check, Checking, Run};
use super::paths;
use super::present::Presenter;
use super::terminal::{self, Outcome};
use hybc_report::{FileError, Results};
use hybc_run::files::{Disk, model_of, open};
use hybc_run::flag_values::whole_names;
use hybc_run::{Detail, Error, ErrorKind, Extras, Job, Loaded, Options, Output, Request, Table};
use std::path::{Path, PathBuf};
use std::time::Instant;

pub fn run(Check { run, table, plot }: &Check) -> Outcome {
    let table_file = Output::optional(table.as_deref(), &[&run.file])?;
    let presenter = Presenter::new(&run.checking, &[&run.file])?;
    let picture_file = paths::picture(plot.as_deref(), &[&run.file])?;
    let options = &run.checking.options;
    let (loaded, properties, mut results) = load(run)?;
    let overrides = options.overrides(&loaded.model)?;
    let requests: Vec<_> =
        properties.into_iter().map(|property| Request { property, overrides: overrides.clone() }).collect();
    let mut jobs = Job::for_requests(&loaded, &requests, options)?;
    if picture_file.is_some() {
        hybc_run::require_chart(&jobs)?;
    }
    let detail = detail(&run.checking, picture_file.is_some());
    terminal::supervised(&options.sampling, true, |progress| {
        let tightened = hybc_run::check(&mut jobs, detail, progress, &mut results);
        if let Some(file) = table_file.filter(|_| !results.interrupted) {
            let table = Table::new(jobs.iter().chain(&tightened));
            file.write_pieces(table.csv(progress), || !progress.is_cancelled())?;
            results.interrupted = progress.is_cancelled();
        }
        Ok(())
    })?;
    let exit = presenter.judged(&results, &[&loaded], |_| true)?;
    if let Some(file) = picture_file.filter(|_| !results.interrupted) {
        match hybc_run::charts(&results) {
            Some(svg) => file.write(svg.as_bytes())?,
            None => terminal::warn("no picture is written, since a failure has left no estimate to draw."),
        }
    }
    Ok(exit)
}

pub fn batch(Batch { paths, junit, checking }: &Batch) -> Outcome {
    let started = Instant::now();
    let options = &checking.options;
    options.validate()?;
    let inputs: Vec<_> = paths.iter().map(|path| &**path).collect();
    let presenter = Presenter::new(checking, &inputs)?;
    let junit = Output::optional(junit.as_deref(), &inputs)?;
    let mut results = Results::new(options.sampling.seed.value);
    let load = |path: PathBuf| load_in_batch(&path, checking).map_err(|error| (path, error));
    let models: Vec<_> = paths::models(paths).into_iter().map(|path| path.and_then(load)).collect();
    let mut jobs = Vec::new();
    let mut reject = |file: String, error: &Error| {
        if error.kind == ErrorKind::Internal {
            return Err(error.clone());
        }
        terminal::report(error);
        results.errors.push(FileError { file, message: error.to_string() });
        Ok(())
    };
    for model in &models {
        match model {
            Ok(loaded) => match jobs_in_batch(loaded, options) {
                Ok(own) => jobs.extend(own),
                Err(error) => reject(loaded.name().to_owned(), &error)?,
            },
            Err((path, error)) => reject(path.display().to_string(), error)?,
        }
    }
    results.timing.compile_s = started.elapsed().as_secs_f64();
    terminal::supervised(&options.sampling, true, |progress| {
        hybc_run::check(&mut jobs, detail(checking, false), progress, &mut results);
        Ok(())
    })?;
    let exit = presenter
        .judged(&results, &models.iter().flatten().collect::<Vec<_>>(), |record| !record.as_expected)?;
    if let Some(junit) = junit.filter(|_| !results.interrupted) {
        junit.write(hybc_report::junit::results(&results).map_err(Error::internal)?.as_bytes())?;
    }
    Ok(exit)
}

fn load_in_batch(path: &Path, checking: &Checking) -> Result<Loaded, Error> {
    // An error in opening a file names it already.
    let file = open(path, model_of)?;
    Loaded::new(
        file,
        &Disk,
        &Extras { guide: checking.options.guide.clone(), ..Extras::default() },
        checking.options.sampling.backend,
    )
    .map_err(|error| error.in_file(path.display()))
}

fn jobs_in_batch<'a>(loaded: &'a Loaded, options: &Options) -> Result<Vec<Job<'a>>, Error> {
    terminal::warn_of(loaded);
    if loaded.model.properties.is_empty() {
        terminal::warn(&format!("`{}` has no property to check", loaded.name()));
    }
    Job::for_batch(loaded, options).map_err(|error| error.in_file(loaded.name()))
}

fn detail(checking: &Checking, has_plot: bool) -> Detail {
    if has_plot || checking.report.is_some() { Detail::Charts } else { Detail::Reasons }
}

/// The model, the properties that were picked, and results that so far hold only the time taken.
pub fn load(Run { file, selection, checking }: &Run) -> Result<(Loaded, Vec<usize>, Results), Error> {
    let started = Instant::now();
    let extras =
        Extras { formulas: selection.formula.clone(), columns: None, guide: checking.options.guide.clone() };
    let loaded = Loaded::from_path(file, &extras, checking.options.sampling.backend)?;
    terminal::warn_of(&loaded);
    let loaded = loaded.into_shape(&checking.options.sampling)?;
    let mut properties = whole_names(selection.property.iter().map(String::as_str))
        .iter()
        .map(|name| loaded.property(name.trim()))
        .collect::<Result<Vec<_>, _>>()?;
    let picks_some = !(selection.property.is_empty() && selection.formula.is_empty());
    properties.extend(if picks_some { loaded.first_extra } else { 0 }..loaded.model.properties.len());
    if properties.is_empty() {
        return Err(Error::new(
            format!("`{}` has no property to check", loaded.name()),
            "add one, such as `property positive: G<=10 (x > 0)`, or give one with `--formula`",
        ));
    }
    let mut results = Results::new(checking.options.sampling.seed.value);
    results.timing.compile_s = started.elapsed().as_secs_f64();
    Ok((loaded, properties, results))
}
