//! SBML import, on small models with answers in closed form. CI also runs the SBML Test Suite.

use crate::support::*;
use insta::assert_snapshot;

/// Expands `[…]` to MathML: `(op a b)` is an operation, `@f` a call, and `t` the time.
pub fn sbml(body: &str) -> String {
    let token = |(previous, word): (&str, &str)| match word {
        "(" => "<apply>".to_owned(),
        ")" => "</apply>".to_owned(),
        "t" => symbol("time"),
        "rateOf" | "delay" => symbol(word),
        _ if word.parse::<f64>().is_ok() => format!("<cn>{word}</cn>"),
        _ if previous == "(" && !word.starts_with('@') || word == "true" => format!("<{word}/>"),
        _ => format!("<ci>{}</ci>", word.trim_start_matches('@')),
    };
    let math = |text: &str| {
        let spaced = text.replace('(', " ( ").replace(')', " ) ");
        let inner: String = [""]
            .into_iter()
            .chain(spaced.split_whitespace())
            .zip(spaced.split_whitespace())
            .map(token)
            .collect();
        format!("<math xmlns='http://www.w3.org/1998/Math/MathML'>{inner}</math>")
    };
    let body: String = body
        .split(['[', ']'])
        .enumerate()
        .map(|(index, part)| if index % 2 == 1 { math(part) } else { part.to_owned() })
        .collect();
    format!(
        "<sbml xmlns='http://www.sbml.org/sbml/level3/version2/core' level='3' version='2'>\n<model>{body}</model></sbml>"
    )
}

fn symbol(name: &str) -> String {
    format!("<csymbol definitionURL='http://www.sbml.org/sbml/symbols/{name}'/>")
}

fn parameters(list: &str) -> String {
    let each = list
        .split(' ')
        .filter_map(|entry| entry.split_once('='))
        .map(|(id, value)| format!("<parameter id='{id}' value='{value}'/>"));
    format!("<listOfParameters>{}</listOfParameters>", each.collect::<String>())
}

pub fn event(flags: &str, trigger: &str, priority: &str, assignments: &[(&str, &str)]) -> String {
    let assignments: String = assignments
        .iter()
        .map(|(id, value)| format!("<eventAssignment variable='{id}'>[{value}]</eventAssignment>"))
        .collect();
    format!(
        "<event {flags}><trigger {flags}>[{trigger}]</trigger><priority>[{priority}]</priority><listOfEventAssignments>{assignments}</listOfEventAssignments></event>"
    )
}

/// The values at time 2, both from the SBML itself and from its translation.
#[track_caller]
pub fn assert_values(body: &str, expected: &[(&str, f64)]) {
    let folder = Folder::with("").and("m.xml", sbml(body));
    let imported = folder.run("import m.xml -o m.hyb");
    assert_eq!((imported.screen(), folder.run("fmt --check m.hyb").code), ("[exit 0]".to_owned(), 0));
    for (file, (name, value)) in
        ["m.xml", "m.hyb"].into_iter().flat_map(|file| expected.iter().map(move |pair| (file, pair)))
    {
        assert_near(
            folder.run(&format!("simulate {file} --until 2 --every 2 --columns {name}")).column(name)[1],
            *value,
            1e-6,
        );
    }
}

#[test]
fn the_example_reads_well() {
    assert_snapshot!(hybc("import examples/sbml/insulin.xml").screen());
}

#[test]
fn a_growing_compartment_dilutes_and_keeps_amounts() {
    assert_values(
        &format!(
            "<listOfCompartments><compartment id='V' size='2'/></listOfCompartments>
            <listOfSpecies>
              <species id='step' compartment='V' initialAmount='8' conversionFactor='half'/>
              <species id='B' compartment='V' initialConcentration='3' boundaryCondition='true'/>
              <species id='N' compartment='V' initialConcentration='1' hasOnlySubstanceUnits='true'/>
            </listOfSpecies>{}
            <listOfRules><rateRule variable='V'>[1]</rateRule><assignmentRule variable='slope'>[(rateOf B)]</assignmentRule></listOfRules>
            <listOfReactions><reaction id='R'>
              <listOfReactants><speciesReference species='step' stoichiometry='2'/><speciesReference species='B'/></listOfReactants>
              <listOfProducts><speciesReference id='yield' species='N' stoichiometry='3'/></listOfProducts>
              <kineticLaw>[half]<listOfLocalParameters><localParameter id='half' value='1'/></listOfLocalParameters></kineticLaw>
            </reaction></listOfReactions>",
            parameters("half=0.5 slope=0")
        ),
        &[("V", 4.0), ("step_", 1.5), ("B", 1.5), ("N", 8.0), ("R", 1.0), ("yield", 3.0), ("slope", -0.375)],
    );
}

