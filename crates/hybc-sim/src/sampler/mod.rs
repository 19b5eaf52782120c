//! The paper's Algorithms 1 and 3, on arcs that may span many steps of Δ.
//!
//! Each turn, the solver gives every lane one arc. Bounds over the whole arc usually show that nothing
//! happens on it. Where they do not, the lane looks closer: for the first event (`events`), then for
//! a stochastic transition before that (`lottery`), and then it takes whichever comes first (`jumps`).

mod checkpoint;
mod edges;
mod events;
mod jumps;
mod lottery;
mod robust;
mod start;

pub use start::Plan;

use crate::lanes::{LANES, Wide, bits, lanes_with_bits};
use crate::machine::Machine;
use crate::observe::{Observer, View};
use crate::random::Keys;
use crate::solver::{Advance, SIMULTANEOUS, Solver, load_whole_ranges};
use crate::{Dynamics, Failure, Problem};
use checkpoint::Checkpoint;
use hybc_ir::{Grid, is_true};
use lottery::{Contenders, Lottery};
use robust::Redraws;

/// How many observers can share a trajectory.
pub const MAX_OBSERVERS: usize = 64;

/// Hands out samples and takes their outcomes. Observers go by their position.
pub trait Work {
    fn next(&mut self) -> Option<u64>;
    /// Asked at the start of a sample and now and then during it. A no is final.
    fn wants(&self, observer: usize, sample: u64) -> bool;
    fn report(&mut self, observer: usize, sample: u64, outcome: Outcome);
}

/// What one observer made of one trajectory. It depends on no other observer or lane.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Outcome {
    /// 1 or 0 for a formula.
    pub value: Result<f64, Box<Failure>>,
    /// Stochastic transitions taken.
    pub switches: u32,
    /// How many of them left another one enabled at the end of their step.
    pub overdue: u32,
    /// The first such pair of transitions.
    pub first_overdue: [u32; 2],
    /// Algorithm 3 changed the trajectory.
    pub redrawn: bool,
}

/// Solver steps since a sampler was made, rejected ones included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effort {
    pub steps: u64,
    pub stiff_steps: u64,
}

pub struct Sampler<'p, O> {
    plan: &'p Plan<'p>,
    dynamics: &'p Dynamics,
    grid: Grid,
    observers: Vec<O>,
    /// The steps from here on cannot matter to any observer.
    end_step: u64,
    /// The variables whose bounds are needed on every arc.
    watched: Vec<usize>,
    /// Each flowing variable and constant of Algorithm 3, with the observer that compares them.
    corners: Vec<(usize, f64, usize)>,
    machine: Machine,
    solver: Solver,
    lanes: [Lane; LANES],
    active: u64,
    /// The lanes that must look at their next arc, whatever its bounds.
    unsettled: u64,
    /// The lanes on whose arc Algorithm 3 may have something to do.
    near_corner: u64,
    /// Words of one bit for each transition, and for each invariant.
    words: usize,
    invariant_words: usize,
    survey: Vec<Wide>,
    outputs: Vec<Wide>,
    arrival: jumps::Arrival,
    landing: edges::Landing,
    effort: Effort,
}

#[derive(Default)]
struct Lane {
    sample: u64,
    keys: Keys,
    /// One bit for each observer that is still undecided.
    watching: u64,
    /// The observers for which Algorithm 3 calls for a run of their own.
    reruns: u64,
    redraws: Option<Redraws>,
    course: Course,
    scouted_from: Checkpoint,
    rehearsed_from: Checkpoint,
}

/// The part of a lane's own state that going back in time restores.
#[derive(Clone, Copy, Default)]
struct Course {
    lottery: Lottery,
    pile: jumps::Pile,
    jumps: u64,
    switches: u64,
    overdue: u32,
    first_overdue: [u32; 2],
}

/// Why a lane does not simply go on to the end of its arc.
enum Detour {
    /// It has gone back to an earlier arc, which must be followed again.
    Rewound,
    Failed(Box<Failure>),
}

type Passage<T = ()> = Result<T, Detour>;

impl<'p, O: Observer> Sampler<'p, O> {
    pub fn new(plan: &'p Plan<'p>, observers: Vec<O>) -> Self {
        assert!(observers.len() <= MAX_OBSERVERS);
        let (dynamics, grid) = (plan.dynamics, plan.setup.grid);
        let watches = || dynamics.guards.iter().chain(&dynamics.events);
        let mut watched: Vec<_> = watches()
            .flat_map(|watch| &watch.variables)
            .chain(observers.iter().flat_map(O::watched))
            .copied()
            .collect();
        let corners = robust::flowing_corners(&observers);
        watched.extend(corners.iter().map(|(variable, ..)| variable));
        watched.sort_unstable();
        watched.dedup();
        let words = dynamics.model.transitions.len().div_ceil(64);
        let invariant_words = dynamics.model.invariants.len().div_ceil(64);
        let instant = 2 * (words + invariant_words);
        let horizon = observers.iter().map(O::horizon).fold(0.0, f64::max);
        Self {
            end_step: grid.index_at(horizon) + u64::from(grid.time(grid.index_at(horizon)) < horizon),
            corners,
            machine: plan.machine(),
            solver: Solver::new(dynamics.layout.flowing, plan.setup),
            lanes: Default::default(),
            active: 0,
            unsettled: 0,
            near_corner: 0,
            survey: vec![Wide::ZERO; words + 1],
            outputs: vec![Wide::ZERO; watches().map(|watch| watch.point_outputs).fold(instant, usize::max)],
            arrival: jumps::Arrival::default(),
            landing: edges::Landing::new(&dynamics.layout),
            effort: Effort::default(),
            plan,
            dynamics,
            grid,
            observers,
            watched,
            words,
            invariant_words,
        }
    }

