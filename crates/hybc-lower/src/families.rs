//! Names that differ only in their indices, such as `u[1]` and `u[2]`.

use crate::listing::listed;
use std::fmt::Write;

/// As the model, its output and its errors spell it: `u[3, 3]`.
pub fn spelt(stem: &str, indices: &[i64]) -> String {
    let mut text = stem.to_owned();
    for (position, index) in indices.iter().enumerate() {
        // Writing to a string cannot fail.
        let _ = write!(text, "{}{index}", if position == 0 { "[" } else { ", " });
    }
    text.extend((!indices.is_empty()).then_some(']'));
    text
}

/// A name without its indices.
pub fn stem(name: &str) -> &str {
    name.split_once('[').map_or(name, |(stem, _)| stem)
}

fn indices(name: &str) -> Option<Vec<i64>> {
    let list = name.split_once('[')?.1.trim_end().strip_suffix(']')?;
    list.split(',').map(|index| index.trim().parse().ok()).collect()
}

/// A name from outside the file, whatever its spacing.
pub fn canonical(name: &str) -> String {
    indices(name).map_or_else(|| name.trim().to_owned(), |indices| spelt(stem(name).trim(), &indices))
}

/// Says which of the `declared` names differ from `name` by their indices alone, if any do.
pub fn range_of<'a>(name: &str, declared: impl Iterator<Item = &'a str>) -> Option<String> {
    let members: Vec<_> = declared.filter(|other| stem(other) == stem(name)).collect();
    let all: Vec<_> = members.iter().map(|member| indices(member).unwrap_or_default()).collect();
    let (first, last) = (all.iter().min()?, all.iter().max()?);
    let extent = |axis: usize| {
        let values = || all.iter().filter_map(|indices| indices.get(axis));
        values().max().zip(values().min()).map_or(0.0, |(high, low)| (high - low + 1) as f64)
    };
    let is_full = (0..first.len()).map(extent).product::<f64>() == all.len() as f64;
    let [first, last] = [first, last].map(|indices| spelt(stem(name), indices));
    Some(match members.len() {
        1 => format!("there is only `{first}`"),
        _ if is_full => format!("`{}` runs from `{first}` to `{last}`", stem(name)),
        ..=8 => format!("there are {}", listed(members)),
        count => format!("`{}` has {count} members, from `{first}` to `{last}`", stem(name)),
    })
}
