//! Random numbers by name, not by turn.
//!
//! Every draw has a key that is derived from the seed, the sample and what the draw is for. Skipping
//! a draw therefore changes no other. The mixing is SplitMix64's (Steele, Lea and Flood, 2014).

use crate::boldness::Among;
use crate::script::{Prompter, Purpose};
use hybc_ir::{Arguments, Grid, Law, Objection, Symbol};
use rand::distr::Distribution;
use std::convert::Infallible;

#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
pub struct Key(u64);

/// The keys of one sample.
#[derive(Clone, Debug, Default)]
pub struct Keys {
    start: Key,
    steps: Key,
    jumps: Key,
    /// With a script, the keys are only the names of draws.
    pub prompter: Prompter,
}

impl Keys {
    pub fn new(seed: u64, sample: u64) -> Self {
        let sample = Key(seed).at(0).at(sample);
        Self { start: sample.at(0), steps: sample.at(1), jumps: sample.at(2), prompter: Prompter::default() }
    }

    pub fn scripted(prompter: Prompter) -> Self {
        Self { prompter, ..Self::new(0, 0) }
    }

    /// A finite value from `law`, or what is wrong with its arguments.
    #[inline]
    pub fn draw(
        &self,
        name: Key,
        time: f64,
        purpose: Purpose,
        law: Law,
        arguments: Arguments<f64>,
    ) -> Result<f64, Objection> {
        if law == Law::Bernoulli && law.objection(arguments).is_none() {
            let sides = [1.0 - arguments[0], arguments[0]].into_iter();
            if let Some(side) = self.prompter.choose_boldly(name, time, Among::Sides(purpose), sides) {
                return Ok(side as f64);
            }
        }
        match (law != Law::Exactly).then(|| self.prompter.percentile(name, time, purpose)).flatten() {
            Some(percentile) => {
                percentile.value(law, arguments).inspect(|value| self.prompter.note_value(name, *value))
            }
            None => name.draw(law, arguments),
        }
    }

    /// Names the draws of a transition by how often it has drawn before, so that a script's values stay with it
    /// while other jumps come and go.
    pub fn turn(&self, transition: usize, turn: u32, switches: u64) -> Key {
        self.jumps.at(switches).at(1 << 61 | transition as u64).at(turn.into())
    }

    /// For a random parameter or an `init` entry. One that lands on a constant of the formula is attempted again.
    pub fn start(&self, target: Symbol, attempt: u8) -> Key {
        self.start.of(target).at(attempt.into())
    }

    #[inline]
    pub fn step(&self, step: u64, attempt: u8, start: f64) -> StepKey {
        StepKey(self.prompter.key(self.steps.at(step | u64::from(attempt) << 56), start, Purpose::Switch))
    }

    /// For the jump that follows so many others. Counting the stochastic `switches` apart keeps a jump
    /// independent of one on a path that was followed and then given up.
    pub fn jump(&self, jumps: u64, switches: u64) -> Key {
        self.jumps.at(switches).at(jumps)
    }

    /// For the rates that are constant between jumps, after so many switches.
    pub fn race(&self, switches: u64) -> Key {
        self.jumps.at(switches).at(1 << 62)
    }

    pub fn brief_spell(&self, number: u64, switches: u64) -> Key {
        self.jumps.at(switches).at(1 << 60 | number)
    }

    /// `last_switch` is the number and the time of the latest switch of the common draw.
    pub fn looks(&self, last_switch: (u64, f64)) -> Looks {
        Looks { key: self.jumps.at(1 << 62), last_switch, prompter: self.prompter.clone() }
    }

    /// For the waits of the first modes.
    pub fn first_waits(&self) -> Key {
        self.start.at(0)
    }
}

/// The times at which independent automata look at their guards, one in each step.
#[derive(Clone, Debug, Default)]
pub struct Looks {
    key: Key,
    last_switch: (u64, f64),
    pub prompter: Prompter,
}

pub struct Look {
    pub time: f64,
    key: Key,
}

impl Looks {
    #[inline]
    pub fn at(&self, automaton: usize, step: u64, grid: Grid) -> Look {
        let (start, end) = (grid.time(step), grid.time(step + 1));
        let name = self.key.at(automaton as u64).at(step);
        let key = self.prompter.key(name, start, Purpose::Switch);
        let (time, (switches, switched_at)) = (StepKey(key).probe(0, start, end), self.last_switch);
        if !(start < switched_at && switched_at < time) {
            return Look { time, key };
        }
        // The common draw has gone back in this step, and has seen what this look did on the path that it gave up.
        let key = self.prompter.key(name.at(switches), switched_at, Purpose::Switch);
        Look { time: StepKey(key).probe(0, switched_at, end), key }
    }
}

impl Look {
    /// Each is equally likely.
    pub fn choose(&self, enabled: &[usize]) -> Option<usize> {
        enabled.get(self.key.at(0).below(enabled.len() as u64) as usize).copied()
    }
}

