//! What is asked of a model: properties, and the measures that they take from each trajectory.

use crate::{Binary, Expr, Graph, Node, Part, Place, Placed, Symbol};

#[derive(Clone, Debug)]
pub struct Property {
    pub name: String,
    pub place: Place,
    pub question: Question,
    /// One or more.
    pub measures: Vec<Measure>,
    /// What a trajectory gives, of the measures as [`Symbol::Measured`]. None if that is the only measure itself.
    pub combined: Option<Placed>,
    pub expectations: Vec<Expectation>,
    /// The half-width that is wanted of a probability's interval, as a share of it.
    pub precision: Option<f64>,
    /// It rises as a trajectory nears the event, or for a plain formula, its violation.
    pub guide: Option<Placed>,
}

#[derive(Clone, Copy, Debug)]
pub enum Question {
    AlmostSure,
    Threshold { at_least: bool, strict: bool, level: Placed },
    Probability,
    Mean,
    Distribution,
}

/// One number for each trajectory.
#[derive(Clone, Debug)]
pub enum Measure {
    /// 1 if it holds, and else 0.
    Formula(Formula),
    /// How far it is from changing its verdict.
    Margin(Formula),
    Summary {
        summary: Summary,
        of: Placed,
        window: Bound,
        place: Place,
    },
}

/// How the observations of a window become one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Summary {
    Last,
    Maximum,
    Minimum,
    Integral,
    Mean,
    Duration,
    First,
    Count,
    Period,
}

/// A window in model time.
#[derive(Clone, Copy, Debug)]
pub struct Bound {
    pub from: Option<Placed>,
    pub to: Placed,
}

#[derive(Clone, Debug, Default)]
pub struct Formula {
    /// The largest parts with no temporal operator.
    pub atoms: Vec<Placed>,
    /// The root is last.
    pub parts: Vec<Part<Bound>>,
    pub places: Vec<Place>,
}

#[derive(Clone, Debug)]
pub struct Expectation {
    pub answer: Answer,
    /// Indices into `Model::scenarios`, applied in order. None at all is `default`.
    pub scenario: Vec<usize>,
    pub place: Place,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Answer {
    Truth(bool),
    Near { value: f64, tolerance: f64 },
}

impl Question {
    /// Whether each trajectory gives it a number, and not a truth value.
    pub fn is_of_numbers(self) -> bool {
        matches!(self, Self::Mean | Self::Distribution)
    }
}

impl Property {
    /// The conditions and the numbers that it reads of a trajectory.
    pub fn readings(&self) -> impl Iterator<Item = Placed> {
        self.measures.iter().flat_map(Measure::readings).copied()
    }

    /// Its time bounds and its threshold, which must be the same in every trajectory.
    pub fn constants(&self) -> Vec<Placed> {
        let mut constants = Vec::new();
        if let Question::Threshold { level, .. } = self.question {
            constants.push(level);
        }
        let mut note = |bound: &Bound| constants.extend(bound.from.into_iter().chain([bound.to]));
        for measure in &self.measures {
            match measure {
                Measure::Formula(formula) | Measure::Margin(formula) => {
                    formula.parts.iter().for_each(|part| _ = part.map_window(&mut note))
                }
                Measure::Summary { window, .. } => note(window),
            }
        }
        constants
    }

    /// If it is nothing but a formula.
    pub fn formula(&self) -> Option<&Formula> {
        match (&self.measures[..], self.combined) {
            ([Measure::Formula(formula)], None) => Some(formula),
            _ => None,
        }
    }
}

impl Measure {
    pub fn readings(&self) -> &[Placed] {
        match self {
            Self::Formula(formula) | Self::Margin(formula) => &formula.atoms,
            Self::Summary { of, .. } => std::slice::from_ref(of),
        }
    }

    pub fn reads_conditions(&self) -> bool {
        match self {
            Self::Formula(_) | Self::Margin(_) => true,
            Self::Summary { summary, .. } => summary.is_of_condition(),
        }
    }

    pub fn place(&self) -> Place {
        match self {
            Self::Formula(formula) | Self::Margin(formula) => {
                formula.places.last().copied().unwrap_or_default()
            }
            Self::Summary { place, .. } => *place,
        }
    }

    /// The event whose exact times it is about.
    pub fn event(&self, graph: &Graph) -> Option<usize> {
        match *self {
            Self::Summary { summary: Summary::First | Summary::Count | Summary::Period, of, .. } => {
                event(graph, of.expr)
            }
            _ => None,
        }
    }
}

fn event(graph: &Graph, condition: Expr) -> Option<usize> {
    let Node::Binary(Binary::LessEqual, _, seen) = graph.node(condition) else { return None };
    if let Node::Symbol(Symbol::Emitted(event)) = graph.node(seen) { Some(event as usize) } else { None }
}

impl Summary {
    pub fn is_of_condition(self) -> bool {
        matches!(self, Self::Duration | Self::First | Self::Count | Self::Period)
    }
}
