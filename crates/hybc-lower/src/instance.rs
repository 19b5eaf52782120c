//! Applies scenarios and outside changes to a model, and checks the numbers that come out.

use crate::constants::Constants;
use crate::draws::objection;
use crate::families::{canonical, range_of};
use crate::listing::listed;
use crate::order::{by_dependence, describe_cycle};
use crate::place::span;
use crate::query::{Findings, query};
use crate::spread::{Spreading, spread};
use hybc_ir::{
    Arguments, Assignment, Expr, Grid, Law, Model, Placed, Property, Setup, Solver, Spread, Symbol, Varied,
};
use hybc_syntax::Diagnostic;
use rustc_hash::{FxHashMap, FxHashSet};

/// Changes from outside the file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Overrides {
    pub scenario: Vec<usize>,
    pub set: Vec<(Symbol, f64)>,
    /// Applied after the scenarios.
    pub redefined: Vec<Assignment>,
    /// As `set`, to a distribution.
    pub varied: Vec<Varied>,
    /// After those of the scenarios.
    pub spreads: Vec<Spread>,
    pub step: Option<f64>,
    pub probes: Option<u32>,
    pub relative_tolerance: Option<f64>,
    pub absolute_tolerance: Option<f64>,
    pub max_step: Option<f64>,
    pub cautious: bool,
    /// For tests of the second opinion, which must catch what this safeguard would have.
    pub without: Option<Safeguard>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Safeguard {
    StepRule,
    OwnScales,
}

impl Overrides {
    pub fn applied_to(&self, solver: Solver) -> Solver {
        let without = |safeguard| self.without == Some(safeguard);
        let absolute_tolerance = self.absolute_tolerance.or(solver.absolute_tolerance);
        Solver {
            relative_tolerance: self.relative_tolerance.unwrap_or(solver.relative_tolerance),
            absolute_tolerance: absolute_tolerance.or(without(Safeguard::OwnScales).then_some(1e-9)),
            max_step: self.max_step.or(solver.max_step),
            cautious: self.cautious,
            step_rule: !without(Safeguard::StepRule),
        }
    }

    /// A later change replaces an earlier one.
    pub fn change(&mut self, symbol: Symbol, value: f64) {
        self.forget(symbol);
        self.set.push((symbol, value));
    }

    pub fn vary(&mut self, varied: Varied) {
        self.forget(varied.target);
        self.varied.push(varied);
    }

    fn forget(&mut self, symbol: Symbol) {
        self.set.retain(|(earlier, _)| *earlier != symbol);
        self.varied.retain(|earlier| earlier.target != symbol);
    }

    /// Whether the model is as its file has it, in some scenario.
    pub fn is_as_written(&self) -> bool {
        self.set.is_empty() && self.redefined.is_empty() && self.varied.is_empty() && self.spreads.is_empty()
    }
}

/// Reads a sum such as `mid+diseased`.
pub fn find_scenario(model: &Model, sum: &str) -> Result<Vec<usize>, Box<Diagnostic>> {
    let names = || model.scenarios.iter().map(|scenario| scenario.name.as_str());
    let find = |name: &str| {
        names().position(|known| known == name).ok_or_else(|| {
            let known = format!("the model has {}", listed(["default"].into_iter().chain(names())));
            Diagnostic::error(format!("unknown scenario `{name}`"), None).suggest(name, names(), known).into()
        })
    };
    sum.split('+').map(str::trim).filter(|name| *name != "default").map(find).collect()
}

/// A parameter, or a variable whose first value is meant.
pub fn find_settable(model: &Model, name: &str) -> Result<Symbol, Box<Diagnostic>> {
    let name = &*canonical(name);
    let parameters = model
        .parameters
        .iter()
        .enumerate()
        .map(|(index, name)| (name.as_str(), Symbol::Parameter(index as u32)));
    let settable =
        parameters.chain(model.variables.iter().map(|variable| (variable.name.as_str(), variable.symbol)));
    settable.clone().find(|(known, _)| *known == name).map(|(_, symbol)| symbol).ok_or_else(|| {
        let known = if model.parameters.is_empty() {
            "the model has none".to_owned()
        } else {
            format!("the model has {}", listed(&model.parameters))
        };
        let error = Diagnostic::error(format!("unknown parameter `{name}`"), None);
        Box::new(
            match range_of(name, settable.clone().map(|(known, _)| known))
                .or_else(|| crate::habits::other_names(model, name))
            {
                Some(hint) => error.hint(hint),
                None => error.suggest(name, settable.map(|(known, _)| known), known),
            },
        )
    })
}

