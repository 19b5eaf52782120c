//! Loops, indexed names and aggregates.

use crate::support::*;
use insta::assert_snapshot;

/// Every place for a loop, with ties between transitions and events that only the order written settles.
const LOOPED: &str = "step 0.5  param N = 2  var log
    flow { for i in 1..N { at 1 { log := 10 * log + i } at 1 { log := 10 * log + 5 } } }
    for i in 1..N {
      param k[i] ~ uniform(i, i + 1)
      var u[i]
      let pull[i] = if i > 1 then u[i - 1] else sum(j in 1..N: u[j])
      automaton cell[i] {
        flow { u[i]' = pull[i] - k[i] * u[i]  on spike[3 - i] { log := log + uniform(0, i) } }
        for j in 1..2 { mode stage[j] { when u[i] > 0 goto { for m in 1..2 { m: stage[m] { emit spike[i] } } } } }
      }
      init cell[i].stage[i]
    }
    init { log = 0  for i in 1..N { u[i] in (0, i) } }
    property p: P=? [ all(i in 1..N: F<=2 cell[i].stage[1]) ]";

const WRITTEN_OUT: &str = "step 0.5  param N = 2  var log
    flow {
      at 1 { log := 10 * log + 1 } at 1 { log := 10 * log + 5 }
      at 1 { log := 10 * log + 2 } at 1 { log := 10 * log + 5 }
    }
    param k_1 ~ uniform(1, 1 + 1)
    var u_1
    let pull_1 = u_1 + u_2
    automaton cell_1 independent {
      flow { u_1' = pull_1 - k_1 * u_1  on spike_2 { log := log + uniform(0, 1) } }
      mode stage_1 { when u_1 > 0 goto { 1: stage_1 { emit spike_1 }, 2: stage_2 { emit spike_1 } } }
      mode stage_2 { when u_1 > 0 goto { 1: stage_1 { emit spike_1 }, 2: stage_2 { emit spike_1 } } }
    }
    init cell_1.stage_1
    param k_2 ~ uniform(2, 2 + 1)
    var u_2
    let pull_2 = u_1
    automaton cell_2 independent {
      flow { u_2' = pull_2 - k_2 * u_2  on spike_1 { log := log + uniform(0, 2) } }
      mode stage_1 { when u_2 > 0 goto { 1: stage_1 { emit spike_2 }, 2: stage_2 { emit spike_2 } } }
      mode stage_2 { when u_2 > 0 goto { 1: stage_1 { emit spike_2 }, 2: stage_2 { emit spike_2 } } }
    }
    init cell_2.stage_2
    init { log = 0  u_1 in (0, 1)  u_2 in (0, 2) }
    property p: P=? [ F<=2 cell_1.stage_1 and F<=2 cell_2.stage_1 ]";

#[test]
fn a_loop_gives_the_bits_of_the_model_written_out() {
    for line in ["show m.hyb --ir", "simulate m.hyb --until 5 --samples 10"] {
        let [looped, plain] = [LOOPED, WRITTEN_OUT].map(|model| Folder::with(model).run(line));
        assert_eq!((looped.code, &*looped.err), (0, ""));
        assert_eq!(looped.out.replace("[1]", "_1").replace("[2]", "_2"), plain.out);
    }
}

#[test]
fn aggregates_have_their_values() {
    assert_as_expected(
        "step 1  param N = 4, half[1] = 0.5
         for i in 1..N { param a[i] = i * i }
         fn total(x) = sum(i in 1..N: x * a[i])
         fn sum(x, y) = x - y
         fn max(x, y) = 0
         fn last(n) = n
         property sums: total(2) == 60 and sum(i in 1..N, j in 1..i: j) == 20 and sum(5, 3) == 2
         property others: product(i in 1..N: i) == 24 and min(i in -1..N: i) == -1 and max(i in 1..N: a[i]) == 16
         property empty: sum(i in 1..0: 1) == 0 and product(i in 3..1: 5) == 1
           and all(i in 1..0: false) and not any(i in 1..0: true)
         property conditions: any(i in 1..N: a[i] == 9) and not all(i in 1..N: a[i] < 16)
         property computed: a[last(N)] == 16 and a[sum(i in 1..2: i)] == 9 and a[0.3 / 0.1] == 9
         property temporal: all(i in 1..N: F<=a[i] (time == a[i])) and not any(i in 1..N: G<=i (time < i))
         for i in 1..2 { property each[i]: P>=half[1] [ a[i] >= i ] expect true }",
    );
}

#[test]
fn a_lone_term_is_drawn_once() {
    assert_as_expected(
        "step 1  var x  init { x = min(i in 1..1: uniform(0, 1)) }  flow { x' = 0 }
         property p: E=? [ x at 0 ] expect 0.5 +- 0.02",
    );
}

#[test]
fn what_a_constant_rules_out_is_not_looked_at() {
    assert_as_expected(
        "step 1  param N = 3, reach = 1, gain ~ uniform(1, 2)
         for i in 1..N { param a[i] = i }
         scenario far { reach = 2 }
         property logic: all(i in 1..N: i == 1 or a[i - 1] > 0) and all(i in 1..N: 1 < i <= N implies a[i - 1] > 0)
           and any(i in 1..N: time < 1 and i < N and a[i + 1] == 3)
         property reached: E=? [ sum(i in 1..N: if i > reach then a[i - reach] else 0) at 0 ]
           expect 3 +- 0
           expect 1 +- 0 in far
         property random: P=? [ (if gain > 1.5 then a[1] else a[2]) == 1 ] expect 0.5 +- 0.02",
    );
}

#[test]
fn the_new_words_and_the_temporal_letters_are_still_names() {
    assert_as_expected(
        "step 1  param independent = 1, all = 2  var for, any
         for i in 1..2 {
           var F[i], G[i, i], U[i]
           flow { F[i]' = G[i, i] U[i]' = F[i] G[i, i]' = 0 }
           init { F[i] = 0 U[i] = 0 G[i, i] = i }
         }
         flow { for' = 1. any' = all * independent }
         init { for, any = 0 }
         signal s = hold { 0: 1..5: 2 }
         property p: F[1, 2] (F[2] > 3) and (for < 2) U[0, 3] (any > 3) and G[1, 2] (s == 2)
         property q: E=? [ G[2, 2] at 1 ] expect 2 +- 1e-9
         property r: E=? [ max[1, 2] -U[2] ] expect -1 +- 1e-6",
    );
}

#[test]
fn flags_and_headings_spell_indices_alike() {
    let ran = hybc("simulate tests/cases/plate.hyb --until 0 --set 'u[ 1,2 ]=7' --columns 'u[1,N-3], u'");
    let mut lines = ran.out.lines();
    let (heading, row) = (lines.next().unwrap(), lines.next().unwrap());
    assert!(heading.starts_with(r#"sample,time,"u[1, 2]","u[1, 1]","u[1, 2].2","#), "{heading}");
    assert!(row.starts_with("0,0,7,") && row.split(',').count() == 28, "{row}");
    let swept = hybc("sweep tests/cases/plate.hyb --property middle --vary u[3,3]=0,1 --format json");
    assert_eq!(swept.results()[1]["set"]["u[3, 3]"], 1.0);
}

#[test]
fn a_failure_and_a_violation_name_their_copy() {
    let folder = Folder::with(
        "step 1  var x  init { x = 0 }  flow { x' = 1 }
         for i in 1..3 { automaton a[i] { mode m { urgent when sqrt(5 - i - x) > 9 goto m } } }
         for i in 1..2, j in 1..2 { property p[i, j]: G<=3 (x < 9) }",
    );
    let failed = folder.run("run m.hyb --property p[1,2]").screen();
    assert!(failed.contains("m.hyb:2 (where i = 3)"), "{failed}");
    let violated = folder.run("run m.hyb --formula 'all(i in 1..3: G<=1 (x < 3.5 - i))'").screen();
    assert!(violated.contains("(where i = 3)"), "{violated}");
}

#[test]
fn limits_refuse_before_expanding() {
    let screens = [
        "for i in 1..1e9 {}",
        "for i in 1..1e300 { var u[i] }",
        "for i in 1..1e5, j in 1..1e5 {}",
        "for i in 1..1e5 { for j in 1..i { let a[i, j] = 0 } }",
        "for i in 1..200, j in 1..200 { var u[i, j] }",
        "let a = sum(i in 1..1e5: sum(j in 1..1e5: i * j))",
        "for i in 1..9e5 { let a[i] = i + i + i + i + i + i + i }",
        "for i in 1..n { param n = 1 }",
        "for i in 1..9000 { var u[i] flow { u[i]' = u[i + 9000] } init { u[i] = 0 } }",
    ];
    let screen = |model| Folder::with(format!("step 1\n{model}")).run("lint m.hyb").screen();
    assert_snapshot!(screens.map(screen).join("\n"));
}

#[test]
fn a_mode_with_two_indices_is_one_cell_of_the_csv() {
    let ran = Folder::with("step 1 mode m[1, 2] {} init m[1, 2] {}").run("simulate m.hyb --until 0");
    assert_eq!(ran.out, "sample,time,mode\n0,0,\"m[1, 2]\"\n", "{}", ran.err);
}
