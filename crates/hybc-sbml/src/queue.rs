//! The events that cannot be `on` transitions, as one automaton. It first notes every trigger that has
//! changed, and only then runs the event that is due with the highest priority.

use crate::events::{Named, Written, effects};
use crate::lines::{block, commented};
use crate::math::Math;
use crate::model::Event;
use crate::quantities::{ANYTHING, Role};
use crate::refusal::Refusal;
use crate::slots::Column;
use crate::write::Writer;

/// How many firings of one event may be pending, with a delay and without.
const DELAYED_SLOTS: usize = 32;
const PROMPT_SLOTS: usize = 8;
/// The slots of all events together stay well inside the limit on variables.
const ALL_SLOTS: usize = 5000;

/// How the names of the modes end in which a trajectory fails.
const OVERFLOW: &str = "queue_overflow";
const NEGATIVE_DELAY: &str = "negative_delay";

/// What has happened to a trajectory that fails in this mode of a translation, and some advice.
pub fn explain_failure(mode: &str) -> Option<(String, &'static str)> {
    let event = |problem| mode.trim_end_matches('_').strip_suffix(problem)?.strip_suffix('_');
    if let Some(event) = event(OVERFLOW) {
        return Some((
            format!("the SBML event `{event}` was triggered while its queue of pending firings was full"),
            "It is triggered faster than it runs. Look for a delay that is too long, or a trigger that chatters.",
        ));
    }
    Some((
        format!("the SBML event `{}` was triggered while its delay was negative", event(NEGATIVE_DELAY)?),
        "SBML gives that no meaning. Keep the delay at zero or above.",
    ))
}

/// An event, with the names of what is kept about it.
struct Entry<'m> {
    event: &'m Event,
    name: &'m str,
    trigger: String,
    seen: String,
    /// How many firings are pending.
    due: String,
    rank: String,
    lot: String,
    capacity: usize,
    /// When each pending firing runs, if there is a delay.
    times: Option<Column>,
    kept: Vec<Column>,
    /// What the next firing assigns.
    values: Vec<Math>,
}

pub fn write(writer: &mut Writer, events: &[Named], written: &mut Written) -> Result<(), Refusal> {
    let width = |event: &Event| usize::from(event.delay.is_some()) + event.assignments.len();
    let wishes: Vec<_> = (0..events.len()).map(|index| capacity(writer, events, index)).collect();
    let columns: usize =
        events.iter().zip(&wishes).filter(|(_, wish)| **wish > 1).map(|((event, _), _)| width(event)).sum();
    let most = (ALL_SLOTS / columns.max(1)).max(2);
    let mut entries: Vec<_> =
        (0..events.len()).map(|index| Entry::new(writer, events[index], wishes[index].min(most))).collect();
    let [automaton, mode] = ["events", "running"].map(|name| writer.printer.names.fresh(name));
    let (mut notes, mut failures) = (Vec::new(), Vec::new());
    for entry in &mut entries {
        entry.declare(writer, written)?;
        // A mode whose invariant is broken on entry fails the trajectory, under that mode's name.
        for (problem, invariant) in entry.limits(writer)? {
            let failure = writer.printer.names.fresh(&format!("{}_{problem}", entry.name));
            notes.push(format!("urgent when {} and not ({invariant}) goto {failure}", entry.rises()));
            failures.push(format!("mode {failure} {{ invariant {invariant} }}"));
        }
        notes.extend(entry.notes(writer, &mode, written));
    }

    let rivals = |index: usize| {
        let others = entries.iter().enumerate().filter(move |(other, _)| *other != index);
        others.map(|(_, other)| other).filter(|other| other.event.priority.is_some())
    };
    let drawn: Vec<_> = (0..entries.len())
        .filter(|index| rivals(*index).any(|other| entries[*index].may_tie(other)))
        .map(|index| entries[index].lot.as_str())
        .collect();
    let draw = Vec::from_iter((!drawn.is_empty()).then(|| format!("{} ~ uniform(0, 1)", drawn.join(", "))));
    let mut runs = Vec::new();
    for (index, entry) in entries.iter().enumerate() {
        let first: String = rivals(index).map(|other| format!(" and ({})", entry.precedes(other))).collect();
        let mut changes = vec![format!("{0} := {0} - 1", entry.due)];
        changes.extend(effects(writer, (entry.event, entry.name), entry.values.clone())?);
        changes.extend(entry.columns().flat_map(Column::advance).chain(draw.clone()));
        runs.push(format!(
            "urgent when {}{first} goto {mode} {}",
            entry.is_ready(),
            braced(changes, entry.has_slots())
        ));
    }
    written.lines.extend((!drawn.is_empty()).then(|| format!("var {}", drawn.join(", "))));
    written.entries.extend(draw);
    written.modes.extend((!failures.is_empty()).then(|| format!("{automaton}.{mode}")));
    let body = [
        vec!["# First every change of a trigger is noted.".to_owned()],
        notes,
        vec!["\n# Then one event runs.".to_owned()],
        runs,
    ];
    let modes = [block(&format!("mode {mode}"), body.concat()), failures].concat();
    written.lines.push(String::new());
    written.lines.extend(block(&format!("automaton {automaton}"), modes));
    Ok(())
}

