//! The command line. Its names are a contract: add, but never change.
//!
//! The settings that Python has too are in hybc-run's `Options`.

use clap::{Arg, Args, Parser, Subcommand, ValueEnum};
use hybc_run::flag_values::{Varied, axis, count, number, whole_number};
use hybc_run::{Options, PlotOptions, Sampling};
use std::path::PathBuf;

/// Compiles hybrid automata to native code, and checks bounded temporal properties by sampling.
#[derive(Parser)]
#[command(
    name = "hybc",
    version,
    max_term_width = 100,
    after_help = "\
Example:
  hybc run examples/circadian.hyb --delta 0.01 --alpha 0.01

Exit codes: 0 all as expected, 1 a result is not, 2 a bad command or model, 3 undecided."
)]
pub struct Hybc {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Check a file's properties in one scenario
    #[command(
        after_help = "Examples:\n  hybc run cardiac.hyb --scenario mid+diseased --property C1\n  hybc run cardiac.hyb --formula 'P=? [ F<=2 (u > 1.5) ]'"
    )]
    Run(Check),
    /// Check every property of every file, in the scenarios that its `expect` lines name
    #[command(after_help = "Example:\n  hybc batch models/ --junit results.xml")]
    Batch(Batch),
    /// Write trajectories as CSV
    #[command(
        after_help = "Examples:\n  hybc simulate cardiac.hyb --until 500 > beat.csv\n  hybc simulate cardiac.hyb --until 500 --samples 100 --columns 'u,w*s' --plot beats.svg\n  hybc simulate cardiac.hyb --until 500 --scenario epi --compare endo,mid --plot types.svg\n  hybc simulate cardiac.hyb --until 500 --phase u,w --plot plane.svg"
    )]
    Simulate(Simulate),
    /// Check one property at each point of a grid of parameter values
    #[command(
        after_help = "Examples:\n  hybc sweep cardiac.hyb --property C3 --vary tau_s2=2:16:30 --vary tau_si=1.5:3:30 --plot map.svg\n  hybc sweep cardiac.hyb --property C3 --vary tau_s2=2:16 --boundary"
    )]
    Sweep(Sweep),
    /// Find which single parameter changes a verdict between two scenarios
    #[command(after_help = "Example:\n  hybc blame cardiac.hyb --property C3 --from epi --to endo")]
    Blame(Blame),
    /// Search the random choices for a trajectory that violates a formula, however rarely
    #[command(
        after_help = "Examples:\n  hybc falsify cars.hyb --witness worst.json --plot worst.svg\n  hybc simulate cars.hyb --witness worst.json"
    )]
    Falsify(Falsify),
    /// Rank the random parameters and first values by how much of an answer's variance they explain
    #[command(
        after_help = "`--samples` is the number of base points, 16,384 if left out.\n\nExample:\n  hybc rank dosing.hyb --spread 10% --formula 'E=? [ max<=48 (concentration) ]'"
    )]
    Rank(Rank),
    /// Find whether the answers depend on the step, the probes or the tolerance
    #[command(after_help = "Example:\n  hybc audit circadian.hyb --scenario without_per_cry --step 0.1")]
    Audit(Run),
    /// Report errors and warnings only
    #[command(after_help = "Example:\n  hybc lint models/")]
    Lint(Lint),
    /// Show what the compiler made of a model
    #[command(after_help = "Example:\n  hybc show cardiac.hyb --dot | dot -Tsvg > modes.svg")]
    Show(Show),
    /// Translate an SBML model to .hyb
    #[command(after_help = "Example:\n  hybc import BIOMD0000000001.xml -o receptor.hyb")]
    Import(Import),
    /// Format models in place
    #[command(after_help = "Example:\n  hybc fmt models/ --check")]
    Fmt(Fmt),
    /// Serve an editor, over standard input and output
    #[command(after_help = "Example, as an editor would start it:\n  hybc lsp")]
    Lsp {
        /// Some editors pass this.
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Write a script that completes hybc's commands in a shell
    #[command(
        after_help = "Example:\n  hybc completions bash > ~/.local/share/bash-completion/completions/hybc"
    )]
    Completions(Completions),
}

#[derive(Args)]
pub struct Run {
    /// The model
    pub file: PathBuf,
    #[command(flatten)]
    pub selection: Selection,
    #[command(flatten)]
    pub checking: Checking,
}

#[derive(Args)]
pub struct Check {
    /// Also write a row for each sample, with what it drew and each property's outcome
    #[arg(long, value_name = "OUT.csv")]
    pub table: Option<PathBuf>,
    /// Also draw each D=? as a histogram, and each P=? [ F<=b … ] against b
    #[arg(long, value_name = "OUT.svg")]
    pub plot: Option<PathBuf>,
    #[command(flatten)]
    pub run: Run,
}

#[derive(Args)]
pub struct Batch {
    /// Models, and folders to search for .hyb files
    #[arg(required = true)]
    pub paths: Vec<PathBuf>,
    /// Also write the results as JUnit XML
    #[arg(long, value_name = "OUT.xml")]
    pub junit: Option<PathBuf>,
    #[command(flatten)]
    pub checking: Checking,
}

