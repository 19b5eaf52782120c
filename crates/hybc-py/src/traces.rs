//! Trajectories in one buffer, for NumPy.

use hybc_report::Failure;
use hybc_run::{Error, Progress, Simulation};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::ControlFlow;

pub struct Traces {
    /// Doubles by sample, row and column, the time first. Rows after a failure are NaN.
    pub bytes: Vec<u8>,
    pub failures: Vec<Failure>,
    /// By name and sample. NaN where a sample failed before that draw.
    pub drawn: BTreeMap<String, Vec<f64>>,
}

impl Traces {
    pub fn run(simulation: &Simulation, first: u64, count: u64, progress: &Progress) -> Result<Self, Error> {
        let per_row = 8 * (1 + simulation.columns.len());
        let per_sample = (simulation.last as usize + 1).saturating_mul(per_row);
        let size = per_sample.saturating_mul(count as usize);
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(size).map_err(|_| {
            Error::new(
                "the trajectories do not fit in memory",
                "ask for fewer samples or columns, or a longer `every`",
            )
        })?;
        // All bits set is a NaN.
        bytes.resize(size, u8::MAX);
        let one = |(index, bytes): (usize, &mut [u8])| {
            let mut cells = bytes.as_chunks_mut::<8>().0.iter_mut();
            let ran = simulation.run(first.saturating_add(index as u64), progress, |time, row| {
                for (value, cell) in [time].iter().chain(row).zip(&mut cells) {
                    *cell = value.to_ne_bytes();
                }
                if progress.is_cancelled() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            });
            ran.err()
        };
        let failures = bytes.par_chunks_mut(per_sample).enumerate().filter_map(one).collect();
        Ok(Self { bytes, failures, drawn: drawn(simulation, first, count, progress) })
    }
}

fn drawn(simulation: &Simulation, first: u64, count: u64, progress: &Progress) -> BTreeMap<String, Vec<f64>> {
    let mut all = BTreeMap::new();
    for index in (0..count).take_while(|_| !simulation.setup.draws.is_empty() && !progress.is_cancelled()) {
        for (name, value) in simulation.drawn(first.saturating_add(index)) {
            all.entry(name).or_insert_with(|| vec![f64::NAN; count as usize])[index as usize] = value;
        }
    }
    all
}
