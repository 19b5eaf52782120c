//! The IR as text. Each operation is named once, on its own line, so the size is that of the graph.

use crate::*;
use rustc_hash::FxHashMap;
use std::fmt::{self, Display, Formatter};

impl Display for Model {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let mut printer = Printer { model: self, names: FxHashMap::default(), operations: 0, out };
        printer.declarations()?;
        printer.dynamics()?;
        self.properties.iter().try_for_each(|property| printer.property(property))
    }
}

struct Printer<'a, 'f> {
    model: &'a Model,
    names: FxHashMap<Expr, String>,
    operations: usize,
    out: &'a mut Formatter<'f>,
}

impl Printer<'_, '_> {
    /// Prints the operations that `root` needs and that are not yet named, and gives its name.
    fn name(&mut self, root: Expr) -> Result<String, fmt::Error> {
        let graph = &self.model.graph;
        for expr in graph.walk(&[root], |expr| self.names.contains_key(&expr)) {
            if self.names.contains_key(&expr) {
                continue;
            }
            let node = graph.node(expr);
            let mut name = match node {
                Node::Number(bits) => format!("{:?}", f64::from_bits(bits)),
                Node::Truth(holds) => holds.to_string(),
                Node::Symbol(symbol) => self.model.symbol_name(symbol),
                Node::Unary(operator, _) => format!("{operator:?}"),
                Node::Binary(operator, ..) => format!("{operator:?}"),
                Node::Select(..) => "Select".to_owned(),
            };
            if !node.is_leaf() {
                let operands: Vec<_> = node.operands().map(|operand| self.names[&operand].as_str()).collect();
                writeln!(
                    self.out,
                    "  %{} = {} {}",
                    self.operations,
                    name.to_lowercase(),
                    operands.join(", ")
                )?;
                name = format!("%{}", self.operations);
                self.operations += 1;
            }
            self.names.insert(expr, name);
        }
        Ok(self.names[&root].clone())
    }

    fn line(&mut self, lead: fmt::Arguments, value: Placed) -> fmt::Result {
        let name = self.name(value.expr)?;
        writeln!(self.out, "{lead} {name}")
    }

    fn names(&mut self, roots: impl IntoIterator<Item = Expr>) -> Result<String, fmt::Error> {
        Ok(roots.into_iter().map(|root| self.name(root)).collect::<Result<Vec<_>, _>>()?.join(", "))
    }

    fn assignment(
        &mut self,
        lead: &str,
        target: Symbol,
        law: Law,
        arguments: Arguments<Expr>,
    ) -> fmt::Result {
        let target = self.model.symbol_name(target);
        let arguments = self.names(arguments.into_iter().take(law.argument_names().len()))?;
        match law {
            Law::Exactly => writeln!(self.out, "{lead} {target} = {arguments}"),
            _ => writeln!(self.out, "{lead} {target} ~ {law:?}({arguments})"),
        }
    }

    fn assignments(&mut self, lead: &str, assignments: &[Assignment]) -> fmt::Result {
        assignments.iter().try_for_each(|own| self.assignment(lead, own.target, own.law, own.arguments))
    }

    fn declarations(&mut self) -> fmt::Result {
        let model = self.model;
        writeln!(self.out, "model {}", model.name.as_deref().unwrap_or("_"))?;
        let Settings { step, probes, relative_tolerance, absolute_tolerance } = model.settings;
        for (name, value) in
            [("step", step), ("probes", probes), ("rtol", relative_tolerance), ("atol", absolute_tolerance)]
        {
            value.map_or(Ok(()), |value| self.line(format_args!("{name}"), value))?;
        }
        for Signal { name, linear, repeats, knots, .. } in &model.signals {
            writeln!(
                self.out,
                "signal {name} {}{}",
                if *linear { "linear" } else { "hold" },
                if *repeats { " repeat" } else { "" }
            )?;
            for (time, value) in knots {
                let time = self.name(time.expr)?;
                self.line(format_args!("knot {name} {time}:"), *value)?;
            }
        }
        for (number, Draw { law, arguments, .. }) in (0..).zip(&model.draws) {
            self.assignment("draw", Symbol::Drawn(number), *law, *arguments)?;
        }
        self.assignments("start", &model.start)?;
        for scenario in &model.scenarios {
            writeln!(self.out, "scenario {}", scenario.name)?;
            self.assignments("replace", &scenario.assignments)?;
        }
        Ok(())
    }

