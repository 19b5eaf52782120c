//! What every part of the tree builder shares: a cursor over pest's pairs, and error reporting.

use crate::diagnostic::{Diagnostic, Hint, Span};
use crate::tree::{LoopId, Name, Node, NodeId, NodeKind, Path, Role, Tree, Word};
use crate::words::{first_token, hint_for_symbol, is_reserved};
use hybc_grammar::Rule;
use pest::iterators::Pairs;

pub type Pair<'t> = pest::iterators::Pair<'t, Rule>;

/// The children of one rule, read in order.
pub struct Parts<'t> {
    rest: Pairs<'t, Rule>,
    /// Where the last part that was taken ends: a missing part belongs there.
    position: usize,
}

impl<'t> Parts<'t> {
    pub fn of(pair: Pair<'t>) -> Self {
        Self { position: pair.as_span().start(), rest: pair.into_inner() }
    }

    /// The children after a leading keyword.
    pub fn after_keyword(pair: Pair<'t>) -> Self {
        let mut parts = Self::of(pair);
        parts.next();
        parts
    }

    pub fn next_is(&self, rule: Rule) -> bool {
        self.rest.peek().is_some_and(|pair| pair.as_rule() == rule)
    }

    pub fn accept(&mut self, rule: Rule) -> Option<Pair<'t>> {
        if self.next_is(rule) { self.next() } else { None }
    }

    pub fn has(&mut self, rule: Rule) -> bool {
        self.accept(rule).is_some()
    }

    pub fn end(&self) -> usize {
        self.position
    }
}

impl<'t> Iterator for Parts<'t> {
    type Item = Pair<'t>;

    fn next(&mut self) -> Option<Pair<'t>> {
        let pair = self.rest.next()?;
        self.position = end_of(&pair);
        Some(pair)
    }
}

/// Where a pair's last token ends. Its own span may run on over blanks and comments.
fn end_of(pair: &Pair) -> usize {
    let mut last = pair.clone();
    while let Some(child) = last.clone().into_inner().next_back() {
        last = child;
    }
    last.as_span().start() + last.as_str().trim_end().len()
}

pub struct Builder<'t> {
    pub text: &'t str,
    offset: usize,
    pub tree: &'t mut Tree,
    /// The end of the line of the last slip. What else seems wrong there is most likely its echo.
    quiet_until: Option<usize>,
    /// Those around what is being read, the outermost first.
    pub open_loops: Vec<LoopId>,
    pub in_question: bool,
}

impl<'t> Builder<'t> {
    pub fn new(text: &'t str, offset: usize, tree: &'t mut Tree) -> Self {
        Self { text, offset, tree, quiet_until: None, open_loops: Vec::new(), in_question: false }
    }

    pub fn span(&self, pair: &Pair) -> Span {
        let start = pair.as_span().start();
        self.span_between(start, end_of(pair).max(start))
    }

    pub fn span_between(&self, start: usize, end: usize) -> Span {
        Span::new(self.offset + start, self.offset + end)
    }

