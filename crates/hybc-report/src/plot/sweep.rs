//! A sweep as a curve with its intervals, or as a heat map.

use super::canvas::{Canvas, LEFT, RIGHT};
use super::colours::{BLUE, GREY, ORANGE, ramp};
use super::key::{Swatch, key};
use super::scale::Scale;
use crate::{Kind, Record, Setting, Verdict, rounded};

const FRAME: [f64; 2] = [420.0, 70.0];

#[derive(Clone, Debug)]
pub struct Axis {
    pub name: String,
    pub values: Vec<f64>,
    pub logarithmic: bool,
}

impl Axis {
    pub fn value_in(&self, record: &Record) -> f64 {
        if let Some(Setting::Number(value)) = record.set.get(&self.name) { *value } else { f64::NAN }
    }
}

/// None unless there are results, over one axis or two.
pub fn sweep(axes: &[Axis], records: &[Record]) -> Option<String> {
    let (first, mut canvas) = (records.first()?, Canvas::default());
    let quantity = match first.kind {
        Kind::Probability => Some("probability"),
        Kind::Expectation => Some("mean"),
        Kind::Distribution => Some("median"),
        _ => None,
    };
    match (axes, quantity) {
        ([axis], _) => curve(&mut canvas, axis, records, quantity),
        ([across, up], _) => heat_map(&mut canvas, [across, up], records, quantity),
        _ => return None,
    }
    let verdicts = [Verdict::Holds, Verdict::Violated, Verdict::Undecided]
        .into_iter()
        .filter(|verdict| records.iter().any(|record| record.verdict == *verdict));
    key(&mut canvas, 58.0, verdicts.map(|verdict| Swatch::Block.named(colour(verdict), verdict.word())));
    let confidence = rounded(100.0 * (1.0 - first.settings.alpha), 12);
    let what = if quantity.is_some() && axes.len() == 1 {
        "Each interval has its own"
    } else {
        "Each point has its own"
    };
    canvas.text(
        [LEFT, 40.0],
        "start",
        &format!("{what} {confidence}% confidence; that does not extend to all of them together."),
    );
    Some(canvas.finish(&format!("{} in {}", first.property, first.scenario), FRAME[0] + 48.0).svg())
}

fn colour(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Holds | Verdict::Estimated => BLUE,
        Verdict::Violated => ORANGE,
        Verdict::Undecided => GREY,
    }
}

fn curve(canvas: &mut Canvas, axis: &Axis, records: &[Record], quantity: Option<&str>) {
    let mut records: Vec<_> = records.iter().collect();
    records.sort_by(|one, other| axis.value_in(one).total_cmp(&axis.value_in(other)));
    let across = Scale::covering(axis.values.iter().copied(), 0.03, [LEFT, RIGHT], axis.logarithmic);
    let height = |record: &Record| match record.verdict {
        Verdict::Holds => 1.0,
        Verdict::Violated => 0.0,
        _ => record.estimate.unwrap_or(f64::NAN),
    };
    let scale = match quantity {
        Some(_) => Scale::covering(
            records.iter().flat_map(|record| record.interval.unwrap_or([height(record); 2])),
            0.05,
            FRAME,
            false,
        ),
        None => Scale::covering([0.0, 1.0], 0.25, FRAME, false),
    };
    let verdicts = vec![(scale.at(0.0), "violated".to_owned()), (scale.at(1.0), "holds".to_owned())];
    canvas.heights([LEFT, RIGHT], &if quantity.is_some() { scale.ticks(50.0) } else { verdicts });
    canvas.upright_text(16.0, FRAME, quantity.unwrap_or("verdict"));
    canvas.axis([LEFT, RIGHT], FRAME[0], &across.ticks(80.0), &axis.name);
    let point = |record: &&Record| [across.at(axis.value_in(record)), scale.at(height(record))];
    canvas.line(records.iter().map(point), if quantity.is_some() { BLUE } else { GREY }, 1.3, false);
    for record in &records {
        let [x, y] = point(record);
        if let Some(ends) = record.interval.map(|interval| interval.map(|end| scale.at(end))) {
            canvas.line(ends.map(|end| [x, end]), "#222", 1.0, false);
            ends.into_iter()
                .for_each(|end| canvas.line([[x - 6.0, end], [x + 6.0, end]], "#222", 1.0, false));
        }
        canvas.dot([x, if y.is_nan() { FRAME[0] } else { y }], colour(record.verdict));
    }
}

fn heat_map(canvas: &mut Canvas, axes: [&Axis; 2], records: &[Record], quantity: Option<&str>) {
    let frame = [LEFT, if quantity.is_some() { RIGHT - 60.0 } else { RIGHT }];
    let values = axes.map(|axis| {
        let mut values = axis.values.clone();
        values.sort_by(f64::total_cmp);
        values
    });
    // Each value gets a cell of the same size, however the values are spaced.
    let [across, up] = [(0, frame), (1, FRAME)]
        .map(|(axis, pixels)| Scale::covering([0.0, values[axis].len() as f64], 0.0, pixels, false));
    let shade = Scale::covering(records.iter().filter_map(|record| record.estimate), 0.0, FRAME, false);
    let share = |y: f64| (y - FRAME[0]) / (FRAME[1] - FRAME[0]);
    for record in records {
        let cell = [0, 1].map(|axis| {
            values[axis]
                .iter()
                .position(|value| *value == axes[axis].value_in(record))
                .map(|cell| cell as f64)
        });
        if let [Some(x), Some(y)] = cell {
            let fill = record
                .estimate
                .filter(|_| record.verdict == Verdict::Estimated)
                .map_or(colour(record.verdict).to_owned(), |estimate| ramp(share(shade.at(estimate))));
            canvas.rectangle(
                [across.at(x), across.at(x + 1.0) + 0.3],
                [up.at(y + 1.0), up.at(y) + 0.3],
                &fill,
                1.0,
            );
        }
    }
    let ticks = |values: &[f64], scale: Scale| -> Vec<_> {
        values
            .iter()
            .enumerate()
            .step_by(values.len().div_ceil(10))
            .map(|(cell, value)| (scale.at(cell as f64 + 0.5), rounded(*value, 4)))
            .collect()
    };
    canvas.axis(frame, FRAME[0], &ticks(&values[0], across), &axes[0].name);
    canvas.heights([LEFT, LEFT], &ticks(&values[1], up));
    canvas.upright_text(16.0, FRAME, &axes[1].name);
    if let Some(quantity) = quantity {
        for y in (FRAME[1] as u32..FRAME[0] as u32).step_by(5).map(f64::from) {
            canvas.rectangle([frame[1] + 16.0, frame[1] + 30.0], [y, y + 5.0], &ramp(share(y + 2.5)), 1.0);
        }
        shade.ticks(60.0).iter().for_each(|(y, label)| canvas.text([frame[1] + 35.0, *y], "start", label));
        canvas.upright_text(RIGHT + 42.0, FRAME, quantity);
    }
}
