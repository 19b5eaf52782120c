//! The colours of kinds and of amounts.

/// Okabe and Ito's colours, which people with any common colour blindness can tell apart.
pub const PALETTE: [&str; 8] =
    ["#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#f0e442", "#0072b2", "#d55e00", "#999999"];
pub const SKY: &str = PALETTE[0];
pub const BLUE: &str = PALETTE[5];
pub const ORANGE: &str = PALETTE[1];
pub const VERMILION: &str = PALETTE[6];
pub const GREY: &str = PALETTE[7];
pub const INK: &str = "#222222";

/// Those that stand out from white as a thin line.
const LINES: [&str; 7] = [BLUE, VERMILION, PALETTE[2], PALETTE[3], ORANGE, SKY, INK];

/// For one of `count` curves. Too many to tell apart are coloured in order.
pub fn of_curve(number: usize, count: usize) -> String {
    if count <= LINES.len() {
        LINES[number].to_owned()
    } else {
        ramp(0.9 * number as f64 / (count - 1) as f64)
    }
}

/// Five stops of viridis (Smith and van der Walt), whose lightness rises evenly.
const RAMP: [[f64; 3]; 5] =
    [[68.0, 1.0, 84.0], [59.0, 82.0, 139.0], [33.0, 145.0, 140.0], [94.0, 201.0, 98.0], [253.0, 231.0, 37.0]];

/// The colour at a `share` of the way from dark to light.
pub fn ramp(share: f64) -> String {
    let position = share.clamp(0.0, 0.999_999) * (RAMP.len() - 1) as f64;
    let (low, high) = (RAMP[position as usize], RAMP[position as usize + 1]);
    (0..3).fold("#".to_owned(), |colour, part| {
        format!("{colour}{:02x}", (low[part] + position.fract() * (high[part] - low[part])).round() as u8)
    })
}
