//! Filippov's motion along a discontinuity that the flow points at from both sides.
//!
//! A comparison in a flow changes on a *surface*, where some function of the state, its *core*, has a certain value.
//! Comparisons with the same core are one *family*: `v > 0`, `sign(-v)` and `v / m > limit`. While a trajectory
//! slides, each member that it lies on is *tied*: told which of its sides is the greater where the core is higher.
//! That gives the field just above the surface and just below, and the mix of the two that keeps the core still.
//!
//! Families are mixed one within the other, which solves for their shares where several slide at once.

use crate::machine::Hidden;
use hybc_ir::{Binary, Expr, Graph, Node, Pace, Symbol, Unary};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

/// Coupled families can double the field with each one. No more are added once it has grown by so many operations,
/// and so many for each that the model has. Sliding on the rest is then a failure.
const MOST_GROWTH: (usize, usize) = (20_000, 10);
const MOST_TERMS: usize = 1000;

pub struct Family {
    pub members: Vec<Member>,
    /// The rate of the core just below the surface and just above. With no tie, both are its present rate.
    pub speeds: [Expr; 2],
    pub is_sliding: Expr,
}

pub struct Member {
    pub sides: [Expr; 2],
    /// 0, or the sign of the first side less the second where the core is higher.
    pub tie: Symbol,
    /// The slope of that difference by the core.
    pub slope: Expr,
}

