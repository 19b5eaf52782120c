//! Says in a modeller's words why a trajectory failed.

use crate::Loaded;
use hybc_ir::{Place, Symbol};
use hybc_lower::listed;
use hybc_report::rounded;
use hybc_sim::{Cause, Failure, Problem};

impl Loaded {
    pub fn describe_failure(&self, sample: u64, failure: &Failure) -> hybc_report::Failure {
        let modes: Vec<_> = self
            .model
            .automata_with_modes()
            .map(|(automaton, _)| self.model.mode_name(automaton, failure.modes[automaton]))
            .collect();
        let modes = match modes.len() {
            0 => String::new(),
            count => format!(" in mode{} {}", if count == 1 { "" } else { "s" }, listed(modes)),
        };
        let (what, place, hint) = self.problem(failure);
        let line = place.map_or(String::new(), |place| format!("\n{}", self.source_line(place)));
        let cause = match failure.problem.cause() {
            Cause::NonFinite => hybc_report::Cause::NonFinite,
            Cause::Solver => hybc_report::Cause::Solver,
            Cause::Deadlock => hybc_report::Cause::Deadlock,
            Cause::Zeno => hybc_report::Cause::Zeno,
        };
        let message = format!(
            "Sample {sample} failed at time {}{modes}: {what}.{line}\n{hint}",
            rounded(failure.time, 7)
        );
        hybc_report::Failure { sample, time: failure.time, cause, message }
    }

    /// `file:line: text`.
    fn source_line(&self, place: Place) -> String {
        let source = self.sources.at(place.start);
        let (before, after) = source.file.text.split_at(place.start - source.offset);
        let lead = before.rsplit('\n').next().filter(|lead| lead.len() < 80).unwrap_or("… ");
        let line: String = lead.chars().chain(after.chars().take_while(|c| *c != '\n').take(160)).collect();
        let translated = if source.file.generated { " (as `hybc import` writes it)" } else { "" };
        format!("{}:{}{translated}: {}", source.file.name, self.sources.line(place.start), line.trim())
    }

    /// What went wrong, where that is written, and what to try.
    fn problem(&self, Failure { modes, problem, .. }: &Failure) -> (String, Option<Place>, &'static str) {
        const DOMAIN: &str =
            "Look for a division by zero, or a root, logarithm or fractional power of a negative number.";
        let model = &self.model;
        let name = |variable: usize| model.symbol_name(Symbol::Flowing(variable as u32));
        let equation = |variable: usize| model.equations[variable].in_modes(modes).map(|rate| rate.place);
        match *problem {
            Problem::Rate { variable, rate, value } => (
                format!("the rate of `{0}` is {rate}, where {0} = {1}", name(variable), rounded(value, 4)),
                equation(variable),
                DOMAIN,
            ),
            Problem::Overflow { variable } => (
                format!("`{}` has grown past the largest number", name(variable)),
                equation(variable),
                "Check the signs in its equation, or let its growth saturate.",
            ),
            Problem::Assignment { target, place, ref objection } => (
                format!("`{}` cannot be given a value: {objection}", model.symbol_name(target)),
                Some(place),
                "Check the values that this can be computed from, random ones included.",
            ),
            Problem::Guard { place } => {
                (format!("`{}` compares a value that is not finite", self.quote(place)), Some(place), DOMAIN)
            }
            Problem::Property { place } => {
                (format!("`{}` needs a value that is not finite", self.quote(place)), Some(place), DOMAIN)
            }
            Problem::StepTooSmall { variable, value } if variable < model.equations.len() => (
                format!(
                    "the solver's steps shrank to nothing as `{}` reached {}",
                    name(variable),
                    rounded(value, 4)
                ),
                equation(variable),
                "The solution most likely blows up here, or meets a pole of its equation.",
            ),
            Problem::TooManySteps { variable } if variable < model.equations.len() => (
                format!(
                    "the solver took a million steps without gaining a tenth of the model's step, with `{}` changing fastest",
                    name(variable)
                ),
                equation(variable),
                "If the model really is that fast, use a shorter `step`; if not, look for a pole or a wrong unit.",
            ),
            Problem::StepTooSmall { .. } | Problem::TooManySteps { .. } => (
                "the model had to stop a million times within a tenth of its step".to_owned(),
                None,
                "Use a shorter `step`, or signals with fewer points.",
            ),
            Problem::Deadlock { invariant } => {
                let place = model.invariants[invariant].condition.place;
                (
                    format!(
                        "the invariant `{}` stopped holding and no transition was enabled: a deadlock",
                        self.quote(place)
                    ),
                    Some(place),
                    "Add a transition whose guard holds where the invariant ends.",
                )
            }
            Problem::TooManyEvents { transition } => (
"jumps or discontinuities came faster than the limit of 50,000 in a tenth of the model's step".to_owned(),
transition.map(|transition| model.transitions[transition].guard.place),
"If they really are that frequent, use a shorter `step`; if not, they are piling up (Zeno behaviour).",
),
Problem::EndlessJumps { transition, at_once } => {
                let (transition, hint) = (
                    &model.transitions[transition],
                    match at_once {
                        true => {
                            "A guard still holds after its jump. Make the reset falsify it, or ask for a direction, as in `h < 0 and v < 0`."
                        }
                        false => {
                            "Add a mode in which the motion comes to rest, or leave a gap between the thresholds for going and coming back."
                        }
                    },
                );
                let target = model.mode_name(transition.automaton, transition.to);
                (
                    format!(
                        "jumps pile up without end (Zeno behaviour), the last on `{}` to `{target}`",
                        self.quote(transition.guard.place)
                    ),
                    Some(transition.guard.place),
                    hint,
                )
            }
            Problem::Chatter { variable } => (
                format!(
                    "the flow chatters across a discontinuity{} (Zeno behaviour)",
                    variable.map_or(String::new(), |variable| format!(
                        " in the equation of `{}`",
                        name(variable)
                    ))
                ),
                variable.and_then(equation),
                "Each side pushes the state to the other. Smooth the switch, as with `tanh`, or use two modes with a gap between their thresholds.",
            ),
        }
    }
}
