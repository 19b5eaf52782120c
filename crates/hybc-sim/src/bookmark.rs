//! Spares a script the part of its trajectory that an earlier one has run. That changes no bit.

use crate::script::Script;
use crate::trajectory::Trajectory;
use std::any::Any;
use std::ops::Range;
use std::rc::Rc;

/// A trajectory as it was after its first so many draws. It serves every script that begins with those, in a sampler of the
/// same plan and observer.
#[derive(Clone, Debug)]
pub struct Bookmark {
    pub draws: usize,
    /// Its type depends on the observer, of which a prompter knows nothing.
    trajectory: Rc<dyn Any>,
}

impl Bookmark {
    pub(crate) fn new<S: 'static>(draws: usize, trajectory: Trajectory<S>) -> Self {
        Self { draws, trajectory: Rc::new(trajectory) }
    }

    pub(crate) fn trajectory<S: 'static>(&self) -> Option<&Trajectory<S>> {
        self.trajectory.downcast_ref()
    }
}

/// A script, and where to open it.
#[derive(Debug)]
pub struct Cue {
    pub script: Script,
    pub bookmark: Option<Bookmark>,
    /// A new bookmark is set at the first pause at which the number of draws is within this.
    pub next_bookmark: Range<usize>,
}

impl From<Script> for Cue {
    fn from(script: Script) -> Self {
        Self { script, bookmark: None, next_bookmark: 0..0 }
    }
}
