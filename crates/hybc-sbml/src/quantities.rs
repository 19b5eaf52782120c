//! Decides what each SBML quantity becomes, and works out its first value and its rate.

use crate::math::Math;
use crate::model::{Kind, Model, Quantity};
use crate::names::Names;
use crate::refusal::Refusal;
use std::collections::{HashMap, HashSet};

#[derive(Clone, Debug, PartialEq)]
pub enum Role {
    Parameter,
    /// A `let`, from an assignment rule or because a parameter must be finite.
    Derived,
    Variable,
    /// A concentration in a compartment that changes: a `let`, over a variable of this name for its amount.
    Amount(String),
    /// Changed only by events, and at times infinite: a `let`, over a variable of this name that stays finite.
    Capped(String),
    /// A constant with no value, which nothing reads.
    Omitted,
}

pub struct Quantities<'m> {
    pub model: &'m Model,
    by_id: HashMap<&'m str, &'m Quantity>,
    roles: HashMap<&'m str, Role>,
    /// For each species: whether it is used up, its stoichiometry and the reaction.
    flows: HashMap<&'m str, Vec<(bool, &'m Math, &'m str)>>,
    /// What the value of each id is computed from, at any time.
    inputs: HashMap<&'m str, Vec<&'m str>>,
    /// The constants whose values are plain arithmetic.
    values: HashMap<&'m str, f64>,
}

/// Stands among the ids for the time, and for anything else that is not known to stay constant.
pub const CHANGING: &str = "";

fn ids(math: &Math) -> Vec<&str> {
    let mut found = Vec::new();
    math.visit(&mut |part| match part {
        Math::Id(id) | Math::Call(id, _) => found.push(id.as_str()),
        Math::Time => found.push(CHANGING),
        Math::RateOf(_) => found.extend([CHANGING, ANYTHING]),
        _ => {}
    });
    found
}

/// Stands for a rate, which may depend on every quantity.
pub const ANYTHING: &str = "*";

impl<'m> Quantities<'m> {
    pub fn new(model: &'m Model, names: &mut Names) -> Result<Self, Refusal> {
        let by_id: HashMap<_, _> =
            model.quantities.iter().map(|quantity| (quantity.id.as_str(), quantity)).collect();
        let assigned =
            model.events.iter().flat_map(|event| &event.assignments).map(|(id, formula)| (id, formula));
        let targets = model
            .initial_assignments
            .iter()
            .chain(&model.assignment_rules)
            .chain(&model.rate_rules)
            .chain(assigned.clone());
        if let Some((id, formula)) =
            targets.filter(|(id, _)| !by_id.contains_key(id.as_str())).min_by_key(|(_, formula)| formula.line)
        {
            return Err(Refusal::invalid(
                formula.line,
                &format!("`{id}` is given a value, but is not defined"),
            ));
        }
        let mut this = Self {
            model,
            by_id,
            roles: HashMap::new(),
            flows: HashMap::new(),
            inputs: HashMap::new(),
            values: HashMap::new(),
        };
        this.inputs.extend(model.functions.iter().map(|function| {
            (
                function.id.as_str(),
                ids(&function.body.math)
                    .into_iter()
                    .filter(|id| !function.arguments.iter().any(|argument| argument == id))
                    .collect(),
            )
        }));
        this.inputs.extend(model.assignment_rules.iter().map(|(id, rule)| (id.as_str(), ids(&rule.math))));
        for reaction in &model.reactions {
            this.inputs.insert(
                &reaction.id,
                ids(&reaction.rate.math)
                    .into_iter()
                    .filter(|id| !reaction.locals.iter().any(|(local, _)| local == id))
                    .collect(),
            );
            for (used_up, (id, stoichiometry)) in reaction
                .reactants
                .iter()
                .map(|side| (true, side))
                .chain(reaction.products.iter().map(|side| (false, side)))
            {
                let species = this.by_id.get(id.as_str()).and_then(|quantity| quantity.species());
                if species
                    .ok_or_else(|| {
                        Refusal::invalid(reaction.rate.line, &format!("the species `{id}` is not defined"))
                    })?
                    .reacts
                {
                    this.flows.entry(id).or_default().push((used_up, stoichiometry, &reaction.id));
                }
            }
        }
        let mut changing: HashSet<_> = model
            .rate_rules
            .keys()
            .chain(assigned.clone().map(|(id, _)| id))
            .map(String::as_str)
            .chain(this.flows.keys().copied())
            .collect();
        for quantity in &model.quantities {
            let id = quantity.id.as_str();
            let determined = [
                model.assignment_rules.contains_key(id),
                model.rate_rules.contains_key(id),
                this.flows.contains_key(id),
            ];
            if determined.iter().filter(|is_set| **is_set).count() > 1
                || determined[0] && changing.contains(id)
            {
                return Err(Refusal::invalid(quantity.line, &format!("`{id}` is determined in two ways")));
            }
            if let Some(species) = quantity.species().filter(|species| !species.is_amount && !determined[0]) {
                this.inputs.insert(id, vec![&species.compartment]);
            }
        }
        changing.insert(CHANGING);
        let mut read = HashSet::new();
        for math in model.expressions() {
            math.visit(&mut |part| {
                if let Math::Id(id) | Math::RateOf(id) = part {
                    read.insert(id.as_str());
                }
            });
        }
        read.extend(
            model.quantities.iter().filter_map(|quantity| quantity.species()?.conversion_factor.as_deref()),
        );
        for quantity in &model.quantities {
            let id = quantity.id.as_str();
            let is_needed =
                read.contains(id) || changing.contains(id) || model.assignment_rules.contains_key(id);
            let role = if is_needed || this.first_value(quantity).is_ok() {
                this.choose_role(quantity, &changing, names)
            } else {
                Role::Omitted
            };
            this.roles.insert(id, role);
        }
        this.evaluate_constants();
        this.demote_parameters();
        this.cap_variables(names);
        Ok(this)
    }

