//! Blocks and comments of `.hyb` text.

pub fn block(head: &str, lines: Vec<String>) -> Vec<String> {
    if lines.is_empty() { lines } else { [vec![format!("{head} {{")], lines, vec!["}".to_owned()]].concat() }
}

pub fn commented(code: String, comment: Option<&str>) -> String {
    comment.map_or(code.clone(), |comment| format!("{code}  # {}", one_line(comment)))
}

pub fn one_line(text: &str) -> String {
    text.split(|character: char| character.is_whitespace() || character.is_control())
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join(" ")
}
