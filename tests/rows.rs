//! `simulate` runs its samples side by side, and writes what each would give alone.

use crate::support::*;

/// Samples fail at different times, or turn stiff, and a draw can land on the formula's constant.
const MODELS: [&str; 3] = [
    "step 0.1 var x, n mode a { x' = x^2  rate 2 goto b { n := n + 1 } } mode b { x' = -x  after 0.3 goto a }
     init a { x in (0.5, 3), n = 0 } property p: G<=3 (n < 99)",
    "step 0.1 param k ~ loguniform(1, 1e6) var x, y flow { x' = cos(time)  y' = k * (x - y) } init { x, y = 0 }
     property p: G<=3 (y < 9)",
    "step 1 var x, y flow { x' = 1 } mode a { y' = 0  when x > 0.75 goto b } mode b { y' = x } init a { x, y = 0 }
     property p: F<=1 (y > 0)",
];

#[test]
fn many_samples_have_the_rows_of_each_alone() {
    for (model, columns) in MODELS.into_iter().zip(["", "--columns 'x * y, y'", ""]) {
        let folder = Folder::with(model);
        let run = |flags: &str| {
            folder
                .run(&format!("simulate m.hyb --until 3 --property p --no-second-opinion {columns} {flags}"))
        };
        let alone = Vec::from_iter((0..35).map(|sample| run(&format!("--sample {sample}"))));
        let rows = Vec::from_iter(alone.iter().flat_map(|ran| ran.out.lines().skip(1)));
        for threads in [1, 3] {
            let together = run(&format!("--samples 35 --threads {threads}"));
            assert_eq!(Vec::from_iter(together.out.lines().skip(1)), rows);
            assert_eq!(together.err, String::from_iter(alone.iter().map(|ran| &*ran.err)));
        }
        assert_eq!(run("--samples 35 --format json").json()["rows"].as_array().unwrap().len(), rows.len());
    }
}

#[test]
fn plain_columns_have_the_bits_of_computed_ones() {
    let column = |flags| {
        Folder::with(MODELS[1]).run(&format!("simulate m.hyb --until 3 --every 0.001 {flags}")).column("y")
    };
    assert!(column("").len() == 3001 && column("") == column("--columns 'y, 2 * y'"));
}

#[test]
fn samples_too_long_to_keep_are_written_in_order_too() {
    let ran = Folder::with(MODELS[1]).run("simulate m.hyb --until 1 --every 1e-5 --samples 2");
    assert!(ran.column("sample") == [vec![0.0; 100_001], vec![1.0; 100_001]].concat());
}
