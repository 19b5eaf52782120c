//! Cuts a trajectory into segments on which the flow is smooth.
//!
//! Each discontinuous choice is frozen when a segment starts, so the solver never sees it change.
//! The segment ends at the first instant at which a frozen value is out of date, or at a stop: a time,
//! known beforehand, that something compares `time` with.

use super::gaps::Gaps;
use hybc_ir::{Binary, Expr, Graph, Model, Node, Symbol, Transition, Unary};
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Segments {
    stops: Vec<Expr>,
    pub gaps: Gaps,
}

/// The conditions behind urgent transitions and invariants. Each list is packed into words.
pub struct InstantConditions {
    /// By transition.
    pub enabled: Vec<Expr>,
    pub undefined: Vec<Expr>,
    /// By invariant.
    pub broken: Vec<Expr>,
    pub meaningless: Vec<Expr>,
    /// Within a segment: whether a jump must happen now.
    pub due: Expr,
}

#[derive(Clone, Copy, PartialEq)]
enum Reading {
    Flow,
    /// A guard as it is searched for within a segment, with comparisons of `time` as they are just after
    /// its start.
    GuardAhead,
    /// A guard at the instant where a segment starts.
    GuardNow,
}

impl Segments {
    pub fn new(model: &Model) -> Self {
        Self { stops: Vec::new(), gaps: Gaps::new(model) }
    }

    pub fn freeze_flow(&mut self, graph: &mut Graph, rates: &[Expr]) -> Vec<Expr> {
        self.freeze(graph, rates, Reading::Flow)
    }

    fn freeze(&mut self, graph: &mut Graph, roots: &[Expr], reading: Reading) -> Vec<Expr> {
        let time = graph.symbol(Symbol::Time);
        let start = graph.unary(Unary::Frozen, time);
        graph.rewrite(roots, |graph, node| {
            let live = graph.insert(node);
            match graph.node(live) {
                rebuilt
                    if rebuilt != node
                        && !matches!(node, Node::Select(..) | Node::Binary(Binary::Equal, ..)) =>
                {
                    live
                }
                Node::Binary(operator, a, b)
                    if operator.is_comparison()
                        && graph.flows(a) != graph.flows(b)
                        && (a == time || b == time) =>
                {
                    self.stops.push(if a == time { b } else { a });
                    match operator {
                        _ if reading == Reading::GuardNow => live,
                        Binary::Equal => Expr::FALSE,
                        _ if a == time => graph.less(start, b),
                        _ => graph.less_equal(a, start),
                    }
                }
                Node::Binary(operator, a, b)
                    if operator.is_comparison() && reading != Reading::Flow && graph.flows(live) =>
                {
                    let sides = self.gaps.sides(graph, a, b);
                    let compared = graph.binary(operator, sides[0], sides[1]);
                    if operator == Binary::Equal { met(graph, compared, sides, a) } else { compared }
                }
                Node::Unary(Unary::Floor | Unary::Ceil, _) => graph.unary(Unary::Frozen, live),
                Node::Binary(Binary::Mod, a, b) if graph.flows(live) => {
                    let quotient = graph.divide(a, b);
                    let whole = graph.unary(Unary::Floor, quotient);
                    let whole = graph.unary(Unary::Frozen, whole);
                    let taken = graph.multiply(b, whole);
                    graph.subtract(a, taken)
                }
                // A choice that folded to one of its branches has been dealt with already.
                Node::Select(condition, yes, no)
                    if graph.flows(condition) && node.operands().all(|operand| operand != live) =>
                {
                    let frozen = graph.unary(Unary::Frozen, condition);
                    let chosen = graph.select(frozen, yes, no);
                    // Past the switch, the old branch may be out of its domain: `if x > 0 then sqrt(x) else 0`.
                    let leaves_domain =
                        [yes, no].iter().any(|branch| graph.flows(*branch) && graph.is_partial(*branch));
                    let usable =
                        if leaves_domain { graph.unary(Unary::IsFinite, chosen) } else { Expr::TRUE };
                    graph.select(usable, chosen, live)
                }
                _ => live,
            }
        })
    }

    /// None if nothing can force a jump.
    pub fn instant(&mut self, graph: &mut Graph, model: &Model) -> Option<InstantConditions> {
        if model.invariants.is_empty() && model.transitions.iter().all(|transition| !transition.urgent) {
            return None;
        }
        let confined: FxHashSet<_> =
            model.invariants.iter().map(|invariant| (invariant.automaton, invariant.mode)).collect();
        let [enabled, undefined] = guards(graph, model, |transition| {
            transition.urgent || confined.contains(&(transition.automaton, transition.from))
        });
        let broken: Vec<_> = model
            .invariants
            .iter()
            .map(|invariant| (invariant.automaton, invariant.mode, graph.not(invariant.condition.expr)))
            .collect();
        let [broken, meaningless] = in_modes(graph, &broken);

        let mut due = Expr::FALSE;
        let mut pack = |conditions: &[Expr], by_transition: bool| {
            let ahead = self.freeze(graph, conditions, Reading::GuardAhead);
            let now = self.freeze(graph, conditions, Reading::GuardNow);
            for (index, condition) in ahead.iter().enumerate() {
                // A guard that only serves a broken invariant forces nothing, but what it has frozen must stay fresh.
                let forces = !by_transition || model.transitions[index].urgent;
                let trigger = if forces { *condition } else { out_of_date(graph, &[*condition]) };
                due = graph.or(due, trigger);
            }
            // What turns true just after an instant, such as `time > 1`, is found by the search.
            graph.pack(&now)
        };
        Some(InstantConditions {
            enabled: pack(&enabled, true),
            undefined: pack(&undefined, true),
            broken: pack(&broken, false),
            meaningless: pack(&meaningless, false),
            due,
        })
    }

