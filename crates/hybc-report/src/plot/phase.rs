//! One number against another, with jumps as dashed lines.

use super::Picture;
use super::canvas::{Canvas, LEFT, RIGHT, TOP};
use super::colours::{BLUE, of_curve};
use super::key::{Swatch, key};
use super::scale::Scale;
use super::thin::thinned;
use crate::{grouped, rounded};
use std::collections::HashSet;

const HEIGHT: f64 = 480.0;
/// For all orbits together. Each is cut short when it has had its share.
const MOST_POINTS: usize = 150_000;
/// So many points are gathered before they are thinned.
const BATCH: usize = 1024;
/// As a share of an orbit's extent: less than a pixel.
const UNSEEN: f64 = 2e-4;

/// One sample's path.
pub struct Orbit {
    scenario: usize,
    most_points: usize,
    /// A jump lies between each two. An empty one stands for values that are not finite.
    pieces: Vec<Vec<[f64; 2]>>,
    /// The end of the last piece, which is still to be thinned.
    fresh: Vec<[f64; 2]>,
    points: usize,
    /// For each axis, the least and the greatest value.
    extent: [[f64; 2]; 2],
    /// The time at which it ran out of room.
    cut: Option<f64>,
}

impl Orbit {
    /// It is one of `count` in the picture.
    pub fn new(scenario: usize, count: usize) -> Self {
        Self {
            scenario,
            most_points: MOST_POINTS / count,
            pieces: vec![Vec::new()],
            fresh: Vec::new(),
            points: 0,
            extent: [[f64::INFINITY, f64::NEG_INFINITY]; 2],
            cut: None,
        }
    }

    /// `may_have_jumped` if no time has passed since the last point.
    pub fn add(&mut self, time: f64, may_have_jumped: bool, point: [f64; 2]) {
        if self.points > self.most_points {
            self.cut.get_or_insert(time);
            return;
        }
        if !point.iter().all(|value| value.abs() < 1e300) {
            if !self.fresh.is_empty() {
                self.end_piece();
                self.end_piece();
            }
            return;
        }
        self.extent =
            [0, 1].map(|axis| [self.extent[axis][0].min(point[axis]), self.extent[axis][1].max(point[axis])]);
        let is_apart =
            |last: &[f64; 2]| (0..2).any(|axis| (point[axis] - last[axis]).abs() > self.unseen()[axis]);
        if may_have_jumped && self.fresh.last().is_some_and(is_apart) {
            self.end_piece();
        } else if self.fresh.len() >= BATCH {
            self.thin();
        }
        self.fresh.push(point);
    }

    fn unseen(&self) -> [f64; 2] {
        // Where nothing has moved yet, rounding is no jump.
        self.extent.map(|[low, high]| (UNSEEN * (high - low)).max(1e-9 * high.abs()).max(f64::MIN_POSITIVE))
    }

    fn thin(&mut self) {
        let kept = thinned(&self.fresh, self.unseen());
        self.fresh.clear();
        self.points += kept.len();
        self.pieces.last_mut().into_iter().for_each(|piece| piece.extend(&kept));
    }

    fn end_piece(&mut self) {
        self.thin();
        self.pieces.push(Vec::new());
    }

    /// If not, its jumps are the path itself, and are not dashed.
    fn flows(&self) -> bool {
        self.pieces.iter().any(|piece| piece.iter().any(|point| *point != piece[0]))
    }

    /// From where to where.
    fn jumps(&self) -> Vec<[[f64; 2]; 2]> {
        self.pieces.windows(2).filter_map(|pair| Some([*pair[0].last()?, *pair[1].first()?])).collect()
    }
}

/// `samples` is how many of each scenario were asked for, which may be more than have an orbit.
pub fn phase_plane(
    title: &str,
    names: [&str; 2],
    scenarios: &[String],
    mut orbits: Vec<Orbit>,
    samples: u64,
) -> Picture {
    orbits.iter_mut().for_each(Orbit::thin);
    let mut canvas = Canvas::default();
    let each = orbits.len() / scenarios.len();
    let mut y = TOP;
    if samples > 1 {
        let some = if (each as u64) < samples { format!("The first {each} of ") } else { String::new() };
        y = canvas.note(y, &format!("{some}{} samples.", grouped(samples)));
    }
    if let Some(time) = orbits.iter().filter_map(|orbit| orbit.cut).min_by(f64::total_cmp) {
        y = canvas.note(y, &format!("There is too much to draw: a path ends at time {}.", rounded(time, 3)));
    }
    if orbits.iter().all(|orbit| orbit.points == 0) {
        y = canvas.note(
            y,
            &format!("There is nothing to draw: {} and {} are never both finite.", names[0], names[1]),
        );
        return canvas.finish(title, y);
    }
    let colour = |scenario| of_curve(scenario, scenarios.len());
    let named = scenarios.iter().enumerate().filter(|_| scenarios.len() > 1);
    let mut entries =
        Vec::from_iter(named.map(|(scenario, name)| Swatch::Line.named(&colour(scenario), name)));
    let neutral = if scenarios.len() > 1 { "#666666" } else { BLUE };
    entries.push(Swatch::Dot.named(neutral, "start"));
    if orbits.iter().any(|orbit| orbit.flows() && !orbit.jumps().is_empty()) {
        entries.push(Swatch::Dashed.named(neutral, "jump"));
    }
    y = key(&mut canvas, y, entries);
    let frame = [y + HEIGHT, y];
    let [across, up] = [(0, [LEFT, RIGHT]), (1, frame)].map(|(axis, pixels)| {
        Scale::covering(orbits.iter().flat_map(|orbit| orbit.extent[axis]), 0.04, pixels, false)
    });
    canvas.heights([LEFT, RIGHT], &up.ticks(60.0));
    canvas.upright_text(16.0, frame, names[1]);
    let ticks = across.ticks(80.0);
    ticks.iter().for_each(|(x, _)| canvas.line(frame.map(|y| [*x, y]), "#0002", 0.6, false));
    canvas.axis([LEFT, RIGHT], frame[0], &ticks, names[0]);
    let place = |[x, y]: [f64; 2]| [across.at(x), up.at(y)];
    let gap = [f64::NAN; 2];
    for orbit in &orbits {
        let colour = colour(orbit.scenario);
        let pieces = orbit.pieces.iter().flat_map(|piece| piece.iter().copied().chain([gap]));
        canvas.line(pieces.map(place), &colour, if each > 1 { 0.8 } else { 1.5 }, false);
        // Dashes that are drawn over one another would merge into a line.
        let mut seen = HashSet::new();
        let mut jumps = orbit.jumps();
        jumps.retain(|ends| seen.insert(ends.map(|end| place(end).map(|pixel| (pixel * 4.0) as i64))));
        if !jumps.is_empty() {
            canvas.line(
                jumps.into_iter().flat_map(|[from, to]| [from, to, gap]).map(place),
                &colour,
                0.8,
                orbit.flows(),
            );
        }
        orbit.pieces.iter().flatten().take(1).for_each(|start| canvas.dot(place(*start), &colour));
    }
    canvas.finish(title, frame[0] + 48.0)
}
