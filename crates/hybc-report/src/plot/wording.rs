//! How a picture names the result that it shows.

use crate::{Record, rounded};

pub fn title(record: &Record) -> String {
    format!("{} in {}", record.property, record.situation())
}

/// None if it is the property's name already.
pub fn formula(record: &Record) -> Option<&str> {
    (record.formula != record.property).then_some(&record.formula)
}

/// What stands between the brackets of `E=?` or `D=?`, if it is short enough for an axis.
pub fn measure(record: &Record) -> Option<&str> {
    let inner = record.formula.split_once('[')?.1.trim_end().strip_suffix(']')?.trim();
    (inner.chars().count() <= 38).then_some(inner)
}

pub fn confidence(record: &Record) -> String {
    format!("{}%", rounded(100.0 * (1.0 - record.settings.alpha), 12))
}
