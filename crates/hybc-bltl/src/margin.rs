//! How far a formula is from changing its verdict, from the margins of its atoms at each observation.
//!
//! Each operator gives one value for each observation, some fixed *lag* after it, at a constant cost on average. So the
//! whole is linear in the horizon, whatever the nesting, and keeps no more than its windows hold.

use crate::{Part, Window};
use std::ops::Range;

#[derive(Clone)]
pub struct MarginMonitor {
    /// The root is last.
    nodes: Vec<Node>,
    /// No observation before this one is read.
    first: u64,
    next: u64,
    /// The operators have dealt with the observations before this one.
    done: u64,
    /// Each atom's node, and its number.
    atoms: Vec<(usize, usize)>,
}

#[derive(Clone)]
struct Node {
    operator: Operator,
    /// The observations at which its value is wanted. Empty if there are none.
    wanted: Window,
    lag: u64,
    /// Its latest values, each at its observation modulo the length, which is a power of two.
    recent: Vec<f64>,
    queue: Queue,
}

#[derive(Clone, Copy)]
enum Operator {
    Constant(f64),
    Atom(usize),
    Not(usize),
    Least(usize, usize),
    Greatest(usize, usize),
    /// The greatest `goal` in the window, each limited by `hold` from the window's start. A `sign` of -1 gives the least.
    Slide {
        window: Window,
        hold: Option<usize>,
        goal: usize,
        sign: f64,
    },
}

/// What some consecutive observations contribute to an until.
#[derive(Clone, Copy)]
struct Stretch {
    held: f64,
    reached: f64,
}

/// A sliding window on two stacks.
#[derive(Clone)]
struct Queue {
    /// The oldest is last. Each is joined with all the newer ones here.
    older: Vec<Stretch>,
    newer: Vec<Stretch>,
    all_newer: Stretch,
}

/// The operators catch up with so many observations at a time, each in a loop of its own.
const BLOCK: u64 = 64;

const NOWHERE: Window = Window { from: u64::MAX, to: 0 };

impl MarginMonitor {
    pub fn new(formula: &[Part]) -> Self {
        let (mut nodes, lengths) = plan(formula);
        for (node, length) in nodes.iter_mut().zip(lengths) {
            node.recent = vec![
                if let Operator::Constant(value) = node.operator { value } else { 0.0 };
                length as usize
            ];
        }
        let atoms = nodes.iter().filter(|node| matches!(node.operator, Operator::Atom(_)));
        let first = atoms.map(|node| node.wanted.from).min().filter(|first| *first < u64::MAX).unwrap_or(0);
        let atom = |(index, node): (usize, &Node)| {
            if let Operator::Atom(atom) = node.operator { Some((index, atom)) } else { None }
        };
        Self {
            atoms: nodes.iter().enumerate().filter_map(atom).collect(),
            nodes,
            first,
            next: first,
            done: first,
        }
    }

    /// How many values one would keep.
    pub fn memory(formula: &[Part]) -> u64 {
        let (nodes, lengths) = plan(formula);
        let queued = nodes.iter().map(|node| match node.operator {
            Operator::Slide { window, .. } if node.wanted.from < node.wanted.to => {
                window.to - window.from + 1
            }
            _ => 0,
        });
        queued.chain(lengths).fold(0, u64::saturating_add)
    }

    pub fn restart(&mut self) {
        (self.next, self.done) = (self.first, self.first);
        self.nodes.iter_mut().for_each(|node| node.queue.clear());
    }

    /// The observation that it must be fed next.
    pub fn next(&self) -> u64 {
        self.next
    }

    /// Gives the margin once it is known. That may take an observation past the horizon, whose values do not matter.
    #[inline]
    pub fn feed(&mut self, atoms: &[f64]) -> Option<f64> {
        let now = self.next;
        self.next += 1;
        for (node, atom) in &self.atoms {
            let node = &mut self.nodes[*node];
            if (node.wanted.from..=node.wanted.to).contains(&now) {
                node.set(now, atoms[*atom]);
            }
        }
        let is_last = now >= self.nodes.last()?.lag;
        if is_last || self.next - self.done == BLOCK {
            self.catch_up();
        }
        self.nodes.last().filter(|_| is_last).map(|root| root.at(0))
    }

    fn catch_up(&mut self) {
        for index in (0..self.nodes.len()).take_while(|_| self.done < self.next) {
            let (operands, [node, ..]) = self.nodes.split_at_mut(index) else { break };
            node.advance(self.done..self.next, operands);
        }
        self.done = self.next;
    }

    /// What `sign` times the margin is at least, if that is a running maximum.
    pub fn at_least(&mut self, mut sign: f64) -> Option<f64> {
        self.catch_up();
        let mut node = self.nodes.last()?;
        while let Operator::Not(operand) = node.operator {
            (node, sign) = (&self.nodes[operand], -sign);
        }
        matches!(node.operator, Operator::Slide { sign: own, .. } if own == sign)
            .then_some(node.queue.all_newer.reached)
    }
}

