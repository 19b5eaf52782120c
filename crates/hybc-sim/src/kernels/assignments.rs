//! The arguments of draws and resets.

use crate::machine::{Inputs, Layout};
use hybc_ir::{Assignment, Graph, Program};
use std::borrow::Cow;

pub struct Arguments(Program);

impl Arguments {
    /// `graph` is copied only if an argument can be undefined, which takes more expressions to detect.
    pub fn compile(graph: &mut Cow<Graph>, layout: &Layout, assignments: &[Assignment]) -> Self {
        let mut arguments: Vec<_> = assignments.iter().flat_map(|assignment| assignment.arguments).collect();
        if arguments.iter().any(|argument| graph.is_partial(*argument)) {
            arguments = graph.to_mut().checked_values(&arguments);
        }
        Self(layout.program(graph, &arguments))
    }

    /// The two arguments of each assignment.
    pub fn at<'a>(&'a self, point: Inputs<'a>) -> impl Iterator<Item = [f64; 2]> + 'a {
        let mut numbers = point.interpret(&self.0);
        std::iter::from_fn(move || Some([numbers.next()?, numbers.next()?]))
    }
}
