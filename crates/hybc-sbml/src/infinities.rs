//! Finds what may be infinite. SBML compares infinities like any number, and `.hyb` compares none.
//!
//! Only those operands are capped, so that other comparisons keep the form that is located exactly. One
//! that is overlooked fails its trajectory.

use crate::math::Math;
use crate::quantities::{Quantities, Role};
use std::collections::{HashMap, HashSet};

#[derive(Default)]
pub struct Infinities {
    /// Quantities, reactions, functions, arguments and local parameters, whatever their scope.
    ids: HashSet<String>,
    constants: HashMap<String, f64>,
}

impl Infinities {
    pub fn new(quantities: &Quantities) -> Self {
        let (model, mut this) = (quantities.model, Self::default());
        let globals = model.quantities.iter().filter_map(|quantity| {
            Some((quantity.id.clone(), quantities.value(&Math::Id(quantity.id.clone()))?))
        });
        let locals = model.reactions.iter().flat_map(|reaction| reaction.locals.clone());
        for (id, value) in globals.chain(locals) {
            this.ids.extend(value.is_infinite().then(|| id.clone()));
            let known = this.constants.entry(id).or_insert(value);
            *known = known.min(value);
        }
        let has_role = |id: &String, wanted: fn(&Role) -> bool| wanted(quantities.role(id));
        let ids = model.quantities.iter().map(|quantity| quantity.id.clone());
        this.ids.extend(ids.filter(|id| has_role(id, |role| matches!(role, Role::Capped(_)))));

        let derived =
            model.initial_assignments.iter().filter(|(id, _)| has_role(id, |role| *role == Role::Derived));
        let mut definitions: Vec<_> = derived
            .chain(&model.assignment_rules)
            .chain(model.reactions.iter().map(|reaction| (&reaction.id, &reaction.rate)))
            .chain(model.functions.iter().map(|function| (&function.id, &function.body)))
            .map(|(id, formula)| (id, &formula.math))
            .collect();
        let functions: HashMap<_, _> =
            model.functions.iter().map(|function| (&function.id, function)).collect();
        for math in model.expressions() {
            math.visit(&mut |part| {
                if let Math::Call(id, values) = part
                    && let Some(function) = functions.get(id)
                {
                    definitions.extend(function.arguments.iter().zip(values));
                }
            });
        }
        loop {
            let found: Vec<_> = definitions.extract_if(.., |(_, math)| this.may_arise(math)).collect();
            if found.is_empty() {
                return this;
            }
            this.ids.extend(found.into_iter().map(|(id, _)| id.clone()));
        }
    }

    /// `math`, in a form that can be compared or stored.
    pub fn comparable(&self, math: &Math) -> Math {
        if self.may_arise(math) { math.clone().capped() } else { math.clone() }
    }

    fn may_arise(&self, math: &Math) -> bool {
        let value = |math: &Math| math.value(&|id| self.constants.get(id).copied());
        let may_be_zero = |math: &Math| value(math).is_none_or(|value| value == 0.0);
        match math {
            Math::Number(value) => value.is_infinite(),
            Math::Id(id) | Math::Call(id, _) => self.ids.contains(id),
            Math::Apply(operator, operands) => match (operator.as_str(), &operands[..]) {
                ("eq" | "neq" | "lt" | "leq" | "gt" | "geq" | "capped", _) => false,
                ("divide" | "log", [_, last]) | ("ln", [last]) if may_be_zero(last) => true,
                ("power", [base, exponent])
                    if may_be_zero(base) && value(exponent).is_none_or(|power| power < 0.0) =>
                {
                    true
                }
                ("cot" | "csc" | "coth" | "csch" | "arctanh" | "arccoth" | "arcsech" | "arccsch", _) => true,
                _ => operands.iter().any(|operand| self.may_arise(operand)),
            },
            _ => false,
        }
    }
}
