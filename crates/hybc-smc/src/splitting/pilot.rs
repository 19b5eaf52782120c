//! Climbs once, choosing each level and its moves on the way.

use super::moves::Moves;
use super::stage::{Stage, allot};
use super::strides::Purposes;
use super::twists::{Origin, Starts};
use super::{Heading, Hunt, Ladder, Ladders, Purse, Referee, Setback, resampled};
use crate::pursuit::{Path, Pursuit};
use hybc_sim::random::Key;
use hybc_sim::{Draw, Purpose};
use std::rc::Rc;

const CHAINS: usize = 192;
const STEPS: u64 = 6;
/// The share of a stage that should reach the next. Where heights tie, it may be up to the second.
const SURVIVAL: f64 = 0.2;
const MOST_SURVIVAL: f64 = 0.6;
/// With this share of hits, the event is the next level.
const ENOUGH_HITS: f64 = 0.08;
/// Above a plateau, it looks for this many survivors, and makes do with the second number.
const ENOUGH_SURVIVORS: usize = 32;
const FEWEST_SURVIVORS: usize = 3;
const LEAST_CHANCE: f64 = 1e-30;
const MOST_LEVELS: usize = 100;
/// For each purpose of which it is asked whether its draws are pinned.
const PROBES: usize = 48;
/// The share of the steps that shift a twist, if it has other times to come at.
const SHIFTING: f64 = 0.3;
/// A route that is so many times rarer than another has no ladder of its own.
const NEGLIGIBLE: f64 = 1e3;
/// A pilot that is stuck would have got on if so many were to be expected.
const FEWEST_EXPECTED: f64 = 10.0;
/// Beside a ladder that is alone. A pilot can be far out.
const LEAST_EFFORT: f64 = 0.4;
/// Of all its ladders together.
pub(super) const HITS_KEPT: usize = 256;
/// The trajectories that are kept of each stage.
const LANDING: usize = 64;
/// To start and to judge a trajectory costs as much as so many draws.
const OVERHEAD: f64 = 12.0;

#[derive(Clone)]
pub struct Pilot {
    pub ladders: Ladders,
    /// A route that may matter could not be followed.
    pub is_partial: bool,
    /// The model has more twists or detours than could be climbed.
    pub has_unclimbed: bool,
    /// It is rough, and a little biased.
    pub estimate: f64,
    pub(super) hits: Vec<Rc<Path>>,
    pub(super) landings: Vec<Landing>,
}

/// Some trajectories that have reached a stage of a ladder, and how they move there.
#[derive(Clone)]
pub(super) struct Landing {
    pub heading: Heading,
    pub moves: Moves,
    pub paths: Vec<Rc<Path>>,
}

impl Pilot {
    pub fn is_guided(&self) -> bool {
        self.ladders.all[0].heading == Heading::Guide
    }

    /// The draws of the hit that is furthest into the event, whose verdict does not rest on rounding.
    pub fn deepest_hit(&self) -> Vec<Draw> {
        let deepest = self.hits.iter().max_by(|one, other| one.height().total_cmp(&other.height()));
        deepest.map_or(Vec::new(), |path| path.draws.clone())
    }
}

/// What one stage of the pilot has found.
struct Rung {
    level: f64,
    survivors: Vec<Rc<Path>>,
    share: f64,
}

/// One ladder, as its pilot has climbed it.
pub(super) struct Ascent {
    pub ladder: Ladder,
    pub chance: f64,
    pub hits: Vec<Rc<Path>>,
    pub landings: Vec<Landing>,
}

/// It takes at most about `budget` trajectories, and at most `patience` on one plateau. Also gives how many it took.
pub fn pilot(hunt: &Hunt, is_guided: bool, budget: u64, patience: u64) -> (Result<Pilot, Setback>, u64) {
    let headings = match hunt.routes.len() {
        _ if is_guided => vec![Heading::Guide],
        0 => vec![Heading::Margin],
        routes => (0..routes).map(Heading::Route).collect(),
    };
    let (mut ascents, mut setbacks, mut spent, mut negligible) = (Vec::new(), Vec::new(), 0, LEAST_CHANCE);
    for heading in headings {
        let mut climber = Climber::new(hunt, heading, budget - spent, patience);
        match climber.climb(negligible) {
            Ok(ascent) => {
                negligible = negligible.max(ascent.chance / NEGLIGIBLE);
                ascents.push(ascent);
            }
            Err(setback @ Setback::Stuck { chance, .. }) => {
                setbacks.push((chance * FEWEST_EXPECTED / patience as f64, setback));
            }
            Err(setback) => setbacks.push((climber.chance, setback)),
        }
        spent += climber.pursuit.trajectories;
    }
    // Each setback has the most that its route can be worth.
    setbacks.retain(|(worth, _)| ascents.is_empty() || *worth > negligible);
    setbacks.sort_by(|one, other| other.0.total_cmp(&one.0));
    let is_partial = !setbacks.is_empty();
    let is_dead_end =
        |setback: &Setback| matches!(setback, Setback::Stuck { .. } | Setback::Unreached { .. });
    let graver = setbacks.iter().position(|(_, setback)| !is_dead_end(setback));
    if let Some(position) = graver.or(ascents.is_empty().then_some(0)) {
        return (Err(setbacks.swap_remove(position).1), spent);
    }
    let likeliest = ascents.iter().map(|ascent| ascent.chance).fold(0.0, f64::max);
    ascents.retain(|ascent| ascent.chance >= likeliest / NEGLIGIBLE);
    (joined(hunt, ascents, is_partial, &mut spent), spent)
}

