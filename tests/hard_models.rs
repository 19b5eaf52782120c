//! Models that defeat a plain adaptive solver. None may lean on the second opinion.

use crate::support::*;
use serde_json::Value;

#[test]
fn every_hard_case_is_as_expected() {
    for backend in ["jit", "interpreter"] {
        for opinion in ["", "--no-second-opinion"] {
            let ran = hybc(&format!(
                "batch tests/hard/solver tests/hard/instants --backend {backend} {opinion} --format json"
            ));
            let results = ran.results();
            assert!(ran.code == 0 && results.len() == 27, "{}", ran.screen());
            assert!(results.iter().all(|result| result["settings"]["tightened"] == false), "{}", ran.out);
        }
    }
}

#[test]
fn a_ball_that_bounces_on_equality_never_falls_through() {
    let result = &hybc("run tests/hard/doubtful/ball-falls-through.hyb --format json").results()[0];
    assert_eq!(result["failure"]["cause"], "zeno");
    assert_near(result["failure"]["time"].as_f64().unwrap(), 3.0 * (2.0f64 / 9.81).sqrt(), 1e-6);
}

/// The result for `q` at `until`, with no second opinion.
fn last_value(rate: &str, start: f64, until: f64) -> Value {
    let model = format!(
        "step 0.1 var q flow {{ q' = {rate} }} init {{ q = {start} }} property p: E=? [ q at {until} ]"
    );
    Folder::with(model).run("run m.hyb --no-second-opinion --format json").results().remove(0)
}

#[test]
fn no_step_passes_a_pole_or_a_blow_up() {
    for (rate, time) in [
        ("1 / (time - 1.33)", 1.33),
        ("1e-9 / (time - 1.33)^2", 1.33),
        ("if time > 1 then 1 / (time - 1) else 0", 1.0),
        ("tan(time)", std::f64::consts::FRAC_PI_2),
        ("-1 / q", 0.5),
        ("q^3", 0.5),
        ("max(q, 0)^1.5", 2.0),
        ("exp(q)", (-1.0f64).exp()),
    ] {
        let result = last_value(rate, 1.0, 30.0);
        assert_near(
            result["failure"]["time"].as_f64().unwrap_or_else(|| panic!("{rate}: {result}")),
            time,
            1e-4,
        );
    }
}

#[test]
fn a_pole_that_cancels_or_is_guarded_is_no_failure() {
    // The sine integral at 1, 2 and 3.
    let si = [0.946083070367, 1.605412976803, 1.848652527999];
    for (rate, integral) in [
        ("if time > 0 then sin(time) / time else 1", si[2]),
        ("if time == 1 then 1 else sin(time - 1) / (time - 1)", si[0] + si[1]),
        ("1 / (time - 1.0000001) * sin(time - 1.0000001)", si[0] + si[1]),
        ("if mod(time, 1) > 0 then mod(time, 1) * ln(mod(time, 1)) else 0", -0.75),
        ("if time < 2 then (2 - time) * ln(2 - time) else 0", 2.0 * 2.0f64.ln() - 1.0),
    ] {
        let result = last_value(rate, 0.0, 3.0);
        assert_near(
            result["estimate"].as_f64().unwrap_or_else(|| panic!("{rate}: {result}")),
            integral,
            1e-4,
        );
    }
}

#[test]
fn a_saturated_enzyme_runs_out_of_substrate_however_small_its_constant() {
    for constant in ["1e-3", "1e-9", "1e-12", "1e-15", "1e-25"] {
        for rate in ["-q / (K + q)", "-1 / (1 + K / q)", "-q^2 / (K^2 + q^2)"] {
            let result = last_value(&rate.replace('K', constant), 10.0, 100.0);
            assert!(
                result["estimate"].as_f64().is_some_and(|left| left > 0.0 && left < 1e-7),
                "{rate}, {constant}: {result}"
            );
        }
    }
}

#[test]
fn a_decay_is_accurate_as_far_as_numbers_reach_and_then_stays_positive() {
    let at = |until| last_value("-q", 1.0, until)["estimate"].as_f64().unwrap();
    assert_near(at(500.0) / (-500.0f64).exp(), 1.0, 1e-3);
    assert!(at(5000.0) > 0.0 && at(5000.0) < 1e-259);
}

#[test]
fn a_step_far_longer_than_the_fast_reactions_is_no_obstacle() {
    // Robertson's problem. The value is from the Bari test set for initial value problems.
    assert_as_expected(
        "step 1e9 var a, b, c flow { a' = -0.04 * a + 1e4 * b * c, b' = 0.04 * a - 1e4 * b * c - 3e7 * b^2, c' = 3e7 * b^2 }
         init { a = 1, b, c = 0 } property left: E=? [ a at 1e11 ] expect 2.08334e-8 +- 1e-11 property positive: G<=1e11 (b >= 0)",
    );
}

#[test]
fn the_tip_of_a_root_does_not_stall_the_solver() {
    // Ten half waves of a sine.
    assert_as_expected(
        "step pi / 10 var x, v, q flow { x' = v, v' = -x, q' = sqrt(1 - x^2) } init { x = 1, v, q = 0 }
         property area: E=? [ q at (10 * pi) ] expect 20 +- 0.01",
    );
}

#[test]
fn a_crawl_is_a_named_failure() {
    let model = "step 1 var x, v flow { x' = 3e4 * v, v' = -3e4 * x } init { x = 1, v = 0 } property p: G<=1e6 (x < 2)";
    let result = &Folder::with(model).run("run m.hyb --format json").results()[0];
    assert!(result["failure"]["message"].as_str().unwrap().contains("slowed to a crawl"), "{result}");
}

