//! Runs a few samples with the usual solver and with the cautious one, and finds where they part.

use super::caution::cautious;
use super::compare::{Comparison, Parting, Reading};
use super::subject::{Subject, name_in};
use hybc_ir::{Grid, Setup, Trigger};
use hybc_sim::{Dynamics, Jump, MAX_OBSERVERS, ModeLog, Observer, Plan, Script, Transcript, Transcription};
use hybc_smc::Progress;

/// A trajectory is compared for no more steps than this, and a large model's for fewer.
const MOST_STEPS: u64 = 50_000;
const MOST_STEPS_TIMES_VARIABLES: u64 = 5_000_000;
/// The cautious solver gets so many times the usual one's steps, and these more.
const CAUTIOUS_STEPS: (u64, u64) = (20, 3000);

#[derive(Clone, Debug)]
pub struct Disagreement {
    /// What differs, if that can be named.
    pub quantity: Option<String>,
    pub time: f64,
    pub sample: u64,
}

pub struct Consultation<'a> {
    pub dynamics: &'a Dynamics,
    pub setup: &'a Setup,
    pub seed: u64,
    pub script: Option<&'a Script>,
    /// Where rows are compared.
    pub grid: Grid,
    pub samples: &'a [u64],
    pub progress: &'a Progress,
}

