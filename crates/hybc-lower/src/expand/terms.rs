//! Copies an expression, with its aggregates written out, and without the branches that constants rule out.
//!
//! Computing a constant is the same walk, with the copy thrown away. It keeps a stack of its own, since an
//! expression may be of any depth.
//!
//! Leaving a branch out ties the shape to the parameters of its condition, which could then no longer be random or
//! change without a new compilation. So unless the shape depends on them already, the branch is put *on trial*, and
//! stays if it makes sense.

use super::Expander;
use super::definitions::MAX_DEPTH;
use super::values::{self, Constant, Known, Unknown};
use crate::expressions::binary;
use hybc_syntax::Span;
use hybc_syntax::tree::{Arithmetic, Bound, Expression, Fold, Logic, LoopId, Node, NodeId, NodeKind, Path};

#[derive(Clone, Copy)]
struct Term {
    /// None for a branch that is left out.
    node: Option<NodeId>,
    value: Known,
    /// Its value can change only with the shape.
    is_settled: bool,
    /// Of a comparison, the right side, with which a chain goes on.
    last: Known,
}

const LEFT_OUT: Term =
    Term { node: None, value: Err(Unknown::Hole), is_settled: true, last: Err(Unknown::Hole) };

#[derive(Clone, Copy, PartialEq)]
enum Need {
    Copy,
    /// Of a condition: its value too, if it has one.
    Both,
    Value,
}

/// A node as parsed, and what is wanted of it.
#[derive(Clone, Copy)]
struct Visit {
    node: NodeId,
    copy: u32,
    need: Need,
}

#[derive(Clone, Copy)]
struct Mark {
    nodes: usize,
    reads: usize,
    misfits: usize,
    diagnostics: usize,
}

enum Step {
    Enter(Visit),
    /// The condition of an `if`, or the left side of a logical operator, is done. It began at the mark.
    Choose(Visit, Mark),
    LeaveOut,
    /// With the reads of the condition.
    Try(Visit, [usize; 2]),
    Judge(Mark, [usize; 2]),
    /// Takes the last term twice. A second copy of it would draw anew.
    Twice,
    /// Joins the last two terms of an aggregate.
    Join(Visit, Fold),
    Finish(Visit),
}

#[derive(Default)]
struct Walk {
    steps: Vec<Step>,
    terms: Vec<Term>,
}

impl Walk {
    fn then<const N: usize>(&mut self, steps: [Step; N]) {
        self.steps.extend(steps.into_iter().rev());
    }

    fn take<const N: usize>(&mut self) -> [Term; N] {
        let mut terms = [(); N].map(|()| self.terms.pop().unwrap_or(LEFT_OUT));
        terms.reverse();
        terms
    }
}

fn is_plain(node: &Node) -> bool {
    match &node.kind {
        NodeKind::Index(_) | NodeKind::Aggregate(..) => false,
        NodeKind::Name(Path { automaton, name }) => {
            name.indices.is_empty() && automaton.as_ref().is_none_or(|own| own.indices.is_empty())
        }
        _ => true,
    }
}

/// In the order written.
fn operands(kind: &NodeKind) -> Vec<NodeId> {
    let ends = |bound: &Bound| bound.from.into_iter().chain([bound.to]);
    match kind {
        NodeKind::Call(_, arguments) => arguments.clone(),
        NodeKind::Group(a) | NodeKind::Negate(a) | NodeKind::Not(a) => vec![*a],
        NodeKind::Arithmetic(_, a, b) | NodeKind::Compare(_, a, b) | NodeKind::Logic(_, a, b) => vec![*a, *b],
        NodeKind::If(a, b, c) => vec![*a, *b, *c],
        NodeKind::Eventually(bound, a) | NodeKind::Always(bound, a) | NodeKind::Measure(_, bound, a) => {
            ends(bound).chain([*a]).collect()
        }
        NodeKind::Until(bound, a, b) => [*a].into_iter().chain(ends(bound)).chain([*b]).collect(),
        NodeKind::Number(_)
        | NodeKind::Truth(_)
        | NodeKind::Time
        | NodeKind::Name(_)
        | NodeKind::Index(_)
        | NodeKind::Aggregate(..)
        | NodeKind::Error => Vec::new(),
    }
}

impl<'t> Expander<'t> {
    pub fn expression(&mut self, expression: Expression, copy: u32) -> Expression {
        if copy == 0 && self.parsed.tree.nodes[expression.first..=expression.root].iter().all(is_plain) {
            return expression;
        }
        let first = self.nodes.len();
        self.walk(Visit { node: expression.root, copy, need: Need::Copy });
        self.reads.clear();
        Expression { first, root: self.nodes.len() - 1, span: expression.span.in_copy(copy) }
    }