/// What is wrong in each of these sums of scenarios. Each place is told of once. Only the first properties are the
/// file's `own`: the rest need suit only the scenario that is run.
pub fn check_scenarios(model: &Model, own: usize, sums: Vec<Vec<usize>>) -> Vec<Diagnostic> {
    let (mut all, mut reported) = (Vec::new(), FxHashSet::default());
    for scenario in sums {
        let mut found = Findings::default();
        let name = (!scenario.is_empty()).then(|| model.scenario_name(&scenario));
        let asked = if scenario.is_empty() { &model.properties } else { &model.properties[..own] };
        let overrides = Overrides { scenario, ..Overrides::default() };
        let setup = build(model, &overrides, asked, &mut found.diagnostics);
        if found.diagnostics.is_empty() && setup.grid.step().is_finite() {
            (0..asked.len()).for_each(|property| drop(query(model, &setup, property, &mut found)));
        }
        for mut diagnostic in found
            .diagnostics
            .into_iter()
            .filter(|diagnostic| reported.insert((diagnostic.span, diagnostic.severity)))
        {
            diagnostic.message +=
                &name.as_ref().map_or(String::new(), |name| format!(", in scenario `{name}`"));
            all.push(diagnostic);
        }
    }
    all
}

/// The setup's `resolutions` are left empty, since they depend on what is to be asked.
pub fn instantiate(model: &Model, overrides: &Overrides) -> Result<Setup, Vec<Diagnostic>> {
    let mut errors = Vec::new();
    let setup = build(model, overrides, &model.properties, &mut errors);
    if errors.is_empty() { Ok(setup) } else { Err(errors) }
}

fn build(model: &Model, overrides: &Overrides, asked: &[Property], errors: &mut Vec<Diagnostic>) -> Setup {
    let assignments = ordered(model, overrides, errors);
    let Spreading { varied, held_back } = spread(model, overrides, &assignments, asked, errors);
    let varied = [overrides.varied.clone(), varied].concat();
    let is_varied = FxHashSet::from_iter(varied.iter().map(|own| own.target));
    let mut known =
        FxHashMap::from_iter(overrides.set.iter().copied().filter(|(symbol, _)| !is_varied.contains(symbol)));
    let mut draws = Vec::new();
    for assignment in assignments.into_iter().filter(|own| !is_varied.contains(&own.target)) {
        let Some(arguments) = evaluate(model, assignment.arguments, &known) else {
            draws.push(assignment);
            continue;
        };
        errors.extend(objection(
            Some(model.symbol_name(assignment.target)),
            assignment.law,
            arguments,
            assignment.place,
        ));
        match assignment.law {
            Law::Exactly if arguments[0].is_finite() => drop(known.insert(assignment.target, arguments[0])),
            _ => draws.push(assignment),
        }
    }
    let parameters: Vec<_> = (0..model.parameters.len())
        .map(|index| known.get(&Symbol::Parameter(index as u32)).copied().unwrap_or(f64::NAN))
        .collect();
    let constants = Constants { model, parameters: &parameters };
    constants.check_transitions(errors);
    constants.check_lookups(errors);
    let mut setting =
        |outside: Option<f64>, written: Option<Placed>, what: &str, rule: &str, fits: fn(f64) -> bool| {
            outside.or_else(|| constants.checked(written?, what, rule, fits, errors))
        };
    let settings = &model.settings;
    let step = setting(overrides.step, settings.step, "the step", "positive", |step| {
        (1e-100..1e100).contains(&step)
    });
    let probes = setting(
        overrides.probes.map(f64::from),
        settings.probes,
        "the number of probes",
        "a whole number from 1 to 1,000,000",
        |probes| probes.fract() == 0.0 && (1.0..=1e6).contains(&probes),
    );
    let relative = setting(
        overrides.relative_tolerance,
        settings.relative_tolerance,
        "the relative tolerance",
        "from 1e-14 to 0.1",
        |tolerance| (1e-14..=0.1).contains(&tolerance),
    );
    let absolute = setting(
        overrides.absolute_tolerance,
        settings.absolute_tolerance,
        "the absolute tolerance",
        "zero or positive",
        |tolerance| tolerance >= 0.0,
    );
    Setup {
        grid: Grid::new(step.unwrap_or(f64::NAN)),
        probes: probes.map_or(10, |probes| probes as u32),
        solver: overrides.applied_to(Solver {
            relative_tolerance: relative.unwrap_or(1e-6),
            absolute_tolerance: absolute,
            max_step: None,
            cautious: false,
            step_rule: true,
        }),
        resolutions: Vec::new(),
        fixed: model
            .variables
            .iter()
            .filter_map(|variable| Some((variable.symbol, *known.get(&variable.symbol)?)))
            .collect(),
        varied,
        held_back,
        draws,
        signals: model.signals.iter().map(|signal| constants.table(signal, errors)).collect(),
        parameters,
    }
}

