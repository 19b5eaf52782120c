//! SBML's subset of MathML.

use crate::refusal::Refusal;
use crate::xml::{Xml, child, elements};
use roxmltree::Node;

/// As SBML Level 3 fixes it.
const AVOGADRO: f64 = 6.02214179e23;

#[derive(Clone, Debug)]
pub struct Formula {
    pub math: Math,
    pub line: u32,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Math {
    Number(f64),
    Truth(bool),
    Time,
    Id(String),
    /// A name of the translated model that SBML has no id for.
    Own(String),
    /// The condition that the translation is in this mode.
    Mode(String),
    RateOf(String),
    /// A MathML operator. A `log` has its base first and a `root` its degree; a `piecewise` has pairs of
    /// a value and its condition, and then perhaps a last value.
    Apply(String, Vec<Math>),
    Call(String, Vec<Math>),
}

impl Math {
    pub fn apply(operator: &str, operands: impl Into<Vec<Math>>) -> Self {
        Self::Apply(operator.to_owned(), operands.into())
    }

    /// A number, with or without a minus.
    pub fn as_constant(&self) -> Option<f64> {
        match self {
            Self::Number(value) => Some(*value),
            Self::Apply(operator, operands) if operator == "minus" && operands.len() == 1 => {
                Some(-operands[0].as_constant()?)
            }
            _ => None,
        }
    }

    /// Its value, if it is plain arithmetic on numbers and on ids that are `known`.
    pub fn value(&self, known: &impl Fn(&str) -> Option<f64>) -> Option<f64> {
        let (operator, operands) = match self {
            Self::Number(value) => return Some(*value),
            Self::Id(id) => return known(id),
            Self::Apply(operator, operands) => (operator.as_str(), operands),
            _ => return None,
        };
        let values: Vec<_> = operands.iter().map(|operand| operand.value(known)).collect::<Option<_>>()?;
        Some(match (operator, &values[..]) {
            ("plus", _) => values.iter().sum(),
            ("times", _) => values.iter().product(),
            ("minus", [x]) => -x,
            ("minus", [x, y]) => x - y,
            ("divide", [x, y]) => x / y,
            ("power", [x, y]) => x.powf(*y),
            ("exp", [x]) => x.exp(),
            ("ln", [x]) => x.ln(),
            ("log", [base, x]) => x.log(*base),
            _ => return None,
        })
    }

    /// Whether it, or anything that it contains, passes the test.
    pub fn contains(&self, test: impl Fn(&Math) -> bool) -> bool {
        let mut found = false;
        self.visit(&mut |part| found |= test(part));
        found
    }

    /// With an infinity turned into the largest finite number of its sign.
    pub fn capped(self) -> Self {
        match self.as_constant() {
            Some(value) => Self::Number(value.clamp(f64::MIN, f64::MAX)),
            None => Self::apply("capped", [self]),
        }
    }

    /// Visits itself and all that it contains.
    pub fn visit<'m>(&'m self, visitor: &mut impl FnMut(&'m Math)) {
        visitor(self);
        if let Self::Apply(_, operands) | Self::Call(_, operands) = self {
            operands.iter().for_each(|operand| operand.visit(visitor));
        }
    }

