//! A model's automata in Graphviz's language.

use hybc_run::Loaded;
use std::collections::HashMap;

pub fn automata(loaded: &Loaded) -> String {
    let model = &loaded.model;
    let mut dot = format!(
        "digraph {} {{\n  rankdir=LR;\n  node [shape=box, style=rounded];\n",
        quoted(model.name.as_deref().unwrap_or("model"))
    );
    let mut invariants: HashMap<_, String> = HashMap::new();
    for invariant in &model.invariants {
        *invariants.entry((invariant.automaton, invariant.mode)).or_default() +=
            &format!("\n{}", loaded.quote(invariant.condition.place));
    }
    let node = |automaton, mode| quoted(&model.mode_name(automaton, mode));
    for (index, automaton) in model.automata_with_modes() {
        dot += &match &automaton.name {
            Some(name) => format!("  subgraph cluster_{index} {{\n    label={};\n", quoted(name)),
            None => "  {\n".to_owned(),
        };
        for (mode, name) in automaton.modes.iter().enumerate() {
            dot += &format!(
                "    {} [label={}];\n",
                node(index, mode),
                quoted(&format!("{name}{}", invariants.get(&(index, mode)).map_or("", String::as_str)))
            );
        }
        dot += &format!(
            "    \"start {index}\" [shape=point];\n    \"start {index}\" -> {};\n  }}\n",
            node(index, automaton.initial)
        );
    }
    for transition in &model.transitions {
        for branch in &transition.branches {
            let Some((from, to)) = transition.from.map(|from| (from, branch.to.unwrap_or(from))) else {
                continue;
            };
            let mut lines: Vec<_> = [transition.guard.place]
                .into_iter()
                .chain(branch.resets.iter().map(|reset| reset.place))
                .map(|place| loaded.quote(place))
                .collect();
            lines.dedup();
            let [from, to] = [from, to].map(|mode| node(transition.automaton, mode));
            let (lead, weight) = if transition.is_urgent() { ("urgent ", ", style=bold") } else { ("", "") };
            dot += &format!(
                "  {from} -> {to} [label={}{weight}];\n",
                quoted(&format!("{lead}{}", lines.join("\n")))
            );
        }
    }
    dot + "}\n"
}

fn quoted(text: &str) -> String {
    format!(
        "\"{}\"",
        hybc_report::printable(text).replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n")
    )
}
