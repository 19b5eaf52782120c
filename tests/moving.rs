//! A trajectory is a value: wherever it is moved to in mid-run, and however often, no bit changes.

use crate::support::*;
use hybc_run::{BackendKind, Extras, Loaded};
use hybc_sim::{Cue, LANES, Outcome, Plan, PropertyCode, PropertyObserver, Sampler, Script, Work};
use proptest::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;

const SAMPLES: u64 = 12;

/// Between them they look ahead, repeat draws, turn stiff, land on thresholds, read signals, slide, race and fail.
const MODELS: [&str; 7] = [
    "step 0.5 param k ~ uniform(0.5, 2) var x, y signal s = linear { 0: 0, 0.7: 1 } repeat
     flow { y' = cos(9 * time) * x + s }
     mode a { x' = k * x  when x > 1.5 goto b  when y > 0.2 goto c { y ~ normal(0, 0.1) } }
     mode b { x' = -x  urgent when x * x <= 0.3 goto a } mode c { x' = -2  invariant x >= 0.1  when x < 0.5 goto a }
     init a { x in (1, 1.2), y = 0 }
     property p: P=? [ G<=8 (a implies F<=2 (y > 0.3)) ] property q: E=? [ max<=12 (x + y) ] property r: E=? [ y at 12 ]",
    "step 1 var x, y, z flow { x' = 1  z' = cos(20 * time) } mode a { y' = 0  when x > 0.75 goto b  when z > 0.04 goto b }
     mode b { y' = x } init a { x, y, z = 0 }
     property p: P=? [ F<=1 (y > 0) ] property q: E=? [ y at 3 ] property r: P=? [ G[1, 4] (y > 0 and z < 0.03) ]",
    "step 0.1 param rate ~ loguniform(1, 1e6) var x, v, fast
     flow { x' = v  v' = -x  fast' = (x - fast) * (if time < 10 then rate else 1) } init { x in (1, 2), v, fast = 0 }
     property p: E=? [ fast at 30 ] property q: E=? [ min<=9 (fast) ]",
    "step 0.1 var h, v mode m { h' = v  v' = -9.81  urgent when h <= 0 and v < 0 goto m { v := -0.8 * v } }
     init { h in (1, 4), v = 0 } property p: E=? [ h at 5 ] property q: P=? [ F[2, 3] (h > 0.5) ]",
    "step 0.1 var x flow { x' = x^2 } init { x in (0.1, 1) } property p: E=? [ x at 2 ]",
    "step 0.5 var v, n flow { v' = sin(time + n) - 0.6 * sign(v)  rate 2 { n := n + 1, emit kick }  rate 5 * v^2 { n := 0 } }
     mode a { when n > 1 goto b  when v > 0.1 goto b  on kick { v := v + normal(0, 0.1) } } mode b { after uniform(0, 1) goto a }
     init a { v, n = 0 } property p: E=? [ v + n at 9 ] property q: P=? [ F[3, 3] kick ]",
    "step 0.5 var x, n mode up { x' = 1 + n  on x >= 1 goto down } mode down { x' = -3  every 0.2 goto { 1: up, 2: down } }
     flow { rate 90 { n := n + 1 }  rate 30 * n { n := n - 1 } } init up { x, n = 0 } property p: E=? [ x + n at 20 ]",
];

struct Collector {
    samples: Range<u64>,
    /// By observer and sample. A copy of a trajectory reports again.
    outcomes: BTreeMap<(usize, u64), Vec<Outcome>>,
}

impl Work for Collector {
    fn next(&mut self) -> Option<u64> {
        self.samples.next()
    }

    fn wants(&self, _: usize, _: u64) -> bool {
        true
    }

    fn report(&mut self, observer: usize, sample: u64, outcome: Outcome) {
        self.outcomes.entry((observer, sample)).or_default().push(outcome);
    }
}

/// After so many turns, the trajectories in two lanes trade places, or the first is copied to an empty second.
/// The lanes of two samplers are numbered on.
type Move = (u32, usize, usize, bool);

fn outcomes(loaded: &Loaded, seed: u64, moves: &[Move]) -> BTreeMap<(usize, u64), Vec<Outcome>> {
    let setup = loaded.setup(&Default::default()).unwrap();
    let plan = Plan::new(loaded.dynamics(), &setup, seed);
    let properties: Vec<_> = (0..loaded.model.properties.len())
        .map(|index| {
            let query = hybc_lower::query(&loaded.model, &setup, index, &mut Default::default()).unwrap();
            (PropertyCode::compile(loaded.dynamics(), index), query)
        })
        .collect();
    let observers = || properties.iter().map(|(code, query)| PropertyObserver::new(code, query, setup.grid));
    let mut samplers = [(); 2].map(|()| Sampler::new(&plan, observers().collect()));
    let mut work = Collector { samples: 0..SAMPLES, outcomes: BTreeMap::new() };
    samplers[0].fill(&mut work);
    for &(turns, from, to, copies) in moves {
        samplers.iter_mut().for_each(|sampler| sampler.advance(turns, &mut work));
        let [first, second] = [from, to].map(|lane| samplers[lane / LANES].take(lane % LANES));
        let second = second.or(first.clone().filter(|_| copies && from != to));
        for (lane, trajectory) in [(to, first), (from, second)] {
            trajectory
                .into_iter()
                .for_each(|trajectory| samplers[lane / LANES].load(lane % LANES, trajectory));
        }
    }
    samplers.iter_mut().for_each(|sampler| sampler.run(&mut work));
    work.outcomes
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn moving_and_copying_trajectories_changes_no_bit(
        model in 0..MODELS.len(),
        seed in 0..1000u64,
        moves in prop::collection::vec((0..3u32, 0..2 * LANES, 0..2 * LANES, any::<bool>()), 100..400),
    ) {
        let loaded = Loaded::from_text(MODELS[model], &Extras::default(), BackendKind::Jit).unwrap();
        let (unmoved, moved) = (outcomes(&loaded, seed, &[]), outcomes(&loaded, seed, &moves));
        prop_assert_eq!(unmoved.len(), SAMPLES as usize * loaded.model.properties.len());
        prop_assert!(unmoved.keys().eq(moved.keys()));
        for (expected, copies) in unmoved.values().zip(moved.values()) {
            // As text, so that a NaN equals itself and a zero has a sign.
            for copy in copies {
                prop_assert_eq!(format!("{:?}", expected[0]), format!("{copy:?}"));
            }
        }
    }
}

#[test]
fn starting_from_a_bookmark_changes_no_bit() {
    let mut skipped = [0; MODELS.len()];
    for (model, skipped) in MODELS.iter().zip(&mut skipped) {
        let loaded = Loaded::from_text(model, &Extras::default(), BackendKind::Jit).unwrap();
        let setup = loaded.setup(&Default::default()).unwrap();
        let plan = Plan::new(loaded.dynamics(), &setup, 0);
        for property in 0..loaded.model.properties.len() {
            let mut query =
                hybc_lower::query(&loaded.model, &setup, property, &mut Default::default()).unwrap();
            query.avoided.clear();
            let observer = PropertyObserver::new(loaded.property_code(property), &query, setup.grid);
            let mut sampler = Sampler::new(&plan, vec![observer]);
            let mut run = |cues: Vec<Cue>| {
                let mut ended = BTreeMap::new();
                sampler.run_scripts(cues.into_iter(), &|| true, |position, outcome, notes| {
                    ended.insert(position, (format!("{outcome:?} {:?}", notes.draws), notes.clone()));
                });
                Vec::from_iter(ended.into_values())
            };
            let marked = |number: usize| Cue {
                next_bookmark: 1 + number..usize::MAX,
                ..Script::new(Vec::new(), number as u64).into()
            };
            let parents = run((0..24).map(marked).collect());
            let branches = |uses_bookmark: bool| {
                let marked = parents.iter().filter_map(|(_, notes)| Some((notes, notes.bookmark.as_ref()?)));
                Vec::from_iter(marked.map(|(notes, bookmark)| {
                    Cue {
                        bookmark: uses_bookmark.then(|| bookmark.clone()),
                        ..Script::new(notes.draws[..notes.draws.len().min(bookmark.draws + 1)].to_vec(), 99)
                            .into()
                    }
                }))
            };
            *skipped += branches(true).len();
            for ((whole, _), (resumed, _)) in run(branches(false)).iter().zip(run(branches(true))) {
                assert_eq!(*whole, resumed, "{model}");
            }
        }
    }
    // These draw along the way.
    assert!([0, 1, 5, 6].iter().all(|model| skipped[*model] > 0), "{skipped:?}");
}

#[test]
fn lanes_are_regrouped_by_method_and_no_bit_changes() {
    let loaded = Loaded::from_text(MODELS[2], &Extras::default(), BackendKind::Jit).unwrap();
    let setup = loaded.setup(&Default::default()).unwrap();
    let plan = Plan::new(loaded.dynamics(), &setup, 0);
    let query = |index| hybc_lower::query(&loaded.model, &setup, index, &mut Default::default()).unwrap();
    let queries = [0, 1].map(query);
    let run = |samples| {
        let observers = queries
            .iter()
            .map(|own| PropertyObserver::new(loaded.property_code(own.property), own, setup.grid));
        let (mut sampler, mut work) =
            (Sampler::new(&plan, observers.collect()), Collector { samples, outcomes: BTreeMap::new() });
        sampler.run(&mut work);
        (work.outcomes, sampler.effort())
    };
    let (together, effort) = run(0..300);
    assert!(together == (0..300).flat_map(|sample| run(sample..sample + 1).0).collect());
    assert!(effort.stiff_steps > effort.steps / 10 && effort.mixed_steps < effort.steps / 20, "{effort:?}");
}
