//! Reads two columns of numbers, as people and spreadsheets save them. What could be read in two ways
//! is refused.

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

    /// Whether this header, such as `dose, time (h)`, puts the time second.
    fn has_time_second(&self) -> bool {
        let is_time = |cell: &str| {
            cell.split(['(', '[']).next().is_some_and(|name| name.trim().eq_ignore_ascii_case("time"))
        };
        self.filled().position(is_time) == Some(1)
    }
}

const TWO_COLUMNS: &str = "a signal's file has two columns of numbers: the time, and the value";

pub fn read(text: &str, offset: usize) -> Result<Vec<Point>, Box<Diagnostic>> {
    let score = |rows: &[Row]| rows.iter().filter(|row| row.is_data()).count();
    // A comma comes late, since it may be the decimal mark of a file that is split by something else.
    let splits = [b'\t', b';', b'|', b',', b' ']
        .into_iter()
        .map(|delimiter| (delimiter, split(text, offset, delimiter)));
    let best = splits.reduce(|best, next| {
        if score(&next.1) > score(&best.1) && (score(&best.1) == 0 || next.0 != b',') { next } else { best }
    });
    let Some((delimiter, rows, first)) = best.and_then(|(delimiter, rows)| {
        rows.iter().position(Row::is_data).map(|first| (delimiter, rows, first))
    }) else {
        return Err(Diagnostic::error(
            "this file has no row with a time and a value",
            Span::new(offset, offset),
        )
        .hint(TWO_COLUMNS)
        .into());
    };
    // A title or a header has no numbers of its own just above the data: that would be a damaged point.
    let first =
        first - usize::from(first > 0 && rows[first - 1].numbers() > 0 && rows[first - 1].cells.len() > 1);
    let swapped = first > 0 && rows[first - 1].has_time_second();
    let rows = &rows[first..];
    let is_remark = |cell: &&str| cell.starts_with(|first: char| first.is_alphabetic() || first == '#');
    let decimal = decimal_mark(rows, delimiter)?;
    let mut points: Vec<Point> = Vec::new();
    for row in rows {
        let number = |cell: &str| {
            parse(cell, decimal).ok_or_else(|| row.refuse(format!("`{cell}` is not a number"), TWO_COLUMNS))
        };
        let (time, value) = match row.filled().collect::<Vec<_>>()[..] {
            [left, right, ref remarks @ ..] if remarks.iter().all(is_remark) => {
                if swapped {
                    (number(right)?, number(left)?)
                } else {
                    (number(left)?, number(right)?)
                }
            }
            [_] => {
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
        if let Some(last) = points.last().filter(|last| time <= last.time) {
            let problem = if time < last.time {
                format!("the time goes backwards, from {} to {time}", last.time)
            } else {
                format!("the time {time} comes twice")
            };
            return Err(row.refuse(problem, "times must rise from row to row"));
        }
        points.push(Point { time, value, row: row.span });
    }
    Ok(points)
}

/// The rows that hold anything but a comment.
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
    rows.filter(|row| !row.is_comment()).collect()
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
        let points = super::read(text, 0).map_err(|error| error.message)?;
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
            "2024\n0,1.5\n2.5,-3\n1200,4\n",
        ] {
            assert_eq!(read(text), Ok(vec![(0.0, 1.5), (2.5, -3.0), (1200.0, 4.0)]), "{text}");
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
            ("time,dose\n", "this file has no row"),
        ] {
            let error = read(text).unwrap_err();
            assert!(error.starts_with(message), "{text}: {error}");
        }
    }
}
