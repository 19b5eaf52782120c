//! Values over time, with the modes as bands. Rows are gathered into columns about a pixel wide that
//! keep their extremes, so the picture stays small and loses no spike. Many series of one name become one map.

use super::canvas::{Canvas, LEFT, RIGHT};
use super::colours::{BLUE, PALETTE, VERMILION};
use super::groups::{Group, divide};
use super::heat_map::HeatMap;
use super::key::{Swatch, key};
use super::raster::Raster;
use super::scale::Scale;
use super::tiles::Layout;
use crate::{grouped, rounded};

pub const COLUMNS: usize = 720;
const MOST_PANELS: usize = 12;
const MOST_STRIPS: usize = 8;
const MOST_HEAT_MAPS: usize = 8;
const MOST_RASTERS: usize = 4;
/// For the images of all the maps together.
const IMAGE_BYTES: usize = 320_000;
/// Quantiles need every value kept, so they come from the first so many samples.
const QUANTILE_SAMPLES: usize = 1000;

/// One value of each row.
#[derive(Clone)]
pub struct Series {
    pub name: String,
    /// For an automaton's mode, the name behind each value.
    pub modes: Option<Vec<String>>,
    /// Drawn as lines across.
    pub thresholds: Vec<f64>,
}

pub struct Traces {
    until: f64,
    panels: Vec<Panel>,
    strips: Vec<Strip>,
    heat_maps: Vec<HeatMap>,
    rasters: Vec<Raster>,
    left_out: usize,
    samples: u64,
    /// The column of the last row.
    column: Option<usize>,
    /// The time of each column's first row.
    times: Vec<f64>,
}

struct Panel {
    position: usize,
    series: Series,
    /// For each column, the time and the value of its least and of its greatest value.
    extremes: Vec<Option<[[f64; 2]; 2]>>,
    /// For each column, each sample's first value there.
    firsts: Vec<Vec<f64>>,
}

struct Strip {
    position: usize,
    name: String,
    modes: Vec<String>,
    /// For each column, how many rows were in each mode.
    counts: Vec<Vec<u64>>,
}

impl Traces {
    pub fn new(series: Vec<Series>, until: f64) -> Self {
        let (mut numbers, mut lines) = divide(&series, |one| one.modes.is_none(), MOST_PANELS);
        let (mut automata, mut bands) = divide(&series, |one| one.modes.is_some(), MOST_STRIPS);
        if bands.len() > MOST_STRIPS {
            automata.push(Group::of_unrelated(&series, &std::mem::take(&mut bands)));
        }
        let extra_groups = numbers.iter().skip(MOST_HEAT_MAPS).chain(automata.iter().skip(MOST_RASTERS));
        let left_out = extra_groups.map(|group| group.members.len()).sum::<usize>()
            + lines.len().saturating_sub(MOST_PANELS);
        numbers.truncate(MOST_HEAT_MAPS);
        automata.truncate(MOST_RASTERS);
        lines.truncate(MOST_PANELS);
        let tallest = if numbers.len() + automata.len() > 2 { 120 } else { 240 };
        let height = |group: &Group| (20 * group.members.len()).clamp(100, tallest);
        let panels = Vec::from_iter(lines.into_iter().map(|position| Panel {
            position,
            series: series[position].clone(),
            extremes: vec![None; COLUMNS + 1],
            firsts: vec![Vec::new(); COLUMNS + 1],
        }));
        let strips = Vec::from_iter(bands.into_iter().map(|position| {
            let modes = series[position].modes.clone().unwrap_or_default();
            let counts = vec![vec![0; modes.len()]; COLUMNS + 1];
            Strip { position, name: series[position].name.clone(), modes, counts }
        }));
        let sized = |group| (height(&group), group);
        Self {
            until,
            left_out,
            heat_maps: numbers
                .into_iter()
                .map(sized)
                .map(|(height, group)| HeatMap::new(group, &series, height))
                .collect(),
            rasters: automata
                .into_iter()
                .map(sized)
                .map(|(height, group)| Raster::new(group, &series, height))
                .collect(),
            panels,
            strips,
            samples: 0,
            column: None,
            times: vec![f64::NAN; COLUMNS + 1],
        }
    }

