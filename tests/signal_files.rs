//! Signals from files, as people and their tools save them.

use crate::support::*;

fn simulate(file: &str, unit: &str) -> Ran {
    Folder::with(format!("step 1 signal s = linear \"s.csv\" {unit} var x init {{ x = 0 }}"))
        .and("s.csv", read(&format!("tests/signals/{file}.csv")))
        .run("simulate m.hyb --until 2 --columns s")
}

#[test]
fn the_time_is_found_and_counted_in_the_unit_named() {
    for (file, unit, values) in [
        ("pandas-index", "", [1.0, 2.0, 3.0]),
        ("time-second-t", "", [1.0, 2.0, 3.0]),
        ("clock-times", "in hours", [1.0, 3.0, 3.0]),
        ("clock-times", "in minutes repeat", [1.0, 1.0 + 1.0 / 30.0, 1.0 + 2.0 / 30.0]),
        ("dates", "in hours", [1.0, 1.0 + 1.0 / 24.0, 1.0 + 2.0 / 24.0]),
    ] {
        let found = simulate(file, unit).column("s");
        (0..3).for_each(|row| assert_near(found[row], values[row], 1e-9));
    }
}

#[test]
fn a_refusal_says_what_to_do() {
    for (file, unit, problem, hint) in [
        ("first-row-units", "", "row 2: `0 h` is not a number", "put its unit in the header"),
        ("clock-times", "", "row 2: the time is a clock time or a date", "in hours"),
        ("dates", "", "row 2: the time is a clock time or a date", "in hours"),
        ("dates", "in months", "`months` is not a unit of time", "`days`"),
        ("dates", "in", "expected", "in hours"),
        ("time-second-t", "in days", "row 2: the time is neither", "remove `in`"),
    ] {
        let ran = simulate(file, unit);
        assert!(ran.code == 2 && ran.err.contains(problem) && ran.err.contains(hint), "{}", ran.screen());
    }
}

#[test]
fn the_formatter_keeps_the_unit() {
    let folder = Folder::with("signal s=hold \"s.csv\"in   hours  repeat\n");
    folder.run("fmt m.hyb");
    assert_eq!(folder.read("m.hyb"), "signal s = hold \"s.csv\" in hours repeat\n");
}
