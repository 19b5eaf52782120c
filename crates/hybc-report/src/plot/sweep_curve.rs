//! A sweep of one parameter: estimates with their intervals, or verdicts with the places where they flip.

use super::canvas::{Canvas, LEFT, LETTER, RIGHT};
use super::colours::{BLUE, GREY, INK};
use super::key::{Swatch, key};
use super::scale::Scale;
use super::sweep::{Axis, HEIGHT, colour, flips, quantity, verdict_entries};
use super::wording::confidence;
use crate::{Record, Verdict, rounded};

/// With more points than this, a band takes the place of their whiskers.
const MOST_WHISKERS: usize = 60;
const VERDICTS_HEIGHT: f64 = 170.0;
const MOST_LABELS: usize = 5;

/// Each record with its value of the parameter, in order.
type Points<'a> = [(f64, &'a Record)];

/// Gives the height of its axis.
pub fn draw(canvas: &mut Canvas, axis: &Axis, records: &[Record], over_seeds: &[[f64; 2]], y: f64) -> f64 {
    let mut points = Vec::from_iter(records.iter().map(|record| (axis.value_in(record), record)));
    points.sort_by(|one, other| one.0.total_cmp(&other.0));
    let across =
        Scale::covering(axis.values.iter().copied(), 0.03, [LEFT, RIGHT], axis.is_drawn_logarithmic());
    let bottom = match quantity(&records[0]) {
        Some(quantity) => estimates(canvas, &across, &points, records, &quantity, y),
        None => verdicts(canvas, axis, &across, &points, records, over_seeds, y),
    };
    let are_whole = !axis.is_drawn_logarithmic() && points.iter().all(|(value, _)| value.fract() == 0.0);
    canvas.axis(
        [LEFT, RIGHT],
        bottom,
        &if are_whole { across.whole_ticks(80.0) } else { across.ticks(80.0) },
        &axis.name,
    );
    bottom
}

fn estimates(
    canvas: &mut Canvas,
    across: &Scale,
    points: &Points,
    records: &[Record],
    quantity: &str,
    y: f64,
) -> f64 {
    let is_crowded = points.len() > MOST_WHISKERS;
    let is_infinite = |record: &Record| record.estimate.is_some_and(f64::is_infinite);
    let interval = format!("{} interval", confidence(&records[0]));
    let mut entries = match is_crowded {
        true => vec![Swatch::Line.named(BLUE, "estimate"), Swatch::Band(0.25).named(BLUE, interval)],
        false => vec![Swatch::Dot.named(BLUE, "estimate"), Swatch::Whisker.named(INK, interval)],
    };
    entries.extend(verdict_entries(records, Swatch::Dot, colour));
    entries.extend(records.iter().any(is_infinite).then(|| Swatch::Dot.named(INK, "infinite")));
    let top = key(canvas, y, entries);
    let frame = [top + HEIGHT, top];
    let height =
        |record: &Record| record.estimate.filter(|estimate| estimate.is_finite()).unwrap_or(f64::NAN);
    let ends =
        |record: &Record| record.interval.filter(|_| !is_infinite(record)).unwrap_or([height(record); 2]);
    let scale =
        Scale::covering(records.iter().flat_map(ends).chain(records.iter().map(height)), 0.05, frame, false);
    canvas.heights([LEFT, RIGHT], &scale.ticks(50.0));
    canvas.upright_text(16.0, frame, quantity);
    let intervals = Vec::from_iter(points.iter().map(|(value, record)| {
        let [low, high] = ends(record).map(|end| scale.at(end));
        [across.at(*value), low, high]
    }));
    if is_crowded {
        canvas.band(&intervals, BLUE, 0.25);
    }
    canvas.line(
        points.iter().map(|(value, record)| [across.at(*value), scale.at(height(record))]),
        BLUE,
        1.3,
        false,
    );
    for ((_, record), [x, low, high]) in points.iter().zip(intervals) {
        if !is_crowded && !low.is_nan() {
            canvas.whisker([[x, low], [x, high]], INK);
        }
        match record.estimate {
            Some(estimate) if estimate.is_infinite() => canvas.dot([x, scale.at(estimate)], INK),
            Some(_) if is_crowded && record.verdict == Verdict::Estimated => {}
            Some(estimate) => canvas.dot([x, scale.at(estimate)], colour(record.verdict)),
            None => canvas.dot([x, frame[0]], colour(record.verdict)),
        }
    }
    frame[0]
}

