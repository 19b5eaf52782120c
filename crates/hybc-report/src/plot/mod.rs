//! SVG pictures, written directly so that they are small, need no fonts, and can sit inside a page.

mod canvas;
mod sweep;
mod traces;

pub use sweep::{Axis, sweep};
pub use traces::{Series, Traces};

/// Okabe and Ito's colours, which people with any common colour blindness can tell apart.
const PALETTE: [&str; 8] =
    ["#56b4e9", "#e69f00", "#009e73", "#cc79a7", "#f0e442", "#0072b2", "#d55e00", "#999999"];
const BLUE: &str = PALETTE[5];
const ORANGE: &str = PALETTE[1];
const VERMILION: &str = PALETTE[6];
const GREY: &str = PALETTE[7];
