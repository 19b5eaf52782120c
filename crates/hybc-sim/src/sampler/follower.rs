//! Takes one trajectory along its arc: asks the triggers what is due, shows the observers what comes before
//! that, and fires it.

use super::work::{Outcome, Work};
use crate::failure::{Failure, Problem};
use crate::firing::{self, Firing, Workspace};
use crate::kernels::guards::Candidates;
use crate::kernels::survey::Prospects;
use crate::lane::Lane;
use crate::observe::{Answer, Observer};
use crate::plan::Plan;
use crate::random::Keys;
use crate::redraw::{self, Avoided, StepJudge};
use crate::trajectory::{Discrete, Itinerary};
use crate::triggers::{Due, Request, Ticket, Triggers};
use crate::wide::bits;
use hybc_ir::SIMULTANEOUS;

/// What the trajectories of one sampler share, and none of them changes.
pub struct Rules<'p> {
    pub plan: &'p Plan<'p>,
    pub triggers: Triggers<'p>,
    pub avoided: Vec<Avoided>,
}

/// Why a trajectory does not simply go on from its arc.
enum Interruption {
    /// It is on an earlier arc, which must be followed again.
    WentBack,
    Failed(Box<Failure>),
}

impl From<Box<Failure>> for Interruption {
    fn from(failure: Box<Failure>) -> Self {
        Self::Failed(failure)
    }
}

pub struct Follower<'a, 'p, O, W> {
    pub rules: &'a Rules<'p>,
    pub lane: Lane<'a, 'p>,
    pub discrete: &'a mut Discrete,
    pub itinerary: &'a mut Itinerary,
    pub observers: &'a mut [O],
    pub workspace: &'a mut Workspace,
    pub work: &'a mut W,
}

impl<'a, 'p, O: Observer, W: Work> Follower<'a, 'p, O, W> {
    /// Starts the itinerary's sample.
    pub fn start(&mut self) {
        let Itinerary { sample, keys, audience, .. } = self.itinerary;
        *keys = Keys::new(self.rules.plan.seed, *sample);
        *self.discrete = Discrete::default();
        bits(audience.watching).for_each(|observer| self.observers[observer].begin(self.lane.index));
        let draw = |entry: &_, arguments| audience.first_value(&self.rules.avoided, keys, entry, arguments);
        let started =
            self.rules.plan.start(&mut self.lane, draw).and_then(|()| self.fire(|firing| firing.start()));
        self.recover(started.map_err(Interruption::Failed));
    }

    /// Follows a new arc to its end, or to the first jump on it.
    #[inline]
    pub fn follow(&mut self, surveyed: Prospects) {
        let followed = self.follow_arc(Some(surveyed));
        self.recover(followed);
    }

    /// The integrator cannot go on, though it may have made a `last_arc`.
    #[cold]
    pub fn stall(&mut self, last_arc: Option<Prospects>, problem: Problem) {
        let followed = self.follow_to_the_end(last_arc, problem);
        self.recover(followed);
    }

    /// The state that was reached may settle a verdict, and a jump or a discontinuity may be due right
    /// at the edge of the field's domain, as in `if x > 0 then x * ln(x) else 0`.
    fn follow_to_the_end(
        &mut self,
        last_arc: Option<Prospects>,
        problem: Problem,
    ) -> Result<(), Interruption> {
        let is_too_slow = matches!(problem, Problem::TooManySteps { .. });
        let failure = self.lane.failure(self.lane.time(), problem);
        let segments = self.discrete.history.segments;
        if last_arc.is_some() {
            self.follow_arc(last_arc)?;
        }
        if self.discrete.history.segments == segments && self.itinerary.audience.watching != 0 {
            self.lane.integrator.extend_straight(self.lane.index);
            self.follow_arc(None)?;
        }
        if is_too_slow || self.discrete.history.segments == segments { Err(failure.into()) } else { Ok(()) }
    }

    #[inline]
    fn follow_arc(&mut self, surveyed: Option<Prospects>) -> Result<(), Interruption> {
        let due = self.first_due(surveyed)?;
        let until = match due {
            Due::Switch(ticket) => ticket.time,
            Due::Event(time) => firing::last_time_before(&mut self.lane, time),
            Due::Stop | Due::Nothing => self.lane.arc().end() * (1.0 - SIMULTANEOUS),
        };
        if self.is_observed() {
            for observer in bits(self.itinerary.audience.watching) {
                if let Some(value) =
                    self.observers[observer].observe(&mut self.lane.arc(), until, surveyed.is_some())
                {
                    self.report(observer, value);
                }
            }
        }
        Ok(match due {
            _ if self.itinerary.audience.watching == 0 => Ok(()),
            Due::Switch(Ticket { time, transition, undefined: true }) => {
                let place = self.lane.dynamics.model.transitions[transition].guard.place;
                // Later probes may have moved the point that the failure is traced at.
                if let Some(guards) = &self.lane.dynamics.guards {
                    guards.at(&mut self.lane.arc(), time);
                }
                Err(self.lane.failure(time, Problem::Guard { place }))
            }
            Due::Switch(Ticket { time, transition, .. }) => {
                self.fire(|firing| firing.switch(time, transition))
            }
            Due::Event(time) => self.fire(|firing| firing.pass_event(time)),
            Due::Stop => self.fire(|firing| firing.pass_stop()),
            Due::Nothing => Ok(()),
        }?)
    }