    pub fn source(&self, span: Span) -> &'t str {
        &self.text[span.start - self.offset..span.end - self.offset]
    }

    pub fn node(&mut self, kind: NodeKind, span: Span) -> NodeId {
        self.grow(1);
        self.tree.nodes.push(Node { kind, span });
        self.tree.nodes.len() - 1
    }

    /// Reports a mistake that leaves the parser sure of its footing.
    pub fn error(&mut self, message: impl Into<String>, span: Span, hint: impl Into<Hint>) {
        self.tree.diagnostics.push(Diagnostic::error(message, span).hint(hint));
    }

    /// Reports a mistake after which the rest of the line may be misread.
    pub fn slip(&mut self, message: impl Into<String>, span: Span, hint: impl Into<Hint>) {
        let start = span.start - self.offset;
        if self.quiet_until.is_none_or(|end| start > end) {
            self.error(message, span, hint);
            self.quiet_until =
                Some(self.text[start..].find(['\n', '\r']).map_or(self.text.len(), |n| start + n));
        }
    }

    /// Reports that `what` should have come at `position`.
    pub fn missing(&mut self, position: usize, what: &str, hint: &str) {
        let ahead = self.text[position..].trim_start_matches([' ', '\t']);
        let start = self.text.len() - ahead.len();
        let token = first_token(ahead);
        if token.is_empty() || ahead.starts_with(['\n', '\r', '#']) || ahead.starts_with("//") {
            let last = self.text[..position].chars().next_back().map_or(0, char::len_utf8);
            self.slip(
                format!("{what} is missing after this"),
                self.span_between(position - last, position),
                hint,
            );
        } else {
            let found = if is_reserved(token) { "the reserved word " } else { "" };
            let hint = hint_for_symbol(token).unwrap_or(hint);
            let span = self.span_between(start, start + token.len());
            self.slip(format!("expected {what}, found {found}`{}`", token.escape_debug()), span, hint);
        }
    }

    pub fn require(&mut self, parts: &mut Parts<'t>, rule: Rule, what: &str, hint: &str) -> Option<Pair<'t>> {
        let pair = parts.accept(rule);
        if pair.is_none() {
            self.missing(parts.end(), what, hint);
        }
        pair
    }

    pub fn name(&mut self, pair: &Pair) -> Name {
        let name = self.bare_name(pair);
        self.note(&name, Role::Alone);
        name
    }

    /// A name, with the indices that are next in `parts`.
    pub fn indexed_name(&mut self, pair: &Pair, parts: &mut Parts<'t>) -> Name {
        self.name_as(Role::Alone, pair, parts)
    }

    fn name_as(&mut self, role: Role, pair: &Pair, parts: &mut Parts<'t>) -> Name {
        let mut name = self.bare_name(pair);
        if let Some(mut list) = parts.accept(Rule::indices).map(Parts::of) {
            while list.next_is(Rule::expression) {
                name.indices.push(self.expression(&mut list).root);
            }
            let hint = "write `u[i]` or `u[i, j]`, and for a range of them, `for i in 1..N { … }`";
            self.require(&mut list, Rule::close_square, "`]`", hint);
        }
        self.note(&name, role);
        name
    }

    fn note(&mut self, name: &Name, role: Role) {
        // A long name takes the room of several nodes.
        self.grow(name.text.len() / 64);
        self.tree.words.push(Word { span: name.span, is_indexed: !name.indices.is_empty(), role });
    }

    pub fn bare_name(&mut self, pair: &Pair) -> Name {
        let name = Name::new(pair.as_str(), self.span(pair));
        if pair.as_rule() != Rule::name && is_reserved(&name.text) {
            self.reserved(&name.text, name.span);
        }
        name
    }

    pub fn reserved(&mut self, word: &str, span: Span) {
        let hint = match word {
            "time" => {
                "`time` is built in and needs no declaration; for something else, choose another name".into()
            }
            _ => format!("choose another name, such as `{word}_`"),
        };
        self.error(format!("`{word}` is a reserved word and cannot be a name"), span, hint);
    }

    /// The name that a declaration introduces. `example` shows the whole form.
    pub fn new_name(&mut self, parts: &mut Parts<'t>, example: &str) -> Option<Name> {
        let pair = parts.accept(Rule::word).or_else(|| self.require(parts, Rule::name, "a name", example))?;
        Some(self.indexed_name(&pair, parts))
    }

    pub fn path(&mut self, pair: Pair<'t>) -> Path {
        let is_dotted = pair.clone().into_inner().filter(|part| part.as_rule() == Rule::name).count() > 1;
        let mut parts = Parts::of(pair);
        let mut part = |role| {
            let word = parts.next().expect("the grammar gives each part of a path a name");
            self.name_as(role, &word, &mut parts)
        };
        let automaton = is_dotted.then(|| Box::new(part(Role::Automaton)));
        let name = part(automaton.as_ref().map_or(Role::Alone, |owner| Role::ModeOf(owner.span)));
        Path { automaton, name }
    }

    pub fn quoted(&self, pair: &Pair) -> Name {
        Name::new(pair.as_str().trim_matches(['"', '“', '”']), self.span(pair))
    }

    pub fn number(&mut self, pair: &Pair) -> f64 {
        let digits = pair.as_str().replace('_', "").replace('−', "-");
        digits.parse().ok().filter(|value: &f64| value.is_finite()).unwrap_or_else(|| {
            self.error("this number is too large", self.span(pair), "the largest is about 1.8e308");
            1.0
        })
    }
}
