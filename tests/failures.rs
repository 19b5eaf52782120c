//! Every way in which a trajectory can fail, as the user sees it.

use crate::support::*;
use insta::assert_snapshot;

#[test]
fn each_failure_says_where_and_why() {
    for (name, cause, time, model) in [
        ("rate", "non_finite", 1.0, "var x, y\nflow {\n  x' = -1\n  y' = sqrt(x)\n}\ninit { x = 1, y = 0 }"),
        ("rate_at_start", "non_finite", 0.0, "var x\nflow { x' = 1 / x }\ninit { x = 0 }"),
        (
            "hidden_in_a_condition",
            "non_finite",
            1.0,
            "var x\nflow { x' = if ln(1 - time) > 0 then 1 else 2 }\ninit { x = 0 }",
        ),
        ("overflow", "non_finite", 7.03, "var x\nflow { x' = 100 * x }\ninit { x = 1 }"),
        (
            "guard",
            "non_finite",
            1.05,
            "var x\nflow { x' = -1 }\nmode a { when sqrt(x) > 2 goto a }\ninit { x = 1 }",
        ),
        (
            "reset",
            "non_finite",
            1.0,
            "var x\nmode a { urgent when time >= 1 goto b { x := 1 / x } }\nmode b {}\ninit a { x = 0 }",
        ),
        ("draw", "non_finite", 0.0, "param sd ~ uniform(-2, -1)\nvar x\ninit { x ~ normal(0, sd) }"),
        ("blow_up", "solver", 1.0, "var x\nmode a { x' = x^2 }\ninit { x = 1 }"),
        ("too_fast", "solver", 0.0, "var x, v\nflow { x' = 1e9 * v; v' = -1e9 * x }\ninit { x = 1, v = 0 }"),
        (
            "deadlock",
            "deadlock",
            2.0,
            "var x\nmode a {\n  x' = 1\n  invariant x < 2\n  when x > 3 goto a\n}\ninit { x = 0 }",
        ),
        (
            "endless_jump",
            "zeno",
            1.0,
            "var x\nmode a {\n  x' = 1\n  urgent when x > 1 goto a\n}\ninit { x = 0 }",
        ),
        (
            "too_many_jumps",
            "zeno",
            0.0,
            "var x\nmode a {\n  x' = 1 + x\n  urgent when x >= 1e-8 goto a { x := 0 }\n}\ninit { x = 0 }",
        ),
        (
            "chatter",
            "zeno",
            1.0,
            "var y, x\nflow {\n  y' = 1\n  x' = 1 - 2 * floor(x)\n}\ninit { y = 0, x = 0 }",
        ),
    ] {
        let folder = Folder::with(format!("step 0.1\n{model}\nproperty p: G<=10 (x < 1e308)"));
        let (ran, result) = (folder.run("run m.hyb"), &folder.run("run m.hyb --format json").results()[0]);
        assert!(
            ran.code == 3 && result["failure"]["cause"] == cause && result["satisfied"] == 0,
            "{name}: {}",
            ran.screen()
        );
        assert_near(result["failure"]["time"].as_f64().unwrap(), time, 0.05);
        assert_snapshot!(name, without_digits(&ran.screen()));

        let replayed = folder.run(result["replay"].as_str().unwrap().trim_start_matches("hybc "));
        assert!(replayed.code == 3 && replayed.err.contains(result["failure"]["message"].as_str().unwrap()));
        assert_near(replayed.column("time").last().copied().unwrap_or(0.0), time, 0.1 + 1e-9);
    }
}

/// How close the solver got to a singularity depends on the processor's rounding.
fn without_digits(screen: &str) -> String {
    let hide = |word: &str| match word.trim_end_matches(['.', ':', '\n']) {
        number if number.len() > 4 && number.parse::<f64>().is_ok() => word.replace(number, "[number]"),
        _ => word.to_owned(),
    };
    screen
        .split_inclusive([' ', '\n'])
        .map(|word| hide(word.trim_end_matches(' ')) + if word.ends_with(' ') { " " } else { "" })
        .collect()
}

#[test]
fn the_ball_is_zeno_near_time_nine() {
    let line = "run tests/cases/bouncing-ball.hyb --formula 'G<=20 (h > -1)'";
    assert_snapshot!(hybc(line).screen());
    assert_near(
        hybc(&format!("{line} --format json")).results()[0]["failure"]["time"].as_f64().unwrap(),
        9.0,
        1e-6,
    );
}

#[test]
fn a_property_that_needs_a_non_finite_value_is_undecided() {
    let folder = Folder::with(
        "step 0.5 var x flow { x' = -1 } init { x = 1.2 }\nproperty p: G<=5 (sqrt(x) < 9)\nproperty m: E=? [ ln(x) at 2 ]",
    );
    assert_snapshot!(folder.run("run m.hyb").screen());
}

#[test]
fn a_rare_failure_is_never_dropped() {
    let folder = Folder::with(
        "step 1 param k ~ uniform(-0.001, 1) var x flow { x' = sqrt(k) } init { x = 0 } property p: P=? [ F<=1 (x > 0.5) ]",
    );
    let result = &folder.run("run m.hyb --format json").results()[0];
    let first_negative = folder
        .run("simulate m.hyb --until 0 --samples 16000 --columns k")
        .column("k")
        .iter()
        .position(|k| *k < 0.0)
        .unwrap();
    assert!(
        result["verdict"] == "undecided"
            && result["estimate"].is_null()
            && result["failure"]["sample"] == first_negative,
        "{result}"
    );
}

#[test]
fn a_coarse_step_and_a_doubtful_violation_are_warned_of() {
    assert_snapshot!(hybc("run tests/cases/network.hyb --property both").screen());
    let ran = Folder::with("step 1 var x flow { x' = -x } init { x = 1 } property p: G<=1000 (x > 0)")
        .run("run m.hyb --atol 1e-9");
    assert!(ran.code == 0 || ran.err.contains("may be numerical"), "{}", ran.screen());
    assert!(
        hybc("run tests/cases/bouncing-ball.hyb --formula 'G<=1 (h >= 0)'").err.contains("may be numerical")
    );
    let molar =
        Folder::with("step 1 var x flow { x' = -x } init { x in (1e-12, 2e-12) } property p: F<=1 (x < 1)");
    assert!(molar.run("run m.hyb --atol 1e-9").err.contains("cannot tell from zero"));
    assert!(molar.run("run m.hyb --atol 1e-20").err.is_empty() && molar.run("run m.hyb").err.is_empty());
}
