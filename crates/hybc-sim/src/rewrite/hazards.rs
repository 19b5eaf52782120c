//! The places in a field where something can hide between the stages of a step.
//!
//! Error control sees only the stages. A pulse, a barrier or a pole that falls between them always comes from
//! a nonlinear operation whose argument moves far within the step, so those arguments are what is watched.

use super::needs::needs;
use super::zeros::{Zero, all_zeros, as_multiple, known_zeros};
use hybc_ir::{Binary, Expr, Graph, Node, Pace, Unary};
use std::collections::BTreeMap;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shape {
    /// The field is infinite where the argument is zero.
    Pole,
    /// It turns sharply where the argument comes close to zero, as a root does.
    Cusp,
    /// A root or a logarithm of the time, or of a clock. Error control misjudges a step that ends at its zero.
    Tip,
    /// It has a corner where the argument is zero.
    Kink,
    Exponential,
    /// Such as tanh.
    Sigmoid,
    /// A sigmoid that levels off slowly.
    Arctangent,
    Wave,
    /// This high a power, which makes a narrow pulse of any peak of its base.
    HighPower(Expr),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Hazard {
    pub shape: Shape,
    /// The argument is this less `centre`, counted in `unit`s. Those two are slow, and so cost nothing.
    pub core: Expr,
    pub centre: Expr,
    pub unit: Expr,
}

/// Each hazard of `rates`, with the slow condition under which it is one.
pub fn hazards(graph: &mut Graph, rates: &[Expr]) -> Vec<(Hazard, Expr)> {
    let is_nonlinear = |graph: &Graph, expr| {
        graph.flows(expr)
            && match graph.node(expr) {
                Node::Unary(operator, _) => operator != Unary::Negate,
                Node::Binary(Binary::Divide, _, divisor) => graph.flows(divisor),
                Node::Binary(operator, ..) => matches!(operator, Binary::Power | Binary::Min | Binary::Max),
                _ => false,
            }
    };
    let mut all = BTreeMap::new();
    for (expr, need) in needs(graph, rates, Pace::WithTime, is_nonlinear) {
        let mut finder = Finder { graph, rates, found: Vec::new() };
        finder.operation(expr);
        for (hazard, only_if) in finder.found {
            let here = graph.and(need, only_if);
            let condition = all.entry(hazard).or_insert(Expr::FALSE);
            *condition = graph.or(*condition, here);
        }
    }
    all.into_iter().filter(|(_, condition)| *condition != Expr::FALSE).collect()
}

struct Finder<'a> {
    graph: &'a mut Graph,
    rates: &'a [Expr],
    found: Vec<(Hazard, Expr)>,
}

