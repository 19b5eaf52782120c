//! Generated expressions, and ways to run them.

use hybc_ir::{Binary, Expr, Graph, Node, Program, Symbol, Unary};
use hybc_jit::Jit;
use hybc_sim::{Backend, Kernel, LANES, Wide};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// The last five are inlined. The first has no derivative.
pub const UNARY: [Unary; 25] = {
    use Unary::*;
    [
        Digamma, Negate, Abs, Floor, Ceil, Factorial, Sqrt, Log2, Log10, Tan, Asin, Acos, Atan, Sinh, Cosh,
        Expm1, Log1p, Erf, Tgamma, Lgamma, Exp, Ln, Sin, Cos, Tanh,
    ]
};
pub const BINARY: [Binary; 9] = {
    use Binary::*;
    [Add, Subtract, Multiply, Divide, Min, Max, Mod, Atan2, Power]
};

pub const AWKWARD: [f64; 22] = {
    let (tiny, infinity) = (f64::MIN_POSITIVE, f64::INFINITY);
    [
        0.0,
        -0.0,
        1.0,
        -1.0,
        2.0,
        -3.0,
        0.5,
        -0.5,
        9.0,
        5e-324,
        -1e-310,
        tiny,
        1e-200,
        709.7,
        -745.0,
        1e7,
        1e200,
        f64::MAX,
        f64::MIN,
        infinity,
        -infinity,
        f64::NAN,
    ]
};

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub fn values() -> impl Strategy<Value = f64> {
    prop_oneof![prop::sample::select(&AWKWARD[..]), -3.0..3.0, -3.0..3.0, -50.0..50.0]
}

pub fn jits() -> Vec<Box<dyn Backend>> {
    [Jit::new(), Jit::baseline()].into_iter().flatten().map(|jit| Box::new(jit) as Box<dyn Backend>).collect()
}

/// Each choice adds one operation on earlier values.
pub type Recipe = Vec<(usize, [usize; 4], f64)>;

pub fn recipes(longest: usize) -> impl Strategy<Value = Recipe> {
    prop::collection::vec((0..50usize, any::<[usize; 4]>(), values()), 1..longest)
}

/// The numbers and the conditions that a recipe makes of `leaves` with the given operators.
pub fn cook(
    graph: &mut Graph,
    recipe: &Recipe,
    leaves: &[Symbol],
    unary: &[Unary],
    binary: &[Binary],
) -> (Vec<Expr>, Vec<Expr>) {
    let mut numbers: Vec<_> = leaves.iter().map(|leaf| graph.symbol(*leaf)).collect();
    let mut conditions = vec![graph.less(numbers[0], numbers[1])];
    for (choice, [first, second, third, operator], constant) in recipe {
        let (a, b) = (numbers[first % numbers.len()], numbers[second % numbers.len()]);
        let (p, q) = (conditions[third % conditions.len()], conditions[second % conditions.len()]);
        match choice {
            0..15 => numbers.push(graph.unary(unary[operator % unary.len()], a)),
            15..34 => numbers.push(graph.binary(binary[operator % binary.len()], a, b)),
            34..38 => numbers.push(graph.number(*constant)),
            38..42 => numbers.push(graph.select(p, a, b)),
            42..46 => conditions.push(graph.binary(
                [Binary::Less, Binary::LessEqual, Binary::Equal][operator % 3],
                a,
                b,
            )),
            46..48 => conditions.push(graph.binary([Binary::And, Binary::Or][operator % 2], p, q)),
            48 => conditions.push(graph.not(p)),
            _ => conditions.push(graph.unary(Unary::IsFinite, a)),
        }
    }
    (numbers, conditions)
}

pub fn program(graph: &Graph, outputs: &[Expr]) -> Program {
    graph.program(outputs, |_, node| match node {
        Node::Symbol(Symbol::Flowing(slot) | Symbol::Input(slot) | Symbol::Parameter(slot)) => {
            Some(slot as usize)
        }
        _ => None,
    })
}

pub fn run(kernel: &dyn Kernel, inputs: &[Wide], outputs: usize) -> Vec<Wide> {
    let mut results = vec![Wide::ZERO; outputs];
    kernel.run(LANES, inputs, &mut results, &mut Vec::new());
    results
}
