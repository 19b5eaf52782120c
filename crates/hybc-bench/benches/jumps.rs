//! What a jump costs, beside event-by-event loops that were written for each model.

use hybc_bench::{estimate, in_repository, median, peak_megabytes, print_table};
use hybc_report::rounded;
use hybc_run::{BackendKind, Error, Extras, Loaded};
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};
use std::time::Instant;

/// The two sides take turns, so that a busy moment on the machine weighs on both.
const ROUNDS: usize = 15;

/// One trajectory's answer, and its jumps.
type Loop = fn(&mut SmallRng) -> (f64, u64);

const RACES: [(&str, &str, u64, Loop); 3] = [
    ("birth-death", "E=? [ n at 2 ]", 40_000, |random| birth_death(random, 2.0)),
    ("birth-death", "E=? [ n at 1000 ]", 100, |random| birth_death(random, 1000.0)),
    ("heated-tank", "P=? [ F<=500 overflow ]", 20_000, heated_tank),
];

fn main() -> Result<(), Error> {
    // The peak only rises, so this comes first.
    let mut rows = Vec::new();
    for (jumps, horizon) in [(1e3, 50), (1e6, 50_000)] {
        estimate(&load("birth-death", &format!("E=? [ n at {horizon} ]"))?, 4)?;
        rows.push(vec![rounded(jumps, 3), rounded(peak_megabytes(), 3)]);
    }
    print_table(&["jumps", "peak MB"], rows);
    let rows = RACES.into_iter().map(race).collect::<Result<_, _>>()?;
    print_table(
        &[
            "model",
            "question",
            "hybc's answer",
            "the loop's",
            "jumps",
            "hybc, ns a jump",
            "the loop",
            "ratio",
        ],
        rows,
    );
    Ok(())
}

fn load(name: &str, question: &str) -> Result<Loaded, Error> {
    let extras = Extras { formulas: vec![question.to_owned()], ..Extras::default() };
    Loaded::from_path(
        &in_repository(&format!("tests/cases/transitions/{name}.hyb")),
        &extras,
        BackendKind::Jit,
    )
}

fn race((name, question, samples, by_hand): (&str, &str, u64, Loop)) -> Result<Vec<String>, Error> {
    let loaded = load(name, question)?;
    let (mut turns, mut figures) = (Vec::new(), [0.0; 3]);
    for _ in 0..ROUNDS {
        let (answer, seconds) = estimate(&loaded, samples)?;
        let (mut random, started) = (SmallRng::seed_from_u64(0), Instant::now());
        let (sum, jumps) = (0..samples)
            .map(|_| by_hand(&mut random))
            .fold((0.0, 0), |all, own| (all.0 + own.0, all.1 + own.1));
        turns.push([seconds, started.elapsed().as_secs_f64()].map(|seconds| seconds * 1e9 / jumps as f64));
        figures = [answer, sum / samples as f64, jumps as f64 / samples as f64];
    }
    let of = |figure: fn(&[f64; 2]) -> f64| median(turns.iter().map(figure).collect());
    let times = [of(|turn| turn[0]), of(|turn| turn[1]), of(|turn| turn[0] / turn[1])];
    let figures = figures.into_iter().chain(times).map(|figure| rounded(figure, 3));
    Ok([name, question].map(String::from).into_iter().chain(figures).collect())
}

fn exponential(random: &mut SmallRng) -> f64 {
    -(1.0 - random.random::<f64>()).ln()
}

/// Gillespie's direct method.
fn birth_death(random: &mut SmallRng, horizon: f64) -> (f64, u64) {
    let (mut time, mut count, mut jumps) = (0.0, 0.0, 0);
    loop {
        let total = 10.0 + count;
        time += exponential(random) / total;
        if time > horizon {
            return (count, jumps);
        }
        count += if random.random::<f64>() * total < 10.0 { 1.0 } else { -1.0 };
        jumps += 1;
    }
}

/// Whether it overflows by time 500. Like the model, it goes on after the tank has run dry.
fn heated_tank(random: &mut SmallRng) -> (f64, u64) {
    let mut fails_at = [219.0, 175.0, 320.0].map(|mean| mean * exponential(random));
    let (mut stuck, mut commands) = ([None; 3], [1.0, 0.0, 1.0]);
    let (mut time, mut level, mut control, mut jumps) = (0.0, 0.0, 0.0, 0);
    loop {
        let [first, second, valve]: [f64; 3] =
            std::array::from_fn(|unit| stuck[unit].unwrap_or(commands[unit]));
        let slope = 0.6 * (first + second - valve);
        let direction = slope.signum();
        let mark = direction * if control != direction { 1.0 } else { 3.0 };
        let wait = (mark - level) / slope;
        let reaches_at = if slope != 0.0 && wait > 0.0 { time + wait } else { f64::INFINITY };
        let unit = (0..3).min_by(|one, other| fails_at[*one].total_cmp(&fails_at[*other])).unwrap_or(0);
        let next = reaches_at.min(fails_at[unit]);
        if next > 500.0 {
            return (0.0, jumps);
        }
        jumps += 1;
        if next < reaches_at {
            level += slope * (next - time);
            fails_at[unit] = f64::INFINITY;
            stuck[unit] = Some(f64::from(random.random::<bool>()));
        } else if mark == 3.0 {
            return (1.0, jumps);
        } else {
            level = mark;
            if mark != -3.0 {
                control = direction;
                commands = if mark > 0.0 { [0.0, 0.0, 1.0] } else { [1.0, 1.0, 0.0] };
            }
        }
        time = next;
    }
}
