//! Trajectories in one buffer, for NumPy.

use crate::request::Request;
use hybc_report::{Failure, Warning};
use hybc_run::{Error, Loaded, Progress, Samples, Simulation};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::ControlFlow;

/// Each sample's values come with their names, which are too large to keep for all.
const DRAWN_AT_ONCE: u64 = 1024;

/// With the settings that a second opinion has left it.
pub fn prepare<'a>(
    request: &Request,
    loaded: &'a Loaded,
    (until, every): (f64, Option<f64>),
    samples: Samples,
    progress: &Progress,
) -> Result<(Simulation<'a>, Vec<Warning>), Error> {
    let (overrides, property) = (request.options.overrides(&loaded.model)?, request.named_property(loaded)?);
    let script = request.following.as_ref().map(|witness| witness.script_for(loaded)).transpose()?;
    let mut simulation =
        Simulation::new(loaded, &overrides, property, request.seed(), until, every)?.following(script);
    let mut warnings = simulation.warnings();
    if !request.options.sampling.no_second_opinion {
        warnings.extend(simulation.seek_second_opinion(samples, progress));
    }
    Ok((simulation, warnings))
}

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
    let is_random = simulation.setup.is_random(&simulation.loaded.model);
    for start in
        (0..count).step_by(DRAWN_AT_ONCE as usize).take_while(|_| is_random && !progress.is_cancelled())
    {
        let indices = (start..count.min(start + DRAWN_AT_ONCE)).into_par_iter();
        let samples: Vec<_> =
            indices.map(|index| (index, simulation.drawn(first.saturating_add(index)))).collect();
        for (index, drawn) in samples {
            for (name, value) in drawn {
                all.entry(name).or_insert_with(|| vec![f64::NAN; count as usize])[index as usize] = value;
            }
        }
    }
    all
}
