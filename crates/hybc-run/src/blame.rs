//! Moves each parameter alone from its value in one scenario to that in another.

use crate::sweep::OWN_CONFIDENCE;
use crate::{Detail, Error, Job, Loaded, Options, Progress, Request, Sampling, check};
use hybc_ir::{Arguments, Assignment, Law, Setup, Spread, Symbol, Varied};
use hybc_lower::{Overrides, find_scenario, find_settable, in_force, listed};
use hybc_report::{Exact, Record, Results, Verdict, tidy};
use serde::Serialize;

/// The results of the moves themselves are in the [`Results`], the blamed ones first.
#[derive(Clone, Debug, Serialize)]
pub struct Blame {
    /// The parameters that change the answer.
    pub blamed: Vec<String>,
    /// Those that leave it undecided.
    pub undecided: Vec<String>,
    /// Those that cannot be moved alone, since they or others exist at only one of the two sizes.
    pub unmoved: Vec<String>,
    pub from: Record,
    pub to: Record,
    /// One for each result.
    #[serde(skip)]
    pub moves: Vec<Move>,
}

/// A parameter, with its value or its definition in each scenario.
#[derive(Clone, Debug, Serialize)]
pub struct Move {
    pub parameter: String,
    pub before: String,
    pub after: String,
}

impl Blame {
    /// None if the run was stopped before both scenarios had their result.
    pub fn run(
        loaded: &Loaded,
        property: usize,
        [from, to]: [&str; 2],
        options: &Options,
        detail: Detail,
        progress: &Progress,
        results: &mut Results,
    ) -> Result<Option<Self>, Error> {
        // All moves start from the shape of `from`.
        let sampling = Sampling { scenario: Some(from.to_owned()), ..options.sampling.clone() };
        let (first, loaded) = (loaded, loaded.shaped(&sampling)?);
        let property = loaded.same_property(first, property)?;
        let base = options.overrides(&loaded.model)?;
        let from = Overrides { scenario: find_scenario(&loaded.model, from)?, ..base.clone() };
        let to = Overrides { scenario: find_scenario(&loaded.model, to)?, ..base };
        let (possible, impossible): (Vec<_>, Vec<_>) = single_moves(loaded, &from, &to)?
            .into_iter()
            .partition(|(_, moved)| loaded.reshaped(moved).is_ok());
        let (moves, moved): (Vec<_>, Vec<_>) = possible.into_iter().unzip();
        let mut unmoved = set_at_one_size(loaded, &from, &to)?;
        unmoved.extend(impossible.into_iter().map(|(own, _)| own.parameter));
        let jobs = |all: Vec<Overrides>| {
            let requests: Vec<_> = all.into_iter().map(|overrides| Request { property, overrides }).collect();
            Job::for_requests(loaded, &requests, options)
        };
        check(&mut jobs(vec![from, to])?, Detail::Verdicts, progress, results);
        let Ok([from, to]) = <[Record; 2]>::try_from(std::mem::take(&mut results.results)) else {
            return Ok(None);
        };
        check(&mut jobs(moved)?, detail, progress, results);

        // A run that was stopped has results for only some of the moves, so they are matched by name.
        let move_of = |record: &Record| {
            let found = moves.iter().find(|found| record.set.contains_key(&found.parameter));
            found.expect("each result comes from a move")
        };
        results.results.sort_by_cached_key(|record| (!differs(&from, record), &move_of(record).parameter));
        let blamed = results
            .results
            .iter()
            .filter(|record| differs(&from, record))
            .map(|record| move_of(record).parameter.clone())
            .collect();
        let undecided = results
            .results
            .iter()
            .filter(|record| record.verdict == Verdict::Undecided)
            .map(|record| move_of(record).parameter.clone())
            .collect();
        let moves = results.results.iter().map(move_of).cloned().collect();
        Ok(Some(Self { blamed, undecided, unmoved, from, to, moves }))
    }

    pub fn sentences(&self) -> Vec<String> {
        let state = |record: &Record| match record.verdict {
            Verdict::Holds => format!("holds in {}", record.scenario),
            Verdict::Estimated => format!("is {} in {}", hybc_report::text::answer(record), record.scenario),
            verdict => format!("is {} in {}", verdict.word(), record.scenario),
        };
        let answer = if self.from.verdict == Verdict::Estimated {
            "the estimate beyond its interval"
        } else {
            "the verdict"
        };
        let finding = match (&self.blamed[..], self.moves.len()) {
            (_, 0) if !self.unmoved.is_empty() => "No parameter could be moved.".to_owned(),
            (_, 0) => "The two scenarios differ in no parameter.".to_owned(),
            _ if self.from.verdict == Verdict::Undecided => {
                format!(
                    "Nothing can be compared with {}, which is undecided. {}",
                    self.from.scenario,
                    hybc_report::text::details(&self.from).join("\n")
                )
            }
            ([], count) if count == self.undecided.len() => "No move has an answer.".to_owned(),
            ([], _) if !self.undecided.is_empty() || !self.unmoved.is_empty() => {
                format!("Of the moves that have an answer, none changes {answer}.")
            }
            ([], _) if differs(&self.from, &self.to) => {
                format!("No single parameter changes {answer}: it takes several together.")
            }
            ([], _) => format!("No single parameter changes {answer}."),
            ([one], count) => {
                format!("Moved alone, `{one}` changes {answer} (1 of the {count} that differ).")
            }
            (blamed, count) => format!(
                "Moved alone, each of {} changes {answer} ({} of the {count} that differ).",
                listed(blamed),
                blamed.len()
            ),
        };
        let lead = format!("{} {} and {}.", self.from.property, state(&self.from), state(&self.to));
        let each = if self.undecided.len() > 1 { "each of " } else { "" };
        let undecided = (!self.undecided.is_empty() && self.from.verdict != Verdict::Undecided).then(|| {
            format!(
                "Moved alone, {each}{} leaves it undecided, and so may be to blame.",
                listed(&self.undecided)
            )
        });
        let unmoved = (!self.unmoved.is_empty()).then(|| {
            format!(
                "The scenarios differ in size, so {} cannot be moved alone, and may be to blame.",
                listed(&self.unmoved)
            )
        });
        [lead]
            .into_iter()
            .chain(undecided)
            .chain(unmoved)
            .chain([finding, OWN_CONFIDENCE.to_owned()])
            .collect()
    }
}

