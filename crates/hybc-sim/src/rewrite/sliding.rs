//! Filippov's motion along a discontinuity that the flow points at from both sides.
//!
//! A comparison in a flow changes on a *surface*, where some function of the state, its *core*, has a certain value.
//! Comparisons with the same core are one *family*: `v > 0`, `sign(-v)` and `v / m > limit`. While a trajectory
//! slides, each member that it lies on is *tied*: told which of its sides is the greater where the core is higher.
//! That gives the field just above the surface and just below, and the mix of the two that keeps the core still.
//!
//! Families are mixed one within the other, each after those that have a say in its core. Where several have a say in
//! each other's, that solves for their shares if they act in separate terms. Members that meet in one term *exclude*
//! each other, and only one of them slides at a time. In such a circle, a member that the state is leaving is *pinned*
//! to its new side, since the others must know that side while the state is still on the surface.

use super::surfaces::{comparisons, core};
use super::ties::{Ties, is_set, override_comparisons};
use crate::machine::Hidden;
use hybc_ir::{Binary, Expr, Graph, Node, Symbol, Unary};
use petgraph::graph::DiGraph;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

/// Coupled families can double the field with each one. No more are added once it has grown by so many operations,
/// and so many for each that the model has. Sliding on the rest is then a failure.
const MOST_GROWTH: (usize, usize) = (20_000, 10);

/// The share of its terms by which a speed that should cancel may fail to.
const CANCELLATION: f64 = 1e-12;

pub struct Family {
    pub members: Vec<Member>,
    /// The rate of the core just below the surface and just above. With no tie, both are its present rate.
    pub speeds: [Expr; 2],
    pub is_sliding: Expr,
    /// How far cancellation can put those two off.
    roundings: [Expr; 2],
    /// Stands for -1 below the surface and 1 above it, until the two are put in its place.
    side: Symbol,
    /// Of the core.
    gradient: BTreeMap<Symbol, Expr>,
}

pub struct Member {
    pub sides: [Expr; 2],
    /// 0, or the sign of the first side less the second where the core is higher.
    pub tie: Symbol,
    /// The slope of that difference by the core.
    pub slope: Expr,
    /// 0, or the sign that the difference is taken to have; and how far it may stray to the other side.
    pub pin: Option<[Symbol; 2]>,
    /// The ties of the members that it excludes.
    pub excluded: BTreeSet<Symbol>,
}

#[derive(Default)]
pub struct Sliding {
    pub families: Vec<Family>,
    pub ties: Ties,
    pub rates: Vec<Expr>,
    /// The same with sums in place of the mixes, whose divisions are nothing for the step rule to fear.
    pub unmixed: Vec<Expr>,
}

impl Sliding {
    pub fn of(graph: &mut Graph, rates: &[Expr], hidden: &mut Hidden) -> Self {
        let mut by_core: BTreeMap<Expr, Vec<_>> = BTreeMap::new();
        for sides in comparisons(graph, rates) {
            by_core.entry(core(graph, sides)).or_default().push(sides);
        }
        let families: Vec<_> = by_core
            .iter()
            .filter_map(|(core, members)| Family::new(graph, *core, members, rates, hidden))
            .collect();
        if families.is_empty() {
            return Self { rates: rates.to_vec(), unmixed: rates.to_vec(), ..Self::default() };
        }
        let families = in_order(graph, families, rates, hidden);
        let (count, rates) = (rates.len(), with_sides(graph, &families, rates));
        let limit = MOST_GROWTH.0 + (1 + MOST_GROWTH.1) * graph.size();
        // The rates, the same unmixed, and then the speeds and their roundings of each family that has been mixed.
        let mut values = [&rates[..], &rates].concat();
        let mut reads: Vec<_> = values.iter().map(|value| hidden_in(graph, *value)).collect();
        let mut sliding = Self::default();
        for mut family in families {
            if graph.size() > limit {
                break;
            }
            let speed = family.speed(graph, &values);
            let rounding = family.rounding_of_speed(graph, &values);
            [family.speeds, family.roundings] =
                [speed, rounding].map(|value| family.on_both_sides(graph, value));
            for (position, (value, reads)) in values.iter_mut().zip(&mut reads).enumerate() {
                if reads.contains(&family.side) {
                    *value = family.mix(graph, *value, (count..2 * count).contains(&position));
                    *reads = hidden_in(graph, *value);
                }
            }
            values.extend(family.speeds.iter().chain(&family.roundings));
            reads.extend(values[reads.len()..].iter().map(|value| hidden_in(graph, *value)));
            sliding.ties.members.extend(family.members.iter().map(|member| (member.sides, member.tie)));
            sliding.families.push(family);
        }
        for (family, own) in sliding.families.iter_mut().zip(values[2 * count..].chunks(4)) {
            [family.speeds, family.roundings] = [[own[0], own[1]], [own[2], own[3]]];
        }
        Self { rates: values[..count].to_vec(), unmixed: values[count..2 * count].to_vec(), ..sliding }
    }
}

