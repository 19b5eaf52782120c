//! `precision` and `guide`, against probabilities that are known exactly.

use crate::support::*;
use insta::assert_snapshot;
use serde_json::Value;

/// It fills before it empties with a chance of 3 / (4^size - 1).
const QUEUE: &str = "step 100  param size = 7  var n
    mode busy { rate 1 { n := n + 1 }  rate 4 { n := n - 1 }  urgent when n >= size goto full  urgent when n <= 0 goto empty }
    mode full {}  mode empty {}  init busy { n = 1 }
    property p: P=? [ F<=100 full ]";

const NORMALS: &str = "step 1  param a ~ normal(0, 1), b ~ normal(0, 1)";
/// The chance that a standard normal value is above 4.5.
const TAIL: f64 = 3.397673e-6;
/// And above 6.
const FAR_TAIL: f64 = 9.865876e-10;

fn result(model: &str, flags: &str) -> Value {
    Folder::with(model).run(&format!("run m.hyb --format json {flags}")).results().remove(0)
}

fn covers(result: &Value, exact: f64) -> bool {
    let [low, high] =
        [0, 1].map(|end| result["interval"][end].as_f64().unwrap_or_else(|| panic!("{result:#}")));
    (low..=high).contains(&exact)
}

#[track_caller]
fn assert_split(model: &str, flags: &str, exact: f64) {
    let found = result(model, &format!("--precision 30% --alpha 0.001 {flags}"));
    assert!(
        found["verdict"] == "estimated" && found["method"] == "splitting" && covers(&found, exact),
        "{exact}: {found:#}"
    );
}

#[test]
fn the_quick_cases_are_as_expected() {
    for case in
        ["tandem-queue.hyb", "sewage.hyb", "heated-tank.hyb --scenario repaired --property dries_late"]
    {
        let ran = hybc(&format!("run tests/rare/{case}"));
        assert!(ran.code == 0 && ran.out.contains("by splitting  yes"), "{}", ran.screen());
    }
    assert_split(&read("tests/rare/oscillator.hyb"), "", 1.548949e-6);
}

#[test]
fn rates_are_split_with_the_solver_and_without() {
    assert_split(QUEUE, "--guide n", 3.0 / 16383.0);
    assert_split(&format!("{QUEUE}{WITH_SOLVER}").replace("100", "30"), "--guide n", 3.0 / 16383.0);
}

/// Eight arrivals of a Poisson process whose mean is 1, which must come early to be in time.
#[test]
fn a_race_against_the_clock() {
    let counter = |rate| {
        format!(
            "step 1  var n  flow {{ rate {rate} {{ n := n + 1 }} }}  init {{ n = 0 }}  property p: P=? [ F<=1 (n >= 8) ]"
        )
    };
    assert_split(&counter("1"), "--guide n", 1.024920e-5);
    assert_split(&counter("1"), "", 1.024920e-5);
    assert_split(&counter("2 * time"), "--guide n", 1.024920e-5);
}

/// Five waits, each of which a switch or a draw makes uniform, sum to less than a half with a chance of 0.5^5 / 5!.
#[test]
fn switching_times_and_waits_are_split() {
    let asked = "var sum  init { sum = 0 }  property p: P=? [ F[5, 5] (sum < 0.5) ]";
    let late = "when time >= n { sum := sum + time - n, n := n + 1 }";
    let exact = 0.5f64.powi(5) / 120.0;
    assert_split(&format!("step 1  var n  init {{ n = 0 }}  flow {{ {late} }}  {asked}"), "", exact);
    assert_split(
        &format!("step 1  var n  init {{ n = 0 }}  automaton a independent {{ flow {{ {late} }} }}  {asked}"),
        "",
        exact,
    );
    let modes = "mode a { after uniform(0, 1) goto b { sum := sum + mod(time, 1) } }  mode b { every 1 goto a }  init a";
    assert_split(&format!("step 1  {modes}  {asked}"), "", exact);
}

#[test]
fn branches_are_split() {
    let model = "step 1  var n  flow { every 1 goto { 1: { n := n + 1 }, 9: {} } }  init { n = 0 }  property p: P=? [ F<=6 (n >= 5) ]";
    assert_split(model, "", 5.5e-5);
}

