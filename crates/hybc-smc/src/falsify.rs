//! Searches a trajectory's random choices for a violation.
//!
//! A search keeps its best trajectory and tries eight changes to it at a time. The worst cases tend to lie at the ends of
//! ranges, and to hold an input for long, so most changes do that. It starts afresh when nothing has helped for a while.
//!
//! An unlikely rate or branch need not lie at an end, so the last search ends with starts that choose boldly.

use crate::pursuit::{Cancelled, Mishap, Path, Pursuit, nudged, standard_normal};
use crate::splitting::Hunt;
use hybc_sim::random::Key;
use hybc_sim::{Boldness, Draw, Percentile, Purpose, Quarry, Script};
use serde::{Deserialize, Serialize};

const GENERATION: u64 = 8;
/// After a start, so many generations change the trajectory wholesale.
const EXPLORING: u64 = 3;
/// No draw goes further into a tail than this, which for a normal law is seven standard deviations.
const THINNEST_TAIL: f64 = 1e-12;
/// Thousands of waits of next to nothing would pass for Zeno behaviour, so among more draws than this they go less far.
const MANY_DRAWS: usize = 1000;
const THINNEST_TAIL_OF_MANY_WAITS: f64 = 1e-5;
/// The share of the last search that is kept for bold starts, and for climbing from the best of them.
const BOLD_SHARE: f64 = 0.2;
/// They take turns.
const BOLD_STYLES: [Boldness; 4] = [
    Boldness { share: 0.0, depth: 0.0, upper: 0.5, choices: 0.9 },
    Boldness { share: 0.3, depth: 12.0, upper: 0.0, choices: 0.9 },
    Boldness { share: 0.0, depth: 0.0, upper: 0.5, choices: 0.2 },
    Boldness { share: 0.1, depth: 24.0, upper: 0.5, choices: 0.5 },
];

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Search {
    pub trajectories: u64,
    /// The violation, or else the trajectory of the least margin.
    pub best: Option<Found>,
    /// The first trajectory that failed.
    pub mishap: Option<Mishap>,
    /// How many violations the cautious solver did not confirm.
    pub unconfirmed: u64,
    /// Whether any two trajectories differed in their margin or their guide.
    pub had_slope: bool,
    pub is_cancelled: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Found {
    pub draws: Vec<Draw>,
    /// None if the trajectory failed after its verdict.
    pub margin: Option<f64>,
    pub is_violation: bool,
}

impl Search {
    pub fn is_over(&self) -> bool {
        self.is_cancelled || self.best.as_ref().is_some_and(|best| best.is_violation)
    }

    /// Adds one that comes later, unless this is over.
    pub fn add(&mut self, other: Self) {
        if self.is_over() {
            return;
        }
        self.trajectories += other.trajectories;
        self.mishap = self.mishap.take().or(other.mishap);
        self.unconfirmed += other.unconfirmed;
        self.had_slope |= other.had_slope;
        self.is_cancelled |= other.is_cancelled;
        if let Some(found) = other.best.filter(|found| found.is_violation || self.is_beaten_by(found.margin))
        {
            self.best = Some(found);
        }
    }

    fn is_beaten_by(&self, margin: Option<f64>) -> bool {
        self.best
            .as_ref()
            .is_none_or(|best| margin.unwrap_or(f64::INFINITY) < best.margin.unwrap_or(f64::INFINITY))
    }

    fn note(&mut self, path: &Path, confirms: &dyn Fn(&Script) -> bool) {
        let is_violation = path.is_hit && confirms(&Script::new(path.draws.clone(), 0));
        self.unconfirmed += u64::from(path.is_hit && !is_violation);
        if is_violation || self.is_beaten_by(path.margin) {
            self.best = Some(Found { draws: path.draws.clone(), margin: path.margin, is_violation });
        }
    }
}

/// A search's place among those that share a budget.
#[derive(Clone, Copy)]
pub struct Turn {
    pub number: u64,
    pub is_last: bool,
}

/// One of several independent searches. It `confirms` each violation, and stops early if it is no longer `wanted`.
pub fn search(
    hunt: &Hunt,
    Turn { number, is_last }: Turn,
    budget: u64,
    confirms: &dyn Fn(&Script) -> bool,
    wanted: &dyn Fn() -> bool,
) -> Search {
    let Hunt { target, guide, .. } = *hunt;
    let quarry =
        Quarry { judged: target, sought: false, measured: target, guide, gate: None, needs_margin: true };
    let mut pursuit = Pursuit::new(hunt.plan, quarry, hunt.progress);
    let (mut search, mut climb) = (Search::default(), None::<Climb>);
    let [first, last] =
        [1.0 - BOLD_SHARE, 1.0 - BOLD_SHARE / 2.0].map(|share| (share * budget as f64) as u64);
    // A bold generation runs twice, and must fit the budget.
    let bold_starts = first..last.min(budget.saturating_sub(2 * GENERATION));
    let mut has_choices = false;
    while search.trajectories < budget && !search.is_over() {
        let key = Key::from_bits(hunt.seed).at(3).at(number).at(search.trajectories);
        let propose = |index| match &mut climb {
            Some(climb) => climb.proposal(key.at(index)),
            None => (Script::new(Vec::new(), key.at(index).bits()), None),
        };
        let proposals = match is_last && has_choices && bold_starts.contains(&search.trajectories) {
            _ if !wanted() => Err(Cancelled),
            true => drawn_boldly(&mut pursuit, key),
            false => Ok((0..GENERATION.min(budget - search.trajectories)).map(propose).collect()),
        };
        let run = |(scripts, strides): (Vec<_>, Vec<_>)| Ok((pursuit.run(scripts.into_iter())?, strides));
        let Ok((paths, strides)) = proposals.and_then(run) else {
            search.is_cancelled = true;
            break;
        };
        search.trajectories = pursuit.trajectories;
        let parent = climb.as_ref().map(|climb| climb.best.clone());
        let mut gains = Vec::new();
        for (path, stride) in paths.into_iter().zip(strides) {
            match path {
                _ if search.is_over() => {}
                Err(mishap) => _ = search.mishap.get_or_insert(mishap),
                Ok(path) => {
                    search.note(&path, confirms);
                    has_choices =
                        has_choices || path.draws.iter().any(|draw| draw.purpose == Purpose::Choice);
                    gains.extend(
                        parent.iter().filter(|parent| path.height() > parent.height()).map(|_| path.clone()),
                    );
                    let climb = climb.get_or_insert_with(|| Climb {
                        best: path.clone(),
                        stride: 0.2,
                        generations: 0,
                        idle: 0,
                        flips: 0,
                        merged: None,
                    });
                    search.had_slope |= path.height() != climb.best.height();
                    climb.consider(path, stride);
                }
            }
        }
        climb = climb.filter(|climb| climb.idle < climb.patience()).map(|climb| Climb {
            generations: climb.generations + 1,
            merged: parent.and_then(|parent| merged(&parent, gains)),
            ..climb
        });
    }
    search
}

/// A generation of ordinary scripts, with no strides, for what bold ones have drawn.
fn drawn_boldly(pursuit: &mut Pursuit, key: Key) -> Result<(Vec<Script>, Vec<Option<f64>>), Cancelled> {
    let script = |index: usize| Script {
        boldness: Some(BOLD_STYLES[index % BOLD_STYLES.len()]),
        ..Script::new(Vec::new(), key.at(index as u64).bits())
    };
    let paths = pursuit.run((0..GENERATION as usize).map(script))?;
    Ok(paths.into_iter().flatten().map(|path| (within_reach(path.draws, key), None)).unzip())
}

struct Climb {
    best: Path,
    /// Of the last small step that helped.
    stride: f64,
    generations: u64,
    /// The trajectories since the last real gain.
    idle: usize,
    /// The draws take turns to be flipped, since chance would long pass some over.
    flips: usize,
    /// All the changes that helped in the last generation, to be tried together.
    merged: Option<Vec<Draw>>,
}

impl Climb {
    fn patience(&self) -> usize {
        200 + 25 * self.best.draws.len()
    }

    /// An equal one is taken too, so that plateaus are crossed.
    fn consider(&mut self, path: Path, stride: Option<f64>) {
        let (old, new) = (self.best.height(), path.height());
        self.idle = if new > old + 1e-4 * old.abs().min(new.abs()) { 0 } else { self.idle + 1 };
        if new > old {
            self.stride = stride.unwrap_or(self.stride);
        }
        if new >= old {
            self.best = path;
        }
    }

    /// With its stride, if it is a small step.
    fn proposal(&mut self, key: Key) -> (Script, Option<f64>) {
        if let Some(draws) = self.merged.take() {
            return (Script::new(draws, key.bits()), None);
        }
        let mut change = Change { draws: self.best.draws.clone(), key, used: 0 };
        let mut stride = None;
        match change.below(20) {
            _ if change.draws.is_empty() => {}
            kind if self.generations <= EXPLORING || kind == 0 => change.hold_all(),
            1..=3 => change.hold(true),
            4..=6 => change.hold(false),
            7..=13 => {
                self.flips += 1;
                change.flip(self.flips)
            }
            14 => change.draw_the_rest_afresh(),
            kind => {
                let size = (self.stride * (1.2 * standard_normal(change.next_key())).exp()).clamp(1e-9, 1.0);
                change.step(size, kind < 18);
                stride = Some(size);
            }
        }
        (within_reach(change.draws, key), stride)
    }
}

/// Where two have changed one draw, the better prevails. None unless there are several.
fn merged(parent: &Path, mut gains: Vec<Path>) -> Option<Vec<Draw>> {
    gains.sort_by(|one, other| one.height().total_cmp(&other.height()));
    let mut draws = parent.draws.clone();
    for gain in &gains {
        for ((merged, old), new) in draws.iter_mut().zip(&parent.draws).zip(&gain.draws) {
            if old.name == new.name && old.percentile != new.percentile {
                *merged = *new;
            }
        }
    }
    (gains.len() > 1).then_some(draws)
}

fn within_reach(mut draws: Vec<Draw>, key: Key) -> Script {
    let are_many = draws.len() > MANY_DRAWS;
    draws.iter_mut().for_each(|draw| keep_within_reach(draw, are_many));
    Script::new(draws, key.bits())
}

fn keep_within_reach(draw: &mut Draw, are_many: bool) {
    let thinnest = if are_many && draw.purpose == Purpose::RateWait {
        THINNEST_TAIL_OF_MANY_WAITS
    } else {
        THINNEST_TAIL
    };
    if draw.percentile.tail() < thinnest {
        draw.percentile = if draw.percentile.is_high() {
            Percentile::with_above(thinnest)
        } else {
            Percentile::with_below(thinnest)
        };
    }
}

/// Some draws, on their way to being another script. Those of one purpose are an *input*.
struct Change {
    draws: Vec<Draw>,
    key: Key,
    used: u64,
}

impl Change {
    fn next_key(&mut self) -> Key {
        self.used += 1;
        self.key.at(self.used)
    }

    fn below(&mut self, count: usize) -> usize {
        self.next_key().below(count as u64) as usize
    }

    fn any_draw(&mut self) -> Draw {
        let position = self.below(self.draws.len());
        self.draws[position]
    }

    /// Gives every input one value throughout, and then others for some stretches.
    fn hold_all(&mut self) {
        self.hold_between([0.0, f64::INFINITY], None);
        (0..self.below(4)).for_each(|_| self.hold(true));
    }

    /// Gives one input, or each, one value for a stretch of time.
    fn hold(&mut self, is_of_all: bool) {
        let (one, other) = (self.any_draw(), self.any_draw());
        let ends = match self.below(4) {
            0 => [0.0, one.time],
            1 => [one.time, f64::INFINITY],
            _ => [one.time.min(other.time), one.time.max(other.time)],
        };
        self.hold_between(ends, (!is_of_all).then_some(one.purpose));
    }

    fn hold_between(&mut self, [from, to]: [f64; 2], only: Option<Purpose>) {
        let mut values = rustc_hash::FxHashMap::default();
        for position in 0..self.draws.len() {
            let Draw { time, purpose, .. } = self.draws[position];
            if (from..=to).contains(&time) && only.is_none_or(|only| only == purpose) {
                self.draws[position].percentile =
                    *values.entry(purpose).or_insert_with(|| self.mostly_an_end());
            }
        }
    }

    fn mostly_an_end(&mut self) -> Percentile {
        match self.below(8) {
            0..=2 => Percentile::with_below(0.0),
            3..=5 => Percentile::with_above(0.0),
            _ => Percentile::with_below(self.next_key().uniform()),
        }
    }

    /// Sends one draw, and perhaps a few more, to an end where it is not. In two rounds of turns, each has tried both.
    fn flip(&mut self, turn: usize) {
        let (round, mut position) = (turn / self.draws.len(), turn % self.draws.len());
        loop {
            let old = self.draws[position].percentile;
            let goes_high =
                if old.tail() < 1e-4 { !old.is_high() } else { (round + position).is_multiple_of(2) };
            self.draws[position].percentile =
                if goes_high { Percentile::with_above(0.0) } else { Percentile::with_below(0.0) };
            if self.below(4) > 0 {
                break;
            }
            position = self.below(self.draws.len());
        }
    }

    fn draw_the_rest_afresh(&mut self) {
        let kept = self.below(self.draws.len());
        self.draws.truncate(kept);
    }

    /// Steps in the share of the distribution reach the ends of a box, and steps in the score explore a tail.
    fn step(&mut self, stride: f64, is_of_all: bool) {
        let (only, by_share) = (self.below(self.draws.len()), self.below(3) > 0);
        for position in (0..self.draws.len()).filter(|position| is_of_all || *position == only) {
            let (key, old) = (self.next_key(), self.draws[position].percentile);
            self.draws[position].percentile = match by_share {
                true => Percentile::with_below((old.below() + stride * standard_normal(key)).clamp(0.0, 1.0)),
                false => nudged(old, stride, key),
            };
        }
    }
}
