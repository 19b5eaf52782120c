//! Reads the values of flags. An error says what to write instead.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Seed {
    pub value: u64,
    /// It was `random`, so the user has yet to be told what it is.
    #[serde(skip)]
    pub drawn: bool,
}

pub fn number(text: &str) -> Result<f64, String> {
    let plain = text.trim().parse().ok().filter(|value: &f64| value.is_finite());
    plain
        .or_else(|| hybc_lower::constant(text))
        .ok_or_else(|| "write a finite number, such as 0.5, 1e-3 or 1/3".to_owned())
}

pub fn whole_number(text: &str) -> Result<u64, String> {
    let computed = || {
        number(text)
            .ok()
            .filter(|value| value.fract() == 0.0 && (0.0..=1e15).contains(value))
            .map(|value| value as u64)
    };
    text.parse().ok().or_else(computed).ok_or_else(|| "write a whole number, such as 1000 or 1e6".to_owned())
}

pub fn count(text: &str) -> Result<u64, String> {
    whole_number(text)
        .and_then(|count| if count > 0 { Ok(count) } else { Err("it must be at least 1".to_owned()) })
}

pub fn seed(text: &str) -> Result<Seed, String> {
    match text {
        // Small enough to survive a JSON reader that has only doubles.
        "random" => Ok(Seed { value: rand::random::<u32>().into(), drawn: true }),
        _ => whole_number(text)
            .map(|value| Seed { value, drawn: false })
            .map_err(|_| "write a whole number, or `random`".to_owned()),
    }
}

pub fn change(text: &str) -> Result<(String, f64), String> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE, such as k=0.5")?;
    Ok((hybc_lower::canonical(name), number(value)?))
}
