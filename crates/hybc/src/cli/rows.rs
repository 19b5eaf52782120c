//! Streams the rows of a simulation to standard output, as CSV or JSON.

use hybc_report::{Exact, Failure, csv};
use hybc_run::{Column, Progress, Samples, Simulation};
use rayon::prelude::*;
use std::fmt::Write as _;
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::sync::atomic::Ordering::Relaxed;

/// Samples that run together are kept as text until their turn: about so many values on each thread.
const VALUES_KEPT: u64 = 1 << 19;
/// To fill the lanes it may be more, but a sample with more than this runs alone, and is written as it goes.
const LARGEST_KEPT: u64 = 1 << 18;
const SAMPLES_TOGETHER: [u64; 2] = [8, 1024];
const BYTES_PER_WRITE: usize = 1 << 16;

#[derive(Clone, Copy)]
pub struct RowFormat<'a> {
    pub columns: &'a [Column<'a>],
    pub is_json: bool,
}

/// `report` gets each failure, after the rows of its sample.
pub fn write(
    simulation: &Simulation,
    samples: Samples,
    format: RowFormat,
    seed: u64,
    progress: &Progress,
    mut report: impl FnMut(&Failure),
) -> io::Result<()> {
    let mut output = Output { out: io::stdout().lock(), skips_comma: format.is_json };
    output.out.write_all(format.header(seed).as_bytes())?;
    let mut fail = |output: &mut Output, failure: &Failure| output.out.flush().map(|()| report(failure));
    let (first, count) = (samples.replayed.unwrap_or(0), samples.count);
    if count == 1 || simulation.size() > LARGEST_KEPT {
        for sample in (first..=first + (count - 1)).take_while(|_| !progress.is_cancelled()) {
            let failure = stream(simulation, sample, format, &mut output, progress)?;
            failure.iter().try_for_each(|failure| fail(&mut output, failure))?;
        }
    } else {
        let threads = rayon::current_num_threads() as u64;
        let [fewest, most] = SAMPLES_TOGETHER;
        let together = ((VALUES_KEPT / simulation.size()).min(count.div_ceil(threads)) / fewest * fewest)
            .clamp(fewest, most);
        let mut texts = vec![String::new(); (together * threads) as usize];
        for done in (0..count).step_by(texts.len()) {
            texts.truncate((count - done) as usize);
            let groups = texts.par_chunks_mut(together as usize).enumerate();
            let run = |(group, texts)| {
                fill(simulation, first + done + group as u64 * together, format, texts, progress)
            };
            let mut failures = groups.flat_map_iter(run).collect::<Vec<_>>().into_iter().peekable();
            if progress.is_cancelled() {
                break;
            }
            for (text, sample) in texts.iter().zip(first + done..=u64::MAX) {
                output.write(text)?;
                failures
                    .next_if(|own| own.sample == sample)
                    .iter()
                    .try_for_each(|own| fail(&mut output, own))?;
            }
        }
    }
    output.out.write_all(if format.is_json { b"\n]}\n" } else { b"" })?;
    output.out.flush()
}

fn stream(
    simulation: &Simulation,
    sample: u64,
    format: RowFormat,
    output: &mut Output,
    progress: &Progress,
) -> io::Result<Option<Failure>> {
    let (mut text, mut written) = (String::new(), Ok(()));
    let ran = simulation.run(sample, progress, |time, values| {
        format.append(sample, time, values, &mut text);
        if text.len() >= BYTES_PER_WRITE {
            written = output.write(&text);
            text.clear();
        }
        if written.is_err() || progress.is_cancelled() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    progress.started.fetch_add(1, Relaxed);
    written.and_then(|()| output.write(&text)).map(|()| ran.err())
}

/// Gives each of the `texts` the rows of one sample.
fn fill(
    simulation: &Simulation,
    first: u64,
    format: RowFormat,
    texts: &mut [String],
    progress: &Progress,
) -> Vec<Failure> {
    texts.iter_mut().for_each(String::clear);
    progress.started.fetch_add(texts.len() as u64, Relaxed);
    simulation.run_together(first, texts.len() as u64, progress, |rows| {
        let text = &mut texts[(rows.sample - first) as usize];
        if rows.first == 0 {
            text.clear();
        }
        rows.iter().for_each(|(time, values)| format.append(rows.sample, time, values, text));
    })
}

struct Output {
    out: io::StdoutLock<'static>,
    /// Each row of JSON starts with a comma, which the first must lose.
    skips_comma: bool,
}

impl Output {
    fn write(&mut self, rows: &str) -> io::Result<()> {
        let skipped = !rows.is_empty() && std::mem::take(&mut self.skips_comma);
        self.out.write_all(&rows.as_bytes()[usize::from(skipped)..])
    }
}

impl RowFormat<'_> {
    fn header(self, seed: u64) -> String {
        let names = ["sample", "time"].into_iter().chain(self.columns.iter().map(|column| &*column.name));
        let names = Vec::from_iter(names.map(String::from));
        match self.is_json {
            true => format!(
                "{{\"schema\": 1, \"seed\": {seed}, \"columns\": {}, \"rows\": [",
                serde_json::json!(csv::unique(&names))
            ),
            false => csv::table([csv::headings(&names)]),
        }
    }

    fn append(self, sample: u64, time: f64, values: &[f64], text: &mut String) {
        text.push_str(if self.is_json { ",\n[" } else { "" });
        // Writing to a string cannot fail.
        let _ = write!(text, "{sample},");
        Exact(time).append_to(text);
        for (column, value) in self.columns.iter().zip(values) {
            text.push(',');
            match column.modes.map(|modes| &modes[*value as usize]) {
                // A name has no character that needs escaping, but a comma parts its indices.
                Some(mode) if self.is_json || mode.contains(',') => text.extend(["\"", mode, "\""]),
                Some(mode) => text.push_str(mode),
                None if self.is_json && !value.is_finite() => text.push_str("null"),
                None => Exact(*value).append_to(text),
            }
        }
        text.push(if self.is_json { ']' } else { '\n' });
    }
}
