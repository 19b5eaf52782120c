//! The formatter. It only ever changes white space, and drops separators between declarations.
//!
//! The author's line breaks stay, since they carry the grouping. More are added between declarations,
//! between items with no separator, around the contents of a block that spans lines, and in long lines.

mod layout;
mod tokens;

use crate::diagnostic::Diagnostic;
use crate::parse::parse_file;
use crate::tree::Tree;

/// An error holds the syntax errors, with spans in `text`.
pub fn format(text: &str) -> Result<String, Vec<Diagnostic>> {
    let mut tree = Tree::default();
    parse_file(text, 0, &mut tree);
    if !tree.diagnostics.is_empty() {
        return Err(tree.diagnostics);
    }
    let formatted = layout::print(tokens::read(text));
    Ok(if text.contains("\r\n") { formatted.replace('\n', "\r\n") } else { formatted })
}
