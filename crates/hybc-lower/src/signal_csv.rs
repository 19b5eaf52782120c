//! Reads two columns of numbers, as people and spreadsheets save them. What could be read in two ways
//! is refused.

use crate::signal_clock::{Stamp, is_clock, is_date, is_stamp};
use crate::signal_header::{Timelike, has_unit, is_damaged_point, is_index, timelike};
use hybc_syntax::{Diagnostic, Span};

pub struct Point {
    pub time: f64,
    pub value: f64,
    pub row: Span,
}

struct Row {
    number: usize,
    span: Span,
    cells: Vec<String>,
}

impl Row {
    fn refuse(&self, problem: String, hint: &str) -> Box<Diagnostic> {
        Diagnostic::error(format!("row {}: {problem}", self.number), self.span).hint(hint).into()
    }

    fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(String::as_str).filter(|cell| !cell.is_empty())
    }

    fn numbers(&self) -> usize {
        self.filled().filter(|cell| is_number(cell)).count()
    }

    fn is_data(&self) -> bool {
        self.filled().take(2).filter(|cell| is_number(cell)).count() == 2
    }

    /// A spreadsheet's error, such as `#N/A`, is a damaged point and no comment.
    fn is_comment(&self) -> bool {
        let is_error = |text: &str| {
            text.starts_with(char::is_uppercase) && !text.contains(char::is_lowercase) && self.numbers() > 0
        };
        self.filled().next().is_none_or(|cell| cell.strip_prefix('#').is_some_and(|text| !is_error(text)))
    }

    /// A clock time or a date, and a number, perhaps after an index.
    fn is_dated(&self) -> bool {
        self.filled().take(3).any(is_stamp) && self.filled().take(3).any(is_number)
    }

    /// Makes one cell of a date and the clock time next to it.
    fn join_date_and_clock(&mut self) {
        if let Some(date) = self.cells.windows(2).position(|pair| is_date(&pair[0]) && is_clock(&pair[1])) {
            let clock = self.cells.remove(date + 1);
            self.cells[date] += &format!(" {clock}");
        }
    }

    fn drop_first_cell(&mut self) {
        self.cells.remove(0);
    }

    /// As a header: its names, without units that spaces have split from them.
    fn names(&self) -> Vec<&str> {
        let names = self.filled().map(|cell| cell.trim_start_matches(['#', ' ']));
        names.filter(|name| !name.is_empty() && !name.starts_with(['(', '['])).collect()
    }

    fn names_time(&self) -> bool {
        self.cells.len() > 1 && self.names().into_iter().any(|name| timelike(name) > Timelike::No)
    }
}

const TWO_COLUMNS: &str = "a signal's file has two columns of numbers: the time, and the value";
const NO_UNITS: &str =
    "write only the number, and put its unit in the header; if this row is no point, start it with `#`";

struct Table {
    delimiter: u8,
    /// Titles and headers, and the last comment among them.
    above: Vec<Row>,
    comment: Option<Row>,
    rows: Vec<Row>,
}

