//! Orders the grammar's flat list of operators by precedence, with a stack and no recursion.

use crate::Span;
use crate::builder::{Builder, Pair, Parts};
use crate::measures::Head;
use crate::tree::{Arithmetic, Bound, Comparison, Expression, Logic, NodeId, NodeKind};
use hybc_grammar::Rule;

#[derive(Clone, Copy)]
enum Operator {
    /// Waits for its `then`.
    If,
    /// Holds the condition and waits for its `else`.
    Then(NodeId),
    Else(NodeId, NodeId),
    Logic(Logic, NodeId),
    Until(Bound, NodeId),
    Not,
    Eventually(Bound),
    Always(Bound),
    Compare(Comparison, NodeId),
    Arithmetic(Arithmetic, NodeId),
    Negate,
}

impl Operator {
    fn tightness(self) -> u8 {
        match self {
            Self::If | Self::Then(_) => 0,
            Self::Else(..) => 1,
            Self::Logic(Logic::Implies, _) => 2,
            Self::Logic(Logic::Or, _) => 3,
            Self::Logic(Logic::And, _) => 4,
            Self::Until(..) => 5,
            Self::Not | Self::Eventually(_) | Self::Always(_) => 6,
            Self::Compare(..) => 7,
            Self::Arithmetic(Arithmetic::Add | Arithmetic::Subtract, _) => 8,
            Self::Arithmetic(Arithmetic::Multiply | Arithmetic::Divide, _) => 9,
            Self::Negate => 10,
            Self::Arithmetic(Arithmetic::Power | Arithmetic::Min | Arithmetic::Max, _) => 11,
        }
    }

    fn groups_right(self) -> bool {
        matches!(
            self,
            Self::Logic(Logic::Implies, _) | Self::Until(..) | Self::Arithmetic(Arithmetic::Power, _)
        )
    }

    fn with_left(self, left: NodeId) -> Self {
        match self {
            Self::Logic(logic, _) => Self::Logic(logic, left),
            Self::Until(bound, _) => Self::Until(bound, left),
            Self::Compare(comparison, _) => Self::Compare(comparison, left),
            Self::Arithmetic(arithmetic, _) => Self::Arithmetic(arithmetic, left),
            prefix => prefix,
        }
    }
}

/// Operators that wait for their last operand, each with the span of what it has so far.
type Waiting = Vec<(Operator, Span)>;

impl<'t> Builder<'t> {
    /// The next expression of `parts`, or a hole where a reported mistake has left none.
    pub fn expression(&mut self, parts: &mut Parts<'t>) -> Expression {
        let position = parts.end();
        let pair = parts.accept(Rule::expression);
        self.ranged(|builder| match pair {
            Some(pair) => builder.operators(pair, position, None),
            None => builder.hole(position),
        })
    }

    /// Wraps the nodes that `build` adds as one expression.
    pub fn ranged(&mut self, build: impl FnOnce(&mut Self) -> NodeId) -> Expression {
        let first = self.tree.nodes.len();
        let root = build(self);
        Expression { first, root, span: self.tree.nodes[root].span }
    }

    pub fn hole(&mut self, position: usize) -> NodeId {
        self.node(NodeKind::Error, self.span_between(position, position))
    }

    /// With a `head`, the first operand is that measure's.
    pub fn operators(&mut self, pair: Pair<'t>, mut position: usize, mut head: Option<Head>) -> NodeId {
        let mut parts = Parts::of(pair);
        let mut waiting = Waiting::new();
        let mut operand = None;
        loop {
            let next = parts.next();
            if operand.is_none() {
                if let Some(pair) = next.clone().filter(|pair| starts_term(pair.as_rule())) {
                    operand = self.term(pair, &mut waiting);
                    if let Some((first, head)) = operand.and_then(|first| Some((first, head.take()?))) {
                        operand = Some(self.measure_of(head, first));
                    }
                    position = parts.end();
                    continue;
                }
                self.missing(position, "a value", "write a number, a name, or an expression in parentheses");
            }
            let left = operand.take().unwrap_or_else(|| self.hole(position));
            match next {
                Some(pair) => self.infix(pair, left, &mut waiting),
                None => return self.reduce(&mut waiting, left, 0),
            }
            position = parts.end();
        }
    }

    /// Reads a prefix operator, which waits, or an operand, which is returned.
    fn term(&mut self, pair: Pair<'t>, waiting: &mut Waiting) -> Option<NodeId> {
        let span = self.span(&pair);
        let operator = match pair.as_rule() {
            Rule::plus => return None,
            Rule::minus => Operator::Negate,
            Rule::not => Operator::Not,
            Rule::kw_if => Operator::If,
            Rule::temporal => {
                let mut parts = Parts::of(pair);
                let always = parts.next().is_some_and(|mark| mark.as_rule() == Rule::always);
                let bound = self.bound(&mut parts);
                if always { Operator::Always(bound) } else { Operator::Eventually(bound) }
            }
            Rule::measure if self.is_comparison(&pair) => {
                let left = self.operand(pair.clone().into_inner().next()?);
                self.wait(Operator::Compare(Comparison::LessEqual, left), left, waiting);
                return Some(self.compared_call(pair));
            }
            Rule::measure => {
                let mut parts = Parts::of(pair);
                let head = self.head(&mut parts);
                let operand = self.operand(parts.next()?);
                return Some(self.measure_of(head, operand));
            }
            _ => return Some(self.operand(pair)),
        };
        waiting.push((operator, span));
        None
    }

