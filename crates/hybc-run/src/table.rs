//! A row for each sample of a check: what it drew, and what each property made of it.

use crate::Progress;
use crate::job::{Asked, Job};
use hybc_report::{Exact, csv};
use hybc_sim::{MAX_OBSERVERS, PropertyObserver, Sampler};
use rayon::prelude::*;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

/// So many rows are one thread's task.
const TASK: u64 = 1024;

/// The samples are run again, so that every property has an outcome in every row, also past its own verdict.
pub struct Table<'j, 'a> {
    /// `sample`, the drawn values, and the properties in the order asked.
    pub columns: Vec<String>,
    /// As many as the most that any property took.
    pub rows: u64,
    parts: Vec<Part<'j, 'a>>,
}

/// The columns that one job fills.
struct Part<'j, 'a> {
    job: &'j Job<'a>,
    drawn: Vec<usize>,
    first_property: usize,
}

impl<'j, 'a> Table<'j, 'a> {
    /// For the jobs of one run, once they are checked.
    pub fn new(jobs: impl Iterator<Item = &'j Job<'a>>) -> Self {
        let jobs: Vec<_> = jobs.filter(|job| !job.questions.is_empty()).collect();
        let mut columns = vec!["sample".to_owned()];
        let mut positions = HashMap::new();
        let mut parts = Vec::new();
        for job in &jobs {
            let model = &job.loaded.model;
            let entries =
                job.setup.draws.iter().filter(|entry| model.is_drawn(entry)).map(|entry| entry.target);
            let column = |symbol| {
                *positions.entry(symbol).or_insert_with(|| {
                    columns.push(model.symbol_name(symbol));
                    columns.len() - 1
                })
            };
            let drawn = job.setup.varied.iter().map(|own| own.target).chain(entries).map(column).collect();
            parts.push(Part { job, drawn, first_property: 0 });
        }
        parts.iter_mut().for_each(|part| part.first_property = columns.len());
        let mut questions: Vec<_> =
            jobs.iter().flat_map(|job| job.questions.iter().map(move |asked| (job, asked))).collect();
        questions.sort_by_key(|(_, asked)| asked.position);
        columns.extend(
            questions
                .iter()
                .map(|(job, asked)| job.loaded.model.properties[asked.query.property].name.clone()),
        );
        let rows = questions.iter().map(|(_, asked)| asked.tally.samples).max().unwrap_or(0);
        Self { columns: csv::unique(&columns), rows, parts }
    }

    /// Row after row, some at a time. NaN stands for a failure. It ends early if the run is stopped.
    pub fn values(&self, progress: &Progress) -> impl Iterator<Item = Vec<f64>> {
        progress.planned.fetch_add(self.rows, Relaxed);
        let size = TASK.min(self.rows.div_ceil(rayon::current_num_threads() as u64)).max(1);
        let mut tasks =
            (0..self.rows).step_by(size as usize).map(move |first| first..self.rows.min(first + size));
        std::iter::from_fn(move || {
            let round: Vec<_> = tasks.by_ref().take(4 * rayon::current_num_threads()).collect();
            let values: Vec<_> =
                round.into_par_iter().flat_map_iter(|samples| self.fill(samples, progress)).collect();
            (!values.is_empty() && !progress.is_cancelled()).then_some(values)
        })
    }

    /// The same as text, with a header first. A failure is an empty cell.
    pub fn csv(&self, progress: &Progress) -> impl Iterator<Item = String> {
        let cell = |value: &f64| if value.is_nan() { String::new() } else { Exact(*value).to_string() };
        let line = move |row: &[f64]| Vec::from_iter(row.iter().map(cell)).join(",") + "\n";
        let rows = self
            .values(progress)
            .map(move |values| values.par_chunks(self.columns.len()).map(line).collect());
        [csv::table([csv::headings(&self.columns)])].into_iter().chain(rows)
    }

    fn fill(&self, samples: Range<u64>, progress: &Progress) -> Vec<f64> {
        let width = self.columns.len();
        let row = |sample: u64| (sample - samples.start) as usize * width;
        let mut values = vec![f64::NAN; row(samples.end)];
        samples.clone().for_each(|sample| values[row(sample)] = sample as f64);
        for Part { job, drawn, first_property } in &self.parts {
            let plan = job.plan();
            for (sample, own) in samples.clone().zip(hybc_sim::drawn_by_each(&plan, &[], samples.clone())) {
                drawn.iter().zip(own).for_each(|(column, (_, value))| values[row(sample) + column] = value);
            }
            for questions in job.questions.chunks(MAX_OBSERVERS) {
                let observer = |Asked { query, .. }: &'j Asked| {
                    PropertyObserver::new(job.loaded.property_code(query.property), query, job.setup.grid)
                };
                let mut sampler = Sampler::new(&plan, questions.iter().map(observer).collect());
                sampler.run_samples(
                    samples.clone(),
                    &|| !progress.is_cancelled(),
                    |observer, sample, outcome| {
                        values[row(sample) + first_property + questions[observer].position] =
                            outcome.value.unwrap_or(f64::NAN);
                    },
                );
            }
        }
        progress.started.fetch_add(samples.end - samples.start, Relaxed);
        values
    }
}
