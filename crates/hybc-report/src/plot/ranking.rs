//! Sobol's indices as bars, with their intervals.

use super::Picture;
use super::canvas::{Canvas, LEFT, LETTER, RIGHT, TOP, shortened};
use super::colours::{BLUE, GREY, INK, SKY};
use super::key::{Swatch, key};
use super::scale::Scale;
use super::wording::{confidence, formula, title};
use crate::ranking::{Ranking, Share};
use crate::{Record, grouped};

const MOST_INPUTS: usize = 30;
const LONGEST_NAME: usize = 30;
const BAR: f64 = 13.0;
const ROW: f64 = 36.0;
const PALE_GREY: &str = "#cccccc";

/// `record` is the answer whose variance is shared out. None if nothing was ranked.
pub fn ranking(record: &Record, found: &Ranking) -> Option<Picture> {
    let shown = Vec::from_iter(found.ranking.iter().take(MOST_INPUTS).chain(&found.switching));
    let longest = shown.iter().map(|share| share.name.chars().count().min(LONGEST_NAME)).max()?;
    let mut canvas = Canvas::default();
    let mut y = formula(record).iter().fold(TOP, |y, formula| canvas.note(y, formula));
    let mut note = format!("Sobol's indices, from {} trajectories.", grouped(found.trajectories));
    if found.ranking.len() > MOST_INPUTS {
        note += &format!(" These are the largest {MOST_INPUTS} of {}.", found.ranking.len());
    }
    y = canvas.note(y, &note);
    let mut entries = vec![
        Swatch::Block.named(BLUE, "first order: alone"),
        Swatch::Block.named(SKY, "total: also with others"),
        Swatch::Whisker.named(INK, format!("{} interval", confidence(record))),
    ];
    entries.extend(
        found.switching.iter().map(|_| Swatch::Block.named(GREY, "left to what is drawn along the way")),
    );
    y = key(&mut canvas, y, entries);
    let bottom = y + ROW * shown.len() as f64;
    let ends = shown.iter().flat_map(|share| [share.first_order_interval, share.total_interval]).flatten();
    let left = LEFT.max(20.0 + LETTER * longest as f64);
    let across = Scale::covering(ends.chain([0.0, 1.0]), 0.0, [left, RIGHT], false);
    let ticks = across.ticks(70.0);
    ticks.iter().for_each(|(x, _)| canvas.line([[*x, y], [*x, bottom]], "#0002", 0.6, false));
    for (row, share) in shown.iter().enumerate() {
        let is_switching = found.switching.is_some() && row + 1 == shown.len();
        let colours = if is_switching { [GREY, PALE_GREY] } else { [BLUE, SKY] };
        draw_row(&mut canvas, &across, y + ROW * (row as f64 + 0.5), share, colours);
    }
    canvas.axis(across.pixels, bottom, &ticks, "share of the variance");
    Some(canvas.finish(&title(record), bottom + 48.0))
}

fn draw_row(canvas: &mut Canvas, across: &Scale, middle: f64, share: &Share, colours: [&str; 2]) {
    canvas.text([across.pixels[0] - 8.0, middle], "end", &shortened(&share.name, LONGEST_NAME));
    let bars = [
        (middle - BAR, share.first_order, share.first_order_interval),
        (middle, share.total, share.total_interval),
    ];
    for ((top, index, interval), colour) in bars.into_iter().zip(colours) {
        if index.is_finite() {
            canvas.rectangle(
                [index.min(0.0), index.max(0.0)].map(|end| across.at(end)),
                [top, top + BAR],
                colour,
                1.0,
            );
        }
        // With some width, it is drawn level even where the index is exact.
        let [low, high] = interval.map(|end| across.at(end));
        canvas.whisker([low, high.max(low + 0.1)].map(|x| [x, top + BAR / 2.0]), INK);
    }
}
