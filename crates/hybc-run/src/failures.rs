//! Says in a modeller's words why a trajectory failed.

use crate::Loaded;
use hybc_ir::{Binary, Node, Origin, Place, Symbol, Transition, Trigger, Unary};
use hybc_lower::{Kind, listed};
use hybc_report::rounded;
use hybc_sim::{Amount, Cause, Failure, Problem, Slowness};

const DOMAIN: &str =
    "Look for a division by zero, or a root, logarithm or fractional power of a negative number.";

struct Diagnosis {
    what: String,
    /// Where the model says the thing that went wrong.
    place: Option<Place>,
    advice: &'static str,
}

pub fn describe(loaded: &Loaded, sample: u64, failure: &Failure) -> hybc_report::Failure {
    describe_as(&format!("Sample {sample}"), loaded, sample, failure)
}

/// For one that followed a script, whose number would not give it again.
pub fn describe_scripted(loaded: &Loaded, number: u64, failure: &Failure) -> hybc_report::Failure {
    describe_as("A trajectory", loaded, number, failure)
}

fn describe_as(who: &str, loaded: &Loaded, sample: u64, failure: &Failure) -> hybc_report::Failure {
    let modes: Vec<_> = loaded
        .model
        .automata_with_modes()
        .map(|(automaton, _)| loaded.model.mode_name(automaton, failure.modes[automaton]))
        .collect();
    let modes = match modes.len() {
        0 => String::new(),
        count => format!(" in mode{} {}", if count == 1 { "" } else { "s" }, listed(modes)),
    };
    let mut diagnosis = diagnose(loaded, failure);
    if let Some(origin) = failure.origin {
        trace(loaded, origin, &mut diagnosis);
    }
    let Diagnosis { what, place, advice } = diagnosis;
    let line = place.map_or(String::new(), |place| format!("\n{}", source_line(loaded, place)));
    let cause = match failure.problem.cause() {
        Cause::NonFinite => hybc_report::Cause::NonFinite,
        Cause::Solver => hybc_report::Cause::Solver,
        Cause::Deadlock => hybc_report::Cause::Deadlock,
        Cause::Zeno => hybc_report::Cause::Zeno,
    };
    let message =
        format!("{who} failed at time {}{modes}: {what}.{line}\n{advice}", rounded(failure.time, 7));
    hybc_report::Failure { sample, time: failure.time, cause, message }
}

/// Adds the operation that made a value which is not finite, and points at the `let` that holds it.
fn trace(loaded: &Loaded, Origin { operation, operands, within }: Origin, diagnosis: &mut Diagnosis) {
    let (model, [a, b]) = (&loaded.model, operands.map(|operand| rounded(operand, 4)));
    let node = model.graph.node(operation);
    let bracketed = if operands[0] < 0.0 { format!("({a})") } else { a.clone() };
    let computed = match node {
        Node::Binary(Binary::Divide, ..) => format!("{a}/{b}"),
        Node::Binary(Binary::Power, ..) => format!("{bracketed}^{b}"),
        Node::Binary(operator, ..) => format!("{operator:?}({a}, {b})").to_lowercase(),
        Node::Unary(operator, _) => format!("{operator:?}({a})").to_lowercase(),
        _ => return,
    };
    diagnosis.what += &format!(". That comes from {computed}, in `{}`", model.spell_out(operation));
    let name = within.map(|named| &model.named[named].0);
    if let Some(found) = loaded
        .index
        .iter()
        .find(|meaning| Some(&meaning.name) == name && matches!(meaning.kind, Kind::Let(_)))
    {
        let noun =
            if loaded.sources.at(found.declared.start).file.generated { "the SBML element " } else { "" };
        diagnosis.what += &format!(" within {noun}`{}`", found.name);
        diagnosis.place = Some(hybc_lower::place(found.declared));
    }
    let has_exponential = || {
        model
            .graph
            .walk(&[operation], |_| false)
            .into_iter()
            .any(|expr| matches!(model.graph.node(expr), Node::Unary(Unary::Exp | Unary::Expm1, _)))
    };
    if matches!(
        node,
        Node::Unary(Unary::Exp | Unary::Expm1 | Unary::Sinh | Unary::Cosh | Unary::Factorial, _)
            | Node::Binary(Binary::Multiply, ..)
    ) {
        diagnosis.advice = "That is past the largest number, about 1e308. Look for a solution that blows up, or write it \
                            another way, such as `1 / (1 + exp(-x))` for `exp(x) / (1 + exp(x))`.";
    }
    match node {
        Node::Unary(Unary::Log1p, _) => diagnosis.advice = "`log1p(x)` is ln(1 + x), so x must be above -1.",
        Node::Unary(Unary::Tgamma | Unary::Lgamma, _) if operands[0] < 1.0 => {
            diagnosis.advice =
                "The gamma function has poles at 0, -1, -2, …. Keep its argument away from them."
        }
        Node::Unary(Unary::Tgamma, _) => {
            diagnosis.advice = "That is past the largest number, about 1e308. Work with logarithms, such as \
                                `exp(lgamma(a) - lgamma(b))` for `tgamma(a) / tgamma(b)`."
        }
        Node::Unary(Unary::Lgamma, _) => {
            diagnosis.advice =
                "That is past the largest number, about 1e308. Look for a solution that blows up."
        }
        _ => {}
    }
    if matches!(node, Node::Binary(Binary::Divide, ..)) && operands == [0.0; 2] {
        diagnosis.advice = if has_exponential() {
            "If the limit exists, write it with `exprel(x)`, which is (exp(x) - 1) / x and 1 at 0: `x / (1 - exp(-x))` is `1 / exprel(-x)`."
        } else {
            "Give that point its value with `if`, or add a small constant to the divisor."
        };
    }
}