/// By the two sides of a comparison, in order.
#[derive(Clone, Default)]
pub struct Ties(FxHashMap<[Expr; 2], Symbol>);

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
        let candidates = candidates(graph, rates);
        let family_of: FxHashMap<_, _> = (candidates.iter().enumerate())
            .flat_map(|(family, (_, members))| members.iter().map(move |sides| (*sides, family)))
            .collect();
        let families_in = |graph: &Graph, expr| -> BTreeSet<usize> {
            let all = if family_of.is_empty() { Vec::new() } else { comparisons(graph, &[expr]) };
            all.iter().filter_map(|sides| family_of.get(sides).copied()).collect()
        };
        // The rates, the same unmixed, and then the two speeds of each family.
        let mut values = [rates, rates].concat();
        let mut reads: Vec<_> = values.iter().map(|value| families_in(graph, *value)).collect();
        let (mut sliding, limit) = (Self::default(), MOST_GROWTH.0 + (1 + MOST_GROWTH.1) * graph.size());
        for (number, (core, members)) in candidates.iter().enumerate() {
            let Some(family) =
                Family::new(graph, *core, members, &values, hidden).filter(|_| graph.size() < limit)
            else {
                continue;
            };
            for position in
                (0..values.len()).filter(|position| reads[*position].contains(&number)).collect::<Vec<_>>()
            {
                let is_unmixed = (rates.len()..2 * rates.len()).contains(&position);
                values[position] = family.mix(graph, values[position], is_unmixed);
                reads[position] = families_in(graph, values[position]);
            }
            values.extend(family.speeds);
            reads.extend(family.speeds.map(|speed| families_in(graph, speed)));
            sliding.ties.0.extend(family.members.iter().map(|member| (member.sides, member.tie)));
            sliding.families.push(family);
        }
        for (family, speeds) in sliding.families.iter_mut().zip(values[2 * rates.len()..].chunks(2)) {
            family.speeds = [speeds[0], speeds[1]];
        }
        Self {
            rates: values[..rates.len()].to_vec(),
            unmixed: values[rates.len()..2 * rates.len()].to_vec(),
            ..sliding
        }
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
        let gaps: Vec<_> = members.iter().map(|[a, b]| graph.subtract(*a, *b)).collect();
        let gradients = graph.gradients(&[&[core], &gaps[..]].concat(), MOST_GROWTH.0)?;
        let along = |graph: &mut Graph, other: &dyn Fn(Symbol) -> Expr| {
            gradients[0].iter().fold(Expr::ZERO, |sum, (symbol, slope)| {
                let term = graph.multiply(*slope, other(*symbol));
                graph.add(sum, term)
            })
        };
        let speed = along(graph, &|symbol| {
            if let Symbol::Flowing(variable) = symbol { rates[variable as usize] } else { Expr::ONE }
        });
        if !comparisons(graph, &[speed]).iter().any(|sides| members.contains(sides)) {
            return None;
        }
        let square = along(graph, &|symbol| gradients[0][&symbol]);
        let member = |(sides, gradient): (&[Expr; 2], &BTreeMap<Symbol, Expr>)| {
            let product = along(graph, &|symbol| gradient.get(&symbol).copied().unwrap_or(Expr::ZERO));
            Member { sides: *sides, tie: hidden.add(), slope: graph.divide(product, square) }
        };
        let members: Vec<_> = members.iter().zip(&gradients[1..]).map(member).collect();
        let tied: Vec<_> = members.iter().map(|member| is_tied(graph, member.tie)).collect();
        let family = Self { members, speeds: [speed; 2], is_sliding: graph.any(tied) };
        Some(Self { speeds: family.on_both_sides(graph, speed), ..family })
    }

    /// A value just below the surface, and just above.
    fn on_both_sides(&self, graph: &mut Graph, value: Expr) -> [Expr; 2] {
        let ties = Ties(self.members.iter().map(|member| (member.sides, member.tie)).collect());
        [-1.0, 1.0].map(|side| {
            ties.rewrite(graph, &[value], |graph, operator, is_in_order, tie| {
                let (tie, when_less) =
                    (graph.symbol(tie), graph.number(if is_in_order { -side } else { side }));
                if operator == Binary::Equal { Expr::FALSE } else { graph.equal(tie, when_less) }
            })[0]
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

impl Ties {
    /// For guards and properties: tied sides are equal, whatever the solver's error makes of them.
    pub fn on_surfaces(&self, graph: &mut Graph, roots: &[Expr]) -> Vec<Expr> {
        if self.0.is_empty() {
            return roots.to_vec();
        }
        self.rewrite(graph, roots, |_, operator, _, _| Graph::truth(operator != Binary::Less))
    }

    /// `if_tied` gets a comparison's operator, whether its sides are in the member's order, and the tie.
    fn rewrite(
        &self,
        graph: &mut Graph,
        roots: &[Expr],
        if_tied: impl Fn(&mut Graph, Binary, bool, Symbol) -> Expr,
    ) -> Vec<Expr> {
        graph.rewrite_flowing(roots, |graph, node| {
            let written = graph.insert(node);
            match node {
                Node::Binary(operator, a, b)
                    if operator.is_comparison()
                        && let Some(tie) = self.0.get(&[a.min(b), a.max(b)]) =>
                {
                    let (is_tied, if_tied) = (is_tied(graph, *tie), if_tied(graph, operator, a < b, *tie));
                    graph.select_condition(is_tied, if_tied, written)
                }
                _ => written,
            }
        })
    }
}

fn is_tied(graph: &mut Graph, tie: Symbol) -> Expr {
    let tie = graph.symbol(tie);
    let is_free = graph.equal(tie, Expr::ZERO);
    graph.not(is_free)
}

/// The sides, in order, of the comparisons that read the state.
fn comparisons(graph: &Graph, roots: &[Expr]) -> Vec<[Expr; 2]> {
    let of_state = |expr: Expr| graph.pace(expr) == Pace::WithState;
    let sides = |expr| match graph.node(expr) {
        Node::Binary(operator, a, b) if operator.is_comparison() && of_state(expr) => {
            Some([a.min(b), a.max(b)])
        }
        _ => None,
    };
    graph.walk(roots, |expr| !of_state(expr)).into_iter().filter_map(sides).collect()
}

/// Each core with its members. One whose sides hold another's comparisons comes first, while it can still be
/// recognised.
fn candidates(graph: &mut Graph, rates: &[Expr]) -> Vec<(Expr, Vec<[Expr; 2]>)> {
    let mut by_core: BTreeMap<Expr, Vec<_>> = BTreeMap::new();
    for sides in BTreeSet::from_iter(comparisons(graph, rates)) {
        by_core.entry(core(graph, sides)).or_default().push(sides);
    }
    let mut families = Vec::from_iter(by_core);
    families.sort_by_key(|(_, members)| std::cmp::Reverse(members.iter().map(|[_, later]| *later).max()));
    families
}

/// The one variable that the sides read, or else their difference without slow terms and common factors.
fn core(graph: &mut Graph, [a, b]: [Expr; 2]) -> Expr {
    let leaves = graph.walk(&[a, b], |expr| !graph.flows(expr)).into_iter();
    if let [only] =
        leaves.filter(|expr| graph.flows(*expr) && graph.node(*expr).is_leaf()).collect::<Vec<_>>()[..]
    {
        return only;
    }
    let difference = graph.subtract(a, b);
    let mut inner = difference;
    while let Some(operand) = only_flowing_operand(graph, inner) {
        inner = operand;
    }
    let (mut terms, mut open, mut searched) = (BTreeMap::<Expr, f64>::new(), vec![(inner, 1.0)], 0);
    while let Some((expr, factor)) = open.pop() {
        searched += 1;
        match graph.node(expr) {
            _ if searched > MOST_TERMS => return inner,
            _ if !graph.flows(expr) => {}
            Node::Unary(Unary::Negate, a) => open.push((a, -factor)),
            Node::Binary(Binary::Add, a, b) => open.extend([(a, factor), (b, factor)]),
            Node::Binary(Binary::Subtract, a, b) => open.extend([(a, factor), (b, -factor)]),
            Node::Binary(Binary::Multiply, a, b) if let Some(number) = graph.as_number(a) => {
                open.push((b, factor * number))
            }
            Node::Binary(Binary::Multiply, a, b) if let Some(number) = graph.as_number(b) => {
                open.push((a, factor * number))
            }
            _ => *terms.entry(expr).or_default() += factor,
        }
    }
    terms.retain(|_, factor| *factor != 0.0);
    let first = terms.values().next().copied().unwrap_or(1.0);
    terms.into_iter().fold(Expr::ZERO, |sum, (term, factor)| {
        let factor = graph.number(factor / first);
        let term = graph.multiply(factor, term);
        graph.add(sum, term)
    })
}

/// The operand that an expression only shifts or scales.
fn only_flowing_operand(graph: &Graph, expr: Expr) -> Option<Expr> {
    match graph.node(expr) {
        Node::Unary(Unary::Negate, a) => Some(a),
        Node::Binary(Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide, a, slow)
            if !graph.flows(slow) =>
        {
            Some(a)
        }
        Node::Binary(Binary::Add | Binary::Subtract | Binary::Multiply, slow, b) if !graph.flows(slow) => {
            Some(b)
        }
        _ => None,
    }
}