/// The draws that choose the stochastic transition of one step of Δ.
#[derive(Clone, Copy, Debug)]
pub struct StepKey(Key);

impl StepKey {
    /// The time of a probe, strictly between `start` and `end`.
    #[inline]
    pub fn probe(self, probe: u32, start: f64, end: f64) -> f64 {
        let key = if probe == 0 { self.0 } else { self.0.at(probe.into()) };
        let time = start + key.uniform() * (end - start);
        if start < time && time < end { time } else { start.midpoint(end) }
    }

    /// Whether the draw falls on one of the `extra` tickets, and not on the first ticket of a probe.
    pub fn picks_extra(self, probes: u32, extra: u64) -> bool {
        self.0.at(0).below(u64::from(probes) + extra) < extra
    }

    /// Of the extra tickets, the one with the least rank is drawn.
    pub fn rank(self, probe: u32, transition: usize) -> Key {
        self.0.at(1 << 32 | u64::from(probe)).at(transition as u64)
    }
}

impl Key {
    const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;

    #[inline]
    pub fn at(self, index: u64) -> Self {
        let mut bits = self.0.wrapping_add(index.wrapping_add(1).wrapping_mul(Self::GOLDEN));
        bits = (bits ^ bits >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        Self(bits ^ bits >> 31)
    }

    pub fn bits(self) -> u64 {
        self.0
    }

    pub fn from_bits(bits: u64) -> Self {
        Self(bits)
    }

    /// The nearest there is.
    #[inline]
    pub(crate) fn with_uniform(uniform: f64) -> Self {
        Self(((uniform / f64::EPSILON) as u64) << 12)
    }

    /// The key for giving `target` a value.
    pub fn of(self, target: Symbol) -> Self {
        self.at(match target {
            Symbol::Parameter(index) => 1 << 32 | u64::from(index),
            Symbol::Held(index) => 2 << 32 | u64::from(index),
            Symbol::Flowing(index) => 3 << 32 | u64::from(index),
            _ => 0,
        })
    }

    /// For a distribution within an expression, by its position among those of its block.
    pub fn within_expression(self, position: usize) -> Self {
        self.at(4 << 32 | position as u64)
    }

    pub fn for_wait(self, transition: usize) -> Self {
        self.at(5 << 32 | transition as u64)
    }

    pub fn for_branch(self) -> Self {
        self.at(6 << 32)
    }

    pub fn for_hazard(self) -> Self {
        self.at(7 << 32)
    }

    /// With a mean of 1.
    #[inline]
    pub fn exponential(self) -> f64 {
        -self.uniform().ln()
    }

    /// The same law by the ziggurat method, which mostly needs no logarithm, from the numbers after `index`.
    #[inline]
    pub fn exponential_after(self, index: u64) -> f64 {
        rand_distr::Exp1.sample(&mut Stream { key: self, next: index })
    }

    /// Strictly between 0 and 1.
    #[inline]
    pub fn uniform(self) -> f64 {
        ((self.0 >> 12) as i64 as f64 + 0.5) * f64::EPSILON
    }

    pub fn below(self, count: u64) -> u64 {
        ((u128::from(self.0) * u128::from(count)) >> 64) as u64
    }

    /// A finite value from `law`, or what is wrong with its arguments.
    pub fn draw(self, law: Law, arguments: Arguments<f64>) -> Result<f64, Objection> {
        if let Some(objection) = law.objection(arguments) {
            return Err(objection);
        }
        let [a, b, low, high] = arguments;
        let stream = &mut Stream { key: self, next: 0 };
        let normal =
            |stream: &mut Stream| a + b * Distribution::<f64>::sample(&rand_distr::StandardNormal, stream);
        let value = match law {
            Law::Exactly => a,
            // Rounding can reach an end of the open range.
            Law::Box | Law::Uniform => (0..64)
                .map(|turn| a + self.at(turn).uniform() * (b - a))
                .find(|x| a < *x && *x < b)
                .unwrap_or(a.next_up()),
            Law::Normal => normal(stream),
            Law::LogNormal => normal(stream).exp(),
            Law::LogUniform => (a.ln() + self.uniform() * (b.ln() - a.ln())).exp().clamp(a, b),
            Law::Exponential => self.exponential() / a,
            Law::Gamma => {
                rand_distr::Gamma::new(a, b).map_err(|_| Objection::ShapeAndScale(a, b))?.sample(stream)
            }
            Law::Bernoulli => f64::from(self.uniform() < a),
            Law::Beta => rand_distr::Beta::new(a, b).map_err(|_| Objection::Shapes(a, b))?.sample(stream),
            Law::Weibull => b * self.exponential().powf(a.recip()),
            Law::Poisson if a == 0.0 => 0.0,
            Law::Poisson => rand_distr::Poisson::new(a).map_err(|_| Objection::Count(a))?.sample(stream),
            Law::TruncatedNormal => {
                let [from, to] = [low, high].map(|end| (end - a) / b);
                let standard = if from < to { truncated_normal(stream, from, to) } else { 0.0 };
                (a + b * standard).clamp(low, high)
            }
        };
        Law::Exactly.objection([value, 0.0, 0.0, 0.0]).map_or(Ok(value), Err)
    }
}

/// A standard normal value from `low` to `high`, by rejection from the proposal that fits that range, however far out
/// it lies (Robert, Statistics and Computing 5, 1995).
fn truncated_normal(stream: &mut Stream, low: f64, high: f64) -> f64 {
    if high <= 0.0 {
        return -truncated_normal(stream, -high, -low);
    }
    let nearest = low.max(0.0);
    let decay = nearest.midpoint(nearest.hypot(2.0));
    loop {
        let [first, second] = [(); 2].map(|()| stream.next_key());
        let (proposal, logarithm_of_chance) = if (high - low) * decay < 2.0 {
            let proposal = low + first.uniform() * (high - low);
            (proposal, (nearest - proposal) * nearest.midpoint(proposal))
        } else if low < 0.0 {
            (rand_distr::StandardNormal.sample(stream), 0.0)
        } else {
            let proposal = low + first.exponential() / decay;
            (proposal, -0.5 * (proposal - decay).powi(2))
        };
        // So far out that floating point cannot leave the end, every proposal is that end.
        if (low..=high).contains(&proposal)
            && (-second.exponential() <= logarithm_of_chance || proposal == low)
        {
            return proposal;
        }
    }
}

/// As many numbers as a distribution asks for, under one key.
struct Stream {
    key: Key,
    next: u64,
}

impl Stream {
    #[inline]
    fn next_key(&mut self) -> Key {
        self.next += 1;
        self.key.at(self.next)
    }
}

impl rand::TryRng for Stream {
    type Error = Infallible;

