//! What heat maps and rasters share: a group's values over time, gathered into tiles of about a pixel, so
//! that neither memory nor the picture grows with the members, the rows or the samples.

use super::canvas::{Canvas, LEFT};
use super::groups::Group;
use super::image;
use super::traces::COLUMNS;

/// What is kept of the values that fall in one place.
pub trait Tile: Copy + Default {
    fn merge(&mut self, other: &Self);
}

pub struct Tiles<T> {
    pub group: Group,
    /// In pixels.
    height: usize,
    /// For each member, its place in a column.
    places: Vec<usize>,
    /// Each from the bottom, and empty until it has a row.
    columns: Vec<Vec<T>>,
}

/// What the maps of one picture have in common.
pub struct Layout {
    /// The positions of the first row and the last.
    pub across: [f64; 2],
    /// The positions of times to point out.
    pub marks: Vec<f64>,
    /// For each map's image.
    pub most_bytes: usize,
    pub has_many_samples: bool,
}

impl<T: Tile> Tiles<T> {
    pub fn new(group: Group, height: usize) -> Self {
        let count = group.members.len();
        let places = (0..count).map(|member| member * count.min(height) / count).collect();
        Self { group, height, places, columns: vec![Vec::new(); COLUMNS + 1] }
    }

    fn depth(&self) -> usize {
        self.places.len().min(self.height)
    }

    /// Hands `add` each member's number, its value in `row`, and its tile.
    pub fn add(&mut self, column: usize, row: &[f64], mut add: impl FnMut(usize, f64, &mut T)) {
        let depth = self.depth();
        let tiles = &mut self.columns[column];
        tiles.resize(depth, T::default());
        for (number, (member, place)) in self.group.members.iter().zip(&self.places).enumerate() {
            add(number, row[member.position], &mut tiles[*place]);
        }
    }

    pub fn all(&self) -> impl Iterator<Item = &T> {
        self.columns.iter().flatten()
    }

    /// `colour` gives a position among the `colours`. Gives the height below the map.
    pub fn draw(
        &self,
        canvas: &mut Canvas,
        layout: &Layout,
        top: f64,
        colours: &[impl AsRef<str>],
        colour: impl Fn(&T) -> u8,
    ) -> f64 {
        let frame = [top + self.height as f64, top];
        let columns = self.without_gaps();
        // Noise does not compress, so it is drawn more coarsely.
        let image = (1..=columns.len())
            .map(|span| {
                let merged: Vec<_> = columns.chunks(span).map(merged).collect();
                // Some viewers blur an image that they stretch, which would blend neighbouring members.
                let repeats = self.height / self.depth();
                let rows = (0..self.depth() * repeats).rev().map(|row| row / repeats);
                let tiles = rows.flat_map(|place| merged.iter().map(move |column| &column[place]));
                image::address(&Vec::from_iter(tiles.map(&colour)), merged.len(), colours)
            })
            .find(|address| address.len() <= layout.most_bytes);
        if let Some(address) = image {
            canvas.image(layout.across, [top, frame[0]], &address);
        }
        for (y, label) in self.ticks(frame) {
            canvas.line([[LEFT - 4.0, y], [LEFT, y]], "#444", 1.0, false);
            canvas.text([LEFT - 6.0, y], "end", label);
        }
        if let Some(name) = &self.group.name {
            canvas.upright_text(16.0, frame, &format!("index of {name}"));
        }
        for x in layout.marks.iter().copied() {
            // Black alone would be lost on the dark colours.
            canvas.line(frame.map(|y| [x, y]), "#fff", 1.0, false);
            canvas.line(frame.map(|y| [x, y]), "#222", 1.0, true);
        }
        frame[0] + 12.0
    }

    /// The columns up to the last with a row. One that has none is replaced by the nearest that has.
    fn without_gaps(&self) -> Vec<&[T]> {
        let filled: Vec<_> = (0..=COLUMNS).filter(|column| !self.columns[*column].is_empty()).collect();
        (0..filled.last().map_or(0, |last| last + 1))
            .filter_map(|column| filled.iter().min_by_key(|other| other.abs_diff(column)))
            .map(|nearest| &self.columns[*nearest][..])
            .collect()
    }

    /// As many labels as fit, at round values of the first index.
    fn ticks(&self, [bottom, top]: [f64; 2]) -> Vec<(f64, &str)> {
        let members = &self.group.members;
        let mut starts: Vec<_> = (0..members.len()).collect();
        if members[0].first_index != members[members.len() - 1].first_index {
            starts.dedup_by_key(|member| members[*member].first_index);
        }
        let round = (0..18).flat_map(|power| [1, 2, 5].map(|factor| factor * 10i64.pow(power)));
        let fits = |step: &i64| (bottom - top) * *step as f64 / starts.len() as f64 >= 14.0;
        let step = round.into_iter().find(fits).unwrap_or(1);
        let offset = members[0].first_index.unwrap_or(0).rem_euclid(step);
        let mut ticks: Vec<(f64, &str)> = Vec::new();
        for (rank, member) in (0..).zip(starts) {
            let y = bottom + (top - bottom) * (member as f64 + 0.5) / members.len() as f64;
            if ticks.last().is_none_or(|(below, _)| (rank + offset) % step == 0 && below - y >= 11.0) {
                ticks.push((y, &members[member].label));
            }
        }
        ticks
    }
}

fn merged<T: Tile>(columns: &[&[T]]) -> Vec<T> {
    let mut all = columns[0].to_vec();
    for column in &columns[1..] {
        all.iter_mut().zip(*column).for_each(|(tile, other)| tile.merge(other));
    }
    all
}
