//! Takes one trajectory along its arc: asks the triggers what is due, shows the observers what comes before
//! that, and fires it.

use super::gallery::Gallery;
use super::leaper::Leaper;
use super::work::Work;
use crate::arcs::Arcs;
use crate::failure::{Failure, Problem};
use crate::firing::jump::Jumper;
use crate::firing::{self, Firing, Workspace};
use crate::kernels::guards::Candidates;
use crate::kernels::survey::{Prospects, Survey};
use crate::lane::Lane;
use crate::machine::Inputs;
use crate::observe::Observer;
use crate::plan::Plan;
use crate::ramps::RampState;
use crate::random::Keys;
use crate::redraw::{self, Avoided, StepJudge};
use crate::script::Prompter;
use crate::state::AtStart;
use crate::trajectory::{Discrete, Itinerary};
use crate::triggers::{Due, Outlook, Request, Ticket, Triggers};
use crate::wide::bits;
use hybc_ir::SIMULTANEOUS;

/// What the trajectories of one sampler share, and none of them changes.
pub struct Rules<'p> {
    pub plan: &'p Plan<'p>,
    pub triggers: Triggers<'p>,
    pub avoided: Vec<Avoided>,
    pub horizon: f64,
    /// Whether any rate may be taken with no word to the observers.
    pub has_reactions: bool,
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
    pub survey: &'a Survey<'p>,
    pub discrete: &'a mut Discrete,
    pub itinerary: &'a mut Itinerary,
    pub observers: &'a mut [O],
    pub workspace: &'a mut Workspace,
    /// Where ramps are drawn for the observers.
    pub lines: &'a mut Arcs,
    pub work: &'a mut W,
}

impl<'a, 'p, O: Observer, W: Work> Follower<'a, 'p, O, W> {
    /// Starts the itinerary's sample.
    pub fn start(&mut self, prompter: Option<Prompter>) {
        let Itinerary { sample, keys, audience, .. } = self.itinerary;
        *keys = prompter.map_or_else(|| self.rules.plan.keys(*sample), Keys::scripted);
        self.discrete.draw = Default::default();
        self.discrete.pace = Default::default();
        self.discrete.history.start();
        for observer in bits(audience.watching) {
            self.observers[observer].expect(self.lane.index, *sample);
            self.observers[observer].begin(self.lane.index);
        }
        let draw = |entry: &_, arguments| audience.first_value(&self.rules.avoided, keys, entry, arguments);
        let state = AtStart { machine: self.lane.machine, lane: self.lane.index };
        if let Err(failure) = self.rules.plan.start(state, keys, &mut self.workspace.scratch.numbers, draw) {
            return self.gallery().fail(&failure);
        }
        if let Some(mut leaper) = self.leaper() {
            return leaper.start();
        }
        self.lane.integrator.begin(self.lane.machine, self.lane.index);
        let started = self.fire(|firing| firing.start());
        self.recover(started.map_err(Interruption::Failed));
    }

