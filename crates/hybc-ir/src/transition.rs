//! What makes a trajectory jump, and what the jump does.

use crate::{Assignment, Expr, Graph, Model, Place, Placed};

#[derive(Clone, Debug)]
pub struct Transition {
    pub automaton: usize,
    /// None if it serves in every mode.
    pub from: Option<usize>,
    pub trigger: Trigger,
    /// True if none is written.
    pub guard: Placed,
    /// Of the trigger and the guard together.
    pub head: Place,
    /// One or more.
    pub branches: Vec<Branch>,
}

#[derive(Clone, Debug)]
pub enum Trigger {
    /// The guard alone, probed at random times in each step.
    When,
    /// The guard alone, as soon as it holds.
    Urgent,
    Rate(Placed),
    After(Placed),
    Every {
        period: Placed,
        first: Placed,
    },
    At(Vec<Placed>),
    /// A condition turns from false to true.
    Rise(Placed),
    /// An index into `Model::events`.
    Event(usize),
}

#[derive(Clone, Debug)]
pub struct Branch {
    /// None if it is the only one, and has none written.
    pub weight: Option<Placed>,
    /// None if the mode is not left.
    pub to: Option<usize>,
    pub resets: Vec<Assignment>,
    pub emits: Vec<usize>,
}

impl Trigger {
    pub fn word(&self) -> &'static str {
        match self {
            Self::When => "when",
            Self::Urgent => "urgent",
            Self::Rate(_) => "rate",
            Self::After(_) => "after",
            Self::Every { .. } => "every",
            Self::At(_) => "at",
            Self::Rise(_) | Self::Event(_) => "on",
        }
    }

    pub fn operands(&self) -> impl Iterator<Item = Placed> {
        let (listed, second) = match self {
            Self::When | Self::Urgent | Self::Event(_) => (&[][..], None),
            Self::Rate(only) | Self::After(only) | Self::Rise(only) => (std::slice::from_ref(only), None),
            Self::Every { period, first } => (std::slice::from_ref(period), Some(*first)),
            Self::At(times) => (&times[..], None),
        };
        listed.iter().copied().chain(second)
    }
}

impl Transition {
    pub fn is_probed(&self) -> bool {
        matches!(self.trigger, Trigger::When)
    }

    pub fn is_urgent(&self) -> bool {
        matches!(self.trigger, Trigger::Urgent)
    }

    /// A rate or a timer fires it, and not a condition.
    pub fn is_timed(&self) -> bool {
        matches!(self.trigger, Trigger::Rate(_) | Trigger::After(_) | Trigger::Every { .. } | Trigger::At(_))
    }

    /// What its trigger and its weights compute.
    pub fn operands(&self) -> impl Iterator<Item = Placed> {
        self.trigger.operands().chain(self.branches.iter().filter_map(|branch| branch.weight))
    }

    /// The condition that makes it fire, or that lets it.
    pub fn condition(&self) -> Placed {
        if let Trigger::Rise(condition) = self.trigger { condition } else { self.guard }
    }

    /// The condition that its automaton is in a mode in which it serves.
    pub fn serves(&self, graph: &mut Graph) -> Expr {
        self.from.map_or(Expr::TRUE, |mode| Model::in_mode(graph, self.automaton, mode))
    }
}
