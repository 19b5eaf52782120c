//! One automaton's modes over time, as a band of colours.

use super::Series;
use super::canvas::{Canvas, LEFT, RIGHT};
use super::colours::PALETTE;
use super::key::{Entry, Swatch};
use super::traces::COLUMNS;

const HEIGHT: f64 = 14.0;
/// A longer label goes above its strip.
const MOST_IN_MARGIN: usize = 10;
const MOST_IN_KEY: usize = 24;

pub struct Strip {
    position: usize,
    pub name: String,
    modes: Vec<String>,
    /// For each column, how long the samples were in each mode.
    durations: Vec<Vec<f64>>,
    /// Where the last point was counted.
    last: Option<(usize, usize)>,
}

/// From where to where, and each mode's share there.
type Stretch = ([f64; 2], Vec<(usize, f64)>);

impl Strip {
    pub fn new(position: usize, series: &Series) -> Self {
        let modes = series.modes.clone().unwrap_or_default();
        let durations = vec![vec![0.0; modes.len()]; COLUMNS + 1];
        Self { position, name: series.name.clone(), modes, durations, last: None }
    }

    /// `elapsed` is the time since the sample's last point, in columns.
    pub fn add(&mut self, column: usize, elapsed: f64, row: &[f64]) {
        if let Some((column, mode)) = self.last.replace((column, row[self.position] as usize)) {
            self.durations[column][mode] += elapsed;
        }
    }

    /// For the modes that occur in any of the `strips`, which are of one automaton.
    pub fn entries(strips: &[&Self]) -> Vec<Entry> {
        let occurs = |mode: &usize| {
            let mut columns = strips.iter().flat_map(|strip| &strip.durations);
            columns.any(|durations| durations.get(*mode).is_some_and(|duration| *duration > 0.0))
        };
        let modes = &strips[0].modes;
        let seen = (0..modes.len()).filter(occurs).take(MOST_IN_KEY);
        seen.map(|mode| Swatch::Block.named(colour(mode), &modes[mode])).collect()
    }

    pub fn is_like(&self, other: &Self) -> bool {
        self.name == other.name && self.modes == other.modes
    }

    pub fn is_empty(&self) -> bool {
        self.durations.iter().flatten().all(|duration| *duration == 0.0)
    }

    /// Gives the height below it.
    pub fn draw(&self, canvas: &mut Canvas, label: &str, mut top: f64) -> f64 {
        if label.chars().count() <= MOST_IN_MARGIN {
            canvas.text([LEFT - 6.0, top + HEIGHT / 2.0], "end", label);
        } else {
            top = canvas.note(top + 7.0, label) - 9.0;
        }
        for (across, shares) in self.stretches(false) {
            let mut from = top;
            for (mode, share) in shares {
                // Each reaches under the next, or rounding would leave white slivers.
                canvas.rectangle([across[0], across[1] + 0.5], [from, top + HEIGHT], colour(mode), 1.0);
                from += share * HEIGHT;
            }
        }
        top + HEIGHT + 3.0
    }

    /// Colours the background of a frame.
    pub fn tint(&self, canvas: &mut Canvas, [bottom, top]: [f64; 2]) {
        for (across, shares) in self.stretches(true) {
            canvas.rectangle(across, [top, bottom], colour(shares[0].0), 0.16);
        }
    }

    /// Runs of columns that look alike. A mode that occurs at all gets a share that shows.
    fn stretches(&self, only_commonest: bool) -> Vec<Stretch> {
        let edge = |column: usize| LEFT + (RIGHT - LEFT) * column as f64 / COLUMNS as f64;
        let mut stretches: Vec<Stretch> = Vec::new();
        for (column, durations) in self.durations.iter().enumerate().take(COLUMNS) {
            let total: f64 = durations.iter().sum();
            let eighths = durations.iter().map(|duration| (duration / total * 8.0 - 1e-6).ceil());
            let mut shares = Vec::from_iter(eighths.enumerate().filter(|(_, eighths)| *eighths > 0.0));
            if only_commonest {
                shares = Vec::from_iter(shares.into_iter().max_by(|one, other| one.1.total_cmp(&other.1)));
            }
            let sum: f64 = shares.iter().map(|(_, eighths)| eighths).sum();
            shares.iter_mut().for_each(|(_, share)| *share /= sum);
            match stretches.last_mut() {
                _ if shares.is_empty() => {}
                Some((across, last)) if *last == shares => across[1] = edge(column + 1),
                _ => stretches.push(([edge(column), edge(column + 1)], shares)),
            }
        }
        stretches
    }
}

fn colour(mode: usize) -> &'static str {
    PALETTE[mode % PALETTE.len()]
}
