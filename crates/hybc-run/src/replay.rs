//! The command that gives one trajectory of a check again.

use crate::flag_values::Seed;
use crate::job::{Asked, Job};
use crate::keywords::{Keyword, keywords};
use crate::options::Sampling;
use hybc_report::{Exact, shell_word};
use serde_json::{Value, json};

pub fn command(job: &Job, asked: &Asked, sample: u64) -> String {
    let loaded = job.loaded;
    let name = loaded.name();
    let file = if name.starts_with('-') { format!("./{name}") } else { name.to_owned() };
    let mut words = vec!["hybc".to_owned(), "simulate".to_owned(), shell_word(&file)];
    words.extend(flags(&Sampling {
        backend: loaded.backend(),
        // These two change no trajectory that is replayed, and the seed stands beside the sample.
        threads: None,
        no_second_opinion: false,
        seed: Seed::default(),
        ..job.sampling.giving(&job.overrides, &loaded.model)
    }));
    // The bounds of any `--formula` may have kept a parameter from being spread.
    if loaded.first_extra < loaded.model.properties.len() && !job.setup.held_back.is_empty() {
        let names = Vec::from_iter(job.setup.held_back.iter().map(|index| &*loaded.model.parameters[*index]));
        words.push(flag("spread", format!("0% of {}", names.join(", "))));
    }
    // A trajectory depends on the property if a value landed exactly on a constant of the formula and was drawn
    // again, or if the formula has the solver follow smaller values than the file does.
    let property = asked.query.property;
    let is_as_in_file =
        || loaded.setup(&job.overrides).is_ok_and(|setup| setup.resolutions == job.setup.resolutions);
    if asked.tally.redrawn
        || property >= loaded.first_extra && job.setup.solver.absolute_tolerance.is_none() && !is_as_in_file()
    {
        let name = if property < loaded.first_extra { "property" } else { "formula" };
        words.push(flag(name, &loaded.model.properties[property].name));
    }
    if job.sampling.seed.value != 0 {
        words.push(flag("seed", job.sampling.seed.value));
    }
    words.push(flag("sample", sample));
    words.push(flag("until", Exact(job.setup.grid.time(asked.query.horizon()))));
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