/// With a `unit`, in seconds, the times are clock times or dates, and count from the first row.
pub fn read(text: &str, offset: usize, unit: Option<f64>) -> Result<Vec<Point>, Box<Diagnostic>> {
    let mut table =
        Table::find(text, offset, unit.is_some()).ok_or_else(|| no_points(text, offset, unit.is_some()))?;
    table.drop_index(text, offset)?;
    let swapped = match unit {
        Some(_) => table.rows[0].filled().position(is_stamp) == Some(1),
        None => table.has_time_second()?,
    };
    let is_remark = |cell: &&str| cell.starts_with(|first: char| first.is_alphabetic() || first == '#');
    let decimal = decimal_mark(&table.rows, table.delimiter)?;
    let (mut points, mut start) = (Vec::<Point>::new(), None);
    for row in &table.rows {
        let number = |cell: &str| {
            let hint = if has_unit(cell) { NO_UNITS } else { TWO_COLUMNS };
            parse(cell, decimal).ok_or_else(|| row.refuse(format!("`{cell}` is not a number"), hint))
        };
        let (time, value) = match row.filled().collect::<Vec<_>>()[..] {
            [left, right, ref remarks @ ..] if remarks.iter().all(is_remark) => {
                if swapped {
                    (right, left)
                } else {
                    (left, right)
                }
            }
            [_] | [] => {
                return Err(row
                    .refuse("the time or the value is missing".to_owned(), "fill it in, or remove the row"));
            }
            ref cells => {
                let hint = "keep only the time and the value; if the commas are decimal marks, separate the columns with `;`";
                return Err(row.refuse(
                    format!("there are {} columns, so it is not clear which two are meant", cells.len()),
                    hint,
                ));
            }
        };
        let time = match unit {
            Some(unit) => {
                Stamp::read(time, unit)
                    .and_then(|stamp| stamp.seconds_since(*start.get_or_insert(stamp)))
                    .map_err(|(problem, hint)| row.refuse(format!("`{time}` {problem}"), hint))?
                    / unit
            }
            None => number(time)?,
        };
        let value = number(value)?;
        if let Some(last) = points.last().filter(|last| time <= last.time) {
            let problem = if time < last.time {
                format!("the time goes backwards, from {} to {time}", last.time)
            } else {
                format!("the time {time} comes twice")
            };
            let hint = match unit {
                Some(_) => {
                    "times must rise from row to row; past midnight, add dates, as in `2024-01-31 00:30`"
                }
                None => "times must rise from row to row",
            };
            return Err(row.refuse(problem, hint));
        }
        points.push(Point { time, value, row: row.span });
    }
    Ok(points)
}

/// Says why no row is a point. `dated` is whether the model asked for clock times or dates.
fn no_points(text: &str, offset: usize, dated: bool) -> Box<Diagnostic> {
    match Table::find(text, offset, !dated) {
        Some(table) if dated => table.rows[0].refuse(
            "the time is neither a clock time nor a date".to_owned(),
            "remove `in` and the unit from the signal: plain numbers are in the model's unit already",
        ),
        Some(table) => table.rows[0].refuse(
            "the time is a clock time or a date, and the model's unit of time is not known".to_owned(),
            "name it after the file, as in `hold \"file.csv\" in hours`, or `in seconds`, `minutes`, `days` or `weeks`; times then count from the first row",
        ),
        None => Diagnostic::error("this file has no row with a time and a value", Span::new(offset, offset))
            .hint(format!("{TWO_COLUMNS}; units belong in the header, and a date is written like `2024-01-31`"))
            .into(),
    }
}

impl Table {
    /// None if no row is a point.
    fn find(text: &str, offset: usize, dated: bool) -> Option<Self> {
        let is_point = |row: &Row| !row.is_comment() && if dated { row.is_dated() } else { row.is_data() };
        let score = |rows: &[Row]| rows.iter().filter(|row| is_point(row)).count();
        // A comma comes late, since it may be the decimal mark of a file that is split by something else.
        let splits = [b'\t', b';', b'|', b',', b' '].into_iter().map(|delimiter| {
            let mut rows = split(text, offset, delimiter);
            if dated {
                rows.iter_mut().for_each(Row::join_date_and_clock);
            }
            (delimiter, rows)
        });
        let (delimiter, rows) = splits.reduce(|best, next| {
            if score(&next.1) > score(&best.1) && (score(&best.1) == 0 || next.0 != b',') {
                next
            } else {
                best
            }
        })?;
        let (comments, mut above): (Vec<_>, Vec<_>) = rows.into_iter().partition(Row::is_comment);
        let mut first = above.iter().position(is_point)?;
        // What stands just above the points and looks like one is a damaged point, and no title or header.
        if let [earlier @ .., last] = &above[..first] {
            let under_header = earlier.last().is_some_and(Row::names_time);
            let is_header = last.names().into_iter().any(|name| timelike(name) >= Timelike::Yes);
            let lacks_value = (dated || under_header) && last.filled().any(is_stamp);
            first -= usize::from(
                last.numbers() > 0 && last.cells.len() > 1
                    || !is_header
                        && (lacks_value
                            || is_damaged_point(&last.filled().collect::<Vec<_>>(), under_header)),
            );
        }
        let rows = above.split_off(first);
        let comment = comments.into_iter().rfind(|comment| comment.number < rows[0].number);
        Some(Self { delimiter, above, comment, rows })
    }

