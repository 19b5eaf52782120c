//! Discontinuities whose times can be computed: those of expressions that are linear in the time.
//!
//! `mod(time - 1, 8) < 2` changes at times that are known when a segment starts. They become stops, which are
//! multiplied and never summed or searched for. A comparison is then decided by comparing *times*, so that those
//! which agree to 12 digits are one instant, however each was spelt.

use super::needs::needs;
use hybc_ir::{Binary, Expr, Graph, Node, Pace, SIMULTANEOUS, Symbol, Unary};
use rustc_hash::FxHashMap;

/// When an expression is read. `time > 1` is false at 1, and true just after.
#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    /// At the instant where a segment starts.
    AtStart,
    /// From just after that to the segment's end.
    Within,
}

/// `slope * time + offset`, with slow coefficients.
#[derive(Clone, Copy)]
struct Line {
    slope: Expr,
    offset: Expr,
}

pub struct Timetable {
    /// The time at which the segment starts, and the two ends of that instant.
    start: Expr,
    earliest: Expr,
    latest: Expr,
    lines: FxHashMap<Expr, Option<Line>>,
}

impl Timetable {
    pub fn new(graph: &mut Graph) -> Self {
        let time = graph.symbol(Symbol::Time);
        let start = graph.unary(Unary::Frozen, time);
        let [earliest, latest] = [1.0 - SIMULTANEOUS, 1.0 + SIMULTANEOUS].map(|factor| {
            let factor = graph.number(factor);
            graph.multiply(start, factor)
        });
        Self { start, earliest, latest, lines: FxHashMap::default() }
    }

    /// `node` with its discontinuity decided for the segment. None if it has none that can be computed.
    pub fn decide(&mut self, graph: &mut Graph, node: Node, phase: Phase) -> Option<Expr> {
        match node {
            Node::Binary(operator, a, b) if operator.is_comparison() => {
                self.compare(graph, operator, a, b, phase)
            }
            Node::Unary(Unary::Floor, a) => self.line(graph, a).map(|line| self.floor(graph, line, phase)),
            Node::Unary(Unary::Ceil, a) => {
                let opposite = graph.negate(a);
                self.decide(graph, Node::Unary(Unary::Floor, opposite), phase)
                    .map(|floor| graph.negate(floor))
            }
            Node::Unary(Unary::Abs, a) => {
                let is_negative = self.compare(graph, Binary::Less, a, Expr::ZERO, Phase::Within)?;
                let opposite = graph.negate(a);
                Some(graph.select(is_negative, opposite, a))
            }
            // A choice would hide a NaN in the side that it leaves.
            Node::Binary(operator @ (Binary::Min | Binary::Max), a, b)
                if !graph.is_partial(a) && !graph.is_partial(b) =>
            {
                let is_less = self.compare(graph, Binary::Less, a, b, Phase::Within)?;
                Some(if operator == Binary::Min {
                    graph.select(is_less, a, b)
                } else {
                    graph.select(is_less, b, a)
                })
            }
            _ => None,
        }
    }

    /// The first time after the start of the segment at which one of `roots` changes, or infinity.
    pub fn next_stop(&self, graph: &mut Graph, roots: &[Expr]) -> Expr {
        let time_of = |graph: &Graph, expr| match graph.node(expr) {
            Node::Binary(Binary::LessEqual, time, latest) if latest == self.latest => Some(time),
            _ => None,
        };
        let mut earliest = graph.number(f64::INFINITY);
        for (has_come, need) in
            needs(graph, roots, Pace::PerSegment, |graph, expr| time_of(graph, expr).is_some())
        {
            let Some(time) = time_of(graph, has_come) else { continue };
            let (is_ahead, is_sooner) = (graph.not(has_come), graph.less(time, earliest));
            let is_next =
                [is_ahead, is_sooner].into_iter().fold(need, |all, condition| graph.and(all, condition));
            earliest = graph.select(is_next, time, earliest);
        }
        earliest
    }

    /// Whether a line has reached `level` by the instant at which the segment starts, and whether it does so then.
    fn reaches(&self, graph: &mut Graph, line: Line, level: Expr) -> (Expr, Expr) {
        let rise = graph.subtract(level, line.offset);
        let time = graph.divide(rise, line.slope);
        let (has_come, is_not_past) =
            (graph.less_equal(time, self.latest), graph.less_equal(self.earliest, time));
        (has_come, graph.and(has_come, is_not_past))
    }

