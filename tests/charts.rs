//! The pictures of sweeps and of estimates, judged against closed forms and the printed results.

use crate::drawing::{BLUE, Drawing, height_at};
use crate::support::{Folder, assert_near};

const INK: &str = "#222222";
const BARS: &str = "#56b4e9";
const DISC: &str =
    "step 1 param a = 0, b = 0 var x flow { x' = 0 } init { x = 2 } property inside: G<=1 (a^2 + b^2 < x)";
/// `n` counts the events of a Poisson process of rate 1.
const ARRIVALS: &str =
    "step 0.05 param k ~ uniform(0, 4) var n flow { rate 1 { n := n + 1 } } init { n = 0 }";

/// The middle and the height of each.
fn bars(drawing: &Drawing) -> Vec<[f64; 2]> {
    let bars = drawing.rectangles.iter().filter(|(colour, _)| colour == BARS);
    bars.map(|(_, [left, right, top, _])| drawing.point([left.midpoint(*right), *top])).collect()
}

#[test]
fn a_sweep_marks_and_names_its_boundary() {
    let drawing = Drawing::of(DISC, "sweep m.hyb --vary a=0:2.3:8 --boundary");
    let mark = drawing.lines.iter().find(|line| line.is_dashed).unwrap();
    assert_near(drawing.value(0, mark.strokes[0][0][0]), 2f64.sqrt(), 0.002);
    drawing.assert_says(&["a ≈ 1.414", "boundary", "inside in default", "G<=1 (a^2 + b^2 < x)"]);
    Drawing::of(DISC, "sweep m.hyb --vary a=0:3:4 --set b=0.1")
        .assert_says(&["1 < a < 2", "inside in default, b=0.1"]);
}

#[test]
fn a_map_has_round_ticks_and_a_boundary_in_its_place() {
    for (flag, tolerance) in [("--boundary", 0.003), ("", 0.16)] {
        let drawing =
            Drawing::of(DISC, &format!("sweep m.hyb --vary a=0.03:1.21:8 --vary b=0.07:1.93:12 {flag}"));
        for [_, value] in [drawing.ticks(0), drawing.ticks(1)].concat() {
            assert_near(10.0 * value, (10.0 * value).round(), 1e-9);
        }
        // Beyond the outermost points, the boundary only goes on level.
        let mut boundary = drawing.curves(INK).concat();
        boundary.retain(|[a, _]| (0.02..1.22).contains(a));
        assert!(boundary.len() >= 14 && drawing.says("boundary"));
        boundary.into_iter().for_each(|[a, b]| assert_near(a.hypot(b), 2f64.sqrt(), tolerance));
    }
}

#[test]
fn a_sweep_says_what_it_estimates() {
    let drawing = Drawing::of(DISC, "sweep m.hyb --formula 'E=? [ a * x at 1 ]' --vary a=1:4:4 --samples 10");
    drawing.assert_says(&["mean of a * x at 1", "99% interval"]);
    assert_near(height_at(&drawing.curves(BLUE)[0], 2.5), 5.0, 0.01);
}

#[test]
fn a_count_has_a_bar_for_each_whole_number() {
    let bars = bars(&Drawing::of(ARRIVALS, "run m.hyb --formula 'D=? [ n at 2 ]'"));
    let mut chance = (-2f64).exp();
    for (count, [middle, share]) in (0..).map(f64::from).zip(&bars[..7]) {
        assert_near(*middle, count, 0.02);
        assert_near(*share, chance, 0.015);
        chance *= 2.0 / (count + 1.0);
    }
}

#[test]
fn what_is_infinite_is_told_and_missing_from_both_charts() {
    let folder = Folder::with(ARRIVALS);
    let ran = folder
        .run("run m.hyb --formula 'D=? [ first<=1 (n > 0) ]' --samples 1000 --plot p.svg --format json");
    let infinite = ran.results()[0]["infinite"].as_f64().unwrap();
    assert_near(infinite, (-1f64).exp(), 0.05);
    let drawing = Drawing::read(&folder.read("p.svg"));
    drawing.assert_says(&[&format!(
        "1,000 samples, in bins of 0.05. {}% are infinite.",
        (1000.0 * infinite).round() / 10.0
    )]);
    assert_near(bars(&drawing).iter().map(|[_, share]| share).sum(), 1.0 - infinite, 0.002);
    // The cumulative curve rises from 0 on an axis that is 260 pixels high.
    let curve = &drawing.lines.iter().find(|line| line.colour == BLUE).unwrap().strokes[0];
    assert_near((curve[0][1] - curve[curve.len() - 1][1]) / 260.0, 1.0 - infinite, 0.001);
}

