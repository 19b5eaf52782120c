//! What is done for one lane at a time, after a step that was out of the ordinary.

use super::diagnosis::Stalled;
use super::lanes::Lanes;
use super::step::Position;
use super::{Integrator, least_step, poles};
use crate::failure::Problem;
use crate::machine::{Block, Inputs, Machine};
use crate::wide::{Real, Wide, has_bit};
use hybc_ir::SIMULTANEOUS;

impl Integrator<'_> {
    /// At the very edge of an `if`, the branch that holds from here on may have no value. The other one serves.
    fn mend_rates(&mut self, machine: &mut Machine, lane: usize) {
        let Lanes { clock, position, methods, .. } = &mut self.lanes;
        if position.rates.iter().all(|rate| rate[lane].is_finite()) {
            return;
        }
        let time = clock.time[lane];
        let unfrozen: Vec<_> =
            self.flow.unfrozen_rates(present_point(machine, lane, time, &position.state)).collect();
        let least = least_step(time, self.settings.journey.delta);
        if !poles::mend_rates(position, lane, &unfrozen, self.field, machine, [time, least]) {
            return;
        }
        // The Jacobian has no value here either.
        methods.choose(lane, false);
    }

    /// Adapts a lane to what its last step has shown, or says why it cannot go on.
    pub fn review(&mut self, machine: &mut Machine, lane: usize, accepted: bool) -> Result<(), Problem> {
        let met_nan = !accepted && self.scratch.estimates.error[lane].is_nan();
        if met_nan {
            self.mend_rates(machine, lane);
        }
        let headway = self.spend(lane, 0.0);
        let least = least_step(self.time(lane), self.settings.journey.delta);
        let Lanes { clock, position, methods, scales, .. } = &mut self.lanes;
        let stalled = Stalled { lane, time: clock.time[lane], position, allowance: &self.scratch.allowance };
        headway.map_err(|slowness| Problem::TooManySteps { variable: stalled.fastest(), slowness })?;
        if met_nan && let Some(problem) = stalled.non_finite() {
            present_point(machine, lane, clock.time[lane], &position.state);
            return Err(problem);
        }
        if scales.wants_rounding(lane) {
            let point = present_point(machine, lane, clock.time[lane], &position.state);
            scales.set_rounding(lane, &position.rates, self.flow.rounding_errors(point));
        }
        let is_stiff = has_bit(methods.stiff_lanes(), lane);
        if clock.step[lane] < least {
            let has_other_method =
                is_stiff || !stalled.is_blowing_up(scales) && self.flow.jacobian().is_some();
            if met_nan || !has_other_method || !methods.try_other(lane, clock.time[lane], 1e6 * least) {
                return Err(stalled.vanishing_steps(self.field, machine, least));
            }
            // The stiff method may step over a transient that is too fast to follow, and the explicit one
            // needs no slope at the tip of a root.
            clock.step[lane] = 1e6 * least;
        } else if is_stiff && accepted {
            let break_even = self.flow.jacobian().map_or(0.0, |jacobian| jacobian.break_even);
            methods.weigh_stiff(lane, self.scratch.estimates.stiffness[lane] < break_even * break_even);
        } else if !is_stiff && methods.wants_stiff(lane) {
            methods.choose(lane, self.flow.jacobian().is_some());
        }
        Ok(())
    }

    /// Gives a lane that cannot go on one last arc: a straight line, just past its present instant.
    pub fn extend_straight(&mut self, lane: usize) {
        self.complete();
        let start = self.time(lane);
        let least = least_step(start, self.settings.journey.delta);
        let end = (start + 3.0 * SIMULTANEOUS * start + least).lesser(self.stop(lane));
        let Position { state, rates } = &mut self.lanes.position;
        self.lanes.arcs.straighten(lane, state, rates, start, end);
        self.lanes.clock.step[lane] = 1e6 * least;
        self.correct_time(lane, end);
    }
}

fn present_point<'m>(machine: &'m mut Machine, lane: usize, time: f64, state: &[Wide]) -> Inputs<'m> {
    let point = machine.block(Block::Point);
    point.state.iter_mut().zip(state).for_each(|(slot, value)| slot[lane] = value[lane]);
    point.time[lane] = time;
    Inputs::filled(machine, lane)
}
