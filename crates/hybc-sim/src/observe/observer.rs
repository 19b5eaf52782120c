//! What a sampler asks of an observer.

use crate::arcs::{ArcView, Watched, WholeArcs};
use crate::failure::Failure;
use crate::firing::jump::Jump;
use hybc_ir::Symbol;

/// How many observers can share a trajectory.
pub const MAX_OBSERVERS: usize = 64;

/// An observer's answer for one trajectory.
pub type Answer = Result<f64, Box<Failure>>;

/// Keeps its own state for each lane.
pub trait Observer {
    /// What it knows of one trajectory.
    type State: Clone + 'static;
    const HEARS_JUMPS: bool = false;

    fn watched(&self) -> &Watched;
    /// The time of the last observation that can matter.
    fn horizon(&self) -> f64;
    /// The values that a draw should not land a variable on.
    fn avoided(&self) -> &[(Symbol, f64)] {
        &[]
    }

    /// Is told which sample is about to begin in a lane.
    fn expect(&mut self, _lane: usize, _sample: u64) {}
    fn begin(&mut self, lane: usize);
    fn save(&self, lane: usize) -> Self::State;
    fn load(&mut self, lane: usize, state: &Self::State);

    /// It needs to see nothing before this time. Asked where arcs are not surveyed, since there is no solver.
    fn next_time(&self, _lane: usize) -> f64 {
        0.0
    }
    /// Looks at the bounds over all lanes' arcs at once, and gives the lanes that it must `observe`. On the
    /// others that have `moved`, it is shown the arc only if something else happens there.
    fn survey(&mut self, arcs: &mut WholeArcs, moved: u64) -> u64;
    /// Takes the observations up to and including `until`. `surveyed` if the last survey saw this arc.
    fn observe(&mut self, arc: &mut ArcView, until: f64, surveyed: bool) -> Option<Answer>;
    /// Is told of each jump, if it `HEARS_JUMPS`.
    fn jumped(&mut self, _lane: usize, _jump: Jump) {}
    /// Is told of each emission of an event.
    fn hear(&mut self, _lane: usize, _event: usize, _time: f64) {}
    /// The answer for a trajectory that has failed, which what was observed before may be enough for.
    fn failed(&mut self, _lane: usize, failure: &Failure) -> Answer {
        Err(failure.clone().into())
    }
}
