//! Owns executable memory, and calls into it.

#![allow(unsafe_code)]

use crate::Unavailable;
use crate::translate::Translation;
use crate::vector::{Features, Pair};
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};
use hybc_ir::Program;
use hybc_sim::{Kernel, LANES, Shape, Wide};
use std::sync::Mutex;

/// Takes the inputs, the outputs and the scratch space, each at the first lane to run, and the constants.
type Entry = unsafe extern "C" fn(*const f64, *mut f64, *mut f64, *const Pair);

pub struct Native {
    /// The program's chunks, in order.
    entries: Vec<Entry>,
    constants: Vec<Pair>,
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
        isa: OwnedTargetIsa,
        features: Features,
        program: &Program,
        shape: Shape,
        list: impl Fn(&Function),
    ) -> Result<Self, Unavailable> {
        let mut translation = Translation::new(program, shape, features, isa.frontend_config())?;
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
            let id =
                module.declare_anonymous_function(&context.func.signature).map_err(Unavailable::because)?;
            module
                .define_function(id, &mut context)
                .map_err(|error| Unavailable::because(format!("{error:?}")))?;
            ids.push(id);
        }
        module.finalize_definitions().map_err(Unavailable::because)?;
        // SAFETY: each function was just compiled with four pointer parameters, no result, and the
        // platform's C calling convention, which is what `Entry` says.
        let entry =
            |id| unsafe { std::mem::transmute::<*const u8, Entry>(module.get_finalized_function(id)) };
        Ok(Self {
            entries: ids.into_iter().map(entry).collect(),
            shape,
            lanes_per_call: translation.lanes_per_call(),
            inputs: program.inputs(),
            outputs: program.outputs().len(),
            scratch: translation.scratch_slots() * LANES,
            constants: translation.into_constants(),
            _code: code,
        })
    }
}

impl Kernel for Native {
    #[inline]
    fn run(&self, lanes: usize, inputs: &[Wide], outputs: &mut [Wide], scratch: &mut Vec<f64>) {
        let (first, end) =
            if self.shape == Shape::Block { (0, lanes) } else { (lanes % LANES, lanes % LANES + 1) };
        assert!(end <= LANES && self.inputs <= inputs.len() && self.outputs <= outputs.len());
        if scratch.len() < self.scratch {
            scratch.resize(self.scratch, 0.0);
        }
        let (inputs, outputs, scratch) =
            (inputs.as_ptr().cast::<f64>(), outputs.as_mut_ptr().cast::<f64>(), scratch.as_mut_ptr());
        for entry in &self.entries {
            let mut lane = first;
            while lane < end {
                // SAFETY: the code is alive as long as `self`. It touches only its own constants, and
                // `lanes_per_call` lanes from `lane` on of the slots that were counted above. Those lanes
                // exist, and are aligned for vectors, because a block starts at lane 0 and its even
                // `lanes_per_call` divides `LANES`. It writes only through the two mutable borrows.
                unsafe {
                    entry(
                        inputs.wrapping_add(lane),
                        outputs.wrapping_add(lane),
                        scratch.wrapping_add(lane),
                        self.constants.as_ptr(),
                    )
                }
                lane += self.lanes_per_call;
            }
        }
    }
}
