//! Refuses text that would take the recursive parser too deep, before it runs.

use crate::{Diagnostic, Span};

const MAX_BRACKETS: usize = 200;

pub fn check(text: &str, offset: usize) -> Result<(), Box<Diagnostic>> {
    let mut open = Vec::new();
    let mut position = offset;
    for line in text.split_inclusive(['\n', '\r']) {
        let code = line.split('#').next().and_then(|code| code.split("//").next()).unwrap_or_default();
        // After a quote, `#` may be part of a file name, and hide brackets that the parser will see.
        let quoted = code.contains(['"', '“']);
        for (index, byte) in if quoted { line } else { code }.bytes().enumerate() {
            match (byte, open.last()) {
                (b'(' | b'[' | b'{', _) => open.push(byte),
                (b')', Some(b'(')) | (b']', Some(b'[')) | (b'}', Some(b'{')) if index < code.len() => {
                    open.pop();
                }
                _ => continue,
            }
            if open.len() > MAX_BRACKETS && levels(&open) > MAX_BRACKETS {
                let place = Span::new(position + index, position + index + 1);
                let message = format!("brackets are nested more than {MAX_BRACKETS} levels deep");
                return Err(Diagnostic::error(message, place).hint("name the inner parts with `let`").into());
            }
        }
        position += line.len();
    }
    Ok(())
}

/// The blocks that an expression stands in (automaton, mode, branches, resets) do not count against it.
fn levels(open: &[u8]) -> usize {
    open.len() - open.iter().take(4).take_while(|bracket| **bracket == b'{').count()
}
