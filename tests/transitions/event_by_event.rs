//! A plain simulator judges generated networks, in distribution. It shares no code with hybc: it keeps one clock
//! for each transition, looks at all of them after every jump, and thins the rates that flow.

use crate::support::*;
use proptest::prelude::*;
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

const HORIZON: f64 = 6.0;
const SAMPLES: usize = 4000;
const MODES: usize = 3;
const EVENTS: usize = 2;
/// The ramp `x` reaches this at no time of a timer.
const MARK: f64 = 0.7316;
/// Of `x`, by the first automaton's mode.
const SLOPES: [f64; MODES] = [1.0, -0.5, 0.0];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Trigger {
    Rate(f64),
    RateByCount,
    RateByRamp,
    After(f64),
    AfterUniform,
    Every(f64, f64),
    At(f64, f64),
    CountReaches(f64),
    RampReaches,
    Hears(usize),
}

#[derive(Clone, Copy, Debug)]
struct Branch {
    /// Added to the count, it is the weight.
    weight: f64,
    to: Option<usize>,
    /// The count goes round from 0 to 3.
    added: f64,
    resets_ramp: bool,
    emits: Option<usize>,
}

#[derive(Clone, Debug)]
struct Transition {
    automaton: usize,
    /// None in a `flow`.
    from: Option<usize>,
    trigger: Trigger,
    count_below: Option<f64>,
    branches: Vec<Branch>,
}

fn transition(automaton: usize) -> impl Strategy<Value = Transition> {
    let quarters = |most: u32| (1..=most).prop_map(|quarters| f64::from(quarters) / 4.0);
    let trigger = prop_oneof![
        quarters(8).prop_map(Trigger::Rate),
        Just(Trigger::RateByCount),
        Just(Trigger::RateByRamp),
        quarters(6).prop_map(Trigger::After),
        Just(Trigger::AfterUniform),
        (quarters(6), quarters(4)).prop_map(|(period, first)| Trigger::Every(period, first - 0.25)),
        (quarters(12), quarters(24)).prop_map(|(one, other)| Trigger::At(one, other)),
        (1..4).prop_map(|count| Trigger::CountReaches(f64::from(count))),
        Just(Trigger::RampReaches),
        (0..EVENTS).prop_map(Trigger::Hears),
    ];
    let branch = (
        quarters(8),
        prop::option::weighted(0.7, 0..MODES),
        0..3,
        prop::bool::weighted(0.2),
        prop::option::of(0..EVENTS),
    )
        .prop_map(|(weight, to, added, resets_ramp, emits)| Branch {
            weight,
            to,
            added: f64::from(added),
            resets_ramp,
            emits,
        });
    let guard = prop::option::weighted(0.25, (1..4).prop_map(f64::from));
    (prop::option::weighted(0.75, 0..MODES), trigger, guard, prop::collection::vec(branch, 1..3)).prop_map(
        move |(from, trigger, count_below, mut branches)| {
            // No circle of jumps may close within one instant.
            for branch in &mut branches {
                match trigger {
                    Trigger::Hears(heard) => branch.emits = branch.emits.filter(|emitted| *emitted > heard),
                    Trigger::CountReaches(_) => (branch.added, branch.emits) = (0.0, None),
                    _ => {}
                }
            }
            Transition { automaton, from, trigger, count_below, branches }
        },
    )
}

/// In the order written.
fn network() -> impl Strategy<Value = Vec<Transition>> {
    let automata = [0, 1, 2].map(|automaton| prop::collection::vec(transition(automaton), 5..9));
    automata.prop_map(|automata| {
        let mut all = automata.concat();
        all.sort_by_key(|transition| (transition.automaton, transition.from));
        all
    })
}

impl Transition {
    fn text(&self) -> String {
        let trigger = match self.trigger {
            Trigger::Rate(rate) => format!("rate {rate}"),
            Trigger::RateByCount => "rate n / 2".to_owned(),
            Trigger::RateByRamp => "rate x^2 / (1 + x^2)".to_owned(),
            Trigger::After(wait) => format!("after {wait}"),
            Trigger::AfterUniform => "after 0.25 + uniform(0, 1 + n)".to_owned(),
            Trigger::Every(period, first) => format!("every {period} from {first}"),
            Trigger::At(one, other) => format!("at {one}, {other}"),
            Trigger::CountReaches(count) => format!("on n >= {count}"),
            Trigger::RampReaches => format!("on x >= {MARK}"),
            Trigger::Hears(event) => format!("on e{event}"),
        };
        let branch = |Branch { weight, to, added, resets_ramp, emits }: &Branch| {
            let to = to.map_or(String::new(), |mode| format!("m{mode}"));
            let (ramp, emits) = (
                if *resets_ramp { "x := 0" } else { "" },
                emits.map_or(String::new(), |event| format!("emit e{event}")),
            );
            format!("{weight} + n: {to} {{ n := mod(n + {added}, 4), jumps := jumps + 1 {ramp} {emits} }}")
        };
        let guard = self.count_below.map_or(String::new(), |count| format!("when n < {count}"));
        format!(
            "{trigger} {guard} goto {{ {} }}\n",
            Vec::from_iter(self.branches.iter().map(branch)).join(", ")
        )
    }
}

