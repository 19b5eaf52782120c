//! What `hybc rank` found. The fields are the JSON's keys, which are a contract: add, but never change.

use crate::text::{Cell, answer, plain};
use crate::{Exact, Record, grouped, rounded};
use serde::Serialize;

#[derive(Clone, Debug, Default, Serialize)]
pub struct Ranking {
    /// The random parameters and `init` entries, the largest total first.
    pub ranking: Vec<Share>,
    /// All that is drawn after the start. None if nothing is.
    pub switching: Option<Share>,
    pub base_points: u64,
    pub trajectories: u64,
    /// If a few values were infinite, what they were counted as.
    pub infinite_as: Option<f64>,
    /// Why there is no ranking.
    pub unranked: Option<String>,
}

/// Of the variance of the outcome.
#[derive(Clone, Debug, Serialize)]
pub struct Share {
    pub name: String,
    /// What it explains alone.
    pub first_order: f64,
    pub first_order_interval: [f64; 2],
    /// The same, with all that it explains together with others.
    pub total: f64,
    pub total_interval: [f64; 2],
}

pub const HEADER: [&str; 3] = ["name", "first order", "total"];

impl Ranking {
    pub fn shares(&self) -> impl Iterator<Item = &Share> {
        self.ranking.iter().chain(&self.switching)
    }

    pub fn rows(&self) -> Vec<Vec<Cell>> {
        let index =
            |estimate: f64, [low, high]: [f64; 2]| plain(format!("{estimate:.3} in [{low:.3}, {high:.3}]"));
        let row = |share: &Share| {
            vec![
                plain(&share.name),
                index(share.first_order, share.first_order_interval),
                index(share.total, share.total_interval),
            ]
        };
        self.shares().map(row).collect()
    }

    pub fn csv(&self) -> String {
        let header = [
            "name",
            "first_order",
            "first_order_low",
            "first_order_high",
            "total",
            "total_low",
            "total_high",
        ];
        let row = |share: &Share| {
            let numbers = [share.first_order]
                .into_iter()
                .chain(share.first_order_interval)
                .chain([share.total])
                .chain(share.total_interval);
            [plain(&share.name)]
                .into_iter()
                .chain(numbers.map(|number| plain(Exact(number).to_string())))
                .collect()
        };
        crate::csv::cells(&header, &Vec::from_iter(self.shares().map(row)))
    }

    /// `records` has the question's own answer.
    pub fn sentences(&self, records: &[Record]) -> Vec<String> {
        let answers = records.iter().filter(|record| record.estimate.is_some());
        let answers = answers
            .map(|record| format!("{} in {}: {}.", record.property, record.situation(), answer(record)));
        answers.chain(self.conclusions()).collect()
    }

    fn conclusions(&self) -> Vec<String> {
        if let Some(reason) = &self.unranked {
            return vec![reason.clone()];
        }
        let percent = |share: f64| format!("{:.0}%", 100.0 * share);
        let leader = self.ranking.first().map(|first| {
            let rivals =
                self.ranking.iter().filter(|other| other.total_interval[1] >= first.total_interval[0]);
            match Vec::from_iter(rivals.map(|share| format!("`{}`", share.name)))[..] {
                _ if first.total_interval[0] <= 0.0 && first.total_interval[1] > 0.1 => {
                    "These samples are too few to tell what matters: raise `--samples`.".to_owned()
                }
                _ if first.total_interval[0] <= 0.0 => {
                    "No parameter or first value is seen to matter.".to_owned()
                }
                [ref only] => format!(
                    "{only} matters most: it explains {} of the variance alone, and has a part in {}.",
                    percent(first.first_order),
                    percent(first.total)
                ),
                ref several if several.len() <= 4 => {
                    format!("{} matter most, and these samples cannot order them.", several.join(" and "))
                }
                ref many => {
                    format!("The first {} matter most, and these samples cannot order them.", many.len())
                }
            }
        });
        let switching = self.switching.as_ref().map(|share| {
            format!(
                "The switching, with all else that is drawn along the way, explains {} alone. With every parameter and first value \
                 known, {} of the variance would remain.",
                percent(share.first_order),
                percent(share.total)
            )
        });
        let ceiling = self.infinite_as.map(|value| {
            format!("The few infinite values count as the greatest finite one, {}.", rounded(value, 6))
        });
        let method = format!(
            "These are Sobol's indices, from {} trajectories at {} base points. Each interval is approximate, and its confidence is its own.",
            grouped(self.trajectories),
            grouped(self.base_points)
        );
        leader.into_iter().chain(switching).chain(ceiling).chain([method]).collect()
    }
}
