//! The statistics keep their promises on coins of known bias.

use hybc_sim::random::Key;
use hybc_sim::{Outcome, Overdue};
use hybc_smc::intervals::clopper_pearson;
use hybc_smc::{Conclusion, Goal, Statistics, Tally};

/// The share of `runs` experiments on a coin whose finished tally is `notable`.
fn share(runs: u64, goal: Goal, statistics: Statistics, bias: f64, notable: impl Fn(&Tally) -> bool) -> f64 {
    let fresh = Tally::new(goal, statistics);
    let experiment = |run: &u64| {
        let mut tally = fresh.clone();
        while tally.conclusion.is_none() {
            let heads = Key::default().at(*run).at(tally.samples).uniform() < bias;
            tally.consume(toss(heads));
        }
        notable(&tally)
    };
    (0..runs).filter(experiment).count() as f64 / runs as f64
}

fn toss(heads: bool) -> Outcome {
    Outcome { value: Ok(heads.into()), switches: 0, overdue: Default::default(), redrawn: false }
}

/// The exact chance of a conclusion, summed over every run of tosses. What little is left open counts too.
fn chance(goal: Goal, statistics: Statistics, bias: f64, wanted: &Conclusion) -> f64 {
    let (mut open, mut total) = (vec![(Tally::new(goal, statistics), 1.0)], 0.0);
    loop {
        total += open
            .iter()
            .filter(|(tally, _)| tally.conclusion.as_ref() == Some(wanted))
            .map(|(_, chance)| chance)
            .sum::<f64>();
        open.retain(|(tally, _)| tally.conclusion.is_none());
        let left: f64 = open.iter().map(|(_, chance)| chance).sum();
        if left < 1e-9 {
            return total + left;
        }
        let mut by_heads = std::collections::BTreeMap::new();
        for ((tally, chance), (heads, share)) in
            open.iter().flat_map(|state| [(state, (true, bias)), (state, (false, 1.0 - bias))])
        {
            let mut next = tally.clone();
            next.consume(toss(heads));
            by_heads.entry(next.satisfied).or_insert((next, 0.0)).1 += chance * share;
        }
        open = by_heads.into_values().collect();
    }
}

fn concludes(conclusion: Conclusion) -> impl Fn(&Tally) -> bool {
    move |tally| tally.conclusion.as_ref() == Some(&conclusion)
}

#[test]
fn the_sequential_test_errs_within_alpha_and_beta_at_the_edges_of_indifference() {
    let statistics = Statistics { delta: 0.05, alpha: 0.05, beta: 0.1, ..Statistics::default() };
    for (level, at_least) in [0.0, 0.02, 0.05, 0.3, 0.5, 0.9, 0.97, 1.0]
        .into_iter()
        .flat_map(|level| [(level, true), (level, false)])
    {
        let (goal, toward) =
            (Goal::Threshold { at_least, strict: false, level }, if at_least { 0.05 } else { -0.05 });
        let (good, bad) = ((level + toward).clamp(0.0, 1.0), level - toward);
        assert!(chance(goal, statistics, good, &Conclusion::Violated) <= 0.1, "{goal:?}");
        assert!(
            !(0.0..=1.0).contains(&bad) || chance(goal, statistics, bad, &Conclusion::Holds) <= 0.05,
            "{goal:?}"
        );
    }
}

#[test]
fn a_threshold_that_nothing_can_miss_holds() {
    for (at_least, level) in [(true, 0.0), (false, 1.0)] {
        assert_eq!(
            share(
                1,
                Goal::Threshold { at_least, strict: false, level },
                Statistics::default(),
                level,
                concludes(Conclusion::Holds)
            ),
            1.0
        );
    }
}

#[test]
fn the_almost_sure_test_has_the_papers_sizes() {
    for (delta, samples) in [(0.01, 459), (0.001, 4603)] {
        assert_eq!(
            share(1, Goal::AlmostSure, Statistics { delta, ..Statistics::default() }, 1.0, |tally| tally
                .samples
                == samples),
            1.0
        );
    }
}