#[test]
fn a_loose_precision_reaches_far_too() {
    let found = result(NORMALS, "--formula 'P=? [ a > 7.5 ]' --precision 100% --alpha 0.1");
    assert_eq!(found["verdict"], "estimated");
    assert_near(found["estimate"].as_f64().unwrap() / 3.190892e-14, 1.0, 0.6);
}

#[test]
fn measures_have_a_margin_too() {
    assert_split(NORMALS, "--formula 'P=? [ (a at 0) + max<=1 (b) > 4.5 * sqrt(2) ]'", TAIL);
}

#[test]
fn plain_sampling_serves_where_it_is_quicker() {
    let found = result(NORMALS, "--formula 'P=? [ a > 2 ]' --precision 5%");
    let (estimate, high) = (found["estimate"].as_f64().unwrap(), found["interval"][1].as_f64().unwrap());
    assert!(
        found["method"] == "sampling"
            && covers(&found, 0.02275013)
            && (0.045..0.052).contains(&(high / estimate - 1.0)),
        "{found:#}"
    );
    // The margin sees none of the many small steps, so splitting turns out dear.
    let shocks = "step 10  var n  init { n = 0 }  flow { rate 0.1 { n := n + 1 }  rate 1e-5 { n := n + 7 } }";
    let found = result(shocks, "--formula 'P=? [ F<=10 (n >= 7) ]' --precision 10%");
    assert!(found["samples"].as_u64() < Some(5_000_000) && covers(&found, 1.83233e-4), "{found:#}");
    // With no guide, a formula of modes has nothing else.
    let found = result(QUEUE, "--precision 30%");
    assert!(
        found["method"] == "sampling" && found["verdict"] == "estimated" && covers(&found, 3.0 / 16383.0),
        "{found:#}"
    );
}

#[test]
fn the_intervals_cover_as_stated() {
    let run =
        |seed| result(QUEUE, &format!("--guide n --set size=6 --precision 50% --alpha 0.2 --seed {seed}"));
    let misses = (0..40).filter(|seed| !covers(&run(*seed), 3.0 / 4095.0)).count();
    // Either end has a chance below 0.3%.
    assert!((2..=16).contains(&misses), "{misses}");
}

#[test]
fn a_bad_guide_never_gives_a_wrong_interval() {
    let both_signs = "--formula 'P=? [ abs(a) > 4.5 ]'";
    let blind = "step 1  param a ~ normal(0, 1)  mode low { urgent when a > 4.5 or a < -6 goto high }  mode high {}  init low
        property p: P=? [ F<=1 high ]";
    let cases = [
        (NORMALS, format!("{both_signs} --guide a"), 2.0 * TAIL),
        (NORMALS, format!("{both_signs} --guide b"), 2.0 * TAIL),
        (NORMALS, "--formula 'P=? [ a + b / 10 > 4.5 * sqrt(1.01) ]' --guide b".to_owned(), TAIL),
        (blind, "--guide -a".to_owned(), TAIL),
        (QUEUE, "--guide -n --set size=10".to_owned(), 3.0 / 1048575.0),
        (QUEUE, "--guide time --set size=10 --max-samples 5e5".to_owned(), 3.0 / 1048575.0),
    ];
    for (model, flags, exact) in cases {
        let found = result(model, &format!("--precision 30% {flags}"));
        assert!(covers(&found, exact), "{flags}: {found:#}");
    }
}

