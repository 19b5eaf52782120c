//! Straight-line code cut out of the graph: all that a back end has to run.

use crate::graph::walk;
use crate::{Expr, Graph, Node, Symbol, Unary, is_true, truth};
use rustc_hash::FxHashMap;

/// Reads numbered input slots and computes its outputs. Its only symbols are [`Symbol::Input`].
#[derive(Clone, Debug, Default)]
pub struct Program {
    nodes: Vec<Node>,
    outputs: Vec<Expr>,
    inputs: usize,
}

impl Graph {
    /// The program for `outputs`. An expression that has a `slot` is read from there; every symbol must.
    pub fn program(&self, outputs: &[Expr], slot: impl Fn(Expr, Node) -> Option<usize>) -> Program {
        let mut program = Program::default();
        let mut position = FxHashMap::default();
        for expr in self.walk(outputs, |expr| slot(expr, self.node(expr)).is_some()) {
            let node = match (slot(expr, self.node(expr)), self.node(expr)) {
                (Some(slot), _) => {
                    program.inputs = program.inputs.max(slot + 1);
                    Node::Symbol(Symbol::Input(slot as u32))
                }
                (None, Node::Symbol(symbol)) => unreachable!("{symbol:?} has no slot"),
                (None, Node::Unary(Unary::Frozen, operand)) => {
                    position.insert(expr, position[&operand]);
                    continue;
                }
                (None, node) => node.map(|operand| position[&operand]),
            };
            position.insert(expr, Expr(program.nodes.len() as u32));
            program.nodes.push(node);
        }
        program.outputs = outputs.iter().map(|output| position[output]).collect();
        program
    }

    /// Evaluates one expression, slowly. For what is computed once.
    pub fn evaluate(&self, expr: Expr, symbol: impl Fn(Symbol) -> f64) -> f64 {
        if let Some(value) = self.as_number(expr) {
            return value;
        }
        let mut values = FxHashMap::default();
        for expr in self.walk(&[expr], |_| false) {
            let value = self.node(expr).evaluate(&symbol, |operand| values[&operand]);
            values.insert(expr, value);
        }
        values[&expr]
    }
}

impl Node {
    #[inline(always)]
    pub fn evaluate(self, symbol: impl Fn(Symbol) -> f64, value: impl Fn(Expr) -> f64) -> f64 {
        match self {
            Self::Number(bits) => f64::from_bits(bits),
            Self::Truth(holds) => truth(holds),
            Self::Symbol(name) => symbol(name),
            Self::Unary(operator, a) => operator.apply(value(a)),
            Self::Binary(operator, a, b) => operator.apply(value(a), value(b)),
            Self::Select(condition, yes, no) => value(if is_true(value(condition)) { yes } else { no }),
        }
    }
}

impl Program {
    /// Operands must come before their users, and the only symbols must be inputs.
    pub fn new(nodes: Vec<Node>, outputs: Vec<Expr>) -> Self {
        let slot = |node: &Node| {
            if let Node::Symbol(Symbol::Input(slot)) = node { Some(*slot as usize + 1) } else { None }
        };
        Self { inputs: nodes.iter().filter_map(slot).max().unwrap_or(0), nodes, outputs }
    }

    /// What these of its outputs need.
    pub fn only(&self, outputs: &[usize]) -> Self {
        self.reordered(&[], &Vec::from_iter(outputs.iter().map(|output| self.outputs[*output])))
    }

    /// In order of evaluation. An operand's index is its position here.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub fn outputs(&self) -> &[Expr] {
        &self.outputs
    }

    /// Each node, with the name by which the others know it.
    pub fn named_nodes(&self) -> impl Iterator<Item = (Expr, Node)> {
        (0..).map(Expr).zip(self.nodes.iter().copied())
    }

    /// One more than the highest slot that is read.
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// The same program, computing the `first` nodes as early as it can, in their order.
    pub fn starting_with(&self, first: &[Expr]) -> Self {
        self.reordered(first, &self.outputs)
    }

    fn reordered(&self, first: &[Expr], outputs: &[Expr]) -> Self {
        let (mut nodes, mut position) = (Vec::new(), FxHashMap::default());
        for expr in walk(&self.nodes, &[first, outputs].concat(), |_| false) {
            position.insert(expr, Expr(nodes.len() as u32));
            nodes.push(self.nodes[expr.index()].map(|operand| position[&operand]));
        }
        Self::new(nodes, outputs.iter().map(|output| position[output]).collect())
    }

    /// The reference interpreter. `registers` is scratch space.
    pub fn run<'r>(
        &'r self,
        input: impl Fn(usize) -> f64,
        registers: &'r mut Vec<f64>,
    ) -> impl Iterator<Item = f64> + 'r {
        let read = |symbol| if let Symbol::Input(slot) = symbol { input(slot as usize) } else { f64::NAN };
        registers.clear();
        for node in &self.nodes {
            let value = node.evaluate(read, |operand| registers[operand.index()]);
            registers.push(value);
        }
        self.outputs.iter().map(|output| registers[output.index()])
    }
}
