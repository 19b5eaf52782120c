//! The syntax and its meaning, and files as people save them.

use crate::support::*;

#[test]
fn operators_bind_as_documented() {
    let truths = [
        "-2^2 == -4 and 2^3^2 == 512 and 2**-1 == 0.5 and 2^-1*4 == 2",
        "1 + 2 * 3 == 7 and 8 / 4 / 2 == 1 and 5 - 2 - 1 == 2 and - -1 == +1",
        "1 < 2 <= 2 != 3 and not (1 < 3 < 2) and not 1 > 2",
        "(false implies false implies false) and (true or false and false) and (false => true) && !false || false",
        "(if false then 1 else if true then 2 else 3) == 2 and (if true then 1 else 2 + 3) == 1 and 1 + (if k > 1 then 1 else 0) == 2",
        "if k > 1 then if k > 5 then false else true else false",
        "1. == 1 and .5 == 0.5 and 1e-3 == 0.001 and 1_000 == 1E3",
        "mod(-1, 3) == 2 and mod(1, -3) == -2 and sign(-k) == -1 and min(3, k, 5) == 2 and pow(k, 3) == 8 and log(1) == 0",
        "3 − 1 ≤ 2 × 1 ∧ 2·k ≥ 4 ∧ ¬(1 ≠ 1) ∨\u{A0}false",
        "gate(k > 1, 5) == 5 and gate(false, 5) == 0 and within(k, 1, 3) and τ_s2 == 4 and gamma == 3 and pi == 3",
    ];
    let properties: String =
        truths.iter().enumerate().map(|(index, truth)| format!("property p{index}: {truth}\n")).collect();
    assert_as_expected(&format!(
        "{properties} fn gate(open, x) = if open then x else 0; fn within(x, lo, hi) = lo < x < hi // order does not matter
        param τ_s2 = k^2; k = 2 gamma = 3, pi = gamma, step 1"
    ));
}

