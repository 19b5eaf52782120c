//! A model as written: what all of its scenarios share.

use crate::{Arguments, Expr, Graph, Law, Property, Symbol, Transition, Trigger};
use std::collections::BTreeSet;

/// Where something was written. Opaque here; the front end can turn it back into a line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Place {
    pub start: usize,
    pub end: usize,
    /// Tells apart the copies that loops make of one text.
    pub copy: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Placed {
    pub expr: Expr,
    pub place: Place,
}

#[derive(Clone, Debug, Default)]
pub struct Model {
    pub name: Option<String>,
    pub graph: Graph,
    pub settings: Settings,
    pub parameters: Vec<String>,
    /// Those among them that set a range or an index.
    pub shaping: Vec<usize>,
    /// Those that are the sizes of SBML compartments.
    pub compartments: Vec<usize>,
    /// In the order declared.
    pub variables: Vec<Variable>,
    /// One for each flowing variable, in the order of their symbols.
    pub equations: Vec<Equations>,
    pub signals: Vec<Signal>,
    /// The points of each look-up table, to be checked in each scenario. Expressions hold their own copies.
    pub lookups: Vec<Vec<(Placed, Placed)>>,
    /// The `let`s and the signals, for labels.
    pub named: Vec<(String, Expr)>,
    /// Names, each with the comment at its declaration. An imported model has its SBML names there.
    pub labels: Vec<(String, String)>,
    pub automata: Vec<Automaton>,
    /// In the order written, which settles ties.
    pub transitions: Vec<Transition>,
    pub invariants: Vec<Invariant>,
    pub events: Vec<String>,
    /// The distributions that stand in expressions, each after those in its own arguments.
    pub draws: Vec<Draw>,
    /// The parameters' values and the `init` entries.
    pub start: Vec<Assignment>,
    pub scenarios: Vec<Scenario>,
    pub properties: Vec<Property>,
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub step: Option<Placed>,
    pub probes: Option<Placed>,
    pub relative_tolerance: Option<Placed>,
    pub absolute_tolerance: Option<Placed>,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    /// `Flowing` or `Held`.
    pub symbol: Symbol,
}

/// The rate of one flowing variable.
#[derive(Clone, Debug, Default)]
pub struct Equations {
    /// An index into `Model::variables`.
    pub variable: usize,
    /// The automaton whose modes `by_mode` names.
    pub automaton: usize,
    pub by_mode: Vec<(usize, Placed)>,
    /// From a `flow`.
    pub otherwise: Option<Placed>,
}

impl Equations {
    pub fn all(&self) -> impl Iterator<Item = Placed> {
        self.by_mode.iter().map(|(_, rate)| *rate).chain(self.otherwise)
    }

    pub fn in_modes(&self, modes: &[usize]) -> Option<Placed> {
        let own = self.by_mode.iter().find(|(mode, _)| *mode == modes[self.automaton]);
        own.map(|(_, rate)| *rate).or(self.otherwise)
    }
}

#[derive(Clone, Debug)]
pub struct Signal {
    pub name: String,
    pub place: Place,
    pub linear: bool,
    pub repeats: bool,
    pub knots: Vec<(Placed, Placed)>,
}

#[derive(Clone, Debug)]
pub struct Automaton {
    /// None for the modes at the top level of a file.
    pub name: Option<String>,
    pub modes: Vec<String>,
    pub initial: usize,
    /// Its `when` transitions stay out of the common draw of each step.
    pub is_independent: bool,
}

#[derive(Clone, Debug)]
pub struct Invariant {
    pub automaton: usize,
    pub mode: usize,
    pub condition: Placed,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Assignment {
    pub target: Symbol,
    pub law: Law,
    /// Those that the law does not take are zero.
    pub arguments: Arguments<Expr>,
    pub place: Place,
}

/// A distribution in an expression, which reads it as a [`Symbol::Drawn`].
#[derive(Clone, Copy, Debug)]
pub struct Draw {
    pub law: Law,
    pub arguments: Arguments<Expr>,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub struct Scenario {
    pub name: String,
    pub assignments: Vec<Assignment>,
    pub spreads: Vec<Spread>,
}

/// Multiplies parameters by their own draws from around 1. For each parameter, the last that covers it counts.
#[derive(Clone, Debug, PartialEq)]
pub struct Spread {
    pub percent: f64,
    /// A parameter, or the name that indexed ones share. None is all that can be spread.
    pub of: Option<String>,
    /// None if it is from outside the file.
    pub place: Option<Place>,
}

impl Model {
    /// The condition that an automaton is in a mode.
    pub fn in_mode(graph: &mut Graph, automaton: usize, mode: usize) -> Expr {
        let (current, mode) = (graph.symbol(Symbol::Mode(automaton as u32)), graph.number(mode as f64));
        graph.equal(current, mode)
    }

