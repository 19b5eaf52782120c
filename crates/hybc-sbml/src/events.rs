//! Events as urgent transitions.
//!
//! An event fires when its trigger turns true. Where events cannot affect each other, each is an
//! automaton that waits for that, and then for the trigger to turn false. Otherwise, and where one has a
//! delay, they share a `queue`.

use crate::lines::commented;
use crate::math::Math;
use crate::model::Event;
use crate::quantities::{ANYTHING, Role};
use crate::queue;
use crate::refusal::Refusal;
use crate::write::Writer;

#[derive(Default)]
pub struct Written {
    pub lines: Vec<String>,
    /// For `init`.
    pub modes: Vec<String>,
    pub entries: Vec<String>,
}

pub fn write(writer: &mut Writer) -> Result<Written, Refusal> {
    let (events, mut written) = (&writer.quantities.model.events, Written::default());
    let wish = |(index, event): (usize, &Event)| event.id.clone().unwrap_or(format!("event{}", index + 1));
    let names: Vec<_> =
        events.iter().enumerate().map(|event| writer.printer.names.fresh(&wish(event))).collect();
    if events.iter().any(|event| event.delay.is_some()) || interact(writer, events) {
        queue::write(writer, events, &names, &mut written)?;
        return Ok(written);
    }
    let [armed, fired] = ["armed", "fired"].map(|mode| writer.printer.names.fresh(mode));
    for (event, name) in events.iter().zip(names) {
        let (trigger, values) =
            (&event.trigger, event.assignments.iter().map(|(_, value)| value.math.clone()).collect());
        let (rises, falls) = (
            writer.condition(&trigger.math, trigger.line)?,
            writer.condition(&Math::apply("not", [trigger.math.clone()]), trigger.line)?,
        );
        written.lines.extend([
            commented(format!("automaton {name} {{"), event.name.as_deref()),
            format!(
                "mode {armed} {{ urgent when {rises} goto {fired} {{ {} }} }}",
                resets(writer, event, values)?.join(", ")
            ),
            format!("mode {fired} {{ urgent when {falls} goto {armed} }}\n}}"),
        ]);
        written.modes.push(format!("{name}.{}", if event.initial_value { &fired } else { &armed }));
    }
    Ok(written)
}

/// Whether the order of events that fall together can matter, beyond what SBML leaves open.
fn interact(writer: &Writer, events: &[Event]) -> bool {
    let is_affected = |(index, event): (usize, &Event)| {
        let formulas = event.assignments.iter().map(|(_, value)| value).chain([&event.trigger]);
        let read: std::collections::HashSet<_> =
            formulas.flat_map(|formula| writer.quantities.reads(&formula.math)).collect();
        let mut changed = events
            .iter()
            .enumerate()
            .filter(|(other, _)| *other != index)
            .flat_map(|(_, other)| &other.assignments);
        event.priority.is_some()
            || changed.any(|(id, _)| read.contains(id.as_str()) || read.contains(ANYTHING))
    };
    events.len() > 1 && events.iter().enumerate().any(is_affected)
}

/// The resets that give the event's targets these `values`.
pub fn resets(writer: &mut Writer, event: &Event, values: Vec<Math>) -> Result<Vec<String>, Refusal> {
    let (quantities, line) = (&writer.quantities, event.trigger.line);
    let mut changes: Vec<_> = event.assignments.iter().map(|(id, _)| id.as_str()).zip(values).collect();
    let assigned = changes.clone();
    // A concentration that is itself a variable must follow its compartment, whose change keeps amounts.
    for quantity in
        quantities.model.quantities.iter().filter(|quantity| *quantities.role(&quantity.id) == Role::Variable)
    {
        let Some(size) = quantity
            .species()
            .filter(|species| !species.is_amount)
            .map(|species| Math::Id(species.compartment.clone()))
        else {
            continue;
        };
        let new_size = after(writer, &size, &assigned, line, 0)?;
        if new_size != size {
            let old = changes
                .extract_if(.., |(id, _)| *id == quantity.id)
                .last()
                .map_or(Math::Id(quantity.id.clone()), |(_, value)| value);
            changes
                .push((&quantity.id, Math::apply("divide", [Math::apply("times", [old, size]), new_size])));
        }
    }
    let stored: Vec<_> = changes.into_iter().map(|(id, value)| writer.stored(id, value)).collect();
    stored
        .into_iter()
        .map(|(name, value)| Ok(format!("{name} := {}", writer.number(&value, line)?)))
        .collect()
}

/// What `math` will be once the `assigned` values are in place, in terms of the present state.
fn after(
    writer: &Writer,
    math: &Math,
    assigned: &[(&str, Math)],
    line: u32,
    depth: u32,
) -> Result<Math, Refusal> {
    math.replace(&mut |part| {
        let Math::Id(id) = part else { return Ok(None) };
        let is_affected =
            || assigned.iter().any(|(target, _)| writer.quantities.reads(part).contains(target));
        match (
            assigned.iter().find(|(target, _)| target == id),
            writer.quantities.model.assignment_rules.get(id),
        ) {
            (Some((_, value)), _) => Ok(Some(value.clone())),
            _ if !is_affected() => Ok(None),
            (_, Some(rule)) if depth < 16 => after(writer, &rule.math, assigned, line, depth + 1).map(Some),
            _ => Err(Refusal::unsupported(
                line,
                &format!("an event that resizes a compartment by way of `{id}`"),
            )),
        }
    })
}
