//! `hybc simulate`.

use super::arguments::{Format, Simulate};
use super::paths;
use super::rows::{self, RowFormat};
use super::terminal::{self, Exit, Outcome};
use hybc_report::{Failure, printable, text};
use hybc_run::{Error, Extras, Failed, Loaded, Options, PlotOptions, Samples, Simulation, Witness};
use std::collections::HashSet;
use std::io::{self, IsTerminal};
use std::sync::atomic::Ordering::Relaxed;

pub fn simulate(arguments: &Simulate) -> Outcome {
    if arguments.plot.is_none() && arguments.picture != PlotOptions::default() {
        return Err(Error::new(
            "`--overlay`, `--compare`, `--traces` and `--phase` say how to draw, and no picture is asked for",
            "add `--plot OUT.svg`",
        ));
    }
    let wanted = arguments.property.as_deref().or(arguments.formula.as_deref());
    let witness = arguments.witness.as_deref().map(|path| Witness::open(path, wanted)).transpose()?;
    let formula = witness.as_ref().map_or_else(|| arguments.formula.clone(), Witness::formula);
    let sampling = &witness
        .as_ref()
        .map_or_else(|| arguments.sampling.clone(), |witness| witness.sampling(&arguments.sampling));
    let extras = Extras {
        formulas: formula.iter().cloned().collect(),
        columns: arguments.columns.clone(),
        guide: None,
    };
    // A witness for another model is refused before its formula can fail to fit.
    let script = |witness: &Witness| {
        witness.script_for(&Loaded::from_path(&arguments.file, &Extras::default(), sampling.backend)?)
    };
    let script = witness.as_ref().map(script).transpose()?;
    let loaded = Loaded::from_path(&arguments.file, &extras, sampling.backend)?;
    let seed = sampling.seed.value;
    terminal::warn_of(&loaded);
    let loaded = loaded.into_shape(sampling)?;
    let overrides = Options::from(sampling.clone()).overrides(&loaded.model)?;
    let named = arguments
        .property
        .as_deref()
        .filter(|_| witness.is_none())
        .map(|name| loaded.property(name))
        .transpose()?;
    let property = named.or(formula.map(|_| loaded.first_extra));
    let until = arguments.until.or(witness.map(|witness| witness.until)).unwrap_or(0.0);
    let mut simulation =
        Simulation::new(&loaded, &overrides, property, seed, until, arguments.every)?.following(script);
    simulation.warnings().iter().for_each(|warning| terminal::warn(&format!("{warning}.")));
    if arguments.sampling.seed.drawn {
        terminal::say(&format!("Seed: {seed}.\n"));
    }
    let traces = arguments.picture.traces.filter(|_| arguments.sample.is_none());
    let samples = Samples { replayed: arguments.sample, count: arguments.samples.or(traces).unwrap_or(1) };
    let file = paths::picture(arguments.plot.as_deref(), &[&arguments.file])?;
    let has_rows = file.is_none() || !io::stdout().is_terminal();
    let shows_rows = has_rows && io::stdout().is_terminal();
    terminal::supervised(&arguments.sampling, !shows_rows, |progress| {
        if !arguments.sampling.no_second_opinion
            && let Some(warning) = simulation.seek_second_opinion(samples, progress)
        {
            terminal::warn(&format!("{warning}."));
        }
        progress.planned.store(if has_rows { samples.count } else { 0 }, Relaxed);
        // The picture comes first, so that a mistake in its flags leaves no rows behind.
        let draw = |_| hybc_run::plot(&simulation, sampling, samples, &arguments.picture, progress);
        let plot = file.as_ref().map(draw).transpose()?;
        let mut failed = HashSet::new();
        if has_rows {
            let format =
                RowFormat { columns: &simulation.columns, is_json: arguments.format == Format::Json };
            terminal::written(rows::write(&simulation, samples, format, seed, progress, |failure| {
                report(&simulation, failure);
                failed.insert(failure.sample);
            }))?;
        }
        if progress.is_cancelled() {
            return Ok(Exit::Interrupted);
        }
        let mut has_failed = !failed.is_empty();
        if let Some((file, plot)) = file.zip(plot) {
            for (scenario, warning) in &plot.warnings {
                terminal::warn(&format!("in {scenario}: {warning}."));
            }
            for Failed { compared, failure } in &plot.failures {
                has_failed = true;
                match compared {
                    Some(scenario) => terminal::say(&headline(failure, &format!(" in {scenario}"))),
                    None if failed.contains(&failure.sample) => {}
                    None => report(&simulation, failure),
                }
            }
            file.write(plot.svg.as_bytes())?;
        }
        Ok(if has_failed { Exit::Undecided } else { Exit::AsExpected })
    })
}

fn report(simulation: &Simulation, failure: &Failure) {
    let drawn = text::drawn(&simulation.drawn(failure.sample)).map_or(String::new(), |drawn| drawn + "\n");
    terminal::say(&(headline(failure, "") + &drawn));
}

fn headline(failure: &Failure, place: &str) -> String {
    format!("error ({}){place}: {}\n", failure.cause.word(), printable(&failure.message))
}
