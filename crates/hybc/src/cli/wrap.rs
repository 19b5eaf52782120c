//! Breaks long lines between words, where a terminal would break them anywhere.

use textwrap::core::display_width;

pub fn wrapped(text: &str, width: usize) -> String {
    text.split('\n')
        .map(|line| if display_width(line) <= width { line.to_owned() } else { broken(line, width) })
        .collect::<Vec<_>>()
        .join("\n")
}

fn broken(line: &str, width: usize) -> String {
    let words = line.trim_start();
    // Under quoted source, a mark would no longer point at its place.
    if line.chars().take(12).any(|character| "│·╭".contains(character)) {
        return line.to_owned();
    }
    let is_command = words.starts_with("Replay: ");
    let (mut rest, lead) = (words, &line[..line.len() - words.len()]);
    let (mut done, mut last) = (String::new(), lead.to_owned());
    let (ending, gap) = match is_command {
        true => (" \\", " --"),
        false => ("", if words.contains("  ") { "  " } else { " " }),
    };
    while !rest.is_empty() {
        // The cells of a table stay whole, and so does whatever a command quotes.
        let is_gap = |(at, _): &(usize, &str)| {
            !rest[..*at].trim().is_empty()
                && (!is_command || rest[..*at].replace("\\'", "").matches('\'').count() % 2 == 0)
        };
        let (piece, after) =
            rest.split_at(rest.match_indices(gap).find(is_gap).map_or(rest.len(), |(at, _)| at));
        if !last.trim().is_empty() && display_width(&last) + display_width(piece) + ending.len() > width {
            done += &format!("{}{ending}\n", last.trim_end());
            last = format!("{lead}{}{}", if gap == " " { "" } else { "    " }, piece.trim_start());
        } else {
            last += piece;
        }
        rest = after;
    }
    done + &last
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_cells_and_quotes_stay_whole() {
        assert_eq!(wrapped("  one two three four\nfive", 12), "  one two\n  three four\nfive");
        assert_eq!(wrapped("p     holds  1 in [0, 2]", 16), "p     holds\n    1 in [0, 2]");
        assert_eq!(
            wrapped("Replay: hybc m --formula 'a --b' --sample 1", 24),
            "Replay: hybc m \\\n    --formula 'a --b' \\\n    --sample 1"
        );
    }
}
