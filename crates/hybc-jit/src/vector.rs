//! Emits each operation on one or more `f64x2` vectors side by side, so that their latencies overlap.
//!
//! A kernel for one lane runs the same instructions on a vector that holds its value twice.

use crate::arithmetic::Arithmetic;
use cranelift_codegen::ir::condcodes::FloatCC;
use cranelift_codegen::ir::types::{F64, F64X2, I64X2};
use cranelift_codegen::ir::{
    AbiParam, Block, BlockArg, Endianness, Function, InstBuilder, MemFlagsData, Signature, Type, Value,
};
use cranelift_codegen::isa::TargetFrontendConfig;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use hybc_sim::{Shape, Wide};
use rustc_hash::FxHashMap;

pub const MAX_VECTORS: usize = 4;

#[derive(Clone, Copy)]
pub struct Features {
    pub fma: bool,
    pub blend: bool,
    /// The processor has wider vectors than Cranelift does, and FMA.
    pub wide: bool,
}

pub type LibraryFunction = extern "C" fn(f64, f64) -> f64;

/// In the order of a kernel's parameters.
#[derive(Clone, Copy)]
pub enum Memory {
    Inputs,
    Outputs,
    Scratch,
    Constants,
    /// Where the body of a loop finds the offsets of its inputs and then of its outputs.
    Row,
}

/// What is in memory is loaded anew for each use, which leaves the registers to what is not.
#[derive(Clone, Copy)]
pub enum Operand {
    Registers([Value; MAX_VECTORS]),
    Slot(Memory, usize),
    Bits(u64),
}

impl From<f64> for Operand {
    fn from(value: f64) -> Self {
        Self::Bits(value.to_bits())
    }
}

#[derive(Clone, Copy)]
#[repr(C, align(16))]
pub struct Pair([u64; 2]);

#[derive(Default)]
pub struct Constants {
    pub table: Vec<Pair>,
    positions: FxHashMap<u64, usize>,
}

impl Constants {
    pub fn offset(&mut self, bits: u64) -> i32 {
        let position = *self.positions.entry(bits).or_insert_with(|| {
            self.table.push(Pair([bits; 2]));
            self.table.len() - 1
        });
        (position * size_of::<Pair>()) as i32
    }
}

pub struct Emitter<'a> {
    builder: FunctionBuilder<'a>,
    constants: &'a mut Constants,
    target: TargetFrontendConfig,
    pub features: Features,
    shape: Shape,
    vectors: usize,
    bases: [Value; 5],
    /// For the body of a loop, by input: whether it is among the constants.
    columns: Option<&'a [bool]>,
    /// The addresses that have been looked up in the row, by the block that they are valid in.
    addresses: FxHashMap<(Option<Block>, usize), Value>,
}

fn cast(builder: &mut FunctionBuilder, to: Type, value: Value) -> Value {
    builder.ins().bitcast(to, MemFlagsData::new().with_endianness(Endianness::Little), value)
}

impl<'a> Emitter<'a> {
    pub fn new(
        function: &'a mut Function,
        context: &'a mut FunctionBuilderContext,
        constants: &'a mut Constants,
        target: TargetFrontendConfig,
        features: Features,
        shape: Shape,
        vectors: usize,
    ) -> Self {
        function.signature = Signature::new(target.default_call_conv);
        function.signature.params = vec![AbiParam::new(target.pointer_type()); 5];
        let mut builder = FunctionBuilder::new(function, context);
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let bases = std::array::from_fn(|index| builder.block_params(entry)[index]);
        Self {
            builder,
            constants,
            target,
            features,
            shape,
            vectors,
            bases,
            columns: None,
            addresses: FxHashMap::default(),
        }
    }

    pub fn in_loop(self, columns: Option<&'a [bool]>) -> Self {
        Self { columns, ..self }
    }

    pub fn finish(mut self) {
        self.builder.ins().return_(&[]);
        self.builder.seal_all_blocks();
        self.builder.finalize(self.target);
    }

