//! Definitions, references, renaming and the outline.

use crate::Document;
use hybc_lower::{Kind, Meaning, span};
use hybc_syntax::Span;
use serde_json::{Value, json};

impl Document {
    pub(crate) fn definition(&self, at: usize) -> Option<Value> {
        Some(self.location(self.name_at(at)?.0.declared))
    }

    pub(crate) fn references(&self, at: usize, with_declaration: bool) -> Option<Vec<Value>> {
        let (meaning, _) = self.name_at(at)?;
        let mut spans: Vec<_> =
            meaning.mentions.iter().copied().chain(with_declaration.then_some(meaning.declared)).collect();
        spans.sort_unstable();
        spans.dedup();
        Some(spans.into_iter().map(|span| self.location(span)).collect())
    }

    /// An error says why not.
    pub(crate) fn rename(&self, at: usize, name: &str) -> Result<Value, String> {
        let (meaning, _) = self.name_at(at).ok_or("there is no declared name here")?;
        if !hybc_syntax::is_name(name) {
            return Err(format!("`{name}` cannot be a name: it is reserved, or is not one word"));
        }
        if self.lowered.sources.at(meaning.declared.start).file.generated {
            return Err(format!("`{}` comes from an SBML file", meaning.name));
        }
        if let Some(other) = self.lowered.index.iter().find(|other| {
            other.name == name && other.declared != meaning.declared && may_clash(meaning.kind, other.kind)
        }) {
            return Err(format!("`{name}` is already the name of a {}", other.kind.noun()));
        }
        let shadows = name == "pi"
            || matches!(meaning.kind, Kind::Function(_))
                && hybc_lower::builtin_names().any(|builtin| builtin == name);
        if shadows && meaning.name != name {
            return Err(format!("`{name}` is built in, and what uses it would change its meaning"));
        }
        let mut changes = serde_json::Map::new();
        for location in self.references(at, true).into_iter().flatten() {
            if let Some(edits) = changes
                .entry(location["uri"].as_str().unwrap_or_default())
                .or_insert(json!([]))
                .as_array_mut()
            {
                edits.push(json!({ "range": location["range"], "newText": name }));
            }
        }
        Ok(json!({ "changes": changes }))
    }

    pub(crate) fn outline(&self) -> Vec<Value> {
        let model = &self.lowered.model;
        let mut own: Vec<_> = self
            .lowered
            .index
            .iter()
            .filter(|meaning| self.is_own(meaning.declared) && !matches!(meaning.kind, Kind::Argument(_)))
            .collect();
        own.sort_by_key(|meaning| meaning.declared);
        let is_inner = |meaning: &Meaning| matches!(meaning.kind, Kind::Mode { automaton, .. } if model.automata[automaton].name.is_some());
        let symbol = |meaning: &Meaning, end: Span, children: Vec<Value>| {
            let (range, selection) =
                (self.lines().range(meaning.declared.to(end)), self.lines().range(meaning.declared));
            json!({ "name": meaning.name, "detail": meaning.kind.noun().replace('`', ""), "kind": symbol_kind(meaning.kind), "range": range, "selectionRange": selection, "children": children })
        };
        let group = |group: &[&Meaning]| {
            let end = match group[0].kind {
                Kind::Property(index) => model.properties.get(index).map(|property| {
                    span(property.expectations.last().map_or(property.place, |line| line.place))
                }),
                _ => None,
            };
            symbol(
                group[0],
                end.unwrap_or(group[group.len() - 1].declared),
                group[1..].iter().map(|mode| symbol(mode, mode.declared, Vec::new())).collect(),
            )
        };
        own.chunk_by(|_, next| is_inner(next)).map(group).collect()
    }
}

fn may_clash(one: Kind, other: Kind) -> bool {
    match (one, other) {
        (Kind::Scenario(_) | Kind::Property(_) | Kind::Automaton(_), _)
        | (_, Kind::Scenario(_) | Kind::Property(_) | Kind::Automaton(_)) => one.noun() == other.noun(),
        (Kind::Mode { automaton, .. }, Kind::Mode { automaton: second, .. }) => automaton == second,
        _ => true,
    }
}

/// The protocol's `SymbolKind`.
fn symbol_kind(kind: Kind) -> u8 {
    match kind {
        Kind::Scenario(_) => 3,
        Kind::Automaton(_) => 5,
        Kind::Property(_) => 7,
        Kind::Function(_) => 12,
        Kind::Parameter(_) => 14,
        Kind::Mode { .. } => 22,
        Kind::Signal(_) => 24,
        Kind::Variable(_) | Kind::Let(_) | Kind::Argument(_) => 13,
    }
}
