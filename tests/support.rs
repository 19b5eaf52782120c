use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::Command;

pub const HYBC: &str = env!("CARGO_BIN_EXE_hybc");

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

pub fn read(path: &str) -> String {
    std::fs::read_to_string(root().join(path)).unwrap()
}

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Ran {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("no JSON in:\n{}{}", self.out, self.err))
    }

    pub fn results(&self) -> Vec<Value> {
        self.json()["results"].as_array().unwrap().clone()
    }

    /// One column of CSV, as numbers.
    pub fn column(&self, name: &str) -> Vec<f64> {
        let mut lines = self.out.lines().map(|line| line.split(','));
        let position = lines.next().and_then(|mut header| header.position(|heading| heading == name));
        let position = position.unwrap_or_else(|| panic!("no column {name} in:\n{}{}", self.out, self.err));
        lines.map(|mut cells| cells.nth(position).unwrap().parse().unwrap()).collect()
    }

    /// All that the user sees.
    pub fn screen(&self) -> String {
        format!("{}{}[exit {}]", self.err, self.out, self.code)
    }
}

/// Splits a command line at spaces, but not within single quotes.
pub fn words(line: &str) -> Vec<&str> {
    let pieces = line.split('\'').enumerate();
    pieces
        .flat_map(
            |(index, piece)| if index % 2 == 1 { vec![piece] } else { piece.split_whitespace().collect() },
        )
        .collect()
}

fn run_in(folder: &Path, arguments: &[&str]) -> Ran {
    let output = Command::new(HYBC).args(arguments).current_dir(folder).output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Ran { code: output.status.code().unwrap_or_else(|| panic!("killed: {err}")), out, err }
}

/// Runs the command at the top of the repository.
pub fn hybc(line: &str) -> Ran {
    run_in(&root(), &words(line))
}

/// A folder of files to run the command in.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn empty() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With the model as `m.hyb`.
    pub fn with(model: impl AsRef<[u8]>) -> Self {
        Self::empty().and("m.hyb", model)
    }

    pub fn and(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn run(&self, line: &str) -> Ran {
        self.run_words(&words(line))
    }

    pub fn run_words(&self, arguments: &[&str]) -> Ran {
        run_in(self.0.path(), arguments)
    }
}

/// Every property of the model is as its `expect` says, or holds, with both back ends.
#[track_caller]
pub fn assert_as_expected(model: &str) {
    for backend in ["jit", "interpreter"] {
        let ran = Folder::with(model).run(&format!("batch m.hyb --backend {backend}"));
        assert!(ran.code == 0 && !ran.out.trim().is_empty(), "{}", ran.screen());
    }
}

/// Makes a model need the solver, and changes nothing else.
pub const WITH_SOLVER: &str = "\nvar _decay flow { _decay' = -_decay } init { _decay = 1 }";

/// Every `expect` is met, whether or not the model needs the solver.
#[track_caller]
pub fn assert_in_both_engines(model: &str) {
    for extra in ["", WITH_SOLVER] {
        let ran = Folder::with(format!("{model}{extra}")).run("batch m.hyb --no-second-opinion");
        assert!(ran.code == 0 && !ran.out.trim().is_empty(), "{model}{extra}\n{}", ran.screen());
    }
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance} of {expected}");
}
