//! Reads a model from its XML, and refuses what cannot be simulated here.

use crate::math::{self, Formula, Math};
use crate::model::*;
use crate::refusal::Refusal;
use crate::xml::{Xml, child, elements, list};
use roxmltree::Node;

type Read<T> = Result<T, Refusal>;

pub fn read(xml: &Xml) -> Read<Model> {
    let (root, reader) = (xml.document.root_element(), Reader(xml));
    if !matches!(root.attribute("level").map(str::trim), Some("2" | "3")) {
        let reason = format!(
            "line {} has SBML Level {}, which is not supported",
            xml.line(root),
            root.attribute("level").unwrap_or("?")
        );
        return Err(Refusal { reason, hint: "convert it to Level 2 or 3" });
    }
    reader.packages(root)?;
    let node = child(root, "model").ok_or_else(|| reader.invalid(root, "there is no <model>"))?;
    let mut model =
        Model { id: node.attribute("id").map(String::from), name: name(node), ..Model::default() };
    for definition in list(node, "listOfFunctionDefinitions") {
        model.functions.extend(reader.function(definition)?);
    }
    reader.quantities(node, &mut model)?;
    for reaction in list(node, "listOfReactions") {
        let reaction = reader.reaction(reaction, &mut model.quantities)?;
        model.reactions.push(reaction);
    }
    for rule in list(node, "listOfInitialAssignments").chain(list(node, "listOfRules")) {
        let (target, rules) = match rule.tag_name().name() {
            "initialAssignment" => ("symbol", &mut model.initial_assignments),
            "assignmentRule" => ("variable", &mut model.assignment_rules),
            "rateRule" => ("variable", &mut model.rate_rules),
            "algebraicRule" => return Err(reader.unsupported(rule, "an algebraic rule")),
            other => return Err(reader.unsupported(rule, &format!("a <{other}>"))),
        };
        // A rule with no mathematics has no effect.
        if let Some(formula) = reader.formula(rule)?
            && rules.insert(reader.id(rule, target)?, formula).is_some()
        {
            return Err(reader.invalid(rule, "a quantity is given a second rule"));
        }
    }
    for constraint in list(node, "listOfConstraints") {
        model.constraints.extend(reader.formula(constraint)?);
    }
    for event in list(node, "listOfEvents") {
        model.events.extend(reader.event(event)?);
    }
    Ok(model)
}

fn name(node: Node) -> Option<String> {
    node.attribute("name")
        .filter(|name| Some(*name) != node.attribute("id") && !name.trim().is_empty())
        .map(String::from)
}

fn flag(node: Node, attribute: &str, default: bool) -> bool {
    node.attribute(attribute).map_or(default, |value| matches!(value.trim(), "true" | "1"))
}

#[derive(Clone, Copy)]
struct Reader<'a>(&'a Xml<'a>);