/// The nodes, with no room yet for their values, and how much each needs.
fn plan(formula: &[Part]) -> (Vec<Node>, Vec<u64>) {
    let (mut nodes, mut of_part) = (Vec::<Node>::new(), Vec::new());
    for part in formula {
        let mut add = |operator: Operator| {
            let lag = operator.operands().map(|operand| nodes[operand].lag).max().unwrap_or(0);
            let lag = lag.saturating_add(operator.window().to);
            nodes.push(Node { operator, wanted: NOWHERE, lag, recent: Vec::new(), queue: Queue::EMPTY });
            nodes.len() - 1
        };
        let slide = |window: Window, hold, goal, sign: f64| match window.from <= window.to {
            true => Operator::Slide { window, hold, goal, sign },
            false => Operator::Constant(-sign * f64::INFINITY),
        };
        let operator = match part.map_operands(|operand| of_part[operand]) {
            Part::Atom(atom) => Operator::Atom(atom),
            Part::Not(a) => Operator::Not(a),
            Part::And(a, b) => Operator::Least(a, b),
            Part::Or(a, b) => Operator::Greatest(a, b),
            Part::Eventually(window, a) => slide(window, None, a, 1.0),
            Part::Always(window, a) => slide(window, None, a, -1.0),
            Part::Until(window, a, b) if window.from == 0 || window.from > window.to => {
                slide(window, Some(a), b, 1.0)
            }
            Part::Until(window, a, b) => {
                let before = Window { from: 0, to: window.from - 1 };
                Operator::Least(add(slide(before, None, a, -1.0)), add(slide(window, Some(a), b, 1.0)))
            }
        };
        of_part.push(add(operator));
    }
    let mut lengths = vec![1; nodes.len()];
    nodes.last_mut().into_iter().for_each(|root| root.wanted = Window { from: 0, to: 0 });
    for index in (0..nodes.len()).rev() {
        let Node { operator, wanted, lag, .. } = nodes[index];
        if wanted.from > wanted.to {
            continue;
        }
        lengths[index] = lengths[index].min(wanted.to - wanted.from + 1).next_power_of_two();
        let window = operator.window();
        for operand in operator.operands() {
            let own = &mut nodes[operand];
            own.wanted.from = own.wanted.from.min(wanted.from + window.from);
            own.wanted.to = own.wanted.to.max(wanted.to + window.to);
            lengths[operand] = lengths[operand].max(lag - window.to - own.lag + BLOCK);
        }
    }
    (nodes, lengths)
}

impl Operator {
    fn operands(self) -> impl Iterator<Item = usize> {
        let both = match self {
            Self::Constant(_) | Self::Atom(_) => [None, None],
            Self::Not(a) => [Some(a), None],
            Self::Least(a, b) | Self::Greatest(a, b) => [Some(a), Some(b)],
            Self::Slide { hold, goal, .. } => [hold, Some(goal)],
        };
        both.into_iter().flatten()
    }

    fn window(self) -> Window {
        if let Self::Slide { window, .. } = self { window } else { Window { from: 0, to: 0 } }
    }
}

impl Node {
    #[inline]
    fn at(&self, observation: u64) -> f64 {
        self.recent[observation as usize & (self.recent.len() - 1)]
    }

    #[inline]
    fn set(&mut self, observation: u64, value: f64) {
        let length = self.recent.len();
        self.recent[observation as usize & (length - 1)] = value;
    }

    /// Does what the arrival of these observations allows.
    fn advance(&mut self, arrived: Range<u64>, operands: &[Node]) {
        let (Window { from, to }, window) = (self.wanted, self.operator.window());
        if from > to {
            return;
        }
        // The observations for which the operands now have their values.
        let [start, end] = [arrived.start, arrived.end].map(|end| end.saturating_sub(self.lag - window.to));
        let ready = start.max(from + window.from)..end.min(to + window.to + 1);
        match self.operator {
            Operator::Constant(_) | Operator::Atom(_) => {}
            Operator::Not(a) => ready.for_each(|now| self.set(now, -operands[a].at(now))),
            Operator::Least(a, b) => {
                ready.for_each(|now| self.set(now, least(operands[a].at(now), operands[b].at(now))))
            }
            Operator::Greatest(a, b) => {
                ready.for_each(|now| self.set(now, greatest(operands[a].at(now), operands[b].at(now))))
            }
            Operator::Slide { hold, goal, sign, .. } => {
                for now in ready {
                    let held = hold.map_or(f64::INFINITY, |hold| operands[hold].at(now));
                    self.queue.push(Stretch { held, reached: sign * operands[goal].at(now) }, from < to);
                    if now >= from + window.to {
                        let reached =
                            if from < to { self.queue.take() } else { self.queue.all_newer.reached };
                        self.set(now - window.to, sign * reached);
                    }
                }
            }
        }
    }
}

/// No margin is NaN, so these two can be quicker than the standard ones.
#[inline]
fn least(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline]
fn greatest(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

impl Stretch {
    const EMPTY: Self = Self { held: f64::INFINITY, reached: f64::NEG_INFINITY };

    #[inline]
    fn then(self, later: Self) -> Self {
        Self {
            held: least(self.held, later.held),
            reached: greatest(self.reached, least(self.held, later.reached)),
        }
    }
}

impl Queue {
    const EMPTY: Self = Self { older: Vec::new(), newer: Vec::new(), all_newer: Stretch::EMPTY };

    fn clear(&mut self) {
        self.older.clear();
        self.newer.clear();
        self.all_newer = Stretch::EMPTY;
    }

    /// A window that never slides need keep nothing.
    #[inline]
    fn push(&mut self, stretch: Stretch, slides: bool) {
        self.all_newer = self.all_newer.then(stretch);
        if slides {
            self.newer.push(stretch);
        }
    }

    /// The value over the window, which then loses its oldest.
    #[inline]
    fn take(&mut self) -> f64 {
        if self.older.is_empty() {
            let mut joined = Stretch::EMPTY;
            self.older.extend(self.newer.drain(..).rev().map(|stretch| {
                joined = stretch.then(joined);
                joined
            }));
            self.all_newer = Stretch::EMPTY;
        }
        self.older.pop().unwrap_or(Stretch::EMPTY).then(self.all_newer).reached
    }
}
