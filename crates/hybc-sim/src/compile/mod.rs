//! Turns a model's dynamics into kernels that serve all of its scenarios.
//!
//! A network is one vector field whose terms are chosen by the modes, so its cost is the sum of its
//! automata, and lanes in different modes run the same code. Whatever stays the same between restarts
//! of the solver is computed ahead, and read from a slot.

mod gaps;
mod hoist;
mod inputs;
mod modes;
mod near_zero;
mod segments;
mod speed;

use crate::machine::{Layout, flowing_in};
use crate::solver::Jacobian;
use crate::{Backend, Kernel, Shape};
use hoist::Hoisted;
use hybc_ir::{Assignment, Binary, Expr, Graph, Model, Node, Program, Symbol, Transition, Unary};
use segments::{Instant, Segments};
use std::sync::{Arc, OnceLock};

pub struct Dynamics {
    pub(crate) model: Arc<Model>,
    pub(crate) backend: Arc<dyn Backend>,
    pub(crate) layout: Layout,
    pub(crate) hoisted: Hoisted,
    /// Fills the slots that depend on parameters alone.
    pub(crate) constants: Box<dyn Kernel>,
    /// Fills the slots that last for a segment.
    pub(crate) refresh: Box<dyn Kernel>,
    pub(crate) field: Box<dyn Kernel>,
    /// Whether a step is too long for the smooth inputs of the field.
    pub(crate) unresolved: Option<Box<dyn Kernel>>,
    /// Whether a step has passed a pole, and the variables of which one changes sign then.
    pub(crate) poles: Option<(Box<dyn Kernel>, Vec<usize>)>,
    pub(crate) edges: Option<Edges>,
    /// The outputs of [`gaps::Gaps`].
    pub(crate) gaps: Option<Box<dyn Kernel>>,
    /// Over whole arcs: the outputs of `guards.bounds`, then that of `events.bounds`.
    pub(crate) survey: Box<dyn Kernel>,
    /// Bits by transition. Bounds: may be enabled. Point: is enabled, then is undefined.
    pub(crate) guards: Option<Watch>,
    /// Bounds: an event may be due. Point: one is, then the bits of every comparison behind that.
    pub(crate) events: Option<Watch>,
    /// At one instant: which transitions are enabled and undefined, then the same for broken invariants.
    pub(crate) instant: Option<Box<dyn Kernel>>,
    /// The arguments of each transition's resets.
    pub(crate) resets: Vec<Program>,
    /// The flowing variables that `refresh`, `events`, `instant` and `resets` read.
    pub(crate) read_at_jumps: Vec<usize>,

    pub(crate) graph: Graph,
    pub(crate) rates: Vec<Expr>,
    jacobian: OnceLock<Option<Jacobian>>,
}

/// Kernels of the lane shape that look at a stretch of trajectory, and at a point of it.
pub struct Watch {
    pub variables: Vec<usize>,
    pub bounds: Box<dyn Kernel>,
    pub point: Box<dyn Kernel>,
    pub point_outputs: usize,
}

/// The comparisons of a plain variable with something else, among the events and the jumps.
pub struct Edges {
    pub variables: Vec<usize>,
    /// For each: the variable less its threshold, and the threshold.
    pub program: Program,
    pub reads: Vec<usize>,
}

/// The expressions behind a [`Watch`].
#[derive(Default)]
struct Watched {
    bounds: Vec<Expr>,
    point: Vec<Expr>,
}

