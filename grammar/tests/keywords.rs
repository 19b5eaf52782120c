//! A keyword of the grammar must be known to every highlighter.

fn words(text: &str) -> Vec<&str> {
    text.split(|character: char| !character.is_ascii_alphabetic()).collect()
}

#[test]
fn every_highlighter_has_every_keyword() {
    let rules = include_str!("../hyb.pest").lines().filter(|line| !line.starts_with("//"));
    let literals = rules.flat_map(|line| {
        line.split('"').collect::<Vec<_>>().windows(3).map(|parts| parts[1]).collect::<Vec<_>>()
    });
    // These are matched only to tell the user what to write in their place.
    let slips = ["d", "dt", "der", "dot", "do", "e"];
    let keywords: Vec<_> = literals
        .filter(|word| {
            !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_lowercase()) && !slips.contains(word)
        })
        .collect();
    assert!(["automaton", "implies", "repeat"].iter().all(|word| keywords.contains(word)));
    for highlighter in
        [include_str!("../vim/syntax/hyb.vim"), include_str!("../vscode/syntaxes/hyb.tmLanguage.json")]
    {
        let known = words(highlighter);
        assert_eq!(keywords.iter().find(|keyword| !known.contains(keyword)), None);
    }
}
