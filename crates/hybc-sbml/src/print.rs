//! Mathematics as `.hyb` text. SBML lets numbers and truth values stand for each other; `.hyb` does not.

use crate::infinities::Infinities;
use crate::math::Math;
use crate::model::Function;
use crate::names::Names;
use crate::refusal::Refusal;
use std::collections::{BTreeMap, HashMap};

/// What MathML has and `.hyb` lacks. Each is defined where a model needs it.
const HELPERS: [(&str, usize, &str); 18] = [
    ("capped", 1, "(x) = max(-1.7976931348623157e308, min(x, 1.7976931348623157e308))"),
    ("sec", 1, "(x) = 1 / cos(x)"),
    ("csc", 1, "(x) = 1 / sin(x)"),
    ("cot", 1, "(x) = 1 / tan(x)"),
    ("sech", 1, "(x) = 1 / cosh(x)"),
    ("csch", 1, "(x) = 1 / sinh(x)"),
    ("coth", 1, "(x) = 1 / tanh(x)"),
    ("arcsec", 1, "(x) = acos(1 / x)"),
    ("arccsc", 1, "(x) = asin(1 / x)"),
    ("arccot", 1, "(x) = atan(1 / x)"),
    ("arcsinh", 1, "(x) = sign(x) * ln(abs(x) + sqrt(x^2 + 1))"),
    ("arccosh", 1, "(x) = ln(x + sqrt(x^2 - 1))"),
    ("arctanh", 1, "(x) = ln((1 + x) / (1 - x)) / 2"),
    ("arcsech", 1, "(x) = ln((1 + sqrt(1 - x^2)) / x)"),
    ("arccsch", 1, "(x) = ln(1 / x + sqrt(1 / x^2 + 1))"),
    ("arccoth", 1, "(x) = ln((x + 1) / (x - 1)) / 2"),
    ("quotient", 2, "(a, b) = sign(a / b) * floor(abs(a / b))"),
    ("rem", 2, "(a, b) = a - b * sign(a / b) * floor(abs(a / b))"),
];

/// How tightly a text binds. Those from `Implies` to `Comparison` are conditions.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Choice,
    Implies,
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Sign,
    Power,
    Atom,
}

struct Text {
    text: String,
    level: Level,
    is_condition: bool,
}

impl Text {
    fn new(text: String, level: Level) -> Self {
        Self { text, level, is_condition: Level::Implies <= level && level <= Level::Comparison }
    }
}

pub struct Printer {
    pub names: Names,
    pub infinities: Infinities,
    /// Arguments or local parameters, which hide ids.
    pub locals: HashMap<String, String>,
    /// The ids whose values are written out and never change.
    pub constants: HashMap<String, f64>,
    /// The functions that are defined so far: their numbers of arguments, and whether they give conditions.
    functions: HashMap<String, (usize, bool)>,
    helpers: BTreeMap<&'static str, (String, &'static str)>,
}

/// A problem, as the end of a sentence.
type Printed<T = String> = Result<T, String>;

impl Printer {
    pub fn new(names: Names, infinities: Infinities) -> Self {
        Self {
            names,
            infinities,
            locals: HashMap::new(),
            constants: HashMap::new(),
            functions: HashMap::new(),
            helpers: BTreeMap::new(),
        }
    }

    pub fn number(&mut self, math: &Math, line: u32) -> Result<String, Refusal> {
        self.operand(math, Level::Choice, false).map_err(|problem| Refusal::invalid(line, &problem))
    }

    pub fn condition(&mut self, math: &Math, line: u32) -> Result<String, Refusal> {
        self.operand(math, Level::Choice, true).map_err(|problem| Refusal::invalid(line, &problem))
    }

    /// The functions that it calls must have been defined.
    pub fn function(&mut self, function: &Function) -> Result<String, Refusal> {
        let rename = |argument: &String| {
            if hybc_syntax::is_name(argument) && argument != "pi" {
                argument.clone()
            } else {
                self.names.fresh("argument")
            }
        };
        let arguments: Vec<_> = function.arguments.iter().map(rename).collect();
        self.locals = function.arguments.iter().cloned().zip(arguments.clone()).collect();
        let body = self
            .text(&function.body.math)
            .map_err(|problem| Refusal::invalid(function.body.line, &problem))?;
        self.locals.clear();
        self.functions.insert(function.id.clone(), (arguments.len(), body.is_condition));
        Ok(format!(
            "fn {}({}) = {}",
            self.names.of(&function.id).unwrap_or_default(),
            arguments.join(", "),
            body.text
        ))
    }

