//! Whether two solvers' transcripts of one sample tell the same story.

use hybc_sim::{Jump, Transcript};
use std::collections::BTreeMap;

/// Values may differ by this share of their range.
const OF_RANGE: f64 = 1e-3;
/// The sides of a comparison may also differ by this share of the distance between them.
const OF_DISTANCE: f64 = 1e-2;
/// A measured number may differ by so many times the relative tolerance, counted as at least 1e-6.
const TOLERANCES: f64 = 200.0;

/// Columns of a transcript, by position.
#[derive(Clone, Copy)]
pub enum Reading {
    Value(usize),
    /// The two sides of a comparison.
    Sides(usize, usize),
    /// The same, where it does not matter which is the greater.
    Distance(usize, usize),
}

/// Where two transcripts part.
#[derive(Clone, Copy)]
pub enum Parting {
    /// The reading with this number.
    Reading { reading: usize, time: f64 },
    /// A jump that was located.
    Jump(Jump),
    /// Only the answer, perhaps because of this reading.
    Answer { reading: Option<usize>, time: f64 },
}

pub struct Comparison<'a> {
    pub usual: &'a Transcript,
    pub cautious: &'a Transcript,
    pub readings: &'a [Reading],
    /// The answer is a number, but not the value of a reading.
    pub is_derived: bool,
    pub relative_tolerance: f64,
    pub delta: f64,
    /// Below 1 if only that share of the way is compared. Errors grow with time, so less is then allowed.
    pub covered: f64,
}

