//! The second opinion catches what a missing safeguard lets through, and is quiet otherwise.

use crate::support::*;
use hybc_lower::{Overrides, Safeguard};
use hybc_report::{Record, Results, Warning};
use hybc_run::{BackendKind, Detail, Extras, Job, Loaded, Options, Progress, Request};
use std::path::Path;

/// The result of a hard case's first property.
fn check_without(safeguard: Safeguard, case: &Path, with_opinion: bool) -> Record {
    let loaded = Loaded::from_path(case, &Extras::default(), BackendKind::Jit).unwrap();
    let mut options = Options::default();
    options.sampling.no_second_opinion = !with_opinion;
    let request =
        Request { property: 0, overrides: Overrides { without: Some(safeguard), ..Overrides::default() } };
    let mut jobs = Job::for_requests(&loaded, &[request], &options).unwrap();
    let mut results = Results::new(0);
    hybc_run::check(&mut jobs, Detail::Reasons, &Progress::default(), &mut results);
    results.results.remove(0)
}

#[test]
fn it_catches_what_a_safeguard_would_have() {
    let paths =
        std::fs::read_dir(root().join("tests/hard/solver")).unwrap().map(|entry| entry.unwrap().path());
    let cases: Vec<_> =
        paths.filter(|path| path.extension().is_some_and(|extension| extension == "hyb")).collect();
    for safeguard in [Safeguard::StepRule, Safeguard::OwnScales] {
        let spoilt: Vec<_> =
            cases.iter().filter(|case| !check_without(safeguard, case, false).as_expected).collect();
        assert!(spoilt.len() >= 2, "{safeguard:?}: {spoilt:?}");
        for case in spoilt {
            let result = check_without(safeguard, case, true);
            let is_warned =
                result.warnings.iter().any(|warning| matches!(warning, Warning::SolverDecides { .. }));
            assert!(result.as_expected && result.settings.tightened || is_warned, "{case:?}: {result:?}");
        }
    }
}

#[test]
fn it_raises_no_alarm_on_the_examples() {
    let ran = hybc("batch examples tests/cases --samples 100 --format json");
    for result in ran.results() {
        assert!(
            result["settings"]["tightened"] == false && !result["warnings"].to_string().contains("cautious"),
            "{result}"
        );
    }
}

/// The distance to 310 falls to 2e-9, and grows back to 1.
const COOLING: &str = "step 1 var T flow { T' = (if time < 20 then -1 else 1) * (T - 310) } init { T = 311 }
    property wide: G[40, 40] (abs(T - 311) > 0.1)";

#[test]
fn tighter_settings_are_shown_and_replay() {
    let folder = Folder::with(COOLING);
    assert_eq!(folder.run("run m.hyb --no-second-opinion").code, 0);
    let result = &folder.run("run m.hyb --format json").results()[0];
    assert!(result["verdict"] == "violated" && result["settings"]["tightened"] == true, "{result}");
    let replay = result["replay"].as_str().unwrap().strip_prefix("hybc ").unwrap();
    assert!(replay.contains("--rtol") && replay.contains("--max-step"), "{replay}");
    let replayed = folder.run(replay);
    assert!(replayed.err.is_empty(), "{}", replayed.err);
    assert_near(replayed.column("T")[40], 311.0, 1e-3);
}

#[test]
fn a_simulation_is_tightened_and_a_replay_only_warned() {
    let folder = Folder::with(COOLING);
    let tightened = folder.run("simulate m.hyb --until 40");
    assert!(tightened.err.contains("were tightened to `--rtol"), "{}", tightened.err);
    assert_near(tightened.column("T")[40], 311.0, 0.1);
    let [replay, plain] = ["--sample 0", "--no-second-opinion"]
        .map(|flag| folder.run(&format!("simulate m.hyb --until 40 {flag}")));
    assert!(
        replay.err.contains("`T` depends on the solver") && plain.err.is_empty() && replay.out == plain.out
    );
}

#[test]
fn chaos_gets_a_warning_with_its_variable_and_time() {
    let ran = Folder::with(
        "step 0.1 var x, y, z flow { x' = 10 * (y - x), y' = x * (28 - z) - y, z' = x * y - 8 / 3 * z }
         init { x, y, z = 1 } property p: E=? [ x at 100 ]",
    )
    .run("run m.hyb");
    assert!(
        ran.code == 0 && ran.err.contains("`x` depends on the solver") && ran.err.contains("from about time"),
        "{}",
        ran.screen()
    );
}

#[test]
fn a_threshold_that_is_only_approached_gives_no_spike_or_a_warning() {
    let result = &hybc("run tests/hard/doubtful/subthreshold.hyb --format json").results()[0];
    assert!(
        result["estimate"] == 0.0 || result["warnings"].to_string().contains("depends on the solver"),
        "{result}"
    );
}

/// The guard holds by the last digits alone, so the two solvers switch at different steps.
#[test]
fn a_random_switch_that_falls_the_other_way_is_no_disagreement() {
    let ran = Folder::with(
        "step 0.1 var x, v, y flow { x' = v, v' = -x } mode a { y' = 0  when x^2 + v^2 > 1 goto b } mode b { y' = 1 }
         init a { x = 1, v, y = 0 } property p: E=? [ y at 20 ]",
    )
    .run("run m.hyb --samples 50 --format json");
    assert!(
        ran.results()[0]["settings"]["tightened"] == false && !ran.out.contains("cautious"),
        "{}",
        ran.out
    );
}

/// Goodwin's loop turns unstable at an exponent of 16. Nothing in it amplifies itself, so the usual solver does not look.
#[test]
fn it_notices_a_fast_loop_that_turns_unstable() {
    let model = "step 0.1 param n = 6 var x, y, z init { x, y, z = 1 } property quiet: G<=10 (x < 1.1)
        flow { x' = 1e6 * (2 / (1 + z^(n + 2 * time)) - x) + 0.1  y' = 1e6 * (x - y)  z' = 1e6 * (y - z) }";
    let is_doubted =
        |flags| Folder::with(model).run(&format!("run m.hyb {flags}")).err.contains("a more cautious one");
    assert!(is_doubted("") && !is_doubted("--set n=-5"));
}
