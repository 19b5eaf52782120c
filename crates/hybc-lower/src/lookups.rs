//! Look-up tables, as choices among straight lines.

use crate::scope::Lowering;
use crate::values::{Context, Type, UNKNOWN, Value};
use hybc_ir::{Expr, Graph, Node, Placed};
use hybc_syntax::tree::{Knots, Lookup, Name};

/// At most so many nodes come of each point.
pub const NODES_FOR_A_POINT: usize = 8;

/// Where a stretch between two points starts, its value there, and its slope.
type Line = [Expr; 3];

impl Lowering<'_> {
    /// The table's value at `argument`.
    pub fn look_up(&mut self, name: &Name, table: &Lookup, argument: Value, context: &mut Context) -> Value {
        let points = self.points(&table.knots, ["a table's argument", "a table's value"], context);
        if points.is_empty() && matches!(table.knots, Knots::Table(_)) && self.tree.skipped.is_empty() {
            self.error("this table has no points", name.span, "write each point as `argument: value`");
        }
        let unknown = self.model.graph.find(Node::Symbol(UNKNOWN));
        let is_sound = points.iter().all(|(at, value)| ![at.expr, value.expr].map(Some).contains(&unknown));
        let value = match argument {
            Value::Plain(_, argument) if is_sound && !points.is_empty() => Value::Plain(
                Type::Number,
                interpolate(&mut self.model.graph, &points, table.linear, argument),
            ),
            _ => Value::Error,
        };
        self.model.lookups.push(points);
        value
    }
}

/// The choices pick only coefficients, which stay the same until the solver stops at the next point.
fn interpolate(graph: &mut Graph, points: &[(Placed, Placed)], linear: bool, argument: Expr) -> Expr {
    let mut lines = vec![[points[0].0.expr, points[0].1.expr, Expr::ZERO]];
    for (position, (start, level)) in points.iter().enumerate() {
        let slope = points.get(position + 1).filter(|_| linear).map_or(Expr::ZERO, |(end, next)| {
            let (rise, run) = (graph.subtract(next.expr, level.expr), graph.subtract(end.expr, start.expr));
            graph.divide(rise, run)
        });
        lines.push([start.expr, level.expr, slope]);
    }
    if !linear {
        // The first value holds on both sides of its point.
        return choose(graph, &lines[1..], argument)[1];
    }
    let [start, level, slope] = choose(graph, &lines, argument);
    let run = graph.subtract(argument, start);
    let rise = graph.multiply(slope, run);
    graph.add(level, rise)
}

/// By halves, so that few comparisons matter at a time.
fn choose(graph: &mut Graph, lines: &[Line], argument: Expr) -> Line {
    if let [only] = lines {
        return *only;
    }
    let (low, high) = lines.split_at(lines.len() / 2);
    let is_low = graph.less(argument, high[0][0]);
    let [low, high] = [low, high].map(|half| choose(graph, half, argument));
    std::array::from_fn(|part| graph.select(is_low, low[part], high[part]))
}