    fn evaluate_constants(&mut self) {
        loop {
            let before = self.values.len();
            for quantity in &self.model.quantities {
                let id = quantity.id.as_str();
                let value = match (self.role(id), self.model.assignment_rules.get(id)) {
                    _ if self.values.contains_key(id) => None,
                    (_, Some(rule)) => self.value(&rule.math),
                    (Role::Parameter, _) => {
                        self.first_value(quantity).ok().and_then(|first| self.value(&first))
                    }
                    _ => None,
                };
                self.values.extend(value.map(|value| (id, value)));
            }
            if self.values.len() == before {
                return;
            }
        }
    }

    /// The value that the file gives a constant expression, where that is easy to tell.
    pub fn value(&self, math: &Math) -> Option<f64> {
        math.value(&|id| self.values.get(id).copied())
    }

    /// Whether it keeps one value throughout a trajectory.
    pub fn is_constant(&self, math: &Math) -> bool {
        self.reads(math).into_iter().all(|id| {
            self.roles.get(id).map_or(!matches!(id, CHANGING | ANYTHING), |role| {
                matches!(role, Role::Parameter | Role::Derived)
            })
        })
    }

    /// Whether it may pass on an infinity that the file spells out.
    fn gives_infinity(&self, math: &Math) -> bool {
        match (math, self.value(math)) {
            (_, Some(value)) => value.is_infinite(),
            (Math::Id(id), _) => matches!(self.role(id), Role::Capped(_)),
            (Math::Apply(operator, operands), _) => {
                matches!(&**operator, "piecewise" | "plus" | "minus" | "times" | "min" | "max")
                    && operands.iter().any(|operand| self.gives_infinity(operand))
            }
            _ => false,
        }
    }