    pub fn effort(&self) -> Effort {
        self.effort
    }

    pub(crate) fn into_observers(self) -> Vec<O> {
        self.observers
    }

    /// Runs until `work` has no more samples, refilling each lane as its trajectory ends.
    pub fn run(&mut self, work: &mut impl Work) {
        (0..LANES).for_each(|lane| self.refill(lane, work));
        let mut turns = 0u32;
        while self.active != 0 {
            self.turn(work);
            turns = turns.wrapping_add(1);
            if turns.is_multiple_of(256) {
                self.drop_unwanted(work);
            }
        }
    }

    /// Runs one sample for the first observer, with Algorithm 3 in force from the start, so that the
    /// observer sees nothing twice. None if it is given up because `wanted` turns false.
    pub fn run_alone(&mut self, sample: u64, wanted: &dyn Fn() -> bool) -> Option<Outcome> {
        struct Single<'w>(Option<Outcome>, &'w dyn Fn() -> bool);
        impl Work for Single<'_> {
            fn next(&mut self) -> Option<u64> {
                None
            }
            fn wants(&self, _: usize, _: u64) -> bool {
                self.1()
            }
            fn report(&mut self, _: usize, _: u64, outcome: Outcome) {
                self.0 = Some(outcome);
            }
        }
        (self.lanes[0].sample, self.lanes[0].reruns) = (sample, 1);
        let mut work = Single(None, wanted);
        self.run(&mut work);
        work.0
    }

    fn turn(&mut self, work: &mut impl Work) {
        self.machine.width = self.active.ilog2() as usize + 1;
        self.effort.steps += u64::from(self.active.count_ones());
        self.effort.stiff_steps += u64::from((self.active & self.solver.control.stiff).count_ones());
        let Advance { moved, doubtful, at_stop } =
            self.solver.advance(&mut self.machine, self.dynamics, self.active, &self.watched);
        load_whole_ranges(&self.solver.arcs, &mut self.machine, &self.watched);
        self.machine.run(&*self.dynamics.survey, &mut self.survey);
        self.near_corner = robust::near_corners(&self.machine, &self.corners);
        let mut eventful = at_stop | self.unsettled | lanes_with_bits(&self.survey);
        for observer in bits(self.lanes.iter().fold(0, |all, lane| all | lane.watching)) {
            let interested = self.observers[observer].survey(&mut self.machine, &self.solver.arcs, moved);
            eventful |= bits(interested)
                .fold(0, |lanes, lane| lanes | (self.lanes[lane].watching >> observer & 1) << lane);
        }

        for lane in bits(moved & eventful | doubtful) {
            let accepted = moved >> lane & 1 == 1;
            let review = if doubtful >> lane & 1 == 1 {
                self.solver.review(&mut self.machine, self.dynamics, lane, accepted)
            } else {
                Ok(())
            };
            let passage = match review {
                Ok(()) if accepted => self.follow(lane, true, work),
                Ok(()) => continue,
                Err(problem) => self.stall(lane, accepted, problem, work),
            };
            if let Err(detour) = passage {
                self.recover(lane, detour, work);
            }
            if self.lanes[lane].watching == 0 {
                self.refill(lane, work);
            }
            self.unsettled =
                self.unsettled & !(1 << lane) | u64::from(!self.lanes[lane].course.lottery.is_idle()) << lane;
        }
    }

    /// Follows a lane's arc to its end, or to the first jump on it.
    #[inline]
    fn follow(&mut self, lane: usize, surveyed: bool, work: &mut impl Work) -> Passage {
        let arc_end = self.solver.arcs.end[lane];
        self.near_corner |= u64::from(!surveyed || self.lanes[lane].redraws.is_some()) << lane;
        let guard_words = if self.dynamics.guards.is_some() { self.words } else { 0 };
        let may_have_event =
            self.dynamics.events.is_some() && (!surveyed || is_true(self.survey[guard_words][lane]));
        let event = if may_have_event { self.first_event(lane) } else { None };
        let end = event.unwrap_or(arc_end);
        let contenders = if surveyed || guard_words == 0 {
            Contenders::among(&self.survey[..guard_words], lane)
        } else {
            Contenders::Several
        };
        let ticket = self.draw_ticket(lane, end, contenders)?;

        let until = match (ticket, event) {
            (Some(ticket), _) => ticket.time,
            (None, Some(time)) => self.last_before_event(lane, time),
            (None, None) => end * (1.0 - SIMULTANEOUS),
        };
        self.observe(lane, until, surveyed, work);
        match (ticket, event) {
            _ if self.lanes[lane].watching == 0 => Ok(()),
            (Some(ticket), _) => self.switch(lane, ticket),
            (None, Some(time)) => self.arrive(lane, time),
            (None, None) if arc_end == self.solver.stop[lane] => self.pass_stop(lane),
            (None, None) => Ok(()),
        }
    }

    /// Whether the lane is on a path that it may yet give up, which no observer must see.
    #[inline]
    fn is_tentative(&self, lane: usize) -> bool {
        self.lanes[lane].course.lottery.is_scouting()
            || self.lanes[lane].redraws.is_some_and(|redraws| redraws.is_rehearsing())
    }

    #[inline]
    fn observe(&mut self, lane: usize, until: f64, surveyed: bool, work: &mut impl Work) {
        if self.is_tentative(lane) {
            return;
        }
        for observer in bits(self.lanes[lane].watching) {
            let view = &mut View { arcs: &self.solver.arcs, machine: &mut self.machine, lane };
            if let Some(value) = self.observers[observer].observe(view, until, surveyed) {
                self.report(lane, observer, value, work);
            }
        }
    }

    fn report(
        &mut self,
        lane: usize,
        observer: usize,
        value: Result<f64, Box<Failure>>,
        work: &mut impl Work,
    ) {
        let Lane {
            sample, watching, redraws, course: Course { switches, overdue, first_overdue, .. }, ..
        } = &mut self.lanes[lane];
        *watching &= !(1 << observer);
        let redrawn = redraws.is_some_and(|redraws| redraws.changed);
        let switches = u32::try_from(*switches).unwrap_or(u32::MAX);
        work.report(
            observer,
            *sample,
            Outcome { value, switches, overdue: *overdue, first_overdue: *first_overdue, redrawn },
        );
    }

    /// The solver cannot go on. But the state that it has reached may settle a verdict, and a jump may be
    /// due right at the edge of the field's domain, as when a tank that drains by `sqrt(h)` is empty.
    #[cold]
    fn stall(&mut self, lane: usize, accepted: bool, problem: Problem, work: &mut impl Work) -> Passage {
        let (failure, jumps) =
            (self.failure(lane, self.solver.time[lane], problem), self.lanes[lane].course.jumps);
        if accepted {
            self.follow(lane, true, work)?;
        }
        if self.lanes[lane].course.jumps == jumps && self.lanes[lane].watching != 0 {
            self.solver.creep(lane);
            self.follow(lane, false, work)?;
        }
        if self.lanes[lane].course.jumps == jumps { Err(failure) } else { Ok(()) }
    }

    fn failure(&self, lane: usize, time: f64, problem: Problem) -> Detour {
        Detour::Failed(Failure { time, modes: self.machine.modes(lane), problem }.into())
    }

    fn recover(&mut self, lane: usize, mut detour: Detour, work: &mut impl Work) {
        loop {
            if let Detour::Failed(failure) = detour {
                // A failure on a path that is not taken is none. If the path is taken, it comes again.
                if !(self.end_scouting(lane) || self.end_rehearsal(lane)) {
                    for observer in bits(self.lanes[lane].watching) {
                        let value = self.observers[observer].catch_up(lane).ok_or_else(|| failure.clone());
                        self.report(lane, observer, value, work);
                    }
                    return;
                }
            }
            match self.follow(lane, false, work) {
                Ok(()) => return,
                Err(next) => detour = next,
            }
        }
    }

    /// Starts the next trajectory in a lane, or lets it go idle.
    fn refill(&mut self, lane: usize, work: &mut impl Work) {
        self.active |= 1 << lane;
        while self.lanes[lane].watching == 0 {
            let own = &mut self.lanes[lane];
            let rerun = bits(own.reruns).next();
            if let Some(observer) = rerun {
                own.watching = 1 << observer;
                own.reruns &= !own.watching;
            } else if let Some(sample) = work.next() {
                own.sample = sample;
                own.watching = (0..self.observers.len())
                    .filter(|observer| work.wants(*observer, sample))
                    .fold(0, |all, observer| all | 1 << observer);
            } else {
                self.active &= !(1 << lane);
                return;
            }
            own.redraws = rerun
                .filter(|observer| !self.observers[*observer].corners().is_empty())
                .map(|_| Redraws::default());
            if own.watching != 0
                && let Err(detour) = self.start(lane)
            {
                self.recover(lane, detour, work);
            }
        }
    }

    fn drop_unwanted(&mut self, work: &mut impl Work) {
        for lane in bits(self.active) {
            let own = &mut self.lanes[lane];
            let unwanted = bits(own.watching | own.reruns)
                .filter(|observer| !work.wants(*observer, own.sample))
                .fold(0, |all, observer| all | 1 << observer);
            own.watching &= !unwanted;
            own.reruns &= !unwanted;
            self.refill(lane, work);
        }
    }
}