#[test]
fn temporal_letters_are_names_unless_a_bound_and_an_operand_follow() {
    assert_as_expected(
        "step 1 param T = 2, U = 1 var F, G, P, E
        mode m { invariant G <= 5
          F' = 1 }
        init { F = 0, G = 1, P = 1, E = 2 }
        property compared: G <= max(E, P) and F <= (E + 1) and P >= 0.9 and G <= U and (G <= 5 - E)
        property operators: F<=T(F > 1.5) and G<=(2 * T) m and G[U, T] not (F < 0.5) and F <= T F<=1 (F > 2.5)
        property until: F < 1.5 U<=T F > 1.5 and not (F < 0.5 U[2, 3] m)
        property choice: if G > 0 then F<=1 (F > 0.5) else false
        property mean: E=? [ E + G at T ] expect 3 +- 0",
    );
}

#[test]
fn scenarios_replace_in_order_and_parameters_follow() {
    assert_as_expected(
        "step 1 param a = 1, b = 2 * a, r ~ uniform(0, 1), twice = 2 * r var x, y
        init { x = b, y = x + 1 }
        scenario s { a = 2 } scenario t { a = 3, x in (10, 11) } scenario fixed { r = 4 }
        property y_is_3: y == 3 expect true expect false in s
        property later_wins: b == 6 and 11 < y < 12 expect true in s+t expect false in t+s, default
        property follows: twice == 2 * r expect true in default, fixed
        property drawn: E=? [ twice at 0 ] expect 1 +- 0.02 expect 8 +- 0 in fixed",
    );
}

#[test]
fn a_flow_serves_every_mode_that_has_no_equation_of_its_own() {
    assert_as_expected(
        "step 1 var x, y, z flow { x' = 1 }
        automaton a { mode slow { urgent when time >= 1 goto fast } mode fast { x' = 3 } }
        automaton b { flow { y' = if a.fast or idle then 2 else 0 } mode idle { urgent when y >= 1 goto busy } mode busy {} }
        automaton plain { flow { z' = 1 } }
        init a.slow, b.idle { x, y, z = 0 }
        property p: F[2, 2] (abs(x - 4) + abs(y - 3) + abs(z - 2) < 1e-9)",
    );
}

#[test]
fn long_expressions_are_not_nesting() {
    let sum = vec!["x"; 10_000].join(" + ");
    let chain: String = (0..5000).map(|knot| format!("if x < {knot} then {knot} else ")).collect();
    let lets: String = (0..10_000).map(|index| format!("let l{index} = l{} + 1\n", index + 1)).collect();
    let folder = Folder::with(format!(
        "step 1 var x, y flow {{ x' = 0  y' = {sum} + ({chain} 0) }} init {{ x = 2.5, y = 0 }} {lets} let l10000 = x
        property p: F[1, 1] (abs(y - 25003) < 1e-6 and l0 == 10002.5 and {} x > 0 and {}x{} > 0) and {} true",
        "not ".repeat(20_000), "(".repeat(199), ")".repeat(199), "F<=0 ".repeat(5000),
    ));
    let ran = folder.run("run m.hyb --delta 0.5");
    assert_eq!(ran.code, 0, "{}", ran.screen());
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let clean = read("examples/thermostat.hyb");
    let pasted = clean
        .replace('\'', "′")
        .replace(" * ", "\u{A0}× ")
        .replace('-', "−")
        .replace("<=", "≤")
        .replace("  ", "\t");
    let latin: Vec<_> = clean.chars().map(|c| if c == '\'' { 0x92 } else { c as u8 }).collect();
    let utf16: Vec<_> = format!("\u{FEFF}{}", pasted.replace('\n', "\r\n"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let expected = Folder::with(&clean).run("run m.hyb").screen();
    for saved in
        [format!("\u{FEFF}{clean}").into(), clean.replace('\n', "\r").into(), pasted.into(), latin, utf16]
    {
        assert_eq!(Folder::with(saved).run("run m.hyb").screen(), expected);
    }
}

#[test]
fn files_are_found_beside_the_model_that_names_them() {
    let folder = Folder::with(
        "include \"lib/a.hyb\" include \"lib/b.hyb\" step 1 property p: F[3, 3] (abs(x - 4) < 1e-9)",
    )
    .and("lib/a.hyb", "step 7 include \"b.hyb\" var x flow { x' = meals } init { x = 0 }")
    .and("lib/b.hyb", "signal meals = hold \"data/meals.csv\"")
    .and("lib/data/meals.csv", "\u{FEFF}Meals\r\ntime;size\r\n0;1,5\r\n\r\n2;1\r\n");
    let ran = folder.run("run m.hyb");
    assert!(
        ran.code == 0 && ran.err.lines().all(|line| line.contains("nothing is random")),
        "{}",
        ran.screen()
    );
}

/// The values are mpmath's. `time` keeps each call from being folded, so that the back ends compute it.
#[test]
fn special_functions_have_their_known_values() {
    let known: [(&str, f64, f64); 10] = [
        ("expm1", 1e-20, 1e-20),
        ("expm1", -2.0, -0.8646647167633873),
        ("log1p", 1e-20, 1e-20),
        ("log1p", -0.75, -1.3862943611198906),
        ("erf", 1e-20, 1.1283791670955125e-20),
        ("erf", -1.0, -0.8427007929497149),
        ("tgamma", 4.7, 15.431411600047436),
        ("tgamma", -2.5, -0.9453087204829419),
        ("lgamma", 1000.0, 5905.220423209181),
        ("lgamma", -0.5, 1.2655121234846454),
    ];
    let properties = known.iter().enumerate().map(|(index, (name, x, value))| {
        format!("property p{index}: F[0, 0] (abs({name}({x:e} + time) / {value:e} - 1) < 1e-14)\n")
    });
    assert_as_expected(&format!("step 1 {}", properties.collect::<String>()));
}

#[test]
fn round_agrees_with_the_standard_library() {
    let halves = [0.5, 1.5, 2.5, 1023.5, 2f64.powi(52) - 0.5, 2f64.powi(52) + 1.0, 2f64.powi(53), 1e300, 0.0];
    let points = halves.into_iter().flat_map(|x: f64| [x.next_down(), x, x.next_up()]).flat_map(|x| [x, -x]);
    let declarations = points.enumerate().map(|(index, x)| {
        format!(
            "var x{index} init {{ x{index} = {x:e} }} property p{index}: F[0, 0] (round(x{index}) == {:e})\n",
            x.round()
        )
    });
    assert_as_expected(&format!("step 1 {}", declarations.collect::<String>()));
}

#[test]
fn the_solver_sees_where_round_jumps() {
    assert_as_expected(
        "step 0.05 var up, down, shifted, x, of_state, settles, rests
        flow { up' = round(time)  down' = round(0.5 - time)  shifted' = round(time - 0.5)
          x' = -1  of_state' = round(x)  settles' = -round(settles)
          rests' = round(rests) - 2 * sqrt(max(rests, 0)) }
        init { up, down, shifted, of_state = 0, x = 1.25, settles = 2, rests = 0.25 }
        property of_time: F[3, 3] (abs(up - 4.5) + abs(down + 3) + abs(shifted - 3) < 1e-12)
        property through_zero: E=? [ of_state at 3 ] expect -0.75 +- 1e-9
        property stops_at_a_half: E=? [ settles at 3 ] expect 0.5 +- 1e-9
        property no_switch_at_zero: E=? [ rests at 3 ] expect 0 +- 1e-5
        property halves_on_the_grid: G<=5 (round(time / 0.1) == ceil(time / 0.1) and round(-time / 0.1) == -ceil(time / 0.1))",
    );
}

/// Each is alone in its model, so that no other shortens the steps for it.
#[test]
fn narrow_pulses_of_special_functions_are_not_stepped_over() {
    for (rate, area) in [
        ("(erf(200 * (time - 50.3)) - erf(200 * (time - 50.35))) / 2", 0.05),
        ("1 + expm1(-(100 * (time - 50.3))^2)", std::f64::consts::PI.sqrt() / 100.0),
        // The integral of 1/Γ from 0 to infinity is the Fransén–Robinson constant.
        ("1 / tgamma(1e-9 + min(abs(100 * (time - 50.3)), 100))", 2.807770242028519 / 50.0),
    ] {
        assert_as_expected(&format!(
            "step 1 var x flow {{ x' = {rate} }} init {{ x = 0 }} property p: E=? [ x at 100 ] expect {area} +- 1e-6"
        ));
    }
}

#[test]
fn flows_through_special_functions_follow_their_closed_forms() {
    for model in [
        // Both are x' = -x to rounding, where `ln(1 + x)` and `exp(x) - 1` are 0.
        "var x, y flow { x' = -log1p(x)  y' = -expm1(y) } init { x, y = 1e-20 }
        property p: F[2, 2] (abs(1e20 * x - exp(-2)) + abs(1e20 * y - exp(-2)) < 1e-5)",
        // Raabe's integral.
        "var x flow { x' = lgamma(time + 1) } init { x = 0 } property p: F[1, 1] (abs(x - ln(2 * pi) / 2 + 1) < 1e-6)",
        // Stiff, so that it needs the Jacobian.
        "var x flow { x' = 1e7 * (sqrt(24) - sqrt(tgamma(x))) } init { x = 3 } property p: F[50, 50] (abs(x - 5) < 1e-6)",
        // The guard holds only around the least value, 0.88560319 at 1.46163.
        "var x mode a { x' = 1 urgent when tgamma(x) < 0.8856032 goto b } mode b { x' = 0 } init a { x = 0.1 }
        property p: F[9, 9] (b and 1.4614 < x < 1.4616)",
        // The sides pass each other at the pole, but never meet.
        "var x mode a { x' = -1 urgent when tgamma(x) == 0.5 goto b } mode b { x' = 0 } init a { x = 0.4 }
        property p: G<=1 a",
    ] {
        assert_as_expected(&format!("step 1 {model}"));
    }
}

#[test]
fn a_special_function_fails_by_name() {
    for (rate, words) in [
        ("tgamma(time - 2)", &["at time 0:", "tgamma(-2)", "poles at 0, -1"][..]),
        ("lgamma(time)", &["lgamma(0)", "poles at 0, -1"]),
        ("tgamma(200 + time)", &["tgamma(200)", "exp(lgamma(a) - lgamma(b))"]),
        ("expm1(800 + time)", &["expm1(800)", "past the largest number"]),
        ("log1p(time - 2)", &["log1p(-2)", "above -1"]),
        ("time / expm1(time)", &["0/0", "exprel"]),
        // Too weak for error control to notice.
        ("1 + 1e-5 * tgamma(1.3 - time)", &["at time 1.3:", "pole"]),
        ("1 + 1e-5 * tgamma(-1.7 - time)", &["at time 0.3:", "pole"]),
    ] {
        let model =
            format!("step 1 var x flow {{ x' = {rate} }} init {{ x = 0 }} property p: E=? [ x at 3 ]");
        let ran = Folder::with(model).run("run m.hyb");
        let screen = ran.screen().split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(ran.code != 0 && words.iter().all(|word| screen.contains(word)), "{rate}: {screen}");
    }
}

#[test]
fn a_declared_name_prevails_over_a_built_in_function() {
    assert_as_expected(
        "step 1 param erf = 2 var lgamma let round = erf + 1 fn tgamma(x) = -x fn log1p(a, b) = a * b
        flow { lgamma' = round } init { lgamma = tgamma(erf) }
        property p: E=? [ log1p(lgamma, erf) at 2 ] expect 8 +- 1e-9",
    );
}
