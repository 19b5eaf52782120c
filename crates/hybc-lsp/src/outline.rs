//! A file's declarations, as a tree.

use crate::document::Document;
use hybc_lower::{Kind, Meaning, span};
use hybc_syntax::Span;
use lsp_types::{DocumentSymbol, SymbolKind};

impl Document {
    pub(crate) fn outline(&self) -> Vec<DocumentSymbol> {
        let model = &self.lowered.model;
        let mut own: Vec<_> = self
            .lowered
            .index
            .iter()
            .filter(|meaning| {
                self.is_own(meaning.declared) && !matches!(meaning.kind, Kind::Argument(_) | Kind::Index)
            })
            .collect();
        own.sort_by_key(|meaning| meaning.declared);
        // An event belongs to the whole model, though its first `emit` may lie between an automaton's modes.
        own.sort_by_key(|meaning| matches!(meaning.kind, Kind::Event(_)));
        let is_inner = |meaning: &Meaning| matches!(meaning.kind, Kind::Mode { automaton, .. } if model.automata[automaton].name.is_some());
        let symbol = |meaning: &Meaning, end: Span, children: Vec<DocumentSymbol>| {
            #[expect(deprecated, reason = "the field has no default")]
            DocumentSymbol {
                name: meaning.name.clone(),
                detail: Some(meaning.kind.noun().replace('`', "")),
                kind: symbol_kind(meaning.kind),
                tags: None,
                deprecated: None,
                range: self.range(meaning.declared.to(end)),
                selection_range: self.range(meaning.declared),
                children: Some(children),
            }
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
                end.filter(|end| self.is_own(*end)).unwrap_or(group[group.len() - 1].declared),
                group[1..].iter().map(|mode| symbol(mode, mode.declared, Vec::new())).collect(),
            )
        };
        own.chunk_by(|_, next| is_inner(next)).map(group).collect()
    }
}

fn symbol_kind(kind: Kind) -> SymbolKind {
    match kind {
        Kind::Event(_) => SymbolKind::EVENT,
        Kind::Scenario(_) => SymbolKind::NAMESPACE,
        Kind::Automaton(_) => SymbolKind::CLASS,
        Kind::Property(_) => SymbolKind::PROPERTY,
        Kind::Function(_) => SymbolKind::FUNCTION,
        Kind::Parameter(_) => SymbolKind::CONSTANT,
        Kind::Mode { .. } => SymbolKind::ENUM_MEMBER,
        Kind::Signal(_) => SymbolKind::EVENT,
        Kind::Variable(_) | Kind::Let(_) | Kind::Argument(_) | Kind::Index => SymbolKind::VARIABLE,
    }
}
