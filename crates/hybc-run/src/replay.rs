//! The command that gives one trajectory of a check again.

use crate::BackendKind;
use crate::job::{Asked, Job};
use hybc_report::{Exact, shell_word};

pub fn command(job: &Job, asked: &Asked, sample: u64) -> String {
    let Job { loaded, overrides, .. } = job;
    let property = asked.query.property;
    let file = if loaded.name().starts_with('-') {
        format!("./{}", loaded.name())
    } else {
        loaded.name().to_owned()
    };
    let number = |value: Option<f64>| value.map(|value| Exact(value).to_string());
    let changes = overrides.set.iter().map(|(symbol, value)| {
        ("set", Some(format!("{}={}", loaded.model.symbol_name(*symbol), Exact(*value))))
    });
    let flags = [(
        "scenario",
        (!overrides.scenario.is_empty()).then(|| loaded.model.scenario_name(&overrides.scenario)),
    )]
    .into_iter()
    .chain(changes)
    .chain([
        ("step", number(overrides.step)),
        ("probes", number(overrides.probes.map(f64::from))),
        ("rtol", number(overrides.relative_tolerance)),
        ("atol", number(overrides.absolute_tolerance)),
        ("backend", (loaded.backend() == BackendKind::Interpreter).then(|| "interpreter".to_owned())),
        // A trajectory depends on the property only if a value landed exactly on a constant of
        // the formula, and was drawn again.
        (
            if property < loaded.first_extra { "property" } else { "formula" },
            asked.tally.redrawn.then(|| loaded.model.properties[property].name.clone()),
        ),
        ("seed", (job.seed != 0).then(|| job.seed.to_string())),
        ("sample", Some(sample.to_string())),
        ("until", number(Some(job.setup.grid.time(asked.query.horizon())))),
    ]);
    let flags = flags.filter_map(|(flag, value)| Some(format!(" --{flag} {}", shell_word(&value?))));
    flags.fold(format!("hybc simulate {}", shell_word(&file)), |command, flag| command + &flag)
}