fn text(network: &[Transition]) -> String {
    let [first, second, third] = SLOPES;
    let mut text = format!(
        "step 0.5 var n, x, jumps init a0.m0, a1.m0, a2.m0 {{ n, x, jumps = 0 }}
         flow {{ x' = if a0.m0 then {first} else if a0.m1 then {second} else {third}  at -1 {{ emit e0, emit e1 }} }}\n"
    );
    for automaton in 0..3 {
        text += &format!("automaton a{automaton} {{\n");
        for from in [None].into_iter().chain((0..MODES).map(Some)) {
            let own = network.iter().filter(|own| (own.automaton, own.from) == (automaton, from));
            let block = from.map_or("flow".to_owned(), |mode| format!("mode m{mode}"));
            text += &format!("{block} {{\n{}}}\n", String::from_iter(own.map(Transition::text)));
        }
        text += "}\n";
    }
    let readings = [
        "n",
        "x",
        "jumps",
        "if a0.m1 then 1 else 0",
        "if a1.m0 then 1 else 0",
        "if a2.m2 then n else 0",
        "if e1 then 1 else 0",
    ];
    let property = |(number, reading)| format!("property p{number}: E=? [ {reading} at {HORIZON} ]\n");
    text + &String::from_iter(readings.into_iter().enumerate().map(property))
}

struct Judge<'a> {
    network: &'a [Transition],
    random: &'a mut SmallRng,
    time: f64,
    modes: [usize; 3],
    count: f64,
    ramp: f64,
    jumps: f64,
    last_emitted: [f64; EVENTS],
    /// By transition.
    due: Vec<f64>,
    last_fired: Vec<f64>,
    was_true: Vec<bool>,
    events: std::collections::VecDeque<usize>,
}

impl Judge<'_> {
    fn serves(&self, transition: &Transition) -> bool {
        transition.from.is_none_or(|from| from == self.modes[transition.automaton])
    }

    fn is_enabled(&self, transition: &Transition) -> bool {
        self.serves(transition) && transition.count_below.is_none_or(|count| self.count < count)
    }

    fn next_listed(&self, number: usize) -> f64 {
        let times = match self.network[number].trigger {
            Trigger::Every(period, first) => (0..30).map(|turn| first + f64::from(turn) * period).collect(),
            Trigger::At(one, other) => vec![one, other],
            _ => Vec::new(),
        };
        times
            .into_iter()
            .filter(|time| *time >= self.time && *time > self.last_fired[number])
            .fold(f64::INFINITY, f64::min)
    }

    fn arm(&mut self, number: usize) {
        self.was_true[number] = true;
        self.due[number] = match self.network[number].trigger {
            _ if !self.serves(&self.network[number]) => f64::INFINITY,
            Trigger::After(wait) => self.time + wait,
            Trigger::AfterUniform => self.time + 0.25 + self.random.random::<f64>() * (1.0 + self.count),
            _ => self.next_listed(number),
        };
    }

    fn jump(&mut self, transition: &Transition) {
        let weights = Vec::from_iter(transition.branches.iter().map(|branch| branch.weight + self.count));
        let is_first = self.random.random::<f64>() * weights.iter().sum::<f64>() < weights[0];
        let branch = transition.branches[usize::from(!is_first)];
        self.count = (self.count + branch.added) % 4.0;
        self.jumps += 1.0;
        self.ramp = if branch.resets_ramp { 0.0 } else { self.ramp };
        self.events.extend(branch.emits);
        let Some(mode) = branch.to else { return };
        self.modes[transition.automaton] = mode;
        for (number, own) in
            self.network.iter().enumerate().filter(|(_, own)| own.automaton == transition.automaton)
        {
            if own.from.is_some() || matches!(own.trigger, Trigger::After(_) | Trigger::AfterUniform) {
                self.arm(number);
            }
        }
    }

    /// With those who hear it.
    fn fire(&mut self, transition: &Transition) {
        if self.is_enabled(transition) {
            self.jump(transition);
        }
        while let Some(event) = self.events.pop_front() {
            self.last_emitted[event] = self.time;
            for automaton in 0..3 {
                let hears = |own: &&Transition| {
                    own.automaton == automaton && own.trigger == Trigger::Hears(event) && self.is_enabled(own)
                };
                self.network.iter().find(hears).into_iter().for_each(|listener| self.jump(listener));
            }
        }
    }

    fn note_edges(&mut self) {
        for (number, transition) in self.network.iter().enumerate() {
            let is_true = match transition.trigger {
                Trigger::CountReaches(count) => self.count >= count,
                Trigger::RampReaches => self.ramp >= MARK,
                _ => continue,
            };
            if !std::mem::replace(&mut self.was_true[number], is_true) && is_true && self.serves(transition) {
                self.due[number] = self.time;
            }
        }
    }

    fn settle(&mut self) {
        self.note_edges();
        while let Some(number) = self.due.iter().position(|due| *due <= self.time + 1e-11) {
            self.last_fired[number] = self.time + 1e-11;
            self.due[number] = self.next_listed(number);
            self.fire(&self.network[number]);
            self.note_edges();
        }
    }

    /// What the properties read.
    fn run(mut self) -> [f64; 7] {
        (0..self.network.len()).for_each(|number| self.arm(number));
        loop {
            self.settle();
            let slope = SLOPES[self.modes[0]];
            let rate = |own: &Transition| match own.trigger {
                Trigger::Rate(rate) => rate,
                Trigger::RateByCount => self.count / 2.0,
                // An upper bound, for thinning.
                Trigger::RateByRamp => 1.0,
                _ => 0.0,
            };
            let rates = Vec::from_iter(self.network.iter().map(rate));
            let waits = rates.iter().map(|rate| -(1.0 - self.random.random::<f64>()).ln() / rate);
            let (wait, winner) =
                waits.zip(self.network).min_by(|one, other| one.0.total_cmp(&other.0)).unwrap();
            let reaches_mark = if slope > 0.0 && self.ramp < MARK {
                self.time + (MARK - self.ramp) / slope
            } else {
                f64::INFINITY
            };
            let certain = self.due.iter().copied().fold(reaches_mark, f64::min);
            let next = certain.min(self.time + wait);
            self.ramp = if next == reaches_mark && next <= HORIZON {
                MARK
            } else {
                self.ramp + slope * (next.min(HORIZON) - self.time)
            };
            if next > HORIZON {
                let [a, b, c] = self.modes;
                let is_seen = self.last_emitted[1] > HORIZON - 0.5;
                return [
                    self.count,
                    self.ramp,
                    self.jumps,
                    (a == 1).into(),
                    (b == 0).into(),
                    f64::from(c == 2) * self.count,
                    is_seen.into(),
                ];
            }
            self.time = next;
            self.note_edges();
            let is_thinned = winner.trigger == Trigger::RateByRamp
                && self.random.random::<f64>() * (1.0 + self.ramp.powi(2)) > self.ramp.powi(2);
            if next < certain && !is_thinned {
                self.fire(winner);
            }
        }
    }
}