    /// Removes the row numbers that pandas and R write first.
    fn drop_index(&mut self, text: &str, offset: usize) -> Result<(), Box<Diagnostic>> {
        // A row of units may stand between the header and the points.
        let top = self.above.len().saturating_sub(2);
        let is_titled = |row: &Row| row.cells.len() > 1 && is_index(&row.cells[0]) && row.names_time();
        let start =
            if self.above.get(top).is_some_and(is_titled) { top } else { self.above.len().saturating_sub(1) };
        let Some(header) = self.above.get(start) else { return Ok(()) };
        let is_datum = |cell: &String| is_number(cell) || is_stamp(cell);
        let surety = header.cells[1..].iter().map(|name| timelike(name)).max().unwrap_or(Timelike::No);
        if !self.rows.iter().any(|row| row.cells.len() > 2 && row.cells[1..3].iter().all(is_datum)) {
            if header.cells[0].is_empty() && surety >= Timelike::Yes && !self.rows[0].cells[0].is_empty() {
                let hint = "add a column of values; if the first column holds them, give it a name";
                return Err(header.refuse("there are only an index and a time".to_owned(), hint));
            }
            return Ok(());
        }
        let counts_from = |first: usize| {
            self.rows.iter().zip(first..).all(|(row, count)| row.cells[0].parse() == Ok(count))
        };
        // R quotes its row numbers, and no other number.
        let line = text.get(self.rows[0].span.start - offset..).unwrap_or_default();
        let rest = line.strip_prefix("\"1\"").and_then(|rest| rest.get(1..));
        let is_from_r = counts_from(1)
            && rest.is_some_and(|rest| !rest.starts_with('"') || self.rows[0].filled().any(is_stamp));
        // Where no other column is called the time, the first may be the time itself.
        let has_time =
            surety >= Timelike::Yes || surety == Timelike::Perhaps && (counts_from(0) || counts_from(1));
        let is_labelled = header.cells.len() > 2
            && (is_index(&header.cells[0]) || header.cells[0] == "X" && counts_from(1));
        if is_labelled && (has_time || is_from_r) {
            self.above[start..].iter_mut().for_each(Row::drop_first_cell);
        } else if header.cells.len() != 2 || !is_from_r {
            return Ok(());
        }
        self.rows.iter_mut().for_each(Row::drop_first_cell);
        Ok(())
    }

    /// Whether a header, such as `dose, time (h)`, puts the time second.
    fn has_time_second(&self) -> Result<bool, Box<Diagnostic>> {
        let ranks = |row: &Row| match row.names()[..] {
            [left, right, ..] => [timelike(left), timelike(right)],
            _ => [Timelike::No; 2],
        };
        // A row of units may stand between the header and the points.
        let candidates = || {
            self.above.iter().rev().take(2).chain(self.comment.iter().filter(|row| row.names().len() == 2))
        };
        let names_at_least = |least| candidates().find(|row| ranks(row).iter().any(|rank| *rank >= least));
        let Some(header) = names_at_least(Timelike::Yes).or_else(|| names_at_least(Timelike::Perhaps)) else {
            return Ok(false);
        };
        let width = self.rows.iter().map(|row| row.filled().count()).max().unwrap_or(0);
        // Only a unit of time under its second name shows that a header further up is no title.
        let nearest = self.above.last().filter(|row| row.number > header.number).map(ranks);
        let may_be_prose = header.is_comment()
            || nearest.is_some_and(|[left, right]| left >= right)
            || self.delimiter == b' ' && header.names().len() > width;
        let second: Option<Vec<_>> = self
            .rows
            .iter()
            .map(|row| row.filled().nth(1).and_then(|cell| parse(cell, '.').or(parse(cell, ','))))
            .collect();
        let rises = second.is_some_and(|times| times.is_sorted_by(|one, next| one < next));
        match ranks(header) {
            [left, right] if left >= right || nearest.is_some_and(|[left, right]| left > right) => Ok(false),
            [_, Timelike::Certainly] | [Timelike::No, Timelike::Yes] if !may_be_prose => Ok(true),
            _ if !rises => Ok(false),
            _ => Err(header.refuse(
                format!("`{}` may be the time, so it is not clear which column is", header.names()[1]),
                "put a header just above the points that calls the time's column `time`, such as `time, value` or `value, time`",
            )),
        }
    }
}

