//! Filippov's motion along a discontinuity that the flow points at from both sides.
//!
//! A comparison in a flow changes on a *surface*, where some function of the state, its *core*, has a certain value.
//! Comparisons with the same core are one *family*: `v > 0`, `sign(-v)` and `v / m > limit`. While a trajectory
//! slides, each member that it lies on is *tied*: told which of its sides is the greater where the core is higher.
//! That gives the field just above the surface and just below, and the mix of the two that keeps the core still.
//!
//! Families are mixed one within the other, each after those that have a say in its core. Where several have a say in
//! each other's, that solves for their shares if they act in separate terms. If they do not, they *exclude* each
//! other, and only one of them slides at a time.

use super::surfaces::{comparisons, core, sides_of, surface};
use crate::machine::Hidden;
use hybc_ir::{Binary, Expr, Graph, Node, Symbol, Unary};
use petgraph::graph::DiGraph;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

/// Coupled families can double the field with each one. No more are added once it has grown by so many operations,
/// and so many for each that the model has. Sliding on the rest is then a failure.
const MOST_GROWTH: (usize, usize) = (20_000, 10);

pub struct Family {
    pub members: Vec<Member>,
    /// The rate of the core just below the surface and just above. With no tie, both are its present rate.
    pub speeds: [Expr; 2],
    pub is_sliding: Expr,
    /// The same for families that exclude each other.
    pub exclusion: Option<usize>,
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
}

