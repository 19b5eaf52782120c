//! Single words and symbols, outside any parse.

use hybc_grammar::{HybParser, Rule};
use pest::Parser;

/// Whether it can be declared.
pub fn is_name(text: &str) -> bool {
    HybParser::parse(Rule::name, text).is_ok_and(|pairs| pairs.as_str() == text)
}

pub fn is_reserved(word: &str) -> bool {
    HybParser::parse(Rule::reserved, word).is_ok_and(|pairs| pairs.as_str() == word)
}

/// A word, a number, or else one character.
pub fn first_token(text: &str) -> &str {
    let in_word = |c: char| c.is_alphabetic() || c.is_ascii_digit() || c == '_';
    let length = match text.chars().next() {
        Some(first) if in_word(first) => {
            text.chars().take_while(|c| in_word(*c)).take(60).map(char::len_utf8).sum()
        }
        first => first.map_or(0, char::len_utf8),
    };
    &text[..length]
}

pub fn hint_for_symbol(token: &str) -> Option<&'static str> {
    Some(match token {
        "²" | "³" | "⁴" | "⁻" => "write a power with `^`, as in `x^2`",
        "√" => "write `sqrt(x)`",
        "?" => "write a choice as `if condition then a else b`",
        "\"" | "“" => "a file name needs its closing quote on the same line",
        "\\" => "a line may be broken anywhere, with no `\\`",
        _ => return None,
    })
}