    pub fn constant(&mut self, node: NodeId, copy: u32) -> Known {
        if self.depth >= MAX_DEPTH || self.budget.refusal.is_some() {
            return Err(Unknown::TooDeep(self.parsed.tree.nodes[node].span));
        }
        let first = self.nodes.len();
        self.depth += 1;
        let term = self.walk(Visit { node, copy, need: Need::Value });
        self.depth -= 1;
        self.nodes.truncate(first);
        term.value
    }

    fn walk(&mut self, root: Visit) -> Term {
        let mut walk = Walk::default();
        self.enter(root, &mut walk);
        while let Some(step) = walk.steps.pop() {
            match step {
                Step::Enter(visit) => self.enter(visit, &mut walk),
                Step::Choose(visit, mark) => self.choose(visit, mark, &mut walk),
                Step::LeaveOut => walk.terms.push(LEFT_OUT),
                Step::Try(visit, reads) => {
                    self.trials += 1;
                    walk.then([Step::Enter(visit), Step::Judge(self.mark(), reads)]);
                }
                Step::Judge(mark, reads) => self.judge(mark, reads, &mut walk),
                Step::Twice => walk.terms.extend(walk.terms.last().copied()),
                Step::Join(visit, fold) => {
                    let terms = walk.take();
                    walk.terms.push(self.join(fold, terms, self.span(visit)));
                }
                Step::Finish(visit) => {
                    let term = self.finish(visit, &mut walk);
                    walk.terms.push(term);
                }
            }
        }
        walk.take::<1>()[0]
    }

    fn span(&self, visit: Visit) -> Span {
        self.parsed.tree.nodes[visit.node].span.in_copy(visit.copy)
    }

    fn mark(&self) -> Mark {
        Mark {
            nodes: self.nodes.len(),
            reads: self.reads.len(),
            misfits: self.misfits,
            diagnostics: self.diagnostics.len(),
        }
    }

    fn term(&mut self, kind: NodeKind, span: Span, value: Known, is_settled: bool) -> Term {
        self.nodes.push(Node { kind, span });
        Term { node: Some(self.nodes.len() - 1), value, is_settled, last: value }
    }

    fn hole(&mut self, span: Span) -> Term {
        self.term(NodeKind::Error, span, Err(Unknown::Hole), true)
    }

    fn enter(&mut self, visit: Visit, walk: &mut Walk) {
        let kind = &self.parsed.tree.nodes[visit.node].kind;
        match *kind {
            NodeKind::If(test, ..) | NodeKind::Logic(_, test, _) => {
                let need = if visit.need == Need::Copy { Need::Both } else { visit.need };
                walk.then([
                    Step::Enter(Visit { node: test, need, ..visit }),
                    Step::Choose(visit, self.mark()),
                ]);
            }
            NodeKind::Aggregate(fold, ref loops, term) => self.aggregate(visit, fold, loops, term, walk),
            _ => match operands(kind) {
                none if none.is_empty() => {
                    let term = self.finish(visit, walk);
                    walk.terms.push(term);
                }
                operands => {
                    walk.steps.push(Step::Finish(visit));
                    walk.steps
                        .extend(operands.into_iter().rev().map(|node| Step::Enter(Visit { node, ..visit })));
                }
            },
        }
    }

    fn choose(&mut self, visit: Visit, mark: Mark, walk: &mut Walk) {
        let [mut test] = walk.take();
        let is_final = test.is_settled || visit.need == Need::Value;
        let reads = [mark.reads, self.reads.len()];
        let branch = |node, is_ruled_out: bool| match is_ruled_out {
            false => Step::Enter(Visit { node, ..visit }),
            true if is_final => Step::LeaveOut,
            true => Step::Try(Visit { node, ..visit }, reads),
        };
        match self.parsed.tree.nodes[visit.node].kind {
            NodeKind::If(_, yes, no) => {
                let holds = values::truth(test.value, Span::default()).ok();
                if holds.is_some() && is_final {
                    self.nodes.truncate(mark.nodes);
                    test.node = None;
                }
                walk.then([
                    branch(yes, holds == Some(false)),
                    branch(no, holds == Some(true)),
                    Step::Finish(visit),
                ]);
            }
            NodeKind::Logic(logic, _, right) => {
                walk.then([branch(right, test.value == values::decisive(logic).0[0]), Step::Finish(visit)]);
            }
            _ => {}
        }
        walk.terms.push(test);
    }

    fn judge(&mut self, mark: Mark, [first_read, end]: [usize; 2], walk: &mut Walk) {
        self.trials -= 1;
        if self.misfits > mark.misfits {
            self.misfits = mark.misfits;
            self.nodes.truncate(mark.nodes);
            self.diagnostics.truncate(mark.diagnostics);
            self.definitions.shape_by(&self.reads[first_read..end]);
            walk.take::<1>();
            walk.terms.push(LEFT_OUT);
        }
    }

