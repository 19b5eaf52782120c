//! A replay command as a call in Python. Keywords are the command's flags, so it is translated word for word.

use hybc_report::Record;
use serde_json::{Number, json};

/// None unless it is `hybc simulate FILE`, and then flags with their values.
pub fn as_call(command: &str) -> Option<String> {
    let words = shlex::split(command.strip_prefix("hybc simulate ")?)?;
    let (mut keywords, mut changes, mut spreads) = (Vec::new(), Vec::new(), Vec::new());
    for pair in words.get(1..)?.chunks(2) {
        let [flag, value] = pair else { return None };
        match flag.strip_prefix("--")? {
            "set" => {
                let (name, value) = value.split_once(['=', '~'])?;
                changes.push(format!("{}: {}", json!(name), literal(value)));
            }
            "spread" => spreads.push(value),
            "formula" => keywords.push(format!("formula={}", json!(value))),
            flag => keywords.push(format!("{}={}", flag.replace('-', "_"), literal(value))),
        }
    }
    keywords.extend((!changes.is_empty()).then(|| format!("set={{{}}}", changes.join(", "))));
    keywords.extend((!spreads.is_empty()).then(|| format!("spread={}", json!(spreads))));
    Some(format!("model.simulate({})", keywords.join(", ")))
}

/// JSON's numbers and strings are Python's too.
fn literal(text: &str) -> String {
    if text.parse::<Number>().is_ok() { text.to_owned() } else { json!(text).to_string() }
}

/// For a model that the command could not read.
pub fn rewrite(record: &mut Record) {
    let extremes =
        record.extremes.iter_mut().flat_map(|own| [&mut own.least.replay, &mut own.greatest.replay]);
    for replay in extremes.chain([&mut record.replay]) {
        *replay = replay.as_deref().and_then(as_call);
    }
}
