//! Moves each parameter alone from its value in one scenario to that in another.

use crate::{Detail, Error, Loaded, Options, Progress, Request, check};
use hybc_ir::{Assignment, Setup, Symbol};
use hybc_lower::{Overrides, find_scenario, in_force, listed};
use hybc_report::{Record, Results, Verdict};
use serde::Serialize;

/// The results of the moves themselves are in the [`Results`], the blamed ones first.
#[derive(Clone, Debug, Serialize)]
pub struct Blame {
    /// The parameters that change the answer.
    pub blamed: Vec<String>,
    pub from: Record,
    pub to: Record,
    /// For each result: the parameter, and what it was and became.
    #[serde(skip)]
    pub moves: Vec<[String; 3]>,
}

impl Loaded {
    /// None if the run was stopped before both scenarios had their result.
    pub fn blame(
        &self,
        property: usize,
        scenarios: [&str; 2],
        options: &Options,
        detail: Detail,
        progress: &Progress,
        results: &mut Results,
    ) -> Result<Option<Blame>, Error> {
        let base = options.overrides(&self.model)?;
        let [from, to] =
            [find_scenario(&self.model, scenarios[0])?, find_scenario(&self.model, scenarios[1])?]
                .map(|scenario| Overrides { scenario, ..base.clone() });
        let setups = [self.setup(&from)?, self.setup(&to)?];
        let (mut requests, mut moves) = (vec![from.clone(), to.clone()], Vec::new());
        // A parameter that only follows others is not moved: it goes on following them.
        for (old, new) in in_force(&self.model, &from)
            .into_iter()
            .zip(in_force(&self.model, &to))
            .filter(|(old, new)| (old.law, old.arguments) != (new.law, new.arguments))
        {
            let (values, mut moved) =
                (setups.each_ref().map(|setup| fixed_value(setup, new.target)), from.clone());
            match values {
                [Some(before), Some(after)] if before == after => continue,
                [_, Some(value)] => moved.change(new.target, value),
                [_, None] => moved.redefined.push(new),
            }
            let describe = |value: Option<f64>, assignment| {
                value.map_or_else(
                    || self.definition(assignment),
                    |value| hybc_report::Exact(value).to_string(),
                )
            };
            moves.push([
                self.model.symbol_name(new.target),
                describe(values[0], &old),
                describe(values[1], &new),
            ]);
            requests.push(moved);
        }
        let requests: Vec<_> =
            requests.into_iter().map(|overrides| Request { property, overrides }).collect();
        check(&mut self.jobs(&requests[..2], options)?, Detail::Verdicts, progress, results);
        let Ok([from, to]) = <[Record; 2]>::try_from(std::mem::take(&mut results.results)) else {
            return Ok(None);
        };
        check(&mut self.jobs(&requests[2..], options)?, detail, progress, results);

        let move_of = |record: &Record| {
            moves.iter().find(|[name, ..]| record.set.contains_key(name)).cloned().unwrap_or_default()
        };
        results.results.sort_by_cached_key(|record| (!differs(&from, record), move_of(record)));
        let blamed = results
            .results
            .iter()
            .filter(|record| differs(&from, record))
            .map(|record| move_of(record)[0].clone())
            .collect();
        Ok(Some(Blame { blamed, moves: results.results.iter().map(move_of).collect(), from, to }))
    }

    /// How a value is drawn or computed, as written.
    pub(crate) fn definition(&self, assignment: &Assignment) -> String {
        let text = self.quote(assignment.place);
        let after =
            ["~", "∼", "=", " in"].iter().filter_map(|sign| Some(text.find(sign)? + sign.len())).min();
        text[after.unwrap_or(0)..].trim().to_owned()
    }
}

fn fixed_value(setup: &Setup, symbol: Symbol) -> Option<f64> {
    match symbol {
        Symbol::Parameter(index) => Some(setup.parameters[index as usize]).filter(|value| !value.is_nan()),
        _ => setup.fixed.iter().find(|(fixed, _)| *fixed == symbol).map(|(_, value)| *value),
    }
}

/// Two estimates differ if their intervals do not meet. Nothing differs from an undecided result.
fn differs(one: &Record, other: &Record) -> bool {
    match (one.interval, other.interval) {
        _ if one.verdict == Verdict::Undecided || other.verdict == Verdict::Undecided => false,
        (Some([low, high]), Some([other_low, other_high])) => high < other_low || other_high < low,
        _ => one.verdict != other.verdict,
    }
}

impl Blame {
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
            (_, 0) => "The two scenarios differ in no parameter.".to_owned(),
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
        vec![format!("{} {} and {}.", self.from.property, state(&self.from), state(&self.to)), finding]
    }
}
