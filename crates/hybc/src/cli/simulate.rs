//! `hybc simulate`.

use super::arguments::{Format, Simulate};
use super::paths::Output;
use super::terminal::{self, Exit, Outcome};
use hybc_report::plot::{Series, Traces};
use hybc_report::{Exact, csv, printable, text};
use hybc_run::{Column, Extras, Loaded, Options, Samples, Simulation};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::ops::ControlFlow;
use std::sync::atomic::Ordering::Relaxed;

pub fn simulate(arguments: &Simulate) -> Outcome {
    let extras =
        Extras { formulas: arguments.formula.iter().cloned().collect(), columns: arguments.columns.clone() };
    let loaded = Loaded::from_path(&arguments.file, &extras, arguments.sampling.backend)?;
    let seed = arguments.sampling.seed.value;
    terminal::warn_of(&loaded);
    let loaded = loaded.into_shape(&arguments.sampling)?;
    let overrides = Options::from(arguments.sampling.clone()).overrides(&loaded.model)?;
    let named = arguments.property.as_deref().map(|name| loaded.property(name)).transpose()?;
    let property = named.or(arguments.formula.as_ref().map(|_| loaded.first_extra));
    let mut simulation =
        Simulation::new(&loaded, &overrides, property, seed, arguments.until, arguments.every)?;
    simulation.warnings().iter().for_each(|warning| terminal::warn(&format!("{warning}.")));
    if arguments.sampling.seed.drawn {
        terminal::say(&format!("Seed: {seed}.\n"));
    }
    let first = arguments.sample.unwrap_or(0);
    let count = arguments.samples.unwrap_or(1);
    let series = simulation.columns.iter().map(|column| Series {
        name: column.name.clone(),
        modes: column.modes.map(<[String]>::to_vec),
        thresholds: Vec::new(),
    });
    let mut plot = Output::picture(arguments.plot.as_deref(), &[&arguments.file])?
        .map(|file| (file, Traces::new(series.collect(), simulation.grid.time(simulation.last))));
    let shows_rows = io::stdout().is_terminal() && plot.is_none();
    let out: Box<dyn Write + Send> =
        if io::stdout().is_terminal() && !shows_rows { Box::new(io::sink()) } else { Box::new(io::stdout()) };
    let columns = simulation.columns.clone();
    let mut rows = Rows::new(out, &columns, arguments.format == Format::Json, seed);
    let exit = terminal::supervised(&arguments.sampling, !shows_rows, |progress| {
        if !arguments.sampling.no_second_opinion
            && let Some(warning) =
                simulation.seek_second_opinion(Samples { replayed: arguments.sample, count }, progress)
        {
            terminal::warn(&format!("{warning}."));
        }
        progress.planned.store(count, Relaxed);
        let mut exit = Exit::AsExpected;
        let has_plot = plot.is_some();
        let is_over = |rows: &Rows| rows.state.is_err() && !has_plot || progress.is_cancelled();
        for sample in first..=first + (count - 1) {
            let ran = simulation.run(sample, progress, |time, values| {
                rows.write(sample, time, values);
                plot.iter_mut().for_each(|(_, traces)| traces.add(time, values));
                if is_over(&rows) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            });
            if let Err(failure) = ran {
                rows.attempt(|rows| rows.out.flush());
                terminal::say(&format!(
                    "error ({}): {}\n{}",
                    failure.cause.word(),
                    printable(&failure.message),
                    text::drawn(&simulation.drawn(sample)).map_or(String::new(), |drawn| drawn + "\n")
                ));
                exit = Exit::Undecided;
            }
            progress.started.fetch_add(1, Relaxed);
            if is_over(&rows) {
                break;
            }
        }
        Ok(if progress.is_cancelled() { Exit::Interrupted } else { exit })
    })?;
    terminal::written(rows.finish())?;
    if let Some((file, traces)) = plot.filter(|_| exit != Exit::Interrupted) {
        let scenario =
            arguments.sampling.scenario.as_ref().map_or(String::new(), |scenario| format!(" in {scenario}"));
        let sample = if count == 1 { format!(", sample {first}") } else { String::new() };
        file.write(
            traces
                .svg(
                    &format!("{}{scenario}{sample}", loaded.model.name.as_deref().unwrap_or(loaded.name())),
                    &[],
                )
                .as_bytes(),
        )?;
    }
    Ok(exit)
}

/// Streams rows to standard output, as CSV or JSON.
struct Rows<'a> {
    out: BufWriter<Box<dyn Write + Send>>,
    columns: &'a [Column<'a>],
    json: bool,
    written: u64,
    /// After an error, nothing more is written.
    state: io::Result<()>,
}

impl<'a> Rows<'a> {
    fn new(out: Box<dyn Write + Send>, columns: &'a [Column<'a>], json: bool, seed: u64) -> Self {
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
        let mut out = BufWriter::with_capacity(1 << 16, out);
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
