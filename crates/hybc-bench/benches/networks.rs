//! What ten times as many unrelated parts cost.

use hybc_bench::{estimate, median, print_table};
use hybc_report::rounded;
use hybc_run::{BackendKind, Error, Extras, Loaded};

const SIZES: [u64; 3] = [40, 400, 4000];
/// The sizes take turns, so that a busy moment on the machine weighs on all.
const ROUNDS: usize = 7;

const CLOCKS: &str = "for i in 1..N {
      var c[i]
      param period[i] ~ uniform(0.5, 1.5)
      flow { c[i]' = 1  urgent when c[i] >= period[i] { c[i] := 0 } }
      init { c[i] = 0 }
    }";

const UNITS: &str = "for i in 1..N {
      automaton unit[i] { mode up { rate 0.5 goto down } mode down { after uniform(0.5, 1.5) goto up } }
      init unit[i].up
    }";

fn main() -> Result<(), Error> {
    let rows = [
        ("clocks", CLOCKS, "E=? [ sum(i in 1..N: c[i]) at 100 ]"),
        ("repairable units", UNITS, "E=? [ max<=100 (sum(i in 1..N: if unit[i].down then 1 else 0)) ]"),
    ];
    let rows = rows.into_iter().map(measure).collect::<Result<_, _>>()?;
    print_table(&["model", "40, ms a trajectory", "400", "4,000", "400 / 40", "4,000 / 400"], rows);
    Ok(())
}

fn measure((name, parts, question): (&str, &str, &str)) -> Result<Vec<String>, Error> {
    let extras = Extras { formulas: vec![question.to_owned()], ..Extras::default() };
    let load =
        |size| Loaded::from_text(&format!("step 1 param N = {size} {parts}"), &extras, BackendKind::Jit);
    let models = SIZES.map(load).into_iter().collect::<Result<Vec<_>, _>>()?;
    let mut times = [const { Vec::new() }; SIZES.len()];
    for _ in 0..ROUNDS {
        for ((loaded, size), own) in models.iter().zip(SIZES).zip(&mut times) {
            let samples = 64_000 / size;
            own.push(1e3 * estimate(loaded, samples)?.1 / samples as f64);
        }
    }
    let [small, middle, large] = times.map(median);
    let figures = [small, middle, large, middle / small, large / middle].map(|figure| rounded(figure, 3));
    Ok([name.to_owned()].into_iter().chain(figures).collect())
}
