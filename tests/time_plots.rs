//! The pictures of trajectories, judged against closed forms.

use crate::drawing::{BLUE, Drawing, VERMILION, height_at};
use crate::support::{Folder, WITH_SOLVER, assert_near, read};

/// It fires every ln 2.
const NEURON: &str = "step 1 var v flow { v' = 2 - v  urgent when v >= 1 { v := 0 } } init { v = 0 }";
const DECAY: &str = "step 1 param k = 1 var x, y flow { x' = -k * x  y' = 1 } init { x = 4, y = 0 } scenario slow { k = 0.25 }";

fn peaks(curve: &[[f64; 2]]) -> Vec<[f64; 2]> {
    curve
        .windows(3)
        .filter(|three| three[0][1] < three[1][1] && three[1][1] >= three[2][1])
        .map(|three| three[1])
        .collect()
}

#[test]
fn every_spike_is_drawn_whole_at_its_instant_whatever_the_step() {
    for (until, step) in [(10.0, 0.01), (10.0, 2.5), (200.0, 50.0), (200.0, 0.003)] {
        let drawing = Drawing::of(NEURON, &format!("simulate m.hyb --until {until} --step {step}"));
        let curve = &drawing.curves(BLUE)[0];
        let drops = Vec::from_iter(curve.windows(2).filter(|pair| pair[1][1] < pair[0][1]));
        assert_eq!(drops.len(), (until / 2f64.ln()) as usize);
        for (number, drop) in (1..).zip(drops) {
            assert_eq!(drop[0][0], drop[1][0]);
            assert_near(drop[0][0], f64::from(number) * 2f64.ln(), until / 3000.0);
            assert_near(drop[0][1], 1.0, 0.002);
            assert_near(drop[1][1], 0.0, 0.002);
        }
    }
}

#[test]
fn spikes_that_share_a_pixel_keep_their_height() {
    let drawing = Drawing::of(NEURON, "simulate m.hyb --until 3000 --step 100");
    let peaks = peaks(&drawing.curves(BLUE)[0]);
    assert!(peaks.len() > 300 && peaks.iter().all(|[_, height]| (height - 1.0).abs() < 0.002));
}

#[test]
fn a_ball_bounces_between_two_rows() {
    let command = "simulate m.hyb --until 3 --step 3 --set restitution=0.75 --set height=2 --columns height";
    let drawing = Drawing::of(&read("examples/bouncing-ball.hyb"), command);
    let peaks = peaks(&drawing.curves(BLUE)[0]);
    assert_eq!(peaks.len(), 3);
    (1..).zip(peaks).for_each(|(bounce, peak)| assert_near(peak[1], 2.0 * 0.75f64.powi(2 * bounce), 0.004));
    // `--columns` keeps the modes.
    drawing.assert_says(&["mode", "flying"]);
}

#[test]
fn the_picture_is_of_the_trajectory_in_the_rows_and_leaves_them_alone() {
    let births = "step 0.5 var n flow { rate 2 { n := n + 1 }  rate 0.2 * n { n := n - 1 } } init { n = 0 }";
    let switch = "step 0.5 var n mode up { n' = 1 when n > 1 goto down } mode down { n' = -1 when n < 0 goto up } init up { n = 0 }";
    for model in [births.to_owned(), format!("{births}{WITH_SOLVER}"), switch.to_owned()] {
        let folder = Folder::with(model);
        let command = "simulate m.hyb --until 10 --sample 3 --columns n";
        let ran = folder.run(&format!("{command} --plot p.svg"));
        assert_eq!(ran.screen(), folder.run(command).screen());
        let curve = &Drawing::read(&folder.read("p.svg")).curves(BLUE)[0];
        for (time, value) in ran.column("time").into_iter().zip(ran.column("n")).take(20).skip(1) {
            assert_near(height_at(curve, time), value, 0.02);
        }
    }
}

#[test]
fn a_lone_mode_has_no_band() {
    let drawing =
        Drawing::of("step 1 var x mode only { x' = 1 } init only { x = 0 }", "simulate m.hyb --until 2");
    assert!(drawing.says("x") && !drawing.says("only") && drawing.rectangles.len() == 1);
}

#[test]
fn columns_share_an_axis() {
    let drawing = Drawing::of(DECAY, "simulate m.hyb --until 3 --overlay");
    assert_near(height_at(&drawing.curves(BLUE)[0], 1.5), 4.0 * (-1.5f64).exp(), 0.01);
    assert_near(height_at(&drawing.curves(VERMILION)[0], 1.5), 1.5, 0.01);
    drawing.assert_says(&["x", "y", "x, y"]);
}

#[test]
fn scenarios_share_an_axis_and_the_rows_are_those_of_the_first() {
    let folder = Folder::with(DECAY);
    let ran = folder.run("simulate m.hyb --until 3 --columns x --compare slow,default --plot p.svg");
    assert_eq!(ran.out, folder.run("simulate m.hyb --until 3 --columns x").out);
    let drawing = Drawing::read(&folder.read("p.svg"));
    for (colour, rate) in [(BLUE, 1.0), (VERMILION, 0.25f64)] {
        assert_near(height_at(&drawing.curves(colour)[0], 2.0), 4.0 * (-2.0 * rate).exp(), 0.01);
    }
    drawing.assert_says(&["default", "slow"]);
}

#[test]
fn scenarios_may_differ_in_shape() {
    let model = "step 1 param N = 1 for i in 1..N { var u[i] flow { u[i]' = i } init { u[i] = 0 } } scenario two { N = 2 }";
    let drawing = Drawing::of(model, "simulate m.hyb --until 1 --compare two --overlay");
    drawing.assert_says(&["u[1] in default", "u[1] in two", "u[2] in two"]);
}

