//! The steps of a chain among the trajectories that reach a level. Each leaves their distribution as it is.

use super::Setback;
use super::referee::weighing;
use super::strides::{Acceptance, Nudge, Strides};
use crate::pursuit::{Cancelled, Mishap, Path, Pursuit, nudged};
use hybc_ir::SIMULTANEOUS;
use hybc_sim::random::Key;
use hybc_sim::{Cue, Draw, Percentile, Pick, Purpose, Script};
use serde::{Deserialize, Serialize};
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

/// To set a bookmark costs about as much as to repeat so many draws.
const DRAWS_PER_BOOKMARK: usize = 4;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Moves {
    pub level: f64,
    /// A hit of this height is above every level. One that is lower came by another way, and must not crowd out this one.
    pub own_hits_from: f64,
    /// The share of the steps that shift, and of the others, the share that split. The rest nudge.
    pub shifting: f64,
    pub splitting: f64,
    pub strides: Strides,
    /// All its trajectories make this pick.
    pub twist: Option<Pick>,
}

#[derive(Clone, Copy)]
enum Move {
    /// Keeps what was drawn until the level was reached, and draws the rest afresh: perhaps also the wait that was pending then.
    Split { keeps_wait: bool },
    /// Moves draws a little, but never the twist's.
    Nudge(Nudge),
    /// Makes the twist's pick at another of the times at which that choice came up. It could else never come later or sooner.
    Shift,
}

impl Moves {
    pub const PLAIN: Self = Self {
        level: f64::NEG_INFINITY,
        own_hits_from: f64::NEG_INFINITY,
        shifting: 0.0,
        splitting: 0.0,
        strides: Strides::WIDE,
        twist: None,
    };

    pub fn score(&self, path: &Path) -> f64 {
        if path.is_hit && path.height() >= self.own_hits_from { f64::INFINITY } else { path.height() }
    }

    /// The event is the infinite level.
    pub fn reaches(&self, path: &Path, level: f64) -> bool {
        if level == f64::INFINITY { path.is_hit } else { self.score(path) >= level }
    }

    /// Moves each chain once. With no level, it makes `count` independent trajectories.
    pub fn step(
        &self,
        pursuit: &mut Pursuit,
        chains: &mut Vec<Rc<Path>>,
        count: usize,
        key: Key,
    ) -> Result<Acceptance, Setback> {
        let mut acceptance = Acceptance::default();
        if self.level == f64::NEG_INFINITY && self.twist.is_none() {
            return sample_plainly(pursuit, chains, count, key).map(|()| acceptance);
        }
        let moves = Vec::from_iter((0..chains.len()).map(|chain| self.choose(key.at(chain as u64))));
        let marks = vec![Cell::new(0); chains.len()];
        // Proposals are made as lanes come free, between the reports of others.
        let chains = RefCell::new(chains);
        let cue = |chain: usize| {
            let path = &chains.borrow()[chain];
            let cue = self.proposal(path, moves[chain], key.at(chain as u64).at(2));
            marks[chain].set(match moves[chain] {
                Move::Split { .. } => fingerprint(cue.script.draws.iter()),
                Move::Nudge(_) => fingerprint(self.twist_of(path).into_iter()),
                Move::Shift => cue.script.forced.map_or(0, |(name, _)| name.bits()),
            });
            if self.twist.is_some() { Cue { script: weighing(cue.script), ..cue } } else { cue }
        };
        let mut mishaps = BTreeMap::new();
        pursuit.run_each((0..moves.len()).map(cue), |chain, new| {
            let Ok(new) = new.map_err(|mishap| mishaps.insert(chain, mishap)) else { return };
            let is_kept = self.reaches(new, self.level)
                && self.is_reversible(moves[chain], marks[chain].get(), new)
                && (!matches!(moves[chain], Move::Shift)
                    || key.at(chain as u64).at(4).uniform()
                        < self.odds_of_shift(&chains.borrow()[chain], new));
            if let Move::Nudge(nudge) = moves[chain] {
                acceptance.note(nudge, is_kept);
            }
            if is_kept {
                replace(&mut chains.borrow_mut()[chain], new);
            }
        })?;
        first_of(mishaps).map(|()| acceptance)
    }

