//! Puts a variable, or a gap, exactly on the threshold that it is crossing.
//!
//! A located event overshoots by a rounding error. Left there, a ball at `h <= 0` would be below its
//! invariant `h >= 0`, and of two clocks that reach their marks together, one would win by luck.

use crate::kernels::thresholds::Distance;
use crate::lane::Lane;
use crate::wide::Real;
use hybc_ir::SIMULTANEOUS;

/// Scratch space.
#[derive(Default)]
pub struct Landing {
    /// At the times that [`nearby_times`] gives.
    nearby: [Vec<Distance>; 4],
    now: Vec<Distance>,
    before_resets: Vec<Distance>,
    former_offsets: Vec<f64>,
}

/// The two ends of the present instant, and two times a thousand times as far off.
fn nearby_times(lane: &mut Lane, delta: f64) -> [f64; 4] {
    let (time, start) = (lane.time(), lane.arc().start());
    let margin = SIMULTANEOUS * (time + 1e-3 * delta);
    [-1.0, 1.0, -1e3, 1e3].map(|margins| (time + margins * margin).greater(start))
}

impl Landing {
    /// The lane's present must be on its arc. True if any variable or offset has changed.
    pub fn land(&mut self, lane: &mut Lane, delta: f64) -> bool {
        let times = nearby_times(lane, delta);
        self.land_variables(lane, times) | self.land_gaps(lane, times)
    }

    /// Whether one difference passes `level` in this instant. If it leaps past, at a pole, it does not: it is
    /// then neither small `now`, nor moving at the pace that it has further off.
    fn is_crossing(&self, index: usize, level: f64, now: Distance) -> bool {
        let [before, after, long_before, long_after] =
            self.nearby.each_ref().map(|distances| distances[index].difference - level);
        (before < 0.0 && after >= 0.0 || before > 0.0 && after <= 0.0)
            && (now.difference.abs() <= 1e-6 * now.side.abs()
                || (after - before).abs() <= 0.1 * (long_after - long_before).abs())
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

    /// Before resets.
    pub fn note_gaps(&mut self, lane: &mut Lane) {
        let dynamics = lane.dynamics;
        dynamics.jumps.gaps.iter().for_each(|gaps| gaps.at(lane.present(), &mut self.before_resets));
    }

    /// After resets: a gap that they have moved is compared as it was written.
    pub fn drop_stale_offsets(&mut self, lane: &mut Lane) {
        let dynamics = lane.dynamics;
        let Some(gaps) = &dynamics.jumps.gaps else { return };
        // A gap may read values that are precomputed from what has just been reset.
        lane.refresh();
        gaps.at(lane.present(), &mut self.now);
        for (offset, (before, now)) in gaps.offsets.iter().zip(self.before_resets.iter().zip(&self.now)) {
            if before.difference != now.difference {
                lane.machine.set(*offset, lane.index, 0.0);
            }
        }
    }

    fn land_variables(&mut self, lane: &mut Lane, times: [f64; 4]) -> bool {
        let Some(thresholds) = &lane.dynamics.jumps.thresholds else { return false };
        for (time, distances) in times.into_iter().zip(&mut self.nearby) {
            thresholds.at(lane.on_arc(time), distances);
        }
        thresholds.at(lane.on_arc(lane.time()), &mut self.now);
        let mut changed = false;
        for (index, variable) in thresholds.variables.iter().enumerate() {
            let (value, threshold) = (lane.integrator.value(lane.index, *variable), self.now[index].side);
            if self.is_crossing(index, 0.0, self.now[index]) {
                lane.integrator.correct(lane.index, *variable, threshold);
                changed |= value != threshold;
            }
        }
        changed
    }

    fn land_gaps(&mut self, lane: &mut Lane, times: [f64; 4]) -> bool {
        let Some(gaps) = &lane.dynamics.jumps.gaps else { return false };
        for (time, distances) in times.into_iter().zip(&mut self.nearby) {
            gaps.at(lane.on_arc(time), distances);
        }
        gaps.at(lane.present(), &mut self.now);
        self.former_offsets.clear();
        let mut changed = false;
        for (index, (offset, now)) in gaps.offsets.iter().zip(&self.now).enumerate() {
            let former = lane.machine.get(*offset, lane.index);
            self.former_offsets.push(former);
            if self.is_crossing(index, former, *now) {
                lane.machine.set(*offset, lane.index, now.difference);
                changed |= now.difference != former;
            }
        }
        changed
    }
}
