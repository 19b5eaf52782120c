//! The models as Rust closures for diffsol, which switches at the exact crossing and judges no formula.

use crate::Turn;
use diffsol::{
    DiffsolError, NalgebraLU, NalgebraMat, NalgebraVec, OdeBuilder, OdeEquations, OdeSolverMethod,
    OdeSolverStopReason, Vector, VectorCommon,
};
use hybc_bench::{in_repository, load};
use hybc_lower::Overrides;
use hybc_run::BackendKind;
use std::cell::Cell;
use std::time::Instant;

/// What stays the same between two restarts.
#[derive(Clone, Copy, Default)]
struct Segment {
    /// 1 for each threshold that its variable is above.
    above: [f64; 5],
    /// The input is `level + slope * time`.
    level: f64,
    slope: f64,
}

struct Model {
    field: fn(&[f64], f64, &Segment, &mut [f64]),
    start: Vec<f64>,
    thresholds: Vec<(usize, f64)>,
    /// The input's pieces: an end, a level and a slope.
    pieces: Vec<[f64; 3]>,
}

pub fn turn(name: &'static str, until: f64) -> Turn<'static> {
    let smooth =
        |field, start| Model { field, start, thresholds: Vec::new(), pieces: vec![[until, 0.0, 0.0]] };
    let model = match name {
        "cardiac" => Model {
            field: cardiac,
            start: vec![0.0005, 1.0, 1.0, 0.0005],
            thresholds: vec![(0, 0.006), (0, 0.13), (0, 0.3)],
            pieces: vec![[1.0, 1.0, 0.0], [until, 0.0, 0.0]],
        },
        "circadian" => Model {
            field: circadian,
            start: (0..11).map(|index| if index == 4 || index == 10 { 2.0 } else { 0.0005 }).collect(),
            thresholds: vec![(4, 1.4), (4, 1.5), (4, 2.2), (6, 1.1), (10, 1.0)],
            pieces: clock(until),
        },
        "ring" => smooth(ring, (0..50).flat_map(|cell| [f64::from(cell % 10) / 10.0 + 0.005, 0.0]).collect()),
        _ => smooth(van_der_pol, vec![2.0, 0.0]),
    };
    Box::new(move |tolerance, seconds| {
        timed(&model, name == "van_der_pol", tolerance, seconds)
            .inspect_err(|error| println!("{name}, diffsol, at {tolerance:e}: {error}"))
            .ok()
    })
}

fn timed(
    model: &Model,
    is_stiff: bool,
    tolerance: f64,
    seconds: f64,
) -> Result<(f64, Vec<Vec<f64>>), DiffsolError> {
    let segment = Cell::new(Segment::default());
    let gaps = |x: &[f64], _: &[f64], _, gaps: &mut [f64]| {
        gaps[0] = 1.0;
        gaps.iter_mut()
            .zip(&model.thresholds)
            .for_each(|(gap, (variable, level))| *gap = x[*variable] - level);
    };
    // Only Van der Pol's oscillator needs its Jacobian.
    let by_state = |x: &[f64], _: &[f64], _, along: &[f64], change: &mut [f64]| {
        change[0] = along[1];
        change[1] = -(2000.0 * x[0] * x[1] + 1.0) * along[0] + 1000.0 * (1.0 - x[0] * x[0]) * along[1];
    };
    let mut problem = OdeBuilder::<NalgebraMat<f64>>::new()
        .rtol(tolerance)
        .atol([1e-3 * tolerance])
        .rhs_implicit(|x, _, time, rates| (model.field)(x, time, &segment.get(), rates), by_state)
        .init(|_, _, x| x.copy_from_slice(&model.start), model.start.len())
        .root(gaps, model.thresholds.len().max(1))
        .build()?;
    problem.ode_options.max_number_timesteps = usize::MAX;
    let (started, mut count) = (Instant::now(), 0.0);
    loop {
        let mut above = [0.0; 5];
        above
            .iter_mut()
            .zip(&model.thresholds)
            .for_each(|(own, (x, level))| *own = (model.start[*x] > *level).into());
        segment.set(Segment { above, level: model.pieces[0][1], slope: model.pieces[0][2] });
        let state = match is_stiff {
            true => follow(problem.bdf::<NalgebraLU<f64>>()?, model, &segment)?,
            false => follow(problem.tsit45()?, model, &segment)?,
        };
        count += 1.0;
        if started.elapsed().as_secs_f64() >= seconds {
            return Ok((started.elapsed().as_secs_f64() / count, vec![state]));
        }
    }
}

fn follow<'a, E: OdeEquations<T = f64, V = NalgebraVec<f64>> + 'a>(
    mut solver: impl OdeSolverMethod<'a, E>,
    model: &Model,
    segment: &Cell<Segment>,
) -> Result<Vec<f64>, DiffsolError> {
    for [end, level, slope] in model.pieces.iter().copied() {
        segment.set(Segment { level, slope, ..segment.get() });
        while solver.state().t < end * (1.0 - 1e-14) {
            let state = solver.state_mut();
            (model.field)(
                state.y.inner().as_slice(),
                *state.t,
                &segment.get(),
                state.dy.inner_mut().as_mut_slice(),
            );
            solver.set_stop_time(end)?;
            let mut reason = OdeSolverStopReason::InternalTimestep;
            while matches!(reason, OdeSolverStopReason::InternalTimestep) {
                reason = solver.step()?;
            }
            if let OdeSolverStopReason::RootFound(time, root) = reason {
                solver.state_mut_back(time)?;
                let (mut switched, (variable, level)) = (segment.get(), model.thresholds[root]);
                switched.above[root] = 1.0 - switched.above[root];
                // Just past the threshold, or it may be found again.
                solver.state_mut().y.inner_mut().as_mut_slice()[variable] =
                    level * (1.0 + 1e-14 * (switched.above[root] - 0.5));
                segment.set(switched);
            }
        }
    }
    Ok(solver.state().y.inner().as_slice().to_vec())
}

fn cardiac(x: &[f64], _: f64, segment: &Segment, rates: &mut [f64]) {
    let ([u, v, w, s], [opened, closing, firing, ..]) =
        ([x[0], x[1], x[2], x[3]], segment.above.map(|own| own > 0.0));
    let rise = |slope: f64, midpoint: f64| 1.0 / (1.0 + (-2.0 * slope * (u - midpoint)).exp());
    rates[1] = if opened { -v / if firing { 1.4506 } else { 1150.0 } } else { (1.0 - v) / 60.0 };
    rates[3] = (rise(2.0994, 0.9087) - s) / if closing { 16.0 } else { 2.7342 };
    if closing {
        let fast = if firing { v * (u - 0.3) * (1.55 - u) / 0.11 } else { 0.0 };
        rates[0] = segment.level + fast + w * s / 1.8875 - 1.0 / (30.0181 - 29.0224 * rise(2.0458, 0.65));
        rates[2] = -w / 200.0;
    } else {
        rates[0] = segment.level - u / if opened { 6.0 } else { 400.0 };
        rates[2] = (if opened { 0.94 } else { 1.0 - u / 0.07 } - w) / (60.0 - 45.0 * rise(65.0, 0.03));
    }
}

/// The variables are in the order of the example's.
fn circadian(x: &[f64], time: f64, segment: &Segment, rates: &mut [f64]) {
    let [low, high, peak, repressed, active] = segment.above;
    let (per_cry, clock_bmal) = (0.1 * x[1] * x[3], 0.1 * x[7] * x[9]);
    rates.copy_from_slice(&[
        active * (1.0 - high) + 0.05 - 0.2 * x[0],
        0.2 * x[0] - x[1] * (1.0 / 7.0) - per_cry,
        active * (1.0 - high) + 0.05 - 0.2 * x[2],
        0.2 * x[2] - 0.1 * x[3] - per_cry,
        per_cry - x[4] * (1.0 / 15.0),
        active * (1.0 - low) + 0.05 - 0.2 * x[5],
        0.1 * (x[5] - x[6]),
        0.2 * (segment.level + segment.slope * time) - x[7] * (1.0 / 7.0) - clock_bmal,
        peak * (1.0 - repressed) + 0.05 - 0.2 * x[8],
        0.2 * x[8] - 0.1 * x[9] - clock_bmal,
        clock_bmal - x[10] * (1.0 / 15.0),
    ]);
}

fn clock(until: f64) -> Vec<[f64; 3]> {
    let text =
        std::fs::read_to_string(in_repository("examples/circadian.hyb")).expect("it is in the repository");
    let setup =
        load(&text, "Bmal", until, BackendKind::Interpreter).and_then(|own| own.setup(&Overrides::default()));
    let table = setup.expect("the example is valid").signals.remove(0);
    let pieces = (0..).map(|number| table.piece(number)).take_while(|piece| piece.start < until);
    pieces.map(|own| [own.end.min(until), own.level - own.slope * own.start, own.slope]).collect()
}

fn van_der_pol(x: &[f64], _: f64, _: &Segment, rates: &mut [f64]) {
    rates.copy_from_slice(&[x[1], 1000.0 * (1.0 - x[0] * x[0]) * x[1] - x[0]]);
}

fn ring(x: &[f64], _: f64, _: &Segment, rates: &mut [f64]) {
    for cell in (0..100).step_by(2) {
        let (u, w, neighbours) = (x[cell], x[cell + 1], x[(cell + 98) % 100] + x[(cell + 2) % 100]);
        rates[cell] = u - u * u * u / 3.0 - w + 0.5 + 0.1 * (neighbours - 2.0 * u);
        rates[cell + 1] = 0.08 * (u + 0.7 - 0.8 * w);
    }
}
