//! hybc beside its interpreter, heyoka and libRoadRunner. `PYTHON` names the interpreter that has the
//! last two; one that is not installed is left out.

use hybc_bench::{final_state, in_repository, load, median, print_table, ring, time_per_sample};
use hybc_report::rounded;
use hybc_run::{BackendKind, Error, Options, Sampling};
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};

/// The tools take turns, so that a busy moment on the machine weighs on all of them.
const ROUNDS: usize = 9;
const SECONDS_PER_TURN: f64 = 0.15;

const VAN_DER_POL: &str =
    "step 1 var x, y flow { x' = y  y' = 1000 * (1 - x^2) * y - x } init { x in (1.99, 2.01), y = 0 }";

/// A tool's name, its error, and what times one turn.
type Tool<'a> = (&'a str, f64, Box<dyn FnMut() -> f64 + 'a>);

fn main() -> Result<(), Error> {
    let example = |name| {
        std::fs::read_to_string(in_repository(&format!("examples/{name}.hyb")))
            .expect("the examples are in the repository")
    };
    let models = [
        ("cardiac", example("cardiac"), "u", 500.0, None),
        ("circadian", example("circadian"), "Bmal", 500.0, Some(0.1)),
        ("van_der_pol", VAN_DER_POL.to_owned(), "x", 3000.0, None),
        ("ring", ring(100, 0.1), "u0", 100.0, None),
    ];
    let mut rows = Vec::new();
    for (name, text, watched, until, step) in models {
        let options = &Options::from(Sampling { step, ..Sampling::default() });
        let mut tools: Vec<Tool> = Vec::new();
        for (tool, backend) in [("hybc", BackendKind::Jit), ("interpreter", BackendKind::Interpreter)] {
            let loaded = load(&text, watched, until, backend)?;
            let tight =
                Options::from(Sampling { rtol: Some(1e-12), atol: Some(1e-15), ..options.sampling.clone() });
            let error = |sample| {
                Ok(error(
                    &final_state(&loaded, options, sample, until)?.0,
                    &final_state(&loaded, &tight, sample, until)?.0,
                ))
            };
            let error = median((0..9).map(error).collect::<Result<_, Error>>()?);
            let samples = ((SECONDS_PER_TURN / time_per_sample(&loaded, options, 16)?) as u64).max(16);
            tools.push((
                tool,
                error,
                Box::new(move || time_per_sample(&loaded, options, samples).expect("it has run before")),
            ));
        }
        for tool in ["heyoka-batch", "heyoka", "roadrunner"] {
            if let Some((mut peer, error)) = Peer::start(tool, name) {
                tools.push((tool, error, Box::new(move || peer.turn())));
            }
        }
        let turns: Vec<Vec<_>> =
            (0..ROUNDS).map(|_| tools.iter_mut().map(|(.., turn)| turn()).collect()).collect();
        for (index, (tool, error, _)) in tools.iter().enumerate() {
            let [time, ratio] = [
                median(turns.iter().map(|turn| turn[index]).collect()),
                median(turns.iter().map(|turn| turn[index] / turn[0]).collect()),
            ];
            rows.push(vec![
                name.to_owned(),
                tool.to_string(),
                rounded(time * 1e6, 3),
                rounded(ratio, 3),
                format!("{error:.0e}"),
            ]);
        }
    }
    print_table(&["model", "tool", "µs", "× hybc", "error"], rows);
    Ok(())
}

/// The largest relative error. Values below 0.001, where the absolute tolerance rules, count as that.
fn error(found: &[f64], reference: &[f64]) -> f64 {
    found
        .iter()
        .zip(reference)
        .map(|(found, reference)| (found - reference).abs() / reference.abs().max(1e-3))
        .fold(0.0, f64::max)
}

/// `peers.py`, waiting for its turns.
struct Peer(Child);

impl Peer {
    /// With its error.
    fn start(tool: &str, model: &str) -> Option<(Self, f64)> {
        let mut command = Command::new(std::env::var_os("PYTHON").unwrap_or("python3".into()));
        command
            .arg(in_repository("crates/hybc-bench/peers.py"))
            .args([tool, model])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut peer = Self(command.spawn().ok()?);
        let states = peer.numbers()?;
        let (found, reference) = states.split_at(states.len() / 2);
        Some((peer, error(found, reference)))
    }

    fn numbers(&mut self) -> Option<Vec<f64>> {
        let line = BufReader::new(self.0.stdout.as_mut()?).lines().next()?.ok()?;
        line.split_whitespace().map(|word| word.parse().ok()).collect()
    }

    fn turn(&mut self) -> f64 {
        let asked = self.0.stdin.as_mut().and_then(|input| writeln!(input, "{SECONDS_PER_TURN}").ok());
        asked.and_then(|()| self.numbers()).expect("the peer answers")[0]
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        // Waiting closes its input, which ends it.
        let _ = self.0.wait();
    }
}
