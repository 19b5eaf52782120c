//! The probability of `F<=b φ` against b.

use super::Picture;
use super::canvas::{Canvas, LEFT, RIGHT, TOP};
use super::colours::BLUE;
use super::key::{Swatch, key};
use super::scale::Scale;
use super::wording::{confidence, formula, title};
use crate::{Record, grouped, text};

const HEIGHT: f64 = 280.0;

pub struct AtBound {
    pub bound: f64,
    pub estimate: f64,
    pub interval: [f64; 2],
}

/// The bounds must rise. If they are `every_observation`, the curve is level between them, and is drawn so.
pub fn by_bound(record: &Record, points: &[AtBound], every_observation: bool) -> Picture {
    let mut canvas = Canvas::default();
    let mut y = formula(record).iter().fold(TOP, |y, formula| canvas.note(y, formula));
    y = canvas
        .note(y, &format!("All bounds share their samples, of which there are {}.", grouped(record.samples)));
    let entries = [
        Swatch::Line.named(BLUE, "estimate"),
        Swatch::Band(0.25).named(BLUE, format!("{} interval at each bound", confidence(record))),
        Swatch::Dot.named(BLUE, text::answer(record)),
    ];
    y = key(&mut canvas, y, entries);
    let frame = [y + HEIGHT, y];
    let across = Scale::covering(points.iter().map(|point| point.bound), 0.0, [LEFT, RIGHT], false);
    let tops = points.iter().map(|point| (1.05 * point.interval[1]).min(1.0));
    let up = Scale::covering(tops.chain([0.0]), 0.0, frame, false);
    canvas.heights([LEFT, RIGHT], &up.ticks(45.0));
    canvas.upright_text(16.0, frame, "probability");
    canvas.axis([LEFT, RIGHT], frame[0], &across.ticks(80.0), "time bound");
    let mut corners = Vec::new();
    for (index, point) in points.iter().enumerate() {
        let next = points.get(index + 1).filter(|_| every_observation);
        corners.extend([point].into_iter().chain(next).map(|place| (across.at(place.bound), point)));
    }
    let band = corners.iter().map(|(x, point)| [*x, up.at(point.interval[0]), up.at(point.interval[1])]);
    canvas.band(&Vec::from_iter(band), BLUE, 0.25);
    canvas.line(corners.iter().map(|(x, point)| [*x, up.at(point.estimate)]), BLUE, 1.6, false);
    corners.last().into_iter().for_each(|(x, point)| canvas.dot([*x, up.at(point.estimate)], BLUE));
    canvas.finish(&title(record), frame[0] + 48.0)
}