impl Reader<'_> {
    fn unsupported(self, node: Node, construct: &str) -> Refusal {
        Refusal::unsupported(self.0.line(node), construct)
    }

    fn invalid(self, node: Node, problem: &str) -> Refusal {
        Refusal::invalid(self.0.line(node), problem)
    }

    /// Flux balance is not marked as required, but such a model has no kinetics without it.
    fn packages(self, root: Node) -> Read<()> {
        for attribute in root.attributes().filter(|attribute| attribute.name() == "required") {
            let Some(namespace) = attribute.namespace() else { continue };
            let package = namespace.rsplit('/').nth(1).unwrap_or(namespace);
            let user = root.descendants().find(|node| node.tag_name().namespace() == Some(namespace));
            let has_fluxes = package == "fbc"
                && root.descendants().any(|node| node.tag_name().name() == "listOfObjectives");
            if matches!(attribute.value().trim(), "true" | "1") || has_fluxes {
                return Err(self.unsupported(user.unwrap_or(root), &format!("the package `{package}`")));
            }
        }
        Ok(())
    }

    fn id(self, node: Node, attribute: &str) -> Read<String> {
        let id = node
            .attribute(attribute)
            .map(str::trim)
            .filter(|id| hybc_syntax::is_name(id) || hybc_syntax::is_reserved(id) && !id.is_empty());
        id.map(String::from).ok_or_else(|| {
            self.invalid(node, &format!("a <{}> has no valid `{attribute}`", node.tag_name().name()))
        })
    }

    fn number(self, node: Node, attribute: &str) -> Read<Option<f64>> {
        node.attribute(attribute)
            .map(|text| {
                text.trim().parse().map_err(|_| self.invalid(node, &format!("`{attribute}` is not a number")))
            })
            .transpose()
    }

    fn formula(self, parent: Node) -> Read<Option<Formula>> {
        child(parent, "math")
            .and_then(|math| elements(math).next())
            .map(|node| Ok(Formula { math: math::read(self.0, node)?, line: self.0.line(node) }))
            .transpose()
    }

    fn part(self, parent: Node, name: &str) -> Read<Option<Formula>> {
        child(parent, name).map_or(Ok(None), |part| self.formula(part))
    }

    fn function(self, node: Node) -> Read<Option<Function>> {
        let Some(lambda) = child(node, "math")
            .and_then(|math| math.descendants().find(|node| node.tag_name().name() == "lambda"))
        else {
            return Ok(None);
        };
        // Some tools define random draws as ordinary functions that return their mean.
        if node
            .descendants()
            .any(|part| part.tag_name().namespace() == Some("http://sbml.org/annotations/distribution"))
        {
            return Err(self.unsupported(node, "a function that draws from a distribution"));
        }
        let (arguments, body): (Vec<_>, Vec<_>) =
            elements(lambda).partition(|part| part.tag_name().name() == "bvar");
        let arguments = arguments.into_iter().map(|bound| {
            child(bound, "ci")
                .map(math::text)
                .filter(|name| !name.is_empty())
                .ok_or_else(|| self.invalid(bound, "an argument has no name"))
        });
        let Some(body) = body.first() else { return Ok(None) };
        let body = Formula { math: math::read(self.0, *body)?, line: self.0.line(*body) };
        Ok(Some(Function {
            id: self.id(node, "id")?,
            name: name(node),
            arguments: arguments.collect::<Read<_>>()?,
            body,
        }))
    }

    fn quantity(self, node: Node, value: Option<f64>, kind: Kind) -> Read<Quantity> {
        Ok(Quantity { id: self.id(node, "id")?, name: name(node), line: self.0.line(node), value, kind })
    }

    fn quantities(self, node: Node, model: &mut Model) -> Read<()> {
        let mut points = Vec::new();
        for compartment in list(node, "listOfCompartments") {
            let size = self.number(compartment, "size")?;
            if size.is_none() && self.number(compartment, "spatialDimensions")? == Some(0.0) {
                points.push(self.id(compartment, "id")?);
            }
            model.quantities.push(self.quantity(compartment, size, Kind::Compartment)?);
        }
        for species in list(node, "listOfSpecies") {
            let (compartment, amount) =
                (self.id(species, "compartment")?, self.number(species, "initialAmount")?);
            let value = amount.or(self.number(species, "initialConcentration")?);
            let kind = Kind::Species(Species {
                is_amount: flag(species, "hasOnlySubstanceUnits", false) || points.contains(&compartment),
                starts_as_amount: amount.is_some(),
                reacts: !flag(species, "boundaryCondition", false) && !flag(species, "constant", false),
                conversion_factor: species
                    .attribute("conversionFactor")
                    .or(node.attribute("conversionFactor"))
                    .map(String::from),
                compartment,
            });
            model.quantities.push(self.quantity(species, value, kind)?);
        }
        for parameter in list(node, "listOfParameters") {
            model.quantities.push(self.quantity(
                parameter,
                self.number(parameter, "value")?,
                Kind::Parameter,
            )?);
        }
        Ok(())
    }

    fn reaction(self, node: Node, quantities: &mut Vec<Quantity>) -> Read<Reaction> {
        if flag(node, "fast", false) {
            return Err(self.unsupported(node, "a fast reaction"));
        }
        let (Some(law), Some(rate)) = (child(node, "kineticLaw"), self.part(node, "kineticLaw")?) else {
            return Err(self.unsupported(node, "a reaction with no kinetic law"));
        };
        let mut side = |name| {
            let reference = |reference: Node| {
                let number = self.number(reference, "stoichiometry")?.unwrap_or(1.0);
                let stoichiometry = match self.part(reference, "stoichiometryMath")? {
                    Some(formula) => formula.math,
                    // Only Level 3 lets mathematics name a stoichiometry.
                    None if reference.has_attribute("id")
                        && self.0.document.root_element().attribute("level") != Some("2") =>
                    {
                        quantities.push(self.quantity(reference, Some(number), Kind::Parameter)?);
                        Math::Id(self.id(reference, "id")?)
                    }
                    None => Math::Number(number),
                };
                Ok((self.id(reference, "species")?, stoichiometry))
            };
            list(node, name).map(reference).collect::<Read<Vec<_>>>()
        };
        let (reactants, products) = (side("listOfReactants")?, side("listOfProducts")?);
        let local = |parameter| {
            Ok((
                self.id(parameter, "id")?,
                self.number(parameter, "value")?
                    .ok_or_else(|| self.invalid(parameter, "a local parameter has no value"))?,
            ))
        };
        let locals = list(law, "listOfParameters")
            .chain(list(law, "listOfLocalParameters"))
            .map(local)
            .collect::<Read<_>>()?;
        Ok(Reaction { id: self.id(node, "id")?, name: name(node), reactants, products, locals, rate })
    }

    /// None for one that can never fire.
    fn event(self, node: Node) -> Read<Option<Event>> {
        if let Some(delay) = self.part(node, "delay")?.filter(|delay| delay.math != Math::Number(0.0)) {
            return Err(Refusal::unsupported(delay.line, "an event with a delay"));
        }
        let (Some(element), Some(trigger)) = (child(node, "trigger"), self.part(node, "trigger")?) else {
            return Ok(None);
        };
        let assignment =
            |assignment| Ok(Some(self.id(assignment, "variable")?).zip(self.formula(assignment)?));
        Ok(Some(Event {
            id: self.id(node, "id").ok(),
            name: name(node),
            trigger,
            initial_value: flag(element, "initialValue", true),
            persistent: flag(element, "persistent", true),
            values_from_trigger_time: flag(node, "useValuesFromTriggerTime", true),
            priority: self.part(node, "priority")?,
            assignments: list(node, "listOfEventAssignments")
                .map(assignment)
                .filter_map(Result::transpose)
                .collect::<Read<_>>()?,
        }))
    }
}
