//! The memory that kernels read, and where each symbol lives in it.

use crate::backend::Kernel;
use crate::failure::{Failure, Problem};
use crate::set::Set;
use crate::wide::{Flags, LANES, Wide, load_lane, save_lane};
use hybc_ir::{Expr, Graph, Model, Node, Origin, Program, Symbol, is_true};

/// The place of one value, in all lanes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Slot(usize);

impl Slot {
    /// For building a [`Program`], whose inputs are numbered slots.
    pub fn number(self) -> usize {
        self.0
    }
}

/// The flowing variables and the time have one slot each for each of these purposes.
#[derive(Clone, Copy)]
pub enum Block {
    /// The point at which a kernel is evaluated.
    Point,
    /// Bounds over a stretch of trajectory.
    Low,
    High,
    /// The Bernstein coefficients of a whole arc. The first and the last are its two ends.
    Start,
    FirstQuarter,
    Middle,
    LastQuarter,
    End,
}

impl Block {
    pub const CONTROL_POINTS: [Self; 5] =
        [Self::Start, Self::FirstQuarter, Self::Middle, Self::LastQuarter, Self::End];
}

const BLOCKS: usize = Block::End as usize + 1;

/// The slots of the piece of a signal that is in force.
#[derive(Clone, Copy)]
pub struct PieceSlots {
    pub start: Slot,
    pub end: Slot,
    pub level: Slot,
    pub slope: Slot,
    pub number: Slot,
}

const SLOTS_PER_SIGNAL: usize = 5;

/// Hands out the symbols of the values that the simulator keeps for itself. All start at 0.
#[derive(Clone, Copy, Default)]
pub struct Hidden(u32);

impl Hidden {
    pub fn add(&mut self) -> Symbol {
        self.0 += 1;
        Symbol::Hidden(self.0 - 1)
    }
}

/// Where each kind of slot starts. The blocks come first, and are scratch space. The rest belongs to the
/// trajectory in each lane.
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    flowing: usize,
    slack: usize,
    parameters: usize,
    modes: usize,
    held: usize,
    emitted: usize,
    drawn: usize,
    hidden: usize,
    signals: usize,
    precomputed: usize,
}

impl Layout {
    /// There may be more `flowing` variables than the model has.
    pub fn new(model: &Model, flowing: usize, Hidden(hidden_count): Hidden) -> Self {
        let slack = BLOCKS * (flowing + 1);
        let parameters = slack + flowing;
        let modes = parameters + model.parameters.len();
        let held = modes + model.automata.len();
        let emitted = held + model.variables.len() - model.equations.len();
        let drawn = emitted + model.events.len();
        let hidden = drawn + model.draws.len();
        let signals = hidden + hidden_count as usize;
        let precomputed = signals + SLOTS_PER_SIGNAL * model.signals.len();
        Self { flowing, slack, parameters, modes, held, emitted, drawn, hidden, signals, precomputed }
    }

    pub fn flowing(&self) -> usize {
        self.flowing
    }

    #[inline(always)]
    pub fn piece(&self, signal: usize) -> PieceSlots {
        let [start, end, level, slope, number]: [Slot; SLOTS_PER_SIGNAL] =
            std::array::from_fn(|part| Slot(self.signals + SLOTS_PER_SIGNAL * signal + part));
        PieceSlots { start, end, level, slope, number }
    }

    /// The slot of the precomputed value with this number.
    pub fn precomputed(&self, number: usize) -> Slot {
        Slot(self.precomputed + number)
    }

    #[inline(always)]
    pub fn slot(&self, symbol: Symbol) -> Slot {
        match symbol {
            Symbol::Flowing(index) | Symbol::Input(index) => Slot(index as usize),
            Symbol::Measured(_) => unreachable!("no kernel reads a measure"),
            Symbol::Time => Slot(self.flowing),
            Symbol::Slack(index) => Slot(self.slack + index as usize),
            Symbol::Parameter(index) => Slot(self.parameters + index as usize),
            Symbol::Mode(index) => Slot(self.modes + index as usize),
            Symbol::Held(index) => Slot(self.held + index as usize),
            Symbol::Emitted(index) => Slot(self.emitted + index as usize),
            Symbol::Drawn(index) => Slot(self.drawn + index as usize),
            Symbol::Hidden(index) => Slot(self.hidden + index as usize),
            Symbol::SignalKnot(index) => self.piece(index as usize).start,
            Symbol::SignalLevel(index) => self.piece(index as usize).level,
            Symbol::SignalSlope(index) => self.piece(index as usize).slope,
        }
    }

