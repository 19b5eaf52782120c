//! A draw that lands a variable exactly on a constant of the formula is made again (Algorithm 3 of Gyori et
//! al.), so that no verdict rests on whether a comparison was written with `<` or `<=`.
//!
//! That almost never happens, so a trajectory that observers share only looks out for it. An observer that it
//! does happen to gets the sample again, alone. There, each step that may have a choice is *tried* unobserved
//! until an attempt lands elsewhere, and is then followed for real.

use crate::arcs::ArcView;
use crate::machine::Machine;
use crate::random::Keys;
use crate::script::Purpose;
use crate::triggers::{Attempts, StepDraw};
use crate::wide::bits;
use hybc_ir::{Arguments, Assignment, Law, Objection, Symbol};

const MORE_DRAWS: u8 = 8;

/// A value that one observer does not want a variable to land on.
#[derive(Clone, Copy)]
pub struct Avoided {
    pub observer: usize,
    pub symbol: Symbol,
    pub value: f64,
}

impl Avoided {
    pub fn flowing_variable(&self) -> Option<usize> {
        if let Symbol::Flowing(variable) = self.symbol { Some(variable as usize) } else { None }
    }
}

/// Whether a variable may take an avoided value on a lane's arc. The machine must still have the bounds
/// over that whole arc.
#[inline]
pub fn is_near(avoided: &[Avoided], machine: &mut Machine, lane: usize) -> bool {
    let [low, high] = machine.bounds();
    avoided.iter().any(|avoided| {
        let range = |variable: usize| low.state[variable][lane]..=high.state[variable][lane];
        avoided.flowing_variable().is_some_and(|variable| range(variable).contains(&avoided.value))
    })
}

/// Who observes a trajectory, and whether it is drawn again for them. Sets have a bit for each observer.
#[derive(Clone, Copy, Default)]
pub struct Audience {
    /// Those that have no answer yet.
    pub watching: u64,
    /// Those that need the sample again, alone.
    pub waiting: u64,
    /// Present while one of those has it.
    pub trials: Option<Trials>,
}

#[derive(Clone, Copy, Default)]
pub struct Trials {
    /// The latest step to be tried, and the attempt at it.
    step: Option<u64>,
    attempt: u8,
    running: bool,
    /// An attempt other than the first has been kept.
    changed: bool,
}

impl Audience {
    #[inline]
    pub fn is_in_trial(&self) -> bool {
        self.trials.is_some_and(|trials| trials.running)
    }

    pub fn was_redrawn(&self) -> bool {
        self.trials.is_some_and(|trials| trials.changed)
    }

    /// Keeps the present attempt, which the trajectory must then go back and follow. False if there is none.
    pub fn end_trial(&mut self) -> bool {
        let Some(trials) = self.trials.as_mut().filter(|trials| trials.running) else { return false };
        trials.running = false;
        trials.changed |= trials.attempt > 0;
        true
    }

    #[inline]
    fn send_away(&mut self, observers: u64) {
        self.watching &= !observers;
        self.waiting |= observers;
    }

    /// The watching observers that avoid a value for which `is_hit` holds.
    fn objecting(&self, avoided: &[Avoided], is_hit: impl Fn(&Avoided) -> bool) -> u64 {
        avoided.iter().filter(|avoided| is_hit(avoided)).fold(0, |all, avoided| all | 1 << avoided.observer)
            & self.watching
    }

    /// The value of a random parameter or of an `init` entry.
    pub fn first_value(
        &mut self,
        avoided: &[Avoided],
        keys: &Keys,
        entry: &Assignment,
        arguments: Arguments<f64>,
    ) -> Result<f64, Objection> {
        let purpose = Purpose::Start(entry.target);
        let attempt =
            |attempt| keys.draw(keys.start(entry.target, attempt), 0.0, purpose, entry.law, arguments);
        let first = attempt(0)?;
        let shared = *self;
        let objecting = |value| {
            shared.objecting(avoided, |avoided| (avoided.symbol, avoided.value) == (entry.target, value))
        };
        if entry.law != Law::Box || objecting(first) == 0 {
            return Ok(first);
        }
        let Some(trials) = &mut self.trials else {
            self.send_away(objecting(first));
            return Ok(first);
        };
        let other =
            (1..=MORE_DRAWS).filter_map(|number| attempt(number).ok()).find(|value| objecting(*value) == 0);
        trials.changed |= other.is_some();
        Ok(other.unwrap_or(first))
    }

    /// The observer that is next to have the sample alone.
    pub fn next_waiting(&mut self) -> Option<usize> {
        bits(self.waiting).next().inspect(|observer| self.waiting &= !(1 << observer))
    }
}

/// Judges the steps that end on one arc.
pub struct StepJudge<'a> {
    pub audience: &'a mut Audience,
    /// May be empty if bounds show that none is reached.
    pub avoided: &'a [Avoided],
    /// Set if a trial starts on this arc: the draw as it was then, for the trajectory to go back to.
    pub trial_start: Option<StepDraw>,
}

impl Attempts for StepJudge<'_> {
    #[inline]
    fn number(&mut self, step: u64, draw: &StepDraw) -> u8 {
        let Some(trials) = &mut self.audience.trials else { return 0 };
        if trials.step != Some(step) {
            *trials = Trials { step: Some(step), attempt: 0, running: true, changed: trials.changed };
            self.trial_start = Some(*draw);
        }
        trials.attempt
    }

    #[inline]
    fn keeps(&mut self, step: u64, end: f64, arc: &ArcView) -> bool {
        self.avoided.is_empty() && self.audience.trials.is_none() || self.judge(step, end, arc)
    }
}

impl StepJudge<'_> {
    fn judge(&mut self, step: u64, end: f64, arc: &ArcView) -> bool {
        let objecting = self.audience.objecting(self.avoided, |avoided| {
            avoided.flowing_variable().is_some_and(|variable| arc.value(variable, end) == avoided.value)
        });
        let Some(trials) = &mut self.audience.trials else {
            self.audience.send_away(objecting);
            return true;
        };
        if !trials.running || trials.step != Some(step) {
            return true;
        }
        if objecting != 0 && trials.attempt < MORE_DRAWS {
            trials.attempt += 1;
            return false;
        }
        // If every attempt lands there, the first is kept.
        if objecting != 0 {
            trials.attempt = 0;
        }
        self.audience.end_trial();
        false
    }
}
