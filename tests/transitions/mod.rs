//! Rates, timers, edges, events, branches and sliding.

mod event_by_event;
mod failures;
mod meaning;
mod sliding;

use crate::support::*;

#[test]
fn no_answer_depends_on_the_step() {
    for (name, step) in [
        ("birth-death", 0.1),
        ("clocks", 0.5),
        ("depletion", 0.5),
        ("dry-friction", 0.1),
        ("dwell", 1.0),
        ("events", 1.0),
        ("hazard", 5.0),
        ("heated-tank", 50.0),
        ("transit-dose", 0.5),
    ] {
        let results = |step: f64| {
            hybc(&format!(
                "batch tests/cases/transitions/{name}.hyb --step {step} --samples 2000 --format json"
            ))
            .results()
        };
        for (coarse, fine) in results(step).iter().zip(results(step / 10.0)) {
            // Its formula names the observations at which an event is seen.
            if coarse["property"] == "seen" {
                assert_eq!(fine["verdict"], "holds");
                continue;
            }
            let [coarse, fine] = [coarse, &fine].map(|result| result["estimate"].as_f64().unwrap());
            assert_near(fine, coarse, 1e-5 * coarse.abs().max(0.1));
        }
    }
}

#[test]
fn a_violation_replays() {
    for extra in ["", WITH_SOLVER] {
        let folder = Folder::with(read("tests/cases/transitions/heated-tank.hyb") + extra);
        let result = &folder.run("run m.hyb --formula 'G<=500 not dry_out' --format json").results()[0];
        let replay = result["replay"].as_str().unwrap().strip_prefix("hybc ").unwrap();
        let levels = folder.run(&format!("{replay} --columns h,dry_out"));
        assert_eq!(levels.column("dry_out").iter().sum::<f64>(), 1.0, "{}", levels.screen());
        assert!(levels.column("h").iter().any(|level| *level <= -3.0));
    }
}
