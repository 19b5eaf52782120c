//! Names a NaN that is sure to reach a variable. A simulation could only name that variable.

use crate::math::Math;
use crate::model::Kind;
use crate::quantities::{Quantities, Role};
use crate::refusal::Refusal;
use std::collections::{HashMap, HashSet};

pub fn refuse_if_needed(quantities: &Quantities) -> Result<(), Refusal> {
    let model = quantities.model;
    let variables = model
        .quantities
        .iter()
        .filter(|quantity| matches!(quantities.role(&quantity.id), Role::Variable | Role::Amount(_)));
    let mut open: Vec<_> = variables
        .flat_map(|quantity| quantities.rate(quantity).into_iter().chain([Math::Id(quantity.id.clone())]))
        .collect();
    let rates: HashMap<_, _> = model.reactions.iter().map(|reaction| (&reaction.id, reaction)).collect();
    let mut seen = HashSet::new();
    while let Some(math) = open.pop() {
        match math {
            Math::Apply(operator, operands)
                if matches!(&*operator, "plus" | "minus" | "times" | "divide") =>
            {
                open.extend(operands)
            }
            Math::Id(id) if seen.insert(id.clone()) => {
                if let Some(rule) = model.assignment_rules.get(&id).or(model.initial_assignments.get(&id)) {
                    open.push(rule.math.clone());
                } else if let Some(reaction) = rates.get(&id) {
                    open.push(reaction.rate.math.replace(&mut |part| {
                            let is_local = matches!(part, Math::Id(id) if reaction.locals.iter().any(|(local, _)| local == id));
                            Ok(is_local.then_some(Math::Number(1.0)))
                        })?);
                } else if let Some(quantity) = quantities.get(&id) {
                    if quantity.value.is_some_and(f64::is_nan) {
                        let what = match quantity.kind {
                            Kind::Compartment => format!("the size of the compartment `{id}`"),
                            _ => format!("the value of `{id}`"),
                        };
                        return Err(Refusal::not_a_number(quantity.line, &what));
                    }
                    open.extend(quantities.first_value(quantity));
                }
            }
            _ => {}
        }
    }
    Ok(())
}