#[test]
fn evenly_spread_values_give_even_bars() {
    for measure in ["k at 0", "1e-200 * k at 0", "first<=4 (time > k)", "floor(250 * k) at 0"] {
        let bars =
            bars(&Drawing::of(ARRIVALS, &format!("run m.hyb --formula 'D=? [ {measure} ]' --samples 40000")));
        assert!(bars.len() >= 15, "{measure}");
        bars.iter().for_each(|[_, share]| assert_near(share * bars.len() as f64, 1.0, 0.17));
    }
}

#[test]
fn one_sample_and_no_finite_value_have_a_picture() {
    assert_eq!(bars(&Drawing::of(ARRIVALS, "run m.hyb --formula 'D=? [ k at 0 ]' --samples 1")).len(), 1);
    Drawing::of(ARRIVALS, "run m.hyb --formula 'D=? [ first<=1 (n < 0) ]' --samples 9")
        .assert_says(&["9 samples. 100% are infinite."]);
}

#[test]
fn a_probability_follows_its_bound_and_ends_at_the_estimate() {
    for (formula, lead) in [("F<=3 (n > 0)", 0.0), ("F[0.5, 3] (n > 0)", 0.0), ("F<=3 F<=0.5 (n > 0)", 0.5)] {
        let folder = Folder::with(ARRIVALS);
        let command = format!("run m.hyb --formula 'P=? [ {formula} ]' --format json");
        let results = folder.run(&format!("{command} --plot p.svg")).results();
        assert_eq!(results, folder.run(&command).results());
        let drawing = Drawing::read(&folder.read("p.svg"));
        let curve = &drawing.curves(BLUE)[0];
        for bound in [0.6, 1.2, 2.4f64] {
            assert_near(height_at(curve, bound + 0.005), 1.0 - (-bound - lead).exp(), 0.015);
        }
        assert_near(curve[curve.len() - 1][1], results[0]["estimate"].as_f64().unwrap(), 0.0005);
        let top = drawing.areas[0].1.iter().map(|pixels| drawing.point(*pixels)[1]).fold(0.0, f64::max);
        assert_near(top, results[0]["interval"][1].as_f64().unwrap(), 0.0005);
    }
}

#[test]
fn charts_are_stacked_and_are_in_the_report() {
    let properties =
        "property count: D=? [ n at 1 ] property sure: G<=1 (n >= 0) property soon: P=? [ F<=1 (n > 0) ]";
    let folder = Folder::with(format!("{ARRIVALS} {properties}"));
    assert_eq!(folder.run("run m.hyb --samples 50 --plot p.svg").code, 0);
    Drawing::read(&folder.read("p.svg")).assert_says(&["count in default", "soon in default"]);
    folder.run("batch m.hyb --samples 50 --report r.html");
    assert_eq!(folder.read("r.html").matches("<svg").count(), 2);
}

#[test]
fn what_has_no_chart_is_refused_before_sampling() {
    let folder = Folder::with(ARRIVALS).and("p.svg", "old");
    let ran = folder.run("run m.hyb --formula 'P=? [ G<=1 (n < 2) ]' --samples 1000000000000 --plot p.svg");
    assert!(ran.code == 2 && ran.err.contains("`D=? [ … ]`"), "{}", ran.screen());
    let ran = folder.run("run m.hyb --formula 'D=? [ sqrt(n - 1) at 0 ]' --plot p.svg");
    assert!(ran.code == 3 && ran.err.contains("no picture is written"), "{}", ran.screen());
    assert_eq!(folder.read("p.svg"), "old");
}

#[test]
fn a_ranking_has_bars_as_long_as_the_shares_of_the_variance() {
    // The variances of the three terms are as 9 to 4 to 1.
    let model = "step 1 param a ~ normal(0, 3), b ~ normal(0, 2) var x flow { at 1 { x := normal(0, 1) } } init { x = 0 }";
    let drawing = Drawing::of(model, "rank m.hyb --formula 'E=? [ a + b + x at 2 ]'");
    let bars = drawing.rectangles.iter().filter(|(_, [.., top, bottom])| (bottom - top - 13.0).abs() < 0.01);
    let lengths = Vec::from_iter(bars.map(|(_, [_, right, ..])| drawing.value(0, *right)));
    assert_eq!(lengths.len(), 6);
    for (length, variance) in lengths.into_iter().zip([9.0, 9.0, 4.0, 4.0, 1.0, 1.0]) {
        assert_near(length, variance / 14.0, 0.02);
    }
    drawing.assert_says(&["a", "b", "(switching)", "99% interval"]);
    let folder = Folder::with(model);
    let ran = folder.run("rank m.hyb --formula 'E=? [ x at 0 ]' --samples 64 --plot p.svg");
    assert!(
        ran.code == 3 && ran.err.contains("no picture") && !folder.path("p.svg").exists(),
        "{}",
        ran.screen()
    );
}