/// The rows that hold anything.
fn split(text: &str, offset: usize, delimiter: u8) -> Vec<Row> {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes());
    let rows = reader.records().map_while(Result::ok).filter_map(|record| {
        // A record's position is that of the blank lines before it.
        let position = record.position()?;
        let rest = text.get(position.byte() as usize..)?;
        let blank = rest.len() - rest.trim_start_matches('\n').len();
        let start = offset + position.byte() as usize + blank;
        let span = Span::new(start, start + rest[blank..].find('\n').unwrap_or(rest.len() - blank));
        let cells = record.iter().map(|cell| cell.trim().trim_matches('"').trim().to_owned()).collect();
        Some(Row { number: position.line() as usize + blank, span, cells })
    });
    rows.filter(|row| row.filled().next().is_some()).collect()
}

fn is_number(cell: &str) -> bool {
    parse(cell, '.').or(parse(cell, ',')).is_some()
}

fn parse(cell: &str, decimal: char) -> Option<f64> {
    let cell = cell.replace('−', "-");
    let (whole, fraction) =
        cell.split_once(decimal).map_or((&*cell, None), |(whole, fraction)| (whole, Some(fraction)));
    let groups: Vec<_> = whole.split(['.', ',', '\'', '’', ' ', '\u{A0}', '\u{202F}']).collect();
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let lead = groups[0].trim_start_matches(['-', '+']);
    let grouped = (1..=3).contains(&lead.len())
        && !lead.starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3 && digits(group));
    let plain = groups.concat() + &fraction.map_or(String::new(), |fraction| format!(".{fraction}"));
    plain.parse().ok().filter(|value: &f64| value.is_finite() && (groups.len() == 1 || grouped))
}

/// Whether `.` or `,` is the decimal mark, going by the numbers that can be read only one way.
fn decimal_mark(rows: &[Row], delimiter: u8) -> Result<char, Box<Diagnostic>> {
    /// Takes a cell, and its value with a decimal point and with a decimal comma.
    type Test<'a> = &'a dyn Fn(&str, Option<f64>, Option<f64>) -> bool;
    let find = |wanted: Test| {
        let mut cells = rows.iter().flat_map(|row| row.filled().map(move |cell| (row, cell)));
        cells.find(|(_, cell)| wanted(cell, parse(cell, '.'), parse(cell, ',')))
    };
    let only_point = find(&|_, point, comma| point.is_some() && comma.is_none());
    let only_comma = find(&|_, point, comma| point.is_none() && comma.is_some());
    let either = |mark: char| {
        find(&move |cell, point, comma| {
            point.is_some() && comma.is_some() && point != comma && cell.contains(mark)
        })
    };
    let unclear = |(row, cell): (&Row, &str)| {
        row.refuse(
            format!("`{cell}` is ambiguous: its mark may be a decimal one, or may group thousands"),
            "use one decimal mark throughout, and do not group thousands",
        )
    };
    match (only_point, only_comma) {
        (Some((_, point)), Some((row, comma))) => Err(row.refuse(
            format!("`{comma}` has a decimal comma, but `{point}` has a decimal point"),
            "use one decimal mark throughout",
        )),
        (Some(_), None) => {
            either(',').filter(|_| delimiter != b',').map_or(Ok('.'), |cell| Err(unclear(cell)))
        }
        (None, Some(_)) => either('.').map_or(Ok(','), |cell| Err(unclear(cell))),
        (None, None) if delimiter == b';' => either('.').map_or(Ok(','), |cell| Err(unclear(cell))),
        (None, None) => either(',').map_or(Ok('.'), |cell| Err(unclear(cell))),
    }
}

