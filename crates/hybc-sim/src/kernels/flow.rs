//! All that the integrator needs of a model: the field, its Jacobian, its rounding error, and the step rule.

use super::compiler::Compiler;
use super::jacobian::Jacobian;
use super::step_rule::{ByLimit, StepRule, StepRuleOutputs};
use crate::arcs::{Arcs, Watched};
use crate::machine::{Block, BlockKernel, Inputs, LaneKernel, Layout, Machine};
use crate::rewrite::hazards::hazards;
use crate::rewrite::modes::Modes;
use crate::rewrite::speed::speed_up;
use crate::wide::{Wide, each};
use hybc_ir::{Errors, Expr, Graph, Node, Unary};
use std::sync::OnceLock;

pub struct Flow {
    field: Field,
    step_rule: Option<StepRule>,
    /// These are compiled when first needed, which for most models is never.
    field_as_written: OnceLock<Field>,
    jacobian: OnceLock<Option<Jacobian>>,
    rounding: OnceLock<LaneKernel>,
    unfrozen: OnceLock<LaneKernel>,
    compiler: Compiler,
    rates: Rates,
}

/// The rate of each flowing variable, with its discontinuities frozen.
#[derive(Default)]
pub struct Rates {
    pub written: Vec<Expr>,
    /// NaN where a choice has no meaning, and lenient at the edges of domains.
    pub checked: Vec<Expr>,
    /// The same, with each choice made afresh.
    pub unfrozen: Vec<Expr>,
    /// For the step rule. See [`Sliding::unmixed`](crate::rewrite::sliding::Sliding::unmixed).
    pub unmixed: Vec<Expr>,
}

impl Rates {
    /// All that have frozen values.
    pub fn all(&self) -> Vec<Expr> {
        [&self.checked[..], &self.written, &self.unmixed].concat()
    }
}

/// The expressions behind a [`Flow`].
pub struct FlowOutputs {
    pub rates: Rates,
    field: Vec<Expr>,
    step_rule: Option<StepRuleOutputs>,
}

impl FlowOutputs {
    pub fn new(graph: &mut Graph, layout: &Layout, rates: Rates, modes: &Modes) -> Self {
        let hazards = hazards(graph, &rates.unmixed);
        Self {
            field: speed_up(graph, &rates.checked, modes),
            step_rule: StepRule::outputs(graph, layout, hazards),
            rates,
        }
    }

    pub fn all(&self) -> impl Iterator<Item = Expr> {
        self.field.iter().chain(self.step_rule.iter().flat_map(|rule| &rule.quick)).copied()
    }
}

impl Flow {
    pub fn compile(compiler: Compiler, FlowOutputs { rates, field, step_rule }: FlowOutputs) -> Self {
        Self {
            field: Field(compiler.for_all_lanes("field", &field)),
            step_rule: step_rule.map(|outputs| StepRule::compile(&compiler, outputs)),
            field_as_written: OnceLock::new(),
            jacobian: OnceLock::new(),
            rounding: OnceLock::new(),
            unfrozen: OnceLock::new(),
            compiler,
            rates,
        }
    }

    pub fn field(&self, as_written: bool) -> &Field {
        let compile = || Field(self.compiler.for_all_lanes("field_as_written", &self.rates.checked));
        if as_written { self.field_as_written.get_or_init(compile) } else { &self.field }
    }

    /// The variables that the step rule reads. None if it can never object.
    pub fn watched(&self) -> Option<&Watched> {
        self.step_rule.as_ref().map(|rule| &rule.watched)
    }

    /// See [`StepRule::objections`].
    #[inline(always)]
    pub fn objections(
        &self,
        machine: &mut Machine,
        arcs: &Arcs,
        candidates: ByLimit<u64>,
    ) -> Option<ByLimit<u64>> {
        Some(self.step_rule.as_ref()?.objections(&self.compiler, machine, arcs, candidates))
    }

    /// None if it would cost more than it could save.
    pub fn jacobian(&self) -> Option<&Jacobian> {
        self.jacobian.get_or_init(|| Jacobian::compile(self.compiler.clone(), &self.rates.checked)).as_ref()
    }

    /// How far rounding can put each rate off, at a `point` that has all variables.
    pub fn rounding_errors<'a>(&self, point: Inputs<'a>) -> impl Iterator<Item = f64> + 'a {
        let compile = || {
            let mut compiler = self.compiler.clone();
            let mut errors = Errors::new(f64::EPSILON, |graph: &mut Graph, symbol| {
                let value = graph.symbol(symbol);
                graph.share_of(f64::EPSILON, value)
            });
            let outputs: Vec<_> =
                self.rates.written.iter().map(|rate| errors.of(&mut compiler.graph, *rate)).collect();
            compiler.for_one_lane("rounding_errors", &outputs)
        };
        point.run(self.rounding.get_or_init(compile)).numbers()
    }

    /// The rates at a `point` that has all variables, whatever is frozen.
    pub fn unfrozen_rates<'a>(&self, point: Inputs<'a>) -> impl Iterator<Item = f64> + 'a {
        let compile = || self.compiler.for_one_lane("unfrozen_rates", &self.rates.unfrozen);
        point.run(self.unfrozen.get_or_init(compile)).numbers()
    }

    /// If `expr` is a frozen discontinuity: the first variable whose equation has it.
    pub fn variable_behind(&self, expr: Expr) -> Option<usize> {
        let graph = &self.compiler.graph;
        if !matches!(graph.node(expr), Node::Unary(Unary::Frozen, inner) if !graph.node(inner).is_leaf()) {
            return None;
        }
        self.rates.checked.iter().position(|rate| graph.walk(&[*rate], |_| false).contains(&expr))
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
