//! How the costs grow with the size of a model and with the horizon. Each row is measured in a process of
//! its own, for the sake of its peak memory, which only Linux reports.

use hybc_bench::{load, median, network, peak_megabytes, print_table, ring, time_per_sample};
use hybc_report::rounded;
use hybc_run::{BackendKind, Error, Options};
use std::process::Command;
use std::time::Instant;

const ROWS: [(&str, usize, f64); 10] = [
    ("chain", 100, 100.0),
    ("chain", 1000, 100.0),
    ("chain", 10_000, 100.0),
    ("stiff chain", 100, 100.0),
    ("stiff chain", 1000, 100.0),
    ("stiff chain", 10_000, 100.0),
    ("network", 10, 100.0),
    ("network", 100, 100.0),
    ("network", 10, 1000.0),
    ("network", 10, 10_000.0),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    if let Ok(row) = std::env::var("HYBC_BENCH_ROW") {
        println!("{}", measure(ROWS[row.parse::<usize>()?])?.join("\t"));
        return Ok(());
    }
    let mut rows = Vec::new();
    for row in 0..ROWS.len() {
        let output = Command::new(std::env::current_exe()?)
            .env("HYBC_BENCH_ROW", row.to_string())
            .stderr(std::process::Stdio::inherit())
            .output()?;
        rows.push(String::from_utf8(output.stdout)?.trim().split('\t').map(String::from).collect());
    }
    print_table(&["model", "size", "horizon", "compile ms", "steps", "µs per step", "peak MB"], rows);
    Ok(())
}

fn measure((kind, size, until): (&str, usize, f64)) -> Result<Vec<String>, Error> {
    let text = match kind {
        "network" => network(size),
        _ => ring(size, if kind == "chain" { 0.1 } else { 1e4 }),
    };
    let compile = || -> Result<_, Error> {
        let (started, loaded) = (Instant::now(), load(&text, "u0", until, BackendKind::Jit)?);
        loaded.property_code(loaded.first_extra);
        Ok((started.elapsed().as_secs_f64(), loaded))
    };
    let compile_time = median((0..5).map(|_| Ok(compile()?.0)).collect::<Result<_, Error>>()?);
    let (loaded, options) = (compile()?.1, Options::default());
    let steps = hybc_bench::rows(&loaded, &options, 0, until, until)?.1.steps;
    let samples = (4_000_000 / (steps * size as u64)).clamp(1, 64) * 8;
    let time = median((0..5).map(|_| time_per_sample(&loaded, &options, samples)).collect::<Result<_, _>>()?);
    let figures =
        [size as f64, until, compile_time * 1e3, steps as f64, time / steps as f64 * 1e6, peak_megabytes()];
    Ok([kind.to_owned()].into_iter().chain(figures.map(|figure| rounded(figure, 3))).collect())
}
