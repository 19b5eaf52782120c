//! Axes and shapes.

use super::Picture;
use super::thin::thinned;
use crate::escape::Markup;

pub const WIDTH: f64 = 860.0;
pub const LEFT: f64 = 84.0;
pub const RIGHT: f64 = WIDTH - 56.0;
/// About as wide as a letter is in the widest of the usual fonts.
pub const LETTER: f64 = 6.8;
/// The middle of the first line below the title.
pub const TOP: f64 = 42.0;

/// Longer labels would run into the name of an upright axis, and go inside the frame.
const MOST_BESIDE_AXIS: usize = 8;

#[derive(Default)]
pub struct Canvas(String);

impl Canvas {
    pub fn rectangle(&mut self, [left, right]: [f64; 2], [top, bottom]: [f64; 2], fill: &str, opacity: f64) {
        let (width, height) = (right - left, bottom - top);
        let faint = if opacity < 1.0 { format!(r#" opacity="{opacity}""#) } else { String::new() };
        self.0 += &format!(
            "<rect x=\"{left:.1}\" y=\"{top:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" fill=\"{fill}\"{faint} shape-rendering=\"crispEdges\"/>\n"
        );
    }

    /// Breaks off wherever a point is missing.
    pub fn line(
        &mut self,
        points: impl IntoIterator<Item = [f64; 2]>,
        colour: &str,
        width: f64,
        dashed: bool,
    ) {
        let dashes = if dashed { r#" stroke-dasharray="5 4""# } else { "" };
        self.0 += &format!(
            "<path d=\"{}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\" stroke-linejoin=\"round\" stroke-linecap=\"round\"{dashes}/>\n",
            path(points)
        );
    }

    /// An interval, upright or level, with a bar across each end.
    pub fn whisker(&mut self, ends: [[f64; 2]; 2], colour: &str) {
        let [across, up] =
            if ends[0][1] == ends[1][1] && ends[0][0] != ends[1][0] { [0.0, 4.0] } else { [4.0, 0.0] };
        let bars = ends.map(|[x, y]| [[f64::NAN; 2], [x - across, y - up], [x + across, y + up]]);
        self.line(ends.into_iter().chain(bars.into_iter().flatten()), colour, 1.0, false);
    }

    /// The area between two heights at each position.
    pub fn band(&mut self, columns: &[[f64; 3]], colour: &str, opacity: f64) {
        for part in
            columns.split(|column| column.iter().any(|value| value.is_nan())).filter(|part| !part.is_empty())
        {
            let outline = part
                .iter()
                .map(|[x, low, _]| [*x, *low])
                .chain(part.iter().rev().map(|[x, _, high]| [*x, *high]));
            self.0 += &format!("<path d=\"{}Z\" fill=\"{colour}\" opacity=\"{opacity}\"/>\n", path(outline));
        }
    }

    /// Stretched to fit, with sharp edges between its pixels.
    pub fn image(&mut self, [left, right]: [f64; 2], [top, bottom]: [f64; 2], address: &str) {
        let (width, height) = (right - left, bottom - top);
        // Viewers that do not know the style know the attribute.
        self.0 += &format!(
            "<image x=\"{left:.1}\" y=\"{top:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" preserveAspectRatio=\"none\" image-rendering=\"optimizeSpeed\" style=\"image-rendering:pixelated\" href=\"{address}\"/>\n"
        );
    }

    pub fn dot(&mut self, [x, y]: [f64; 2], colour: &str) {
        self.0 += &format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"3\" fill=\"{colour}\"/>\n");
    }

    /// `anchor` is `start`, `middle` or `end`.
    pub fn text(&mut self, [x, y]: [f64; 2], anchor: &str, text: &str) {
        self.0 += &format!(
            "<text x=\"{x:.1}\" y=\"{:.1}\" text-anchor=\"{anchor}\">{}</text>\n",
            y + 4.0,
            Markup(&shortened(text, 122))
        );
    }

    /// Beside a frame, and cut to its height.
    pub fn upright_text(&mut self, x: f64, [bottom, top]: [f64; 2], text: &str) {
        let text = shortened(text, ((bottom - top) / 7.0) as usize);
        self.0 += &format!(
            "<text transform=\"translate({x} {:.1}) rotate(-90)\" text-anchor=\"middle\" font-weight=\"bold\">{}</text>\n",
            top.midpoint(bottom),
            Markup(&text)
        );
    }

    /// Grid lines and labels for the heights of a frame.
    pub fn heights(&mut self, across: [f64; 2], ticks: &[(f64, String)]) {
        for (y, label) in ticks {
            self.line(across.map(|x| [x, *y]), "#0002", 0.6, false);
            match ticks.iter().all(|(_, label)| label.len() <= MOST_BESIDE_AXIS) {
                true => self.text([across[0] - 6.0, *y], "end", label),
                false => self.text([across[0] + 3.0, y - 6.0], "start", label),
            }
        }
    }

    /// A horizontal axis at height `y`.
    pub fn axis(&mut self, across: [f64; 2], y: f64, ticks: &[(f64, String)], name: &str) {
        self.line(across.map(|x| [x, y]), "#444", 1.0, false);
        for (x, label) in ticks {
            self.line([[*x, y], [*x, y + 4.0]], "#444", 1.0, false);
            self.text([*x, y + 14.0], "middle", label);
        }
        self.0 += &format!(
            "<text x=\"{:.1}\" y=\"{:.1}\" text-anchor=\"middle\" font-weight=\"bold\">{}</text>\n",
            across[0].midpoint(across[1]),
            y + 36.0,
            Markup(&shortened(name, ((across[1] - across[0]) / 7.0) as usize))
        );
    }

    /// A line of text. Gives the height of the next.
    pub fn note(&mut self, y: f64, text: &str) -> f64 {
        self.text([LEFT, y], "start", text);
        y + 17.0
    }

    pub fn finish(self, title: &str, height: f64) -> Picture {
        Picture::new(title, height, &self.0)
    }
}

pub fn shortened(text: &str, most: usize) -> String {
    if text.chars().count() <= most {
        text.to_owned()
    } else {
        text.chars().take(most.saturating_sub(1)).chain(['…']).collect()
    }
}

fn path(points: impl IntoIterator<Item = [f64; 2]>) -> String {
    let points = Vec::from_iter(points);
    let mut path = String::new();
    for part in points.split(|point| point.iter().any(|value| value.is_nan())) {
        let mut part = thinned(part, [0.06; 2]);
        part.iter_mut().flatten().for_each(|value| *value = (*value * 10.0).round() / 10.0);
        part.dedup();
        for (index, [x, y]) in part.iter().enumerate() {
            path += &format!("{}{x} {y}", if index == 0 { 'M' } else { 'L' });
        }
        // A lone point shows as a dot.
        path += if part.len() == 1 { "h0" } else { "" };
    }
    path
}
