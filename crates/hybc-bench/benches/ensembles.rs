//! An ensemble of each SBML model in a folder, beside libRoadRunner: `cargo bench --bench ensembles -- FOLDER`.
//! `PYTHON` names the interpreter that has that.

use hybc_bench::{Peer, check, median, rows};
use hybc_run::{BackendKind, Error, Extras, Loaded, Options, Sampling};
use std::path::{Path, PathBuf};

const UNTIL: f64 = 100.0;
/// Of one turn. Each tool takes as many samples as fit, but hybc as many as a verdict needs, if those fit the longest.
const SECONDS: f64 = 0.1;
const LONGEST: f64 = 1.0;
const SAMPLES_OF_A_VERDICT: f64 = 459.0;
const ROUNDS: usize = 2;
/// The first is that of both tools. For equal error, hybc takes the last at which it is still no worse.
const TOLERANCES: [f64; 10] = [1e-8, 2e-8, 5e-8, 1e-7, 2e-7, 5e-7, 1e-6, 2e-6, 5e-6, 1e-5];

struct Comparison {
    is_stiff: bool,
    /// At equal tolerance, and at equal error.
    ratios: [f64; 2],
    /// Of hybc and of libRoadRunner, at equal tolerance.
    errors: [f64; 2],
}

fn main() {
    let folder = std::env::args().nth(1).and_then(|folder| std::fs::read_dir(folder).ok());
    let Some(folder) = folder else { return println!("name a folder of SBML files, by its whole path") };
    let mut paths: Vec<PathBuf> = folder.flatten().map(|entry| entry.path()).collect();
    paths.sort();
    let mut all = Vec::new();
    for path in paths {
        print!("{}: ", path.file_stem().unwrap_or_default().display());
        all.extend(compare(&path).map_err(|reason| println!("left out, since {reason}")));
    }
    for (kind, is_stiff) in [("turn stiff", true), ("do not", false)] {
        let own = Vec::from_iter(all.iter().filter(|found| found.is_stiff == is_stiff));
        println!("{} {kind}", own.len());
        for (index, basis) in ["tolerance", "error"].into_iter().enumerate().filter(|_| !own.is_empty()) {
            let ratios = Vec::from_iter(own.iter().map(|found| found.ratios[index]));
            let (least, slow) = (
                ratios.iter().copied().fold(f64::INFINITY, f64::min),
                ratios.iter().filter(|own| **own < 1.5),
            );
            println!(
                "  at equal {basis}: {} under 1.5, least {least:.2}, median {:.1}",
                slow.count(),
                median(ratios.clone())
            );
        }
        let errors = |tool: usize| median(own.iter().map(|found| found.errors[tool]).collect());
        own.first()
            .into_iter()
            .for_each(|_| println!("  median error {:.0e}, theirs {:.0e}", errors(0), errors(1)));
    }
}

fn compare(path: &Path) -> Result<Comparison, String> {
    let reason = |error: Error| error.to_string().lines().next().unwrap_or_default().to_owned();
    // The whole state is integrated, whatever is asked.
    let extras = Extras { formulas: vec![format!("E=? [ time at {UNTIL} ]")], ..Extras::default() };
    let loaded = Loaded::from_path(path, &extras, BackendKind::Jit).map_err(reason)?;
    if !loaded.dynamics().needs_solver() {
        return Err("it needs no solver".to_owned());
    }
    let mut peer = Peer::start("ensembles.py", &[&path]).ok_or("there is no Python")?;
    let their_error = peer.ask("0").ok_or("libRoadRunner fails")?[0];

    let sampling = |rtol| Sampling { rtol: Some(rtol), ..Sampling::default() };
    let trajectory = |rtol| rows(&loaded, &sampling(rtol).into(), 0, UNTIL, 1.0).map_err(reason);
    let ((usual, effort), reference) = (trajectory(TOLERANCES[0])?, trajectory(1e-11)?.0);
    let is_no_worse =
        |rtol: &f64| trajectory(*rtol).is_ok_and(|(own, _)| error(&own, &reference) <= their_error);
    let matched = TOLERANCES.into_iter().take_while(is_no_worse).last().unwrap_or(TOLERANCES[0]);

    let seconds = |rtol, samples| {
        let spread = Options::from(Sampling { spread: vec!["1%".to_owned()], ..sampling(rtol) });
        let results = check(&loaded, &spread, samples).map_err(reason)?;
        results.results[0].estimate.ok_or("some sample fails in hybc")?;
        Ok::<_, String>(results.timing.sample_s / samples as f64)
    };
    // The first run also compiles what is compiled late.
    let (mut ours, mut theirs) = ([seconds(TOLERANCES[0], 16)?; 2], f64::INFINITY);
    for _ in 0..ROUNDS {
        for (best, rtol) in
            ours.iter_mut().zip([TOLERANCES[0], matched]).filter(|(best, _)| **best < LONGEST / 8.0)
        {
            *best = best.min(seconds(
                rtol,
                (SECONDS / *best).max(SAMPLES_OF_A_VERDICT.min(LONGEST / *best)).max(16.0) as u64,
            )?);
        }
        theirs = theirs.min(peer.ask(&SECONDS.to_string()).ok_or("some sample fails in libRoadRunner")?[0]);
    }
    let (ratios, errors) = (ours.map(|own| theirs / own), [error(&usual, &reference), their_error]);
    println!(
        "{} steps, {} stiff; {:.0} µs; {:.1} and {:.1} times faster; errors {:.0e} and {their_error:.0e}",
        effort.steps,
        effort.stiff_steps,
        1e6 * ours[0],
        ratios[0],
        ratios[1],
        errors[0]
    );
    Ok(Comparison { is_stiff: effort.stiff_steps > 0, ratios, errors })
}

/// The largest in any row, as a share of its column's peak.
fn error(found: &[Vec<f64>], reference: &[Vec<f64>]) -> f64 {
    let of_column = |column: usize| {
        let peak = reference.iter().map(|row| row[column].abs()).fold(f64::MIN_POSITIVE, f64::max);
        found
            .iter()
            .zip(reference)
            .map(|(own, exact)| (own[column] - exact[column]).abs() / peak)
            .fold(0.0, f64::max)
    };
    (0..reference[0].len()).map(of_column).fold(0.0, f64::max)
}
