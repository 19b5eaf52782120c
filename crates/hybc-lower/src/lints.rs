//! Warnings about declarations that do nothing.

use crate::listing::listed;
use crate::scope::{Kind, Lowering, Meaning};
use hybc_ir::{Automaton, Expr, Symbol};
use hybc_syntax::Diagnostic;
use rustc_hash::{FxHashMap, FxHashSet};

/// More than so many of one kind are told as one, as in a model that was imported.
const MOST_APART: usize = 3;

impl Lowering<'_> {
    pub fn warn_of_unreachable_modes(&mut self) {
        let mut targets = FxHashMap::<_, Vec<_>>::default();
        for transition in
            self.model.transitions.iter().filter(|transition| transition.guard.expr != Expr::FALSE)
        {
            let from = transition.from.unwrap_or(self.model.automata[transition.automaton].initial);
            let own = transition.branches.iter().filter_map(|branch| branch.to);
            targets.entry((transition.automaton, from)).or_default().extend(own);
        }
        for (automaton, Automaton { modes, initial, .. }) in self.model.automata_with_modes() {
            let (mut reached, mut open) = (vec![false; modes.len()], vec![*initial]);
            while let Some(mode) = open.pop() {
                if !std::mem::replace(&mut reached[mode], true) {
                    open.extend(targets.get(&(automaton, mode)).into_iter().flatten());
                }
            }
            for (mode, _) in reached.iter().enumerate().filter(|(_, reached)| !**reached) {
                let name = &self.components[automaton].modes[mode].name;
                let warning = Diagnostic::warning(
                    format!("the mode `{}` is unreachable", self.model.mode_name(automaton, mode)),
                    name.span,
                );
                self.diagnostics.push(warning.hint(format!(
                    "no chain of transitions leads here from `init`: add `when … goto {}`, or remove it",
                    name.text
                )));
            }
        }
    }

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
        let reset: FxHashSet<_> = self.model.resets().map(|reset| reset.target).collect();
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

fn warnings(mut meanings: Vec<&Meaning>, [singular, plural]: [&str; 2], hint: &str) -> Vec<Diagnostic> {
    // The first copy speaks for its loop.
    let mut places = FxHashSet::default();
    meanings.retain(|meaning| places.insert(meaning.declared.start));
    if meanings.len() > MOST_APART {
        let message = format!("{} {plural}", listed(meanings.iter().map(|meaning| &meaning.name)));
        return vec![
            Diagnostic::warning(message, meanings[0].declared.in_copy(0)).hint(format!("for each: {hint}")),
        ];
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