/// In each, the way that looks nearest carries half of the probability or less.
#[test]
fn a_second_way_to_the_event_is_not_lost() {
    let parts = "step 1  param a ~ normal(0, 1)  mode up { rate 0.001 goto half }  mode half { rate 0.002 goto down }  mode down {}  init up";
    let coins = "step 1  param a ~ normal(0, 1), b, c, d ~ bernoulli(0.01)";
    let aside = QUEUE.replace("rate 4 {", "rate 0.01 goto one  rate 4 {")
        + "  mode one { rate 1 goto two  rate 99 goto empty }  mode two { rate 1 goto full  rate 99 goto empty }";
    let cases = [
        (NORMALS, "--formula 'P=? [ max(a, 10 * b - 45) > 5 ]'", 5.733031e-7),
        (parts, "--formula 'P=? [ F<=1 (a > 5.5 or down) ]'", 1.018e-6),
        (coins, "--formula 'P=? [ a + 20 * b * c * d > 5.5 ]'", 1.019e-6),
        (&aside, "--guide n --set size=12", 5.05e-7),
    ];
    for (model, flags, exact) in cases {
        let found = result(model, &format!("--precision 25% {flags}"));
        assert!(covers(&found, exact), "{flags}: {found:#}");
    }
    let is_warned = |event| {
        result(NORMALS, &format!("--precision 50% --formula 'P=? [ {event} ]'"))["warnings"]
            .to_string()
            .contains("several ways")
    };
    assert!(is_warned("G<=1 (a > 4 or b > 4)") && is_warned("a > 4 or floor(b / 9) > 0"));
    assert!(is_warned("max<=1 (if a > 9 or b > 9 then 9 else a) > 4"));
    assert!(!is_warned("not G<=1 (-4 < a < 4)") && !is_warned("2 < a and 2 < b"));
}

/// Each needs several waits that are all short, of which the guide knows nothing.
#[test]
fn a_way_through_many_short_waits_is_measured() {
    let counter = "step 1  param a ~ normal(0, 1)  var n  flow { rate 1 { n := n + 1 } }  mode bad {}
        mode ok { urgent when n >= 11 or a > 6 goto bad }  init ok { n = 0 }  property p: P=? [ F<=1 bad ] guide a";
    assert_split(counter, "", 1.103436e-8);
    let units = |count: i32, rate: f64| {
        let model = format!(
            "step 1  param a ~ normal(0, 1)  property p: P=? [ F<=1 ((if all(i in 1..{count}: u[i].down) then 9 else a) > 6) ]
            for i in 1..{count} {{ automaton u[i] {{ mode up {{ rate {rate} goto down }}  mode down {{}} }}  init u[i].up {{}} }}"
        );
        assert_split(&model, "", (1.0 - (-rate).exp()).powi(count) + FAR_TAIL);
    };
    units(4, 0.02);
    units(3, 0.001);
}

/// One unlikely draw does what the guide's way needs many steps for. The first two values are by uniformisation.
#[test]
fn shortcuts_are_measured() {
    let common_cause = "step 20  var n  mode down {}  init up { n = 0 }  property p: P=? [ F<=20 down ] guide n
        mode up { rate (6 - n) * 0.01 { n := n + 1 }  rate 1 when n > 0 { n := n - 1 }  rate 6e-8 { n := 6 }  urgent when n >= 5 goto down }";
    assert_split(common_cause, "", 2.2593e-6);
    let server = "step 8  var n  init s.up, q.ok { n = 0 }  property p: P=? [ F<=8 q.full ] guide n
        automaton s { mode up { rate 4 when n > 0 { n := n - 1 }  rate 1e-6 goto down }  mode down {} }
        automaton q { mode ok { rate 1 { n := n + 1 }  urgent when n >= 13 goto full }  mode full {} }";
    assert_split(server, "", 2.31447e-7);
    let branch = "step 1  var x  init { x = 0 }  property p: P=? [ F<=1 (x > 4.5) ]
        flow { at 1 goto { 1: { x ~ normal(0, 1) }, 4e-6: { x := 9 }, 1: { x ~ normal(0, 1) } } }";
    assert_split(branch, "", TAIL + 2e-6);
    let single_points = "step 10  var n  init { n = 0 }  flow { rate 0.1 { n := n + 1 } }  property p: P=? [ F<=10 (n >= 12) ] guide n
        for i in 1..40 { automaton c[i] { mode up { rate 3e-12 goto down { n := n + 12 } }  mode down {} }  init c[i].up }";
    assert_split(single_points, "", 8.3161e-10 + 40.0 * 3e-11);
    let defect = "step 1  param bad ~ bernoulli(1e-6), a ~ normal(0, 1)  property p: P=? [ a > 6 - 4 * bad ]";
    assert_split(defect, "", FAR_TAIL + 1e-6 * 0.02275013);
}

