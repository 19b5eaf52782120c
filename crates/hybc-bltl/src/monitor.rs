//! The on-the-fly monitor.
//!
//! Each subformula keeps the runs of observations at which it is known to be true, and known to be
//! false. A feed passes only newly decided runs up the formula, so the cost follows changes of truth
//! value, and the verdict comes as early as three-valued logic allows. Runs that no undecided
//! position depends on are forgotten.

use crate::runs::{Run, Runs};
use crate::{Part, Window};
use educe::Educe;

/// A node, or its negation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    node: usize,
    negated: bool,
}

impl std::ops::Not for Edge {
    type Output = Self;

    fn not(self) -> Self {
        Self { negated: !self.negated, ..self }
    }
}

#[derive(Clone, Copy, Debug)]
enum Operator {
    Never,
    Atom(usize),
    And(Edge, Edge),
    Eventually {
        from: i64,
        to: i64,
        operand: Edge,
    },
    /// `holds U goal` with no bound, of which only `reach` observations ahead matter.
    Until {
        holds: Edge,
        goal: Edge,
        neither: Edge,
        reach: i64,
    },
}

impl Operator {
    /// Each operand, with the least and greatest offset at which it is read.
    fn operands(self) -> impl Iterator<Item = (usize, i64, i64)> {
        let (edges, from, to) = match self {
            Self::Never | Self::Atom(_) => ([None; 3], 0, 0),
            Self::And(left, right) => ([Some(left), Some(right), None], 0, 0),
            Self::Eventually { from, to, operand } => ([Some(operand), None, None], from, to),
            Self::Until { holds, goal, neither, reach } => {
                ([Some(holds), Some(goal), Some(neither)], 0, reach)
            }
        };
        edges.into_iter().flatten().map(move |edge| (edge.node, from, to))
    }
}

#[derive(Debug, Educe)]
#[educe(Clone)]
struct Node {
    operator: Operator,
    /// The positions that matter before anything is observed.
    scope: Run,
    /// Nothing above reads this node before here any more.
    needed_from: i64,
    /// Everything needed before here is decided.
    frontier: i64,
    /// Indexed by truth value.
    known: [Runs; 2],
    fresh: [Vec<Run>; 2],
}

impl Node {
    fn decide(&mut self, truth: bool, run: Run) {
        let run = run.start.max(self.frontier)..run.end.min(self.scope.end);
        self.known[usize::from(truth)].insert(run, &mut self.fresh[usize::from(truth)]);
    }

    /// Marks where `run` leads unbroken to an `anchor`: the common shape of a true and a false until.
    fn decide_chains(&mut self, truth: bool, nodes: &[Node], run: Edge, anchor: Edge) {
        for piece in fresh(nodes, anchor) {
            let lead = known(nodes, run).containing(piece.start - 1);
            self.decide(truth, lead.map_or(piece.start, |lead| lead.start)..piece.end);
        }
        for whole in fresh(nodes, run).filter_map(|piece| known(nodes, run).containing(piece.start)) {
            if let Some(last) = known(nodes, anchor).last_from(whole.end) {
                self.decide(truth, whole.start..last.end.min(whole.end + 1));
            }
        }
    }
}

/// Where `edge` is known to hold.
fn known(nodes: &[Node], edge: Edge) -> &Runs {
    &nodes[edge.node].known[usize::from(!edge.negated)]
}

/// Where `edge` has just been found to hold.
fn fresh(nodes: &[Node], edge: Edge) -> impl Iterator<Item = Run> {
    nodes[edge.node].fresh[usize::from(!edge.negated)].iter().cloned()
}

#[derive(Debug, Educe)]
#[educe(Clone)]
pub struct Monitor {
    nodes: Vec<Node>,
    /// The edge for each part of the formula.
    parts: Vec<Edge>,
    seen: i64,
}

impl Monitor {
    /// The last part of `formula` is its root.
    pub fn new(formula: &[Part]) -> Self {
        let mut monitor = Self { nodes: Vec::new(), parts: Vec::new(), seen: 0 };
        for part in formula {
            let edge = monitor.translate(*part);
            monitor.parts.push(edge);
        }
        let root = monitor.root().node;
        monitor.nodes[root].scope = 0..1;
        for index in (0..=root).rev() {
            let Node { operator, ref scope, .. } = monitor.nodes[index];
            let scope = scope.clone();
            for (operand, from, to) in operator.operands().filter(|_| !scope.is_empty()) {
                let inner = &mut monitor.nodes[operand].scope;
                *inner = inner.start.min(scope.start + from)..inner.end.max(scope.end + to);
            }
        }
        monitor.restart();
        monitor
    }

    fn translate(&mut self, part: Part) -> Edge {
        match part {
            Part::Atom(atom) => self.add(Operator::Atom(atom)),
            Part::Not(operand) => !self.parts[operand],
            Part::And(left, right) => self.add(Operator::And(self.parts[left], self.parts[right])),
            Part::Or(left, right) => !self.add(Operator::And(!self.parts[left], !self.parts[right])),
            Part::Eventually(window, operand) => self.eventually(window, self.parts[operand]),
            Part::Always(window, operand) => !self.eventually(window, !self.parts[operand]),
            Part::Until(window, ..) if window.from > window.to => self.add(Operator::Never),
            Part::Until(Window { from, to }, left, right) => {
                // a U[s, t] b  =  G[0, s-1] a  and, s later,  (F[0, t-s] b  and  a U b).
                let (holds, goal) = (self.parts[left], self.parts[right]);
                let neither = self.add(Operator::And(!holds, !goal));
                let unbounded = self.add(Operator::Until { holds, goal, neither, reach: (to - from) as i64 });
                let in_time = self.eventually(Window { from: 0, to: to - from }, goal);
                let bounded = self.add(Operator::And(unbounded, in_time));
                if from == 0 {
                    return bounded;
                }
                let later = self.eventually(Window { from, to: from }, bounded);
                let meanwhile = !self.eventually(Window { from: 0, to: from - 1 }, !holds);
                self.add(Operator::And(meanwhile, later))
            }
        }
    }

