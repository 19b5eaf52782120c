//! How small a value of each variable can still matter: its *resolution*.
//!
//! Small values matter where they are compared, divided by, or read by a property, and where they feed their
//! own growth. From each such place the need is passed down to the variables. A constant that is added on the
//! way hides whatever is much smaller than itself, and a constant factor changes the units.

use crate::{Binary, Expr, Graph, Law, Model, Node, Pace, Setup, Symbol, Transition, Unary};
use petgraph::graph::DiGraph;

/// How many parts of one rate are searched for terms by which a variable only decays.
const MOST_TERMS: usize = 400;
/// A drawn constant counts as known if it varies by less than this factor.
const MOST_RATIO: f64 = 10.0;

/// By flowing variable: 0 if every size matters, and infinity if only the variable's own scale does.
/// `readings` are what properties read.
pub fn resolutions(model: &Model, setup: &Setup, readings: &[Expr]) -> Vec<f64> {
    let graph = &model.graph;
    let rates = || {
        model
            .equations
            .iter()
            .enumerate()
            .flat_map(|(variable, own)| own.all().map(move |rate| (variable, rate.expr)))
    };
    let arguments =
        model.resets().map(|reset| reset.arguments).chain(model.draws.iter().map(|draw| draw.arguments));
    let operands = model.transitions.iter().flat_map(Transition::operands).map(|operand| operand.expr);
    let values: Vec<_> = arguments.flatten().chain(operands).chain(readings.iter().copied()).collect();
    let guards = model.transitions.iter().map(|transition| transition.guard.expr);
    let invariants = model.invariants.iter().map(|invariant| invariant.condition.expr);
    let roots: Vec<_> =
        guards.chain(invariants).chain(rates().map(|(_, rate)| rate)).chain(values.iter().copied()).collect();
    let order = graph.walk(&roots, |_| false);
    let analysis = Analysis { graph, constants: constants(graph, &order, setup) };
    let loops = feedback_loops(model, &order);

    // The first is needed of an expression outright, and the second only along its own feedback loop.
    let mut needed = vec![f64::INFINITY; graph.size()];
    let mut needed_for_growth = needed.clone();
    values.iter().for_each(|value| needed[value.index()] = 0.0);
    for (variable, rate) in rates() {
        let symbol = Node::Symbol(Symbol::Flowing(variable as u32));
        let own_loop = graph.find(symbol).map(|own| loops[own.index()]);
        for (term, resolution) in analysis.terms_beside_decay(rate, symbol) {
            if own_loop == Some(loops[term.index()]) {
                lower(&mut needed_for_growth[term.index()], resolution);
            }
        }
    }
    let mut resolutions = vec![f64::INFINITY; model.equations.len()];
    for expr in order.into_iter().rev().filter(|expr| graph.flows(*expr)) {
        let (outright, for_growth) = (needed[expr.index()], needed_for_growth[expr.index()]);
        if let Node::Symbol(Symbol::Flowing(variable)) = graph.node(expr) {
            resolutions[variable as usize] = outright.min(for_growth);
        }
        for (position, operand) in graph.node(expr).operands().enumerate() {
            lower(&mut needed[operand.index()], analysis.pass_down(expr, position, outright));
            if loops[operand.index()] == loops[expr.index()] {
                lower(
                    &mut needed_for_growth[operand.index()],
                    analysis.pass_down(expr, position, for_growth),
                );
            }
        }
    }
    resolutions
}

fn lower(value: &mut f64, bound: f64) {
    *value = value.min(bound);
}

/// By expression: about its value, if its sign and its size are much the same in all trajectories, and else NaN.
fn constants(graph: &Graph, order: &[Expr], setup: &Setup) -> Vec<f64> {
    const UNKNOWN: [f64; 2] = [f64::NAN; 2];
    let mut parameters = Vec::from_iter(setup.parameters.iter().map(|value| [*value; 2]));
    for own in &setup.varied {
        if let (Symbol::Parameter(index), Law::Uniform | Law::Box | Law::LogUniform) = (own.target, own.law) {
            parameters[index as usize] = [own.arguments[0], own.arguments[1]];
        }
    }
    let mut ranges = vec![UNKNOWN; graph.size()];
    for expr in order.iter().filter(|expr| graph.pace(**expr) <= Pace::PerTrajectory) {
        use {Binary::*, Unary::*};
        let (node, of) = (graph.node(*expr), |operand: Expr| ranges[operand.index()]);
        // For operations that are monotone in each operand.
        let corners = |operator: Binary, [a, b]: [f64; 2], [c, d]: [f64; 2]| {
            let values = [(a, c), (a, d), (b, c), (b, d)].map(|(x, y)| operator.apply(x, y));
            let ends = [f64::min, f64::max].map(|pick| values.into_iter().fold(values[0], pick));
            if values.iter().any(|value| value.is_nan()) { UNKNOWN } else { ends }
        };
        ranges[expr.index()] = match node {
            Node::Symbol(Symbol::Parameter(index)) => parameters[index as usize],
            // A true condition is a NaN too, so a choice counts as unknown.
            Node::Select(..) => UNKNOWN,
            _ if node.operands().all(|operand| of(operand)[0] == of(operand)[1]) => {
                [node.evaluate(|_| f64::NAN, |operand| of(operand)[0]); 2]
            }
            Node::Unary(Negate, a) => corners(Subtract, [0.0; 2], of(a)),
            Node::Unary(operator @ (Exp | Ln | Sqrt), a) => of(a).map(|end| operator.apply(end)),
            Node::Binary(operator @ (Add | Subtract | Multiply), a, b) => corners(operator, of(a), of(b)),
            Node::Binary(Divide, a, b) if of(b)[0] * of(b)[1] > 0.0 => corners(Divide, of(a), of(b)),
            Node::Binary(Power, a, b) if of(a)[0] > 0.0 => corners(Power, of(a), of(b)),
            _ => UNKNOWN,
        };
    }
    let typical = |[low, high]: [f64; 2]| {
        if low == high || (1.0 / MOST_RATIO..MOST_RATIO).contains(&(low / high)) {
            low.midpoint(high)
        } else {
            f64::NAN
        }
    };
    ranges.into_iter().map(typical).collect()
}

