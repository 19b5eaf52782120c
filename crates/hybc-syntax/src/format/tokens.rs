//! A model as tokens, each with what the grammar says about the space around it.

use crate::builder::Pair;
use crate::loops::is_loop;
use crate::measures::{MARGIN, named_bound};
use hybc_grammar::{HybParser, Rule};
use pest::Parser;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Start {
    /// The token continues an item.
    No,
    Item,
    /// An item of a `goto { … }`.
    Branch,
    Expectation,
    Declaration,
}

pub struct Token<'t> {
    pub text: &'t str,
    /// Line breaks before it: at most two.
    pub breaks: usize,
    pub start: Start,
    /// No space before it, or after it.
    pub tight_before: bool,
    pub tight_after: bool,
    /// If a long line may be broken before it: lower is better.
    pub wrap: Option<u8>,
}

impl Token<'_> {
    pub fn is_comment(&self) -> bool {
        self.text.starts_with('#') || self.text.starts_with("//")
    }

    pub fn is_separator(&self) -> bool {
        matches!(self.text, "," | ";")
    }
}

struct Reader<'t> {
    text: &'t str,
    position: usize,
    tokens: Vec<Token<'t>>,
    /// For the next token that is no comment.
    start: Start,
    tight: bool,
    breaks: usize,
    /// Tells a sign from an operator.
    after_operand: bool,
}

pub fn read(text: &str) -> Vec<Token<'_>> {
    let mut reader = Reader {
        text,
        position: 0,
        tokens: Vec::new(),
        start: Start::No,
        tight: false,
        breaks: 0,
        after_operand: false,
    };
    for declaration in HybParser::parse(Rule::file, text).into_iter().flatten().flat_map(Pair::into_inner) {
        reader.gap(declaration.as_span().start(), Rule::file);
        reader.start = Start::Declaration;
        reader.visit(declaration, Rule::file);
    }
    reader.tokens
}

/// Only the declarations, perhaps of another file, tell `count <= f(x)` from `count<=T (x)`. Its spaces are a good guess,
/// and change no meaning.
fn is_written_as_comparison(measure: &Pair) -> bool {
    named_bound(measure).is_some_and(|name| {
        let rest = &measure.as_str()[name.as_span().end() - measure.as_span().start()..];
        rest.starts_with('(')
    })
}

impl<'t> Reader<'t> {
    fn visit(&mut self, pair: Pair<'t>, parent: Rule) {
        let (rule, span) = (pair.as_rule(), pair.as_span());
        match (parent, rule) {
            (_, Rule::expectation | Rule::precision | Rule::guide) => self.start = Start::Expectation,
            (_, Rule::branch) => self.start = Start::Branch,
            (Rule::declarations, _) if rule != Rule::close_brace => self.start = Start::Declaration,
            _ if is_loop(rule) && parent != Rule::file => self.start = Start::Item,
            (Rule::members, Rule::flow | Rule::mode)
            | (
                Rule::body | Rule::entries | Rule::table,
                Rule::equation
                | Rule::transition
                | Rule::invariant
                | Rule::entry
                | Rule::emission
                | Rule::spread
                | Rule::knot,
            ) => {
                self.start = Start::Item;
            }
            (Rule::temporal | Rule::until | Rule::extremum | Rule::measure, Rule::bound)
            | (Rule::function, Rule::arguments)
            | (_, Rule::indices) => self.tight = true,
            _ => {}
        }
        if rule == Rule::measure && is_written_as_comparison(&pair) {
            return self.comparison_with_call(pair);
        }
        let children = pair.into_inner();
        if children.is_empty() {
            self.position = span.end();
            return self.leaf(span.as_str(), rule, parent);
        }
        let mut after_operand = false;
        for child in children {
            self.gap(child.as_span().start(), rule);
            self.after_operand = std::mem::replace(
                &mut after_operand,
                matches!(
                    child.as_rule(),
                    Rule::number
                        | Rule::group
                        | Rule::aggregate
                        | Rule::measure
                        | Rule::call
                        | Rule::path
                        | Rule::kw_time
                        | Rule::kw_true
                        | Rule::kw_false
                ),
            );
            self.visit(child, rule);
        }
        self.gap(span.end(), rule);
    }

