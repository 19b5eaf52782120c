//! The command that gives one trajectory of a check again.

use crate::falsify::{BUDGET, Falsifying};
use crate::flag_values::Seed;
use crate::job::{Asked, Job};
use crate::keywords::{Keyword, keywords};
use crate::options::Sampling;
use hybc_report::{Exact, shell_word};
use serde_json::{Value, json};

/// The settings that give a job's trajectories again, with any seed.
pub fn settings(job: &Job) -> Sampling {
    let loaded = job.loaded;
    let mut sampling = Sampling {
        backend: loaded.backend(),
        // These two change no trajectory that is replayed.
        threads: None,
        no_second_opinion: false,
        seed: Seed::default(),
        ..job.sampling.giving(&job.overrides, &loaded.model)
    };
    // The bounds of any `--formula` may have kept a parameter from being spread.
    if loaded.first_extra < loaded.model.properties.len() && !job.setup.held_back.is_empty() {
        let names = Vec::from_iter(job.setup.held_back.iter().map(|index| &*loaded.model.parameters[*index]));
        sampling.spread.push(format!("0% of {}", names.join(", ")));
    }
    sampling
}

fn opening(command: &str, job: &Job) -> Vec<String> {
    let name = job.loaded.name();
    vec!["hybc".to_owned(), command.to_owned(), shell_word(&as_path(name))]
}

fn as_path(name: &str) -> String {
    if name.starts_with('-') { format!("./{name}") } else { name.to_owned() }
}

fn naming(job: &Job, asked: &Asked) -> String {
    let property = asked.query.property;
    flag(
        if property < job.loaded.first_extra { "property" } else { "formula" },
        &job.loaded.model.properties[property].name,
    )
}

fn until(job: &Job, asked: &Asked) -> String {
    flag("until", Exact(job.setup.grid.time(asked.query.horizon())))
}

/// If the witness has no file, the search is made again to write one.
pub fn of_witness(job: &Job, asked: &Asked, how: Falsifying) -> String {
    let file = flag(
        "witness",
        how.witness_file.map_or("witness.json".to_owned(), |path| as_path(&path.to_string_lossy())),
    );
    let replay = [opening("simulate", job), vec![file.clone(), naming(job, asked), until(job, asked)]]
        .concat()
        .join(" ");
    if how.witness_file.is_some() {
        return replay;
    }
    let Sampling { seed, no_second_opinion, .. } = job.sampling;
    let mut search = [
        opening("falsify", job),
        flags(&Sampling { no_second_opinion, ..settings(job) }),
        vec![naming(job, asked)],
    ]
    .concat();
    search.extend((seed.value != 0).then(|| flag("seed", seed.value)));
    search.extend((how.budget != BUDGET).then(|| flag("budget", how.budget)));
    search.extend(how.guide.map(|guide| flag("guide", guide)));
    format!("{} {file}; {replay}", search.join(" "))
}

pub fn command(job: &Job, asked: &Asked, sample: u64) -> String {
    let loaded = job.loaded;
    let mut words = [opening("simulate", job), flags(&settings(job))].concat();
    // A trajectory depends on the property if a value landed exactly on a constant of the formula and was drawn
    // again, or if the formula has the solver follow smaller values than the file does.
    let property = asked.query.property;
    let is_as_in_file =
        || loaded.setup(&job.overrides).is_ok_and(|setup| setup.resolutions == job.setup.resolutions);
    if asked.tally.redrawn
        || property >= loaded.first_extra && job.setup.solver.absolute_tolerance.is_none() && !is_as_in_file()
    {
        words.push(naming(job, asked));
    }
    if job.sampling.seed.value != 0 {
        words.push(flag("seed", job.sampling.seed.value));
    }
    words.push(flag("sample", sample));
    words.push(until(job, asked));
    words.join(" ")
}

fn flag(name: &str, value: impl ToString) -> String {
    format!("--{name} {}", shell_word(&value.to_string()))
}

/// Each setting that is not at its default, as the command takes it.
pub fn flags(sampling: &Sampling) -> Vec<String> {
    let values = json!(sampling);
    let defaults = json!(Sampling::default());
    let written = |keyword: Keyword| match &values[&keyword.name] {
        value if *value == defaults[&keyword.name] => Vec::new(),
        Value::Bool(_) => vec![format!("--{}", keyword.flag)],
        Value::Array(repeats) => repeats.iter().map(|value| flag(&keyword.flag, text(value))).collect(),
        value => vec![flag(&keyword.flag, text(value))],
    };
    keywords::<Sampling>().into_iter().flat_map(written).collect()
}

fn text(value: &Value) -> String {
    match (value, value.as_f64()) {
        (_, Some(number)) => Exact(number).to_string(),
        (Value::String(text), _) => text.clone(),
        (Value::Array(name_and_value), _) => {
            let sign = if name_and_value.iter().all(Value::is_string) { "~" } else { "=" };
            name_and_value.iter().map(text).collect::<Vec<_>>().join(sign)
        }
        _ => value.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use clap::{Args, Command, FromArgMatches};

    #[test]
    fn flags_read_back_as_they_were_written() {
        let line = "--scenario a+b --set k=0.5 --set x=-1e-20 --step 0.25 --probes 1000000 --rtol 1e-8 \
                    --atol 0 --backend interpreter";
        let command = Sampling::augment_args(Command::new("hybc").no_binary_name(true));
        let sampling = Sampling::from_arg_matches(&command.get_matches_from(line.split(' '))).unwrap();
        assert_eq!(flags(&sampling).join(" "), line);
        assert!(flags(&Sampling::default()).is_empty());
    }
}
