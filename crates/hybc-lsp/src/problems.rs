//! Diagnostics, and quick fixes for them.

use crate::buffers::Buffers;
use crate::document::Document;
use hybc_syntax::{Diagnostic, Span};
use lsp_types::{
    CodeAction, CodeActionKind, DiagnosticRelatedInformation, DiagnosticSeverity, Range, TextEdit, Uri,
    WorkspaceEdit,
};

/// More than an editor can usefully show.
const MOST_DIAGNOSTICS: usize = 500;

impl Document {
    pub fn diagnostics(&self, buffers: &Buffers) -> Vec<lsp_types::Diagnostic> {
        // A fragment does not answer for the mistakes of its includer.
        let shown = self.lowered.diagnostics.iter().filter(|found| {
            self.parts.contains(&self.lowered.sources.at(found.span.unwrap_or_default().start).file.identity)
        });
        shown.take(MOST_DIAGNOSTICS).map(|found| self.diagnostic(found, buffers)).collect()
    }

    fn diagnostic(&self, found: &Diagnostic, buffers: &Buffers) -> lsp_types::Diagnostic {
        let mut message =
            found.hint.iter().fold(found.message.clone(), |message, hint| format!("{message}\n{hint}"));
        let mut related = Vec::from_iter(found.related.clone());
        let span = found.span.unwrap_or_default();
        let range = if self.is_own(span) {
            self.range(span)
        } else {
            // A mistake in another file shows where this one names it.
            let name =
                self.lowered.sources.at(span.start).file.name.rsplit(['/', '\\']).next().unwrap_or_default();
            related.push((span, "here".to_owned()));
            message = format!("{name}: {message}");
            let start = self.file().text.find(&format!("{name}\""));
            self.lines().range(start.map_or(Span::default(), |start| Span::new(start, start + name.len())))
        };
        let related = related.into_iter().filter_map(|(span, message)| {
            Some(DiagnosticRelatedInformation { location: self.location(span, buffers)?, message })
        });
        lsp_types::Diagnostic {
            severity: Some(if found.is_error() {
                DiagnosticSeverity::ERROR
            } else {
                DiagnosticSeverity::WARNING
            }),
            source: Some("hybc".to_owned()),
            related_information: Some(related.collect()),
            ..lsp_types::Diagnostic::new_simple(range, message)
        }
    }

    pub fn quick_fixes(&self, uri: &Uri, range: Range, buffers: &Buffers) -> Vec<CodeAction> {
        let (start, end) = (self.at(range.start), self.at(range.end));
        let fix = |found: &Diagnostic| {
            let span =
                found.span.filter(|span| self.is_own(*span) && span.start <= end && start <= span.end)?;
            let name = found.replacement()?;
            let edit = TextEdit::new(self.range(span), name.to_string());
            Some(CodeAction {
                title: format!("Change to `{name}`"),
                kind: Some(CodeActionKind::QUICKFIX),
                is_preferred: Some(true),
                diagnostics: Some(vec![self.diagnostic(found, buffers)]),
                edit: Some(WorkspaceEdit::new([(uri.clone(), vec![edit])].into())),
                ..CodeAction::default()
            })
        };
        self.lowered.diagnostics.iter().filter_map(fix).collect()
    }
}
