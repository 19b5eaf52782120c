//! A sweep of two parameters. Each point colours what is nearest to it, so the axes are true to scale, and the
//! points of a bisection sharpen the boundary.

use super::canvas::{Canvas, LEFT, RIGHT};
use super::colours::{INK, ramp};
use super::image;
use super::key::{Swatch, key};
use super::scale::Scale;
use super::sweep::{Axis, HEIGHT, flips, quantity, verdict_entries};
use crate::{Record, Verdict, rounded};

const INFINITE: &str = "#eeeeee";

/// The points with one value of the first parameter.
struct Column<'a> {
    x: f64,
    across: [f64; 2],
    /// From the bottom.
    cells: Vec<Cell<'a>>,
}

struct Cell<'a> {
    bottom: f64,
    top: f64,
    record: &'a Record,
}

/// Gives the height of its axis.
pub fn draw(canvas: &mut Canvas, axes: [&Axis; 2], records: &[Record], y: f64) -> f64 {
    let quantity = quantity(&records[0]);
    let mut points =
        Vec::from_iter(records.iter().map(|record| (axes.map(|axis| axis.value_in(record)), record)));
    points.sort_by(|(one, _), (other, _)| one[0].total_cmp(&other[0]).then(one[1].total_cmp(&other[1])));
    let is_bisected = records.len() > axes[0].values.len() * axes[1].values.len();
    let occurs = |verdict| records.iter().any(|record| record.verdict == verdict);
    let mut entries = verdict_entries(records, Swatch::Block, pale);
    if occurs(Verdict::Holds) && occurs(Verdict::Violated) {
        entries.push(Swatch::Line.named(INK, "boundary"));
        entries.extend(
            is_bisected.then(|| Swatch::Dot.named(INK, format!("found by halving along {}", axes[1].name))),
        );
    }
    if records.iter().any(|record| record.estimate.is_some_and(f64::is_infinite)) {
        entries.push(Swatch::Block.named(INFINITE, "infinite"));
    }
    let top = key(canvas, y, entries);
    let frame = [top + HEIGHT, top];
    let across = scale(axes[0], [LEFT, if quantity.is_some() { RIGHT - 70.0 } else { RIGHT }]);
    let up = scale(axes[1], frame);
    let shade = Scale::covering(records.iter().filter_map(|record| record.estimate), 0.0, frame, false);
    let fill = |record: &Record| match record.estimate.filter(|_| record.verdict == Verdict::Estimated) {
        Some(estimate) if estimate.is_infinite() => INFINITE.to_owned(),
        Some(estimate) => ramp((frame[0] - shade.at(estimate)) / HEIGHT),
        None => pale(record.verdict).to_owned(),
    };
    let columns = columns(&points, &across, &up);
    for column in &columns {
        for run in column.cells.chunk_by(|one, other| fill(one.record) == fill(other.record)) {
            // Whole tenths of a pixel, or rounding would leave seams.
            let [sides, ends] = [column.across, [run[run.len() - 1].top, run[0].bottom]]
                .map(|pair| pair.map(|pixel| (pixel * 10.0).round() / 10.0));
            canvas.rectangle(sides, ends, &fill(run[0].record), 1.0);
        }
    }
    draw_boundary(canvas, &columns, is_bisected);
    canvas.axis(across.pixels, frame[0], &ticks(axes[0], &across, 80.0), &axes[0].name);
    for (y, label) in ticks(axes[1], &up, 45.0) {
        canvas.line([[LEFT - 4.0, y], [LEFT, y]], "#444", 1.0, false);
        canvas.text([LEFT - 6.0, y], "end", &label);
    }
    canvas.upright_text(16.0, frame, &axes[1].name);
    if let Some(quantity) = quantity {
        let left = across.pixels[1] + 16.0;
        let colours = Vec::from_iter((0..=u8::MAX).map(|shade| ramp(f64::from(shade) / 255.0)));
        canvas.image(
            [left, left + 14.0],
            [top, frame[0]],
            &image::address(&Vec::from_iter((0..=u8::MAX).rev()), 1, &colours),
        );
        shade.ticks(50.0).iter().for_each(|(y, label)| canvas.text([left + 19.0, *y], "start", label));
        canvas.upright_text(RIGHT + 42.0, frame, &quantity);
    }
    frame[0]
}

/// So that the boundary stands out.
fn pale(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Holds | Verdict::Estimated => "#73b1d5",
        Verdict::Violated => "#f1ca73",
        Verdict::Undecided | Verdict::NotFound => "#aaaaaa",
    }
}

/// It leaves half a cell beyond the first and the last value.
fn scale(axis: &Axis, pixels: [f64; 2]) -> Scale {
    let gaps = axis.sorted().len().saturating_sub(1).max(1);
    Scale::covering(axis.values.iter().copied(), 0.5 / gaps as f64, pixels, axis.is_drawn_logarithmic())
}

