//! Signals, from tables in the model or in files.

use crate::definitions::MAX_EXPANDED_NODES;
use crate::place::place;
use crate::scope::Lowering;
use crate::signal_clock;
use crate::signal_csv::{self, Point};
use crate::sources::{Files, Sources};
use crate::values::{Context, Type};
use hybc_ir::Placed;
use hybc_syntax::tree::{self, Declaration, Function, Knots, Lookup};
use hybc_syntax::{Diagnostic, Span};
use rustc_hash::FxHashMap;

fn declared(declarations: &[Declaration]) -> impl Iterator<Item = &tree::Signal> {
    declarations
        .iter()
        .filter_map(|found| if let Declaration::Signal(signal) = found { Some(signal) } else { None })
}

/// The points in each file that a signal or a look-up table names, by the place of its name.
pub type Tables = FxHashMap<Span, Vec<Point>>;

pub fn read_tables(
    declarations: &[Declaration],
    files: &dyn Files,
    sources: &mut Sources,
    diagnostics: &mut Vec<Diagnostic>,
) -> Tables {
    let read = |declaration: &Declaration| {
        let (name, path, unit) = match declaration {
            Declaration::Signal(tree::Signal { name, knots: Knots::File(path), unit, .. }) => {
                (name, path, unit.as_ref())
            }
            Declaration::Function(Function {
                name,
                table: Some(Lookup { knots: Knots::File(path), .. }),
                ..
            }) => (name, path, None),
            _ => return None,
        };
        let substitute = files.substitute(&name.text);
        let unit = unit.filter(|_| substitute.as_ref().is_none_or(|substitute| substitute.is_dated));
        let table = substitute
            .map_or_else(|| files.table(&sources.at(path.span.start).file, &path.text), |own| Ok(own.file))
            .map_err(|unreadable| unreadable.diagnostic(&path.text, path.span));
        let points = table.and_then(|file| {
            let offset = sources.add(file);
            let unit = unit.map(signal_clock::seconds_in).transpose()?;
            signal_csv::read(&sources.at(offset).file.text, offset, unit)
        });
        Some((path.span, points.map_err(|error| diagnostics.push(*error)).ok()?))
    };
    declarations.iter().filter_map(read).collect()
}

impl Lowering<'_> {
    /// `nouns` name the two parts of a point in an error.
    pub fn points(
        &mut self,
        knots: &Knots,
        nouns: [&str; 2],
        context: &mut Context,
    ) -> Vec<(Placed, Placed)> {
        match knots {
            Knots::Table(knots) => {
                let mut constant = |expression, noun| {
                    let value = self.typed_in(expression, Type::Number, context);
                    self.require_constant(value, noun)
                };
                knots
                    .iter()
                    .map(|(at, value)| (constant(*at, nouns[0]), constant(*value, nouns[1])))
                    .collect()
            }
            Knots::File(path) => (self.tables.get(&path.span).into_iter().flatten())
                .map(|point| (self.literal(point.time, point.row), self.literal(point.value, point.row)))
                .collect(),
            Knots::Missing => Vec::new(),
        }
    }

    pub fn point_count(&self, knots: &Knots) -> usize {
        match knots {
            Knots::Table(knots) => knots.len(),
            Knots::File(path) => self.tables.get(&path.span).map_or(0, Vec::len),
            Knots::Missing => 0,
        }
    }

    pub fn signals(&mut self, declarations: &[Declaration]) {
        let mut total = 0;
        for (index, signal) in declared(declarations).enumerate() {
            // A loop may repeat a long file.
            total += self.point_count(&signal.knots);
            if total > MAX_EXPANDED_NODES {
                let hint = "that is the limit: declare a signal that many share outside their loop";
                return self.error("the signals have more than 10,000,000 points", signal.name.span, hint);
            }
            let knots =
                self.points(&signal.knots, ["a signal's time", "a signal's value"], &mut Context::default());
            if knots.is_empty() && matches!(signal.knots, Knots::Table(_)) && self.tree.skipped.is_empty() {
                self.error(
                    "this signal has no points",
                    signal.name.span,
                    "write each point as `time: value`",
                );
            } else if knots.len() == 1 && signal.repeats {
                self.error(
                    "a signal that repeats needs two points or more",
                    signal.name.span,
                    "its period is the last time minus the first",
                );
            }
            self.model.signals[index].knots = knots;
            let value = self.signal_value(index);
            self.model.named.push((signal.name.text.clone(), value));
        }
    }

    fn literal(&mut self, value: f64, span: Span) -> Placed {
        Placed { expr: self.model.graph.number(value), place: place(span) }
    }
}
