//! What the words above the points in a signal's file say about its columns.

use crate::signal_clock;

/// How surely a column's name says that it holds the time.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Timelike {
    No,
    /// Such as `hours`, `T` or `reaction time`, which may also name a value.
    Perhaps,
    /// Such as `t` or `time_h`.
    Yes,
    /// `time` itself.
    Certainly,
}

pub fn timelike(cell: &str) -> Timelike {
    let name = cell.split(['(', '[']).next().unwrap_or_default().trim();
    let lower = name.to_lowercase();
    let words: Vec<_> =
        lower.split(|mark: char| !mark.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let is_time = |word: &str| {
        matches!(
            word,
            "t" | "time"
                | "times"
                | "timepoint"
                | "timestamp"
                | "zeit"
                | "temps"
                | "tiempo"
                | "tempo"
                | "tijd"
        )
    };
    let is_unit = |word: &str| {
        signal_clock::unit(word).is_some()
            || matches!(word, "ms" | "month" | "months" | "year" | "years" | "date")
    };
    match words[..] {
        ["time"] => Timelike::Certainly,
        // A capital T is often a temperature, and `t_min` a least one.
        ["t"] if name == "t" => Timelike::Yes,
        ["t", ..] => Timelike::Perhaps,
        [word] if is_time(word) => Timelike::Yes,
        [word, unit] | [word, "in", unit] if is_time(word) && is_unit(unit) => Timelike::Yes,
        [word] | [word, "since" | "after" | "post" | "elapsed", ..] if is_unit(word) => Timelike::Perhaps,
        _ if lower.starts_with("time") || words.iter().any(|word| is_time(word) || *word == "elapsed") => {
            Timelike::Perhaps
        }
        _ => Timelike::No,
    }
}

/// What pandas and R call a column of row numbers.
pub fn is_index(cell: &str) -> bool {
    matches!(cell, "" | "Unnamed: 0" | "index" | "...1")
}

/// The unit of a cell such as `5 mg`, `0h` or `<0.1`. Names such as `5-HT` and `1/min` have none.
fn unit_of(cell: &str) -> Option<&str> {
    let number = cell.trim_start_matches(['<', '>', '~', '≈', '≤', '≥', '$', '€', '£', '-', '−', '+', ' ']);
    let rest = number.trim_start_matches(|mark: char| mark.is_ascii_digit() || matches!(mark, '.' | ','));
    let has_digits = number[..number.len() - rest.len()].contains(|mark: char| mark.is_ascii_digit());
    let unit = rest.trim();
    let is_unit = unit.chars().next().is_none_or(|mark| mark.is_alphabetic() || "%°*€$".contains(mark));
    (has_digits && is_unit && !unit.contains(' ')).then_some(unit)
}

pub fn has_unit(cell: &str) -> bool {
    unit_of(cell).is_some_and(|unit| !unit.is_empty())
}

/// Whether these cells, which are not two numbers, are still meant as a point. `under_header` says that the
/// columns have been named already.
pub fn is_damaged_point(cells: &[&str], under_header: bool) -> bool {
    let is_amount = |cell: &str| unit_of(cell).is_some();
    let has_digit = |cell: &str| cell.contains(|mark: char| mark.is_ascii_digit());
    match *cells {
        [] => false,
        [cell] if under_header && is_amount(cell) => true,
        // Its separator is not that of the other rows.
        [cell] => {
            let parts: Vec<_> =
                cell.split([' ', '\t', ';', '|', ',']).filter(|part| !part.is_empty()).collect();
            parts.len() > 1
                && is_amount(parts[0])
                && parts[1..].iter().any(|part| is_amount(part))
                && parts.iter().all(|part| is_amount(part) || part.len() <= 3)
        }
        [left, right, ..] => {
            unit_of(left)
                .is_some_and(|unit| under_header || has_digit(right) || signal_clock::unit(unit).is_some())
                || is_amount(right) && (under_header || has_digit(left))
        }
    }
}
