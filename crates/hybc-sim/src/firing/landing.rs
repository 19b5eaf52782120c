//! Puts a variable, or a gap, exactly on the threshold that it is crossing.
//!
//! A located event overshoots by a rounding error. Left there, a ball at `h <= 0` would be below its
//! invariant `h >= 0`, and of two clocks that reach their marks together, one would win by luck.

use crate::arcs::SIMULTANEOUS;
use crate::kernels::thresholds::Distance;
use crate::lane::Lane;
use crate::wide::Real;
use hybc_ir::Symbol;

/// Scratch space.
#[derive(Default)]
pub struct Landing {
    /// Just before the present, just after it, and at it.
    before: Vec<Distance>,
    after: Vec<Distance>,
    now: Vec<Distance>,
    former_offsets: Vec<f64>,
}

/// Whether a difference changes sign here, and is small. One that leaps past zero, at a pole, is not.
fn is_crossing(before: f64, after: f64, now: f64, scale: f64) -> bool {
    (before < 0.0 && after >= 0.0 || before > 0.0 && after <= 0.0) && now.abs() <= 1e-6 * (1.0 + scale.abs())
}

impl Landing {
    /// The lane's present must be on its arc. True if any variable or offset has changed.
    pub fn land(&mut self, lane: &mut Lane, delta: f64) -> bool {
        let time = lane.time();
        let margin = SIMULTANEOUS * (time + 1e-3 * delta);
        let (before, after) = ((time - margin).greater(lane.arc().start()), time + margin);
        self.land_variables(lane, before, after) | self.land_gaps(lane, before, after)
    }

    /// Takes back the last landing.
    pub fn undo(&self, lane: &mut Lane) {
        lane.move_to(lane.time());
        for (offset, former) in
            lane.dynamics.jumps.gaps.iter().flat_map(|gaps| &gaps.offsets).zip(&self.former_offsets)
        {
            lane.machine.set(*offset, lane.index, *former);
        }
    }

    /// After resets: a gap that they have moved is compared as it was written.
    pub fn drop_stale_offsets(&mut self, lane: &mut Lane) {
        let dynamics = lane.dynamics;
        let Some(gaps) = &dynamics.jumps.gaps else { return };
        // A gap may read values that are precomputed from what has just been reset.
        dynamics.precomputed.start_segment(lane.present());
        gaps.at(lane.present(), &mut self.now);
        for (offset, now) in gaps.offsets.iter().zip(&self.now) {
            let is_unmoved = lane.machine.get(*offset, lane.index) == now.difference;
            lane.machine.set(*offset, lane.index, if is_unmoved { now.difference } else { 0.0 });
        }
    }

    fn land_variables(&mut self, lane: &mut Lane, before: f64, after: f64) -> bool {
        let Some(thresholds) = &lane.dynamics.jumps.thresholds else { return false };
        thresholds.at(lane.on_arc(before), &mut self.before);
        thresholds.at(lane.on_arc(after), &mut self.after);
        thresholds.at(lane.on_arc(lane.time()), &mut self.now);
        let mut changed = false;
        for (index, variable) in thresholds.variables.iter().enumerate() {
            let (value, threshold) = (lane.integrator.value(lane.index, *variable), self.now[index].side);
            if is_crossing(
                self.before[index].difference,
                self.after[index].difference,
                value - threshold,
                threshold,
            ) {
                lane.set(Symbol::Flowing(*variable as u32), threshold);
                changed |= value != threshold;
            }
        }
        changed
    }

    fn land_gaps(&mut self, lane: &mut Lane, before: f64, after: f64) -> bool {
        let Some(gaps) = &lane.dynamics.jumps.gaps else { return false };
        gaps.at(lane.on_arc(before), &mut self.before);
        gaps.at(lane.on_arc(after), &mut self.after);
        gaps.at(lane.present(), &mut self.now);
        self.former_offsets.clear();
        let mut changed = false;
        for (index, offset) in gaps.offsets.iter().enumerate() {
            let former = lane.machine.get(*offset, lane.index);
            self.former_offsets.push(former);
            let Distance { difference: now, side } = self.now[index];
            if is_crossing(
                self.before[index].difference - former,
                self.after[index].difference - former,
                now,
                side,
            ) {
                lane.machine.set(*offset, lane.index, now);
                changed |= now != former;
            }
        }
        changed
    }
}
