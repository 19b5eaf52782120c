//! Turns a model's dynamics into kernels that serve all of its scenarios.
//!
//! A network is one vector field whose terms are chosen by the modes, so its cost is the sum of its
//! automata, and lanes in different modes run the same code.

use crate::backend::Backend;
use crate::kernels::assignments::Arguments;
use crate::kernels::compiler::Compiler;
use crate::kernels::events::Events;
use crate::kernels::flow::{Flow, FlowOutputs, Rates};
use crate::kernels::guards::{self, Guards};
use crate::kernels::instant::InstantKernel;
use crate::kernels::precomputed::{Precomputed, SegmentFacts};
use crate::kernels::survey::SurveyKernel;
use crate::kernels::thresholds::{GapKernel, VariableThresholds};
use crate::machine::Layout;
use crate::rewrite::conditions::InstantConditions;
use crate::rewrite::modes::Modes;
use crate::rewrite::segments::{Reader, Segments};
use crate::rewrite::timetable::Phase;
use hybc_ir::{Binary, Expr, Graph, Model, Node, Pace};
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
    /// By transition: whether its guard waits for two quantities to be equal.
    pub awaits_equality: Vec<bool>,
    /// The flowing variables that these read, or the events, or the precomputed values.
    pub reads: Vec<usize>,
}

impl Dynamics {
    pub fn compile(model: Arc<Model>, backend: Arc<dyn Backend>) -> Self {
        let mut graph = model.graph.clone();
        let mut segments = Segments::new(&mut graph, &model);
        let mut modes = Modes::default();
        let rates: Vec<_> =
            model.equations.iter().map(|equations| modes.rate(&mut graph, &model, equations)).collect();
        let unfrozen = graph.checked_values(&rates);
        let [written, checked] =
            [&rates, &unfrozen].map(|rates| segments.freeze(&mut graph, rates, Reader::Flow));
        let rates = Rates { written, checked, unfrozen };
        let phases = InstantConditions::of(&mut graph, &model).map(|conditions| {
            [Phase::Within, Phase::AtStart].map(|phase| conditions.frozen(&mut graph, &mut segments, phase))
        });
        let jump_due = phases.as_ref().map_or(Expr::FALSE, |[within, _]| within.due(&mut graph, &model));
        let conditions = phases.iter().flat_map(|[within, _]| within.lists()).flatten();
        let timed: Vec<_> = conditions.chain(&rates.checked).copied().collect();
        let instant = phases.map(|[within, at_start]| InstantKernel::outputs(&mut graph, &within, &at_start));
        let layout = Layout::new(&model, segments.gaps.all.len());
        let flow = FlowOutputs::new(&mut graph, &layout, rates, &modes);
        let guards = Guards::outputs(&mut graph, &model, &layout);
        let events = Events::outputs(&mut graph, &layout, &flow.rates.checked, jump_due);
        let instants = instant.iter().flat_map(|outputs| [&outputs.within, &outputs.at_start]);
        let mut at_jumps: Vec<_> =
            events.iter().map(|events| &events.point).chain(instants).flatten().copied().collect();
        let thresholds = VariableThresholds::outputs(&mut graph, &at_jumps);
        at_jumps.extend(GapKernel::outputs(&segments.gaps.all));
        let facts = SegmentFacts {
            next_stop: segments.timetable.next_stop(&mut graph, &timed),
            guards_may_overlap: guards::may_overlap(&mut graph, &model),
        };

        let watches = guards.iter().chain(&events).flat_map(|watch| watch.bounds.iter().chain(&watch.point));
        let roots: Vec<_> =
            watches.chain(&thresholds.outputs).chain(&at_jumps).copied().chain(flow.all()).collect();
        let mut compiler =
            Compiler { graph, layout, backend: backend.clone(), precomputed: Default::default() };
        let precomputed = Precomputed::compile(
            &mut compiler,
            facts,
            &roots,
            &[&flow.rates.checked[..], &flow.rates.written].concat(),
        );
        at_jumps.extend(precomputed.contents.iter().map(|(_, expr)| *expr));
        let resets = model.transitions.iter().map(|transition| &transition.resets);
        at_jumps.extend(resets.clone().flatten().flat_map(|reset| reset.arguments));
        let mut reset_graph = Cow::Borrowed(&model.graph);
        let jumps = JumpKernels {
            instant: instant.map(|outputs| InstantKernel::compile(&compiler, &model, &outputs)),
            thresholds: VariableThresholds::compile(&compiler, thresholds),
            gaps: GapKernel::compile(&compiler, &segments.gaps.all),
            resets: resets
                .map(|resets| Arguments::compile(&mut reset_graph, &model, &layout, resets))
                .collect(),
            awaits_equality: model
                .transitions
                .iter()
                .map(|transition| has_equality(&model.graph, transition.guard.expr))
                .collect(),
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

fn has_equality(graph: &Graph, guard: Expr) -> bool {
    let of_state = |expr| graph.pace(expr) == Pace::WithState;
    let parts = graph.walk(&[guard], |expr| !of_state(expr));
    parts
        .into_iter()
        .any(|expr| of_state(expr) && matches!(graph.node(expr), Node::Binary(Binary::Equal, ..)))
}
