//! Between byte offsets and the protocol's positions, whose columns count UTF-16 code units, and
//! between paths and URIs.

use hybc_syntax::Span;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::{Value, json};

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

    pub fn range(&self, span: Span) -> Value {
        let [start, end] = [span.start, span.end].map(|offset| {
            let line = self.number_at(offset);
            json!({ "line": line, "character": self.text[self.starts[line]..offset].encode_utf16().count() })
        });
        json!({ "start": start, "end": end })
    }

    /// A position beyond the end of its line, or of the text, means that end.
    pub fn offset(&self, position: &Value) -> usize {
        let [line, column] = ["line", "character"].map(|key| position[key].as_u64().unwrap_or(0) as usize);
        let Some(start) = self.starts.get(line) else { return self.text.len() };
        let mut units = 0;
        let before = self.line(line).chars().take_while(|character| {
            units += character.len_utf16();
            units <= column
        });
        start + before.map(char::len_utf8).sum::<usize>()
    }
}

/// None for a document that is no file, such as one that has never been saved.
pub fn path_of(uri: &str) -> Option<String> {
    let path = percent_decode_str(uri.strip_prefix("file://")?).decode_utf8_lossy();
    Some(path.strip_prefix('/').filter(|_| cfg!(windows)).unwrap_or(&path).to_owned())
}

pub fn uri_of(path: &str) -> String {
    const ESCAPED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b'~');
    let path =
        if cfg!(windows) { path.trim_start_matches(r"\\?\").replace('\\', "/") } else { path.to_owned() };
    format!("file:///{}", utf8_percent_encode(path.trim_start_matches('/'), ESCAPED))
}
