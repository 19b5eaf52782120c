//! One number over time: single samples as lines, and many as bands. Points are gathered into columns a pixel
//! wide that keep their extremes, so the picture stays small and loses no spike.

use super::Series;
use super::canvas::{Canvas, LEFT, RIGHT};
use super::colours::INK;
use super::key::{Entry, Swatch};
use super::scale::Scale;
use super::traces::COLUMNS;

/// Quantiles need every value kept, so they come from the first so many samples.
pub const QUANTILE_SAMPLES: usize = 1000;
const ALL: f64 = 0.12;
const MIDDLE: f64 = 0.2;

pub struct Curve {
    position: usize,
    pub series: Series,
    /// For each column, the least and the greatest value.
    extremes: Vec<Option<[f64; 2]>>,
    /// For each column, each sample's first value there.
    firsts: Vec<Vec<f64>>,
    /// For each sample that is drawn alone, and each column: the time and the value of its extremes, in order.
    lines: Vec<Vec<[[f64; 2]; 2]>>,
    is_drawn_alone: bool,
    /// The sample's latest column, with the extremes there that are yet to join the others.
    open: (usize, Option<[f64; 2]>),
}

/// What is drawn of each curve.
#[derive(Clone, Copy, PartialEq)]
pub enum Manner {
    Lines,
    Bands,
    /// Where the bands of several curves overlap, more would be a blur.
    OneBand,
}

impl Curve {
    pub fn new(position: usize, series: &Series) -> Self {
        Self {
            position,
            series: series.clone(),
            extremes: vec![None; COLUMNS + 1],
            firsts: vec![Vec::new(); COLUMNS + 1],
            lines: Vec::new(),
            is_drawn_alone: false,
            open: (0, None),
        }
    }

    pub fn begin(&mut self, is_drawn_alone: bool) {
        self.is_drawn_alone = is_drawn_alone;
        self.lines.extend(is_drawn_alone.then(Vec::new));
    }

    /// The last moments of a sample that `has_failed` do not set the scale, since a blow-up would flatten the rest.
    pub fn end(&mut self, has_failed: bool) {
        if !has_failed {
            self.close_column();
        }
        self.open.1 = None;
    }

    fn close_column(&mut self) {
        let column = self.open.0;
        self.extremes[column] = joined(self.extremes[column], self.open.1.take());
    }

    /// `is_first` if the sample has had no point in this column.
    pub fn add(&mut self, column: usize, is_first: bool, time: f64, row: &[f64]) {
        let value = Some(row[self.position]).filter(|value| value.is_finite()).unwrap_or(f64::NAN);
        if let Some(line) = self.lines.last_mut().filter(|_| self.is_drawn_alone) {
            match line.last_mut().filter(|_| !is_first) {
                Some(pair) => *pair = widened(*pair, [time, value]),
                None => line.push([[time, value]; 2]),
            }
        }
        if is_first {
            self.close_column();
        }
        self.open = (column, joined(self.open.1, (!value.is_nan()).then_some([value; 2])));
        if is_first && !value.is_nan() && self.firsts[column].len() < QUANTILE_SAMPLES {
            self.firsts[column].push(value);
        }
    }

    /// Those that a scale must cover.
    pub fn values(&self, manner: Manner) -> Vec<f64> {
        if manner != Manner::OneBand {
            return self.extremes.iter().flatten().flatten().copied().collect();
        }
        let all = self.extremes.iter().copied().fold(None, joined);
        let counts = |value: &f64| all.is_some_and(|[least, greatest]| (least..=greatest).contains(value));
        let lines = self.lines.iter().flatten().flatten().map(|[_, value]| *value).filter(counts);
        lines.chain(self.quantiles().into_iter().flatten()).collect()
    }

    /// For each column: those at 5%, 25%, 50%, 75% and 95%.
    fn quantiles(&self) -> Vec<[f64; 5]> {
        let of = |values: &Vec<f64>| {
            let mut values = values.clone();
            values.sort_by(f64::total_cmp);
            [0.05, 0.25, 0.5, 0.75, 0.95].map(|share| {
                let rank = share * values.len().saturating_sub(1) as f64;
                let between = |below: &f64| below + rank.fract() * (values[rank.ceil() as usize] - below);
                values.get(rank as usize).map_or(f64::NAN, between)
            })
        };
        self.firsts.iter().map(of).collect()
    }

    pub fn draw(&self, canvas: &mut Canvas, [time, scale]: [&Scale; 2], colour: &str, manner: Manner) {
        let x = |column: usize| LEFT + (RIGHT - LEFT) * column as f64 / COLUMNS as f64;
        let quantiles = if manner == Manner::Lines { Vec::new() } else { self.quantiles() };
        let mut band = |ends: &dyn Fn(usize) -> [f64; 2], opacity| {
            let column = |column| [x(column), scale.at(ends(column)[0]), scale.at(ends(column)[1])];
            canvas.band(&Vec::from_iter((0..=COLUMNS).map(column)), colour, opacity);
        };
        if manner == Manner::Bands {
            band(&|column| self.extremes[column].unwrap_or([f64::NAN; 2]), ALL);
            band(&|column| [quantiles[column][1], quantiles[column][3]], MIDDLE);
        }
        if manner != Manner::Lines {
            band(&|column| [quantiles[column][0], quantiles[column][4]], MIDDLE);
        }
        let width = match (manner, self.lines.len()) {
            (Manner::Lines, 1) => 1.6,
            (Manner::Lines, ..=10) => 1.0,
            _ => 0.6,
        };
        let own_colour = if manner == Manner::Bands { INK } else { colour };
        for line in &self.lines {
            canvas.line(
                line.iter().flatten().map(|[at, value]| [time.at(*at), scale.at(*value)]),
                own_colour,
                width,
                false,
            );
        }
        if manner != Manner::Lines {
            let medians = quantiles.iter().enumerate().map(|(column, own)| [x(column), scale.at(own[2])]);
            canvas.line(medians, colour, 1.8, false);
        }
    }
}

impl Manner {
    pub fn entries(self, colour: &str) -> Vec<Entry> {
        let median = Swatch::Line.named(colour, "median");
        let band = |layers: &[f64], name| {
            let through: f64 = layers.iter().map(|opacity| 1.0 - opacity).product();
            Swatch::Band((100.0 - 100.0 * through).round() / 100.0).named(colour, name)
        };
        match self {
            Self::Lines => Vec::new(),
            Self::OneBand => vec![median, band(&[MIDDLE], "middle 90%")],
            Self::Bands => vec![
                median,
                band(&[ALL, MIDDLE, MIDDLE], "middle 50%"),
                band(&[ALL, MIDDLE], "middle 90%"),
                band(&[ALL], "all values"),
            ],
        }
    }
}

fn joined(one: Option<[f64; 2]>, other: Option<[f64; 2]>) -> Option<[f64; 2]> {
    one.into_iter().chain(other).reduce(|one, other| [one[0].min(other[0]), one[1].max(other[1])])
}

/// A column's two extremes in the order of their times, with one more point. Of a level stretch the end is kept, so
/// that a jump from it is upright.
fn widened([first, second]: [[f64; 2]; 2], point: [f64; 2]) -> [[f64; 2]; 2] {
    let low = if first[1] < second[1] { first } else { second };
    let high = if first[1] > second[1] { first } else { second };
    match point[1] {
        _ if first[1].is_nan() => [point; 2],
        value if value < low[1] => [high, point],
        value if value > high[1] => [low, point],
        value if value == low[1] && value == high[1] => [first, point],
        _ => [first, second],
    }
}