fn verdicts(
    canvas: &mut Canvas,
    axis: &Axis,
    across: &Scale,
    points: &Points,
    records: &[Record],
    over_seeds: &[[f64; 2]],
    y: f64,
) -> f64 {
    let gaps = Vec::from_iter(
        points.windows(2).filter(|pair| flips(pair[0].1, pair[1].1)).map(|pair| [pair[0].0, pair[1].0]),
    );
    let is_narrow = |[low, high]: &[f64; 2]| across.at(*high) - across.at(*low) < 2.0;
    let mut entries = verdict_entries(records, Swatch::Dot, colour);
    entries.extend(gaps.iter().any(is_narrow).then(|| Swatch::Mark.named(INK, "boundary")));
    entries.extend(
        (!gaps.iter().all(is_narrow)).then(|| Swatch::Band(0.25).named(GREY, "gap that holds a boundary")),
    );
    let over_seeds = Vec::from_iter(over_seeds.iter().filter(|range| !is_narrow(range)));
    entries.extend(over_seeds.first().map(|_| Swatch::Band(0.2).named(BLUE, "its range over ten seeds")));
    let top = key(canvas, y, entries);
    let frame = [top + VERDICTS_HEIGHT, top];
    let scale = Scale::covering([0.0, 1.0], 0.2, frame, false);
    for range in over_seeds {
        canvas.rectangle(range.map(|end| across.at(end)), [top, frame[0]], BLUE, 0.2);
    }
    for (number, gap) in gaps.iter().enumerate() {
        let [left, right] = gap.map(|end| across.at(end));
        let label = if is_narrow(gap) {
            canvas.line(frame.map(|y| [left.midpoint(right), y]), INK, 1.0, true);
            format!("{} ≈ {}", axis.name, shortest_near(*gap))
        } else {
            canvas.rectangle([left, right], [top, frame[0]], GREY, 0.25);
            let digits = (4..17)
                .find(|digits| rounded(gap[0], digits - 1) != rounded(gap[1], digits - 1))
                .unwrap_or(17);
            format!("{} < {} < {}", rounded(gap[0], digits), axis.name, rounded(gap[1], digits))
        };
        if gaps.len() <= MOST_LABELS {
            // Each has a line of its own, so that none runs into another.
            let y = scale.at(1.0 - (number + 1) as f64 / (gaps.len() + 1) as f64);
            let fits = right + 6.0 + LETTER * label.chars().count() as f64 <= RIGHT + 50.0;
            canvas.text(
                [if fits { right + 6.0 } else { left - 6.0 }, y],
                if fits { "start" } else { "end" },
                &label,
            );
        }
    }
    canvas.heights(
        [LEFT, RIGHT],
        &[(scale.at(0.0), "violated".to_owned()), (scale.at(1.0), "holds".to_owned())],
    );
    let place = |(value, record): &(f64, &Record)| {
        let height = match record.verdict {
            Verdict::Holds => 1.0,
            Verdict::Violated => 0.0,
            _ => 0.5,
        };
        [across.at(*value), scale.at(height)]
    };
    let grid = axis.sorted();
    for run in points.chunk_by(|one, other| one.1.verdict == other.1.verdict) {
        let colour = colour(run[0].1.verdict);
        canvas.line(run.iter().map(place), colour, 2.0, false);
        // The points of a bisection would only crowd the boundary.
        let is_shown = |point: &&(f64, &Record)| {
            point.1.verdict == Verdict::Undecided || grid.len() <= 200 && grid.contains(&point.0)
        };
        run.iter().filter(is_shown).for_each(|point| canvas.dot(place(point), colour));
    }
    frame[0]
}

/// The shortest number that is no further from a gap than that is wide. More digits would claim too much.
fn shortest_near([low, high]: [f64; 2]) -> String {
    let middle = low.midpoint(high);
    let is_near =
        |text: &String| text.parse().is_ok_and(|value: f64| (value - middle).abs() <= 1.5 * (high - low));
    let mut candidates = ["0".to_owned()].into_iter().chain((1..17).map(|digits| rounded(middle, digits)));
    candidates.find(is_near).unwrap_or_else(|| rounded(middle, 17))
}
