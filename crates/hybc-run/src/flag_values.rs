//! Reads the values of flags. An error says what to write instead.

use hybc_ir::{Arguments, Law, Spread};
use hybc_report::plot::Axis;
use hybc_report::{Exact, Setting};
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

/// `10%`, or `0.1`.
pub fn share(text: &str) -> Result<f64, String> {
    let value =
        text.trim().strip_suffix('%').map_or_else(|| number(text), |percent| Ok(number(percent)? / 100.0));
    value.map_err(|_| "write a percentage, such as 10%".to_owned())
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

pub fn change(text: &str) -> Result<(String, Setting), String> {
    let sign = text.find(['=', '~', '∼']).ok_or("write NAME=VALUE, such as k=0.5, or 'k~normal(1, 0.1)'")?;
    let (name, rest) = text.split_at(sign);
    let setting = match rest.strip_prefix('=') {
        Some(value) if distribution(value).is_ok() => {
            return Err(format!("a distribution is given with `~`: '{name}~{value}'"));
        }
        Some(value) => Setting::Number(number(value)?),
        None => {
            let (law, arguments) = distribution(rest.trim_start_matches(['~', '∼']))?;
            Setting::Written(law.written(arguments))
        }
    };
    Ok((hybc_lower::canonical(name), setting))
}

pub fn distribution(text: &str) -> Result<(Law, Arguments<f64>), String> {
    hybc_lower::distribution(text).map_err(|mistake| {
        format!("{mistake}; write a distribution with numbers for arguments, such as normal(1, 0.1)")
    })
}

/// `10%`, or `10% of a, b`.
pub fn spreads(text: &str) -> Result<Vec<Spread>, String> {
    let form = "write a percentage, such as 10% or '10% of k1, k2'";
    let (percent, rest) = text.split_once('%').ok_or(form)?;
    let percent = number(percent).map_err(|_| form)?;
    if !(0.0..=100.0).contains(&percent) {
        return Err(
            "a spread is from 0% to 100%; for a wider one, use --set 'k~loguniform(0.1, 10)'".to_owned()
        );
    }
    if rest.trim().is_empty() {
        return Ok(vec![Spread { percent, of: None, place: None }]);
    }
    let names = whole_names(rest.trim_start().strip_prefix("of ").ok_or(form)?.split(','));
    Ok(names
        .iter()
        .map(|name| Spread { percent, of: Some(hybc_lower::canonical(name)), place: None })
        .collect())
}

/// The reverse.
pub fn written_spreads(spreads: &[Spread]) -> Vec<String> {
    let alike =
        |one: &Spread, other: &Spread| one.percent == other.percent && one.of.is_some() && other.of.is_some();
    let written = |own: &[Spread]| match Vec::from_iter(own.iter().filter_map(|spread| spread.of.as_deref()))
    {
        names if names.is_empty() => format!("{}%", Exact(own[0].percent)),
        names => format!("{}% of {}", Exact(own[0].percent), names.join(", ")),
    };
    spreads.chunk_by(alike).map(written).collect()
}

/// Mends a list that was split at every comma, those within `p[1, 2]` too.
pub fn whole_names<'a>(pieces: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for piece in pieces {
        match names.last_mut().filter(|last| last.contains('[') && !last.contains(']')) {
            Some(open) => *open += &format!(",{piece}"),
            None => names.push(piece.to_owned()),
        }
    }
    names
}

#[derive(Clone)]
pub struct Varied {
    pub axis: Axis,
    /// It may not mean what was meant.
    pub doubt: Option<String>,
}

pub fn axis(text: &str) -> Result<Varied, String> {
    const DEFAULT_COUNT: usize = 9;
    let form = "write NAME=LO:HI:COUNT, NAME=LO:HI:COUNT:log or NAME=1,2,5";
    let (name, values) = text.split_once('=').ok_or(form)?;
    let (range, logarithmic) = values.strip_suffix(":log").map_or((values, false), |range| (range, true));
    let mut doubt = None;
    let values = match range.split(':').collect::<Vec<_>>()[..] {
        [list] if !logarithmic => list.split(',').map(number).collect::<Result<_, _>>()?,
        [low, high, ref rest @ ..] if rest.len() <= 1 => {
            let low = number(low)?;
            let high = number(high)?;
            let points = rest.first().map_or(Ok(DEFAULT_COUNT), |text| {
                count(text)
                    .map(|count| count as usize)
                    .map_err(|error| format!("{error}; the third number is a count of points, not a step"))
            })?;
            if points > crate::MAX_POINTS || points == 1 && low != high {
                return Err("a range takes from 2 to 100,000 points".to_owned());
            }
            if logarithmic && (low <= 0.0 || high <= 0.0) {
                return Err("a logarithmic range needs positive ends".to_owned());
            }
            // As `LO:STEP:HI` it would rise, or as `LO:HI:STEP` it would have a usual number of points.
            let (third, span) = (points as f64, (high - low).abs());
            if !rest.is_empty()
                && (0.0 < high && high <= low && low < third || third >= 100.0 && span >= 2.0 * third)
            {
                doubt = Some(format!(
                    "`{text}` is {points} points from {low} to {high}: the third number is a count, not a step."
                ));
            }
            crate::spaced(low, high, points, logarithmic)
        }
        _ => return Err(form.to_owned()),
    };
    Ok(Varied { axis: Axis { name: hybc_lower::canonical(name), values, logarithmic }, doubt })
}