    fn comparison_with_call(&mut self, measure: Pair<'t>) {
        let mut parts = measure.into_inner();
        let (left, bound, group) = (parts.next(), parts.next(), parts.next());
        for part in left.into_iter().chain(bound.into_iter().flat_map(Pair::into_inner)).chain(group) {
            self.gap(part.as_span().start(), Rule::expression);
            self.tight = part.as_rule() == Rule::group;
            self.visit(part, Rule::expression);
        }
    }

    /// What the grammar makes no pair of: white space, comments and fixed punctuation.
    fn gap(&mut self, end: usize, parent: Rule) {
        while let Some(first) = self.text.get(self.position..end).and_then(|rest| rest.chars().next()) {
            let rest = &self.text[self.position..];
            let is_comment = first == '#' || rest.starts_with("//");
            let length =
                if is_comment { rest.find(['\n', '\r']).unwrap_or(rest.len()) } else { first.len_utf8() };
            self.position += length;
            match first {
                '\r' if rest.starts_with("\r\n") => {}
                '\n' | '\r' => self.breaks += 1,
                _ if is_comment => self.push(rest[..length].trim_end(), [false; 2], None),
                ',' | ';' if matches!(parent, Rule::file | Rule::declarations) => {}
                _ if first.is_ascii_graphic() => self.leaf(&rest[..length], Rule::separator, parent),
                _ => {}
            }
        }
    }

    fn leaf(&mut self, text: &'t str, rule: Rule, parent: Rule) {
        use Rule::*;
        let in_question = matches!(parent, threshold | probability | mean);
        let (tight, wrap) = match (rule, text) {
            (EOI, _) => return,
            (_, "," | ";" | ")" | ":" | "?") | (prime | percent, _) => ([true, false], None),
            (_, "(")
                if self.tokens.last().is_some_and(|last| last.text == MARGIN)
                    && self.text[..self.position].ends_with(" (") =>
            {
                ([false, true], None)
            }
            (_, "(") => ([matches!(parent, call | aggregate), true], None),
            (dots, _) | (_, ".") => ([true, true], None),
            (_, "[") => ([false, !in_question], None),
            (_, "]") => ([!in_question, false], None),
            (power, _) => ([true, true], None),
            (_, "+") if parent == scenarios => ([true, true], None),
            (_, "=") if in_question => ([true, true], None),
            (less | less_equal | greater | greater_equal, _) if matches!(parent, bound | threshold) => {
                ([true, true], None)
            }
            (plus | minus, _) if !self.after_operand => ([false, true], None),
            (not, "!" | "¬") => ([false, true], None),
            (kw_goto, _) => ([false; 2], Some(0)),
            (kw_when, _) if self.tokens.last().is_some_and(|last| last.text != "urgent") => {
                ([false; 2], Some(0))
            }
            (kw_else, _) => ([false; 2], Some(1)),
            (kw_then | implies, _) => ([false; 2], Some(2)),
            (or, _) => ([false; 2], Some(3)),
            (and | until_mark, _) => ([false; 2], Some(4)),
            (plus | minus, _) => ([false; 2], Some(6)),
            (times | divide, _) => ([false; 2], Some(7)),
            _ => ([false; 2], None),
        };
        self.push(text, tight, wrap);
    }

    fn push(&mut self, text: &'t str, [tight_before, tight_after]: [bool; 2], wrap: Option<u8>) {
        let breaks = std::mem::take(&mut self.breaks).min(2);
        let mut token = Token { text, breaks, start: Start::No, tight_before, tight_after, wrap };
        if !token.is_comment() {
            token.start = std::mem::replace(&mut self.start, Start::No);
            token.tight_before |= std::mem::take(&mut self.tight);
        }
        self.tokens.push(token);
    }
}
