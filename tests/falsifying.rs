//! `hybc falsify`, and its witnesses.

use crate::support::*;
use insta::assert_snapshot;
use serde_json::Value;

fn replay(folder: &Folder, result: &Value, columns: &str) -> Ran {
    folder.run(&format!(
        "{} --columns '{columns}'",
        result["replay"].as_str().unwrap().strip_prefix("hybc ").unwrap()
    ))
}

fn greatest(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::MIN, f64::max)
}

#[test]
fn the_chasing_cars_are_violated_sooner_than_published() {
    let folder = Folder::with(read("tests/rare/chasing-cars.hyb"));
    let mut trajectories = [0; 4];
    for seed in 0..2 {
        let ran = folder.run(&format!("falsify m.hyb --witness w.json --format json --seed {seed}"));
        assert!(
            ran.code == 1 && ran.results().iter().all(|result| result["verdict"] == "violated"),
            "{}",
            ran.screen()
        );
        trajectories
            .iter_mut()
            .zip(ran.results())
            .for_each(|(sum, result)| *sum += result["samples"].as_u64().unwrap());
        let first = &ran.results()[0];
        assert_near(
            40.0 - greatest(&replay(&folder, first, "gap[5]").column("gap[5]")),
            first["margin"].as_f64().unwrap(),
            1e-9,
        );
    }
    assert!(
        trajectories.iter().zip([396, 76, 122]).all(|(sum, published)| *sum < 2 * published),
        "{trajectories:?}"
    );
}

#[test]
fn the_oscillator_has_its_worst_case() {
    let folder = Folder::with(read("tests/rare/oscillator.hyb"));
    for seed in 0..3 {
        let formulas = "--formula 'F[20, 20] (x < 5)' --formula 'F[20, 20] (x < 5.5)'";
        let line = format!(
            "falsify m.hyb --scenario bounded {formulas} --witness w.json --format json --seed {seed}"
        );
        let [broken, held] = &folder.run(&line).results()[..] else { panic!() };
        assert!(broken["verdict"] == "violated" && broken["samples"].as_u64() <= Some(1000), "{broken:#}");
        assert!(held["verdict"] == "not_found" && held["samples"] == 20_000);
        assert_near(held["margin"].as_f64().unwrap(), 0.2087779, 0.002);
        for (result, bound) in [(broken, 5.0), (held, 5.5)] {
            let ran = replay(&folder, result, "x,abs(push)");
            assert_near(bound - ran.column("x")[20], result["margin"].as_f64().unwrap(), 1e-12);
            assert!(greatest(&ran.column("abs(push)")) < 1.0);
        }
    }
}

/// Plain sampling passes each, and the witness shows the column above its bound.
#[test]
fn every_kind_of_choice_is_searched() {
    let count = "var x  init { x = 0 }";
    let cases = [
        (
            "param a ~ uniform(0, 1)  var b  init { b in (0, 1) }  let x = -abs(a - 0.3) - abs(b - 0.8)"
                .to_owned(),
            -1e-4,
        ),
        ("param x ~ normal(0, 1)".to_owned(), 6.0),
        (format!("{count}  flow {{ rate 1e-7 {{ x := 1 }} }}"), 0.5),
        (format!("{count}  mode a {{ x' = 1  rate 2 goto b }}  mode b {{ x' = 0 }}  init a"), 9.0),
        (format!("{count}  flow {{ rate 0.2 {{ x := x + 1 }} }}"), 14.0),
        (format!("{count}  flow {{ rate 0.05 * time {{ x := x + 1 }} }}"), 14.0),
        (format!("{count}  flow {{ every 1 goto {{ 1: {{ x := x + 1 }}, 9: {{}} }} }}"), 9.5),
        (format!("{count}  mode m {{ after uniform(0.5, 2) goto m {{ x := x + 1 }} }}"), 18.0),
        (format!("{count}  flow {{ when true {{ x := x + mod(time, 1) }} }}"), 9.9),
        (
            format!(
                "{count}  automaton a independent {{ flow {{ when true {{ x := x + mod(time, 1) }} }} }}"
            ),
            9.9,
        ),
    ];
    for (model, bound) in cases {
        let folder = Folder::with(format!("step 1  {model}  property p: G<=10 (x <= {bound})"));
        assert_eq!(folder.run("run m.hyb").code, 0, "{model}");
        let [one, several] = [1, 7].map(|threads| {
            folder.run(&format!("falsify m.hyb --witness w.json --format json --threads {threads}")).results()
        });
        assert!(one == several && one[0]["verdict"] == "violated", "{model}: {:#}", one[0]);
        assert!(greatest(&replay(&folder, &one[0], "x").column("x")) > bound, "{model}");
    }
}

