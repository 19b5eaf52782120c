//! The draws of an automaton that switches independently: in each step it looks at its guards once, at a time of its
//! own. That time follows from a key, so nothing need be kept, and a step in which no guard can hold costs nothing.

use super::Ticket;
use crate::arcs::ArcView;
use crate::kernels::own_guards::OwnGuards;
use crate::random::Looks;
use crate::wide::Real;
use hybc_ir::Grid;
use std::ops::Range;

/// Up to this many steps are quicker to look at than to bound.
const FEW_STEPS: u64 = 4;

pub struct OwnDraw<'a, 'v> {
    pub guards: &'a OwnGuards,
    pub looks: &'a Looks,
    pub grid: Grid,
    pub arc: &'a mut ArcView<'v>,
    pub until: f64,
}

impl OwnDraw<'_, '_> {
    /// The first switch on the arc before `until`, in a step before `end_step`.
    pub fn first_switch(&mut self, end_step: u64) -> Option<Ticket> {
        self.search(self.grid.index_at(self.arc.start())..end_step.min(self.grid.index_at(self.until) + 1))
    }

    fn search(&mut self, mut steps: Range<u64>) -> Option<Ticket> {
        if steps.end <= steps.start + FEW_STEPS {
            return steps.find_map(|step| self.look(step));
        }
        let middle = steps.start.midpoint(steps.end);
        [steps.start..middle, middle..steps.end].into_iter().find_map(|half| {
            let (from, to) = (self.grid.time(half.start), self.grid.time(half.end).lesser(self.until));
            self.guards.may_be_enabled(self.arc, from, to).then(|| self.search(half))?
        })
    }

    fn look(&mut self, step: u64) -> Option<Ticket> {
        let look = self.looks.at(self.guards.automaton, step, self.grid);
        // The arc that starts with a switch must not find it again.
        let time = Some(look.time).filter(|time| self.arc.start() < *time && *time < self.until)?;
        match self.guards.enabled(self.arc, time) {
            Ok(enabled) => {
                look.choose(&enabled).map(|transition| Ticket { time, transition, undefined: false })
            }
            Err(transition) => Some(Ticket { time, transition, undefined: true }),
        }
    }
}
