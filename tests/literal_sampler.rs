//! The striding sampler against Algorithm 1 as docs/language.md words it: every step integrated on its
//! own by fixed-step Runge–Kutta, every probe made, every ticket listed.

use crate::support::*;
use hybc_ir::{Model, Setup, Symbol, is_true};
use hybc_run::{BackendKind, Extras, Loaded, Progress, Simulation};
use hybc_sim::random::{Key, Keys};
use proptest::prelude::*;
use std::ops::ControlFlow;

const SUBSTEPS: f64 = 8.0;

#[derive(Clone, Debug)]
struct State {
    time: f64,
    modes: Vec<usize>,
    values: Vec<f64>,
}

struct Literal<'a> {
    model: &'a Model,
    setup: &'a Setup,
}

/// A probe, its state, and its transition or none for staying.
type Ticket = (u32, State, Option<usize>);

impl Literal<'_> {
    fn value(&self, expr: hybc_ir::Expr, state: &State) -> f64 {
        self.model.graph.evaluate(expr, |symbol| match symbol {
            Symbol::Time => state.time,
            Symbol::Mode(automaton) => state.modes[automaton as usize] as f64,
            Symbol::Flowing(variable) => state.values[variable as usize],
            other => panic!("{other:?} is not in the generated models"),
        })
    }

    fn runge_kutta(&self, from: &State, length: f64) -> State {
        let rates = |state: &State| {
            Vec::from_iter(
                self.model
                    .equations
                    .iter()
                    .map(|equations| self.value(equations.in_modes(&state.modes).unwrap().expr, state)),
            )
        };
        let moved = |rates: &[f64], by: f64| State {
            time: from.time + by,
            values: from.values.iter().zip(rates).map(|(x, rate)| x + by * rate).collect(),
            ..from.clone()
        };
        let k1 = rates(from);
        let k2 = rates(&moved(&k1, length / 2.0));
        let k3 = rates(&moved(&k2, length / 2.0));
        let k4 = rates(&moved(&k3, length));
        moved(
            &Vec::from_iter((0..k1.len()).map(|i| (k1[i] + 2.0 * k2[i] + 2.0 * k3[i] + k4[i]) / 6.0)),
            length,
        )
    }

    fn enabled(&self, state: &State, urgent: bool) -> Vec<usize> {
        let is_enabled = |index: &usize| {
            let transition = &self.model.transitions[*index];
            transition.is_urgent() == urgent
                && Some(state.modes[transition.automaton]) == transition.from
                && is_true(self.value(transition.guard.expr, state))
        };
        (0..self.model.transitions.len()).filter(is_enabled).collect()
    }

    fn take(&self, state: &mut State, transition: usize) {
        let (transition, before) = (&self.model.transitions[transition], state.clone());
        state.modes[transition.automaton] = transition.branches[0].to.unwrap();
        for reset in &transition.branches[0].resets {
            let Symbol::Flowing(variable) = reset.target else { unreachable!() };
            state.values[variable as usize] = self.value(reset.arguments[0], &before);
        }
    }

    /// Follows the flow, taking urgent transitions as they come.
    fn flow(&self, mut state: State, until: f64) -> State {
        loop {
            while let Some(transition) = self.enabled(&state, true).first() {
                self.take(&mut state, *transition);
            }
            let (mut short, mut long) = (0.0, (until - state.time).min(self.setup.grid.step() / SUBSTEPS));
            if long < 1e-13 {
                return state;
            }
            let jumps_within = |length| !self.enabled(&self.runge_kutta(&state, length), true).is_empty();
            for _ in 0..if jumps_within(long) { 45 } else { 0 } {
                let middle = f64::midpoint(short, long);
                *(if jumps_within(middle) { &mut long } else { &mut short }) = middle;
            }
            state = self.runge_kutta(&state, long);
        }
    }

    /// `draw` gets the step and its tickets, listed by probe, and picks one.
    fn trajectory(&self, keys: Keys, steps: u64, draw: impl Fn(u64, &[Ticket]) -> usize) -> Vec<State> {
        let first = |entry: &hybc_ir::Assignment| {
            keys.start(entry.target, 0)
                .draw(entry.law, entry.arguments.map(|end| self.model.graph.as_number(end).unwrap()))
                .unwrap()
        };
        let start = State {
            time: 0.0,
            modes: vec![0; self.model.automata.len()],
            values: self.model.start.iter().map(first).collect(),
        };
        let mut states = vec![self.flow(start, 0.0)];
        for step in 0..steps {
            let (here, [from, to]) =
                (&states[step as usize], [step, step + 1].map(|index| self.setup.grid.time(index)));
            let mut tickets = Vec::new();
            for probe in 0..self.setup.probes {
                let state = self.flow(here.clone(), keys.step(step, 0, from).probe(probe, from, to));
                let enabled = self.enabled(&state, false);
                tickets.extend(enabled.is_empty().then(|| (probe, state.clone(), None)));
                tickets
                    .extend(enabled.into_iter().map(|transition| (probe, state.clone(), Some(transition))));
            }
            let (_, mut state, transition) = tickets.swap_remove(draw(step, &tickets));
            transition.into_iter().for_each(|transition| self.take(&mut state, transition));
            states.push(self.flow(state, to));
        }
        states
    }
}

