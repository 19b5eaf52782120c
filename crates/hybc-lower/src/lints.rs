//! Warnings about declarations that do nothing.

use crate::listing::listed;
use crate::scope::{Kind, Lowering, Meaning};
use hybc_ir::Symbol;
use hybc_syntax::Diagnostic;
use rustc_hash::FxHashSet;

/// More than so many of one kind are told as one, as in a model that was imported.
const MOST_APART: usize = 3;

impl Lowering<'_> {
    pub fn warn_of_idle_names(&mut self) {
        // A mistake may hide a use.
        if self.diagnostics.iter().chain(&self.tree.diagnostics).any(Diagnostic::is_error) {
            return;
        }
        // An included file is a library: what this model leaves unused, another may need.
        let own = || {
            self.index.iter().filter(|meaning| {
                self.sources.at(meaning.declared.start).offset == 0 && !meaning.name.starts_with('_')
            })
        };
        let unused = own().filter(|meaning| {
            !meaning.read
                && matches!(
                    meaning.kind,
                    Kind::Parameter(_)
                        | Kind::Let(_)
                        | Kind::Function(_)
                        | Kind::Signal(_)
                        | Kind::Variable(_)
                )
        });
        let reset: FxHashSet<_> = self
            .model
            .transitions
            .iter()
            .flat_map(|transition| &transition.resets)
            .map(|reset| reset.target)
            .collect();
        let is_frozen = |symbol| matches!(symbol, Symbol::Held(_)) && !reset.contains(&symbol);
        let frozen = own().filter(|meaning| meaning.read && matches!(meaning.kind, Kind::Variable(index) if is_frozen(self.model.variables[index].symbol)));
        let mut found = warnings(
            unused.collect(),
            ["is never used", "are never used"],
            "remove it, or start its name with `_` to keep it",
        );
        found.extend(warnings(
            frozen.collect(),
            [
                "has no equation and no reset, so it never changes",
                "have no equation and no reset, so they never change",
            ],
            "give it an equation, or declare it with `param`",
        ));
        self.diagnostics.extend(found);
    }
}

fn warnings(meanings: Vec<&Meaning>, [singular, plural]: [&str; 2], hint: &str) -> Vec<Diagnostic> {
    if meanings.len() > MOST_APART {
        let message = format!("{} {plural}", listed(meanings.iter().map(|meaning| &meaning.name)));
        return vec![Diagnostic::warning(message, meanings[0].declared).hint(format!("for each: {hint}"))];
    }
    let warning = |meaning: &Meaning| {
        Diagnostic::warning(
            format!("the {} `{}` {singular}", meaning.kind.noun(), meaning.name),
            meaning.declared,
        )
        .hint(hint)
    };
    meanings.into_iter().map(warning).collect()
}
