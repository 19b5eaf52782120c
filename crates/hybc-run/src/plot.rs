//! The picture of a simulation. It follows the trajectories itself, since rows miss what happens between them.

use crate::flag_values::count;
use crate::{Error, Options, Progress, Samples, Sampling, Simulation};
use clap::Args;
use hybc_lower::listed;
use hybc_report::plot::{Arrangement, Marks, Orbit, Series, Traces, over_time, phase_plane};
use hybc_report::{Failure, Setting, Warning};
use hybc_sim::{Columns, Occasion};
use serde::Deserialize;
use std::sync::atomic::Ordering::Relaxed;

const MOST_TRACES: u64 = 200;
const MOST_COMPARED: usize = 11;
/// In a phase plane, which has no bands.
const DEFAULT_ORBITS: u64 = 20;

// How a simulation is drawn. As with `Options`, each field is a flag and a keyword.
#[derive(Args, Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default)]
#[command(next_help_heading = "The picture")]
pub struct PlotOptions {
    /// Draw all columns on one axis
    #[arg(long)]
    pub overlay: bool,
    /// Draw these scenarios too, on the same axes
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    pub compare: Vec<String>,
    /// Draw the first N samples one by one, over the bands if there are more
    #[arg(long, value_name = "N", value_parser = count)]
    pub traces: Option<u64>,
    /// Draw the column Y against the column X
    #[arg(long, value_name = "X,Y", allow_hyphen_values = true)]
    pub phase: Option<String>,
}

pub struct Plot {
    pub svg: String,
    /// Those samples are drawn up to their failure.
    pub failures: Vec<Failed>,
    /// From the second opinion on the scenarios that are compared, each with its name.
    pub warnings: Vec<(String, Warning)>,
}

pub struct Failed {
    /// None in the simulation's own scenario.
    pub compared: Option<String>,
    pub failure: Failure,
}

/// One scenario of the picture.
struct Source<'s, 'a> {
    simulation: &'s Simulation<'a>,
    is_compared: bool,
    name: String,
    series: Vec<Series>,
    columns: Columns,
}

/// What is done for each sample of each scenario.
struct Runs<'p> {
    first: u64,
    count: u64,
    progress: &'p Progress,
    failures: Vec<Failed>,
}

/// `sampling` is what `simulation` was made with. Every mistake is found before anything is run. If `progress` is
/// cancelled, the picture is not whole.
pub fn plot(
    simulation: &Simulation,
    sampling: &Sampling,
    samples: Samples,
    options: &PlotOptions,
    progress: &Progress,
) -> Result<Plot, Error> {
    options.validate()?;
    let mut compared = compared(simulation, sampling, &options.compare)?;
    let planes = options
        .phase
        .iter()
        .flat_map(|text| [simulation].into_iter().chain(&compared).map(|own| plane(own, text)));
    let planes = planes.collect::<Result<Vec<_>, _>>()?;
    let mut warnings = Vec::new();
    for other in compared.iter_mut().filter(|_| !sampling.no_second_opinion) {
        warnings
            .extend(other.seek_second_opinion(samples, progress).map(|warning| (other.scenario(), warning)));
    }
    let others = compared.iter().map(|other| Source::new(other, true));
    let sources = Vec::from_iter([Source::new(simulation, false)].into_iter().chain(others));
    let title = title(simulation, sampling, samples, compared.is_empty());
    let count = match planes.is_empty() {
        true => samples.count,
        false => samples.count.min(options.traces.unwrap_or(DEFAULT_ORBITS)),
    };
    progress.planned.fetch_add(count.saturating_mul(sources.len() as u64), Relaxed);
    let mut runs = Runs { first: samples.replayed.unwrap_or(0), count, progress, failures: Vec::new() };
    let picture = if let Some(names) = planes.first() {
        let orbits = sources.iter().zip(&planes).enumerate();
        let orbits =
            orbits.flat_map(|(number, (source, names))| runs.orbits(source, names, [number, sources.len()]));
        let scenarios = Vec::from_iter(sources.iter().map(|source| source.name.clone()));
        phase_plane(&title, [&names[0], &names[1]], &scenarios, orbits.collect(), samples.count)
    } else {
        let arrangement = Arrangement {
            until: simulation.grid.time(simulation.last),
            overlay: options.overlay,
            lines: options.traces.unwrap_or(u64::from(count == 1)),
        };
        let traces = Vec::from_iter(sources.iter().map(|source| runs.traces(source, arrangement)));
        over_time(&title, &traces, &Marks::default())
    };
    Ok(Plot { svg: picture.svg(), failures: runs.failures, warnings })
}

impl PlotOptions {
    fn validate(&self) -> Result<(), Error> {
        if let Some(traces) = self.traces.filter(|traces| !(1..=MOST_TRACES).contains(traces)) {
            return Err(Error::new(
                format!("`traces` cannot be {traces}"),
                format!("it must be from 1 to {MOST_TRACES}; more samples are drawn as bands"),
            ));
        }
        if self.compare.len() > MOST_COMPARED {
            return Err(Error::new(
                format!("a picture holds at most {} scenarios", MOST_COMPARED + 1),
                "compare fewer at a time",
            ));
        }
        if self.overlay && self.phase.is_some() {
            return Err(Error::new(
                "a phase plane has no columns to overlay",
                "leave out `overlay` or `phase`",
            ));
        }
        Ok(())
    }
}

