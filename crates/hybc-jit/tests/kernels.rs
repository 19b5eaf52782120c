//! Native code against the interpreter, and interval bounds against the values that they bound.

mod support;

use hybc_ir::{Binary, Graph, Node, Symbol, Unary, is_true};
use hybc_sim::random::Key;
use hybc_sim::{Backend, Interpreter, LANES, Shape, Wide};
use proptest::prelude::*;
use support::*;

const LEAVES: [Symbol; 3] = [Symbol::Flowing(0), Symbol::Flowing(1), Symbol::Parameter(2)];

fn inputs() -> impl Strategy<Value = Vec<Wide>> {
    prop::collection::vec(prop::array::uniform::<_, LANES>(values()).prop_map(Wide), 3)
}

/// How many doubles lie between two, with all NaNs alike.
fn ulps(a: f64, b: f64) -> u64 {
    match (a.is_nan(), b.is_nan()) {
        (false, false) if a.is_sign_negative() == b.is_sign_negative() => a.to_bits().abs_diff(b.to_bits()),
        (true, true) => 0,
        _ => u64::MAX,
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    /// All but the inlined functions must agree to the bit. The longest programs are cut into chunks.
    #[test]
    fn the_jit_agrees_with_the_interpreter(recipe in recipes(300), inputs in inputs()) {
        let mut graph = Graph::default();
        let (numbers, conditions) = cook(&mut graph, &recipe, &LEAVES, &UNARY[..20], &BINARY[..8]);
        let outputs = [numbers, graph.pack(&conditions), conditions].concat();
        let expected = run(&*Interpreter.compile("", program(&graph, &outputs), Shape::Block), &inputs, outputs.len());
        for jit in jits() {
            let found = run(&*jit.compile("", program(&graph, &outputs), Shape::Block), &inputs, outputs.len());
            for (found, expected) in found.iter().flat_map(|wide| wide.0).zip(expected.iter().flat_map(|wide| wide.0)) {
                prop_assert_eq!(ulps(found, expected), 0, "{} for {}", found, expected);
            }
        }
    }

    #[test]
    fn a_lane_has_the_same_bits_alone_and_in_a_block(recipe in recipes(40), inputs in inputs()) {
        let mut graph = Graph::default();
        let (outputs, _) = cook(&mut graph, &recipe, &LEAVES, &UNARY, &BINARY);
        for jit in jits() {
            let together = run(&*jit.compile("", program(&graph, &outputs), Shape::Block), &inputs, outputs.len());
            let (kernel, mut alone) = (jit.compile("", program(&graph, &outputs), Shape::Lane), vec![Wide::ZERO; outputs.len()]);
            for lane in 0..LANES {
                kernel.run(lane, &inputs, &mut alone, &mut Vec::new());
                prop_assert!(alone.iter().zip(&together).all(|(alone, together)| ulps(alone[lane], together[lane]) == 0));
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    /// Such a program is compiled as loops. Each cell reads its neighbour, and has a constant of its own.
    #[test]
    fn repeated_code_agrees_with_the_interpreter(recipe in recipes(40), inputs in prop::collection::vec(inputs(), 100)) {
        let (mut graph, inputs) = (Graph::default(), inputs.concat());
        let mut outputs = Vec::new();
        for cell in 0..inputs.len() as u32 {
            let leaves = [cell, (cell + 1) % inputs.len() as u32, 0].map(Symbol::Flowing);
            let (numbers, conditions) = cook(&mut graph, &recipe, &leaves, &UNARY[..20], &BINARY[..8]);
            let weight = graph.number(f64::from(cell % 5));
            outputs.extend(numbers.into_iter().map(|number| graph.multiply(weight, number)));
            outputs.extend(conditions);
        }
        let expected = run(&*Interpreter.compile("", program(&graph, &outputs), Shape::Block), &inputs, outputs.len());
        for jit in jits() {
            let together = run(&*jit.compile("", program(&graph, &outputs), Shape::Block), &inputs, outputs.len());
            let (kernel, mut alone) = (jit.compile("", program(&graph, &outputs), Shape::Lane), vec![Wide::ZERO; outputs.len()]);
            (0..LANES).for_each(|lane| kernel.run(lane, &inputs, &mut alone, &mut Vec::new()));
            for found in [together, alone] {
                for (found, expected) in found.iter().flat_map(|wide| wide.0).zip(expected.iter().flat_map(|wide| wide.0)) {
                    prop_assert_eq!(ulps(found, expected), 0, "{} for {}", found, expected);
                }
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn bounds_contain_every_value(recipe in recipes(25), inputs in inputs(), others in inputs(), shrink in 0..3i32) {
        let mut graph = Graph::default();
        let (numbers, conditions) = cook(&mut graph, &recipe, &LEAVES, &UNARY, &BINARY);
        let roots = [&numbers[..], &conditions].concat();
        let leaf = |symbol| if symbol == LEAVES[0] { [3, 4] } else { [5, 6] }.map(Symbol::Input);
        let ends: Vec<_> = graph.bounds(&roots, leaf).iter().flat_map(|bounds| [bounds.low, bounds.high]).collect();
        let finite = |x: f64| if x.is_finite() { x } else { 0.25 };
        let mut slots = inputs.clone();
        for variable in 0..2 {
            let from = Wide::from_fn(|lane| finite(inputs[variable][lane]));
            let to = Wide::from_fn(|lane| finite(from[lane] + others[variable][lane] * 1e-2f64.powi(shrink * shrink)));
            slots.extend([f64::min, f64::max].map(|end| Wide::from_fn(|lane| end(from[lane], to[lane]))));
        }
        for backend in jits().into_iter().take(1).chain([Box::new(Interpreter) as Box<dyn Backend>]) {
            let bounds = run(&*backend.compile("", program(&graph, &ends), Shape::Block), &slots, ends.len());
            let point = backend.compile("", program(&graph, &roots), Shape::Block);
            for shares in [0.0, 0.13, 0.5, 0.77, 1.0].into_iter().flat_map(|x| [[x, 0.0], [x, 0.4], [x, 1.0]]) {
                for (variable, share) in shares.into_iter().enumerate() {
                    let (low, high) = (slots[3 + 2 * variable], slots[4 + 2 * variable]);
                    slots[variable] = Wide::from_fn(|lane| (low[lane] * (1.0 - share) + high[lane] * share).clamp(low[lane], high[lane]));
                }
                for (index, value) in run(&*point, &slots, roots.len()).into_iter().enumerate() {
                    for [low, value, high] in (0..LANES).map(|lane| [bounds[2 * index][lane], value[lane], bounds[2 * index + 1][lane]]) {
                        let contained = match index < numbers.len() {
                            true => !(low.is_finite() && high.is_finite()) || (low..=high).contains(&value),
                            false => [low, value, high].map(is_true).is_sorted(),
                        };
                        prop_assert!(contained, "{value} outside {low}..{high} in {:?}", graph.node(roots[index]));
                    }
                }
            }
        }
    }

    #[test]
    fn derivatives_agree_with_differences(recipe in recipes(8), x in 0.1..0.9f64, y in 0.1..0.9f64) {
        let mut graph = Graph::default();
        // Differences say nothing about features far finer than their step.
        let recipe = recipe.into_iter().map(|(choice, picks, constant)| (choice, picks, constant.abs().clamp(0.1, 9.0))).collect();
        let (numbers, _) = cook(&mut graph, &recipe, &LEAVES, &UNARY[1..], &BINARY);
        for (number, gradient) in numbers.iter().zip(graph.gradients(&numbers, usize::MAX).unwrap()) {
            let at = |expr, x| graph.evaluate(expr, |symbol| if symbol == LEAVES[0] { x } else { y + f64::from(symbol == LEAVES[2]) });
            let [left, right] = [-1e-6, 1e-6].map(|step| (at(*number, x + step) - at(*number, x)) / step);
            let slope = gradient.get(&LEAVES[0]).map_or(0.0, |slope| at(*slope, x));
            if (left - right).abs() < 1e-3 && at(*number, x).abs() < 1e4 && slope.is_finite() {
                prop_assert!((slope - left.midpoint(right)).abs() < 1e-3, "{slope} for {left} in {:?}", graph.node(*number));
            }
        }
    }
}

#[test]
fn inlined_functions_are_within_three_ulps_of_the_library() {
    let uniform = |index: usize, purpose| Key::default().at(index as u64).at(purpose).uniform();
    let mut points: Vec<_> = AWKWARD.iter().flat_map(|x| AWKWARD.map(|y| (*x, y))).collect();
    points.extend((0..120_000).map(|index| {
        let centred = 2.0 * uniform(index, 0) - 1.0;
        let x = match index % 6 {
            0 => centred * 2.0,
            1 => centred * 750.0,
            2 => (centred * 745.0).exp(),
            3 => 1.0 + centred * 1e-12f64.powf(uniform(index, 1)),
            4 => (centred * 7e5).round() * std::f64::consts::FRAC_PI_2,
            _ => centred * 1e-9f64.powf(uniform(index, 1)) * 20.0,
        };
        // Exponents that take the power over its whole range.
        (x, (2.0 * uniform(index, 2) - 1.0) * if index % 5 == 0 { 6.0 } else { 750.0 / x.abs().ln() })
    }));
    let mut graph = Graph::default();
    let [x, y] = [0, 1].map(|slot| graph.symbol(Symbol::Input(slot)));
    let nodes =
        [Unary::Exp, Unary::Ln, Unary::Tanh, Unary::Sin, Unary::Cos].map(|function| Node::Unary(function, x));
    let outputs: Vec<_> =
        nodes.into_iter().chain([Node::Binary(Binary::Power, x, y)]).map(|node| graph.insert(node)).collect();
    let library = Interpreter.compile("", program(&graph, &outputs), Shape::Block);
    for kernel in jits().iter().map(|jit| jit.compile("", program(&graph, &outputs), Shape::Block)) {
        for block in points.chunks_exact(LANES) {
            let inputs = [Wide::from_fn(|lane| block[lane].0), Wide::from_fn(|lane| block[lane].1)];
            for ((found, expected), output) in
                run(&*kernel, &inputs, 6).iter().zip(run(&*library, &inputs, 6)).zip(&outputs)
            {
                for lane in 0..LANES {
                    let (found, expected) = (found[lane], expected[lane]);
                    let is_special = expected.is_infinite() || block[lane].0 == 0.0;
                    assert!(
                        ulps(found, expected) <= if is_special { 0 } else { 3 },
                        "{:?} at {:?}: {found:e} for {expected:e}",
                        graph.node(*output),
                        block[lane]
                    );
                }
            }
        }
    }
}

/// Generated programs seldom come near a pole or a turn, and would accept bounds that say nothing.
#[test]
fn bounds_on_the_gamma_functions_hold_between_poles_and_are_close() {
    let uniform = |index: u64, purpose| Key::default().at(index).at(purpose).uniform();
    // Turns, zeros of `lgamma`, poles, and where `tgamma` underflows and overflows.
    let places = [
        1.461632144968362,
        -0.504083008264455,
        -1.57349847316239,
        -2.610720868444145,
        1.0,
        2.0,
        -2.457024738220801,
        0.0,
        -1.0,
        -4.0,
        -17.0,
        -177.0,
        12.0,
        160.0,
    ];
    for function in [Unary::Tgamma, Unary::Lgamma, Unary::Digamma] {
        let mut graph = Graph::default();
        let x = graph.symbol(LEAVES[0]);
        let root = graph.unary(function, x);
        let bounds = graph.bounds(&[root], |_| [0, 1].map(Symbol::Input))[0];
        for index in 0..14_000 {
            let [offset, width] = [0, 1].map(|purpose| 3.0 * 1e-16f64.powf(uniform(index, purpose).powi(2)));
            let from = places[index as usize % places.len()] + offset * (2.0 * uniform(index, 2) - 1.0);
            let to = from + width;
            let [low, high] = [bounds.low, bounds.high]
                .map(|end| graph.evaluate(end, |symbol| if symbol == Symbol::Input(0) { from } else { to }));
            let case = format!("{function:?} of {from}..{to} is {low:e}..{high:e}");
            let holds_pole = |margin: f64| (from - margin).ceil() <= (to + margin).min(0.0);
            if !(low.is_finite() && high.is_finite()) {
                assert!(holds_pole(1e-11), "{case}");
                continue;
            }
            assert!(!holds_pole(0.0), "{case}");
            let values: Vec<_> = (0..=40)
                .map(|step| function.apply((from + width * f64::from(step) / 40.0).min(to)))
                .collect();
            assert!(values.iter().all(|value| (low..=high).contains(value)), "{case}");
            if width < 1e-3 && !holds_pole(0.1) {
                let [least, most] =
                    [f64::min, f64::max].map(|pick| values.iter().copied().fold(values[0], pick));
                assert!(
                    high - low <= most - least + (1e-12 + 20.0 * width * width) * (1.0 + most.abs()),
                    "{case}"
                );
            }
        }
    }
}