    pub fn operand(&mut self, pair: Pair<'t>) -> NodeId {
        let span = self.span(&pair);
        let kind = match pair.as_rule() {
            Rule::number => NodeKind::Number(self.number(&pair)),
            Rule::kw_true | Rule::kw_false => NodeKind::Truth(pair.as_rule() == Rule::kw_true),
            Rule::kw_time => NodeKind::Time,
            Rule::path | Rule::bare_path => match self.index_named(&pair) {
                Some(index) => NodeKind::Index(index),
                None => NodeKind::Name(self.path(pair)),
            },
            Rule::aggregate => self.aggregate(pair),
            Rule::group => {
                let mut parts = Parts::of(pair);
                let inner = self.expression(&mut parts).root;
                let inner = self.perhaps_at(inner, &mut parts);
                self.close_paren(&mut parts);
                NodeKind::Group(inner)
            }
            Rule::call => {
                let mut parts = Parts::of(pair);
                let name = parts.next().map(|name| self.name(&name));
                let mut arguments = Vec::new();
                while parts.next_is(Rule::expression) {
                    arguments.push(self.expression(&mut parts).root);
                }
                name.filter(|_| self.close_paren(&mut parts))
                    .map_or(NodeKind::Error, |name| NodeKind::Call(name, arguments))
            }
            Rule::wrong_rate => {
                let hint = "name the rate with `let`, and use that name both in its equation and here";
                self.error("a derivative can only stand on the left of its equation", span, hint);
                NodeKind::Error
            }
            _ => {
                self.reserved(pair.as_str(), span);
                NodeKind::Error
            }
        };
        self.node(kind, span)
    }

    pub fn close_paren(&mut self, parts: &mut Parts<'t>) -> bool {
        self.require(
            parts,
            Rule::close_paren,
            "`)`",
            "close the parenthesis, or add the operator that is missing",
        )
        .is_some()
    }

    fn infix(&mut self, pair: Pair<'t>, left: NodeId, waiting: &mut Waiting) {
        let span = self.span(&pair);
        let operator = match pair.as_rule() {
            rule @ (Rule::kw_then | Rule::kw_else) => return self.branch(rule, span, left, waiting),
            Rule::until => Operator::Until(self.bound(&mut Parts::after_keyword(pair)), left),
            Rule::wrong_equals => {
                self.slip(
                    "`=` does not compare",
                    span,
                    "write `==`, or `>=` or `<=` for a quantity that flows",
                );
                Operator::Compare(Comparison::GreaterEqual, left)
            }
            Rule::wrong_logic => {
                let (operator, hint) = match pair.as_str() {
                    "&" => (Operator::Logic(Logic::And, left), "write `and`"),
                    "|" => (Operator::Logic(Logic::Or, left), "write `or`"),
                    _ => (
                        Operator::Arithmetic(Arithmetic::Divide, left),
                        "write `mod(a, b)` for a remainder, or `#` for a comment",
                    ),
                };
                self.slip(format!("`{}` is not an operator", pair.as_str()), span, hint);
                operator
            }
            Rule::plus => Operator::Arithmetic(Arithmetic::Add, left),
            Rule::minus => Operator::Arithmetic(Arithmetic::Subtract, left),
            Rule::times => Operator::Arithmetic(Arithmetic::Multiply, left),
            Rule::divide => Operator::Arithmetic(Arithmetic::Divide, left),
            Rule::power => Operator::Arithmetic(Arithmetic::Power, left),
            Rule::and => Operator::Logic(Logic::And, left),
            Rule::or => Operator::Logic(Logic::Or, left),
            Rule::implies => Operator::Logic(Logic::Implies, left),
            rule => Operator::Compare(comparison(rule), left),
        };
        self.wait(operator, left, waiting);
    }

    fn wait(&mut self, operator: Operator, left: NodeId, waiting: &mut Waiting) {
        let left = self.reduce(waiting, left, operator.tightness() + u8::from(operator.groups_right()));
        waiting.push((operator.with_left(left), self.tree.nodes[left].span));
    }

