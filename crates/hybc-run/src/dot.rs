//! A model's automata in Graphviz's language.

use crate::Loaded;
use hybc_ir::{Branch, Model, Transition};
use std::collections::BTreeMap;

/// Longer lines of a label are broken at a space.
const WIDTH: usize = 48;

/// What a box stands for: its named automaton, if it has one, and its automaton and mode, unless it is a `flow`.
type Home = (Option<usize>, Option<(usize, usize)>);

pub fn automata(loaded: &Loaded) -> String {
    let model = &loaded.model;
    let mut dot = format!(
        "digraph \"{}\" {{\n  rankdir=LR;\n  node [shape=box, style=rounded];\n",
        escaped(model.name.as_deref().unwrap_or("model"))
    );
    let mut groups: BTreeMap<Option<usize>, String> = BTreeMap::new();
    for (home @ (group, mode), lines) in boxes(loaded) {
        let style = if mode.is_none() { ", style=filled, fillcolor=gray95" } else { "" };
        let title = match mode {
            Some((automaton, mode)) => &model.automata[automaton].modes[mode],
            None => "flow",
        };
        *groups.entry(group).or_default() += &format!(
            "    {} [label=\"{}\\n{}\"{style}];\n",
            node(model, home),
            escaped(title),
            flush_left(&lines)
        );
    }
    for (index, automaton) in model.automata_with_modes() {
        let first = home(model, index, Some(automaton.initial));
        *groups.entry(first.0).or_default() += &format!(
            "    \"start {index}\" [shape=point];\n    \"start {index}\" -> {};\n",
            node(model, first)
        );
    }
    for (index, transition) in model.transitions.iter().enumerate().filter(|(_, own)| staying(own).is_none())
    {
        let (group, _) = home(model, transition.automaton, transition.from);
        *groups.entry(group).or_default() += &arrows(loaded, index, transition);
    }
    for (group, contents) in groups {
        dot += &match group.and_then(|index| Some((index, model.automata[index].name.as_ref()?))) {
            Some((index, name)) => {
                format!("  subgraph cluster_{index} {{\n    label=\"{}\";\n{contents}  }}\n", escaped(name))
            }
            None => format!("  {{\n{contents}  }}\n"),
        };
    }
    dot + "}\n"
}

fn home(model: &Model, automaton: usize, mode: Option<usize>) -> Home {
    (model.automata[automaton].name.is_some().then_some(automaton), mode.map(|mode| (automaton, mode)))
}

/// The names with a space in them cannot be those of modes.
fn node(model: &Model, home: Home) -> String {
    match home {
        (_, Some((automaton, mode))) => format!("\"{}\"", escaped(&model.mode_name(automaton, mode))),
        (Some(automaton), None) => format!("\"flow {automaton}\""),
        (None, None) => "\"top flow\"".to_owned(),
    }
}

/// Every mode, and each `flow` that has something to show, with its equations, invariants and resets.
fn boxes(loaded: &Loaded) -> BTreeMap<Home, Vec<String>> {
    let model = &loaded.model;
    let mut boxes: BTreeMap<Home, Vec<String>> = BTreeMap::new();
    for (index, automaton) in model.automata_with_modes() {
        boxes.extend((0..automaton.modes.len()).map(|mode| (home(model, index, Some(mode)), Vec::new())));
    }
    let mut add = |home, line| boxes.entry(home).or_default().push(line);
    for equations in &model.equations {
        for (mode, rate) in &equations.by_mode {
            add(home(model, equations.automaton, Some(*mode)), loaded.quote(rate.place));
        }
        if let Some(rate) = equations.otherwise {
            // An equation that no mode replaces is tied to no automaton.
            let is_free = equations.by_mode.is_empty();
            add(
                if is_free { (None, None) } else { home(model, equations.automaton, None) },
                loaded.quote(rate.place),
            );
        }
    }
    for invariant in &model.invariants {
        let line = format!("invariant {}", loaded.quote(invariant.condition.place));
        add(home(model, invariant.automaton, Some(invariant.mode)), line);
    }
    for transition in &model.transitions {
        let lines = boxes.entry(home(model, transition.automaton, transition.from)).or_default();
        if let Some(branch) = staying(transition) {
            lines.extend((!lines.is_empty()).then(String::new));
            lines.push(format!(
                "{} {{ {} }}",
                loaded.quote(transition.head),
                effects(loaded, branch).join(", ")
            ));
        }
    }
    boxes
}

/// The one branch of a transition with no `goto`. It is written in its box, as Graphviz draws loops over each
/// other's labels.
fn staying(transition: &Transition) -> Option<&Branch> {
    if let [only @ Branch { to: None, .. }] = &transition.branches[..] { Some(only) } else { None }
}

fn effects(loaded: &Loaded, branch: &Branch) -> Vec<String> {
    let mut lines: Vec<_> = branch.resets.iter().map(|reset| loaded.quote(reset.place)).collect();
    // `x, y := 0` is two resets with one text.
    lines.dedup();
    lines.extend(branch.emits.iter().map(|event| format!("emit {}", loaded.model.events[*event])));
    lines
}

/// One arrow, or one to a choice and one from there for each branch.
fn arrows(loaded: &Loaded, index: usize, transition: &Transition) -> String {
    let model = &loaded.model;
    let node = |mode| node(model, home(model, transition.automaton, mode));
    let arrow = |from: &str, to: &str, lines: &[String], stays: bool| {
        let style = match (transition.is_urgent(), stays) {
            (true, true) => ", style=\"bold,dashed\"",
            (true, false) => ", style=bold",
            (false, true) => ", style=dashed",
            (false, false) => "",
        };
        format!("    {from} -> {to} [label=\"{}\"{style}];\n", flush_left(lines))
    };
    let label = |lead: String, branch| [vec![lead], effects(loaded, branch)].concat();
    let (from, head) = (node(transition.from), loaded.quote(transition.head));
    if let [only] = &transition.branches[..] {
        if only.to != transition.from {
            return arrow(&from, &node(only.to), &label(head, only), false);
        }
        // A loop goes through its label, so that each has room of its own.
        let turn = format!("\"loop {index}\"");
        return format!("    {turn} [shape=plain, label=\"{}\"];\n", flush_left(&label(head, only)))
            + &arrow(&from, &turn, &[], false)
            + &arrow(&turn, &from, &[], false);
    }
    let choice = format!("\"choice {index}\"");
    let mut dot = format!("    {choice} [shape=diamond, style=solid, label=\"\", width=0.2, height=0.2];\n");
    dot += &arrow(&from, &choice, &[head], false);
    for branch in &transition.branches {
        let weight = branch.weight.map(|weight| loaded.quote(weight.place));
        let lines = label(weight.unwrap_or_default(), branch);
        dot += &arrow(&choice, &node(branch.to.or(transition.from)), &lines, branch.to.is_none());
    }
    dot
}

fn flush_left(lines: &[String]) -> String {
    let mut label = String::new();
    for line in lines {
        let mut width = 0;
        for word in line.split(' ') {
            let length = word.chars().count();
            if width > 0 && width + length >= WIDTH {
                label += "\\l    ";
                width = 4;
            } else if width > 0 {
                label += " ";
                width += 1;
            }
            label += &escaped(word);
            width += length;
        }
        label += "\\l";
    }
    label
}

/// Graphviz reads HTML's entities even in a plain label.
fn escaped(text: &str) -> String {
    hybc_report::printable(text).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}
