//! Decides, at the start of a segment, which surfaces the trajectory slides on. `rewrite/sliding.rs` has the terms.

use crate::failure::Problem;
use crate::kernels::surfaces::{Bearing, Bearings, Surfaces};
use crate::lane::Lane;
use hybc_ir::SIMULTANEOUS;
use std::ops::Range;

/// Scratch space.
#[derive(Default)]
pub struct Slides {
    now: Bearings,
    /// As the last segment ended. Only noted if something was tied then.
    at_arrival: Bearings,
}

fn is_tied(lane: &Lane, surfaces: &Surfaces, member: usize) -> bool {
    lane.machine.get(surfaces.ties[member], lane.index) != 0.0
}

fn is_sliding(lane: &Lane, surfaces: &Surfaces, mut members: Range<usize>) -> bool {
    members.any(|member| is_tied(lane, surfaces, member))
}

impl Slides {
    /// Before anything changes at an instant.
    pub fn arrive(&mut self, lane: &mut Lane, surfaces: &Surfaces) {
        if is_sliding(lane, surfaces, 0..surfaces.ties.len()) {
            surfaces.at(lane.present(), &mut self.at_arrival);
        }
    }

    /// Unties what a jump, or a step in an input, has moved. The frozen values must be fresh, and stay so.
    pub fn untie_moved(&mut self, lane: &mut Lane, surfaces: &Surfaces, delta: f64) {
        if !is_sliding(lane, surfaces, 0..surfaces.ties.len()) {
            return;
        }
        surfaces.at(lane.present(), &mut self.now);
        let mut has_changed = false;
        for (member, (before, now)) in self.at_arrival.members.iter().zip(&self.now.members).enumerate() {
            if is_tied(lane, surfaces, member)
                && !is_near(&Bearing { gap: now.gap - before.gap, ..*now }, lane.time(), delta)
            {
                lane.machine.set(surfaces.ties[member], lane.index, 0.0);
                has_changed = true;
            }
        }
        if has_changed {
            lane.refresh();
        }
    }

    /// Changes one family at a time, always the first that is wrong, until none is. That is Murty's rule, which ends
    /// wherever the sliding motion is unique. The frozen values must be fresh, and stay so. True if any has changed.
    pub fn decide(&mut self, lane: &mut Lane, surfaces: &Surfaces, delta: f64) -> Result<bool, Problem> {
        surfaces.at(lane.present(), &mut self.now);
        for changes in 0..16 + 8 * surfaces.families.len() {
            if !(0..surfaces.families.len()).any(|family| self.change(lane, surfaces, family, delta)) {
                return Ok(changes > 0);
            }
        }
        Err(Problem::Chatter { variable: None })
    }

    /// True if the family has changed.
    fn change(&mut self, lane: &mut Lane, surfaces: &Surfaces, family: usize, delta: f64) -> bool {
        let members = surfaces.families[family].clone();
        let was_sliding = is_sliding(lane, surfaces, members.clone());
        if was_sliding && !self.can_slide(lane, surfaces, family, delta) {
            self.tie(lane, surfaces, members.map(|member| (member, 0.0)));
            return true;
        }
        let is_new = |member: &usize| {
            !is_tied(lane, surfaces, *member) && is_near(&self.now.members[*member], lane.time(), delta)
        };
        let new: Vec<_> = members.filter(is_new).map(|member| (member, self.now.members[member])).collect();
        // A model may say itself what happens on the surface, as with `if v == 0`. If that keeps the state there, it stands.
        let rests = !was_sliding && new.iter().all(|(_, bearing)| bearing.gap == 0.0 && bearing.speed == 0.0);
        if new.is_empty() || rests {
            return false;
        }
        self.tie(lane, surfaces, new.iter().map(|(member, bearing)| (*member, bearing.slope.signum())));
        if !was_sliding && !self.can_slide(lane, surfaces, family, delta) {
            self.tie(lane, surfaces, new.iter().map(|(member, _)| (*member, 0.0)));
            return false;
        }
        for (member, bearing) in &new {
            surfaces.variables[*member]
                .into_iter()
                .for_each(|variable| lane.integrator.correct(lane.index, variable, bearing.landing));
        }
        self.tie(lane, surfaces, std::iter::empty());
        true
    }

    /// For a family that is tied. It must not drive the state into a surface that excludes it: of two empty stocks
    /// that are needed together, only the scarcer stays empty.
    fn can_slide(&self, lane: &Lane, surfaces: &Surfaces, family: usize, delta: f64) -> bool {
        let excludes =
            |other: &usize| *other != family && surfaces.exclusions[*other] == surfaces.exclusions[family];
        let is_in_the_way = |member: usize| {
            let bearing @ Bearing { gap, slope, speed, .. } = &self.now.members[member];
            is_tied(lane, surfaces, member)
                || is_near(bearing, lane.time(), delta) && gap.signum() * slope * speed < 0.0 && *gap != 0.0
        };
        let mut others =
            (0..surfaces.families.len()).filter(excludes).flat_map(|other| surfaces.families[other].clone());
        self.now.attracts[family] && (surfaces.exclusions[family].is_none() || !others.any(is_in_the_way))
    }

    fn tie(&mut self, lane: &mut Lane, surfaces: &Surfaces, ties: impl Iterator<Item = (usize, f64)>) {
        ties.for_each(|(member, tie)| lane.machine.set(surfaces.ties[member], lane.index, tie));
        lane.refresh();
        surfaces.at(lane.present(), &mut self.now);
    }
}

/// Whether the state is on the surface, but for rounding and what it moves within the instant.
fn is_near(Bearing { gap, rounding, slope, speed, .. }: &Bearing, time: f64, delta: f64) -> bool {
    let reach = (slope * speed).abs() * SIMULTANEOUS * (time + delta);
    *slope != 0.0 && gap.abs() <= rounding + if reach.is_finite() { reach } else { 0.0 }
}
