//! What an event remembers of each firing that is pending: when it is due, and the values that it assigns.
//!
//! Each of those is a column of variables. The firing that runs next is in the first slot.

use crate::names::Names;

pub struct Column {
    pub slots: Vec<String>,
    /// What a new firing stores.
    pub new: String,
}

impl Column {
    pub fn new(names: &mut Names, stem: &str, capacity: usize, new: String) -> Self {
        let wish = |place| if place == 1 { stem.to_owned() } else { format!("{stem}_{place}") };
        Self { slots: (1..=capacity).map(|place| names.fresh(&wish(place))).collect(), new }
    }

    /// The resets that store a new firing behind the `ahead` first ones. If it `overtakes`, others may
    /// have to move back.
    pub fn insert(&self, ahead: &str, overtakes: bool) -> Vec<String> {
        let new = &self.new;
        let reset = |(index, slot): (usize, &String)| match index {
            _ if self.slots.len() == 1 => format!("{slot} := {new}"),
            1.. if overtakes => format!(
                "{slot} := if {ahead} > {index} then {slot} else if {ahead} == {index} then {new} else {}",
                self.slots[index - 1]
            ),
            _ => format!("{slot} := if {ahead} == {index} then {new} else {slot}"),
        };
        self.slots.iter().enumerate().map(reset).collect()
    }

    /// The resets that remove the first firing.
    pub fn advance(&self) -> impl Iterator<Item = String> {
        self.slots.windows(2).map(|pair| format!("{} := {}", pair[0], pair[1]))
    }

    /// For a column of times: how many of the `pending` firings come before a new one. Times that agree
    /// to 12 digits are one instant, at which the older firing goes first.
    pub fn count_ahead(&self, pending: &str) -> String {
        let test = |(index, slot)| {
            format!("if {pending} == {index} or {slot} * (1 - 1e-12) > {} then {index} else ", self.new)
        };
        self.slots.iter().enumerate().map(test).collect::<String>() + pending
    }
}