    fn aggregate(&mut self, visit: Visit, fold: Fold, loops: &[LoopId], node: NodeId, walk: &mut Walk) {
        let span = self.span(visit);
        let copies = loops.iter().try_fold(vec![visit.copy], |outer, id| {
            Some(outer.into_iter().map(|copy| self.run(*id, copy)).collect::<Option<Vec<_>>>()?.concat())
        });
        let Some(mut copies) = copies else { return walk.terms.push(self.hole(span)) };
        let number = |value| (NodeKind::Number(value), Constant::Number(value));
        let truth = |holds| (NodeKind::Truth(holds), Constant::Truth(holds));
        let neutral = match fold {
            Fold::Sum => Some(number(0.0)),
            Fold::Product => Some(number(1.0)),
            Fold::All => Some(truth(true)),
            Fold::Any => Some(truth(false)),
            Fold::Min | Fold::Max => None,
        };
        // A lone term is joined to something too, so that its type is checked whatever the range.
        let first = match (neutral, &copies[..]) {
            (Some((kind, value)), [] | [_]) => {
                walk.terms.push(self.term(kind, span, Ok(value), true));
                None
            }
            (None, []) => {
                let hint = "rule that case out, as in `if N > 0 then max(i in 1..N: u[i]) else 0`";
                self.error("an empty range has no least or greatest value".to_owned(), span, hint);
                return walk.terms.push(self.hole(span));
            }
            (None, [only]) => {
                let term = Step::Enter(Visit { node, copy: *only, ..visit });
                return walk.then([term, Step::Twice, Step::Join(visit, fold)]);
            }
            _ => Some(copies.remove(0)),
        };
        let term = |copy| Step::Enter(Visit { node, copy, ..visit });
        copies.into_iter().rev().for_each(|copy| walk.then([term(copy), Step::Join(visit, fold)]));
        walk.steps.extend(first.map(term));
    }

    fn join(&mut self, fold: Fold, terms: [Term; 2], span: Span) -> Term {
        match fold {
            Fold::Sum => self.arithmetic(Arithmetic::Add, terms, span),
            Fold::Product => self.arithmetic(Arithmetic::Multiply, terms, span),
            Fold::Min => self.arithmetic(Arithmetic::Min, terms, span),
            Fold::Max => self.arithmetic(Arithmetic::Max, terms, span),
            Fold::All => self.logic(Logic::And, terms, span),
            Fold::Any => self.logic(Logic::Or, terms, span),
        }
    }

    fn arithmetic(&mut self, operator: Arithmetic, [a, b]: [Term; 2], span: Span) -> Term {
        let kind = a.node.zip(b.node).map_or(NodeKind::Error, |(a, b)| NodeKind::Arithmetic(operator, a, b));
        let value = values::arithmetic(binary(operator), a.value, b.value, span);
        self.term(kind, span, value, a.is_settled && b.is_settled)
    }

    fn logic(&mut self, logic: Logic, terms: [Term; 2], span: Span) -> Term {
        let (decisive, outcome) = values::decisive(logic);
        let kind = match terms.map(|term| term.node) {
            [Some(a), Some(b)] => NodeKind::Logic(logic, a, b),
            _ => NodeKind::Truth(outcome),
        };
        let deciding = terms.iter().zip(decisive).filter(|(term, value)| term.value == *value);
        match deciding.map(|(term, _)| term.is_settled).max() {
            Some(is_settled) => self.term(kind, span, Ok(Constant::Truth(outcome)), is_settled),
            None => {
                let [a, b] = terms.map(|term| values::truth(term.value, span));
                let value = a.and(b).map(|_| Constant::Truth(!outcome));
                self.term(kind, span, value, terms.iter().all(|term| term.is_settled))
            }
        }
    }

    fn choice(&mut self, [test, yes, no]: [Term; 3], span: Span) -> Term {
        let taken = values::truth(test.value, span).map(|holds| if holds { yes } else { no });
        let kind = match [test.node, yes.node, no.node] {
            [Some(test), Some(yes), Some(no)] => NodeKind::If(test, yes, no),
            [_, yes, no] => yes.or(no).map_or(NodeKind::Error, NodeKind::Group),
        };
        let is_settled = test.is_settled && taken.is_ok_and(|taken| taken.is_settled);
        self.term(kind, span, taken.and_then(|taken| taken.value), is_settled)
    }

