//! Compiles programs to native kernels with Cranelift. The only crate with `unsafe` code, all of it in
//! `native`. Knows nothing of what a program is for.
//!
//! Internal to hybc: no stable interface.

mod arithmetic;
mod calls;
mod math;
mod native;
mod repeats;
mod schedule;
mod translate;
mod vector;

use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use hybc_ir::Program;
use hybc_sim::{Backend, Kernel, Shape, Wide};
use native::Native;
use repeats::Table;
use std::sync::Mutex;

#[derive(Debug, thiserror::Error)]
#[error("cannot compile to native code here: {0}")]
pub struct Unavailable(String);

impl Unavailable {
    fn because(reason: impl ToString) -> Self {
        Self(reason.to_string())
    }
}

pub struct Jit {
    isa: OwnedTargetIsa,
    features: vector::Features,
    listing: Option<Mutex<String>>,
}

impl Jit {
    /// For this processor. Fails where the interpreter must serve, or executable memory is forbidden.
    pub fn new() -> Result<Self, Unavailable> {
        Self::with_extensions(true)
    }

    /// Uses nothing beyond the architecture's first instruction set, as on an old processor.
    pub fn baseline() -> Result<Self, Unavailable> {
        Self::with_extensions(false)
    }

    fn with_extensions(extensions: bool) -> Result<Self, Unavailable> {
        if !cfg!(all(any(target_arch = "x86_64", target_arch = "aarch64"), target_endian = "little")) {
            return Err(Unavailable::because("only x86-64 and AArch64 are supported"));
        }
        let mut flags = settings::builder();
        // Programs come folded and shared, and Cranelift's optimiser would undo their interleaving.
        let verify = if cfg!(debug_assertions) { "true" } else { "false" };
        for (name, value) in [
            ("opt_level", "none"),
            ("enable_verifier", verify),
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
        ] {
            flags.set(name, value).map_err(Unavailable::because)?;
        }
        let isa = cranelift_native::builder_with_options(extensions).map_err(Unavailable::because)?;
        let isa = isa.finish(settings::Flags::new(flags)).map_err(Unavailable::because)?;
        let features = vector::Features {
            fma: isa.has_native_fma(),
            wide: isa.has_native_fma() && cfg!(target_arch = "x86_64"),
            blend: isa.has_blendv_lowering(cranelift_codegen::ir::types::I64X2),
        };
        let jit = Self { isa, features, listing: None };
        jit.try_compile("probe", &Program::default(), Shape::Lane)?;
        Ok(jit)
    }

    /// Keeps the Cranelift IR of everything that is compiled from now on.
    pub fn with_listing(self) -> Self {
        Self { listing: Some(Mutex::default()), ..self }
    }

    pub fn listing(&self) -> String {
        self.listing.iter().filter_map(|listing| listing.lock().ok()).map(|listing| listing.clone()).collect()
    }

    pub fn try_compile(
        &self,
        name: &str,
        program: &Program,
        shape: Shape,
    ) -> Result<Box<dyn Kernel>, Unavailable> {
        let list = |function: &cranelift_codegen::ir::Function| {
            if let Some(Ok(mut listing)) = self.listing.as_ref().map(Mutex::lock) {
                *listing += &format!("; {name}\n{function}\n");
            }
        };
        let compile = |program: &Program, table: Option<&Table>| {
            Native::compile(
                name,
                self.isa.clone(),
                self.features,
                &schedule::schedule(program, shape, self.features),
                table,
                shape,
                list,
            )
        };
        let Some(loops) = repeats::loops(program) else { return Ok(Box::new(compile(program, None)?)) };
        Ok(Box::new(Loops(
            loops.iter().map(|own| compile(&own.body, Some(&own.table))).collect::<Result<_, _>>()?,
        )))
    }
}

/// Each computes some of the outputs.
struct Loops(Vec<Native>);

impl Kernel for Loops {
    fn run(&self, lanes: usize, inputs: &[Wide], outputs: &mut [Wide], scratch: &mut Vec<f64>) {
        self.0.iter().for_each(|own| own.run(lanes, inputs, outputs, scratch));
    }
}

impl Backend for Jit {
    fn compile(&self, name: &str, program: Program, shape: Shape) -> Box<dyn Kernel> {
        // `new` has shown that this machine can run native code. Falling back on the interpreter now would
        // hide a fault, and give other bits than the results claim.
        self.try_compile(name, &program, shape).unwrap_or_else(|error| panic!("{error}"))
    }
}
