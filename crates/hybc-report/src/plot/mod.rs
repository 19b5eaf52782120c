//! SVG pictures, written directly so that they are small, need no fonts, and can sit inside a page.

mod canvas;
mod colours;
mod groups;
mod heat_map;
mod image;
mod raster;
mod sweep;
mod tiles;
mod traces;

pub use sweep::{Axis, sweep};
pub use traces::{Series, Traces};
