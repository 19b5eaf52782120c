//! Translates a program to Cranelift functions. A long one is cut into chunks, which pass values
//! through scratch slots, so that compile time stays linear. A chunk may start with calls, which are made before its code.

use crate::Unavailable;
use crate::arithmetic::Arithmetic;
use crate::calls::{self, Call};
use crate::math::Functions;
use crate::schedule::{INTERLEAVE_UP_TO, Schedule, exponential, size};
use crate::vector::{Constants, Emitter, Features, MAX_VECTORS, Memory, Operand, Pair};
use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::{Function, InstBuilder};
use cranelift_codegen::isa::TargetFrontendConfig;
use cranelift_frontend::FunctionBuilderContext;
use hybc_ir::{Binary, Expr, Node, Program, Symbol, Unary, truth};
use hybc_sim::{LANES, Shape, Wide};
use std::ops::Range;

/// In instructions, roughly.
const CHUNK_SIZE: usize = 1000;

pub struct Translation<'p> {
    program: &'p Program,
    schedule: &'p Schedule,
    /// For the body of a loop, by input: whether it is a constant.
    pub columns: Option<&'p [bool]>,
    shape: Shape,
    features: Features,
    target: TargetFrontendConfig,
    vectors: usize,
    chunks: Vec<Range<usize>>,
    /// For each node that a later chunk uses.
    scratch: Vec<Option<usize>>,
    /// For a node whose only use is as the last operand of a choice: that choice's condition.
    unless: Vec<Option<Expr>>,
    /// Pairs of a node and the output that it is, in the order of the nodes.
    stores: Vec<(usize, usize)>,
    constants: Constants,
    context: FunctionBuilderContext,
}

impl<'p> Translation<'p> {
    pub fn new(
        schedule @ Schedule { program, .. }: &'p Schedule,
        shape: Shape,
        features: Features,
        target: TargetFrontendConfig,
    ) -> Result<Self, Unavailable> {
        let nodes = program.nodes();
        if program.inputs().max(program.outputs().len()).max(nodes.len())
            > i32::MAX as usize / size_of::<Wide>()
        {
            return Err(Unavailable::because("the program is too large to address"));
        }
        let (mut chunks, mut start, mut filled) = (Vec::new(), 0, 0);
        let (mut scratch, mut scratch_slots) = (vec![None; nodes.len()], 0..);
        let (mut unless, mut used) = (vec![None; nodes.len()], vec![false; nodes.len()]);
        let (is_called, mut inlined) = (|index: usize| schedule.calls(index), 0);
        for (index, node) in nodes.iter().enumerate() {
            if filled >= CHUNK_SIZE || is_called(index) && !is_called(index - 1) {
                chunks.push(start..index);
                (start, filled) = (index, 0);
            }
            if is_called(index) {
                for own in node.operands().map(Expr::index).chain([index]) {
                    scratch[own] = scratch[own].or_else(|| scratch_slots.next());
                }
            } else {
                filled += size(*node);
                inlined += size(*node);
            }
            for (position, operand) in node.operands().map(Expr::index).enumerate() {
                if operand < start && !nodes[operand].is_leaf() && scratch[operand].is_none() {
                    scratch[operand] = scratch_slots.next();
                }
                let is_first_use = !std::mem::replace(&mut used[operand], true);
                unless[operand] = match *node {
                    Node::Select(condition, ..)
                        if is_first_use
                            && position == 2
                            && matches!(nodes[condition.index()], Node::Symbol(_)) =>
                    {
                        Some(condition)
                    }
                    _ => None,
                };
            }
        }
        chunks.push(start..nodes.len());
        let mut stores: Vec<_> =
            program.outputs().iter().enumerate().map(|(output, node)| (node.index(), output)).collect();
        stores.sort_unstable();
        stores.iter().for_each(|(node, _)| unless[*node] = None);
        for condition in (0..nodes.len()).filter(|index| is_called(*index)).filter_map(|index| unless[index])
        {
            scratch[condition.index()] = scratch[condition.index()].or_else(|| scratch_slots.next());
        }
        let interleave = shape == Shape::Block && inlined <= INTERLEAVE_UP_TO;
        let vectors = if interleave { MAX_VECTORS } else { 1 };
        const { assert!(LANES.is_multiple_of(2 * MAX_VECTORS)) };
        Ok(Self {
            program,
            schedule,
            columns: None,
            shape,
            features,
            target,
            vectors,
            chunks,
            scratch,
            unless,
            stores,
            constants: Constants::default(),
            context: FunctionBuilderContext::new(),
        })
    }