/// None lies beyond the values, where the parameter may have no meaning.
fn ticks(axis: &Axis, scale: &Scale, spacing: f64) -> Vec<(f64, String)> {
    let values = axis.sorted();
    let ends = [values[0], values[values.len() - 1]];
    if ends[0] == ends[1] {
        return vec![(scale.at(ends[0]), rounded(ends[0], 6))];
    }
    let inner = Scale::covering(ends, 0.0, ends.map(|end| scale.at(end)), axis.is_drawn_logarithmic());
    let are_whole = !axis.is_drawn_logarithmic() && values.iter().all(|value| value.fract() == 0.0);
    if are_whole { inner.whole_ticks(spacing) } else { inner.ticks(spacing) }
}

fn columns<'a>(points: &[([f64; 2], &'a Record)], across: &Scale, up: &Scale) -> Vec<Column<'a>> {
    let groups = Vec::from_iter(points.chunk_by(|one, other| one.0[0] == other.0[0]));
    let middles = Vec::from_iter(groups.iter().map(|group| across.at(group[0].0[0])));
    let sides = edges(&middles, across);
    let column = |(index, group): (usize, &&[([f64; 2], &'a Record)])| {
        let ends = edges(&Vec::from_iter(group.iter().map(|(point, _)| up.at(point[1]))), up);
        let cells = group.iter().zip(ends.windows(2)).map(|((_, record), ends)| Cell {
            bottom: ends[0],
            top: ends[1],
            record,
        });
        Column { x: middles[index], across: [sides[index], sides[index + 1]], cells: cells.collect() }
    };
    groups.iter().enumerate().map(column).collect()
}

/// Halfway between the `middles`, and at the ends of the scale.
fn edges(middles: &[f64], scale: &Scale) -> Vec<f64> {
    let inner = middles.windows(2).map(|pair| pair[0].midpoint(pair[1]));
    [scale.pixels[0]].into_iter().chain(inner).chain([scale.pixels[1]]).collect()
}

impl Column<'_> {
    /// The height of each, and the verdict below it.
    fn flips(&self) -> Vec<(f64, Verdict)> {
        let pairs = self.cells.windows(2).filter(|pair| flips(pair[0].record, pair[1].record));
        pairs.map(|pair| (pair[0].top, pair[0].record.verdict)).collect()
    }

    /// The stretches of its right side that have the opposite verdict beyond them.
    fn contrasts(&self, next: &Self) -> Vec<[f64; 2]> {
        let mut stretches = Vec::new();
        let mut own = self.cells.iter().peekable();
        let mut other = next.cells.iter().peekable();
        while let Some((left, right)) = own.peek().copied().zip(other.peek().copied()) {
            let stretch = [left.bottom.min(right.bottom), left.top.max(right.top)];
            if flips(left.record, right.record) && stretch[0] > stretch[1] {
                stretches.push(stretch);
            }
            if left.top >= right.top {
                own.next()
            } else {
                other.next()
            };
        }
        stretches
    }
}

/// Colours what lies between the middles of two columns with the same flips, up to the lines that join those.
fn fill_between(canvas: &mut Canvas, columns: [&Column; 2]) {
    let [left, right] = columns.map(|column| {
        let runs = column.cells.chunk_by(|one, other| one.record.verdict == other.record.verdict);
        runs.map(|run| ([column.x, run[0].bottom, run[run.len() - 1].top], run[0].record.verdict))
    });
    for ((left, verdict), (right, _)) in left.zip(right) {
        canvas.band(&[left, right], pale(verdict), 1.0);
    }
}

/// It follows the edges of the cells. But flips that were narrowed down are joined, where neighbouring columns
/// have the same ones.
fn draw_boundary(canvas: &mut Canvas, columns: &[Column], is_bisected: bool) {
    let found = Vec::from_iter(columns.iter().map(Column::flips));
    let is_joined = |left: usize| {
        let verdicts = |column: usize| found[column].iter().map(|(_, verdict)| *verdict);
        let is_decided =
            |column: &Column| column.cells.iter().all(|cell| cell.record.verdict != Verdict::Undecided);
        is_bisected
            && left + 1 < columns.len()
            && !found[left].is_empty()
            && verdicts(left).eq(verdicts(left + 1))
            && columns[left..=left + 1].iter().all(is_decided)
    };
    for left in (0..columns.len()).filter(|left| is_joined(*left)) {
        fill_between(canvas, [&columns[left], &columns[left + 1]]);
    }
    let mut segments = Vec::new();
    for (index, column) in columns.iter().enumerate() {
        for (number, (y, _)) in found[index].iter().copied().enumerate() {
            if !index.checked_sub(1).is_some_and(is_joined) {
                segments.push([[column.across[0], y], [column.x, y]]);
            }
            let onwards = if is_joined(index) {
                [columns[index + 1].x, found[index + 1][number].0]
            } else {
                [column.across[1], y]
            };
            segments.push([[column.x, y], onwards]);
            if is_bisected {
                canvas.dot([column.x, y], INK);
            }
        }
        if let Some(next) = columns.get(index + 1).filter(|_| !is_joined(index)) {
            segments
                .extend(column.contrasts(next).into_iter().map(|ends| ends.map(|y| [column.across[1], y])));
        }
    }
    if !segments.is_empty() {
        canvas.line(segments.into_iter().flat_map(|[from, to]| [from, to, [f64::NAN; 2]]), INK, 1.8, false);
    }
}