/// Arrivals are a Poisson process whose mean is 1. After the twist, 8 of them do, which is still rare.
#[test]
fn twists_have_their_own_ladders() {
    let (eight, thirteen) = (1.024920e-5, 6.359777e-11);
    let arrivals = "step 10  var n, short  init { n, short = 0 }  flow { rate 0.1 { n := n + 1 } }
        property p: P=? [ F<=10 (n + 5 * short >= 13) ] guide n";
    // The last may come at any place among the arrivals.
    for twist in [
        "at 0 { short ~ bernoulli(1e-5) }",
        "at 0 goto { 1e-5: { short := 1 }, 1: {} }",
        "rate 1e-6 { short := 1 }",
    ] {
        assert_split(&format!("{arrivals}  flow {{ {twist} }}"), "", thirteen + 1e-5 * eight);
    }
    let noisy = format!(
        "{NORMALS}  param bad ~ bernoulli(1e-4)  property p: P=? [ (a + b) * (1 + bad / 3) > 6 * sqrt(2) ]"
    );
    assert_split(&noisy, "", FAR_TAIL + 1e-4 * TAIL);
}

/// No tail leads to these, and the formula does not show them.
#[test]
fn detours_through_the_model_have_their_own_ladders() {
    let inputs = "step 1  param a ~ normal(0, 1), u ~ uniform(0, 100)";
    let band = "abs(u - 37) < 2e-4";
    let cases = [
        format!(
            "mode ok {{ urgent when a > 4.5 goto bad  urgent when {band} goto bad }}  mode bad {{}}  init ok
            property p: P=? [ F<=1 bad ] guide a"
        ),
        format!(
            "var x  flow {{ x' = if {band} then 9 else a }}  init {{ x = 0 }}  property p: P=? [ F[1, 1] (x > 4.5) ]"
        ),
        "property p: P=? [ max(a / 4.5, 1 + 1e9 * (2e-4 - abs(u - 37))) > 1 ]".to_owned(),
    ];
    for case in cases {
        assert_split(&format!("{inputs}  {case}"), "", TAIL + 4e-6);
    }
    // The band only lowers the bar, to where one in six passes it.
    let halfway = "property p: P=? [ a > (if abs(u - 37) < 1e-3 then 1 else 4.5) ] guide a";
    assert_split(&format!("{inputs}  {halfway}"), "", TAIL + 2e-5 * 0.1586553);
}

/// In the band, 4 is enough, which is still rare. The margin and the guide take over there.
#[test]
fn a_detour_may_have_a_long_way_to_go() {
    let inputs = format!("{NORMALS}  param u ~ uniform(0, 100)");
    let band = "abs(u - 37) < 1e-3";
    let exact = FAR_TAIL + 2e-5 * 3.167124e-5;
    assert_split(&format!("{inputs}  property p: P=? [ (if {band} then a + 2 else b) > 6 ]"), "", exact);
    assert_split(&format!("{inputs}  property p: P=? [ a > (if {band} then 4 else 6) ] guide a"), "", exact);
}

/// Neither condition of the band is rare on its own. The table's value is by quadrature.
#[test]
fn narrow_cells_of_tables_and_chains_are_detours() {
    let inputs = "step 1  param a ~ normal(0, 1), u ~ uniform(0, 100)";
    let chain = "property p: P=? [ a + (if u < 37 then 0 else if u < 37.0004 then 9 else -1e-9) > 4.5 ]";
    assert_split(&format!("{inputs}  {chain}"), "", TAIL + 4e-6);
    let knots = String::from_iter((0..60).map(|knot| format!("{knot}: 1, ")));
    let table = format!("fn gain(u) = linear {{ {knots} 61.3: 1, 61.3001: 2, 61.3002: 1, 100: 1 }}");
    assert_split(
        &format!("{inputs}  {table}  property p: P=? [ (1 + a / 10) * gain(u) > 1.55 ]"),
        "",
        8.894e-7,
    );
}

