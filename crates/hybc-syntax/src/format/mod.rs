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

/// The text that a trajectory in these scenarios depends on: no comment, spacing, title or property. Stored witnesses hold
/// a digest of this, so it must stay the same for any model that was ever valid.
pub fn essence(text: &str, scenarios: &[&str]) -> String {
    let mut all = tokens::read(text);
    all.retain(|token| !token.is_comment() && !token.is_separator());
    let matters = |declaration: &&[tokens::Token]| match declaration {
        [first, name, ..] if first.text == "scenario" => scenarios.contains(&name.text),
        _ => !matches!(declaration[0].text, "property" | "model"),
    };
    let declarations = all.chunk_by(|_, next| next.start != tokens::Start::Declaration);
    declarations.filter(matters).flatten().flat_map(|token| token.text.split_whitespace()).collect()
}
