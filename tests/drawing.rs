//! Reads an SVG as a person would: values are read off the axes, by their labels.

use crate::support::Folder;

pub const BLUE: &str = "#0072b2";
pub const VERMILION: &str = "#d55e00";

pub struct Line {
    pub colour: String,
    pub is_dashed: bool,
    /// In pixels.
    pub strokes: Vec<Vec<[f64; 2]>>,
}

pub struct Drawing {
    /// With where each stands, and its anchor.
    texts: Vec<(String, [f64; 2], String)>,
    /// Without the samples in the key.
    pub lines: Vec<Line>,
    /// The colour and the outline of each.
    pub areas: Vec<(String, Vec<[f64; 2]>)>,
    /// The colour of each, and its left, right, top and bottom.
    pub rectangles: Vec<(String, [f64; 4])>,
}

impl Drawing {
    /// Of a command that takes `--plot`.
    #[track_caller]
    pub fn of(model: &str, command: &str) -> Self {
        let folder = Folder::with(model);
        let ran = folder.run(&format!("{command} --plot p.svg"));
        assert!(folder.path("p.svg").exists(), "{}", ran.screen());
        Self::read(&folder.read("p.svg"))
    }

    pub fn read(svg: &str) -> Self {
        let document = roxmltree::Document::parse(svg).unwrap();
        let mut attributes = document.descendants().flat_map(|node| node.attributes());
        assert!(
            !attributes
                .any(|one| one.name() != "href"
                    && (one.value().contains("NaN") || one.value().contains("inf")))
        );
        let named = |tag| document.descendants().filter(move |node| node.has_tag_name(tag));
        let word = |node: roxmltree::Node, name| node.attribute(name).unwrap_or_default().to_owned();
        let number = |node, name| word(node, name).parse().unwrap_or(f64::NAN);
        let lines = named("path").filter(|node| node.has_attribute("stroke")).map(|node| Line {
            colour: word(node, "stroke"),
            is_dashed: node.has_attribute("stroke-dasharray"),
            strokes: strokes(&word(node, "d")),
        });
        let is_swatch = |line: &Line| matches!(&line.strokes.concat()[..], [from, to] if (to[0] - from[0]).hypot(to[1] - from[1]) < 24.0);
        let text = |node: roxmltree::Node<'_, '_>| node.text().unwrap_or_default().to_owned();
        let sides = |node| {
            let [x, y] = ["x", "y"].map(|name| number(node, name));
            [x, x + number(node, "width"), y, y + number(node, "height")]
        };
        let areas = named("path").filter(|node| !node.has_attribute("stroke"));
        Self {
            // A text's baseline is 4 pixels below what it labels.
            texts: named("text")
                .map(|node| {
                    (text(node), [number(node, "x"), number(node, "y") - 4.0], word(node, "text-anchor"))
                })
                .collect(),
            lines: lines.filter(|line| !is_swatch(line)).collect(),
            areas: areas.map(|node| (word(node, "fill"), strokes(&word(node, "d")).concat())).collect(),
            rectangles: named("rect").map(|node| (word(node, "fill"), sides(node))).collect(),
        }
    }

    pub fn says(&self, text: &str) -> bool {
        self.texts.iter().any(|(own, ..)| own == text)
    }

    #[track_caller]
    pub fn assert_says(&self, texts: &[&str]) {
        texts.iter().for_each(|text| assert!(self.says(text), "no {text:?} in {:?}", self.texts));
    }

    /// The pixel and the value of each label on the level axis (0) or the upright one (1). Of two charts side by side,
    /// they are those of the left.
    pub fn ticks(&self, axis: usize) -> Vec<[f64; 2]> {
        let labels = self.texts.iter().filter(|(.., anchor)| anchor == ["middle", "end"][axis]);
        let mut ticks =
            Vec::from_iter(labels.filter_map(|(text, place, _)| Some([place[axis], text.parse().ok()?])));
        ticks.truncate(ticks.windows(2).take_while(|pair| pair[0][1] < pair[1][1]).count() + 1);
        ticks
    }

    pub fn value(&self, axis: usize, pixel: f64) -> f64 {
        let ticks = self.ticks(axis);
        let [first, last] = [ticks[0], ticks[ticks.len() - 1]];
        first[1] + (pixel - first[0]) * (last[1] - first[1]) / (last[0] - first[0])
    }

    pub fn point(&self, pixels: [f64; 2]) -> [f64; 2] {
        [0, 1].map(|axis| self.value(axis, pixels[axis]))
    }

    /// The solid lines of one colour, as values.
    pub fn curves(&self, colour: &str) -> Vec<Vec<[f64; 2]>> {
        let lines = self.lines.iter().filter(|line| line.colour == colour && !line.is_dashed);
        lines.map(|line| line.strokes.iter().flatten().map(|pixels| self.point(*pixels)).collect()).collect()
    }
}

fn strokes(path: &str) -> Vec<Vec<[f64; 2]>> {
    let point = |text: &str| {
        let (x, y) = text.trim_end_matches("h0").trim_end_matches('Z').split_once(' ').unwrap();
        [x, y].map(|number| number.parse().unwrap())
    };
    path.split('M').skip(1).map(|stroke| stroke.split('L').map(point).collect()).collect()
}

/// The height of a curve that runs from left to right.
#[track_caller]
pub fn height_at(curve: &[[f64; 2]], x: f64) -> f64 {
    let pair = curve.windows(2).find(|pair| pair[0][0] <= x && x < pair[1][0]).unwrap();
    pair[0][1] + (x - pair[0][0]) * (pair[1][1] - pair[0][1]) / (pair[1][0] - pair[0][0])
}
