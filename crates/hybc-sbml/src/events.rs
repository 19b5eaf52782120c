//! Events as transitions: an `on` for each where that has the same meaning, and a `queue` for the rest.

use crate::lines::{block, commented};
use crate::math::Math;
use crate::model::Event;
use crate::quantities::Role;
use crate::refusal::Refusal;
use crate::write::Writer;
use crate::{queue, sorting};

/// A longer transition gets a line for each reset.
const LONGEST_LINE: usize = 100;

#[derive(Default)]
pub struct Written {
    pub lines: Vec<String>,
    /// For `init`.
    pub modes: Vec<String>,
    pub entries: Vec<String>,
}

/// An event, and the name that it emits.
pub type Named<'m> = (&'m Event, &'m str);

pub fn write(writer: &mut Writer) -> Result<Written, Refusal> {
    let (events, mut written) = (&writer.quantities.model.events, Written::default());
    // Ids go first, so that a name that is made up takes none of them.
    let mut fresh = |wish: &str| writer.printer.names.fresh(wish);
    let ids: Vec<_> = events.iter().map(|event| event.id.as_deref().map(&mut fresh)).collect();
    let names: Vec<_> =
        (1..).zip(ids).map(|(number, id)| id.unwrap_or_else(|| fresh(&format!("event{number}")))).collect();
    let sorted = sorting::sort(&writer.quantities);
    let [queued, direct] = [sorted.queued, sorted.direct]
        .map(|indices| Vec::from_iter(indices.into_iter().map(|index| (&events[index], &*names[index]))));
    if !queued.is_empty() {
        queue::write(writer, &queued, &mut written)?;
    }
    if !direct.is_empty() {
        written.lines.extend((!queued.is_empty()).then(String::new));
        write_direct(writer, &direct, &mut written)?;
    }
    Ok(written)
}

fn write_direct(writer: &mut Writer, events: &[Named], written: &mut Written) -> Result<(), Refusal> {
    let may_fire_at_start = |event: &Event| !event.initial_value && !is_false_at_start(&event.trigger.math);
    let started =
        events.iter().any(|(event, _)| may_fire_at_start(event)).then(|| write_start(writer, written));
    let mut transitions = Vec::new();
    for (event, name) in events {
        let mut trigger = event.trigger.math.clone();
        if let Some(started) = started.as_ref().filter(|_| may_fire_at_start(event)) {
            trigger = Math::apply("and", [Math::Mode(started.clone()), trigger]);
        }
        // An id is a number, so it is printed as `id != 0` and never taken for the name of an event.
        let trigger = writer.condition(&trigger, event.trigger.line)?;
        let values = event.assignments.iter().map(|(_, value)| value.math.clone()).collect();
        let changes = effects(writer, (event, name), values)?;
        let line = format!("on {trigger} {{ {} }}", changes.join(", "));
        transitions.push(if line.len() <= LONGEST_LINE {
            commented(line, event.name.as_deref())
        } else {
            let head = commented(format!("on {trigger} {{"), event.name.as_deref());
            format!("{head}\n{}\n}}", changes.join("\n"))
        });
    }
    written.lines.extend(block("flow", transitions));
    Ok(())
}

/// A mode that is entered at time 0, which makes a trigger that holds then turn true. A separate
/// `at 0 when trigger` would fire a second time where another jump at time 0 has raised the trigger.
fn write_start(writer: &mut Writer, written: &mut Written) -> String {
    let [automaton, before, after] =
        ["sbml", "starting", "started"].map(|name| writer.printer.names.fresh(name));
    written.lines.push(format!(
        "automaton {automaton} {{  # lets an event fire for a trigger that is true at time 0\n\
         mode {before} {{ at 0 goto {after} }}\nmode {after} {{}}\n}}\n"
    ));
    written.modes.push(format!("{automaton}.{before}"));
    format!("{automaton}.{after}")
}

/// Whether it waits for a time that is written out, and so is false at time 0 in every scenario.
fn is_false_at_start(trigger: &Math) -> bool {
    let Math::Apply(operator, operands) = trigger else { return false };
    match (operator.as_str(), &operands[..]) {
        ("and", _) => operands.iter().any(is_false_at_start),
        ("or", _) => operands.iter().all(is_false_at_start),
        ("geq" | "gt" | "eq", [Math::Time, time]) | ("leq" | "lt" | "eq", [time, Math::Time]) => {
            time.as_constant().is_some_and(|time| time > 0.0)
        }
        _ => false,
    }
}

/// The resets that give the event's targets these `values`, and its `emit`.
pub fn effects(writer: &mut Writer, (event, name): Named, values: Vec<Math>) -> Result<Vec<String>, Refusal> {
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
        .chain([Ok(format!("emit {name}"))])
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
