//! What the benchmarks share: generated models, and ways to time them. docs/performance.md has the method.

mod peer;

pub use peer::Peer;

use hybc_report::Results;
use hybc_report::text::{Style, plain};
use hybc_run::{BackendKind, Detail, Error, Extras, Job, Loaded, Options, Progress, Request, Simulation};
use hybc_sim::Effort;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

/// A ring of FitzHugh–Nagumo cells, two variables each. Strong coupling makes it stiff.
pub fn ring(variables: usize, coupling: f64) -> String {
    let cells = variables / 2;
    let cell = |i: usize| {
        let (left, right) = ((i + cells - 1) % cells, (i + 1) % cells);
        format!(
            "var u{i}, w{i}\nflow {{\n  u{i}' = u{i} - u{i}^3 / 3 - w{i} + 0.5 + coupling * (u{left} - 2 * u{i} + u{right})\n  \
             w{i}' = 0.08 * (u{i} + 0.7 - 0.8 * w{i})\n}}\ninit {{ u{i} in ({0}, {0} + 0.01), w{i} = 0 }}\n",
            (i % 10) as f64 / 10.0
        )
    };
    (0..cells).map(cell).fold(format!("step 0.1\nparam coupling = {coupling}\n"), |model, cell| model + &cell)
}

/// A ring of rooms, each with a thermostat of its own.
pub fn network(automata: usize) -> String {
    let room = |i: usize| {
        format!(
            "var u{i}\nlet loss{i} = 0.1 * (u{i} - 4) + 0.05 * (u{i} - u{})\nautomaton room{i} {{\n  mode off {{ u{i}' = -loss{i}  when u{i} < 19 goto on }}\n  \
             mode on {{ u{i}' = 5 - loss{i}  when u{i} > 21 goto off }}\n}}\ninit room{i}.off {{ u{i} in (19, 21) }}\n",
            (i + 1) % automata
        )
    };
    (0..automata).map(room).fold("step 0.001\n".to_owned(), |model, room| model + &room)
}

/// A model whose last property never decides before `until`, so that whole trajectories are run.
pub fn load(text: &str, watched: &str, until: f64, backend: BackendKind) -> Result<Loaded, Error> {
    Loaded::from_text(
        text,
        &Extras { formulas: vec![format!("P=? [ G<={until} ({watched} < 99) ]")], ..Extras::default() },
        backend,
    )
}

/// Seconds for each trajectory of that property, on one thread.
pub fn time_per_sample(loaded: &Loaded, options: &Options, samples: u64) -> Result<f64, Error> {
    let results = check_alone(loaded, options, samples)?;
    assert_eq!(results.results[0].satisfied, Some(samples), "{:?}", results.results[0].reason);
    Ok(results.timing.sample_s / samples as f64)
}

/// The estimate of the last property, and the seconds that all its samples took on one thread.
pub fn estimate(loaded: &Loaded, samples: u64) -> Result<(f64, f64), Error> {
    let results = check_alone(loaded, &Options::default(), samples)?;
    Ok((results.results[0].estimate.expect("no trajectory fails"), results.timing.sample_s))
}

/// With no second opinion, whose cost is the same for any number of samples.
fn check_alone(loaded: &Loaded, options: &Options, samples: u64) -> Result<Results, Error> {
    let mut options = options.clone();
    options.sampling.no_second_opinion = true;
    check(loaded, &options, samples)
}

/// Of the last property, on one thread.
pub fn check(loaded: &Loaded, options: &Options, samples: u64) -> Result<Results, Error> {
    let mut options = options.clone();
    options.accuracy.samples = Some(samples);
    let request = Request { property: loaded.first_extra, overrides: options.overrides(&loaded.model)? };
    let mut jobs = Job::for_requests(loaded, &[request], &options)?;
    let mut results = Results::new(0);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().expect("one thread can be started");
    pool.install(|| hybc_run::check(&mut jobs, Detail::Verdicts, &Progress::default(), &mut results));
    Ok(results)
}

/// Of this process so far. NaN but on Linux.
pub fn peak_megabytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.trim().trim_end_matches(" kB").parse::<f64>().ok());
    peak.unwrap_or(f64::NAN) / 1024.0
}

/// The variables of one trajectory at evenly spaced times, and the work that it took.
pub fn rows(
    loaded: &Loaded,
    options: &Options,
    sample: u64,
    until: f64,
    every: f64,
) -> Result<(Vec<Vec<f64>>, Effort), Error> {
    let simulation =
        Simulation::new(loaded, &options.overrides(&loaded.model)?, None, 0, until, Some(every))?;
    let (modes, mut rows) = (loaded.model.automata_with_modes().count(), Vec::new());
    let effort = simulation.run(sample, &Progress::default(), |_, row| {
        rows.push(row[modes..].to_vec());
        ControlFlow::Continue(())
    });
    Ok((rows, effort.map_err(|failure| Error::new(failure.message, "the benchmark's model is at fault"))?))
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

pub fn print_table(header: &[&str], rows: Vec<Vec<String>>) {
    let rows: Vec<Vec<_>> = rows.into_iter().map(|row| row.into_iter().map(plain).collect()).collect();
    println!("{}", hybc_report::text::table(header, &rows, Style(false)));
}
