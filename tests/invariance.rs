//! Generated models keep their closed-form answers in any units and spelling, and beside anything unrelated.

use crate::support::*;
use proptest::prelude::*;
use std::f64::consts::PI;

const HORIZON: f64 = 1000.0;
const STEP: f64 = 0.1;

/// One piece of a model, in natural units. `t` is its time, and its first variable is the one that is read.
#[derive(Debug)]
struct Piece {
    /// The name, the first value, and the rate if it has one.
    variables: Vec<(&'static str, f64, Option<String>)>,
    jumps: Option<Jumps>,
    answer: f64,
}

/// An urgent loop.
#[derive(Debug)]
struct Jumps {
    guard: String,
    resets: Vec<(&'static str, &'static str)>,
}

fn spelt(spellings: &[String], choice: usize) -> Option<String> {
    Some(spellings[choice % spellings.len()].clone())
}

/// A pulse in time, after a long quiet spell.
fn pulse(at: f64, width: f64, choice: usize) -> Piece {
    let u = format!("((t - {at}) / {width})");
    let spellings = [
        format!("exp(-{u}^2)"),
        format!("1 / exp({u} * {u})"),
        format!("2^(-{u}^2 / ln(2))"),
        format!("sqrt(pi) * max(0, 1 - abs({u}))"),
        format!("sqrt(pi) / 2 * (1 - tanh({u})^2)"),
        format!("if abs({u}) < 1 then sqrt(pi) / 2 else 0"),
    ];
    Piece {
        variables: vec![("dose", 0.0, spelt(&spellings, choice))],
        jumps: None,
        answer: PI.sqrt() * width,
    }
}

/// A gate that is open over a short stretch of a moving position.
fn gate(at: f64, width: f64, choice: usize) -> Piece {
    let (rise, fall) =
        (format!("(8 * (p - {at}) / {width})"), format!("(8 * (p - {at} - {width}) / {width})"));
    let spellings = [
        format!("(tanh({rise}) - tanh({fall})) / 2"),
        format!("1 / (1 + exp(-2 * {rise})) - 1 / (1 + exp(-2 * {fall}))"),
        format!("min(1, max(0, {rise})) - min(1, max(0, {fall}))"),
        format!("if p > {at} and p < {at} + {width} then 1 else 0"),
    ];
    let variables = vec![("passed", 0.0, spelt(&spellings, choice)), ("p", 0.0, Some("1".to_owned()))];
    Piece { variables, jumps: None, answer: width }
}

/// A mass coasts into a springy barrier of finite depth, and comes back.
fn contact(at: f64, width: f64, choice: usize) -> Piece {
    let depth = format!("({width} - abs(q - {at} - {width}))");
    let spellings = [
        format!("max(0, {depth})"),
        format!("({depth} + abs({depth})) / 2"),
        format!("(if {depth} > 0 then {depth} else 0)"),
    ];
    let force = spelt(&spellings, choice).map(|depth| format!("-{depth} * (2 / {width})^2"));
    Piece { variables: vec![("v", 1.0, force), ("q", 0.0, Some("v".to_owned()))], jumps: None, answer: -1.0 }
}

/// It falls by up to 100 powers of e, and grows back.
fn decay(at: f64, choice: usize) -> Piece {
    let (down, up) = (0.1, 0.1 * at / (HORIZON - at));
    let spellings = [
        format!("if t < {at} then -{down} * d else {up} * d"),
        format!("d * (if t >= {at} then {up} else -{down})"),
        format!("(if t < {at} then 0 else {up} + {down}) * d - {down} * d"),
    ];
    Piece { variables: vec![("d", 3.0, spelt(&spellings, choice))], jumps: None, answer: 3.0 }
}

/// It ticks on observations, the last one included.
fn clock(steps: u32, choice: usize) -> Piece {
    let period = format!("({steps} * {STEP})");
    let spellings = [
        format!("c >= {period}"),
        format!("c - {period} == 0"),
        format!("mod(t, {period}) == 0 and c > {period} / 2"),
        format!("t - {period} * floor(t / {period}) <= 0 and c > {period} / 2"),
    ];
    Piece {
        variables: vec![("ticks", 0.0, None), ("c", 0.0, Some("1".to_owned()))],
        jumps: spelt(&spellings, choice)
            .map(|guard| Jumps { guard, resets: vec![("c", "0"), ("ticks", "ticks + 1")] }),
        answer: ((HORIZON / STEP).round() as u32 / steps).into(),
    }
}

fn piece() -> impl Strategy<Value = Piece> {
    (0..5, 50.0..950.0, STEP..1.0, 1..200u32, 0..12usize).prop_map(|(kind, at, width, steps, choice)| {
        match kind {
            0 => pulse(at, width, choice),
            1 => gate(at, width, choice),
            2 => contact(at, width, choice),
            3 => decay(at, choice),
            _ => clock(steps, choice),
        }
    })
}

/// What must make no difference.
#[derive(Debug)]
struct Disguise {
    /// Powers of ten: for each variable, and for the time.
    units: [i32; 2],
    time_unit: i32,
    unreached_mode: bool,
    fast_variable: bool,
    short_steps: bool,
}

fn disguise() -> impl Strategy<Value = Disguise> {
    let unit = || prop_oneof![Just(0), Just(15), Just(-15), -15..=15];
    ([unit(), unit()], -9..=9, any::<[bool; 3]>()).prop_map(
        |(units, time_unit, [unreached_mode, fast_variable, short_steps])| Disguise {
            units,
            time_unit,
            unreached_mode,
            fast_variable,
            short_steps,
        },
    )
}

fn model(piece: &Piece, disguise: &Disguise) -> String {
    let mut text = format!("param T = 1e{}\nstep {STEP} * T\nlet t = time / T\n", disguise.time_unit);
    let (mut own, mut other) = (String::new(), String::new());
    for ((name, first, rate), unit) in piece.variables.iter().zip(disguise.units) {
        text += &format!(
            "param {name}_unit = 1e{unit}\nvar {name}_raw\nlet {name} = {name}_raw / {name}_unit\ninit {{ {name}_raw = {first} * {name}_unit }}\n"
        );
        if let Some(rate) = rate {
            own += &format!("  {name}_raw' = ({rate}) * {name}_unit / T\n");
            other += &format!("  {name}_raw' = 1e20 * ({name} - 7) / (t - 0.5) + sqrt(-1 - t)\n");
        }
    }
    if let Some(Jumps { guard, resets }) = &piece.jumps {
        let resets: Vec<_> =
            resets.iter().map(|(name, value)| format!("{name}_raw := ({value}) * {name}_unit")).collect();
        own += &format!("  urgent when {guard} goto usual {{ {} }}\n", resets.join(", "));
    }
    text += &format!("mode usual {{\n{own}}}\n");
    if disguise.unreached_mode {
        text += &format!("mode unreached {{\n{other}}}\ninit usual {{}}\n");
    }
    if disguise.fast_variable {
        text += "var fast\nflow { fast' = 1e5 * (cos(t / 30) - fast) / T }\ninit { fast = 0 }\n";
    }
    text + &format!("property answer: E=? [ {} at ({HORIZON} * T) ]\n", piece.variables[0].0)
}

proptest! {
    #![proptest_config(seeded(std::env::var("HYBC_FUZZ_CASES").map_or(300, |cases| cases.parse().unwrap())))]

    #[test]
    fn a_disguise_changes_no_answer(piece in piece(), disguise in disguise()) {
        let text = model(&piece, &disguise);
        let cap = if disguise.short_steps { format!("--max-step {STEP}e{}", disguise.time_unit) } else { String::new() };
        let ran = Folder::with(&text).run(&format!("run m.hyb --no-second-opinion --format json {cap}"));
        let found = ran.results()[0]["estimate"].as_f64();
        let allowed = if piece.jumps.is_some() { 1e-6 } else { 1e-3 * piece.answer.abs() };
        prop_assert!(found.is_some_and(|found| (found - piece.answer).abs() < allowed), "{text}{}", ran.out);
    }
}
