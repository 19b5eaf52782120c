//! `run --table`.

use crate::support::*;

#[test]
fn each_row_is_the_sample_that_was_checked() {
    let folder = Folder::with(
        "step 0.5  param k = 1  var x  flow { x' = k }  init { x in (0, 1) }
         property low: G<=1 (x < 1.5)
         property end: E=? [ x at 1 ]
         property wait: D=? [ first<=1 (x > 1.5) ]
         property root: P=? [ F[0, 0] (sqrt(x - 0.1) > 0) ]",
    );
    let line = "run m.hyb --spread 10% --samples 3000 --seed 4 --table t.csv --format json";
    let results = folder.run(line).results();
    let text = folder.read("t.csv");
    assert_eq!(text.lines().next(), Some("sample,k,x,low,end,wait,root"));
    let mut sum = 0.0;
    for (number, line) in text.lines().skip(1).enumerate() {
        let cells = Vec::from_iter(line.split(',').map(|cell| cell.parse().unwrap_or(f64::NAN)));
        let [sample, k, x, low, end, wait, root] = cells[..] else { panic!("{line}") };
        assert_eq!([sample, low], [number as f64, f64::from(x + k < 1.5)]);
        assert_near(end, x + k, 1e-12);
        assert_eq!((wait.is_infinite(), root.is_nan()), (low == 1.0, x < 0.1));
        sum += end;
    }
    assert_near(sum / 3000.0, results[1]["estimate"].as_f64().unwrap(), 1e-12);
    folder.run(&format!("{line} --threads 1"));
    assert_eq!(text, folder.read("t.csv"));
}

#[test]
fn a_formula_stays_text_and_the_model_is_safe() {
    let folder = Folder::with("step 1  param k ~ normal(0, 1)");
    folder.run("run m.hyb --formula '-k < max(1, 2)' --table t.csv");
    assert!(folder.read("t.csv").starts_with("sample,k,\"'-k < max(1, 2)\"\n0,"));
    assert_eq!(folder.run("run m.hyb --formula 'k < 9' --table m.hyb").code, 2);
}