    /// Asks the triggers, and saves or loads the trajectory as they request.
    #[inline(always)]
    fn first_due(&mut self, surveyed: Option<Prospects>) -> Result<Due, Interruption> {
        let Itinerary { keys, audience, look_ahead_start, trial_start, .. } = self.itinerary;
        let prospects = surveyed.unwrap_or_else(|| self.lane.dynamics.survey.anything());
        let is_near = surveyed.is_none()
            || (prospects.candidates != Candidates::None || !self.discrete.draw.is_idle())
                && redraw::is_near(&self.rules.avoided, self.lane.machine, self.lane.index);
        let avoided = if is_near { &self.rules.avoided[..] } else { &[] };
        let mut judge = StepJudge { audience, avoided, trial_start: None };
        let segment = self.lane.segment();
        let (due, request) = self.rules.triggers.first_due(
            &mut self.lane.arc(),
            segment,
            prospects,
            keys,
            &mut self.discrete.draw,
            &mut judge,
        );
        if let Some(draw) = judge.trial_start {
            trial_start.save(&mut self.lane, Discrete { draw, ..*self.discrete });
        }
        match request {
            Request::None => return Ok(due),
            Request::LookAhead => {
                look_ahead_start.save(&mut self.lane, *self.discrete);
                return Ok(due);
            }
            Request::Return(winner) => self.return_with(winner),
            Request::Repeat => *self.discrete = trial_start.load(&mut self.lane),
        }
        Err(Interruption::WentBack)
    }

    fn return_with(&mut self, winner: Option<Ticket>) {
        *self.discrete = self.itinerary.look_ahead_start.load(&mut self.lane);
        self.discrete.draw.head_for(winner);
    }

    #[inline(always)]
    fn recover(&mut self, mut followed: Result<(), Interruption>) {
        while let Err(interruption) = followed {
            if let Interruption::Failed(failure) = interruption
                && !self.give_up_path()
            {
                return self.fail(failure);
            }
            followed = self.follow_again();
        }
    }

    #[inline(never)]
    fn follow_again(&mut self) -> Result<(), Interruption> {
        self.follow_arc(None)
    }

    /// A failure on a path that is not taken is none. If the path is taken, the failure comes again.
    #[cold]
    fn give_up_path(&mut self) -> bool {
        if self.discrete.draw.is_looking_ahead() {
            self.return_with(self.discrete.draw.winner_so_far(self.rules.plan.setup.probes));
        } else if self.itinerary.audience.end_trial() {
            *self.discrete = self.itinerary.trial_start.load(&mut self.lane);
        } else {
            return false;
        }
        true
    }

    #[cold]
    fn fail(&mut self, failure: Box<Failure>) {
        for observer in bits(self.itinerary.audience.watching) {
            let value = self.observers[observer].failed(self.lane.index, &failure);
            self.report(observer, value);
        }
    }

    fn report(&mut self, observer: usize, mut value: Answer) {
        if let Err(failure) = &mut value
            && matches!(failure.problem, Problem::Property { .. })
        {
            failure.origin = self.lane.origin(&failure.problem);
        }
        let Itinerary { sample, audience, .. } = self.itinerary;
        audience.watching &= !(1 << observer);
        let outcome = Outcome {
            value,
            switches: u32::try_from(self.discrete.history.switches).unwrap_or(u32::MAX),
            overdue: self.discrete.draw.overdue,
            redrawn: audience.was_redrawn(),
        };
        self.work.report(observer, *sample, outcome);
    }

    #[inline(always)]
    fn fire(
        &mut self,
        action: impl FnOnce(&mut Firing) -> Result<(), Box<Failure>>,
    ) -> Result<(), Box<Failure>> {
        self.workspace.taken.clear();
        let fired = action(&mut Firing {
            lane: &mut self.lane,
            setup: self.rules.plan.setup,
            keys: &self.itinerary.keys,
            history: &mut self.discrete.history,
            workspace: self.workspace,
        });
        if O::HEARS_JUMPS && self.is_observed() {
            for observer in bits(self.itinerary.audience.watching) {
                self.workspace
                    .taken
                    .iter()
                    .for_each(|jump| self.observers[observer].jumped(self.lane.index, *jump));
            }
        }
        fired
    }

    /// No observer sees a path that may be given up.
    #[inline(always)]
    fn is_observed(&self) -> bool {
        !self.discrete.draw.is_looking_ahead() && !self.itinerary.audience.is_in_trial()
    }
}
