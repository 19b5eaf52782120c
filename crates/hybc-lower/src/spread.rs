//! `spread 10%`: which parameters it reaches, and what each is then drawn from.

use crate::families::stem;
use crate::instance::{Overrides, find_settable};
use crate::place::{place, span};
use crate::scope::{Kind, Lowering, Space};
use crate::shape::Shape;
use hybc_ir::{Assignment, Law, Model, Property, Spread, Symbol, Varied};
use hybc_syntax::Diagnostic;
use hybc_syntax::tree::{Entry, Value};
use rustc_hash::{FxHashMap, FxHashSet};

/// The importer puts this above the sizes of an SBML model's compartments.
const COMPARTMENTS: &str = "# Compartments";

impl Lowering<'_> {
    pub fn spreads(&mut self, entries: &[Entry]) -> Vec<Spread> {
        let mut spreads = Vec::new();
        for Entry { name, value, span } in entries {
            let Value::Spread(percent) = *value else { continue };
            let of = Some(name.text.clone()).filter(|name| !name.is_empty());
            let is_known = of.is_none()
                || self.mention(Space::Values, name, false).is_some()
                || self.model.parameters.iter().any(|parameter| stem(parameter) == name.text);
            if is_known {
                spreads.push(Spread { percent, of, place: Some(place(*span)) });
            } else {
                let fits = |kind| matches!(kind, Kind::Parameter(_));
                self.unknown("parameter", name, fits, "declare it with `param`".to_owned());
            }
        }
        spreads
    }

    pub fn note_what_is_not_spread(&mut self, shape: &Shape) {
        let mut paragraphs = Vec::new();
        for source in self.sources.iter() {
            for (start, _) in source.file.text.match_indices(COMPARTMENTS) {
                let lines = source.file.text[start..].split_inclusive('\n');
                let mut paragraph = lines.take_while(|line| !line.trim().is_empty()).peekable();
                if paragraph.peek().is_some_and(|heading| heading.trim() == COMPARTMENTS) {
                    let start = source.offset + start;
                    paragraphs.push(start..start + paragraph.map(str::len).sum::<usize>());
                }
            }
        }
        for meaning in &self.index {
            let Kind::Parameter(index) = meaning.kind else { continue };
            if shape.depends_on(&meaning.name) {
                self.model.shaping.push(index);
            }
            if paragraphs.iter().any(|paragraph| paragraph.contains(&meaning.declared.start)) {
                self.model.compartments.push(index);
            }
        }
    }
}

/// As in a `Setup`.
#[derive(Default)]
pub struct Spreading {
    pub varied: Vec<Varied>,
    pub held_back: Vec<usize>,
}

