//! A model's transitions, compiled for the [`Agenda`](super::Agenda).

use super::timers::Times;
use crate::kernels::compiler::Compiler;
use crate::kernels::numbers::{Numbers, NumbersCompiler, Shift};
use crate::kernels::sheet::Sheet;
use crate::machine::{Inputs, Layout, Slot};
use crate::rewrite::conditions::as_number;
use crate::rewrite::same_instant::observed;
use hybc_ir::{Assignment, Binary, Branch, Expr, Graph, Law, Model, Node, Pace, Symbol, Transition, Trigger};
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// More are not checked for reading each other's targets, which costs the square of their number.
const MOST_SHIFTS: usize = 64;

/// The sheets, by what their cells are.
#[derive(Clone, Copy)]
pub enum Cells {
    /// 1, 0, or NaN where the condition has no meaning.
    Conditions,
    Rates,
    /// The operands of `every` and `at`.
    Times,
    /// Those of [`crate::ramps`].
    Motion,
}

pub const SHEETS: usize = Cells::Motion as usize + 1;

/// What the agenda is to watch. Each is a transition's number with an expression that does not flow.
#[derive(Default)]
pub struct Duties {
    /// Of an urgent transition, an `on` or an independent `when`, in its mode.
    pub conditions: Vec<(usize, Expr)>,
    /// Zero outside the transition's mode, and while its guard is false.
    pub rates: Vec<(usize, Expr)>,
    /// The `on`s that others watch, with the symbol that has their condition's last truth.
    pub memories: Vec<(usize, Symbol)>,
    pub motion: Vec<Expr>,
}

pub struct Schedule {
    /// By transition.
    pub rules: Vec<Rule>,
    pub sheets: [Sheet; SHEETS],
    /// The transition of each cell of these sheets, and of each timer.
    pub of_condition: Vec<usize>,
    pub of_rate: Vec<usize>,
    pub of_time: Vec<usize>,
    pub of_timer: Vec<usize>,
    /// By cell of the rates.
    pub reactions: Vec<Option<Reaction>>,
    /// By slot: the groups of cells that read it.
    pub readers: Vec<Vec<(Cells, u32)>>,
    /// By automaton and mode: the transitions that entering it arms, and leaving it disarms.
    pub armed_in: Vec<Vec<Vec<usize>>>,
    /// By event: for each automaton that listens, its transitions.
    pub listeners: Vec<Vec<Vec<usize>>>,
    /// False if only `when` and `urgent when` on flowing variables are there, which need no agenda.
    pub is_needed: bool,
}

pub struct Rule {
    pub automaton: usize,
    /// The slot of its automaton's mode.
    pub mode: Slot,
    pub from: Option<usize>,
    pub arming: Arming,
    /// A guard that is looked at once the trigger has fired.
    pub guard: Option<Numbers>,
    pub weights: Option<Numbers>,
    pub effects: Vec<Effect>,
    /// A rate or a timer fires it, and not a condition.
    pub is_timed: bool,
    /// It fires on a crossing, so that a pile of its jumps would end once they are too close to be seen.
    pub needs_crossing: bool,
}

impl Rule {
    /// Whether its automaton is in a mode in which it serves.
    #[inline(always)]
    pub fn serves(&self, slots: &Inputs) -> bool {
        self.from.is_none_or(|from| slots.get(self.mode) == from as f64)
    }
}

/// What a transition keeps between jumps.
pub enum Arming {
    Nothing,
    Wait {
        timer: usize,
        wait: Numbers,
    },
    Timetable {
        timer: usize,
        times: Times,
    },
    /// A `when` of an automaton that switches independently. All its `exits` share the timer, and the first stands for it.
    Look {
        timer: usize,
        exits: Arc<[usize]>,
    },
    /// The last truth of its condition, in this slot if the agenda does not watch it.
    Rise {
        memory: Option<Slot>,
    },
}

pub struct Effect {
    pub to: Option<usize>,
    pub resets: Vec<(Assignment, Slot)>,
    pub arguments: Numbers,
    /// The same resets, if they are mere shifts of held variables that can be made one after the other.
    pub shifts: Option<Vec<(Slot, Shift)>>,
    pub emits: Vec<usize>,
}

/// A transition with a rate that only shifts counts, which only rates read. Nothing else can follow from its jump.
pub struct Reaction {
    pub shifts: Vec<(Slot, Shift)>,
    /// The groups of rates to compute again.
    pub groups: Vec<usize>,
}

