//! Says whose a hit is, so that none counts twice.
//!
//! It is the shortcuts', if they cover it. Else it is the first detour's whose top level it has reached. Else it is
//! shared evenly among the ladders whose route it takes, or if there is none, among all that are no detours.

use super::bold::Sighting;
use super::shortcuts::Shortcuts;
use super::{Heading, Hunt, Ladders};
use crate::pursuit::{Cancelled, Path, Pursuit};
use hybc_sim::random::Key;
use hybc_sim::{Boldness, Script};
use std::rc::Rc;

pub struct Referee<'l, 'a> {
    shortcuts: Option<(&'l Shortcuts, Pursuit<'a>)>,
    detours: Vec<Detour<'a>>,
    /// Of the first ladders, if they are several.
    routes: Vec<Pursuit<'a>>,
}

struct Detour<'a> {
    ladder: usize,
    top: f64,
    pursuit: Pursuit<'a>,
}

impl<'l, 'a> Referee<'l, 'a> {
    pub fn new(hunt: &Hunt<'a>, Ladders { all, shortcuts }: &'l Ladders) -> Self {
        let (mut detours, mut routes) = (Vec::new(), Vec::new());
        for (ladder, own) in all.iter().enumerate() {
            match own.heading {
                Heading::Fork(_) => {
                    detours.push(Detour { ladder, top: own.top(), pursuit: hunt.pursuit(own.heading) })
                }
                Heading::Route(route) => routes.push(hunt.routes[route]),
                Heading::Guide | Heading::Margin => {}
            }
        }
        let rivals = routes.iter().filter(|_| routes.len() > 1);
        Self {
            shortcuts: shortcuts.as_ref().map(|own| (own, hunt.pursuit(all[0].heading))),
            detours,
            routes: rivals.map(|route| hunt.pursuit_of(*route, *route, None)).collect(),
        }
    }

    /// How many of the hits are due to one ladder.
    pub fn share(&mut self, ladder: usize, mut hits: Vec<Rc<Path>>) -> Result<f64, Cancelled> {
        if let Some((shortcuts, pursuit)) = &mut self.shortcuts {
            let mut sightings = weighed(pursuit, &hits)?.into_iter();
            hits.retain(|_| !sightings.next().flatten().is_some_and(|hit| shortcuts.cover(&hit)));
        }
        let detours = self.detours(hits.len(), |hit| replay(&hits[hit]))?;
        if self.detours.iter().any(|detour| detour.ladder == ladder) {
            return Ok(detours.iter().filter(|own| **own == Some(ladder)).count() as f64);
        }
        let mut detours = detours.into_iter();
        hits.retain(|_| detours.next() == Some(None));
        self.share_among_routes(ladder, &hits)
    }

    /// For each of so many scripts, the ladder of the detour that it takes.
    pub fn detours(
        &mut self,
        count: usize,
        script: impl Fn(usize) -> Script,
    ) -> Result<Vec<Option<usize>>, Cancelled> {
        let mut owners = vec![None; count];
        for Detour { ladder, top, pursuit } in &mut self.detours {
            pursuit.run_each((0..count).map(&script), |hit, path| {
                owners[hit] = owners[hit].or(path.is_ok_and(|path| path.height() >= *top).then_some(*ladder));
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
        let detours = self.detours.iter_mut().map(|detour| &mut detour.pursuit);
        let shortcuts = self.shortcuts.iter_mut().map(|(_, pursuit)| pursuit);
        self.routes.iter_mut().chain(detours).chain(shortcuts).map(Pursuit::take_count).sum()
    }
}

/// Another pursuit may go on after the hit has ended, with draws that all must agree on and that no other hit shares.
pub fn replay(hit: &Path) -> Script {
    let seed = hit.draws.iter().fold(Key::default(), |key, draw| key.at(draw.percentile.tail().to_bits()));
    Script::new(hit.draws.clone(), seed.bits())
}

/// Runs hits again, to learn how likely their choices were.
pub fn weighed(pursuit: &mut Pursuit, hits: &[Rc<Path>]) -> Result<Vec<Option<Sighting>>, Cancelled> {
    let mut sightings = vec![None; hits.len()];
    let scripts = hits.iter().map(|hit| Script { boldness: Some(Boldness::default()), ..replay(hit) });
    pursuit.run_each(scripts, |hit, path| sightings[hit] = Sighting::of(path))?;
    Ok(sightings)
}
