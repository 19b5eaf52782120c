//! `hybc rank`, against indices that are known in closed form.

use crate::support::*;
use insta::assert_snapshot;
use serde_json::Value;
use std::f64::consts::PI;

const ISHIGAMI: &str = "rank tests/cases/measures/ishigami.hyb --format json";

/// The name, the first-order index and the total one, the largest total first.
type Known = [(&'static str, f64, f64)];

fn ishigami() -> [(&'static str, f64, f64); 3] {
    let (first, second, joint) =
        (0.5 * (1.0 + 0.02 * PI.powi(4)).powi(2), 49.0 / 8.0, 0.08 * PI.powi(8) / 225.0);
    let all = first + second + joint;
    [("x1", first / all, (first + joint) / all), ("x2", second / all, second / all), ("x3", 0.0, joint / all)]
}

fn shares(found: &Value) -> Vec<&Value> {
    found["ranking"]
        .as_array()
        .unwrap()
        .iter()
        .chain(Some(&found["switching"]).filter(|own| !own.is_null()))
        .collect()
}

#[track_caller]
fn assert_ranked(ran: Ran, known: &Known) {
    let found = ran.json();
    assert_eq!((ran.code, shares(&found).len()), (0, known.len()), "{}", ran.screen());
    for (share, (name, first_order, total)) in shares(&found).into_iter().zip(known) {
        assert_eq!(share["name"], *name);
        assert_near(share["first_order"].as_f64().unwrap(), *first_order, 0.02);
        assert_near(share["total"].as_f64().unwrap(), *total, 0.02);
    }
}

#[test]
fn ishigami_has_its_indices_on_any_threads() {
    assert_ranked(hybc(ISHIGAMI), &ishigami());
    let [one, several] =
        [1, 7].map(|threads| hybc(&format!("{ISHIGAMI} --samples 1000 --threads {threads}")).json());
    assert_eq!(one["ranking"], several["ranking"]);
    let csv = hybc(&format!("{} --samples 1000", ISHIGAMI.replace("json", "csv")));
    assert_eq!(Some(csv.column("total_low")[0]), one["ranking"][0]["total_interval"][0].as_f64());
}

#[test]
fn the_intervals_cover_as_stated() {
    let mut misses = [0; 6];
    for seed in 0..200 {
        let found = hybc(&format!("{ISHIGAMI} --samples 1024 --alpha 0.05 --seed {seed}")).json();
        for (position, (name, first_order, total)) in ishigami().into_iter().enumerate() {
            let share = shares(&found).into_iter().find(|share| share["name"] == name).unwrap();
            for (kind, (key, exact)) in
                [("first_order_interval", first_order), ("total_interval", total)].into_iter().enumerate()
            {
                let [low, high] = [0, 1].map(|end| share[key][end].as_f64().unwrap());
                misses[2 * position + kind] += u32::from(!(low..=high).contains(&exact));
            }
        }
    }
    // More than 20 misses has a chance of 0.1%. Intervals that never miss would be too wide.
    assert!(misses.iter().all(|count| *count <= 20) && misses.iter().sum::<u32>() >= 25, "{misses:?}");
}

/// A count of rate k has the variance E k + Var k = 6 + 3, and the first value adds 4.
#[test]
fn the_switching_has_its_share() {
    for extra in ["", WITH_SOLVER] {
        let folder = Folder::with(format!(
            "step 1  param k ~ uniform(3, 9)  var n  flow {{ rate k {{ n := n + 1 }} }}  init {{ n = 1 + normal(0, 2) }}
             property count: E=? [ n at 1 ] {extra}"
        ));
        let found = folder.run("rank m.hyb --format json --samples 100000").json();
        assert_eq!(shares(&found).len(), 3);
        for share in &shares(&found)[..2] {
            let exact = if share["name"] == "n" { 4.0 / 13.0 } else { 3.0 / 13.0 };
            assert_near(share["first_order"].as_f64().unwrap(), exact, 0.015);
        }
        assert_near(found["switching"]["total"].as_f64().unwrap(), 6.0 / 13.0, 0.015);
    }
}

#[test]
fn units_do_not_matter() {
    let folder = Folder::with("step 1  param a ~ uniform(0, 1), b ~ uniform(0, 1)");
    for unit in ["1e170", "1e-170"] {
        let ran = folder.run(&format!(
            "rank m.hyb --formula 'E=? [ (a + 2 * b) * {unit} at 0 ]' --samples 2000 --format json"
        ));
        assert_ranked(ran, &[("b", 0.8, 0.8), ("a", 0.2, 0.2)]);
    }
}

/// Both must pass, with chances of 1/2 and 1/4.
#[test]
fn a_formula_is_ranked_by_its_probability() {
    let folder = Folder::with(
        "step 1  param a = 1, b = 2, idle = 3  property p: F<=1 (a > 1 and b > 2.1 and idle > 0)",
    );
    let known = [("b", 3.0 / 7.0, 6.0 / 7.0), ("a", 1.0 / 7.0, 4.0 / 7.0), ("idle", 0.0, 0.0)];
    assert_ranked(folder.run("rank m.hyb --spread 10% --format json"), &known);
}

#[test]
fn answers_and_obstacles_are_explained() {
    let folder = Folder::with(
        "step 0.1  param k = 1, c = 2  var x  mode a { x' = k  when x > 0.5 goto b }  mode b { x' = c }  init a { x = 0 }",
    );
    let lines = [
        "--formula 'D=? [ x at 1 ]' --spread 10%",
        "--formula 'E=? [ first<=1 (x > 1.4) ]' --spread 10%",
        "--formula 'D=? [ first<=1 (x > 0.4) + first<=1 (k > 0.901) ]' --spread 10% --samples 2000",
        "--formula 'G<=1 (x < 9)' --spread 10%",
        "--formula 'E=? [ sqrt(k - 0.9005) at 1 ]' --spread 10% --samples 256",
        "--formula 'E=? [ x at 1 ]' --samples 5",
    ];
    let screens = lines.map(|line| folder.run(&format!("rank m.hyb {line}")).screen());
    let blown =
        Folder::with("step 0.001  param a ~ uniform(0, 1)  var x  flow { x' = a * x^2 }  init { x = 1 }")
            .run("rank m.hyb --formula 'E=? [ x at 1.001 ]' --samples 256 --seed 1");
    assert!(blown.code == 3 && blown.out.contains("A trajectory failed at time 1.000"), "{}", blown.screen());
    let fixed = Folder::with("step 1  property p: E=? [ time at 1 ]").run("rank m.hyb").screen();
    assert_snapshot!(screens.join("\n") + "\n" + &fixed);
}
