//! The steps of a chain among the trajectories that reach a level. Each leaves their distribution as it is.

use super::Setback;
use crate::pursuit::{Path, Pursuit, nudged};
use hybc_ir::SIMULTANEOUS;
use hybc_sim::random::Key;
use hybc_sim::{Draw, Purpose, Script};
use serde::{Deserialize, Serialize};
use std::rc::Rc;

/// A nudge is one of these times the stride, since no one size suits every trajectory.
const STRIDES: [f64; 3] = [0.5, 1.0, 2.0];

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Moves {
    pub level: f64,
    /// The share of the steps that split. The rest nudge.
    pub splitting: f64,
    pub stride: f64,
}

#[derive(Clone, Copy)]
enum Move {
    /// Keeps what was drawn until the level was reached, and draws the rest afresh: perhaps also the wait that was pending then.
    Split { keeps_wait: bool },
    /// Moves every draw a little.
    Nudge { stride: f64 },
}

/// Of the nudges of one step.
#[derive(Default)]
pub struct Acceptance {
    pub tried: u32,
    pub kept: u32,
}

impl Moves {
    pub const PLAIN: Self = Self { level: f64::NEG_INFINITY, splitting: 0.0, stride: 1.0 };

    /// Moves each chain once. With no level, it makes `count` independent trajectories.
    pub fn step(
        &self,
        pursuit: &mut Pursuit,
        chains: &mut Vec<Rc<Path>>,
        count: usize,
        key: Key,
    ) -> Result<Acceptance, Setback> {
        let mut acceptance = Acceptance::default();
        if self.level == f64::NEG_INFINITY {
            let paths =
                pursuit.run((0..count).map(|chain| Script::new(Vec::new(), key.at(chain as u64).bits())))?;
            *chains = paths
                .into_iter()
                .map(|path| path.map(Rc::new))
                .collect::<Result<_, _>>()
                .map_err(Setback::Failed)?;
            return Ok(acceptance);
        }
        let moves = Vec::from_iter((0..chains.len()).map(|chain| self.choose(key.at(chain as u64))));
        let mut pasts = Vec::with_capacity(chains.len());
        let script = |chain: usize| {
            let script = self.proposal(&chains[chain], moves[chain], key.at(chain as u64).at(2));
            pasts.push(fingerprint(script.draws.iter()));
            script
        };
        let proposed = pursuit.run((0..chains.len()).map(script))?;
        for (((old, new), own), past) in chains.iter_mut().zip(proposed).zip(moves).zip(pasts) {
            let new = new.map_err(Setback::Failed)?;
            let is_kept = new.score() >= self.level && self.is_reversible(own, past, &new);
            if let Move::Nudge { .. } = own {
                acceptance.tried += 1;
                acceptance.kept += u32::from(is_kept);
            }
            if is_kept {
                *old = Rc::new(new);
            }
        }
        Ok(acceptance)
    }

    fn choose(&self, key: Key) -> Move {
        match key.at(0).uniform() < self.splitting {
            true => Move::Split { keeps_wait: key.at(1).below(2) == 0 },
            false => Move::Nudge { stride: (self.stride * STRIDES[key.at(1).below(3) as usize]).min(1.0) },
        }
    }

    fn proposal(&self, path: &Path, own: Move, key: Key) -> Script {
        let mut draws = Vec::with_capacity(path.draws.len());
        match own {
            Move::Split { keeps_wait } => self.past(path, keeps_wait).for_each(|draw| draws.push(*draw)),
            Move::Nudge { stride } => draws.extend(path.draws.iter().enumerate().map(|(position, draw)| {
                Draw { percentile: nudged(draw.percentile, stride, key.at(position as u64)), ..*draw }
            })),
        }
        Script::new(draws, key.bits())
    }

    /// A split is fair only if the same split of the new trajectory could give the old one.
    fn is_reversible(&self, own: Move, old_past: u64, new: &Path) -> bool {
        let Move::Split { keeps_wait } = own else { return true };
        fingerprint(self.past(new, keeps_wait)) == old_past
    }

    /// The draws that had taken effect when the level was reached.
    pub fn past<'p>(&self, path: &'p Path, keeps_wait: bool) -> impl Iterator<Item = &'p Draw> + use<'p> {
        let time = path.crossing(self.level);
        let (just_before, just_after) = (time * (1.0 - SIMULTANEOUS), time * (1.0 + SIMULTANEOUS));
        let is_pending = |draw: &Draw| draw.purpose == Purpose::RateWait && draw.time <= just_after;
        let pending = if keeps_wait { None } else { path.draws.iter().rposition(is_pending) };
        let is_past = move |draw: &Draw| match draw.purpose {
            Purpose::RateWait | Purpose::After { .. } | Purpose::Switch => draw.time < just_before,
            Purpose::Start(_) | Purpose::Reset { .. } | Purpose::Choice => draw.time <= just_after,
        };
        path.draws
            .iter()
            .enumerate()
            .filter(move |(position, draw)| is_past(draw) && Some(*position) != pending)
            .map(|(_, draw)| draw)
    }
}

/// Tells one set of draws from another, since their names are hashes.
fn fingerprint<'p>(draws: impl Iterator<Item = &'p Draw>) -> u64 {
    draws.fold(0, |sum, draw| sum.wrapping_add(draw.name.bits()))
}