impl Reaction {
    fn of(rule: &Rule, readers: &[Vec<(Cells, u32)>], layout: &Layout) -> Option<Self> {
        let ([Effect { to: None, shifts: Some(shifts), emits, .. }], None) =
            (&rule.effects[..], &rule.weights)
        else {
            return None;
        };
        let touched = shifts.iter().flat_map(|(slot, _)| &readers[slot.number()]);
        let groups = touched.map(|(cells, group)| matches!(cells, Cells::Rates).then_some(*group as usize));
        let groups: BTreeSet<_> = groups.collect::<Option<_>>()?;
        let is_finite = |(_, shift): &(Slot, Shift)| shift.stays_finite(layout);
        (emits.is_empty() && shifts.iter().all(is_finite))
            .then(|| Self { shifts: shifts.clone(), groups: groups.into_iter().collect() })
    }
}

impl Duties {
    /// All that the schedule computes, so that the parts which depend on parameters alone can be computed once.
    pub fn roots(&self, model: &Model) -> Vec<Expr> {
        let cells = self
            .conditions
            .iter()
            .chain(&self.rates)
            .map(|(_, expr)| *expr)
            .chain(self.motion.iter().copied());
        let operands = model.transitions.iter().flat_map(Transition::operands).map(|operand| operand.expr);
        cells.chain(operands).chain(model.resets().flat_map(|reset| reset.arguments)).collect()
    }
}

impl Schedule {
    /// The `compiler` must read from slots only what stays the same along a trajectory.
    pub fn compile(compiler: &Compiler, model: &Model, duties: &Duties) -> Self {
        let Compiler { graph, layout, precomputed, .. } = compiler;
        let numbers =
            NumbersCompiler { model, graph: Cow::Borrowed(graph), layout: *layout, constants: precomputed };
        let mut builder = Builder { numbers, of_timer: Vec::new(), times: Vec::new() };
        let mut rules: Vec<_> =
            (0..model.transitions.len()).map(|transition| builder.rule(transition)).collect();
        for (transition, memory) in &duties.memories {
            rules[*transition].arming = Arming::Rise { memory: Some(layout.slot(*memory)) };
        }
        let mut exits = BTreeMap::<_, Vec<_>>::new();
        for (number, _) in
            duties.conditions.iter().filter(|(number, _)| model.transitions[*number].is_probed())
        {
            exits.entry(rules[*number].automaton).or_default().push(*number);
        }
        for exits in exits.into_values().map(Arc::<[usize]>::from) {
            exits.iter().for_each(|exit| {
                rules[*exit].arming = Arming::Look { timer: builder.of_timer.len(), exits: exits.clone() }
            });
            builder.of_timer.push(exits[0]);
        }
        let sheet = |name, cells: &[(usize, Expr)]| {
            let (transitions, cells): (Vec<_>, Vec<_>) = cells.iter().copied().unzip();
            (Sheet::compile(compiler, &*compiler.backend, name, &cells), transitions)
        };
        let (conditions, of_condition) = sheet("conditions", &duties.conditions);
        let (rates, of_rate) = sheet("rates", &duties.rates);
        let (times, of_time) = sheet("times", &builder.times);
        let sheets = [
            conditions,
            rates,
            times,
            Sheet::compile(compiler, &*compiler.backend, "motion", &duties.motion),
        ];
        let mut readers = vec![Vec::new(); layout.precomputed(0).number()];
        for cells in [Cells::Conditions, Cells::Rates, Cells::Times, Cells::Motion] {
            for (slot, group) in sheets[cells as usize].readers() {
                readers[slot.number()].push((cells, group as u32));
            }
        }
        let is_new = |transition: &Transition| !transition.is_probed() && !transition.is_urgent();
        Self {
            armed_in: armed_in(model, &rules),
            listeners: listeners(model),
            reactions: of_rate
                .iter()
                .map(|transition| Reaction::of(&rules[*transition], &readers, layout))
                .collect(),
            is_needed: model.transitions.iter().any(is_new)
                || !of_condition.is_empty()
                || !duties.motion.is_empty(),
            rules,
            sheets,
            of_condition,
            of_rate,
            of_time,
            of_timer: builder.of_timer,
            readers,
        }
    }
}

struct Builder<'a> {
    numbers: NumbersCompiler<'a>,
    of_timer: Vec<usize>,
    times: Vec<(usize, Expr)>,
}