/// Why a parameter cannot be spread.
#[derive(Clone, Copy)]
enum Obstacle {
    /// Nobody would expect it to be.
    Plain(&'static str),
    /// It is a plain number, but something needs it to be the same in every trajectory.
    Needed(&'static str),
}

/// The draws that the spreads in force come to. `assignments` are those in force.
pub fn spread(
    model: &Model,
    overrides: &Overrides,
    assignments: &[Assignment],
    asked: &[Property],
    errors: &mut Vec<Diagnostic>,
) -> Spreading {
    let of_scenarios = overrides.scenario.iter().flat_map(|index| &model.scenarios[*index].spreads);
    let spreads: Vec<_> = of_scenarios.chain(&overrides.spreads).collect();
    if spreads.is_empty() {
        return Spreading::default();
    }
    let values = plain_values(model, overrides, assignments, asked);
    let mut named = FxHashMap::<_, Vec<_>>::default();
    for (index, name) in model.parameters.iter().enumerate() {
        named.entry(&**name).or_default().push(index);
        if stem(name) != name {
            named.entry(stem(name)).or_default().push(index);
        }
    }
    let mut percents = vec![0.0; values.len()];
    for Spread { percent, of, place } in spreads {
        let Some(name) = of else {
            let reached = (0..values.len()).filter(|index| !model.compartments.contains(index));
            reached.for_each(|index| percents[index] = *percent);
            continue;
        };
        let Some(members) = named.get(&**name) else {
            errors.push(match find_settable(model, name) {
                Err(unknown) if place.is_none() => *unknown,
                _ => Diagnostic::error(format!("`{name}` is not a parameter"), place.map(span)).hint(
                    format!("to vary a first value, give it a distribution: `{name} ~ uniform(0.9, 1.1)`"),
                ),
            });
            continue;
        };
        members.iter().for_each(|index| percents[*index] = *percent);
        // A name whose members are of several kinds stands for those that can be spread.
        if let Err(Obstacle::Plain(reason) | Obstacle::Needed(reason)) = values[members[0]]
            && *percent > 0.0
            && members.iter().all(|index| values[*index].is_err())
        {
            let error =
                Diagnostic::error(format!("`{name}` cannot be spread, since {reason}"), place.map(span));
            errors.push(error.hint(
                "a spread is for parameters that are plain numbers, and may differ between trajectories",
            ));
        }
    }
    let varied = |(index, (value, percent)): (usize, (&Result<f64, _>, f64))| {
        let ends = value
            .ok()
            .map(|value| [-percent, percent].map(|change| value + value.abs() * (change / 100.0)))?;
        let (law, arguments) = (Law::Uniform, [ends[0], ends[1], 0.0, 0.0]);
        law.objection(arguments).is_none().then_some(Varied {
            target: Symbol::Parameter(index as u32),
            law,
            arguments,
        })
    };
    let is_held_back =
        |index: &usize| matches!(values[*index], Err(Obstacle::Needed(_))) && percents[*index] > 0.0;
    Spreading {
        held_back: (0..values.len()).filter(is_held_back).collect(),
        varied: values.iter().zip(percents).enumerate().filter_map(varied).collect(),
    }
}

/// By parameter: its value, or why it cannot be spread.
fn plain_values(
    model: &Model,
    overrides: &Overrides,
    assignments: &[Assignment],
    asked: &[Property],
) -> Vec<Result<f64, Obstacle>> {
    let definitions: FxHashMap<_, _> = assignments.iter().map(|own| (own.target, own)).collect();
    let set: FxHashMap<_, _> = overrides.set.iter().copied().collect();
    let value = |index: usize| match definitions.get(&Symbol::Parameter(index as u32)) {
        Some(own) if own.law == Law::Exactly => {
            model.graph.as_number(own.arguments[0]).ok_or("it follows other parameters")
        }
        _ => set.get(&Symbol::Parameter(index as u32)).copied().ok_or("it is random already"),
    };
    let nonzero = |value: f64| if value == 0.0 { Err("it is zero") } else { Ok(value) };
    let mut values: Vec<_> = (0..model.parameters.len())
        .map(|index| value(index).and_then(nonzero).map_err(Obstacle::Plain))
        .collect();
    model
        .shaping
        .iter()
        .for_each(|index| values[*index] = Err(Obstacle::Plain("it sets a range or an index")));

    let hybc_ir::Settings { step, probes, relative_tolerance, absolute_tolerance } = model.settings;
    let settings = [step, probes, relative_tolerance, absolute_tolerance].into_iter().flatten();
    let points = model.signals.iter().map(|signal| &signal.knots).chain(&model.lookups).flatten();
    let constants = [
        ("it gives a setting", Vec::from_iter(settings)),
        ("it gives a point of a signal or a table", points.flat_map(|(at, value)| [*at, *value]).collect()),
        ("it gives a time bound or a threshold", asked.iter().flat_map(|own| own.constants()).collect()),
    ];
    for (reason, written) in constants {
        let mut open = model.graph.symbols(&Vec::from_iter(written.iter().map(|own| own.expr)));
        let mut seen = FxHashSet::default();
        while let Some(symbol) = open.pop() {
            if let Symbol::Parameter(index) = symbol
                && seen.insert(index)
            {
                values[index as usize] = values[index as usize].and(Err(Obstacle::Needed(reason)));
                open.extend(
                    definitions.get(&symbol).into_iter().flat_map(|own| model.graph.symbols(&own.arguments)),
                );
            }
        }
    }
    values
}