/// A demand does harm only if it comes during a changeover, which starts at random.
#[test]
fn a_timer_that_meets_a_brief_spell_is_a_detour() {
    let model = |demand| {
        format!(
            "step 1  param a ~ normal(0, 1)  var y  init before {{ y = a }}  property p: P=? [ F<=60 (y > 6) ]
            mode before {{ after uniform(0, 100) goto during }}  mode during {{ after 1e-4 goto past  {demand} }}  mode past {{}}"
        )
    };
    assert_split(&model("at 50 { y := y + 6 }"), "", FAR_TAIL + 1e-6 / 2.0);
    assert_split(&(model("every 24 goto past { y := y + 6 }") + WITH_SOLVER), "", FAR_TAIL + 2e-6 / 2.0);
}

/// Whichever part the climb to another meets by luck, each has its share.
#[test]
fn each_of_several_like_parts_is_counted() {
    let model = |count: i32| {
        format!(
            "step 1  param a ~ normal(0, 1)  for i in 1..{count} {{ param f[i] ~ uniform(0, 1) }}
            property p: P=? [ a + sum(i in 1..{count}: if abs(f[i] - 0.5) < 5e-6 then 12 else 0) > 6 ]"
        )
    };
    let found = result(&model(6), "--precision 12% --alpha 0.001");
    assert!(found["verdict"] == "estimated" && covers(&found, 6e-5), "{found:#}");
}

#[test]
fn more_ways_than_can_be_climbed_are_warned_of() {
    let model = |count: i32| {
        format!(
            "step 1  param a ~ normal(0, 1), u ~ uniform(0, 1)
            property p: P=? [ a + sum(i in 1..{count}: if u > 1 + i then 9 else 0) > 4.5 ]"
        )
    };
    let is_warned =
        |count| result(&model(count), "--precision 50%")["warnings"].to_string().contains("too low");
    assert!(is_warned(13) && !is_warned(12));
}

/// The first band lies in a tail, where a pilot may stray into it. That must not pass for having found them all.
#[test]
fn a_band_that_is_met_by_luck_is_still_climbed() {
    let model = "step 1  param t0 ~ uniform(0, 100), A ~ normal(0, 1)
        property p: P=? [ A + (if mod(t0, 10) < 1e-4 then 6 else 0) > 5.5 ]";
    assert_split(model, "", 6.9336e-6);
}

/// Half of each probability lies in the peak. The values are by quadrature.
#[test]
fn narrow_peaks_of_smooth_functions_are_detours() {
    let model = "step 1  param a ~ normal(0, 1), u ~ uniform(0, 100)  let z = (u - 37) / 2e-4";
    for (peak, exact) in
        [("exp(-z^2)", 6.74603e-6), ("1 / (1 + z^2)", 7.51098e-6), ("(1 - tanh(z)^2)", 6.96170e-6)]
    {
        assert_split(&format!("{model}  property p: P=? [ a + 9 * {peak} > 4.5 ]"), "", exact);
    }
}

/// For 1e-5 of time, a rate of 0.01 leads straight to the event. Arrivals at other times hardly ever do.
#[test]
fn a_brief_spell_of_danger_is_found() {
    let arrivals = "step 10  var n, armed  init { n, armed = 0 }  flow { rate 0.1 { n := n + 1 } }
        property p: P=? [ F<=10 (n >= 13) ] guide n";
    let phases = |opening| {
        format!(
            "automaton w {{ mode a {{ {opening} goto b }}  mode b {{ rate 0.01 {{ n := 13 }}  after 1e-5 goto c }}  mode c {{}} }}  init w.a"
        )
    };
    for danger in [
        "flow { rate 0.01 when 3 < time < 3.00001 { n := 13 } }".to_owned(),
        "flow { at 3 { armed := 1 }  at 3.00001 { armed := 0 }  rate 0.01 { n := n + 13 * armed } }"
            .to_owned(),
        "flow { rate 0.01 * time { armed := 1 }  rate time / 300 when 3 < time < 3.00001 { n := 13 } }"
            .to_owned(),
        phases("after uniform(1, 9)"),
        phases("at 3") + WITH_SOLVER,
    ] {
        assert_split(&format!("{arrivals}  {danger}"), "", 1e-7 + 6.359777e-11);
    }
}

