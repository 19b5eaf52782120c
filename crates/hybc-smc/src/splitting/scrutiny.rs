//! Looks for a part of the event that a ladder would miss.
//!
//! Repetitions are unbiased, but if the event is mostly reached where the guide stays low, they would have to be
//! astronomically many to show it. Their spread says nothing of that, so the event is also sought in other ways.
//! What is found is measured on its own, as a twist, a detour or a shortcut, or else the ladder is doubted.

use super::bold::{Mixture, Sample};
use super::detours::add_detours;
use super::moves::Moves;
use super::referee::Referee;
use super::shortcuts::add_shortcuts;
use super::twists::add_twists;
use super::{Hunt, Ladder, Pilot, Purse, Setback, resampled};
use crate::pursuit::Path;
use hybc_sim::Script;
use std::rc::Rc;

const CHAINS: usize = 32;
const STEPS: u64 = 160;
const HITS_OF_THE_OTHER: usize = 256;
const BOLD_TRAJECTORIES: u64 = 40_960;
/// A part of the event is seen if a hundred repetitions would meet it this often.
const SIGHTINGS: f64 = 10.0;
/// A pilot's estimate is seldom so many times too small. A lesser gap is left for the repetitions to settle.
const PILOT_ERROR: f64 = 30.0;
/// To leave out this share of an interval's half-width costs little of its confidence.
const NEGLIGIBLE: f64 = 0.2;

pub enum Doubt {
    /// Much of the event is reached with the guide below this height.
    Bypassed { height: f64 },
    /// Bold draws find at least about this much, which is more.
    Contradicted { estimate: f64 },
}

pub struct Scrutiny<'h, 'a> {
    hunt: &'h Hunt<'a>,
    precision: f64,
    /// With all that was found.
    pub pilot: Pilot,
    pub purse: Purse,
    /// What bold draws say the probability is at least.
    pub at_least: f64,
}

impl<'h, 'a> Scrutiny<'h, 'a> {
    pub fn new(hunt: &'h Hunt<'a>, pilot: Pilot, precision: f64, budget: u64) -> Self {
        Self { hunt, precision, pilot, purse: Purse { left: budget }, at_least: 0.0 }
    }

    /// A pilot with a guide has no other, but for those that are added. For the rest, only the verdicts matter.
    fn ladder(&self) -> &Ladder {
        &self.pilot.ladders.all[0]
    }

    /// The probability that may go unseen before a ladder is given up.
    fn tolerated(&self) -> f64 {
        (self.precision / 2.0).max(0.05) * self.pilot.estimate
    }

    fn negligible(&self) -> f64 {
        NEGLIGIBLE * self.precision * self.pilot.estimate
    }

    /// `other` is a pilot for the same event that went by the margin.
    pub fn doubt(&mut self, other: Option<&Pilot>) -> Result<Option<Doubt>, Setback> {
        if self.pilot.is_guided() {
            let wandered = self.wander()?;
            if let Some(doubt) = self.bypass(&wandered) {
                return Ok(Some(doubt));
            }
        }
        if let Some(other) = other {
            let theirs = self.follow(other)?;
            if let Some(doubt) = self.bypass(&theirs) {
                return Ok(Some(doubt));
            }
        }
        let negligible = self.negligible();
        add_twists(self.hunt, &mut self.pilot, negligible, &mut self.purse)?;
        let negligible = self.negligible();
        add_detours(self.hunt, &mut self.pilot, negligible, &mut self.purse)?;
        self.draw_boldly()
    }

    /// Chains that are held to the event alone drift to where most of it is. Gives heights, each with its probability.
    fn wander(&mut self) -> Result<Vec<(f64, f64)>, Setback> {
        self.purse.pay(CHAINS as u64 * STEPS)?;
        let Ladder { heading, stages, .. } = self.ladder();
        let (mut pursuit, key) = (self.hunt.pursuit(*heading), self.hunt.key(*heading, 3));
        let Moves { strides, .. } = stages.last().map_or(Moves::PLAIN, |last| last.moves);
        let moves = Moves { level: f64::INFINITY, strides, ..Moves::PLAIN };
        let mut chains: Vec<Rc<Path>> = resampled(&self.pilot.hits, CHAINS, key);
        let mut heights = Vec::new();
        for step in 0..STEPS {
            moves.step(&mut pursuit, &mut chains, CHAINS, key.at(step))?;
            heights.extend(chains.iter().filter(|_| step >= STEPS / 2).map(|path| path.height()));
        }
        Ok(heights.iter().map(|height| (*height, self.pilot.estimate / heights.len() as f64)).collect())
    }

    /// The same for the hits of another pilot.
    fn follow(&mut self, other: &Pilot) -> Result<Vec<(f64, f64)>, Setback> {
        self.purse.pay(HITS_OF_THE_OTHER as u64)?;
        let heading = self.ladder().heading;
        let theirs = resampled(&other.hits, HITS_OF_THE_OTHER, self.hunt.key(heading, 2));
        let paths =
            self.hunt.pursuit(heading).run(theirs.iter().map(|path| Script::new(path.draws.clone(), 0)))?;
        let hits = paths.iter().flatten().filter(|path| path.is_hit);
        Ok(hits.map(|path| (path.height(), other.estimate / paths.len() as f64)).collect())
    }

    fn draw_boldly(&mut self) -> Result<Option<Doubt>, Setback> {
        self.purse.pay(BOLD_TRAJECTORIES)?;
        let (hunt, heading, negligible) = (self.hunt, self.ladder().heading, self.negligible());
        let sample = Sample::draw(hunt, heading, Mixture::EVEN, hunt.key(heading, 4), BOLD_TRAJECTORIES)?;
        self.at_least = sample.at_least();
        let unmeasured = add_shortcuts(hunt, &mut self.pilot, &sample, negligible, &mut self.purse)?;
        if let Some(missed) = unmeasured.filter(|missed| *missed > self.tolerated()) {
            return Ok(Some(Doubt::Contradicted { estimate: self.pilot.estimate + missed }));
        }
        if self.at_least > PILOT_ERROR * self.pilot.estimate {
            return Ok(Some(Doubt::Contradicted { estimate: self.at_least }));
        }
        if !self.pilot.is_guided() {
            return Ok(None);
        }
        let ladders = &self.pilot.ladders;
        self.purse.pay((sample.hits.len() * (ladders.all.len() - 1)) as u64)?;
        let script = |hit: usize| sample.mixture.script(sample.hits[hit].0);
        let owners = Referee::new(hunt, ladders).owners(sample.hits.len(), script)?;
        let is_shortcut = |hit| ladders.shortcuts.as_ref().is_some_and(|shortcuts| shortcuts.cover(hit));
        let rest =
            sample.weighted().zip(owners).filter(|((hit, _), owner)| owner.is_none() && !is_shortcut(hit));
        Ok(self.bypass(&Vec::from_iter(rest.map(|((hit, weight), _)| (hit.height, weight)))))
    }

    /// A hit whose guide stays below a level can be met only at the stages before it.
    fn bypass(&self, hits: &[(f64, f64)]) -> Option<Doubt> {
        self.ladder().stages.windows(2).find_map(|pair| {
            let height = pair[1].moves.level;
            let below: f64 = hits.iter().filter(|(own, _)| *own < height).map(|(_, weight)| weight).sum();
            let sightings = below / pair[0].chance * (100 * pair[0].chains * pair[0].length) as f64;
            (below > self.tolerated() && sightings < SIGHTINGS).then_some(Doubt::Bypassed { height })
        })
    }
}