#[test]
fn a_formula_that_needs_small_values_is_in_its_replay() {
    let folder = Folder::with("step 1 var x flow { x' = -x } init { x in (1, 2) }");
    let result = &folder.run("run m.hyb --formula 'G<=100 (x > 1e-30)' --format json").results()[0];
    assert_eq!(result["settings"]["resolved"]["x"], 1e-30);
    let replay = result["replay"].as_str().unwrap().strip_prefix("hybc ").unwrap();
    let rows = folder.run(replay).column("x");
    assert_near(rows[68] / rows[0] / (-68.0f64).exp(), 1.0, 1e-4);
}

#[test]
fn a_given_absolute_tolerance_is_obeyed() {
    let folder = Folder::with("step 1 var x flow { x' = -x } init { x = 1 } property p: E=? [ x at 100 ]");
    let result = &folder.run("run m.hyb --atol 1e-3 --no-second-opinion --format json").results()[0];
    assert!(result["settings"]["atol"] == 1e-3 && result["settings"]["own_scales"] == false);
    assert!((result["estimate"].as_f64().unwrap() / (-100.0f64).exp() - 1.0).abs() > 0.5);
}

#[test]
fn a_clock_stays_on_the_grid_wherever_the_solver_steps_end() {
    for (step, period) in [(0.1, 0.1), (0.1, 0.3), (0.25, 0.25), (1.0, 7.0)] {
        let folder = Folder::with(format!(
            "step {step} var c mode m {{ c' = 1  urgent when c >= {period} goto m {{ c := 0 }} }} init {{ c = 0 }}
             property p: G<=(1000 * {period}) (c < {period} - {step} / 2)"
        ));
        for longest in [step, step / 4.0, period, 0.043] {
            let ran = folder.run(&format!("run m.hyb --no-second-opinion --max-step {longest}"));
            assert!(ran.code == 0, "{}", ran.screen());
        }
    }
}

#[test]
fn a_tank_that_has_run_empty_fills_again() {
    let result = last_value("(if time < 30 then 0 else 1) - 0.5 * sqrt(q)", 1.0, 200.0);
    assert_near(result["estimate"].as_f64().unwrap(), 4.0, 1e-4);
}

#[test]
fn a_species_under_a_root_is_made_again_after_any_decay() {
    let folder = Folder::with(
        "step 0.5 var a, b flow { a' = (if time >= 2000 then 1 else 0) - 3 * a  b' = sqrt(a) } init { a = 1, b = 0 }
         property p: E=? [ a at 2010 ] expect 0.333333 +- 1e-5",
    );
    for flags in ["", "--no-second-opinion --max-step 2"] {
        assert_eq!(folder.run(&format!("run m.hyb {flags}")).code, 0, "{flags}");
    }
}

#[test]
fn a_root_or_a_logarithm_of_the_time_since_a_dose_is_accurate_for_every_dose() {
    for (rate, each_day) in [
        ("sqrt(mod(time, 1))", 2.0 / 3.0),
        ("400 * exp(20 * ln(400 * mod(time, 1)) - 400 * mod(time, 1)) / factorial(20)", 1.0),
    ] {
        assert_near(last_value(rate, 0.0, 1000.0)["estimate"].as_f64().unwrap() / 1000.0, each_day, 1e-3);
    }
}

#[test]
fn a_decay_at_the_limit_of_what_the_time_can_resolve_stays_positive() {
    assert_as_expected(
        "step 0.1 param k ~ loguniform(1e9, 1e18) var a flow { a' = -k * a }
         mode m { urgent when time >= 5 goto n { a := 1 } } mode n {} init m { a = 0 } property p: P=? [ G<=10 (a >= 0) ] expect 1 +- 0",
    );
}

#[test]
fn a_strict_guard_on_any_expression_fires_once_for_each_crossing() {
    for condition in ["sin(time + 4) > 0.5", "0.5 < sin(x)", "2 * sin(x) - 1 > 0", "-sin(x) < -0.5"] {
        assert_as_expected(&format!(
            "step 0.1 var n, x flow {{ x' = 1 }} mode a {{ urgent when {condition} goto b {{ n := n + 1 }} }}
             mode b {{ urgent when not ({condition}) goto a }} init a {{ n = 0, x = 4 }} property p: E=? [ n at 100 ] expect 16 +- 0"
        ));
    }
}

#[test]
fn a_strict_guard_fires_once_though_another_automaton_lands_on_its_threshold() {
    for (side, count) in [("x * x > 0.25", 32), ("abs(x) > 0.5", 32), ("2 * x > 1", 16), ("x > 0.5", 16)] {
        let model = format!(
            "step 1 var x, y, n flow {{ x' = y, y' = -x }}
             automaton A {{ mode l {{ urgent when {side} goto h {{ n := n + 1 }} }} mode h {{ urgent when not ({side}) goto l }} }}
             automaton B {{ mode l {{ urgent when x >= 0.5 goto h }} mode h {{ urgent when x < 0.4 goto l }} }}
             init A.l, B.l {{ x = 0, y = 1, n = 0 }} property p: E=? [ n at 100 ] expect {count} +- 0"
        );
        let ran = Folder::with(model).run("run m.hyb --no-second-opinion");
        assert!(ran.code == 0, "{side}: {}", ran.screen());
    }
}
