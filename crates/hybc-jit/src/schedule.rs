//! The order in which a program's nodes are computed.

use crate::calls::can_be_called;
use crate::vector::Features;
use hybc_ir::{Binary, Expr, Node, Program, Unary};
use hybc_sim::Shape;
use std::collections::BTreeMap;

/// In instructions. A longer program keeps the processor busy without being interleaved with itself.
pub const INTERLEAVE_UP_TO: usize = 600;

pub struct Schedule {
    pub program: Program,
    /// Its elementary functions are [called](crate::calls), and not inlined.
    has_calls: bool,
}

impl Schedule {
    /// Whether the node with this index is called.
    pub fn calls(&self, index: usize) -> bool {
        self.has_calls && can_be_called(self.program.nodes()[index])
    }
}

/// In instructions, roughly.
pub fn size(node: Node) -> usize {
    match node {
        Node::Unary(Unary::Negate | Unary::Abs | Unary::Not | Unary::Sqrt | Unary::IsFinite, _) => 1,
        Node::Binary(Binary::Power, ..) => 100,
        Node::Unary(..) | Node::Binary(Binary::Mod | Binary::Atan2, ..) => 30,
        _ => 1,
    }
}

pub fn exponential(node: Node) -> Option<(Unary, Expr)> {
    if let Node::Unary(function @ (Unary::Exp | Unary::Gate), operand) = node {
        Some((function, operand))
    } else {
        None
    }
}

pub fn schedule(program: &Program, shape: Shape, features: Features) -> Schedule {
    let is_short = program.nodes().iter().copied().map(size).sum::<usize>() <= INTERLEAVE_UP_TO;
    let has_power = program.nodes().iter().any(|node| matches!(node, Node::Binary(Binary::Power, ..)));
    let has_calls = features.wide && shape == Shape::Block && (has_power || !is_short);
    let first = match has_calls {
        true => calls_in_rounds(program),
        false if is_short => exponentials_in_pairs(program),
        false => Vec::new(),
    };
    Schedule { program: program.starting_with(&first), has_calls }
}

/// Each is a long chain of dependent instructions, and the processor looks too little ahead to overlap one with the
/// next by itself.
fn exponentials_in_pairs(program: &Program) -> Vec<Expr> {
    let functions: Vec<_> =
        program.named_nodes().filter_map(|(name, node)| Some((name, exponential(node)?.1))).collect();
    let pairs = functions
        .chunks(2)
        .flat_map(|pair| pair.iter().map(|(_, operand)| *operand).chain(pair.iter().map(|(name, _)| *name)));
    pairs.collect()
}

/// Native code must end for a call, so all that can be made together are, after their operands.
fn calls_in_rounds(program: &Program) -> Vec<Expr> {
    let nodes = program.nodes();
    let (mut round_of, mut rounds) = (Vec::new(), BTreeMap::<usize, [Vec<Expr>; 2]>::new());
    for (name, node) in program.named_nodes() {
        let round = node.operands().map(|operand| round_of[operand.index()]).max().unwrap_or(0);
        round_of.push(round + usize::from(can_be_called(node)));
        if can_be_called(node) {
            let [operands, calls] = rounds.entry(round).or_default();
            operands.extend(node.operands());
            calls.push(name);
        }
        // It tells whether the call is needed.
        if let Node::Select(condition, _, otherwise) = node
            && can_be_called(nodes[otherwise.index()])
            && nodes[condition.index()].is_leaf()
        {
            rounds.entry(0).or_default()[0].push(condition);
        }
    }
    rounds.into_values().flatten().flatten().collect()
}
