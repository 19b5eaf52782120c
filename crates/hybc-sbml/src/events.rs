//! Events as urgent transitions.
//!
//! An event fires when its trigger turns true. Where events cannot affect each other, each is an
//! automaton that waits for that, and then for the trigger to turn false. Otherwise one automaton first
//! notes every trigger that has changed, and only then runs the event that is due with the highest priority.

use crate::lines::{block, commented};
use crate::math::Math;
use crate::model::Event;
use crate::quantities::{ANYTHING, Role};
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
    if interact(writer, events) {
        queue(writer, events, &names, &mut written)?;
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
fn resets(writer: &mut Writer, event: &Event, values: Vec<Math>) -> Result<Vec<String>, Refusal> {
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

fn queue(
    writer: &mut Writer,
    events: &[Event],
    names: &[String],
    written: &mut Written,
) -> Result<(), Refusal> {
    let mut own = |suffix: &str| {
        Vec::from_iter(names.iter().map(|name| writer.printer.names.fresh(&format!("{name}_{suffix}"))))
    };
    let (triggers, seen, due, ranks, lots) =
        (own("trigger"), own("seen"), own("due"), own("priority"), own("lot"));
    let [automaton, mode] = ["events", "running"].map(|name| writer.printer.names.fresh(name));
    let ranked: Vec<_> = (0..events.len()).filter(|index| events[*index].priority.is_some()).collect();
    // Events of equal priority run in a random order.
    let may_tie = |one: usize, other: usize| match [one, other]
        .map(|index| events[index].priority.as_ref().map(|priority| &priority.math))
    {
        [Some(Math::Number(first)), Some(Math::Number(second))] => first == second && one != other,
        _ => one != other,
    };
    let drawn: Vec<_> = ranked
        .iter()
        .filter(|one| ranked.iter().any(|other| may_tie(**one, *other)))
        .map(|index| lots[*index].as_str())
        .collect();
    let draw = Vec::from_iter((!drawn.is_empty()).then(|| format!("{} ~ uniform(0, 1)", drawn.join(", "))));
    let (mut notes, mut runs) = (Vec::new(), Vec::new());
    for (index, event) in events.iter().enumerate() {
        let (trigger, seen, own_due, line) =
            (&triggers[index], &seen[index], &due[index], event.trigger.line);
        written.lines.push(commented(
            format!("let {trigger} = {}", writer.condition(&event.trigger.math, line)?),
            event.name.as_deref(),
        ));
        if let Some(priority) = &event.priority {
            written.lines.push(format!(
                "let {} = {}",
                ranks[index],
                writer.number(&priority.math, priority.line)?
            ));
        }
        let (mut variables, mut kept, mut values) =
            (vec![own_due.clone()], vec![format!("{seen} := 1, {own_due} := {own_due} + 1")], Vec::new());
        for (id, value) in &event.assignments {
            values.push(value.math.clone());
            if event.values_from_trigger_time && !matches!(value.math, Math::Number(_)) {
                let name = writer.printer.names.fresh(&format!("{}_{id}", names[index]));
                kept.push(format!("{name} := {}", writer.number(&value.math, value.line)?));
                values.splice(values.len() - 1.., [Math::Own(name.clone())]);
                variables.push(name);
            }
        }
        written.lines.push(format!("var {seen}, {}", variables.join(", ")));
        written.entries.push(format!(
            "{seen} = {}, {} = 0",
            u8::from(event.initial_value),
            variables.join(", ")
        ));
        if event.persistent && variables.len() > 1 {
            // Only one set of values is kept, so a second triggering before the first has run is a failure.
            notes.push(format!("urgent when {trigger} and {seen} == 0 and {own_due} > 0 goto {mode} {{ {own_due} := 0 / 0 }}  # cannot be due twice"));
        }
        notes.push(format!("urgent when {trigger} and {seen} == 0 goto {mode} {{ {} }}", kept.join(", ")));
        notes.push(format!(
            "urgent when not {trigger} and {seen} == 1 goto {mode} {{ {seen} := 0{} }}",
            if event.persistent { String::new() } else { format!(", {own_due} := 0") }
        ));

        let yields_to = |other: &usize| {
            let ahead = match event.priority {
                None => String::new(),
                Some(_) if may_tie(index, *other) => format!(
                    " or {0} > {1} or {0} == {1} and {2} >= {3}",
                    ranks[index], ranks[*other], lots[index], lots[*other]
                ),
                Some(_) => format!(" or {} > {}", ranks[index], ranks[*other]),
            };
            format!(" and ({} == 0{ahead})", due[*other])
        };
        let first: String = ranked.iter().filter(|other| **other != index).map(yields_to).collect();
        let changes =
            [vec![format!("{own_due} := {own_due} - 1")], resets(writer, event, values)?, draw.clone()]
                .concat();
        runs.push(format!("urgent when {own_due} > 0{first} goto {mode} {{ {} }}", changes.join(", ")));
    }
    written.lines.extend((!drawn.is_empty()).then(|| format!("var {}", drawn.join(", "))));
    written.entries.extend(draw);
    let body = [
        vec!["# First every change of a trigger is noted.".to_owned()],
        notes,
        vec!["\n# Then one event runs.".to_owned()],
        runs,
    ]
    .concat();
    written.lines.extend(
        [String::new()]
            .into_iter()
            .chain(block(&format!("automaton {automaton}"), block(&format!("mode {mode}"), body))),
    );
    Ok(())
}
