//! Sliding motion, against closed forms.

use crate::support::*;

#[track_caller]
fn assert_ends(model: &str, until: f64, readings: &[(&str, f64)]) {
    let property = |(number, (reading, value)): (usize, &(&str, f64))| {
        format!("\nproperty p{number}: E=? [ {reading} at {until} ] expect {value} +- 2e-5")
    };
    let properties = String::from_iter(readings.iter().enumerate().map(property));
    for backend in ["jit", "interpreter"] {
        let ran = Folder::with(format!("step 0.5 {model}{properties}"))
            .run(&format!("batch m.hyb --no-second-opinion --backend {backend}"));
        assert!(ran.code == 0, "{model}\n{}", ran.screen());
    }
}

#[test]
fn a_mass_breaks_loose_when_the_force_passes_the_friction() {
    // It moves from time 1 on, with v = (t - 1)² / 2.
    assert_ends(
        "var x, v flow { x' = v, v' = time - sign(v) } init { x, v = 0 }",
        3.0,
        &[("v", 2.0), ("x", 8.0 / 6.0)],
    );
    // Only the very top of the force does so, from asin(0.999) to its mirror image, and it then sticks again.
    let model = "var v, top flow { v' = sin(time) - 0.999 * sign(v)  on sin(time) < 0.999 { top := 1e4 * v } } init { v, top = 0 }";
    let half = 0.999f64.acos();
    assert_ends(model, 3.0, &[("v", 0.0), ("top", 2e4 * (half.sin() - 0.999 * half))]);
}

#[test]
fn every_spelling_of_a_surface_is_the_same_surface() {
    for empty in [
        "s > 0",
        "s >= 0",
        "0 < s",
        "-s < 0",
        "s / volume > 0",
        "not s + 1 <= 1",
        "sign(s) > 0",
        "exp(s) > 1",
    ] {
        let model = format!(
            "param volume = 3 var s, q flow {{ s' = 1 - (if s > 0 then 5 else 0), q' = if {empty} then 5 else 0 }} init {{ s = 6, q = 0 }}"
        );
        assert_ends(&model, 4.0, &[("q", 10.0), ("s", 0.0)]);
    }
    // Two masses that rub keep their momentum, and end at one speed.
    let model =
        "var a, b flow { a' = 0.2 - sign(a - b), b' = -sign(2 * b - 2 * a) / 3 } init { a = 4, b = 0 }";
    assert_ends(model, 10.0, &[("a", 1.5), ("b", 1.5)]);
}

#[test]
fn several_surfaces_are_slid_on_at_once() {
    let chain = "var a, b, c, out let from_a = if a > 0 then 5 else 0  let from_b = if b > 0 then 4 else 0  let from_c = if c > 0 then 3 else 0
        flow { a' = 1 - from_a, b' = from_a - from_b, c' = from_b - from_c, out' = from_c } init { a, b, c = 1, out = 0 }";
    assert_ends(chain, 10.0, &[("out", 13.0), ("a + b + c", 0.0)]);
    // A block on a block on the floor, pulled at the top. Both stick until time 1, and the upper slips from time 3.
    let blocks = "var top, low let between = 2 * sign(top - low)
        flow { top' = time - between, low' = between - sign(low) } init { top, low = 0 }";
    assert_ends(blocks, 4.0, &[("top", 2.5), ("low", 2.0)]);
}

#[test]
fn a_stack_breaks_away_as_one() {
    // The floor lets go at time 3, and the upper block holds on until time 5.
    let stack = "var v, w flow { v' = time - sign(v - w) - 3 * sign(v), w' = sign(v - w) } init { v, w = 0 }";
    assert_ends(stack, 4.0, &[("v", 0.25), ("w", 0.25)]);
    assert_ends(stack, 6.0, &[("v", 2.5), ("w", 2.0)]);
}

#[test]
fn one_side_may_run_along_the_surface() {
    let full =
        "var a, b flow { a' = (if a + b < 10 then 1 else 0) - 0.3 * a, b' = 0.3 * a } init { a, b = 0 }";
    assert_ends(full, 20.0, &[("a + b", 10.0), ("a", (1.0 - (-3f64).exp()) * (-3f64).exp() / 0.3)]);
}

