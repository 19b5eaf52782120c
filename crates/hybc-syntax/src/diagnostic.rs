//! Errors and warnings as plain data, for the terminal and for editors alike.

use std::fmt;

/// A range of bytes in the sources.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub start: usize,
    pub end: usize,
    /// Tells apart the copies that loops make of one text. It is 0 for the text itself.
    pub copy: u32,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        Self { start, end, copy: 0 }
    }

    pub fn in_copy(self, copy: u32) -> Self {
        Self { copy, ..self }
    }

    /// The smallest span that covers both.
    pub fn to(self, other: Self) -> Self {
        Self::new(self.start.min(other.start), self.end.max(other.end)).in_copy(self.copy)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Severity {
    Error,
    Warning,
}

/// What to do about a diagnostic.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Hint {
    Advice(String),
    /// Text to put in place of the diagnostic's span. Editors offer it as a quick fix.
    Replacement(String),
}

impl<T: Into<String>> From<T> for Hint {
    fn from(advice: T) -> Self {
        Self::Advice(advice.into())
    }
}

impl fmt::Display for Hint {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Advice(advice) => out.write_str(advice),
            Self::Replacement(text) => write!(out, "did you mean `{text}`?"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    /// None where the cause is not in any source, such as a flag.
    pub span: Option<Span>,
    pub hint: Option<Hint>,
    /// A second place that bears on the first.
    pub related: Option<(Span, String)>,
}

impl Diagnostic {
    pub fn error(message: impl Into<String>, span: impl Into<Option<Span>>) -> Self {
        Self {
            severity: Severity::Error,
            message: message.into(),
            span: span.into(),
            hint: None,
            related: None,
        }
    }

    pub fn warning(message: impl Into<String>, span: impl Into<Option<Span>>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(message, span) }
    }

    pub fn hint(self, hint: impl Into<Hint>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    pub fn related(self, span: Span, label: impl Into<String>) -> Self {
        Self { related: Some((span, label.into())), ..self }
    }

    /// Hints at the candidate closest to a misspelt name, or else gives the `fallback` hint.
    pub fn suggest<'a>(
        self,
        name: &str,
        candidates: impl IntoIterator<Item = &'a str>,
        fallback: impl Into<String>,
    ) -> Self {
        match closest(name, candidates) {
            Some(candidate) => self.hint(Hint::Replacement(candidate.to_owned())),
            None => self.hint(fallback),
        }
    }

    /// The text that the hint offers in place of the span, if it does.
    pub fn replacement(&self) -> Option<&str> {
        match &self.hint {
            Some(Hint::Replacement(text)) => Some(text),
            _ => None,
        }
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

/// The candidate that `name` is most likely a slip for.
pub fn closest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST_NAME: usize = 100;
    if name.len() > LONGEST_NAME {
        return None;
    }
    let lower = name.to_lowercase();
    let length = lower.chars().count();
    let allowed = if length < 2 { 0 } else { length.div_ceil(3).min(3) };
    candidates
        .into_iter()
        .filter(|candidate| *candidate != name && candidate.len().abs_diff(name.len()) <= 2 * allowed)
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .filter(|(distance, _)| *distance <= allowed)
        .min()
        .map(|(_, candidate)| candidate)
}
