//! Diagnostics, and quick fixes for them.

use crate::Document;
use hybc_syntax::{Diagnostic, Span};
use serde_json::{Value, json};

/// More than an editor can usefully show.
const MOST_DIAGNOSTICS: usize = 500;

impl Document {
    pub fn diagnostics(&self) -> Vec<Value> {
        self.lowered.diagnostics.iter().take(MOST_DIAGNOSTICS).map(|found| self.diagnostic(found)).collect()
    }

    fn diagnostic(&self, found: &Diagnostic) -> Value {
        let mut message =
            found.hint.iter().fold(found.message.clone(), |message, hint| format!("{message}\n{hint}"));
        let mut related = Vec::from_iter(
            found
                .related
                .iter()
                .map(|(span, label)| json!({ "location": self.location(*span), "message": label })),
        );
        let mut span = found.span.unwrap_or_default();
        if !self.is_own(span) {
            // A mistake in another file shows where this one names it.
            let name =
                self.lowered.sources.at(span.start).file.name.rsplit(['/', '\\']).next().unwrap_or_default();
            related.push(json!({ "location": self.location(span), "message": "here" }));
            message = format!("{name}: {message}");
            span = self
                .file()
                .text
                .find(&format!("{name}\""))
                .map_or(Span::default(), |start| Span::new(start, start + name.len()));
        }
        json!({ "range": self.lines().range(span), "severity": if found.is_error() { 1 } else { 2 }, "source": "hybc", "message": message, "relatedInformation": related })
    }

    pub(crate) fn quick_fixes(&self, range: &Value) -> Vec<Value> {
        let [start, end] = ["start", "end"].map(|key| self.lines().offset(&range[key]));
        let fix = |found: &Diagnostic| {
            let (span, name) =
                (found.span.filter(|span| span.start <= end && start <= span.end)?, found.replacement()?);
            let edit =
                json!({ "changes": { &self.uri: [{ "range": self.lines().range(span), "newText": name }] } });
            Some(
                json!({ "title": format!("Change to `{name}`"), "kind": "quickfix", "isPreferred": true, "diagnostics": [self.diagnostic(found)], "edit": edit }),
            )
        };
        self.lowered.diagnostics.iter().filter_map(fix).collect()
    }
}
