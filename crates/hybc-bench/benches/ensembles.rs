//! An ensemble of each SBML model in a folder, beside libRoadRunner: `cargo bench --bench ensembles -- FOLDER`.
//! `PYTHON` names the interpreter that has that.

use hybc_bench::{Peer, check, error, final_state, median, print_table};
use hybc_report::rounded;
use hybc_run::{BackendKind, Error, Extras, Loaded, Options, Sampling};
use std::path::{Path, PathBuf};

const UNTIL: f64 = 100.0;
const SAMPLES: u64 = 1000;
/// For libRoadRunner, which takes as many samples as fit.
const SECONDS: f64 = 0.1;
const ROUNDS: usize = 3;

struct Comparison {
    variables: usize,
    steps: u64,
    stiff_steps: u64,
    /// For one trajectory.
    seconds: f64,
    ratio: f64,
    /// Of hybc, and of libRoadRunner.
    errors: [f64; 2],
}

fn main() {
    let folder = std::env::args().nth(1).and_then(|folder| std::fs::read_dir(folder).ok());
    let Some(folder) = folder else { return println!("name a folder of SBML files, by its whole path") };
    let mut paths: Vec<PathBuf> = folder.flatten().map(|entry| entry.path()).collect();
    paths.sort();
    let (mut rows, mut all) = (Vec::new(), Vec::new());
    for path in paths {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        match compare(&path) {
            Ok(found) => {
                let counts =
                    [found.variables as u64, found.steps, found.stiff_steps].map(|count| count.to_string());
                let times = [1e6 * found.seconds, found.ratio].map(|figure| rounded(figure, 3));
                rows.push(
                    [
                        &[name.into_owned()],
                        &counts[..],
                        &times,
                        &found.errors.map(|own| format!("{own:.0e}")),
                    ]
                    .concat(),
                );
                all.push(found);
            }
            Err(reason) => println!("{name} is left out: {reason}"),
        }
    }
    print_table(&["model", "variables", "steps", "stiff", "µs", "times faster", "error", "theirs"], rows);
    for (kind, is_stiff) in [("turn stiff", true), ("do not", false)] {
        let own = Vec::from_iter(all.iter().filter(|found| (found.stiff_steps > 0) == is_stiff));
        let middle = |figure: fn(&Comparison) -> f64| median(own.iter().map(|found| figure(found)).collect());
        if let Some(least) = own.iter().map(|found| found.ratio).reduce(f64::min) {
            let (ratio, ours, theirs) =
                (middle(|own| own.ratio), middle(|own| own.errors[0]), middle(|own| own.errors[1]));
            println!(
                "{} {kind}: median {ratio:.1}, least {least:.1}; median error {ours:.0e}, theirs {theirs:.0e}",
                own.len()
            );
        }
    }
}

fn compare(path: &Path) -> Result<Comparison, String> {
    let reason = |error: Error| error.to_string().lines().next().unwrap_or_default().to_owned();
    let load = |extras: &Extras| Loaded::from_path(path, extras, BackendKind::Jit).map_err(reason);
    let plain = load(&Extras::default())?;
    let first =
        plain.model.variables.first().filter(|_| !plain.model.equations.is_empty()).ok_or("nothing flows")?;
    let loaded =
        load(&Extras { formulas: vec![format!("E=? [ {} at {UNTIL} ]", first.name)], ..Extras::default() })?;

    let (found, effort) = final_state(&loaded, &Options::default(), 0, UNTIL).map_err(reason)?;
    let tight = Options::from(Sampling { rtol: Some(1e-11), ..Sampling::default() });
    let reference = final_state(&loaded, &tight, 0, UNTIL).map_err(reason)?.0;
    let mut peer = Peer::start("ensembles.py", &[&path]).ok_or("there is no Python")?;
    let theirs = peer.ask("0").ok_or("libRoadRunner fails")?;
    let (their_found, their_reference) = theirs.split_at(theirs.len() / 2);
    let errors = [(&found[..], &reference[..]), (their_found, their_reference)].map(|(found, exact)| {
        error(found, exact, exact.iter().fold(1e-300, |most, own| own.abs().max(most)))
    });

    let spread = Options::from(Sampling { spread: vec!["1%".to_owned()], ..Sampling::default() });
    let (mut times, mut ratios) = (Vec::new(), Vec::new());
    while times.len() < ROUNDS && times.iter().sum::<f64>() * (SAMPLES as f64) < 10.0 * SECONDS {
        let results = check(&loaded, &spread, SAMPLES).map_err(reason)?;
        results.results[0].estimate.ok_or("some sample fails in hybc")?;
        let seconds = results.timing.sample_s / SAMPLES as f64;
        ratios.push(peer.ask(&SECONDS.to_string()).ok_or("some sample fails in libRoadRunner")?[0] / seconds);
        times.push(seconds);
    }
    let (variables, steps, stiff_steps) = (loaded.model.equations.len(), effort.steps, effort.stiff_steps);
    Ok(Comparison { variables, steps, stiff_steps, seconds: median(times), ratio: median(ratios), errors })
}
