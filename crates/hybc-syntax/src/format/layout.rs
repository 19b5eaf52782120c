//! Decides the line breaks and the indentation, and prints.

use super::tokens::{Start, Token};
use std::ops::Range;

const WIDTH: usize = 100;
const INDENT: usize = 2;
/// Deeper brackets indent no further.
const DEEPEST_BRACKET: usize = 6;

struct Layout<'t> {
    tokens: Vec<Token<'t>>,
    /// How many braces, and how many other brackets, are open at each token.
    depths: Vec<[usize; 2]>,
    /// The positions of each block's two braces, inner blocks first.
    blocks: Vec<[usize; 2]>,
}

pub fn print(tokens: Vec<Token>) -> String {
    let mut layout = Layout::new(tokens);
    layout.break_items();
    // Opening a block can make its outer blocks span lines too.
    while layout.open_blocks() {}
    let mut start = 0;
    while start < layout.tokens.len() {
        start = layout.wrap(start);
    }
    layout.text()
}

impl<'t> Layout<'t> {
    fn new(tokens: Vec<Token<'t>>) -> Self {
        let (mut depths, mut blocks, mut open, mut brackets) = (Vec::new(), Vec::new(), Vec::new(), 0usize);
        for (index, token) in tokens.iter().enumerate() {
            blocks.extend(open.pop_if(|_| token.text == "}").map(|start| [start, index]));
            brackets = brackets.saturating_sub(matches!(token.text, ")" | "]").into());
            depths.push([open.len(), brackets]);
            open.extend((token.text == "{").then_some(index));
            brackets += usize::from(matches!(token.text, "(" | "["));
        }
        Self { tokens, depths, blocks }
    }

    fn break_before(&mut self, index: usize) {
        self.tokens[index].breaks = self.tokens[index].breaks.max(1);
    }

    fn break_items(&mut self) {
        for index in 1..self.tokens.len() {
            let (before, token) = (&self.tokens[index - 1], &self.tokens[index]);
            if token.start >= Start::Expectation && before.text != "{"
                || token.start >= Start::Item && !before.is_separator() && before.text != "{"
            {
                self.break_before(index);
            } else if !before.is_comment()
                && (token.is_separator() || token.text == "{" || before.text == "{" && token.text == "}")
            {
                self.tokens[index].breaks = 0;
            }
        }
    }

    /// Gives the braces of each block that spans lines, or is too long, lines of their own.
    fn open_blocks(&mut self) -> bool {
        let mut too_long = vec![false; self.tokens.len()];
        let mut changed = false;
        for line in self.lines() {
            if self.fitting(line.start) >= line.end {
                continue;
            }
            if self.break_branches(line.clone()) {
                changed = true;
                continue;
            }
            let outermost = line.filter(|index| self.tokens[*index].text == "{").find(|index| {
                self.tokens[index + 1].breaks == 0
                    && !self.tokens[index + 1].is_comment()
                    && self.tokens[index + 1].text != "}"
            });
            outermost.into_iter().for_each(|index| too_long[index] = true);
        }
        for [open, close] in self.blocks.clone() {
            if too_long[open] || self.tokens[open + 1..=close].iter().any(|token| token.breaks > 0) {
                let first = open
                    + 1
                    + usize::from(self.tokens[open + 1].is_comment() && self.tokens[open + 1].breaks == 0);
                changed |= [first, close].iter().any(|index| self.tokens[*index].breaks == 0);
                (self.tokens[first].breaks, self.tokens[close].breaks) = (1, 1);
            }
        }
        changed
    }

    /// Gives each branch of a long line a line of its own, which keeps its resets together. False if there is one or none.
    fn break_branches(&mut self, line: Range<usize>) -> bool {
        let depth = self.depths[line.start][0];
        let is_branch =
            |index: &usize| self.tokens[*index].start == Start::Branch && self.depths[*index][0] <= depth;
        let branches: Vec<_> = line.skip(1).filter(is_branch).collect();
        branches.iter().for_each(|index| self.break_before(*index));
        !branches.is_empty()
    }

