//! One number for each of the trajectories that advance together.
//!
//! No operation mixes lanes or fuses roundings, so a trajectory's bits depend neither on its lane nor
//! on the width of the processor's vectors.

use std::ops::{Add, AddAssign, Div, Index, IndexMut, Mul, Sub};

pub const LANES: usize = 8;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(64))]
pub struct Wide(pub [f64; LANES]);

/// What one formula needs in order to serve both one lane and all of them.
pub trait Real:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Mul<f64, Output = Self>
{
    fn zip(self, other: Self, operation: impl Fn(f64, f64) -> f64) -> Self;

    #[inline(always)]
    fn map(self, operation: impl Fn(f64) -> f64) -> Self {
        self.zip(self, |a, _| operation(a))
    }

    /// `other`, if either is NaN. That is one instruction, which `f64::min` is not.
    #[inline(always)]
    fn lesser(self, other: Self) -> Self {
        self.zip(other, |a, b| if a < b { a } else { b })
    }

    #[inline(always)]
    fn greater(self, other: Self) -> Self {
        self.zip(other, |a, b| if a > b { a } else { b })
    }

    #[inline(always)]
    fn size(self) -> Self {
        self.map(f64::abs)
    }
}

impl Real for f64 {
    #[inline(always)]
    fn zip(self, other: Self, operation: impl Fn(f64, f64) -> f64) -> Self {
        operation(self, other)
    }
}

impl Real for Wide {
    #[inline(always)]
    fn zip(self, other: Self, operation: impl Fn(f64, f64) -> f64) -> Self {
        Self::from_fn(|lane| operation(self[lane], other[lane]))
    }
}

impl Wide {
    pub const ZERO: Self = Self::splat(0.0);

    #[inline(always)]
    pub const fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn from_fn(value: impl Fn(usize) -> f64) -> Self {
        let mut result = Self::ZERO;
        for lane in 0..LANES {
            result[lane] = value(lane);
        }
        result
    }

    /// One bit for each lane that passes the test.
    #[inline(always)]
    pub(crate) fn lanes_where(test: impl Fn(usize) -> bool) -> u64 {
        let (bits, mut lanes) = (lane_bits(), 0);
        for (lane, bit) in bits.iter().enumerate() {
            lanes |= u64::from(test(lane)).wrapping_neg() & bit;
        }
        lanes
    }

    /// The condition that holds in these lanes.
    #[inline(always)]
    pub(crate) fn of_lanes(lanes: u64) -> Self {
        let bits = lane_bits();
        Self::from_fn(|lane| hybc_ir::truth(lanes & bits[lane] != 0))
    }

    /// With `self` as a condition in each lane.
    #[inline(always)]
    pub(crate) fn choose(self, yes: Self, no: Self) -> Self {
        Self::from_fn(|lane| {
            let mask = self[lane].to_bits();
            f64::from_bits(mask & yes[lane].to_bits() | !mask & no[lane].to_bits())
        })
    }
}

/// Hidden from the compiler, which would simplify each lane in its own way, and then not make one vector of them.
#[inline(always)]
fn lane_bits() -> &'static [u64; LANES] {
    std::hint::black_box(&[1, 2, 4, 8, 16, 32, 64, 128])
}

impl Index<usize> for Wide {
    type Output = f64;

    #[inline(always)]
    fn index(&self, lane: usize) -> &f64 {
        &self.0[lane % LANES]
    }
}

impl IndexMut<usize> for Wide {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut f64 {
        &mut self.0[lane % LANES]
    }
}

macro_rules! lanewise {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Wide {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.zip(other, f64::$method)
            }
        }

        impl $operator<f64> for Wide {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::splat(other))
            }
        }
    )*};
}

lanewise!(Add add, Sub sub, Mul mul, Div div);

impl AddAssign for Wide {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// 0 to `count`, for a loop over wide values. The barrier keeps the compiler from vectorising that loop
/// across its turns, which scatters the lanes and is several times slower.
#[inline(always)]
pub fn each(count: usize) -> impl Iterator<Item = usize> {
    (0..count).inspect(|_| std::hint::black_box(()))
}

/// The positions of the set bits of `word`, lowest first.
#[inline(always)]
pub fn bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        position
    })
}

/// One lane of many conditions, packed 64 to a word.
#[derive(Clone, Copy)]
pub struct Flags<'a> {
    words: &'a [Wide],
    lane: usize,
}

impl<'a> Flags<'a> {
    #[inline(always)]
    pub fn new(words: &'a [Wide], lane: usize) -> Self {
        Self { words, lane }
    }

    #[inline(always)]
    pub fn words(self) -> impl Iterator<Item = u64> + 'a {
        self.words.iter().map(move |word| word[self.lane].to_bits())
    }

    /// The positions of the conditions that hold, lowest first.
    #[inline(always)]
    pub fn iter(self) -> impl Iterator<Item = usize> + 'a {
        self.words().enumerate().flat_map(|(index, word)| bits(word).map(move |bit| index * 64 + bit))
    }

    #[inline(always)]
    pub fn first(self) -> Option<usize> {
        let (index, word) = self.words().enumerate().find(|(_, word)| *word != 0)?;
        Some(index * 64 + word.trailing_zeros() as usize)
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.words().all(|word| word == 0)
    }

    #[inline(always)]
    pub fn contains(self, position: usize) -> bool {
        has_bit(self.words[position / 64][self.lane].to_bits(), position % 64)
    }
}

#[inline(always)]
pub fn has_bit(word: u64, position: usize) -> bool {
    word >> position & 1 == 1
}

#[inline(always)]
pub fn set_bit(word: &mut u64, position: usize, value: bool) {
    *word = *word & !(1 << position) | u64::from(value) << position;
}

/// Makes `saved` one lane of `values`.
pub fn save_lane(values: &[Wide], lane: usize, saved: &mut Vec<f64>) {
    saved.clear();
    saved.extend(values.iter().map(|value| value[lane]));
}

pub fn load_lane(values: &mut [Wide], lane: usize, saved: &[f64]) {
    assert_eq!(values.len(), saved.len(), "a trajectory was loaded into another model");
    values.iter_mut().zip(saved).for_each(|(value, saved)| value[lane] = *saved);
}

/// Compiles a function once for each width of vector unit, and picks one when it is first called.
macro_rules! vectorised {
    ($function:item) => {
        #[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+avx512bw", "x86_64+avx2"))]
        $function
    };
}
pub(crate) use vectorised;

vectorised! {
    /// The lanes that have any bit set in packed conditions.
    pub fn lanes_with_bits(words: &[Wide]) -> u64 {
        let mut lanes = 0;
        for word in each(words.len()) {
            lanes |= Wide::lanes_where(|lane| words[word][lane].to_bits() != 0);
        }
        lanes
    }
}
