//! Lays out the translated model.

use crate::infinities::Infinities;
use crate::lines::{block, one_line};
use crate::model::{Kind, Model};
use crate::names::Names;
use crate::print::Printer;
use crate::quantities::{Quantities, Role};
use crate::refusal::Refusal;
use crate::write::Writer;
use crate::{events, nan};

pub fn model(model: &Model) -> Result<String, Refusal> {
    let mut names = Names::new(model);
    let quantities = Quantities::new(model, &mut names)?;
    nan::refuse_if_needed(&quantities)?;
    let mut writer = Writer { printer: Printer::new(names, Infinities::new(&quantities)), quantities };
    for quantity in
        model.quantities.iter().filter(|quantity| *writer.quantities.role(&quantity.id) == Role::Derived)
    {
        let value = model
            .assignment_rules
            .get(&quantity.id)
            .map_or_else(|| writer.quantities.first_value(quantity), |rule| Ok(rule.math.clone()))?;
        writer.printer.constants.extend(value.as_constant().map(|value| (quantity.id.clone(), value)));
    }
    let functions = writer.functions()?;
    let mut declarations = [Vec::new(), Vec::new(), Vec::new()];
    for quantity in &model.quantities {
        let section = match quantity.kind {
            Kind::Compartment => 0,
            Kind::Species(_) => 1,
            Kind::Parameter => 2,
        };
        declarations[section].push(writer.declaration(quantity)?);
    }
    let reactions =
        model.reactions.iter().map(|reaction| writer.reaction(reaction)).collect::<Result<Vec<_>, _>>()?;
    let (flow, events, constraints) = (writer.flow()?, events::write(&mut writer)?, writer.constraints()?);
    let init = [writer.init()?, events.entries].concat();

    let [compartments, species, parameters] = declarations;
    let title = model.id.iter().filter(|id| hybc_syntax::is_name(id)).map(|id| format!("model {id}"));
    let settings = [
        "step 0.1  # SBML has none: choose the time between observations".to_owned(),
        "tolerance 1e-8".to_owned(),
    ];
    let sections = [
        (one_line(model.name.as_deref().unwrap_or("Imported from SBML")), title.chain(settings).collect()),
        ("Functions".to_owned(), writer.printer.helpers().chain(functions).collect()),
        ("Compartments".to_owned(), compartments),
        ("Species".to_owned(), species),
        ("Parameters".to_owned(), parameters),
        (
            "Reactions, in amount per time".to_owned(),
            Vec::from_iter((!reactions.is_empty()).then(|| reactions.join("\n\n"))),
        ),
        (String::new(), block("flow", flow)),
        ("Events".to_owned(), events.lines),
        ("Constraints: a trajectory that breaks one fails".to_owned(), constraints),
        (
            String::new(),
            if init.is_empty() && !events.modes.is_empty() {
                vec![format!("init {} {{}}", events.modes.join(", "))]
            } else {
                block(&format!("init {}", events.modes.join(", ")), init)
            },
        ),
    ];
    let section = |(heading, lines): (String, Vec<String>)| {
        format!(
            "{}{}\n",
            if heading.is_empty() { heading } else { format!("# {heading}\n") },
            lines.join("\n")
        )
    };
    Ok(sections
        .into_iter()
        .filter(|(_, lines)| !lines.is_empty())
        .map(section)
        .collect::<Vec<_>>()
        .join("\n"))
}
