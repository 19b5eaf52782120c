//! Mistakes in a model or a request, faults in hybc itself, and how they look on a terminal.

use hybc_lower::{Diagnostic, Severity, Sources, Span};
use hybc_report::printable;
use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteDiagnostic, NamedSource, ThemeCharacters,
};
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

/// More than a person would read.
const MOST_SHOWN: usize = 200;
/// Of a longer line, only the part around the mistake is shown.
const LONGEST_LINE: usize = 240;

#[derive(Clone, Debug)]
pub struct Error {
    pub kind: ErrorKind,
    pub diagnostics: Vec<Diagnostic>,
    pub sources: Option<Arc<Sources>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    /// The user can mend it, in the model, the request or the surroundings.
    Mistake,
    /// A fault in hybc, which no input should be able to cause.
    Internal,
}

impl Error {
    /// One that has no place in any file.
    pub fn new(message: impl Into<String>, hint: impl Into<String>) -> Self {
        Box::new(Diagnostic::error(message, None).hint(hint)).into()
    }

    pub fn in_sources(diagnostics: Vec<Diagnostic>, sources: Arc<Sources>) -> Self {
        Self { kind: ErrorKind::Mistake, diagnostics, sources: Some(sources) }
    }

    pub fn internal(what: impl fmt::Display) -> Self {
        let hint =
            "this is a fault in hybc, not in your model: please report it, with the model and the command";
        Self { kind: ErrorKind::Internal, ..Self::new(format!("internal error: {what}"), hint) }
    }

    /// Names the file in each diagnostic that points at no text, for a command that reads many files.
    pub fn in_file(mut self, file: impl fmt::Display) -> Self {
        for placeless in self.diagnostics.iter_mut().filter(|found| found.span.is_none()) {
            placeless.message += &format!(" in `{file}`");
        }
        self
    }

    pub fn render(&self, colour: bool) -> String {
        render(&self.diagnostics, self.sources.as_deref(), colour)
    }
}

impl From<Box<Diagnostic>> for Error {
    fn from(diagnostic: Box<Diagnostic>) -> Self {
        Self { kind: ErrorKind::Mistake, diagnostics: vec![*diagnostic], sources: None }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.render(false).trim_end())
    }
}

impl std::error::Error for Error {}

/// Turns a panic in `work` into an internal error. What `work` was changing must not be used after one.
pub fn catch_panic<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let formatted = panic.downcast_ref::<String>().map(String::as_str);
        Err(Error::internal(formatted.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic")))
    })
}

pub fn render(diagnostics: &[Diagnostic], sources: Option<&Sources>, colour: bool) -> String {
    let mut theme = if colour { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
    theme.characters =
        ThemeCharacters { error: "error:".to_owned(), warning: "warning:".to_owned(), ..theme.characters };
    let handler = GraphicalReportHandler::new_themed(theme).with_wrap_lines(false).with_links(false);
    let mut text = String::new();
    for diagnostic in diagnostics.iter().take(MOST_SHOWN) {
        let mut one = String::new();
        if handler.render_report(&mut one, report(diagnostic, sources).as_ref()).is_err() {
            one = format!("error: {}", printable(&diagnostic.message));
        }
        text += &format!("{}\n\n", one.trim());
    }
    if let Some(more @ 1..) = diagnostics.len().checked_sub(MOST_SHOWN) {
        text += &format!("… and {more} more.\n");
    }
    text
}

fn report(diagnostic: &Diagnostic, sources: Option<&Sources>) -> miette::Report {
    let short = |text: &str| printable(&text.chars().take(1000).collect::<String>());
    let mut shown = MietteDiagnostic::new(short(&diagnostic.message));
    shown.severity = Some(if diagnostic.severity == Severity::Error {
        miette::Severity::Error
    } else {
        miette::Severity::Warning
    });
    shown.help = diagnostic.hint.as_ref().map(|hint| short(&hint.to_string()));
    let (Some(span), Some(sources)) = (diagnostic.span, sources) else { return shown.into() };
    let source = sources.at(span.start);
    let text = &source.file.text;
    let mut name = printable(&source.file.name);
    if source.file.generated {
        name += ", translated";
    }
    let local = |span: Span| span.start - source.offset..span.end - source.offset;
    let fits = |span: Span| {
        let range = local(span);
        let before = text[..range.start].rsplit('\n').take(2);
        let after = text[range.end..].split('\n').take(2);
        range.len() < 8 * LONGEST_LINE
            && before.chain(after).chain(text[range].lines()).all(|line| line.len() <= LONGEST_LINE)
    };
    let mut labels = vec![LabeledSpan::new_primary_with_span(None, local(span))];
    match &diagnostic.related {
        Some((other, label))
            if sources.at(other.start).offset == source.offset && fits(span) && fits(*other) =>
        {
            labels.push(LabeledSpan::at(local(*other), label))
        }
        Some((other, label)) => {
            shown.message += &format!(
                " ({label}: {}, line {})",
                printable(&sources.at(other.start).file.name),
                sources.line(other.start)
            )
        }
        None => {}
    }
    let mut excerpt = &text[..];
    if !fits(span) {
        let range = local(span);
        let line_start = text[..range.start].rfind('\n').map_or(0, |newline| newline + 1);
        let start = text.ceil_char_boundary(line_start.max(range.start.saturating_sub(40)));
        excerpt = text[start..text.floor_char_boundary(start + 100)].split('\n').next().unwrap_or_default();
        name = format!(
            "{name}:{}:{}, excerpt",
            sources.line(span.start),
            text[line_start..range.start].chars().count() + 1
        );
        labels = vec![LabeledSpan::new_primary_with_span(
            None,
            range.start - start..excerpt.len().min(range.end - start),
        )];
    }
    // Control characters go, byte for byte, so that the labels stay in place.
    let blank = |c: char| {
        if c.is_control() && !matches!(c, '\n' | '\t') { "?".repeat(c.len_utf8()) } else { c.to_string() }
    };
    let excerpt = if excerpt.contains(|c: char| c.is_control() && !matches!(c, '\n' | '\t')) {
        excerpt.chars().map(blank).collect()
    } else {
        excerpt.to_owned()
    };
    miette::Report::from(shown.with_labels(labels)).with_source_code(NamedSource::new(name, excerpt))
}

#[cfg(test)]
mod tests {
    use super::*;
    use rayon::prelude::*;

    #[test]
    fn a_panic_on_any_thread_is_a_fault_in_hybc() {
        let work = || {
            (0..8).into_par_iter().for_each(|index| assert!(index != 5, "slot {index} is empty"));
            Ok(())
        };
        let error = catch_panic(work).unwrap_err();
        assert_eq!(error.kind, ErrorKind::Internal);
        let text = error.to_string();
        assert!(text.contains("slot 5 is empty") && text.contains("a fault in hybc"), "{text}");
    }

    #[test]
    fn a_mistake_stays_the_users() {
        let error = catch_panic(|| Err::<(), _>(Error::new("wrong", "mend it"))).unwrap_err();
        assert_eq!(error.kind, ErrorKind::Mistake);
    }
}
