//! The modes of many automata over time: a row for each automaton, and a colour for each name of a mode.

use super::Series;
use super::canvas::Canvas;
use super::colours::PALETTE;
use super::groups::Group;
use super::key::{Swatch, key};
use super::tiles::{Layout, Tile, Tiles};
use std::collections::HashMap;

const MOST_IN_KEY: usize = 24;

pub struct Raster {
    tiles: Tiles<Counts>,
    /// The names of the modes, each once, and whether any row was in it.
    names: Vec<(String, bool)>,
    /// For each member, the position of each of its modes among the names.
    modes: Vec<Vec<usize>>,
}

/// How many rows had each colour.
type Counts = [u32; PALETTE.len()];

impl Tile for Counts {
    fn merge(&mut self, other: &Self) {
        self.iter_mut().zip(other).for_each(|(count, other)| *count = count.saturating_add(*other));
    }
}

impl Raster {
    pub fn new(group: Group, series: &[Series], height: usize) -> Self {
        let (mut names, mut positions, mut modes) = (Vec::new(), HashMap::new(), Vec::new());
        for member in &group.members {
            modes.push(Vec::from_iter(series[member.position].modes.iter().flatten().map(|name| {
                *positions.entry(name).or_insert_with(|| {
                    names.push((name.clone(), false));
                    names.len() - 1
                })
            })));
        }
        Self { tiles: Tiles::new(group, height), names, modes }
    }

    pub fn add(&mut self, column: usize, row: &[f64]) {
        self.tiles.add(column, row, |member, mode, counts| {
            let name = self.modes[member][mode as usize];
            self.names[name].1 = true;
            counts[name % PALETTE.len()] = counts[name % PALETTE.len()].saturating_add(1);
        });
    }

    /// Gives the height below it.
    pub fn draw(&self, canvas: &mut Canvas, layout: &Layout, y: f64) -> f64 {
        let seen = self.names.iter().zip(PALETTE.iter().cycle()).filter(|((_, is_seen), _)| *is_seen);
        let entries = seen.take(MOST_IN_KEY).map(|((name, _), colour)| Swatch::Block.named(colour, name));
        let top = key(canvas, y + 4.0, entries) - 5.0;
        // In one trajectory a mode counts for more the rarer it is overall, or a brief spike would never show.
        let mut totals = [1.0; PALETTE.len()];
        for counts in self.tiles.all().filter(|_| !layout.has_many_samples) {
            totals.iter_mut().zip(counts).for_each(|(total, count)| *total += f64::from(*count));
        }
        self.tiles.draw(canvas, layout, top, &PALETTE, |counts| {
            let weight = |colour: &usize| f64::from(counts[*colour]) / totals[*colour];
            (0..PALETTE.len()).max_by(|one, other| weight(one).total_cmp(&weight(other))).unwrap_or(0) as u8
        })
    }
}
