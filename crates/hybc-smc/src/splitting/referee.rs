//! Says whose a hit is, so that none counts twice.
//!
//! It is the shortcuts', if they cover it. Else it belongs to the first added ladder whose twist it has, or whose detour it has
//! taken. Else it is shared evenly among the first ladders whose route it takes, or if there is none, among all those.

use super::bold::Sighting;
use super::shortcuts::Shortcuts;
use super::{Heading, Hunt, Ladder, Ladders};
use crate::pursuit::{Cancelled, Path, Pursuit};
use hybc_sim::random::Key;
use hybc_sim::{Boldness, Script};
use std::rc::Rc;

pub struct Referee<'l, 'a> {
    shortcuts: Option<(&'l Shortcuts, Pursuit<'a>)>,
    added: Vec<Added<'l, 'a>>,
    /// Of the first ladders, if they are several.
    routes: Vec<Pursuit<'a>>,
}

/// A ladder that the scrutiny has added.
struct Added<'l, 'a> {
    position: usize,
    ladder: &'l Ladder,
    claim: f64,
    pursuit: Pursuit<'a>,
}

impl<'l, 'a> Referee<'l, 'a> {
    pub fn new(hunt: &Hunt<'a>, Ladders { all, shortcuts }: &'l Ladders) -> Self {
        let (mut added, mut routes) = (Vec::new(), Vec::new());
        for (position, ladder) in all.iter().enumerate() {
            match (ladder.heading, ladder.origin) {
                (Heading::Fork { .. }, _) | (_, Some(_)) => added.push(Added {
                    position,
                    ladder,
                    claim: ladder.claim(hunt),
                    pursuit: hunt.pursuit(ladder.heading),
                }),
                (Heading::Route(route), None) => routes.push(hunt.routes[route]),
                (Heading::Guide | Heading::Margin, None) => {}
            }
        }
        let rivals = routes.iter().filter(|_| routes.len() > 1);
        Self {
            shortcuts: shortcuts.as_ref().map(|own| (own, hunt.pursuit(all[0].heading))),
            added,
            routes: rivals.map(|route| Pursuit::new(hunt.plan, hunt.quarry(*route), hunt.progress)).collect(),
        }
    }

    /// How many of the hits are due to one ladder.
    pub fn share(&mut self, ladder: usize, mut hits: Vec<Rc<Path>>) -> Result<f64, Cancelled> {
        if let Some((shortcuts, pursuit)) = &mut self.shortcuts {
            let mut sightings = weighed(pursuit, &hits)?.into_iter();
            hits.retain(|_| !sightings.next().flatten().is_some_and(|hit| shortcuts.cover(&hit)));
        }
        let owners = self.owners(hits.len(), |hit| replay(&hits[hit]))?;
        if self.added.iter().any(|added| added.position == ladder) {
            return Ok(owners.iter().filter(|own| **own == Some(ladder)).count() as f64);
        }
        let mut owners = owners.into_iter();
        hits.retain(|_| owners.next() == Some(None));
        self.share_among_routes(ladder, &hits)
    }

    /// For each of so many scripts, the added ladder that it belongs to.
    pub fn owners(
        &mut self,
        count: usize,
        script: impl Fn(usize) -> Script,
    ) -> Result<Vec<Option<usize>>, Cancelled> {
        let mut owners = vec![None; count];
        for Added { position, ladder, claim, pursuit } in &mut self.added {
            let owns = |path: &mut Path| match ladder.origin {
                Some(origin) => path.position_of(origin.pick).is_some(),
                None => path.height() >= *claim,
            };
            pursuit.run_each((0..count).map(&script).map(weighing), |hit, path| {
                owners[hit] = owners[hit].or(path.is_ok_and(owns).then_some(*position));
            })?;
        }
        Ok(owners)
    }

    fn share_among_routes(&mut self, ladder: usize, hits: &[Rc<Path>]) -> Result<f64, Cancelled> {
        let (mut takers, mut is_own) = (vec![0.0; hits.len()], vec![false; hits.len()]);
        for (position, pursuit) in self.routes.iter_mut().enumerate() {
            pursuit.run_each(hits.iter().map(|hit| replay(hit)), |hit, path| {
                if path.is_ok_and(|path| path.is_hit) {
                    takers[hit] += 1.0;
                    is_own[hit] |= position == ladder;
                }
            })?;
        }
        let all = self.routes.len().max(1) as f64;
        let share =
            |(takers, is_own): (f64, bool)| if takers > 0.0 { f64::from(is_own) / takers } else { 1.0 / all };
        Ok(takers.into_iter().zip(is_own).map(share).sum())
    }

    pub fn take_count(&mut self) -> u64 {
        let added = self.added.iter_mut().map(|added| &mut added.pursuit);
        let shortcuts = self.shortcuts.iter_mut().map(|(_, pursuit)| pursuit);
        self.routes.iter_mut().chain(added).chain(shortcuts).map(Pursuit::take_count).sum()
    }
}

/// Another pursuit may go on after the hit has ended, with draws that all must agree on and that no other hit shares.
pub fn replay(hit: &Path) -> Script {
    let seed = hit.draws.iter().fold(Key::default(), |key, draw| key.at(draw.percentile.tail().to_bits()));
    Script::new(hit.draws.clone(), seed.bits())
}

/// It notes its picks, and how likely they were.
pub fn weighing(script: Script) -> Script {
    Script { boldness: script.boldness.or(Some(Boldness::default())), ..script }
}

/// Runs hits again, to learn how likely their choices were.
pub fn weighed(pursuit: &mut Pursuit, hits: &[Rc<Path>]) -> Result<Vec<Option<Sighting>>, Cancelled> {
    let mut sightings = vec![None; hits.len()];
    let scripts = hits.iter().map(|hit| weighing(replay(hit)));
    pursuit.run_each(scripts, |hit, path| sightings[hit] = Sighting::of(path))?;
    Ok(sightings)
}
