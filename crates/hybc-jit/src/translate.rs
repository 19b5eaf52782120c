//! Translates a program to Cranelift functions. A long one is cut into chunks, which pass values
//! through scratch slots, so that compile time stays linear.

use crate::Unavailable;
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
/// A longer program keeps the processor busy without being interleaved with itself.
const INTERLEAVE_UP_TO: usize = 600;

pub struct Translation<'p> {
    program: &'p Program,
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

pub fn size(node: Node) -> usize {
    match node {
        Node::Unary(Unary::Negate | Unary::Abs | Unary::Not | Unary::Sqrt | Unary::IsFinite, _) => 1,
        Node::Binary(Binary::Power, ..) => 100,
        Node::Unary(..) | Node::Binary(Binary::Mod | Binary::Atan2, ..) => 30,
        _ => 1,
    }
}

impl<'p> Translation<'p> {
    pub fn new(
        program: &'p Program,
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
        for (index, node) in nodes.iter().enumerate() {
            if filled >= CHUNK_SIZE {
                chunks.push(start..index);
                (start, filled) = (index, 0);
            }
            filled += size(*node);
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
        let interleave = shape == Shape::Block && chunks.len() == 1 && filled <= INTERLEAVE_UP_TO;
        let vectors = if interleave { MAX_VECTORS } else { 1 };
        const { assert!(LANES.is_multiple_of(2 * MAX_VECTORS)) };
        Ok(Self {
            program,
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
            let value = match (nodes[index], self.unless[index]) {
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
            if let Some(slot) = self.scratch[index] {
                emitter.store(value, Memory::Scratch, slot);
            }
            while let Some((_, output)) = stores.next_if(|(node, _)| *node == index) {
                emitter.store(value, Memory::Outputs, *output);
            }
        }
        emitter.finish();
    }
}

fn exponential(node: Node) -> Option<(Unary, Expr)> {
    if let Node::Unary(function @ (Unary::Exp | Unary::Gate), operand) = node {
        Some((function, operand))
    } else {
        None
    }
}

/// Moves the exponentials of a short program to its start, two by two. Each is a long chain of dependent
/// instructions, and the processor looks too little ahead to overlap one with the next by itself.
pub fn schedule(program: &Program) -> Program {
    let is_short = program.nodes().iter().copied().map(size).sum::<usize>() <= INTERLEAVE_UP_TO;
    let functions: Vec<_> = program
        .named_nodes()
        .filter_map(|(name, node)| Some((name, exponential(node).filter(|_| is_short)?.1)))
        .collect();
    let pairs = functions
        .chunks(2)
        .flat_map(|pair| pair.iter().map(|(_, operand)| *operand).chain(pair.iter().map(|(name, _)| *name)));
    program.starting_with(&pairs.collect::<Vec<_>>())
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
        Binary::Equal => emitter.compare(FloatCC::Equal, x, y),
        Binary::And => emitter.and(x, y),
        Binary::Or => emitter.or(x, y),
    }
}
