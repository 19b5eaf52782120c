//! Pictures of what has been found already, as SVG.

use crate::request::{Request, axes, from_json};
use hybc_report::{Kind, Record, Results, Setting, Settings, Verdict, plot};
use hybc_run::{Detail, Error, Falsifying, Job, Loaded, Output, Progress};
use serde::Deserialize;
use std::collections::BTreeMap;
use std::path::Path;

/// Checks it again, since a result keeps no samples.
pub fn of_result(
    request: &Request,
    loaded: &Loaded,
    has_trajectory: bool,
    progress: &Progress,
) -> Result<String, Error> {
    let mut jobs = Job::for_requests(loaded, &[request.single(loaded)?], &request.options)?;
    let mut results = Results::new(request.seed());
    if request.budget.is_some() {
        hybc_run::falsify(
            &jobs,
            Falsifying { detail: Detail::Charts, ..request.falsifying()? },
            progress,
            &mut results,
        );
    } else {
        if !has_trajectory {
            hybc_run::require_chart(&jobs).map_err(|_| {
                Error::new(
                    "this result has no picture",
                    "a violation of a plain formula, a failure, `D=? [ … ]` and `P=? [ F<=b φ ]` have one",
                )
            })?;
        }
        hybc_run::check(&mut jobs, Detail::Charts, progress, &mut results);
    }
    hybc_run::charts(&results).or_else(|| results.results.pop()?.figure).ok_or_else(|| {
        Error::new("there is nothing to draw", "the check ended too soon: see the result's `reason`")
    })
}

/// A sweep as Python holds it. Its points may have come from a cluster, or from a pickle.
#[derive(Deserialize)]
struct Sweep {
    vary: Vec<(String, Vec<f64>, bool)>,
    points: Vec<Point>,
    over_seeds: Vec<[f64; 2]>,
}

/// The keys of a result that are drawn. Null stands for an infinite number too.
#[derive(Deserialize)]
struct Point {
    property: String,
    formula: String,
    scenario: String,
    set: BTreeMap<String, Setting>,
    kind: Kind,
    verdict: Verdict,
    estimate: Option<f64>,
    interval: Option<[Option<f64>; 2]>,
    settings: PointSettings,
}

#[derive(Deserialize)]
struct PointSettings {
    alpha: f64,
    spread: Vec<String>,
}

impl From<Point> for Record {
    fn from(point: Point) -> Self {
        let Point { property, formula, scenario, set, kind, verdict, estimate, interval, settings } = point;
        Self {
            property,
            formula,
            scenario,
            set,
            kind,
            verdict,
            estimate: estimate.or((verdict == Verdict::Estimated).then_some(f64::INFINITY)),
            interval: interval
                .map(|[low, high]| [low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY)]),
            settings: Settings { alpha: settings.alpha, spread: settings.spread, ..Settings::default() },
            ..Self::default()
        }
    }
}

pub fn of_sweep(text: &str) -> Result<String, Error> {
    let Sweep { vary, points, over_seeds } = from_json(text)?;
    let records = Vec::from_iter(points.into_iter().map(Record::from));
    let picture = plot::sweep(&axes(&vary), &records, &over_seeds);
    picture
        .map(|picture| picture.svg())
        .ok_or_else(|| Error::new("a plot shows one or two parameters", "vary fewer"))
}

pub fn save(svg: &str, path: &Path) -> Result<(), Error> {
    if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg")) {
        return Err(Error::new(
            format!("`{}` would hold SVG, the only kind of picture", path.display()),
            format!("name it `{}`", path.with_extension("svg").display()),
        ));
    }
    Output::checked(path, &[])?.write(svg.as_bytes())
}
