//! Reads a model from its XML, and refuses what cannot be simulated here.

use crate::math::{self, Formula, Math};
use crate::model::*;
use crate::refusal::Refusal;
use crate::xml::{Xml, child, elements, list};
use roxmltree::Node;

type Read<T> = Result<T, Refusal>;

pub fn read(xml: &Xml) -> Read<Model> {
    let root = xml.document.root_element();
    let definitions =
        child(root, "model").into_iter().flat_map(|model| list(model, "listOfFunctionDefinitions"));
    let derivatives: Vec<_> = definitions
        .filter(|node| is_derivative(*node))
        .filter_map(|node| Some(node.attribute("id")?.trim()))
        .collect();
    let reader = Reader { xml, derivatives: &derivatives };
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
    for definition in list(node, "listOfFunctionDefinitions").filter(|node| !is_derivative(*node)) {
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

/// Before SBML had `rateOf`, tools wrote it as a function with this annotation and a dummy body.
fn is_derivative(function: Node) -> bool {
    function.descendants().any(|part| {
        part.tag_name().namespace() == Some("http://sbml.org/annotations/symbols")
            && part.attribute("definition").is_some_and(|url| url.trim().ends_with("/Derivative"))
    })
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    xml: &'a Xml<'a>,
    /// The functions that stand for `rateOf`.
    derivatives: &'a [&'a str],
}

impl Reader<'_> {
    fn unsupported(self, node: Node, construct: &str) -> Refusal {
        Refusal::unsupported(self.xml.line(node), construct)
    }

    fn invalid(self, node: Node, problem: &str) -> Refusal {
        Refusal::invalid(self.xml.line(node), problem)
    }

    /// A package matters only if it is used. Flux balance is never marked as required, but is so for a
    /// model that lacks kinetics.
    fn packages(self, root: Node) -> Read<()> {
        for attribute in root.attributes().filter(|attribute| attribute.name() == "required") {
            let Some(namespace) = attribute.namespace() else { continue };
            let package = namespace.rsplit('/').nth(1).unwrap_or(namespace);
            let is_user = |node: &Node| match node.tag_name() {
                // A port only offers a quantity to other models.
                tag if package == "comp" && matches!(tag.name(), "listOfPorts" | "port") => false,
                tag => {
                    tag.namespace() == Some(namespace)
                        || node
                            .attributes()
                            .any(|own| own.namespace() == Some(namespace) && own.name() != "required")
                }
            };
            let Some(user) = root.descendants().find(is_user) else { continue };
            let lacks_kinetics =
                |node: Node| node.tag_name().name() == "reaction" && child(node, "kineticLaw").is_none();
            let has_fluxes = package == "fbc"
                && root.descendants().any(|node| node.tag_name().name() == "listOfObjectives")
                && root.descendants().any(lacks_kinetics);
            if matches!(attribute.value().trim(), "true" | "1") || has_fluxes {
                return Err(self.unsupported(user, &format!("the package `{package}`")));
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
            .map(|node| self.mathematics(node))
            .transpose()
    }

    fn mathematics(self, node: Node) -> Read<Formula> {
        let math = math::read(self.xml, node)?.replace(&mut |part| match part {
            Math::Call(id, arguments) if self.derivatives.contains(&id.as_str()) => match &arguments[..] {
                [Math::Id(quantity)] => Ok(Some(Math::RateOf(quantity.clone()))),
                _ => Err(self.unsupported(node, &format!("the derivative `{id}` of more than a name"))),
            },
            _ => Ok(None),
        })?;
        Ok(Formula { math, line: self.xml.line(node) })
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
        let body = self.mathematics(*body)?;
        Ok(Some(Function {
            id: self.id(node, "id")?,
            name: name(node),
            arguments: arguments.collect::<Read<_>>()?,
            body,
        }))
    }

    fn quantity(self, node: Node, value: Option<f64>, kind: Kind) -> Read<Quantity> {
        Ok(Quantity { id: self.id(node, "id")?, name: name(node), line: self.xml.line(node), value, kind })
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
                        && self.xml.document.root_element().attribute("level") != Some("2") =>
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
            let id = self.id(parameter, "id")?;
            match self.number(parameter, "value")? {
                Some(value) => Ok(Some((id, value))),
                None if rate
                    .math
                    .contains(|part| matches!(part, Math::Id(read) | Math::RateOf(read) if *read == id)) =>
                {
                    Err(self.invalid(parameter, &format!("the local parameter `{id}` has no value")))
                }
                None => Ok(None),
            }
        };
        let locals = list(law, "listOfParameters")
            .chain(list(law, "listOfLocalParameters"))
            .map(local)
            .filter_map(Result::transpose)
            .collect::<Read<_>>()?;
        Ok(Reaction { id: self.id(node, "id")?, name: name(node), reactants, products, locals, rate })
    }

    /// None for one that can never fire.
    fn event(self, node: Node) -> Read<Option<Event>> {
        let delay = self.part(node, "delay")?.filter(|delay| delay.math != Math::Number(0.0));
        if let Some(delay) = &delay {
            if delay.math.as_constant().is_some_and(|length| length < 0.0) {
                return Err(Refusal::invalid(delay.line, "an event's delay is negative"));
            }
            // Early versions of Level 2 let a delay have a unit that is not the model's.
            let redefines_time = |part: Node| {
                part.tag_name().name() == "unitDefinition" && part.attribute("id") == Some("time")
            };
            match node.attribute("timeUnits").map(str::trim) {
                None | Some("time") => {}
                Some("second") if !self.xml.document.descendants().any(redefines_time) => {}
                Some(_) => return Err(self.unsupported(node, "a delay with `timeUnits` of its own")),
            }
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
            delay,
            assignments: list(node, "listOfEventAssignments")
                .map(assignment)
                .filter_map(Result::transpose)
                .collect::<Read<_>>()?,
        }))
    }
}
