//! Turns a property's bounds from model time into steps.

use crate::constants::Constants;
use crate::place::span;
use hybc_ir::{
    Bound, Formula, Measure, Model, Node, Pace, Part, Placed, Query, Question, Scope, Setup, Symbol, Window,
};
use hybc_report::Warning;
use hybc_syntax::{Diagnostic, Span};

/// In steps.
pub const MAX_HORIZON: u64 = 1_000_000_000;

/// What is wrong or doubtful in a property's bounds.
#[derive(Default)]
pub struct Findings {
    /// The errors and the warnings, each at its place in the text.
    pub diagnostics: Vec<Diagnostic>,
    /// The warnings again, to go with a result.
    pub warnings: Vec<Warning>,
}

impl Findings {
    fn off_grid(&mut self, warning: Warning, span: Span) {
        let hint = "formulas are judged only at multiples of the step: change the bound, or the step";
        self.diagnostics.push(Diagnostic::warning(warning.to_string(), span).hint(hint));
        self.warnings.push(warning);
    }
}

/// None if `findings` has gained an error.
pub fn query(model: &Model, setup: &Setup, index: usize, findings: &mut Findings) -> Option<Query> {
    let property = &model.properties[index];
    let before = findings.diagnostics.len();
    let constants = Constants { model, parameters: &setup.parameters };
    let scope = |measure| scope(&constants, setup, measure, findings);
    let scopes: Vec<_> = property.measures.iter().map(scope).collect();
    if let Some(atom) = property.formula().and_then(|formula| read_at_start_only(model, formula)) {
        let changing = model
            .graph
            .symbols(&[atom.expr])
            .into_iter()
            .filter(|symbol| !matches!(symbol, Symbol::Parameter(_)))
            .min_by_key(|symbol| !matches!(symbol, Symbol::Emitted(_)));
        let warning = Warning::ReadAtStartOnly {
            name: changing.map_or(String::new(), |symbol| {
                if matches!(symbol, Symbol::Mode(_)) {
                    "the mode".to_owned()
                } else {
                    format!("`{}`", model.symbol_name(symbol))
                }
            }),
        };
        findings
            .diagnostics
            .push(Diagnostic::warning(warning.headline(), span(atom.place)).hint(Warning::LOOK_FURTHER));
        findings.warnings.push(warning);
    }
    let diagnostics = &mut findings.diagnostics;
    let level = match property.question {
        Question::Threshold { level, .. } => constants.checked(
            level,
            "a threshold",
            "a probability, from 0 to 1",
            |level| (0.0..=1.0).contains(&level),
            diagnostics,
        ),
        _ => None,
    };
    let avoided = property.formula().map_or(Vec::new(), |formula| avoided(&constants, formula));
    let query = Query { property: index, scopes, level, avoided };
    let refuse = |message: String, hint: &str| Diagnostic::error(message, span(property.place)).hint(hint);
    if query.horizon() > MAX_HORIZON {
        diagnostics.push(refuse(
            "the horizon is more than 1,000,000,000 steps".to_owned(),
            "that is the limit: shorten the bounds, or use a longer `step`",
        ));
    } else if property
        .measures
        .iter()
        .zip(&query.scopes)
        .any(|(own, scope)| matches!(own, Measure::Margin(_)) && !scope.fits_a_margin())
    {
        diagnostics.push(refuse(
            "a margin's inner windows hold more than 10,000,000 observations".to_owned(),
            "that is the limit: shorten them, or use a longer `step`",
        ));
    } else if query
        .scopes
        .iter()
        .any(|scope| matches!(scope, Scope::Observations(_, window) if window.from > window.to))
    {
        diagnostics.push(refuse(
            "there is nothing to measure".to_owned(),
            "widen the window until it holds an observation",
        ));
    }
    (!diagnostics[before..].iter().any(Diagnostic::is_error)).then_some(query)
}

/// A condition that changes, and is under no temporal operator.
fn read_at_start_only(model: &Model, formula: &Formula) -> Option<Placed> {
    let mut open = Vec::from_iter(formula.parts.len().checked_sub(1));
    let mut visited = vec![false; formula.parts.len()];
    let can_change = |symbol: &Symbol| match symbol {
        Symbol::Parameter(_) => false,
        Symbol::Held(_) | Symbol::Mode(_) => !model.transitions.is_empty(),
        _ => true,
    };
    while let Some(part) = open.pop() {
        match formula.parts[part] {
            _ if std::mem::replace(&mut visited[part], true) => {}
            Part::Atom(atom) if model.graph.symbols(&[formula.atoms[atom].expr]).iter().any(can_change) => {
                return Some(formula.atoms[atom]);
            }
            Part::Not(a) => open.push(a),
            Part::And(a, b) | Part::Or(a, b) => open.extend([b, a]),
            _ => {}
        }
    }
    None
}

