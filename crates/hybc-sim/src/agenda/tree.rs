//! Many numbers with their sum, or their least, kept up to date at a cost that grows with their logarithm.

use crate::wide::Real;
use educe::Educe;
use std::marker::PhantomData;

const FAN_OUT: usize = 8;

pub trait Fold: Clone + Default {
    const NOTHING: f64;
    fn join(a: f64, b: f64) -> f64;
}

#[derive(Clone, Default)]
pub struct Sum;

#[derive(Clone, Default)]
pub struct Least;

impl Fold for Sum {
    const NOTHING: f64 = 0.0;

    #[inline(always)]
    fn join(a: f64, b: f64) -> f64 {
        a + b
    }
}

impl Fold for Least {
    const NOTHING: f64 = f64::INFINITY;

    #[inline(always)]
    fn join(a: f64, b: f64) -> f64 {
        a.lesser(b)
    }
}

/// Each node is folded afresh from its children, so no rounding builds up.
#[derive(Default, Educe)]
#[educe(Clone)]
pub struct Tree<F> {
    leaves: Vec<f64>,
    /// From the one above the leaves upwards. There is none if the leaves are few.
    levels: Vec<Vec<f64>>,
    fold: PhantomData<F>,
}

#[inline(always)]
fn children(level: &[f64], parent: usize) -> &[f64] {
    &level[FAN_OUT * parent..level.len().min(FAN_OUT * (parent + 1))]
}

impl<F: Fold> Tree<F> {
    pub fn reset(&mut self, count: usize) {
        if self.leaves.len() != count {
            let sizes =
                std::iter::successors(Some(count), |size| (*size > FAN_OUT).then(|| size.div_ceil(FAN_OUT)));
            self.levels = sizes.skip(1).map(|size| vec![F::NOTHING; size]).collect();
            self.leaves.resize(count, F::NOTHING);
        }
        self.levels.iter_mut().chain([&mut self.leaves]).for_each(|level| level.fill(F::NOTHING));
    }

    #[inline(always)]
    pub fn get(&self, leaf: usize) -> f64 {
        self.leaves[leaf]
    }

    #[inline(always)]
    pub fn set(&mut self, leaf: usize, value: f64) {
        self.leaves[leaf] = value;
        let (mut below, mut position) = (&self.leaves, leaf);
        for level in &mut self.levels {
            position /= FAN_OUT;
            let folded = Self::fold(children(below, position));
            if std::mem::replace(&mut level[position], folded) == folded {
                return;
            }
            below = level;
        }
    }

    #[inline(always)]
    pub fn root(&self) -> f64 {
        Self::fold(self.levels.last().unwrap_or(&self.leaves))
    }

    #[inline(always)]
    fn fold(values: &[f64]) -> f64 {
        match *values {
            // In pairs, which the processor can do side by side.
            [a, b, c, d, e, f, g, h] => {
                F::join(F::join(F::join(a, e), F::join(c, g)), F::join(F::join(b, f), F::join(d, h)))
            }
            _ => values.iter().fold(F::NOTHING, |all, value| F::join(all, *value)),
        }
    }

    /// Goes down to a leaf. `choose` picks among each node's children.
    #[inline(always)]
    fn descend(&self, mut choose: impl FnMut(&[f64]) -> usize) -> usize {
        let mut position = 0;
        for level in self.levels.iter().rev() {
            position = FAN_OUT * position + choose(children(level, position));
        }
        FAN_OUT * position + choose(children(&self.leaves, position))
    }
}

impl Tree<Least> {
    /// Takes out a leaf that is at most `limit`.
    #[inline(always)]
    pub fn pop_until(&mut self, limit: f64) -> Option<usize> {
        (self.root() <= limit).then(|| {
            let leaf = self.descend(|values| values.iter().position(|value| *value <= limit).unwrap_or(0));
            self.set(leaf, Least::NOTHING);
            leaf
        })
    }
}

impl Tree<Sum> {
    /// The leaf that covers `point`, if the leaves are laid end to end. Their sum must be positive.
    #[inline(always)]
    pub fn covering(&self, mut point: f64) -> usize {
        self.descend(|values| {
            let (position, start) = covering(values, point);
            point -= start;
            position
        })
    }
}

/// The position and the start of the length that covers `point`. It is never one of length zero, whatever the
/// rounding. The choice is random, so this has no branch to mispredict.
#[inline(always)]
pub fn covering(lengths: &[f64], point: f64) -> (usize, f64) {
    let (mut found, mut start) = ((0, 0.0), 0.0);
    for (position, length) in lengths.iter().enumerate() {
        found = std::hint::select_unpredictable((*length > 0.0) & (start <= point), (position, start), found);
        start += length;
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Key;

    #[test]
    fn trees_agree_with_a_plain_search() {
        for count in [1, 7, 8, 9, 64, 65, 700] {
            let (mut sums, mut times) = (Tree::<Sum>::default(), Tree::<Least>::default());
            sums.reset(count);
            times.reset(count);
            let mut plain = vec![0.0; count];
            for turn in 0..2000 {
                let key = Key::default().at(turn);
                let (leaf, value) = (key.below(count as u64) as usize, key.at(0).below(4) as f64);
                plain[leaf] = value;
                sums.set(leaf, value);
                times.set(leaf, if value > 0.0 { value } else { f64::INFINITY });
                let total: f64 = plain.iter().sum();
                assert_eq!(sums.root(), total);
                let point = key.at(1).uniform() * total;
                let expected = (0..count).find(|last| plain[..=*last].iter().sum::<f64>() > point);
                assert_eq!((total > 0.0).then(|| sums.covering(point)), expected);
                assert_eq!(times.clone().pop_until(1.0), plain.iter().position(|value| *value == 1.0));
            }
        }
    }
}