/// Each ladder gets effort and hits by its share of the whole.
fn joined(hunt: &Hunt, ascents: Vec<Ascent>, is_partial: bool, spent: &mut u64) -> Result<Pilot, Setback> {
    let landings = ascents.iter().flat_map(|ascent| ascent.landings.clone()).collect();
    let (all, found): (Vec<_>, Vec<_>) =
        ascents.into_iter().map(|Ascent { ladder, chance, hits, .. }| (ladder, (chance, hits))).unzip();
    let mut ladders = Ladders { all, shortcuts: None };
    let (mut referee, mut estimates) = (Referee::new(hunt, &ladders), Vec::new());
    for (position, (chance, hits)) in found.iter().enumerate() {
        estimates.push(chance * referee.share(position, hits.clone())?.max(1.0) / hits.len() as f64);
    }
    *spent += referee.take_count();
    let (estimate, mut all_hits) = (estimates.iter().sum::<f64>(), Vec::new());
    for ((ladder, (_, hits)), own) in ladders.all.iter_mut().zip(found).zip(estimates) {
        ladder.scale(effort(own / estimate));
        let kept = (HITS_KEPT as f64 * own / estimate).round() as usize;
        all_hits.extend(resampled(&hits, kept, Key::default().at(0)));
    }
    Ok(Pilot { ladders, is_partial, has_unclimbed: false, estimate, hits: all_hits, landings })
}

/// For a ladder with this share of the event.
pub(super) fn effort(share: f64) -> f64 {
    share.sqrt().max(LEAST_EFFORT)
}

pub(super) struct Climber<'h, 'a> {
    hunt: &'h Hunt<'a>,
    heading: Heading,
    pursuit: Pursuit<'a>,
    origin: Option<Origin>,
    starts: Vec<Rc<Path>>,
    moves: Moves,
    chance: f64,
    budget: u64,
    patience: u64,
}

impl<'h, 'a> Climber<'h, 'a> {
    pub fn new(hunt: &'h Hunt<'a>, heading: Heading, budget: u64, patience: u64) -> Self {
        let (pursuit, mut moves) = (hunt.pursuit(heading), Moves::PLAIN);
        if let Heading::Fork { fork, .. } = heading {
            moves.own_hits_from = hunt.forks[fork].taken_at();
        }
        Self {
            hunt,
            heading,
            pursuit,
            origin: None,
            starts: Vec::new(),
            moves,
            chance: 1.0,
            budget,
            patience,
        }
    }

    pub fn starting_at(self, origin: Origin, Starts { paths, chance, .. }: Starts) -> Self {
        let moves = Moves { twist: Some(origin.pick), ..self.moves };
        Self { origin: Some(origin), starts: paths, moves, chance, ..self }
    }

    /// Climbs towards what may be no way to the event. Most such lead elsewhere, and some to failures that have nothing to
    /// do with it.
    pub fn explore(mut self, least: f64, purse: &mut Purse) -> Result<Option<Ascent>, Setback> {
        let ascent = self.climb(least);
        purse.pay(self.pursuit.trajectories)?;
        match ascent {
            Err(setback @ (Setback::Cancelled | Setback::OutOfSamples)) => Err(setback),
            other => Ok(other.ok()),
        }
    }

