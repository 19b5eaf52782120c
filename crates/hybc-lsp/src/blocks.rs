//! Which block the cursor is in, and which part of a transition. The words that start a transition can also
//! be names, so only a reading from the start of the block tells which they are.

use hybc_syntax::{DECLARATIONS, TRIGGERS};

#[derive(Clone, Copy, PartialEq)]
pub enum Block {
    Automaton,
    /// Of a mode or a `flow`.
    Body,
    Branches,
    Resets,
    /// A loop at the top level. One within a block is of that block's kind.
    Loop,
    Other,
}

#[derive(Default)]
pub struct Cursor<'t> {
    /// The innermost.
    pub block: Option<Block>,
    pub automaton: Option<&'t str>,
    /// The keyword or `=` that began the present part of an item. Empty before an item.
    pub clause: &'t str,
    pub wants_operand: bool,
    /// How many brackets are open.
    pub brackets: usize,
    /// How many loops are open at the top level.
    pub outer_loops: usize,
    /// The index of each `for` around it, with how many blocks are open outside that loop.
    pub indices: Vec<(&'t str, usize)>,
    /// The last two tokens, without the indices of names.
    pub recent: [&'t str; 2],
}

pub fn is_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// Words, and single other characters.
fn tokens(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        text = text.trim_start();
        let first = text.chars().next()?.len_utf8();
        let word = text.find(|character| !is_word(character)).unwrap_or(text.len());
        let token;
        (token, text) = text.split_at(word.max(first));
        Some(token)
    })
}

impl<'t> Cursor<'t> {
    /// `code` has no comments.
    pub fn after(code: &'t str) -> Self {
        let (mut cursor, mut open, mut recent) = (Self::default(), Vec::new(), ["", ""]);
        let (mut automaton, mut squares, mut is_loop_head) = (None, 0usize, false);
        for token in tokens(code) {
            match token {
                "in" if recent[0] == "for" || is_loop_head && recent[0] == "," => {
                    is_loop_head = true;
                    cursor.indices.push((recent[1], open.len()));
                }
                "{" => open.push(match (recent, cursor.block) {
                    _ if std::mem::take(&mut is_loop_head) => cursor.block.unwrap_or(Block::Loop),
                    ([_, "goto"], _) => Block::Branches,
                    (_, Some(Block::Body | Block::Branches)) => Block::Resets,
                    ([_, "flow"] | ["mode", _], _) => Block::Body,
                    (["automaton", name], _) => {
                        automaton = Some(name);
                        Block::Automaton
                    }
                    _ => Block::Other,
                }),
                "}" => {
                    open.pop();
                    cursor.indices.retain(|(_, outside)| *outside < open.len());
                }
                // A block that was left open ends where the next declaration begins.
                "mode" | "flow" => open.retain(|block| matches!(block, Block::Automaton | Block::Loop)),
                _ if DECLARATIONS.contains(&token) => open.retain(|block| *block == Block::Loop),
                _ => {}
            }
            cursor.block = open.last().copied().filter(|block| *block != Block::Loop);
            cursor.outer_loops = open.iter().take_while(|block| **block == Block::Loop).count();
            cursor.automaton = automaton.filter(|_| open.get(cursor.outer_loops) == Some(&Block::Automaton));
            cursor.read(token, recent[1]);
            squares = match token {
                "[" if squares > 0 || recent[1].starts_with(is_word) => squares + 1,
                "{" | "}" => 0,
                _ => squares,
            };
            if squares == 0 && (recent[0], token) != ("automaton", "independent") {
                recent = [recent[1], token];
            }
            squares = squares.saturating_sub(usize::from(token == "]"));
        }
        cursor.recent = recent;
        cursor
    }

    fn read(&mut self, token: &'t str, previous: &str) {
        let is_keyword_here = !self.wants_operand
            && match self.block {
                Some(Block::Body) => TRIGGERS.contains(&token) || token == "from" && self.clause == "every",
                Some(Block::Resets) => token == "emit",
                _ => false,
            };
        let is_in_list = self.brackets > 0 || self.clause == "at";
        (self.clause, self.wants_operand) = match token {
            "," if is_in_list => (self.clause, true),
            "{" | "}" | ";" | "," => {
                self.brackets = 0;
                ("", false)
            }
            "when" | "goto" | "invariant" => (token, true),
            "urgent" => (token, false),
            // Not the end of `>=` or `==`.
            "=" if matches!(previous, "'" | "′" | "’" | ":") => (token, true),
            _ if is_keyword_here => (token, true),
            "if" | "then" | "else" | "and" | "or" | "not" | "implies" | "in" => (self.clause, true),
            "(" | "[" => {
                self.brackets += 1;
                (self.clause, true)
            }
            ")" | "]" => {
                self.brackets = self.brackets.saturating_sub(1);
                (self.clause, false)
            }
            _ => (self.clause, !token.starts_with(is_word)),
        };
    }
}
