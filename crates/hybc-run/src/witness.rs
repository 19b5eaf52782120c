//! A trajectory that a search has found, as JSON that gives it again. Its keys are a contract: add, but never change.

use crate::files::{open, text_of};
use crate::job::{Asked, Job};
use crate::{Error, Loaded, Sampling, replay};
use hybc_ir::Law;
use hybc_lower::{canonical, listed};
use hybc_report::{Record, Setting, rounded};
use hybc_sim::random::Key;
use hybc_sim::{Draw, Percentile, Purpose, Script};
use hybc_smc::falsify::Found;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use std::path::Path;

const VERSION: u64 = 1;
const MAKE_ANOTHER: &str = "`hybc falsify FILE --witness OUT.json` writes a new one";

#[derive(Clone, Serialize, Deserialize)]
pub struct Witness {
    version: u64,
    /// The file's name, for people. The `fingerprint` decides.
    model: String,
    fingerprint: String,
    property: String,
    /// If not, the property's name is its formula.
    in_file: bool,
    settings: Settings,
    pub until: f64,
    margin: Option<f64>,
    draws: Vec<Choice>,
    /// Of all that the trajectory depends on.
    checksum: String,
    /// Where it was read from, for errors.
    #[serde(skip)]
    origin: String,
}

#[derive(Clone, Serialize, Deserialize)]
struct Settings {
    scenario: Option<String>,
    set: Vec<(String, Setting)>,
    spread: Vec<String>,
    step: Option<f64>,
    probes: Option<u32>,
    rtol: Option<f64>,
    atol: Option<f64>,
    max_step: Option<f64>,
}

/// One draw. `of`, `time` and `value` are for people.
#[derive(Clone, Serialize, Deserialize)]
struct Choice {
    of: String,
    time: f64,
    value: Option<f64>,
    key: String,
    /// The share of its distribution below it, or if negative, above it.
    tail: f64,
    #[serde(skip)]
    is_timed: bool,
}

impl Witness {
    pub(crate) fn new(job: &Job, asked: &Asked, found: &Found) -> Self {
        let Sampling { scenario, set, spread, step, probes, rtol, atol, max_step, .. } =
            replay::settings(job);
        let choice = |draw: &Draw| Choice {
            of: describe(job.loaded, draw.purpose),
            time: draw.time,
            value: Some(draw.value).filter(|value| value.is_finite()),
            key: format!("{:016x}", draw.name.bits()),
            tail: if draw.percentile.is_high() { -draw.percentile.tail() } else { draw.percentile.tail() },
            is_timed: !matches!(draw.purpose, Purpose::Start(_)),
        };
        let witness = Self {
            version: VERSION,
            model: job.loaded.name().to_owned(),
            fingerprint: fingerprint(job.loaded, scenario.as_deref()),
            property: job.loaded.model.properties[asked.query.property].name.clone(),
            in_file: asked.query.property < job.loaded.first_extra,
            settings: Settings { scenario, set, spread, step, probes, rtol, atol, max_step },
            until: job.setup.grid.time(asked.query.horizon()),
            margin: found.margin.filter(|margin| margin.is_finite()),
            draws: found.draws.iter().map(choice).collect(),
            checksum: String::new(),
            origin: String::new(),
        };
        Self { checksum: witness.checksum(), ..witness }
    }

    /// The text of a file for the witnesses of these results.
    pub fn file(records: &[Record]) -> String {
        format!(
            "{:#}\n",
            json!({ "witnesses": Vec::from_iter(records.iter().filter_map(|record| record.witness.as_ref())) })
        )
    }

    /// `wanted` is the name of a property, or a formula.
    pub fn open(path: &Path, wanted: Option<&str>) -> Result<Self, Error> {
        Self::read(&open(path, text_of)?.text, &format!("`{}`", path.display()), wanted)
    }

