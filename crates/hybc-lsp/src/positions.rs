//! Between byte offsets and the protocol's positions, whose columns count UTF-16 code units.

use hybc_syntax::Span;
use lsp_types::{Position, Range};

pub fn line_starts(text: &str) -> Vec<usize> {
    let ends = text.match_indices(['\n', '\r']).filter(|(index, _)| !text[*index..].starts_with("\r\n"));
    [0].into_iter().chain(ends.map(|(index, _)| index + 1)).collect()
}

pub struct Lines<'a> {
    pub text: &'a str,
    pub starts: &'a [usize],
}

impl<'a> Lines<'a> {
    /// Without its line end.
    pub fn line(&self, number: usize) -> &'a str {
        let end = self.starts.get(number + 1).copied().unwrap_or(self.text.len());
        self.text[self.starts[number]..end].trim_end_matches(['\n', '\r'])
    }

    pub fn number_at(&self, offset: usize) -> usize {
        self.starts.partition_point(|start| *start <= offset) - 1
    }

    pub fn range(&self, span: Span) -> Range {
        let [start, end] = [span.start, span.end].map(|offset| {
            let line = self.number_at(offset);
            Position::new(line as u32, self.text[self.starts[line]..offset].encode_utf16().count() as u32)
        });
        Range { start, end }
    }

    /// A position beyond the end of its line, or of the text, means that end.
    pub fn offset(&self, position: Position) -> usize {
        let [line, column] = [position.line as usize, position.character as usize];
        let Some(start) = self.starts.get(line) else { return self.text.len() };
        let mut units = 0;
        let before = self.line(line).chars().take_while(|character| {
            units += character.len_utf16();
            units <= column
        });
        start + before.map(char::len_utf8).sum::<usize>()
    }
}
