//! Algorithm 3: a draw that lands a variable exactly on a constant of the formula is drawn again.
//!
//! That almost never happens, so a shared trajectory only looks out for it. An observer that it does
//! happen to gets the sample again, alone. There, each step that may have a choice is rehearsed unseen
//! until an attempt lands elsewhere, and is then played for real.

use super::lottery::OpenStep;
use super::{Detour, Passage, Sampler};
use crate::Observer;
use crate::lanes::{Wide, bits, vectorised};
use crate::machine::Machine;
use hybc_ir::{Assignment, Law, Symbol};

const MORE_DRAWS: u8 = 8;

#[derive(Clone, Copy, Default)]
pub struct Redraws {
    /// The step in question, and the attempt at it.
    latest: Option<(u64, u8)>,
    rehearsing: bool,
    pub changed: bool,
}

impl Redraws {
    pub fn is_rehearsing(&self) -> bool {
        self.rehearsing
    }
}

pub fn flowing_corners(observers: &[impl Observer]) -> Vec<(usize, f64, usize)> {
    let all = observers
        .iter()
        .enumerate()
        .flat_map(|(index, observer)| observer.corners().iter().map(move |corner| (index, corner)));
    all.filter_map(|(observer, (symbol, value))| {
        if let Symbol::Flowing(variable) = symbol {
            Some((*variable as usize, *value, observer))
        } else {
            None
        }
    })
    .collect()
}

vectorised! {
    /// The lanes whose bounding slots allow a landing.
    pub fn near_corners(machine: &Machine, corners: &[(usize, f64, usize)]) -> u64 {
        let mut lanes = 0;
        for (variable, value, _) in corners {
            let [low, high] = machine.layout.bounds(*variable).map(|slot| &machine.slots[slot]);
            lanes |= Wide::lanes_where(|lane| (low[lane] <= *value) & (*value <= high[lane]));
        }
        lanes
    }
}

impl<O: Observer> Sampler<'_, O> {
    pub(super) fn robust_draw(
        &mut self,
        lane: usize,
        draw: &Assignment,
        arguments: [f64; 2],
    ) -> Result<f64, String> {
        let own = &mut self.lanes[lane];
        let attempt = |attempt| own.keys.start(draw.target, attempt).draw(draw.law, arguments);
        let first = attempt(0)?;
        let lands = |observer: usize, value| {
            draw.law == Law::Box && self.observers[observer].corners().contains(&(draw.target, value))
        };
        for observer in bits(own.watching).filter(|observer| lands(*observer, first)) {
            let Some(redraws) = &mut own.redraws else {
                own.watching &= !(1 << observer);
                own.reruns |= 1 << observer;
                continue;
            };
            if let Some(value) = (1..=MORE_DRAWS)
                .filter_map(|number| attempt(number).ok())
                .find(|value| !lands(observer, *value))
            {
                redraws.changed = true;
                return Ok(value);
            }
        }
        Ok(first)
    }

    /// Which attempt at `step` this is. Meeting a new step starts its rehearsal.
    #[inline]
    pub(super) fn attempt_at(&mut self, lane: usize, step: u64) -> u8 {
        let own = &mut self.lanes[lane];
        let Some(redraws) = &mut own.redraws else { return 0 };
        if let Some((_, attempt)) = redraws.latest.filter(|(latest, _)| *latest == step) {
            return attempt;
        }
        (redraws.latest, redraws.rehearsing) = (Some((step, 0)), true);
        own.rehearsed_from.save(lane, &mut self.machine, &mut self.solver, own.course);
        0
    }

    pub(super) fn check_landing(&mut self, lane: usize, open: OpenStep) -> Passage {
        let lands = |(variable, value, _): &&(usize, f64, usize)| {
            self.solver.arcs.value(*variable, lane, open.end) == *value
        };
        let own = &mut self.lanes[lane];
        let landed = self.corners.iter().filter(lands).fold(0, |all, (.., observer)| all | 1 << observer)
            & own.watching;
        let Some(redraws) = &mut own.redraws else {
            own.watching &= !landed;
            own.reruns |= landed;
            return Ok(());
        };
        let Some((_, attempt)) =
            redraws.latest.as_mut().filter(|(step, _)| redraws.rehearsing && *step == open.step)
        else {
            return Ok(());
        };
        if landed != 0 && *attempt < MORE_DRAWS {
            *attempt += 1;
            own.course = own.rehearsed_from.restore(lane, &mut self.machine, &mut self.solver);
        } else {
            *attempt = if landed != 0 { 0 } else { *attempt };
            self.end_rehearsal(lane);
        }
        Err(Detour::Rewound)
    }

    /// If the lane is rehearsing: keeps the present attempt, and goes back to play it.
    pub(super) fn end_rehearsal(&mut self, lane: usize) -> bool {
        let own = &mut self.lanes[lane];
        let Some(redraws) = own.redraws.as_mut().filter(|redraws| redraws.rehearsing) else { return false };
        redraws.rehearsing = false;
        redraws.changed |= redraws.latest.is_some_and(|(_, attempt)| attempt > 0);
        own.course = own.rehearsed_from.restore(lane, &mut self.machine, &mut self.solver);
        true
    }
}
