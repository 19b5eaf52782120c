//! The expression graph. Equal expressions are stored once, and operands precede their users.
//!
//! Folding here never changes a value by more than the rounding of a small integer power.

use crate::{Binary, Unary, is_true};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub struct Expr(pub(crate) u32);

impl Expr {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);
    pub const ZERO: Self = Self(2);
    pub const ONE: Self = Self(3);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
pub enum Symbol {
    Parameter(u32),
    /// The number of an automaton's mode.
    Mode(u32),
    /// A variable with no equation.
    Held(u32),
    /// A signal's last knot: its time, its value, and the slope from there on.
    SignalKnot(u32),
    SignalLevel(u32),
    SignalSlope(u32),
    /// The time of the first observation at or after an event's latest emission, and negative before any.
    Emitted(u32),
    /// The latest value from a distribution in an expression. NaN if its arguments made no sense.
    Drawn(u32),
    /// A value that the simulator keeps for itself between jumps.
    Hidden(u32),
    Time,
    /// A variable that the solver integrates.
    Flowing(u32),
    /// How far the integrator may have left a flowing variable from its true value.
    Slack(u32),
    /// One of a property's measures.
    Measured(u32),
    /// A function's argument, or a slot of a program's input.
    Input(u32),
}

/// How often a value changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Pace {
    Never,
    PerTrajectory,
    /// Only where the solver starts afresh: at jumps and discontinuities.
    PerSegment,
    WithTime,
    WithState,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of an `f64`.
    Number(u64),
    Truth(bool),
    Symbol(Symbol),
    Unary(Unary, Expr),
    Binary(Binary, Expr, Expr),
    /// A choice between two numbers.
    Select(Expr, Expr, Expr),
}

impl Node {
    pub fn operands(self) -> impl DoubleEndedIterator<Item = Expr> {
        let (operands, count) = match self {
            Self::Number(_) | Self::Truth(_) | Self::Symbol(_) => ([Expr::FALSE; 3], 0),
            Self::Unary(_, a) => ([a; 3], 1),
            Self::Binary(_, a, b) => ([a, b, b], 2),
            Self::Select(a, b, c) => ([a, b, c], 3),
        };
        operands.into_iter().take(count)
    }

    pub fn map(self, mut replace: impl FnMut(Expr) -> Expr) -> Self {
        match self {
            Self::Number(_) | Self::Truth(_) | Self::Symbol(_) => self,
            Self::Unary(operator, a) => Self::Unary(operator, replace(a)),
            Self::Binary(operator, a, b) => Self::Binary(operator, replace(a), replace(b)),
            Self::Select(a, b, c) => Self::Select(replace(a), replace(b), replace(c)),
        }
    }

    pub fn is_leaf(self) -> bool {
        matches!(self, Self::Number(_) | Self::Truth(_) | Self::Symbol(_))
    }
}

#[derive(Clone, Debug)]
pub struct Graph {
    nodes: Vec<Node>,
    /// Each node's pace, and whether it can be non-finite.
    traits: Vec<(Pace, bool)>,
    index: FxHashMap<Node, Expr>,
}

impl Default for Graph {
    fn default() -> Self {
        let mut graph = Self { nodes: Vec::new(), traits: Vec::new(), index: FxHashMap::default() };
        for node in [Node::Truth(false), Node::Truth(true), Node::Number(0), Node::Number(1f64.to_bits())] {
            graph.intern(node);
        }
        graph
    }
}

/// Powers up to this one are multiplied out.
const SMALL_POWER: f64 = 8.0;

impl Graph {
    pub fn node(&self, expr: Expr) -> Node {
        self.nodes[expr.index()]
    }

    /// The expression that is this node, if there is one.
    pub fn find(&self, node: Node) -> Option<Expr> {
        self.index.get(&node).copied()
    }

    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    pub fn pace(&self, expr: Expr) -> Pace {
        self.traits[expr.index()].0
    }

    /// Whether it changes between jumps.
    pub fn flows(&self, expr: Expr) -> bool {
        self.pace(expr) > Pace::PerSegment
    }

    /// Whether finite symbols can make it NaN or infinite, short of overflow in plain arithmetic.
    pub fn is_partial(&self, expr: Expr) -> bool {
        self.traits[expr.index()].1
    }

