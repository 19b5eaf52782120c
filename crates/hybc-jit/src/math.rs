//! Elementary functions as vector code, within 3 ULP of the C library, and the same as it for
//! NaN, infinities and zeros.
//!
//! Each polynomial is a Chebyshev interpolant over the reduced range, lowest power first:
//! `EXP` of (e^r − 1 − r)/r²; with z = s², `ATANH` of (2 atanh s − 2s)/s³ and `ATANH_TAIL` of what is
//! left after its first term, `SIN` of (sin s − s)/s³, and `COS` of (cos s − 1 + z/2)/z².

use crate::arithmetic::Arithmetic;
use crate::translate::library;
use crate::vector::{Emitter, LibraryFunction, Operand};
use hybc_ir::{Binary, Unary};
use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_PI, LN_2, LOG2_E};

const EXP: [f64; 10] = [
    0.5000000000000001,
    0.16666666666666669,
    0.04166666666662413,
    0.008333333333330062,
    0.0013888888917213717,
    0.00019841269863053618,
    2.4801521295954376e-05,
    2.7557268459997064e-06,
    2.7620088445409746e-07,
    2.510038549551032e-08,
];
const ATANH: [f64; 7] = [
    0.666666666666667,
    0.39999999999899444,
    0.2857142862600327,
    0.22222211130259878,
    0.18182889455674947,
    0.15331710618210773,
    0.14616585424888623,
];
const ATANH_TAIL: [f64; 8] = [
    0.4,
    0.28571428571429364,
    0.22222222221655885,
    0.18181818335392802,
    0.1538459496251843,
    0.1333480469384731,
    0.11706236339491206,
    0.11723178623876518,
];
const SIN: [f64; 6] = [
    -0.16666666666666666,
    0.008333333333330936,
    -0.00019841269836740532,
    2.7557316093198404e-06,
    -2.5051129896450185e-08,
    1.5917988979397435e-10,
];
const COS: [f64; 6] = [
    0.041666666666666664,
    -0.0013888888888887389,
    2.48015872987544e-05,
    -2.755731726587808e-07,
    2.087614504941318e-09,
    -1.138254464534925e-11,
];

/// e^r is (even + r odd) / (even − r odd), with both in r²: an interpolant near the Padé approximant.
const EVEN: [f64; 3] = [1.0, 0.11110789476561787, 0.000991741901392914];
const ODD: [f64; 3] = [0.5, 0.013887280716143667, 3.304200204267023e-05];

/// The leading parts are short, so that their whole multiples are exact.
const LN_2_PARTS: [f64; 2] = [0.6931471805592082, 7.371002565167799e-13];
const HALF_PI_PARTS: [f64; 3] = [1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21];
const TWO_THIRDS_PARTS: [f64; 2] = [2.0 / 3.0, 3.700743415417188e-17];

/// Adding this rounds to a whole number, which is left in the low bits of the sum.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
const EXPONENT_BIAS: f64 = 1023.0;
/// Beyond this, the C library reduces the argument of a sine.
const LARGEST_ANGLE: f64 = 1e6;

/// A number as the exact sum of two.
type Extended<V> = (V, V);

/// x = n ln 2 + r.
pub struct Reduced<V> {
    /// Has n, and a bias, in its low bits.
    exponent: V,
    r: V,
}

impl<A: Arithmetic> Functions for A {}

/// They use no closures, which the compiler might leave out of the code for a wider vector unit.
pub trait Functions: Arithmetic {
    #[inline(always)]
    fn horner(&mut self, coefficients: &[f64], stride: usize, x: Self::Value) -> Self::Value {
        let last = (coefficients.len() - 1) / stride;
        let mut sum = coefficients[last * stride].into();
        for power in (0..last).rev() {
            sum = self.multiply_add(sum, x, coefficients[power * stride]);
        }
        sum
    }

    /// The even and the odd powers apart, which halves the chain of dependent operations.
    #[inline(always)]
    fn polynomial(&mut self, coefficients: &[f64], x: Self::Value, square: Self::Value) -> Self::Value {
        let (even, odd) = (self.horner(coefficients, 2, square), self.horner(&coefficients[1..], 2, square));
        self.multiply_add(odd, x, even)
    }

