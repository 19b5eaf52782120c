//! Puts a variable, or a gap, exactly on the threshold that it is crossing.
//!
//! A located event overshoots by a rounding error. Left there, a ball at `h <= 0` would be below its
//! invariant `h >= 0`, and of two clocks that reach their marks together, one would win by luck.

use super::Sampler;
use crate::Observer;
use crate::compile::Edges;
use crate::lanes::{Real, Wide};
use crate::machine::Layout;
use crate::solver::SIMULTANEOUS;

/// Scratch space for gaps.
pub struct Landing {
    /// Gaps and their scales: just before a time, just after it, and at it.
    gaps: [Vec<Wide>; 3],
    former_offsets: Vec<f64>,
}

impl Landing {
    pub fn new(layout: &Layout) -> Self {
        let count = layout.signals - layout.offsets;
        Self { gaps: std::array::from_fn(|_| vec![Wide::ZERO; 2 * count]), former_offsets: vec![0.0; count] }
    }
}

/// A threshold that leaps past, at a pole, is not being met.
fn is_met([before, after, now]: [f64; 3], scale: f64) -> bool {
    (before < 0.0 && after >= 0.0 || before > 0.0 && after <= 0.0) && now.abs() <= 1e-6 * (1.0 + scale.abs())
}

impl<O: Observer> Sampler<'_, O> {
    /// From the state at `time` on the lane's arc. True if it has changed any variable or offset.
    pub(super) fn land_on_edges(&mut self, lane: usize, time: f64) -> bool {
        let (start, hair) = (self.solver.arcs.start[lane], SIMULTANEOUS * (time + 1e-3 * self.grid.step()));
        let times = [(time - hair).greater(start), time + hair, time];
        self.land_variables(lane, times) | self.land_gaps(lane, times)
    }

    pub(super) fn restore_offsets(&mut self, lane: usize) {
        let offsets = self.machine.slots[self.machine.layout.offsets..].iter_mut();
        offsets.zip(&self.landing.former_offsets).for_each(|(offset, former)| offset[lane] = *former);
    }

    /// After resets: a gap that they have moved is compared as it was written.
    pub(super) fn drop_stale_offsets(&mut self, lane: usize) {
        let Some(kernel) = &self.dynamics.gaps else { return };
        self.machine.run_lane(&**kernel, lane, &mut self.landing.gaps[2]);
        let offsets = self.machine.slots[self.machine.layout.offsets..].iter_mut();
        for (offset, gap) in offsets.zip(self.landing.gaps[2].iter().step_by(2)) {
            offset[lane] = if offset[lane] == gap[lane] { gap[lane] } else { 0.0 };
        }
    }

    fn land_gaps(&mut self, lane: usize, [before, after, time]: [f64; 3]) -> bool {
        let Some(kernel) = &self.dynamics.gaps else { return false };
        self.solver.complete_arcs();
        for (when, gaps) in [before, after].into_iter().zip(&mut self.landing.gaps) {
            self.solver.arcs.load_point(&mut self.machine, lane, &self.dynamics.read_at_jumps, when);
            self.machine.run_lane(&**kernel, lane, gaps);
        }
        self.expose_state(lane, time);
        let (Landing { gaps, former_offsets }, mut changed) = (&mut self.landing, false);
        self.machine.run_lane(&**kernel, lane, &mut gaps[2]);
        for (index, former) in former_offsets.iter_mut().enumerate() {
            let offset = &mut self.machine.slots[self.machine.layout.offsets + index][lane];
            let [before, after, now] = gaps.each_ref().map(|gaps| gaps[2 * index][lane]);
            *former = *offset;
            if is_met([before - *former, after - *former, now], gaps[2][2 * index + 1][lane]) {
                (*offset, changed) = (now, changed || now != *former);
            }
        }
        changed
    }

    fn land_variables(&mut self, lane: usize, times: [f64; 3]) -> bool {
        let Some(Edges { variables, program, reads }) = &self.dynamics.edges else { return false };
        self.solver.complete_arcs();
        let values = &mut self.arrival.values;
        values.clear();
        for when in times {
            self.solver.arcs.load_point(&mut self.machine, lane, reads, when);
            values.extend(self.machine.interpret(program, lane));
        }
        let (pairs, count, mut changed) = (values.as_chunks::<2>().0, variables.len(), false);
        for (index, variable) in variables.iter().enumerate() {
            let ([before, _], [after, _], [_, threshold]) =
                (pairs[index], pairs[count + index], pairs[2 * count + index]);
            let value = &mut self.solver.state[*variable][lane];
            if is_met([before, after, *value - threshold], threshold) {
                changed |= std::mem::replace(value, threshold) != threshold;
            }
        }
        self.expose_state(lane, times[2]);
        changed
    }
}
