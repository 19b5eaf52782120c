//! Takes a trajectory that needs no solver from one instant straight to the next.

use super::gallery::Gallery;
use super::work::Work;
use crate::arcs::{ArcView, Arcs};
use crate::failure::{Failure, Problem, Slowness};
use crate::firing::jump::{Fired, Jumper};
use crate::machine::Inputs;
use crate::observe::Observer;
use crate::ramps::{Pace, RampState};
use crate::state::State;
use crate::wide::{Real, bits, load_lane};
use hybc_ir::SIMULTANEOUS;

/// How many leaps a trajectory makes in one turn, and how many reactions may come before each.
const LEAPS_PER_TURN: u32 = 64;
const MOST_REACTIONS: u32 = 64;

pub struct Leaper<'a, O, W> {
    pub jumper: Jumper<'a, RampState<'a>>,
    pub gallery: Gallery<'a, O, W>,
    pub pace: &'a mut Pace,
    /// Where the ramps are drawn for the observers.
    pub arcs: &'a mut Arcs,
    pub horizon: f64,
    pub has_reactions: bool,
    /// No observer needs to see anything before this time.
    pub unseen_until: f64,
}

impl<O: Observer, W: Work> Leaper<'_, O, W> {
    /// The machine has the state at time 0.
    pub fn start(&mut self) {
        let RampState { rules, ramps, machine, lane, .. } = &mut self.jumper.state;
        ramps.start(rules, machine, *lane);
        self.jumper.time = 0.0;
        if let Err(failure) = self.jumper.start().and_then(|()| self.settle()).and_then(|()| self.resume()) {
            self.gallery.fail(&failure);
        }
    }

    pub fn turn(&mut self) {
        let times = bits(self.gallery.watching())
            .map(|observer| self.gallery.observers[observer].next_time(self.gallery.lane));
        self.unseen_until = times.fold(f64::INFINITY, f64::lesser);
        if let Err(failure) = self.leap() {
            self.gallery.fail(&failure);
        }
    }

    fn leap(&mut self) -> Fired {
        for _ in 0..LEAPS_PER_TURN {
            let Jumper { agenda, state, time, plan, history, keys, .. } = &mut self.jumper;
            let (timer, meeting) = (agenda.next_timer(), state.ramps.next_meeting());
            let certain = if meeting < timer { plan.setup.grid.exact(meeting).greater(*time) } else { timer };
            if let Some(name) = history.brief_spell(keys, *time, certain) {
                agenda.renew(name, *time);
            }
            if self.has_reactions {
                self.react(certain)?;
            }
            let chance = self.jumper.agenda.next_chance();
            let next = chance.lesser(certain);
            self.show(next * (1.0 - SIMULTANEOUS) - f64::MIN_POSITIVE)?;
            if self.gallery.is_empty() {
                return Ok(());
            }
            self.move_to(next);
            if chance < certain {
                self.jumper.finish_race()?;
            }
            self.settle()?;
            self.resume()?;
            if self.jumper.keys.prompter.wants_bookmark() {
                return Ok(());
            }
        }
        if self.pace.is_too_slow(LEAPS_PER_TURN, self.jumper.history.jumps, self.jumper.time, self.horizon) {
            let transition = self.jumper.history.pile.transition;
            return Err(self
                .jumper
                .failure(Problem::TooManyEvents { transition, slowness: Slowness::Countless }));
        }
        Ok(())
    }

    /// Takes the reactions that come before the `certain` time, as long as no observer would notice.
    #[inline(always)]
    fn react(&mut self, certain: f64) -> Fired {
        let Jumper { agenda, state, time, plan, history, .. } = &mut self.jumper;
        let until = certain.lesser(self.unseen_until) * (1.0 - 2.0 * SIMULTANEOUS);
        let taken = agenda.react(&plan.dynamics.schedule, state.slots(), time, until, MOST_REACTIONS);
        if taken == 0 {
            return Ok(());
        }
        history.jumps += u64::from(taken);
        state.ramps.time = *time;
        self.resume()
    }

    #[inline(always)]
    fn move_to(&mut self, time: f64) {
        (self.jumper.time, self.jumper.state.ramps.time) = (time, time);
    }

    /// Takes all that is due at the present instant, and just after it.
    #[inline(never)]
    fn settle(&mut self) -> Fired {
        // Whether sides have just parted, and if so whether they were those of the time alone.
        let mut parted = None;
        loop {
            let Jumper { state, plan, agenda, .. } = &mut self.jumper;
            state.update(&plan.dynamics.schedule, agenda);
            let Some(transition) = self.jumper.first_due()? else {
                parted = [false, true].into_iter().find(|kind| self.jumper.state.ramps.is_parting(*kind));
                match parted {
                    Some(of_time_alone) => self.part(of_time_alone)?,
                    None => return self.check_slopes().map_err(|failure| self.after_present(failure)),
                }
                continue;
            };
            match parted.take() {
                Some(true) => self.move_to(self.jumper.time.next_up()),
                Some(false) => self.jumper.state.overshoot(),
                None => {}
            }
            self.jumper.take_due(transition)?;
        }
    }

    #[inline(always)]
    fn resume(&mut self) -> Fired {
        self.tell_jumps();
        self.jumper.resume().map_err(|failure| self.after_present(failure))
    }

    /// For a trajectory that cannot go on from the present, which may still settle a verdict.
    #[cold]
    fn after_present(&mut self, failure: Box<Failure>) -> Box<Failure> {
        self.show_present().err().unwrap_or(failure)
    }

    /// Time is exact, so `time > 1` comes after the observation at 1, and nothing has moved at time 0.
    #[inline(always)]
    fn part(&mut self, of_time_alone: bool) -> Fired {
        if of_time_alone || self.jumper.time == 0.0 {
            self.show_present()?;
        }
        let Jumper { state, plan, agenda, .. } = &mut self.jumper;
        state.part(of_time_alone, &plan.dynamics.schedule, agenda);
        Ok(())
    }

    #[inline(always)]
    fn check_slopes(&mut self) -> Fired {
        let Some((variable, rate)) = self.jumper.state.ramps.undefined() else { return Ok(()) };
        let value = self.jumper.state.ramps.lines[variable].at(self.jumper.time);
        self.jumper.state.present(&[variable]);
        Err(self.jumper.failure(Problem::Rate { variable, rate, value }))
    }

    #[inline(always)]
    fn tell_jumps(&mut self) {
        if O::HEARS_JUMPS {
            self.gallery.tell(&self.jumper.scratch.taken);
            self.jumper.scratch.taken.clear();
        }
        if !self.jumper.scratch.delivered.is_empty() {
            self.gallery.announce(&self.jumper.scratch.delivered);
            self.jumper.scratch.delivered.clear();
        }
    }

    fn show_present(&mut self) -> Fired {
        self.tell_jumps();
        self.jumper.history.mark_observed(self.jumper.time);
        self.show(self.jumper.time * (1.0 + SIMULTANEOUS))
    }

    /// Shows the observers the ramps from the present up to and including `until`.
    #[inline(always)]
    fn show(&mut self, until: f64) -> Fired {
        if until < self.unseen_until { Ok(()) } else { self.observe(until) }
    }

    #[inline(never)]
    fn observe(&mut self, until: f64) -> Fired {
        let (start, lane) = (self.jumper.time, self.jumper.state.lane);
        let until = until.lesser(self.horizon * (1.0 + 4.0 * SIMULTANEOUS));
        (self.arcs.start[lane], self.arcs.end[lane], self.arcs.inverse_length[lane]) =
            (start, until.greater(start), 1.0);
        self.unseen_until = f64::INFINITY;
        for observer in bits(self.gallery.watching()) {
            if until >= self.gallery.observers[observer].next_time(lane) {
                let RampState { ramps, machine, .. } = &mut self.jumper.state;
                for variable in self.gallery.observers[observer].watched().variables().iter().copied() {
                    let line = ramps.lines[variable];
                    if !line.at(until).is_finite() {
                        return Err(self.jumper.failure(Problem::Overflow { variable }));
                    }
                    load_lane(
                        &mut self.arcs.polynomials[variable],
                        lane,
                        &[line.at(start), line.slope, 0.0, 0.0, 0.0],
                    );
                    machine.slack()[variable][lane] = line.slack(until);
                }
                let mut arc = ArcView::new(self.arcs, machine, lane);
                if let Some(answer) = self.gallery.observers[observer].observe(&mut arc, until, false) {
                    self.gallery.report(observer, answer, Inputs::filled(machine, lane));
                    continue;
                }
            }
            self.unseen_until = self.unseen_until.lesser(self.gallery.observers[observer].next_time(lane));
        }
        Ok(())
    }
}
