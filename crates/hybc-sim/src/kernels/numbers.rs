//! The few numbers that one jump needs: its guard, weights, resets and waits, with the draws in them.
//!
//! A model may have thousands of these, each tiny, so they are interpreted.

use crate::machine::{Inputs, Layout, Slot};
use crate::rewrite::same_instant::{at_jump, is_rounding};
use crate::state::State;
use hybc_ir::{Arguments, Assignment, Binary, Expr, Graph, Law, Model, Node, Objection, Program, Symbol};
use rustc_hash::FxHashMap;
use std::borrow::Cow;

pub struct Numbers {
    /// The flowing variables that they read.
    reads: Vec<usize>,
    draws: Vec<InnerDraw>,
    values: Values,
}

struct InnerDraw {
    slot: Slot,
    law: Law,
    arguments: Program,
}

enum Values {
    Shifts(Vec<Shift>),
    Program(Program),
}

/// A constant, added to a slot if there is one. Counters and flags need no more.
#[derive(Clone, Copy)]
pub struct Shift {
    base: Option<Slot>,
    constant: f64,
}

impl Shift {
    #[inline(always)]
    pub fn at(self, slots: &Inputs) -> f64 {
        match self.base {
            Some(base) => slots.get(base) + self.constant,
            None => self.constant,
        }
    }

    /// Variables and parameters are finite, but what is computed from parameters need not be.
    pub fn stays_finite(self, layout: &Layout) -> bool {
        self.constant.abs() < 1e100 && self.base.is_none_or(|base| base < layout.precomputed(0))
    }

    pub fn reads(self, slot: Slot) -> bool {
        self.base == Some(slot)
    }
}

pub struct NumbersCompiler<'a> {
    pub model: &'a Model,
    /// The model's, or one that extends it. It is copied only if more expressions are needed.
    pub graph: Cow<'a, Graph>,
    pub layout: Layout,
    /// What is read from a slot that stays the same along a trajectory.
    pub constants: &'a FxHashMap<Expr, Slot>,
}

impl NumbersCompiler<'_> {
    pub fn compile(&mut self, roots: &[Expr]) -> Numbers {
        let mut all = self.prepared(roots);
        let values = match all.iter().map(|root| self.as_shift(*root)).collect() {
            Some(shifts) => Values::Shifts(shifts),
            None => Values::Program(self.program(&all)),
        };
        let mut draws = Vec::new();
        for draw in self.model.draws_behind(self.graph.symbols(roots)) {
            let arguments = self.prepared(&self.model.draws[draw].arguments);
            draws.push(InnerDraw {
                slot: self.layout.slot(Symbol::Drawn(draw as u32)),
                law: self.model.draws[draw].law,
                arguments: self.program(&arguments),
            });
            all.extend(arguments);
        }
        Numbers { reads: self.graph.flowing_variables(&all), draws, values }
    }

    /// The arguments that the law of each takes, one after the other.
    pub fn arguments(&mut self, assignments: &[Assignment]) -> Numbers {
        let taken = |own: &Assignment| own.arguments.into_iter().take(own.law.argument_names().len());
        self.compile(&Vec::from_iter(assignments.iter().flat_map(taken)))
    }

    fn prepared(&mut self, roots: &[Expr]) -> Vec<Expr> {
        let mut roots = roots.to_vec();
        if roots.iter().any(|root| self.graph.is_partial(*root)) {
            roots = self.graph.to_mut().checked_values(&roots);
        }
        let graph = &self.graph;
        if graph.walk(&roots, |expr| !graph.flows(expr)).iter().any(|expr| is_rounding(graph.node(*expr))) {
            roots = at_jump(self.graph.to_mut(), self.model, &roots);
        }
        roots
    }

    fn slot(&self, expr: Expr) -> Option<Slot> {
        self.layout.slot_of(self.graph.node(expr)).or_else(|| self.constants.get(&expr).copied())
    }

    fn program(&self, outputs: &[Expr]) -> Program {
        self.graph.program(outputs, |expr, _| self.slot(expr).map(Slot::number))
    }

    fn as_shift(&self, expr: Expr) -> Option<Shift> {
        let shifted = |base, shift, sign: f64| {
            Some(Shift { base: Some(self.slot(base)?), constant: sign * self.graph.as_number(shift)? })
        };
        match self.graph.node(expr) {
            // Adding this zero keeps the sign of another.
            _ if self.slot(expr).is_some() => Some(Shift { base: self.slot(expr), constant: -0.0 }),
            Node::Number(bits) => Some(Shift { base: None, constant: f64::from_bits(bits) }),
            Node::Binary(Binary::Add, a, b) => shifted(a, b, 1.0).or(shifted(b, a, 1.0)),
            Node::Binary(Binary::Subtract, a, b) => shifted(a, b, -1.0),
            _ => None,
        }
    }
}

impl Numbers {
    /// None unless each is a shift of what the slots hold between jumps.
    pub fn as_shifts(&self, layout: &Layout) -> Option<&[Shift]> {
        let Values::Shifts(shifts) = &self.values else { return None };
        let reads_time = shifts.iter().any(|shift| shift.reads(layout.slot(Symbol::Time)));
        (self.reads.is_empty() && !reads_time && !self.has_draws()).then_some(shifts)
    }

    pub fn has_draws(&self) -> bool {
        !self.draws.is_empty()
    }

    /// Replaces `values` with the numbers at `time`. A draw whose arguments make no sense is NaN, which harms
    /// nothing in a branch that is not taken. Gives the objection to the first such draw. `draw` is told each one's position.
    #[inline(always)]
    pub fn evaluate(
        &self,
        state: &mut impl State,
        time: f64,
        draw: impl FnMut(usize, Law, Arguments<f64>) -> Result<f64, Objection>,
        values: &mut Vec<f64>,
    ) -> Option<Objection> {
        let mut point = state.present(&self.reads).at_time(time);
        let objection = if self.has_draws() { self.draw(point.again(), draw) } else { None };
        values.clear();
        match &self.values {
            Values::Shifts(shifts) => {
                for shift in shifts {
                    values.push(shift.at(&point))
                }
            }
            Values::Program(program) => values.extend(point.interpret(program)),
        }
        objection
    }

    fn draw(
        &self,
        mut point: Inputs,
        mut draw: impl FnMut(usize, Law, Arguments<f64>) -> Result<f64, Objection>,
    ) -> Option<Objection> {
        let mut objection = None;
        for (position, InnerDraw { slot, law, arguments }) in self.draws.iter().enumerate() {
            let arguments = take_arguments(*law, &mut point.again().interpret(arguments));
            let drawn = draw(position, *law, arguments);
            objection = objection.or(drawn.err());
            point.set(*slot, drawn.unwrap_or(f64::NAN));
        }
        objection
    }
}

/// For the numbers in which the language allows no draw.
pub fn no_draw(_: usize, _: Law, _: Arguments<f64>) -> Result<f64, Objection> {
    Ok(f64::NAN)
}

/// Takes as many of the `numbers` as the law needs.
pub fn take_arguments(law: Law, numbers: &mut impl Iterator<Item = f64>) -> Arguments<f64> {
    let count = law.argument_names().len();
    std::array::from_fn(|position| if position < count { numbers.next().unwrap_or(f64::NAN) } else { 0.0 })
}
