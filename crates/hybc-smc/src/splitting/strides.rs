//! How far a nudge moves each draw.
//!
//! One stride serves all, unless some draws are *pinned*: they have next to no room, as in a narrow band, and would hold
//! the others still. The two kinds then take turns, each with its own stride.

use hybc_sim::Purpose;
use hybc_sim::random::Key;
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};
use std::hash::BuildHasher;

/// A nudge is one of these times the stride, since no one size suits every trajectory.
const SIZES: [f64; 3] = [0.5, 1.0, 2.0];
/// The share of the nudges that should be kept.
const ACCEPTANCE: f64 = 0.35;
/// A stride below this is a sign of pinned draws. They are those that seldom bear the second stride.
const CRAMPED: f64 = 0.02;
const PROBE: f64 = 0.2;
const SELDOM: f64 = 0.2;

/// A set of purposes. If they are many, some share a bit.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Purposes(u64);

impl Purposes {
    pub fn of(purposes: impl Iterator<Item = Purpose>) -> Self {
        Self(purposes.fold(0, |set, purpose| set | bit(purpose)))
    }

    pub fn has(self, purpose: Purpose) -> bool {
        self.0 == u64::MAX || self.0 & bit(purpose) != 0
    }
}

fn bit(purpose: Purpose) -> u64 {
    1 << Key::from_bits(FxBuildHasher.hash_one(purpose)).at(0).below(64)
}

#[derive(Clone, Copy)]
pub struct Nudge {
    pub stride: f64,
    pub moved: Purposes,
    is_of_pinned: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Strides {
    /// For the free draws, and for the pinned.
    lengths: [f64; 2],
    pinned: Purposes,
}

/// How many nudges were tried and how many kept, of the free draws and of the pinned.
#[derive(Default)]
pub struct Acceptance([[u32; 2]; 2]);

impl Acceptance {
    pub fn note(&mut self, nudge: Nudge, is_kept: bool) {
        let [tried, kept] = &mut self.0[usize::from(nudge.is_of_pinned)];
        (*tried, *kept) = (*tried + 1, *kept + u32::from(is_kept));
    }
}

impl Strides {
    pub const WIDE: Self = Self { lengths: [1.0; 2], pinned: Purposes(0) };

    /// The nudges that it takes to move every draw.
    pub fn turns(&self) -> usize {
        1 + usize::from(self.pinned.0 != 0)
    }

    pub fn nudge(&self, key: Key) -> Nudge {
        let is_of_pinned = self.pinned.0 != 0 && key.at(0).below(2) == 0;
        Nudge {
            stride: (self.lengths[usize::from(is_of_pinned)] * SIZES[key.below(3) as usize]).min(1.0),
            moved: if is_of_pinned { self.pinned } else { Purposes(!self.pinned.0) },
            is_of_pinned,
        }
    }

    pub fn adapt(&mut self, acceptance: Acceptance) {
        for (length, [tried, kept]) in self.lengths.iter_mut().zip(acceptance.0) {
            if tried > 0 {
                let share = f64::from(kept) / f64::from(tried);
                *length = (*length * (1.5 * (share - ACCEPTANCE)).exp()).clamp(1e-15, 1.0);
            }
        }
    }

    /// If the free draws are cramped, it finds those among the `present` ones that are pinned. `probe` gives the share of
    /// such nudges that is kept.
    pub fn loosen<E>(
        &mut self,
        present: impl FnOnce() -> Purposes,
        mut probe: impl FnMut(Nudge) -> Result<f64, E>,
    ) -> Result<(), E> {
        let [free, pinned] = self.lengths;
        let suspects = if free < CRAMPED { present().0 & !self.pinned.0 } else { 0 };
        if suspects.count_ones() < 2 {
            return Ok(());
        }
        let mut found = 0;
        for own in (0..64).map(|position| 1 << position).filter(|own| suspects & own != 0) {
            if probe(Nudge { stride: PROBE, moved: Purposes(own), is_of_pinned: false })? < SELDOM {
                found |= own;
            }
        }
        if found != 0 && found != suspects {
            *self = Self { lengths: [1.0, free.min(pinned)], pinned: Purposes(self.pinned.0 | found) };
        }
        Ok(())
    }
}
