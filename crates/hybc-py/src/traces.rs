//! Trajectories in one buffer, for NumPy.

use crate::request::Request;
use hybc_report::{Failure, Warning};
use hybc_run::{Error, Loaded, Progress, Samples, Simulation};
use numpy::{PyArray1, PyArrayMethods};
use pyo3::prelude::*;
use rayon::prelude::*;
use std::collections::BTreeMap;

/// Each sample's values come with their names, which are too large to keep for all.
const DRAWN_AT_ONCE: u64 = 1024;
const GROUPS_PER_THREAD: usize = 4;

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
    /// By sample, row and column, the time first. Rows after a failure are NaN.
    pub values: Py<PyArray1<f64>>,
    pub failures: Vec<Failure>,
    /// By name and sample. NaN where a sample failed before that draw.
    pub drawn: BTreeMap<String, Vec<f64>>,
}

impl Traces {
    pub fn run(simulation: &Simulation, first: u64, count: u64, progress: &Progress) -> Result<Self, Error> {
        // NumPy asks for huge pages, without which the first touch of the memory costs more than the sampling.
        let filled = Python::attach(|py| {
            let size = simulation.size().saturating_mul(count);
            let array: Bound<PyArray1<f64>> =
                py.import("numpy")?.call_method1("empty", (size,))?.cast_into()?;
            let mut borrowed = array.try_readwrite()?;
            let values = borrowed.as_slice_mut()?;
            let failures = py.detach(|| fill(simulation, first, values, progress));
            PyResult::Ok((array.clone().unbind(), failures))
        });
        let (values, failures) = filled.map_err(|_| {
            Error::new(
                "the trajectories do not fit in memory",
                "ask for fewer samples or columns, or a longer `every`",
            )
        })?;
        Ok(Self { values, failures, drawn: drawn(simulation, first, count, progress) })
    }
}

fn fill(simulation: &Simulation, first: u64, values: &mut [f64], progress: &Progress) -> Vec<Failure> {
    let (size, width) = (simulation.size() as usize, 1 + simulation.columns.len());
    let together =
        (values.len() / size).div_ceil(GROUPS_PER_THREAD * rayon::current_num_threads()).next_multiple_of(8);
    let run = |(group, values): (usize, &mut [f64])| {
        let (first, mut filled) = (first + (group * together) as u64, vec![0; values.len() / size]);
        let failures = simulation.run_together(first, filled.len() as u64, progress, |rows| {
            let (position, start) = ((rows.sample - first) as usize, rows.first as usize * width);
            values[position * size + start..][..rows.values.len()].copy_from_slice(rows.values);
            filled[position] = start + rows.values.len();
        });
        if !progress.is_cancelled() {
            values.chunks_mut(size).zip(filled).for_each(|(sample, filled)| sample[filled..].fill(f64::NAN));
        }
        failures
    };
    values.par_chunks_mut(together * size).enumerate().flat_map_iter(run).collect()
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
