//! Tries one step in each lane by its own method, and corrects what floating point would spoil.

use super::attempt::Step;
use super::lanes::Lanes;
use super::rest::{self, Tried};
use super::{Integrator, Scratch, explicit, instability, stiff};
use crate::machine::Machine;
use crate::wide::{Wide, bits, has_bit};

impl Integrator<'_> {
    /// Gives each lane the end of its step, its arc and its estimates.
    #[inline(always)]
    pub(super) fn attempt(&mut self, machine: &mut Machine, active: u64) {
        let Self {
            lanes: Lanes { position: from, arcs, methods, scales, stale, .. }, scratch, settings, ..
        } = self;
        let Scratch { other_end: to, allowance, estimates, explicit: stages, .. } = scratch;
        let stiff = active & methods.stiff_lanes();
        self.effort.steps += u64::from(active.count_ones());
        self.effort.stiff_steps += u64::from(stiff.count_ones());
        self.effort.mixed_steps += if stiff == 0 || stiff == active { 0 } else { active.count_ones().into() };
        let step = Step { field: self.field, allowance, from, start: arcs.start, end: arcs.end };
        let (tiny, fleeting) = (allowance.has_tiny & active, allowance.has_fleeting & active);
        let needs_all = stiff != 0 || tiny | fleeting != 0 || settings.solver.cautious;
        scratch.arcs_are_partial = !needs_all && !settings.unwatched.is_empty();
        if stiff != active {
            *estimates = explicit::attempt(&step, stages, machine, to);
            explicit::interpolate(arcs, settings.watched.variables(), stages, from, to);
            if needs_all {
                explicit::interpolate(arcs, &settings.unwatched, stages, from, to);
            }
        }
        if let Some(jacobian) = (stiff != 0).then(|| self.flow.jacobian()).flatten() {
            let stages = scratch.stiff.get_or_insert_with(|| stiff::Stages::new(to.state.len(), jacobian));
            let chosen = Wide::of_lanes(stiff);
            let suspects = stiff::attempt(
                &step,
                jacobian,
                stages,
                machine,
                stiff::Results { chosen, to, arcs, estimates },
            );
            for lane in bits(stiff) {
                // A second opinion also finds those that come of a loop of negative feedback.
                let (watch, is_suspect) =
                    (methods.watch(lane), has_bit(suspects, lane) || settings.solver.cautious);
                if estimates.error[lane] <= 1.0 && watch.is_due(is_suspect) {
                    // What stands exactly still stays so, however unstable it is.
                    let moves = |own: usize| {
                        from.rates[own][lane] != 0.0 || from.state[own][lane] != to.state[own][lane]
                    };
                    let entries = jacobian.entries.iter().copied().zip(stages.jacobian(lane));
                    watch.note(instability::growth(
                        from.state.len(),
                        entries.filter(|((row, _), _)| moves(*row)),
                    ));
                }
                let length = arcs.end[lane] - arcs.start[lane];
                let is_outgrown = watch.limit.is_some_and(|limit| estimates.limit(lane, limit / length));
                self.effort.outgrown_steps += u64::from(is_outgrown);
            }
        }
        let rounded =
            if settings.solver.cautious { rest::lanes_moved_by_rounding(from, to, arcs) & active } else { 0 };
        let mut tried = Tried { from, to, arcs };
        bits(rounded).for_each(|lane| tried.drop_rounding(lane));
        bits(tiny).for_each(|lane| tried.keep_signs(lane, allowance, settings.tolerance.smallest));
        *stale |= rounded | tiny;
        for lane in bits(fleeting).filter(|lane| estimates.error[*lane] <= 1.0) {
            if tried.stop_at_zero(lane, allowance, self.field, machine) {
                *stale |= 1 << lane;
                scales.forget_rounding(lane);
                methods.suspect_stiff(lane);
            }
        }
    }
}