    pub fn slot_of(&self, node: Node) -> Option<Slot> {
        if let Node::Symbol(symbol) = node { Some(self.slot(symbol)) } else { None }
    }

    /// The symbol that reads a flowing variable, or the time, from a block.
    pub fn in_block(&self, block: Block, symbol: Symbol) -> Symbol {
        Symbol::Input((block as usize * (self.flowing + 1) + self.slot(symbol).0) as u32)
    }

    /// A program that computes everything from the symbols.
    pub fn program(&self, graph: &Graph, outputs: &[Expr]) -> Program {
        graph.program(outputs, |_, node| self.slot_of(node).map(Slot::number))
    }
}

/// One block's slots.
pub struct BlockSlots<'a> {
    pub state: &'a mut [Wide],
    pub time: &'a mut Wide,
}

pub struct Machine {
    layout: Layout,
    slots: Vec<Wide>,
    /// The lanes from here on are idle.
    width: usize,
    scratch: Vec<f64>,
    outputs: Vec<Wide>,
    /// The groups of precomputed values that the jumps of the present instant have touched.
    pub stale: Set,
}

impl Machine {
    /// With room for so many `precomputed` values.
    pub fn new(layout: Layout, precomputed: usize) -> Self {
        let slots = vec![Wide::ZERO; layout.precomputed + precomputed];
        Self { layout, slots, width: LANES, scratch: Vec::new(), outputs: Vec::new(), stale: Set::default() }
    }

    #[inline(always)]
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Lets kernels skip the lanes above the highest of these.
    pub fn set_active(&mut self, lanes: u64) {
        self.width = lanes.ilog2() as usize + 1;
    }

    #[inline(always)]
    pub fn get(&self, slot: Slot, lane: usize) -> f64 {
        self.slots[slot.0][lane]
    }

    #[inline(always)]
    pub fn set(&mut self, slot: Slot, lane: usize, value: f64) {
        self.slots[slot.0][lane] = value;
    }

    #[inline(always)]
    pub fn block(&mut self, block: Block) -> BlockSlots<'_> {
        let count = self.layout.flowing;
        let (state, rest) = self.slots[block as usize * (count + 1)..].split_at_mut(count);
        BlockSlots { state, time: &mut rest[0] }
    }

    /// The low block and the high one.
    #[inline(always)]
    pub fn bounds(&mut self) -> [BlockSlots<'_>; 2] {
        let count = self.layout.flowing;
        let blocks = self.slots[Block::Low as usize * (count + 1)..].split_at_mut(count + 1);
        <[_; 2]>::from(blocks).map(|block| {
            let (state, rest) = block.split_at_mut(count);
            BlockSlots { state, time: &mut rest[0] }
        })
    }

    /// By flowing variable.
    #[inline(always)]
    pub fn slack(&mut self) -> &mut [Wide] {
        &mut self.slots[self.layout.slack..self.layout.parameters]
    }

    pub fn modes(&self, lane: usize) -> Vec<usize> {
        self.slots[self.layout.modes..self.layout.held].iter().map(|mode| mode[lane] as usize).collect()
    }

    /// Forgets what the lane's last trajectory has left behind, beside its variables and modes.
    pub fn begin(&mut self, lane: usize) {
        let Layout { slack, parameters, emitted, drawn, signals, .. } = self.layout;
        for (slots, value) in [(slack..parameters, 0.0), (emitted..drawn, -1.0), (drawn..signals, 0.0)] {
            self.slots[slots].iter_mut().for_each(|slot| slot[lane] = value);
        }
        self.block(Block::Point).time[lane] = 0.0;
    }

    /// Saves all that belongs to the trajectory in a lane.
    pub fn save(&self, lane: usize, saved: &mut Vec<f64>) {
        save_lane(&self.slots[self.layout.slack..], lane, saved);
    }

    pub fn load(&mut self, lane: usize, saved: &[f64]) {
        load_lane(&mut self.slots[self.layout.slack..], lane, saved);
    }
}

/// A kernel that runs in all active lanes at once.
pub struct BlockKernel(pub Box<dyn Kernel>);

impl BlockKernel {
    #[inline(always)]
    pub fn run(&self, machine: &mut Machine, outputs: &mut [Wide]) {
        self.0.run(machine.width, &machine.slots, outputs, &mut machine.scratch);
    }