    #[inline]
    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        Ok(self.next_key().0)
    }

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.try_next_u64().map(|bits| (bits >> 32) as u32)
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        rand::rand_core::utils::fill_bytes_via_next_word(bytes, || self.try_next_u64())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::PI;

    #[test]
    fn each_law_has_its_mean_and_variance() {
        let e = std::f64::consts::E;
        let log_mean = 0.125f64.exp();
        for (law, arguments, mean, variance) in [
            (Law::Uniform, &[1.0, 4.0][..], 2.5, 0.75),
            (Law::Normal, &[-2.0, 3.0], -2.0, 9.0),
            (Law::LogNormal, &[0.0, 0.5], log_mean, (0.25f64.exp() - 1.0) * log_mean * log_mean),
            (Law::LogUniform, &[1.0, e], e - 1.0, (e * e - 1.0) / 2.0 - (e - 1.0).powi(2)),
            (Law::Exponential, &[4.0], 0.25, 0.0625),
            (Law::Gamma, &[3.0, 2.0], 6.0, 12.0),
            (Law::Bernoulli, &[0.2], 0.2, 0.16),
            (Law::Beta, &[2.0, 6.0], 0.25, 1.0 / 48.0),
            (Law::Weibull, &[2.0, 3.0], 1.5 * PI.sqrt(), 9.0 - 2.25 * PI),
            (Law::Poisson, &[3.5], 3.5, 3.5),
            (Law::Poisson, &[4e6], 4e6, 4e6),
            // By the closed forms, for a range of each kind that is drawn in its own way.
            (Law::TruncatedNormal, &[1.0, 2.0, 0.0, 9.0], 2.0179804, 1.9422515),
            (Law::TruncatedNormal, &[0.0, 1.0, -0.5, 1.0], 0.2066312, 0.1727733),
            (Law::TruncatedNormal, &[0.0, 1.0, 30.0, 99.0], 30.0332597, 0.0011038),
            (Law::TruncatedNormal, &[5.0, 1.0, 1.8, 2.0], 1.9102542, 0.0032660),
            (Law::TruncatedNormal, &[0.0, 1.0, 0.5, 3.0], 1.1316649, 0.2490990),
        ] {
            let arguments = std::array::from_fn(|position| arguments.get(position).copied().unwrap_or(0.0));
            let count = 100_000;
            let draw =
                |sample| Keys::new(0, sample).start(Symbol::Parameter(0), 0).draw(law, arguments).unwrap();
            let moment = |power| {
                (0..count).map(|sample| (draw(sample) - mean).powi(power)).sum::<f64>() / count as f64
            };
            assert!(moment(1).abs() < 4.0 * (variance / count as f64).sqrt(), "{law:?}");
            assert!((moment(2) / variance - 1.0).abs() < 0.04, "{law:?}");
        }
    }

    #[test]
    fn a_box_is_open() {
        let only = 1f64.next_up();
        assert!(
            (0..100)
                .all(|index| Key(0).at(index).draw(Law::Box, [1.0, only.next_up(), 0.0, 0.0]) == Ok(only))
        );
    }
}
