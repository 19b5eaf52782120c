//! Follows the README and every page of docs/ as a reader would, each page in a folder of its own that
//! starts with a copy of examples/.
//!
//! - A `hyb` block is a whole model. With the first line `# name.hyb` it is saved under that name, and
//!   with `# name.hyb, continued` it is added to that file. It must meet its `expect` lines, and give no warning.
//! - Each line of a `sh` block must exit with 0, or as a comment such as `# exits with 1` says.
//! - A `text` block that is the next after a `sh` block is all that its last line printed. A line `…`
//!   stands for any number of lines.
//! - A command in inline code runs too, if it names a file and not a placeholder.
//! - A picture that the page both makes and shows must have the same words and numbers.
//!   `HYBC_REDRAW=1` replaces the pictures that are shown.

use crate::support::{Folder, Ran, root, words};
use std::fs;
use std::path::{Path, PathBuf};

/// Lines of `sh` blocks that a test cannot run, by kind.
const NOT_RUN: [(&str, &[&str]); 3] = [
    ("building hybc", &["cargo test", "cargo install ", "cargo bench "]),
    ("building the Python package", &["pip install ", "maturin build "]),
    ("setting up an editor", &["npm ", "code --install-extension "]),
];

/// Python is left to pytest, and the others set up editors.
const OTHER_LANGUAGES: [&str; 4] = ["python", "vim", "lua", "toml"];

/// The two ways in which a page starts the command.
const PROGRAMS: [&str; 2] = ["hybc ", "cargo run --release -- "];

type Checked<T = ()> = Result<T, String>;

fn ensure(holds: bool, complaint: impl FnOnce() -> String) -> Checked {
    if holds { Ok(()) } else { Err(complaint()) }
}

/// A fenced block, or the prose between two.
struct Part {
    line: usize,
    /// `None` for prose.
    language: Option<String>,
    text: String,
}

fn parts(page: &str) -> Vec<Part> {
    let mut parts = vec![Part { line: 1, language: None, text: String::new() }];
    for (index, line) in page.lines().enumerate() {
        let current = parts.last_mut().unwrap();
        if let Some(language) = line.trim().strip_prefix("```") {
            let language = current.language.is_none().then(|| language.to_owned());
            parts.push(Part { line: index + 1, language, text: String::new() });
        } else {
            current.text.extend([line, "\n"]);
        }
    }
    parts
}

fn prose(page: &str) -> String {
    parts(page).into_iter().filter(|part| part.language.is_none()).map(|part| part.text).collect()
}

fn link_targets(prose: &str) -> Vec<String> {
    let outside_code: String = prose.split('`').step_by(2).collect();
    outside_code.split("](").skip(1).map(|rest| rest.split(')').next().unwrap().to_owned()).collect()
}

