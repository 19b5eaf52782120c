//! The first pass: gives every declared name its meaning, so that the order of a file does not matter.

use crate::place::place;
use crate::scope::{Component, Definition, Kind, Lowering, Space};
use crate::values::Value;
use hybc_ir::{Automaton, Equations, Signal, Symbol, Variable};
use hybc_syntax::tree::{self, Declaration, Expression, Name};
use hybc_syntax::{Diagnostic, Span};
use rustc_hash::FxHashSet;

pub const MAX_VARIABLES: usize = 10_000;

pub fn too_many_variables(span: Span) -> Diagnostic {
    Diagnostic::error("the model has more than 10,000 variables", span)
        .hint("that is the limit: split the model, or lump variables")
}

impl<'t> Lowering<'t> {
    pub fn declare(&mut self, declarations: &'t [Declaration]) {
        let mut top_level = None;
        for declaration in declarations {
            match declaration {
                Declaration::Parameter(entry) => self.declare_parameter(&entry.name),
                Declaration::Variable(name) => self.declare_variable(name),
                Declaration::Let(name, body) => self.declare_definition(name, Kind::Let, &[], *body, None),
                Declaration::Function(function) => self.declare_definition(
                    &function.name,
                    Kind::Function,
                    &function.arguments,
                    function.body,
                    function.table.as_ref(),
                ),
                Declaration::Signal(signal) => {
                    self.introduce(Space::Values, &signal.name, Kind::Signal(self.model.signals.len()));
                    self.declare_signal(signal);
                }
                Declaration::Mode(mode) => {
                    let automaton = *top_level.get_or_insert_with(|| self.declare_automaton(None, &[]));
                    self.declare_mode(automaton, mode);
                }
                Declaration::Automaton(tree::Automaton { name, is_independent, flows, modes }) => {
                    let automaton = self.declare_automaton(Some(name), flows);
                    self.model.automata[automaton].is_independent = *is_independent;
                    modes.iter().for_each(|mode| self.declare_mode(automaton, mode));
                }
                Declaration::Scenario(name, _) => {
                    self.introduce(Space::Scenarios, name, Kind::Scenario(self.model.scenarios.len()));
                    self.model.scenarios.push(hybc_ir::Scenario {
                        name: name.text.clone(),
                        assignments: Vec::new(),
                        spreads: Vec::new(),
                    });
                }
                _ => {}
            }
        }
        let flows = declarations
            .iter()
            .filter_map(|found| if let Declaration::Flow(body) = found { Some(body) } else { None });
        if top_level.is_some() || flows.clone().any(|body| !body.transitions.is_empty()) {
            let automaton = top_level.unwrap_or_else(|| self.declare_automaton(None, &[]));
            self.components[automaton].flows.extend(flows);
        }
        self.declare_events();
        let properties = declarations.iter().filter_map(|found| {
            if let Declaration::Property(property) = found { Some(property) } else { None }
        });
        for (index, property) in properties.enumerate() {
            self.introduce(Space::Properties, &property.name, Kind::Property(index));
        }
        self.number_variables(declarations);
    }

    fn declare_parameter(&mut self, name: &'t Name) {
        if self.introduce(Space::Values, name, Kind::Parameter(self.model.parameters.len())) {
            self.model.parameters.push(name.text.clone());
        }
    }

    fn declare_variable(&mut self, name: &'t Name) {
        let count = self.model.variables.len();
        if count == MAX_VARIABLES {
            self.diagnostics.push(too_many_variables(name.span));
        }
        if self.introduce(Space::Values, name, Kind::Variable(count)) {
            self.model.variables.push(Variable { name: name.text.clone(), symbol: Symbol::Time });
        }
    }

    fn declare_definition(
        &mut self,
        name: &'t Name,
        kind: fn(usize) -> Kind,
        arguments: &'t [Name],
        body: Expression,
        table: Option<&'t tree::Lookup>,
    ) {
        let index = self.definitions.len();
        self.introduce(Space::Values, name, kind(index));
        for (position, argument) in arguments.iter().enumerate() {
            self.introduce(Space::ArgumentsOf(index), argument, Kind::Argument(position));
        }
        self.definitions.push(Definition {
            name,
            arguments,
            body,
            table,
            value: Value::Error,
            argument_types: vec![None; arguments.len()],
        });
    }

    fn declare_signal(&mut self, tree::Signal { name, linear, repeats, .. }: &tree::Signal) {
        self.model.signals.push(Signal {
            name: name.text.clone(),
            place: place(name.span),
            linear: *linear,
            repeats: *repeats,
            knots: Vec::new(),
        });
    }

    fn declare_automaton(&mut self, name: Option<&'t Name>, flows: &'t [tree::Body]) -> usize {
        let automaton = self.components.len();
        if let Some(name) = name {
            self.introduce(Space::Automata, name, Kind::Automaton(automaton));
        }
        self.components.push(Component { flows: flows.iter().collect(), modes: Vec::new() });
        self.model.automata.push(Automaton {
            name: name.map(|name| name.text.clone()),
            modes: Vec::new(),
            initial: 0,
            is_independent: false,
        });
        automaton
    }

    fn declare_mode(&mut self, automaton: usize, mode: &'t tree::Mode) {
        let kind = Kind::Mode { automaton, mode: self.components[automaton].modes.len() };
        if self.introduce(self.mode_space(automaton), &mode.name, kind) {
            self.components[automaton].modes.push(mode);
            self.model.automata[automaton].modes.push(mode.name.text.clone());
        }
    }

    /// Only variables with an equation somewhere go to the solver.
    fn number_variables(&mut self, declarations: &'t [Declaration]) {
        let flows = declarations
            .iter()
            .filter_map(|found| if let Declaration::Flow(body) = found { Some(body) } else { None });
        let inner = self.components.iter().flat_map(Component::bodies);
        let flowing: FxHashSet<_> = flows
            .chain(inner)
            .flat_map(|body| &body.equations)
            .map(|equation| &equation.variable.text)
            .collect();
        for (index, variable) in self.model.variables.iter_mut().enumerate() {
            let count = self.model.equations.len();
            variable.symbol = if flowing.contains(&variable.name) {
                self.model.equations.push(Equations { variable: index, ..Equations::default() });
                Symbol::Flowing(count as u32)
            } else {
                Symbol::Held((index - count) as u32)
            };
        }
    }
}
