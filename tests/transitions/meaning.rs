//! Each rule of docs/transitions.md, on a model whose answer follows from it.

use crate::support::*;
/// The model has a variable `n` that starts at 0, and that ends at `expected` by the time `until`.
#[track_caller]
fn assert_count(model: &str, until: f64, expected: f64) {
    assert_in_both_engines(&format!(
        "step 0.5 var n init {{ n = 0 }} {model} property p: E=? [ n at {until} ] expect {expected} +- 1e-9"
    ));
}

#[test]
fn a_wait_runs_on_unless_its_mode_is_entered_anew() {
    assert_count("mode a { after 1 { n := n + 1 } every 0.3 { n := n + 0 } }", 5.0, 1.0);
    assert_count("mode a { after 1 { n := n + 1 } every 0.9 goto a }", 5.0, 0.0);
    assert_count("mode a { after 0.1 goto a { n := n + 1 } }", 5000.0, 50_000.0);
    assert_count("mode a { after 1 + n goto a { n := n + 1 } }", 10.0, 4.0);
    assert_count("mode a { at 0.7 goto b } mode b {} flow { after 1 { n := time } } init a {}", 5.0, 1.7);
    assert_count(
        "mode a { after 0 goto b } mode b { after 0 { n := 1 } after 1 / 0 { n := 2 } } init a {}",
        0.0,
        1.0,
    );
}

#[test]
fn each_time_of_a_timetable_fires_once() {
    assert_count("mode a { every 1 from 0 goto a { n := n + 1 } }", 3.0, 4.0);
    assert_count("mode a { at 1, 1, 0.1 * 10, 2 goto a { n := n + 1 } }", 3.0, 2.0);
    assert_count("mode a { at 1 goto b } mode b { at 1 { n := 1 } } init a {}", 1.0, 1.0);
    assert_count("mode a { at 1 goto b  at 1 { n := 1 } } mode b {} init a {}", 2.0, 0.0);
    assert_count("flow { every 0.1 from -0.3 { n := n + 1 } }", 1.0, 11.0);
    assert_count("flow { every 0.1 when time >= 0.3 and time < 0.7 { n := n + 1 } }", 1.0, 4.0);
    assert_count("var next flow { at next { n := n + 1, next := 2 * next } } init { next = 0.25 }", 8.0, 6.0);
}

#[test]
fn what_is_due_together_goes_in_the_order_written() {
    let [timer, clock, wait, edge] =
        ["every 0.3", "urgent when c >= 0.1 * 3 and mod(n, 10) != 2", "after 0.1 + 0.2", "on 10 * time >= 3"];
    let model = format!(
        "var c init {{ c = 0 }} flow {{ c' = 1  {timer} {{ n := 10 * n + 1 }}  {clock} {{ n := 10 * n + 2, c := -9 }}
         {wait} {{ n := 10 * n + 3 }}  {edge} {{ n := 10 * n + 4 }} }}"
    );
    assert_count(&model, 0.5, 1234.0);
    // A strict comparison turns true only once all that is due on its threshold has been taken.
    let strict =
        "var x init { x = 0 } flow { x' = 0.1  on x > 0.3 { n := 10 * n + 2 }  at 3 { n := 10 * n + 1 } }";
    assert_count(strict, 3.0, 12.0);
}