    /// The same, into the machine's own space for so many outputs.
    #[inline(always)]
    pub fn run_in_place<'m>(&self, machine: &'m mut Machine, outputs: usize) -> &'m [Wide] {
        if machine.outputs.len() < outputs {
            machine.outputs.resize(outputs, Wide::ZERO);
        }
        self.0.run(machine.width, &machine.slots, &mut machine.outputs, &mut machine.scratch);
        &machine.outputs[..outputs]
    }
}

/// A kernel that runs in one lane.
pub struct LaneKernel {
    pub kernel: Box<dyn Kernel>,
    pub outputs: usize,
}

/// A lane whose slots have just been given a point, or bounds over a stretch. Kernels of one lane run
/// only on this, so none can read what an earlier caller left behind.
pub struct Inputs<'a> {
    machine: &'a mut Machine,
    lane: usize,
}

impl<'a> Inputs<'a> {
    /// For whoever has filled the slots.
    #[inline(always)]
    pub fn filled(machine: &'a mut Machine, lane: usize) -> Self {
        Self { machine, lane }
    }

    /// For running one more kernel on the same inputs.
    #[inline(always)]
    pub fn again(&mut self) -> Inputs<'_> {
        Inputs { machine: self.machine, lane: self.lane }
    }

    #[inline(always)]
    pub fn get(&self, slot: Slot) -> f64 {
        self.machine.get(slot, self.lane)
    }

    #[inline(always)]
    pub fn set(&mut self, slot: Slot, value: f64) {
        self.machine.set(slot, self.lane, value);
    }

    /// These must be the inputs at which the problem showed.
    #[cold]
    pub fn failure(&self, model: &Model, time: f64, problem: Problem) -> Box<Failure> {
        Failure { time, modes: self.machine.modes(self.lane), origin: self.origin(model, &problem), problem }
            .into()
    }

    #[cold]
    pub fn origin(&self, model: &Model, problem: &Problem) -> Option<Origin> {
        let roots = problem.suspects(model, &self.machine.modes(self.lane));
        let value = |symbol| self.get(self.machine.layout.slot(symbol));
        roots.into_iter().find_map(|root| model.origin_of_non_finite(root, value))
    }

    /// The same state, at another time.
    #[inline(always)]
    pub fn at_time(self, time: f64) -> Self {
        self.machine.set(self.machine.layout.slot(Symbol::Time), self.lane, time);
        self
    }

    #[inline(always)]
    pub fn run(self, LaneKernel { kernel, outputs }: &LaneKernel) -> Outputs<'a> {
        let machine = self.machine;
        if machine.outputs.len() < *outputs {
            machine.outputs.resize(*outputs, Wide::ZERO);
        }
        kernel.run(self.lane, &machine.slots, &mut machine.outputs, &mut machine.scratch);
        Outputs::new(&machine.outputs[..*outputs], self.lane)
    }

    /// Runs a kernel whose outputs are the slots from `first` on.
    #[inline(always)]
    pub fn fill(self, kernel: &LaneKernel, first: Slot) {
        let (inputs, outputs) = self.machine.slots.split_at_mut(first.0);
        kernel.kernel.run(self.lane, inputs, outputs, &mut self.machine.scratch);
    }

    /// Interprets a program that runs too rarely to be worth compiling.
    pub fn interpret(self, program: &'a Program) -> impl Iterator<Item = f64> + 'a {
        let Machine { slots, scratch, .. } = self.machine;
        program.run(move |slot| slots[slot][self.lane], scratch)
    }
}

/// One lane of a kernel's outputs. The type that built the kernel takes them off, in the order that it
/// listed them.
pub struct Outputs<'a> {
    rest: &'a [Wide],
    lane: usize,
}

impl<'a> Outputs<'a> {
    #[inline(always)]
    pub fn new(outputs: &'a [Wide], lane: usize) -> Self {
        Self { rest: outputs, lane }
    }

    #[inline(always)]
    pub fn number(&mut self) -> f64 {
        let value = self.rest[0][self.lane];
        self.rest = &self.rest[1..];
        value
    }

    #[inline(always)]
    pub fn condition(&mut self) -> bool {
        is_true(self.number())
    }

    /// So many conditions, which were packed into words.
    #[inline(always)]
    pub fn flags(&mut self, count: usize) -> Flags<'a> {
        let (words, rest) = self.rest.split_at(count.div_ceil(64));
        self.rest = rest;
        Flags::new(words, self.lane)
    }

    /// All the numbers that are left.
    pub fn numbers(self) -> impl Iterator<Item = f64> + 'a {
        self.rest.iter().map(move |value| value[self.lane])
    }
}
