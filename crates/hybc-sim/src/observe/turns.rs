//! Counts the times at which something happens, and takes them for an event.

use super::observer::Answer;
use crate::wide::LANES;
use hybc_ir::{SIMULTANEOUS, Summary};
use std::ops::RangeInclusive;

#[derive(Clone, Copy, Default)]
pub struct Turns {
    count: u64,
    first: f64,
    last: f64,
}

impl Turns {
    pub fn add(&mut self, time: f64) {
        *self = Self {
            count: self.count + 1,
            first: if self.count == 0 { time } else { self.first },
            last: time,
        };
    }

    /// `in_time` converts from the unit of the turns.
    pub fn measure(self, summary: Summary, in_time: impl Fn(f64) -> f64) -> f64 {
        match (summary, self.count) {
            (Summary::Count, count) => count as f64,
            (Summary::First, 1..) => in_time(self.first),
            (Summary::Period, 2..) => in_time(self.last - self.first) / (self.count - 1) as f64,
            _ => f64::INFINITY,
        }
    }
}

/// Hears an event at its exact times.
pub struct EventObserver {
    event: usize,
    summary: Summary,
    times: RangeInclusive<f64>,
    /// Once a trajectory is seen up to here, all that it has emitted in those times has been heard.
    last_time: f64,
    pub lanes: [Turns; LANES],
}

impl EventObserver {
    pub fn new(event: usize, summary: Summary, [from, to]: [f64; 2], horizon: f64) -> Self {
        let times = from * (1.0 - SIMULTANEOUS)..=to * (1.0 + SIMULTANEOUS);
        Self { event, summary, times, last_time: to.min(horizon), lanes: Default::default() }
    }

    pub fn hear(&mut self, lane: usize, event: usize, time: f64) {
        if event == self.event && self.times.contains(&time) {
            self.lanes[lane].add(time);
        }
    }

    pub fn next_time(&self, lane: usize) -> f64 {
        if self.summary == Summary::First && self.lanes[lane].count > 0 { 0.0 } else { self.last_time }
    }

    pub fn observe(&self, lane: usize, until: f64) -> Option<Answer> {
        (until >= self.next_time(lane)).then(|| Ok(self.lanes[lane].measure(self.summary, |time| time)))
    }
}