#[cfg(test)]
mod tests {
    fn read(text: &str) -> Result<Vec<(f64, f64)>, String> {
        read_in(text, None)
    }

    fn read_in(text: &str, unit: Option<f64>) -> Result<Vec<(f64, f64)>, String> {
        let points = super::read(text, 0, unit).map_err(|error| error.message)?;
        Ok(points.iter().map(|point| (point.time, point.value)).collect())
    }

    #[test]
    fn ordinary_files_read_alike() {
        for text in [
            "0,1.5\n2.5,-3\n1200,4\n",
            "time,dose\n0, 1.5\n2.5, -3\n1.2e3, 4",
            "Meals, day 2\n\ntime (h),dose\n0,1.5\n,\n\n2.5,-3\n1200,4\n\n",
            "sep=;\nZeit;Dosis\n0;1,5\n2,5;−3\n1.200,0;4\n",
            "time\tdose\n0\t1,5\n2,5\t-3\n1200\t4\n",
            "\"time\",\"dose\"\n\"0\",\"1.5\"\n\"2.5\",\"-3\"\n\"1,200\",\"4\"\n",
            "\"0\",\"1,5\"\n\"2,5\",\"-3\"\n1200,4\n",
            "# by hand\n  0    1.5\n  2.5  -3\n1200   4\n",
            ",time,dose,\n,0,1.5,\n,2.5,-3,\n,1200,4,\n",
            "dose,Time (h)\n1.5,0\n-3,2.5\n4,1200\n",
            "time,dose,remark\n0,1.5,checked\n#1,7\n2.5,-3,\n1200,4,day 50\n",
            "dose,t\n1.5,0\n-3,2.5\n4,1200\n",
            "dose,time_h\nmg,h\n1.5,0\n-3,2.5\n4,1200\n",
            "dose (mg) time (h)\n1.5 0\n-3 2.5\n4 1200\n",
            "x,T\n0,1.5\n2.5,-3\n1200,4\n",
            "time,5 mg\n0,1.5\n2.5,-3\n1200,4\n",
            "time,5-HT\nh,1/min\n0,1.5\n2.5,-3\n1200,4\n",
            "Dose,5 mg\n0,1.5\n2.5,-3\n1200,4\n",
            ",dose,remark\n0,1.5,checked\n2.5,-3,\n1200,4,\n",
            ",time,dose\n0,0,1.5\n3,2.5,-3\n7,1200,4\n",
            ",time,dose\n,h,mg\n0.0,0,1.5\n1.0,2.5,-3\n2.0,1200,4\n",
            "Axis,time\nhours,dose\n0,1.5\n2.5,-3\n1200,4\n",
            ",dose,t\n0,1.5,0\n1,-3,2.5\n2,4,1200\n",
            "\"\",\"x\",\"y\"\n\"1\",0,1.5\n\"2\",2.5,-3\n\"3\",1200,4\n",
            "\"\";\"time\";\"y\"\n\"1\";0;1,5\n\"2\";2,5;-3\n\"3\";1200;4\n",
            "\"time\" \"y\"\n\"1\" 0 1.5\n\"2\" 2.5 -3\n\"3\" 1200 4\n",
            "2024\n0,1.5\n2.5,-3\n1200,4\n",
        ] {
            assert_eq!(read(text), Ok(vec![(0.0, 1.5), (2.5, -3.0), (1200.0, 4.0)]), "{text}");
        }
    }

