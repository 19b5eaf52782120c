//! All that the integrator needs of a model: the field, its Jacobian, and reasons to refuse a step.

use super::compiler::Compiler;
use super::jacobian::Jacobian;
use crate::arcs::Watched;
use crate::machine::{Block, BlockKernel, Layout, Machine};
use crate::rewrite::modes::Modes;
use crate::rewrite::{inputs, near_zero, speed};
use crate::wide::{Wide, each};
use hybc_ir::{Expr, Graph, Node, Unary, is_true};
use std::sync::OnceLock;

pub struct Flow {
    pub field: Field,
    /// Objects to a step that is too long for the smooth inputs of the field.
    pub unresolved_inputs: Option<StepCheck>,
    /// Objects to a step that has passed a pole. It can do so only if one of these variables changes sign.
    pub poles: Option<(StepCheck, Watched)>,
    jacobian: OnceLock<Option<Jacobian>>,
    /// Kept for the Jacobian, which most models never need.
    compiler: Compiler,
    rates: Vec<Expr>,
}

/// The expressions behind a [`Flow`].
pub struct FlowOutputs {
    /// Before they are rewritten for speed.
    pub rates: Vec<Expr>,
    field: Vec<Expr>,
    unresolved_inputs: Option<Expr>,
    poles: Option<(Expr, Watched)>,
}

impl FlowOutputs {
    pub fn new(graph: &mut Graph, layout: &Layout, rates: &[Expr], modes: &Modes) -> Self {
        let poles = near_zero::pole_passed(graph, layout, rates);
        let unresolved_inputs = inputs::unresolved(graph, layout, rates);
        let rates = near_zero::forgive_dips(graph, rates);
        Self { field: speed::speed_up(graph, &rates, modes), rates, unresolved_inputs, poles }
    }

    pub fn all(&self) -> impl Iterator<Item = Expr> {
        self.field
            .iter()
            .copied()
            .chain(self.unresolved_inputs)
            .chain(self.poles.as_ref().map(|poles| poles.0))
    }
}

impl Flow {
    pub fn compile(compiler: Compiler, outputs: FlowOutputs) -> Self {
        let check = |name, objects| StepCheck(compiler.for_all_lanes(name, &[objects]));
        Self {
            field: Field(compiler.for_all_lanes("field", &outputs.field)),
            unresolved_inputs: outputs.unresolved_inputs.map(|objects| check("unresolved_inputs", objects)),
            poles: outputs.poles.map(|(objects, variables)| (check("poles", objects), variables)),
            jacobian: OnceLock::new(),
            compiler,
            rates: outputs.rates,
        }
    }

    /// Compiled when a trajectory first turns stiff. None if it would cost more than it could save.
    pub fn jacobian(&self) -> Option<&Jacobian> {
        self.jacobian.get_or_init(|| Jacobian::compile(self.compiler.clone(), &self.rates)).as_ref()
    }

    /// If `expr` is a frozen discontinuity: the first variable whose equation has it.
    pub fn variable_behind(&self, expr: Expr) -> Option<usize> {
        let graph = &self.compiler.graph;
        if !matches!(graph.node(expr), Node::Unary(Unary::Frozen, inner) if !graph.node(inner).is_leaf()) {
            return None;
        }
        self.rates.iter().position(|rate| graph.walk(&[*rate], |_| false).contains(&expr))
    }
}

/// The rates of the flowing variables.
pub struct Field(BlockKernel);

impl Field {
    /// Sets the time, and gives the place for the state, at which `rates` is to evaluate the field.
    #[inline(always)]
    pub fn point<'m>(&self, machine: &'m mut Machine, time: Wide) -> &'m mut [Wide] {
        let point = machine.block(Block::Point);
        *point.time = time;
        point.state
    }

    #[inline(always)]
    pub fn rates(&self, machine: &mut Machine, rates: &mut [Wide]) {
        self.0.run(machine, rates);
    }

    /// Both at once.
    #[inline(always)]
    pub fn rates_at(&self, machine: &mut Machine, time: Wide, state: &[Wide], rates: &mut [Wide]) {
        let point = &mut self.point(machine, time)[..state.len()];
        for index in each(state.len()) {
            point[index] = state[index];
        }
        self.rates(machine, rates);
    }
}

/// One end of an attempted step, in all lanes.
#[derive(Clone, Copy)]
pub struct StepEnd<'a> {
    pub time: Wide,
    pub state: &'a [Wide],
}

pub struct StepCheck(BlockKernel);

impl StepCheck {
    /// The lanes whose step it objects to.
    pub fn objections(&self, machine: &mut Machine, start: StepEnd, end: StepEnd) -> u64 {
        for (block, end) in [(Block::StepStart, start), (Block::StepEnd, end)] {
            let slots = machine.block(block);
            slots.state.copy_from_slice(end.state);
            *slots.time = end.time;
        }
        let mut objects = [Wide::ZERO];
        self.0.run(machine, &mut objects);
        Wide::lanes_where(|lane| is_true(objects[0][lane]))
    }
}