    /// With `bias` added to n.
    #[inline(always)]
    fn reduce(&mut self, x: Self::Value, bias: f64) -> Reduced<Self::Value> {
        let exponent = self.multiply_add(x, LOG2_E, ROUNDER + bias);
        let n = self.subtract(exponent, ROUNDER + bias);
        let rest = self.multiply_add(n, -LN_2_PARTS[0], x);
        Reduced { exponent, r: self.multiply_add(n, -LN_2_PARTS[1], rest) }
    }

    /// e^r − 1.
    #[inline(always)]
    fn small_exp(&mut self, r: Self::Value) -> Self::Value {
        let square = self.multiply(r, r);
        let higher = self.polynomial(&EXP, r, square);
        self.multiply_add(square, higher, r)
    }

    /// The first half of an exponential or a gate. Started in pairs, their long chains overlap.
    #[inline(always)]
    fn start(&mut self, function: Unary, x: Self::Value) -> Reduced<Self::Value> {
        if function == Unary::Gate { self.start_gate(x) } else { self.start_exp(x) }
    }

    #[inline(always)]
    fn finish_function(
        &mut self,
        function: Unary,
        x: Self::Value,
        reduced: Reduced<Self::Value>,
    ) -> Self::Value {
        if function == Unary::Gate { self.finish_gate(x, reduced) } else { self.finish_exp(reduced) }
    }

    #[inline(always)]
    fn start_exp(&mut self, x: Self::Value) -> Reduced<Self::Value> {
        let x = self.limit(x, 710.0);
        let x = self.limit(x, -746.0);
        self.reduce(x, 2.0 * EXPONENT_BIAS)
    }

    #[inline(always)]
    fn finish_exp(&mut self, Reduced { exponent, r }: Reduced<Self::Value>) -> Self::Value {
        let fraction = self.small_exp(r);
        // 2^n comes in two halves, each of which is a normal number even where the result is not.
        let half = self.shift_right(exponent, 1);
        let rest = self.subtract_bits(exponent, half);
        let (half, rest) = (self.shift_left(half, 52), self.shift_left(rest, 52));
        let scaled = self.multiply_add(fraction, half, half);
        self.multiply(scaled, rest)
    }

    /// A gate is 1 / (1 + e^-2x). This reduces -2x, with the sign of r turned. One step is enough: it errs
    /// less than the rounding of x itself.
    #[inline(always)]
    fn start_gate(&mut self, x: Self::Value) -> Reduced<Self::Value> {
        let x = self.limit(x, 350.0);
        let x = self.limit(x, -350.0);
        let exponent = self.multiply_add(x, -2.0 * LOG2_E, ROUNDER + EXPONENT_BIAS);
        let x = self.add(x, x);
        let n = self.subtract(exponent, ROUNDER + EXPONENT_BIAS);
        Reduced { exponent, r: self.multiply_add(n, LN_2, x) }
    }

    /// The quotient inside the exponential and the one outside it share a division.
    #[inline(always)]
    fn finish_gate(&mut self, x: Self::Value, Reduced { exponent, r }: Reduced<Self::Value>) -> Self::Value {
        let square = self.multiply(r, r);
        let (odd, even) = (self.horner(&ODD, 1, square), self.horner(&EVEN, 1, square));
        let odd = self.multiply(odd, r);
        let (above, below) = (self.add(even, odd), self.subtract(even, odd));
        let scale = self.shift_left(exponent, 52);
        let sum = self.multiply_add(below, scale, above);
        // Below this, tanh rounds to -1, and the gate as it was written is exactly 0.
        let is_shut = self.less(x, -19.061_547_465_398_498);
        let is_open = self.not(is_shut);
        let above = self.and(above, is_open);
        self.divide(above, sum)
    }

