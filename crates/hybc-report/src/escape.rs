//! Keeps users' text from being taken for markup or commands.

use std::fmt::{self, Write};

/// Text for HTML, SVG or XML, in an element or an attribute.
pub struct Markup<'a>(pub &'a str);

impl fmt::Display for Markup<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '&' => out.write_str("&amp;"),
            '<' => out.write_str("&lt;"),
            '>' => out.write_str("&gt;"),
            '"' => out.write_str("&quot;"),
            '\'' => out.write_str("&#39;"),
            _ => out.write_char(harmless(character)),
        })
    }
}

fn harmless(character: char) -> char {
    let forbidden = character.is_control() && !matches!(character, '\n' | '\t')
        || matches!(character, '\u{FFFE}' | '\u{FFFF}');
    if forbidden { char::REPLACEMENT_CHARACTER } else { character }
}

/// Without characters that a terminal would obey.
pub fn printable(text: &str) -> String {
    text.chars().map(harmless).collect()
}

/// One word of a POSIX shell command.
pub fn shell_word(text: &str) -> String {
    let plain = !text.is_empty()
        && !text.starts_with('=')
        && text.chars().all(|c| c.is_alphanumeric() || "_-+=./:,@%".contains(c));
    if plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// A spreadsheet would run a cell that starts like a formula.
pub fn spreadsheet_text(text: &str) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{text}") } else { text.to_owned() }
}
