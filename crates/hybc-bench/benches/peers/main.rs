//! hybc beside other simulators, at equal error. `PYTHON` names the interpreter that has heyoka and libRoadRunner, and
//! the feature `diffsol` adds that. One that is missing is left out. Arguments pick among the models.

#[cfg(feature = "diffsol")]
mod diffsol;

use hybc_bench::{Peer, in_repository, load, median, print_table, ring, time_per_sample};
use hybc_report::rounded;
use hybc_run::{BackendKind, Error, Loaded, Options, Sampling};

/// The tools take turns, so that a busy moment on the machine weighs on all of them.
const ROUNDS: usize = 3;
const SECONDS_PER_TURN: f64 = 0.03;
const TOLERANCES: [f64; 8] = [1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-10];
/// Errors are against the same tool at this tolerance.
const TIGHT: f64 = 1e-13;
/// At which the curves are read.
const ERRORS: [f64; 3] = [1e-4, 1e-6, 1e-8];

const VAN_DER_POL: &str =
    "step 1 var x, y flow { x' = y  y' = 1000 * (1 - x^2) * y - x } init { x in (1.99, 2.01), y = 0 }";

/// For a tolerance and a time to take: the seconds for one trajectory, and the final states of one or more.
type Turn<'a> = Box<dyn FnMut(f64, f64) -> Option<(f64, Vec<Vec<f64>>)> + 'a>;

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
    let picked = Vec::from_iter(std::env::args().skip(1).filter(|argument| !argument.starts_with('-')));
    let mut rows = Vec::new();
    for (name, text, watched, until, step) in models {
        if !picked.is_empty() && !picked.iter().any(|own| own == name) {
            continue;
        }
        let loaded = load(&text, watched, until, BackendKind::Jit)?;
        // The others switch at the exact crossing, and not at a random time in the step after it.
        let exact = load(&text.replace(" when ", " urgent when "), watched, until, BackendKind::Jit)?;
        let mut tools = vec![("hybc", hybc(&loaded, until, step))];
        tools.extend(text.contains(" when ").then(|| ("hybc, urgent", hybc(&exact, until, step))));
        // heyoka has no stiff method.
        let peers = ["roadrunner", "heyoka", "heyoka-4", "heyoka-8"].into_iter();
        let peers = peers.take(if name == "van_der_pol" { 1 } else { usize::MAX });
        tools.extend(peers.filter_map(|tool| Some((tool, python(tool, name)?))));
        #[cfg(feature = "diffsol")]
        tools.push(("diffsol", diffsol::turn(name, until)));
        let curves = curves(tools);
        for (tool, curve) in &curves {
            let points =
                curve.iter().map(|(error, seconds)| format!("{error:.0e}: {}", rounded(1e6 * seconds, 2)));
            println!("{name}, {tool}, µs by error: {}", Vec::from_iter(points).join(", "));
            let cell = |error| match (time_at(curve, error), time_at(&curves[0].1, error)) {
                (Some(own), Some(ours)) => {
                    format!("{} ({} µs)", rounded(own / ours, 2), rounded(1e6 * own, 2))
                }
                _ => "-".to_owned(),
            };
            rows.push([&[name, tool].map(String::from)[..], &ERRORS.map(cell)].concat());
        }
    }
    print_table(&["model", "tool", "× hybc at 1e-4", "at 1e-6", "at 1e-8"], rows);
    Ok(())
}

fn hybc(loaded: &Loaded, until: f64, step: Option<f64>) -> Turn<'_> {
    Box::new(move |tolerance, seconds| {
        let options = &Options::from(Sampling { step, rtol: Some(tolerance), ..Sampling::default() });
        let samples = ((seconds / time_per_sample(loaded, options, 16).ok()?) as u64).max(64);
        let states =
            (0..9).map(|sample| hybc_bench::rows(loaded, options, sample, until, until).ok()?.0.pop());
        Some((time_per_sample(loaded, options, samples).ok()?, states.collect::<Option<_>>()?))
    })
}

fn python(tool: &str, model: &str) -> Option<Turn<'static>> {
    let mut peer = Peer::start("peers.py", &[&tool, &model])?;
    Some(Box::new(move |tolerance, seconds| {
        let numbers = peer.ask(&format!("{tolerance} {seconds}"))?;
        Some((*numbers.first()?, vec![numbers[1..].to_vec()]))
    }))
}

/// For each tool that runs: its error and its time, at each tolerance.
fn curves<'n>(tools: Vec<(&'n str, Turn<'n>)>) -> Vec<(&'n str, Vec<(f64, f64)>)> {
    let with_reference =
        |(name, mut turn): (_, Turn<'n>)| Some((name, turn(TIGHT, 0.0)?.1, turn, Vec::new()));
    let mut tools: Vec<_> = tools.into_iter().filter_map(with_reference).collect();
    for tolerance in TOLERANCES {
        let rounds: Vec<Vec<_>> = (0..ROUNDS)
            .map(|_| tools.iter_mut().map(|(_, _, turn, _)| turn(tolerance, SECONDS_PER_TURN)).collect())
            .collect();
        for (index, (_, references, _, curve)) in tools.iter_mut().enumerate() {
            let Some((_, states)) = &rounds[0][index] else { continue };
            let errors = states.iter().zip(references.iter()).map(|(found, exact)| error(found, exact));
            let times = rounds.iter().filter_map(|round| Some(round[index].as_ref()?.0));
            curve.push((median(errors.collect()), times.fold(f64::INFINITY, f64::min)));
        }
    }
    tools.into_iter().map(|(name, .., curve)| (name, curve)).collect()
}

/// The largest relative error. Values below 0.001, where an absolute tolerance rules, count as that.
fn error(found: &[f64], reference: &[f64]) -> f64 {
    found
        .iter()
        .zip(reference)
        .map(|(found, exact)| (found - exact).abs() / exact.abs().max(1e-3))
        .fold(0.0, f64::max)
}

/// The least time at which the curve, straight on logarithmic axes, has no more than this error.
fn time_at(curve: &[(f64, f64)], error: f64) -> Option<f64> {
    let between = curve.windows(2).filter(|pair| pair[0].0 > error && error >= pair[1].0).map(|pair| {
        let share = (pair[0].0 / error).ln() / (pair[0].0 / pair[1].0).ln();
        pair[0].1 * (pair[1].1 / pair[0].1).powf(share)
    });
    between.chain(curve.iter().filter(|point| point.0 <= error).map(|point| point.1)).reduce(f64::min)
}
