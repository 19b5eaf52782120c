//! Clock times and dates in a signal's file.

use chrono::{DateTime, NaiveDate, NaiveTime, TimeDelta};
use hybc_syntax::Diagnostic;
use hybc_syntax::tree::Name;

/// The length of a unit of time, in seconds.
pub fn unit(word: &str) -> Option<f64> {
    Some(match word {
        "seconds" | "second" | "secs" | "sec" | "s" => 1.0,
        "minutes" | "minute" | "mins" | "min" => 60.0,
        "hours" | "hour" | "hrs" | "hr" | "h" => 3600.0,
        "days" | "day" | "d" => 86_400.0,
        "weeks" | "week" => 604_800.0,
        _ => return None,
    })
}

pub fn seconds_in(name: &Name) -> Result<f64, Box<Diagnostic>> {
    unit(&name.text).ok_or_else(|| {
        Diagnostic::error(format!("`{}` is not a unit of time", name.text), name.span)
            .hint("write `seconds`, `minutes`, `hours`, `days` or `weeks`")
            .into()
    })
}

/// Whether a cell is meant as a clock time or a date, readable or not.
pub fn is_stamp(cell: &str) -> bool {
    is_clock(cell) || is_date(cell.split([' ', 'T']).next().unwrap_or_default())
}

pub fn is_clock(cell: &str) -> bool {
    cell.split_once(':').is_some_and(|(hours, _)| is_digits(hours))
}

pub fn is_date(cell: &str) -> bool {
    let has_three = |mark| cell.split(mark).count() == 3 && cell.split(mark).all(is_digits);
    // `1.250.000` is a number.
    ['-', '/', '.'].into_iter().any(|mark| has_three(mark) && cell.split(mark).all(|part| part.len() != 3))
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Clock,
    Date,
    Zoned,
}

#[derive(Clone, Copy)]
pub struct Stamp {
    form: Form,
    /// Since midnight, or since 1970.
    elapsed: TimeDelta,
}

/// The end of a sentence about the cell, and a hint.
type Problem = (&'static str, &'static str);

impl Stamp {
    /// `unit` is the model's, in seconds.
    pub fn read(cell: &str, unit: f64) -> Result<Self, Problem> {
        if is_clock(cell) && unit == 1.0 && cell.matches(':').count() == 1 {
            return Err((
                "may be hours and minutes, or minutes and seconds",
                "write all three, as in `0:01:30`",
            ));
        }
        let stamp = if is_clock(cell) {
            clock(cell).map(|elapsed| Self { form: Form::Clock, elapsed })
        } else {
            dated(cell)
        };
        stamp.ok_or((
            "is not a clock time or a date that can be read in just one way",
            "write it like `13:30`, `13:30:15`, `2024-01-31` or `2024-01-31 13:30`",
        ))
    }

    pub fn seconds_since(self, first: Self) -> Result<f64, Problem> {
        if self.form != first.form {
            return Err((
                "is not written like the first time",
                "give every row a date, or none; likewise a time zone",
            ));
        }
        Ok((self.elapsed - first.elapsed).as_seconds_f64())
    }
}

fn time_of_day(text: &str) -> Option<TimeDelta> {
    let mut forms = ["%H:%M", "%H:%M:%S%.f", "%I:%M %p", "%I:%M:%S%.f %p"].into_iter();
    Some(forms.find_map(|form| NaiveTime::parse_from_str(text, form).ok())? - NaiveTime::MIN)
}

/// The hours may go on past 24, as on a stopwatch.
fn clock(text: &str) -> Option<TimeDelta> {
    time_of_day(text).or_else(|| {
        let (hours, rest) = text.split_once(':')?;
        Some(TimeDelta::hours(hours.parse::<u32>().ok()?.into()) + time_of_day(&format!("0:{rest}"))?)
    })
}

fn dated(cell: &str) -> Option<Stamp> {
    let (day, time) = cell.split_once([' ', 'T']).unwrap_or((cell, "0:00"));
    let parts: Vec<_> = day.split(['-', '/', '.']).map(str::len).collect();
    // Only with points is a day that comes first sure to be no month.
    let form = match parts[..] {
        [4, _, _] => "%Y-%m-%d",
        [_, _, 4] if day.contains('.') => "%d-%m-%Y",
        _ => return None,
    };
    let day = NaiveDate::parse_from_str(&day.replace(['/', '.'], "-"), form).ok()?;
    if let Some(time) = time_of_day(time.trim()) {
        return Some(Stamp { form: Form::Date, elapsed: day - DateTime::UNIX_EPOCH.date_naive() + time });
    }
    let text = format!("{day} {time}");
    let mut forms = ["%F %H:%M:%S%.f %#z", "%F %H:%M %#z"].into_iter();
    let instant = forms.find_map(|form| DateTime::parse_from_str(&text, form).ok())?;
    Some(Stamp { form: Form::Zoned, elapsed: instant.to_utc() - DateTime::UNIX_EPOCH })
}