    /// It gives up below the `least` chance.
    fn climb(&mut self, least: f64) -> Result<Ascent, Setback> {
        let (mut stages, mut shares, mut costs, mut survivors) =
            (Vec::new(), Vec::new(), Vec::new(), std::mem::take(&mut self.starts));
        let mut landings = Vec::new();
        while self.moves.level < f64::INFINITY {
            if self.chance < least || stages.len() > MOST_LEVELS {
                return Err(Setback::Unreached { height: self.moves.level, chance: self.chance });
            }
            let key = self.hunt.key(self.heading, 0).at(stages.len() as u64);
            self.moves.splitting = self.splitting(&survivors);
            let can_shift = survivors.iter().any(|path| self.moves.occasions(path).nth(1).is_some());
            self.moves.shifting = if can_shift { SHIFTING } else { 0.0 };
            self.loosen(&survivors, key.at(u64::MAX))?;
            let rung = self.next_rung(resampled(&survivors, CHAINS, key), key)?;
            stages.push(Stage { moves: self.moves, chains: 0, length: 0, chance: self.chance });
            let paths = resampled(&survivors, LANDING, key);
            landings.push(Landing { heading: self.heading, moves: self.moves, paths });
            shares.push(rung.share);
            let draws: usize = rung.survivors.iter().map(|path| path.draws.len()).sum();
            costs.push(OVERHEAD + draws as f64 / rung.survivors.len() as f64);
            self.chance *= rung.share;
            (self.moves.level, survivors) = (rung.level, rung.survivors);
        }
        allot(&mut stages, &shares, &costs);
        Ok(Ascent {
            ladder: Ladder { heading: self.heading, origin: self.origin, stages },
            chance: self.chance,
            hits: survivors,
            landings,
        })
    }

    /// Splitting never changes the past. That is no loss if the past drew no constant and has left plenty of time.
    fn splitting(&self, survivors: &[Rc<Path>]) -> f64 {
        let share = |holds: &dyn Fn(&Path) -> bool| {
            survivors.iter().filter(|path| holds(path)).count() as f64 / survivors.len().max(1) as f64
        };
        let horizon = self.hunt.plan.setup.grid.time(self.hunt.target.query.horizon());
        let has_future = share(&|path| {
            path.crossing(self.moves.level) < horizon
                && self.moves.past(path, false).count() < path.draws.len()
        });
        let is_late = share(&|path| path.crossing(self.moves.level) > 0.15 * horizon);
        let has_constant =
            share(&|path| path.draws.iter().any(|draw| matches!(draw.purpose, Purpose::Start(_))));
        if has_future < 0.3 {
            0.0
        } else if has_constant > 0.0 || self.origin.is_some() || is_late > 0.1 {
            0.5
        } else {
            1.0
        }
    }

    fn next_rung(&mut self, mut chains: Vec<Rc<Path>>, key: Key) -> Result<Rung, Setback> {
        let mut paths = Vec::new();
        for step in 0..STEPS * self.moves.strides.turns() as u64 {
            self.step(&mut chains, key.at(step))?;
            paths.extend_from_slice(&chains);
        }
        let (moves, mut count) = (self.moves, paths.len());
        paths.sort_by(|one, other| moves.score(other).total_cmp(&moves.score(one)));
        let level = match paths.iter().filter(|path| path.is_hit).count() as f64 > ENOUGH_HITS * count as f64
        {
            true => f64::INFINITY,
            false => moves.score(&paths[(SURVIVAL * count as f64) as usize]),
        };
        paths.retain(|path| moves.reaches(path, level));
        let on_plateau = Rung { level, share: paths.len() as f64 / count as f64, survivors: paths };
        if on_plateau.share <= MOST_SURVIVAL || level == f64::INFINITY {
            return Ok(on_plateau);
        }
        let is_above = |path: &&Rc<Path>| moves.score(path) > level;
        let mut above: Vec<_> = on_plateau.survivors.iter().filter(is_above).cloned().collect();
        while above.len() < ENOUGH_SURVIVORS && (count as u64) < self.patience {
            self.step(&mut chains, key.at(count as u64))?;
            above.extend(chains.iter().filter(is_above).cloned());
            count += CHAINS;
        }
        if above.len() < FEWEST_SURVIVORS {
            return Err(Setback::Stuck { height: level, chance: self.chance * on_plateau.share });
        }
        let level = above.iter().map(|path| moves.score(path)).fold(f64::INFINITY, f64::min);
        Ok(Rung { level, share: above.len() as f64 / count as f64, survivors: above })
    }

    fn step(&mut self, chains: &mut Vec<Rc<Path>>, key: Key) -> Result<(), Setback> {
        self.afford(CHAINS)?;
        let acceptance = self.moves.step(&mut self.pursuit, chains, CHAINS, key)?;
        self.moves.strides.adapt(acceptance);
        Ok(())
    }

    fn loosen(&mut self, survivors: &[Rc<Path>], key: Key) -> Result<(), Setback> {
        let (paths, mut strides) = (resampled(survivors, PROBES, key), self.moves.strides);
        let present = || Purposes::of(paths.iter().flat_map(|path| &path.draws).map(|draw| draw.purpose));
        strides.loosen(present, |nudge| {
            self.afford(PROBES)?;
            self.moves.probe(&mut self.pursuit, &paths, nudge, key).map_err(Setback::from)
        })?;
        self.moves.strides = strides;
        Ok(())
    }

    fn afford(&self, trajectories: usize) -> Result<(), Setback> {
        let fits = self.pursuit.trajectories + trajectories as u64 <= self.budget;
        if fits { Ok(()) } else { Err(Setback::OutOfSamples) }
    }
}