fn braced(resets: Vec<String>, is_long: bool) -> String {
    if is_long { format!("{{\n{}\n}}", resets.join("\n")) } else { format!("{{ {} }}", resets.join(", ")) }
}

/// How many slots an event should have. One only if it can never be pending twice.
fn capacity(writer: &Writer, events: &[Named], index: usize) -> usize {
    let (event, quantities) = (events[index].0, &writer.quantities);
    let rises_once = matches!(&event.trigger.math, Math::Apply(operator, operands)
        if matches!(&**operator, "geq" | "gt" | "leq" | "lt" | "eq")
            && operands.iter().all(|operand| *operand == Math::Time || quantities.is_constant(operand)));
    // A trigger falls before it rises again, and that cancels what is not persistent.
    if rises_once || !event.persistent {
        return 1;
    }
    if event.delay.is_some() {
        return DELAYED_SLOTS;
    }
    let read = quantities.reads(&event.trigger.math);
    let moves_trigger = |(other, (event, _)): (usize, &Named)| {
        other != index
            && event.assignments.iter().any(|(id, _)| read.contains(id.as_str()) || read.contains(ANYTHING))
    };
    if events.iter().enumerate().any(moves_trigger) { PROMPT_SLOTS } else { 1 }
}

impl<'m> Entry<'m> {
    fn new(writer: &mut Writer, (event, name): Named<'m>, capacity: usize) -> Self {
        let [trigger, seen, due, rank, lot] = ["trigger", "seen", "due", "priority", "lot"]
            .map(|suffix| writer.printer.names.fresh(&format!("{name}_{suffix}")));
        Self {
            event,
            name,
            trigger,
            seen,
            due,
            rank,
            lot,
            capacity,
            times: None,
            kept: Vec::new(),
            values: Vec::new(),
        }
    }

    fn declare(&mut self, writer: &mut Writer, written: &mut Written) -> Result<(), Refusal> {
        let event = self.event;
        let trigger = writer.condition(&event.trigger.math, event.trigger.line)?;
        written.lines.push(commented(format!("let {} = {trigger}", self.trigger), event.name.as_deref()));
        if let Some(priority) = &event.priority {
            let rank = writer.printer.infinities.comparable(&priority.math);
            written.lines.push(format!("let {} = {}", self.rank, writer.number(&rank, priority.line)?));
        }
        for (id, value) in &event.assignments {
            if !event.values_from_trigger_time || matches!(value.math, Math::Number(_)) {
                self.values.push(value.math.clone());
                continue;
            }
            let is_capped = matches!(writer.quantities.role(id), Role::Capped(_));
            let new = if is_capped { value.math.clone().capped() } else { value.math.clone() };
            let new = writer.number(&new, value.line)?;
            let column = self.column(writer, id, new, written);
            self.values.push(Math::Own(column.slots[0].clone()));
            self.kept.push(column);
        }
        if let Some(delay) = &event.delay {
            let end = Math::apply("plus", [Math::Time, writer.printer.infinities.comparable(&delay.math)]);
            let new = writer.number(&end, delay.line)?;
            self.times = Some(self.column(writer, "at", new, written));
        }
        let slots = self.columns().flat_map(|column| &column.slots);
        let variables = Vec::from_iter([&self.due].into_iter().chain(slots).map(String::as_str)).join(", ");
        written.lines.push(format!("var {}, {variables}", self.seen));
        written.entries.push(format!("{} = {}, {variables} = 0", self.seen, u8::from(event.initial_value)));
        Ok(())
    }

