//! Owns executable memory, and calls into it.

#![allow(unsafe_code)]

use crate::Unavailable;
use crate::calls::{self, Call};
use crate::repeats::{Row, Table};
use crate::schedule::Schedule;
use crate::translate::Translation;
use crate::vector::{Features, Pair};
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Linkage, Module, default_libcall_names};
use hybc_ir::Program;
use hybc_sim::{Kernel, LANES, Shape, Wide};
use std::sync::Mutex;

/// Takes the inputs, the outputs and the scratch space, each at the first lane to run, the constants, and
/// for the body of a loop a row of its table.
type Entry = unsafe extern "C" fn(*const f64, *mut f64, *mut f64, *const Pair, *const u32);

pub struct Native {
    /// The program's chunks, in order, each with the calls that come before it.
    entries: Vec<(Vec<Call>, Entry)>,
    /// Where one call does all the work.
    only_entry: Option<Entry>,
    constants: Vec<Pair>,
    /// For each turn of a loop: where its inputs and its outputs are, in bytes. Other code has one empty row.
    rows: Vec<Box<[u32]>>,
    shape: Shape,
    lanes_per_call: usize,
    inputs: usize,
    outputs: usize,
    scratch: usize,
    _code: Code,
}

/// Frees the code, which Cranelift would leak. The mutex only makes the module shareable.
struct Code(Mutex<Option<JITModule>>);

impl Drop for Code {
    fn drop(&mut self) {
        if let Some(module) = self.0.get_mut().ok().and_then(Option::take) {
            // SAFETY: the only pointers into this code are the entries of the `Native` that owned it,
            // which is being dropped, so none of them is running or will be called again.
            unsafe { module.free_memory() }
        }
    }
}

impl Native {
    pub fn compile(
        name: &str,
        isa: OwnedTargetIsa,
        features: Features,
        schedule: &Schedule,
        table: Option<&Table>,
        shape: Shape,
        list: impl Fn(&Function),
    ) -> Result<Self, Unavailable> {
        let program = &schedule.program;
        let mut translation = Translation::new(schedule, shape, features, isa.frontend_config())?;
        translation.columns = table.map(|table| &table.is_constant[..]);
        let mut code = Code(Mutex::new(None));
        let module = code
            .0
            .get_mut()
            .map_err(Unavailable::because)?
            .insert(JITModule::new(JITBuilder::with_isa(isa, default_libcall_names())));
        let (mut context, mut ids) = (module.make_context(), Vec::new());
        for chunk in 0..translation.chunks() {
            module.clear_context(&mut context);
            translation.translate(chunk, &mut context.func);
            list(&context.func);
            // Profilers show the name.
            let id = module
                .declare_function(&format!("{name}.{chunk}"), Linkage::Local, &context.func.signature)
                .map_err(Unavailable::because)?;
            module
                .define_function(id, &mut context)
                .map_err(|error| Unavailable::because(format!("{error:?}")))?;
            ids.push(id);
        }
        module.finalize_definitions().map_err(Unavailable::because)?;
        // SAFETY: each function was just compiled with five pointer parameters, no result, and the
        // platform's C calling convention, which is what `Entry` says.
        let entry =
            |id| unsafe { std::mem::transmute::<*const u8, Entry>(module.get_finalized_function(id)) };
        let entries: Vec<_> =
            ids.into_iter().enumerate().map(|(chunk, id)| (translation.calls(chunk), entry(id))).collect();
        let (inputs, outputs) = table.map_or((program.inputs(), program.outputs().len()), Table::slots);
        let rows = match table {
            Some(table) => offsets(table, program, &mut translation)?,
            None => vec![Box::default()],
        };
        let is_single = table.is_none()
            && entries.len() == 1
            && (shape == Shape::Lane || translation.lanes_per_call() == LANES);
        Ok(Self {
            only_entry: is_single.then(|| entries[0].1),
            entries,
            shape,
            lanes_per_call: translation.lanes_per_call(),
            rows,
            inputs,
            outputs,
            scratch: translation.scratch_slots() * LANES,
            constants: translation.into_constants(),
            _code: code,
        })
    }
}

