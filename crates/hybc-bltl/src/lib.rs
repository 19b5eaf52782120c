//! Bounded LTL over a sequence of observations, decided on the fly. Knows nothing of ODEs.
//!
//! Internal to hybc: no stable interface.

mod blame;
mod margin;
mod monitor;
mod runs;

pub use blame::{Reason, Trace};
pub use margin::MarginMonitor;
pub use monitor::Monitor;

/// Offsets from the present observation, both included. Empty if `from > to`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    pub from: u64,
    pub to: u64,
}

/// One operator. Operands are indices of earlier parts of the same formula.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part<W = Window> {
    Atom(usize),
    Not(usize),
    And(usize, usize),
    Or(usize, usize),
    Eventually(W, usize),
    Always(W, usize),
    Until(W, usize, usize),
}

impl<W> Part<W> {
    pub fn map_window<V>(&self, convert: impl FnOnce(&W) -> V) -> Part<V> {
        match *self {
            Self::Atom(atom) => Part::Atom(atom),
            Self::Not(operand) => Part::Not(operand),
            Self::And(left, right) => Part::And(left, right),
            Self::Or(left, right) => Part::Or(left, right),
            Self::Eventually(ref window, operand) => Part::Eventually(convert(window), operand),
            Self::Always(ref window, operand) => Part::Always(convert(window), operand),
            Self::Until(ref window, left, right) => Part::Until(convert(window), left, right),
        }
    }
}

impl<W: Copy> Part<W> {
    pub fn map_operands(self, mut convert: impl FnMut(usize) -> usize) -> Self {
        match self {
            Self::Atom(_) => self,
            Self::Not(operand) => Self::Not(convert(operand)),
            Self::And(left, right) => Self::And(convert(left), convert(right)),
            Self::Or(left, right) => Self::Or(convert(left), convert(right)),
            Self::Eventually(window, operand) => Self::Eventually(window, convert(operand)),
            Self::Always(window, operand) => Self::Always(window, convert(operand)),
            Self::Until(window, left, right) => Self::Until(window, convert(left), convert(right)),
        }
    }
}

/// The last observation that the formula, whose root is its last part, can depend on.
pub fn horizon(formula: &[Part]) -> u64 {
    let mut reach: Vec<u64> = Vec::with_capacity(formula.len());
    for part in formula {
        reach.push(match *part {
            Part::Atom(_) => 0,
            Part::Not(operand) => reach[operand],
            Part::And(left, right) | Part::Or(left, right) => reach[left].max(reach[right]),
            Part::Eventually(window, operand) | Part::Always(window, operand) => {
                window.to.saturating_add(reach[operand])
            }
            Part::Until(window, left, right) => {
                window.to.saturating_add(reach[left].saturating_sub(1).max(reach[right]))
            }
        });
    }
    reach.last().copied().unwrap_or(0)
}