#[test]
fn an_edge_needs_a_turn_from_false_to_true() {
    let ramp = "var x init { x = 0 } flow { x' = 1 }";
    assert_count(&format!("{ramp} flow {{ on x >= 0 {{ n := n + 1 }} }}"), 3.0, 0.0);
    assert_count(&format!("{ramp} flow {{ on x > 0 {{ n := n + 1 }} }}"), 3.0, 1.0);
    assert_count(&format!("{ramp} flow {{ on x == 1 {{ n := n + 1 }} every 1.25 {{ x := 0 }} }}"), 4.0, 3.0);
    assert_count(&format!("{ramp} flow {{ on x >= 1 {{ x := 0 }} on x >= 1 {{ n := n + 1 }} }}"), 3.0, 3.0);
    assert_count(&format!("{ramp} flow {{ at 0.1 {{ x := 5 }} on x > 2 {{ n := time }} }}"), 3.0, 0.1);
    assert_count(
        &format!("{ramp} mode a {{ at 2 goto b }} mode b {{ on x > 1 {{ n := 1 }} }} init a {{}}"),
        3.0,
        0.0,
    );
    assert_count(
        "mode a { after 1 goto b } mode b { after 1 goto a } flow { on b { n := n + 1 } } init a {}",
        5.0,
        3.0,
    );
    assert_count("flow { on time > 1 { n := 1 } }", 1.0, 0.0);
    assert_count("flow { on time >= 1 { n := 1 } }", 1.0, 1.0);
    assert_count("flow { on mod(time, 2) > 0 { n := n + 1 } }", 7.0, 4.0);
}

#[test]
fn rounding_turns_no_edge() {
    let cars = "var x, y, v init { x = 0, y = 50, v = 27 } flow { x' = v, y' = 20  on y - x <= 2 { v := 20, n := n + 1 } }";
    assert_count(cars, 500.0, 1.0);
    let ramps = "var x, y init { x, y = 0 } flow { x' = 0.3, y' = 0.1 }";
    for condition in ["x < 3 * y", "x > 3 * y", "x == 3 * y", "y == time / 10", "y != time / 10"] {
        assert_count(&format!("{ramps} flow {{ on {condition} {{ n := n + 1 }} }}"), 50.0, 0.0);
    }
    assert_count(&format!("{ramps} flow {{ on x + y == 1 {{ n := n + time }} }}"), 50.0, 2.5);
    assert_count(&format!("{ramps} flow {{ on tgamma(1 + y) < 0.885604 {{ n := n + 1 }} }}"), 9.0, 1.0);
}

#[test]
fn each_automaton_takes_its_first_enabled_listener() {
    let model = "flow { at 1 { n := 1, emit ping } }
        automaton a { flow { on ping when n > 5 { n := 0 }  on ping when n < 5 { n := 10 * n + 2, emit pong }  on ping { n := 0 } } }
        automaton b { flow { on pong { n := 10 * n + 4 }  on ping { n := 10 * n + 3 } } }
        flow { urgent when 0 < n < 9999 { n := 10 * n + 5 } }";
    assert_count(model, 1.0, 12_345.0);
}

#[test]
fn an_event_is_seen_at_the_first_observation_at_or_after_it() {
    assert_in_both_engines(
        "step 0.1 flow { at 0, 0.1 * 3, 0.61, 0.62 { emit tick }  on time > 0.8 { emit late } }
         property p: F[0, 0] tick and G[0.1, 0.2] not tick and F[0.3, 0.3] tick and G[0.4, 0.6] not tick
           and F[0.7, 0.7] tick and G[0.8, 9] not tick and G<=0.8 not late and F[0.9, 0.9] late",
    );
}

#[test]
fn rates_race_exactly_however_fast() {
    assert_in_both_engines(
        "step 1 mode a { at 100 goto b } mode b { rate 1e20 goto c  rate 3e20 goto d } mode c {} mode d {} init a {}
         property p: P=? [ F<=101 c ] expect 0.25 +- 0.015",
    );
    for size in ["1e9", "1e12", "1e20"] {
        assert_in_both_engines(&format!(
            "step 1 mode a {{ at 3 goto b }} mode b {{ rate {size} goto c  rate {size} * time goto d }} mode c {{}} mode d {{}} init a {{}}
             property p: P=? [ F<=4 c ] expect 0.25 +- 0.015"
        ));
    }
}