    pub fn chunks(&self) -> usize {
        self.chunks.len()
    }

    pub fn lanes_per_call(&self) -> usize {
        if self.shape == Shape::Block { 2 * self.vectors } else { 1 }
    }

    pub fn scratch_slots(&self) -> usize {
        self.scratch.iter().flatten().count()
    }

    /// In bytes, among the constants.
    pub fn offset_of_constant(&mut self, bits: u64) -> usize {
        self.constants.offset(bits) as usize
    }

    pub fn into_constants(self) -> Vec<Pair> {
        self.constants.table
    }

    pub fn calls(&self, chunk: usize) -> Vec<Call> {
        let slot = |expr: Expr| self.scratch[expr.index()];
        let call = |index: usize| {
            let node = self.schedule.calls(index).then(|| self.program.nodes()[index])?;
            let (function, argument) = match node {
                Node::Unary(function, argument) => (calls::Function::Unary(function), argument),
                Node::Binary(_, base, exponent) => (
                    calls::Function::Power {
                        exponent: slot(exponent)?,
                        unless: self.unless[index].and_then(slot),
                    },
                    base,
                ),
                _ => return None,
            };
            Some(Call { function, argument: slot(argument)?, result: self.scratch[index]? })
        };
        self.chunks[chunk].clone().map_while(call).collect()
    }

    pub fn translate(&mut self, chunk: usize, function: &mut Function) {
        let (nodes, chunk) = (self.program.nodes(), self.chunks[chunk].clone());
        let mut emitter = Emitter::new(
            function,
            &mut self.context,
            &mut self.constants,
            self.target,
            self.features,
            self.shape,
            self.vectors,
        )
        .in_loop(self.columns);
        let mut stores =
            self.stores[self.stores.partition_point(|(node, _)| *node < chunk.start)..].iter().peekable();
        let mut values: Vec<Operand> = Vec::with_capacity(chunk.len());
        let mut started = None;
        for index in chunk.clone() {
            let operand = |expr: Expr| match (leaf(nodes[expr.index()]), self.scratch[expr.index()]) {
                (Some(leaf), _) => leaf,
                (None, Some(slot)) if expr.index() < chunk.start => Operand::Slot(Memory::Scratch, slot),
                _ => values[expr.index() - chunk.start],
            };
            let called = self.scratch[index].filter(|_| self.schedule.calls(index));
            let value = match (nodes[index], self.unless[index]) {
                _ if let Some(slot) = called => Operand::Slot(Memory::Scratch, slot),
                // The choice between a multiplied-out power and a general one.
                (Node::Binary(Binary::Power, a, b), Some(condition)) => {
                    let (a, b, needed) = (operand(a), operand(b), emitter.not(operand(condition)));
                    emitter.if_any(needed, 0.0.into(), false, |emitter| emitter.power(a, b, needed))
                }
                (Node::Unary(function @ (Unary::Exp | Unary::Gate), a), _) => {
                    let own = started.take().unwrap_or_else(|| {
                        let own = emitter.start(function, operand(a));
                        let partner = nodes[index + 1..chunk.end]
                            .first()
                            .copied()
                            .and_then(exponential)
                            .filter(|(_, b)| b.index() < index);
                        started = partner.map(|(function, b)| emitter.start(function, operand(b)));
                        own
                    });
                    emitter.finish_function(function, operand(a), own)
                }
                (Node::Unary(operator, a), _) => unary(&mut emitter, operator, operand(a)),
                (Node::Binary(operator, a, b), _) => binary(&mut emitter, operator, operand(a), operand(b)),
                (Node::Select(a, b, c), _) => emitter.select(operand(a), operand(b), operand(c)),
                (node, _) => leaf(node).unwrap_or(f64::NAN.into()),
            };
            values.push(value);
            if let Some(slot) = self.scratch[index].filter(|_| called.is_none()) {
                emitter.store(value, Memory::Scratch, slot);
            }
            while let Some((_, output)) = stores.next_if(|(node, _)| *node == index) {
                emitter.store(value, Memory::Outputs, *output);
            }
        }
        emitter.finish();
    }
}