/// The sides of each member, which are expressions of the model's own graph, and its tie.
#[derive(Clone, Default)]
pub struct Ties(Vec<([Expr; 2], Symbol)>);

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
        let (count, rates) = (rates.len(), with_sides(graph, &families, rates));
        let limit = MOST_GROWTH.0 + (1 + MOST_GROWTH.1) * graph.size();
        // The rates, the same unmixed, and then the two speeds of each family that has been mixed.
        let mut values = [&rates[..], &rates].concat();
        let mut reads: Vec<_> = values.iter().map(|value| hidden_in(graph, *value)).collect();
        let mut sliding = Self::default();
        for mut family in in_order(graph, families, &rates) {
            if graph.size() > limit {
                break;
            }
            let speed = family.speed(graph, &values);
            family.speeds = family.on_both_sides(graph, speed);
            for (position, (value, reads)) in values.iter_mut().zip(&mut reads).enumerate() {
                if reads.contains(&family.side) {
                    *value = family.mix(graph, *value, (count..2 * count).contains(&position));
                    *reads = hidden_in(graph, *value);
                }
            }
            values.extend(family.speeds);
            reads.extend(family.speeds.map(|speed| hidden_in(graph, speed)));
            sliding.ties.0.extend(family.members.iter().map(|member| (member.sides, member.tie)));
            sliding.families.push(family);
        }
        for (family, speeds) in sliding.families.iter_mut().zip(values[2 * count..].chunks(2)) {
            family.speeds = [speeds[0], speeds[1]];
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
            Member { sides: *sides, tie: hidden.add(), slope: graph.divide(product, square) }
        };
        let members: Vec<_> = members.iter().zip(gradients).map(member).collect();
        let tied: Vec<_> = members.iter().map(|member| is_tied(graph, member.tie)).collect();
        Some(Self {
            members,
            speeds: [Expr::ZERO; 2],
            is_sliding: graph.any(tied),
            exclusion: None,
            side: hidden.add(),
            gradient,
        })
    }

    fn speed(&self, graph: &mut Graph, rates: &[Expr]) -> Expr {
        dot(graph, &self.gradient, |symbol| {
            if let Symbol::Flowing(variable) = symbol { rates[variable as usize] } else { Expr::ONE }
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

    /// Whether the flow points at the surface from both sides.
    pub fn attracts(&self, graph: &mut Graph) -> Expr {
        let (rises, falls) = (graph.less(Expr::ZERO, self.speeds[0]), graph.less(self.speeds[1], Expr::ZERO));
        graph.and(rises, falls)
    }
}

fn is_tied(graph: &mut Graph, tie: Symbol) -> Expr {
    let tie = graph.symbol(tie);
    let is_free = graph.equal(tie, Expr::ZERO);
    graph.not(is_free)
}

impl Ties {
    /// For guards and properties: tied sides are equal, whatever the solver's error makes of them.
    pub fn on_surfaces(&self, graph: &mut Graph, roots: &[Expr]) -> Vec<Expr> {
        if self.0.is_empty() {
            return roots.to_vec();
        }
        let mut by_surface = FxHashMap::default();
        for (sides, tie) in &self.0 {
            let (any, own) =
                (by_surface.entry(surface(graph, *sides)).or_insert(Expr::FALSE), is_tied(graph, *tie));
            *any = graph.or(*any, own);
        }
        override_comparisons(graph, roots, |graph, operator, sides, _| {
            Some((*by_surface.get(&surface(graph, sides))?, Graph::truth(operator != Binary::Less)))
        })
    }
}

/// The rates, with each tied member decided by its family's `side`.
fn with_sides(graph: &mut Graph, families: &[Family], rates: &[Expr]) -> Vec<Expr> {
    let members = families
        .iter()
        .flat_map(|family| family.members.iter().map(|member| (member.sides, (member, family.side))));
    let members: FxHashMap<_, _> = members.collect();
    override_comparisons(graph, rates, |graph, operator, sides, is_in_order| {
        let (member, side) = members.get(&sides)?;
        let [tie, side] = [member.tie, *side].map(|symbol| graph.symbol(symbol));
        let when_less = if is_in_order { graph.negate(side) } else { side };
        Some((
            is_tied(graph, member.tie),
            if operator == Binary::Equal { Expr::FALSE } else { graph.equal(tie, when_less) },
        ))
    })
}

/// `instead` gets each comparison's operator, its sides as they were written but in order, and whether that is their
/// own order. It may give a condition, and what the comparison is while that holds.
fn override_comparisons(
    graph: &mut Graph,
    roots: &[Expr],
    instead: impl Fn(&mut Graph, Binary, [Expr; 2], bool) -> Option<(Expr, Expr)>,
) -> Vec<Expr> {
    let mut rebuilt = FxHashMap::default();
    for expr in graph.walk(roots, |expr| !graph.flows(expr)) {
        let node = graph.node(expr);
        let mut result =
            if graph.flows(expr) { graph.insert(node.map(|operand| rebuilt[&operand])) } else { expr };
        if let (Some(sides), Node::Binary(operator, first, _)) = (sides_of(graph, expr), node)
            && let Some((condition, then)) = instead(graph, operator, sides, first == sides[0])
        {
            result = graph.select_condition(condition, then, result);
        }
        rebuilt.insert(expr, result);
    }
    roots.iter().map(|root| rebuilt[root]).collect()
}

/// Each after those that have a say in its core, and with their exclusions.
fn in_order(graph: &mut Graph, families: Vec<Family>, rates: &[Expr]) -> Vec<Family> {
    let mut by_side: BTreeMap<_, _> = families.into_iter().map(|family| (family.side, family)).collect();
    let mut depends = DiGraph::<Symbol, ()>::new();
    let nodes: BTreeMap<_, _> = by_side.keys().map(|side| (*side, depends.add_node(*side))).collect();
    for (side, family) in &by_side {
        let speed = family.speed(graph, rates);
        for other in hidden_in(graph, speed).iter().filter_map(|other| nodes.get(other)) {
            depends.add_edge(nodes[side], *other, ());
        }
    }
    let mut ordered = Vec::new();
    for (number, circle) in petgraph::algo::kosaraju_scc(&depends).into_iter().enumerate() {
        let mut circle: Vec<_> = circle.into_iter().map(|node| depends[node]).collect();
        circle.sort_unstable();
        let exclusion = (circle.len() > 1 && !act_in_separate_terms(graph, rates, &circle)).then_some(number);
        ordered.extend(
            circle
                .iter()
                .filter_map(|side| by_side.remove(side))
                .map(|family| Family { exclusion, ..family }),
        );
    }
    ordered
}

/// Whether each rate is a sum of terms that read no more than one of the `sides`, which are sorted.
fn act_in_separate_terms(graph: &Graph, rates: &[Expr], sides: &[Symbol]) -> bool {
    #[derive(Clone, Copy, PartialEq)]
    enum Reads {
        One(Symbol),
        Several,
    }
    let mut reads = FxHashMap::default();
    for expr in graph.walk(rates, |_| false) {
        let node = graph.node(expr);
        let own = match node {
            Node::Symbol(symbol) => sides.binary_search(&symbol).ok().map(|_| Reads::One(symbol)),
            _ => node
                .operands()
                .filter_map(|operand| reads.get(&operand).copied())
                .reduce(|a, b| if a == b { a } else { Reads::Several }),
        };
        let is_free = |operand| !reads.contains_key(&operand);
        let is_linear = match node {
            Node::Unary(Unary::Negate, _) | Node::Binary(Binary::Add | Binary::Subtract, ..) => true,
            Node::Binary(Binary::Multiply, a, b) => is_free(a) || is_free(b),
            Node::Binary(Binary::Divide, _, kept) | Node::Select(kept, ..) => is_free(kept),
            _ => false,
        };
        if own == Some(Reads::Several) && !is_linear {
            return false;
        }
        reads.extend(own.map(|own| (expr, own)));
    }
    true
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
