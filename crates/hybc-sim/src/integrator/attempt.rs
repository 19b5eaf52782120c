//! A step to be tried, in all lanes.

use super::step::Position;
use super::tolerance::Allowance;
use crate::kernels::flow::Field;
use crate::wide::Wide;

pub struct Step<'a> {
    pub field: &'a Field,
    pub allowance: &'a Allowance,
    pub from: &'a Position,
    pub start: Wide,
    pub end: Wide,
}
