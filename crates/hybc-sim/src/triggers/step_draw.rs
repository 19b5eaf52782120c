//! The draw of at most one stochastic transition in each step of Δ (Algorithm 1 of Gyori et al.).
//!
//! By definition, J random times in the step are *probed*. Each gets a *ticket* for every transition that is
//! enabled then, or one for staying if none is, and one of all the tickets is drawn.
//!
//! Most of that work cannot matter. Every probe has a first ticket, and perhaps extra ones. The probes are
//! independent and alike, so drawing among their first tickets is the same, in distribution, as taking that
//! of probe 0. The other probes are therefore made only where two transitions may be enabled together,
//! to count the extra tickets. Steps in which bounds rule out every guard are not looked at at all.
//!
//! If a step has a ticket and outlasts the arc, later tickets may yet compete with it. The trajectory then
//! *looks ahead* to the end of the step, draws, and goes back.

use crate::arcs::ArcView;
use crate::kernels::guards::{Candidates, GuardValues, Guards};
use crate::kernels::precomputed::Precomputed;
use crate::random::{Key, Keys, StepKey};
use crate::wide::{Flags, Real};
use hybc_ir::Grid;
use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::Range;

/// Up to this many steps are quicker to probe than to bound.
const FEW_STEPS: u64 = 8;

/// What the draws of all trajectories share.
pub struct StepRules<'a> {
    pub guards: &'a Guards,
    pub precomputed: &'a Precomputed,
    /// Whether anything else can change a mode within a step, and with it the guards that apply.
    pub has_forced_jumps: bool,
    pub grid: Grid,
    pub probes: u32,
    /// The steps from here on cannot matter to any observer.
    pub end_step: u64,
}

/// Lets a step be drawn again, with other random numbers.
pub trait Attempts {
    /// Which attempt at `step` this is. `draw` is as it stands before the step's first probe.
    fn number(&mut self, step: u64, draw: &StepDraw) -> u8;
    /// Whether the trajectory may go on from the `end` of that step.
    fn keeps(&mut self, step: u64, end: f64, arc: &ArcView) -> bool;
}

/// How far one trajectory has got with its draws.
#[derive(Clone, Copy, Default)]
pub struct StepDraw {
    /// The steps before this one have had their draw.
    next_step: u64,
    phase: Phase,
    /// A step that has been probed, until the trajectory passes its end.
    open_step: Option<OpenStep>,
    pub overdue: Overdue,
}

/// The switches that left another one enabled at the end of their step, which is a sign that Δ is too long.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Overdue {
    pub count: u32,
    /// The first time that it happened: the transition that was taken, and the one that was left.
    pub taken: u32,
    pub left: u32,
}

#[derive(Clone, Copy)]
struct OpenStep {
    step: u64,
    end: f64,
    /// The transition that was taken in it.
    taken: Option<usize>,
}

#[derive(Clone, Copy, Default)]
enum Phase {
    #[default]
    Searching,
    LookingAhead(Tickets),
    /// On the way to the switch that was drawn after looking ahead.
    Approaching(Ticket),
}

#[derive(Clone, Copy)]
pub struct Ticket {
    pub time: f64,
    pub transition: usize,
    /// The guard has no meaning at that time.
    pub undefined: bool,
}

/// The tickets of one step, so far.
#[derive(Clone, Copy)]
struct Tickets {
    start: f64,
    end: f64,
    key: StepKey,
    /// Of probe 0.
    first: Option<Ticket>,
    extras: u64,
    /// The extra ticket of least rank, which is a uniform choice among them.
    best_extra: Option<(Key, Ticket)>,
}

impl Tickets {
    /// None is a ticket for staying.
    #[inline(always)]
    fn winner(&self, probes: u32) -> Option<Ticket> {
        let extra = self.best_extra.filter(|_| self.key.picks_extra(probes, self.extras));
        extra.map(|(_, ticket)| ticket).or(self.first)
    }
}

