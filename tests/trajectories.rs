//! What a trajectory is, on models whose answers are known in closed form.

use crate::support::*;

#[test]
fn urgent_transitions_fire_at_once_in_the_order_written() {
    assert_as_expected(
        "step 1 var x, y
        mode a { urgent when x >= 0 goto b { x := y, y := x }  urgent when true goto wrong }
        mode b { urgent when x > 1 goto c { y := 10 * y } }
        mode c {} mode wrong {}
        init a { x = 1, y = 2 }
        property p: c and x == 2 and y == 10",
    );
}

#[test]
fn an_observation_at_a_jump_sees_the_state_after_it() {
    assert_as_expected(
        "step 0.1 var clock, ticks, due, doses, late
        flow { clock' = 1 }
        automaton a { mode m { urgent when clock > 0.3 goto m { clock := 0, ticks := ticks + 1 } } }
        automaton b { mode m { urgent when time >= due goto m { due := due + 0.1, doses := doses + 1 } } }
        automaton c { mode m { urgent when time == 0.7 goto n { late := 1 } } mode n {} }
        init c.m { clock, ticks, due, doses, late = 0 }
        property by_state: G<=60 (ticks == floor(time / 0.3 + 1e-6) and clock < 0.25)
        property by_time: G<=60 (abs(doses - 10 * time - 1) < 1e-6)
        property exactly: G<=0.6 (late == 0) and F[0.7, 0.7] (late == 1)",
    );
}

#[test]
fn a_strict_bound_on_time_and_its_opposite_do_not_both_hold() {
    assert_as_expected(
        "step 1 var n mode a { urgent when time > 1.5 goto b { n := n + 1 } } mode b { urgent when time <= 1.5 goto a }
        init a { n = 0 } property p: F[2, 2] (b and n == 1)",
    );
    assert_as_expected(
        "step 1 mode a { urgent when time > 1 goto b } mode b {} init a {} property p: F[1, 1] a and F[2, 2] b",
    );
    assert_as_expected(
        "step 1 mode a { invariant time <= 1  when time >= 1 goto b } mode b {} init a {} property p: F[1, 1] b",
    );
}

#[test]
fn a_jump_lands_on_its_threshold_however_that_is_written() {
    for [side, mark] in
        [["x", "0.7"], ["2 * x", "1.4"], ["x / 3", "0.23"], ["x^2", "2"], ["exp(x) + time", "3"]]
    {
        let leave = format!("urgent when {side} >= {mark} goto b");
        let instant = format!("urgent when {mark} <= {side} <= {mark} goto b");
        for (a, b) in [
            (&format!("invariant {side} <= {mark}  when {side} >= {mark} goto b"), "invariant @ <= #"),
            (&leave, "urgent when @ > # goto bad"),
            (&leave, "urgent when # < @ goto bad"),
            (&instant, "invariant @ <= #"),
        ] {
            let b = b.replace('@', side).replace('#', mark);
            assert_as_expected(&format!(
                "step 1 var x mode a {{ x' = 1 + x  {a} }} mode b {{ x' = -x  {b} }} mode bad {{ x' = 0 }}
                init a {{ x in (0, 0.1) }} property p: F[1, 1] b"
            ));
        }
    }
    assert_as_expected(
        "step 1 var x mode a { x' = x  urgent when x^2 == 2 goto b } mode b { x' = 1  urgent when x^2 == 2 goto c }
        mode c { x' = 0  invariant x^2 <= 2 } init a { x in (1, 1.1) } property p: G[1, 5] c",
    );
    // A reset to the exact threshold is not judged by the rounding of an earlier crossing.
    assert_as_expected(
        "step 1 var x mode a { x' = 1 + x  urgent when 2 * x >= 1 goto b } mode c { x' = 0 }
        mode b { x' = 1  urgent when x > 2 goto d { x := 0.5 } } mode d { x' = 0  urgent when 2 * x == 1 goto c }
        init a { x in (0, 0.1) } property p: F<=3 c",
    );
}

#[test]
fn a_window_far_shorter_than_a_solver_step_is_found() {
    for guard in [
        "50 < x < 50 + 1e-9",
        "x > 50 and y < -50 and x < 50.000001",
        "abs(x - 50) < 1e-10",
        "x == 50",
        "exp(-(x - 50)^2 * 1e12) > 0.5",
    ] {
        assert_as_expected(&format!(
            "step 100 var x, y, at flow {{ x' = 1  y' = -1 }}
            mode a {{ urgent when {guard} goto b {{ at := x }} }} mode b {{}}
            init a {{ x in (0, 1), y = -x, at = 0 }}
            property p: F<=100 (b and abs(at - 50) < 2e-6)"
        ));
    }
}

/// The later event is still due at the arc's end, and so is found first.
#[test]
fn a_window_just_before_another_event_comes_first() {
    for gap in [0.3, 1e-5, 1e-9] {
        assert_as_expected(&format!(
            "step 1 var x flow {{ x' = x }} mode early {{}} mode late {{}} init a {{ x = 1 }}
            mode a {{ urgent when x >= 2 goto late  urgent when 2 - {gap} < x < 2 - 0.99 * {gap} goto early }}
            property p: F<=2 early expect true"
        ));
    }
}

#[test]
fn the_state_lands_where_the_guard_holds() {
    assert_as_expected(
        "step 1 var x, at flow { x' = x }
        mode a { urgent when x^2 > 7 goto b { at := x } } mode b {}
        init a { x in (1, 2), at = 0 }
        property p: F<=1 (at^2 > 7 and at^2 < 7 + 1e-12)",
    );
}

#[test]
fn quantities_that_move_together_neither_fire_nor_hang() {
    assert_as_expected(
        "step 1 var x, y flow { x' = cos(time) * x  y' = cos(time) * y }
        mode a { urgent when x > y goto wrong  urgent when x - y < 1 and 5.3 < x / y * time < 5.3001 goto b }
        mode b {} mode wrong {}
        init a { x in (1, 2), y = x }
        property p: G<=5 a and F<=6 b",
    );
}

#[test]
fn a_broken_invariant_takes_a_transition_that_holds_at_its_edge() {
    for (invariant, guard) in [
        ("x <= 1", "x >= 1"),
        ("x < 1", "x > 1"),
        ("x <= 1", "x == 1"),
        ("time <= 1", "time >= 1"),
        ("time < 1", "time == 1"),
        ("time <= 1", "time == 1"),
        ("time <= 1", "x >= 1"),
    ] {
        assert_as_expected(&format!(
            "step 2 probes 1 var x flow {{ x' = 1 }}
            mode a {{ invariant {invariant}  when {guard} goto b  when {guard} goto c }} mode b {{ x' = 0 }} mode c {{ x' = 0 }}
            init a {{ x = 0 }}
            property leaves: F<=2 (not a and abs(x - 1) < 1e-9)
            property uniformly: P=? [ F<=2 b ] expect 0.5 +- 0.02"
        ));
    }
}

#[test]
fn random_resets_are_drawn_anew_at_each_jump() {
    // A Poisson process of rate 2.
    assert_as_expected(
        "step 1 var wait, count flow { wait' = -1 }
        mode m { urgent when wait <= 0 goto m { wait ~ exponential(2), count := count + 1 } }
        init { wait ~ exponential(2), count = 0 }
        property mean: E=? [ count at 3 ] expect 6 +- 0.1
        property one: P=? [ F[1, 1] (count == 1) ] expect 0.2707 +- 0.015",
    );
}

#[test]
fn discontinuities_in_the_state_are_honoured() {
    assert_as_expected(
        "step 1 var x, pulse, stairs, tank, signs
        flow {
          x' = 1
          pulse' = if 70.5 < x < 70.501 then 1000 else 0
          stairs' = floor(x / 10) + ceil(x / 50)
          tank' = if tank > 0 then -sqrt(tank) else 0
          signs' = sign(x - 30)
        }
        init { x, pulse, stairs, signs = 0, tank = 4 }
        property p: F[100, 100] (abs(pulse - 1) < 1e-8 and abs(stairs - 600) < 1e-8 and abs(tank) < 1e-8 and abs(signs - 40) < 1e-8)",
    );
}

#[test]
fn smooth_pulses_are_not_strided_over() {
    assert_as_expected(
        "step 1 var clock, a, b, c, d
        flow {
          clock' = 1
          a' = exp(-((time - 300.3) / 0.05)^2) / (0.05 * sqrt(pi))
          b' = (tanh(50 * (time - 500)) - tanh(50 * (time - 500.5)))
          c' = max(0, 1 - abs(time - 700) * 10) * 10
          d' = exp(-((clock - 900) / 0.1)^2) / (0.1 * sqrt(pi))
        }
        init { clock, a, b, c, d = 0 }
        property p: F[1000, 1000] (max(abs(a - 1), abs(b - 1), abs(c - 1), abs(d - 1)) < 1e-4)",
    );
}

#[test]
fn signals_hold_interpolate_and_repeat() {
    assert_as_expected(
        "step 0.5 param top = 4 var area
        signal ramp = linear { 1: 2, 3: top }
        signal steps = hold { 1: 2, 3: 4 }
        signal saw = linear { 0: 0, 0.7: 1 } repeat
        signal shift = hold { 8: 1, 9: 0, 12: 1 } repeat
        flow { area' = saw } init { area = 0 }
        property ends: G<=1 (ramp == 2 and steps == 2) and G[3, 9] (ramp == 4 and steps == 4)
        property between: F[2.5, 2.5] (ramp == 3.5 and steps == 2)
        property loops: F[700, 700] (abs(area - 350) < 1e-8)
        property both_ways: G<=40 (shift == (if mod(time, 4) < 1 then 1 else 0))",
    );
}

#[test]
fn a_draw_that_lands_on_a_constant_is_drawn_again() {
    // Staying leaves y on 0 with probability 0.75, and must do so nine times over to be kept.
    let model = "step 1 var x, y, stuck flow { x' = 1  stuck' = 0 }
        mode a { y' = 0  when x > 0.75 goto b } mode b { y' = 1 }
        init a { x, y, stuck = 0 }
        property redrawn: P=? [ F<=1 (y > 0) ] expect 0.9249 +- 0.01
        property shared_but_not_redrawn: P=? [ F<=1 b ] expect 0.25 +- 0.015
        property randomness_is_not_the_cause: P=? [ F<=1 (b and stuck >= 0) ] expect 0.25 +- 0.015";
    assert_as_expected(model);
    // The box holds three numbers.
    assert_as_expected(
        "step 1 var x init { x in (1, 1.0000000000000009) } property p: P=? [ x == 1.0000000000000002 ] expect 0 +- 0.001",
    );

    let folder = Folder::with(model);
    let violation = &folder.run("run m.hyb --formula 'G<=1 (y <= 0)' --format json").results()[0];
    let replayed = folder.run(violation["replay"].as_str().unwrap().trim_start_matches("hybc "));
    assert!(replayed.column("y")[1] > 0.0 && folder.run("simulate m.hyb --until 1").column("y")[1] == 0.0);
}

#[test]
fn what_is_never_reached_cannot_fail() {
    assert_as_expected(
        "step 0.1 var x, y flow { x' = x^2  y' = if y > 0 then ln(y) else 0 } init { x = 1, y = -1 }
        property decided_before_the_blow_up: F<=5 (x > 3)
        property guarded: G<=0.5 (y > 0 implies sqrt(y) < 9) and (y < 0 or F<=0.5 (ln(y) > 0))
        property only_later: F[0.2, 0.5] (ln(x - 1) < 0)",
    );
    assert_as_expected(
        "step 0.1 var x flow { x' = sqrt(1 - time) } init { x = 0 } property to_the_very_edge: F[1, 1] (abs(x - 2/3) < 1e-5)",
    );
    // The flow blows up at 0.5 unless it is left; a second guard makes the sampler look that far.
    let folder = Folder::with(
        "step 1 var x mode a { x' = x^2  when x < 1e9 goto b  when x < 0 goto b } mode b { x' = 0 } init a { x = 2 } property p: F<=1 b",
    );
    let codes: Vec<_> = (0..60)
        .map(|sample| folder.run(&format!("simulate m.hyb --until 1 --sample {sample}")).code)
        .collect();
    assert!((18..=42).contains(&codes.iter().filter(|code| **code == 0).count()), "{codes:?}");
}

#[test]
fn a_jump_at_the_edge_of_the_fields_domain_is_taken() {
    for exit in ["urgent when h <= 0", "invariant h > 0  when h <= 0"] {
        assert_as_expected(&format!(
            "step 1 var h, at mode draining {{ h' = -sqrt(h)  {exit} goto empty {{ at := time }} }} mode empty {{ h' = 0 }}
            init draining {{ h = 4, at = 0 }}
            property p: F<=5 (empty and abs(at - 4) < 1e-3)"
        ));
    }
}

#[test]
fn a_variable_lands_exactly_on_a_closed_threshold() {
    for model in [
        "var x mode a { x' = -x  urgent when x <= 1 goto b } mode b { x' = 1  urgent when x < 1 goto wrong } mode wrong { x' = 0 }
         init a { x in (2, 3) } property p: G<=2 not wrong",
        "var x mode a { x' = 0.7  invariant x <= 1  when x >= 1 goto b } mode b { x' = 0  invariant x <= 1 }
         init a { x in (0, 0.5) } property p: F<=3 b",
        "var x flow { x' = if x > 0 then -1.3 else 0 } init { x in (1, 2) } property p: G<=3 (x >= 0)",
        "var h, v mode a { h' = v  v' = -9.81  invariant h >= 0  when h <= 0 and v < 0 goto a { v := -0.8 * v } }
         init { h in (1, 2), v = 0 } property p: G<=2 (h > -0.5)",
        "var x, y mode a { x' = 2  y' = y  urgent when x >= y goto b } mode b { x' = 0  y' = 0  invariant x <= y }
         init a { x = 0, y in (0.1, 0.5) } property p: F<=2 b",
    ] {
        assert_as_expected(&format!("step 0.1 {model}").replace("step 0.1 var h", "step 0.001 var h"));
    }
}

#[test]
fn clocks_and_the_time_reach_a_mark_together() {
    for (first, second) in [
        ("c >= mark", "time >= mark"),
        ("time >= mark", "c >= mark"),
        ("c >= mark", "d >= 3 * mark"),
        ("time == mark and c >= mark", "c >= mark"),
    ] {
        assert_as_expected(&format!(
            "step 0.1 param mark ~ uniform(1, 2) var c, d flow {{ c' = 1  d' = 3 }}
            mode a {{ urgent when {first} goto p  urgent when {second} goto q }} mode p {{}} mode q {{}}
            init a {{ c, d = 0 }} property in_the_order_written: F<=2 p"
        ));
    }
}

#[test]
fn equality_is_met_only_where_it_is_true() {
    for (guard, when) in [
        ("mod(time, 8) == 0 and time > 0", "8"),
        ("sin(time) == 0 and time > 0", "pi"),
        ("x == 1 and time > 0", "2"),
        ("x <= 1 and time > 0", "2"),
        ("tan(time) == -1", "0.75 * pi"),
    ] {
        assert_as_expected(&format!(
            "step 1 var x, at flow {{ x' = 1 - time }} mode a {{ urgent when {guard} goto b {{ at := time }} }} mode b {{}}
            init a {{ x = 1, at = 0 }} property p: F<=9 (b and abs(at - {when}) < 1e-9)"
        ));
    }
}

#[test]
fn every_one_of_many_brief_pulses_counts() {
    assert_as_expected(
        "step 1 var x flow { x' = if sin(time) > 0.9999 then 1 else 0 } init { x = 0 }
        property p: F[100, 100] (abs(x - 32 * acos(0.9999)) < 1e-9)",
    );
}

#[test]
fn a_substrate_runs_out_and_stays_out() {
    for km in [1e-2, 1e-4, 1e-6] {
        assert_as_expected(&format!(
            "step 1 var s flow {{ s' = -20 * s / ({km} + s) }} init {{ s in (80, 120) }} property p: G<=10 (s > -1e-6) and F<=7 (s < 1e-6)"
        ));
    }
    // A singularity that cancels is no pole.
    assert_as_expected(
        "step 1 var v flow { v' = -(v + 1) / (v + 1) } init { v in (2, 3) } property p: F[9, 9] (v < -5.9)",
    );
}

#[test]
fn fractional_powers_of_species_that_start_at_zero() {
    assert_as_expected(
        "step 1 var a, b, c, d, e, f, tank
        flow { a' = 1  b' = 2 * a  c' = 3 * b  d' = 4 * c  e' = 5 * d  f' = a^1.5 + b^1.5 + c^1.5 + d^1.5 + e^1.2  tank' = -sqrt(tank) }
        init { a, b, c, d, e, f = 0, tank = 1 }
        property p: F[1, 1] (abs(f - 0.4 - 0.25 - 2 / 11 - 2 / 7) < 1e-5) and G[3, 9] (abs(tank) < 1e-8)",
    );
}

#[test]
fn a_sample_has_the_same_bits_however_it_is_asked_for() {
    for (model, column, until) in [
        ("cardiac", "u", 200),
        ("cardiac --scenario diseased", "s", 50),
        ("circadian", "Bmal", 60),
        ("bouncing-ball", "height", 2),
    ] {
        let model = format!("examples/{}", (model.to_owned() + " ").replacen(' ', ".hyb ", 1));
        let last = |flags: String| {
            *hybc(&format!("simulate {model} --columns {column} {flags}")).column(column).last().unwrap()
        };
        let alone: Vec<_> = (0..19)
            .map(|sample| last(format!("--sample {sample} --until {until} --every {until}")))
            .collect();
        assert_eq!(alone[7], last(format!("--sample 7 --until {until} --every 0.01")));
        assert_eq!(
            alone[7],
            hybc(&format!("simulate {model} --sample 7 --until {} --every {until}", 2 * until))
                .column(column)[1]
        );
        // In lanes, each value must turn up once, to the bit. The product keeps Algorithm 3 out of it.
        // No other solver would have the same bits.
        let formulas: String = alone
            .iter()
            .map(|value| format!(" --formula 'P=? [ F[{until}, {until}] (2 * {column} == 2 * {value:e}) ]'"))
            .collect();
        let results =
            hybc(&format!("run {model} --samples 19 --no-second-opinion --format json {formulas}")).results();
        assert!(results.len() == 19 && results.iter().all(|result| result["satisfied"] == 1), "{model}");
    }
}

#[test]
fn extremes_agree_with_the_rows() {
    let rows = hybc("simulate examples/circadian.hyb --until 90 --columns Bmal-Per").column("Bmal-Per");
    let estimate = |subject| {
        hybc(&format!("run examples/circadian.hyb --samples 1 --format json --formula 'E=? [ {subject} ]'"))
            .results()[0]["estimate"]
            .clone()
    };
    assert_eq!(estimate("max<=90 (Bmal - Per)"), rows.iter().copied().fold(f64::MIN, f64::max));
    assert_eq!(estimate("min[40, 90] (Bmal - Per)"), rows[800..].iter().copied().fold(f64::MAX, f64::min));
}

#[test]
fn a_long_horizon_costs_only_its_changes() {
    assert_as_expected(
        "step 1e-3 var x flow { x' = -x } init { x in (1, 2) } property p: G<=999_000 F<=1000 (x < 0.5)",
    );
}