#[test]
fn mathematics() {
    let rules = [
        ("(minus (power (minus 2) 2) (minus 1 3))", 6.0),
        ("(divide 8 (times 2 (plus 1 1)))", 2.0),
        ("(plus (factorial 4) (quotient -7 2) (rem -7 2) (root 9) (log 100) (times))", 26.0),
        ("(plus (xor true true true) (lt 1 t 3) (and 2 0) (implies 0 0) (lt t far) (neq far far))", 4.0),
        ("(plus (arcsinh (sinh -2)) (arccoth (coth 1)) (sec 0) (arccsch (csch -3)))", -3.0),
    ];
    let each: String = rules
        .iter()
        .enumerate()
        .map(|(index, (math, _))| format!("<assignmentRule variable='r{index}'>[{math}]</assignmentRule>"))
        .collect();
    let expected: Vec<_> = ["r0", "r1", "r2", "r3", "r4"].into_iter().zip(rules.map(|rule| rule.1)).collect();
    assert_values(
        &format!("{}<listOfRules>{each}</listOfRules>", parameters("far=INF r0=0 r1=0 r2=0 r3=0 r4=0")),
        &expected,
    );
}

#[test]
fn events_fire_on_edges_and_in_the_order_of_priority() {
    let events = [
        event("initialValue='true'", "(geq t 0)", "0", &[("never", "1")]),
        event("initialValue='false'", "(geq t 0)", "0", &[("once", "(plus once 1)")]),
        event("", "(geq t 1)", "1", &[("early", "x")]),
        event("useValuesFromTriggerTime='false'", "(geq t 1)", "2", &[("late", "x")]),
        event("", "(geq t 1)", "5", &[("x", "7")]),
        event("persistent='false'", "(and (geq t 1) (lt x 5))", "3", &[("cancelled", "1")]),
        event("persistent='true'", "(and (geq t 1) (lt x 5))", "4", &[("kept", "1")]),
        event("", "(gt late 5)", "9", &[("chained", "t")]),
    ];
    assert_values(
        &format!(
            "{}<listOfEvents>{}</listOfEvents>",
            parameters("x=3 never=0 once=0 early=0 late=0 cancelled=0 kept=0 chained=0"),
            events.concat()
        ),
        &[
            ("never", 0.0),
            ("once", 1.0),
            ("early", 3.0),
            ("late", 7.0),
            ("cancelled", 0.0),
            ("kept", 1.0),
            ("chained", 1.0),
        ],
    );
}

#[test]
fn events_of_equal_priority_run_in_a_random_order() {
    let events = ["1", "2"].map(|value| event("", "(geq t 1)", "1", &[("last", value)])).concat();
    let folder =
        Folder::with("include \"m.xml\" step 1 property p: P=? [ F<=1 (last == 1) ] expect 0.5 +- 0.02")
            .and("m.xml", sbml(&format!("{}<listOfEvents>{events}</listOfEvents>", parameters("last=0"))));
    assert_eq!(folder.run("run m.hyb").code, 0);
}

pub fn with_events(values: &str, events: &[String]) -> String {
    format!("{}<listOfEvents>{}</listOfEvents>", parameters(values), events.concat())
}

pub fn delayed(delay: &str, event: String) -> String {
    event.replace("<priority>", &format!("<delay>[{delay}]</delay><priority>"))
}

/// Turns true at 0.1, 0.3, 0.5 and so on, for 0.1 each time.
pub const PULSES: &str = "(geq (minus (times 5 t) (floor (times 5 t))) 0.5)";