    pub fn as_number(&self, expr: Expr) -> Option<f64> {
        match self.node(expr) {
            Node::Number(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn number(&mut self, value: f64) -> Expr {
        self.intern(Node::Number(value.to_bits()))
    }

    pub fn truth(holds: bool) -> Expr {
        if holds { Expr::TRUE } else { Expr::FALSE }
    }

    pub fn symbol(&mut self, symbol: Symbol) -> Expr {
        self.intern(Node::Symbol(symbol))
    }

    /// Adds any node, folded.
    pub fn insert(&mut self, node: Node) -> Expr {
        match node {
            Node::Unary(operator, a) => self.unary(operator, a),
            Node::Binary(operator, a, b) => self.binary(operator, a, b),
            Node::Select(condition, yes, no) => self.select(condition, yes, no),
            _ => self.intern(node),
        }
    }

    pub fn unary(&mut self, operator: Unary, a: Expr) -> Expr {
        match (operator, self.node(a)) {
            (Unary::Frozen, _) if !self.flows(a) => a,
            (Unary::Not, Node::Truth(holds)) => Self::truth(!holds),
            (Unary::Not | Unary::Negate, Node::Unary(inner, original)) if inner == operator => original,
            (Unary::IsFinite, Node::Number(bits)) => Self::truth(f64::from_bits(bits).is_finite()),
            (_, Node::Number(bits)) => self.number(operator.apply(f64::from_bits(bits))),
            _ => self.intern(Node::Unary(operator, a)),
        }
    }

    pub fn binary(&mut self, operator: Binary, a: Expr, b: Expr) -> Expr {
        use Binary::*;
        if let (Some(x), Some(y)) = (self.as_number(a), self.as_number(b)) {
            // A comparison of non-finite numbers is kept, to fail the trajectory if it is ever used.
            if !operator.is_comparison() {
                return self.number(operator.apply(x, y));
            } else if x.is_finite() && y.is_finite() {
                return Self::truth(is_true(operator.apply(x, y)));
            }
        }
        let (a, b) = if operator.commutes() && b < a { (b, a) } else { (a, b) };
        match (operator, a, b) {
            (Add, Expr::ZERO, x)
            | (Add | Subtract, x, Expr::ZERO)
            | (Multiply, Expr::ONE, x)
            | (Multiply | Divide, x, Expr::ONE) => x,
            (And, Expr::FALSE, _) | (Or, Expr::TRUE, _) => a,
            (And, Expr::TRUE, _) | (Or, Expr::FALSE, _) => b,
            (And | Or | Min | Max, ..) if a == b => a,
            (Power, ..) => self.power(a, b),
            _ => self.intern(Node::Binary(operator, a, b)),
        }
    }

    fn power(&mut self, base: Expr, exponent: Expr) -> Expr {
        match self.as_number(exponent) {
            Some(0.5) => self.unary(Unary::Sqrt, base),
            Some(n) if n.fract() == 0.0 && n.abs() <= SMALL_POWER => {
                let (mut result, mut square, mut bits) = (Expr::ONE, base, n.abs() as u32);
                while bits > 0 {
                    if bits & 1 == 1 {
                        result = self.multiply(result, square);
                    }
                    bits >>= 1;
                    square = if bits > 0 { self.multiply(square, square) } else { square };
                }
                if n < 0.0 { self.divide(Expr::ONE, result) } else { result }
            }
            _ => self.intern(Node::Binary(Binary::Power, base, exponent)),
        }
    }

    pub fn select(&mut self, condition: Expr, yes: Expr, no: Expr) -> Expr {
        match self.node(condition) {
            Node::Truth(holds) => {
                if holds {
                    yes
                } else {
                    no
                }
            }
            _ if yes == no && !self.is_partial(condition) => yes,
            Node::Unary(Unary::Not, inner) => self.intern(Node::Select(inner, no, yes)),
            _ => self.intern(Node::Select(condition, yes, no)),
        }
    }

    fn intern(&mut self, node: Node) -> Expr {
        if let Some(expr) = self.index.get(&node) {
            return *expr;
        }
        let inherited = node.operands().map(|operand| self.pace(operand)).max().unwrap_or(Pace::Never);
        let pace = match node {
            Node::Symbol(Symbol::Parameter(_)) => Pace::PerTrajectory,
            Node::Symbol(Symbol::Time) => Pace::WithTime,
            Node::Symbol(Symbol::Flowing(_) | Symbol::Slack(_) | Symbol::Measured(_) | Symbol::Input(_)) => {
                Pace::WithState
            }
            Node::Symbol(_) | Node::Unary(Unary::Frozen, _) => Pace::PerSegment,
            _ => inherited,
        };
        let partial = match node {
            Node::Number(bits) => !f64::from_bits(bits).is_finite(),
            // A function's argument may turn out to be anything.
            Node::Symbol(symbol) => matches!(symbol, Symbol::Input(_) | Symbol::Drawn(_)),
            Node::Unary(operator, _) => operator.is_partial(),
            Node::Binary(Binary::Divide | Binary::Mod, _, divisor) => {
                self.as_number(divisor).is_none_or(|value| value == 0.0)
            }
            Node::Binary(operator, ..) => operator == Binary::Power,
            _ => false,
        };
        let expr = Expr(self.nodes.len() as u32);
        self.traits.push((pace, partial || node.operands().any(|operand| self.is_partial(operand))));
        self.nodes.push(node);
        self.index.insert(node, expr);
        expr
    }

    /// Everything that `roots` depend on, operands first, without looking inside what is `opaque`.
    pub fn walk(&self, roots: &[Expr], opaque: impl FnMut(Expr) -> bool) -> Vec<Expr> {
        walk(&self.nodes, roots, opaque)
    }

    pub fn symbols(&self, roots: &[Expr]) -> Vec<Symbol> {
        let symbol = |expr| if let Node::Symbol(symbol) = self.node(expr) { Some(symbol) } else { None };
        self.walk(roots, |_| false).into_iter().filter_map(symbol).collect()
    }

    pub fn flowing_variables(&self, roots: &[Expr]) -> Vec<usize> {
        let flowing =
            |symbol| if let Symbol::Flowing(variable) = symbol { Some(variable as usize) } else { None };
        self.symbols(roots).into_iter().filter_map(flowing).collect()
    }

    /// Rebuilds `roots` from the leaves up. `rule` gets each node with its operands already rebuilt.
    pub fn rewrite(&mut self, roots: &[Expr], rule: impl FnMut(&mut Self, Node) -> Expr) -> Vec<Expr> {
        self.rewrite_from(Pace::Never, roots, rule)
    }

    /// The same, leaving alone whatever does not flow.
    pub fn rewrite_flowing(
        &mut self,
        roots: &[Expr],
        rule: impl FnMut(&mut Self, Node) -> Expr,
    ) -> Vec<Expr> {
        self.rewrite_from(Pace::WithTime, roots, rule)
    }

    fn rewrite_from(
        &mut self,
        pace: Pace,
        roots: &[Expr],
        mut rule: impl FnMut(&mut Self, Node) -> Expr,
    ) -> Vec<Expr> {
        let mut rebuilt = FxHashMap::default();
        for expr in self.walk(roots, |expr| self.pace(expr) < pace) {
            let result = if self.pace(expr) < pace {
                expr
            } else {
                rule(self, self.node(expr).map(|operand| rebuilt[&operand]))
            };
            rebuilt.insert(expr, result);
        }
        roots.iter().map(|root| rebuilt[root]).collect()
    }

    pub fn not(&mut self, a: Expr) -> Expr {
        self.unary(Unary::Not, a)
    }

    pub fn negate(&mut self, a: Expr) -> Expr {
        self.unary(Unary::Negate, a)
    }

    pub fn any(&mut self, conditions: impl IntoIterator<Item = Expr>) -> Expr {
        conditions.into_iter().fold(Expr::FALSE, |sum, condition| self.or(sum, condition))
    }

    /// A choice between two conditions.
    pub fn select_condition(&mut self, condition: Expr, yes: Expr, no: Expr) -> Expr {
        let otherwise = self.not(condition);
        let (yes, no) = (self.and(condition, yes), self.and(otherwise, no));
        self.or(yes, no)
    }

    /// Packs conditions into the bits of 64-bit words.
    pub fn pack(&mut self, conditions: &[Expr]) -> Vec<Expr> {
        let mut word = |conditions: &[Expr]| {
            conditions.iter().enumerate().fold(Expr::FALSE, |word, (position, condition)| {
                let bit = self.intern(Node::Number(1 << position));
                let bit = self.and(*condition, bit);
                self.or(word, bit)
            })
        };
        conditions.chunks(64).map(&mut word).collect()
    }
}

pub(crate) fn walk(nodes: &[Node], roots: &[Expr], mut opaque: impl FnMut(Expr) -> bool) -> Vec<Expr> {
    let (mut order, mut seen) = (Vec::new(), FxHashSet::default());
    let mut stack: Vec<_> = roots.iter().rev().map(|root| (*root, false)).collect();
    while let Some((expr, ready)) = stack.pop() {
        if ready {
            order.push(expr);
        } else if seen.insert(expr) {
            stack.push((expr, true));
            if !opaque(expr) {
                stack.extend(nodes[expr.index()].operands().rev().map(|operand| (operand, false)));
            }
        }
    }
    order
}

macro_rules! binary_shorthands {
    ($($name:ident => $operator:ident),*) => {
        impl Graph {
            $(pub fn $name(&mut self, a: Expr, b: Expr) -> Expr {
                self.binary(Binary::$operator, a, b)
            })*
        }
    };
}

binary_shorthands! {
    add => Add, subtract => Subtract, multiply => Multiply, divide => Divide, min => Min, max => Max,
    less => Less, less_equal => LessEqual, equal => Equal, and => And, or => Or
}