#[test]
fn a_rate_follows_signals_guards_and_the_state() {
    // The hazards add up to 0.5 + 0.25 + 1 / 3.
    assert_in_both_engines(
        "step 5 var x signal s = hold { 0: 0, 1: 0.5, 2: 0 } flow { x' = 1 }
         mode a { rate s goto b  rate 1 when 0.5 < x < 0.75 goto b  rate x^2 when time < 1 goto b } mode b {} init a { x = 0 }
         property p: P=? [ G<=5 a ] expect 0.338465 +- 0.015",
    );
    assert_in_both_engines(
        "step 5 var x flow { x' = 1 } mode a { rate 2 when 0.5 < x < 1 goto b } mode b {} init a { x = 0 }
         property p: P=? [ G<=5 a ] expect 0.367879 +- 0.015",
    );
}

#[test]
fn the_path_that_was_given_up_has_no_bearing_on_a_pending_rate() {
    // `when` fires in the first step, and the rate is not touched by that. But the tickets are more where it has
    // fired, so a wait that was kept would come too soon. In `b` the rate is the same, and counted apart.
    for rate in ["1", "1 + 0.000001 * sin(time)"] {
        assert_in_both_engines(&format!(
            "step 1 var n, switched_at, fired_at init a {{ n, switched_at, fired_at = 0 }}
             flow {{ rate {rate} when n == 0 {{ n := 1, fired_at := time }} }}
             mode a {{ when true goto b {{ switched_at := time }} {} }} mode b {{}}
             property p: E=? [ (if fired_at > switched_at then fired_at - switched_at - 1 else 0) at 30 ] expect 0 +- 0.03",
            "when n == 1 goto b { switched_at := time } ".repeat(9)
        ));
    }
}

#[test]
fn draws_stand_in_expressions() {
    assert_in_both_engines(
        "step 1 var a, b, c, d, zero init { a = 1 + 2 * uniform(0, 1), b = normal(a, 1) - normal(a, 1), c, d, zero = 0 }
         flow { at 1 { c := if zero > 0 then exponential(zero) else poisson(gamma(3, 2)), d := truncnormal(0, 1, 0, 9) } }
         property p: E=? [ a at 0 ] expect 2 +- 0.02
         property q: E=? [ b^2 at 0 ] expect 2 +- 0.1
         property r: E=? [ (c - 6)^2 at 1 ] expect 18 +- 1.2
         property s: E=? [ d at 1 ] expect 0.797885 +- 0.025",
    );
}

#[test]
fn branches_are_weighed_before_the_jump() {
    assert_in_both_engines(
        "step 1 param p = 0.7, q = 0.3 var w, n init a { w = 3, n = 0 }
         mode a { at 1 goto { w: b { w := 0 }, 1: { n := 1 }, 1 - p - q - 2e-16: c } { emit done } } mode b {} mode c {}
         property to_b: P=? [ F<=1 (b and done) ] expect 0.75 +- 0.015
         property stays: P=? [ F<=1 (a and n == 1 and done) ] expect 0.25 +- 0.015",
    );
}

#[test]
fn a_rate_is_no_way_out_of_an_invariant() {
    assert_in_both_engines(
        "step 1 mode a { invariant time <= 0.5  rate 1e-9 goto b  after 9 goto b } flow { when a and time >= 0.5 goto c } mode b {} mode c {} init a {}
         property p: F<=1 c",
    );
}

#[test]
fn sides_that_pass_at_a_pole_are_not_equal() {
    // From 0.5 to 10, tan is 0 three times, 1 three times and infinite three times.
    for (condition, count) in [
        ("tan(x) == 0", 3),
        ("tan(x) == 1", 3),
        ("1 / tan(x) == 0", 3),
        ("1 / cos(x) == 2", 3),
        ("1 / (x * x - 2) == 0", 0),
        ("1 / (x * x - 2) == 1", 1),
        ("1 / (x - y) == 0", 0),
        ("(x * x - 2)^-1 == 0", 0),
        ("tan(time + 0.5) == 0", 3),
        ("x / y == 1", 1),
    ] {
        assert_as_expected(&format!(
            "step 0.5  var x, y, n  flow {{ x' = 1, y' = -1  on {condition} {{ n := n + 1 }} }}  init {{ x = 0.5, y = 11.2, n = 0 }}
             property p: E=? [ n at 9.5 ] expect {count} +- 0"
        ));
    }
}
