//! Turns a model's dynamics into kernels that serve all of its scenarios.
//!
//! A network is one vector field whose terms are chosen by the modes, so its cost is the sum of its
//! automata, and lanes in different modes run the same code.

use crate::agenda::schedule::{Duties, Schedule, has_equality};
use crate::backend::Backend;
use crate::kernels::compiler::Compiler;
use crate::kernels::events::Events;
use crate::kernels::flow::{Flow, FlowOutputs, Rates};
use crate::kernels::guards::{self, Guards};
use crate::kernels::hazard::{Hazard, HazardOutputs};
use crate::kernels::instant::{InstantKernel, InstantOutputs};
use crate::kernels::own_guards::{OwnGuardOutputs, OwnGuards};
use crate::kernels::precomputed::{Precomputed, SegmentFacts, SlowParts};
use crate::kernels::surfaces::Surfaces;
use crate::kernels::survey::SurveyKernel;
use crate::kernels::thresholds::{GapKernel, VariableThresholds};
use crate::machine::{Hidden, Layout};
use crate::ramps::rules::RampRules;
use crate::rewrite::conditions::{InstantConditions, share_out};
use crate::rewrite::modes::Modes;
use crate::rewrite::segments::{Reader, Segments};
use crate::rewrite::sliding::Sliding;
use crate::rewrite::ties::Ties;
use crate::rewrite::timetable::Phase;
use hybc_ir::{Expr, Graph, Model};
use std::sync::Arc;

pub struct Dynamics {
    pub(crate) model: Arc<Model>,
    backend: Arc<dyn Backend>,
    pub(crate) layout: Layout,
    pub(crate) precomputed: Precomputed,
    pub(crate) schedule: Schedule,
    /// Present if the model needs no solver. The kernels below are then empty.
    pub(crate) ramps: Option<RampRules>,
    pub(crate) flow: Flow,
    pub(crate) survey: SurveyKernel,
    pub(crate) guards: Option<Guards>,
    pub(crate) own_guards: Vec<OwnGuards>,
    pub(crate) events: Option<Events>,
    pub(crate) jumps: JumpKernels,
    pub(crate) ties: Ties,
}

/// What runs at an instant where the integrator restarts.
pub struct JumpKernels {
    pub instant: Option<InstantKernel>,
    pub thresholds: Option<VariableThresholds>,
    pub gaps: Option<GapKernel>,
    pub hazard: Option<Hazard>,
    pub surfaces: Option<Surfaces>,
    /// By transition: whether its condition waits for two quantities to be equal.
    pub awaits_equality: Vec<bool>,
    /// The flowing variables that these read, or the events, or the precomputed values.
    pub reads: Vec<usize>,
}

/// The expressions that the solver follows, cut into segments.
struct Continuous {
    segments: Segments,
    rates: Rates,
    sliding: Sliding,
    surfaces: Vec<Expr>,
    hazard: Option<HazardOutputs>,
    instant: Option<InstantOutputs>,
    /// Whether the segment must end for anything but a frozen value of the rates.
    is_due: Expr,
    /// All that may change at a stop.
    timed: Vec<Expr>,
}

impl Continuous {
    fn nothing(graph: &mut Graph, hidden: Hidden) -> Self {
        Self {
            segments: Segments::new(graph, hidden),
            rates: Rates::default(),
            sliding: Sliding::default(),
            surfaces: Vec::new(),
            hazard: None,
            instant: None,
            is_due: Expr::FALSE,
            timed: Vec::new(),
        }
    }

    /// Also gives what is left for the agenda.
    fn of(graph: &mut Graph, model: &Model, slopes: &[Expr], mut hidden: Hidden) -> (Self, Duties) {
        let (mut sliding, caution) = (Sliding::of(graph, slopes, &mut hidden), hidden.add());
        let (duties, flowing_rates) = share_out(graph, model, &sliding.ties, &mut hidden);
        let mut hazard = HazardOutputs::new(graph, flowing_rates, slopes.len(), &mut hidden);
        let mut segments = Segments::new(graph, hidden);
        let [mixed, unmixed] = [&sliding.rates, &sliding.unmixed].map(|rates| {
            Vec::from_iter(rates.iter().copied().chain(hazard.as_ref().map(|hazard| hazard.sum)))
        });
        let unfrozen = graph.checked_values(&mixed);
        let [written, checked, unmixed] =
            [&mixed, &unfrozen, &unmixed].map(|rates| segments.freeze(graph, rates, Reader::Flow));
        let phases = InstantConditions::of(graph, model, &duties, &sliding.ties).map(|conditions| {
            [Phase::Within, Phase::AtStart].map(|phase| conditions.frozen(graph, &mut segments, phase))
        });
        let jump_due = phases.as_ref().map_or(Expr::FALSE, |[within, _]| within.due(graph, model));
        let hazard_due = hazard.as_mut().map_or(Expr::FALSE, |hazard| hazard.due(graph, &mut segments));
        let (surfaces, lets_go) = Surfaces::outputs(graph, &sliding.families, &mut segments);
        let conditions = phases.iter().flat_map(|[within, _]| within.lists()).flatten();
        // Only now, since the conditions above are landed on, and must stay as written.
        sliding.ties.caution = Some(caution);
        let continuous = Self {
            timed: conditions.chain(&checked).copied().chain([hazard_due, lets_go]).collect(),
            instant: phases.map(|[within, at_start]| InstantKernel::outputs(graph, &within, &at_start)),
            is_due: graph.any([jump_due, hazard_due, lets_go]),
            rates: Rates { written, checked, unfrozen, unmixed },
            segments,
            sliding,
            surfaces,
            hazard,
        };
        (continuous, duties)
    }
}

