//! One open model, analysed.

use crate::positions::{Lines, line_starts, path_of, uri_of};
use hybc_lower::{Extras, File, Files, Lowered, Meaning};
use hybc_syntax::Span;
use serde_json::{Value, json};

pub struct Document {
    pub(crate) uri: String,
    /// The document is its first source, so its own spans are plain offsets.
    pub(crate) lowered: Lowered,
    line_starts: Vec<usize>,
}

impl Document {
    pub fn new(uri: &str, text: &str, files: &dyn Files) -> Self {
        let mut file = File::new(path_of(uri).unwrap_or("untitled".to_owned()), text);
        file.identity =
            std::fs::canonicalize(&file.name).map_or(file.identity, |path| path.display().to_string());
        let mut lowered = hybc_lower::lower(file, files, &Extras::default());
        lowered.diagnostics.append(&mut lowered.grid_warnings);
        Self { uri: uri.to_owned(), lowered, line_starts: line_starts(text) }
    }

    pub(crate) fn file(&self) -> &File {
        &self.lowered.sources.main().file
    }

    pub(crate) fn includes(&self, identity: &str) -> bool {
        self.lowered.sources.files().skip(1).any(|file| file.identity == identity)
    }

    pub(crate) fn lines(&self) -> Lines<'_> {
        Lines { text: &self.file().text, starts: &self.line_starts }
    }

    pub(crate) fn is_own(&self, span: Span) -> bool {
        span.end <= self.file().text.len()
    }

    /// In whichever file the span lies. A translated file has only its start to offer.
    pub(crate) fn location(&self, span: Span) -> Value {
        if self.is_own(span) {
            return json!({ "uri": self.uri, "range": self.lines().range(span) });
        }
        let source = self.lowered.sources.at(span.start);
        let local = if source.file.generated {
            Span::default()
        } else {
            Span::new(span.start - source.offset, span.end - source.offset)
        };
        json!({ "uri": uri_of(&source.file.identity), "range": Lines { text: &source.file.text, starts: &line_starts(&source.file.text) }.range(local) })
    }

    /// The name that the cursor is in or just after, and where it is written there.
    pub(crate) fn name_at(&self, at: usize) -> Option<(&Meaning, Span)> {
        let spans = self.lowered.index.iter().flat_map(|meaning| {
            meaning.mentions.iter().chain([&meaning.declared]).map(move |span| (meaning, *span))
        });
        spans.filter(|(_, span)| (span.start..=span.end).contains(&at)).max_by_key(|(_, span)| span.start)
    }

    /// None if the text has syntax errors.
    pub(crate) fn formatting(&self) -> Option<Vec<Value>> {
        let (text, formatted) = (&self.file().text, hybc_syntax::format(&self.file().text).ok()?);
        Some(Vec::from_iter(
            (*text != formatted).then(
                || json!({ "range": self.lines().range(Span::new(0, text.len())), "newText": formatted }),
            ),
        ))
    }
}
