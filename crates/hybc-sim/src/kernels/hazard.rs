//! The rates that follow the flow. Their sum is integrated as one more variable, the *cumulative hazard*. When that
//! reaches an exponential *level*, one of them fires, by its share at that time.

use super::compiler::Compiler;
use crate::agenda::RATE_ROUNDING;
use crate::machine::{Hidden, Inputs, LaneKernel, Slot};
use crate::rewrite::segments::{Reader, Segments};
use hybc_ir::{Errors, Expr, Graph, SIMULTANEOUS, Symbol};

pub struct Hazard {
    /// The number of the flowing variable.
    pub variable: usize,
    pub level: Slot,
    /// One for each rate.
    pub transitions: Vec<usize>,
    kernel: LaneKernel,
}

/// The expressions behind a [`Hazard`].
pub struct HazardOutputs {
    variable: usize,
    level: Symbol,
    transitions: Vec<usize>,
    /// The rate of the cumulative hazard.
    pub sum: Expr,
    rates: Vec<Expr>,
    /// The rates, and which of them are negative.
    pub outputs: Vec<Expr>,
}

impl HazardOutputs {
    /// `rates` are by transition. None if there is none.
    pub fn new(
        graph: &mut Graph,
        rates: Vec<(usize, Expr)>,
        variable: usize,
        hidden: &mut Hidden,
    ) -> Option<Self> {
        let (transitions, rates): (Vec<_>, Vec<_>) = rates.into_iter().unzip();
        let sum = rates.iter().copied().reduce(|sum, rate| graph.add(sum, rate))?;
        Some(Self { variable, level: hidden.add(), transitions, sum, rates, outputs: Vec::new() })
    }

    /// Builds the outputs, and gives the condition that the level is reached, or a rate is negative by more than the
    /// solver's error.
    pub fn due(&mut self, graph: &mut Graph, segments: &mut Segments) -> Expr {
        let mut errors = Errors::new(RATE_ROUNDING, |graph: &mut Graph, symbol| match symbol {
            Symbol::Flowing(variable) => graph.symbol(Symbol::Slack(variable)),
            _ => {
                let time = graph.symbol(symbol);
                graph.share_of(1e3 * SIMULTANEOUS, time)
            }
        });
        let checked = graph.checked_values(&self.rates);
        let rates = segments.freeze(graph, &checked, Reader::Flow);
        let is_negative = |rate: &Expr| {
            let error = errors.of(graph, *rate);
            // The first comparison is enough for bounds to rule most arcs out, even where an `exp` has come to 0.
            let least = graph.number(-1e-100);
            let (is_below, forgiven) = (graph.less(*rate, least), graph.add(*rate, error));
            let is_far_below = graph.less(forgiven, Expr::ZERO);
            graph.and(is_below, is_far_below)
        };
        let negative: Vec<_> = rates.iter().map(is_negative).collect();
        self.outputs = [graph.pack(&negative), rates].concat();
        let [level, cumulative] =
            [self.level, Symbol::Flowing(self.variable as u32)].map(|symbol| graph.symbol(symbol));
        let is_reached = graph.less_equal(level, cumulative);
        graph.any(negative.into_iter().chain([is_reached]))
    }
}

impl Hazard {
    pub fn compile(compiler: &Compiler, outputs: HazardOutputs) -> Self {
        Self {
            variable: outputs.variable,
            level: compiler.layout.slot(outputs.level),
            kernel: compiler.for_one_lane("hazards", &outputs.outputs),
            transitions: outputs.transitions,
        }
    }

    /// Replaces `rates` with those at a point. An error is the position of one that is negative or not finite.
    pub fn rates_at(&self, point: Inputs, rates: &mut Vec<f64>) -> Result<(), usize> {
        let mut outputs = point.run(&self.kernel);
        let negative = outputs.flags(self.transitions.len()).first();
        rates.clear();
        rates.extend(outputs.numbers());
        negative.or(rates.iter().position(|rate| !rate.is_finite())).map_or(Ok(()), Err)
    }
}
