//! Look-up tables.

use crate::support::*;

#[test]
fn the_nearest_value_holds_beyond_the_ends() {
    let model = "step 0.5  param top = 4  let knee = top / 4
        fn line(x) = linear { 0: 1, knee: top, 2: 0 }
        fn stairs(x) = hold \"points.csv\"
        fn squares(x) = linear { for i in 0..2 { i: i^2 } }
        fn flat(x) = linear { 1: 7 }";
    let folder = Folder::with(model).and("points.csv", "speed,torque\n0,1\n1,4\n2,0\n");
    let column = |call: &str, flags: &str| {
        let call = format!("{call}(time - 1)");
        folder.run(&format!("simulate m.hyb --until 4 --columns '{call}' {flags}")).column(&call)
    };
    assert_eq!(column("line", ""), [1.0, 1.0, 1.0, 2.5, 4.0, 2.0, 0.0, 0.0, 0.0]);
    assert_eq!(column("line", "--set top=6")[2..8], [1.0, 1.0 + 5.0 / 3.0, 1.0 + 10.0 / 3.0, 6.0, 0.0, 0.0]);
    assert_eq!(column("stairs", ""), [1.0, 1.0, 1.0, 1.0, 4.0, 4.0, 0.0, 0.0, 0.0]);
    assert_eq!(column("squares", ""), [0.0, 0.0, 0.0, 0.5, 1.0, 2.5, 4.0, 4.0, 4.0]);
    assert_eq!(column("flat", ""), [7.0; 9]);
}

#[test]
fn the_solver_stops_at_each_point() {
    assert_as_expected(
        "step 10  var x, y, z  init { x, y, z = 0 }
         fn spike(x) = linear { 3: 0, 3.001: 1000, 3.002: 0 }
         fn saw(x) = linear { for i in 0..200 { i / 20: mod(i, 2) } }
         flow { x' = 1, y' = spike(x), z' = saw(x) }
         property narrow: E=? [ y at 10 ] expect 1 +- 1e-6
         property long: E=? [ z at 10 ] expect 5 +- 1e-6",
    );
}

#[test]
fn a_long_table_needs_no_stack() {
    let ran = Folder::with("step 1 fn _f(x) = linear { for i in 1..100_000 { i: i^2 } }").run("lint m.hyb");
    assert_eq!(ran.screen(), "[exit 0]");
}

#[test]
fn linear_and_hold_are_still_names() {
    assert_as_expected(
        "step 1  param linear = 2, hold = 3  fn f(x) = linear  fn g(x) = hold
         property p: f(0) * g(0) == 6",
    );
}