#[test]
fn traces_are_the_first_samples_alone_or_over_bands() {
    let folder = Folder::with("step 1 var x flow { x' = 1 } init { x in (0, 5) }");
    let starts = folder.run("simulate m.hyb --until 0 --samples 3").column("x");
    for (flags, colour, bands) in [("", BLUE, 0), ("--samples 400", "#222222", 3)] {
        folder.run(&format!("simulate m.hyb --until 2 --traces 3 {flags} --plot p.svg"));
        let drawing = Drawing::read(&folder.read("p.svg"));
        assert_eq!((drawing.curves(colour).len(), drawing.areas.len()), (3, bands));
        for (curve, start) in drawing.curves(colour).iter().zip(&starts) {
            assert_near(height_at(curve, 1.0), start + 1.0, 0.01);
        }
    }
    assert_near(height_at(&Drawing::read(&folder.read("p.svg")).curves(BLUE)[0], 1.0), 3.5, 0.4);
}

#[test]
fn a_phase_plane_follows_the_orbit_and_dashes_its_jump() {
    let model =
        "step 5 var x, y flow { x' = y  y' = -x  at 7 { x := 2 * x, y := 2 * y } } init { x = 1, y = 0 }";
    let drawing = Drawing::of(model, "simulate m.hyb --until 15 --phase 'x, y'");
    let [orbit, jump] = [false, true].map(|dashed| {
        drawing.lines.iter().find(|line| line.colour == BLUE && line.is_dashed == dashed).unwrap()
    });
    assert!(orbit.strokes.len() == 2 && orbit.strokes.iter().all(|stroke| stroke.len() > 40));
    for (stroke, radius) in orbit.strokes.iter().zip([1.0, 2.0]) {
        stroke
            .iter()
            .map(|pixels| drawing.point(*pixels))
            .for_each(|[x, y]| assert_near(x.hypot(y), radius, 0.003));
    }
    for (end, radius) in jump.strokes.concat().into_iter().zip([1.0, 2.0]) {
        assert_near(drawing.point(end)[0], radius * 7f64.cos(), 0.003);
    }
    drawing.assert_says(&["jump", "start"]);
}

#[test]
fn a_blow_up_does_not_flatten_what_came_before() {
    let folder = Folder::with(
        "step 0.1 param k = 0 var x flow { x' = k * x^2 } init { x = 1 } scenario wild { k = 1 }",
    );
    let ran = folder.run("simulate m.hyb --until 2 --compare wild --plot p.svg");
    assert!(ran.code == 3 && ran.err.contains("error (solver) in wild"), "{}", ran.screen());
    let drawing = Drawing::read(&folder.read("p.svg"));
    assert!(drawing.ticks(1).iter().all(|[_, value]| *value < 1e9));
    drawing.assert_says(&["In wild, the trajectory failed, and what came before is drawn."]);
}

#[test]
fn awkward_values_and_names_are_drawn() {
    let columns = "--columns '3, 1e200 * y, 1e-200 * y, sqrt(-1 - y), 1 / (y - 1), x < y'";
    for flags in ["--until 0", "--until 2 --samples 2", "--until 2 --overlay", "--until 2"] {
        assert!(Drawing::of(DECAY, &format!("simulate m.hyb {columns} {flags}")).says("x < y"));
    }
    Drawing::of(DECAY, &format!("simulate m.hyb {columns} --until 2")).assert_says(&[
        "2e200",
        "2e-200",
        "no finite value",
    ]);
}

#[test]
fn a_mistake_in_the_flags_has_a_hint_and_writes_nothing() {
    let folder = Folder::with(DECAY).and("p.svg", "old");
    for (flags, hint) in [
        ("--overlay", "add `--plot OUT.svg`"),
        ("--plot p.svg --phase x", "`x,y`"),
        ("--plot p.svg --phase x,z", "the columns are `x` and `y`"),
        ("--plot p.svg --phase x,y --overlay", "leave out"),
        ("--plot p.svg --compare slwo", "did you mean `slow`"),
        ("--plot p.svg --traces 1000", "from 1 to 200"),
    ] {
        let ran = folder.run(&format!("simulate m.hyb --until 1 {flags}"));
        assert!(ran.code == 2 && ran.out.is_empty() && ran.err.contains(hint), "{}", ran.screen());
    }
    assert_eq!(folder.read("p.svg"), "old");
}

#[test]
fn a_report_explains_its_dashes_and_draws_no_failure_at_the_start() {
    let folder = Folder::with(
        "step 0.1 param k = 1 var x flow { x' = sqrt(k) } init { x = 0 } property low: G<=2 (x < 1.05)",
    );
    folder.run("run m.hyb --report r.html");
    let html = folder.read("r.html");
    let drawing = Drawing::read(&html[html.find("<svg").unwrap()..html.find("</svg>").unwrap() + 6]);
    drawing.assert_says(&["threshold in the formula", "time that decides the verdict"]);
    let dashed = Vec::from_iter(
        drawing.lines.iter().filter(|line| line.is_dashed).map(|line| drawing.point(line.strokes[0][0])),
    );
    assert_eq!(dashed.len(), 2);
    assert_near(dashed[0][1], 1.05, 0.003);
    assert_near(dashed[1][0], 1.1, 0.003);
    assert!(html.contains("<td class=\"short\">by sample 0</td>"));
    folder.run("run m.hyb --set k=-1 --report r.html");
    assert!(folder.read("r.html").contains("failed at time 0") && !folder.read("r.html").contains("<svg"));
}
