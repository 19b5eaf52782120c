//! Accuracy against closed forms and other solvers, and counts of steps, which catch a slowdown with no clock.

use crate::support::*;
use hybc_run::{BackendKind, Extras, Loaded, Options, Progress, Sampling, Simulation};
use hybc_sim::Effort;
use std::ops::ControlFlow;

/// The time and the variables at each output time of sample 0, and the work that they took.
fn solve(text: &str, scenario: &str, until: f64, every: f64) -> (Vec<(f64, Vec<f64>)>, Effort) {
    let loaded = Loaded::from_text(text, &Extras::default(), BackendKind::Jit).unwrap();
    let overrides = Options::from(Sampling { scenario: Some(scenario.to_owned()), ..Sampling::default() })
        .overrides(&loaded.model)
        .unwrap();
    let mut rows = Vec::new();
    let effort = Simulation::new(&loaded, &overrides, None, 0, until, Some(every)).unwrap().run(
        0,
        &Progress::default(),
        |time, row| {
            rows.push((time, row[loaded.model.automata.len()..].to_vec()));
            ControlFlow::Continue(())
        },
    );
    (rows, effort.unwrap())
}

fn worst_error(rows: &[(f64, Vec<f64>)], exact: impl Fn(f64) -> f64) -> f64 {
    rows.iter().map(|(time, values)| (values[0] - exact(*time)).abs()).fold(0.0, f64::max)
}

#[test]
fn the_explicit_solver_has_order_five_between_its_steps_too() {
    let steps = [1e-6, 1e-11].map(|tolerance| {
        let model = format!(
            "step 1 tolerance {tolerance}, {tolerance} var x flow {{ x' = x * cos(time) }} init {{ x = 1 }}"
        );
        let (rows, effort) = solve(&model, "default", 20.0, 0.01);
        assert!(worst_error(&rows, |time| time.sin().exp()) < 100.0 * tolerance && effort.stiff_steps == 0);
        effort.steps as f64
    });
    assert!(steps[1] / steps[0] < 11.0, "{steps:?}");
}