    /// `then` or `else` ends everything since its `if`.
    fn branch(&mut self, rule: Rule, span: Span, left: NodeId, waiting: &mut Waiting) {
        let left = self.reduce(waiting, left, 1);
        match (rule, waiting.last_mut()) {
            (Rule::kw_then, Some((operator @ Operator::If, _))) => *operator = Operator::Then(left),
            (Rule::kw_else, Some((operator @ Operator::Then(_), _))) => {
                if let Operator::Then(condition) = *operator {
                    *operator = Operator::Else(condition, left);
                }
            }
            _ => {
                let hint = "a choice reads `if condition then a else b`, and a transition `when condition goto mode`";
                self.slip(format!("this `{}` is out of place", self.source(span)), span, hint);
                let hole = self.node(NodeKind::Error, span);
                waiting.push((Operator::Else(hole, hole), span));
            }
        }
    }

    /// Completes the waiting operators that bind at least as tightly as `tightness`.
    fn reduce(&mut self, waiting: &mut Waiting, mut right: NodeId, tightness: u8) -> NodeId {
        while let Some((operator, start)) = waiting.pop_if(|(operator, _)| operator.tightness() >= tightness)
        {
            let span = start.to(self.tree.nodes[right].span);
            let kind = match operator {
                Operator::If | Operator::Then(_) => {
                    let lacks = if matches!(operator, Operator::If) { "then" } else { "else" };
                    self.slip(
                        format!("this `if` has no `{lacks}`"),
                        start,
                        "write `if condition then a else b`",
                    );
                    NodeKind::Error
                }
                Operator::Else(condition, yes) => NodeKind::If(condition, yes, right),
                Operator::Logic(logic, left) => NodeKind::Logic(logic, left, right),
                Operator::Until(bound, left) => NodeKind::Until(bound, left, right),
                Operator::Not => NodeKind::Not(right),
                Operator::Eventually(bound) => {
                    NodeKind::Eventually(bound, self.temporal_operand(start, right))
                }
                Operator::Always(bound) => NodeKind::Always(bound, self.temporal_operand(start, right)),
                Operator::Compare(comparison, left) => NodeKind::Compare(comparison, left, right),
                Operator::Arithmetic(arithmetic, left) => NodeKind::Arithmetic(arithmetic, left, right),
                Operator::Negate => NodeKind::Negate(right),
            };
            if let NodeKind::If(_, optional, _) | NodeKind::Logic(_, _, optional) = kind {
                self.doubt_loops_from(self.tree.nodes[optional].span.start);
            }
            right = self.node(kind, span);
        }
        right
    }

    fn temporal_operand(&mut self, operator: Span, operand: NodeId) -> NodeId {
        let mut inner = operand;
        while let NodeKind::Not(negated) = self.tree.nodes[inner].kind {
            inner = negated;
        }
        if matches!(self.tree.nodes[inner].kind, NodeKind::Compare(..) | NodeKind::If(..)) {
            let span = self.tree.nodes[inner].span;
            let lead = self.source(Span::new(operator.start, span.start));
            let message = format!("the operand of `{}` needs parentheses", &lead[..1]);
            self.error(message, span, format!("write `{lead}({})`", self.source(span)));
        }
        operand
    }

    pub fn bound(&mut self, outer: &mut Parts<'t>) -> Bound {
        let position = outer.end();
        let Some(pair) = outer.accept(Rule::bound) else {
            return Bound {
                from: None,
                to: self.hole(position),
                span: self.span_between(position, position),
            };
        };
        let span = self.span(&pair);
        let mut parts = Parts::of(pair);
        if parts.next_is(Rule::expression) {
            let hint = "a window reads `[from, to]`";
            let from = Some(self.expression(&mut parts).root);
            self.require(&mut parts, Rule::comma, "`,`", hint);
            let to = self.expression(&mut parts).root;
            self.require(&mut parts, Rule::close_square, "`]`", hint);
            return Bound { from, to, span };
        }
        if let Some(sign) = parts.next().filter(|sign| sign.as_rule() == Rule::less) {
            self.error("a time bound includes its end", self.span(&sign), "write `<=`");
        }
        let to = match parts.next() {
            Some(value) => self.operand(value),
            None => {
                self.missing(
                    parts.end(),
                    "a time bound",
                    "write a number, a parameter, or an expression in parentheses",
                );
                self.hole(parts.end())
            }
        };
        Bound { from: None, to, span }
    }
}

fn starts_term(rule: Rule) -> bool {
    use Rule::*;
    matches!(
        rule,
        plus | minus
            | not
            | kw_if
            | temporal
            | number
            | group
            | kw_true
            | kw_false
            | kw_time
            | aggregate
            | measure
            | call
            | path
            | wrong_rate
            | wrong_keyword
    )
}

pub fn comparison(rule: Rule) -> Comparison {
    match rule {
        Rule::less => Comparison::Less,
        Rule::less_equal => Comparison::LessEqual,
        Rule::greater => Comparison::Greater,
        Rule::greater_equal => Comparison::GreaterEqual,
        Rule::equal => Comparison::Equal,
        _ => Comparison::NotEqual,
    }
}
