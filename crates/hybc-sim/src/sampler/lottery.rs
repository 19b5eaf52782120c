//! Algorithm 1's draw of a stochastic transition, with the work that cannot matter left out.
//!
//! Every probe has a first ticket: its first enabled transition, or else staying. The J probes are
//! alike, so a first ticket drawn at random is distributed as that of probe 0, the lead. Only where two
//! transitions may be enabled together are there extra tickets, and only there are the other probes
//! looked at. Steps in which bounds rule out every guard are not looked at at all.
//!
//! If a step has a ticket and outlasts the arc, the lane scouts to the step's end, draws, and goes back.

use super::{Detour, Passage, Sampler};
use crate::Observer;
use crate::lanes::{Real, Wide, first_bit, set_bits};
use crate::random::{Key, StepKey};

use hybc_ir::is_true;

/// Up to this many steps are quicker to probe than to bound.
const FEW_STEPS: u64 = 8;

#[derive(Clone, Copy, Default)]
pub struct Lottery {
    /// The steps before this one have had their draw.
    pub next_step: u64,
    phase: Phase,
    /// A step that has been looked at, until the trajectory passes its end.
    pub open_step: Option<OpenStep>,
}

#[derive(Clone, Copy)]
pub struct OpenStep {
    pub step: u64,
    pub end: f64,
    /// The transition that was taken in it.
    pub taken: Option<usize>,
}

#[derive(Clone, Copy, Default)]
enum Phase {
    #[default]
    Searching,
    Scouting(Tickets),
    /// On the way to a jump that scouting has drawn.
    Bound(Ticket),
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
    step: u64,
    start: f64,
    end: f64,
    key: StepKey,
    lead: Option<Ticket>,
    extras: u64,
    best_extra: Option<(Key, Ticket)>,
}

impl Tickets {
    /// None is a ticket for staying.
    fn winner(&self, probes: u32) -> Option<Ticket> {
        self.best_extra
            .filter(|_| self.key.picks_extra(probes, self.extras))
            .map(|(_, ticket)| ticket)
            .or(self.lead)
    }
}

/// How many transitions bounds leave possible.
#[derive(Clone, Copy, PartialEq)]
pub enum Contenders {
    None,
    One,
    Several,
}

impl Contenders {
    #[inline]
    pub fn among(words: &[Wide], lane: usize) -> Self {
        words.iter().map(|word| word[lane].to_bits()).fold(Self::None, |so_far, word| match so_far {
            _ if word == 0 => so_far,
            Self::None if word.is_power_of_two() => Self::One,
            _ => Self::Several,
        })
    }
}

impl Lottery {
    /// Whether an arc on which no guard can hold leaves it nothing to do.
    #[inline]
    pub fn is_idle(&self) -> bool {
        matches!(self.phase, Phase::Searching) && self.open_step.is_none()
    }

    #[inline]
    pub fn is_scouting(&self) -> bool {
        matches!(self.phase, Phase::Scouting(_))
    }
}

/// How a search through some steps ended.
enum Found {
    Nothing,
    Jump(Ticket),
    Scouting,
}