/// `file:line: text`.
fn source_line(loaded: &Loaded, place: Place) -> String {
    let source = loaded.sources.at(place.start);
    let (before, after) = source.file.text.split_at(place.start - source.offset);
    let lead = before.rsplit('\n').next().filter(|lead| lead.len() < 80).unwrap_or("… ");
    let line: String = lead.chars().chain(after.chars().take_while(|c| *c != '\n').take(160)).collect();
    let translated = if source.file.generated { " (as `hybc import` writes it)" } else { "" };
    let indices = loaded.indices_at(place);
    format!("{}:{}{translated}{indices}: {}", source.file.name, loaded.sources.line(place.start), line.trim())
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
        Problem::Draw { place, ref objection } => Diagnosis {
            what: format!("the wait of `{}` cannot be drawn: {objection}", loaded.quote(place)),
            place: Some(place),
            advice: "Check the values that this can be computed from, random ones included.",
        },
        Problem::Senseless { amount, place, value } => senseless(loaded, amount, place, value),
        Problem::Guard { place } => Diagnosis {
            what: format!("`{}` compares a value that is not finite", loaded.quote(place)),
            place: Some(place),
            advice: DOMAIN,
        },
        Problem::Measures { place } => Diagnosis {
            what: format!("`{}` has no value", loaded.quote(place)),
            place: Some(place),
            advice: "A time that never comes is infinite, and ∞ − ∞ has no meaning, like 0 / 0. Cap such a time, as in `min(first<=9 (c), 9)`, or rule the case out with `if`.",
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
        Problem::TooManyEvents { transition, slowness: Slowness::Countless } => Diagnosis {
            what: "jumps came so fast that more than a billion would be needed to finish".to_owned(),
            place: transition.map(|transition| model.transitions[transition].head),
            advice: "Look for a population that explodes, or a wrong unit. Large numbers are better written as a flow.",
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
            advice: "Use a shorter `step`, slower rates and timers, or signals with fewer points.",
        },
        Problem::Deadlock { invariant } => {
            let broken = &model.invariants[invariant];
            let (place, mode) = (broken.condition.place, &model.automata[broken.automaton].modes[broken.mode]);
            if loaded.sources.at(place.start).file.generated
                && let Some((what, advice)) = hybc_sbml::explain_failure(mode)
            {
                return Diagnosis { what, place: None, advice };
            }
            Diagnosis {
                what: format!(
                    "the invariant `{}` stopped holding and no transition was enabled: a deadlock",
                    loaded.quote(place)
                ),
                place: Some(place),
                advice: "Add a transition whose guard holds where the invariant ends.",
            }
        }
        Problem::TooManyEvents { transition: Some(last), .. } if model.transitions[last].is_timed() => Diagnosis {
            what: "jumps came so fast that the solver, which stops at each, could make no headway".to_owned(),
            place: Some(model.transitions[last].head),
            advice: "Look for a population that explodes, or a wrong unit. If they really are that frequent, use a shorter `step`.",
        },
        Problem::TooManyEvents { transition, slowness } => Diagnosis {
            what: match slowness {
                Slowness::Stuck => "jumps or discontinuities came faster than the limit of 50,000 in a tenth of the model's step",
                _ => "jumps or discontinuities came so fast that more than 50 million would be needed to finish",
            }
            .to_owned(),
            place: transition.map(|transition| model.transitions[transition].head),
            advice: "If they really are that frequent, use a shorter `step`; \
                     if not, they are piling up (Zeno behaviour).",
        },
        Problem::EndlessJumps { transition, at_once } => endless_jumps(loaded, &model.transitions[transition], at_once),
        Problem::Chatter { variable } => {
            let within = variable
                .map_or(String::new(), |variable| format!(" in the equation of `{}`", name(variable)));
            Diagnosis {
                what: format!("the flow chatters across a discontinuity{within} (Zeno behaviour)"),
                place: variable.and_then(equation),
                advice: "It cannot slide on a `floor` or `mod`, on several comparisons within one term, or on more surfaces than the state has ways to move. \
                         Smooth the switch, as with `tanh`, or use two modes with a gap between their thresholds.",
            }
        }
    }
}

