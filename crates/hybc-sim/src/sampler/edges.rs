//! Puts a variable exactly on the threshold that it is crossing.
//!
//! A located event overshoots by a rounding error. Left there, a ball at `h <= 0` would be below its
//! invariant `h >= 0`, and of two clocks that reach their marks together, one would win by luck.

use super::Sampler;
use crate::Observer;
use crate::compile::Edges;
use crate::lanes::Real;
use crate::solver::SIMULTANEOUS;

impl<O: Observer> Sampler<'_, O> {
    /// From the state at `time` on the lane's arc. True if it has changed any variable.
    pub(super) fn land_on_edges(&mut self, lane: usize, time: f64) -> bool {
        let Some(Edges { variables, program, reads }) = &self.dynamics.edges else { return false };
        let (start, hair) = (self.solver.arcs.start[lane], SIMULTANEOUS * (time + 1e-3 * self.grid.step()));
        self.solver.complete_arcs();
        let values = &mut self.arrival.values;
        values.clear();
        for when in [(time - hair).greater(start), time + hair, time] {
            self.solver.arcs.load_point(&mut self.machine, lane, reads, when);
            values.extend(self.machine.interpret(program, lane));
        }
        let (pairs, count, mut changed) = (values.as_chunks::<2>().0, variables.len(), false);
        for (index, variable) in variables.iter().enumerate() {
            let ([before, _], [after, _], [_, threshold]) =
                (pairs[index], pairs[count + index], pairs[2 * count + index]);
            let value = &mut self.solver.state[*variable][lane];
            // A threshold that leaps past the variable, at a pole, is not being met.
            let is_near = (*value - threshold).abs() <= 1e-6 * (1.0 + threshold.abs());
            if (before < 0.0 && after >= 0.0 || before > 0.0 && after <= 0.0) && is_near {
                changed |= std::mem::replace(value, threshold) != threshold;
            }
        }
        self.expose_state(lane, time);
        changed
    }
}