#[test]
fn intervals_cover_at_their_stated_rate() {
    let statistics = Statistics { alpha: 0.05, epsilon: 0.03, ..Statistics::default() };
    let trials = Tally::new(Goal::Probability, statistics).planned.unwrap();
    let intervals: Vec<_> = (0..=trials).map(|heads| clopper_pearson(trials, heads, 0.05)).collect();
    for bias in [0.0, 0.001, 0.5, 0.999] {
        let covers = |[low, high]: [f64; 2]| (low..=high).contains(&bias);
        // The exact coverage, from the distribution of heads built up toss by toss.
        let chances = (0..trials).fold(vec![1.0], |chances: Vec<f64>, _| {
            (0..=chances.len())
                .map(|heads| {
                    chances.get(heads).unwrap_or(&0.0) * (1.0 - bias)
                        + heads.checked_sub(1).map_or(0.0, |fewer| chances[fewer] * bias)
                })
                .collect()
        });
        let exact: f64 = chances
            .iter()
            .zip(&intervals)
            .filter(|(_, interval)| covers(**interval))
            .map(|(chance, _)| chance)
            .sum();
        assert!(exact >= 0.95, "{bias}: {exact}");
        let seen =
            share(2000, Goal::Probability, statistics, bias, |tally| covers(tally.interval().unwrap()));
        assert!((seen - exact).abs() < 0.015, "{bias}: {seen}");
    }
}

#[test]
fn a_means_interval_covers_about_as_stated() {
    let statistics = Statistics { alpha: 0.05, samples: Some(400), ..Statistics::default() };
    let seen = share(4000, Goal::Mean, statistics, 0.3, |tally| {
        tally.interval().is_some_and(|[low, high]| (low..=high).contains(&0.3))
    });
    assert!((seen - 0.95).abs() < 0.015, "{seen}");
}

#[test]
fn a_limit_on_samples_leaves_a_question_open() {
    let limited = |max| Statistics { max_samples: Some(max), ..Statistics::default() };
    assert_eq!(share(1, Goal::AlmostSure, limited(458), 1.0, concludes(Conclusion::OutOfSamples)), 1.0);
    assert_eq!(share(1, Goal::AlmostSure, limited(459), 1.0, concludes(Conclusion::Holds)), 1.0);
}

#[test]
fn counts_leave_a_tally_as_single_outcomes_do() {
    let threshold = |at_least, level| Goal::Threshold { at_least, strict: false, level };
    let (usual, precise) =
        (Statistics::default(), Statistics { precision: Some(0.3), ..Statistics::default() });
    let cases = [
        (Goal::AlmostSure, usual, 0.998),
        (Goal::Probability, usual, 0.3),
        (Goal::Probability, precise, 0.003),
        (threshold(true, 0.3), usual, 0.3),
        (threshold(false, 0.3), Statistics { max_samples: Some(5000), ..usual }, 0.3),
        (threshold(true, 1.0), usual, 0.999),
    ];
    for (goal, statistics, bias) in cases {
        let mut absorbed = 0;
        for run in 0..30 {
            let outcome = |sample| {
                let key = Key::default().at(run).at(sample);
                let overdue =
                    Overdue { count: key.at(0).below(2) as u32, taken: key.at(1).below(3) as u32, left: 0 };
                Outcome { switches: key.at(2).below(5) as u32, overdue, ..toss(key.uniform() < bias) }
            };
            let [mut singly, mut counted] = [(); 2].map(|()| Tally::new(goal, statistics));
            while singly.conclusion.is_none() {
                singly.consume(outcome(singly.samples));
            }
            while counted.conclusion.is_none() {
                let samples = counted.samples..counted.limit().min(counted.samples + 1 + 20 * run);
                if counted.absorb(counted.count(samples.clone().map(outcome))) {
                    absorbed += 1;
                } else {
                    samples.for_each(|sample| counted.consume(outcome(sample)));
                }
            }
            assert_eq!(format!("{counted:?}"), format!("{singly:?}"));
        }
        assert!(absorbed >= 30, "{goal:?}");
    }
}
