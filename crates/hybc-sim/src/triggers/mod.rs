//! Says what is due first on an arc. Knows nothing of resets, or of how the arc was made.
//!
//! Each kind of trigger is asked about the part of the arc that the kinds before it have left: a stop ends
//! the arc, an event may come before that, then an independent automaton's switch, and one of the common draw before any.

mod own_draw;
mod step_draw;

pub use step_draw::{Attempts, Drawn, Overdue, StepDraw, StepRules, Ticket};

use crate::arcs::ArcView;
use crate::firing::History;
use crate::kernels::own_guards::OwnGuards;
use crate::kernels::survey::Prospects;
use crate::locator::Locator;
use crate::random::{Keys, Looks};
use crate::wide::Flags;
use hybc_ir::Grid;
use own_draw::OwnDraw;
use std::ops::Range;

/// What ends a trajectory's way along an arc.
#[derive(Clone, Copy)]
pub enum Due {
    Nothing,
    /// The arc ends at a time that was known beforehand: one that `time` is compared with, or a signal's knot.
    Stop,
    /// An urgent guard, an invariant or a discontinuity, at this time.
    Event(f64),
    /// A stochastic transition.
    Switch(Ticket),
}

/// What the triggers ask of the trajectory, beside what is due.
#[derive(Clone, Copy)]
pub enum Request {
    None,
    /// Remember the trajectory as it is: it goes on unobserved, and will be told to return.
    LookAhead,
    /// Go back to there, and take this ticket when its time comes.
    Return(Option<Ticket>),
    /// The [`Attempts`] did not keep the step that has just ended.
    Repeat,
}

/// The triggers of one model. Their state in a trajectory is its [`StepDraw`].
pub struct Triggers<'a> {
    pub locator: Option<Locator<'a>>,
    pub own_guards: &'a [OwnGuards],
    pub step_rules: Option<StepRules<'a>>,
    pub grid: Grid,
    /// The steps from here on cannot matter to any observer.
    pub end_step: u64,
}

/// What is known of one trajectory's arc before it is followed.
pub struct Outlook<'a> {
    pub segment: Range<f64>,
    pub prospects: Prospects,
    /// The independent automata that may switch on it. None if it has not been surveyed.
    pub independent: Option<Flags<'a>>,
    pub history: &'a History,
}

impl Triggers<'_> {
    #[inline(always)]
    pub fn first_due(
        &self,
        arc: &mut ArcView,
        Outlook { segment, prospects, independent, history }: Outlook,
        keys: &Keys,
        draw: &mut StepDraw,
        attempts: &mut impl Attempts,
    ) -> (Due, Request) {
        let mut due = if arc.end() == segment.end { Due::Stop } else { Due::Nothing };
        let mut until = arc.end();
        if let Some(locator) = self.locator.as_ref().filter(|_| prospects.may_have_event)
            && let Some(time) = locator.first_event(arc, segment)
        {
            (due, until) = (Due::Event(time), time);
        }
        if !self.own_guards.is_empty()
            && let Some(ticket) = self.first_own_switch(arc, until, independent, &history.looks(keys))
        {
            (due, until) = (Due::Switch(ticket), ticket.time);
        }
        let Some(rules) = &self.step_rules else { return (due, Request::None) };
        match draw.along(rules, keys, attempts, arc, until, prospects.candidates) {
            Drawn::Nothing => (due, Request::None),
            Drawn::Switch(ticket) => (Due::Switch(ticket), Request::None),
            Drawn::LookAhead => (due, Request::LookAhead),
            Drawn::Seen(winner) => (due, Request::Return(winner)),
            Drawn::NotKept => (due, Request::Repeat),
        }
    }

    fn first_own_switch(
        &self,
        arc: &mut ArcView,
        until: f64,
        surveyed: Option<Flags>,
        looks: &Looks,
    ) -> Option<Ticket> {
        let all = (0..self.own_guards.len()).take_while(|_| surveyed.is_none());
        surveyed.into_iter().flat_map(Flags::iter).chain(all).fold(None, |first: Option<Ticket>, position| {
            let until = first.map_or(until, |first| first.time);
            let mut draw = OwnDraw { guards: &self.own_guards[position], looks, grid: self.grid, arc, until };
            draw.first_switch(self.end_step).or(first)
        })
    }
}