#[test]
fn more_surfaces_may_meet_than_are_independent() {
    let consensus = "var a, b, c init { a = 0, b = 1, c = 5 }
        flow { a' = 0.3 - sign(a - b) - sign(a - c), b' = -sign(b - a) - sign(b - c), c' = -sign(c - a) - sign(c - b) }";
    assert_ends(consensus, 10.0, &[("a", 3.0), ("c", 3.0)]);
}

#[test]
fn a_limit_that_is_far_off_excludes_nothing() {
    let line =
        "var a, b, out let first = if a > 0 and b < 1 then 2 else 0  let second = if b > 0 then 3 else 0
        flow { a' = 1 - first, b' = first - second, out' = second } init { a = 4, b, out = 0 }";
    assert_ends(line, 10.0, &[("out", 14.0)]);
}

#[test]
fn surfaces_may_meet_in_one_term() {
    // A server of capacity 3 turns to the second queue only while the first is empty.
    for names in ["a, b", "b, a"] {
        let priority = format!(
            "var {names}, idle let to_b = if a <= 0 and b > 0 then 3 else 0
             flow {{ b' = 1 - to_b, a' = 1 - (if a > 0 then 3 else 0), idle' = if a <= 0 and b <= 0 then 1 else 0 }} init {{ a, b, idle = 0 }}"
        );
        assert_ends(&priority, 9.0, &[("idle", 3.0), ("b", 0.0)]);
        // An assembly line needs both parts, and goes at the pace of the scarcer.
        for first in [0.0, 3.0] {
            let assembly = format!(
                "var {names}, made let pace = if a > 0 and b > 0 then 5 else 0
                 flow {{ a' = 1 - pace, b' = 2 - pace, made' = pace }} init {{ a = {first}, b, made = 0 }}"
            );
            assert_ends(&assembly, 10.0, &[("made", 10.0 + first), ("b", 10.0 - first)]);
        }
    }
}

#[test]
fn what_cannot_be_followed_is_a_failure() {
    let longest_queue = "step 1 var a, b, c init { a = 1, b = 2, c = 3 } property p: E=? [ a + b + c at 9 ]
        flow { a' = 1 - (if a >= b and a >= c then 3.1 else 0), b' = 1 - (if b > a and b >= c then 3.1 else 0), c' = 1 - (if c > a and c > b then 3.1 else 0) }";
    let steps = "step 1 var x flow { x' = 0.5 - floor(x) } init { x = 0 } property p: E=? [ x at 9 ]";
    for model in [longest_queue, steps] {
        let result = Folder::with(model).run("run m.hyb --format json").results().remove(0);
        assert_eq!(result["failure"]["cause"], "zeno", "{result}");
    }
}

#[test]
fn a_state_that_starts_to_slide_has_not_left_the_surface() {
    let stuck =
        "var v, left flow { v' = time / 2 - sign(v)  on v > 0 { left := left + time } } init { v, left = 0 }";
    assert_ends(stuck, 3.0, &[("left", 2.0)]);
    let empty = "var s, left flow { s' = time - (if s > 0 then 2 else 0)  on s > 0 { left := left + 1 + time } } init { s, left = 0 }";
    assert_ends(empty, 3.0, &[("left", 3.0)]);
}

#[test]
fn a_surface_may_curve_and_move() {
    let circle = "var x, y let push = -sign(x^2 + y^2 - 1) flow { x' = push * x - y, y' = push * y + x } init { x = 2, y = 0 }";
    assert_ends(circle, 5.0, &[("x", 5f64.cos()), ("y", 5f64.sin())]);
    assert_ends(
        "var x flow { x' = -2 * sign(x - sin(time)) } init { x = 1 } property on_track: G[1, 8] (x == sin(time))",
        8.0,
        &[("x", 8f64.sin())],
    );
}

#[test]
fn an_integrator_does_not_wind_up() {
    let model = "var i, hits let e = exp(-time / 4) let u = e + 2 * i
        flow { i' = if u >= 1.5 then 0 else e  on u >= 1.5 { hits := hits + 1 } } init { i, hits = 0 }
        property bounded: G[1, 10] (u <= 1.5 and u >= 1.5)";
    assert_ends(model, 10.0, &[("i", (1.5 - (-2.5f64).exp()) / 2.0), ("hits", 1.0)]);
}

#[test]
fn a_jump_ends_a_slide_only_if_it_moves_the_state_or_turns_the_flow() {
    let stock = "var s, q, inflow let r = if s > 0 then 5 else 0 flow { s' = inflow - r, q' = r } init { s, q = 0, inflow = 1 }";
    assert_ends(&format!("{stock} flow {{ every 0.3 {{ q := q }} }}"), 4.0, &[("q", 4.0)]);
    assert_ends(&format!("{stock} flow {{ at 3.5 {{ s := 10 }} }}"), 4.0, &[("q", 6.0), ("s", 8.0)]);
    assert_ends(&format!("{stock} flow {{ at 2 {{ inflow := 7 }} }}"), 4.0, &[("q", 12.0), ("s", 4.0)]);
}

#[test]
fn what_the_model_says_of_the_surface_itself_stands() {
    // Static friction holds until time 2.
    let model = "var v flow { v' = if v == 0 and time < 2 then 0 else time - sign(v) } init { v = 0 }";
    assert_ends(model, 3.0, &[("v", 1.5)]);
    assert_ends(
        "var x, y flow { x' = -sign(x), y' = if x > 0 then 1 else 0 } init { x = 1, y = 0 }",
        3.0,
        &[("y", 1.0)],
    );
}

#[test]
fn a_stiff_model_slides() {
    let model = "var s, fast flow { s' = fast - (if s > 0 then 5 else 0), fast' = 1e7 * (time - fast) } init { s = 1, fast = 0 }";
    assert_ends(model, 7.0, &[("s", 2.0)]);
}
