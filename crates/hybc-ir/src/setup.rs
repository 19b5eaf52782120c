//! A model in one scenario: the numbers that compiled code takes as data.

use crate::{Arguments, Assignment, Grid, Law, Model, Part, Summary, Symbol, Window};

#[derive(Clone, Debug)]
pub struct Setup {
    pub grid: Grid,
    pub probes: u32,
    pub solver: Solver,
    /// By flowing variable: how small a value can still matter. See [`crate::resolutions`].
    pub resolutions: Vec<f64>,
    /// By parameter. NaN where it is drawn.
    pub parameters: Vec<f64>,
    /// The variables that start at the same value in every trajectory.
    pub fixed: Vec<(Symbol, f64)>,
    /// What is drawn because of a spread or a flag.
    pub varied: Vec<Varied>,
    /// The parameters that a spread of everything would reach, if the time bounds or the like did not need them.
    pub held_back: Vec<usize>,
    /// The rest, each after those that it uses.
    pub draws: Vec<Assignment>,
    pub signals: Vec<Table>,
}

/// A value that is drawn from a distribution whose arguments are numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Varied {
    pub target: Symbol,
    pub law: Law,
    pub arguments: Arguments<f64>,
}

impl Setup {
    /// False only if all samples are the same.
    pub fn is_random(&self, model: &Model) -> bool {
        !self.varied.is_empty()
            || self.draws.iter().any(|entry| model.is_drawn(entry))
            || model.jumps_at_random()
    }
}

/// How the flow is integrated.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Solver {
    pub relative_tolerance: f64,
    /// Without one, each variable gets its own, from its scale and from how small a value can matter.
    pub absolute_tolerance: Option<f64>,
    pub max_step: Option<f64>,
    /// For a second opinion: the arithmetic is as written, and what rounding or a limit would decide is
    /// decided otherwise than usual.
    pub cautious: bool,
    /// Whether steps are refused that could hide something. Only tests of the second opinion turn it off.
    pub step_rule: bool,
}

impl Solver {
    /// With no absolute tolerance, the relative one applies down to this share of a variable's scale.
    pub const OWN_SCALE: f64 = 1e-3;
}

#[derive(Clone, Debug)]
pub struct Table {
    pub linear: bool,
    pub repeats: bool,
    /// Rising; two or more if the table repeats.
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

/// The stretch of a signal between two knots.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Piece {
    pub start: f64,
    pub end: f64,
    pub level: f64,
    pub slope: f64,
}

impl Table {
    /// Piece 0 starts at the first knot. A table that repeats goes on for ever on both sides.
    #[inline]
    pub fn piece(&self, number: i64) -> Piece {
        let (times, last) = (&self.times, self.times.len() - 1);
        let (cycle, knot) = match usize::try_from(number) {
            _ if self.repeats => {
                let cycle = number.div_euclid(last as i64);
                (cycle, (number - cycle * last as i64) as usize)
            }
            Ok(knot) if knot < last => (0, knot),
            Ok(_) => {
                return Piece {
                    start: times[last],
                    end: f64::INFINITY,
                    level: self.values[last],
                    slope: 0.0,
                };
            }
            Err(_) => return Piece { start: 0.0, end: times[0], level: self.values[0], slope: 0.0 },
        };
        let at = |cycle: i64, knot: usize| cycle as f64 * (times[last] - times[0]) + times[knot];
        let end = if self.repeats && knot + 1 == last { at(cycle + 1, 0) } else { at(cycle, knot + 1) };
        let rise = if self.linear { self.values[knot + 1] - self.values[knot] } else { 0.0 };
        Piece {
            start: at(cycle, knot),
            end,
            level: self.values[knot],
            slope: rise / (times[knot + 1] - times[knot]),
        }
    }

    /// The number of the piece that holds time 0.
    pub fn first_piece(&self) -> i64 {
        let (mut ended, mut open) = (-1i64 << 52, 1 << 52);
        while open - ended > 1 {
            let middle = ended.midpoint(open);
            *(if self.piece(middle).end <= 0.0 { &mut ended } else { &mut open }) = middle;
        }
        if self.repeats { open } else { open.max(-1) }
    }
}

/// A property in one scenario, with its bounds in steps.
#[derive(Clone, Debug)]
pub struct Query {
    pub property: usize,
    /// One for each of the property's measures.
    pub scopes: Vec<Scope>,
    /// θ, of a threshold.
    pub level: Option<f64>,
    /// The constants that the formula compares variables with. A draw that lands on one is made again.
    pub avoided: Vec<(Symbol, f64)>,
}

/// Which part of each trajectory a measure looks at.
#[derive(Clone, Debug)]
pub enum Scope {
    Formula(Vec<Part>),
    Observations(Summary, Window),
    /// The emissions of an event between two times. `last` is the first observation at or after the second.
    Emissions {
        summary: Summary,
        from: f64,
        to: f64,
        last: u64,
    },
}

impl Scope {
    /// A margin keeps a value for each observation in a window that slides.
    pub fn fits_a_margin(&self) -> bool {
        !matches!(self, Self::Formula(formula) if crate::MarginMonitor::memory(formula) > 10_000_000)
    }
}

impl Query {
    /// The last observation that can matter.
    pub fn horizon(&self) -> u64 {
        let last = |scope: &Scope| match scope {
            Scope::Formula(formula) => crate::horizon(formula),
            Scope::Observations(_, window) => window.to,
            Scope::Emissions { last, .. } => *last,
        };
        self.scopes.iter().map(last).max().unwrap_or(0)
    }
}
