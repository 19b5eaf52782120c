//! Lets a caller choose a trajectory's random numbers.
//!
//! Each draw has a name, which is a key that depends on no seed. A *script* gives some names their percentiles, and a seed
//! for the rest. A *prompter* reads it to one trajectory, and notes what was drawn: that is a script for the same path.

use crate::percentile::{Boldness, Percentile};
use crate::random::Key;
use hybc_ir::Symbol;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use std::cell::RefCell;
use std::rc::Rc;

#[derive(Clone, Debug, Default)]
pub struct Script {
    /// Quickest in the order in which they are needed.
    pub draws: Vec<Draw>,
    pub seed: u64,
    /// Of the draws that are not written.
    pub boldness: Boldness,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Draw {
    pub name: Key,
    pub percentile: Percentile,
    /// The rest says when and why it was drawn and, if from a written distribution, what came of it. That changes no trajectory.
    pub time: f64,
    pub value: f64,
    pub purpose: Purpose,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Purpose {
    /// A parameter or an `init` entry.
    Start(Symbol),
    /// For the resets of a transition: their number among the draws that one jump makes.
    Reset { transition: u32, position: u32 },
    /// The wait of an `after`.
    After { transition: u32 },
    /// The wait until the next rate fires.
    RateWait,
    /// Among rates, branches, or the ways out of a mode.
    Choice,
    /// The times within a step at which `when` guards are tried.
    Switch,
}

/// Empty for a trajectory that has no script. Copies share their notes.
#[derive(Clone, Debug, Default)]
pub struct Prompter(Option<Rc<RefCell<Reading>>>);

#[derive(Debug)]
struct Reading {
    script: Script,
    /// The draw that is likely to be needed next.
    position: usize,
    /// Made when a draw is first needed out of its turn.
    positions: FxHashMap<Key, usize>,
    /// The names that were drawn, if the model may ask for one again later.
    seen: Option<FxHashSet<Key>>,
    drawn: Vec<Draw>,
}

impl Prompter {
    pub(crate) fn new(script: Script, may_ask_again: bool) -> Self {
        let drawn = Vec::with_capacity(script.draws.len() + 24);
        let seen = may_ask_again.then(FxHashSet::default);
        Self(Some(Rc::new(RefCell::new(Reading {
            script,
            position: 0,
            positions: FxHashMap::default(),
            seen,
            drawn,
        }))))
    }

    #[inline(always)]
    pub(crate) fn has_script(&self) -> bool {
        self.0.is_some()
    }

    /// None if there is no script.
    #[inline(always)]
    pub(crate) fn percentile(&self, name: Key, time: f64, purpose: Purpose) -> Option<Percentile> {
        self.0.as_ref().map(|reading| read(reading, name, time, purpose))
    }

    /// The key to draw from, which with no script is the name itself.
    #[inline(always)]
    pub(crate) fn key(&self, name: Key, time: f64, purpose: Purpose) -> Key {
        self.percentile(name, time, purpose).map_or(name, Percentile::key)
    }

    /// Under a bold script, a choice may pass over the `weights`, since a rare option need not lie in a tail. It is then
    /// noted with how likely it was, as a multiple of an even chance. None under any other script, or none.
    #[inline(always)]
    pub(crate) fn choose_boldly(
        &self,
        name: Key,
        time: f64,
        weights: impl Iterator<Item = f64>,
    ) -> Option<usize> {
        let reading = self.0.as_ref()?;
        let Script { seed, boldness, .. } = reading.borrow().script;
        (boldness.share > 0.0).then(|| {
            let (choice, likelihood) = boldness.choose(name.at(seed), &Vec::from_iter(weights));
            read(reading, name, time, Purpose::Choice);
            self.note_value(name, likelihood);
            choice
        })
    }

    pub(crate) fn note_value(&self, name: Key, value: f64) {
        if let Some(reading) = &self.0
            && let Some(last) = reading.borrow_mut().drawn.last_mut().filter(|last| last.name == name)
        {
            last.value = value;
        }
    }

    /// What was drawn, each once, in order.
    pub(crate) fn take_draws(&self) -> Vec<Draw> {
        self.0.as_ref().map_or(Vec::new(), |reading| std::mem::take(&mut reading.borrow_mut().drawn))
    }
}

#[inline(never)]
fn read(reading: &RefCell<Reading>, name: Key, time: f64, purpose: Purpose) -> Percentile {
    let reading = &mut *reading.borrow_mut();
    if let Some(last) = reading.drawn.last().filter(|last| last.name == name) {
        return last.percentile;
    }
    let percentile =
        reading.written(name).unwrap_or_else(|| reading.script.boldness.draw(name.at(reading.script.seed)));
    if reading.seen.as_mut().is_none_or(|seen| seen.insert(name)) {
        reading.drawn.push(Draw { name, percentile, time, purpose, value: f64::NAN });
    }
    percentile
}

impl Draw {
    /// How many times likelier than usual a way of drawing makes it. It must come from a bold script.
    pub fn odds(&self, way: Boldness) -> f64 {
        match self.purpose {
            Purpose::Choice if !self.value.is_nan() => 1.0 - way.share + way.share / self.value,
            _ => way.odds(self.percentile),
        }
    }
}

impl Script {
    pub fn new(draws: Vec<Draw>, seed: u64) -> Self {
        Self { draws, seed, boldness: Boldness::default() }
    }
}

impl Reading {
    #[inline]
    fn written(&mut self, name: Key) -> Option<Percentile> {
        let draws = &self.script.draws;
        let position = match draws.get(self.position) {
            Some(next) if next.name == name => self.position,
            None if self.positions.is_empty() && self.seen.is_none() => return None,
            _ => {
                if self.positions.is_empty() {
                    self.positions
                        .extend(draws.iter().enumerate().map(|(position, draw)| (draw.name, position)));
                }
                *self.positions.get(&name)?
            }
        };
        self.position = position + 1;
        Some(draws[position].percentile)
    }
}
