//! Feeds a formula's margin monitor with every observation that it reads.

use super::observer::Answer;
use crate::arcs::ArcView;
use crate::failure::Problem;
use crate::kernels::margins::{BARELY, Margins};
use crate::wide::LANES;
use hybc_bltl::MarginMonitor;
use hybc_ir::{Grid, Part, horizon};

pub struct MarginObserver<'a> {
    margins: &'a Margins,
    grid: Grid,
    /// The last observation that can matter.
    last: u64,
    atoms: Vec<f64>,
    pub lanes: [MarginState; LANES],
}

#[derive(Clone)]
pub struct MarginState {
    pub monitor: MarginMonitor,
    pub next_time: f64,
    /// The first atom that had no meaning, and when.
    undefined: Option<(usize, f64)>,
}

impl<'a> MarginObserver<'a> {
    pub fn new(margins: &'a Margins, formula: &[Part], grid: Grid) -> Self {
        let state = MarginState { monitor: MarginMonitor::new(formula), next_time: 0.0, undefined: None };
        let atoms = vec![0.0; margins.places.len()];
        Self { margins, grid, last: horizon(formula), atoms, lanes: std::array::from_fn(|_| state.clone()) }
    }

    pub fn begin(&mut self, lane: usize) {
        let state = &mut self.lanes[lane];
        state.monitor.restart();
        state.next_time = self.grid.time(state.monitor.next().min(self.last));
        state.undefined = None;
    }

    pub fn observe(&mut self, arc: &mut ArcView, until: f64) -> Option<Answer> {
        let state = &mut self.lanes[arc.lane()];
        while state.next_time <= until {
            self.margins.at(arc, state.next_time, &mut self.atoms);
            if state.undefined.is_none() {
                state.undefined =
                    self.atoms.iter().position(|margin| *margin == 0.0).map(|atom| (atom, state.next_time));
            }
            match (state.monitor.feed(&self.atoms), state.undefined) {
                (Some(0.0), Some((atom, time))) => {
                    return Some(Err(
                        arc.failure(time, Problem::Property { place: self.margins.places[atom] })
                    ));
                }
                (Some(margin), _) => return Some(Ok(if margin.abs() <= BARELY { 0.0 } else { margin })),
                (None, _) => state.next_time = self.grid.time(state.monitor.next().min(self.last)),
            }
        }
        None
    }
}