    /// The first stop after the start of the segment, or infinity.
    pub fn next_stop(&mut self, graph: &mut Graph) -> Expr {
        self.stops.sort_unstable();
        self.stops.dedup();
        let time = graph.symbol(Symbol::Time);
        let start = graph.unary(Unary::Frozen, time);
        self.stops.iter().fold(graph.number(f64::INFINITY), |earliest, stop| {
            let (ahead, sooner) = (graph.less(start, *stop), graph.less(*stop, earliest));
            let next = graph.and(ahead, sooner);
            graph.select(next, *stop, earliest)
        })
    }
}

/// `a == b`, or they have passed each other since the segment began.
fn met(graph: &mut Graph, equal: Expr, [a, b]: [Expr; 2], scale: Expr) -> Expr {
    let (below, above) = (graph.less(a, b), graph.less(b, a));
    let passed = [(below, above), (above, below)].map(|(before, now)| {
        let before = graph.unary(Unary::Frozen, before);
        graph.and(before, now)
    });
    // At a pole or a branch cut they pass without meeting.
    let gap = graph.subtract(a, b);
    let ([gap, size], [share, least]) = (
        [gap, scale].map(|value| graph.unary(Unary::Abs, value)),
        [1e-6, 1e-3].map(|value| graph.number(value)),
    );
    let allowed = graph.multiply(share, size);
    let allowed = graph.add(allowed, least);
    let (passed, near) = (graph.any(passed), graph.less(gap, allowed));
    let met = graph.and(passed, near);
    graph.or(equal, met)
}

/// By transition: whether it is enabled, and whether its guard is undefined. False unless `wanted`.
pub fn guards(graph: &mut Graph, model: &Model, wanted: impl Fn(&Transition) -> bool) -> [Vec<Expr>; 2] {
    let guard = |transition: &Transition| {
        (
            transition.automaton,
            transition.from,
            if wanted(transition) { transition.guard.expr } else { Expr::FALSE },
        )
    };
    in_modes(graph, &model.transitions.iter().map(guard).collect::<Vec<_>>())
}

/// For each automaton, mode and condition: whether it holds in that mode, and whether it is undefined there.
fn in_modes(graph: &mut Graph, conditions: &[(usize, usize, Expr)]) -> [Vec<Expr>; 2] {
    let checked = graph.checked(&conditions.iter().map(|(.., condition)| *condition).collect::<Vec<_>>());
    let (holds, undefined) = conditions
        .iter()
        .zip(checked)
        .map(|((automaton, mode, _), checked)| {
            let active = Model::in_mode(graph, *automaton, *mode);
            (graph.and(active, checked.value), graph.and(active, checked.undefined))
        })
        .unzip();
    [holds, undefined]
}

/// Whether a frozen value that `roots` now depend on is out of date.
pub fn out_of_date(graph: &mut Graph, roots: &[Expr]) -> Expr {
    let order = graph.walk(roots, |_| false);
    let frozen = |graph: &Graph, expr| match graph.node(expr) {
        Node::Unary(Unary::Frozen, live) if !graph.node(live).is_leaf() => Some(live),
        _ => None,
    };
    let mut holders = FxHashSet::default();
    for expr in &order {
        if frozen(graph, *expr).is_some()
            || graph.node(*expr).operands().any(|operand| holders.contains(&operand))
        {
            holders.insert(*expr);
        }
    }
    // A value in another mode, or in a branch that is not taken, must not interrupt the solver.
    let mut needed: FxHashMap<_, _> = roots.iter().map(|root| (*root, Expr::TRUE)).collect();
    let mut any = Expr::FALSE;
    for expr in order.into_iter().rev().filter(|expr| holders.contains(expr)) {
        let (need, node) = (needed[&expr], graph.node(expr));
        if let Some(live) = frozen(graph, expr) {
            let stale = differs(graph, live, expr);
            let stale = graph.and(need, stale);
            any = graph.or(any, stale);
        }
        for (position, operand) in
            node.operands().enumerate().filter(|(_, operand)| holders.contains(operand))
        {
            let only_if = match (node, position) {
                (Node::Select(condition, ..), 1) if !graph.flows(condition) => condition,
                (Node::Select(condition, ..), 2) if !graph.flows(condition) => graph.not(condition),
                (Node::Binary(Binary::And, _, other), 0) | (Node::Binary(Binary::And, other, _), 1)
                    if !graph.flows(other) && !holders.contains(&other) =>
                {
                    other
                }
                _ => Expr::TRUE,
            };
            let (here, elsewhere) =
                (graph.and(need, only_if), needed.get(&operand).copied().unwrap_or(Expr::FALSE));
            needed.insert(operand, graph.or(here, elsewhere));
        }
    }
    any
}

fn differs(graph: &mut Graph, live: Expr, frozen: Expr) -> Expr {
    if let Node::Unary(Unary::Floor | Unary::Ceil, _) = graph.node(live) {
        let (fell, rose) = (graph.less(live, frozen), graph.less(frozen, live));
        return graph.or(fell, rose);
    }
    let opposite = graph.not(live);
    graph.select_condition(frozen, opposite, live)
}
