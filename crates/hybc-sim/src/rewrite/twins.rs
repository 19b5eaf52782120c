//! Finds the differences of variables, which bounds on each variable say little about.
//!
//! For identical cells, `x - y` is 0 however far both move. Each arc lies within the hull of its control points, and so
//! does a linear combination of variables within the hull of the same combination of them.

use hybc_ir::{Binary, Errors, Expr, Graph, Node, Pace, Solver, Symbol, Unary};
use rustc_hash::{FxHashMap, FxHashSet};

/// Each is computed five times over, and a long sum seldom cancels.
const MOST_VARIABLES: usize = 4;

#[derive(Default)]
pub struct Twins {
    /// Linear in two or more variables, with slow coefficients.
    pub sums: Vec<Expr>,
    /// The comparisons whose two sides are such a sum between them.
    pub comparisons: Vec<Expr>,
}

impl Twins {
    pub fn under(graph: &Graph, roots: &[Expr]) -> Self {
        // For what is linear: how often it mentions a variable or the time.
        let (mut twins, mut counts) = (Self::default(), FxHashMap::default());
        let is_sum =
            |expr, count: usize| (2..=MOST_VARIABLES).contains(&count) && graph.pace(expr) == Pace::WithState;
        for expr in graph.walk(roots, |expr| !graph.flows(expr)).into_iter().filter(|expr| graph.flows(*expr))
        {
            let node = graph.node(expr);
            let flowing = || node.operands().filter(|operand| graph.flows(*operand));
            let count: Option<usize> = flowing().map(|operand| counts.get(&operand).copied()).sum();
            let is_linear = match node {
                Node::Unary(Unary::Negate, _) | Node::Binary(Binary::Add | Binary::Subtract, ..) => true,
                Node::Binary(Binary::Multiply, ..) => flowing().count() == 1,
                Node::Binary(Binary::Divide, _, slow) => !graph.flows(slow),
                _ => false,
            };
            match (node, count) {
                (Node::Symbol(Symbol::Flowing(_) | Symbol::Time), _) => drop(counts.insert(expr, 1)),
                (_, Some(count)) if is_linear => drop(counts.insert(expr, count.min(MOST_VARIABLES + 1))),
                (Node::Binary(operator, ..), Some(count))
                    if operator.is_comparison() && is_sum(expr, count) =>
                {
                    twins.comparisons.push(expr)
                }
                _ => twins.sums.extend(
                    flowing()
                        .filter(|operand| counts.get(operand).is_some_and(|count| is_sum(*operand, *count))),
                ),
            }
        }
        twins
    }

    pub fn variables(&self, graph: &Graph) -> Vec<usize> {
        let parts = graph.walk(&[&self.sums[..], &self.comparisons].concat(), |expr| !graph.flows(expr));
        let variable = |expr| {
            if let Node::Symbol(Symbol::Flowing(variable)) = graph.node(expr) {
                Some(variable as usize)
            } else {
                None
            }
        };
        parts.into_iter().filter_map(variable).collect()
    }
}

/// The share of each variable that is mere noise, to the cautious solver.
pub fn caution(solver: Solver) -> f64 {
    if solver.cautious { (100.0 * solver.relative_tolerance).min(1e-6) } else { 0.0 }
}

/// Makes a difference 0 while it is less than `caution` times its terms. An answer that rests on noise, as `a > b`
/// does for mirror images that the solver has rounded apart, then differs in the second opinion.
pub fn levelled(graph: &mut Graph, roots: &[Expr], caution: Symbol) -> Vec<Expr> {
    let Twins { sums, comparisons } = Twins::under(graph, roots);
    let (sums, comparisons) = (FxHashSet::from_iter(sums), FxHashSet::from_iter(comparisons));
    let mut errors = Errors::new(0.0, |graph: &mut Graph, symbol| {
        let value = graph.symbol(symbol);
        graph.unary(Unary::Abs, value)
    });
    let mut level = |graph: &mut Graph, sum| {
        let (error, caution) = (errors.of(graph, sum), graph.symbol(caution));
        let (size, band) = (graph.unary(Unary::Abs, sum), graph.multiply(caution, error));
        let is_noise = graph.less(size, band);
        graph.select(is_noise, Expr::ZERO, sum)
    };
    let mut rebuilt = FxHashMap::default();
    for expr in graph.walk(roots, |expr| !graph.flows(expr)) {
        let result = match graph.node(expr) {
            _ if !graph.flows(expr) => expr,
            _ if sums.contains(&expr) => level(graph, expr),
            Node::Binary(operator, a, b) if comparisons.contains(&expr) => {
                let difference = graph.subtract(a, b);
                let difference = level(graph, difference);
                graph.binary(operator, difference, Expr::ZERO)
            }
            node => graph.insert(node.map(|operand| rebuilt[&operand])),
        };
        rebuilt.insert(expr, result);
    }
    roots.iter().map(|root| rebuilt[root]).collect()
}
