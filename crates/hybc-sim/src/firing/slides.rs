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

/// A lane at an instant. Its frozen values must be fresh, and stay so.
pub struct Slider<'a, 'l, 'p> {
    pub lane: &'a mut Lane<'l, 'p>,
    pub surfaces: &'a Surfaces,
    pub slides: &'a mut Slides,
    pub delta: f64,
}

impl Slider<'_, '_, '_> {
    /// Before anything changes at an instant. The frozen values may still be the last segment's.
    pub fn arrive(&mut self) {
        if self.is_sliding(self.all()) {
            self.surfaces.at(self.lane.present(), &mut self.slides.at_arrival);
        }
    }

    /// Unties what a jump, or a step in an input, has moved.
    pub fn untie_moved(&mut self) {
        if !self.is_sliding(self.all()) {
            return;
        }
        self.surfaces.at(self.lane.present(), &mut self.slides.now);
        let has_moved = |member: &usize| {
            let (before, now) = (self.slides.at_arrival.members[*member], self.slides.now.members[*member]);
            self.is_tied(*member) && (now.gap - before.gap).abs() > self.reach(&now)
        };
        let moved: Vec<_> = self.all().filter(has_moved).collect();
        if !moved.is_empty() {
            self.tie(&moved, 0.0);
        }
    }

    /// Changes one family at a time, always the first that is wrong, until none is. That is Murty's rule, which ends
    /// wherever the sliding motion is unique. True if a slide has started.
    ///
    /// A side that only runs along the surface does not keep a guard from being true on it, so it counts only once
    /// the jumps have been taken.
    pub fn decide(&mut self, before_jumps: bool) -> Result<bool, Problem> {
        self.surfaces.at(self.lane.present(), &mut self.slides.now);
        let far: Vec<_> =
            self.all().filter(|member| self.pin_of(*member) != 0.0 && !self.is_near(*member)).collect();
        self.pin(&far, 0.0);
        let were_tied: Vec<_> = self.all().map(|member| self.is_tied(member)).collect();
        for _ in 0..64 + 16 * self.surfaces.families.len() {
            if !(0..self.surfaces.families.len()).any(|family| self.change(family, before_jumps)) {
                return Ok(self.all().any(|member| self.is_tied(member) && !were_tied[member]));
            }
        }
        Err(Problem::Chatter { variable: None })
    }

    /// True if the family has changed.
    fn change(&mut self, family: usize, before_jumps: bool) -> bool {
        let members = self.surfaces.families[family].clone();
        let tied: Vec<_> = members.clone().filter(|member| self.is_tied(*member)).collect();
        if !tied.is_empty() && !self.can_slide(family) {
            self.let_go(family, &tied);
            return true;
        }
        let new: Vec<_> = members.filter(|member| !self.is_tied(*member) && self.is_near(*member)).collect();
        // A model may say itself what happens on the surface, as with `if v == 0`. If that keeps the state there, it stands.
        let rests = |member: &usize| {
            self.slides.now.members[*member].gap == 0.0
                && self.slides.now.families[family].speeds[1] == 0.0
                && self.pin_of(*member) == 0.0
        };
        if new.is_empty() || tied.is_empty() && new.iter().all(rests) {
            return false;
        }
        self.tie(&new, 1.0);
        let [below, above] = self.slides.now.families[family].speeds;
        let Bearing { gap, slope, .. } = self.slides.now.members[new[0]];
        let push_back = match gap * slope {
            0.0 => below.min(-above),
            side if side > 0.0 => -above,
            _ => below,
        };
        let is_premature = before_jumps && push_back <= 1e-9 * (below - above);
        if tied.is_empty() && (is_premature || !self.can_slide(family)) {
            return self.let_go(family, &new);
        }
        for member in &new {
            let landing = self.slides.now.members[*member].landing;
            self.surfaces.members[*member]
                .variable
                .into_iter()
                .for_each(|variable| self.lane.integrator.correct(self.lane.index, variable, landing));
        }
        self.look_again();
        true
    }

    /// For a family that is tied. It must not drive the state into a surface that excludes it: of two empty stocks
    /// that are needed together, only the scarcer stays empty.
    fn can_slide(&self, family: usize) -> bool {
        let is_in_the_way = |other: &usize| {
            let Bearing { gap, slope, speed, .. } = self.slides.now.members[*other];
            self.is_tied(*other) || self.is_near(*other) && gap != 0.0 && gap.signum() * slope * speed < 0.0
        };
        let tied = self.surfaces.families[family].clone().filter(|member| self.is_tied(*member));
        self.slides.now.families[family].attracts
            && !tied.flat_map(|member| &self.surfaces.members[member].excluded).any(is_in_the_way)
    }

    /// Unties these `members`, and pins them to the side that the state is leaving for. True if a pin has changed.
    fn let_go(&mut self, family: usize, members: &[usize]) -> bool {
        let [below, above] = self.slides.now.families[family].speeds;
        let side = f64::from(below > 0.0 && above >= 0.0) - f64::from(below <= 0.0 && above < 0.0);
        // Where surfaces meet, pins that no motion bears out could say that a > b > c > a.
        let mut excluded = members.iter().flat_map(|member| &self.surfaces.members[*member].excluded);
        let is_doubtful = below * above <= 0.0 && excluded.any(|other| self.is_near(*other));
        self.tie(members, 0.0);
        self.pin(members, if is_doubtful { 0.0 } else { side })
    }

    /// `direction` is 1, or 0 to untie.
    fn tie(&mut self, members: &[usize], direction: f64) {
        for member in members {
            let tie = direction * self.slides.now.members[*member].slope.signum();
            self.lane.machine.set(
                self.surfaces.members[*member].tie,
                self.lane.index,
                if direction == 0.0 { 0.0 } else { tie },
            );
        }
        self.look_again();
    }

    /// `side` is that of the core, or 0 for none. True if a pin has changed.
    fn pin(&mut self, members: &[usize], side: f64) -> bool {
        let mut has_changed = false;
        for member in members {
            let Some([pin, limit]) = self.surfaces.members[*member].pin else { continue };
            let bearing = self.slides.now.members[*member];
            let sign = if side == 0.0 { 0.0 } else { side * bearing.slope.signum() };
            has_changed |= sign != self.pin_of(*member);
            self.lane.machine.set(pin, self.lane.index, sign);
            self.lane.machine.set(
                limit,
                self.lane.index,
                (sign * bearing.gap).min(0.0) - 0.25 * self.reach(&bearing),
            );
        }
        if has_changed {
            self.look_again();
        }
        has_changed
    }

    fn look_again(&mut self) {
        self.lane.refresh();
        self.surfaces.at(self.lane.present(), &mut self.slides.now);
    }

    fn all(&self) -> Range<usize> {
        0..self.surfaces.members.len()
    }

    fn is_tied(&self, member: usize) -> bool {
        self.lane.machine.get(self.surfaces.members[member].tie, self.lane.index) != 0.0
    }

    fn pin_of(&self, member: usize) -> f64 {
        self.surfaces.members[member].pin.map_or(0.0, |[pin, _]| self.lane.machine.get(pin, self.lane.index))
    }

    fn is_sliding(&self, mut members: Range<usize>) -> bool {
        members.any(|member| self.is_tied(member))
    }

    fn is_near(&self, member: usize) -> bool {
        let bearing = &self.slides.now.members[member];
        bearing.slope != 0.0 && bearing.gap.abs() <= self.reach(bearing)
    }

    /// How far a gap can be from 0 by rounding, and by what it moves within the instant.
    fn reach(&self, Bearing { rounding, slope, speed, .. }: &Bearing) -> f64 {
        let moved = (slope * speed).abs() * SIMULTANEOUS * (self.lane.time() + self.delta);
        rounding + if moved.is_finite() { moved } else { 0.0 }
    }
}
