//! Gathers the samples of one scenario for a picture over time. Many series of one name become one map.

use super::curve::Curve;
use super::groups::{Group, divide};
use super::heat_map::HeatMap;
use super::raster::Raster;
use super::strip::Strip;

/// Each must be given a point at its start.
pub const COLUMNS: usize = 720;
const MOST_PANELS: usize = 12;
const MOST_OVERLAID: usize = 48;
const MOST_STRIPS: usize = 8;
const MOST_HEAT_MAPS: usize = 8;
const MOST_RASTERS: usize = 4;

/// One value of each point.
#[derive(Clone)]
pub struct Series {
    pub name: String,
    /// For an automaton's mode, the name behind each value.
    pub modes: Option<Vec<String>>,
    /// Drawn as lines across.
    pub thresholds: Vec<f64>,
}

/// What the scenarios of one picture have in common.
#[derive(Clone, Copy)]
pub struct Arrangement {
    pub until: f64,
    /// All numbers share one axis.
    pub overlay: bool,
    /// So many samples are drawn one by one. If there are more, all of them make bands.
    pub lines: u64,
}

pub struct Traces {
    pub(super) scenario: String,
    pub(super) arrangement: Arrangement,
    pub(super) curves: Vec<Curve>,
    pub(super) strips: Vec<Strip>,
    pub(super) heat_maps: Vec<HeatMap>,
    pub(super) rasters: Vec<Raster>,
    pub(super) left_out: usize,
    pub(super) samples: u64,
    pub(super) failures: u64,
    /// The latest time of any sample.
    pub(super) reached: Option<f64>,
    /// The column and the time of this sample's last point.
    last: Option<(usize, f64)>,
}

impl Traces {
    pub fn new(scenario: &str, series: &[Series], arrangement: Arrangement) -> Self {
        let is_number = |one: &Series| one.modes.is_none();
        let (mut numbers, mut lines) = match arrangement.overlay {
            true => {
                (Vec::new(), (0..series.len()).filter(|position| is_number(&series[*position])).collect())
            }
            false => divide(series, is_number, MOST_PANELS),
        };
        let can_switch = |one: &Series| one.modes.as_ref().is_some_and(|modes| modes.len() > 1);
        let (mut automata, mut bands) = divide(series, can_switch, MOST_STRIPS);
        if bands.len() > MOST_STRIPS {
            automata.push(Group::of_unrelated(series, &std::mem::take(&mut bands)));
        }
        let most_lines = if arrangement.overlay { MOST_OVERLAID } else { MOST_PANELS };
        let extra_groups = numbers.iter().skip(MOST_HEAT_MAPS).chain(automata.iter().skip(MOST_RASTERS));
        let left_out = extra_groups.map(|group| group.members.len()).sum::<usize>()
            + lines.len().saturating_sub(most_lines);
        numbers.truncate(MOST_HEAT_MAPS);
        automata.truncate(MOST_RASTERS);
        lines.truncate(most_lines);
        let tallest = if numbers.len() + automata.len() > 2 { 120 } else { 240 };
        let sized = |group: Group| ((20 * group.members.len()).clamp(100, tallest), group);
        Self {
            scenario: scenario.to_owned(),
            arrangement,
            curves: lines.into_iter().map(|position| Curve::new(position, &series[position])).collect(),
            strips: bands.into_iter().map(|position| Strip::new(position, &series[position])).collect(),
            heat_maps: numbers
                .into_iter()
                .map(sized)
                .map(|(height, group)| HeatMap::new(group, series, height))
                .collect(),
            rasters: automata
                .into_iter()
                .map(sized)
                .map(|(height, group)| Raster::new(group, series, height))
                .collect(),
            left_out,
            samples: 0,
            failures: 0,
            reached: None,
            last: None,
        }
    }

    /// Starts another sample.
    pub fn begin(&mut self) {
        self.samples += 1;
        self.last = None;
        self.curves.iter_mut().for_each(|curve| curve.begin(self.samples <= self.arrangement.lines));
    }

    /// A point `is_regular` if every sample has one at its time. The others crowd where much happens, and would
    /// tilt a mean.
    pub fn add(&mut self, time: f64, is_regular: bool, row: &[f64]) {
        let in_columns = |time: f64| time / self.arrangement.until.max(f64::MIN_POSITIVE) * COLUMNS as f64;
        // Rounding must not part the two sides of a jump at the edge of a column.
        let column = ((in_columns(time) + 1e-6) as usize).min(COLUMNS);
        let last = self.last.replace((column, time));
        let is_first = last.is_none_or(|(last, _)| last != column);
        let elapsed = last.map_or(0.0, |(_, last)| in_columns(time - last));
        self.reached = Some(self.reached.map_or(time, |reached| reached.max(time)));
        self.curves.iter_mut().for_each(|curve| curve.add(column, is_first, time, row));
        self.strips.iter_mut().for_each(|strip| strip.add(column, elapsed, row));
        if is_regular {
            self.heat_maps.iter_mut().for_each(|map| map.add(column, row));
        }
        // One trajectory shows its briefest modes too. Among many, that one's extra points hardly count.
        if is_regular || self.samples == 1 && self.arrangement.lines > 0 {
            self.rasters.iter_mut().for_each(|raster| raster.add(column, row));
        }
    }

    pub fn end(&mut self, has_failed: bool) {
        self.failures += u64::from(has_failed);
        self.curves.iter_mut().for_each(|curve| curve.end(has_failed));
    }

    /// Whether every sample has failed before there was anything to see.
    pub fn is_empty(&self) -> bool {
        self.failures == self.samples && self.reached.is_none_or(|time| time <= 1e-6 * self.arrangement.until)
    }
}
