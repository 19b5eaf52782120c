//! Automata that switch independently, and networks so large that a jump must cost only what it touches.

use crate::support::*;

#[test]
fn the_solver_changes_no_switching_time() {
    let model = "step 1
        for i in 1..5 {
          var x[i], stamp[i]
          automaton a[i] {
            mode up { x[i]' = i  when x[i] > 2 goto down { stamp[i] := time } }
            mode down { x[i]' = -1  when x[i] < 1 goto up  when a[mod(i, 5) + 1].up goto up { stamp[i] := -time } }
          }
          init a[i].up { x[i], stamp[i] = 0 }
        }";
    let line = "simulate m.hyb --until 20 --samples 20 --columns stamp";
    let [leapt, solved] = ["", WITH_SOLVER].map(|extra| Folder::with(format!("{model}{extra}")).run(line));
    for name in ["stamp[1]", "stamp[5]"] {
        assert!(leapt.column(name).iter().any(|stamp| stamp.abs() > 10.0));
        leapt.column(name).into_iter().zip(solved.column(name)).for_each(|(a, b)| assert_near(a, b, 1e-9));
    }
}

#[test]
fn each_enabled_transition_is_equally_likely() {
    // The first step's time enables only `early` in its first half, and both in its second.
    assert_in_both_engines(
        "step 1
         automaton a independent { mode idle { when true goto early  when time > 0.5 goto late } mode early {} mode late {} }
         init a.idle
         property p: P=? [ F<=1 a.late ] expect 0.25 +- 0.01",
    );
}

#[test]
fn a_switch_is_seen_by_those_that_look_later_in_the_step() {
    // Three uniform times fall in one given order with probability 1/6.
    assert_in_both_engines(
        "step 1
         for i in 1..3 {
           automaton a[i] { mode off { when i == 1 or a[i - 1].on goto on } mode on {} }
           init a[i].off
         }
         property p: P=? [ F<=1 a[3].on ] expect 0.16667 +- 0.01",
    );
}

#[test]
fn the_common_draw_goes_on_beside_them() {
    assert_as_expected(
        "step 1
         automaton left { mode off { when time < 1 goto on } mode on {} }
         automaton right { mode off { when time < 1 goto on } mode on {} }
         for i in 1..9 {
           automaton own[i] { mode off { when time < 0.8 goto on } mode on {} }
           init own[i].off
         }
         init left.off, right.off
         property only_one: F<=1 (left.on or right.on) and G<=2 not (left.on and right.on)
         property fair: P=? [ F<=1 left.on ] expect 0.5 +- 0.01
         property undisturbed: P=? [ F<=1 (own[1].on and own[9].on) ] expect 0.64 +- 0.01",
    );
}

#[test]
fn many_unrelated_cells_each_keep_their_own_time() {
    let ran = Folder::with(
        "step 1  param N = 300
         for i in 1..N {
           var x[i], spikes[i]
           automaton cell[i] {
             mode charging { x[i]' = (2 - x[i]) * (1 + i / N)  urgent when x[i] >= 1 goto resting { spikes[i] := spikes[i] + 1 } }
             mode resting { x[i]' = 0  after 0.25 goto charging { x[i] := 0 } }
           }
           init cell[i].charging { x[i], spikes[i] = 0 }
         }",
    )
    .run("simulate m.hyb --until 3 --columns x,spikes --no-second-opinion");
    for cell in 1..=300 {
        let speed = 1.0 + f64::from(cell) / 300.0;
        let period = 2f64.ln() / speed + 0.25;
        let level = (2.0 - 2.0 * (-speed * (3.0 % period)).exp()).min(1.0);
        assert_near(ran.column(&format!("x[{cell}]"))[3], level, 1e-5);
        assert_eq!(ran.column(&format!("spikes[{cell}]"))[3], (3.25 / period).floor());
    }
}

#[test]
fn twins_are_equal_until_one_is_disturbed() {
    assert_as_expected(
        "step 0.5  var parted
         for i in 1..2 {
           var x[i], v[i]
           flow { x[i]' = v[i], v[i]' = (1 - x[i]^2) * v[i] - x[i] + (if i == 1 and time > 30 then 1e-3 else 0) }
           init { x[i] = 2, v[i] = 0 }
         }
         flow { urgent when parted == 0 and x[1] > x[2] { parted := time } }
         init { parted = 0 }
         property p: E=? [ parted at 40 ] expect 30 +- 1e-4",
    );
}

#[test]
fn twins_that_only_rounding_parts_get_a_warning() {
    // The stiff solver eliminates `a` before `m`, and `b` after it.
    let folder = Folder::with(
        "step 0.1  var a, m, b  let drive = 100 * sin(time)
         flow { a' = 1e3 * (m - 2 * a) + drive, b' = 1e3 * (m - 2 * b) + drive, m' = 1e3 * (a + b - 2 * m) + drive }
         mode same { when a > b goto apart }  mode apart {}
         init same { a, m, b = 0 }",
    );
    for formula in ["F<=20 apart", "F<=20 (abs(a - b) > 0)"] {
        let result = &folder
            .run(&format!("run m.hyb --formula 'P=? [ {formula} ]' --samples 20 --format json"))
            .results()[0];
        assert!(result["estimate"] == 0.0 || result["warnings"].to_string().contains("solver"), "{result}");
    }
}
