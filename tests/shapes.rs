//! Parameters that set ranges, and so the shape of a model.

use crate::support::*;
use hybc_run::{BackendKind, Extras, Loaded, Options};

/// `total` is N (N + 1) / 2.
const ROW: &str = "step 1
    param length = 1.5, N = 2 * length, k = 0
    for i in 1..N { var u[i]  flow { u[i]' = k }  init { u[i] = i } }
    let total = sum(i in 1..N: u[i])
    scenario long { length = 4, u[7] = 0 }
    scenario zero { for i in 1..N { u[i] = 0 } }
    scenario driven { k = 1 }
    property sum: E=? [ total at 1 ]
      expect 6 +- 1e-9
      expect 29 +- 1e-9 in long
      expect 37 +- 1e-9 in driven+long
      expect 0 +- 1e-9 in long+zero
    property small: G<=1 (total < 20)
      expect false in long";

fn estimates(ran: &Ran) -> Vec<f64> {
    ran.results().iter().map(|result| result["estimate"].as_f64().unwrap().round()).collect()
}

#[test]
fn scenarios_and_their_sums_change_the_shape() {
    assert_as_expected(ROW);
    let results = Folder::with(ROW).run("batch m.hyb --format json").results();
    let scenarios: Vec<_> = results.iter().map(|result| result["scenario"].as_str().unwrap()).collect();
    assert_eq!(scenarios, ["default", "long", "driven+long", "long+zero", "long"]);
}

#[test]
fn flags_change_the_shape() {
    let folder = Folder::with(ROW);
    let run = |line: &str| estimates(&folder.run(&format!("{line} --format json")));
    assert_eq!(run("run m.hyb --property sum --set u[5]=0 --set N=5"), [10.0]);
    assert_eq!(run("run m.hyb --property sum --set length=0"), [0.0]);
    assert_eq!(run("run m.hyb --formula 'E=? [ u[8] at 0 ]' --scenario long"), [8.0]);
    assert_eq!(
        run("sweep m.hyb --property sum --vary N=1,3,4 --vary k=0,1"),
        [1.0, 2.0, 6.0, 9.0, 10.0, 14.0]
    );
    assert_eq!(folder.run("simulate m.hyb --until 0 --set N=4 --columns u").column("u[4]"), [4.0]);
}

#[test]
fn a_shape_that_does_not_fit_is_refused() {
    let screens = [
        "run m.hyb --set N=2.5",
        "run m.hyb --set N=1e9",
        "run m.hyb --set u[4]=1",
        "run m.hyb --scenario long --set N=6",
        "run m.hyb --formula 'u[4] > 0'",
        "simulate m.hyb --until 1 --columns u[4]",
    ];
    let folder = Folder::with(ROW);
    insta::assert_snapshot!(
        screens.map(|line| format!("$ hybc {line}\n{}\n", folder.run(line).screen())).join("\n")
    );
}

#[test]
fn blame_and_boundaries_move_by_whole_numbers() {
    let folder = Folder::with(ROW);
    let blame = folder.run("blame m.hyb --property small --from default --to long+driven --format json");
    assert_eq!(blame.json()["blamed"], serde_json::json!(["length"]), "{}", blame.screen());
    let boundary = folder.run("sweep m.hyb --property small --vary N=1,20 --boundary").screen();
    assert!(boundary.contains("between N = 5 and 6"), "{boundary}");
}

#[test]
fn a_scenario_checks_the_properties_of_its_own_shape() {
    let model = "step 1  param N = 1  scenario more { N = 3 }  for i in 1..N { property p[i]: i < 3 }";
    let ran = Folder::with(model).run("batch m.hyb --format json");
    let names: Vec<_> = ran.results().iter().map(|result| result["property"].clone()).collect();
    assert_eq!((ran.code, names), (1, ["p[1]", "p[1]", "p[2]", "p[3]"].map(Into::into).to_vec()));
}

#[test]
fn a_shape_is_made_once_and_serves_no_other_values() {
    let loaded = Loaded::from_text(ROW, &Extras::default(), BackendKind::Interpreter).unwrap();
    let setting = |name: &str| {
        let mut options = Options::default();
        options.sampling.set = vec![(name.to_owned(), hybc_report::Setting::Number(5.0))];
        options
    };
    let shape = |name| loaded.shaped(&setting(name).sampling).unwrap();
    assert!(std::ptr::eq(shape("k"), &loaded) && std::ptr::eq(shape("N"), shape("N")));
    assert_eq!(shape("length").model.variables.len(), 10);
    assert!(loaded.setup(&setting("length").overrides(&loaded.model).unwrap()).is_err());

    let mut options = hybc::Options::default();
    options.set = vec![("N".to_owned(), 5.0)];
    assert_eq!(hybc::Model::parse(ROW).unwrap().check("sum", &options).unwrap().estimate, Some(15.0));
}

#[test]
fn blame_names_what_exists_at_one_size() {
    let folder = Folder::with(
        "step 1  param N = 2  for i in 1..N { param w[i] = 0 }
         var x  flow { x' = sum(i in 1..N: w[i]) }  init { x = 0 }
         scenario big { N = 3, w[3] = 100 }  property p: G<=1 (x < 50)",
    );
    let unmoved =
        |line: &str| folder.run(&format!("blame m.hyb {line} --format json")).json()["unmoved"].clone();
    assert_eq!(unmoved("--from default --to big"), serde_json::json!(["w[3]"]));
    assert_eq!(unmoved("--from big --to default"), serde_json::json!(["w[3]", "N"]));
}
