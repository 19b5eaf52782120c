//! Counts, for each automaton, the steps in which it might have switched, had another one not done so.

use super::observer::{Answer, Observer};
use crate::arcs::{ArcView, Watched, WholeArcs};
use crate::firing::jump::Jump;
use crate::kernels::guards::Guards;
use crate::wide::{LANES, Wide};
use hybc_ir::{Grid, Model};
use std::collections::BTreeMap;

/// The guards are read at so many times in each step.
const LOOKS: u64 = 4;
/// A trajectory is given up after so many arcs.
const MOST_WORK: u32 = 500;

/// The stochastic switches of one automaton.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rivalry {
    pub taken: u64,
    /// The switches that it could expect of the steps that others took.
    pub displaced: f64,
    /// The automaton that took the first of those.
    pub rival: Option<usize>,
}

/// One step of one trajectory.
#[derive(Clone, Default)]
pub struct Contest {
    step: u64,
    /// By automaton: at how many looks it had an enabled transition.
    enabled: BTreeMap<usize, u64>,
    winner: Option<usize>,
    work: u32,
}

pub struct RivalCounter<'a> {
    model: &'a Model,
    guards: &'a Guards,
    grid: Grid,
    horizon: f64,
    lanes: [Contest; LANES],
    /// By automaton, over all trajectories.
    pub rivalries: Vec<Rivalry>,
}

impl<'a> RivalCounter<'a> {
    pub(crate) fn new(model: &'a Model, guards: &'a Guards, grid: Grid, horizon: f64) -> Self {
        let rivalries = vec![Rivalry::default(); model.automata.len()];
        Self { model, guards, grid, horizon, lanes: Default::default(), rivalries }
    }

    /// Settles the lane's last step, if `step` is a later one.
    fn contest(&mut self, lane: usize, step: u64) -> &mut Contest {
        let contest = &mut self.lanes[lane];
        if step != contest.step {
            let Contest { enabled, winner, .. } =
                std::mem::replace(contest, Contest { step, work: contest.work, ..Contest::default() });
            for (automaton, looks) in
                enabled.into_iter().filter(|(automaton, _)| winner.is_some_and(|winner| winner != *automaton))
            {
                let rivalry = &mut self.rivalries[automaton];
                rivalry.displaced += looks as f64 / LOOKS as f64;
                rivalry.rival = rivalry.rival.or(winner);
            }
        }
        contest
    }
}

impl Observer for RivalCounter<'_> {
    type State = Contest;
    const HEARS_JUMPS: bool = true;

    fn watched(&self) -> &Watched {
        self.guards.watched()
    }

    fn horizon(&self) -> f64 {
        self.horizon
    }

    fn begin(&mut self, lane: usize) {
        self.load(lane, &Contest::default());
    }

    fn save(&self, lane: usize) -> Contest {
        self.lanes[lane].clone()
    }

    fn load(&mut self, lane: usize, contest: &Contest) {
        self.lanes[lane].clone_from(contest);
    }

    /// An arc on which a guard may hold is shown anyway.
    fn survey(&mut self, arcs: &mut WholeArcs, moved: u64) -> u64 {
        self.lanes.iter_mut().for_each(|contest| contest.work += 1);
        moved
            & Wide::lanes_where(|lane| {
                arcs.arcs.end[lane] >= self.horizon || self.lanes[lane].work >= MOST_WORK
            })
    }

    fn observe(&mut self, arc: &mut ArcView, until: f64, _: bool) -> Option<Answer> {
        let (lane, spacing) = (arc.lane(), self.grid.step() / LOOKS as f64);
        let [first, end] = [arc.start(), until.min(self.horizon)].map(|time| (time / spacing + 0.5) as u64);
        // A step that lies wholly within the arc has no switch.
        let early = first..end.min(first + LOOKS);
        for look in early.clone().chain(early.end.max(end.saturating_sub(LOOKS))..end) {
            let enabled = self.guards.at(arc, (look as f64 + 0.5) * spacing).enabled.iter();
            let mut automata: Vec<_> =
                enabled.map(|transition| self.model.transitions[transition].automaton).collect();
            automata.dedup();
            let contest = self.contest(lane, look / LOOKS);
            automata.into_iter().for_each(|automaton| *contest.enabled.entry(automaton).or_default() += 1);
        }
        (until >= self.horizon || self.lanes[lane].work >= MOST_WORK).then(|| {
            self.contest(lane, u64::MAX);
            Ok(0.0)
        })
    }

    fn jumped(&mut self, lane: usize, jump: Jump) {
        if jump.is_drawn && self.model.draws_in_common(&self.model.transitions[jump.transition]) {
            let automaton = self.model.transitions[jump.transition].automaton;
            self.contest(lane, self.grid.index_at(jump.time)).winner = Some(automaton);
            self.rivalries[automaton].taken += 1;
        }
    }
}