    /// A `var` must be finite, but a parameter that events set may stand for "never" or "no limit".
    fn cap_variables(&mut self, names: &mut Names) {
        let model = self.model;
        loop {
            let needs_cap = |quantity: &&Quantity| {
                let mut assigned = model.events.iter().flat_map(|event| &event.assignments);
                matches!((&quantity.kind, self.role(&quantity.id)), (Kind::Parameter, Role::Variable))
                    && !model.rate_rules.contains_key(&quantity.id)
                    && (self.first_value(quantity).is_ok_and(|first| self.gives_infinity(&first))
                        || assigned.any(|(id, value)| *id == quantity.id && self.gives_infinity(&value.math)))
            };
            let Some(Quantity { id, .. }) = model.quantities.iter().find(needs_cap) else { return };
            self.roles.insert(id, Role::Capped(names.fresh(&format!("{id}_capped"))));
        }
    }

    fn choose_role(&self, quantity: &Quantity, changing: &HashSet<&str>, names: &mut Names) -> Role {
        let id = quantity.id.as_str();
        match quantity.species() {
            _ if self.model.assignment_rules.contains_key(id) => Role::Derived,
            _ if self.model.rate_rules.contains_key(id) => Role::Variable,
            Some(species)
                if !species.is_amount
                    && !self.reach([species.compartment.as_str()]).is_disjoint(changing) =>
            {
                Role::Amount(names.fresh(&format!("{id}_amount")))
            }
            _ if changing.contains(id) => Role::Variable,
            Some(species) if species.reacts => Role::Variable,
            _ => Role::Parameter,
        }
    }

