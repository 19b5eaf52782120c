//! The cautious solver's settings, and the tighter ones that a run can be given.

use hybc_ir::{Model, Setup, Solver};
use hybc_lower::{Overrides, Sources};
use hybc_report::{rounded, tidy};

/// The cautious solver takes at least so many steps to the horizon.
const LEAST_STEPS: f64 = 1000.0;
const TIGHTER_BY: f64 = 100.0;

/// Short steps, a tight relative tolerance with next to no floor, and the arithmetic as written.
pub fn cautious(setup: &Setup, horizon: f64) -> Solver {
    let usual = setup.solver;
    // An odd share, so that its steps do not end where the usual ones do.
    let max_step =
        usual.max_step.map_or(f64::INFINITY, |step| tidy(0.43 * step)).min(short_step(setup, horizon));
    Solver {
        relative_tolerance: tighter(usual.relative_tolerance, TIGHTER_BY),
        absolute_tolerance: usual.absolute_tolerance.map(|_| 0.0),
        max_step: Some(max_step),
        cautious: true,
        ..usual
    }
}

/// From the loosest. A setting that the user has given is left as it is.
pub fn tightenings(
    model: &Model,
    sources: &Sources,
    overrides: &Overrides,
    setup: &Setup,
    horizon: f64,
) -> Vec<Overrides> {
    let written = model.settings.relative_tolerance;
    let is_given = overrides.relative_tolerance.is_some()
        || written.is_some_and(|tolerance| !sources.at(tolerance.place.start).file.generated);
    let has_absolute = overrides.absolute_tolerance.is_some() || model.settings.absolute_tolerance.is_some();
    let level = |factor: f64, step_share: f64| Overrides {
        relative_tolerance: if is_given {
            overrides.relative_tolerance
        } else {
            Some(tighter(setup.solver.relative_tolerance, factor))
        },
        absolute_tolerance: if has_absolute { overrides.absolute_tolerance } else { Some(0.0) },
        max_step: overrides.max_step.or(Some(tidy(step_share * short_step(setup, horizon)))),
        ..overrides.clone()
    };
    let mut levels = vec![overrides.clone(), level(TIGHTER_BY, 1.0), level(TIGHTER_BY * TIGHTER_BY, 0.25)];
    levels.dedup();
    levels.split_off(1)
}

fn tighter(tolerance: f64, factor: f64) -> f64 {
    tidy(tolerance / factor).max(1e-13).min(tolerance)
}

/// To two digits, since it may appear in a replay command.
fn short_step(setup: &Setup, horizon: f64) -> f64 {
    let step = horizon.max(setup.grid.step()) / LEAST_STEPS;
    rounded(step, 2).parse().unwrap_or(step)
}
