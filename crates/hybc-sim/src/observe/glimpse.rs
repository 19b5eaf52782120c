//! Looks between the observations, for a truth value of a condition that no observation sees.

use super::observer::{Answer, Observer};
use crate::arcs::{ArcView, Watched, WholeArcs};
use crate::firing::jump::Jump;
use crate::kernels::property::{AtomSurvey, Atoms};
use crate::wide::{Flags, LANES, Wide};
use hybc_ir::{Grid, Model, Part, SIMULTANEOUS, Symbol};
use std::cell::RefCell;

/// In steps of Δ. Anything briefer is found only if a jump ends it.
const FINEST: f64 = 1.0 / 1024.0;
/// A trajectory is given up after so many arcs and bounds, or fewer if the conditions have more than so many operations.
const MOST_WORK: usize = 50_000;
const ORDINARY_SIZE: usize = 100;

/// A condition of a formula had this `truth` at this `time`, and at no observation.
#[derive(Clone, Copy, Debug)]
pub struct Glimpse {
    pub atom: usize,
    pub truth: bool,
    pub time: f64,
}

/// How a formula reads one of its atoms.
#[derive(Clone, Copy)]
struct Role {
    /// The observations.
    first: u64,
    last: u64,
    /// By truth value: whether it can only help the formula to hold, or to fail, or either.
    helps: [[bool; 2]; 2],
}

/// Each is by truth value.
#[derive(Clone, Copy, Default)]
struct Seen {
    observed: [bool; 2],
    between: [Option<f64>; 2],
}

#[derive(Clone, Default)]
pub struct Sightings {
    by_atom: Vec<Seen>,
    until: f64,
    work: usize,
    /// The modes entered since the last arc, each after its automaton.
    entered: Vec<[usize; 2]>,
}

/// Watches for as long as the formula's own observer does.
pub struct Glimpser<'a, O> {
    inner: O,
    model: &'a Model,
    atoms: &'a Atoms,
    survey: AtomSurvey,
    roles: Vec<Role>,
    grid: Grid,
    most_work: usize,
    lanes: [Sightings; LANES],
    /// Gets those glimpses that speak against their trajectory's verdict.
    found: &'a RefCell<Vec<Glimpse>>,
}

fn roles(formula: &[Part], atoms: usize) -> Vec<Role> {
    let unread = Role { first: u64::MAX, last: 0, helps: [[false; 2]; 2] };
    let (mut of_parts, mut of_atoms) = (vec![unread; formula.len()], vec![unread; atoms]);
    of_parts[formula.len() - 1] = Role { first: 0, last: 0, helps: [[true, false], [false, true]] };
    for (index, part) in formula.iter().enumerate().rev() {
        let role = of_parts[index];
        let merge = |into: &mut Role, [from, to]: [u64; 2], helps: [[bool; 2]; 2]| {
            into.first = into.first.min(role.first.saturating_add(from));
            into.last = into.last.max(role.last + to);
            into.helps =
                [0, 1].map(|truth| [0, 1].map(|verdict| into.helps[truth][verdict] | helps[truth][verdict]));
        };
        match *part {
            Part::Atom(atom) => merge(&mut of_atoms[atom], [0, 0], role.helps),
            Part::Not(a) => merge(&mut of_parts[a], [0, 0], [role.helps[1], role.helps[0]]),
            Part::And(a, b) | Part::Or(a, b) => {
                [a, b].into_iter().for_each(|part| merge(&mut of_parts[part], [0, 0], role.helps))
            }
            Part::Eventually(window, a) | Part::Always(window, a) => {
                merge(&mut of_parts[a], [window.from, window.to], role.helps)
            }
            Part::Until(window, a, b) => {
                merge(&mut of_parts[a], [0, window.to], role.helps);
                merge(&mut of_parts[b], [window.from, window.to], role.helps);
            }
        }
    }
    of_atoms
}

