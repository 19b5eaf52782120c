//! The arguments of draws and resets.

use crate::machine::{Inputs, Layout};
use crate::rewrite::same_instant::{at_jump, is_rounding};
use hybc_ir::{Assignment, Graph, Model, Program};
use std::borrow::Cow;

pub struct Arguments(Program);

impl Arguments {
    /// `graph` is the model's, and is copied only if the arguments need more expressions.
    pub fn compile(
        graph: &mut Cow<Graph>,
        model: &Model,
        layout: &Layout,
        assignments: &[Assignment],
    ) -> Self {
        let mut arguments: Vec<_> = assignments.iter().flat_map(|assignment| assignment.arguments).collect();
        if arguments.iter().any(|argument| graph.is_partial(*argument)) {
            arguments = graph.to_mut().checked_values(&arguments);
        }
        if graph.walk(&arguments, |expr| !graph.flows(expr)).iter().any(|expr| is_rounding(graph.node(*expr)))
        {
            arguments = at_jump(graph.to_mut(), model, &arguments);
        }
        Self(layout.program(graph, &arguments))
    }

    /// The two arguments of each assignment.
    pub fn at<'a>(&'a self, point: Inputs<'a>) -> impl Iterator<Item = [f64; 2]> + 'a {
        let mut numbers = point.interpret(&self.0);
        std::iter::from_fn(move || Some([numbers.next()?, numbers.next()?]))
    }
}