/// The anchors that GitHub gives to the headings.
fn anchors(page: &str) -> Vec<String> {
    let anchor = |heading: &str| {
        let letters = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        letters.replace(|letter: char| !letter.is_alphanumeric() && !"-_".contains(letter), "")
    };
    prose(page).lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

fn has_extension(path: impl AsRef<Path>, extension: &str) -> bool {
    path.as_ref().extension().is_some_and(|found| found == extension)
}

fn pages() -> Vec<PathBuf> {
    let mut pages = files_under(&root().join("docs"));
    pages.retain(|path| has_extension(path, "md"));
    pages.push(root().join("README.md"));
    pages
}

/// Another processor may round the last digit the other way. In a whole number or a short one, that digit
/// is content.
fn same_word(shown: &str, printed: &str) -> bool {
    let number = |word: &str| {
        let digits = word.trim_matches(|letter: char| !letter.is_ascii_digit());
        let (before, after) = word.split_once(digits)?;
        let (mantissa, exponent) = digits.split_once('e').unwrap_or((digits, "0"));
        let decimals = i32::try_from(mantissa.split_once('.')?.1.len()).ok()?;
        let last_place = 10f64.powi(exponent.parse::<i32>().ok()? - decimals);
        Some((digits.parse::<f64>().ok()?, last_place, [before.to_owned(), after.to_owned()]))
    };
    shown == printed
        || number(shown).zip(number(printed)).is_some_and(|(one, other)| {
            let allowed = (1.01 * one.1.min(other.1)).min(0.01 * one.0);
            one.2 == other.2 && (one.0 - other.0).abs() <= allowed
        })
}

fn same_line(shown: &str, printed: &str) -> bool {
    let [shown, printed] = [shown, printed].map(|line| line.split_whitespace().collect::<Vec<_>>());
    shown.len() == printed.len() && shown.iter().zip(printed).all(|(one, other)| same_word(one, other))
}

fn same_lines(shown: &[&str], printed: &[&str]) -> bool {
    match shown {
        [] => printed.is_empty(),
        ["…", rest @ ..] => (0..=printed.len()).any(|skipped| same_lines(rest, &printed[skipped..])),
        [first, rest @ ..] => {
            printed.first().is_some_and(|line| same_line(first, line)) && same_lines(rest, &printed[1..])
        }
    }
}

fn same_text(shown: &str, printed: &str) -> bool {
    let [shown, printed] = [shown, printed].map(|text| text.trim().lines().collect::<Vec<_>>());
    same_lines(&shown, &printed)
}

/// The words and numbers of a picture.
fn labels(svg: &str) -> String {
    let document = roxmltree::Document::parse(svg).unwrap();
    let texts = document.descendants().filter(|node| node.is_text()).filter_map(|node| node.text());
    texts.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
}

/// Someone who types a page in.
struct Reader {
    folder: Folder,
    /// What the last block left on the screen, if it was one of commands.
    screen: Option<String>,
}

impl Reader {
    fn new() -> Self {
        let mut folder = Folder::empty();
        for path in files_under(&root().join("examples")) {
            let name = path.strip_prefix(root()).unwrap().to_str().unwrap();
            folder = folder.and(name, fs::read(&path).unwrap());
        }
        // A checkout has this folder, and a command may draw into it.
        fs::create_dir(folder.path("docs")).unwrap();
        Self { folder, screen: None }
    }

    fn follow(&mut self, part: &Part) -> Checked {
        let Some(language) = part.language.as_deref() else { return self.inline_commands(&part.text) };
        let screen = self.screen.take();
        match (language, screen) {
            ("hyb", _) => self.listing(&part.text),
            ("sh", _) => {
                for line in part.text.lines().filter(|line| !line.trim().is_empty()) {
                    self.screen = Some(self.command(line)?);
                }
                Ok(())
            }
            ("text", Some(screen)) => {
                ensure(same_text(&part.text, &screen), || format!("the command prints this:\n{screen}"))
            }
            ("text", None) => Ok(()),
            _ => ensure(OTHER_LANGUAGES.contains(&language), || format!("unknown language `{language}`")),
        }
    }

    fn listing(&self, text: &str) -> Checked {
        let title = text.lines().next().and_then(|line| line.strip_prefix("# ")).unwrap_or_default();
        let (name, model) = match title.strip_suffix(", continued") {
            Some(name) => (name, self.folder.read(name) + text),
            None => (if has_extension(title, "hyb") { title } else { "unnamed.hyb" }, text.to_owned()),
        };
        fs::write(self.folder.path(name), &model).unwrap();
        let linted = self.folder.run_words(&["lint", name]);
        ensure(linted.code == 0 && !linted.screen().contains("warning"), || linted.screen())?;
        if !model.contains("property") {
            return Ok(());
        }
        // With no answer to meet, a few samples are enough to show that the model runs.
        let has_answers = model.split_whitespace().any(|word| word == "expect");
        let size = if has_answers { "" } else { "--samples 100" };
        let ran = self.folder.run(&format!("batch {name} --format json {size}"));
        ensure(ran.code <= 1, || ran.screen())?;
        ran.results().iter().try_for_each(|result| {
            let is_quiet = result["warnings"].as_array().unwrap().is_empty();
            let is_met = result["expected"].is_null() || result["as_expected"] == true;
            ensure(is_met && (is_quiet || !has_answers), || format!("{result:#}"))
        })
    }

    /// Gives what the line leaves on the screen.
    fn command(&self, line: &str) -> Checked<String> {
        let (command, comment) = line.split_once(" # ").unwrap_or((line, ""));
        let Some(arguments) = PROGRAMS.iter().find_map(|program| command.trim().strip_prefix(program)) else {
            let mut starts = NOT_RUN.iter().flat_map(|(_kind, starts)| *starts);
            let is_listed = starts.any(|start| command.trim().starts_with(start));
            return ensure(is_listed, || format!("unknown kind of line: {line}")).map(|()| String::new());
        };
        let (arguments, output) = match arguments.rsplit_once(" > ") {
            Some((arguments, file)) if !file.contains('\'') => (arguments, Some(file.trim())),
            _ => (arguments, None),
        };
        let unquoted: String = arguments.split('\'').step_by(2).collect();
        ensure(!unquoted.contains(|letter| "\"\\|&;<>()[]{}$*?`".contains(letter)), || {
            format!("a shell would read this differently: {line}")
        })?;
        let code = comment.strip_prefix("exits with ").map_or(0, |code| code.trim().parse().unwrap());
        let ran = self.folder.run(arguments);
        ensure(ran.code == code, || format!("{line}\n{}", ran.screen()))?;
        let Ran { out, err, .. } = ran;
        let Some(file) = output else { return Ok(err + &out) };
        fs::write(self.folder.path(file), out).unwrap();
        Ok(err)
    }

    fn inline_commands(&self, prose: &str) -> Checked {
        let is_file = |word: &&str| {
            let is_placeholder = word.starts_with(char::is_uppercase);
            let is_model = has_extension(word, "hyb") || has_extension(word, "xml");
            !is_placeholder && (is_model || word.starts_with("examples"))
        };
        let spans = prose.split('`').skip(1).step_by(2).map(|span| span.replace('\n', " "));
        spans
            .filter(|span| span.starts_with(PROGRAMS[0]) && words(span).iter().any(is_file))
            .try_for_each(|span| self.command(&span).map(drop))
    }

    fn compare_picture(&self, shown: &Path) -> Checked {
        let made = files_under(&self.folder.path(""));
        let Some(made) = made.iter().find(|path| path.file_name() == shown.file_name()) else {
            return Ok(());
        };
        if std::env::var_os("HYBC_REDRAW").is_some() && shown.starts_with(root()) {
            fs::copy(made, shown).unwrap();
        }
        let [old, new] = [shown, made].map(|path| labels(&fs::read_to_string(path).unwrap()));
        ensure(same_line(&old, &new), || {
            format!("{} is out of date; set HYBC_REDRAW=1.\nshown: {old}\nmade:  {new}", shown.display())
        })
    }
}

fn follow(path: &Path, page: &str) -> Checked {
    let mut reader = Reader::new();
    for part in parts(page) {
        reader.follow(&part).map_err(|complaint| format!("from line {}: {complaint}", part.line))?;
    }
    let mut pictures = link_targets(&prose(page)).into_iter().filter(|target| has_extension(target, "svg"));
    pictures.try_for_each(|picture| reader.compare_picture(&path.with_file_name(picture)))
}

fn check_links(path: &Path, page: &str) -> Checked {
    for target in link_targets(&prose(page)).iter().filter(|target| !target.contains("://")) {
        let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
        let linked = path.with_file_name(file);
        ensure(file.is_empty() || linked.exists(), || format!("no file for {target}"))?;
        if !anchor.is_empty() {
            let text = if file.is_empty() { page.to_owned() } else { fs::read_to_string(linked).unwrap() };
            ensure(anchors(&text).iter().any(|found| found == anchor), || {
                format!("no heading for {target}")
            })?;
        }
    }
    Ok(())
}

fn assert_of_every_page(check: fn(&Path, &str) -> Checked) {
    let pages = pages();
    let complaints: Vec<_> = std::thread::scope(|scope| {
        let start = |path| scope.spawn(move || check(path, &fs::read_to_string(path).unwrap()));
        let threads: Vec<_> = pages.iter().map(PathBuf::as_path).map(start).collect();
        let outcomes = threads.into_iter().map(|thread| thread.join().unwrap()).zip(&pages);
        outcomes
            .filter_map(|(outcome, path)| Some(format!("{}, {}", path.display(), outcome.err()?)))
            .collect()
    });
    assert!(complaints.is_empty(), "{}", complaints.join("\n\n"));
}

#[test]
fn every_page_can_be_typed_in() {
    assert_of_every_page(follow);
}

#[test]
fn every_link_resolves() {
    assert_of_every_page(check_links);
}

#[test]
fn the_readme_lists_every_page() {
    let readme = fs::read_to_string(root().join("README.md")).unwrap();
    let listed: Vec<_> = link_targets(&prose(&readme)).iter().map(|target| root().join(target)).collect();
    let mut missing = pages();
    missing.retain(|page| !listed.contains(page) && !page.ends_with("README.md"));
    assert!(missing.is_empty(), "{missing:?}");
}

#[test]
fn only_rounding_is_forgiven_in_output() {
    let printed = "peak  median 5.6464 in [5.6323, 5.66], sd 1.29e-8\nby sample 459 at 1.1";
    for (old, new, is_same) in [
        ("5.6464", "5.6465", true),
        ("5.66]", "5.6599]", true),
        ("1.29e-8", "1.28e-8", true),
        ("peak  ", "peak ", true),
        ("by sample 459 at 1.1", "…", true),
        ("5.6464", "5.6466", false),
        ("5.6464", "-5.6464", false),
        ("5.66]", "5.66)", false),
        ("1.29e-8", "1.29e-7", false),
        ("459", "458", false),
        ("1.1", "1.2", false),
        ("median", "mean", false),
        ("\nby sample 459 at 1.1", "", false),
    ] {
        assert_eq!(same_text(&printed.replace(old, new), printed), is_same, "{old} as {new}");
    }
}

#[test]
fn a_mistake_in_a_page_is_found() {
    const PAGE: &str = "\
# A title
```hyb
# decay.hyb
step 1 var x flow { x' = -x } init { x in (1, 2) }
```
```hyb
# decay.hyb, continued
property small: F<=5 (x < 0.1) expect true
```
```sh
cargo test
hybc run decay.hyb --formula 'F<=1 (x > 3)'  # exits with 1
hybc simulate decay.hyb --until 1 --plot decay.svg
hybc run decay.hyb
```
```text
…
small default holds 459 yes
…
```
Try `hybc lint decay.hyb`, or see [above](#a-title) and ![this](shown.svg).
";
    let beside = Folder::empty().and("shown.svg", "<svg/>").and("decay.svg", "<svg><text>old</text></svg>");
    let path = beside.path("page.md");
    let check = |page: &str| check_links(&path, page).and_then(|()| follow(&path, page));
    check(PAGE).unwrap();
    for (old, new, complaint) in [
        ("step 1", "step 1 param idle = 1", "warning"),
        ("expect true", "expect false", "as_expected"),
        ("  # exits with 1", "", "[exit 1]"),
        ("'F<=1 (x > 3)'", "F<=1", "a shell would"),
        ("cargo test", "make", "unknown kind of line"),
        ("```sh", "```bash", "unknown language"),
        ("holds 459", "violated 459", "the command prints"),
        ("lint decay.hyb", "lint absent.hyb", "[exit 2]"),
        ("#a-title", "#another", "no heading"),
        ("shown.svg", "absent.svg", "no file"),
        ("shown.svg", "decay.svg", "out of date"),
    ] {
        let found = check(&PAGE.replace(old, new)).expect_err(new);
        assert!(found.contains(complaint), "{new}: {found}");
    }
}
