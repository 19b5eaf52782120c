//! Signals, from tables in the model or in files.

use crate::place::place;
use crate::scope::Lowering;
use crate::signal_clock;
use crate::signal_csv::{self, Point};
use crate::sources::{Files, Sources};
use hybc_ir::Placed;
use hybc_syntax::tree::{self, Declaration, Knots};
use hybc_syntax::{Diagnostic, Span};

fn declared(declarations: &[Declaration]) -> impl Iterator<Item = &tree::Signal> {
    declarations
        .iter()
        .filter_map(|found| if let Declaration::Signal(signal) = found { Some(signal) } else { None })
}

/// The points of each signal that names a file.
pub fn read_tables(
    declarations: &[Declaration],
    files: &dyn Files,
    sources: &mut Sources,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<Vec<Point>> {
    let read = |signal: &tree::Signal| {
        let Knots::File(path) = &signal.knots else { return Vec::new() };
        let table = files
            .table(&sources.at(path.span.start).file, &path.text)
            .map_err(|unreadable| unreadable.diagnostic(&path.text, path.span));
        let points = table.and_then(|file| {
            let offset = sources.add(file);
            let unit = signal.unit.as_ref().map(signal_clock::seconds_in).transpose()?;
            signal_csv::read(&sources.at(offset).file.text, offset, unit)
        });
        points.unwrap_or_else(|error| {
            diagnostics.push(*error);
            Vec::new()
        })
    };
    declared(declarations).map(read).collect()
}

impl Lowering<'_> {
    pub fn signals(&mut self, declarations: &[Declaration], tables: Vec<Vec<Point>>) {
        for (index, (signal, points)) in declared(declarations).zip(tables).enumerate() {
            let knots: Vec<_> = match &signal.knots {
                Knots::Table(knots) => knots
                    .iter()
                    .map(|(time, value)| {
                        (self.constant(*time, "a signal's time"), self.constant(*value, "a signal's value"))
                    })
                    .collect(),
                _ => points
                    .iter()
                    .map(|point| (self.literal(point.time, point.row), self.literal(point.value, point.row)))
                    .collect(),
            };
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
