//! Relates the names of the expanded model to the words of its text.

use crate::Lowered;
use crate::families::stem;
use crate::scope::{Index, Kind, Lowering, Meaning, Space};
use hybc_ir::Model;
use hybc_syntax::tree::{Role, Word};
use hybc_syntax::{Diagnostic, Span};
use rustc_hash::{FxHashMap, FxHashSet};

fn family(meaning: &Meaning) -> (&str, bool) {
    (stem(&meaning.name), meaning.name.ends_with(']'))
}

fn owner(model: &Model, kind: Kind) -> Option<&str> {
    let Kind::Mode { automaton, .. } = kind else { return None };
    model.automata[automaton].name.as_deref().map(stem)
}

impl Lowering<'_> {
    /// Ranges, indices, empty loops and branches that were left out are never lowered. Their names are uses all
    /// the same, and an editor must rename them.
    pub fn mention_what_was_passed_over(&mut self) {
        let words = &self.tree.words;
        if self.tree.loops.all.is_empty() && !words.iter().any(|word| word.is_indexed) {
            return;
        }
        let spans = self.index.iter().flat_map(|meaning| meaning.mentions.iter().chain([&meaning.declared]));
        let seen: FxHashSet<_> = spans.map(|span| span.start).collect();
        let (mut families, mut sites) = (FxHashMap::<_, Vec<_>>::default(), FxHashSet::default());
        for (position, meaning) in self.index.iter().enumerate() {
            if sites.insert(meaning.declared.start) {
                families.entry(family(meaning)).or_default().push(position);
            }
        }
        let found =
            Vec::from_iter(words.iter().filter(|word| !seen.contains(&word.span.start)).filter_map(|word| {
                let candidates = families.get(&(self.sources.text(word.span), word.is_indexed))?.iter();
                let ranked = candidates
                    .filter_map(|position| Some((self.remoteness(word, &self.index[*position])?, *position)));
                Some((ranked.min()?.1, word.span))
            }));
        let mut read = FxHashSet::default();
        for (position, span) in found {
            self.index[position].mentions.push(span);
            read.insert(stem(&self.index[position].name).to_owned());
        }
        self.index.iter_mut().for_each(|meaning| meaning.read |= read.contains(stem(&meaning.name)));
    }

    /// Of the things of its name, a word means the least remote. None if it cannot mean this one.
    fn remoteness(&self, word: &Word, meaning: &Meaning) -> Option<(u8, usize)> {
        let owner = owner(&self.model, meaning.kind);
        let distance = meaning.declared.start.abs_diff(word.span.start);
        match (word.role, meaning.kind) {
            (Role::Automaton, kind) => matches!(kind, Kind::Automaton(_)).then_some((0, 0)),
            (Role::ModeOf(automaton), _) => (owner == Some(self.sources.text(automaton))).then_some((0, 0)),
            (_, Kind::Argument(_)) => {
                let own = self
                    .definitions
                    .iter()
                    .find(|own| own.arguments.iter().any(|name| name.span == meaning.declared))?;
                (own.body.span.start..own.body.span.end).contains(&word.span.start).then_some((0, 0))
            }
            (_, Kind::Automaton(_) | Kind::Scenario(_) | Kind::Property(_)) => None,
            _ => Some((1 + u8::from(owner.is_some()), distance)),
        }
    }

    pub fn warn_of_hidden_names(&mut self) {
        for own in &self.tree.loops.all {
            if let Some(hidden) = self.lookup(Space::Values, &own.index.text) {
                let message = format!("this index hides the {} `{}`", hidden.kind.noun(), hidden.name);
                let warning =
                    Diagnostic::warning(message, own.index.span).related(hidden.declared, "declared here");
                self.diagnostics.push(warning.hint("give the index another name"));
            }
        }
    }
}

impl Lowered {
    /// The names as an editor sees them: one for all of `u[…]`, and one for the index of each loop.
    pub fn written_names(&self) -> Index {
        let (mut names, mut positions) = (Index::new(), FxHashMap::default());
        for meaning in &self.index {
            // A name with no index is told from its namesakes by its place.
            let site = Some(meaning.declared.start).filter(|_| !family(meaning).1);
            let key = (family(meaning), meaning.kind.noun(), owner(&self.model, meaning.kind), site);
            let position = *positions.entry(key).or_insert(names.len());
            if position == names.len() {
                names.push(Meaning {
                    name: stem(&meaning.name).to_owned(),
                    declared: meaning.declared.in_copy(0),
                    mentions: Vec::new(),
                    ..*meaning
                });
            }
            let spans = meaning.mentions.iter().chain([&meaning.declared]).map(|span| span.in_copy(0));
            let declared: Span = names[position].declared;
            names[position].mentions.extend(spans.filter(|span| *span != declared));
        }
        for meaning in &mut names {
            meaning.mentions.sort_unstable();
            meaning.mentions.dedup();
        }
        names.extend(self.parsed.tree.loops.all.iter().map(|own| Meaning {
            name: own.index.text.clone(),
            kind: Kind::Index,
            declared: own.index.span,
            mentions: own.mentions.clone(),
            read: true,
        }));
        names
    }
}