/// After a mistake, its windows hold the first observation.
fn scope(constants: &Constants, setup: &Setup, measure: &Measure, findings: &mut Findings) -> Scope {
    let mut steps =
        |bound: &Bound| window(constants, setup, bound, findings).unwrap_or(Window { from: 0, to: 0 });
    match *measure {
        Measure::Formula(ref formula) | Measure::Margin(ref formula) => {
            Scope::Formula(formula.parts.iter().map(|part| part.map_window(&mut steps)).collect())
        }
        Measure::Summary { summary, ref window, .. } if measure.event(&constants.model.graph).is_some() => {
            let [from, to] = times(constants, window, &mut findings.diagnostics).unwrap_or_default();
            Scope::Emissions { summary, from, to, last: setup.grid.steps_in(to).ceil() as u64 }
        }
        Measure::Summary { summary, ref window, .. } => Scope::Observations(summary, steps(window)),
    }
}

fn span_of(bound: &Bound) -> Span {
    span(bound.from.unwrap_or(bound.to).place).to(span(bound.to.place))
}

fn times(constants: &Constants, bound: &Bound, diagnostics: &mut Vec<Diagnostic>) -> Option<[f64; 2]> {
    let mut time =
        |end| constants.checked(end, "a time bound", "zero or positive", |time| time >= 0.0, diagnostics);
    let (from, to) = (bound.from.map_or(Some(0.0), &mut time), time(bound.to));
    let (from, to) = (from?, to?);
    if from > to {
        diagnostics.push(
            Diagnostic::error(format!("the window [{from}, {to}] is backwards"), span_of(bound))
                .hint(format!("write `[{to}, {from}]`")),
        );
        return None;
    }
    Some([from, to])
}

fn window(constants: &Constants, setup: &Setup, bound: &Bound, findings: &mut Findings) -> Option<Window> {
    let ([from, to], grid) = (times(constants, bound, &mut findings.diagnostics)?, setup.grid);
    let beyond_limit = (2 * MAX_HORIZON) as f64;
    let window = Window {
        from: grid.steps_in(from).ceil().min(beyond_limit) as u64,
        to: grid.steps_in(to).floor().min(beyond_limit) as u64,
    };
    let step = grid.step();
    if window.from > window.to {
        findings.off_grid(Warning::EmptyWindow { from, to, step }, span_of(bound));
        return Some(window);
    }
    for (end, time, steps) in [(bound.from, from, window.from), (Some(bound.to), to, window.to)] {
        if let Some(end) = end.filter(|_| grid.steps_in(time).fract() != 0.0 && steps <= MAX_HORIZON) {
            let warning = Warning::OffGridBound { bound: time, step, acts_as: grid.time(steps) };
            findings.off_grid(warning, span(end.place));
        }
    }
    Some(window)
}

/// The constants that the formula compares variables with. A random value that lands exactly on one is
/// drawn again, but only in a model without resets and invariants, whose transitions are all plain `when`.
fn avoided(constants: &Constants, formula: &Formula) -> Vec<(Symbol, f64)> {
    let Model { graph, transitions, invariants, .. } = constants.model;
    if !invariants.is_empty()
        || transitions.iter().any(|transition| !transition.is_probed())
        || constants.model.resets().next().is_some()
    {
        return Vec::new();
    }
    let mut avoided = Vec::new();
    for expr in graph.walk(&formula.atoms.iter().map(|atom| atom.expr).collect::<Vec<_>>(), |_| false) {
        let Node::Binary(operator, a, b) = graph.node(expr) else { continue };
        for (variable, constant) in [(a, b), (b, a)]
            .into_iter()
            .filter(|(_, constant)| operator.is_comparison() && graph.pace(*constant) <= Pace::PerTrajectory)
        {
            if let (Node::Symbol(symbol @ (Symbol::Flowing(_) | Symbol::Held(_))), Ok(value)) =
                (graph.node(variable), constants.value(constant))
            {
                avoided.push((symbol, value));
            }
        }
    }
    avoided.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    avoided.dedup();
    avoided
}
