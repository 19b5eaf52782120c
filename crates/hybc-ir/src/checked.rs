//! Makes non-finite values visible.
//!
//! A comparison with NaN is simply false, which would turn a broken model into a verdict. Here each
//! condition gains a second one that says when it has no meaning, in three-valued logic: `false and ?`
//! is false, and the branch of an `if` that is not taken does not count.
//!
//! The integrator's own error must not make a value undefined. An argument that is outside the domain of a
//! root, a power, `asin` or `acos` by no more than that error counts as on its edge.

use crate::{Binary, Errors, Expr, Graph, Node, Pace, SIMULTANEOUS, Symbol, Unary};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug)]
pub struct Checked {
    /// A number here is NaN if it was chosen by a condition with no meaning.
    pub value: Expr,
    /// For a condition, when it has no meaning.
    pub undefined: Expr,
}

impl Graph {
    pub fn checked(&mut self, roots: &[Expr]) -> Vec<Checked> {
        let mut done: FxHashMap<Expr, Checked> = FxHashMap::default();
        let mut errors = Errors::new(4.0 * f64::EPSILON, |graph: &mut Graph, symbol| match symbol {
            Symbol::Flowing(variable) => graph.symbol(Symbol::Slack(variable)),
            _ => {
                let time = graph.symbol(symbol);
                graph.share_of(4.0 * SIMULTANEOUS, time)
            }
        });
        for expr in self.walk(roots, |expr| !self.is_partial(expr)) {
            let mut checked = Checked { value: expr, undefined: Expr::FALSE };
            if self.is_partial(expr) {
                let node = self.node(expr);
                let lenient = self.within_domain(node.map(|operand| done[&operand].value), &mut errors);
                checked.value = self.insert(lenient);
                match node {
                    Node::Select(condition, ..) => {
                        let nan = self.number(f64::NAN);
                        checked.value = self.select(done[&condition].undefined, nan, checked.value);
                    }
                    Node::Unary(Unary::Not, operand) => checked.undefined = done[&operand].undefined,
                    Node::Binary(operator, a, b) => {
                        checked.undefined = self.undefined(operator, done[&a], done[&b])
                    }
                    _ => {}
                }
            }
            done.insert(expr, checked);
        }
        roots.iter().map(|root| done[root]).collect()
    }

    /// The values alone of [`Graph::checked`].
    pub fn checked_values(&mut self, roots: &[Expr]) -> Vec<Expr> {
        self.checked(roots).into_iter().map(|checked| checked.value).collect()
    }

    fn within_domain(
        &mut self,
        node: Node,
        errors: &mut Errors<impl Fn(&mut Graph, Symbol) -> Expr>,
    ) -> Node {
        let Some(argument) = node.operands().next().filter(|argument| self.pace(*argument) >= Pace::WithTime)
        else {
            return node;
        };
        let is_root = matches!(node, Node::Unary(Unary::Sqrt, _) | Node::Binary(Binary::Power, ..));
        if !(is_root && !self.is_never_negative(argument, 6)
            || matches!(node, Node::Unary(Unary::Asin | Unary::Acos, _)))
        {
            return node;
        }
        let error = errors.of(self, argument);
        let edge = if is_root { Expr::ZERO } else { self.number(-1.0) };
        let (inside, nearer) = (self.max(argument, edge), self.add(argument, error));
        let mut lenient = self.min(inside, nearer);
        if !is_root {
            let (inside, nearer) = (self.min(lenient, Expr::ONE), self.subtract(lenient, error));
            lenient = self.max(inside, nearer);
        }
        // A whole power of a negative number is defined.
        if let Node::Binary(_, _, exponent) = node
            && !self.flows(exponent)
        {
            let whole = self.unary(Unary::Floor, exponent);
            let is_whole = self.equal(whole, exponent);
            lenient = self.select(is_whole, argument, lenient);
        }
        errors.assume(lenient, error);
        match node {
            Node::Binary(operator, _, exponent) => Node::Binary(operator, lenient, exponent),
            _ => node.map(|_| lenient),
        }
    }

    /// By its form, looking `depth` operations deep.
    fn is_never_negative(&self, expr: Expr, depth: u32) -> bool {
        let is = |operand| depth > 0 && self.is_never_negative(operand, depth - 1);
        match self.node(expr) {
            Node::Number(bits) => f64::from_bits(bits) >= 0.0,
            Node::Unary(Unary::Abs | Unary::Exp | Unary::Sqrt | Unary::Cosh, _) => true,
            Node::Binary(Binary::Multiply, a, b) if a == b => true,
            Node::Binary(Binary::Max, a, b) => is(a) || is(b),
            Node::Binary(Binary::Add | Binary::Multiply | Binary::Divide | Binary::Min, a, b) => {
                is(a) && is(b)
            }
            _ => false,
        }
    }

    fn undefined(&mut self, operator: Binary, a: Checked, b: Checked) -> Expr {
        let sides = [(a, b), (b, a)].map(|(one, other)| match operator {
            Binary::And | Binary::Or => {
                let leaves_open = if operator == Binary::And { other.value } else { self.not(other.value) };
                let leaves_open = self.or(leaves_open, other.undefined);
                self.and(one.undefined, leaves_open)
            }
            _ if operator.is_comparison() && self.is_partial(one.value) => {
                let finite = self.unary(Unary::IsFinite, one.value);
                self.not(finite)
            }
            _ => Expr::FALSE,
        });
        self.any(sides)
    }
}
