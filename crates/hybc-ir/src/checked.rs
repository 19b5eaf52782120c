//! Makes non-finite values visible.
//!
//! A comparison with NaN is simply false, which would turn a broken model into a verdict. Here each
//! condition gains a second one that says when it has no meaning, in three-valued logic: `false and ?`
//! is false, and the branch of an `if` that is not taken does not count.

use crate::{Binary, Expr, Graph, Node, Unary};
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
        for expr in self.walk(roots, |expr| !self.is_partial(expr)) {
            let mut checked = Checked { value: expr, undefined: Expr::FALSE };
            if self.is_partial(expr) {
                let node = self.node(expr);
                checked.value = self.insert(node.map(|operand| done[&operand].value));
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