    /// A row at time 0 starts another sample.
    pub fn add(&mut self, time: f64, row: &[f64]) {
        let column = ((time / self.until * COLUMNS as f64) as usize).min(COLUMNS);
        let is_first = self.column.replace(column) != Some(column) || time == 0.0;
        self.samples += u64::from(time == 0.0);
        self.times[column] = self.times[column].min(time);
        self.strips.iter_mut().for_each(|strip| strip.counts[column][row[strip.position] as usize] += 1);
        self.rasters.iter_mut().for_each(|raster| raster.add(column, row));
        self.heat_maps.iter_mut().for_each(|map| map.add(column, row));
        for panel in self.panels.iter_mut().filter(|panel| row[panel.position].is_finite()) {
            let point = [time, row[panel.position]];
            let [least, greatest] = panel.extremes[column].get_or_insert([point; 2]);
            (*least, *greatest) = (
                if point[1] < least[1] { point } else { *least },
                if point[1] > greatest[1] { point } else { *greatest },
            );
            if is_first && panel.firsts[column].len() < QUANTILE_SAMPLES {
                panel.firsts[column].push(point[1]);
            }
        }
    }

    /// `marks` are times to point out.
    pub fn svg(mut self, title: &str, marks: &[f64]) -> String {
        let (mut canvas, time) =
            (Canvas::default(), Scale::covering([0.0, self.until], 0.0, [LEFT, RIGHT], false));
        let columns: Vec<_> = (0..=COLUMNS)
            .filter(|column| !self.times[*column].is_nan())
            .map(|column| (column, time.at(self.times[column])))
            .collect();
        let mut y = 44.0;
        for note in self.notes() {
            canvas.text([LEFT, y - 4.0], "start", &note);
            y += 16.0;
        }
        self.strips.iter().for_each(|strip| y = strip.draw(&mut canvas, &columns, y));
        let [first, last] = [time.at(0.0), columns.last().map_or(LEFT, |(_, x)| *x)];
        let layout = Layout {
            // A lone row needs some width to be seen.
            across: [first, last.max(first + 4.0)],
            marks: marks.iter().map(|mark| time.at(*mark)).collect(),
            most_bytes: IMAGE_BYTES / (self.rasters.len() + self.heat_maps.len()).max(1),
            has_many_samples: self.samples > 1,
        };
        self.rasters.iter().for_each(|raster| y = raster.draw(&mut canvas, &layout, y));
        self.heat_maps.iter().for_each(|map| y = map.draw(&mut canvas, &layout, y));
        let (top, height) = (y, (360.0 / self.panels.len() as f64).clamp(104.0, 240.0));
        for panel in &mut self.panels {
            let frame = [y + height, y];
            if let ([strip], 1) = (&self.strips[..], self.samples) {
                for (across, shares) in strip.stretches(&columns, true) {
                    canvas.rectangle(
                        across,
                        [frame[1], frame[0]],
                        PALETTE[shares[0].0 % PALETTE.len()],
                        0.16,
                    );
                }
            }
            panel.draw(&mut canvas, &time, &columns, frame, self.samples > 1);
            y += height + 12.0;
        }
        for x in layout.marks.iter().filter(|_| !self.panels.is_empty()) {
            canvas.line([top, y - 12.0].map(|y| [*x, y]), "#222", 1.0, true);
        }
        canvas.axis([LEFT, RIGHT], y - 8.0, &time.ticks(80.0), "time");
        canvas.finish(title, y + 40.0).svg()
    }

    fn notes(&self) -> Vec<String> {
        let some = if self.samples > QUANTILE_SAMPLES as u64 {
            format!(" of the first {}", grouped(QUANTILE_SAMPLES as u64))
        } else {
            String::new()
        };
        let mut bands = format!("{} samples.", grouped(self.samples));
        if !self.panels.is_empty() {
            bands += &format!(
                " The line is the median; the bands hold the middle 50% and 90%{some}, and all values."
            );
        }
        let modes = "The colour of each automaton is that of its commonest mode.".to_owned();
        let more = format!("{} more columns are not drawn; choose some with --columns.", self.left_out);
        [
            (self.samples > 1, bands),
            (self.samples > 1 && !self.rasters.is_empty(), modes),
            (self.left_out > 0, more),
        ]
        .into_iter()
        .filter_map(|(applies, note)| applies.then_some(note))
        .collect()
    }
}

/// The columns that have rows, each with its left edge.
type Columns = [(usize, f64)];

