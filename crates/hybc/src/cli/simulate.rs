//! `hybc simulate`.

use super::arguments::{Format, Simulate};
use super::paths;
use super::terminal::{self, Exit, Outcome};
use hybc_report::{Exact, Failure, csv, printable, text};
use hybc_run::{
    Column, Error, Extras, Failed, Loaded, Options, PlotOptions, Progress, Samples, Simulation, Witness,
};
use std::collections::HashSet;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::ops::ControlFlow;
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
            let rows = Rows::new(&simulation.columns, arguments.format == Format::Json, seed);
            failed = write_rows(&simulation, samples, rows, progress)?;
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

/// Gives the samples that failed.
fn write_rows(
    simulation: &Simulation,
    samples: Samples,
    mut rows: Rows,
    progress: &Progress,
) -> Result<HashSet<u64>, Error> {
    let first = samples.replayed.unwrap_or(0);
    let is_over = |rows: &Rows| rows.state.is_err() || progress.is_cancelled();
    let mut failed = HashSet::new();
    for sample in first..=first + (samples.count - 1) {
        let ran = simulation.run(sample, progress, |time, values| {
            rows.write(sample, time, values);
            if is_over(&rows) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        if let Err(failure) = ran {
            rows.attempt(|rows| rows.out.flush());
            report(simulation, &failure);
            failed.insert(sample);
        }
        progress.started.fetch_add(1, Relaxed);
        if is_over(&rows) {
            break;
        }
    }
    terminal::written(rows.finish())?;
    Ok(failed)
}

fn report(simulation: &Simulation, failure: &Failure) {
    let drawn = text::drawn(&simulation.drawn(failure.sample)).map_or(String::new(), |drawn| drawn + "\n");
    terminal::say(&(headline(failure, "") + &drawn));
}

fn headline(failure: &Failure, place: &str) -> String {
    format!("error ({}){place}: {}\n", failure.cause.word(), printable(&failure.message))
}

/// Streams rows to standard output, as CSV or JSON.
struct Rows<'a> {
    out: BufWriter<io::Stdout>,
    columns: &'a [Column<'a>],
    json: bool,
    written: u64,
    /// After an error, nothing more is written.
    state: io::Result<()>,
}

impl<'a> Rows<'a> {
    fn new(columns: &'a [Column<'a>], json: bool, seed: u64) -> Self {
        let names: Vec<_> = ["sample", "time"]
            .map(String::from)
            .into_iter()
            .chain(columns.iter().map(|column| column.name.clone()))
            .collect();
        let header = match json {
            true => format!(
                "{{\"schema\": 1, \"seed\": {seed}, \"columns\": {}, \"rows\": [",
                serde_json::json!(csv::unique(&names))
            ),
            false => csv::table([csv::headings(&names)]),
        };
        let mut out = BufWriter::with_capacity(1 << 16, io::stdout());
        Self { state: out.write_all(header.as_bytes()), out, columns, json, written: 0 }
    }

    fn attempt(&mut self, write: impl FnOnce(&mut Self) -> io::Result<()>) {
        if self.state.is_ok() {
            self.state = write(self);
        }
    }

    fn write(&mut self, sample: u64, time: f64, values: &[f64]) {
        self.attempt(|Self { out, columns, json, written, .. }| {
            let (open, close) =
                if *json { (if *written == 0 { "\n[" } else { ",\n[" }, "]") } else { ("", "\n") };
            *written += 1;
            write!(out, "{open}{sample},{}", Exact(time))?;
            for (column, value) in columns.iter().zip(values) {
                match column.modes {
                    Some(modes) => {
                        // A name has no character that needs escaping, but a comma parts its indices.
                        let mode = &modes[*value as usize];
                        let quote = if *json || mode.contains(',') { "\"" } else { "" };
                        write!(out, ",{quote}{mode}{quote}")?
                    }
                    None if *json && !value.is_finite() => write!(out, ",null")?,
                    None => write!(out, ",{}", Exact(*value))?,
                }
            }
            out.write_all(close.as_bytes())
        });
    }

    fn finish(mut self) -> io::Result<()> {
        self.attempt(|rows| {
            rows.out.write_all(if rows.json { b"\n]}\n" } else { b"" }).and_then(|()| rows.out.flush())
        });
        self.state
    }
}
