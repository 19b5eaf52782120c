//! Guesses what was meant by text that fits nowhere.

use crate::builder::{Builder, Pair, Parts};
use crate::diagnostic::{Hint, closest};
use crate::words::{first_token, hint_for_symbol};
use hybc_grammar::Rule;

/// Where stray text was found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Surroundings {
    File,
    Automaton,
    Mode,
    Entries,
    Branches,
    Table,
    Fragment,
}

pub const DECLARATIONS: [&str; 16] = [
    "model",
    "step",
    "probes",
    "tolerance",
    "param",
    "var",
    "let",
    "fn",
    "signal",
    "flow",
    "mode",
    "automaton",
    "init",
    "scenario",
    "property",
    "include",
];

/// The words that start a transition, and can also be names.
pub const TRIGGERS: [&str; 5] = ["rate", "after", "every", "at", "on"];

impl<'t> Builder<'t> {
    pub fn stray(&mut self, pair: &Pair<'t>, surroundings: Surroundings) {
        let text = pair.as_str();
        self.tree.skipped.push(text.to_owned());
        let start = pair.as_span().start();
        let token = first_token(text);
        let before = self.text[..start].trim_end_matches([' ', '\t']).chars().next_back();
        let follows_value = before.is_some_and(|c| c.is_alphanumeric() || matches!(c, ')' | '_' | '.'));
        let hint = match hint_for_symbol(token) {
            Some(hint) => hint.into(),
            None if surroundings == Surroundings::Mode && is_second_target(&self.text[..start], token) => {
                "to choose a mode at random, give each a weight: `goto { 1: a, 3: b }`".into()
            }
            None => hint_for_text(token, &text[token.len()..], surroundings, follows_value),
        };
        let span = self.span_between(start, start + token.len());
        self.slip(format!("`{}` is not expected here", token.escape_debug()), span, hint);
    }

    pub fn leftover(&mut self, parts: &mut Parts<'t>) {
        if let Some(pair) = parts.accept(Rule::leftover) {
            self.stray(&pair, Surroundings::Fragment);
        }
    }
}

/// As in `goto a, b` and `goto a or b`.
fn is_second_target(before: &str, token: &str) -> bool {
    let mut words = before.trim_end_matches([' ', '\t']).rsplit([' ', '\t', '\n']);
    words.next().is_some_and(|last| last.ends_with(',') || token == "or") && words.next() == Some("goto")
}

fn hint_for_text(token: &str, rest: &str, surroundings: Surroundings, follows_value: bool) -> Hint {
    let in_mode = ["when", "urgent", "invariant"];
    let starts_value = token.starts_with(|c: char| c.is_alphanumeric() || c == '(');
    let rest = rest.trim_start();
    let hint = match (token, surroundings) {
        ("}", _) => "no block is open here: remove this `}`",
        (")" | "]", _) => "no bracket is open here: remove this one, or add the one that opens it",
        ("/" | "%", _) => "a comment starts with `#` or `//`",
        ("for", _) if !rest.starts_with(['=', '\'']) => {
            "a loop reads `for i in 1..N { … }`, and stands between items"
        }
        ("[", _) => "an index follows its name with no space, as in `u[i]`",
        ("U", _) => "`U` needs a time bound, as in `a U<=10 b`",
        ("expect", _) => "`expect` lines go right after their property",
        ("goto", Surroundings::Entries) => "write `goto` before the resets: `goto mode { x := 0 }`",
        ("emit", _) if surroundings != Surroundings::Branches => {
            "an event is emitted among a transition's resets: `{ emit name }`"
        }
        ("goto", _) => {
            "a transition reads `when condition goto mode`; to take it at any time, write `when true`"
        }
        (_, Surroundings::Mode | Surroundings::Automaton | Surroundings::Entries)
            if DECLARATIONS.contains(&token) =>
        {
            return format!("`{token}` goes at the top level of the file, outside all braces").into();
        }
        ("event", Surroundings::File) => {
            "an event needs no declaration: `emit name` among the resets makes one"
        }
        ("when" | "urgent", Surroundings::File | Surroundings::Automaton) => {
            "a transition goes inside a mode, or in `flow { … }`"
        }
        _ if in_mode.contains(&token) => {
            return format!("`{token}` goes inside a mode: `mode name {{ … }}`").into();
        }
        (_, Surroundings::File | Surroundings::Automaton)
            if TRIGGERS.contains(&token) && !rest.starts_with(['=', '\'']) =>
        {
            return format!("a transition with `{token}` goes inside a mode, or in `flow {{ … }}`").into();
        }
        (_, Surroundings::Branches) => {
            "write each branch as `weight: mode`, as in `goto { 1: a, 3: b }`; resets alone need no `goto`"
        }
        _ if follows_value && starts_value => {
            "an operator is missing before it: write `2 * x` for a product, and `F<=10 (x > 1)` for a temporal formula"
        }
        (_, Surroundings::File | Surroundings::Automaton)
            if rest.starts_with(['\'', '′', '’']) || rest.starts_with("/dt") =>
        {
            "an equation goes inside `flow { … }` or a mode"
        }
        (_, Surroundings::File) if rest.starts_with('=') => {
            return format!("to define it, write `param {token} = …` or `let {token} = …`").into();
        }
        (_, Surroundings::File) => match closest(token, DECLARATIONS).or(synonym(token)) {
            Some(keyword) => return Hint::Replacement(keyword.to_owned()),
            None => "a declaration starts with a word such as `param`, `var`, `mode`, `init` or `property`",
        },
        (_, Surroundings::Automaton) => "an automaton holds `mode name { … }` and `flow { … }`",
        (_, Surroundings::Mode) => {
            match closest(token, in_mode.into_iter().chain(["rate", "after", "every"])) {
                Some(keyword) => return Hint::Replacement(keyword.to_owned()),
                None => "write an equation as `x' = …` and a transition as `when condition goto mode`",
            }
        }
        (_, Surroundings::Entries) => "write `x = 1`, `x in (0, 1)` or `x ~ normal(0, 1)`",
        (_, Surroundings::Table) => "write each point as `time: value`",
        (_, Surroundings::Fragment) => "the expression ends before this",
    };
    hint.into()
}

/// What other modelling languages call the same thing.
fn synonym(word: &str) -> Option<&'static str> {
    Some(match word {
        "parameter" | "parameters" | "const" | "constant" => "param",
        "variable" | "variables" | "species" => "var",
        "function" | "def" => "fn",
        "location" | "state" => "mode",
        "initial" => "init",
        _ => return None,
    })
}
