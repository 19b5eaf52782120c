//! How many chains each stage of a ladder gets, and how long they are.

use super::moves::Moves;
use serde::{Deserialize, Serialize};

/// The fewest trials to which a chain is shortened. One that nudges needs more, to get away from its start.
const SHORTEST_SPLITTING: usize = 4;
const SHORTEST_NUDGING: usize = 8;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Stage {
    pub moves: Moves,
    pub chains: usize,
    /// How often each chain moves.
    pub length: usize,
    /// The pilot's estimate of the chance of reaching this stage.
    pub chance: f64,
}

impl Stage {
    /// A split forgets how the chain's start went on, so that start is as good as a step, and costs nothing. A nudge does not.
    pub fn counts_starts(&self) -> bool {
        self.moves.splitting == 1.0
    }

    /// The trajectories that may reach the next level.
    fn trials(&self) -> usize {
        self.chains * (self.length + usize::from(self.counts_starts()))
    }

    /// Spreads the same trials over about a chain for each survivor, since one that starts no chain is wasted.
    fn widen(&mut self, survivors: f64) {
        let (trials, start) = (self.trials(), usize::from(self.counts_starts()));
        let shortest = if self.counts_starts() { SHORTEST_SPLITTING } else { SHORTEST_NUDGING };
        let each = ((trials as f64 / survivors).round() as usize).max(shortest * self.moves.strides.turns());
        if each < self.length + start {
            (self.chains, self.length) = (trials.div_ceil(each), each - start);
        }
    }
}

/// Each stage has the share of it that reaches the next, and the cost of one of its trajectories.
pub fn allot(stages: &mut [Stage], shares: &[f64], costs: &[f64]) {
    let hardest = shares.iter().copied().fold(1.0, f64::min);
    let dearest = costs.iter().copied().fold(0.0, f64::max);
    // A repetition's variance grows with the number of stages, and must stay modest for the mean to be near normal.
    let chains = 8.0 * stages.len().max(4) as f64;
    let mut survivors = None;
    for ((stage, share), cost) in stages.iter_mut().zip(shares).zip(costs) {
        // Effort goes by the root of a stage's variance over its cost. The hardest gets about one survivor for each chain.
        stage.chains = (chains * (dearest / cost).sqrt()).round() as usize;
        stage.length = (1.2 / (share * hardest).sqrt()) as usize + usize::from(!stage.counts_starts());
        stage.length *= stage.moves.strides.turns();
        if let Some(survivors) = survivors {
            stage.widen(survivors);
        }
        survivors = Some(stage.trials() as f64 * share);
    }
}
