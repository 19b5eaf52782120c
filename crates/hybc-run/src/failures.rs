//! Says in a modeller's words why a trajectory failed.

use crate::Loaded;
use hybc_ir::{Place, Symbol};
use hybc_lower::listed;
use hybc_report::rounded;
use hybc_sim::{Cause, Failure, Problem, Slowness};

const DOMAIN: &str =
    "Look for a division by zero, or a root, logarithm or fractional power of a negative number.";

struct Diagnosis {
    what: String,
    /// Where the model says the thing that went wrong.
    place: Option<Place>,
    advice: &'static str,
}

pub fn describe(loaded: &Loaded, sample: u64, failure: &Failure) -> hybc_report::Failure {
    let modes: Vec<_> = loaded
        .model
        .automata_with_modes()
        .map(|(automaton, _)| loaded.model.mode_name(automaton, failure.modes[automaton]))
        .collect();
    let modes = match modes.len() {
        0 => String::new(),
        count => format!(" in mode{} {}", if count == 1 { "" } else { "s" }, listed(modes)),
    };
    let Diagnosis { what, place, advice } = diagnose(loaded, failure);
    let line = place.map_or(String::new(), |place| format!("\n{}", source_line(loaded, place)));
    let cause = match failure.problem.cause() {
        Cause::NonFinite => hybc_report::Cause::NonFinite,
        Cause::Solver => hybc_report::Cause::Solver,
        Cause::Deadlock => hybc_report::Cause::Deadlock,
        Cause::Zeno => hybc_report::Cause::Zeno,
    };
    let message = format!(
        "Sample {sample} failed at time {}{modes}: {what}.{line}\n{advice}",
        rounded(failure.time, 7)
    );
    hybc_report::Failure { sample, time: failure.time, cause, message }
}

/// `file:line: text`.
fn source_line(loaded: &Loaded, place: Place) -> String {
    let source = loaded.sources.at(place.start);
    let (before, after) = source.file.text.split_at(place.start - source.offset);
    let lead = before.rsplit('\n').next().filter(|lead| lead.len() < 80).unwrap_or("… ");
    let line: String = lead.chars().chain(after.chars().take_while(|c| *c != '\n').take(160)).collect();
    let translated = if source.file.generated { " (as `hybc import` writes it)" } else { "" };
    format!("{}:{}{translated}: {}", source.file.name, loaded.sources.line(place.start), line.trim())
}

fn diagnose(loaded: &Loaded, Failure { modes, problem, .. }: &Failure) -> Diagnosis {
    let model = &loaded.model;
    let name = |variable: usize| model.symbol_name(Symbol::Flowing(variable as u32));
    let equation = |variable: usize| model.equations[variable].in_modes(modes).map(|rate| rate.place);
    match *problem {
        Problem::Rate { variable, rate, value } => Diagnosis {
            what: format!("the rate of `{0}` is {rate}, where {0} = {1}", name(variable), rounded(value, 4)),
            place: equation(variable),
            advice: if rate.is_nan() { DOMAIN } else { "Look for a division by zero, a logarithm of zero, or a solution that blows up." },
        },
        Problem::Overflow { variable } => Diagnosis {
            what: format!("`{}` has grown past the largest number", name(variable)),
            place: equation(variable),
            advice: "Check the signs in its equation, or let its growth saturate.",
        },
        Problem::Assignment { target, place, ref objection } => Diagnosis {
            what: format!("`{}` cannot be given a value: {objection}", model.symbol_name(target)),
            place: Some(place),
            advice: "Check the values that this can be computed from, random ones included.",
        },
        Problem::Guard { place } => Diagnosis {
            what: format!("`{}` compares a value that is not finite", loaded.quote(place)),
            place: Some(place),
            advice: DOMAIN,
        },
        Problem::Property { place } => Diagnosis {
            what: format!("`{}` needs a value that is not finite", loaded.quote(place)),
            place: Some(place),
            advice: DOMAIN,
        },
        Problem::StepTooSmall { variable, value } if variable < model.equations.len() => Diagnosis {
            what: format!(
                "the solver's steps shrank to nothing as `{}` reached {}",
                name(variable),
                rounded(value, 4)
            ),
            place: equation(variable),
            advice: "The solution most likely blows up here, or meets a pole of its equation.",
        },
        Problem::TooManySteps { variable, slowness: Slowness::Crawling } => Diagnosis {
            what: format!(
                "the solver has slowed to a crawl, and would need more than a billion steps to finish{}",
                model.equations.get(variable).map_or(String::new(), |_| format!(", with `{}` changing fastest", name(variable)))
            ),
            place: model.equations.get(variable).and_then(|_| equation(variable)),
            advice: "Look for a term that throws the state back and forth, a pole, or a wrong unit. \
                     If the model really is that fast, use a shorter `step`.",
        },
        Problem::TooManySteps { variable, .. } if variable < model.equations.len() => Diagnosis {
            what: format!(
                "the solver took a million steps without gaining a tenth of the model's step, \
                 with `{}` changing fastest",
                name(variable)
            ),
            place: equation(variable),
            advice: "If the model really is that fast, use a shorter `step`; \
                     if not, look for a pole or a wrong unit.",
        },
        Problem::StepTooSmall { .. } | Problem::TooManySteps { .. } => Diagnosis {
            what: "the model had to stop a million times within a tenth of its step".to_owned(),
            place: None,
            advice: "Use a shorter `step`, or signals with fewer points.",
        },
        Problem::Deadlock { invariant } => {
            let place = model.invariants[invariant].condition.place;
            Diagnosis {
                what: format!(
                    "the invariant `{}` stopped holding and no transition was enabled: a deadlock",
                    loaded.quote(place)
                ),
                place: Some(place),
                advice: "Add a transition whose guard holds where the invariant ends.",
            }
        }
        Problem::TooManyEvents { transition, slowness } => Diagnosis {
            what: match slowness {
                Slowness::Stuck => "jumps or discontinuities came faster than the limit of 50,000 in a tenth of the model's step",
                Slowness::Crawling => "jumps or discontinuities came so fast that more than 50 million would be needed to finish",
            }
            .to_owned(),
            place: transition.map(|transition| model.transitions[transition].guard.place),
            advice: "If they really are that frequent, use a shorter `step`; \
                     if not, they are piling up (Zeno behaviour).",
        },
        Problem::EndlessJumps { transition, at_once } => {
            let transition = &model.transitions[transition];
            Diagnosis {
                what: format!(
                    "jumps pile up without end (Zeno behaviour), the last on `{}` to `{}`",
                    loaded.quote(transition.guard.place),
                    model.mode_name(transition.automaton, transition.to)
                ),
                place: Some(transition.guard.place),
                advice: if at_once {
                    "A guard still holds after its jump. \
                     Make the reset falsify it, or ask for a direction, as in `h < 0 and v < 0`."
                } else {
                    "Add a mode in which the motion comes to rest, \
                     or leave a gap between the thresholds for going and coming back."
                },
            }
        }
        Problem::Chatter { variable } => {
            let within = variable
                .map_or(String::new(), |variable| format!(" in the equation of `{}`", name(variable)));
            Diagnosis {
                what: format!("the flow chatters across a discontinuity{within} (Zeno behaviour)"),
                place: variable.and_then(equation),
                advice: "Each side pushes the state to the other. Smooth the switch, as with `tanh`, \
                         or use two modes with a gap between their thresholds.",
            }
        }
    }
}