/// The parameters' values and the `init` entries as the scenarios leave them, in the order written,
/// without those that are `set`.
pub fn in_force(model: &Model, overrides: &Overrides) -> Vec<Assignment> {
    let scenarios = overrides.scenario.iter().flat_map(|index| &model.scenarios[*index].assignments);
    let latest: FxHashMap<_, _> =
        scenarios.chain(&overrides.redefined).map(|assignment| (assignment.target, assignment)).collect();
    let varied = overrides.varied.iter().map(|own| own.target);
    let set: FxHashSet<_> = overrides.set.iter().map(|(target, _)| *target).chain(varied).collect();
    let unset = model.start.iter().filter(|assignment| !set.contains(&assignment.target));
    unset.map(|assignment| **latest.get(&assignment.target).unwrap_or(&assignment)).collect()
}

/// The assignments in force, each after those that it uses.
fn ordered(model: &Model, overrides: &Overrides, errors: &mut Vec<Diagnostic>) -> Vec<Assignment> {
    let assignments = in_force(model, overrides);
    let positions: FxHashMap<_, _> =
        assignments.iter().enumerate().map(|(position, assignment)| (assignment.target, position)).collect();
    let uses = |assignment: &Assignment| match assignment
        .arguments
        .map(|argument| model.graph.as_number(argument))
    {
        [Some(_), Some(_), Some(_), Some(_)] => Vec::new(),
        _ => model
            .symbols_behind(&assignment.arguments)
            .iter()
            .filter_map(|symbol| positions.get(symbol).copied())
            .collect(),
    };
    let order = by_dependence(&assignments.iter().map(uses).collect::<Vec<_>>());
    for cycle in order.cycles {
        let name = |position: usize| model.symbol_name(assignments[position].target);
        let error = Diagnostic::error(
            format!("`{}` is defined in terms of itself: {}", name(cycle[0]), describe_cycle(&cycle, name)),
            span(assignments[cycle[0]].place),
        );
        errors.push(error.hint("give one of these a value of its own; to scale a parameter in a scenario, add a second parameter for the factor"));
    }
    order.sorted.into_iter().map(|position| assignments[position]).collect()
}

/// None if they depend on anything that differs between trajectories.
fn evaluate(
    model: &Model,
    arguments: Arguments<Expr>,
    known: &FxHashMap<Symbol, f64>,
) -> Option<Arguments<f64>> {
    let complete = std::cell::Cell::new(true);
    let value = |symbol| {
        complete.set(complete.get() && known.contains_key(&symbol));
        known.get(&symbol).copied().unwrap_or(f64::NAN)
    };
    Some(arguments.map(|argument| model.graph.evaluate(argument, value))).filter(|_| complete.get())
}