    /// (e^2x − 1) / (e^2x + 1), on |x|.
    #[inline(always)]
    fn tanh(&mut self, x: Self::Value) -> Self::Value {
        let (size, sign) = (self.abs(x), self.and(x, -0.0));
        let twice = self.add(size, size);
        let twice = self.limit(twice, 40.0);
        let Reduced { exponent, r } = self.reduce(twice, EXPONENT_BIAS);
        let fraction = self.small_exp(r);
        let scale = self.shift_left(exponent, 52);
        let (less, more) = (self.add(scale, -1.0), self.add(scale, 1.0));
        let (above, below) =
            (self.multiply_add(scale, fraction, less), self.multiply_add(scale, fraction, more));
        let ratio = self.divide(above, below);
        self.or(ratio, sign)
    }

    /// For a positive normal x = 2^e m with m within √2 of 1: e, and m − 1.
    #[inline(always)]
    fn split(&mut self, x: Self::Value) -> (Self::Value, Self::Value) {
        let root_half = FRAC_1_SQRT_2.to_bits();
        let shifted = self.add_bits(x, f64::from_bits(1f64.to_bits() - root_half));
        let exponent = self.shift_right(shifted, 52);
        let exponent = self.or(exponent, ROUNDER);
        let mantissa = self.and(shifted, f64::from_bits((1 << 52) - 1));
        let mantissa = self.add_bits(mantissa, f64::from_bits(root_half));
        (self.subtract(exponent, ROUNDER + EXPONENT_BIAS), self.subtract(mantissa, 1.0))
    }

    /// With s = f / (2 + f), ln(1 + f) = 2 atanh s, and 2s = f − s f.
    #[inline(always)]
    fn ln(&mut self, x: Self::Value) -> Self::Value {
        let (tiny, raised) = (self.less(x, f64::MIN_POSITIVE), self.multiply(x, (1u64 << 54) as f64));
        let (normal, raised_by) = (self.select(tiny, raised, x), self.and(tiny, 54.0));
        let (exponent, f) = self.split(normal);
        let (exponent, sum) = (self.subtract(exponent, raised_by), self.add(f, 2.0));
        let s = self.divide(f, sum);
        let z = self.multiply(s, s);
        let (square, minus_f) = (self.multiply(z, z), self.negate(f));
        let series = self.polynomial(&ATANH, z, square);
        let series = self.multiply_add(z, series, minus_f);
        let small = self.multiply(exponent, LN_2_PARTS[1]);
        let small = self.multiply_add(s, series, small);
        let near = self.add(f, small);
        let ordinary = self.multiply_add(exponent, LN_2_PARTS[0], near);

        let (positive, finite) = (self.less(0.0, x), self.less(x, f64::INFINITY));
        let zero = self.equal(x, 0.0);
        let (above, below) =
            (self.select(finite, ordinary, x), self.select(zero, f64::NEG_INFINITY, f64::NAN));
        self.select(positive, above, below)
    }

    /// Needs FMA.
    #[inline(always)]
    fn exact_product(&mut self, x: Self::Value, y: impl Into<Self::Value> + Copy) -> Extended<Self::Value> {
        let product = self.multiply(x, y);
        let minus = self.negate(product);
        (product, self.multiply_add(x, y, minus))
    }

    /// `large` must be zero, or no smaller than `small`.
    #[inline(always)]
    fn exact_sum(&mut self, large: Self::Value, small: Self::Value) -> Extended<Self::Value> {
        let sum = self.add(large, small);
        let lost = self.subtract(large, sum);
        (sum, self.add(lost, small))
    }