    fn lines(&self) -> Vec<Range<usize>> {
        let starts: Vec<_> = (0..=self.tokens.len())
            .filter(|index| *index == 0 || self.tokens.get(*index).is_none_or(|token| token.breaks > 0))
            .collect();
        starts.windows(2).map(|pair| pair[0]..pair[1]).collect()
    }

    /// A comment on a line of its own is indented like what follows it.
    fn indent(&self, index: usize) -> usize {
        let [braces, brackets] = self.depths[index];
        let (next, token) =
            match self.tokens[index..].iter().enumerate().find(|(_, token)| !token.is_comment()) {
                Some(found) => found,
                None => return 0,
            };
        let continues = match token.start {
            Start::No => !matches!(token.text, "}" | "{"),
            start => start == Start::Expectation,
        };
        INDENT
            * (braces
                + usize::from(continues)
                + if next == 0 { brackets } else { self.depths[index + next][1] }.min(DEEPEST_BRACKET))
    }

    fn has_space_before(&self, index: usize) -> bool {
        let (before, token) = (&self.tokens[index - 1], &self.tokens[index]);
        !(before.tight_after || token.tight_before || before.text == "{" && token.text == "}")
    }

    /// The first token from `start` on that does not fit on its line, or else the start of the next line.
    fn fitting(&self, start: usize) -> usize {
        let mut width = self.indent(start);
        let is_beyond = |index: &usize| {
            let token = &self.tokens[*index];
            width += if token.is_comment() {
                0
            } else {
                token.text.chars().count() + usize::from(*index > start && self.has_space_before(*index))
            };
            *index > start && (token.breaks > 0 || width > WIDTH && !token.is_comment())
        };
        (start..self.tokens.len()).find(is_beyond).unwrap_or(self.tokens.len())
    }

    /// How bad a break before this token would be, if there may be one.
    fn badness(&self, index: usize) -> Option<(usize, u8)> {
        let (before, token) = (&self.tokens[index - 1], &self.tokens[index]);
        let rank = match before.text {
            _ if token.is_comment() || token.is_separator() => None,
            "," | ";" => Some(0),
            ":" if self.depths[index][0] == 0 => Some(5),
            _ => token.wrap,
        };
        Some((self.depths[index][1], rank?))
    }

    /// Breaks the line that begins at `start` if it is too long, and gives the start of the next.
    fn wrap(&mut self, start: usize) -> usize {
        let (beyond, count) = (self.fitting(start), self.tokens.len());
        let ends_line = |index: usize| index == count || self.tokens[index].breaks > 0;
        if ends_line(beyond) {
            return beyond;
        }
        let best = (start + 1..=beyond)
            .rev()
            .filter_map(|index| Some((self.badness(index)?, index)))
            .min_by_key(|(badness, _)| *badness);
        let next = best
            .map(|(_, index)| index)
            .or_else(|| (beyond..count).find(|index| ends_line(*index) || self.badness(*index).is_some()))
            .unwrap_or(count);
        if next < count {
            self.break_before(next);
        }
        next
    }

    fn text(&self) -> String {
        let mut lines: Vec<(String, &str)> = Vec::new();
        for line in self.lines() {
            lines.extend((line.start > 0 && self.tokens[line.start].breaks > 1).then(Default::default));
            let (mut code, mut comment) = (" ".repeat(self.indent(line.start)), "");
            for index in line.clone() {
                let token = &self.tokens[index];
                if token.is_comment() && index > line.start {
                    comment = token.text;
                } else {
                    code += if index > line.start && self.has_space_before(index) { " " } else { "" };
                    code += token.text;
                }
            }
            lines.push((code, comment));
        }
        // Comments at the ends of neighbouring lines are aligned.
        let paragraph = |lines: &[(String, &str)]| {
            let width = lines.iter().map(|(code, _)| code.chars().count()).max().unwrap_or(0).min(WIDTH);
            lines
                .iter()
                .map(|(code, comment)| {
                    if comment.is_empty() {
                        format!("{code}\n")
                    } else {
                        format!("{code:width$}  {comment}\n")
                    }
                })
                .collect::<String>()
        };
        lines.chunk_by(|one, other| !one.1.is_empty() && !other.1.is_empty()).map(paragraph).collect()
    }
}