impl Family {
    /// None if no member has a say in the rate of the core.
    fn new(
        graph: &mut Graph,
        core: Expr,
        members: &[[Expr; 2]],
        rates: &[Expr],
        hidden: &mut Hidden,
    ) -> Option<Self> {
        let own_rates: Vec<_> =
            graph.flowing_variables(&[core]).into_iter().map(|variable| rates[variable]).collect();
        if comparisons(graph, &own_rates).iter().all(|sides| !members.contains(sides)) {
            return None;
        }
        let gaps: Vec<_> = members.iter().map(|[a, b]| graph.subtract(*a, *b)).collect();
        let mut gradients = graph.gradients(&[&gaps[..], &[core]].concat(), MOST_GROWTH.0)?;
        let gradient = gradients.pop()?;
        let square = dot(graph, &gradient, |symbol| gradient[&symbol]);
        let member = |(sides, own): (&[Expr; 2], BTreeMap<Symbol, Expr>)| {
            let product = dot(graph, &gradient, |symbol| own.get(&symbol).copied().unwrap_or(Expr::ZERO));
            Member {
                sides: *sides,
                tie: hidden.add(),
                slope: graph.divide(product, square),
                pin: None,
                excluded: BTreeSet::new(),
            }
        };
        let members: Vec<_> = members.iter().zip(gradients).map(member).collect();
        let tied: Vec<_> = members.iter().map(|member| is_set(graph, member.tie)).collect();
        Some(Self {
            members,
            speeds: [Expr::ZERO; 2],
            is_sliding: graph.any(tied),
            roundings: [Expr::ZERO; 2],
            side: hidden.add(),
            gradient,
        })
    }

    fn speed(&self, graph: &mut Graph, rates: &[Expr]) -> Expr {
        dot(graph, &self.gradient, |symbol| rate_of(symbol, rates))
    }

    /// Zero unless it has several terms, which may cancel.
    fn rounding_of_speed(&self, graph: &mut Graph, rates: &[Expr]) -> Expr {
        self.gradient.iter().filter(|_| self.gradient.len() > 1).fold(Expr::ZERO, |sum, (symbol, slope)| {
            let term = graph.multiply(*slope, rate_of(*symbol, rates));
            let rounding = graph.share_of(CANCELLATION, term);
            graph.add(sum, rounding)
        })
    }

    /// A value just below the surface, and just above.
    fn on_both_sides(&self, graph: &mut Graph, value: Expr) -> [Expr; 2] {
        [-1.0, 1.0].map(|side| {
            let put = |graph: &mut Graph, node| {
                if node == Node::Symbol(self.side) { graph.number(side) } else { graph.insert(node) }
            };
            graph.rewrite(&[value], put)[0]
        })
    }

    /// In this form, the rate of a variable that is itself the core comes to exactly 0.
    fn mix(&self, graph: &mut Graph, value: Expr, as_sum: bool) -> Expr {
        let ([below, above], [rising, falling]) = (self.on_both_sides(graph, value), self.speeds);
        let mixed = if as_sum {
            graph.add(below, above)
        } else {
            let (from_above, from_below) = (graph.multiply(rising, above), graph.multiply(falling, below));
            let (sum, weight) = (graph.subtract(from_above, from_below), graph.subtract(rising, falling));
            // Both sides may let go at the same time.
            let least = graph.number(1e-300);
            let weight = graph.add(weight, least);
            graph.divide(sum, weight)
        };
        graph.select(self.is_sliding, mixed, above)
    }

    /// Whether the flow points at the surface from both sides. One side may run along it, if that is by cancellation,
    /// since rounding would else throw the state back and forth.
    pub fn attracts(&self, graph: &mut Graph) -> Expr {
        let ([below, above], least) = (self.speeds, graph.negate(self.roundings[0]));
        let (rises, falls) = (graph.less(least, below), graph.less(above, self.roundings[1]));
        let (jump, rounding) =
            (graph.subtract(below, above), graph.add(self.roundings[0], self.roundings[1]));
        let differs = if rounding == Expr::ZERO { Expr::TRUE } else { graph.less(rounding, jump) };
        [falls, differs].into_iter().fold(rises, |all, condition| graph.and(all, condition))
    }
}

impl Member {
    /// Whether its `gap` is no longer on the side that it is pinned to.
    pub fn has_passed_pin(&self, graph: &mut Graph, gap: Expr) -> Expr {
        let Some(symbols) = self.pin else { return Expr::FALSE };
        let ([pin, limit], is_pinned, is_tied) =
            (symbols.map(|symbol| graph.symbol(symbol)), is_set(graph, symbols[0]), is_set(graph, self.tie));
        let (ahead, is_free) = (graph.multiply(pin, gap), graph.not(is_tied));
        let (has_passed, holds) = (graph.less(ahead, limit), graph.and(is_pinned, is_free));
        graph.and(holds, has_passed)
    }
}

fn rate_of(symbol: Symbol, rates: &[Expr]) -> Expr {
    if let Symbol::Flowing(variable) = symbol { rates[variable as usize] } else { Expr::ONE }
}

