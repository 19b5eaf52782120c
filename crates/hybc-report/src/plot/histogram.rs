//! The values of a `D=?`: a histogram, and beside it the cumulative curve. Both give shares of all the samples.

use super::Picture;
use super::bins::Bins;
use super::canvas::{Canvas, LEFT, RIGHT, TOP};
use super::colours::{BLUE, INK, SKY};
use super::key::{Swatch, key};
use super::scale::Scale;
use super::wording::{formula, measure, title};
use crate::{Record, grouped, rounded, text};

const HEIGHT: f64 = 260.0;
const FRAMES: [[f64; 2]; 2] = [[LEFT, LEFT + 325.0], [RIGHT - 305.0, RIGHT + 20.0]];
/// Larger values are off the axis, whose arithmetic would overflow.
const LARGEST: f64 = 1e299;
/// The cumulative curve is found at so many places.
const PLACES: u32 = 1300;

pub fn histogram(record: &Record, values: &[f64]) -> Picture {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    let drawable = &sorted[sorted.partition_point(|value| *value < -LARGEST)
        ..sorted.partition_point(|value| *value <= LARGEST)];
    let bins = (!drawable.is_empty()).then(|| Bins::of(drawable));
    let mut canvas = Canvas::default();
    let mut y = formula(record).iter().fold(TOP, |y, formula| canvas.note(y, formula));
    y = canvas.note(y, &summary(record, &sorted, bins.as_ref()));
    let Some(bins) = bins else { return canvas.finish(&title(record), y) };
    let median = record.estimate.filter(|median| median.is_finite());
    y = key(
        &mut canvas,
        y,
        [Swatch::Mark.named(INK, text::answer(record))].into_iter().filter(|_| median.is_some()),
    );
    let frame = [y + HEIGHT, y];
    // A lone bin would fill the frame.
    let margin = if bins.counts.len() < 4 { 1.0 } else { 0.04 };
    let ends = [0, bins.counts.len()].map(|bin| bins.edge(bin));
    let scales = FRAMES.map(|pixels| Scale::covering(ends, margin, pixels, false));
    draw_bars(&mut canvas, &bins, sorted.len(), &scales[0], frame);
    draw_cumulative(&mut canvas, &sorted, &scales[1], frame);
    for across in scales {
        let ticks = if bins.are_whole { across.whole_ticks(45.0) } else { across.ticks(60.0) };
        canvas.axis(across.pixels, frame[0], &ticks, measure(record).unwrap_or("value"));
        median.iter().for_each(|median| canvas.line(frame.map(|y| [across.at(*median), y]), INK, 1.0, true));
    }
    canvas.finish(&title(record), frame[0] + 48.0)
}

fn summary(record: &Record, sorted: &[f64], bins: Option<&Bins>) -> String {
    let infinite = sorted.iter().filter(|value| value.is_infinite()).count() as u64;
    let beyond = sorted.len() as u64 - infinite - bins.map_or(0, |bins| bins.counts.iter().sum());
    let share = |count: u64| rounded(100.0 * count as f64 / sorted.len() as f64, 3);
    let mut text =
        format!("{} {}", grouped(record.samples), if record.samples == 1 { "sample" } else { "samples" });
    text.extend(bins.map(|bins| format!(", in bins of {}", rounded(bins.width, 6))));
    text.extend((infinite > 0).then(|| format!(". {}% are infinite", share(infinite))));
    text.extend((beyond > 0).then(|| format!(". {}% are finite but lie beyond the axis", share(beyond))));
    text + "."
}

fn draw_bars(canvas: &mut Canvas, bins: &Bins, samples: usize, across: &Scale, frame: [f64; 2]) {
    let shares = Vec::from_iter(bins.counts.iter().map(|count| *count as f64 / samples as f64));
    let up =
        Scale::covering(shares.iter().map(|share| (1.05 * share).min(1.0)).chain([0.0]), 0.0, frame, false);
    canvas.heights(across.pixels, &up.ticks(45.0));
    canvas.upright_text(across.pixels[0] - 62.0, frame, "share of samples");
    for (bin, share) in shares.iter().enumerate().filter(|(_, share)| **share > 0.0) {
        let [left, right] = [bin, bin + 1].map(|bin| across.at(bins.edge(bin)));
        let gap = if right - left > 12.0 { 1.0 } else { 0.0 };
        // One sample among many still shows.
        canvas.rectangle(
            [left + gap, right - gap + 0.1],
            [up.at(*share).min(frame[0] - 1.0), frame[0]],
            SKY,
            1.0,
        );
    }
}

fn draw_cumulative(canvas: &mut Canvas, sorted: &[f64], across: &Scale, frame: [f64; 2]) {
    let up = Scale::covering([0.0, 1.0], 0.0, frame, false);
    canvas.heights(across.pixels, &up.ticks(45.0));
    canvas.upright_text(across.pixels[0] - 46.0, frame, "share at or below");
    let [left, right] = across.pixels;
    let point = |place: u32| {
        let x = left + (right - left) * f64::from(place) / f64::from(PLACES);
        let value = across.value_at(x);
        [x, up.at(sorted.partition_point(|own| *own <= value) as f64 / sorted.len() as f64)]
    };
    canvas.line((0..=PLACES).map(point), BLUE, 1.8, false);
}
