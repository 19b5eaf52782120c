//! What the sampler asks of a back end, and the plain interpreter that is one.

use crate::wide::Wide;
use hybc_ir::Program;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// Runs at least the first `lanes` lanes.
    Block,
    /// Runs only the lane numbered `lanes`.
    Lane,
}

/// A runnable [`Program`]. A lane's outputs depend on that lane's inputs alone, whatever the shape.
pub trait Kernel: Send + Sync {
    fn run(&self, lanes: usize, inputs: &[Wide], outputs: &mut [Wide], scratch: &mut Vec<f64>);
}

pub trait Backend: Send + Sync {
    fn compile(&self, name: &str, program: Program, shape: Shape) -> Box<dyn Kernel>;
}

pub struct Interpreter;

impl Backend for Interpreter {
    fn compile(&self, _: &str, program: Program, shape: Shape) -> Box<dyn Kernel> {
        Box::new(Interpreted { program, shape })
    }
}

struct Interpreted {
    program: Program,
    shape: Shape,
}

impl Kernel for Interpreted {
    fn run(&self, lanes: usize, inputs: &[Wide], outputs: &mut [Wide], scratch: &mut Vec<f64>) {
        for lane in if self.shape == Shape::Block { 0..lanes } else { lanes..lanes + 1 } {
            for (output, value) in
                outputs.iter_mut().zip(self.program.run(|slot| inputs[slot][lane], scratch))
            {
                output[lane] = value;
            }
        }
    }
}