    /// With each part that `replacement` gives a value for replaced.
    pub fn replace<E>(
        &self,
        replacement: &mut impl FnMut(&Math) -> Result<Option<Math>, E>,
    ) -> Result<Math, E> {
        if let Some(new) = replacement(self)? {
            return Ok(new);
        }
        let mut inner = |operands: &[Math]| {
            operands.iter().map(|operand| operand.replace(replacement)).collect::<Result<_, E>>()
        };
        Ok(match self {
            Self::Apply(operator, operands) => Self::Apply(operator.clone(), inner(operands)?),
            Self::Call(function, arguments) => Self::Call(function.clone(), inner(arguments)?),
            leaf => leaf.clone(),
        })
    }
}

pub fn text(node: Node) -> String {
    node.children().filter(Node::is_text).filter_map(|part| part.text()).collect::<String>().trim().to_owned()
}

pub fn read(xml: &Xml, node: Node) -> Result<Math, Refusal> {
    let invalid = |problem: &str| Refusal::invalid(xml.line(node), problem);
    let all = |nodes: &mut dyn Iterator<Item = Node>| {
        nodes.map(|node| read(xml, node)).collect::<Result<Vec<_>, _>>()
    };
    Ok(match (node.tag_name().name(), symbol(node)) {
        ("cn", _) => number(node).ok_or_else(|| invalid("a <cn> is not a number"))?,
        ("ci", _) => Math::Id(text(node)),
        ("csymbol", "time") => Math::Time,
        ("csymbol", "avogadro") => Math::Number(AVOGADRO),
        (name @ ("true" | "false"), _) => Math::Truth(name == "true"),
        ("pi", _) => Math::Number(std::f64::consts::PI),
        ("exponentiale", _) => Math::apply("exp", [Math::Number(1.0)]),
        ("infinity", _) => Math::Number(f64::INFINITY),
        ("notanumber", _) => Math::Number(f64::NAN),
        ("semantics" | "degree" | "logbase", _) => {
            read(xml, elements(node).next().ok_or_else(|| invalid("an element is empty"))?)?
        }
        ("piecewise", _) => {
            let (pieces, otherwise): (Vec<_>, Vec<_>) =
                elements(node).partition(|part| part.tag_name().name() == "piece");
            if otherwise.len() > 1
                || pieces.iter().any(|piece| elements(*piece).count() != 2)
                || otherwise.iter().any(|last| elements(*last).count() != 1)
            {
                return Err(invalid("a <piecewise> is malformed"));
            }
            Math::apply("piecewise", all(&mut pieces.into_iter().chain(otherwise).flat_map(elements))?)
        }
        ("apply", _) => {
            let mut parts =
                elements(node).filter(|part| !matches!(part.tag_name().name(), "degree" | "logbase"));
            let (operator, mut operands) =
                (parts.next().ok_or_else(|| invalid("an <apply> is empty"))?, all(&mut parts)?);
            match (operator.tag_name().name(), symbol(operator), &operands[..]) {
                ("ci", ..) => Math::Call(text(operator), operands),
                ("csymbol", "rateOf", [Math::Id(id)]) => Math::RateOf(id.clone()),
                ("csymbol", "delay", _) => {
                    return Err(Refusal::unsupported(xml.line(operator), "the delay function"));
                }
                ("csymbol", other, _) => {
                    return Err(Refusal::unsupported(xml.line(operator), &format!("the symbol `{other}`")));
                }
                (name, ..) => {
                    let qualifier = [("root", "degree", 2.0), ("log", "logbase", 10.0)]
                        .into_iter()
                        .find(|(qualified, ..)| *qualified == name);
                    if let Some((_, qualifier, default)) = qualifier {
                        operands.insert(
                            0,
                            child(node, qualifier)
                                .map_or(Ok(Math::Number(default)), |given| read(xml, given))?,
                        );
                    }
                    Math::apply(name, operands)
                }
            }
        }
        (other, symbol) => {
            return Err(Refusal::unsupported(
                xml.line(node),
                format!("the MathML element <{other}> {symbol}").trim_end(),
            ));
        }
    })
}

fn symbol<'a>(node: Node<'a, '_>) -> &'a str {
    node.attribute("definitionURL").and_then(|url| url.trim().rsplit('/').next()).unwrap_or_default()
}

fn number(node: Node) -> Option<Math> {
    let parts: Vec<_> = node
        .children()
        .filter(Node::is_text)
        .filter_map(|part| part.text())
        .map(str::trim)
        .filter(|part| !part.is_empty())
        .collect();
    if node.attribute("base").is_some_and(|base| base.trim() != "10") {
        return None;
    }
    Some(match (node.attribute("type").map(str::trim), &parts[..]) {
        (Some("e-notation"), [mantissa, exponent]) => {
            let apart = || Some(mantissa.parse::<f64>().ok()? * 10f64.powf(exponent.parse().ok()?));
            Math::Number(format!("{mantissa}e{exponent}").parse().ok().or_else(apart)?)
        }
        (Some("rational"), [above, below]) => {
            Math::apply("divide", [Math::Number(above.parse().ok()?), Math::Number(below.parse().ok()?)])
        }
        (None | Some("real" | "integer" | "double"), [whole]) => Math::Number(whole.parse().ok()?),
        _ => return None,
    })
}
