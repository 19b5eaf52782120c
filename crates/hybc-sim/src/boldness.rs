//! Draws that favour the tails and the unlikely options, and how much likelier that makes a trajectory.

use crate::agenda::tree::covering;
use crate::percentile::Percentile;
use crate::random::Key;
use crate::script::{Draw, Purpose};
use serde::{Deserialize, Serialize};

/// Only so many draws of a trajectory favour the tails. More would weigh nothing, and short waits make it crawl.
pub const BOLD_DRAWS: usize = 1000;
/// A pick's number has its option in so many low bits, and above those, what the choice was among.
const OPTION_BITS: u32 = 28;

/// A style of drawing that favours the tails. The default does not.
#[derive(Clone, Copy, Debug, Default)]
pub struct Boldness {
    /// Of the draws whose tail is uniform on a logarithmic scale.
    pub share: f64,
    /// Those reach down to e to the minus this.
    pub depth: f64,
    /// The share of them in the upper tail.
    pub upper: f64,
    /// The share of the choices that pass over their weights, since a rare option need not lie in a tail.
    pub choices: f64,
}

impl Boldness {
    #[inline]
    pub fn draw(self, key: Key) -> Percentile {
        let usual = Percentile::with_below(key.uniform());
        match self.share > 0.0 && key.at(0).uniform() < self.share {
            true => {
                let low = Percentile::with_below(0.5 * (-self.depth * 2.0 * usual.tail()).exp());
                if key.at(1).uniform() < self.upper { low.mirrored() } else { low }
            }
            false => usual,
        }
    }
}

/// How many times likelier than usual each style makes a trajectory's draws. Its script must have had a boldness.
pub fn odds<const N: usize>(draws: &[Draw], styles: &[Boldness; N]) -> [f64; N] {
    let mut odds = [1.0; N];
    for (position, draw) in draws.iter().enumerate() {
        let own = match draw.likelihood() {
            Some(likelihood) => styles.map(|style| 1.0 - style.choices + style.choices / likelihood),
            None if position < BOLD_DRAWS => odds_of_tail(draw.percentile, styles),
            None => continue,
        };
        odds.iter_mut().zip(own).for_each(|(all, own)| *all *= own);
    }
    odds
}

fn odds_of_tail<const N: usize>(percentile: Percentile, styles: &[Boldness; N]) -> [f64; N] {
    let both_tails = 2.0 * percentile.tail();
    let own_depth = -both_tails.ln();
    styles.map(|Boldness { share, depth, upper, .. }| {
        let side = 2.0 * if percentile.is_high() { upper } else { 1.0 - upper };
        1.0 - share + if own_depth < depth { side * share / (depth * both_tails) } else { 0.0 }
    })
}

/// What a choice is among.
#[derive(Clone, Copy)]
pub enum Among {
    ConstantRates,
    FlowingRates,
    Branches {
        transition: usize,
    },
    /// Of a `bernoulli`.
    Sides(Purpose),
}

impl Among {
    pub fn purpose(self) -> Purpose {
        if let Self::Sides(purpose) = self { purpose } else { Purpose::Choice }
    }

    fn pick(self, option: usize) -> Pick {
        let source = match self {
            Self::ConstantRates | Self::Sides(_) => 0,
            Self::FlowingRates => 1,
            Self::Branches { transition } => 2 + transition as u64,
        };
        Pick { purpose: self.purpose(), number: source << OPTION_BITS | option as u64 }
    }
}

/// One option of one choice: a rate, a branch, or a side of a `bernoulli`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Pick {
    purpose: Purpose,
    number: u64,
}

impl Pick {
    /// Whether both are options of the same choice.
    pub fn is_beside(self, other: Self) -> bool {
        self.purpose == other.purpose && self.number >> OPTION_BITS == other.number >> OPTION_BITS
    }
}

/// These are of a choice by a script that has a boldness.
impl Draw {
    pub fn pick(&self) -> Option<Pick> {
        (self.options > 0).then_some(Pick { purpose: self.purpose, number: self.value as u64 })
    }

    /// Its chance, as a multiple of an even chance.
    pub fn likelihood(&self) -> Option<f64> {
        (self.options > 0).then(|| f64::from(self.chance) * f64::from(self.options))
    }
}

/// One choice, about to be made.
pub struct Chooser<'a> {
    pub among: Among,
    pub weights: &'a [f64],
    pub key: Key,
}

impl Chooser<'_> {
    fn total(&self) -> f64 {
        self.weights.iter().sum()
    }

    fn open(&self) -> impl Iterator<Item = usize> {
        (0..self.weights.len()).filter(|option| self.weights[*option] > 0.0)
    }

    /// The option, and a percentile from which an ordinary script would take it.
    pub fn choose(
        &self,
        written: Percentile,
        boldness: Boldness,
        forced: Option<Pick>,
    ) -> (usize, Percentile) {
        let Self { among, weights, key } = *self;
        let by_weight = |key: Key| covering(weights, key.uniform() * self.total()).0;
        let option = match forced.and_then(|pick| self.open().find(|option| among.pick(*option) == pick)) {
            Some(forced) => forced,
            None if boldness.choices == 0.0 => return (by_weight(written.key()), written),
            None if key.at(0).uniform() >= boldness.choices => by_weight(key),
            None => self.open().nth(key.below(self.open().count() as u64) as usize).unwrap_or(0),
        };
        let below = weights[..option].iter().sum::<f64>() + key.at(2).uniform() * weights[option];
        (option, Percentile::with_below(below / self.total()))
    }

    pub fn noted(&self, option: usize, draw: Draw) -> Draw {
        Draw {
            value: self.among.pick(option).number as f64,
            chance: ((self.weights[option] / self.total()) as f32).max(f32::MIN_POSITIVE),
            options: self.open().count() as u32,
            ..draw
        }
    }
}
