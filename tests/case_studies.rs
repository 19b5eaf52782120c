//! The paper's results, the examples, and the cases whose answers are known.

use crate::support::*;

#[test]
fn the_papers_table() {
    let ran = hybc("batch examples/cardiac.hyb examples/circadian.hyb --format json");
    let row = |result: &serde_json::Value| {
        let text = |key: &str| result[key].as_str().unwrap().to_owned();
        assert_eq!(result["samples"], if text("verdict") == "holds" { 459 } else { 1 });
        format!("{} {} {}", text("property"), text("scenario"), text("verdict"))
    };
    let table = "C1 epi holds, C1 endo holds, C1 mid holds, \
        C1 epi+diseased violated, C1 endo+diseased violated, C1 mid+diseased violated, \
        C2 epi holds, C2 endo holds, C2 mid holds, \
        C2 epi+sustained violated, C2 endo+sustained violated, C2 mid+sustained violated, \
        C3 epi holds, C3 epi+fast_s_gate violated, C3 endo violated, C3 mid violated, \
        R1 default holds, R1 rev_erb_mutant holds, R1 without_per_cry holds, R1 cry_mutant violated, \
        R2 default holds, R2 without_per_cry violated";
    assert_eq!(ran.results().iter().map(row).collect::<Vec<_>>().join(", "), table);
    assert_eq!((ran.code, ran.err.as_str()), (0, ""));
}

/// The references come from an independent implementation in C; see docs/case-studies.md.
#[test]
fn the_reference_moments() {
    for (arguments, references, mean, std_dev) in [
        ("cardiac.hyb --formula 'E=? [ u at 250 ]'", 200_000.0, 0.51242, 0.0149),
        ("cardiac.hyb --formula 'E=? [ s at 250 ]'", 200_000.0, 0.26090, 0.00798),
        ("circadian.hyb --formula 'E=? [ Bmal at 100 ]'", 100_000.0, 1.2084, 0.0853),
        ("circadian.hyb --formula 'E=? [ Bmal at 100 ]' --step 0.1", 40_000.0, 1.505, 0.189),
    ] {
        let result = &hybc(&format!("run examples/{arguments} --format json")).results()[0];
        let standard_error = std_dev * f64::sqrt(1.0 / 10_000.0 + 1.0 / references);
        assert_near(result["estimate"].as_f64().unwrap(), mean, 4.0 * standard_error);
        assert_near(result["std_dev"].as_f64().unwrap(), std_dev, 0.04 * std_dev);
    }
}

#[test]
fn every_case_is_as_expected_with_both_back_ends() {
    for backend in ["jit", "interpreter"] {
        let ran = hybc(&format!("batch tests/cases --backend {backend}"));
        assert!(ran.code == 0 && ran.out.contains("77 of 77 results as expected"), "{}", ran.screen());
    }
}

#[test]
fn every_example_is_as_expected_and_has_no_undeserved_warning() {
    let (ran, linted) = (hybc("batch examples"), hybc("lint examples"));
    // The SBML model as it was published has no spread.
    let is_deserved = |line: &str| line.contains("insulin.hyb, recovers in default: nothing is random");
    assert!(
        ran.code == 0 && ran.err.lines().all(is_deserved) && linted.err.is_empty(),
        "{}{}",
        ran.screen(),
        linted.err
    );
}

#[test]
fn results_do_not_depend_on_threads() {
    let at = |threads| {
        let mut json = hybc(&format!(
            "batch examples tests/cases --samples 3000 --seed 5 --format json --threads {threads}"
        ))
        .json();
        json["timing"].take();
        json
    };
    let one = at(1);
    assert!(one["results"].as_array().unwrap().len() > 60 && one == at(2) && one == at(7));
}

#[test]
fn results_do_not_depend_on_the_other_properties() {
    let together = hybc("run examples/cardiac.hyb --scenario endo --step 0.2 --format json").results();
    for (name, shared) in ["C1", "C2", "C3"].into_iter().zip(together) {
        assert_eq!(
            hybc(&format!(
                "run examples/cardiac.hyb --scenario endo --step 0.2 --format json --property {name}"
            ))
            .results(),
            [shared]
        );
    }
}