    fn dynamics(&mut self) -> fmt::Result {
        let model = self.model;
        for (index, automaton) in model.automata_with_modes() {
            writeln!(
                self.out,
                "automaton {}{{ {} }} starts in {}",
                if automaton.is_independent { "independent " } else { "" },
                automaton.modes.join(", "),
                model.mode_name(index, automaton.initial)
            )?;
        }
        for equations in &model.equations {
            let name = &model.variables[equations.variable].name;
            for (mode, rate) in &equations.by_mode {
                self.line(
                    format_args!("in {}: {name}' =", model.mode_name(equations.automaton, *mode)),
                    *rate,
                )?;
            }
            equations.otherwise.map_or(Ok(()), |rate| self.line(format_args!("flow {name}' ="), rate))?;
        }
        model.transitions.iter().try_for_each(|transition| self.transition(transition))?;
        for invariant in &model.invariants {
            self.line(
                format_args!("in {}: invariant", model.mode_name(invariant.automaton, invariant.mode)),
                invariant.condition,
            )?;
        }
        Ok(())
    }

    fn transition(&mut self, transition: &Transition) -> fmt::Result {
        let model = self.model;
        let operands = self.names(transition.trigger.operands().map(|operand| operand.expr))?;
        let kind = match transition.trigger {
            Trigger::When => "stochastic".to_owned(),
            Trigger::Urgent => "urgent".to_owned(),
            Trigger::Event(event) => format!("on {}:", model.events[event]),
            ref trigger => format!("{} {operands}:", trigger.word()),
        };
        let mode = |mode: Option<usize>| {
            mode.map_or("*".to_owned(), |mode| model.mode_name(transition.automaton, mode))
        };
        for Branch { weight, to, resets, emits } in &transition.branches {
            self.line(
                format_args!("{kind} {} -> {} when", mode(transition.from), mode(*to)),
                transition.guard,
            )?;
            weight.map_or(Ok(()), |weight| self.line(format_args!("weight"), weight))?;
            self.assignments("reset", resets)?;
            emits.iter().try_for_each(|event| writeln!(self.out, "emit {}", model.events[*event]))?;
        }
        Ok(())
    }

    fn bound(&mut self, bound: Bound) -> Result<String, fmt::Error> {
        Ok(format!(
            "[{}, {}]",
            self.name(bound.from.map_or(Expr::ZERO, |from| from.expr))?,
            self.name(bound.to.expr)?
        ))
    }

    fn measure(&mut self, lead: &str, measure: &Measure) -> fmt::Result {
        match measure {
            Measure::Formula(formula) => {
                writeln!(self.out, "{lead} the truth of")?;
                self.formula(formula)
            }
            Measure::Margin(formula) => {
                writeln!(self.out, "{lead} the margin of")?;
                self.formula(formula)
            }
            Measure::Summary { summary, of, window, .. } => {
                let window = self.bound(*window)?;
                self.line(format_args!("{lead} {summary:?}{window}"), *of)
            }
        }
    }

    fn formula(&mut self, formula: &Formula) -> fmt::Result {
        for (index, part) in formula.parts.iter().enumerate() {
            let text = match *part {
                Part::Atom(atom) => self.name(formula.atoms[atom].expr)?,
                Part::Not(a) => format!("not #{a}"),
                Part::And(a, b) => format!("#{a} and #{b}"),
                Part::Or(a, b) => format!("#{a} or #{b}"),
                Part::Eventually(bound, a) => format!("F{} #{a}", self.bound(bound)?),
                Part::Always(bound, a) => format!("G{} #{a}", self.bound(bound)?),
                Part::Until(bound, a, b) => format!("#{a} U{} #{b}", self.bound(bound)?),
            };
            writeln!(self.out, "  #{index} = {text}")?;
        }
        Ok(())
    }