#[test]
fn models_as_other_tools_write_them() {
    for name in
        ["due-twice", "infinite-trigger", "optional-package", "rate-of", "unread-species", "unused-package"]
    {
        let ran = hybc(&format!("run tests/sbml/{name}.hyb"));
        assert!(ran.code == 0 && ran.out.contains("yes"), "{}", ran.screen());
    }
}

#[test]
fn a_delayed_event_keeps_its_values_or_is_cancelled() {
    let window = "(lt 0.5 t 0.75)";
    let events = [
        delayed("1", event("", window, "0", &[("early", "t")])),
        delayed("1", event("useValuesFromTriggerTime='false'", window, "0", &[("late", "t")])),
        delayed("1", event("persistent='false'", window, "0", &[("cancelled", "1")])),
        delayed("0.2", event("persistent='false'", window, "0", &[("in_time", "1")])),
        delayed("far", event("", window, "0", &[("never", "1")])),
    ];
    assert_values(
        &with_events("early=0 late=0 cancelled=0 in_time=0 never=0 far=INF", &events),
        &[("early", 0.5), ("late", 1.5), ("cancelled", 0.0), ("in_time", 1.0), ("never", 0.0)],
    );
}

#[test]
fn pending_firings_run_in_the_order_of_their_times() {
    let now = "useValuesFromTriggerTime='false'";
    let events = [
        // Those of 0.1 to 0.9 have run by time 2, and five more are pending.
        delayed("1", event("", PULSES, "0", &[("steady", "t")])),
        delayed("1", event(now, PULSES, "0", &[("runs", "(plus runs 1)")])),
        // Those of 0.1, 0.3 and 0.5 run at 1.8, 1.4 and 1.
        delayed(
            "(minus 2 (times 3 t))",
            event("", &format!("(and {PULSES} (lt t 0.65))"), "0", &[("last", "t")]),
        ),
        event(now, "(geq t 1.2)", "0", &[("first", "last")]),
        event(now, "(geq t 1.6)", "0", &[("second", "last")]),
    ];
    assert_values(
        &with_events("steady=0 runs=0 last=0 first=0 second=0", &events),
        &[("steady", 0.9), ("runs", 5.0), ("first", 0.5), ("second", 0.3), ("last", 0.1)],
    );
}

#[test]
fn priorities_order_delays_that_end_together_but_for_rounding() {
    for (priority, last) in [("1", 1.0), ("3", 2.0)] {
        let events = [
            delayed("0.2", event("", "(geq t 0.1)", priority, &[("last", "1")])),
            delayed("0.3", event("initialValue='false'", "(geq t 0)", "2", &[("last", "2")])),
        ];
        assert_values(&with_events("last=0", &events), &[("last", last)]);
    }
}

#[test]
fn an_event_that_is_due_twice_keeps_both_values() {
    let events = [
        event("", "(geq t 1)", "9", &[("flag", "3")]),
        event("", "(geq t 1)", "8", &[("flag", "0")]),
        event("", "(geq t 1)", "7", &[("flag", "5")]),
        event("", "(gt flag 1)", "1", &[("y", "flag")]),
        event("", "(eq y 3)", "2", &[("passed", "1")]),
    ];
    assert_values(&with_events("flag=0 y=0 passed=0", &events), &[("y", 5.0), ("passed", 1.0)]);
}

#[test]
fn a_full_queue_and_a_negative_delay_are_named_failures() {
    // The 33rd pulse comes at 6.5, and the first after time 1 at 1.1.
    for (delay, time, name, reason) in [
        ("100", "6.5", "e_queue_overflow", "its queue of pending firings was full"),
        ("(minus 1 t)", "1.1", "e_negative_delay", "its delay was negative"),
    ] {
        let events = [delayed(delay, event("id='e'", PULSES, "0", &[("x", "1")]))];
        let ran =
            Folder::with("").and("m.xml", sbml(&with_events("x=0", &events))).run("simulate m.xml --until 9");
        assert!(
            ran.code != 0 && ran.err.contains(&format!("at time {time}")) && ran.err.contains(name),
            "{}",
            ran.err
        );
        assert!(ran.err.contains(&format!("event `e` was triggered while {reason}")), "{}", ran.err);
    }
}

