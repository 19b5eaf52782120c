//! Takes transitions, and starts the next segment once nothing more is due at that instant.

use super::lottery::Ticket;
use super::{Passage, Sampler};
use crate::lanes::{Real, set_bits};
use crate::solver::SIMULTANEOUS;
use crate::{Observer, Problem};
use hybc_ir::{Place, Symbol, is_true};

/// So many jumps or events with next to no time between them, beyond a few for each transition, are
/// taken to go on for ever.
const PILE_LIMIT: usize = 10_000;
/// What an event costs, in solver steps.
const EVENT_WORK: f64 = 20.0;

#[derive(Clone, Copy, Default)]
pub struct Pile {
    last: f64,
    since: f64,
    height: usize,
    /// The last transition taken, unless an event has passed without one since.
    transition: Option<usize>,
}

/// What the end of the last segment knew and the start of the next cannot: that the two sides of an
/// `==` have crossed, and what holds a hair before and after an invariant breaks.
#[derive(Default)]
pub struct Arrival {
    enabled: Vec<usize>,
    broken: Vec<usize>,
    nearly_enabled: Vec<usize>,
    /// Scratch space.
    pub values: Vec<f64>,
}

impl Arrival {
    fn clear(&mut self) {
        [&mut self.enabled, &mut self.broken, &mut self.nearly_enabled].into_iter().for_each(Vec::clear);
    }
}

