//! Mangled models must give diagnostics or results, never a panic. `HYBC_FUZZ_CASES` sets how many.

use crate::support::*;
use hybc_run::{Accuracy, BackendKind, Extras, Job, Loaded, Options, Progress};
use proptest::prelude::*;

const PIECES: &str = "( ) [ ] { } , ; : := = == ' ~ . # \" - + * / ^ < <= >= ! ≤ − · ² é 0 1 1e308 1e-320 0.5 x u F G U P E F<=1 G[0,1] U<=2 P=? E=? P>=0.5 \
    max at if then else and or not implies true false time default in goto expect when urgent invariant model step probes tolerance param var let fn \
    signal flow mode automaton init scenario property include hold linear repeat sqrt( mod( normal( a.b dx/dt \
    rate after every from on emit 1: {} exponential( poisson( truncnormal( \
    for i .. 1..N u[i] u[ sum( all( independent";

/// Models with some words dropped, replaced, or copied from elsewhere.
pub fn mangled() -> impl Strategy<Value = String> {
    let files = ["examples", "tests/cases", "tests/broken"]
        .into_iter()
        .flat_map(|folder| root().join(folder).read_dir().unwrap());
    let mut paths: Vec<_> = files
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "hyb"))
        .collect();
    paths.sort();
    let texts: Vec<_> = paths.iter().map(|path| std::fs::read_to_string(path).unwrap()).collect();
    (prop::sample::select(texts), prop::collection::vec((0..5, any::<usize>(), any::<usize>()), 1..4))
        .prop_map(|(text, edits)| {
            let (pieces, mut words) = (
                Vec::from_iter(PIECES.split_inclusive(' ')),
                Vec::from_iter(text.split_inclusive([' ', '\n', '(', ')'])),
            );
            for (kind, here, other) in edits {
                let (here, piece, copy) =
                    (here % words.len(), pieces[other % pieces.len()], words[other % words.len()]);
                match kind {
                    0 => words[here] = "",
                    1 => words[here] = piece,
                    2 => words.insert(here, piece),
                    3 => words[here] = copy,
                    _ => words.truncate(here + 1),
                }
            }
            words.concat()
        })
}

fn survive(text: &str) {
    let loaded = match Loaded::from_text(text, &Extras::default(), BackendKind::Interpreter) {
        Ok(loaded) => loaded,
        Err(error) => {
            return assert!(
                error.diagnostics.iter().all(|found| found.hint.is_some())
                    && error.to_string().contains("error")
            );
        }
    };
    assert!(loaded.model.to_string().starts_with("model"));
    let options =
        Options { accuracy: Accuracy { max_samples: Some(1), ..Accuracy::default() }, ..Options::default() };
    let mut jobs = Job::for_batch(&loaded, &options).unwrap();
    jobs.truncate(1);
    jobs.retain(|job| job.questions.iter().all(|asked| asked.query.horizon() < 2000));
    hybc_run::check(
        &mut jobs,
        hybc_run::Detail::Figures,
        &Progress::default(),
        &mut hybc_report::Results::new(0),
    );
}

proptest! {
    #![proptest_config(seeded(std::env::var("HYBC_FUZZ_CASES").map_or(1500, |cases| cases.parse().unwrap())))]

    #[test]
    fn mangled_models(text in mangled()) {
        survive(&text);
    }

    #[test]
    fn word_salad(words in prop::collection::vec(prop::sample::select(Vec::from_iter(PIECES.split_inclusive(' '))), 0..30)) {
        survive(&words.concat());
    }
}

/// Each of these would take a backtracking or a recursive parser for ever, or over its stack.
#[test]
fn awkward_repetitions() {
    for (piece, count) in [
        ("F <= (", 150),
        ("F <= f(", 150),
        ("G[", 150),
        ("u[", 150),
        ("F[1, u[", 90),
        ("sum(i in 1..", 150),
        ("for i in 1..2 { ", 150),
        ("(", 100_000),
        ("{", 100_000),
        ("\"#\" (", 100_000),
        ("if x then ", 20_000),
        ("- ", 50_000),
        ("x ^ ", 20_000),
        ("x U<=1 ", 20_000),
        ("} ", 20_000),
        ("mode m { step ", 150),
    ] {
        let ran = Folder::with(format!("step 1 property p: {}", piece.repeat(count))).run("lint m.hyb");
        assert_eq!(ran.code, 2, "{piece}");
    }
}
