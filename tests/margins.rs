//! The margin of a formula, against its definition on simulated rows.

use crate::support::*;
use proptest::prelude::*;

const MODEL: &str = "step 0.5  var x, y, n
    flow { x' = y, y' = -2 * x + sin(time)  every 1.5 { n := floor(uniform(0, 3)), emit tick } }
    mode up { when x > 0.3 goto down }  mode down { when x < 0 goto up }
    init up { x, y in (-1, 1), n = 1 }";

/// Each with its margin as a column. 1e9 stands for infinity.
const ATOMS: [(&str, &str); 7] = [
    ("x > 0.2", "x - 0.2"),
    ("x <= y", "y - x"),
    ("n == 1", "-abs(n - 1)"),
    ("n != 2 implies -0.5 < y < 0.5", "-min(abs(n - 2), abs(y) - 0.5)"),
    ("up", "if up then 1e9 else -1e9"),
    ("tick or x < -0.4", "if tick then 1e9 else -0.4 - x"),
    ("time >= 2", "time - 2"),
];

#[derive(Clone, Debug)]
enum Formula {
    Atom(usize),
    Not(Box<Formula>),
    Join(bool, Box<Formula>, Box<Formula>),
    Window(bool, [usize; 2], Box<Formula>),
    Until([usize; 2], Box<Formula>, Box<Formula>),
}

fn formulas() -> impl Strategy<Value = Formula> {
    let window = || (0..4usize, 0..7usize).prop_map(|(from, length)| [from, from + length]);
    (0..ATOMS.len()).prop_map(Formula::Atom).prop_recursive(4, 14, 2, move |inner| {
        let inner = || inner.clone().prop_map(Box::new);
        prop_oneof![
            inner().prop_map(Formula::Not),
            (any::<bool>(), inner(), inner()).prop_map(|(is_or, a, b)| Formula::Join(is_or, a, b)),
            (any::<bool>(), window(), inner())
                .prop_map(|(is_some, window, a)| Formula::Window(is_some, window, a)),
            (window(), inner(), inner()).prop_map(|(window, a, b)| Formula::Until(window, a, b)),
        ]
    })
}

impl Formula {
    fn text(&self) -> String {
        let bound = |[from, to]: [usize; 2]| format!("[{}, {}]", from as f64 / 2.0, to as f64 / 2.0);
        match self {
            Self::Atom(atom) => format!("({})", ATOMS[*atom].0),
            Self::Not(a) => format!("(not {})", a.text()),
            Self::Join(is_or, a, b) => {
                format!("({} {} {})", a.text(), if *is_or { "or" } else { "and" }, b.text())
            }
            Self::Window(is_some, window, a) => {
                format!("({}{} {})", if *is_some { "F" } else { "G" }, bound(*window), a.text())
            }
            Self::Until(window, a, b) => format!("({} U{} {})", a.text(), bound(*window), b.text()),
        }
    }

    fn margin(&self, atoms: &[Vec<f64>], row: usize) -> f64 {
        let pick = |is_greatest: bool| if is_greatest { f64::max } else { f64::min };
        match self {
            Self::Atom(atom) => atoms[*atom][row],
            Self::Not(a) => -a.margin(atoms, row),
            Self::Join(is_or, a, b) => pick(*is_or)(a.margin(atoms, row), b.margin(atoms, row)),
            Self::Window(is_some, [from, to], a) => {
                (row + from..=row + to).map(|row| a.margin(atoms, row)).reduce(pick(*is_some)).unwrap()
            }
            Self::Until([from, to], a, b) => {
                let reached =
                    |end| (row..end).map(|row| a.margin(atoms, row)).fold(b.margin(atoms, end), f64::min);
                (row + from..=row + to).map(reached).reduce(f64::max).unwrap()
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(25))]

    #[test]
    fn a_naive_evaluator_agrees_and_so_does_the_verdict(all in prop::collection::vec(formulas(), 12), seed in any::<u32>()) {
        let names = (0..ATOMS.len()).map(|atom| format!("m{atom}"));
        let lets: String = names.clone().zip(ATOMS).map(|(name, (_, margin))| format!("\nlet {name} = {margin}")).collect();
        let property = |(index, formula): (usize, &Formula)| {
            format!("\nproperty margin{index}: D=? [ margin {0} ]\nproperty holds{index}: P=? [ {0} ]", formula.text())
        };
        let folder = Folder::with(format!("{MODEL}{lets}{}", all.iter().enumerate().map(property).collect::<String>()));
        let flags = format!("m.hyb --seed {seed} --no-second-opinion");
        let trace = folder.run(&format!("simulate {flags} --until 20 --columns {}", Vec::from_iter(names.clone()).join(",")));
        let atoms = Vec::from_iter(names.map(|name| trace.column(&name)));
        folder.run(&format!("run {flags} --samples 1 --table t.csv"));
        let table = Ran { code: 0, out: folder.read("t.csv"), err: String::new() };
        for (index, formula) in all.iter().enumerate() {
            let found = table.column(&format!("margin{index}"))[0];
            let expected = formula.margin(&atoms, 0);
            prop_assert!((found.clamp(-1e9, 1e9) - expected).abs() < 1e-9, "{}: {} for {}", formula.text(), found, expected);
            let holds = table.column(&format!("holds{index}")) == [1.0];
            prop_assert!(found == 0.0 || (found > 0.0) == holds);
        }
    }
}

/// Windows longer than the blocks in which observations are taken. The greatest sine in 1.5 is least around a trough.
#[test]
fn long_windows_slide() {
    assert_as_expected(
        "step 0.001
         property nested: E=? [ margin (G<=20 F[0.5, 2] (sin(time) > 0)) ] expect -0.731689 +- 0.001
         property uneven: E=? [ margin (F<=9 (G<=1 (sin(time) > 0) and F[3, 3] (time < 9) and time > 0)) ] expect 0.877583 +- 0.001",
    );
}

#[test]
fn margins_combine_and_pass_over_what_has_no_meaning() {
    assert_in_both_engines(
        "step 0.25  param margin = 2  var x  flow { x' = 1 }  init { x = -1 }
         property joined: E=? [ margin (G<=2 (x < margin)) - margin(F<=1 (x > 3)) ] expect 4 +- 1e-9
         property measured: E=? [ margin (max<=2 (x) < 4 and G<=margin (x < 3)) ] expect 2 +- 1e-9
         property compared: margin (G<=2 (x < 1.5)) > 0.4 and margin (F[0.3, 0.4] (x < 9)) < -1e300
         property guarded: E=? [ margin (G<=0.75 (x > 0 implies ln(x) < 3)) ] expect 0.25 +- 1e-9
         property late: E=? [ margin ((x < 1) U<=2 (x > 0.5)) ] expect 0.25 +- 1e-9",
    );
    let folder = Folder::with("step 1  var x  flow { x' = -1 }  init { x = 1 }");
    assert_eq!(folder.run("run m.hyb --formula 'E=? [ margin (G<=3 (sqrt(x) < 9)) ]'").code, 3);
}

#[test]
fn a_function_of_that_name_is_still_called() {
    assert_as_expected(
        "step 1  property p: E=? [ max<=2 (time) - margin(time) ] expect 0 +- 0
         property q: G<=2 (margin(time) < 5)
         fn margin(t) = 2 * t",
    );
}