/// What came of following an arc.
pub enum Drawn {
    Nothing,
    Switch(Ticket),
    /// Looking ahead starts on this arc.
    LookAhead,
    /// It is over, and this ticket has won.
    Seen(Option<Ticket>),
    /// The [`Attempts`] did not keep a step.
    NotKept,
}

impl StepDraw {
    /// Whether an arc on which no guard can hold leaves it nothing to do.
    #[inline]
    pub fn is_idle(&self) -> bool {
        matches!(self.phase, Phase::Searching) && self.open_step.is_none()
    }

    #[inline]
    pub fn is_looking_ahead(&self) -> bool {
        matches!(self.phase, Phase::LookingAhead(_))
    }

    /// While looking ahead: the winner among the tickets so far.
    pub fn winner_so_far(&self, probes: u32) -> Option<Ticket> {
        if let Phase::LookingAhead(tickets) = &self.phase { tickets.winner(probes) } else { None }
    }

    /// For a trajectory that has gone back to where it began to look ahead.
    pub fn head_for(&mut self, winner: Option<Ticket>) {
        self.phase = winner.map_or(Phase::Searching, Phase::Approaching);
    }

    /// Follows the arc up to `until`. `candidates` covers the whole arc.
    #[inline(always)]
    pub fn along(
        &mut self,
        rules: &StepRules,
        keys: &Keys,
        attempts: &mut impl Attempts,
        arc: &mut ArcView,
        until: f64,
        candidates: Candidates,
    ) -> Drawn {
        if candidates == Candidates::None && self.is_idle() {
            return Drawn::Nothing;
        }
        let drawn = Prober { draw: self, rules, keys, attempts, arc, until }.follow(candidates);
        if let (Drawn::Switch(ticket), Some(open)) = (&drawn, &mut self.open_step) {
            open.taken = Some(ticket.transition);
        }
        drawn
    }
}

/// Probes the steps on one arc.
struct Prober<'a, 'v, A> {
    draw: &'a mut StepDraw,
    rules: &'a StepRules<'a>,
    keys: &'a Keys,
    attempts: &'a mut A,
    arc: &'a mut ArcView<'v>,
    until: f64,
}

impl<A: Attempts> Prober<'_, '_, A> {
    #[inline(always)]
    fn follow(&mut self, candidates: Candidates) -> Drawn {
        match self.draw.phase {
            Phase::Approaching(ticket) if ticket.time < self.until => {
                self.draw.phase = Phase::Searching;
                Drawn::Switch(ticket)
            }
            Phase::Approaching(_) => Drawn::Nothing,
            Phase::LookingAhead(mut tickets) => {
                self.collect(&mut tickets, candidates);
                self.draw.phase = Phase::LookingAhead(tickets);
                let is_over = self.until >= tickets.end;
                if is_over { Drawn::Seen(tickets.winner(self.rules.probes)) } else { Drawn::Nothing }
            }
            Phase::Searching => self.search_arc(candidates).break_value().unwrap_or(Drawn::Nothing),
        }
    }

    #[inline(always)]
    fn search_arc(&mut self, candidates: Candidates) -> ControlFlow<Drawn> {
        if candidates != Candidates::None {
            let StepRules { grid, end_step, .. } = *self.rules;
            let first = self.draw.next_step.max(grid.index_at(self.arc.start()));
            let last = grid.index_at(self.until.next_down().greater(0.0));
            self.search(first..end_step.min(last + 1), candidates)?;
        }
        self.close_step(self.until, candidates)
    }

    fn search(&mut self, steps: Range<u64>, candidates: Candidates) -> ControlFlow<Drawn> {
        let StepRules { grid, guards, .. } = self.rules;
        if steps.end > steps.start + FEW_STEPS {
            let middle = steps.start.midpoint(steps.end);
            for half in [steps.start..middle, middle..steps.end] {
                let end = grid.time(half.end).lesser(self.until);
                let candidates = guards.candidates(self.arc, grid.time(half.start), end);
                if candidates != Candidates::None {
                    self.search(half, candidates)?;
                }
            }
            return Continue(());
        }
        let mut end = grid.time(steps.start);
        for step in steps {
            let start = std::mem::replace(&mut end, grid.time(step + 1));
            self.probe_step(step, start, end, candidates)?;
        }
        Continue(())
    }