    /// ln x to about 63 bits, which a large exponent needs.
    #[inline(always)]
    fn extended_ln(&mut self, x: Self::Value) -> Extended<Self::Value> {
        let (exponent, f) = self.split(x);
        let (sum, sum_low) = self.exact_sum(2.0.into(), f);
        let inverse = self.divide(1.0, sum);
        let s = self.multiply(f, inverse);
        let minus_s = self.negate(s);
        let s_low = self.multiply_add(minus_s, sum, f);
        let s_low = self.multiply_add(minus_s, sum_low, s_low);
        let s_low = self.multiply(s_low, inverse);

        let (z, z_low) = self.exact_product(s, s);
        let (cube, cube_low) = self.exact_product(s, z);
        let cube_low = self.multiply_add(s, z_low, cube_low);
        let (third, low) = self.exact_product(cube, TWO_THIRDS_PARTS[0]);
        let (square, fifth) = (self.multiply(z, z), self.multiply(cube, z));
        let tail = self.polynomial(&ATANH_TAIL, z, square);
        // The slope of 2 atanh s carries the low part of s.
        let bend = self.add(z, square);
        let (slope, twice) = (self.multiply_add(bend, 2.0, 2.0), self.add(s, s));
        let low = self.multiply_add(cube, TWO_THIRDS_PARTS[1], low);
        let low = self.multiply_add(cube_low, TWO_THIRDS_PARTS[0], low);
        let low = self.multiply_add(s_low, slope, low);
        let low = self.multiply_add(exponent, LN_2_PARTS[1], low);
        let low = self.multiply_add(fifth, tail, low);

        let whole = self.multiply(exponent, LN_2_PARTS[0]);
        let (high, lost) = self.exact_sum(whole, twice);
        let (high, more_lost) = self.exact_sum(high, third);
        let lost = self.add(lost, more_lost);
        let low = self.add(low, lost);
        self.exact_sum(high, low)
    }

    /// Needs FMA. Also gives the lanes that it is wrong in: all but those with a positive normal base.
    #[inline(always)]
    fn ordinary_power(&mut self, x: Self::Value, y: Self::Value) -> (Self::Value, Self::Value) {
        let (logarithm, logarithm_low) = self.extended_ln(x);
        let (product, low) = self.exact_product(logarithm, y);
        let low = self.multiply_add(logarithm_low, y, low);
        let Reduced { exponent, r } = self.start_exp(product);
        let r = self.add(r, low);
        let ordinary = self.finish_exp(Reduced { exponent, r });

        let size = self.abs(product);
        let (normal, finite, moderate) =
            (self.less(f64::MIN_POSITIVE, x), self.less(x, f64::INFINITY), self.less(size, 1e6));
        let usual = self.and(normal, finite);
        let usual = self.and(usual, moderate);
        (ordinary, self.not(usual))
    }
}

impl Emitter<'_> {
    /// Right in the lanes where it is `needed`.
    pub fn power(&mut self, x: Operand, y: Operand, needed: Operand) -> Operand {
        if !self.features.fma {
            return self.call(library!(Binary::Power), x, y);
        }
        let (ordinary, unusual) = self.ordinary_power(x, y);
        let unusual = self.and(unusual, needed);
        self.unless(unusual, ordinary, library!(Binary::Power), x, y)
    }

    /// sin(x + `quarters` π/2).
    pub fn sine(&mut self, x: Operand, quarters: u8, library: LibraryFunction) -> Operand {
        let rounder = ROUNDER + f64::from(quarters);
        let quadrant = self.multiply_add(x, FRAC_2_PI, rounder);
        let n = self.subtract(quadrant, rounder);
        let s = HALF_PI_PARTS.iter().fold(x, |rest, part| self.multiply_add(n, -part, rest));
        let z = self.multiply(s, s);
        let square = self.multiply(z, z);
        let (odd, even) = (self.polynomial(&SIN, z, square), self.polynomial(&COS, z, square));
        // As a factor of s, so that sin(-0) is -0.
        let (odd, even) = (self.multiply_add(z, odd, 1.0), self.multiply_add(z, even, -0.5));
        let (sine, cosine) = (self.multiply(s, odd), self.multiply_add(z, even, 1.0));
        let lowest = self.and(quadrant, Operand::Bits(1));
        let is_odd = self.subtract_bits(0.0, lowest);
        let (value, sign) = (self.select(is_odd, cosine, sine), self.shift_left(quadrant, 62));
        let sign = self.and(sign, -0.0);
        let (ordinary, size) = (self.xor(value, sign), self.abs(x));
        let far = self.less(LARGEST_ANGLE, size);
        self.unless(far, ordinary, library, x, x)
    }

    /// `ordinary`, but the library's value in the `unusual` lanes.
    fn unless(
        &mut self,
        unusual: Operand,
        ordinary: Operand,
        library: LibraryFunction,
        x: Operand,
        y: Operand,
    ) -> Operand {
        self.if_any(unusual, ordinary, true, |emitter| {
            let careful = emitter.call(library, x, y);
            emitter.select(unusual, careful, ordinary)
        })
    }
}