/// The steps' ends are right at any length here, so only a check of the dense output keeps it right.
#[test]
fn the_stiff_solver_is_accurate_between_its_steps() {
    for (rate, tolerance) in [(1e4, 1e-6), (1e9, 1e-6), (1e6, 1e-9)] {
        let model = format!(
            "step 1 tolerance {tolerance}, {tolerance} var x, y, v
            flow {{ x' = -{rate} * (x - y * cos(time)) + v * cos(time) - y * sin(time)  y' = v  v' = -y }} init {{ x = 0, y = 0, v = 1 }}"
        );
        let (rows, effort) = solve(&model, "default", 10.0, 0.01);
        assert!(
            worst_error(&rows, |time| time.sin() * time.cos()) < 20.0 * tolerance && effort.steps < 4000,
            "{rate}: {effort:?}"
        );
    }
}

/// A method of order four would take 18 times the steps. One of order five takes 10, and a little more for a stiff variable.
#[test]
fn the_stiff_solver_is_of_more_than_fourth_order() {
    let steps = [1e-6, 1e-11].map(|tolerance| {
        let model = format!(
            "step 1 tolerance {tolerance}, {tolerance} var fast, x
            flow {{ x' = x * cos(time)  fast' = 1e7 * (x^2 - fast) + 2 * x^2 * cos(time) }} init {{ x, fast = 1 }}"
        );
        let (rows, effort) = solve(&model, "default", 20.0, 0.01);
        assert!(worst_error(&rows, |time| (2.0 * time.sin()).exp()) < 200.0 * tolerance, "{tolerance}");
        effort.stiff_steps as f64
    });
    assert!(steps[0] > 0.0 && steps[1] / steps[0] < 15.0, "{steps:?}");
}

/// The rates round badly, but what is so stiff forgets that at once.
#[test]
fn rounding_excuses_no_error_in_a_stiff_variable() {
    for (rate, tolerance) in [(1e8, 1e-9), (1e9, 1e-10), (1e11, 1e-4), (1e13, 1e-4), (1e15, 1e-8)] {
        let model = format!(
            "step 0.01 tolerance {tolerance} var x flow {{ x' = -{rate} * (x^3 - (2 + sin(time))^3) + cos(time) }} init {{ x = 2 }}"
        );
        let error = worst_error(&solve(&model, "default", 20.0, 0.01).0, |time| 2.0 + time.sin());
        assert!(error < 30.0 * tolerance, "{rate}: {error}");
    }
}

#[test]
fn an_equilibrium_that_turns_unstable_is_left() {
    // The limit cycle has a radius of about √(time − 1).
    for rate in [3e3, 1e4, 1e5] {
        let model = format!(
            "step 0.1 var x, y let gain = time - 1 - x^2 - y^2 init {{ x, y = 0 }}
            flow {{ x' = {rate} * (gain * x - y) + 1e-9  y' = {rate} * (gain * y + x) }}"
        );
        let (rows, _) = solve(&model, "default", 2.0, 2.0);
        assert_near(rows[1].1[0].hypot(rows[1].1[1]), 1.0, 1e-3);
    }
    assert_as_expected(
        "step 0.1 var x, y flow { x' = 1e4 * (1 - (2 + time) * x + x * x * y)  y' = 1e4 * ((1 + time) * x - x * x * y) }
        init { x, y = 1 }  property brusselator: G<=4 (x > 0.5) expect false",
    );
}

#[test]
fn what_is_exactly_at_rest_may_be_unstable() {
    let model = "step 1 var absent, x flow { absent' = 1e7 * absent * (1 - absent)  x' = 1e7 * (cos(time) - x) } init { absent, x = 0 }";
    let (rows, effort) = solve(model, "default", 10.0, 10.0);
    assert!(rows[1].1[0] == 0.0 && effort.steps < 1000, "{effort:?}");
}

/// A decay that may turn into growth is followed all the way down, which a spread must not be taken for.
#[test]
fn a_spread_decay_is_still_known_for_one() {
    let model = |rate| {
        format!(
            "step 1 param k = 2, share = 0.3, l = 1.9 var x flow {{ x' = {rate} * x }} init {{ x = 1 }} scenario s {{ spread 10% }}"
        )
    };
    let resolution = |rate| {
        let loaded = Loaded::from_text(&model(rate), &Extras::default(), BackendKind::Interpreter).unwrap();
        let options = Options::from(Sampling { scenario: Some("s".to_owned()), ..Sampling::default() });
        loaded.setup(&options.overrides(&loaded.model).unwrap()).unwrap().resolutions[0]
    };
    assert!(["-k", "-k * (1 - share)", "-exp(k) / l^share"].map(resolution) == [f64::INFINITY; 3]);
    assert!(["k", "(l - k)", "1 / (l - k)"].map(resolution) == [0.0; 3]);
}

/// The values are SciPy's Radau at tolerance 1e-12.
#[test]
fn van_der_pol_agrees_with_radau() {
    let model =
        "step 1 param mu = 1000 var x, y flow { x' = y  y' = mu * (1 - x^2) * y - x } init { x = 2, y = 0 }";
    let (rows, effort) = solve(model, "default", 3000.0, 1000.0);
    for ((_, values), expected) in rows[1..].iter().zip([-1.86364625, 1.70616773, -1.51060694]) {
        assert_near(values[0], expected, 5e-5);
    }
    assert!(effort.steps < 3000, "{effort:?}");
}

#[test]
fn the_solver_goes_back_when_the_stiffness_ends() {
    let model = "step 0.1 var x, v, fast flow { x' = v  v' = -x  fast' = (x - fast) * (if time < 10 then 1e6 else 1) } init { x = 1, v = 0, fast = 1 }";
    let (rows, effort) = solve(model, "default", 500.0, 1.0);
    assert!(worst_error(&rows, f64::cos) < 1e-3 && (50..400).contains(&effort.stiff_steps), "{effort:?}");
}

#[test]
fn the_case_studies_take_few_steps() {
    for (model, scenario, most) in
        [("cardiac", "epi", 200), ("cardiac", "diseased", 200), ("circadian", "default", 950)]
    {
        let (_, effort) = solve(&read(&format!("examples/{model}.hyb")), scenario, 500.0, 500.0);
        assert!(effort.steps < most, "{model} in {scenario}: {effort:?}");
    }
}

/// A sine wave is an eigenvector of the heat equation on a chain, which is stiff and sparse.
#[test]
fn a_long_stiff_chain_decays_as_it_should() {
    let (cells, angle) = (1000, std::f64::consts::PI / 1001.0);
    let list = |item: &dyn Fn(i32) -> String| (1..=cells).map(item).collect::<Vec<_>>().join(", ");
    let equations = list(&|i| format!("x{i}' = 1e5 * (x{} - 2 * x{i} + x{})", i - 1, i + 1));
    let model = format!(
        "step 1 param x0 = 0, x1001 = 0 var {} flow {{ {equations} }} init {{ {} }}",
        list(&|i| format!("x{i}")),
        list(&|i| format!("x{i} = sin({i} * {angle})"))
    );
    let (rows, effort) = solve(&model, "default", 2.0, 1.0);
    assert_near(
        rows[2].1[499],
        (500.0 * angle).sin() * (-2.0 * 4e5 * (angle / 2.0).sin().powi(2)).exp(),
        1e-5,
    );
    assert!(effort.steps < 200, "{effort:?}");
}

/// The field is rewritten for speed: modes share functions and coefficients, divisions become
/// multiplications, and powers are multiplied out. Columns are not, so they are its judge.
#[test]
fn the_rewritten_field_is_the_field() {
    let rates = [
        "(1 + tanh(3 * (a - 0.2))) / 2 - b / k",
        "k / (1 + exp((a - b) / 2)) + exp(-a) / (2 + b)",
        "(1 - a / k - b) / (3 + exp(b)) - 1 / (1 + a)",
        "a^n / (k^n + a^n) + (-b)^n + b^half + ln(a) * sin(b)",
        "2 - a * k + (b - 1) / 4",
        "-b / 3",
    ];
    let modes: String = rates
        .iter()
        .enumerate()
        .map(|(index, rate)| {
            format!(
                "mode m{index} {{ x' = {rate}  urgent when time >= {} goto m{} }}\n",
                index + 1,
                index + 1
            )
        })
        .collect();
    for n in [0, 3, 7, 9] {
        let folder = Folder::with(format!(
            "step 1 param k = 1.7, n = {n}, half = 0.5 var x, a, b flow {{ a' = 0 b' = 0 }} {modes} mode m6 {{ x' = 0 }} init m0 {{ x = 0, a, b in (0.5, 1.5) }}"
        ));
        let x = folder.run("simulate m.hyb --until 6").column("x");
        for (index, rate) in rates.iter().enumerate() {
            assert_near(
                x[index + 1] - x[index],
                folder
                    .run(&format!("simulate m.hyb --until 0 --columns '{rate}'"))
                    .column(&hybc_report::csv::headings(&[rate.to_string()])[0])[0],
                1e-12,
            );
        }
    }
}