    #[inline(always)]
    fn probe_step(&mut self, step: u64, start: f64, end: f64, candidates: Candidates) -> ControlFlow<Drawn> {
        self.close_step(start, Candidates::Several)?;
        self.draw.next_step = step;
        self.draw.open_step = Some(OpenStep { step, end, taken: None });
        let key = self.keys.step(step, self.attempts.number(step, self.draw), start);
        let mut tickets = Tickets { start, end, key, first: None, extras: 0, best_extra: None };
        self.collect(&mut tickets, candidates);
        if tickets.first.is_none() && tickets.extras == 0 {
            return Continue(());
        }
        self.draw.next_step = step + 1;
        let may_get_extras =
            self.rules.has_forced_jumps || self.rules.precomputed.guards_may_overlap(self.arc);
        if end <= self.until || !may_get_extras {
            return tickets
                .winner(self.rules.probes)
                .map_or(Continue(()), |ticket| Break(Drawn::Switch(ticket)));
        }
        self.draw.phase = Phase::LookingAhead(tickets);
        Break(Drawn::LookAhead)
    }

    /// Adds the tickets of the probes that fall on this part of the arc.
    #[inline(always)]
    fn collect(&mut self, tickets: &mut Tickets, candidates: Candidates) {
        let time = tickets.key.probe(0, tickets.start, tickets.end);
        if candidates != Candidates::None && (self.arc.start()..self.until).contains(&time) {
            let GuardValues { enabled, undefined } = self.rules.guards.at(self.arc, time);
            let ticket = |flags: Flags, undefined| {
                flags.first().map(|transition| Ticket { time, transition, undefined })
            };
            tickets.first = ticket(undefined, true).or(ticket(enabled, false));
        }
        if candidates == Candidates::Several {
            self.collect_extras(tickets);
        }
    }

    fn collect_extras(&mut self, tickets: &mut Tickets) {
        let Tickets { key, start, end, .. } = *tickets;
        let (guards, on_arc) = (self.rules.guards, self.arc.start()..self.until);
        if guards.candidates(self.arc, start.greater(on_arc.start), end.lesser(on_arc.end))
            != Candidates::Several
        {
            return;
        }
        let probes = (0..self.rules.probes).map(|probe| (probe, key.probe(probe, start, end)));
        for (probe, time) in probes.filter(|(_, time)| on_arc.contains(time)) {
            for transition in guards.at(self.arc, time).enabled.iter().skip(1) {
                let rank = key.rank(probe, transition);
                tickets.extras += 1;
                if tickets.best_extra.is_none_or(|(best, _)| rank < best) {
                    tickets.best_extra = Some((rank, Ticket { time, transition, undefined: false }));
                }
            }
        }
    }

    /// Looks at the end of the open step, if the trajectory has reached it by `now`.
    #[inline(always)]
    fn close_step(&mut self, now: f64, candidates: Candidates) -> ControlFlow<Drawn> {
        let Some(open) = self.draw.open_step.take_if(|open| open.end <= now) else { return Continue(()) };
        if let Some(taken) = open.taken.filter(|_| candidates != Candidates::None)
            && let Some(left) = self.rules.guards.at(self.arc, open.end).enabled.first()
        {
            let overdue = &mut self.draw.overdue;
            if overdue.count == 0 {
                (overdue.taken, overdue.left) = (taken as u32, left as u32);
            }
            overdue.count = overdue.count.saturating_add(1);
        }
        if self.attempts.keeps(open.step, open.end, self.arc) { Continue(()) } else { Break(Drawn::NotKept) }
    }
}