    fn compare(
        &mut self,
        graph: &mut Graph,
        operator: Binary,
        a: Expr,
        b: Expr,
        phase: Phase,
    ) -> Option<Expr> {
        let (a, b) = (self.line(graph, a)?, self.line(graph, b)?);
        let difference =
            Line { slope: graph.subtract(a.slope, b.slope), offset: graph.subtract(a.offset, b.offset) };
        let (has_crossed, crosses_now) = self.reaches(graph, difference, Expr::ZERO);
        let (falls, is_ahead) = (graph.less(difference.slope, Expr::ZERO), graph.not(has_crossed));
        let mut holds = match operator {
            // Never, but in a form from which `next_stop` learns the time.
            Binary::Equal => graph.and(has_crossed, is_ahead),
            _ => graph.select_condition(falls, has_crossed, is_ahead),
        };
        if phase == Phase::AtStart {
            holds = graph.select_condition(crosses_now, Graph::truth(operator != Binary::Less), holds);
        }
        let (is_level, if_level) =
            (graph.equal(difference.slope, Expr::ZERO), graph.binary(operator, a.offset, b.offset));
        Some(graph.select_condition(is_level, if_level, holds))
    }

    /// Counts which of the nearest whole number and the one after it the line has reached.
    fn floor(&self, graph: &mut Graph, line: Line, phase: Phase) -> Expr {
        let [half, minus_one] = [0.5, -1.0].map(|number| graph.number(number));
        let risen = graph.multiply(line.slope, self.start);
        let value = [line.offset, half].into_iter().fold(risen, |sum, term| graph.add(sum, term));
        let nearest = graph.unary(Unary::Floor, value);
        let falls = graph.less(line.slope, Expr::ZERO);
        let direction = graph.select(falls, minus_one, Expr::ONE);
        let (next, below) = (graph.add(nearest, direction), graph.subtract(nearest, Expr::ONE));
        let (has_reached, reaches_now) = self.reaches(graph, line, nearest);
        let (has_reached_next, _) = self.reaches(graph, line, next);
        let mut floor = graph.select(falls, nearest, below);
        for counts in [has_reached, has_reached_next] {
            let change = graph.select(counts, direction, Expr::ZERO);
            floor = graph.add(floor, change);
        }
        if phase == Phase::AtStart {
            floor = graph.select(reaches_now, nearest, floor);
        }
        let (is_level, if_level) =
            (graph.equal(line.slope, Expr::ZERO), graph.unary(Unary::Floor, line.offset));
        graph.select(is_level, if_level, floor)
    }

    fn line(&mut self, graph: &mut Graph, root: Expr) -> Option<Line> {
        if graph.pace(root) > Pace::WithTime {
            return None;
        }
        for expr in graph.walk(&[root], |expr| !graph.flows(expr) || self.lines.contains_key(&expr)) {
            if !self.lines.contains_key(&expr) {
                let line = self.line_of_operation(graph, expr);
                self.lines.insert(expr, line);
            }
        }
        self.lines[&root]
    }

    fn line_of_operation(&self, graph: &mut Graph, expr: Expr) -> Option<Line> {
        if !graph.flows(expr) {
            return Some(Line { slope: Expr::ZERO, offset: expr });
        }
        let node = graph.node(expr);
        // The operands that are kept as they are: a slow factor, divisor or condition.
        let kept = match node {
            Node::Symbol(_) => return Some(Line { slope: Expr::ONE, offset: Expr::ZERO }),
            Node::Unary(Unary::Negate, _) | Node::Binary(Binary::Add | Binary::Subtract, ..) => None,
            Node::Binary(Binary::Multiply, slow, _) if !graph.flows(slow) => Some(0),
            Node::Binary(Binary::Multiply | Binary::Divide, _, slow) if !graph.flows(slow) => Some(1),
            Node::Select(slow, ..) if !graph.flows(slow) => Some(0),
            _ => return None,
        };
        let lines: Vec<_> = node.operands().map(|operand| self.lines[&operand]).collect::<Option<_>>()?;
        let [slope, offset] = [|line: Line| line.slope, |line: Line| line.offset].map(|part| {
            let mut positions = 0..;
            graph.insert(node.map(|operand| {
                positions.next().filter(|at| Some(*at) != kept).map_or(operand, |at| part(lines[at]))
            }))
        });
        Some(Line { slope, offset })
    }
}