    /// From a file of witnesses, or from one alone. `name` says where the text is from.
    pub fn read(text: &str, name: &str, wanted: Option<&str>) -> Result<Self, Error> {
        let damaged =
            |why: String| Error::new(format!("{name} is not a witness, or is damaged: {why}"), MAKE_ANOTHER);
        let whole: Value = serde_json::from_str(text).map_err(|error| damaged(error.to_string()))?;
        let all =
            whole.get("witnesses").and_then(Value::as_array).map_or(std::slice::from_ref(&whole), |all| all);
        let parse = |value: &Value| match value.get("version").and_then(Value::as_u64) {
            Some(version) if version > VERSION => Err(Error::new(
                format!("{name} has a witness of version {version}, and this hybc reads up to {VERSION}"),
                "upgrade hybc",
            )),
            _ => Self::deserialize(value)
                .map(|own| Self { origin: name.to_owned(), ..own })
                .map_err(|error| damaged(error.to_string())),
        };
        let all = all.iter().map(parse).collect::<Result<Vec<_>, _>>()?;
        if all.is_empty() || all.iter().any(|own| own.checksum != own.checksum() || own.script().is_none()) {
            return Err(damaged("its contents do not match its checksum".to_owned()));
        }
        let known = format!("it has {}", listed(all.iter().map(|own| &own.property)));
        match wanted.map(str::trim) {
            None if all.len() > 1 => Err(Error::new(
                format!("{name} holds several witnesses"),
                format!("pick one with `--property`: {known}"),
            )),
            _ => (all
                .iter()
                .find(|own| {
                    wanted.is_none_or(|wanted| {
                        own.property == wanted.trim() || own.property == canonical(wanted)
                    })
                })
                .cloned())
            .ok_or_else(|| {
                Error::new(format!("{name} has no witness for `{}`", wanted.unwrap_or_default()), known)
            }),
        }
    }

    /// The formula that the model must be loaded with, if it is not in the file.
    pub fn formula(&self) -> Option<String> {
        (!self.in_file).then(|| self.property.clone())
    }

    /// Its own settings, with any that are `given` on top.
    pub fn sampling(&self, given: &Sampling) -> Sampling {
        let own = self.settings.clone();
        Sampling {
            scenario: given.scenario.clone().or(own.scenario),
            set: [own.set, given.set.clone()].concat(),
            spread: [own.spread, given.spread.clone()].concat(),
            step: given.step.or(own.step),
            probes: given.probes.or(own.probes),
            rtol: given.rtol.or(own.rtol),
            atol: given.atol.or(own.atol),
            max_step: given.max_step.or(own.max_step),
            ..given.clone()
        }
    }

    /// Refuses another model than its own.
    pub fn script_for(&self, loaded: &Loaded) -> Result<Script, Error> {
        if self.fingerprint != fingerprint(loaded, self.settings.scenario.as_deref()) {
            let why = if self.model == loaded.name() {
                "as it was before a change".to_owned()
            } else {
                format!("and not for `{}`", loaded.name())
            };
            return Err(Error::new(
                format!("{} is a witness for another model: `{}`, {why}", self.origin, self.model),
                format!(
                    "{MAKE_ANOTHER}; to try this one with other values, keep its model, and add `--set` or `--scenario`"
                ),
            ));
        }
        self.script().ok_or_else(|| Error::internal("a witness was not checked"))
    }

    fn script(&self) -> Option<Script> {
        let draw = |choice: &Choice| {
            let share = Some(choice.tail.abs()).filter(|share| *share > 0.0 && *share <= 0.5)?;
            let percentile =
                if choice.tail < 0.0 { Percentile::with_above(share) } else { Percentile::with_below(share) };
            let name = Key::from_bits(u64::from_str_radix(&choice.key, 16).ok()?);
            Some(Draw {
                name,
                percentile,
                time: choice.time,
                value: f64::NAN,
                purpose: Purpose::Choice,
                chance: 0.0,
                options: 0,
            })
        };
        let draws = self.draws.iter().map(draw).collect::<Option<_>>()?;
        Some(Script { is_record: true, ..Script::new(draws, 0) })
    }