    #[test]
    fn clock_times_and_dates_count_from_the_first_row() {
        for text in [
            "time,g\n8:00,1\n09:30:00,2\n32:00,3\n",
            "g;when\n1;28.02.2024 23:00\n2;29.02.2024 00:30\n3;29.02.2024 23:00\n",
            ",time,g\n0,2023-12-31,1\n1,2023-12-31 01:30:00.000,2\n2,2024-01-01,3\n",
            "date,time,g\n2024/1/1,11:00 AM,1\n2024/1/1,12:30 PM,2\n2024/1/2,11:00 AM,3\n",
            "2024-03-31T01:00:00+01:00,1\n2024-03-31T03:30:00+02:00,2\n2024-04-01T00:00:00Z,3\n",
        ] {
            assert_eq!(read_in(text, Some(3600.0)), Ok(vec![(0.0, 1.0), (1.5, 2.0), (24.0, 3.0)]), "{text}");
        }
        for (text, unit, message) in [
            ("01/02/2024,1\n", 60.0, "row 1: `01/02/2024` is not a clock time or a date"),
            ("2023-02-29,1\n", 60.0, "row 1: `2023-02-29` is not a clock time or a date"),
            ("time,g\n0:00,\n0:30,2\n", 60.0, "row 2: the time or the value is missing"),
            ("23:00,1\n0:30,2\n", 60.0, "row 2: the time goes backwards"),
            ("2024-01-01,1\n0:30,2\n", 60.0, "row 2: `0:30` is not written like the first"),
            ("0:00,5 mg\n0:30,2\n", 60.0, "row 1: `5 mg` is not a number"),
            ("1:30,1\n", 1.0, "row 1: `1:30` may be hours and minutes"),
        ] {
            let error = read_in(text, Some(unit)).unwrap_err();
            assert!(error.starts_with(message), "{text}: {error}");
        }
    }

    #[test]
    fn doubtful_files_name_the_cause_and_the_row() {
        for (text, message) in [
            ("t,x\n0,1\n\n2,1\n1,1\n", "row 5: the time goes backwards, from 2 to 1"),
            ("0,1\n0,2\n", "row 2: the time 0 comes twice"),
            ("0,5,1,5\n1,5,2,5\n", "row 1: there are 4 columns"),
            ("0\t1,250\n1\t2\n", "row 1: `1,250` is ambiguous"),
            ("0;1,5\n1.200;2\n", "row 2: `1.200` is ambiguous"),
            ("0;1.5\n1;2,5\n", "row 2: `2,5` has a decimal comma"),
            ("t,x\n0,1\n1,NA\n", "row 3: `NA` is not a number"),
            ("t,x\n0,\n1,2\n", "row 2: the time or the value is missing"),
            ("t,x\n#DIV/0!,1\n1,2\n", "row 2: `#DIV/0!` is not a number"),
            ("0,1\n#N/A,1\n2,2\n", "row 2: `#N/A` is not a number"),
            ("O,1\n1,2\n", "row 1: `O` is not a number"),
            ("0h,5mg\n1,2\n", "row 1: `0h` is not a number"),
            ("day 0,5 mg\n1,2\n", "row 1: `day 0` is not a number"),
            ("t,x\n0 h,5 mg\n1 h,5 mg\n2,2\n", "row 3: `1 h` is not a number"),
            ("t,x\nbaseline,5 mg/kg\n1,2\n", "row 2: `baseline` is not a number"),
            ("t,x\n0 hours,5 mg per kg\n1,2\n", "row 2: `0 hours` is not a number"),
            ("t,x\n0 5\n1,2\n2,2\n", "row 2: the time or the value is missing"),
            ("t,x\n0 h,\n1,2\n", "row 2: the time or the value is missing"),
            (",time\n0,0\n1,5\n", "row 1: there are only an index and a time"),
            (",time,x\n0,0,\n1,5,\n", "row 1: there are only an index and a time"),
            (",T,humidity\n0,20,50\n6,21,55\n", "row 2: there are 3 columns"),
            ("dose,hours\n1,0\n2,1\n", "row 1: `hours` may be the time"),
            ("# dose,time\n1,0\n2,1\n", "row 1: `time` may be the time"),
            (",a,b\n0,1,2\n1,2,3\n", "row 2: there are 3 columns"),
            ("time,x\n1,1,5\n2,2,5\n", "row 2: there are 3 columns"),
            ("time,dose\n", "this file has no row"),
        ] {
            let error = read(text).unwrap_err();
            assert!(error.starts_with(message), "{text}: {error}");
        }
    }
}
