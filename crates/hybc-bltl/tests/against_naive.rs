//! The monitor against the definition of BLTL, evaluated naively in three-valued logic.

use hybc_bltl::{Monitor, Part, Reason, Trace, Window, horizon};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn all(values: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let values: Vec<_> = values.collect();
    if values.contains(&Some(false)) { Some(false) } else { (!values.contains(&None)).then_some(true) }
}

fn any(values: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    all(values.map(|value| value.map(|truth| !truth))).map(|truth| !truth)
}

/// The truth of each part at each position up to `length`, given only the observations in `trace`.
fn naive(formula: &[Part], trace: &[u8], length: usize) -> Vec<Vec<Option<bool>>> {
    let mut table: Vec<Vec<Option<bool>>> = Vec::new();
    for part in formula {
        let at = |part: usize, position: usize| table[part].get(position).copied().flatten();
        let row = (0..length).map(|now| {
            let covered = |window: Window| now + window.from as usize..=now + window.to as usize;
            match *part {
                Part::Atom(atom) => trace.get(now).map(|bits| bits >> atom & 1 == 1),
                Part::Not(operand) => at(operand, now).map(|truth| !truth),
                Part::And(left, right) => all([at(left, now), at(right, now)].into_iter()),
                Part::Or(left, right) => any([at(left, now), at(right, now)].into_iter()),
                Part::Eventually(window, operand) => any(covered(window).map(|then| at(operand, then))),
                Part::Always(window, operand) => all(covered(window).map(|then| at(operand, then))),
                Part::Until(window, left, right) => any(covered(window)
                    .map(|then| all((now..then).map(|before| at(left, before)).chain([at(right, then)])))),
            }
        });
        table.push(row.collect());
    }
    table
}

fn formulas() -> impl Strategy<Value = Vec<Part>> {
    prop::collection::vec((0..7, 0..2usize, 0..9usize, 0..4u64, 0..7u64), 1..7).prop_map(|choices| {
        let mut formula = vec![Part::Atom(0), Part::Atom(1), Part::Atom(2)];
        for (operator, recent, other, from, to) in choices {
            let (one, other) = (formula.len() - 1 - recent, other % formula.len());
            let window = Window { from: from.saturating_sub(1), to };
            formula.push(match operator {
                0 => Part::Not(one),
                1 => Part::And(one, other),
                2 => Part::Or(other, one),
                3 => Part::Eventually(window, one),
                4 => Part::Always(window, one),
                5 => Part::Until(window, one, other),
                _ => Part::Until(window, other, one),
            });
        }
        formula
    })
}

proptest! {
    #![proptest_config(Config { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_verdict_is_right_and_comes_as_early_as_it_can(formula in formulas(), runs in prop::collection::vec((0..8u8, 1..5usize), 60)) {
        let mut monitor = Monitor::new(&formula);
        // What an earlier trajectory left behind must not matter.
        monitor.feed(3, |atom| Some(atom == 1));
        monitor.restart();
        let mut trace = Vec::new();
        for (bits, count) in runs {
            trace.extend(std::iter::repeat_n(bits, count));
            let verdict = monitor.feed(count as u64, |atom| Some(bits >> atom & 1 == 1));
            prop_assert_eq!(verdict, naive(&formula, &trace, 50)[formula.len() - 1][0]);
            if verdict.is_some() {
                break;
            }
            prop_assert!(trace.len() as u64 <= horizon(&formula));
        }
    }

    #[test]
    fn every_reason_given_for_a_violation_is_true(formula in formulas(), observations in prop::collection::vec(0..8u8, 60)) {
        let mut trace = Trace::new(&formula);
        let verdicts: Vec<_> = observations.iter().map(|bits| trace.feed(1, |atom| Some(bits >> atom & 1 == 1))).collect();
        if verdicts[59] == Some(false) {
            let table = naive(&formula, &observations, 60);
            let reasons = trace.violation();
            prop_assert!(!reasons.is_empty());
            for reason in reasons {
                let (part, truth, from, to) = match reason {
                    Reason::At { part, truth, at } => (part, truth, at, at),
                    Reason::Throughout { part, truth, from, to } => (part, truth, from, to),
                    Reason::EmptyWindow { .. } => continue,
                };
                prop_assert!((from..=to).all(|at| table[part][at as usize] == Some(truth)), "{reason:?}");
            }
        }
    }
}

#[test]
fn memory_does_not_grow_with_the_horizon() {
    let window = |to| Window { from: 0, to };
    let response = [
        Part::Atom(0),
        Part::Atom(1),
        Part::Until(window(5), 0, 1),
        Part::Eventually(window(20), 2),
        Part::Or(0, 3),
        Part::Always(window(1_000_000), 4),
    ];
    let mut monitor = Monitor::new(&response);
    for step in 0..50_000 {
        assert_eq!(monitor.feed(2, |atom| Some(step % 3 == atom)), None);
        assert!(monitor.runs_kept() < 30);
    }
}
