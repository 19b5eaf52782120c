//! Hints for names that people bring from other tools, or from an SBML file.

use crate::listing::listed;
use hybc_ir::Model;

pub const NO_DELAYS: &str =
    "there are no delays: a chain of stages, each as `y' = (x - y) / lag`, comes close to one";

/// For an undeclared word in a formula. `rest` is the text after it.
pub fn in_formula(word: &str, rest: &str) -> Option<&'static str> {
    Some(match (word, &*word.to_lowercase()) {
        ("P" | "E", _) | (_, "pr" | "prob" | "probability") => {
            "ask as in `P>=0.9 [ F<=10 (x > 1) ]`, `P=? [ … ]` or `E=? [ x at 10 ]`, with a probability from 0 to 1"
        }
        ("F" | "G", _) if rest.trim_start().starts_with('>') => {
            "a window needs an end: write `F[2, 10] (…)` or `G[2, 10] (…)` for from 2 to 10"
        }
        (_, "always" | "globally" | "alw") => "write `G<=10 (x > 0)` for \"always, up to time 10\"",
        (_, "eventually" | "finally" | "ev") => "write `F<=10 (x > 0)` for \"at some time up to 10\"",
        (_, "never") => "write `G<=10 (not x > 0)` for \"never, up to time 10\"",
        (_, "until") => "write `(x > 0) U<=10 (y > 0)` for \"until, by time 10\"",
        (_, "next") => "write `F[0.1, 0.1] (…)`, with the model's step, for the next observation",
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
