//! Writes the declarations of the translated model.

use crate::lines::{block, commented, one_line};
use crate::math::Math;
use crate::model::{Quantity, Reaction};
use crate::print::{Printer, literal};
use crate::quantities::{Quantities, Role};
use crate::refusal::Refusal;
use std::collections::HashSet;

pub struct Writer<'m> {
    pub quantities: Quantities<'m>,
    pub printer: Printer,
}

/// `items`, each after those that it `needs`. Those on a cycle keep their order.
fn sorted<'a, T>(items: Vec<T>, id: impl Fn(&T) -> &'a str, needs: impl Fn(&T) -> Vec<&'a str>) -> Vec<T> {
    let mut waiting: Vec<_> = items.into_iter().map(|item| (needs(&item), item)).collect();
    let mut done = Vec::new();
    loop {
        let open: HashSet<_> = waiting.iter().map(|(_, item)| id(item)).collect();
        let ready: Vec<_> = waiting
            .extract_if(.., |(needs, item)| {
                needs.iter().all(|need| *need == id(item) || !open.contains(need))
            })
            .collect();
        if ready.is_empty() {
            return done.into_iter().chain(waiting).map(|(_, item)| item).collect();
        }
        done.extend(ready);
    }
}

impl<'m> Writer<'m> {
    pub fn number(&mut self, math: &Math, line: u32) -> Result<String, Refusal> {
        self.printer.number(&self.quantities.without_rates(math, &self.printer.locals, line, &[])?, line)
    }

    pub fn condition(&mut self, math: &Math, line: u32) -> Result<String, Refusal> {
        self.printer.condition(&self.quantities.without_rates(math, &self.printer.locals, line, &[])?, line)
    }

    fn name(&self, id: &str) -> String {
        self.printer.names.of(id).unwrap_or(id).to_owned()
    }

    /// The variable that holds a quantity, and the value that it takes when the quantity is given `value`.
    pub fn stored(&self, id: &str, value: Math) -> (String, Math) {
        match (self.quantities.role(id), self.quantities.get(id).and_then(Quantity::species)) {
            (Role::Amount(amount), Some(species)) => (
                amount.clone(),
                match value {
                    Math::Apply(operator, mut operands)
                        if operator == "divide"
                            && operands.len() == 2
                            && operands[1] == Math::Id(species.compartment.clone()) =>
                    {
                        operands.remove(0)
                    }
                    Math::Number(0.0) => value,
                    _ => Math::apply("times", [value, Math::Id(species.compartment.clone())]),
                },
            ),
            (Role::Capped(variable), _) => (variable.clone(), value.capped()),
            _ => (self.name(id), value),
        }
    }