impl Comparison<'_> {
    /// The earliest jump that only one of them has, at about its time.
    pub fn first_stray_jump(&self) -> Option<Jump> {
        let until = self.usual.jumps_until.min(self.cautious.jumps_until);
        let mut by_transition: BTreeMap<_, [Vec<(Jump, f64)>; 2]> = BTreeMap::new();
        for (side, transcript) in [self.usual, self.cautious].into_iter().enumerate() {
            let mut previous = 0.0;
            for jump in &transcript.jumps {
                let leeway = 1e-2 * (jump.time - previous) + 1e-3 * jump.time + 1e-4 * self.delta;
                let own = by_transition.entry((jump.transition, jump.is_drawn)).or_default();
                own[side].push((*jump, if jump.is_drawn { 0.0 } else { leeway }));
                previous = jump.time;
            }
        }
        let first_stray = |[one, other]: &[Vec<(Jump, f64)>; 2]| {
            let mut pairs = (0..one.len().max(other.len()))
                .map(|index| [one, other].map(|jumps| jumps.get(index).copied()));
            let (jump, leeway) = pairs.find_map(|pair| match pair {
                [Some(a), Some(b)] => ((a.0.time - b.0.time).abs() > a.1.max(b.1))
                    .then_some(if a.0.time < b.0.time { a } else { b }),
                // The last of many that crowd together may well be missing.
                [lone, None] | [None, lone] => lone.filter(|(jump, leeway)| {
                    let shorter = if one.len() < other.len() { one } else { other };
                    shorter.last().is_none_or(|(last, _)| jump.time - last.time > *leeway)
                }),
            })?;
            (jump.time + leeway < until || jump.is_drawn && jump.time <= until).then_some(jump)
        };
        by_transition.values().filter_map(first_stray).min_by(|one, other| one.time.total_cmp(&other.time))
    }

    /// The first reading to differ in two rows running, before `until`. One row alone may fall on a steep edge,
    /// and counts only if it is the last and `last_counts`.
    pub fn first_stray_reading(&self, until: f64, last_counts: bool) -> Option<Parting> {
        let times = &self.usual.times[..self.usual.times.len().min(self.cautious.times.len())];
        let rows = times.partition_point(|time| *time < until);
        let first_stray = |(number, reading): (usize, &Reading)| {
            let differs = self.differences(*reading, rows);
            let lasts = |row: &usize| differs[*row] && differs.get(row + 1).copied().unwrap_or(last_counts);
            (0..rows).find(lasts).map(|row| (row, number))
        };
        let (row, reading) = self.readings.iter().enumerate().filter_map(first_stray).min()?;
        Some(Parting::Reading { reading, time: times[row] })
    }

    /// A comparison whose sides, in the last rows, differ by rounding and no more.
    pub fn rounded_apart(&self) -> Option<Parting> {
        const LAST_ROWS: usize = 8;
        let is_noise = |reading: &Reading| {
            let rows = read(self.usual, *reading, usize::MAX);
            let size = rows.iter().flatten().fold(0.0, |size, side| side.abs().max(size));
            let gap = rows.iter().rev().take(LAST_ROWS).fold(0.0, |gap, [a, b]| (a - b).abs().max(gap));
            0.0 < gap && gap < 1e-13 * size
        };
        Some(Parting::Reading {
            reading: self.readings.iter().position(is_noise)?,
            time: *self.usual.times.last()?,
        })
    }

    /// By row: whether a reading differs.
    fn differences(&self, reading: Reading, rows: usize) -> Vec<bool> {
        let [usual, cautious] = [self.usual, self.cautious].map(|transcript| read(transcript, reading, rows));
        let finite = || cautious.iter().filter(|[a, b]| (a - b).is_finite());
        let size = finite().flatten().fold(0.0, |size, side| side.abs().max(size));
        let (low, high) = finite().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), [a, b]| {
            (low.min(a - b), high.max(a - b))
        });
        let noise = 100.0 * self.relative_tolerance.min(1e-4) * size;
        let differs = |([a, b], [c, d]): (&[f64; 2], &[f64; 2])| {
            let (one, other) = (a - b, c - d);
            if !(one.is_finite() && other.is_finite()) {
                return one.is_finite() != other.is_finite();
            }
            match reading {
                Reading::Value(_) => (one - other).abs() > self.covered * OF_RANGE * size + noise,
                Reading::Sides(..) | Reading::Distance(..) => {
                    let allowed =
                        self.covered * (OF_RANGE * (high - low) + OF_DISTANCE * other.abs()) + noise;
                    let is_turned = one < 0.0 && other > 0.0 || one > 0.0 && other < 0.0;
                    (one - other).abs() > allowed || is_turned && matches!(reading, Reading::Sides(..))
                }
            }
        };
        usual.iter().zip(&cautious).map(differs).collect()
    }

    /// Whether both failed in the same way, at about the same time.
    pub fn fail_alike(&self) -> bool {
        matches!((&self.usual.answer, &self.cautious.answer), (Some(Err(one)), Some(Err(other)))
            if one.problem.cause() == other.problem.cause() && (one.time - other.time).abs() <= 0.01 * one.time + 1e-3 * self.delta)
    }

    /// None if they agree, or one was given up before it could have had the other's answer.
    pub fn stray_answer(&self) -> Option<Parting> {
        let [usual, cautious] = [self.usual, self.cautious];
        let time = usual.until.min(cautious.until);
        let differs = match (&usual.answer, &cautious.answer) {
            (Some(Ok(one)), Some(Ok(other))) if one.is_infinite() || other.is_infinite() => one != other,
            (Some(Ok(one)), Some(Ok(other))) => (one - other).abs() > self.allowed_in_answer(*other),
            (Some(Err(_)), Some(Err(_))) => false,
            (Some(Err(failure)), Some(Ok(_))) | (Some(Ok(_)), Some(Err(failure))) => {
                return Some(Parting::Answer { reading: None, time: failure.time });
            }
            (Some(Err(failure)), None) => cautious.until > 1.01 * failure.time + self.delta,
            (None, Some(Err(failure))) => usual.until > 1.01 * failure.time + self.delta,
            // The monitor may be asked late, but not so late as this.
            (Some(Ok(_)), None) => cautious.until > 1.1 * usual.until + 20.0 * self.delta,
            (None, _) => false,
        };
        differs.then(|| {
            self.closest_call()
                .unwrap_or(Parting::Answer { reading: (!self.readings.is_empty()).then_some(0), time })
        })
    }

    /// Where the sides of a comparison come closest, for their size.
    fn closest_call(&self) -> Option<Parting> {
        let comparisons =
            self.readings.iter().enumerate().filter(|(_, reading)| matches!(reading, Reading::Sides(..)));
        let calls = comparisons.flat_map(|(number, reading)| {
            let rows = read(self.usual, *reading, usize::MAX).into_iter().zip(&self.usual.times).skip(1);
            rows.map(move |([a, b], time)| {
                ((a - b).abs() / (a.abs() + b.abs() + f64::MIN_POSITIVE), number, *time)
            })
        });
        let (_, reading, time) = calls.min_by(|one, other| one.0.total_cmp(&other.0))?;
        Some(Parting::Answer { reading: Some(reading), time })
    }

    /// A number that is passing through zero is judged by its size a little earlier.
    fn allowed_in_answer(&self, answer: f64) -> f64 {
        if self.is_derived {
            // A crossing may move by one observation, and an integral may cancel. The readings are compared anyway.
            let size = self.cautious.values.iter().fold(0.0, |size, value| value.abs().max(size));
            return OF_DISTANCE * answer.abs()
                + 2.0 * self.delta
                + 1e-4 * size * self.cautious.until.max(1.0);
        }
        let [Reading::Value(column)] = *self.readings else { return 0.0 };
        let values = read(self.cautious, Reading::Value(column), self.cautious.times.len());
        let size_from = |time: f64| {
            let rows = self
                .cautious
                .times
                .iter()
                .zip(&values)
                .filter(|(row, [value, _])| **row >= time && value.is_finite());
            rows.fold(0.0, |size, (_, [value, _])| value.abs().max(size))
        };
        let lately = size_from(0.9 * self.cautious.until - self.delta);
        let share = (TOLERANCES * self.relative_tolerance.max(1e-6)).min(1e-2);
        share * (answer.abs() + 0.25 * lately) + 1e-12 * size_from(0.0)
    }
}

/// The two sides in each of the first rows. The second side of a plain value is zero.
fn read(transcript: &Transcript, reading: Reading, rows: usize) -> Vec<[f64; 2]> {
    let width = transcript.values.len() / transcript.times.len().max(1);
    let sides = |row: &[f64]| match reading {
        Reading::Value(column) => [row[column], 0.0],
        Reading::Sides(a, b) | Reading::Distance(a, b) => [row[a], row[b]],
    };
    transcript.values.chunks(width.max(1)).take(rows).map(sides).collect()
}
