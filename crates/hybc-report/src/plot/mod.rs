//! SVG pictures, written directly so that they are small, need no fonts, and can sit inside a page.

mod bins;
mod by_bound;
mod canvas;
mod colours;
mod curve;
mod groups;
mod heat_map;
mod histogram;
mod image;
mod key;
mod over_time;
mod phase;
mod picture;
mod ranking;
mod raster;
mod scale;
mod strip;
mod sweep;
mod sweep_curve;
mod sweep_map;
mod thin;
mod tiles;
mod traces;
mod wording;

pub use by_bound::{AtBound, by_bound};
pub use histogram::histogram;
pub use over_time::{Marks, over_time};
pub use phase::{Orbit, phase_plane};
pub use picture::Picture;
pub use ranking::ranking;
pub use sweep::{Axis, sweep};
pub use traces::{Arrangement, COLUMNS, Series, Traces};