impl<'a, O: Observer> Glimpser<'a, O> {
    pub(crate) fn new(
        inner: O,
        model: &'a Model,
        (atoms, formula): (&'a Atoms, &[Part]),
        grid: Grid,
        found: &'a RefCell<Vec<Glimpse>>,
    ) -> Self {
        let roles = roles(formula, atoms.places.len());
        Self {
            inner,
            model,
            atoms,
            survey: atoms.empty_survey(),
            roles,
            grid,
            most_work: MOST_WORK * ORDINARY_SIZE / atoms.size().max(ORDINARY_SIZE),
            lanes: Default::default(),
            found,
        }
    }

    fn truths(&self, holds: Flags) -> Vec<bool> {
        (0..self.roles.len()).map(|atom| holds.contains(atom)).collect()
    }

    /// After `from`, up to and including `to`.
    fn scan(&mut self, arc: &mut ArcView, from: f64, to: f64) {
        let (lane, grid) = (arc.lane(), self.grid);
        self.lanes[lane].work += 1;
        let bounds = self.atoms.over(arc, from.max(0.0), to);
        let is_open = |atom: usize| self.lanes[lane].by_atom[atom].observed != [true; 2];
        let (is_certain, middle) = (!bounds.uncertain.iter().any(is_open), from.max(0.0).midpoint(to));
        if !is_certain && to - from.max(0.0) > FINEST * grid.step() && self.lanes[lane].work < self.most_work
        {
            self.scan(arc, from, middle);
            return self.scan(arc, middle, to);
        }
        let (first, last) = (if from < 0.0 { 0 } else { grid.index_at(from) + 1 }, grid.index_at(to));
        if first <= last {
            let truths = self.truths(self.atoms.at(arc, grid.time(last)).holds);
            for ((seen, role), truth) in self.lanes[lane].by_atom.iter_mut().zip(&self.roles).zip(truths) {
                seen.observed[usize::from(truth)] |= first <= role.last && role.first <= last;
            }
        }
        self.look_between(arc, middle, middle);
    }

    /// A truth value counts if it is there just `before` or `after`, and also with sides equal that differ only by
    /// the solver's error. At a jump, that is the value on the threshold.
    fn look_between(&mut self, arc: &mut ArcView, before: f64, after: f64) {
        let exact = [before, after].map(|time| self.truths(self.atoms.at(arc, time).holds));
        let by_atom = &self.lanes[arc.lane()].by_atom;
        let is_new = |atom: usize, truth: bool| {
            let (Role { first, last, .. }, seen) = (self.roles[atom], by_atom[atom]);
            (self.grid.time(first.min(last))..self.grid.time(last)).contains(&before)
                && !seen.observed[usize::from(truth)]
                && seen.between[usize::from(truth)].is_none()
        };
        let new: Vec<_> = exact
            .into_iter()
            .flat_map(|truths| truths.into_iter().enumerate())
            .filter(|(atom, truth)| is_new(*atom, *truth))
            .collect();
        for (atom, truth) in new {
            if self.atoms.holds_roughly(arc, before, atom) == truth {
                self.lanes[arc.lane()].by_atom[atom].between[usize::from(truth)] = Some(before);
            }
        }
    }

    /// A mode that is left at once has no arc of its own.
    fn look_at_passed_modes(&mut self, arc: &mut ArcView) {
        let entered = std::mem::take(&mut self.lanes[arc.lane()].entered);
        for [automaton, passed] in entered.iter().copied().filter(|_| entered.len() > 1) {
            let mode = Symbol::Mode(automaton as u32);
            let present = arc.replace(mode, passed as f64);
            self.look_between(arc, arc.start(), arc.start());
            arc.replace(mode, present);
        }
    }

    fn finish(&mut self, lane: usize, verdict: bool) {
        let Sightings { by_atom, until, work, .. } = &self.lanes[lane];
        let last_observed = self.grid.time(self.grid.index_at(*until));
        for (atom, (seen, role)) in
            by_atom.iter().zip(&self.roles).enumerate().filter(|_| *work < self.most_work)
        {
            for truth in [false, true] {
                let is_missed = !seen.observed[usize::from(truth)]
                    && role.helps[usize::from(truth)][usize::from(!verdict)];
                let time = seen.between[usize::from(truth)].filter(|time| is_missed && *time < last_observed);
                self.found.borrow_mut().extend(time.map(|time| Glimpse { atom, truth, time }));
            }
        }
    }
}

impl<O: Observer> Observer for Glimpser<'_, O> {
    type State = (O::State, Sightings);
    const HEARS_JUMPS: bool = true;

    fn watched(&self) -> &Watched {
        self.inner.watched()
    }

    fn horizon(&self) -> f64 {
        self.inner.horizon()
    }

    fn avoided(&self) -> &[(Symbol, f64)] {
        self.inner.avoided()
    }

    fn begin(&mut self, lane: usize) {
        self.inner.begin(lane);
        self.lanes[lane] =
            Sightings { by_atom: vec![Seen::default(); self.roles.len()], ..Sightings::default() };
    }

    fn save(&self, lane: usize) -> Self::State {
        (self.inner.save(lane), self.lanes[lane].clone())
    }

    fn load(&mut self, lane: usize, (inner, sightings): &Self::State) {
        self.inner.load(lane, inner);
        self.lanes[lane].clone_from(sightings);
    }

    fn survey(&mut self, arcs: &mut WholeArcs, moved: u64) -> u64 {
        self.atoms.survey(arcs, &mut self.survey);
        self.lanes.iter_mut().for_each(|sightings| sightings.work += 1);
        let may_be_new = Wide::lanes_where(|lane| {
            let [holds, uncertain] = [self.survey.holds_throughout(), self.survey.uncertain()]
                .map(|words| Flags::new(words, lane));
            let is_new = |(atom, seen): (usize, &Seen)| {
                seen.observed != [true; 2]
                    && (uncertain.contains(atom) || !seen.observed[usize::from(holds.contains(atom))])
            };
            let Sightings { by_atom, work, entered, .. } = &self.lanes[lane];
            *work >= self.most_work || entered.len() > 1 || by_atom.iter().enumerate().any(is_new)
        });
        may_be_new & moved | self.inner.survey(arcs, moved)
    }

    fn observe(&mut self, arc: &mut ArcView, until: f64, surveyed: bool) -> Option<Answer> {
        let (lane, reached) = (arc.lane(), until.min(self.horizon()));
        let from = if arc.start() > 0.0 { arc.start() * (1.0 - SIMULTANEOUS) } else { -1.0 };
        if self.lanes[lane].by_atom.iter().any(|seen| seen.observed != [true; 2]) && reached > from {
            self.look_at_passed_modes(arc);
            self.scan(arc, from, reached);
            self.look_between(arc, reached, reached * (1.0 + 3.0 * SIMULTANEOUS));
        }
        self.lanes[lane].until = reached;
        self.lanes[lane].entered.clear();
        let answer = self.inner.observe(arc, until, surveyed);
        if let Some(Ok(verdict)) = answer {
            self.finish(lane, verdict != 0.0);
        }
        let is_decided = self.lanes[lane].by_atom.iter().all(|seen| seen.observed == [true; 2]);
        answer.or((is_decided || self.lanes[lane].work >= self.most_work).then_some(Ok(f64::NAN)))
    }

    fn jumped(&mut self, lane: usize, jump: Jump) {
        let automaton = self.model.transitions[jump.transition].automaton;
        self.lanes[lane].entered.extend(jump.to.map(|mode| [automaton, mode]));
    }
}