    pub fn helpers(&self) -> impl Iterator<Item = String> {
        self.helpers.values().map(|(name, definition)| format!("fn {name}{definition}"))
    }

    /// Of the wanted type, in parentheses if it binds less tightly than `level`.
    fn operand(&mut self, math: &Math, level: Level, as_condition: bool) -> Printed {
        let bracketed =
            |text: Text, level| if text.level < level { format!("({})", text.text) } else { text.text };
        let text = match (self.text(math)?, as_condition) {
            (text, true) if !text.is_condition => {
                Text::new(format!("{} != 0", bracketed(text, Level::Sum)), Level::Comparison)
            }
            (text, false) if text.is_condition => {
                Text::new(format!("if {} then 1 else 0", text.text), Level::Choice)
            }
            (text, _) => text,
        };
        Ok(bracketed(text, level))
    }

    /// The first operand may bind as loosely as the result; the others must bind as tightly as `rest`.
    fn joined(&mut self, operands: &[Math], sign: &str, [level, first, rest]: [Level; 3]) -> Printed<Text> {
        let conditions = Level::Implies <= level && level < Level::Comparison;
        let texts = operands
            .iter()
            .enumerate()
            .map(|(index, operand)| self.operand(operand, if index == 0 { first } else { rest }, conditions));
        Ok(Text::new(texts.collect::<Printed<Vec<_>>>()?.join(sign), level))
    }

    fn non_finite(&self, math: &Math) -> Option<f64> {
        match math {
            Math::Id(id) if !self.locals.contains_key(id) => self.constants.get(id).copied(),
            _ => math.as_constant(),
        }
        .filter(|value| !value.is_finite())
    }

    fn call(&mut self, name: &str, arguments: &[Math]) -> Printed<Text> {
        Ok(Text::new(
            format!("{name}({})", self.joined(arguments, ", ", [Level::Choice; 3])?.text),
            Level::Atom,
        ))
    }

    fn text(&mut self, math: &Math) -> Printed<Text> {
        let atom = |text: &str| Text::new(text.to_owned(), Level::Atom);
        Ok(match math {
            Math::Number(value) if *value == std::f64::consts::PI && self.names.of("pi").is_none() => {
                atom("pi")
            }
            Math::Number(value) if value.is_finite() => {
                Text::new(literal(*value), if value.is_sign_negative() { Level::Sign } else { Level::Atom })
            }
            Math::Number(value) => Text::new(literal(*value), Level::Product),
            Math::Truth(holds) => Text { is_condition: true, ..atom(&holds.to_string()) },
            Math::Time => atom("time"),
            Math::Own(name) => atom(name),
            Math::Mode(name) => Text { is_condition: true, ..atom(name) },
            Math::Id(id) => atom(
                self.locals
                    .get(id)
                    .map(String::as_str)
                    .or(self.names.of(id))
                    .ok_or(format!("`{id}` is not defined"))?,
            ),
            Math::RateOf(_) => return Err("`rateOf` is applied to a function's argument".to_owned()),
            Math::Call(id, arguments) => {
                match (self.functions.get(id).copied(), self.names.of(id).map(String::from)) {
                    (Some((count, is_condition)), Some(name)) if count == arguments.len() => {
                        Text { is_condition, ..self.call(&name, arguments)? }
                    }
                    _ => {
                        return Err(format!(
                            "no function `{id}` of {} arguments is defined",
                            arguments.len()
                        ));
                    }
                }
            }
            Math::Apply(operator, operands) => self.operation(operator, operands)?,
        })
    }

