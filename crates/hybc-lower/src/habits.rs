//! Hints for names that people bring from other tools, or from an SBML file.

use crate::listing::listed;
use crate::sources::Sources;
use hybc_ir::Model;
use hybc_syntax::{DECLARATIONS, Span};

pub const NO_DELAYS: &str =
    "there are no delays: a chain of stages, each as `y' = (x - y) / lag`, comes close to one";
const ASK: &str =
    "ask as in `P>=0.9 [ F<=10 (x > 1) ]`, `P=? [ … ]` or `E=? [ x at 10 ]`, with a probability from 0 to 1";
const ALWAYS: &str = "write `G<=10 (x > 0)` for \"always, up to time 10\"";
const NEXT: &str = "write `F[0.1, 0.1] (…)`, with the model's step, for the next observation";

/// For an undeclared word in a formula. `rest` is the text after it.
pub fn in_formula(word: &str, rest: &str) -> Option<&'static str> {
    Some(match (word, &*word.to_lowercase()) {
        ("S" | "R", _) if rest.starts_with("=?") => ASK,
        ("X", _) if rest.starts_with(" (") || rest.starts_with('(') => NEXT,
        ("A", _) if rest.starts_with("[]") => ALWAYS,
        ("F" | "G", _) if rest.trim_start().starts_with('=') => "for one time, write `F[2, 2] (…)`",
        ("F_" | "G_", _) => "write the window with no `_`, as in `G[2, 10] (x > 0)`",
        ("P", _) if rest.contains('%') => "a probability runs from 0 to 1: for 90%, write `P>=0.9 [ … ]`",
        ("P" | "E", _) | (_, "pmax" | "pmin" | "pr" | "prob" | "probability") => ASK,
        ("F" | "G", _) if rest.trim_start().starts_with('>') => {
            "a window needs an end: write `F[2, 10] (…)` or `G[2, 10] (…)` for from 2 to 10"
        }
        (_, "always" | "globally" | "alw") => ALWAYS,
        (_, "eventually" | "finally" | "ev") => "write `F<=10 (x > 0)` for \"at some time up to 10\"",
        (_, "never") => "write `G<=10 (not x > 0)` for \"never, up to time 10\"",
        (_, "until") => "write `(x > 0) U<=10 (y > 0)` for \"until, by time 10\"",
        (_, "next") => NEXT,
        _ => return None,
    })
}

/// For an undeclared word anywhere.
pub fn anywhere(word: &str) -> Option<&'static str> {
    Some(match &*word.to_lowercase() {
        "inf" | "infinity" | "∞" => {
            "every number and time bound is finite: write a large one, such as `1e6`"
        }
        "delay" | "delayed" | "past" => NO_DELAYS,
        _ => return None,
    })
}

/// For an SBML name in place of its id, and for a local parameter without its reaction.
pub fn other_names(model: &Model, word: &str) -> Option<String> {
    let plain = |text: &str| text.to_lowercase().replace('_', " ");
    let labelled = |fits: &dyn Fn(&str) -> bool| -> Vec<_> {
        let found = model.labels.iter().filter(|(_, label)| fits(&plain(label)));
        found.take(4).map(|(name, label)| format!("`{name}` for \"{label}\"")).collect()
    };
    let word_as_label = plain(word);
    let mut found = labelled(&|label| label == word_as_label);
    let suffix = format!("_{word}");
    let locals: Vec<_> = model.parameters.iter().filter(|name| name.ends_with(&suffix)).collect();
    if found.is_empty() && !locals.is_empty() {
        return Some(format!(
            "the model has {}: a reaction's own parameter starts with the reaction's id",
            listed(locals)
        ));
    }
    if found.is_empty() && word.chars().count() > 2 {
        found =
            labelled(&|label| label.strip_prefix(&word_as_label).is_some_and(|rest| rest.starts_with(' ')));
    }
    (!found.is_empty()).then(|| format!("write {}", found.join(", or ")))
}

/// `text` starts where the parser stopped.
pub fn at_syntax_error(text: &str) -> Option<&'static str> {
    match text.starts_with("->") || text.starts_with('→') {
        true => {
            Some("for an implication, write `implies` or `=>`; a transition reads `when condition goto mode`")
        }
        false => in_formula("until", "").filter(|_| text.starts_with("until ")),
    }
}

/// What follows `span` on its line, up to the next declaration.
pub fn rest_of_line(sources: &Sources, span: Span) -> Span {
    let rest = sources.text_from(span.start).get(span.end - span.start..).unwrap_or_default();
    let line = rest.lines().next().unwrap_or_default();
    let is_gap = |character: char| !character.is_alphanumeric() && character != '_';
    let words = line
        .split_inclusive(is_gap)
        .take_while(|word| !DECLARATIONS.contains(&word.trim_end_matches(is_gap)));
    Span::new(span.end, span.end + words.map(str::len).sum::<usize>() + 1)
}