    /// An automaton may be nothing but a `flow`.
    pub fn automata_with_modes(&self) -> impl Iterator<Item = (usize, &Automaton)> {
        self.automata.iter().enumerate().filter(|(_, automaton)| !automaton.modes.is_empty())
    }

    /// A mode as it is written outside its automaton.
    pub fn mode_name(&self, automaton: usize, mode: usize) -> String {
        let Automaton { name, modes, .. } = &self.automata[automaton];
        name.as_ref().map_or_else(|| modes[mode].clone(), |name| format!("{name}.{}", modes[mode]))
    }

    /// The draws that `roots` need, each after those in its own arguments.
    pub fn draws_in(&self, roots: &[Expr]) -> Vec<usize> {
        if self.draws.is_empty() { Vec::new() } else { self.draws_behind(self.graph.symbols(roots)) }
    }

    /// The same, for an expression that reads these symbols.
    pub fn draws_behind(&self, mut open: Vec<Symbol>) -> Vec<usize> {
        let mut found = BTreeSet::new();
        while let Some(symbol) = open.pop() {
            if let Symbol::Drawn(draw) = symbol
                && found.insert(draw as usize)
            {
                open.extend(self.graph.symbols(&self.draws[draw as usize].arguments));
            }
        }
        found.into_iter().collect()
    }

    /// The symbols that `roots` read, also through the arguments of their draws.
    pub fn symbols_behind(&self, roots: &[Expr]) -> Vec<Symbol> {
        let arguments = self.draws_in(roots).into_iter().flat_map(|draw| self.draws[draw].arguments);
        self.graph.symbols(&Vec::from_iter(roots.iter().copied().chain(arguments)))
    }

    /// Whether it is a `when` that takes part in the common draw of each step.
    pub fn draws_in_common(&self, transition: &Transition) -> bool {
        transition.is_probed() && !self.automata[transition.automaton].is_independent
    }

    /// Whether it is a `when` of an automaton that switches independently.
    pub fn draws_alone(&self, transition: &Transition) -> bool {
        transition.is_probed() && !self.draws_in_common(transition)
    }

    pub fn is_drawn(&self, assignment: &Assignment) -> bool {
        assignment.law != Law::Exactly || !self.draws_in(&assignment.arguments).is_empty()
    }

    /// Whether chance has a part in a trajectory after its start.
    pub fn jumps_at_random(&self) -> bool {
        // A broken invariant draws among the enabled transitions, but an urgent one would have gone before.
        self.transitions.iter().any(|transition| {
            matches!(transition.trigger, Trigger::When | Trigger::Rate(_))
                || transition.branches.len() > 1
                || transition.trigger.operands().any(|wait| !self.draws_in(&[wait.expr]).is_empty())
        }) || self.resets().any(|reset| self.is_drawn(reset))
    }

    pub fn resets(&self) -> impl Iterator<Item = &Assignment> + Clone {
        self.transitions.iter().flat_map(|transition| &transition.branches).flat_map(|branch| &branch.resets)
    }

    /// Both kinds of variable are numbered in the order declared, so a bisection finds it.
    fn held(&self, index: usize) -> &Variable {
        let held_so_far = |variable: &Variable| match variable.symbol {
            Symbol::Flowing(own) => self.equations[own as usize].variable - own as usize,
            Symbol::Held(own) => own as usize + 1,
            _ => 0,
        };
        &self.variables[self.variables.partition_point(|variable| held_so_far(variable) <= index)]
    }

    pub fn symbol_name(&self, symbol: Symbol) -> String {
        let signal = |index: u32| &self.signals[index as usize].name;
        match symbol {
            Symbol::Time => "time".to_owned(),
            Symbol::Parameter(index) => self.parameters[index as usize].clone(),
            Symbol::Mode(index) => {
                self.automata[index as usize].name.clone().unwrap_or_else(|| "mode".to_owned())
            }
            Symbol::Flowing(index) => self.variables[self.equations[index as usize].variable].name.clone(),
            Symbol::Held(index) => self.held(index as usize).name.clone(),
            Symbol::SignalLevel(index) => signal(index).clone(),
            Symbol::SignalKnot(index) => format!("{}.knot", signal(index)),
            Symbol::SignalSlope(index) => format!("{}.slope", signal(index)),
            Symbol::Emitted(event) => self.events[event as usize].clone(),
            Symbol::Drawn(draw) => format!("{}{draw}", self.draws[draw as usize].law.name()),
            Symbol::Hidden(index) => format!("hidden{index}"),
            Symbol::Measured(index) => format!("measure{index}"),
            Symbol::Slack(index) => format!("slack{index}"),
            Symbol::Input(index) => format!("input{index}"),
        }
    }

    /// A sum of scenarios as it is written.
    pub fn scenario_name(&self, scenario: &[usize]) -> String {
        let names: Vec<_> = scenario.iter().map(|index| self.scenarios[*index].name.as_str()).collect();
        if names.is_empty() { "default".to_owned() } else { names.join("+") }
    }
}
