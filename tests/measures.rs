//! Measures and distributions.

use crate::support::*;
use insta::assert_snapshot;
use proptest::prelude::*;

const STEPS: [f64; 3] = [0.5, 0.1, 0.004];

/// With the solver and without, with jumps and drawn switches, and with events between the observations.
const MODELS: [&str; 4] = [
    "var x, y  flow { x' = y, y' = -3 * x + sin(time) }  init { x, y in (-1, 1) }",
    "var x, y  flow { x' = 1, y' = -0.5  rate 1.5 { x := x - 1, y ~ normal(0, 1) } }  init { x, y = 0 }",
    "var x, y  flow { y' = x - y }  init up { x, y in (-1, 0) }
     mode up { x' = 2 - x  when x > 0.5 goto down }  mode down { x' = -2 - x  when x < -0.5 goto up }",
    "var x, y  flow { x' = -x, y' = x * x - 0.4  every 0.75 { x := x + uniform(-1, 2) } }  init { x, y = 0 }",
];
const NUMBERS: [&str; 3] = ["x", "2 * x - y + time", "abs(x) * y"];
const CONDITIONS: [&str; 3] = ["x > 0.21", "x > y + 0.013 and time > 1.01", "abs(y) < 0.33"];

/// Each measure by its definition, from the rows of its window.
fn naive(word: &str, times: &[f64], values: &[f64]) -> f64 {
    let pairs = || {
        (1..times.len()).map(|row| (times[row], times[row] - times[row - 1], values[row - 1], values[row]))
    };
    let integral = pairs().map(|(_, width, before, now)| width * (before + now) / 2.0).sum::<f64>();
    let turns: Vec<_> = pairs().filter(|(.., before, now)| now > before).map(|(time, ..)| time).collect();
    match word {
        "max" => values.iter().copied().fold(f64::MIN, f64::max),
        "min" => values.iter().copied().fold(f64::MAX, f64::min),
        "integral" | "duration" => integral,
        "mean" if times.len() == 1 => values[0],
        "mean" => integral / (times[times.len() - 1] - times[0]),
        "first" => values.iter().position(|value| *value == 1.0).map_or(f64::INFINITY, |row| times[row]),
        "count" => turns.len() as f64,
        _ if turns.len() < 2 => f64::INFINITY,
        _ => turns.windows(2).map(|pair| pair[1] - pair[0]).sum::<f64>() / (turns.len() - 1) as f64,
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_naive_evaluator_agrees(
        (model, step, subject) in (0..MODELS.len(), 0..STEPS.len(), 0..NUMBERS.len()),
        (from, length, seed) in (0..5u32, 0..12u32, any::<u32>()),
    ) {
        let folder = Folder::with(format!("step {}\n{}", STEPS[step], MODELS[model]));
        let (from, to) = (f64::from(from) / 2.0, f64::from(from) / 2.0 + f64::from(length));
        let flags = format!("m.hyb --seed {seed} --atol 1e-9 --no-second-opinion");
        let operands = [NUMBERS[subject], CONDITIONS[subject]];
        let trace = folder.run(&format!("simulate {flags} --until {to} --columns '{}'", operands.join(",")));
        let first_row = trace.column("time").iter().position(|time| *time >= from).unwrap();
        let rows = |column: &str| trace.column(column)[first_row..].to_vec();
        let words = ["max", "min", "integral", "mean", "duration", "first", "count", "period"];
        let mut cases = Vec::from_iter(words.iter().enumerate().map(|(index, word)| {
            let operand = operands[index / 4];
            (format!("{word}[{from}, {to}] ({operand})"), naive(word, &rows("time"), &rows(operand)))
        }));
        let all = Vec::from_iter(cases.iter().map(|(measure, _)| format!("min({measure}, 99)"))).join(" + ");
        cases.push((all, cases.iter().map(|(_, value)| value.min(99.0)).sum()));
        let formulas: String = cases.iter().map(|(measure, _)| format!(" --formula 'D=? [ {measure} ]'")).collect();
        let results = folder.run(&format!("run {flags} --samples 1 --format json{formulas}")).results();
        for ((measure, expected), result) in cases.iter().zip(results) {
            let found = result["estimate"].as_f64().unwrap_or(f64::INFINITY);
            prop_assert_eq!(&result["verdict"], "estimated");
            prop_assert!(found == *expected || (found - expected).abs() < 1e-9, "{}: {} for {}", measure, found, expected);
        }
    }
}

#[test]
fn an_event_is_measured_at_its_exact_times() {
    assert_in_both_engines(
        "step 2
         flow { every 0.3 from 0 { emit tick }  on tick when time > 1 { emit echo }  at 1.5 { emit echo }  rate 2 { emit click } }
         property ticks: count<=3 (tick) == 11 and count[0.3, 0.7] (tick) == 2 and count[1.5, 1.5] (echo) == 2
         property start: first<=9 (tick) == 0 and first[0.1, 9] (tick) == 0.3 and first<=1.1 (echo) > 1e300
         property spacing: E=? [ period<=7.1 (tick) ] expect 0.3 +- 1e-12
         property clicks: E=? [ count[1, 4.5] (click) ] expect 7 +- 0.07
         property wait: D=? [ first<=1 (click) ] expect 0.346574 +- 0.013
         property observed: first<=9 (echo and true or false) == 1.2 and first<=8 (echo and time >= 0) == 2",
    );
}

#[test]
fn measures_combine_with_formulas_and_parameters() {
    assert_in_both_engines(
        "step 0.01  param k ~ uniform(0, 1), T = 2  var x  flow { x' = k }  init { x = 0 }
         property own: max<=T (x) - min[1, T] (x) < 1.0001 * k and (x at 1) > 0.9999 * k
         property both: P=? [ F<=1 (x > 0.2) and mean<=T (x) < 0.9 and not G<=1 (x < 0.5) ] expect 0.4 +- 0.01
         property chosen: P=? [ if G<=1 (x < 0.5) then first<=1 (x > 0.4) < 9 else F<=1 (x > 0.9) ] expect 0.2 +- 0.01
         property never: P=? [ first<=1 (x > 0.25) > 1 ] expect 0.25 +- 0.01
         property capped: E=? [ min(first<=1 (x > 2), 7) + 1 / period<=1 (x > 2) ] expect 7 +- 0
         property looped: E=? [ sum(i in 1..3: (x at i)) / k ] expect 6 +- 1e-9
         property passed: P>=0.4 [ integral<=2 (x) > 1 ] expect true",
    );
}

#[test]
fn times_that_differ_by_rounding_are_equal() {
    assert_in_both_engines(
        "step 0.1  flow { every 0.1 { emit tick } }
         for i in 2..30 {
           property spacing[i]: period<=(i / 10) (tick) == 0.1 and not period<=(i / 10) (tick) < 0.1
           property deadline[i]: first<=9 (time >= 0.3 + i / 10) - first<=9 (time >= i / 10) <= 0.3
           property spells[i]: floor(duration<=(i / 10) (true) / 0.1) == i and duration<=(i / 10) (true) < i / 10 + 1e-9
         }",
    );
}

#[test]
fn a_time_that_the_step_decides_is_warned_of() {
    let folder = Folder::with("step 0.1  var x, v  flow { x' = 6 * v, v' = -6 * x }  init { x = 0, v = 1 }");
    let is_warned = |measure| {
        folder.run(&format!("run m.hyb --formula 'D=? [ {measure} ]'")).err.contains("depends on the step")
    };
    assert!(is_warned("first<=10 (x > 0.995)") && is_warned("period<=2 (x > 0.995)"));
    assert!(!is_warned("first[5, 10] (x > 0.5)") && !is_warned("first<=10 (x > 2)"));
}

#[test]
fn a_distribution_that_may_be_infinite_is_audited() {
    let folder = Folder::with("step 0.5  param k ~ uniform(0, 1)  var x  flow { x' = k }  init { x = 0 }");
    let ran = folder.run("audit m.hyb --formula 'D=? [ first<=2 (x > 0.3) ]' --samples 2000 --format json");
    let found = ran.json();
    let significant =
        Vec::from_iter(found["comparisons"].as_array().unwrap().iter().map(|own| own["significant"] == true));
    assert_eq!((ran.code, significant), (0, vec![false, true, false]));
}

#[test]
fn a_failure_after_the_verdict_is_none() {
    assert_as_expected(
        "step 0.1  var x  flow { x' = x^2 }  init { x = 1 }
         property early: first<=5 (x > 3) < 1 or max<=5 (x) < 0
         property when_: E=? [ first<=5 (x > 3) ] expect 0.7 +- 0",
    );
}

#[test]
fn the_words_are_still_names() {
    let model = "step 1  param T = 2, period = 3  var count, mean  init { count, mean = 1 }
        flow { count' = if count <= twice(period) then 1 else 0 }
        property called: G<=9 (count <= twice(4) and mean <= abs (-1) and mean <= max(1, 2))
        property measured: 1.99 < mean<=T (count) < 2.01 and count<=period (count > 2) == 1
        property to_the_end: E=? [ max<=2 (count) - count ] expect 0 +- 0
        property so_is_this: D=? [ count at 3 - 1 ] expect 3 +- 1e-9
        property with_call: E=? [ max<=2 (count) * (if mean <= twice(1) then -1 else 0) ] expect -1 +- 0
        property combined: E=? [ max<=2 (count) - min<=2 (count) ] expect 2 +- 1e-9
        fn twice(x) = 2 * x";
    assert_as_expected(model);
    let folder = Folder::with(model);
    folder.run("fmt m.hyb");
    let formatted = folder.read("m.hyb");
    assert!(
        formatted.contains("count <= twice(4)") && formatted.contains("mean<=T (count) < 2.01"),
        "{formatted}"
    );
    assert_as_expected(&formatted);
}

/// The quantiles of an exponential wait are known, and each interval may miss once in 20 times.
#[test]
fn the_intervals_of_quantiles_cover_as_stated() {
    let folder =
        Folder::with("step 1  flow { rate 1 { emit click } }  property wait: D=? [ first<=99 (click) ]");
    let mut misses = std::collections::BTreeMap::<_, u32>::new();
    for seed in 0..200 {
        let ran = folder.run(&format!("run m.hyb --samples 1000 --alpha 0.05 --seed {seed} --format json"));
        for (level, quantile) in ran.results()[0]["quantiles"].as_object().unwrap() {
            let exact = -(-level.parse::<f64>().unwrap()).ln_1p();
            let [low, high] = [0, 1].map(|end| quantile["interval"][end].as_f64().unwrap());
            *misses.entry(level.clone()).or_default() += u32::from(!(low..=high).contains(&exact));
        }
    }
    // More than 20 misses has a chance of 0.1%. Intervals that never miss would be too wide.
    assert!(misses.len() == 7 && misses.values().all(|count| *count <= 20), "{misses:?}");
    assert!(misses.values().sum::<u32>() >= 25, "{misses:?}");
}

#[test]
fn an_extreme_replays() {
    let result =
        &hybc("run tests/cases/measures/decay.hyb --formula 'D=? [ x at 1 ]' --seed 3 --format json")
            .results()[0];
    for end in ["least", "greatest"] {
        let extreme = &result["extremes"][end];
        let replayed = hybc(extreme["replay"].as_str().unwrap().strip_prefix("hybc ").unwrap());
        assert_eq!(replayed.column("x").last().copied(), extreme["value"].as_f64());
    }
}

#[test]
fn answers_and_mistakes_are_explained() {
    let folder = Folder::with("step 0.1  param k ~ uniform(0, 1)  var x  flow { x' = k }  init { x = 0 }");
    let screens = [
        "D=? [ first<=1 (x > 0.3) ]",
        "E=? [ first<=1 (x > 0.3) ]",
        "max<=1 (x) - min<=1 (x) < k / 2 and G<=1 (x < 9)",
        "D=? [ first<=1 (x > 2) - first<=1 (x > 3) ]",
        "E=? [ count<=1 (sin(60 * time) > 0.5) ]",
        "E=? [ x ]",
        "P=? [ x at 1 > 2 ]",
        "max<=1 (x) > x",
        "G<=1 (x < mean<=1 (x))",
        "E=? [ mean<=1 (x - mean<=1 (x)) ]",
        "E=? [ first<=1 (x) ]",
        "E=? [ mean[0.01, 0.02] (x) ]",
    ];
    let screen = |formula| folder.run(&format!("run m.hyb --samples 1000 --formula '{formula}'")).screen();
    let outside = Folder::with("step 1  let peak = max<=1 (time)").run("lint m.hyb").screen();
    assert_snapshot!(screens.map(screen).join("\n") + "\n" + &outside);
}