fn senseless(loaded: &Loaded, amount: Amount, place: Place, value: f64) -> Diagnosis {
    let (noun, advice) = match amount {
        Amount::Rate => ("rate", "A rate is zero or positive. Guard it with `when`, or write `max(0, …)`."),
        Amount::Weight => {
            ("weight", "Weights are zero or positive, and not all zero. Guard the transition with `when`.")
        }
        Amount::Wait => (
            "wait",
            "A wait is zero or positive. Write `max(0, …)`, or draw from `truncnormal` in place of `normal`.",
        ),
        Amount::Period => {
            ("period", "A period is positive. Check the values that its random parameters can take.")
        }
        Amount::FirstTime | Amount::Time => ("time", DOMAIN),
    };
    let what = match (amount, loaded.quote(place)) {
        (Amount::Weight, _) if value == 0.0 => "the weights of all branches are zero".to_owned(),
        (Amount::Rate, quoted) if value < 0.0 => format!("the rate `{quoted}` has turned negative"),
        (_, quoted) => format!("the {noun} `{quoted}` is {}", rounded(value, 4)),
    };
    Diagnosis { what, place: Some(place), advice: if value.is_finite() { advice } else { DOMAIN } }
}

fn endless_jumps(loaded: &Loaded, transition: &Transition, at_once: bool) -> Diagnosis {
    let (quoted, place) = match transition.trigger {
        Trigger::When | Trigger::Urgent => {
            (format!("on `{}`", loaded.quote(transition.guard.place)), transition.guard.place)
        }
        _ => (format!("`{}`", loaded.quote(transition.head)), transition.head),
    };
    let target = transition.branches[0].to.filter(|_| transition.branches.len() == 1);
    let to = target.map_or(String::new(), |mode| {
        format!(" to `{}`", loaded.model.mode_name(transition.automaton, mode))
    });
    let changes_mode = target.is_some() && target != transition.from;
    let advice = match transition.trigger {
        Trigger::Event(_) => {
            "Events emit each other for ever. Let a guard or a mode break the circle, or put an `after` in it."
        }
        Trigger::Rate(_) => "The rates grow without bound. Look for a population that explodes.",
        Trigger::After(_) | Trigger::Every { .. } | Trigger::At(_) => {
            "Its waits shrink to nothing. Keep them above some least time."
        }
        _ if changes_mode => {
            "If two modes hand the state back and forth, write the flow with `if`, which slides along the threshold, \
             or switch with plain `when`. Else leave a gap between the thresholds, or add a mode in which the motion comes to rest."
        }
        _ if at_once => {
            "A guard still holds after its jump. Make the reset falsify it, or ask for a direction, as in `h < 0 and v < 0`. \
             To fire once each time that it turns true, write `on`."
        }
        _ => {
            "Add a mode in which the motion comes to rest, or leave a gap between the thresholds for going and coming back."
        }
    };
    Diagnosis {
        what: format!("jumps pile up without end (Zeno behaviour), the last {quoted}{to}"),
        place: Some(place),
        advice,
    }
}