    pub fn functions(&mut self) -> Result<Vec<String>, Refusal> {
        let callees = |function: &&'m crate::model::Function| {
            let mut callees = Vec::new();
            function.body.math.visit(&mut |part| {
                callees.extend(if let Math::Call(id, _) = part { Some(id.as_str()) } else { None })
            });
            callees
        };
        let functions = sorted(
            self.quantities.model.functions.iter().collect(),
            |function| function.id.as_str(),
            callees,
        );
        functions
            .into_iter()
            .map(|function| Ok(commented(self.printer.function(function)?, function.name.as_deref())))
            .collect()
    }

    pub fn declaration(&mut self, quantity: &Quantity) -> Result<String, Refusal> {
        let (name, model) = (self.name(&quantity.id), self.quantities.model);
        let code = match (
            self.quantities.role(&quantity.id).clone(),
            model.assignment_rules.get(&quantity.id),
            quantity.species(),
        ) {
            (_, Some(rule), _) => format!("let {name} = {}", self.number(&rule.math, rule.line)?),
            (Role::Amount(amount), _, Some(species)) => format!(
                "var {amount}\nlet {name} = {amount} / {}",
                self.number(&Math::Id(species.compartment.clone()), quantity.line)?
            ),
            (Role::Omitted, ..) => return Ok(format!("# {name} has no value, and nothing reads it")),
            (Role::Capped(variable), ..) => format!(
                "var {variable}\nlet {name} = if abs({variable}) < {} then {variable} else {variable} / 0",
                literal(f64::MAX)
            ),
            (Role::Variable, ..) => format!("var {name}"),
            (role, ..) => format!(
                "{} {name} = {}",
                if role == Role::Parameter { "param" } else { "let" },
                self.number(&self.quantities.first_value(quantity)?, quantity.line)?
            ),
        };
        let is_assumed = quantity.value.is_none()
            && !model.initial_assignments.contains_key(&quantity.id)
            && !model.assignment_rules.contains_key(&quantity.id);
        let notes = [
            quantity.name.as_deref(),
            quantity.species().filter(|species| species.is_amount).map(|_| "an amount"),
            is_assumed.then_some("the SBML gives no size"),
        ];
        let notes: Vec<_> = notes.into_iter().flatten().collect();
        Ok(commented(code, (!notes.is_empty()).then(|| notes.join("; ")).as_deref()))
    }

    pub fn reaction(&mut self, reaction: &Reaction) -> Result<String, Refusal> {
        let side = |side: &[(String, Math)]| {
            let term = |(id, count): &(String, Math)| match count {
                Math::Number(count) if *count != 1.0 => format!("{count} {id}"),
                _ => id.clone(),
            };
            if side.is_empty() {
                "nothing".to_owned()
            } else {
                side.iter().map(term).collect::<Vec<_>>().join(" + ")
            }
        };
        let title = reaction.name.as_ref().map_or(String::new(), |name| format!("{}: ", one_line(name)));
        let mut lines =
            vec![format!("# {title}{} -> {}", side(&reaction.reactants), side(&reaction.products))];
        for (id, value) in &reaction.locals {
            let name = self.printer.names.fresh(&format!("{}_{id}", reaction.id));
            lines.push(format!(
                "{} {name} = {}",
                if value.is_finite() { "param" } else { "let" },
                literal(*value)
            ));
            self.printer.locals.insert(id.clone(), name);
        }
        lines.push(format!(
            "let {} = {}",
            self.name(&reaction.id),
            self.number(&reaction.rate.math, reaction.rate.line)?
        ));
        self.printer.locals.clear();
        Ok(lines.join("\n"))
    }

    pub fn flow(&mut self) -> Result<Vec<String>, Refusal> {
        let rates: Vec<_> = self
            .quantities
            .model
            .quantities
            .iter()
            .filter_map(|quantity| Some((quantity, self.quantities.rate(quantity)?)))
            .collect();
        rates
            .into_iter()
            .map(|(quantity, rate)| {
                Ok(format!(
                    "{}' = {}",
                    self.stored(&quantity.id, Math::Time).0,
                    self.number(&rate, quantity.line)?
                ))
            })
            .collect()
    }

    pub fn constraints(&mut self) -> Result<Vec<String>, Refusal> {
        let constraints = self.quantities.model.constraints.iter();
        let invariants = constraints
            .map(|constraint| Ok(format!("invariant {}", self.condition(&constraint.math, constraint.line)?)))
            .collect::<Result<_, _>>()?;
        Ok(block(
            &format!("automaton {}", self.printer.names.fresh("constraints")),
            block(&format!("mode {}", self.printer.names.fresh("met")), invariants),
        ))
    }

    pub fn init(&mut self) -> Result<Vec<String>, Refusal> {
        let mut entries = Vec::new();
        for quantity in self.quantities.model.quantities.iter().filter(|quantity| {
            matches!(self.quantities.role(&quantity.id), Role::Variable | Role::Amount(_) | Role::Capped(_))
        }) {
            let first = self.quantities.without_rates(
                &self.quantities.first_value(quantity)?,
                &self.printer.locals,
                quantity.line,
                &[],
            )?;
            // A compartment may be sized by a concentration whose amount is in turn known only from that size.
            let given = |part: &Math| {
                let other = if let Math::Id(id) = part {
                    self.quantities.get(id).filter(|_| matches!(self.quantities.role(id), Role::Amount(_)))
                } else {
                    None
                };
                other
                    .filter(|other| other.species().is_some_and(|species| species.compartment == quantity.id))
                    .map(|other| self.quantities.first_value(other))
                    .transpose()
            };
            entries.push((quantity, self.stored(&quantity.id, first.replace(&mut { given })?)));
        }
        let needs = |(_, (_, value)): &(&'m Quantity, (String, Math))| {
            self.quantities
                .reads(value)
                .into_iter()
                .filter_map(|id| Some(self.quantities.get(id)?.id.as_str()))
                .collect()
        };
        let entries = sorted(entries, |(quantity, _)| quantity.id.as_str(), needs);
        entries
            .into_iter()
            .map(|(quantity, (name, value))| Ok(format!("{name} = {}", self.number(&value, quantity.line)?)))
            .collect()
    }
}