/// The rates, with each member decided by its tie and its family's `side`, or by its pin.
fn with_sides(graph: &mut Graph, families: &[Family], rates: &[Expr]) -> Vec<Expr> {
    let members = families
        .iter()
        .flat_map(|family| family.members.iter().map(|member| (member.sides, (member, family.side))));
    let members: FxHashMap<_, _> = members.collect();
    override_comparisons(graph, rates, |graph, operator, sides, is_in_order| {
        let (member, side) = members.get(&sides)?;
        let [tie, side] = [member.tie, *side].map(|symbol| graph.symbol(symbol));
        let is_tied = is_set(graph, member.tie);
        let (mut is_decided, mut sign) = (is_tied, graph.multiply(tie, side));
        if let Some([pin, _]) = member.pin {
            let (is_pinned, pin) = (is_set(graph, pin), graph.symbol(pin));
            (is_decided, sign) = (graph.or(is_tied, is_pinned), graph.select(is_tied, sign, pin));
        }
        let [a, b] = if is_in_order { [sign, Expr::ZERO] } else { [Expr::ZERO, sign] };
        Some((is_decided, graph.binary(operator, a, b)))
    })
}

/// Each after those that have a say in its core, and with the pins and exclusions of those that form a circle.
fn in_order(graph: &mut Graph, families: Vec<Family>, rates: &[Expr], hidden: &mut Hidden) -> Vec<Family> {
    let rates = with_sides(graph, &families, rates);
    let mut by_side: BTreeMap<_, _> = families.into_iter().map(|family| (family.side, family)).collect();
    let mut depends = DiGraph::<Symbol, ()>::new();
    let nodes: BTreeMap<_, _> = by_side.keys().map(|side| (*side, depends.add_node(*side))).collect();
    for (side, family) in &by_side {
        let speed = family.speed(graph, &rates);
        for other in hidden_in(graph, speed).iter().filter_map(|other| nodes.get(other)) {
            depends.add_edge(nodes[side], *other, ());
        }
    }
    let mut ordered = Vec::new();
    for circle in petgraph::algo::kosaraju_scc(&depends) {
        let sides = BTreeSet::from_iter(circle.into_iter().map(|node| depends[node]));
        let mut circle: Vec<_> = sides.iter().filter_map(|side| by_side.remove(side)).collect();
        if circle.len() > 1 {
            let mut exclusions = exclusions(graph, &rates, &circle);
            for member in circle.iter_mut().flat_map(|family| &mut family.members) {
                member.pin = Some([hidden.add(), hidden.add()]);
                member.excluded = exclusions.remove(&member.tie).unwrap_or_default();
            }
        }
        ordered.extend(circle);
    }
    ordered
}

/// By tie: those of other families in the `circle` that it meets within one term of a rate.
fn exclusions(graph: &Graph, rates: &[Expr], circle: &[Family]) -> BTreeMap<Symbol, BTreeSet<Symbol>> {
    let members =
        circle.iter().flat_map(|family| family.members.iter().map(|member| (member.tie, family.side)));
    let family_of: FxHashMap<_, _> = members.collect();
    let (mut reads, mut exclusions) =
        (FxHashMap::<Expr, BTreeSet<Symbol>>::default(), BTreeMap::<_, BTreeSet<_>>::new());
    for expr in graph.walk(rates, |_| false) {
        let node = graph.node(expr);
        let ties: BTreeSet<_> = match node {
            Node::Symbol(symbol) if family_of.contains_key(&symbol) => [symbol].into(),
            _ => node.operands().filter_map(|operand| reads.get(&operand)).flatten().copied().collect(),
        };
        let is_free = |operand| !reads.contains_key(&operand);
        let is_linear = match node {
            Node::Unary(Unary::Negate, _) | Node::Binary(Binary::Add | Binary::Subtract, ..) => true,
            Node::Binary(Binary::Multiply, a, b) => is_free(a) || is_free(b),
            Node::Binary(Binary::Divide, _, kept) | Node::Select(kept, ..) => is_free(kept),
            _ => false,
        };
        for tie in ties.iter().filter(|_| !is_linear) {
            exclusions
                .entry(*tie)
                .or_default()
                .extend(ties.iter().filter(|other| family_of[other] != family_of[tie]));
        }
        reads.extend((!ties.is_empty()).then_some((expr, ties)));
    }
    exclusions
}

fn hidden_in(graph: &Graph, root: Expr) -> BTreeSet<Symbol> {
    graph.symbols(&[root]).into_iter().filter(|symbol| matches!(symbol, Symbol::Hidden(_))).collect()
}

fn dot(graph: &mut Graph, gradient: &BTreeMap<Symbol, Expr>, other: impl Fn(Symbol) -> Expr) -> Expr {
    gradient.iter().fold(Expr::ZERO, |sum, (symbol, slope)| {
        let term = graph.multiply(*slope, other(*symbol));
        graph.add(sum, term)
    })
}
