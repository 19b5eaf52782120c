//! Which SBML events become `on` transitions, and how a file that includes them sees them.

use crate::sbml::{PULSES, assert_values, delayed, event, sbml, with_events};
use crate::support::*;

const NOW: &str = "useValuesFromTriggerTime='false'";

/// An event with no priority.
fn plain(flags: &str, trigger: &str, assignments: &[(&str, &str)]) -> String {
    without_priority(event(flags, trigger, "0", assignments))
}

fn without_priority(event: String) -> String {
    event.replace("<priority>[0]</priority>", "")
}

/// Checks the values at time 2, and how many of the events are `on` transitions.
#[track_caller]
fn assert_import(values: &str, events: &[String], direct: usize, expected: &[(&str, f64)]) {
    let body = with_events(values, events);
    let text = Folder::with("").and("m.xml", sbml(&body)).run("import m.xml").out;
    assert_eq!(
        text.lines().filter(|line| line.starts_with("  on ") && line.contains('{')).count(),
        direct,
        "{text}"
    );
    assert_values(&body, expected);
}

/// Every property of the `wrapper` must be as it expects.
#[track_caller]
fn assert_wrapper(wrapper: &str, values: &str, events: &[String]) {
    let folder = Folder::with(format!("include \"m.xml\"\nstep 0.25\n{wrapper}"));
    let ran = folder.and("m.xml", sbml(&with_events(values, events))).run("batch m.hyb");
    assert!(ran.code == 0 && ran.out.contains("yes"), "{}", ran.screen());
}

/// An event `dose` that adds 1 to `x` at time 1: as an `on`, in the queue, and with a delay.
fn doses() -> [Vec<String>; 3] {
    let dose = |trigger| event("id='dose'", trigger, "0", &[("x", "(plus x 1)")]);
    [
        vec![dose("(geq t 1)")],
        vec![dose("(geq t 1)"), event("", "(geq t 1)", "0", &[])],
        vec![delayed("0.5", dose("(geq t 0.5)"))],
    ]
}

#[test]
fn a_trigger_that_is_true_at_the_start_fires_once_or_not_at_all() {
    let early = "initialValue='false'";
    let events = [
        plain("initialValue='true'", "(geq t 0)", &[("never", "1")]),
        plain(early, "(lt t 1)", &[("once", "(plus once 1)")]),
        plain(early, "(gt once 0)", &[("chained", "(plus chained 1)")]),
        plain(early, "(lt once 1)", &[("kept", "(plus kept 1)")]),
        plain(early, "(or (geq t 1) (lt t 0.5))", &[("twice", "(plus twice 1)")]),
        plain(early, "true", &[("always", "(plus always 1)")]),
    ];
    let expected =
        [("never", 0.0), ("once", 1.0), ("chained", 1.0), ("kept", 1.0), ("twice", 2.0), ("always", 1.0)];
    assert_import("never=0 once=0 chained=0 kept=0 twice=0 always=0", &events, 6, &expected);
}

#[test]
fn an_includers_jump_at_the_start_fires_an_event_once() {
    assert_wrapper(
        "mode first { urgent when true goto then_on { x := 5 } } mode then_on {} init first {}
        property p: G<=1 (n == 1) expect true",
        "x=0 n=0",
        &[plain("initialValue='false'", "(gt x 1)", &[("n", "(plus n 1)"), ("x", "9")])],
    );
}

#[test]
fn triggers_and_ids_may_look_like_the_words_of_a_transition() {
    let events = [
        plain("id='emit'", "(geq t 0.5)", &[("on", "1")]),
        plain("id='at'", "on", &[("rate", "t")]),
        plain("id='goto'", "(leq (minus t) -0.5)", &[("a", "t")]),
        plain("id='uniform'", "(gt (times (plus t 1) 2) 5)", &[("b", "t")]),
        plain("", "true", &[("c", "1")]),
    ];
    assert_import(
        "on=0 rate=0 a=0 b=0 c=0",
        &events,
        5,
        &[("rate", 0.5), ("a", 0.5), ("b", 1.5), ("c", 0.0)],
    );
}

#[test]
fn values_from_the_trigger_time_need_the_queue_only_behind_a_change() {
    let [set, copy, copy_late] = [("", "x", "7"), ("", "y", "x"), (NOW, "y", "x")]
        .map(|(flags, target, value)| plain(flags, "(geq t 1)", &[(target, value)]));
    assert_import("x=3 y=0", &[set.clone(), copy.clone()], 0, &[("y", 3.0)]);
    assert_import("x=3 y=0", &[copy, set.clone()], 2, &[("y", 3.0)]);
    assert_import("x=3 y=0", &[set, copy_late], 2, &[("y", 7.0)]);
}

