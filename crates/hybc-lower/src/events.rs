//! Events: `emit` declares one, `on` hears it, and a property may read it.

use crate::families::stem;
use crate::place::span;
use crate::scope::{Component, Kind, Lowering, Space};
use hybc_ir::{Expr, Placed, Symbol, Trigger};
use hybc_syntax::tree::{Expression, Name, NodeKind, Path};
use hybc_syntax::{Diagnostic, Span};
use rustc_hash::FxHashMap;

impl Lowering<'_> {
    /// After all other names. One that the user has declared prevails over the id of an imported event.
    pub fn declare_events(&mut self) {
        let transitions =
            self.components.iter().flat_map(Component::bodies).flat_map(|body| &body.transitions);
        let blocks = transitions
            .flat_map(|own| own.branches.iter().map(|branch| &branch.effects).chain([&own.effects]));
        let mut names: Vec<_> = blocks.flat_map(|effects| &effects.emits).collect();
        names.sort_by_cached_key(|name| (self.is_imported(name.span), self.sources.copies.order(name.span)));
        for name in names {
            match self.lookup(Space::Values, &name.text).map(|meaning| meaning.kind) {
                Some(Kind::Event(_)) => {}
                Some(_) if self.is_imported(name.span) => {}
                Some(kind) => {
                    let message = format!("the {} `{}` cannot also be an event", kind.noun(), name.text);
                    let hint = format!("give the event a name of its own, such as `{}_event`", name.text);
                    self.error(message, name.span, hint);
                    self.skip(&name.text);
                }
                None => {
                    if self.introduce(Space::Values, name, Kind::Event(self.model.events.len())) {
                        self.model.events.push(name.text.clone());
                    }
                }
            }
        }
    }

    pub fn is_imported(&self, span: Span) -> bool {
        self.sources.at(span.start).file.generated
    }

    pub fn emitted(&mut self, name: &Name) -> Option<usize> {
        let meaning = self.lookup(Space::Values, &name.text)?;
        let is_hidden = self.is_imported(name.span) && !self.is_imported(meaning.declared);
        let (Kind::Event(event), false) = (meaning.kind, is_hidden) else { return None };
        self.mention(Space::Values, name, false);
        Some(event)
    }

    /// The trigger of `on name`. None if the `subject` is to be read as a condition.
    pub fn heard(&mut self, subject: Expression, automaton: usize) -> Option<Trigger> {
        let mut node = subject.root;
        while let NodeKind::Group(inner) = self.tree.nodes[node].kind {
            node = inner;
        }
        let NodeKind::Name(Path { automaton: None, name }) = &self.tree.nodes[node].kind else { return None };
        match self.lookup(Space::Values, &name.text).map(|meaning| meaning.kind) {
            _ if self.lookup(Space::ModesOf(automaton), &name.text).is_some() => None,
            Some(Kind::Event(event)) => {
                self.mention(Space::Values, name, true);
                Some(Trigger::Event(event))
            }
            // An `emit` of this name may have been refused.
            Some(Kind::Variable(_) | Kind::Parameter(_)) if self.maybe_skipped(&name.text) => {
                Some(Trigger::Rise(self.placed(None, subject.span)))
            }
            Some(_) => None,
            None => {
                if !self.was_unknown(name)
                    && !self.needs_its_automaton(name)
                    && !self.maybe_skipped(&name.text)
                    && !self.has_other_indices(name, |kind| {
                        !matches!(kind, Kind::Automaton(_) | Kind::Property(_))
                    })
                {
                    let error =
                        Diagnostic::error(format!("nothing emits the event `{}`", name.text), name.span);
                    let hint = format!("write `emit {}` among the resets of a transition", name.text);
                    self.diagnostics.push(error.suggest(
                        stem(&name.text),
                        self.model.events.iter().map(|event| stem(event)),
                        hint,
                    ));
                }
                Some(Trigger::Rise(self.placed(None, subject.span)))
            }
        }
    }

    /// Once the transitions are in the order written.
    pub fn check_events(&mut self) {
        if !self.model.events.is_empty() {
            self.refuse_reading_events();
            self.warn_of_deaf_listeners();
        }
    }

    /// An event lasts until the next observation, which the dynamics must not depend on.
    fn refuse_reading_events(&mut self) {
        let model = &self.model;
        let resets =
            model.resets().flat_map(|reset| reset.arguments.map(|expr| Placed { expr, place: reset.place }));
        let readers: Vec<_> = (model.transitions.iter().flat_map(|own| own.operands().chain([own.guard])))
            .chain(model.equations.iter().flat_map(|equations| equations.all()))
            .chain(model.invariants.iter().map(|invariant| invariant.condition))
            .chain(resets)
            .collect();
        let event_in = |roots: &[Expr]| {
            model.symbols_behind(roots).into_iter().find(|symbol| matches!(symbol, Symbol::Emitted(_)))
        };
        if event_in(&Vec::from_iter(readers.iter().map(|reader| reader.expr))).is_none() {
            return;
        }
        for Placed { expr, place } in readers {
            if let Some(name) = event_in(&[expr]).map(|event| model.symbol_name(event)) {
                let error = Diagnostic::error(
                    format!("the event `{name}` is a condition only in a property"),
                    span(place),
                );
                self.diagnostics.push(
                    error.hint(format!("to act on it, write `on {name}`, or `on {name} when condition`")),
                );
            }
        }
    }

    fn warn_of_deaf_listeners(&mut self) {
        let mut always_enabled = FxHashMap::default();
        for transition in &self.model.transitions {
            let Trigger::Event(event) = transition.trigger else { continue };
            let key = |from| (event, transition.automaton, from);
            if let Some(first) = always_enabled.get(&key(transition.from)).or(always_enabled.get(&key(None)))
            {
                let warning = Diagnostic::warning(
                    "this is never taken: an automaton takes only its first enabled `on`",
                    span(transition.head),
                );
                let hint =
                    "put both blocks of resets in one transition, or this one in an automaton of its own";
                self.diagnostics.push(warning.related(span(*first), "this comes first").hint(hint));
            } else if transition.guard.expr == Expr::TRUE {
                always_enabled.insert(key(transition.from), transition.head);
            }
        }
    }
}