    fn address(&mut self, memory: Memory, slot: usize, vector: usize) -> (MemFlagsData, Value, i32) {
        let flags = if let Memory::Scratch = memory {
            MemFlagsData::new().with_notrap()
        } else {
            MemFlagsData::trusted()
        };
        let (memory, column) = match (self.columns, memory) {
            (Some(is_constant), Memory::Inputs) => {
                (if is_constant[slot] { Memory::Constants } else { memory }, slot)
            }
            (Some(is_constant), Memory::Outputs) => (memory, is_constant.len() + slot),
            _ => {
                return (
                    flags,
                    self.bases[memory as usize],
                    (slot * size_of::<Wide>() + vector * size_of::<Pair>()) as i32,
                );
            }
        };
        let (builder, bases) = (&mut self.builder, self.bases);
        let address = self.addresses.entry((builder.current_block(), column)).or_insert_with(|| {
            let offset = builder.ins().uload32(
                MemFlagsData::trusted(),
                bases[Memory::Row as usize],
                (column * size_of::<u32>()) as i32,
            );
            builder.ins().iadd(bases[memory as usize], offset)
        });
        (
            flags,
            *address,
            if let Memory::Constants = memory { 0 } else { (vector * size_of::<Pair>()) as i32 },
        )
    }

    fn fetch(&mut self, operand: Operand, vector: usize) -> Value {
        match operand {
            Operand::Registers(values) => values[vector],
            Operand::Bits(bits) => self.constant(F64X2, bits),
            Operand::Slot(memory, slot) => {
                let (flags, base, offset) = self.address(memory, slot, vector);
                if self.shape == Shape::Block {
                    return self.builder.ins().load(F64X2, flags, base, offset);
                }
                let value = self.builder.ins().load(F64, flags, base, offset);
                self.builder.ins().splat(F64X2, value)
            }
        }
    }

    fn constant(&mut self, of: Type, bits: u64) -> Value {
        let offset = self.constants.offset(bits);
        self.builder.ins().load(of, MemFlagsData::trusted(), self.bases[Memory::Constants as usize], offset)
    }

    pub fn store(&mut self, operand: Operand, memory: Memory, slot: usize) {
        for vector in 0..self.vectors {
            let (whole, (flags, base, offset)) =
                (self.fetch(operand, vector), self.address(memory, slot, vector));
            let value =
                if self.shape == Shape::Block { whole } else { self.builder.ins().extractlane(whole, 0) };
            self.builder.ins().store(flags, value, base, offset);
        }
    }

    fn registers(&mut self, mut value: impl FnMut(&mut Self, usize) -> Value) -> Operand {
        let mut values = [self.bases[0]; MAX_VECTORS];
        (0..self.vectors).for_each(|vector| values[vector] = value(self, vector));
        Operand::Registers(values)
    }

    /// Applies `instruction` to each vector of the operands.
    pub fn each<const N: usize>(
        &mut self,
        operands: [Operand; N],
        instruction: impl Fn(&mut FunctionBuilder, [Value; N]) -> Value,
    ) -> Operand {
        // One load of a constant serves all vectors.
        let operands = operands.map(|operand| match operand {
            Operand::Bits(bits) => Operand::Registers([self.constant(F64X2, bits); MAX_VECTORS]),
            _ => operand,
        });
        self.registers(|emitter, vector| {
            let values = operands.map(|operand| emitter.fetch(operand, vector));
            instruction(&mut emitter.builder, values)
        })
    }

    /// The same, on the operands' bits as integers.
    pub fn each_integer<const N: usize>(
        &mut self,
        operands: [Operand; N],
        instruction: impl Fn(&mut FunctionBuilder, [Value; N]) -> Value,
    ) -> Operand {
        self.each(operands, |builder, values| {
            let values = values.map(|value| cast(builder, I64X2, value));
            let result = instruction(builder, values);
            cast(builder, F64X2, result)
        })
    }

    pub fn compare(&mut self, condition: FloatCC, x: impl Into<Operand>, y: impl Into<Operand>) -> Operand {
        self.each([x.into(), y.into()], |builder, [x, y]| {
            let mask = builder.ins().fcmp(condition, x, y);
            cast(builder, F64X2, mask)
        })
    }

    /// Calls `function` for each lane.
    pub fn call(&mut self, function: LibraryFunction, x: Operand, y: Operand) -> Operand {
        let mut signature = Signature::new(self.target.default_call_conv);
        (signature.params, signature.returns) = (vec![AbiParam::new(F64); 2], vec![AbiParam::new(F64)]);
        let signature = self.builder.import_signature(signature);
        self.registers(|emitter, vector| {
            let lane = |emitter: &mut Self, lane: u8| {
                let arguments = [x, y].map(|operand| {
                    let whole = emitter.fetch(operand, vector);
                    emitter.builder.ins().extractlane(whole, lane)
                });
                let address = emitter.constant(emitter.target.pointer_type(), function as usize as u64);
                let call = emitter.builder.ins().call_indirect(signature, address, &arguments);
                emitter.builder.inst_results(call)[0]
            };
            let first = lane(emitter, 0);
            let both = emitter.builder.ins().splat(F64X2, first);
            if emitter.shape == Shape::Lane {
                return both;
            }
            let second = lane(emitter, 1);
            emitter.builder.ins().insertlane(both, second, 1)
        })
    }

