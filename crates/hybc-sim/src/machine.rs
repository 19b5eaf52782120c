//! The memory that kernels read, and where each symbol lives in it.

use crate::{Kernel, Wide};
use hybc_ir::{Bounds, Expr, Graph, Model, Node, Program, Symbol};

/// Slots, in order: the flowing variables and the time; their lower bounds; their upper bounds;
/// parameters; modes; held variables; the offsets of gaps; signals; and values that are computed ahead.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    pub flowing: usize,
    pub parameters: usize,
    pub modes: usize,
    pub held: usize,
    pub offsets: usize,
    pub signals: usize,
    pub hoisted: usize,
}

impl Layout {
    pub fn new(model: &Model, gaps: usize) -> Self {
        let flowing = model.equations.len();
        let parameters = 3 * (flowing + 1);
        let modes = parameters + model.parameters.len();
        let held = modes + model.automata.len();
        let offsets = held + model.variables.len() - flowing;
        let signals = offsets + gaps;
        Self {
            flowing,
            parameters,
            modes,
            held,
            offsets,
            signals,
            hoisted: signals + 5 * model.signals.len(),
        }
    }

    #[inline(always)]
    pub fn time(&self) -> usize {
        self.flowing
    }

    /// The slots that bound a flowing variable or the time.
    #[inline(always)]
    pub fn bounds(&self, slot: usize) -> [usize; 2] {
        [slot + self.flowing + 1, slot + 2 * (self.flowing + 1)]
    }

    /// The slots of a signal's present piece: its start, end, level, slope and number.
    pub fn piece(&self, signal: usize) -> [usize; 5] {
        [0, 1, 2, 3, 4].map(|part| self.signals + 5 * signal + part)
    }

    pub fn slot(&self, symbol: Symbol) -> usize {
        match symbol {
            Symbol::Flowing(index) | Symbol::Input(index) => index as usize,
            Symbol::Time => self.time(),
            Symbol::Parameter(index) => self.parameters + index as usize,
            Symbol::Mode(index) => self.modes + index as usize,
            Symbol::Held(index) => self.held + index as usize,
            Symbol::SignalKnot(index) => self.piece(index as usize)[0],
            Symbol::SignalLevel(index) => self.piece(index as usize)[2],
            Symbol::SignalSlope(index) => self.piece(index as usize)[3],
        }
    }

    pub fn slot_of(&self, node: Node) -> Option<usize> {
        if let Node::Symbol(symbol) = node { Some(self.slot(symbol)) } else { None }
    }

    /// A program that computes everything from the symbols.
    pub fn program(&self, graph: &Graph, outputs: &[Expr]) -> Program {
        graph.program(outputs, |_, node| self.slot_of(node))
    }

    /// Bounds on `roots` over the stretch of trajectory that the bounding slots describe.
    pub fn bound(&self, graph: &mut Graph, roots: &[Expr]) -> Vec<Bounds> {
        graph.bounds(roots, |symbol| match symbol {
            Symbol::Input(_) => [symbol; 2],
            _ => self.bounds(self.slot(symbol)).map(|slot| Symbol::Input(slot as u32)),
        })
    }
}

/// The flowing variables that `roots` read between restarts.
pub fn flowing_in(graph: &Graph, roots: &[Expr]) -> Vec<usize> {
    let variable = |expr| {
        if let Node::Symbol(Symbol::Flowing(index)) = graph.node(expr) { Some(index as usize) } else { None }
    };
    graph.walk(roots, |expr| !graph.flows(expr)).into_iter().filter_map(variable).collect()
}

pub struct Machine {
    pub layout: Layout,
    pub slots: Vec<Wide>,
    /// The lanes from here on are idle.
    pub width: usize,
    pub scratch: Vec<f64>,
}

impl Machine {
    /// Runs a kernel of the block shape.
    #[inline(always)]
    pub fn run(&mut self, kernel: &dyn Kernel, outputs: &mut [Wide]) {
        kernel.run(self.width, &self.slots, outputs, &mut self.scratch);
    }

    #[inline(always)]
    pub fn run_lane(&mut self, kernel: &dyn Kernel, lane: usize, outputs: &mut [Wide]) {
        kernel.run(lane, &self.slots, outputs, &mut self.scratch);
    }

    /// Runs a kernel of the lane shape whose outputs are the slots from `first` on.
    pub fn update(&mut self, kernel: &dyn Kernel, lane: usize, first: usize) {
        let (inputs, outputs) = self.slots.split_at_mut(first);
        kernel.run(lane, inputs, outputs, &mut self.scratch);
    }

    /// Interprets a program that runs too rarely to be worth compiling.
    pub fn interpret<'m>(&'m mut self, program: &'m Program, lane: usize) -> impl Iterator<Item = f64> + 'm {
        let slots = &self.slots;
        program.run(move |slot| slots[slot][lane], &mut self.scratch)
    }

    pub fn modes(&self, lane: usize) -> Vec<usize> {
        self.slots[self.layout.modes..self.layout.held].iter().map(|mode| mode[lane] as usize).collect()
    }
}