#[test]
fn an_event_that_can_be_cancelled_or_due_twice_needs_the_queue() {
    let set = |value| plain("", "(geq t 1)", &[("x", value)]);
    let count = |flags| plain(flags, "(and (geq t 1) (lt x 5))", &[("n", "(plus n 1)")]);
    assert_import("x=0 n=0", &[set("7"), count("persistent='true'")], 2, &[("n", 1.0)]);
    assert_import("x=0 n=0", &[set("7"), count("persistent='false'")], 0, &[("n", 0.0)]);
    assert_import("x=0 n=0", &[set("7"), set("0"), count(NOW)], 0, &[("n", 2.0)]);
}

#[test]
fn priorities_that_are_distinct_numbers_order_the_transitions() {
    let digit = |priority, digit| {
        event(NOW, "(geq t 1)", priority, &[("x", &format!("(plus (times 10 x) {digit})"))])
    };
    let events = |top| [without_priority(digit("0", 4)), digit("-1", 3), digit(top, 1), digit("2", 2)];
    assert_import("x=0", &events("5"), 4, &[("x", 1234.0)]);
    assert_import("x=0 top=5", &events("top"), 0, &[("x", 1234.0)]);
}

#[test]
fn a_delay_takes_only_the_events_that_it_touches_into_the_queue() {
    let events = [
        plain("", "(geq t 1)", &[("x", "1")]),
        without_priority(delayed("0.5", event("", "(geq t 0.5)", "0", &[("x", "2")]))),
        plain("", PULSES, &[("n", "(plus n 1)")]),
    ];
    assert_import("x=0 n=0", &events, 1, &[("x", 2.0), ("n", 10.0)]);
}

#[test]
fn an_event_whose_firings_may_pile_up_needs_the_queue() {
    let rules = "<listOfRules><rateRule variable='x'>[1]</rateRule><rateRule variable='y'>[-1]</rateRule></listOfRules>";
    for (trigger, is_queued, x) in [("(gt x y)", true, 0.5), ("(gt x 1.25)", false, 0.75)] {
        let body = with_events("x=0 y=3", &[plain("", trigger, &[("x", "0")])]) + rules;
        let text = Folder::with("").and("m.xml", sbml(&body)).run("import m.xml").out;
        assert_eq!(text.contains("automaton events"), is_queued, "{text}");
        assert_values(&body, &[("x", x)]);
    }
}

#[test]
fn a_resized_compartment_counts_as_a_change_of_its_concentrations() {
    let events = [plain("", "(geq t 1)", &[("V", "2")]), plain("", "(geq t 1)", &[("before", "S")])];
    assert_values(
        &format!(
            "<listOfCompartments><compartment id='V' size='1'/></listOfCompartments>
            <listOfSpecies><species id='S' compartment='V' initialConcentration='8'/></listOfSpecies>
            <listOfRules><rateRule variable='S'>[0]</rateRule></listOfRules>{}",
            with_events("before=0", &events)
        ),
        &[("S", 4.0), ("before", 8.0)],
    );
}

#[test]
fn an_includer_sees_and_hears_an_event_when_it_runs() {
    let asks = "property p: G<=0.75 (not dose and heard == 0) and F[1, 1] (dose and heard == 1 and x == 1)
        and G[1.25, 2] (not dose) expect true";
    for events in doses() {
        for listener in [
            "flow { on dose { heard := time * x } } init { heard = 0 }",
            "mode waits { on dose goto done { heard := time * x } } mode done {} init waits { heard = 0 }",
        ] {
            assert_wrapper(&format!("var heard {listener} {asks}"), "x=0", &events);
        }
    }
}

#[test]
fn an_includers_names_prevail_over_an_events_id() {
    for events in doses() {
        for (declaration, holds) in [
            ("param dose = 3", "dose == 3"),
            ("var dose init { dose = 3 }", "dose == 3"),
            ("let dose = 3 + x - x", "dose == 3"),
            ("fn dose(a) = 3 * a", "dose(1) == 3"),
            ("mode dose {} init dose {}", "dose"),
            ("automaton dose { mode given {} } init dose.given {}", "dose.given"),
            ("flow { at 9 { emit dose } }", "not dose"),
            ("automaton a { mode dose { urgent when not dose goto b } mode b {} } init a.dose {}", "a.dose"),
        ] {
            let asks = format!("property p: G<=2 ({holds}) and F[1, 1] (x == 1) expect true");
            assert_wrapper(&format!("{declaration}\n{asks}"), "x=0", &events);
        }
    }
}

#[test]
fn an_events_id_hides_no_function_from_an_includer() {
    let events = ["id='mod'", "id='normal'"].map(|id| plain(id, "(geq t 1)", &[]));
    let wrapper = "var y init { y ~ normal(0, 1) } property p: G<=1 (mod(5, 3) == 2 and y < 99) expect true";
    assert_wrapper(wrapper, "x=0", &events);
}
