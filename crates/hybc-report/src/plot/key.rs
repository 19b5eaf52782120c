//! What the colours and the lines of a picture stand for.

use super::canvas::{Canvas, LEFT, LETTER, RIGHT, shortened};
use super::colours::INK;

#[derive(Clone, Copy)]
pub enum Swatch {
    Block,
    /// With its opacity.
    Band(f64),
    Line,
    Thin,
    Dashed,
    /// A dashed line that stands upright.
    Mark,
    Dot,
    Whisker,
}

pub struct Entry {
    swatch: Swatch,
    colour: String,
    name: String,
}

impl Swatch {
    pub fn named(self, colour: &str, name: impl AsRef<str>) -> Entry {
        Entry { swatch: self, colour: colour.to_owned(), name: shortened(name.as_ref(), 90) }
    }

    /// Gives its width.
    fn draw(self, canvas: &mut Canvas, [x, y]: [f64; 2], colour: &str) -> f64 {
        let level = [[x, y], [x + 23.0, y]];
        match self {
            Self::Block => canvas.rectangle([x, x + 11.0], [y - 5.5, y + 5.5], colour, 1.0),
            Self::Band(opacity) => canvas.rectangle([x, x + 11.0], [y - 5.5, y + 5.5], colour, opacity),
            Self::Line => canvas.line(level, colour, 2.0, false),
            Self::Thin => canvas.line(level, colour, 0.7, false),
            Self::Dashed => canvas.line(level, colour, 1.1, true),
            Self::Mark => canvas.line([[x + 6.0, y - 7.0], [x + 6.0, y + 7.0]], colour, 1.0, true),
            Self::Dot => canvas.dot([x + 6.0, y], colour),
            Self::Whisker => canvas.whisker([[x + 6.0, y - 5.0], [x + 6.0, y + 5.0]], INK),
        }
        if matches!(self, Self::Line | Self::Thin | Self::Dashed) { 24.0 } else { 11.0 }
    }
}

/// In as many rows as the entries take. Gives the height below them.
pub fn key(canvas: &mut Canvas, mut y: f64, entries: impl IntoIterator<Item = Entry>) -> f64 {
    let mut x = LEFT;
    for Entry { swatch, colour, name } in entries {
        let width = LETTER * name.chars().count() as f64;
        if x > LEFT && x + width + 28.0 > RIGHT {
            x = LEFT;
            y += 16.0;
        }
        x += swatch.draw(canvas, [x, y], &colour) + 4.0;
        canvas.text([x, y], "start", &name);
        x += width + 15.0;
    }
    if x > LEFT { y + 16.0 } else { y }
}