const LATCH: &str =
    "step 1  param k = 1  var x  init calm { x = 0 }  flow { every 1 { x := x + k * uniform(-1, 1) } }
mode calm { urgent when x > 29 goto alarm }  mode alarm {}
property quiet: G<=30 calm
property low: G<=3 (x < 2.9)
property mean: E=? [ x at 1 ]";

#[test]
fn answers_and_mistakes_are_explained() {
    let lines = [
        "--property low --witness w.json",
        "--formula 'G<=3 (x < 4)' --seed 2 --budget 500",
        "--formula 'G<=3 (sqrt(2.5 - x) < 9)' --budget 500 --witness w.json",
        "--formula 'G<=3 calm' --max-samples 100 --witness w.json",
        "--property mean",
        "--samples 9",
    ];
    let folder = Folder::with(LATCH);
    assert_snapshot!(lines.map(|line| folder.run(&format!("falsify m.hyb {line}")).screen()).join("\n"));
    assert_eq!(folder.run("falsify m.hyb --property quiet --guide x --plot p.svg").code, 1);
    assert!(folder.read("p.svg").contains("quiet: the witness"));
}

#[test]
fn a_witness_serves_only_its_own_model_and_only_whole() {
    let folder = Folder::with(LATCH);
    folder.run("falsify m.hyb --set k=2 --witness w.json");
    let text = folder.read("w.json");
    let folder = folder
        .and(
            "same.hyb",
            format!(
                "# Retold.\r\n{}  property more: true  scenario other {{ k = 3 }}",
                LATCH.replace("  ", "\r\n")
            ),
        )
        .and("other.hyb", LATCH.replace("29", "28"))
        .and("cut.json", &text[..text.len() / 2])
        .and("edited.json", text.replacen("\"tail\": -", "\"tail\": ", 1))
        .and("newer.json", text.replace("\"version\": 1", "\"version\": 2"))
        .and("results.json", "{\"results\": []}");
    let rows = |line: &str| folder.run(&format!("simulate {line} --property low")).column("x");
    let original = rows("m.hyb --witness w.json");
    assert!(original.len() == 4 && greatest(&original) >= 2.9);
    assert_eq!(rows("same.hyb --witness w.json"), original);
    assert_eq!(rows("m.hyb --witness w.json --set k=1")[3], original[3] / 2.0);
    let lines = [
        "other.hyb --witness w.json --property low",
        "m.hyb --witness w.json",
        "m.hyb --witness w.json --property mean",
        "m.hyb --witness edited.json",
        "m.hyb --witness newer.json",
        "m.hyb --witness results.json",
        "m.hyb --witness missing.json",
    ];
    assert_snapshot!(lines.map(|line| folder.run(&format!("simulate {line}")).screen()).join("\n"));
    assert!(
        folder
            .run("simulate m.hyb --witness cut.json")
            .err
            .contains("`cut.json` is not a witness, or is damaged")
    );
}

/// None is the first or the last option of its choice, or else it is open for only a moment.
#[test]
fn unlikely_rates_and_branches_are_tried() {
    let branch = "step 1  var n  flow { every 1 goto { 1: {}, 1e-8: { n := 1 }, 1: {} } }  init { n = 0 }  property p: G<=5 (n < 1)";
    let parts = "step 0.5  let n = sum(i in 1..8: if c[i].down then 1 else 0)  property p: G<=50 (n < 8)
        for i in 1..8 { automaton c[i] { mode up { rate 0.001 goto down }  mode down { rate 1 goto up } }  init c[i].up {} }";
    let moment = "step 10  var n, k  init { n, k = 0 }  property p: G<=10 (n < 1)
        flow { rate 1 { k := k + 1 }  rate 0.01 when 3 < time < 3.00001 { n := 1 } }";
    for (model, worst) in [(branch, 1.0), (parts, 8.0), (moment, 1.0)] {
        let folder = Folder::with(model);
        let result = &folder.run("falsify m.hyb --witness w.json --format json").results()[0];
        assert!(result["verdict"] == "violated" && result["samples"].as_u64() <= Some(20_000), "{result:#}");
        assert_eq!(greatest(&replay(&folder, result, "n").column("n")), worst);
    }
}