    /// None if the model needs the solver.
    #[inline(always)]
    pub fn leaper(&mut self) -> Option<Leaper<'_, O, W>> {
        let (plan, lane) = (self.rules.plan, self.lane.index);
        let rules = plan.dynamics.ramps.as_ref()?;
        let Discrete { history, agenda, ramps, pace, draw } = self.discrete;
        let Itinerary { sample, keys, audience, .. } = self.itinerary;
        let scratch = &mut self.workspace.scratch;
        scratch.clear(O::HEARS_JUMPS);
        let (time, least_time) = (ramps.time, 1e-3 * plan.setup.grid.step());
        let state = RampState { rules, ramps, machine: self.lane.machine, lane, least_time };
        let (model, observers, work) = (&*plan.dynamics.model, &mut *self.observers, &mut *self.work);
        Some(Leaper {
            gallery: Gallery {
                model,
                observers,
                audience,
                work,
                lane,
                sample: *sample,
                switches: 0,
                overdue: draw.overdue,
            },
            jumper: Jumper { plan, state, time, keys, history, agenda, scratch },
            pace,
            arcs: self.lines,
            horizon: self.rules.horizon,
            has_reactions: self.rules.has_reactions,
            unseen_until: 0.0,
        })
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
        let problem = match &self.lane.dynamics.jumps.hazard {
            Some(hazard) => firing::hazard::explain(&mut self.lane, hazard, problem),
            None => problem,
        };
        let problem = self.discrete.history.blame_timers(problem, &self.lane.dynamics.schedule);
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
                    let (mut gallery, point) = self.gallery_and_point();
                    gallery.report(observer, value, point);
                }
            }
        }
        Ok(match due {
            _ if self.itinerary.audience.watching == 0 => Ok(()),
            Due::Switch(Ticket { time, transition, undefined: true }) => {
                let place = self.lane.dynamics.model.transitions[transition].guard.place;
                // Later probes may have moved the point that the failure is traced at.
                let model = &self.lane.dynamics.model;
                let reads = model.graph.flowing_variables(&[model.transitions[transition].guard.expr]);
                self.lane.arc().point(&reads.into_iter().collect(), time);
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
        let independent = surveyed.map(|_| self.survey.independent(self.lane.index));
        let outlook =
            Outlook { segment: self.lane.segment(), prospects, independent, history: &self.discrete.history };
        let (due, request) = self.rules.triggers.first_due(
            &mut self.lane.arc(),
            outlook,
            keys,
            &mut self.discrete.draw,
            &mut judge,
        );
        if let Some(draw) = judge.trial_start {
            trial_start.save(&mut self.lane, Discrete { draw, ..self.discrete.clone() });
        }
        match request {
            Request::None => return Ok(due),
            Request::LookAhead => {
                look_ahead_start.save(&mut self.lane, self.discrete.clone());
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
                return self.gallery().fail(&failure);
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

    #[inline(always)]
    fn gallery(&mut self) -> Gallery<'_, O, W> {
        self.gallery_and_point().0
    }

    #[inline(always)]
    fn gallery_and_point(&mut self) -> (Gallery<'_, O, W>, Inputs<'_>) {
        let gallery = Gallery {
            model: &self.lane.dynamics.model,
            observers: self.observers,
            audience: &mut self.itinerary.audience,
            work: self.work,
            lane: self.lane.index,
            sample: self.itinerary.sample,
            switches: self.discrete.history.switches,
            overdue: self.discrete.draw.overdue,
        };
        (gallery, Inputs::filled(self.lane.machine, self.lane.index))
    }

    #[inline(always)]
    fn fire(
        &mut self,
        action: impl FnOnce(&mut Firing) -> Result<(), Box<Failure>>,
    ) -> Result<(), Box<Failure>> {
        self.workspace.scratch.clear(O::HEARS_JUMPS);
        let fired = action(&mut Firing {
            lane: &mut self.lane,
            plan: self.rules.plan,
            keys: &self.itinerary.keys,
            history: &mut self.discrete.history,
            agenda: &mut self.discrete.agenda,
            workspace: self.workspace,
        });
        if O::HEARS_JUMPS && self.is_observed() {
            let taken = std::mem::take(&mut self.workspace.scratch.taken);
            self.gallery().tell(&taken);
            self.workspace.scratch.taken = taken;
        }
        if !self.workspace.scratch.delivered.is_empty() && self.is_observed() {
            let events = std::mem::take(&mut self.workspace.scratch.delivered);
            self.gallery().announce(&events);
            self.workspace.scratch.delivered = events;
        }
        fired
    }

    /// No observer sees a path that may be given up.
    #[inline(always)]
    fn is_observed(&self) -> bool {
        !self.discrete.draw.is_looking_ahead() && !self.itinerary.audience.is_in_trial()
    }
}