    /// A `param` can be computed from other `param`s only. Any other constant is a variable with no equation.
    fn demote_parameters(&mut self) {
        loop {
            let role_of = |quantity: &'m Quantity| {
                let first = self.first_value(quantity).ok()?;
                let is_finite = self.value(&first).is_none_or(f64::is_finite)
                    && !first.contains(|part| matches!(part, Math::Number(value) if !value.is_finite()));
                let role = if !self.is_constant(&first) {
                    Role::Variable
                } else if is_finite {
                    return None;
                } else {
                    Role::Derived
                };
                Some((quantity.id.as_str(), role))
            };
            let demoted: Vec<_> = self
                .model
                .quantities
                .iter()
                .filter(|quantity| *self.role(&quantity.id) == Role::Parameter)
                .filter_map(role_of)
                .collect();
            if demoted.is_empty() {
                return;
            }
            self.roles.extend(demoted);
        }
    }

    pub fn role(&self, id: &str) -> &Role {
        self.roles.get(id).unwrap_or(&Role::Derived)
    }

    pub fn get(&self, id: &str) -> Option<&'m Quantity> {
        self.by_id.get(id).copied()
    }

    fn reach<'a>(&'a self, roots: impl IntoIterator<Item = &'a str>) -> HashSet<&'a str> {
        let (mut reached, mut open) = (HashSet::new(), Vec::from_iter(roots));
        while let Some(id) = open.pop() {
            if reached.insert(id) {
                open.extend(self.inputs.get(id).into_iter().flatten());
            }
        }
        reached
    }

    /// Every id that `math` depends on, through rules, rates and functions.
    pub fn reads<'a>(&'a self, math: &'a Math) -> HashSet<&'a str> {
        self.reach(ids(math))
    }

    /// In the units that its id has in mathematics.
    pub fn first_value(&self, quantity: &Quantity) -> Result<Math, Refusal> {
        if let Some(assignment) = self.model.initial_assignments.get(&quantity.id) {
            return Ok(assignment.math.clone());
        }
        let value = match (quantity.value, &quantity.kind) {
            (Some(value), _) => Math::Number(value),
            (None, Kind::Compartment) => Math::Number(1.0),
            (None, _) => {
                return Err(Refusal::unsupported(quantity.line, &format!("`{}` with no value", quantity.id)));
            }
        };
        Ok(
            match quantity
                .species()
                .filter(|species| species.is_amount != species.starts_as_amount && value != Math::Number(0.0))
            {
                Some(species) => Math::apply(
                    if species.is_amount { "times" } else { "divide" },
                    [value, Math::Id(species.compartment.clone())],
                ),
                None => value,
            },
        )
    }

    /// The rate of the variable behind a quantity. None if it is constant between events.
    pub fn rate(&self, quantity: &Quantity) -> Option<Math> {
        if let Some(rule) = self.model.rate_rules.get(&quantity.id) {
            return Some(rule.math.clone());
        }
        let species = quantity.species()?;
        let mut sum = None;
        for entries in self.flows.get(quantity.id.as_str())?.chunk_by(|one, other| one.2 == other.2) {
            let Some((used_up, stoichiometry)) = net_stoichiometry(entries) else { continue };
            let reaction = Math::Id(entries[0].2.to_owned());
            let is_single = stoichiometry == Math::Number(1.0);
            let term = if is_single { reaction } else { Math::apply("times", [stoichiometry, reaction]) };
            sum = Some(plus_or_minus(sum, used_up, term));
        }
        let Some(sum) = sum else { return Some(Math::Number(0.0)) };
        let amount = species
            .conversion_factor
            .iter()
            .fold(sum, |rate, factor| Math::apply("times", [Math::Id(factor.clone()), rate]));
        let is_concentration = !species.is_amount && *self.role(&quantity.id) == Role::Variable;
        Some(if is_concentration {
            Math::apply("divide", [amount, Math::Id(species.compartment.clone())])
        } else {
            amount
        })
    }

    /// With each `rateOf` spelt out. `locals` are constants.
    pub fn without_rates(
        &self,
        math: &Math,
        locals: &HashMap<String, String>,
        line: u32,
        within: &[&str],
    ) -> Result<Math, Refusal> {
        math.replace(&mut |part| {
            let Math::RateOf(id) = part else { return Ok(None) };
            let quantity = match self.get(id) {
                _ if locals.contains_key(id) => return Ok(Some(Math::Number(0.0))),
                Some(quantity)
                    if !self.model.assignment_rules.contains_key(id)
                        && !within.contains(&id.as_str())
                        && within.len() < 16 =>
                {
                    quantity
                }
                _ => {
                    return Err(Refusal::unsupported(
                        line,
                        &format!(
                            "the rate of `{id}`, a value that is computed or that depends on its own rate"
                        ),
                    ));
                }
            };
            let mut rate = self.rate(quantity).unwrap_or(Math::Number(0.0));
            if let (Role::Amount(_), Some(species)) = (self.role(id), quantity.species()) {
                let dilution =
                    Math::apply("times", [Math::Id(id.clone()), Math::RateOf(species.compartment.clone())]);
                rate = Math::apply(
                    "divide",
                    [Math::apply("minus", [rate, dilution]), Math::Id(species.compartment.clone())],
                );
            }
            let rate = self.without_rates(&rate, &HashMap::new(), line, &[within, &[id]].concat())?;
            match ids(&rate).into_iter().find(|id| locals.contains_key(*id)) {
                Some(hidden) => Err(Refusal::unsupported(
                    line,
                    &format!("a rate that needs `{hidden}` where a local parameter hides it"),
                )),
                None => Ok(Some(rate)),
            }
        })
    }
}

/// Whether one reaction uses a species up, all told, and how much of it. None if it gives back all that it
/// takes: subtracting its rate and adding it again would leave a rounding error.
fn net_stoichiometry(entries: &[(bool, &Math, &str)]) -> Option<(bool, Math)> {
    if let [(used_up, stoichiometry, _)] = entries {
        return Some((*used_up, (*stoichiometry).clone()));
    }
    let signed = |(used_up, stoichiometry, _): &(bool, &Math, &str)| {
        stoichiometry.as_constant().map(|count| if *used_up { -count } else { count })
    };
    match entries.iter().map(signed).sum::<Option<f64>>() {
        Some(net) => (net != 0.0).then_some((net < 0.0, Math::Number(net.abs()))),
        None => {
            let add = |sum, (used_up, count, _): &(bool, &Math, &str)| {
                Some(plus_or_minus(sum, *used_up, (*count).clone()))
            };
            Some((false, entries.iter().fold(None, add)?))
        }
    }
}

fn plus_or_minus(sum: Option<Math>, subtracts: bool, term: Math) -> Math {
    match sum {
        None if subtracts => Math::apply("minus", [term]),
        None => term,
        Some(sum) => Math::apply(if subtracts { "minus" } else { "plus" }, [sum, term]),
    }
}