impl Builder<'_> {
    fn rule(&mut self, number: usize) -> Rule {
        let model = self.numbers.model;
        let transition @ Transition { automaton, from, trigger, branches, .. } = &model.transitions[number];
        let weights: Vec<_> = branches.iter().filter_map(|branch| Some(branch.weight?.expr)).collect();
        Rule {
            automaton: *automaton,
            mode: self.numbers.layout.slot(Symbol::Mode(*automaton as u32)),
            from: *from,
            arming: self.arming(number, trigger),
            guard: self.guard(transition),
            weights: (!weights.is_empty()).then(|| self.numbers.compile(&weights)),
            effects: branches.iter().map(|branch| self.effect(branch)).collect(),
            is_timed: transition.is_timed(),
            needs_crossing: matches!(trigger, Trigger::Rise(_))
                || transition.is_urgent() && has_equality(&model.graph, transition.guard.expr),
        }
    }

    fn arming(&mut self, number: usize, trigger: &Trigger) -> Arming {
        let (timer, first) = (self.of_timer.len(), self.times.len());
        let arming = match trigger {
            Trigger::After(wait) => Arming::Wait { timer, wait: self.numbers.compile(&[wait.expr]) },
            Trigger::Every { .. } => {
                Arming::Timetable { timer, times: Times::Periodic { period: first, first: first + 1 } }
            }
            Trigger::At(times) => {
                Arming::Timetable { timer, times: Times::Listed(first..first + times.len()) }
            }
            Trigger::Rise(_) => return Arming::Rise { memory: None },
            _ => return Arming::Nothing,
        };
        if let Arming::Timetable { .. } = arming {
            self.times.extend(trigger.operands().map(|operand| (number, operand.expr)));
        }
        self.of_timer.push(number);
        arming
    }

    /// It is read as an observation is, so that `every 0.1 when time >= 0.3` does not hang on rounding.
    fn guard(&mut self, transition: &Transition) -> Option<Numbers> {
        let is_part_of_trigger =
            matches!(transition.trigger, Trigger::When | Trigger::Urgent | Trigger::Rate(_));
        if is_part_of_trigger || transition.guard.expr == Expr::TRUE {
            return None;
        }
        let graph = self.numbers.graph.to_mut();
        let truth = as_number(graph, transition.guard.expr);
        let truth = observed(graph, self.numbers.model, &[truth]);
        Some(self.numbers.compile(&truth))
    }

    fn effect(&mut self, Branch { to, resets, emits, .. }: &Branch) -> Effect {
        let layout = self.numbers.layout;
        let (arguments, slots) =
            (self.numbers.arguments(resets), resets.iter().map(|reset| layout.slot(reset.target)));
        let is_plain =
            |reset: &Assignment| reset.law == Law::Exactly && matches!(reset.target, Symbol::Held(_));
        let shifts = arguments.as_shifts(&layout).filter(|_| resets.iter().all(is_plain));
        let shifts = shifts.map(|shifts| Vec::from_iter(slots.clone().zip(shifts.iter().copied())));
        let is_in_order = |shifts: &Vec<(Slot, Shift)>| {
            shifts.len() <= MOST_SHIFTS
                && (0..shifts.len())
                    .all(|own| shifts[..own].iter().all(|(slot, _)| !shifts[own].1.reads(*slot)))
        };
        Effect {
            to: *to,
            resets: resets.iter().copied().zip(slots).collect(),
            shifts: shifts.filter(is_in_order),
            arguments,
            emits: emits.clone(),
        }
    }
}

/// Of the transitions of a `flow`, only an `after` starts again with each mode.
fn armed_in(model: &Model, rules: &[Rule]) -> Vec<Vec<Vec<usize>>> {
    let mut armed: Vec<_> =
        model.automata.iter().map(|automaton| vec![Vec::new(); automaton.modes.len()]).collect();
    for (transition, Rule { automaton, from, arming, .. }) in rules.iter().enumerate() {
        match (from, arming) {
            (_, Arming::Nothing | Arming::Look { .. }) => {}
            (Some(mode), _) => armed[*automaton][*mode].push(transition),
            (None, Arming::Wait { .. }) => {
                armed[*automaton].iter_mut().for_each(|mode| mode.push(transition))
            }
            (None, _) => {}
        }
    }
    armed
}

fn listeners(model: &Model) -> Vec<Vec<Vec<usize>>> {
    let mut by_event = vec![Vec::new(); model.events.len()];
    for (number, transition) in model.transitions.iter().enumerate() {
        if let Trigger::Event(event) = transition.trigger {
            by_event[event].push((transition.automaton, number));
        }
    }
    let by_automaton = |mut heard: Vec<(usize, usize)>| {
        heard.sort_unstable();
        let own = heard.chunk_by(|one, other| one.0 == other.0);
        let mut lists: Vec<Vec<_>> = own.map(|own| own.iter().map(|(_, number)| *number).collect()).collect();
        lists.sort_unstable();
        lists
    };
    by_event.into_iter().map(by_automaton).collect()
}

pub fn has_equality(graph: &Graph, condition: Expr) -> bool {
    let of_state = |expr| graph.pace(expr) == Pace::WithState;
    let parts = graph.walk(&[condition], |expr| !of_state(expr));
    parts
        .into_iter()
        .any(|expr| of_state(expr) && matches!(graph.node(expr), Node::Binary(Binary::Equal, ..)))
}