/// By expression: a number that it shares with those that it both affects and is affected by.
fn feedback_loops(model: &Model, order: &[Expr]) -> Vec<usize> {
    let graph = &model.graph;
    let mut depends = DiGraph::<(), ()>::with_capacity(graph.size(), 2 * order.len());
    (0..graph.size()).for_each(|_| _ = depends.add_node(()));
    for expr in order.iter().filter(|expr| graph.flows(**expr)) {
        let mut link = |to: Expr| _ = depends.add_edge(expr.0.into(), to.0.into(), ());
        match graph.node(*expr) {
            Node::Symbol(Symbol::Flowing(variable)) => {
                model.equations[variable as usize].all().for_each(|rate| link(rate.expr))
            }
            node => node.operands().for_each(link),
        }
    }
    let mut loops = vec![0; graph.size()];
    for (number, members) in petgraph::algo::kosaraju_scc(&depends).into_iter().enumerate() {
        members.into_iter().for_each(|member| loops[member.index()] = number);
    }
    loops
}

struct Analysis<'a> {
    graph: &'a Graph,
    constants: Vec<f64>,
}

impl Analysis<'_> {
    /// The resolution that is needed of one operand of `expr`, if `needed` is of `expr` itself.
    fn pass_down(&self, expr: Expr, position: usize, needed: f64) -> f64 {
        use {Binary::*, Unary::*};
        let all_or_nothing = if needed.is_finite() { 0.0 } else { needed };
        match self.graph.node(expr) {
            Node::Unary(Sqrt | Ln | Log2 | Log10 | Floor | Ceil | Tgamma | Lgamma, _) => 0.0,
            // These keep a small argument as it is, and otherwise are `ln(1 + x)` and `exp(x) - 1`.
            Node::Unary(Log1p, _) => needed.min(1.0),
            Node::Unary(Expm1, _) => needed.min(all_or_nothing + 1.0),
            Node::Unary(Exp | Cos | Cosh | Acos, _) => all_or_nothing + 1.0,
            Node::Unary(_, _) => needed,
            Node::Binary(operator, a, b) => {
                let other = self.constants[if position == 0 { b } else { a }.index()].abs();
                match operator {
                    // `max` passes over a NaN.
                    Less | LessEqual | Equal => other.max(0.0),
                    Add | Subtract => needed.max(other),
                    Divide if position == 1 => 0.0,
                    Power if position == 1 => all_or_nothing + 1.0,
                    Power | Atan2 | Mod => 0.0,
                    Multiply if !other.is_nan() => {
                        if other == 0.0 {
                            f64::INFINITY
                        } else {
                            needed / other
                        }
                    }
                    Divide if other > 0.0 => needed * other,
                    Multiply | Divide => all_or_nothing,
                    Min | Max | And | Or => needed,
                }
            }
            _ => needed,
        }
    }

    /// The terms of a rate, each with the resolution that is needed of it. Those that are `own` times a
    /// negative constant are left out, since nothing can grow by them.
    fn terms_beside_decay(&self, rate: Expr, own: Node) -> Vec<(Expr, f64)> {
        let mut terms = Vec::new();
        let mut open = vec![(rate, 1.0, 0.0)];
        let mut searched = 0;
        while let Some((expr, coefficient, needed)) = open.pop() {
            searched += 1;
            let node = self.graph.node(expr);
            let constant = |expr: Expr| self.constants[expr.index()];
            let factors = match node {
                _ if !self.graph.flows(expr) || node == own && coefficient <= 0.0 => continue,
                _ if searched > MOST_TERMS => None,
                Node::Unary(Unary::Negate, _) => Some([-1.0; 3]),
                Node::Binary(Binary::Add, ..) => Some([1.0; 3]),
                Node::Binary(Binary::Subtract, ..) => Some([1.0, -1.0, 0.0]),
                Node::Binary(Binary::Multiply, a, b) => Some([constant(b), constant(a), 0.0]),
                Node::Binary(Binary::Divide, _, b) => Some([1.0 / constant(b), f64::NAN, 0.0]),
                Node::Select(..) => Some([f64::NAN, 1.0, 1.0]),
                _ => None,
            };
            let Some(factors) = factors else {
                terms.push((expr, needed));
                continue;
            };
            for (position, operand) in node.operands().enumerate() {
                open.push((operand, coefficient * factors[position], self.pass_down(expr, position, needed)));
            }
        }
        terms
    }
}
