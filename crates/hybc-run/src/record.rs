//! Turns a finished tally into a result.

use crate::check::{Asked, Job};
use crate::reasons::Explanation;
use crate::{BackendKind, Detail, Progress, warnings};
use hybc_ir::Answer;
use hybc_report::{Counterexample, Exact, Kind, Reason, Record, Setting, Settings, Verdict, shell_word};
use hybc_smc::{Conclusion, Goal, Tally};
use std::collections::BTreeMap;

impl Job<'_> {
    /// None while the question is open.
    pub fn record(&self, asked: &Asked, detail: Detail, progress: &Progress) -> Option<Record> {
        let (model, tally) = (&self.loaded.model, &asked.tally);
        let (property, conclusion, last_sample) = (
            &model.properties[asked.query.property],
            tally.conclusion.as_ref()?,
            tally.samples.saturating_sub(1),
        );
        let verdict = match conclusion {
            Conclusion::Holds => Verdict::Holds,
            Conclusion::Violated => Verdict::Violated,
            Conclusion::Estimated => Verdict::Estimated,
            Conclusion::Failed(_) | Conclusion::OutOfSamples => Verdict::Undecided,
        };
        let expectation = property.expectations.iter().find(|line| {
            line.scenario == self.overrides.scenario
                && self.overrides.set.is_empty()
                && self.overrides.redefined.is_empty()
        });
        let as_expected = match expectation.map(|line| line.answer) {
            _ if verdict == Verdict::Undecided => false,
            Some(Answer::Truth(holds)) => holds == (verdict == Verdict::Holds),
            // The last term forgives the rounding of an estimate that lies exactly on the edge.
            Some(Answer::Near { value, tolerance }) => tally
                .estimate()
                .is_some_and(|estimate| (estimate - value).abs() <= tolerance + 1e-15 * value.abs()),
            None => verdict != Verdict::Violated,
        };
        let counterexample = (tally.goal == Goal::AlmostSure && verdict == Verdict::Violated)
            .then_some(Counterexample { sample: last_sample });
        let failure = if let Conclusion::Failed(failure) = conclusion {
            Some(self.loaded.describe_failure(last_sample, failure))
        } else {
            None
        };
        let mut warnings = asked.warnings.clone();
        warnings.extend(warnings::coarse_step(model, &self.setup, tally));
        warnings.extend(warnings::tiny_start(model, &self.setup));
        let mut marks = Vec::from_iter(failure.iter().map(|failure| self.setup.grid.index_at(failure.time)));
        let has_trajectory = counterexample.is_some() || failure.is_some();
        let reason = match conclusion {
            Conclusion::OutOfSamples => {
                Some(Reason::OutOfSamples { samples: tally.samples, planned: tally.planned })
            }
            Conclusion::Violated if counterexample.is_none() => {
                Some(Reason::MissedThreshold { satisfied: tally.satisfied, samples: tally.samples })
            }
            Conclusion::Violated if detail >= Detail::Reasons => {
                Explanation::find(self, &asked.query, last_sample, progress).map(|explanation| {
                    warnings.extend(explanation.warning);
                    marks.extend(explanation.marks);
                    explanation.reason
                })
            }
            _ => failure.clone().map(Reason::Failed),
        };
        Some(Record {
            file: self.loaded.name().to_owned(),
            property: property.name.clone(),
            scenario: model.scenario_name(&self.overrides.scenario),
            set: self.changes(),
            kind: match tally.goal {
                Goal::AlmostSure => Kind::AlmostSure,
                Goal::Threshold { .. } => Kind::Threshold,
                Goal::Probability => Kind::Probability,
                Goal::Mean => Kind::Expectation,
            },
            verdict,
            samples: tally.samples,
            satisfied: (tally.goal != Goal::Mean).then_some(tally.satisfied),
            estimate: tally.estimate(),
            std_dev: tally.std_dev(),
            interval: tally.interval(),
            as_expected,
            figure: (has_trajectory && detail == Detail::Figures)
                .then(|| self.figure(&asked.query, last_sample, &marks, progress)),
            // No flag can give a parameter a distribution.
            replay: (has_trajectory && self.overrides.redefined.is_empty())
                .then(|| self.replay(asked, last_sample)),
            counterexample,
            failure,
            warnings,
            formula: self.loaded.quote(property.place),
            expected: expectation.map(|line| line.answer.to_string()),
            reason,
            settings: self.settings(tally),
        })
    }

    fn changes(&self) -> BTreeMap<String, Setting> {
        let numbers = self.overrides.set.iter().map(|(symbol, value)| (*symbol, Setting::Number(*value)));
        let written = self
            .overrides
            .redefined
            .iter()
            .map(|assignment| (assignment.target, Setting::Written(self.loaded.definition(assignment))));
        numbers
            .chain(written)
            .map(|(symbol, setting)| (self.loaded.model.symbol_name(symbol), setting))
            .collect()
    }

    fn settings(&self, Tally { statistics, .. }: &Tally) -> Settings {
        Settings {
            step: self.setup.grid.step(),
            probes: self.setup.probes,
            rtol: self.setup.relative_tolerance,
            atol: self.setup.absolute_tolerance,
            delta: statistics.delta,
            alpha: statistics.alpha,
            beta: statistics.beta,
            epsilon: statistics.epsilon,
            backend: if self.loaded.backend() == BackendKind::Jit { "jit" } else { "interpreter" },
        }
    }

    fn replay(&self, asked: &Asked, sample: u64) -> String {
        let (loaded, overrides, property) = (self.loaded, &self.overrides, asked.query.property);
        let file = if loaded.name().starts_with('-') {
            format!("./{}", loaded.name())
        } else {
            loaded.name().to_owned()
        };
        let number = |value: Option<f64>| value.map(|value| Exact(value).to_string());
        let changes = overrides.set.iter().map(|(symbol, value)| {
            ("set", Some(format!("{}={}", loaded.model.symbol_name(*symbol), Exact(*value))))
        });
        let flags = [(
            "scenario",
            (!overrides.scenario.is_empty()).then(|| loaded.model.scenario_name(&overrides.scenario)),
        )]
        .into_iter()
        .chain(changes)
        .chain([
            ("step", number(overrides.step)),
            ("probes", number(overrides.probes.map(f64::from))),
            ("rtol", number(overrides.relative_tolerance)),
            ("atol", number(overrides.absolute_tolerance)),
            ("backend", (loaded.backend() == BackendKind::Interpreter).then(|| "interpreter".to_owned())),
            // Only Algorithm 3 makes a trajectory depend on the property.
            (
                if property < loaded.first_extra { "property" } else { "formula" },
                asked.tally.redrawn.then(|| loaded.model.properties[property].name.clone()),
            ),
            ("seed", (self.seed != 0).then(|| self.seed.to_string())),
            ("sample", Some(sample.to_string())),
            ("until", number(Some(self.setup.grid.time(asked.query.horizon())))),
        ]);
        let flags = flags.filter_map(|(flag, value)| Some(format!(" --{flag} {}", shell_word(&value?))));
        flags.fold(format!("hybc simulate {}", shell_word(&file)), |command, flag| command + &flag)
    }
}
