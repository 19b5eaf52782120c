//! What the expansion of a model's loops depended on, and so which runs it can serve.

use crate::families::canonical;
use crate::instance::Overrides;
use hybc_ir::Model;
use hybc_syntax::tree::Declaration;
use rustc_hash::FxHashMap;

/// The changes from outside the file that can bear on the shape. They go by names, which all shapes share.
#[derive(Clone, Debug, Default)]
pub struct Choice {
    /// Indices into `Model::scenarios`, applied in order.
    pub scenario: Vec<usize>,
    set: FxHashMap<String, f64>,
}

impl Choice {
    /// A later value replaces an earlier one.
    pub fn new(scenario: Vec<usize>, set: &[(String, f64)]) -> Self {
        Self { scenario, set: set.iter().map(|(name, value)| (canonical(name), *value)).collect() }
    }

    pub fn of(model: &Model, overrides: &Overrides) -> Self {
        let set = overrides.set.iter().map(|(symbol, value)| (model.symbol_name(*symbol), *value));
        Self { scenario: overrides.scenario.clone(), set: set.collect() }
    }

    pub(crate) fn value_of(&self, name: &str) -> Option<f64> {
        self.set.get(name).copied()
    }
}

/// Where a parameter gets its value.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Origin {
    Declaration,
    Scenario(usize),
    Set(f64),
}

#[derive(Clone, Debug, Default)]
pub struct Shape {
    /// The parameters that set a range or an index, or rule out a branch, and those that they are computed from.
    /// Each comes with the scenarios that change it.
    parameters: FxHashMap<String, Vec<usize>>,
    /// For each scenario, whether it names something that this shape lacks.
    unfit: Vec<bool>,
    choice: Choice,
}

impl Shape {
    pub(crate) fn new(
        names: Vec<String>,
        declarations: &[Declaration],
        unfit: Vec<bool>,
        choice: &Choice,
    ) -> Self {
        let mut parameters: FxHashMap<_, _> = names.into_iter().map(|name| (name, Vec::new())).collect();
        for (scenario, (_, entries)) in crate::parsed::scenarios(declarations).enumerate() {
            for entry in entries {
                parameters.get_mut(&entry.name.text).into_iter().for_each(|own| own.push(scenario));
            }
        }
        Self { parameters, unfit, choice: choice.clone() }
    }

    /// Whether it serves every choice.
    pub fn is_fixed(&self) -> bool {
        self.parameters.is_empty() && !self.unfit.contains(&true)
    }

    pub fn depends_on(&self, parameter: &str) -> bool {
        self.parameters.contains_key(parameter)
    }

    /// Whether the loops would expand just the same, since each parameter that they read gets its value as it did.
    pub fn serves(&self, choice: &Choice) -> bool {
        let origin = |choice: &Choice, name: &str, scenarios: &[usize]| {
            let last = choice.scenario.iter().rfind(|scenario| scenarios.contains(scenario));
            let written = last.map_or(Origin::Declaration, |scenario| Origin::Scenario(*scenario));
            choice.value_of(name).map_or(written, Origin::Set)
        };
        choice.scenario.iter().all(|scenario| self.unfit.get(*scenario) == Some(&false))
            && self.parameters.iter().all(|(name, scenarios)| {
                origin(choice, name, scenarios) == origin(&self.choice, name, scenarios)
            })
    }

    /// The values from outside that it was made for, such as `N = 2`.
    pub(crate) fn settings(&self) -> Vec<String> {
        let set = self.choice.set.iter().filter(|(name, _)| self.depends_on(name));
        let mut settings: Vec<_> =
            set.map(|(name, value)| format!("{name} = {}", hybc_report::Exact(*value))).collect();
        settings.sort();
        settings
    }
}
