//! Elementary functions on all lanes at once, compiled ahead of time for vectors wider than Cranelift's.
//!
//! A kernel leaves their arguments in its scratch space, and finds the results there.

use crate::arithmetic::Arithmetic;
use crate::math::Functions;
use hybc_ir::{Binary, Node, Unary, is_true, truth};
use hybc_sim::LANES;

/// Its numbers are scratch slots.
pub struct Call {
    pub function: Function,
    pub argument: usize,
    pub result: usize,
}

pub enum Function {
    Unary(Unary),
    /// It is not needed in the lanes where the condition `unless` holds.
    Power {
        exponent: usize,
        unless: Option<usize>,
    },
}

pub fn can_be_called(node: Node) -> bool {
    matches!(
        node,
        Node::Unary(Unary::Exp | Unary::Gate | Unary::Ln | Unary::Tanh, _) | Node::Binary(Binary::Power, ..)
    )
}

/// The lanes from `lanes` on may get any value.
#[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512vl+avx512bw", "x86_64+avx2+fma"))]
pub fn run(calls: &[Call], lanes: usize, slots: &mut [[f64; LANES]]) {
    let unit = &mut Direct;
    for Call { function, argument, result } in calls {
        let x = Lanes(slots[*argument]);
        match *function {
            Function::Unary(Unary::Ln) => slots[*result] = unit.ln(x).0,
            Function::Unary(Unary::Tanh) => slots[*result] = unit.tanh(x).0,
            Function::Unary(function) => {
                let reduced = unit.start(function, x);
                slots[*result] = unit.finish_function(function, x, reduced).0;
            }
            Function::Power { exponent, unless } => {
                let (y, spared) = (Lanes(slots[exponent]), unless.map_or([0.0; LANES], |slot| slots[slot]));
                if spared.iter().fold(u64::MAX, |all, lane| all & lane.to_bits()) != 0 {
                    continue;
                }
                let (ordinary, unusual) = unit.ordinary_power(x, y);
                slots[*result] = ordinary.0;
                let unusual = std::hint::black_box(unusual.0);
                if unusual.iter().fold(0, |any, lane| any | lane.to_bits()) != 0 {
                    for lane in (0..lanes).filter(|lane| is_true(unusual[*lane]) && !is_true(spared[*lane])) {
                        slots[*result][lane] =
                            Binary::Power.apply(slots[*argument][lane], slots[exponent][lane]);
                    }
                }
            }
        }
    }
}

/// Carries each operation out.
struct Direct;

#[derive(Clone, Copy)]
struct Lanes([f64; LANES]);

impl From<f64> for Lanes {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self([value; LANES])
    }
}

/// An expression of numbers, for each lane of the operands that it names.
macro_rules! lanewise {
    ($($operand:ident),* => $value:expr) => {{
        $(let $operand: Lanes = $operand.into();)*
        let mut result = [0.0; LANES];
        for lane in 0..LANES {
            $(let $operand = $operand.0[lane];)*
            result[lane] = $value;
        }
        Lanes(result)
    }};
}

macro_rules! two_operands {
    ($($name:ident($x:ident, $y:ident) => $value:expr),*) => {$(
        #[inline(always)]
        fn $name(&mut self, $x: impl Into<Lanes>, $y: impl Into<Lanes>) -> Lanes {
            lanewise!($x, $y => $value)
        }
    )*};
}

impl Arithmetic for Direct {
    type Value = Lanes;

    two_operands! {
        add(x, y) => x + y,
        subtract(x, y) => x - y,
        multiply(x, y) => x * y,
        divide(x, y) => x / y,
        and(x, y) => f64::from_bits(x.to_bits() & y.to_bits()),
        or(x, y) => f64::from_bits(x.to_bits() | y.to_bits()),
        xor(x, y) => f64::from_bits(x.to_bits() ^ y.to_bits()),
        add_bits(x, y) => f64::from_bits(x.to_bits().wrapping_add(y.to_bits())),
        subtract_bits(x, y) => f64::from_bits(x.to_bits().wrapping_sub(y.to_bits())),
        less(x, y) => truth(x < y),
        equal(x, y) => truth(x == y)
    }

    #[inline(always)]
    fn multiply_add(&mut self, x: impl Into<Lanes>, y: impl Into<Lanes>, z: impl Into<Lanes>) -> Lanes {
        lanewise!(x, y, z => x.mul_add(y, z))
    }

    #[inline(always)]
    fn select(&mut self, condition: Lanes, yes: impl Into<Lanes>, no: impl Into<Lanes>) -> Lanes {
        lanewise!(condition, yes, no => if is_true(condition) { yes } else { no })
    }

    #[inline(always)]
    fn limit(&mut self, x: Lanes, limit: f64) -> Lanes {
        lanewise!(x => if limit > 0.0 && limit < x || limit < 0.0 && x < limit { limit } else { x })
    }

    #[inline(always)]
    fn shift_left(&mut self, x: Lanes, by: i64) -> Lanes {
        lanewise!(x => f64::from_bits(x.to_bits() << by))
    }

    #[inline(always)]
    fn shift_right(&mut self, x: Lanes, by: i64) -> Lanes {
        lanewise!(x => f64::from_bits(x.to_bits() >> by))
    }
}