fn leaf(node: Node) -> Option<Operand> {
    match node {
        Node::Number(bits) => Some(Operand::Bits(bits)),
        Node::Truth(holds) => Some(truth(holds).into()),
        Node::Symbol(Symbol::Input(slot)) => Some(Operand::Slot(Memory::Inputs, slot as usize)),
        _ => None,
    }
}

/// A function that native code can call, with the interpreter's meaning of an operator.
macro_rules! library {
    (Unary::$operator:ident) => {{
        extern "C" fn call(x: f64, _: f64) -> f64 {
            Unary::$operator.apply(x)
        }
        call
    }};
    (Binary::$operator:ident) => {{
        extern "C" fn call(x: f64, y: f64) -> f64 {
            Binary::$operator.apply(x, y)
        }
        call
    }};
}
pub(crate) use library;

fn unary(emitter: &mut Emitter, operator: Unary, x: Operand) -> Operand {
    match operator {
        Unary::Negate => emitter.negate(x),
        Unary::Abs => emitter.abs(x),
        Unary::Floor => emitter.each([x], |builder, [x]| builder.ins().floor(x)),
        Unary::Ceil => emitter.each([x], |builder, [x]| builder.ins().ceil(x)),
        Unary::Sqrt => emitter.each([x], |builder, [x]| builder.ins().sqrt(x)),
        Unary::Exp | Unary::Gate => {
            let reduced = emitter.start(operator, x);
            emitter.finish_function(operator, x, reduced)
        }
        Unary::Ln => emitter.ln(x),
        Unary::Tanh => emitter.tanh(x),
        Unary::Sin => emitter.sine(x, 0, library!(Unary::Sin)),
        Unary::Cos => emitter.sine(x, 1, library!(Unary::Cos)),
        Unary::Factorial => emitter.call(library!(Unary::Factorial), x, x),
        Unary::Log2 => emitter.call(library!(Unary::Log2), x, x),
        Unary::Log10 => emitter.call(library!(Unary::Log10), x, x),
        Unary::Tan => emitter.call(library!(Unary::Tan), x, x),
        Unary::Asin => emitter.call(library!(Unary::Asin), x, x),
        Unary::Acos => emitter.call(library!(Unary::Acos), x, x),
        Unary::Atan => emitter.call(library!(Unary::Atan), x, x),
        Unary::Sinh => emitter.call(library!(Unary::Sinh), x, x),
        Unary::Cosh => emitter.call(library!(Unary::Cosh), x, x),
        Unary::Expm1 => emitter.call(library!(Unary::Expm1), x, x),
        Unary::Log1p => emitter.call(library!(Unary::Log1p), x, x),
        Unary::Erf => emitter.call(library!(Unary::Erf), x, x),
        Unary::Tgamma => emitter.call(library!(Unary::Tgamma), x, x),
        Unary::Lgamma => emitter.call(library!(Unary::Lgamma), x, x),
        Unary::Digamma => emitter.call(library!(Unary::Digamma), x, x),
        Unary::IsFinite => {
            let size = emitter.abs(x);
            emitter.less(size, f64::INFINITY)
        }
        Unary::Not => emitter.not(x),
        Unary::Frozen => x,
    }
}

fn binary(emitter: &mut Emitter, operator: Binary, x: Operand, y: Operand) -> Operand {
    match operator {
        Binary::Add => emitter.add(x, y),
        Binary::Subtract => emitter.subtract(x, y),
        Binary::Multiply => emitter.multiply(x, y),
        Binary::Divide => emitter.divide(x, y),
        Binary::Power => emitter.power(x, y, truth(true).into()),
        Binary::Min => emitter.each([x, y], |builder, [x, y]| builder.ins().fmin(x, y)),
        Binary::Max => emitter.each([x, y], |builder, [x, y]| builder.ins().fmax(x, y)),
        Binary::Mod => emitter.call(library!(Binary::Mod), x, y),
        Binary::Atan2 => emitter.call(library!(Binary::Atan2), x, y),
        Binary::Less => emitter.less(x, y),
        Binary::LessEqual => emitter.compare(FloatCC::LessThanOrEqual, x, y),
        Binary::Equal => emitter.equal(x, y),
        Binary::And => emitter.and(x, y),
        Binary::Or => emitter.or(x, y),
    }
}
