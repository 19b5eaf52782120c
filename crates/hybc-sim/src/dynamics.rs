//! Turns a model's dynamics into kernels that serve all of its scenarios.
//!
//! A network is one vector field whose terms are chosen by the modes, so its cost is the sum of its
//! automata, and lanes in different modes run the same code.

use crate::backend::Backend;
use crate::kernels::assignments::Arguments;
use crate::kernels::compiler::Compiler;
use crate::kernels::events::Events;
use crate::kernels::flow::{Flow, FlowOutputs};
use crate::kernels::guards::{self, Guards};
use crate::kernels::instant::InstantKernel;
use crate::kernels::precomputed::{Precomputed, SegmentFacts};
use crate::kernels::survey::SurveyKernel;
use crate::kernels::thresholds::{GapKernel, VariableThresholds};
use crate::machine::Layout;
use crate::rewrite::modes::Modes;
use crate::rewrite::segments::Segments;
use hybc_ir::{Expr, Graph, Model};
use std::borrow::Cow;
use std::sync::Arc;

pub struct Dynamics {
    pub(crate) model: Arc<Model>,
    backend: Arc<dyn Backend>,
    pub(crate) layout: Layout,
    pub(crate) precomputed: Precomputed,
    pub(crate) flow: Flow,
    pub(crate) survey: SurveyKernel,
    pub(crate) guards: Option<Guards>,
    pub(crate) events: Option<Events>,
    pub(crate) jumps: JumpKernels,
}

/// What runs at an instant where the integrator restarts.
pub struct JumpKernels {
    pub instant: Option<InstantKernel>,
    pub thresholds: Option<VariableThresholds>,
    pub gaps: Option<GapKernel>,
    /// By transition.
    pub resets: Vec<Arguments>,
    /// The flowing variables that these read, or the events, or the precomputed values.
    pub reads: Vec<usize>,
}

impl Dynamics {
    pub fn compile(model: Arc<Model>, backend: Arc<dyn Backend>) -> Self {
        let mut graph = model.graph.clone();
        let mut segments = Segments::new(&model);
        let mut modes = Modes::default();
        let rates: Vec<_> =
            model.equations.iter().map(|equations| modes.rate(&mut graph, &model, equations)).collect();
        let rates = graph.checked_values(&rates);
        let rates = segments.freeze_flow(&mut graph, &rates);
        let conditions = segments.instant(&mut graph, &model);
        let jump_due = conditions.as_ref().map_or(Expr::FALSE, |conditions| conditions.due);
        let instant = conditions.as_ref().map(InstantKernel::outputs);
        let layout = Layout::new(&model, segments.gaps.all.len());
        let flow = FlowOutputs::new(&mut graph, &layout, &rates, &modes);
        let guards = Guards::outputs(&mut graph, &model, &layout);
        let events = Events::outputs(&mut graph, &layout, &flow.rates, jump_due);
        let event_points = events.iter().map(|events| &events.point);
        let mut at_jumps: Vec<_> = event_points.chain(&instant).flatten().copied().collect();
        let thresholds = VariableThresholds::outputs(&mut graph, &at_jumps);
        at_jumps.extend(GapKernel::outputs(&segments.gaps.all));
        let facts = SegmentFacts {
            next_stop: segments.next_stop(&mut graph),
            guards_may_overlap: guards::may_overlap(&mut graph, &model),
        };

        let watches = guards.iter().chain(&events).flat_map(|watch| watch.bounds.iter().chain(&watch.point));
        let roots: Vec<_> =
            watches.chain(&thresholds.outputs).chain(&at_jumps).copied().chain(flow.all()).collect();
        let mut compiler =
            Compiler { graph, layout, backend: backend.clone(), precomputed: Default::default() };
        let precomputed = Precomputed::compile(&mut compiler, facts, &roots, &flow.rates);
        at_jumps.extend(precomputed.contents.iter().map(|(_, expr)| *expr));
        let resets = model.transitions.iter().map(|transition| &transition.resets);
        at_jumps.extend(resets.clone().flatten().flat_map(|reset| reset.arguments));
        let mut reset_graph = Cow::Borrowed(&model.graph);
        let jumps = JumpKernels {
            instant: instant.map(|outputs| InstantKernel::compile(&compiler, &model, &outputs)),
            thresholds: VariableThresholds::compile(&compiler, thresholds),
            gaps: GapKernel::compile(&compiler, &segments.gaps.all),
            resets: resets.map(|resets| Arguments::compile(&mut reset_graph, &layout, resets)).collect(),
            reads: compiler.graph.flowing_variables(&at_jumps),
        };
        Self {
            survey: SurveyKernel::compile(&compiler, &model, guards.as_ref(), events.as_ref()),
            guards: guards.map(|outputs| Guards::compile(&compiler, &model, &outputs)),
            events: events.map(|outputs| Events::compile(&compiler, &outputs)),
            flow: Flow::compile(compiler, flow),
            model,
            backend,
            layout,
            precomputed,
            jumps,
        }
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    /// For expressions of any graph over the model's symbols, as they are written.
    pub(crate) fn compiler(&self, graph: Graph) -> Compiler {
        Compiler {
            graph,
            layout: self.layout,
            backend: self.backend.clone(),
            precomputed: Default::default(),
        }
    }
}
