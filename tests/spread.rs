//! Spreads, and distributions from the command line.

use crate::support::*;
use insta::assert_snapshot;

const MODEL: &str = "step dt
    param dt = 0.5, a = 2, b = -3, none = 0, twice = 2 * a, own ~ uniform(5, 6), N = 2, half = 1, T = 2 * half, level = 4, t = 1
    for i in 1..N { param g[i] = 10 * i }
    signal s = hold { 0: level }
    var x  flow { x' = a + b + none + twice + own + s + sum(i in 1..N: g[i]) + t }  init { x = 0 }
    scenario all { spread 10% }
    scenario some { spread 50% of a, g[2]  b = 7 }
    scenario family { for i in 1..N { spread 1% of g[i] }  spread 0% of a }
    property never: G<=T (x < -1)";

fn drawn(flags: &str) -> Vec<String> {
    let result = &Folder::with(MODEL).run(&format!("run m.hyb --format json {flags}")).results()[0];
    result["drawn"].as_object().unwrap().keys().cloned().collect()
}

#[test]
fn a_spread_reaches_only_the_plain_numbers_that_may_vary() {
    let all = ["a", "b", "g[1]", "g[2]", "own", "t"];
    assert_eq!(drawn("--scenario all"), all);
    assert_eq!(drawn("--spread 10%"), all);
    assert_eq!(drawn("--scenario some"), ["a", "g[2]", "own"]);
    assert_eq!(drawn("--scenario some+family"), ["g[1]", "g[2]", "own"]);
    assert_eq!(drawn("--spread '5% of g, b' --set N=3"), ["b", "g[1]", "g[2]", "g[3]", "own"]);
    assert_eq!(drawn("--spread 10% --formula 'G<=t (x < -1)'"), all[..5]);
}

#[test]
fn each_is_uniform_around_its_value_in_force() {
    let ran = Folder::with(MODEL).run(
        "simulate m.hyb --until 0 --samples 4000 --scenario all+some --set t=100 --columns a,b,t,twice,none",
    );
    for (name, low, high) in [("a", 1.0, 3.0), ("b", 6.3, 7.7), ("t", 90.0, 110.0), ("twice", 2.0, 6.0)] {
        let mut values = ran.column(name);
        values.sort_by(f64::total_cmp);
        assert!(low < values[0] && values[3999] < high);
        for (rank, value) in values.iter().enumerate() {
            assert_near((value - low) / (high - low), rank as f64 / 4000.0, 0.03);
        }
    }
    assert!(ran.column("none").iter().all(|value| *value == 0.0));
}

#[test]
fn a_flag_draws_what_a_scenario_would_and_replays() {
    let folder = Folder::with(format!(
        "{MODEL} scenario same {{ a ~ normal(1, 1 / 3), x ~ gamma(2, 3), spread 10% }}"
    ));
    let result = |flags: &str| {
        folder.run(&format!("run m.hyb --format json --formula 'G<=t (x < 60)' {flags}")).results().remove(0)
    };
    let flagged = result("--set a=9 --set 'a~normal(1, 1/3)' --set 'x ~ gamma(2,3)' --spread 10%");
    assert_eq!(flagged["drawn"], result("--scenario same")["drawn"]);
    assert_eq!(flagged["set"]["x"], "gamma(2, 3)");
    let replayed = folder.run(flagged["replay"].as_str().unwrap().strip_prefix("hybc ").unwrap()).column("x");
    let value = |name: &str| flagged["drawn"][name].as_f64().unwrap();
    let rate = 3.0 * value("a") + value("b") + value("own") + value("g[1]") + value("g[2]") + 5.0;
    assert_near(replayed[2], value("x") + rate, 1e-9);
}

#[test]
fn the_formulas_of_one_run_see_the_same_trajectories() {
    let folder = Folder::with("step 1  param T = 2, k = 1  scenario other { spread 10% of T }");
    let ran =
        folder.run("run m.hyb --spread 20% --formula 'G<=T (k < 9)' --formula 'T + k < 0' --format json");
    assert!(ran.err.contains("the spread leaves out `T`"), "{}", ran.screen());
    let replay = ran.results()[1]["replay"].as_str().unwrap().replace("hybc ", "");
    assert_eq!(folder.run(&format!("{replay} --columns T")).column("T"), [2.0]);
}

#[test]
fn compartments_are_spread_only_by_name() {
    let folder =
        Folder::with("step 1\n# Compartments\nparam cell = 1\n\nparam k = 1\nproperty p: cell + k < 0");
    for (flag, expected) in [("10%", "k"), ("'10% of cell'", "cell")] {
        let result = &folder.run(&format!("run m.hyb --format json --spread {flag}")).results()[0];
        assert_eq!(Vec::from_iter(result["drawn"].as_object().unwrap().keys()), [expected]);
    }
}

#[test]
fn blame_moves_a_spread() {
    let folder = Folder::with(
        "step 1  param a = 1, b = 1  scenario wide { spread 50% }  property p: a + b / 100 < 1.2",
    );
    for (from, to) in [("default", "wide"), ("wide", "default")] {
        let found = folder.run(&format!("blame m.hyb --from {from} --to {to} --format json")).json();
        assert_eq!(found["blamed"], serde_json::json!(["a"]));
    }
}

#[test]
fn the_words_are_still_names() {
    let model = "step 1  param spread = 1, of = 2, k = 3\nscenario s { spread 10 %  of = 5  spread = 4 spread 0% of of, spread }
        property p: spread == 4 and of == 5 and k != 3  expect true in s";
    let folder = Folder::with(model);
    assert_eq!([folder.run("fmt m.hyb").code, folder.run("batch m.hyb").code], [0, 0]);
    assert!(folder.read("m.hyb").contains("spread 10%"));
}

#[test]
fn mistakes_are_explained() {
    let flags = [
        "--spread 0.1",
        "--spread 150%",
        "--spread '10% of T'",
        "--spread '10% of N'",
        "--spread '10% of x'",
        "--spread '10% of levl'",
        "--set 'a=normal(1, 2)'",
        "--set 'a~normal(1, -2)'",
        "--set 'a~normal(b, 2)'",
        "--set 'N~poisson(3)'",
    ];
    let screens = flags.map(|flags| Folder::with(MODEL).run(&format!("run m.hyb {flags}")).screen());
    let model = "step 1  param _a = 1, _b = _a
        scenario s { spread 10 }
        scenario t { spread -5% }
        scenario u { spread 5% of _c }
        scenario v { spread 5% of _b }
        init { spread 5% }";
    assert_snapshot!(screens.join("\n") + "\n" + &Folder::with(model).run("lint m.hyb").screen());
}
