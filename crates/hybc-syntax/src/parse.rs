//! Runs the grammar on a text, and hands what it matched to the tree builder.

use crate::builder::{Builder, Parts};
use crate::diagnostic::{Diagnostic, Span};
use crate::nesting;
use crate::tree::{Declaration, Expression, Question, Tree};
use hybc_grammar::{HybParser, Rule};
use pest::Parser;

/// Parses a model into `tree`. Spans count from `offset`, which tells one source from another.
pub fn parse_file(text: &str, offset: usize, tree: &mut Tree) -> Vec<Declaration> {
    parse(Rule::file, text, offset, tree, Builder::file)
}

/// Parses what follows `property name:`.
pub fn parse_question(text: &str, offset: usize, tree: &mut Tree) -> Option<Question> {
    parse(Rule::lone_question, text, offset, tree, |builder, mut parts| {
        let question = parts.accept(Rule::question).map(|pair| builder.question(pair));
        builder.leftover(&mut parts);
        question
    })
}

/// Parses expressions separated by commas.
pub fn parse_expressions(text: &str, offset: usize, tree: &mut Tree) -> Vec<Expression> {
    parse(Rule::lone_expressions, text, offset, tree, |builder, mut parts| {
        let mut expressions = Vec::new();
        while parts.next_is(Rule::expression) {
            expressions.push(builder.expression(&mut parts));
        }
        builder.leftover(&mut parts);
        expressions
    })
}

fn parse<'t, T: Default>(
    rule: Rule,
    text: &'t str,
    offset: usize,
    tree: &'t mut Tree,
    build: impl FnOnce(&mut Builder<'t>, Parts<'t>) -> T,
) -> T {
    let top = nesting::check(text, offset).and_then(|()| {
        let top = HybParser::parse(rule, text).ok().and_then(|mut pairs| pairs.next());
        top.ok_or_else(|| Diagnostic::error("this text cannot be read", Span::new(offset, offset)).into())
    });
    match top {
        Ok(top) => build(&mut Builder::new(text, offset, tree), Parts::of(top)),
        Err(refusal) => {
            tree.diagnostics.push(*refusal);
            tree.incomplete = true;
            T::default()
        }
    }
}