    fn operation(&mut self, operator: &str, operands: &[Math]) -> Printed<Text> {
        use Level::*;
        let compare =
            [("eq", " == "), ("neq", " != "), ("lt", " < "), ("leq", " <= "), ("gt", " > "), ("geq", " >= ")]
                .into_iter()
                .find(|(name, _)| *name == operator);
        match (operator, operands) {
            ("plus" | "times", []) => self.text(&Math::Number(f64::from(operator == "times"))),
            ("and" | "or" | "xor", []) => self.text(&Math::Truth(operator == "and")),
            ("plus" | "times" | "min" | "max", [only]) => self.text(only),
            ("plus", _) => self.joined(operands, " + ", [Sum, Sum, Product]),
            ("times", _) => self.joined(operands, " * ", [Product, Product, Sign]),
            ("minus", [only]) => Ok(Text::new(format!("-{}", self.operand(only, Power, false)?), Sign)),
            ("minus", [_, _]) => self.joined(operands, " - ", [Sum, Sum, Product]),
            ("divide", [_, _]) => self.joined(operands, " / ", [Product, Product, Sign]),
            ("power", [_, _]) => self.joined(operands, "^", [Power, Atom, Sign]),
            ("root", [Math::Number(2.0), radicand]) => self.call("sqrt", std::slice::from_ref(radicand)),
            ("root", [degree, radicand]) => self.operation(
                "power",
                &[radicand.clone(), Math::apply("divide", [Math::Number(1.0), degree.clone()])],
            ),
            ("log", [Math::Number(10.0), value]) => self.call("log10", std::slice::from_ref(value)),
            ("log", [base, value]) => {
                self.operation("divide", &[value, base].map(|part| Math::apply("ln", [part.clone()])))
            }
            ("and", _) => self.joined(operands, " and ", [And; 3]),
            ("or", _) => self.joined(operands, " or ", [Or; 3]),
            ("implies", [_, _]) => self.joined(operands, " implies ", [Implies, Or, Implies]),
            ("not", [only]) => Ok(Text::new(format!("not {}", self.operand(only, Atom, true)?), Not)),
            ("xor", _) => {
                let signs = operands.iter().map(|operand| {
                    Math::apply("piecewise", [Math::Number(-1.0), operand.clone(), Math::Number(1.0)])
                });
                self.operation("lt", &[Math::apply("times", signs.collect::<Vec<_>>()), Math::Number(0.0)])
            }
            (_, [] | [_]) if compare.is_some() => self.text(&Math::Truth(true)),
            _ if compare.is_some() => {
                // `.hyb` compares only finite numbers.
                let mut finite = Vec::new();
                for operand in operands {
                    finite.push(match self.non_finite(operand) {
                        Some(value) if value.is_nan() => return self.text(&Math::Truth(operator == "neq")),
                        Some(value) => Math::Number(f64::MAX.copysign(value)),
                        None => self.infinities.comparable(operand),
                    });
                }
                self.joined(&finite, compare.unwrap_or_default().1, [Comparison, Sum, Sum])
            }
            ("piecewise", _) => {
                let (pieces, last) = operands.as_chunks::<2>();
                let piece = |[value, condition]: &[Math; 2]| {
                    Ok(format!(
                        "if {} then {} else ",
                        self.operand(condition, Implies, true)?,
                        self.operand(value, Implies, false)?
                    ))
                };
                let choices = pieces.iter().map(piece).collect::<Printed>()?;
                Ok(Text::new(
                    choices
                        + &self.operand(last.first().unwrap_or(&Math::Number(f64::NAN)), Choice, false)?,
                    Choice,
                ))
            }
            ("min" | "max", [_, _, ..]) => self.call(operator, operands),
            ("ceiling", [_]) => self.call("ceil", operands),
            ("arcsin" | "arccos" | "arctan", [_]) => self.call(&operator.replace("arc", "a"), operands),
            (
                "exp" | "ln" | "abs" | "floor" | "factorial" | "sin" | "cos" | "tan" | "sinh" | "cosh"
                | "tanh",
                [_],
            ) => self.call(operator, operands),
            _ => {
                let helper =
                    HELPERS.iter().find(|(name, count, _)| *name == operator && *count == operands.len());
                let (key, _, definition) = helper
                    .ok_or(format!("<{operator}> with {} operands is not part of SBML", operands.len()))?;
                let name =
                    self.helpers.entry(key).or_insert_with(|| (self.names.fresh(key), definition)).0.clone();
                self.call(&name, operands)
            }
        }
    }
}

pub fn literal(value: f64) -> String {
    match value.abs() {
        0.0 | 1e-4..1e9 => value.to_string(),
        f64::INFINITY => format!("{} / 0", value.signum()),
        size if size.is_nan() => "0 / 0".to_owned(),
        _ => format!("{value:e}"),
    }
}
