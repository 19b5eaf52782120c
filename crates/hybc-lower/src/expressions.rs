//! Types expressions and builds their graph.

use crate::builtins::Builtin;
use crate::scope::{Kind, Lowering, Meaning, Space};
use crate::values::{Context, Operands, Type, Value};
use crate::{draws, habits};
use hybc_ir::{Binary, Expr, Graph, Model, Node, Placed, Symbol, Unary};
use hybc_syntax::tree::{Arithmetic, Comparison, Expression, Logic, Name, NodeId, NodeKind, Path};
use hybc_syntax::{Diagnostic, Span};

pub fn binary(operator: Arithmetic) -> Binary {
    match operator {
        Arithmetic::Add => Binary::Add,
        Arithmetic::Subtract => Binary::Subtract,
        Arithmetic::Multiply => Binary::Multiply,
        Arithmetic::Divide => Binary::Divide,
        Arithmetic::Power => Binary::Power,
        Arithmetic::Min => Binary::Min,
        Arithmetic::Max => Binary::Max,
    }
}

impl Lowering<'_> {
    pub fn value(&mut self, expression: Expression, context: &mut Context) -> Value {
        self.operands(expression.first..expression.root + 1, context).get(expression.root)
    }

    pub fn operands(&mut self, nodes: std::ops::Range<NodeId>, context: &mut Context) -> Operands {
        let mut operands = Operands { first: nodes.start, values: Vec::with_capacity(nodes.len()) };
        for node in nodes {
            self.join_measures(node, &mut operands, context);
            let value = self.node(node, &operands, context);
            operands.values.push(value.unwrap_or(Value::Error));
        }
        operands
    }

    pub fn typed(&mut self, expression: Expression, wanted: Type, automaton: Option<usize>) -> Placed {
        self.typed_in(expression, wanted, &mut Context::within(automaton))
    }

    pub fn typed_in(&mut self, expression: Expression, wanted: Type, context: &mut Context) -> Placed {
        let value = self.value(expression, context);
        let expr = self.coerce(value, wanted, expression.span, context);
        self.placed(expr, expression.span)
    }

    /// A number that stays the same along a trajectory. `what` names it in an error.
    pub fn constant(&mut self, expression: Expression, what: &str) -> Placed {
        let value = self.typed(expression, Type::Number, None);
        self.require_constant(value, what)
    }

    fn node(&mut self, id: NodeId, operands: &Operands, context: &mut Context) -> Option<Value> {
        let node = &self.tree.nodes[id];
        if let Some(formula) = self.temporal(id, operands, context) {
            return Some(formula);
        }
        let number = |expr| Value::Plain(Type::Number, expr);
        let condition = |expr| Value::Plain(Type::Condition, expr);
        Some(match node.kind {
            NodeKind::Number(value) => number(self.model.graph.number(value)),
            NodeKind::Truth(holds) => condition(Graph::truth(holds)),
            NodeKind::Time => number(self.model.graph.symbol(Symbol::Time)),
            NodeKind::Name(ref path) => self.name(path, context)?,
            NodeKind::Call(ref name, ref arguments) if self.is_margin(name) => {
                self.margin(arguments, node.span, operands, context)?
            }
            NodeKind::Call(ref name, ref arguments) => {
                self.call(name, arguments, node.span, operands, context)?
            }
            NodeKind::Group(inner) => operands.get(inner),
            NodeKind::Negate(operand) => {
                let [operand] = self.all([operand], Type::Number, operands, context)?;
                number(self.model.graph.negate(operand))
            }
            NodeKind::Not(operand) => {
                let [operand] = self.all([operand], Type::Condition, operands, context)?;
                condition(self.model.graph.not(operand))
            }
            NodeKind::Arithmetic(operator, left, right) => {
                let [left, right] = self.all([left, right], Type::Number, operands, context)?;
                number(self.model.graph.binary(binary(operator), left, right))
            }
            NodeKind::Compare(comparison, left, right) => {
                let (earlier, left) = match self.tree.nodes[left].kind {
                    NodeKind::Compare(_, _, middle) => {
                        (self.all([left], Type::Condition, operands, context)?[0], middle)
                    }
                    _ => (Expr::TRUE, left),
                };
                let [left, right] = self.all([left, right], Type::Number, operands, context)?;
                let link = self.compare(comparison, [left, right], node.span, context);
                condition(self.model.graph.and(earlier, link))
            }
            NodeKind::Logic(logic, left, right) => {
                let [left, right] = self.all([left, right], Type::Condition, operands, context)?;
                let graph = &mut self.model.graph;
                let left = if logic == Logic::Implies { graph.not(left) } else { left };
                condition(if logic == Logic::And { graph.and(left, right) } else { graph.or(left, right) })
            }
            NodeKind::If(test, yes, no) => {
                let test = self.all([test], Type::Condition, operands, context);
                let known = [yes, no].into_iter().find_map(|branch| {
                    if let Value::Plain(own, _) = operands.get(branch) { Some(own) } else { None }
                });
                let own = known.unwrap_or(Type::Number);
                let ([yes, no], [test]) = (self.all([yes, no], own, operands, context)?, test?);
                match own {
                    Type::Number => number(self.model.graph.select(test, yes, no)),
                    Type::Condition => condition(self.model.graph.select_condition(test, yes, no)),
                }
            }
            NodeKind::Measure(summary, window, operand) => {
                self.measure((summary, window, operand), node.span, operands, context)?
            }
            NodeKind::Index(_) | NodeKind::Aggregate(..) => {
                unreachable!("loops are expanded before they are lowered")
            }
            NodeKind::Eventually(..) | NodeKind::Always(..) | NodeKind::Until(..) | NodeKind::Error => {
                return None;
            }
        })
    }

    fn compare(
        &mut self,
        comparison: Comparison,
        [left, right]: [Expr; 2],
        span: Span,
        context: &Context,
    ) -> Expr {
        if matches!(comparison, Comparison::Equal | Comparison::NotEqual)
            && !context.is_located
            && self.varies_smoothly(&[left, right])
        {
            let warning =
                Diagnostic::warning("a flowing quantity is almost never exactly equal to anything", span);
            self.diagnostics.push(warning.hint("use `>=` or `<=`, or a band such as `abs(a - b) < 1e-6`"));
        }
        let graph = &mut self.model.graph;
        match comparison {
            Comparison::Less => graph.less(left, right),
            Comparison::LessEqual => graph.less_equal(left, right),
            Comparison::Greater => graph.less(right, left),
            Comparison::GreaterEqual => graph.less_equal(right, left),
            Comparison::Equal => graph.equal(left, right),
            Comparison::NotEqual => {
                let equal = graph.equal(left, right);
                graph.not(equal)
            }
        }
    }

    fn varies_smoothly(&self, sides: &[Expr]) -> bool {
        let graph = &self.model.graph;
        let stepwise = |expr| match graph.node(expr) {
            Node::Unary(operator, _) => matches!(operator, Unary::Floor | Unary::Ceil),
            Node::Binary(operator, ..) => operator.is_comparison(),
            _ => false,
        };
        let parts = graph.walk(sides, |expr| !graph.flows(expr) || stepwise(expr));
        parts.into_iter().any(|expr| matches!(graph.node(expr), Node::Symbol(Symbol::Flowing(_))))
    }

    pub fn name(&mut self, path: &Path, context: &Context) -> Option<Value> {
        let name = &path.name;
        let own_mode =
            context.automaton.and_then(|automaton| self.lookup(Space::ModesOf(automaton), &name.text));
        if path.automaton.is_some() || own_mode.is_some() {
            let gives_way =
                |other: &Meaning| matches!(other.kind, Kind::Event(_)) && self.is_imported(other.declared);
            let other = self.lookup(Space::Values, &name.text).filter(|other| !gives_way(other));
            if let (None, Some(other), Some(automaton)) = (&path.automaton, other, context.automaton) {
                let message =
                    format!("`{}` is both a mode of this automaton and a {}", name.text, other.kind.noun());
                let owner = self.model.automata[automaton].name.clone().unwrap_or_default();
                self.error(
                    message,
                    name.span,
                    format!("write `{owner}.{}` for the mode, or rename one of them", name.text),
                );
                return None;
            }
            let (automaton, mode) = self.mode(path, context.automaton)?;
            return Some(Value::Plain(
                Type::Condition,
                Model::in_mode(&mut self.model.graph, automaton, mode),
            ));
        }
        let argument =
            context.function.and_then(|function| self.mention(Space::ArgumentsOf(function), name, true));
        let kind = argument.or_else(|| self.mention(Space::Values, name, true));
        let graph = &mut self.model.graph;
        let expr = match kind {
            Some(Kind::Argument(position)) => return Some(Value::Argument(position)),
            Some(Kind::Let(index)) => return Some(self.definitions[index].value),
            Some(Kind::Mode { automaton, mode }) => {
                return Some(Value::Plain(Type::Condition, Model::in_mode(graph, automaton, mode)));
            }
            Some(Kind::Event(event)) => {
                let [time, seen] =
                    [Symbol::Time, Symbol::Emitted(event as u32)].map(|symbol| graph.symbol(symbol));
                return Some(Value::Plain(Type::Condition, graph.less_equal(time, seen)));
            }
            Some(Kind::Parameter(index)) => graph.symbol(Symbol::Parameter(index as u32)),
            Some(Kind::Variable(index)) => graph.symbol(self.model.variables[index].symbol),
            Some(Kind::Signal(index)) => self.signal_value(index),
            None if matches!(&*name.text, "pi" | "π") => graph.number(std::f64::consts::PI),
            _ => {
                self.not_a_value(name, kind.is_some(), context);
                return None;
            }
        };
        Some(Value::Plain(Type::Number, expr))
    }

    /// The solver stops at every knot, so a signal is a straight line in between.
    pub fn signal_value(&mut self, index: usize) -> Expr {
        let (graph, signal) = (&mut self.model.graph, index as u32);
        let level = graph.symbol(Symbol::SignalLevel(signal));
        if !self.model.signals[index].linear {
            return level;
        }
        let [time, knot, slope] = [Symbol::Time, Symbol::SignalKnot(signal), Symbol::SignalSlope(signal)]
            .map(|symbol| graph.symbol(symbol));
        let elapsed = graph.subtract(time, knot);
        let rise = graph.multiply(slope, elapsed);
        graph.add(level, rise)
    }

    fn not_a_value(&mut self, name: &Name, is_function: bool, context: &Context) {
        let text = name.text.as_str();
        if is_function || Builtin::named(text).is_some() {
            self.error(
                format!("`{text}` is a function"),
                name.span,
                format!("call it as `{text}(…)`, with no space"),
            );
        } else if !self.was_unknown(name)
            && !self.needs_its_automaton(name)
            && !self.is_foreign(name, context.formula.is_some())
        {
            let hint = match text {
                "t" => "the time is called `time`".to_owned(),
                "e" => "for a power of e, write `exp(x)`".to_owned(),
                "F" | "G" => format!(
                    "as an operator, it takes a bound and an operand in parentheses: `{text}<=10 (x > 0)`"
                ),
                _ => format!("declare it with `param {text} = …`, `var {text}` or `let {text} = …`"),
            };
            let arguments = context.function.map_or(0, |function| self.definitions[function].arguments.len());
            let top_level = self.model.automata.iter().position(|automaton| automaton.name.is_none());
            let fits = |kind| match kind {
                Kind::Argument(position) => position < arguments,
                Kind::Mode { automaton, .. } => [top_level, context.automaton].contains(&Some(automaton)),
                _ => matches!(
                    kind,
                    Kind::Parameter(_) | Kind::Variable(_) | Kind::Let(_) | Kind::Signal(_) | Kind::Event(_)
                ),
            };
            self.unknown("name", name, fits, hint);
        }
    }

    fn call(
        &mut self,
        name: &Name,
        arguments: &[NodeId],
        span: Span,
        operands: &Operands,
        context: &Context,
    ) -> Option<Value> {
        let text = name.text.as_str();
        let declared = self.lookup(Space::Values, text).map(|meaning| meaning.kind);
        let coerced = |lowering: &mut Self, types: &[Option<Type>]| -> Option<Vec<Expr>> {
            let one = |(position, node): (usize, &NodeId)| match (types.get(position), operands.get(*node)) {
                (Some(None), Value::Plain(_, unused)) => Some(unused),
                (wanted, _) => Some(
                    lowering.all(
                        [*node],
                        wanted.copied().flatten().unwrap_or(Type::Number),
                        operands,
                        context,
                    )?[0],
                ),
            };
            arguments.iter().enumerate().map(one).collect::<Vec<_>>().into_iter().collect()
        };
        if let Some(Kind::Function(index)) = declared {
            self.mention(Space::Values, name, true);
            let definition = &self.definitions[index];
            if arguments.len() != definition.arguments.len() {
                let names: Vec<_> = definition.arguments.iter().map(|name| name.text.as_str()).collect();
                return self.wrong_count(text, &names, arguments.len(), span);
            }
            let Value::Plain(result, body) = definition.value else { return None };
            let types = definition.argument_types.clone();
            let arguments = coerced(self, &types)?;
            let expanded = self.model.graph.rewrite(&[body], |graph, node| match node {
                Node::Symbol(Symbol::Input(position)) => arguments[position as usize],
                _ => graph.insert(node),
            });
            return Some(Value::Plain(result, expanded[0]));
        }
        if let Some(builtin) = Builtin::named(text) {
            let arguments = coerced(self, &[])?;
            let result =
                builtin.apply(&mut self.model.graph, &arguments).map(|expr| Value::Plain(Type::Number, expr));
            return result
                .or_else(|| self.wrong_count(text, builtin.argument_names(), arguments.len(), span));
        }
        if let Some(law) = draws::law_named(text).filter(|_| context.may_draw) {
            let arguments = coerced(self, &[])?;
            return self.draw(law, &arguments, span);
        }
        match declared {
            Some(Kind::Signal(_)) => self.error(
                format!("the signal `{text}` takes no argument"),
                span,
                format!("write just `{text}`: it is read at the present time"),
            ),
            Some(Kind::Variable(_) | Kind::Let(_)) if matches!(arguments, [when] if self.reads_time(operands.get(*when))) => {
                self.error(
                    format!("`{text}` can only be read at the present time, as just `{text}`"),
                    span,
                    habits::NO_DELAYS,
                )
            }
            None if self.is_foreign(name, context.formula.is_some()) => {}
            Some(kind) => self.error(
                format!("`{text}` is a {}, not a function", kind.noun()),
                name.span,
                format!("for a product, write `{text} * (…)`; after a time bound, leave a space"),
            ),
            None if draws::law_named(text).is_some() => self.error(
                format!("`{text}` is a distribution, and cannot be part of this expression"),
                span,
                format!("draw a constant as in `param k ~ {text}(…)`; a reset, an `init` entry or an `after` may also draw"),
            ),
            None if matches!(text, "F" | "G") => self.error(
                format!("`{text}` needs a time bound"),
                name.span,
                format!("write `{text}<=10 (…)`"),
            ),
            None => self.unknown(
                "function",
                name,
                |kind| matches!(kind, Kind::Function(_)),
                format!("define it with `fn {text}(x) = …`"),
            ),
        }
        None
    }

    fn reads_time(&self, value: Value) -> bool {
        matches!(value, Value::Plain(_, expr) if self.model.graph.symbols(&[expr]).contains(&Symbol::Time))
    }

    pub fn wrong_count<T>(&mut self, function: &str, names: &[&str], given: usize, span: Span) -> Option<T> {
        let plural = if names.len() == 1 { "" } else { "s" };
        self.error(
            format!("`{function}` takes {} argument{plural}, not {given}", names.len()),
            span,
            format!("write `{function}({})`", names.join(", ")),
        );
        None
    }
}