impl Panel {
    fn draw(&mut self, canvas: &mut Canvas, time: &Scale, columns: &Columns, frame: [f64; 2], many: bool) {
        let values = self
            .extremes
            .iter()
            .flatten()
            .flatten()
            .map(|point| point[1])
            .chain(self.series.thresholds.iter().copied());
        let scale = Scale::covering(values, 0.06, frame, false);
        canvas.heights([LEFT, RIGHT], &scale.ticks(30.0));
        canvas.upright_text(16.0, frame, &self.series.name);
        let extremes = |column: usize| self.extremes[column].unwrap_or([[f64::NAN; 2]; 2]);
        if many {
            self.firsts.iter_mut().for_each(|values| values.sort_by(f64::total_cmp));
            let quantile = |column: usize, share: f64| {
                let (values, rank) =
                    (&self.firsts[column], share * self.firsts[column].len().saturating_sub(1) as f64);
                values.get(rank as usize).map_or(f64::NAN, |below| {
                    scale.at(below + rank.fract() * (values[rank.ceil() as usize] - below))
                })
            };
            canvas.band(
                &Vec::from_iter(columns.iter().map(|(column, x)| {
                    [*x, scale.at(extremes(*column)[0][1]), scale.at(extremes(*column)[1][1])]
                })),
                BLUE,
                0.14,
            );
            for tail in [0.05, 0.25] {
                canvas.band(
                    &Vec::from_iter(
                        columns
                            .iter()
                            .map(|(column, x)| [*x, quantile(*column, tail), quantile(*column, 1.0 - tail)]),
                    ),
                    BLUE,
                    0.24,
                );
            }
            canvas.line(columns.iter().map(|(column, x)| [*x, quantile(*column, 0.5)]), BLUE, 1.3, false);
        } else {
            let in_order =
                |[one, other]: [[f64; 2]; 2]| if one[0] <= other[0] { [one, other] } else { [other, one] };
            let mut points: Vec<_> =
                columns.iter().flat_map(|(column, _)| in_order(extremes(*column))).collect();
            points.dedup();
            canvas.line(
                points.into_iter().map(|[at, value]| [time.at(at), scale.at(value)]),
                BLUE,
                1.6,
                false,
            );
        }
        let mut labelled = f64::INFINITY;
        self.series.thresholds.sort_by(f64::total_cmp);
        for threshold in &self.series.thresholds {
            canvas.line([LEFT, RIGHT].map(|x| [x, scale.at(*threshold)]), VERMILION, 1.1, true);
            labelled = scale.at(*threshold).min(labelled - 11.0);
            canvas.text([RIGHT + 5.0, labelled], "start", &rounded(*threshold, 4));
        }
    }
}

/// From where to where, and each mode's share there.
type Stretch = ([f64; 2], Vec<(usize, f64)>);

impl Strip {
    /// Gives the height below it.
    fn draw(&self, canvas: &mut Canvas, columns: &Columns, y: f64) -> f64 {
        const HEIGHT: f64 = 14.0;
        let seen = (0..self.modes.len()).filter(|mode| self.counts.iter().any(|counts| counts[*mode] > 0));
        let top = key(
            canvas,
            y,
            seen.take(24)
                .map(|mode| Swatch::Block.named(PALETTE[mode % PALETTE.len()], self.modes[mode].as_str())),
        ) - 7.0;
        canvas.text([LEFT - 6.0, top + HEIGHT / 2.0], "end", &self.name);
        for (across, shares) in self.stretches(columns, false) {
            let mut from = top;
            for (mode, share) in shares {
                // Each reaches under the next, or rounding would leave white slivers.
                canvas.rectangle(
                    [across[0], across[1] + 0.5],
                    [from, top + HEIGHT],
                    PALETTE[mode % PALETTE.len()],
                    1.0,
                );
                from += share * HEIGHT;
            }
        }
        top + HEIGHT + 14.0
    }

    /// Runs of columns that look alike. A mode that occurs at all gets a share that shows.
    fn stretches(&self, columns: &Columns, only_commonest: bool) -> Vec<Stretch> {
        let mut stretches: Vec<Stretch> = Vec::new();
        for (index, (column, left)) in columns.iter().enumerate() {
            let (counts, right) =
                (&self.counts[*column], columns.get(index + 1).map_or(left + 1.0, |next| next.1));
            let total = counts.iter().sum::<u64>() as f64;
            let mut shares: Vec<_> = counts
                .iter()
                .map(|count| (*count as f64 / total * 8.0).ceil())
                .enumerate()
                .filter(|(_, eighths)| *eighths > 0.0)
                .collect();
            if only_commonest {
                shares =
                    shares.into_iter().max_by(|one, other| one.1.total_cmp(&other.1)).into_iter().collect();
            }
            let sum: f64 = shares.iter().map(|(_, eighths)| eighths).sum();
            shares.iter_mut().for_each(|(_, share)| *share /= sum);
            match stretches.last_mut() {
                Some((across, last)) if *last == shares => across[1] = right,
                _ => stretches.push(([*left, right], shares)),
            }
        }
        stretches
    }
}
