//! Decides which events can be `on` transitions, and which need the queue.
//!
//! Of the `on`s that are due, the first written goes next. Each keeps one turn, whatever happens while it
//! waits, and computes its values when that turn comes.

use crate::math::Math;
use crate::model::Event;
use crate::quantities::{ANYTHING, CHANGING, Quantities, Role};
use std::collections::HashSet;

/// Indices of events.
pub struct Sorted {
    /// In the order in which they run when they fall together.
    pub direct: Vec<usize>,
    pub queued: Vec<usize>,
}

type Ids<'a> = HashSet<&'a str>;

/// What an event reads and changes.
struct Footprint<'a> {
    event: &'a Event,
    trigger: Ids<'a>,
    values: Ids<'a>,
    delay: Ids<'a>,
    changed: Ids<'a>,
}

pub fn sort(quantities: &Quantities) -> Sorted {
    let events = &quantities.model.events;
    let Some(order) = fixed_order(events) else {
        return Sorted { direct: Vec::new(), queued: (0..events.len()).collect() };
    };
    let prints: Vec<_> = order.iter().map(|index| Footprint::new(quantities, &events[*index])).collect();
    let mut is_queued: Vec<_> = (0..prints.len())
        .map(|place| needs_queue(&prints, place) || prints[place].may_pile_up(quantities))
        .collect();
    // Only the queue can keep an order with its events, so those for which that matters join it.
    let has_priorities = events.iter().any(|event| event.priority.is_some());
    let mut open: Vec<_> = (0..prints.len()).filter(|place| is_queued[*place]).collect();
    while let Some(place) = open.pop() {
        for (other, print) in prints.iter().enumerate() {
            if !is_queued[other]
                && (has_priorities || print.affects(&prints[place]) || prints[place].affects(print))
            {
                is_queued[other] = true;
                open.push(other);
            }
        }
    }
    let those = |wanted: bool| -> Vec<_> {
        order.iter().zip(&is_queued).filter(|(_, is)| **is == wanted).map(|(index, _)| *index).collect()
    };
    let (direct, mut queued) = (those(false), those(true));
    queued.sort_unstable();
    Sorted { direct, queued }
}

/// The events by falling priority. None if two may tie or change places, as a scenario can make them.
fn fixed_order(events: &[Event]) -> Option<Vec<usize>> {
    let (mut ranked, rest): (Vec<_>, Vec<_>) =
        (0..events.len()).partition(|index| events[*index].priority.is_some());
    if ranked.len() > 1 {
        let rank = |index: &usize| {
            let rank = events[*index].priority.as_ref()?.math.as_constant()?;
            rank.is_finite().then_some((rank, *index))
        };
        let mut ranks = ranked.iter().map(rank).collect::<Option<Vec<_>>>()?;
        ranks.sort_by(|first, second| second.0.total_cmp(&first.0));
        if ranks.windows(2).any(|pair| pair[0].0 == pair[1].0) {
            return None;
        }
        ranked = ranks.into_iter().map(|(_, index)| index).collect();
    }
    Some([ranked, rest].concat())
}

/// Whether an `on` would have another meaning. Only the events before it can run while it waits its turn.
fn needs_queue(prints: &[Footprint], place: usize) -> bool {
    let (own, earlier) = (&prints[place], &prints[..place]);
    let movers = |of: usize| {
        (0..place).filter(move |other| *other != of && earlier[*other].changes(&prints[of].trigger))
    };
    let loses_values =
        own.event.values_from_trigger_time && earlier.iter().any(|other| other.changes(&own.values));
    // To be cancelled takes one move of its trigger. To be due twice takes two, which one event can make
    // only if another triggers it again.
    let miscounts = match Vec::from_iter(movers(place).take(2))[..] {
        [] => false,
        [only] => !own.event.persistent || movers(only).next().is_some(),
        _ => true,
    };
    own.event.delay.is_some() || loses_values || miscounts
}

impl<'a> Footprint<'a> {
    fn new(quantities: &'a Quantities, event: &'a Event) -> Self {
        let mut changed: Ids = event.assignments.iter().map(|(id, _)| id.as_str()).collect();
        // A compartment that is resized changes the concentrations in it.
        let mut resized = std::collections::HashMap::new();
        let diluted = quantities.model.quantities.iter().filter(|quantity| {
            quantity.species().filter(|species| !species.is_amount).is_some_and(|species| {
                *resized.entry(&species.compartment).or_insert_with(|| {
                    let size = Math::Id(species.compartment.clone());
                    quantities.reads(&size).iter().any(|id| changed.contains(id))
                })
            })
        });
        let diluted: Vec<_> = diluted.map(|quantity| quantity.id.as_str()).collect();
        changed.extend(diluted);
        Self {
            event,
            trigger: quantities.reads(&event.trigger.math),
            values: event.assignments.iter().flat_map(|(_, value)| quantities.reads(&value.math)).collect(),
            delay: event.delay.iter().flat_map(|delay| quantities.reads(&delay.math)).collect(),
            changed,
        }
    }

    /// Whether it throws a flowing quantity back from its trigger by a distance that may shrink to nothing.
    /// An `on` fails there as Zeno behaviour, but SBML models count on going on with the trigger left true.
    fn may_pile_up(&self, quantities: &Quantities) -> bool {
        let flows = |id: &str| quantities.get(id).is_some_and(|quantity| quantities.rate(quantity).is_some());
        let varies = |id: &str| {
            matches!(id, CHANGING | ANYTHING)
                || matches!(quantities.role(id), Role::Variable | Role::Amount(_) | Role::Capped(_))
        };
        self.event.assignments.iter().any(|(target, value)| {
            self.trigger.contains(target.as_str())
                && flows(target)
                && self.trigger.union(&quantities.reads(&value.math)).any(|id| id != target && varies(id))
        })
    }

    fn changes(&self, ids: &Ids) -> bool {
        !self.changed.is_disjoint(ids) || ids.contains(ANYTHING) && !self.changed.is_empty()
    }

    fn affects(&self, other: &Self) -> bool {
        [&other.trigger, &other.values, &other.delay, &other.changed].into_iter().any(|ids| self.changes(ids))
    }
}