/// The table as its code reads it. That code is sound only if each row has an entry for every input and output.
fn offsets(
    table: &Table,
    body: &Program,
    translation: &mut Translation,
) -> Result<Vec<Box<[u32]>>, Unavailable> {
    let row = |Row { inputs, outputs }: &Row| {
        assert!(
            inputs.len() == table.is_constant.len()
                && body.inputs() <= inputs.len()
                && outputs.len() == body.outputs().len()
        );
        let input = |(entry, is_constant): (&u64, &bool)| match is_constant {
            true => translation.offset_of_constant(*entry),
            false => *entry as usize * size_of::<Wide>(),
        };
        let offsets = inputs
            .iter()
            .zip(&table.is_constant)
            .map(input)
            .chain(outputs.iter().map(|slot| slot * size_of::<Wide>()));
        offsets.map(|offset| u32::try_from(offset).map_err(Unavailable::because)).collect()
    };
    table.rows.iter().map(row).collect()
}

impl Kernel for Native {
    fn run(&self, lanes: usize, inputs: &[Wide], outputs: &mut [Wide], scratch: &mut Vec<f64>) {
        assert!(self.inputs <= inputs.len() && self.outputs <= outputs.len());
        let first = if self.shape == Shape::Block { 0 } else { lanes % LANES };
        match self.only_entry {
            // SAFETY: the slots were counted above, and the only entry has no scratch slots and no table.
            Some(entry) => unsafe { self.call(entry, &[], first, inputs, outputs, &mut []) },
            // SAFETY: the slots were counted above.
            None => unsafe { self.run_chunks(first, lanes, inputs, outputs, scratch) },
        }
    }
}

impl Native {
    /// # Safety
    ///
    /// `inputs` and `outputs` must be as long as the program needs.
    #[inline(never)]
    unsafe fn run_chunks(
        &self,
        first: usize,
        lanes: usize,
        inputs: &[Wide],
        outputs: &mut [Wide],
        scratch: &mut Vec<f64>,
    ) {
        scratch.resize(scratch.len().max(self.scratch + LANES), 0.0);
        // Each slot then lies in one line of the cache.
        let padding = scratch.as_ptr().align_offset(size_of::<Wide>()) % LANES;
        let scratch = &mut scratch[padding..];
        let end = if self.shape == Shape::Block { lanes.min(LANES) } else { first + 1 };
        for row in &self.rows {
            for (calls, entry) in &self.entries {
                if !calls.is_empty() {
                    calls::run(calls, end, scratch.as_chunks_mut().0);
                }
                let mut lane = first;
                while lane < end {
                    // SAFETY: the caller vouches for the slots, and the scratch space has just been made long enough.
                    unsafe { self.call(*entry, row, lane, inputs, outputs, scratch) }
                    lane += self.lanes_per_call;
                }
            }
        }
    }

    /// # Safety
    ///
    /// `entry` and `row` must be this kernel's, the slices as long as its program needs, and `lane` a multiple
    /// of `lanes_per_call` below `LANES`.
    #[inline(always)]
    unsafe fn call(
        &self,
        entry: Entry,
        row: &[u32],
        lane: usize,
        inputs: &[Wide],
        outputs: &mut [Wide],
        scratch: &mut [f64],
    ) {
        let (inputs, outputs) = (inputs.as_ptr().cast::<f64>(), outputs.as_mut_ptr().cast::<f64>());
        // SAFETY: the code lives as long as `self`. It touches only its own constants, and `lanes_per_call`
        // lanes from `lane` on of the slots that it or the row names. Those lanes exist, and are aligned for vectors,
        // because `lanes_per_call` is 1, or is even and divides `LANES`. It writes only to what is
        // borrowed mutably.
        unsafe {
            entry(
                inputs.wrapping_add(lane),
                outputs.wrapping_add(lane),
                scratch.as_mut_ptr().wrapping_add(lane),
                self.constants.as_ptr(),
                row.as_ptr(),
            )
        }
    }
}
