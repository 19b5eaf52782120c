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