    /// What was drawn from written distributions after the start, each named with its time.
    pub(crate) fn timed_values(&self) -> impl Iterator<Item = (String, f64)> {
        let timed = self.draws.iter().filter(|choice| choice.is_timed);
        timed.filter_map(|choice| {
            Some((format!("{} at {}", choice.of, rounded(choice.time, 9)), choice.value?))
        })
    }

    /// Of the bits of its numbers, since their spelling may change with the tool that writes JSON.
    fn checksum(&self) -> String {
        let Settings { scenario, set, spread, step, probes, rtol, atol, max_step } = &self.settings;
        let bits = |value: Option<f64>| {
            value.map_or(String::new(), |value| format!("{:016x}", (value + 0.0).to_bits()))
        };
        let setting =
            |value: &Setting| if value.number().is_some() { bits(value.number()) } else { value.to_string() };
        let texts = [&self.fingerprint, &self.property].into_iter().chain(scenario).chain(spread).cloned();
        let numbers = [
            *step,
            probes.map(f64::from),
            *rtol,
            *atol,
            *max_step,
            Some(self.until),
            Some(self.in_file.into()),
        ]
        .map(bits);
        let changes = set.iter().flat_map(|(name, value)| [name.clone(), setting(value)]);
        let draws =
            self.draws.iter().flat_map(|own| [own.key.clone(), bits(Some(own.tail)), bits(own.value)]);
        digest(texts.chain(numbers).chain(changes).chain(draws))
    }
}

fn digest(pieces: impl Iterator<Item = String>) -> String {
    let hash =
        pieces.fold(Sha256::new(), |hash, piece| hash.chain_update(piece).chain_update([0])).finalize();
    hash[..16].iter().map(|byte| format!("{byte:02x}")).collect()
}

/// It leaves out comments, spacing, properties and other scenarios. A translation may be worded otherwise by another
/// release, so of SBML it has only the names and the constants.
fn fingerprint(loaded: &Loaded, scenario: Option<&str>) -> String {
    let (model, scenarios) = (&loaded.model, Vec::from_iter(scenario.iter().flat_map(|sum| sum.split('+'))));
    let files = loaded.sources.iter().filter(|source| !source.file.name.starts_with("--"));
    let of_file = |source: &hybc_lower::Source| {
        if !source.file.generated {
            return hybc_syntax::essence(&source.file.text, &scenarios);
        }
        let own = model.start.iter().filter(|entry| {
            (source.offset..source.offset + source.file.text.len()).contains(&entry.place.start)
        });
        let constant = |entry: &hybc_ir::Assignment| {
            Some(format!(
                "{}={:016x}",
                model.symbol_name(entry.target),
                model.graph.as_number(entry.arguments[0])?.to_bits()
            ))
        };
        Vec::from_iter(own.filter_map(constant)).join(" ")
    };
    digest(files.map(of_file))
}

fn describe(loaded: &Loaded, purpose: Purpose) -> String {
    let model = &loaded.model;
    match purpose {
        Purpose::Start(symbol) => model.symbol_name(symbol),
        Purpose::Reset { transition, position } => {
            let transition = &model.transitions[transition as usize];
            let name = match &transition.branches[..] {
                [only] => {
                    let arguments = Vec::from_iter(only.resets.iter().flat_map(|reset| reset.arguments));
                    let within = model
                        .draws_in(&arguments)
                        .into_iter()
                        .map(|draw| loaded.quote_bare(model.draws[draw].place));
                    let whole = only
                        .resets
                        .iter()
                        .filter(|reset| reset.law != Law::Exactly)
                        .map(|reset| model.symbol_name(reset.target));
                    within.chain(whole).nth(position as usize)
                }
                _ => None,
            };
            name.unwrap_or_else(|| {
                format!("draw {} of `{}`", position + 1, loaded.quote_bare(transition.head))
            })
        }
        Purpose::After { transition } => {
            format!("a draw of `{}`", loaded.quote_bare(model.transitions[transition as usize].head))
        }
        Purpose::RateWait => "the wait for a rate".to_owned(),
        Purpose::Choice => "a choice of transition".to_owned(),
        Purpose::Switch => "a switching time".to_owned(),
    }
}
