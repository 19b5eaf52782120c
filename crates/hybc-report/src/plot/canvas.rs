//! Scales, axes and shapes.

use crate::escape::Markup;
use crate::rounded;

pub const WIDTH: f64 = 860.0;
pub const LEFT: f64 = 84.0;
pub const RIGHT: f64 = WIDTH - 56.0;

/// Maps values to pixels along one axis.
#[derive(Clone, Copy)]
pub struct Scale {
    values: [f64; 2],
    pub pixels: [f64; 2],
    logarithmic: bool,
}

impl Scale {
    /// Covers the finite `values`, with a `margin` on each side as a share of their range.
    pub fn covering(
        values: impl IntoIterator<Item = f64>,
        margin: f64,
        pixels: [f64; 2],
        logarithmic: bool,
    ) -> Self {
        let finite = values
            .into_iter()
            .map(|value| if logarithmic { value.log10() } else { value })
            .filter(|value| value.abs() < 1e300);
        let [low, high] = finite
            .map(|value| [value; 2])
            .reduce(|all, one| [all[0].min(one[0]), all[1].max(one[1])])
            .unwrap_or([0.0, 1.0]);
        let size = low.abs().max(high.abs());
        let margin = if high - low > 1e-9 * size + 1e-300 {
            margin * (high - low)
        } else if size > 1e-300 {
            0.1 * size
        } else {
            1.0
        };
        Self { values: [low - margin, high + margin], pixels, logarithmic }
    }

    pub fn at(&self, value: f64) -> f64 {
        let ([low, high], [from, to]) = (self.values, self.pixels);
        from + (to - from)
            * (((if self.logarithmic { value.log10() } else { value }) - low) / (high - low)).clamp(0.0, 1.0)
    }

    /// Round values about `spacing` pixels apart, as positions with labels.
    pub fn ticks(&self, spacing: f64) -> Vec<(f64, String)> {
        let [low, high] = self.values;
        let wanted = (high - low) * spacing / (self.pixels[1] - self.pixels[0]).abs();
        let unit = 10f64.powf(wanted.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .map(|factor| factor * unit)
            .find(|step| *step >= 0.8 * wanted)
            .unwrap_or(10.0 * unit);
        let multiples = |step: f64| {
            ((low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64)
                .take(40)
                .map(move |count| count as f64 * step)
        };
        let values: Vec<_> = match self.logarithmic {
            false => multiples(step).collect(),
            true if high - low > 2.0 => multiples(step.max(1.0)).map(|power| 10f64.powf(power)).collect(),
            true => {
                multiples(step).map(|power| rounded(10f64.powf(power), 3).parse().unwrap_or(1.0)).collect()
            }
        };
        values.into_iter().map(|value| (self.at(value), rounded(value, 12))).collect()
    }
}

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
            Markup(&shortened(text, 130))
        );
    }

    /// Beside a frame, and cut to its height.
    pub fn upright_text(&mut self, x: f64, [bottom, top]: [f64; 2], text: &str) {
        let text = shortened(text, ((bottom - top) / 6.0) as usize);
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
            self.text([across[0] - 6.0, *y], "end", label);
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
            Markup(name)
        );
    }

    /// Swatches with names, in as many rows as they take. Gives the height below them.
    pub fn legend<'a>(&mut self, mut y: f64, entries: impl IntoIterator<Item = (&'a str, &'a str)>) -> f64 {
        let mut x = LEFT;
        for (colour, name) in entries {
            let width = 30.0 + 6.8 * name.chars().count() as f64;
            if x > LEFT && x + width > RIGHT {
                (x, y) = (LEFT, y + 16.0);
            }
            self.rectangle([x, x + 11.0], [y - 5.5, y + 5.5], colour, 1.0);
            self.text([x + 15.0, y], "start", name);
            x += width;
        }
        y + 16.0
    }

    pub fn finish(self, title: &str, height: f64) -> String {
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {WIDTH} {height}\" width=\"{WIDTH}\" height=\"{height}\" role=\"img\" font-family=\"sans-serif\" font-size=\"12\" fill=\"#222\">\n\
             <title>{0}</title>\n<rect width=\"{WIDTH}\" height=\"{height}\" fill=\"white\"/>\n\
             <text x=\"{LEFT}\" y=\"22\" font-size=\"15\" font-weight=\"bold\">{0}</text>\n{1}</svg>\n",
            Markup(&shortened(title, 88)),
            self.0
        )
    }
}

fn shortened(text: &str, most: usize) -> String {
    if text.chars().count() <= most {
        text.to_owned()
    } else {
        text.chars().take(most.saturating_sub(1)).chain(['…']).collect()
    }
}

/// Leaves out the inner points of level stretches.
fn path(points: impl IntoIterator<Item = [f64; 2]>) -> String {
    let points: Vec<_> =
        points.into_iter().map(|point| point.map(|value| (value * 10.0).round() / 10.0)).collect();
    let mut path = String::new();
    for part in points.split(|point| point.iter().any(|value| value.is_nan())) {
        for (index, [x, y]) in part.iter().enumerate() {
            let is_level = index > 0
                && part[index - 1][1] == *y
                && part.get(index + 1).is_some_and(|next| next[1] == *y);
            if !is_level {
                path += &format!("{}{x} {y}", if index == 0 { 'M' } else { 'L' });
            }
        }
        // A lone point shows as a dot.
        path += if part.len() == 1 { "h0" } else { "" };
    }
    path
}
