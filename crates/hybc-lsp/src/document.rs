//! One open file, analysed.

use crate::buffers::Buffers;
use crate::positions::{Lines, line_starts};
use hybc_lower::{Extras, File, Lowered, Meaning};
use hybc_syntax::Span;
use lsp_types::{Location, Position, Range, TextEdit};

pub struct Document {
    /// The file's own model or, for a fragment, one that includes it.
    pub(crate) lowered: Lowered,
    /// Where the file starts among the model's sources.
    pub(crate) offset: usize,
    /// The identities of the file and of those that it names.
    pub(crate) parts: Vec<String>,
    line_starts: Vec<usize>,
}

pub fn lower(file: File, buffers: &Buffers) -> Lowered {
    let mut lowered = hybc_lower::lower(file, buffers, &Extras::default());
    lowered.index = lowered.written_names();
    lowered.diagnostics.append(&mut lowered.grid_warnings);
    lowered
}

impl Document {
    pub fn new(file: File, buffers: &Buffers) -> Self {
        let line_starts = line_starts(&file.text);
        let lowered = lower(file, buffers);
        let parts = lowered.sources.files().map(|file| file.identity.clone()).collect();
        Self { lowered, offset: 0, parts, line_starts }
    }

    /// A file with no `step` is a fragment if another includes it. It is then read as part of that model,
    /// which may also declare names that it uses.
    pub fn within(mut self, includers: impl Iterator<Item = File>, buffers: &Buffers) -> Self {
        for includer in includers {
            if self.lowered.model.settings.step.is_some() {
                break;
            }
            let (lowered, own) = (lower(includer, buffers), self.file());
            let source = lowered.sources.iter().find(|source| source.file.identity == own.identity);
            if let Some(source) = source.filter(|source| source.file.text == own.text) {
                self.offset = source.offset;
                self.lowered = lowered;
            }
        }
        self
    }

    pub fn file(&self) -> &File {
        &self.lowered.sources.at(self.offset).file
    }

    pub fn reads(&self, identity: &str) -> bool {
        self.lowered.sources.files().any(|file| file.identity == identity)
    }

    /// Only a quoted path can name another file.
    pub fn may_read_others(&self) -> bool {
        self.offset > 0 || self.file().text.contains('"')
    }

    pub fn lines(&self) -> Lines<'_> {
        Lines { text: &self.file().text, starts: &self.line_starts }
    }

    pub fn is_own(&self, span: Span) -> bool {
        self.offset <= span.start && span.end <= self.offset + self.file().text.len()
    }

    /// Among the model's sources, as spans count.
    pub fn at(&self, position: Position) -> usize {
        self.offset + self.lines().offset(position)
    }

    /// Of a span in this file.
    pub fn range(&self, span: Span) -> Range {
        self.lines().range(Span::new(span.start - self.offset, span.end - self.offset))
    }

    /// In whichever file the span lies. A translated file has only its start to offer.
    pub fn location(&self, span: Span, buffers: &Buffers) -> Option<Location> {
        let source = self.lowered.sources.at(span.start);
        let range = if self.is_own(span) {
            self.range(span)
        } else if source.file.generated {
            Range::default()
        } else {
            Lines { text: &source.file.text, starts: &line_starts(&source.file.text) }
                .range(Span::new(span.start - source.offset, span.end - source.offset))
        };
        Some(Location::new(buffers.uri(&source.file.identity)?, range))
    }

    /// The name that the cursor is in or just after, and where it is written there.
    pub fn name_at(&self, at: usize) -> Option<(&Meaning, Span)> {
        let spans = self.lowered.index.iter().flat_map(|meaning| {
            meaning.mentions.iter().chain([&meaning.declared]).map(move |span| (meaning, *span))
        });
        spans.filter(|(_, span)| (span.start..=span.end).contains(&at)).max_by_key(|(_, span)| span.start)
    }

    /// None if the text has syntax errors.
    pub fn formatting(&self) -> Option<Vec<TextEdit>> {
        let (text, formatted) = (&self.file().text, hybc_syntax::format(&self.file().text).ok()?);
        let whole = self.lines().range(Span::new(0, text.len()));
        Some(Vec::from_iter((*text != formatted).then(|| TextEdit::new(whole, formatted))))
    }
}
