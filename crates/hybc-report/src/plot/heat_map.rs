//! Many numbers of one name over time, as colours.

use super::Series;
use super::canvas::{Canvas, LEFT};
use super::colours::{GREY, VERMILION, ramp};
use super::groups::Group;
use super::image;
use super::scale::Scale;
use super::tiles::{Layout, Tile, Tiles};
use crate::rounded;

/// More than the eye tells apart. The colour after them is for what is not finite.
const SHADES: u8 = 128;
const BAR: [f64; 2] = [LEFT, LEFT + 320.0];
/// Larger values count as this, so that a mean cannot overflow.
const LARGEST: f64 = 1e299;
const MOST_THRESHOLDS: usize = 4;

pub struct HeatMap {
    tiles: Tiles<Mean>,
    thresholds: Vec<f64>,
}

/// Of the finite values.
#[derive(Clone, Copy, Default)]
struct Mean {
    value: f64,
    count: f64,
}

impl Tile for Mean {
    fn merge(&mut self, other: &Self) {
        self.count += other.count;
        self.value += (other.value - self.value) * (other.count / self.count.max(1.0));
    }
}

impl HeatMap {
    pub fn new(group: Group, series: &[Series], height: usize) -> Self {
        let mut thresholds: Vec<_> =
            group.members.iter().flat_map(|member| &series[member.position].thresholds).copied().collect();
        thresholds.sort_by(f64::total_cmp);
        thresholds.dedup();
        // With one for each member, none would say anything of the map as a whole.
        if thresholds.len() > MOST_THRESHOLDS {
            thresholds.clear();
        }
        Self { tiles: Tiles::new(group, height), thresholds }
    }

    pub fn add(&mut self, column: usize, row: &[f64]) {
        self.tiles.add(column, row, |_, value, mean| {
            if value.is_finite() {
                mean.merge(&Mean { value: value.clamp(-LARGEST, LARGEST), count: 1.0 });
            }
        });
    }

    /// Gives the height below it.
    pub fn draw(&self, canvas: &mut Canvas, layout: &Layout, y: f64) -> f64 {
        let means = self.tiles.all().filter(|mean| mean.count > 0.0).map(|mean| mean.value);
        let scale = Scale::covering(means.chain(self.thresholds.iter().copied()), 0.0, BAR, false);
        let last = f64::from(SHADES - 1);
        let shades = (0..SHADES).map(|shade| ramp(f64::from(shade) / last));
        let colours: Vec<_> = shades.chain([GREY.to_owned()]).collect();
        self.draw_bar(canvas, layout, &scale, &colours, y);
        self.tiles.draw(canvas, layout, y + 32.0, &colours, |mean| {
            let share = (scale.at(mean.value) - BAR[0]) / (BAR[1] - BAR[0]);
            if mean.count > 0.0 { (share * last).round() as u8 } else { SHADES }
        })
    }

    /// It lies above the map, where its labels have room however long they are.
    fn draw_bar(&self, canvas: &mut Canvas, layout: &Layout, scale: &Scale, colours: &[String], y: f64) {
        canvas.image(BAR, [y, y + 10.0], &image::address(&Vec::from_iter(0..SHADES), SHADES.into(), colours));
        for (x, label) in scale.ticks(70.0) {
            canvas.line([[x, y + 10.0], [x, y + 13.0]], "#444", 1.0, false);
            canvas.text([x, y + 21.0], "middle", &label);
        }
        let name = self.tiles.group.name.as_deref().unwrap_or_default();
        let mut label = if layout.has_many_samples { format!("mean of {name}") } else { name.to_owned() };
        for (number, threshold) in self.thresholds.iter().enumerate() {
            canvas.line([y - 3.0, y + 13.0].map(|y| [scale.at(*threshold), y]), VERMILION, 2.0, false);
            label += if number == 0 { ", marked at " } else { " and " };
            label += &rounded(*threshold, 4);
        }
        if self.tiles.all().any(|mean| mean.count == 0.0) {
            label += " (grey where not finite)";
        }
        canvas.text([BAR[1] + 10.0, y + 5.0], "start", &label);
    }
}