impl Finder<'_> {
    fn add(&mut self, shape: Shape, argument: Expr, only_if: Expr) {
        let (Zero { core, root }, slope) = as_multiple(self.graph, argument);
        let unit = self.graph.divide(Expr::ONE, slope);
        let unit = self.graph.unary(Unary::Abs, unit);
        self.found.push((Hazard { shape, core, centre: root, unit }, only_if));
    }

    fn at_zero(&mut self, shape: Shape, Zero { core, root }: Zero, only_if: Expr) {
        self.found.push((Hazard { shape, core, centre: root, unit: Expr::ONE }, only_if));
    }

    fn at_zeros(&mut self, shape: Shape, expr: Expr, only_if: Expr) {
        all_zeros(self.graph, expr).into_iter().for_each(|zero| self.at_zero(shape, zero, only_if));
    }

    fn operation(&mut self, expr: Expr) {
        use {Binary::*, Unary::*};
        let always = Expr::TRUE;
        match self.graph.node(expr) {
            Node::Unary(Exp | Expm1 | Sinh | Cosh, a) => self.add(Shape::Exponential, a, always),
            Node::Unary(Tanh | Erf, a) => self.add(Shape::Sigmoid, a, always),
            Node::Unary(Atan, a) => self.add(Shape::Arctangent, a, always),
            Node::Unary(Sin | Cos, a) => self.add(Shape::Wave, a, always),
            Node::Unary(Tan, a) => {
                let cosine = self.graph.unary(Cos, a);
                self.add(Shape::Wave, a, always);
                self.add(Shape::Pole, cosine, always);
            }
            Node::Unary(Ln | Log2 | Log10, a) => self.logarithm(a),
            Node::Unary(Log1p, a) => {
                let sum = self.graph.add(Expr::ONE, a);
                self.logarithm(sum);
            }
            Node::Unary(Tgamma, a) => {
                let (sine, logarithm) = (self.zero_at_gamma_poles(a), self.graph.unary(Lgamma, a));
                self.add(Shape::Pole, sine, always);
                self.add(Shape::Exponential, logarithm, always);
            }
            Node::Unary(Lgamma, a) => {
                let sine = self.zero_at_gamma_poles(a);
                self.logarithm(sine);
            }
            Node::Unary(Sqrt, a) => self.root(a, always),
            Node::Unary(Abs, a) => self.add(Shape::Kink, a, always),
            Node::Binary(Min | Max, a, b) => {
                let difference = self.graph.subtract(a, b);
                self.add(Shape::Kink, difference, always);
            }
            Node::Binary(Divide, numerator, divisor) => self.quotient(numerator, divisor),
            Node::Binary(Power, base, exponent) if self.graph.flows(exponent) => {
                let logarithm = self.graph.unary(Ln, base);
                let argument = self.graph.multiply(exponent, logarithm);
                self.add(Shape::Exponential, argument, always);
            }
            Node::Binary(Power, base, exponent) => {
                let high = self.graph.number(LOWEST_HIGH_POWER);
                let is_high = self.graph.less(high, exponent);
                let is_negative = self.graph.less(exponent, Expr::ZERO);
                let is_root = self.graph.less(exponent, Expr::ONE);
                self.add(Shape::HighPower(exponent), base, is_high);
                self.at_zeros(Shape::Pole, base, is_negative);
                self.root(base, is_root);
            }
            _ => {}
        }
    }

    fn logarithm(&mut self, argument: Expr) {
        self.at_zeros(Shape::Pole, argument, Expr::TRUE);
        self.tips(argument, Expr::TRUE);
    }

    /// sin(π min(x, ½)), which changes sign at 0, −1, −2, … and nowhere else.
    fn zero_at_gamma_poles(&mut self, x: Expr) -> Expr {
        let [half, pi] = [0.5, std::f64::consts::PI].map(|number| self.graph.number(number));
        let capped = self.graph.min(x, half);
        let angle = self.graph.multiply(pi, capped);
        self.graph.unary(Unary::Sin, angle)
    }

    /// A plain variable that touches zero under a root has nothing beyond it to hide.
    fn root(&mut self, base: Expr, only_if: Expr) {
        self.tips(base, only_if);
        for zero in all_zeros(self.graph, base) {
            if !self.graph.node(zero.core).is_leaf() || zero.root != Expr::ZERO {
                self.at_zero(Shape::Cusp, zero, only_if);
            }
        }
    }

    /// Other variables may come to rest at zero, and would then keep the steps short for ever.
    fn tips(&mut self, argument: Expr, only_if: Expr) {
        let is_clock = |variable: &usize| !self.graph.flows(self.rates[*variable]);
        if self.graph.flowing_variables(&[argument]).iter().all(is_clock) {
            self.at_zeros(Shape::Tip, argument, only_if);
        }
    }

    /// A zero that the numerator shares, to rounding, is no pole.
    fn quotient(&mut self, numerator: Expr, divisor: Expr) {
        let mut cancelling = known_zeros(self.graph, numerator);
        for zero in all_zeros(self.graph, divisor) {
            let mut is_pole = Expr::TRUE;
            let same_core = |other: &Zero| other.core == zero.core;
            let partner =
                cancelling.iter().position(|other| *other == zero).or(cancelling.iter().position(same_core));
            if let Some(other) = partner.map(|position| cancelling.swap_remove(position)) {
                let distance = self.graph.subtract(zero.root, other.root);
                let distance = self.graph.unary(Unary::Abs, distance);
                let rounding = self.graph.share_of(8.0 * f64::EPSILON, other.root);
                let is_shared = self.graph.less_equal(distance, rounding);
                is_pole = self.graph.not(is_shared);
            }
            self.at_zero(Shape::Pole, zero, is_pole);
        }
    }
}

/// Up to this power, the peaks of a wave stay wide enough for the stages to see.
const LOWEST_HIGH_POWER: f64 = 8.0;