fn judge(network: &[Transition]) -> Vec<[f64; 7]> {
    let (random, count) = (&mut SmallRng::seed_from_u64(1), network.len());
    let sample = |_| {
        let judge = Judge {
            network,
            random,
            time: 0.0,
            modes: [0; 3],
            count: 0.0,
            ramp: 0.0,
            jumps: 0.0,
            last_emitted: [-1.0; EVENTS],
            due: vec![f64::INFINITY; count],
            last_fired: vec![-1.0; count],
            was_true: vec![true; count],
            events: Default::default(),
        };
        judge.run()
    };
    (0..SAMPLES).map(sample).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 200, ..seeded(30) })]

    #[test]
    fn generated_networks_agree_in_distribution(network in network(), has_flowing_rates in any::<bool>(), extra in prop::sample::select(&["", WITH_SOLVER][..])) {
        let network: Vec<_> = network.into_iter().filter(|own| has_flowing_rates || own.trigger != Trigger::RateByRamp).collect();
        let (model, judged) = (text(&network) + extra, judge(&network));
        let results = Folder::with(&model).run(&format!("batch m.hyb --samples {SAMPLES} --format json")).results();
        prop_assert_eq!(results.len(), 7);
        for (reading, result) in results.iter().enumerate() {
            let mean = judged.iter().map(|readings| readings[reading]).sum::<f64>() / SAMPLES as f64;
            let variance = judged.iter().map(|readings| (readings[reading] - mean).powi(2)).sum::<f64>() / SAMPLES as f64;
            let [estimate, sd] = ["estimate", "std_dev"].map(|key| result[key].as_f64().unwrap_or(f64::NAN));
            // Of about 200 comparisons, one passes 4.5 standard errors once in 700 seeds.
            let allowed = 4.5 * ((variance + sd * sd) / SAMPLES as f64).sqrt() + 1e-9;
            prop_assert!((estimate - mean).abs() <= allowed, "{model}\nthe judge has {mean}, and hybc {result}");
        }
    }
}
