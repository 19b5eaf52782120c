//! Modes and flows: their equations and invariants.

use crate::listing::listed;
use crate::place::span;
use crate::scope::{Kind, Lowering, Space};
use crate::values::Type;
use hybc_ir::{Invariant, Symbol};
use hybc_syntax::tree::{self, Body, Declaration, Equation};
use hybc_syntax::{Diagnostic, Span};

/// For each flowing variable, the automaton that has its equations, and where the first one is.
type Owners = Vec<Option<(usize, Span)>>;

impl Lowering<'_> {
    pub fn automata(&mut self, declarations: &[Declaration]) {
        let mut owners: Owners = vec![None; self.model.equations.len()];
        for declaration in declarations {
            if let Declaration::Flow(body) = declaration {
                self.flow(body, None, &mut owners);
            }
        }
        for automaton in 0..self.components.len() {
            for body in self.components[automaton].flows.clone() {
                // The equations of a top-level `flow` belong to no automaton.
                if self.model.automata[automaton].name.is_some() {
                    self.flow(body, Some(automaton), &mut owners);
                }
                body.transitions.iter().for_each(|transition| self.transition(transition, automaton, None));
            }
            for (mode, tree::Mode { body, .. }) in
                self.components[automaton].modes.clone().into_iter().enumerate()
            {
                body.equations
                    .iter()
                    .for_each(|equation| self.equation(equation, Some(automaton), Some(mode), &mut owners));
                body.transitions
                    .iter()
                    .for_each(|transition| self.transition(transition, automaton, Some(mode)));
                for invariant in &body.invariants {
                    let condition = self.typed(*invariant, Type::Condition, Some(automaton));
                    self.model.invariants.push(Invariant { automaton, mode, condition });
                }
            }
        }
        // Top-level modes and automata may alternate in the file.
        self.model
            .transitions
            .sort_by_cached_key(|transition| self.sources.copies.order(span(transition.head)));
        self.check_events();
        self.check_coverage(&owners);
    }

    fn flow(&mut self, body: &Body, automaton: Option<usize>, owners: &mut Owners) {
        body.equations.iter().for_each(|equation| self.equation(equation, automaton, None, owners));
        for misplaced in &body.invariants {
            self.error(
                "an invariant belongs to a mode",
                misplaced.span,
                "move this into a mode: `mode name { … }`",
            );
        }
    }

    fn equation(
        &mut self,
        Equation { variable, rate }: &Equation,
        automaton: Option<usize>,
        mode: Option<usize>,
        owners: &mut Owners,
    ) {
        let mut rate = self.typed(*rate, Type::Number, automaton);
        rate.place.start = variable.span.start;
        let name = &variable.text;
        let index = match self.mention(Space::Values, variable, true) {
            Some(Kind::Variable(index)) => index,
            Some(kind) => {
                return self.error(
                    format!("`{name}` is a {}, and cannot have an equation", kind.noun()),
                    variable.span,
                    format!("to make it flow, declare it as `var {name}`"),
                );
            }
            None => {
                return self.unknown(
                    "variable",
                    variable,
                    |kind| matches!(kind, Kind::Variable(_)),
                    format!("declare it with `var {name}`"),
                );
            }
        };
        let Symbol::Flowing(index) = self.model.variables[index].symbol else { return };
        let equations = &mut self.model.equations[index as usize];
        if let Some(automaton) = automaton {
            let (owner, first) = *owners[index as usize].get_or_insert((automaton, variable.span));
            if owner != automaton {
                let error =
                    Diagnostic::error(format!("`{name}` has equations in two automata"), variable.span)
                        .related(first, "and here");
                return self.diagnostics.push(error.hint(
                    "give it one equation in a `flow`, and ask for modes there with `if a.m then … else …`",
                ));
            }
            equations.automaton = automaton;
        }
        let earlier = match mode {
            None => equations.otherwise.replace(rate),
            Some(mode) => {
                let earlier =
                    equations.by_mode.last().filter(|(last, _)| *last == mode).map(|(_, rate)| *rate);
                equations.by_mode.extend(earlier.is_none().then_some((mode, rate)));
                earlier
            }
        };
        if let Some(earlier) = earlier {
            let error = Diagnostic::error(format!("`{name}` has two equations"), variable.span)
                .related(span(earlier.place), "the first");
            self.diagnostics.push(error.hint("keep one, or add the two rates together"));
        }
    }

    fn check_coverage(&mut self, owners: &Owners) {
        for (equations, owner) in self.model.equations.iter().zip(owners) {
            let name = &self.model.variables[equations.variable].name;
            let Some((automaton, first)) = *owner else { continue };
            let modes = &self.components[automaton].modes;
            if equations.otherwise.is_some()
                || equations.by_mode.len() == modes.len()
                || self.maybe_skipped(name)
            {
                continue;
            }
            let lacking: Vec<_> = (0..modes.len())
                .filter(|mode| equations.by_mode.binary_search_by_key(mode, |(own, _)| *own).is_err())
                .collect();
            let names = listed(lacking.iter().map(|mode| self.model.mode_name(automaton, *mode)));
            let plural = if lacking.len() == 1 { "" } else { "s" };
            let error = Diagnostic::error(
                format!("`{name}` has no equation in mode{plural} {names}"),
                modes[lacking[0]].name.span,
            )
            .related(first, "it has one here")
            .hint(format!("add `{name}' = 0` to keep it constant there, or give it a `flow`"));
            self.diagnostics.push(error);
        }
    }
}