    fn column(&self, writer: &mut Writer, suffix: &str, mut new: String, written: &mut Written) -> Column {
        let (names, stem) = (&mut writer.printer.names, format!("{}_{suffix}", self.name));
        if self.capacity > 1 {
            let name = names.fresh(&format!("{stem}_new"));
            written.lines.push(format!("let {name} = {new}"));
            new = name;
        }
        Column::new(names, &stem, self.capacity, new)
    }

    fn columns(&self) -> impl Iterator<Item = &Column> {
        self.times.iter().chain(&self.kept)
    }

    fn has_slots(&self) -> bool {
        self.capacity > 1 && self.columns().next().is_some()
    }

    fn rises(&self) -> String {
        format!("{} and {} == 0", self.trigger, self.seen)
    }

    /// What must hold when it is triggered, each with a name for its breach.
    fn limits(&self, writer: &mut Writer) -> Result<Vec<(&'static str, String)>, Refusal> {
        let mut limits = Vec::new();
        if self.has_slots() {
            limits.push((OVERFLOW, format!("{} < {}", self.due, self.capacity)));
        }
        if let Some(delay) = self.event.delay.as_ref().filter(|delay| delay.math.as_constant().is_none()) {
            // A delay such as `5 - time` may miss zero by rounding.
            let rounding = Math::apply("times", [Math::Number(-1e-12), Math::Time]);
            let is_valid = Math::apply("geq", [delay.math.clone(), rounding]);
            limits.push((NEGATIVE_DELAY, writer.condition(&is_valid, delay.line)?));
        }
        Ok(limits)
    }

    /// The transitions that follow its trigger.
    fn notes(&self, writer: &mut Writer, mode: &str, written: &mut Written) -> [String; 2] {
        let Self { trigger, seen, due, .. } = self;
        let varies =
            self.event.delay.as_ref().is_some_and(|delay| !writer.quantities.is_constant(&delay.math));
        let overtakes = varies && self.capacity > 1;
        let mut ahead = due.clone();
        if let Some(times) = self.times.as_ref().filter(|_| overtakes) {
            ahead = writer.printer.names.fresh(&format!("{}_ahead", self.name));
            written.lines.push(format!("let {ahead} = {}", times.count_ahead(due)));
        }
        let mut changes = vec![format!("{seen} := 1, {due} := {due} + 1")];
        changes.extend(self.columns().flat_map(|column| column.insert(&ahead, overtakes)));
        let cancel = if self.event.persistent { String::new() } else { format!(", {due} := 0") };
        [
            format!("urgent when {} goto {mode} {}", self.rises(), braced(changes, self.has_slots())),
            format!("urgent when not {trigger} and {seen} == 1 goto {mode} {{ {seen} := 0{cancel} }}"),
        ]
    }

    fn is_ready(&self) -> String {
        let has_waited = self.times.as_ref().map(|times| format!(" and time >= {}", times.slots[0]));
        format!("{} > 0{}", self.due, has_waited.unwrap_or_default())
    }

    fn may_tie(&self, other: &Self) -> bool {
        match [self, other].map(|entry| entry.event.priority.as_ref().map(|priority| &priority.math)) {
            [Some(Math::Number(first)), Some(Math::Number(second))] => first == second,
            [first, second] => first.is_some() && second.is_some(),
        }
    }

    /// The condition that it need not wait for `other`, which has a priority. Lots settle a tie.
    fn precedes(&self, other: &Self) -> String {
        let mut reasons = vec![format!("{} == 0", other.due)];
        reasons.extend(other.times.as_ref().map(|times| format!("not (time >= {})", times.slots[0])));
        if self.event.priority.is_some() {
            reasons.push(format!("{} > {}", self.rank, other.rank));
        }
        if self.may_tie(other) {
            reasons.push(format!("{} == {} and {} >= {}", self.rank, other.rank, self.lot, other.lot));
        }
        reasons.join(" or ")
    }
}