impl Dynamics {
    pub fn compile(model: Arc<Model>, backend: Arc<dyn Backend>) -> Self {
        let (mut graph, mut segments) = (model.graph.clone(), Segments::new(&model));
        let mut modes = modes::Modes::default();
        let rates: Vec<_> =
            model.equations.iter().map(|equations| modes.rate(&mut graph, &model, equations)).collect();
        let rates = graph.checked_values(&rates);
        let rates = segments.latch_flow(&mut graph, &rates);
        let Instant { words: instant, due } = segments.instant(&mut graph, &model);
        let layout = Layout::new(&model, segments.gaps.count());
        let (poles, pole_variables) = near_zero::pole_passed(&mut graph, &layout, &rates).unzip();
        let unresolved = Vec::from_iter(inputs::unresolved(&mut graph, &layout, &rates));
        let rates = near_zero::forgive_dips(&mut graph, &rates);
        let field = speed::quicken(&mut graph, &rates, &modes);
        let guards = stochastic_guards(&mut graph, &model, &layout);
        let events = events(&mut graph, &layout, &rates, due);

        let (edge_variables, edges) = edges(&mut graph, &[&events.point[..], &instant].concat());
        let leading = [segments.next_stop(&mut graph), rivals(&mut graph, &model)];

        let survey = [&guards.bounds[..], &events.bounds].concat();
        let hoisted = Hoisted::new(
            &graph,
            &layout,
            leading,
            &[
                &field[..],
                &unresolved,
                poles.as_slice(),
                &edges,
                &segments.gaps.outputs,
                &survey,
                &guards.point,
                &events.point,
                &instant,
            ]
            .concat(),
            &rates,
        );
        let compile =
            |name, outputs: &[Expr], shape| backend.compile(name, hoisted.program(&graph, outputs), shape);
        let optional =
            |name, outputs: &[Expr], shape| (!outputs.is_empty()).then(|| compile(name, outputs, shape));
        let watch = |names: [&'static str; 2], watched: &Watched| {
            Some(Watch {
                bounds: optional(names[0], &watched.bounds, Shape::Lane)?,
                point: compile(names[1], &watched.point, Shape::Lane),
                point_outputs: watched.point.len(),
                variables: flowing_in(&graph, &watched.point),
            })
        };
        let reset_arguments = model
            .transitions
            .iter()
            .flat_map(|transition| &transition.resets)
            .flat_map(|reset| reset.arguments);
        let at_jumps: Vec<_> = reset_arguments
            .chain(
                instant
                    .iter()
                    .chain(&events.point)
                    .chain(&segments.gaps.outputs)
                    .chain(hoisted.expressions())
                    .copied(),
            )
            .collect();
        let flowing =
            |symbol| if let Symbol::Flowing(variable) = symbol { Some(variable as usize) } else { None };
        let mut scratch = None;
        let resets = model.transitions.iter().map(|transition| match &transition.resets[..] {
            [] => Program::default(),
            resets => arguments(scratch.get_or_insert_with(|| model.graph.clone()), &layout, resets),
        });
        Self {
            constants: backend.compile("constants", hoisted.constants_program(&graph), Shape::Lane),
            refresh: backend.compile("refresh", hoisted.refresh_program(&graph), Shape::Lane),
            field: compile("field", &field, Shape::Block),
            unresolved: optional("unresolved_inputs", &unresolved, Shape::Block),
            poles: optional("poles", poles.as_slice(), Shape::Block).zip(pole_variables),
            edges: (!edges.is_empty()).then(|| Edges {
                variables: edge_variables,
                program: hoisted.program(&graph, &edges),
                reads: flowing_in(&graph, &edges),
            }),
            gaps: optional("gaps", &segments.gaps.outputs, Shape::Lane),
            survey: compile("survey", &survey, Shape::Block),
            guards: watch(["guard_bounds", "guards"], &guards),
            events: watch(["event_bounds", "events"], &events),
            instant: optional("instant", &instant, Shape::Lane),
            resets: resets.collect(),
            read_at_jumps: graph.symbols(&at_jumps).into_iter().filter_map(flowing).collect(),

            jacobian: OnceLock::new(),
            model,
            backend,
            layout,
            hoisted,
            graph,
            rates,
        }
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Compiled when a trajectory first turns stiff. None if it would cost more than it could save.
    pub(crate) fn jacobian(&self) -> Option<&Jacobian> {
        self.jacobian.get_or_init(|| Jacobian::compile(self)).as_ref()
    }

    /// The first variable whose equation has the discontinuity that is kept in `slot`.
    pub(crate) fn variable_behind(&self, slot: usize) -> Option<usize> {
        let latch = self.hoisted.expression(slot).filter(|expr| matches!(self.graph.node(*expr), Node::Unary(Unary::Frozen, inner) if !self.graph.node(inner).is_leaf()))?;
        self.rates.iter().position(|rate| self.graph.walk(&[*rate], |_| false).contains(&latch))
    }
}

/// The two arguments of each assignment.
pub fn arguments(graph: &mut Graph, layout: &Layout, assignments: &[Assignment]) -> Program {
    let arguments: Vec<_> = assignments.iter().flat_map(|assignment| assignment.arguments).collect();
    let checked = graph.checked_values(&arguments);
    layout.program(graph, &checked)
}

fn stochastic_guards(graph: &mut Graph, model: &Model, layout: &Layout) -> Watched {
    if model.transitions.iter().all(|transition| transition.urgent) {
        return Watched::default();
    }
    let [enabled, undefined] = segments::guards(graph, model, |transition| !transition.urgent);
    let either: Vec<_> =
        enabled.iter().zip(&undefined).map(|(enabled, undefined)| graph.or(*enabled, *undefined)).collect();
    let possible: Vec<_> = layout.bound(graph, &either).iter().map(|bounds| bounds.high).collect();
    Watched { bounds: graph.pack(&possible), point: [graph.pack(&enabled), graph.pack(&undefined)].concat() }
}

/// An event is anything that makes the solver start afresh at a time that must be searched for.
fn events(graph: &mut Graph, layout: &Layout, rates: &[Expr], jump_due: Expr) -> Watched {
    let thawed = segments::thawed(graph, &[rates, &[jump_due]].concat());
    let due = graph.or(jump_due, thawed);
    if due == Expr::FALSE {
        return Watched::default();
    }
    let is_comparison = |expr: &Expr| {
        graph.flows(*expr)
            && matches!(graph.node(*expr), Node::Binary(operator, ..) if operator.is_comparison())
    };
    let comparisons: Vec<_> =
        graph.walk(&[due], |expr| !graph.flows(expr)).into_iter().filter(is_comparison).collect();
    Watched {
        bounds: vec![layout.bound(graph, &[due])[0].high],
        point: [vec![due], graph.pack(&comparisons)].concat(),
    }
}

/// The variables and the outputs of [`Edges`].
fn edges(graph: &mut Graph, conditions: &[Expr]) -> (Vec<usize>, Vec<Expr>) {
    // Of two variables it is always the same one that moves, or they would trade places.
    let plain_side = |expr| match graph.node(expr) {
        Node::Binary(operator, a, b) if operator.is_comparison() => {
            [(a.min(b), a.max(b)), (a.max(b), a.min(b))].into_iter().find_map(|(side, threshold)| match graph
                .node(side)
            {
                Node::Symbol(Symbol::Flowing(variable)) => Some((variable as usize, side, threshold)),
                _ => None,
            })
        }
        _ => None,
    };
    let mut sides: Vec<_> =
        graph.walk(conditions, |expr| !graph.flows(expr)).into_iter().filter_map(plain_side).collect();
    sides.sort_unstable();
    sides.dedup();
    let outputs = sides
        .iter()
        .flat_map(|(_, side, threshold)| [graph.subtract(*side, *threshold), *threshold])
        .collect();
    (sides.into_iter().map(|(variable, ..)| variable).collect(), outputs)
}

/// A slow condition that is false only while no two stochastic transitions can be enabled together.
fn rivals(graph: &mut Graph, model: &Model) -> Expr {
    let mut transitions: Vec<_> = model.transitions.iter().filter(|transition| !transition.urgent).collect();
    if transitions.iter().any(|transition| transition.automaton != transitions[0].automaton) {
        return Expr::TRUE;
    }
    transitions.sort_by_key(|transition| transition.from);
    let in_mode = |exits: &[&Transition]| {
        let guards: Vec<_> = exits.iter().map(|exit| graph.node(exit.guard.expr)).collect();
        let overlap = match guards[..] {
            [_] => Expr::FALSE,
            // A floor and a ceiling on one quantity.
            [Node::Binary(Binary::Less, x, floor), Node::Binary(Binary::Less, ceiling, y)]
            | [Node::Binary(Binary::Less, ceiling, y), Node::Binary(Binary::Less, x, floor)]
                if x == y && !graph.flows(floor) && !graph.flows(ceiling) =>
            {
                graph.less(ceiling, floor)
            }
            _ => Expr::TRUE,
        };
        let active = Model::in_mode(graph, exits[0].automaton, exits[0].from);
        graph.and(active, overlap)
    };
    let each: Vec<_> = transitions.chunk_by(|one, other| one.from == other.from).map(in_mode).collect();
    graph.any(each)
}