impl<O: Observer> Sampler<'_, O> {
    /// The stochastic transition to take on the lane's arc before `end`, if any.
    #[inline]
    pub(super) fn draw_ticket(
        &mut self,
        lane: usize,
        end: f64,
        contenders: Contenders,
    ) -> Passage<Option<Ticket>> {
        if contenders == Contenders::None && self.lanes[lane].course.lottery.is_idle() {
            return Ok(None);
        }
        self.draw_closely(lane, end, contenders)
    }

    fn draw_closely(&mut self, lane: usize, end: f64, contenders: Contenders) -> Passage<Option<Ticket>> {
        let lottery = &mut self.lanes[lane].course.lottery;
        match lottery.phase {
            Phase::Bound(ticket) if ticket.time < end => {
                lottery.phase = Phase::Searching;
                Ok(Some(ticket))
            }
            Phase::Bound(_) => Ok(None),
            Phase::Scouting(mut tickets) => {
                self.collect(lane, &mut tickets, end, contenders);
                self.lanes[lane].course.lottery.phase = Phase::Scouting(tickets);
                if end >= tickets.end && self.end_scouting(lane) { Err(Detour::Rewound) } else { Ok(None) }
            }
            Phase::Searching => {
                let mut found = Found::Nothing;
                if contenders != Contenders::None {
                    let first = lottery.next_step.max(self.grid.index_at(self.solver.arcs.start[lane]));
                    let steps =
                        first..self.end_step.min(self.grid.index_at(end.next_down().greater(0.0)) + 1);
                    found = self.search(lane, steps, end, contenders)?;
                }
                match found {
                    Found::Nothing => self.close_step(lane, end, contenders).map(|()| None),
                    Found::Jump(ticket) => Ok(Some(ticket)),
                    Found::Scouting => Ok(None),
                }
            }
        }
    }

    fn search(
        &mut self,
        lane: usize,
        steps: std::ops::Range<u64>,
        end: f64,
        contenders: Contenders,
    ) -> Passage<Found> {
        if steps.end > steps.start + FEW_STEPS {
            let middle = steps.start.midpoint(steps.end);
            for half in [steps.start..middle, middle..steps.end] {
                let contenders =
                    self.contenders(lane, self.grid.time(half.start), self.grid.time(half.end).lesser(end));
                if contenders != Contenders::None
                    && let found @ (Found::Jump(_) | Found::Scouting) =
                        self.search(lane, half, end, contenders)?
                {
                    return Ok(found);
                }
            }
            return Ok(Found::Nothing);
        }
        let mut times = [0.0, self.grid.time(steps.start)];
        for step in steps {
            times = [times[1], self.grid.time(step + 1)];
            if let found @ (Found::Jump(_) | Found::Scouting) =
                self.visit(lane, step, times, end, contenders)?
            {
                return Ok(found);
            }
        }
        Ok(Found::Nothing)
    }

    fn contenders(&mut self, lane: usize, from: f64, to: f64) -> Contenders {
        let Some(guards) = &self.dynamics.guards else { return Contenders::None };
        self.solver.arcs.load_range(&mut self.machine, lane, &guards.variables, from, to);
        self.machine.run_lane(&*guards.bounds, lane, &mut self.outputs);
        Contenders::among(&self.outputs[..self.words], lane)
    }

    #[inline(always)]
    fn visit(
        &mut self,
        lane: usize,
        step: u64,
        [start, end]: [f64; 2],
        until: f64,
        contenders: Contenders,
    ) -> Passage<Found> {
        self.close_step(lane, start, Contenders::Several)?;
        let lottery = &mut self.lanes[lane].course.lottery;
        (lottery.next_step, lottery.open_step) = (step, Some(OpenStep { step, end, taken: None }));
        let attempt = self.attempt_at(lane, step);
        let mut tickets = Tickets {
            step,
            start,
            end,
            key: self.lanes[lane].keys.step(step, attempt),
            lead: None,
            extras: 0,
            best_extra: None,
        };
        self.collect(lane, &mut tickets, until, contenders);
        if tickets.lead.is_none() && tickets.extras == 0 {
            return Ok(Found::Nothing);
        }
        let own = &mut self.lanes[lane];
        own.course.lottery.next_step = step + 1;
        // An urgent transition later in the step may lead to a mode that has rivals.
        let may_meet_rivals = self.dynamics.instant.is_some()
            || is_true(self.machine.slots[self.dynamics.hoisted.rivals()][lane]);
        if end <= until || !may_meet_rivals {
            return Ok(tickets.winner(self.plan.setup.probes).map_or(Found::Nothing, Found::Jump));
        }
        own.scouted_from.save(lane, &mut self.machine, &mut self.solver, own.course);
        own.course.lottery.phase = Phase::Scouting(tickets);
        Ok(Found::Scouting)
    }

    /// Adds the tickets of the probes that fall on the lane's arc before `until`.
    #[inline(always)]
    fn collect(&mut self, lane: usize, tickets: &mut Tickets, until: f64, contenders: Contenders) {
        let (time, from) = (tickets.key.probe(0, tickets.start, tickets.end), self.solver.arcs.start[lane]);
        if contenders != Contenders::None && (from..until).contains(&time) {
            let (enabled, undefined) = self.guards_at(lane, time);
            let ticket = |words, undefined| {
                first_bit(words, lane).map(|transition| Ticket { time, transition, undefined })
            };
            tickets.lead = ticket(undefined, true).or(ticket(enabled, false));
        }
        if contenders == Contenders::Several {
            self.collect_extras(lane, tickets, until);
        }
    }

    fn collect_extras(&mut self, lane: usize, tickets: &mut Tickets, until: f64) {
        let (Tickets { key, start, end, .. }, from) = (*tickets, self.solver.arcs.start[lane]);
        if self.contenders(lane, start.greater(from), end.lesser(until)) == Contenders::Several {
            let probes = (0..self.plan.setup.probes).map(|probe| (probe, key.probe(probe, start, end)));
            for (probe, time) in probes.filter(|(_, time)| (from..until).contains(time)) {
                for transition in set_bits(self.guards_at(lane, time).0, lane).skip(1) {
                    let rank = key.rank(probe, transition);
                    tickets.extras += 1;
                    if tickets.best_extra.is_none_or(|(best, _)| rank < best) {
                        tickets.best_extra = Some((rank, Ticket { time, transition, undefined: false }));
                    }
                }
            }
        }
    }

    /// The stochastic transitions that are enabled, and those whose guards are undefined.
    #[inline(always)]
    fn guards_at(&mut self, lane: usize, time: f64) -> (&[Wide], &[Wide]) {
        let Some(guards) = &self.dynamics.guards else { return (&[], &[]) };
        self.solver.arcs.load_point(&mut self.machine, lane, &guards.variables, time);
        self.machine.run_lane(&*guards.point, lane, &mut self.outputs);
        self.outputs[..2 * self.words].split_at(self.words)
    }

    /// If the lane is scouting: draws from the tickets so far, and goes back to where it began.
    pub(super) fn end_scouting(&mut self, lane: usize) -> bool {
        let own = &mut self.lanes[lane];
        let Phase::Scouting(tickets) = own.course.lottery.phase else { return false };
        own.course = own.scouted_from.restore(lane, &mut self.machine, &mut self.solver);
        debug_assert_eq!(own.course.lottery.next_step, tickets.step + 1);
        own.course.lottery.phase =
            tickets.winner(self.plan.setup.probes).map_or(Phase::Searching, Phase::Bound);
        true
    }

    /// Looks at the end of the open step, if the trajectory is settled up to there by `now`.
    #[inline(always)]
    fn close_step(&mut self, lane: usize, now: f64, contenders: Contenders) -> Passage {
        let Some(open) = self.lanes[lane].course.lottery.open_step.take_if(|open| open.end <= now) else {
            return Ok(());
        };
        if let Some(taken) = open.taken.filter(|_| contenders != Contenders::None) {
            let due = first_bit(self.guards_at(lane, open.end).0, lane);
            let course = &mut self.lanes[lane].course;
            if let Some(due) = due {
                course.first_overdue =
                    if course.overdue == 0 { [taken as u32, due as u32] } else { course.first_overdue };
                course.overdue = course.overdue.saturating_add(1);
            }
        }
        if self.near_corner >> lane & 1 == 1 { self.check_landing(lane, open) } else { Ok(()) }
    }
}
