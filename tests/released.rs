//! What users of release 0.1.0 rely on. released/README.md says what must hold.

use crate::support::*;
use serde_json::Value;

const TOLERANCE: f64 = 1e-4;

fn released_model() -> Folder {
    Folder::with("").and("names.hyb", read("tests/released/names.hyb"))
}

#[track_caller]
fn assert_has_keys(found: &Value, released: &Value, path: &str) {
    match released {
        Value::Object(fields) => {
            for (key, value) in fields {
                let path = format!("{path}.{key}");
                assert_has_keys(found.get(key).unwrap_or_else(|| panic!("{path} is gone")), value, &path);
            }
        }
        Value::Array(items) if items.iter().any(Value::is_object) => {
            assert_eq!(found.as_array().map(Vec::len), Some(items.len()), "{path}");
            for (index, item) in items.iter().enumerate() {
                assert_has_keys(&found[index], item, &format!("{path}[{index}]"));
            }
        }
        _ => {}
    }
}

#[test]
fn the_json_keeps_its_keys_verdicts_counts_and_estimates() {
    let released: Value = serde_json::from_str(&read("tests/released/names.json")).unwrap();
    let ran = released_model().run("batch names.hyb --samples 2000 --format json");
    assert_has_keys(&ran.json(), &released, "");
    for (found, released) in ran.results().iter().zip(released["results"].as_array().unwrap()) {
        let exact = [
            "property",
            "scenario",
            "kind",
            "verdict",
            "as_expected",
            "samples",
            "satisfied",
            "counterexample",
        ];
        for key in exact {
            assert_eq!(found[key], released[key], "{key} of {released}");
        }
        for pointer in ["/estimate", "/std_dev", "/interval/0", "/interval/1"] {
            match [found, released].map(|result| result.pointer(pointer).and_then(Value::as_f64)) {
                [Some(found), Some(released)] => assert_near(found, released, TOLERANCE),
                [now, then] => assert_eq!(now, then, "{pointer} of {released}"),
            }
        }
    }
}

#[test]
fn a_replay_command_keeps_its_trajectory() {
    let released = read("tests/released/names.csv");
    let found = released_model().run("simulate names.hyb --until 4 --sample 7 --seed 3").out;
    assert_eq!(found.lines().next(), released.lines().next());
    assert_eq!(found.lines().count(), released.lines().count());
    for (found, released) in found.lines().zip(released.lines()) {
        assert_eq!(found.split(',').count(), released.split(',').count());
        for (found, released) in found.split(',').zip(released.split(',')) {
            match released.parse() {
                Ok(number) => assert_near(found.parse().unwrap(), number, TOLERANCE),
                Err(_) => assert_eq!(found, released),
            }
        }
    }
}

/// The types are written out, so that a change to any of them stops this from compiling.
#[test]
fn a_program_for_the_released_rust_interface_still_works() -> Result<(), Box<dyn std::error::Error>> {
    use hybc::{Answer, Error, Model, Options, Verdict};
    use std::fmt::Debug;

    fn is_plain_data<T: Clone + Debug + Send + Sync + 'static>() {}
    fn is_shareable<T: Send + Sync>() {}
    fn is_comparable<T: Copy + Eq>() {}
    is_plain_data::<(Answer, Error, Options, Verdict)>();
    is_shareable::<Model>();
    is_comparable::<Verdict>();

    let model: Model = Model::load(root().join("tests/released/names.hyb"))?;
    let mut options = Options::default();
    options.scenario = Some("at".to_owned());
    options.set = vec![("precision".to_owned(), 0.2_f64)];
    options.seed = 3_u64;
    options.delta = Some(0.05_f64);
    options.alpha = Some(0.05_f64);
    options.epsilon = Some(0.1_f64);
    options.samples = Some(200_u64);

    let answer: Answer = model.check("r", &options)?;
    assert_eq!(answer, model.check("r", &options)?);
    let Answer { verdict, samples, estimate, interval, reason, warnings, .. } = answer;
    assert_eq!((verdict, samples), (Verdict::Estimated, 200_u64));
    let [low, high]: [f64; 2] = interval.unwrap();
    assert!((low..=high).contains(&estimate.unwrap()));
    assert_eq!(reason, None::<String>);
    let _: Vec<String> = warnings;
    let holds = model.check("q", &options)?;
    assert_eq!((holds.verdict, holds.samples), (Verdict::Holds, 59));

    let model = Model::parse(
        "step 0.1  var x  flow { x' = x^2 }  init { x = 1 }
         property small: G<=0.55 (x < 1.5)
         property finite: G<=2 (x > 0)",
    )?;
    let small = model.check("small", &Options::default())?;
    assert_eq!(small.verdict, Verdict::Violated);
    assert!(small.reason.is_some() && !small.warnings.is_empty());
    assert_eq!(model.check("finite", &Options::default())?.verdict, Verdict::Undecided);

    let error: Error = model.check("smal", &Options::default()).unwrap_err();
    assert!(error.to_string().contains("unknown property `smal`"));
    assert!(Model::parse("step").is_err() && Model::load("no such file.hyb").is_err());
    Ok(())
}

#[test]
fn a_stored_witness_replays() {
    let ran = hybc("simulate tests/released/witness.hyb --witness tests/released/witness.json");
    let stored = Ran { code: 0, out: read("tests/released/witness.csv"), err: String::new() };
    assert_eq!(ran.column("time"), stored.column("time"));
    ran.column("x")
        .iter()
        .zip(stored.column("x"))
        .for_each(|(found, stored)| assert_near(*found, stored, 1e-4 * stored));
}

/// The witness has the times of its jumps: 0.33 and 4.43.
#[test]
fn a_stored_wait_lasts_through_a_brief_spell() {
    let ran = hybc("simulate tests/released/spell.hyb --witness tests/released/spell.json");
    assert_eq!(ran.column("n"), [0.0, 1.0, 1.0, 1.0, 1.0, 2.0, 2.0]);
}
