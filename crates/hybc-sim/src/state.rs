//! The present state of one trajectory, as a jump reads and changes it.

use crate::machine::{Block, Inputs, Machine, Slot};

/// Modes and held variables are always in the machine. Where the flowing ones are depends on what moves them.
pub trait State {
    /// The machine's slots, with the present values of these flowing variables.
    fn present(&mut self, variables: &[usize]) -> Inputs<'_>;
    fn set_flowing(&mut self, variable: usize, value: f64);
    /// A mode or a held variable has been given a value.
    fn written(&mut self, _slot: Slot) {}
    fn before_resets(&mut self) {}
    fn after_resets(&mut self) {}

    #[inline(always)]
    fn slots(&mut self) -> Inputs<'_> {
        self.present(&[])
    }
}

/// A state that nothing moves yet. It is all in the machine's point.
pub struct AtStart<'a> {
    pub machine: &'a mut Machine,
    pub lane: usize,
}

impl State for AtStart<'_> {
    fn present(&mut self, _: &[usize]) -> Inputs<'_> {
        Inputs::filled(self.machine, self.lane)
    }

    fn set_flowing(&mut self, variable: usize, value: f64) {
        self.machine.block(Block::Point).state[variable][self.lane] = value;
    }
}