#[derive(Args)]
pub struct Simulate {
    /// The model
    pub file: PathBuf,
    /// The last time
    #[arg(long, value_name = "T", value_parser = number, allow_negative_numbers = true, required_unless_present = "witness")]
    pub until: Option<f64>,
    /// Replay a trajectory that `hybc falsify` has found, with its settings
    #[arg(long, value_name = "FILE.json", conflicts_with_all = ["sample", "samples", "traces"])]
    pub witness: Option<PathBuf>,
    /// The time between rows [default: the step]
    #[arg(long, value_name = "DT", value_parser = number, allow_negative_numbers = true)]
    pub every: Option<f64>,
    /// The number of the one sample to write [default: 0]
    #[arg(long, value_name = "I", value_parser = whole_number, conflicts_with = "samples")]
    pub sample: Option<u64>,
    /// Write samples 0 to N-1
    #[arg(long, value_name = "N", value_parser = count)]
    pub samples: Option<u64>,
    /// Expressions to write in place of the modes and variables
    #[arg(long, value_name = "'x,x*y'", allow_hyphen_values = true)]
    pub columns: Option<String>,
    /// Also draw the trajectories; the rows are then not written to a terminal
    #[arg(long, value_name = "OUT.svg")]
    pub plot: Option<PathBuf>,
    /// Avoid the constants of this property, as a check of it does
    #[arg(long, value_name = "NAME", conflicts_with = "formula")]
    pub property: Option<String>,
    /// The same, for a formula that is not in the file
    #[arg(long, allow_hyphen_values = true)]
    pub formula: Option<String>,
    /// How to write the rows; text is CSV too
    #[arg(long, value_enum, default_value = "csv")]
    pub format: Format,
    #[command(flatten)]
    pub picture: PlotOptions,
    #[command(flatten)]
    pub sampling: Sampling,
}

#[derive(Args)]
#[command(mut_args(of_one_property))]
pub struct Sweep {
    /// A parameter and its values: k=LO:HI:COUNT, k=LO:HI:COUNT:log or k=1,2,5; may be repeated
    #[arg(long, required = true, value_name = "NAME=VALUES", value_parser = axis)]
    pub vary: Vec<Varied>,
    /// Also narrow down where the verdict flips, along the last parameter
    #[arg(long)]
    pub boundary: bool,
    /// Also draw the results, as a curve or a heat map
    #[arg(long, value_name = "OUT.svg")]
    pub plot: Option<PathBuf>,
    #[command(flatten)]
    pub run: Run,
}

#[derive(Args)]
#[command(mut_args(of_one_property))]
pub struct Blame {
    /// The scenario to start from
    #[arg(long, value_name = "A", default_value = "default")]
    pub from: String,
    /// The scenario whose values are tried, one at a time
    #[arg(long, value_name = "B")]
    pub to: String,
    #[command(flatten)]
    pub run: Run,
}

#[derive(Args)]
#[command(mut_args(of_one_property))]
pub struct Rank {
    /// Also draw the indices as bars
    #[arg(long, value_name = "OUT.svg")]
    pub plot: Option<PathBuf>,
    #[command(flatten)]
    pub run: Run,
}

#[derive(Args)]
#[command(mut_args(of_a_search))]
pub struct Falsify {
    /// How many trajectories to try for each formula [default: 20,000]
    #[arg(long, value_name = "N", value_parser = count)]
    pub budget: Option<u64>,
    /// Also write the worst trajectory of each formula, for `hybc simulate --witness`
    #[arg(long, value_name = "OUT.json")]
    pub witness: Option<PathBuf>,
    /// Also draw it
    #[arg(long, value_name = "OUT.svg")]
    pub plot: Option<PathBuf>,
    #[command(flatten)]
    pub run: Run,
}

fn of_a_search(argument: Arg) -> Arg {
    let is_idle = matches!(
        argument.get_id().as_str(),
        "delta" | "alpha" | "beta" | "epsilon" | "precision" | "samples"
    );
    argument.hide(is_idle)
}

#[derive(Args)]
pub struct Lint {
    /// Models, and folders to search for .hyb files
    #[arg(required = true)]
    pub paths: Vec<PathBuf>,
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("what").required(true))]
pub struct Show {
    /// The model
    pub file: PathBuf,
    /// The model after names, functions and constants are resolved
    #[arg(long, group = "what")]
    pub ir: bool,
    /// The Cranelift IR of every kernel
    #[arg(long, group = "what")]
    pub clif: bool,
    /// The automata, for Graphviz
    #[arg(long, group = "what")]
    pub dot: bool,
}

#[derive(Args)]
pub struct Import {
    /// The SBML file
    pub file: PathBuf,
    /// Where to write it; a different file that is there is kept beside it [default: standard output]
    #[arg(short, long, value_name = "OUT.hyb")]
    pub output: Option<PathBuf>,
}

#[derive(Args)]
pub struct Fmt {
    /// Models, and folders to search for .hyb files
    #[arg(required = true)]
    pub paths: Vec<PathBuf>,
    /// Change nothing, and exit with 1 if a file is not formatted
    #[arg(long)]
    pub check: bool,
}

#[derive(Args)]
pub struct Completions {
    pub shell: clap_complete::Shell,
}

#[derive(Args)]
pub struct Selection {
    /// A property to check; may be repeated [default: all]
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub property: Vec<String>,
    /// A property that is not in the file; may be repeated
    #[arg(long, allow_hyphen_values = true)]
    pub formula: Vec<String>,
}

fn of_one_property(argument: Arg) -> Arg {
    match argument.get_id().as_str() {
        "property" => argument.help("The property to check [default: the only one]"),
        "formula" => argument.help("A property that is not in the file, in its place"),
        _ => argument,
    }
}

#[derive(Args)]
pub struct Checking {
    /// How to write the results
    #[arg(long, value_enum, default_value = "text")]
    pub format: Format,
    /// Also write a self-contained page with the results and their pictures
    #[arg(long, value_name = "OUT.html")]
    pub report: Option<PathBuf>,
    #[command(flatten)]
    pub options: Options,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Text,
    Json,
    Csv,
}