impl Dynamics {
    pub fn compile(model: Arc<Model>, backend: Arc<dyn Backend>) -> Self {
        let (mut graph, mut modes, mut hidden) = (model.graph.clone(), Modes::default(), Hidden::default());
        let slopes: Vec<_> =
            model.equations.iter().map(|equations| modes.rate(&mut graph, &model, equations)).collect();
        let (ramps, (continuous, duties)) = match RampRules::of(&mut graph, &model, &slopes, &mut hidden) {
            Some((ramps, duties)) => (Some(ramps), (Continuous::nothing(&mut graph, hidden), duties)),
            None => (None, Continuous::of(&mut graph, &model, &slopes, hidden)),
        };
        let Continuous { segments, rates, sliding, surfaces, hazard, instant, is_due, timed } = continuous;
        let layout = Layout::new(&model, slopes.len() + usize::from(hazard.is_some()), segments.gaps.hidden);
        let flow = FlowOutputs::new(&mut graph, &layout, rates, &modes);
        let guards = Guards::outputs(&mut graph, &model, &layout, &sliding.ties);
        let own_guards = match ramps {
            Some(_) => OwnGuardOutputs::default(),
            None => OwnGuardOutputs::new(&mut graph, &model, &layout, &sliding.ties),
        };
        let events = Events::outputs(&mut graph, &layout, &flow.rates.checked, is_due);
        let instants = instant.iter().flat_map(|outputs| [&outputs.within, &outputs.at_start]);
        let mut at_jumps: Vec<_> =
            events.iter().map(|events| &events.watch.point).chain(instants).flatten().copied().collect();
        let thresholds = VariableThresholds::outputs(&mut graph, &at_jumps);
        at_jumps.extend(GapKernel::outputs(&segments.gaps.all));
        at_jumps.extend(hazard.iter().flat_map(|hazard| &hazard.outputs).chain(&surfaces));
        let facts = SegmentFacts {
            next_stop: segments.timetable.next_stop(&mut graph, &timed),
            guards_may_overlap: guards::may_overlap(&mut graph, &model),
        };

        let watches = guards
            .iter()
            .chain(events.iter().map(|own| &own.watch))
            .flat_map(|watch| watch.bounds.iter().chain(&watch.point));
        let roots: Vec<_> = watches
            .chain(&thresholds.outputs)
            .chain(&at_jumps)
            .chain(&own_guards.survey)
            .copied()
            .chain(flow.all())
            .collect();
        let mut compiler = Compiler::new(graph, layout, backend.clone(), Ties::default());
        let slow = SlowParts::of(&compiler.graph, facts, &roots, &flow.rates.all(), &duties.roots(&model));
        let constants = slow.compile_constants(&mut compiler);
        let schedule = Schedule::compile(&compiler, &model, &duties);
        let precomputed = constants.compile_rest(&mut compiler);
        at_jumps.extend(precomputed.contents.iter().map(|(_, expr)| *expr));
        let jumps = JumpKernels {
            instant: instant.map(|outputs| InstantKernel::compile(&compiler, &model, &outputs)),
            thresholds: VariableThresholds::compile(&compiler, thresholds),
            gaps: GapKernel::compile(&compiler, &segments.gaps.all),
            hazard: hazard.map(|outputs| Hazard::compile(&compiler, outputs)),
            surfaces: Surfaces::compile(&compiler, &sliding.families, &surfaces),
            awaits_equality: (model.transitions.iter())
                .map(|transition| has_equality(&model.graph, transition.condition().expr))
                .collect(),
            reads: compiler.graph.flowing_variables(&at_jumps),
        };
        Self {
            survey: SurveyKernel::compile(
                &compiler,
                &model,
                guards.as_ref(),
                events.as_ref().map(|own| &own.watch),
                &own_guards,
            ),
            own_guards: own_guards.compile(&compiler),
            guards: guards.map(|outputs| Guards::compile(&compiler, &model, &outputs)),
            events: events.map(|outputs| Events::compile(&compiler, &outputs)),
            flow: Flow::compile(compiler, flow),
            ramps: ramps.map(|ramps| ramps.placed(&layout)),
            ties: sliding.ties,
            model,
            backend,
            layout,
            precomputed,
            schedule,
            jumps,
        }
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    /// False if trajectories are computed exactly, so that no tolerance has a say in them.
    pub fn needs_solver(&self) -> bool {
        self.ramps.is_none()
    }

    /// For expressions of any graph over the model's symbols, as they are written.
    pub(crate) fn compiler(&self, graph: Graph) -> Compiler {
        Compiler::new(graph, self.layout, self.backend.clone(), self.ties.clone())
    }
}
