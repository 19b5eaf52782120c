//! What only a trajectory can find wrong.

use crate::support::*;

#[track_caller]
fn assert_fails(model: &str, cause: &str, time: f64, words: &str) {
    for extra in ["", WITH_SOLVER] {
        let model = format!("step 1 var n init {{ n = 0 }}\n{model}\nproperty p: E=? [ n at 20 ]{extra}");
        let result = Folder::with(&model).run("run m.hyb --format json").results().remove(0);
        let failure = &result["failure"];
        let message = failure["message"].as_str().unwrap_or_else(|| panic!("{model}\n{result}"));
        assert!(
            failure["cause"] == cause && message.contains(words) && message.contains("m.hyb:2: "),
            "{model}\n{message}"
        );
        assert_near(failure["time"].as_f64().unwrap(), time, 0.01);
    }
}

#[test]
fn a_number_that_makes_no_sense_is_named() {
    let count = "every 1 { n := n + 1 }";
    assert_fails(
        &format!("flow {{ {count}  rate 2.5 - n {{}} }}"),
        "non_finite",
        3.0,
        "the rate `2.5 - n` has turned negative",
    );
    assert_fails(
        "flow { rate cos(time) { n := 1 } }",
        "non_finite",
        std::f64::consts::FRAC_PI_2,
        "the rate `cos(time)` has turned negative",
    );
    assert_fails(
        "flow { rate sqrt(2 - time) { n := 1 } }",
        "non_finite",
        2.0,
        "the rate `sqrt(2 - time)` is NaN",
    );
    assert_fails(&format!("flow {{ {count}  rate 1 / (2 - n) {{}} }}"), "non_finite", 2.0, "comes from 1/0");
    assert_fails(
        "mode a { after 1.5 - n goto a { n := n + 1 } }",
        "non_finite",
        2.0,
        "the wait `1.5 - n` is -0.5",
    );
    assert_fails(
        "mode a { after exponential(n) goto a { n := 1 } }",
        "non_finite",
        0.0,
        "the rate is 0, and must be positive",
    );
    assert_fails(
        "flow { at 2 goto { n: { n := 1 }, 0: {} } }",
        "non_finite",
        2.0,
        "the weights of all branches are zero",
    );
    assert_fails(
        "flow { at 2 goto { 3: { n := 1 }, n - 1: {} } }",
        "non_finite",
        2.0,
        "the weight `n - 1` is -1",
    );
    assert_fails(
        "param q ~ uniform(-2, -1) flow { every q { n := 1 } }",
        "non_finite",
        0.0,
        "the period `q` is -1",
    );
    assert_fails(
        "flow { at 2 when 1 / n > 0 { n := 1 } }",
        "non_finite",
        2.0,
        "compares a value that is not finite",
    );
    assert_fails(
        "flow { at 2 { n := 1 + normal(0, n - 1) } }",
        "non_finite",
        2.0,
        "the standard deviation is -1",
    );
}

#[test]
fn a_rate_that_only_reaches_zero_is_no_failure() {
    assert_in_both_engines(
        "step 1 var n, x init { n = 0, x = 1 }
         flow { x' = -5 * x  rate 0.3 - 0.1 * n { n := n + 1 }  rate x {}  rate exp(-(time - 3)^4) {}  rate (20 - time) / 10 {}  rate 1 + cos(time) {} }
         property p: P>=0.5 [ F[20, 20] (n >= 2) ]",
    );
}

#[test]
fn jumps_without_end_are_zeno_behaviour() {
    assert_fails(
        "flow { at 2 { emit a }  on a { n := 1, emit b }  on b { emit a } }",
        "zeno",
        2.0,
        "emit each other for ever",
    );
    assert_fails("mode a { after 0.5^n goto a { n := n + 1 } }", "zeno", 2.0, "waits shrink to nothing");
    let relay = "mode up { n' = 1  urgent when n > 1 goto down } mode down { n' = -1  urgent when n < 1 goto up } init up {}";
    assert_fails(
        relay,
        "zeno",
        1.0,
        "write the flow with `if`, which slides along the threshold, or switch with plain `when`",
    );
    let ball = "var v init { v = 1 } flow { n' = v, v' = -1  on n <= 0 { v := -v / 2 } }";
    assert_fails(ball, "zeno", 4.0, "pile up without end");
    let tanks = "var m init a { m = 1 } mode a { n' = 1, m' = -2  on m <= 0 goto b } mode b { n' = -2, m' = 1  on n <= 0 goto a }";
    assert_fails(tanks, "zeno", 1.0, "pile up without end");
}

#[test]
fn a_population_that_explodes_is_given_up() {
    let ran = Folder::with(
        "step 1 var n flow { rate n { n := n + 1 } } init { n = 1 } property p: E=? [ n at 9999 ]",
    )
    .run("run m.hyb");
    assert!(ran.code == 3 && ran.out.contains("more than a billion would be needed"), "{}", ran.screen());
}