    /// The result of `work` if `condition` holds in any lane, and else `otherwise`.
    pub fn if_any(
        &mut self,
        condition: Operand,
        otherwise: Operand,
        rarely: bool,
        work: impl FnOnce(&mut Self) -> Operand,
    ) -> Operand {
        let [taken, after] = [(); 2].map(|()| self.builder.create_block());
        let arguments = |emitter: &mut Self, operand| {
            (0..emitter.vectors)
                .map(|vector| BlockArg::Value(emitter.fetch(operand, vector)))
                .collect::<Vec<_>>()
        };
        let masks: Vec<_> = (0..self.vectors).map(|vector| self.fetch(condition, vector)).collect();
        let masks: Vec<_> = masks.into_iter().map(|mask| cast(&mut self.builder, I64X2, mask)).collect();
        let all = masks[1..].iter().fold(masks[0], |all, mask| self.builder.ins().bor(all, *mask));
        let (any, skipped) = (self.builder.ins().vany_true(all), arguments(self, otherwise));
        self.builder.ins().brif(any, taken, &[], after, &skipped);
        self.builder.switch_to_block(taken);
        if rarely {
            self.builder.set_cold_block(taken);
        }
        let result = work(self);
        let worked = arguments(self, result);
        self.builder.ins().jump(after, &worked);
        let merged = self.registers(|emitter, _| emitter.builder.append_block_param(after, F64X2));
        self.builder.switch_to_block(after);
        merged
    }
}

macro_rules! two_operands {
    ($($name:ident => $each:ident $instruction:ident),*) => {
        $(fn $name(&mut self, x: impl Into<Operand>, y: impl Into<Operand>) -> Operand {
            self.$each([x.into(), y.into()], |builder, [x, y]| builder.ins().$instruction(x, y))
        })*
    };
}

impl Arithmetic for Emitter<'_> {
    type Value = Operand;

    two_operands! {
        add => each fadd, subtract => each fsub, multiply => each fmul, divide => each fdiv,
        and => each_integer band, or => each_integer bor, xor => each_integer bxor,
        add_bits => each_integer iadd, subtract_bits => each_integer isub
    }

    fn equal(&mut self, x: impl Into<Operand>, y: impl Into<Operand>) -> Operand {
        self.compare(FloatCC::Equal, x, y)
    }

    fn less(&mut self, x: impl Into<Operand>, y: impl Into<Operand>) -> Operand {
        self.compare(FloatCC::LessThan, x, y)
    }

    fn select(&mut self, condition: Operand, yes: impl Into<Operand>, no: impl Into<Operand>) -> Operand {
        let blend = self.features.blend;
        self.each_integer([condition, no.into(), yes.into()], |builder, [mask, no, yes]| match blend {
            true => builder.ins().blendv(mask, yes, no),
            false => builder.ins().bitselect(mask, yes, no),
        })
    }

    fn limit(&mut self, x: Operand, limit: f64) -> Operand {
        // Cranelift knows this pattern as one instruction.
        self.each([x, limit.into()], |builder, [x, bound]| {
            let (low, high) = if limit > 0.0 { (bound, x) } else { (x, bound) };
            let beyond = builder.ins().fcmp(FloatCC::LessThan, low, high);
            let beyond = cast(builder, F64X2, beyond);
            builder.ins().bitselect(beyond, bound, x)
        })
    }

    fn multiply_add(
        &mut self,
        x: impl Into<Operand>,
        y: impl Into<Operand>,
        z: impl Into<Operand>,
    ) -> Operand {
        if self.features.fma {
            return self
                .each([x.into(), y.into(), z.into()], |builder, [x, y, z]| builder.ins().fma(x, y, z));
        }
        let product = self.multiply(x, y);
        self.add(product, z)
    }

    fn shift_left(&mut self, x: Operand, by: i64) -> Operand {
        self.each_integer([x], |builder, [x]| builder.ins().ishl_imm_u(x, by))
    }

    fn shift_right(&mut self, x: Operand, by: i64) -> Operand {
        self.each_integer([x], |builder, [x]| builder.ins().ushr_imm_u(x, by))
    }
}
