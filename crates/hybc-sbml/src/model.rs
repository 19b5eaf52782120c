//! What an SBML model says, as far as it bears on a simulation.

use crate::math::{Formula, Math};
use std::collections::HashMap;

#[derive(Default)]
pub struct Model {
    pub id: Option<String>,
    pub name: Option<String>,
    pub functions: Vec<Function>,
    /// Compartments, species, parameters and named stoichiometries, in that order.
    pub quantities: Vec<Quantity>,
    pub reactions: Vec<Reaction>,
    /// By the id of their target.
    pub initial_assignments: HashMap<String, Formula>,
    pub assignment_rules: HashMap<String, Formula>,
    pub rate_rules: HashMap<String, Formula>,
    pub constraints: Vec<Formula>,
    pub events: Vec<Event>,
}

pub struct Function {
    pub id: String,
    pub name: Option<String>,
    pub arguments: Vec<String>,
    pub body: Formula,
}

pub struct Quantity {
    pub id: String,
    pub name: Option<String>,
    pub line: u32,
    pub value: Option<f64>,
    pub kind: Kind,
}

pub enum Kind {
    Compartment,
    Species(Species),
    Parameter,
}

pub struct Species {
    pub compartment: String,
    /// Whether its id stands for an amount, and whether its `value` is one.
    pub is_amount: bool,
    pub starts_as_amount: bool,
    /// Neither a boundary species nor constant.
    pub reacts: bool,
    pub conversion_factor: Option<String>,
}

pub struct Reaction {
    pub id: String,
    pub name: Option<String>,
    /// Each species with its stoichiometry.
    pub reactants: Vec<(String, Math)>,
    pub products: Vec<(String, Math)>,
    pub locals: Vec<(String, f64)>,
    pub rate: Formula,
}

pub struct Event {
    pub id: Option<String>,
    pub name: Option<String>,
    pub trigger: Formula,
    /// What the trigger is taken to have been just before the start.
    pub initial_value: bool,
    pub persistent: bool,
    pub values_from_trigger_time: bool,
    pub priority: Option<Formula>,
    pub delay: Option<Formula>,
    pub assignments: Vec<(String, Formula)>,
}

impl Model {
    /// All of its mathematics.
    pub fn expressions(&self) -> impl Iterator<Item = &Math> {
        let rules = [&self.initial_assignments, &self.assignment_rules, &self.rate_rules];
        let in_events = self.events.iter().flat_map(|event| {
            let values = event.assignments.iter().map(|(_, value)| value);
            values.chain([&event.trigger]).chain(&event.priority).chain(&event.delay)
        });
        let sides = self.reactions.iter().flat_map(|reaction| [&reaction.reactants, &reaction.products]);
        rules
            .into_iter()
            .flat_map(HashMap::values)
            .chain(self.functions.iter().map(|function| &function.body))
            .chain(self.reactions.iter().map(|reaction| &reaction.rate))
            .chain(&self.constraints)
            .chain(in_events)
            .map(|formula| &formula.math)
            .chain(sides.flatten().map(|(_, stoichiometry)| stoichiometry))
    }
}

impl Quantity {
    pub fn species(&self) -> Option<&Species> {
        if let Kind::Species(species) = &self.kind { Some(species) } else { None }
    }
}