    fn named(&mut self, Path { automaton, name }: &'t Path, visit: Visit) -> Option<Term> {
        let span = self.span(visit);
        let automaton = match automaton {
            Some(automaton) => Some(Box::new(self.name(automaton, visit.copy)?)),
            None => None,
        };
        let full = self.name(name, visit.copy)?;
        let (value, is_settled) = match automaton.is_some() || visit.need == Need::Copy {
            true => (Err(Unknown::Varies(span)), true),
            false => self.value_of(name, &full.text, span),
        };
        Some(self.term(NodeKind::Name(Path { automaton, name: full }), span, value, is_settled))
    }

    /// Copies a node whose operands are the last terms.
    fn finish(&mut self, visit: Visit, walk: &mut Walk) -> Term {
        let (tree, span) = (&self.parsed.tree, self.span(visit));
        let kind = &tree.nodes[visit.node].kind;
        let number = |value| Ok(Constant::Number(value));
        match *kind {
            NodeKind::Number(value) => self.term(kind.clone(), span, number(value), true),
            NodeKind::Truth(holds) => self.term(kind.clone(), span, Ok(Constant::Truth(holds)), true),
            NodeKind::Time => self.term(NodeKind::Time, span, Err(Unknown::Varies(span)), true),
            NodeKind::Index(id) => {
                let value = self.copies.value(visit.copy, tree.loops.all[id].index.span);
                let value = value.expect("an index is read only in a copy of its loop") as f64;
                self.term(NodeKind::Number(value), span, number(value), true)
            }
            NodeKind::Name(ref path) => self.named(path, visit).unwrap_or_else(|| self.hole(span)),
            NodeKind::Arithmetic(operator, ..) => self.arithmetic(operator, walk.take(), span),
            NodeKind::Logic(logic, ..) => self.logic(logic, walk.take(), span),
            NodeKind::If(..) => self.choice(walk.take(), span),
            NodeKind::Aggregate(..) | NodeKind::Error => {
                self.term(NodeKind::Error, span, Err(Unknown::Hole), true)
            }
            _ => {
                let terms = walk.terms.split_off(walk.terms.len() - operands(kind).len());
                self.operation(kind, &terms, visit)
            }
        }
    }

    /// A node that keeps all of its operands.
    fn operation(&mut self, kind: &'t NodeKind, terms: &[Term], visit: Visit) -> Term {
        let span = self.span(visit);
        let nodes: Vec<_> = terms.iter().filter_map(|term| term.node).collect();
        let window = |bound: Bound, ends: &[NodeId]| Bound {
            from: bound.from.map(|_| ends[0]),
            to: ends[usize::from(bound.from.is_some())],
            span: bound.span.in_copy(visit.copy),
        };
        let varies = Err(Unknown::Varies(span));
        let (copied, value) = match *kind {
            NodeKind::Call(ref name, _) => {
                let given: Vec<_> = terms.iter().map(|term| term.value).collect();
                let first_read = self.reads.len();
                let value = if visit.need == Need::Copy { varies } else { self.call(name, &given, span) };
                let is_settled = self.reads.len() == first_read && terms.iter().all(|term| term.is_settled);
                let mut name = name.clone();
                name.span.copy = visit.copy;
                return self.term(NodeKind::Call(name, nodes), span, value, is_settled);
            }
            NodeKind::Negate(_) => (
                NodeKind::Negate(nodes[0]),
                values::number(terms[0].value, span).map(|x| Constant::Number(-x)),
            ),
            NodeKind::Not(_) => (
                NodeKind::Not(nodes[0]),
                values::truth(terms[0].value, span).map(|holds| Constant::Truth(!holds)),
            ),
            NodeKind::Compare(comparison, left, _) => {
                let link = values::compare(comparison, terms[0].last, terms[1].value, span);
                let is_chain = matches!(self.parsed.tree.nodes[left].kind, NodeKind::Compare(..));
                let goes_on = !is_chain || terms[0].value == Ok(Constant::Truth(true));
                (
                    NodeKind::Compare(comparison, nodes[0], nodes[1]),
                    if goes_on { link } else { terms[0].value },
                )
            }
            NodeKind::Eventually(bound, _) => {
                (NodeKind::Eventually(window(bound, &nodes), nodes[nodes.len() - 1]), varies)
            }
            NodeKind::Always(bound, _) => {
                (NodeKind::Always(window(bound, &nodes), nodes[nodes.len() - 1]), varies)
            }
            NodeKind::Measure(summary, bound, _) => {
                (NodeKind::Measure(summary, window(bound, &nodes), nodes[nodes.len() - 1]), varies)
            }
            NodeKind::Until(bound, ..) => {
                (NodeKind::Until(window(bound, &nodes[1..]), nodes[0], nodes[nodes.len() - 1]), varies)
            }
            _ => (NodeKind::Group(nodes[0]), terms[0].value),
        };
        let last = if let NodeKind::Compare(..) = copied { terms[1].value } else { value };
        Term { last, ..self.term(copied, span, value, terms.iter().all(|term| term.is_settled)) }
    }
}
