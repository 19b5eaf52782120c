//! What an expression is lowered to, and the surroundings that it is lowered in.

use hybc_ir::{Expr, Formula, Measure, Symbol};
use hybc_syntax::tree::NodeId;

/// Stands for whatever a reported mistake has left unknown.
pub const UNKNOWN: Symbol = Symbol::Input(u32::MAX);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Number,
    Condition,
}

#[derive(Clone, Copy, Debug)]
pub enum Value {
    Plain(Type, Expr),
    /// A part of the formula that is being built.
    Temporal(usize),
    /// A function's argument takes its type from its use.
    Argument(usize),
    Error,
}

#[derive(Default)]
pub struct Context {
    pub automaton: Option<usize>,
    pub function: Option<usize>,
    /// Present where temporal operators are allowed.
    pub formula: Option<Formula>,
    /// Present where measures are allowed.
    pub measures: Option<Vec<Measure>>,
    /// Distributions may stand in the expression.
    pub may_draw: bool,
    /// The time at which a condition changes is searched for, so `==` is found where its sides cross.
    pub is_located: bool,
}

impl Context {
    pub fn within(automaton: Option<usize>) -> Self {
        Self { automaton, ..Self::default() }
    }
}

/// The values of the nodes of one expression, so far.
pub struct Operands {
    pub first: NodeId,
    pub values: Vec<Value>,
}

impl Operands {
    pub fn get(&self, node: NodeId) -> Value {
        self.values[node - self.first]
    }
}