    fn property(&mut self, property: &Property) -> fmt::Result {
        let name = &property.name;
        let asked = if matches!(property.question, Question::Mean) { "mean" } else { "distribution" };
        match (property.question, &property.measures[..], property.combined) {
            (Question::AlmostSure, ..) => writeln!(self.out, "property {name}: almost surely")?,
            (Question::Probability, ..) => writeln!(self.out, "property {name}: probability")?,
            (Question::Threshold { at_least, level, .. }, ..) => {
                let side = if at_least { "least" } else { "most" };
                self.line(format_args!("property {name}: probability at {side}"), level)?;
            }
            (_, [only], None) => self.measure(&format!("property {name}: {asked} of"), only)?,
            _ => writeln!(self.out, "property {name}: {asked}")?,
        }
        if let Some(formula) = property.formula() {
            self.formula(formula)?;
        }
        if let Some(combined) = property.combined {
            for (index, measure) in property.measures.iter().enumerate() {
                self.measure(&format!("  measure{index} is"), measure)?;
            }
            self.line(format_args!("  of"), combined)?;
        }
        for Expectation { answer, scenario, .. } in &property.expectations {
            writeln!(self.out, "expect {answer} in {}", self.model.scenario_name(scenario))?;
        }
        Ok(())
    }
}

impl Display for Answer {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Self::Truth(holds) => write!(out, "{holds}"),
            Self::Near { value, tolerance } if *value != 0.0 && value.abs() < 1e-5 => {
                write!(out, "{value:e} +- {tolerance:e}")
            }
            Self::Near { value, tolerance } => write!(out, "{value} +- {tolerance}"),
        }
    }
}

impl Model {
    /// A short label for an expression, much as it might be written.
    pub fn describe(&self, expr: Expr) -> String {
        self.label(expr, DEEPEST, 0)
    }

    /// The same, though it has a name.
    pub fn spell_out(&self, expr: Expr) -> String {
        self.label(expr, DEEPEST + 1, 0)
    }

    /// In parentheses if it binds less tightly than `around`.
    fn label(&self, expr: Expr, depth: u32, around: u8) -> String {
        let inner = |operand, around| self.label(operand, depth - 1, around);
        let call = |name: String, node: Node| {
            format!(
                "{}({})",
                name.to_lowercase(),
                node.operands().map(|operand| inner(operand, 0)).collect::<Vec<_>>().join(", ")
            )
        };
        match (self.graph.node(expr), self.named.iter().find(|(_, named)| *named == expr)) {
            (Node::Symbol(symbol), _) => self.symbol_name(symbol),
            (Node::Number(bits), _) if f64::from_bits(bits).abs() >= 1e16 => {
                format!("{:e}", f64::from_bits(bits))
            }
            (Node::Number(bits), _) => f64::from_bits(bits).to_string(),
            (_, Some((name, _))) if depth <= DEEPEST => name.clone(),
            _ if depth == 0 => "…".to_owned(),
            (Node::Unary(Unary::Negate, a), _) => format!("-{}", inner(a, 3)),
            (node @ Node::Unary(operator, _), _) => call(format!("{operator:?}"), node),
            (node @ Node::Binary(operator, a, b), _) => {
                let (sign, tightness) = match operator {
                    Binary::Add => ("+", 1),
                    Binary::Subtract => ("-", 1),
                    Binary::Multiply => ("*", 2),
                    Binary::Divide => ("/", 2),
                    Binary::Power => return call("pow".to_owned(), node),
                    _ => return call(format!("{operator:?}"), node),
                };
                let text = format!(
                    "{} {sign} {}",
                    inner(a, tightness),
                    inner(b, tightness + u8::from(!operator.commutes()))
                );
                if tightness < around { format!("({text})") } else { text }
            }
            _ => "…".to_owned(),
        }
    }
}

/// How many operations deep a label goes.
const DEEPEST: u32 = 5;
