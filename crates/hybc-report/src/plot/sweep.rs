//! A sweep's picture: what it says of itself, and what its curve and its map have in common.

use super::canvas::{Canvas, TOP};
use super::colours::{BLUE, GREY, ORANGE};
use super::key::{Entry, Swatch};
use super::wording::{confidence, formula, measure, title};
use super::{Picture, sweep_curve, sweep_map};
use crate::{Kind, Record, Setting, Verdict};

pub const HEIGHT: f64 = 350.0;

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

    /// Rising, and each once.
    pub(super) fn sorted(&self) -> Vec<f64> {
        let mut values = self.values.clone();
        values.sort_by(f64::total_cmp);
        values.dedup();
        values
    }

    /// Also for a list such as 1, 10, 100, 1000, which would crowd at one end.
    pub(super) fn is_drawn_logarithmic(&self) -> bool {
        let values = self.sorted();
        let [low, middle, high] = [0, values.len() / 2, values.len() - 1].map(|index| values[index]);
        self.logarithmic || low > 0.0 && middle - low < 0.15 * (high - low)
    }
}

/// None unless there are results, over one axis or two. `over_seeds` are the ranges in which other seeds have put
/// the boundaries.
pub fn sweep(axes: &[Axis], records: &[Record], over_seeds: &[[f64; 2]]) -> Option<Picture> {
    let first = records.first()?;
    let mut canvas = Canvas::default();
    let mut y = formula(first).iter().fold(TOP, |y, formula| canvas.note(y, formula));
    y = canvas.note(
        y,
        &format!(
            "Each point has its own {} confidence; that does not extend to all of them together.",
            confidence(first)
        ),
    );
    let bottom = match axes {
        [axis] => sweep_curve::draw(&mut canvas, axis, records, over_seeds, y),
        [across, up] => sweep_map::draw(&mut canvas, [across, up], records, y),
        _ => return None,
    };
    let mut fixed = first.clone();
    fixed.set.retain(|name, _| axes.iter().all(|axis| axis.name != *name));
    Some(canvas.finish(&title(&fixed), bottom + 48.0))
}

/// What is estimated. None for a verdict.
pub(super) fn quantity(record: &Record) -> Option<String> {
    let of = |word: &str| measure(record).map_or(word.to_owned(), |measure| format!("{word} of {measure}"));
    match record.kind {
        Kind::Probability => Some("probability".to_owned()),
        Kind::Expectation => Some(of("mean")),
        Kind::Distribution => Some(of("median")),
        Kind::AlmostSure | Kind::Threshold => None,
    }
}

pub(super) fn colour(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Holds | Verdict::Estimated => BLUE,
        Verdict::Violated => ORANGE,
        Verdict::Undecided | Verdict::NotFound => GREY,
    }
}

/// For the verdicts that occur.
pub(super) fn verdict_entries(
    records: &[Record],
    swatch: Swatch,
    colour: fn(Verdict) -> &'static str,
) -> Vec<Entry> {
    [Verdict::Holds, Verdict::Violated, Verdict::Undecided]
        .into_iter()
        .filter(|verdict| records.iter().any(|record| record.verdict == *verdict))
        .map(|verdict| swatch.named(colour(verdict), verdict.word()))
        .collect()
}

/// Whether one holds and the other is violated.
pub(super) fn flips(one: &Record, other: &Record) -> bool {
    let verdicts = [one.verdict, other.verdict];
    verdicts.contains(&Verdict::Holds) && verdicts.contains(&Verdict::Violated)
}