/// Each scenario once, and not the simulation's own.
fn compared<'a>(
    simulation: &Simulation<'a>,
    sampling: &Sampling,
    names: &[String],
) -> Result<Vec<Simulation<'a>>, Error> {
    let mut others: Vec<Simulation> = Vec::new();
    for name in names {
        let options = Options::from(Sampling { scenario: Some(name.trim().to_owned()), ..sampling.clone() });
        let shape = simulation.loaded.shaped(&options.sampling)?;
        let other = simulation.again(shape, &options.overrides(&shape.model)?)?;
        if others.iter().chain([simulation]).all(|known| known.scenario() != other.scenario()) {
            others.push(other);
        }
    }
    Ok(others)
}

/// The names of the two columns that `text` means.
fn plane(simulation: &Simulation, text: &str) -> Result<[String; 2], Error> {
    let mut depth = 0;
    let parts = Vec::from_iter(text.split(|letter| {
        depth += i32::from(matches!(letter, '(' | '[')) - i32::from(matches!(letter, ')' | ']'));
        letter == ',' && depth == 0
    }));
    let [across, up] = parts[..] else {
        return Err(Error::new(
            format!("a phase plane takes two columns, and `{text}` is not two"),
            "write them as `x,y`",
        ));
    };
    let names = || {
        simulation.columns.iter().filter(|column| column.modes.is_none()).map(|column| column.name.as_str())
    };
    let bare = |name: &str| String::from_iter(name.split_whitespace());
    let find = |wanted: &str| {
        names().find(|name| bare(name) == bare(wanted)).map(str::to_owned).ok_or_else(|| {
            let known = if names().next().is_none() {
                String::new()
            } else {
                format!("the columns are {}; ", listed(names()))
            };
            Error::new(
                format!("there is no column `{}` to draw", wanted.trim()),
                format!("{known}`--columns` gives others"),
            )
        })
    };
    Ok([find(across)?, find(up)?])
}

fn title(simulation: &Simulation, sampling: &Sampling, samples: Samples, is_alone: bool) -> String {
    let mut title = simulation.loaded.model.name.as_deref().unwrap_or(simulation.loaded.name()).to_owned();
    title.extend(sampling.scenario.iter().filter(|_| is_alone).map(|scenario| format!(" in {scenario}")));
    for (name, value) in &sampling.set {
        let sign = if matches!(value, Setting::Number(_)) { '=' } else { '~' };
        title += &format!(", {name}{sign}{value}");
    }
    title.extend(sampling.spread.iter().map(|spread| format!(", spread {spread}")));
    title.extend((samples.count == 1).then(|| format!(", sample {}", samples.replayed.unwrap_or(0))));
    title
}

impl<'s, 'a> Source<'s, 'a> {
    fn new(simulation: &'s Simulation<'a>, is_compared: bool) -> Self {
        let (columns, code) = simulation.with_modes();
        let series = columns.into_iter().map(|column| Series {
            name: column.name,
            modes: column.modes.map(<[String]>::to_vec),
            thresholds: Vec::new(),
        });
        Self { simulation, is_compared, name: simulation.scenario(), series: series.collect(), columns: code }
    }
}

impl<'p> Runs<'p> {
    fn samples(&self) -> impl Iterator<Item = u64> + use<'p> {
        let progress = self.progress;
        (self.first..=u64::MAX).take(self.count as usize).take_while(move |_| !progress.is_cancelled())
    }

    /// Tells whether it has failed.
    fn trace(&mut self, source: &Source, sample: u64, take: impl FnMut(f64, Occasion, &[f64])) -> bool {
        let failure = source.simulation.trace(&source.columns, sample, self.progress, take).err();
        let has_failed = failure.is_some();
        let compared = source.is_compared.then(|| source.name.clone());
        self.failures.extend(failure.map(|failure| Failed { compared, failure }));
        self.progress.started.fetch_add(1, Relaxed);
        has_failed
    }

    fn traces(&mut self, source: &Source, arrangement: Arrangement) -> Traces {
        let mut traces = Traces::new(&source.name, &source.series, arrangement);
        for sample in self.samples() {
            traces.begin();
            let has_failed = self.trace(source, sample, |time, occasion, row| {
                traces.add(time, occasion == Occasion::Regular, row)
            });
            traces.end(has_failed);
        }
        traces
    }

    /// The source is one of so many `scenarios`.
    fn orbits(
        &mut self,
        source: &Source,
        names: &[String; 2],
        [number, scenarios]: [usize; 2],
    ) -> Vec<Orbit> {
        let positions = names.each_ref().map(|name| {
            source
                .series
                .iter()
                .position(|series| series.modes.is_none() && series.name == *name)
                .unwrap_or(0)
        });
        let mut orbits = Vec::new();
        for sample in self.samples() {
            let mut orbit = Orbit::new(number, scenarios * self.count as usize);
            self.trace(source, sample, |time, occasion, row| {
                orbit.add(time, occasion == Occasion::Start, positions.map(|position| row[position]));
            });
            orbits.push(orbit);
        }
        orbits
    }
}