    /// The share of the paths that are still at the level after a nudge.
    pub fn probe(
        &self,
        pursuit: &mut Pursuit,
        paths: &[Rc<Path>],
        nudge: Nudge,
        key: Key,
    ) -> Result<f64, Cancelled> {
        let cue = |own: usize| self.proposal(&paths[own], Move::Nudge(nudge), key.at(own as u64));
        let mut kept = 0.0;
        pursuit.run_each((0..paths.len()).map(cue), |_, new| {
            kept += f64::from(new.is_ok_and(|new| self.reaches(new, self.level)));
        })?;
        Ok(kept / paths.len() as f64)
    }

    fn choose(&self, key: Key) -> Move {
        match key.at(0).uniform() < self.splitting {
            _ if self.shifting > 0.0 && key.at(3).uniform() < self.shifting => Move::Shift,
            true => Move::Split { keeps_wait: key.at(1).below(2) == 0 },
            false => Move::Nudge(self.strides.nudge(key.at(1))),
        }
    }

    fn proposal(&self, path: &Path, own: Move, key: Key) -> Cue {
        match own {
            Move::Split { keeps_wait } => {
                let is_past = self.is_past(path, keeps_wait);
                let shared = path.draws.iter().enumerate().take_while(&is_past).count();
                let mut draws = path.draws[..shared].to_vec();
                (shared..).zip(&path.draws[shared..]).filter(is_past).for_each(|(_, draw)| draws.push(*draw));
                branching_off(path, shared, Script::new(draws, key.bits()))
            }
            Move::Nudge(Nudge { stride, moved, .. }) => {
                let twist = self.twist_of(path).map(|draw| draw.name);
                let nudge = |(position, draw): (usize, &Draw)| match twist == Some(draw.name)
                    || !moved.has(draw.purpose)
                {
                    true => *draw,
                    false => {
                        Draw { percentile: nudged(draw.percentile, stride, key.at(position as u64)), ..*draw }
                    }
                };
                Script::new(path.draws.iter().enumerate().map(nudge).collect(), key.bits()).into()
            }
            Move::Shift => {
                let mut script = Script::new(path.draws.clone(), key.bits());
                let chosen =
                    self.occasions(path).nth(key.at(0).below(self.occasions(path).count() as u64) as usize);
                script.forced = chosen.map(|draw| draw.name).zip(self.twist);
                if let Some(former) = self.twist.and_then(|twist| path.position_of(twist)) {
                    script.draws[former].percentile = Percentile::with_below(key.at(1).uniform());
                }
                script.into()
            }
        }
    }

