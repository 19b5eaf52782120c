//! `hybc falsify`.

use super::arguments::Falsify;
use super::check::load;
use super::paths;
use super::present::Presenter;
use super::terminal::{self, Outcome};
use hybc_run::{Detail, Falsifying, Job, Output, Request, Witness, plain_formulas};

pub fn falsify(Falsify { run, budget, witness, plot }: &Falsify) -> Outcome {
    let presenter = Presenter::new(&run.checking, &[&run.file])?;
    let witness_file = Output::optional(witness.as_deref(), &[&run.file])?;
    let picture_file = paths::picture(plot.as_deref(), &[&run.file])?;
    let options = &run.checking.options;
    let detail = if picture_file.is_some() { Detail::Charts } else { presenter.detail() };
    let how = Falsifying::new(options, *budget, witness.as_deref(), detail)?;
    let (loaded, properties, mut results) = load(run)?;
    let is_picked = !(run.selection.property.is_empty() && run.selection.formula.is_empty());
    let overrides = options.overrides(&loaded.model)?;
    let request = |property| Request { property, overrides: overrides.clone() };
    let requests = Vec::from_iter(plain_formulas(&loaded, &properties, is_picked)?.into_iter().map(request));
    let jobs = Job::for_requests(&loaded, &requests, options)?;
    terminal::supervised(&options.sampling, true, |progress| {
        hybc_run::falsify(&jobs, how, progress, &mut results);
        Ok(())
    })?;
    let picture = hybc_run::charts(&results);
    // The report has each as its figure already.
    results.results.iter_mut().for_each(|record| record.chart = None);
    // Even after an interruption each witness is whole, and the replay commands need it.
    if let Some(file) = witness_file.filter(|_| !results.results.is_empty()) {
        file.write(Witness::file(&results.results).as_bytes())?;
    }
    let exit = presenter.judged(&results, &[&loaded], |_| true)?;
    match (picture_file.filter(|_| !results.interrupted), picture) {
        (Some(file), Some(svg)) => file.write(svg.as_bytes())?,
        (Some(_), None) => terminal::warn("no picture is written, since the trajectory failed at its start."),
        (None, _) => {}
    }
    Ok(exit)
}
