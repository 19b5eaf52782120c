//! The numbers of one trajectory, where they lie among those of the others.

use crate::arcs::ArcView;
use crate::dynamics::Dynamics;
use crate::failure::{Failure, Problem};
use crate::integrator::{Integrator, SavedIntegrator};
use crate::machine::{Block, Inputs, Machine};

pub struct Lane<'a, 'p> {
    pub index: usize,
    pub dynamics: &'p Dynamics,
    pub machine: &'a mut Machine,
    pub integrator: &'a mut Integrator<'p>,
}

/// The same numbers, out of any lane.
#[derive(Clone, Default)]
pub struct SavedLane {
    slots: Vec<f64>,
    integrator: SavedIntegrator,
}

impl Lane<'_, '_> {
    pub fn save(&mut self, saved: &mut SavedLane) {
        self.machine.save(self.index, &mut saved.slots);
        self.integrator.save(self.index, &mut saved.integrator);
    }

    pub fn load(&mut self, SavedLane { slots, integrator }: &SavedLane) {
        self.machine.load(self.index, slots);
        self.integrator.load(self.index, integrator);
    }

    #[inline(always)]
    pub fn time(&self) -> f64 {
        self.integrator.time(self.index)
    }

    /// The time that the integrator may not pass.
    #[inline(always)]
    pub fn segment(&self) -> std::ops::Range<f64> {
        self.integrator.segment(self.index)
    }

    #[inline(always)]
    pub fn stop(&self) -> f64 {
        self.integrator.stop(self.index)
    }

    #[inline(always)]
    pub fn arc(&mut self) -> ArcView<'_> {
        self.integrator.view(self.machine, self.index)
    }

    /// Makes a time on the arc the present.
    pub fn move_to(&mut self, time: f64) {
        self.integrator.move_to(self.index, time);
    }

    /// The present state, for the kernels that run at jumps.
    #[inline(always)]
    pub fn present(&mut self) -> Inputs<'_> {
        self.present_values(&self.dynamics.jumps.reads)
    }

    /// The present time, and these variables.
    #[inline(always)]
    pub fn present_values(&mut self, variables: &[usize]) -> Inputs<'_> {
        let point = self.machine.block(Block::Point);
        for variable in variables {
            point.state[*variable][self.index] = self.integrator.value(self.index, *variable);
        }
        point.time[self.index] = self.integrator.time(self.index);
        Inputs::filled(self.machine, self.index)
    }

    /// The state at a time on the arc, for the kernels that run at jumps.
    pub fn on_arc(&mut self, time: f64) -> Inputs<'_> {
        self.integrator.arcs().point(self.machine, self.index, &self.dynamics.jumps.reads, time)
    }

    /// Freezes the discontinuities as they are at present, and computes what stays the same in a segment.
    #[inline(always)]
    pub fn refresh(&mut self) {
        self.dynamics.precomputed.refresh_touched(self.machine, self.index);
        self.dynamics.precomputed.start_segment(self.present());
    }

    /// The machine must still have the point at which the problem showed.
    pub fn failure(&mut self, time: f64, problem: Problem) -> Box<Failure> {
        Inputs::filled(self.machine, self.index).failure(&self.dynamics.model, time, problem)
    }
}