    fn twist_of<'p>(&self, path: &'p Path) -> Option<&'p Draw> {
        Some(&path.draws[path.position_of(self.twist?)?])
    }

    /// The draws of the choice that the twist is a pick of.
    pub fn occasions<'p>(&self, path: &'p Path) -> impl Iterator<Item = &'p Draw> + use<'p> {
        let twist = self.twist;
        path.draws
            .iter()
            .filter(move |draw| draw.pick().zip(twist).is_some_and(|(own, twist)| own.is_beside(twist)))
    }

    /// A move is fair only if the same move of the new trajectory could give the old one. The `mark` is the fingerprint of
    /// the past that a split has kept, or else of the twist's draw.
    fn is_reversible(&self, own: Move, mark: u64, new: &Path) -> bool {
        let twist = self.twist_of(new);
        let found = match own {
            Move::Split { keeps_wait } => fingerprint(self.past(new, keeps_wait)),
            Move::Nudge(_) | Move::Shift => fingerprint(twist.into_iter()),
        };
        found == mark && twist.is_some() == self.twist.is_some()
    }

    /// The ratio of Metropolis and Hastings. It is 0 if no shift leads back.
    fn odds_of_shift(&self, old: &Path, new: &Path) -> f64 {
        let (Some(from), Some(to)) = (self.twist_of(old), self.twist_of(new)) else { return 0.0 };
        let leads_back = self.occasions(new).any(|draw| draw.name == from.name);
        let [before, after] = [old, new].map(|path| self.occasions(path).count() as f64);
        f64::from(leads_back) * f64::from(to.chance) / f64::from(from.chance) * before / after
    }

    /// The draws that had taken effect when the level was reached.
    pub fn past<'p>(&self, path: &'p Path, keeps_wait: bool) -> impl Iterator<Item = &'p Draw> + use<'p> {
        path.draws.iter().enumerate().filter(self.is_past(path, keeps_wait)).map(|(_, draw)| draw)
    }

    /// Of a draw with its position.
    fn is_past(&self, path: &Path, keeps_wait: bool) -> impl Fn(&(usize, &Draw)) -> bool + use<> {
        let time = path.crossing(self.level);
        let (just_before, just_after) = (time * (1.0 - SIMULTANEOUS), time * (1.0 + SIMULTANEOUS));
        let is_pending = |draw: &Draw| draw.purpose == Purpose::RateWait && draw.time <= just_after;
        let pending = if keeps_wait { None } else { path.draws.iter().rposition(is_pending) };
        // Waits and other draws alternate unpredictably, so this has no branches.
        move |(position, draw)| {
            let is_wait = matches!(draw.purpose, Purpose::RateWait | Purpose::After { .. } | Purpose::Switch);
            ((draw.time < just_before) | (draw.time <= just_after) & !is_wait) & (Some(*position) != pending)
        }
    }
}

fn sample_plainly(
    pursuit: &mut Pursuit,
    paths: &mut Vec<Rc<Path>>,
    count: usize,
    key: Key,
) -> Result<(), Setback> {
    let mut mishaps = BTreeMap::new();
    paths.resize_with(count, Rc::default);
    let fresh = |number: usize| Script::new(Vec::new(), key.at(number as u64).bits());
    pursuit.run_each((0..count).map(fresh), |number, new| match new {
        Ok(new) => replace(&mut paths[number], new),
        Err(mishap) => _ = mishaps.insert(number, mishap),
    })?;
    first_of(mishaps)
}

/// In the order of the chains, since that in which they end depends on the lanes.
fn first_of(mishaps: BTreeMap<usize, Mishap>) -> Result<(), Setback> {
    mishaps.into_values().next().map_or(Ok(()), |first| Err(Setback::Failed(first)))
}

/// For a script that begins with so many of a path's draws. It starts from the path's bookmark if it can, and moves that up
/// to the last instant that they share, from which the chain's next splits will start.
fn branching_off(path: &Path, shared: usize, script: Script) -> Cue {
    let parting = path.draws.get(shared).map_or(f64::INFINITY, |draw| draw.time);
    let before = path.draws[..shared].iter().rposition(|draw| draw.time < parting).map_or(0, |last| last + 1);
    let bookmark = path.bookmark.clone().filter(|bookmark| bookmark.draws <= shared);
    let is_worth_it = before >= bookmark.as_ref().map_or(0, |bookmark| bookmark.draws) + DRAWS_PER_BOOKMARK;
    Cue { script, bookmark, next_bookmark: if is_worth_it { before..shared + 1 } else { 0..0 } }
}

/// Leaves the old path's memory in `new`, unless that path is still needed.
fn replace(old: &mut Rc<Path>, new: &mut Path) {
    match Rc::get_mut(old) {
        Some(old) => std::mem::swap(old, new),
        None => *old = Rc::new(std::mem::take(new)),
    }
}

/// Tells one set of draws from another, since their names are hashes.
fn fingerprint<'p>(draws: impl Iterator<Item = &'p Draw>) -> u64 {
    draws.fold(0, |sum, draw| sum.wrapping_add(draw.name.bits()))
}