#[test]
fn infinities_are_values() {
    let events = [
        event("", "(geq t 0.5)", "far", &[("next", "(plus t 0.25)"), ("limit", "far")]),
        event("", "(geq t next)", "(minus far)", &[("ran", "(plus ran t)"), ("next", "far")]),
        event("", "(gt (ln t) 0)", "0", &[("logarithm", "t")]),
        event("", "(lt ratio 0.8)", "0", &[("fell", "t"), ("inverse", "(divide 1 limit)")]),
        event("initialValue='false'", "(eq ratio twice)", "0", &[("equal", "1")]),
    ];
    let values = "far=INF next=INF limit=1 ran=0 logarithm=0 ratio=0 fell=0 inverse=1 twice=0 equal=0";
    assert_values(
        &format!(
            "{}<listOfRules><assignmentRule variable='ratio'>[(divide 1 t)]</assignmentRule></listOfRules>
            <listOfInitialAssignments><initialAssignment symbol='twice'>[(times 2 far)]</initialAssignment></listOfInitialAssignments>",
            with_events(values, &events)
        ),
        &[("ran", 0.75), ("logarithm", 1.0), ("fell", 1.25), ("inverse", 0.0), ("equal", 1.0)],
    );
}

#[test]
fn only_an_includer_settles_a_clash_of_steps() {
    let run = |text: &str| {
        let folder = Folder::with(format!("{text} var x init {{ x = 0 }}"));
        let folder = folder.and("five.hyb", "step 5").and("two.hyb", "step 2");
        folder.and("three.hyb", "include \"five.hyb\" step 3").run("simulate m.hyb --until 6")
    };
    let clash = run("include \"five.hyb\" include \"two.hyb\"");
    assert!(clash.code == 2 && clash.screen().contains("`step` is given twice"), "{}", clash.screen());
    assert_eq!(run("include \"five.hyb\" include \"two.hyb\" step 6").column("time"), [0.0, 6.0]);
    assert_eq!(run("include \"three.hyb\"").column("time"), [0.0, 3.0, 6.0]);
}

#[test]
fn what_cannot_be_imported_is_named() {
    let whole = read("examples/sbml/insulin.xml");
    let files = [
        sbml("\n<listOfRules><algebraicRule>[1]</algebraicRule></listOfRules>"),
        sbml(&format!(
            "{}<listOfRules><rateRule variable='x'>[(delay x 1)]</rateRule></listOfRules>",
            parameters("x=1")
        )),
        sbml("<listOfEvents><event><trigger>[true]</trigger><delay>[-1]</delay></event></listOfEvents>"),
        whole.replace("reversible=\"true\"", "fast=\"true\""),
        read("tests/sbml/unused-package.xml").replace("</model>", "<comp:listOfSubmodels/></model>"),
        read("tests/sbml/optional-package.xml").replace("kineticLaw", "notes"),
        read("tests/sbml/nan-size.xml"),
        read("tests/sbml/unread-species.xml").replace("<ci> A </ci>", "<ci> waste </ci>"),
        whole.replace("<ci>meal</ci>", "<ci>dinner</ci>"),
        whole.replace("<geq/>", "<int/>"),
        whole[..whole.len() / 2].to_owned(),
        "<!DOCTYPE html>\n<html><body>Sign in<br></body></html>".to_owned(),
        "Not Found".to_owned(),
        "<sedML/>".to_owned(),
        format!("<!DOCTYPE sbml [<!ENTITY secret SYSTEM 'm.hyb'>]>{}", sbml("<notes>&secret;</notes>")),
        sbml(&"<notes>".repeat(100_000)),
    ];
    let screen = |file: String| {
        let folder = Folder::with("old").and("m.xml", file);
        let ran = folder.run("import m.xml -o m.hyb");
        assert_eq!(
            (folder.read("m.hyb"), &folder.run("simulate m.xml --until 1").err),
            ("old".to_owned(), &ran.err)
        );
        ran.screen()
    };
    assert_snapshot!(files.map(screen).join("\n"));
}