impl Consultation<'_> {
    /// One opinion for each subject. `observer` makes what watches for the subject with that number, and
    /// `horizon` is how far all of them look.
    pub fn run<O: Observer>(
        &self,
        subjects: &[&Subject],
        horizon: f64,
        observer: impl Fn(usize) -> O,
    ) -> Vec<Option<Disagreement>> {
        assert!(subjects.len() <= MAX_OBSERVERS);
        if !self.dynamics.needs_solver() {
            return vec![None; subjects.len()];
        }
        let cautious_setup = Setup { solver: cautious(self.setup, horizon), ..self.setup.clone() };
        let plans = [self.setup, &cautious_setup]
            .map(|setup| Plan::new(self.dynamics, setup, self.seed).following(self.script));

        let wanted = || !self.progress.is_cancelled();
        let transcribe = |plan, most_steps| {
            let observers =
                subjects.iter().enumerate().map(|(index, subject)| (observer(index), &subject.columns));
            Transcription { samples: self.samples, grid: self.grid, most_steps, wanted: &wanted }
                .run(plan, observers.collect())
        };
        let most_steps =
            MOST_STEPS.min(MOST_STEPS_TIMES_VARIABLES / (1 + self.setup.resolutions.len() as u64));
        let usual = transcribe(&plans[0], most_steps);
        let usual_steps = usual.iter().flatten().map(|transcript| transcript.steps).max().unwrap_or(0);
        let cautious =
            transcribe(&plans[1], most_steps.min(CAUTIOUS_STEPS.0 * usual_steps + CAUTIOUS_STEPS.1));

        let opinion = |(subject, (usual, cautious)): (&&Subject, (&Vec<Transcript>, &Vec<Transcript>))| {
            let mut steps_left = most_steps;
            self.samples.iter().zip(usual.iter().zip(cautious)).find_map(|(sample, (usual, cautious))| {
                let whole_way = if usual.answer.is_some() { usual.until } else { horizon };
                let covered = if cautious.steps >= most_steps {
                    (cautious.until / whole_way).clamp(1e-3, 1.0)
                } else {
                    1.0
                };
                self.judge(
                    subject,
                    &plans,
                    *sample,
                    &Comparison { covered, ..self.comparison(subject, usual, cautious) },
                    &mut steps_left,
                )
            })
        };
        subjects.iter().zip(usual.iter().zip(&cautious)).map(opinion).collect()
    }

    fn comparison<'c>(
        &self,
        subject: &'c Subject,
        usual: &'c Transcript,
        cautious: &'c Transcript,
    ) -> Comparison<'c> {
        let relative_tolerance = self.setup.solver.relative_tolerance;
        Comparison {
            usual,
            cautious,
            readings: &subject.readings,
            is_derived: subject.is_derived,
            relative_tolerance,
            delta: self.grid.step(),
            covered: 1.0,
        }
    }

    fn judge(
        &self,
        subject: &Subject,
        plans: &[Plan; 2],
        sample: u64,
        comparison: &Comparison,
        steps_left: &mut u64,
    ) -> Option<Disagreement> {
        if comparison.fail_alike() {
            return None;
        }
        // It can take more steps than the cautious solver has for a growing mode to show.
        let Comparison { usual, cautious, .. } = comparison;
        if cautious.has_met_growth
            && !usual.has_met_growth
            && cautious.answer.is_none()
            && cautious.until < usual.until
        {
            return Some(Disagreement { quantity: None, time: cautious.until, sample });
        }
        let stray_jump = comparison.first_stray_jump();
        let last_counts = subject.is_all_rows && stray_jump.is_none() && comparison.cautious.answer.is_some();
        let parting = match (
            comparison.first_stray_reading(stray_jump.map_or(f64::INFINITY, |jump| jump.time), last_counts),
            stray_jump,
        ) {
            (Some(parting), _) => parting,
            (None, Some(jump)) if jump.is_drawn => {
                return self.guards_before(plans, sample, jump.time, steps_left);
            }
            (None, Some(jump)) if self.may_be_chance(comparison.usual, jump) => return None,
            (None, Some(jump)) => Parting::Jump(jump),
            (None, None) => comparison.stray_answer()?,
        };
        Some(self.describe(subject, sample, parting))
    }

    /// Rounding can make two jumps swap places where rates are at work, after which their draws differ. The longer a
    /// trajectory has gone well, the likelier that is beside a fault of the solver.
    fn may_be_chance(&self, usual: &Transcript, stray: Jump) -> bool {
        const FEW_JUMPS: usize = 30;
        let has_rates =
            self.dynamics.model().transitions.iter().any(|own| matches!(own.trigger, Trigger::Rate(_)));
        has_rates && usual.jumps.get(FEW_JUMPS).is_some_and(|jump| jump.time < stray.time)
    }

    /// A drawn switch can fall the other way by rounding, after which the two paths have nothing in common. That
    /// is no disagreement, if the guards read the same just before, and are more than rounding.
    fn guards_before(
        &self,
        plans: &[Plan; 2],
        sample: u64,
        time: f64,
        steps_left: &mut u64,
    ) -> Option<Disagreement> {
        const ROWS: u64 = 32;
        let most_steps = Some(*steps_left / 2).filter(|steps| *steps > 0)?;
        let guards = self.dynamics.model().transitions.iter().filter(|transition| transition.is_probed());
        let mut subject =
            Subject::of_conditions(self.dynamics, guards.map(|transition| transition.guard.expr));
        // Which side is the greater may well differ.
        for reading in &mut subject.readings {
            if let Reading::Sides(a, b) = *reading {
                *reading = Reading::Distance(a, b);
            }
        }
        let grid = Grid::new(time * (1.0 - 1e-9) / ROWS as f64);
        let end = [grid.time(ROWS)];
        let unread = Default::default();
        let wanted = || !self.progress.is_cancelled();
        let transcription = Transcription { samples: &[sample], grid, most_steps, wanted: &wanted };
        let [usual, cautious] = plans.each_ref().map(|plan| {
            transcription.run(plan, vec![(ModeLog::new(&end, &unread), &subject.columns)]).remove(0).remove(0)
        });
        *steps_left = steps_left.saturating_sub(usual.steps + cautious.steps);
        let comparison = self.comparison(&subject, &usual, &cautious);
        let parting =
            comparison.first_stray_reading(f64::INFINITY, true).or_else(|| comparison.rounded_apart())?;
        Some(self.describe(&subject, sample, parting))
    }

    fn describe(&self, subject: &Subject, sample: u64, parting: Parting) -> Disagreement {
        let model = self.dynamics.model();
        let (quantity, time) = match parting {
            Parting::Reading { reading, time } => (Some(subject.names[reading].clone()), time),
            Parting::Jump(jump) => {
                (name_in(model, model.transitions[jump.transition].condition().expr), jump.time)
            }
            Parting::Answer { reading, time } => {
                (reading.map(|reading| subject.names[reading].clone()), time)
            }
        };
        Disagreement { quantity, time, sample }
    }
}