fn strided(simulation: &Simulation, sample: u64) -> Vec<Vec<f64>> {
    let mut rows = Vec::new();
    let ran = simulation.run(sample, &Progress::default(), |_, row| {
        rows.push(row.to_vec());
        ControlFlow::Continue(())
    });
    ran.unwrap();
    rows
}

/// Two automata on a driven oscillator, with guards that overlap, open briefly, and name each other's modes.
fn models() -> impl Strategy<Value = String> {
    let guard = (0..6, -0.8..0.8f64, 0.01..0.5f64).prop_map(|(kind, level, width)| match kind {
        0 => format!("x > {level}"),
        1 => format!("y < {level}"),
        2 => format!("{level} < x < {level} + {width}"),
        3 => format!("x * y > {width} / 2 and a.m1"),
        4 => format!("sin(3 * time) > 1 - {width} or abs(y - {level}) < {width} / 10"),
        _ => format!("x^2 + y < {level} and not b.m0"),
    });
    let mode = (guard.clone(), guard, 0.2..2.0f64);
    (prop::collection::vec(mode, 6), prop::sample::select(&[0.05, 0.2, 0.7][..]), 1..5, any::<bool>()).prop_map(|(modes, step, probes, urgent)| {
        let mut text = format!("step {step} probes {probes} tolerance 1e-9 var x, y, z flow {{ z' = 1 + x^2 }}\n");
        for (modes, (name, equation)) in modes.chunks(3).zip([("a", "x' = y * "), ("b", "y' = cos(time) / 4 - y / 9 - x * ")]) {
            text += &format!("automaton {name} {{\n");
            for (index, (onward, back, rate)) in modes.iter().enumerate() {
                let kick = if urgent && name == "b" { "urgent when z > 1.3 goto m0 { z := 0, y := y / 2 + 0.3 }" } else { "" };
                text += &format!("mode m{index} {{ {equation}{rate} when {onward} goto m{} when {back} goto m{} {kick} }}\n", (index + 1) % 3, (index + 2) % 3);
            }
            text += "}\n";
        }
        text + "init a.m0, b.m0 { x, y in (-1, 1), z in (0, 1) }"
    })
}

fn with_model(text: &str, steps: u64, test: impl FnOnce(&Literal, &Simulation)) {
    let loaded = Loaded::from_text(text, &Extras::default(), BackendKind::Jit).unwrap();
    let setup = loaded.setup(&Default::default()).unwrap();
    let simulation =
        Simulation::new(&loaded, &Default::default(), None, 0, setup.grid.time(steps), None).unwrap();
    test(&Literal { model: &loaded.model, setup: &setup }, &simulation);
}

proptest! {
    #![proptest_config(seeded(60))]

    /// Given the same random numbers for the same purposes, the two take the same path.
    #[test]
    fn the_paths_are_the_same(text in models()) {
        with_model(&text, 24, |literal, simulation| {
            for sample in 0..3 {
                let keys = &Keys::new(0, sample);
                let draw = |step, tickets: &[Ticket]| {
                    let (key, extras) = (keys.step(step, 0, 0.0), Vec::from_iter((1..tickets.len()).filter(|index| tickets[index - 1].0 == tickets[*index].0)));
                    let best = extras.iter().min_by_key(|index| key.rank(tickets[**index].0, tickets[**index].2.unwrap()));
                    best.filter(|_| key.picks_extra(literal.setup.probes, extras.len() as u64)).copied().unwrap_or(0)
                };
                let (expected, found) = (literal.trajectory(keys.clone(), 24, draw), strided(simulation, sample));
                assert_eq!(expected.len(), found.len());
                for (state, row) in expected.iter().zip(found) {
                    let values = state.modes.iter().map(|mode| *mode as f64).chain(state.values.iter().copied());
                    assert!(values.zip(&row).all(|(expected, found)| (expected - found).abs() < 2e-3), "{row:?} for {state:?}");
                }
            }
        });
    }
}

/// With one ticket drawn uniformly from the whole list, the outcomes have the same distribution.
#[test]
fn the_distributions_are_the_same() {
    let text = "step 1 probes 3 var x flow { x' = 1 } init start { x in (0, 0.1) }
        mode start { when x > 0.3 goto a  when x > 0.5 goto b  when 0.6 < x < 0.8 goto c }
        mode a { x' = 0 } mode b { x' = 0 } mode c { x' = 0 }";
    with_model(text, 1, |literal, simulation| {
        let (samples, mut counts) = (12_000, [[0.0f64; 2]; 16]);
        // By the mode, and by the third of the step in which it was entered.
        let class = |mode: f64, x: f64| 4 * mode as usize + (3.0 * x) as usize;
        for sample in 0..samples {
            let draw = |_, tickets: &[Ticket]| Key::default().at(sample).below(tickets.len() as u64) as usize;
            let (state, row) =
                (&literal.trajectory(Keys::new(1, sample), 1, draw)[1], &strided(simulation, sample)[1]);
            counts[class(state.modes[0] as f64, state.values[0])][0] += 1.0;
            counts[class(row[0], row[1])][1] += 1.0;
        }
        assert!(
            counts.iter().all(|[one, other]| (one - other).abs() <= 4.0 * (one + other).sqrt()),
            "{counts:?}"
        );
        assert!(counts.iter().filter(|[one, _]| *one > 100.0).count() >= 8);
    });
}