/// Each parameter that differs between the scenarios, and `from` with only that one changed.
fn single_moves(loaded: &Loaded, from: &Overrides, to: &Overrides) -> Result<Vec<(Move, Overrides)>, Error> {
    let old_setup = loaded.setup(from)?;
    let (new_shape, in_new_shape) = loaded.reshaped(to)?;
    let new_setup = new_shape.setup(&in_new_shape)?;
    let describe = |value: Option<f64>, spread: Option<(Law, Arguments<f64>)>, assignment: &Assignment| match (
        value, spread,
    ) {
        (Some(value), _) => Exact(value).to_string(),
        (_, Some((law, arguments))) => law.written(arguments.map(tidy)),
        _ => loaded.definition(assignment),
    };
    let mut moves = Vec::new();
    for (old, new) in in_force(&loaded.model, from).into_iter().zip(in_force(&loaded.model, to)) {
        // A parameter that only follows others is not moved: it goes on following them.
        let parameter = loaded.model.symbol_name(new.target);
        let is_as_before = (old.law, old.arguments) == (new.law, new.arguments);
        if is_as_before && old_setup.varied.is_empty() && new_setup.varied.is_empty() {
            continue;
        }
        let Ok(counterpart) = find_settable(&new_shape.model, &parameter) else { continue };
        let (was_spread, is_spread) = (spread_of(&old_setup, new.target), spread_of(&new_setup, counterpart));
        if was_spread == is_spread && (is_as_before || is_spread.is_some()) {
            continue;
        }
        let (before, after) = (fixed_value(&old_setup, new.target), fixed_value(&new_setup, counterpart));
        if before.is_some() && before == after {
            continue;
        }
        let mut moved = from.clone();
        match (after, is_spread) {
            (Some(value), _) => moved.change(new.target, value),
            (_, Some((law, arguments))) => moved.vary(Varied { target: new.target, law, arguments }),
            _ => moved.redefined.push(new),
        }
        if was_spread.is_some() && is_spread.is_none() {
            moved.spreads.push(Spread { percent: 0.0, of: Some(parameter.clone()), place: None });
        }
        let (before, after) = (describe(before, was_spread, &old), describe(after, is_spread, &new));
        moves.push((Move { parameter, before, after }, moved));
    }
    Ok(moves)
}

/// What one scenario sets, and the other's shape lacks.
fn set_at_one_size(loaded: &Loaded, from: &Overrides, to: &Overrides) -> Result<Vec<String>, Error> {
    let (old, new) = (&loaded.model, &loaded.reshaped(to)?.0.model);
    let sides = [(old, from, new), (new, to, old)].map(|(model, overrides, other)| {
        let assignments = overrides.scenario.iter().flat_map(|index| &model.scenarios[*index].assignments);
        assignments
            .map(|own| model.symbol_name(own.target))
            .filter(|name| find_settable(other, name).is_err())
    });
    Ok(sides.into_iter().flatten().collect())
}

fn spread_of(setup: &Setup, symbol: Symbol) -> Option<(Law, Arguments<f64>)> {
    setup.varied.iter().find(|own| own.target == symbol).map(|own| (own.law, own.arguments))
}

fn fixed_value(setup: &Setup, symbol: Symbol) -> Option<f64> {
    match symbol {
        Symbol::Parameter(index) => Some(setup.parameters[index as usize]).filter(|value| !value.is_nan()),
        _ => setup.fixed.iter().find(|(fixed, _)| *fixed == symbol).map(|(_, value)| *value),
    }
}

/// Two estimates differ if their intervals, widened by the solver's error, do not meet. An undecided result is
/// not known to differ.
fn differs(one: &Record, other: &Record) -> bool {
    let range = |record: &Record| record.interval.or(record.estimate.map(|estimate| [estimate; 2]));
    match (range(one), range(other)) {
        _ if one.verdict == Verdict::Undecided || other.verdict == Verdict::Undecided => false,
        (Some([low, high]), Some([other_low, other_high])) => {
            (other_low - high).max(low - other_high) > one.solver_error() + other.solver_error()
        }
        _ => one.verdict != other.verdict,
    }
}