    fn eventually(&mut self, Window { from, to }: Window, operand: Edge) -> Edge {
        self.add(if from > to {
            Operator::Never
        } else {
            Operator::Eventually { from: from as i64, to: to as i64, operand }
        })
    }

    fn add(&mut self, operator: Operator) -> Edge {
        let scope = Run { start: i64::MAX, end: 0 };
        self.nodes.push(Node {
            operator,
            scope,
            needed_from: 0,
            frontier: 0,
            known: Default::default(),
            fresh: Default::default(),
        });
        Edge { node: self.nodes.len() - 1, negated: false }
    }

    fn root(&self) -> Edge {
        self.parts[self.parts.len() - 1]
    }

    /// Makes ready for another trajectory.
    pub fn restart(&mut self) {
        self.seen = 0;
        for node in &mut self.nodes {
            node.frontier = node.scope.start;
            node.known.iter_mut().for_each(|runs| runs.forget_before(i64::MAX));
        }
    }

    /// Takes `count` more observations, over which each atom keeps its truth value or stays unknown.
    /// Gives the verdict once it is known.
    pub fn feed(&mut self, count: u64, truth: impl Fn(usize) -> Option<bool>) -> Option<bool> {
        self.propagate(count, truth);
        let verdict = self.truth(self.parts.len() - 1, 0);
        if verdict.is_none() {
            self.forget();
        }
        verdict
    }

    /// Whether the verdict may still depend on `atom` at the last observation, where it was unknown.
    pub fn awaits(&self, atom: usize) -> bool {
        self.nodes.iter().any(|node| {
            matches!(node.operator, Operator::Atom(own) if own == atom)
                && (node.frontier..node.scope.end).contains(&(self.seen - 1))
        })
    }

    /// The next observation at which a window opens or closes. While the atoms stay as they are, there
    /// is little point in feeding before then.
    pub fn deadline(&self) -> u64 {
        let of_node = |node: &Node| match node.operator {
            Operator::Eventually { from, to, .. } if node.frontier < node.scope.end => {
                Some(node.frontier + if node.frontier + from >= self.seen { from } else { to })
            }
            _ => None,
        };
        self.nodes.iter().filter_map(of_node).min().unwrap_or(0) as u64
    }

    /// How many runs are kept: the monitor's memory.
    pub fn runs_kept(&self) -> usize {
        self.nodes.iter().flat_map(|node| &node.known).map(Runs::len).sum()
    }

    pub(crate) fn runs(&self, part: usize, truth: bool) -> &Runs {
        known(&self.nodes, if truth { self.parts[part] } else { !self.parts[part] })
    }

    pub(crate) fn truth(&self, part: usize, position: i64) -> Option<bool> {
        [true, false].into_iter().find(|truth| self.runs(part, *truth).containing(position).is_some())
    }

    pub(crate) fn propagate(&mut self, count: u64, truth: impl Fn(usize) -> Option<bool>) {
        let observed = self.seen..self.seen + count as i64;
        self.seen = observed.end;
        for index in 0..self.nodes.len() {
            let (nodes, rest) = self.nodes.split_at_mut(index);
            let node = &mut rest[0];
            node.fresh.iter_mut().for_each(Vec::clear);
            match node.operator {
                Operator::Never => node.decide(false, node.scope.clone()),
                Operator::Atom(atom) => {
                    truth(atom).into_iter().for_each(|truth| node.decide(truth, observed.clone()))
                }
                Operator::And(left, right) => {
                    for (one, other) in [(left, right), (right, left)] {
                        fresh(nodes, !one).for_each(|run| node.decide(false, run));
                        let both = fresh(nodes, one).flat_map(|run| known(nodes, other).overlapping(run));
                        both.for_each(|run| node.decide(true, run));
                    }
                }
                Operator::Eventually { from, to, operand } => {
                    fresh(nodes, operand).for_each(|run| node.decide(true, run.start - to..run.end - from));
                    let gaps =
                        fresh(nodes, !operand).filter_map(|run| known(nodes, !operand).containing(run.start));
                    gaps.for_each(|gap| node.decide(false, gap.start - from..gap.end - to));
                }
                Operator::Until { holds, goal, neither, .. } => {
                    node.decide_chains(true, nodes, holds, goal);
                    node.decide_chains(false, nodes, !goal, neither);
                }
            }
        }
    }

    fn forget(&mut self) {
        self.nodes.iter_mut().for_each(|node| node.needed_from = i64::MAX);
        let root = self.root().node;
        self.nodes[root].needed_from = 0;
        for index in (0..=root).rev() {
            let node = &mut self.nodes[index];
            node.frontier = node.frontier.max(node.needed_from);
            while let Some(run) = node.known.iter().find_map(|runs| runs.containing(node.frontier)) {
                node.frontier = run.end;
            }
            node.known.iter_mut().for_each(|runs| runs.forget_before(node.needed_from));
            let (frontier, open) = (node.frontier, node.frontier < node.scope.end);
            for (operand, from, _) in node.operator.operands().filter(|_| open) {
                let needed_from = &mut self.nodes[operand].needed_from;
                *needed_from = (frontier + from).min(*needed_from);
            }
        }
    }
}