/// Each layer is a stage that few pass, so the usual number of chains would not fit.
#[test]
fn ladders_are_thinned_to_fit_the_limit() {
    let layers =
        "step 1  var passed, stopped  init { passed, stopped = 0 }  property p: P=? [ F<=3 (passed >= 3) ]
        flow { every 1 when stopped == 0 goto { 1: { passed := passed + 1 }, 99: { stopped := 1 } } }";
    assert_split(layers, "--max-samples 5e5", 1e-6);
}

/// No tail leads to the band, and the margin of the whole hides it behind the other side.
#[test]
fn each_side_of_an_or_has_its_own_ladder() {
    let model = format!("{NORMALS}  param u ~ uniform(0, 1)  let band = 300000 < 1e6 * u < 300001");
    let cases = [
        ("a > 5.5 or band", 1.019e-6),
        ("(F<=1 band) or G<=1 (a > 4.5)", TAIL + 1e-6),
        ("not (G<=1 (a < 5.5) and G<=2 (not band))", 1.019e-6),
        ("b > 0 and F<=1 (a > 4.5 or band)", (TAIL + 1e-6) / 2.0),
        ("max<=1 (a) > 5.5 or min<=1 (abs(1e6 * u - 300000)) < 0.5", 1.019e-6),
        // Sides that overlap, and one that cannot happen.
        ("a > 4.6 or a > 4.5 or 2 * a > 9 or u > 2", TAIL),
    ];
    for (event, exact) in cases {
        assert_split(&model, &format!("--formula 'P=? [ {event} ]'"), exact);
    }
    assert_split(&model, "--formula 'P=? [ a > 5.5 or band ]' --guide a", 1.019e-6);
}

#[test]
fn a_choice_among_switches_is_split() {
    let model = "step 1  probes 1  var n  init a { n = 0 }  mode b {}  property p: P=? [ F<=8 (n >= 8) ]
        mode a { when true goto a { n := n + 1 }  when true goto b  when true goto b  when true goto b }";
    assert_split(model, "", 0.25f64.powi(8));
}

#[test]
fn threads_change_nothing() {
    let [one, several] =
        [1, 7].map(|threads| result(QUEUE, &format!("--guide n --precision 20% --threads {threads}")));
    assert!(one == several && one["method"] == "splitting");
}

#[test]
fn what_cannot_be_had_is_explained() {
    let boxed = "step 1  param a ~ uniform(0, 1)";
    let cases = [
        (boxed, "--formula 'P=? [ a > 2 ]'"),
        (NORMALS, "--formula 'P=? [ a > 50 ]'"),
        (NORMALS, "--formula 'P=? [ a > 6 ]' --max-samples 90000"),
        (NORMALS, "--formula 'P=? [ abs(a) > 4.5 ]' --guide a"),
        (NORMALS, "--formula 'P=? [ sqrt(5 - a) < -1 ]'"),
        (QUEUE, "--set size=20"),
        (QUEUE, "--set size=20 --guide 0"),
        (QUEUE, "--set size=20 --guide busy"),
        (QUEUE, "--samples 5"),
    ];
    let screens = cases.map(|(model, flags)| {
        Folder::with(model).run(&format!("run m.hyb --precision 30% {flags}")).screen()
    });
    let lines = "step 1
        property a: E=? [ time at 1 ] precision 10% guide time
        property b: P=? [ true ] precision 0.1
        property c: P=? [ true ] precision 200% guide 1 guide 2";
    assert_snapshot!(screens.join("\n") + "\n" + &Folder::with(lines).run("lint m.hyb").screen());
}

#[test]
fn the_words_are_still_names() {
    let folder = Folder::with(
        "step 1  param guide = 0.5, precision ~ uniform(0, 1)
         property p: P=? [ precision < guide ] guide - precision precision 10 % expect 0.5 +- 20 %",
    );
    assert_eq!([folder.run("fmt m.hyb").code, folder.run("batch m.hyb").code], [0, 0]);
    assert!(
        folder.read("m.hyb").ends_with("\n  guide -precision\n  precision 10%\n  expect 0.5 +- 20%\n"),
        "{}",
        folder.read("m.hyb")
    );
}