impl<O: Observer> Sampler<'_, O> {
    /// Takes the stochastic transition that was drawn.
    pub(super) fn switch(&mut self, lane: usize, Ticket { time, transition, undefined }: Ticket) -> Passage {
        if undefined {
            return Err(self.failure(
                lane,
                time,
                Problem::Guard { place: self.dynamics.model.transitions[transition].guard.place },
            ));
        }
        let course = &mut self.lanes[lane].course;
        course.switches += 1;
        course.lottery.open_step.iter_mut().for_each(|open| open.taken = Some(transition));
        self.load_state(lane, time);
        self.jump(lane, time, transition)?;
        self.settle(lane, time)
    }

    pub(super) fn pass_stop(&mut self, lane: usize) -> Passage {
        let time = self.solver.time[lane];
        self.expose_state(lane, time);
        self.land_on_edges(lane, time);
        self.settle(lane, time)
    }

    /// The last time whose observation precedes an event. Crossings that round to a time count as at it,
    /// and so does the end of the invariant `time <= 1`. But time is exact: `time > 1` comes after 1.
    pub(super) fn last_before_event(&mut self, lane: usize, time: f64) -> f64 {
        let (start, before) = (self.solver.arcs.start[lane], time * (1.0 - SIMULTANEOUS));
        if before < start && self.is_due_by_time_alone(lane, time) { start } else { before }
    }

    /// Whether the state at the start of the arc would have an event at `time`, with no broken invariant.
    #[cold]
    fn is_due_by_time_alone(&mut self, lane: usize, time: f64) -> bool {
        let (Some(events), Some(instant)) = (&self.dynamics.events, &self.dynamics.instant) else {
            return true;
        };
        let start = self.solver.arcs.start[lane];
        self.solver.complete_arcs();
        self.solver.arcs.load_point(&mut self.machine, lane, &self.dynamics.read_at_jumps, start);
        self.machine.slots[self.machine.layout.time()][lane] = time;
        self.machine.run_lane(&*events.point, lane, &mut self.outputs);
        let is_due = is_true(self.outputs[0][lane]);
        self.machine.run_lane(&**instant, lane, &mut self.outputs);
        let broken = &self.outputs[2 * self.words..][..self.invariant_words];
        is_due && set_bits(broken, lane).next().is_none()
    }

    /// Deals with an event that was located on the lane's arc.
    pub(super) fn arrive(&mut self, lane: usize, time: f64) -> Passage {
        let (words, invariant_words) = (self.words, self.invariant_words);
        self.load_state(lane, time);
        self.pile_up(lane, time, None)?;
        if let Some(instant) = &self.dynamics.instant {
            self.machine.run_lane(&**instant, lane, &mut self.outputs);
            self.arrival.enabled.extend(set_bits(&self.outputs[..words], lane));
            self.arrival.broken.extend(set_bits(&self.outputs[2 * words..][..invariant_words], lane));
            if !self.arrival.broken.is_empty() {
                let hair =
                    1e-9 * (self.solver.arcs.end[lane] - self.solver.arcs.start[lane]) + SIMULTANEOUS * time;
                for nearby in [(time - hair).greater(self.solver.arcs.start[lane]), time + hair] {
                    self.load_state(lane, nearby);
                    self.machine.run_lane(&**instant, lane, &mut self.outputs);
                    self.arrival.nearly_enabled.extend(set_bits(&self.outputs[..words], lane));
                }
                self.load_state(lane, time);
            }
        }
        // A strict guard does not hold on its threshold. An invariant's edge is the place to leave it anyway.
        if let (true, true, Some(events)) =
            (self.land_on_edges(lane, time), self.arrival.broken.is_empty(), &self.dynamics.events)
        {
            self.machine.run_lane(&*events.point, lane, &mut self.outputs);
            if !is_true(self.outputs[0][lane]) {
                self.load_state(lane, time);
                self.restore_offsets(lane);
            }
        }
        self.settle(lane, time)
    }

    /// Moves the lane's state to a time on its arc.
    fn load_state(&mut self, lane: usize, time: f64) {
        self.solver.complete_arcs();
        self.solver.arcs.evaluate(lane, time, &mut self.solver.state);
        self.expose_state(lane, time);
    }

    /// Copies what jumps and restarts read into the slots.
    pub(super) fn expose_state(&mut self, lane: usize, time: f64) {
        for variable in &self.dynamics.read_at_jumps {
            self.machine.slots[*variable][lane] = self.solver.state[*variable][lane];
        }
        self.machine.slots[self.machine.layout.time()][lane] = time;
    }

    /// Takes every jump that is due in the exposed state, and restarts the solver.
    pub(super) fn settle(&mut self, lane: usize, time: f64) -> Passage {
        let next_knot = self.update_signals(lane, time);
        let next_stop = self.dynamics.hoisted.next_stop();
        loop {
            self.machine.update(&*self.dynamics.refresh, lane, next_stop);
            let Some(instant) = &self.dynamics.instant else { break };
            self.machine.run_lane(&**instant, lane, &mut self.outputs);
            let due = self.due_transition(lane);
            self.arrival.clear();
            let Some(transition) = due.map_err(|problem| self.failure(lane, time, problem))? else { break };
            self.pile_up(lane, time, Some(transition))?;
            self.jump(lane, time, transition)?;
        }

        self.solver.time[lane] = time;
        self.solver.stop[lane] = self.machine.slots[next_stop][lane].lesser(next_knot);
        self.solver.disturb();
        Ok(())
    }

    /// Moves each signal on to its piece at `time`, and gives the next knot.
    pub(super) fn update_signals(&mut self, lane: usize, time: f64) -> f64 {
        let (slots, mut next_knot) = (&mut self.machine.slots, f64::INFINITY);
        for (signal, table) in self.plan.setup.signals.iter().enumerate() {
            let [start, end, level, slope, number] = self.machine.layout.piece(signal);
            if time >= slots[end][lane] {
                slots[number][lane] += 1.0;
                let piece = table.piece(slots[number][lane] as i64);
                // The solver stops at every knot, even where rounding has made two of them one.
                let after = piece.end.greater(time.next_up());
                [slots[start][lane], slots[end][lane], slots[level][lane], slots[slope][lane]] =
                    [piece.start, after, piece.level, piece.slope];
            }
            next_knot = next_knot.lesser(slots[end][lane]);
        }
        next_knot
    }

    /// Reads the outputs of the `instant` kernel.
    fn due_transition(&self, lane: usize) -> Result<Option<usize>, Problem> {
        let (model, invariant_words) = (&*self.dynamics.model, self.invariant_words);
        let (enabled, rest) = self.outputs.split_at(self.words);
        let (undefined, rest) = rest.split_at(self.words);
        let (broken, meaningless) = rest[..2 * invariant_words].split_at(invariant_words);
        let enabled = || set_bits(enabled, lane).chain(self.arrival.enabled.iter().copied());
        let guard_problem = |place: Place| Err(Problem::Guard { place });

        let is_urgent = |transition: &usize| model.transitions[*transition].urgent;
        let first = enabled().filter(is_urgent).min();
        if let Some(transition) = set_bits(undefined, lane)
            .find(is_urgent)
            .filter(|transition| first.is_none_or(|first| *transition <= first))
        {
            return guard_problem(model.transitions[transition].guard.place);
        }
        if first.is_some() {
            return Ok(first);
        }
        if let Some(invariant) = set_bits(meaningless, lane).next() {
            return guard_problem(model.invariants[invariant].condition.place);
        }
        let Some(invariant) = set_bits(broken, lane).chain(self.arrival.broken.iter().copied()).min() else {
            return Ok(None);
        };
        let is_own = |transition: &usize| {
            model.transitions[*transition].automaton == model.invariants[invariant].automaton
        };
        if let Some(transition) = set_bits(undefined, lane).find(is_own) {
            return guard_problem(model.transitions[transition].guard.place);
        }
        let mut exits: Vec<_> =
            enabled().chain(self.arrival.nearly_enabled.iter().copied()).filter(is_own).collect();
        exits.sort_unstable();
        exits.dedup();
        let own = &self.lanes[lane];
        let choice = own.keys.jump(own.course.jumps, own.course.switches).below(exits.len() as u64);
        exits.get(choice as usize).map(|exit| Some(*exit)).ok_or(Problem::Deadlock { invariant })
    }

    fn jump(&mut self, lane: usize, time: f64, index: usize) -> Passage {
        let (transition, layout, own) =
            (&self.dynamics.model.transitions[index], self.machine.layout, &mut self.lanes[lane]);
        own.course.jumps += 1;
        if !transition.resets.is_empty() {
            let key = own.keys.jump(own.course.jumps - 1, own.course.switches);
            self.arrival.values.clear();
            self.arrival.values.extend(self.machine.interpret(&self.dynamics.resets[index], lane));
            for (reset, arguments) in transition.resets.iter().zip(self.arrival.values.as_chunks().0) {
                let problem =
                    |objection| Problem::Assignment { target: reset.target, place: reset.place, objection };
                let value = key
                    .of(reset.target)
                    .draw(reset.law, *arguments)
                    .map_err(|objection| self.failure(lane, time, problem(objection)))?;
                self.machine.slots[layout.slot(reset.target)][lane] = value;
                if let Symbol::Flowing(variable) = reset.target {
                    self.solver.state[variable as usize][lane] = value;
                }
            }
            // A gap may read values that are computed ahead from what has just been reset.
            if self.dynamics.gaps.is_some() {
                self.machine.update(&*self.dynamics.refresh, lane, self.dynamics.hoisted.next_stop());
                self.drop_stale_offsets(lane);
            }
        }
        self.machine.slots[layout.modes + transition.automaton][lane] = transition.to as f64;
        Ok(())
    }

    /// Counts an event or a jump towards Zeno behaviour.
    fn pile_up(&mut self, lane: usize, time: f64, transition: Option<usize>) -> Passage {
        let (pile, delta) = (&mut self.lanes[lane].course.pile, self.grid.step());
        if time - pile.last > 1e-9 * delta + 1e-12 * time {
            (pile.since, pile.height) = (time, 0);
        }
        let culprit = transition.or(std::mem::replace(&mut pile.transition, transition));
        (pile.last, pile.height) = (time, pile.height + 1);
        let (Pile { since, height, .. }, transitions) = (*pile, self.dynamics.model.transitions.len());
        if self.solver.control.spend(lane, EVENT_WORK, time, delta) && height < PILE_LIMIT + 8 * transitions {
            return Ok(());
        }
        let problem = match culprit {
            _ if height < PILE_LIMIT => Problem::TooManyEvents { transition: culprit },
            Some(transition) => Problem::EndlessJumps { transition, at_once: since == time },
            None => Problem::Chatter { variable: self.chattering_variable(lane) },
        };
        Err(self.failure(lane, since, problem))
    }

    /// Whose equation has a frozen value that the state in the slots has just put out of date.
    fn chattering_variable(&mut self, lane: usize) -> Option<usize> {
        let (before, first) = (self.machine.slots.clone(), self.dynamics.hoisted.next_stop());
        self.machine.update(&*self.dynamics.refresh, lane, first);
        let changed = (first..before.len())
            .filter(|slot| before[*slot][lane].to_bits() != self.machine.slots[*slot][lane].to_bits());
        changed.filter_map(|slot| self.dynamics.variable_behind(slot)).next()
    }
}
