//! Finds the parts of a long program that are the same code on other slots, as the cells of a tissue are.
//!
//! Written out, such a program outgrows the processor's caches for instructions, and takes long to compile. Each
//! shape is therefore compiled once, and run in a loop over a table of slots. No operation changes, and so no bit.

use crate::schedule::size;
use hybc_ir::{Expr, Node, Program, Symbol};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// In instructions, roughly. A shorter program is as quick written out.
const LONG_PROGRAM: usize = 3000;
const FEWEST_REPEATS: usize = 8;
/// A value that is this cheap to compute from the inputs is computed again by each part that uses it. The flux
/// between two neighbours would else make one part of a whole chain.
const CHEAP: usize = 8;

/// Code that runs once for each row of a table.
pub struct Loop {
    /// Its inputs are numbered by column.
    pub body: Program,
    pub table: Table,
}

pub struct Table {
    /// By column: whether it has constants and not slots.
    pub is_constant: Vec<bool>,
    pub rows: Vec<Row>,
}

pub struct Row {
    /// By column: a slot, or the bits of a constant.
    pub inputs: Vec<u64>,
    pub outputs: Vec<usize>,
}

impl Table {
    /// One more than the highest slot that is read, and than the highest that is written.
    pub fn slots(&self) -> (usize, usize) {
        let inputs = self.rows.iter().flat_map(|row| row.inputs.iter().zip(&self.is_constant));
        let read = inputs.filter(|(_, is_constant)| !**is_constant).map(|(slot, _)| *slot as usize + 1).max();
        (
            read.unwrap_or(0),
            self.rows.iter().flat_map(|row| &row.outputs).map(|slot| slot + 1).max().unwrap_or(0),
        )
    }
}

/// Outputs that share no costly operation with any others.
struct Part {
    outputs: Vec<usize>,
    /// With each leaf as an input of its own, so that parts of one shape have equal nodes.
    shape: Shape,
    leaves: Vec<Node>,
}

type Shape = (Vec<Node>, Vec<Expr>);

/// Loops that together compute the program. None if it is not worth it.
pub fn loops(program: &Program) -> Option<Vec<Loop>> {
    if program.nodes().iter().copied().map(size).sum::<usize>() < LONG_PROGRAM {
        return None;
    }
    let (mut numbers, mut by_shape) = (FxHashMap::default(), Vec::<Vec<Part>>::new());
    for part in separate(program).into_iter().map(|outputs| Part::of(program, outputs)) {
        let number = *numbers.entry(part.shape.clone()).or_insert(by_shape.len());
        by_shape.resize_with(by_shape.len().max(number + 1), Vec::new);
        by_shape[number].push(part);
    }
    let (repeated, rest): (Vec<_>, Vec<_>) =
        by_shape.into_iter().partition(|parts| parts.len() >= FEWEST_REPEATS);
    let rest: Vec<_> = rest.into_iter().flatten().flat_map(|part| part.outputs).collect();
    if 2 * rest.len() > program.outputs().len() {
        return None;
    }
    let rest = (!rest.is_empty()).then(|| vec![Part::of(program, rest)]);
    Some(repeated.into_iter().chain(rest).map(Loop::over).collect())
}

/// The outputs of each part.
fn separate(program: &Program) -> Vec<Vec<usize>> {
    let nodes = program.nodes();
    let (mut costs, mut parts) =
        (Vec::<usize>::new(), petgraph::unionfind::UnionFind::<usize>::new(nodes.len()));
    for (index, node) in nodes.iter().enumerate() {
        let below: usize = node.operands().map(|operand| costs[operand.index()]).sum();
        costs.push(if node.is_leaf() { 0 } else { (below + size(*node)).min(CHEAP + 1) });
        for operand in node.operands().filter(|operand| costs[operand.index()] > CHEAP) {
            parts.union(index, operand.index());
        }
    }
    let mut outputs: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (output, node) in program.outputs().iter().enumerate() {
        let own =
            if costs[node.index()] > CHEAP { parts.find_mut(node.index()) } else { nodes.len() + output };
        outputs.entry(own).or_default().push(output);
    }
    let mut outputs = Vec::from_iter(outputs.into_values());
    // In the order of their slots, which is the order in memory.
    outputs.sort_unstable();
    outputs
}

impl Part {
    fn of(program: &Program, outputs: Vec<usize>) -> Self {
        let (mut leaves, own) = (Vec::new(), program.only(&outputs));
        let anonymous = |node: &Node| match *node {
            Node::Number(_) | Node::Symbol(_) => {
                leaves.push(*node);
                // Whether it is a number or a slot is a part of the shape.
                if let Node::Number(_) = node { Node::Number(0) } else { Node::Symbol(Symbol::Input(0)) }
            }
            node => node,
        };
        let shape = (own.nodes().iter().map(anonymous).collect(), own.outputs().to_vec());
        Self { outputs, shape, leaves }
    }
}

impl Loop {
    /// `parts` have one shape. A number that they all have stays in the code.
    fn over(parts: Vec<Part>) -> Self {
        let (first, mut columns) = (&parts[0], Vec::new());
        let is_shared = |leaf: usize| parts.iter().all(|part| part.leaves[leaf] == first.leaves[leaf]);
        let mut leaves = 0..;
        let place = |node: &Node| match matches!(node, Node::Number(_) | Node::Symbol(_))
            .then(|| leaves.next())
            .flatten()
        {
            Some(leaf) if matches!(node, Node::Number(_)) && is_shared(leaf) => first.leaves[leaf],
            Some(leaf) => {
                columns.push(leaf);
                Node::Symbol(Symbol::Input(columns.len() as u32 - 1))
            }
            None => *node,
        };
        let body = Program::new(first.shape.0.iter().map(place).collect(), first.shape.1.clone());
        let is_constant = columns.iter().map(|leaf| matches!(first.leaves[*leaf], Node::Number(_))).collect();
        let entry = |leaf: Node| match leaf {
            Node::Symbol(Symbol::Input(slot)) => u64::from(slot),
            Node::Number(bits) => bits,
            _ => unreachable!("only numbers and inputs are leaves here"),
        };
        let row = |part: Part| Row {
            inputs: columns.iter().map(|leaf| entry(part.leaves[*leaf])).collect(),
            outputs: part.outputs,
        };
        Self { body, table: Table { is_constant, rows: parts.into_iter().map(row).collect() } }
    }
}
