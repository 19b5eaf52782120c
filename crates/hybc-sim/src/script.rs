//! Lets a caller choose a trajectory's random numbers.
//!
//! Each draw has a name, which is a key that depends on no seed. A *script* gives some names their percentiles, and a seed
//! for the rest. A *prompter* reads it to one trajectory, and notes what was drawn: that is a script for the same path.

use crate::boldness::{Among, BOLD_DRAWS, Boldness, Chooser, Pick};
use crate::bookmark::{Bookmark, Cue};
use crate::percentile::Percentile;
use crate::random::Key;
use hybc_ir::Symbol;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

/// For so many draws beyond a script's own, the notes need no new memory.
const ROOM_TO_GROW: usize = 20;

#[derive(Clone, Debug, Default)]
pub struct Script {
    /// Quickest in the order in which they are needed.
    pub draws: Vec<Draw>,
    pub seed: u64,
    /// Of the draws that are not written. With any, even the default, each choice is noted with its chance.
    pub boldness: Option<Boldness>,
    /// With a boldness: the choice of this name makes this pick, if it can.
    pub forced: Option<(Key, Pick)>,
    /// It is the record of a trajectory, so a wait that it does not renew was not renewed.
    pub is_record: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Draw {
    pub name: Key,
    pub percentile: Percentile,
    /// The rest says when and why it was drawn and, if from a written distribution, what came of it. That changes no trajectory.
    pub time: f64,
    pub value: f64,
    pub purpose: Purpose,
    /// Of a choice by a script that has a boldness: the chance of the option that it took, and how many were open. Else 0.
    pub chance: f32,
    pub options: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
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

/// What a prompter has noted of a trajectory.
#[derive(Clone, Debug, Default)]
pub struct Notes {
    /// Each once, in order.
    pub draws: Vec<Draw>,
    /// The latest that it has set, or else the one that it started from.
    pub bookmark: Option<Bookmark>,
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
    notes: Notes,
    next_bookmark: Range<usize>,
}

impl Prompter {
    /// It writes its notes over the `spare` draws.
    pub(crate) fn new(cue: Cue, may_ask_again: bool, mut spare: Vec<Draw>) -> Self {
        let Cue { script, bookmark, next_bookmark } = cue;
        let skipped = &script.draws[..bookmark.as_ref().map_or(0, |bookmark| bookmark.draws)];
        spare.clear();
        spare.reserve(script.draws.len() + ROOM_TO_GROW);
        spare.extend_from_slice(skipped);
        Self(Some(Rc::new(RefCell::new(Reading {
            position: skipped.len(),
            positions: FxHashMap::default(),
            seen: may_ask_again.then(|| skipped.iter().map(|draw| draw.name).collect()),
            notes: Notes { draws: spare, bookmark },
            next_bookmark,
            script,
        }))))
    }

    pub(crate) fn bookmark(&self) -> Option<Bookmark> {
        self.0.as_ref()?.borrow().notes.bookmark.clone()
    }

    #[inline(always)]
    pub(crate) fn wants_bookmark(&self) -> bool {
        self.0.as_ref().is_some_and(|reading| {
            let Reading { notes, next_bookmark, .. } = &*reading.borrow();
            next_bookmark.contains(&notes.draws.len())
        })
    }

    /// `at` is given the number of draws so far.
    pub(crate) fn set_bookmark(&self, at: impl FnOnce(usize) -> Bookmark) {
        if let Some(reading) = &self.0 {
            let Reading { notes, next_bookmark, .. } = &mut *reading.borrow_mut();
            notes.bookmark = Some(at(notes.draws.len()));
            *next_bookmark = 0..0;
        }
    }

    #[inline(always)]
    pub(crate) fn has_script(&self) -> bool {
        self.0.is_some()
    }

    /// Whether a pending wait may give way to one of this name.
    pub(crate) fn may_renew(&self, name: Key) -> bool {
        self.0.as_ref().is_some_and(|reading| {
            let reading = &mut *reading.borrow_mut();
            !reading.script.is_record || reading.find(name).is_some()
        })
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

    /// The choice among `weights` of a script that has a boldness. None under any other script, or none.
    #[inline(always)]
    pub(crate) fn choose_boldly(
        &self,
        name: Key,
        time: f64,
        among: Among,
        weights: impl Iterator<Item = f64>,
    ) -> Option<usize> {
        let reading = self.0.as_ref()?;
        let is_weighed = reading.borrow().script.boldness.is_some();
        is_weighed
            .then(|| weigh(reading, name, time, among, &Vec::from_iter(weights.map(|own| own.max(0.0)))))
    }

    pub(crate) fn note_value(&self, name: Key, value: f64) {
        if let Some(reading) = &self.0
            && let Some(last) = reading.borrow_mut().notes.draws.last_mut().filter(|last| last.name == name)
        {
            last.value = value;
        }
    }

    pub(crate) fn take_notes(&self) -> Notes {
        self.0.as_ref().map_or_else(Notes::default, |reading| std::mem::take(&mut reading.borrow_mut().notes))
    }
}

#[inline(never)]
fn read(reading: &RefCell<Reading>, name: Key, time: f64, purpose: Purpose) -> Percentile {
    let reading = &mut *reading.borrow_mut();
    if let Some(last) = reading.notes.draws.last().filter(|last| last.name == name) {
        return last.percentile;
    }
    let Script { seed, boldness, .. } = reading.script;
    let boldness = boldness.filter(|_| reading.notes.draws.len() < BOLD_DRAWS);
    let percentile =
        reading.written(name).unwrap_or_else(|| boldness.unwrap_or_default().draw(name.at(seed)));
    if reading.seen.as_mut().is_none_or(|seen| seen.insert(name)) {
        reading.notes.draws.push(Draw {
            name,
            percentile,
            time,
            purpose,
            value: f64::NAN,
            chance: 0.0,
            options: 0,
        });
    }
    percentile
}

#[inline(never)]
fn weigh(reading: &RefCell<Reading>, name: Key, time: f64, among: Among, weights: &[f64]) -> usize {
    let percentile = read(reading, name, time, among.purpose());
    let Reading { script, notes, .. } = &mut *reading.borrow_mut();
    let forced = script.forced.filter(|(own, _)| *own == name).map(|(_, pick)| pick);
    let chooser = Chooser { among, weights, key: name.at(script.seed) };
    let (option, percentile) = chooser.choose(percentile, script.boldness.unwrap_or_default(), forced);
    if let Some(last) = notes.draws.last_mut().filter(|last| last.name == name) {
        *last = chooser.noted(option, Draw { percentile, ..*last });
    }
    option
}

impl Script {
    pub fn new(draws: Vec<Draw>, seed: u64) -> Self {
        Self { draws, seed, boldness: None, forced: None, is_record: false }
    }
}

impl Reading {
    #[inline]
    fn written(&mut self, name: Key) -> Option<Percentile> {
        let position = match self.script.draws.get(self.position) {
            Some(next) if next.name == name => self.position,
            None if self.positions.is_empty() && self.seen.is_none() => return None,
            _ => self.find(name)?,
        };
        self.position = position + 1;
        Some(self.script.draws[position].percentile)
    }

    #[inline(never)]
    fn find(&mut self, name: Key) -> Option<usize> {
        if self.positions.is_empty() {
            let draws = self.script.draws.iter().enumerate();
            self.positions.extend(draws.map(|(position, draw)| (draw.name, position)));
        }
        self.positions.get(&name).copied()
    }
}
