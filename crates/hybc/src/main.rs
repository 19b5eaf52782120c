//! The `hybc` command.

mod cli;

use clap::Parser;
use cli::arguments::{Command, Hybc};
use cli::terminal::{self, Exit, Outcome};
use std::process::ExitCode;

fn main() -> ExitCode {
    let exit = hybc_run::catch_panic(|| run(Hybc::parse().command)).unwrap_or_else(|error| {
        terminal::report(&error);
        Exit::after(&error)
    });
    ExitCode::from(exit.code())
}

fn run(command: Command) -> Outcome {
    match command {
        Command::Run(arguments) => cli::check::run(&arguments),
        Command::Batch(arguments) => cli::check::batch(&arguments),
        Command::Simulate(arguments) => cli::simulate::simulate(&arguments),
        Command::Sweep(arguments) => cli::explore::sweep(&arguments),
        Command::Blame(arguments) => cli::explore::blame(&arguments),
        Command::Falsify(arguments) => cli::falsify::falsify(&arguments),
        Command::Rank(arguments) => cli::rank::rank(&arguments),
        Command::Audit(arguments) => cli::explore::audit(&arguments),
        Command::Lint(arguments) => cli::inspect::lint(&arguments),
        Command::Show(arguments) => cli::inspect::show(&arguments),
        Command::Import(arguments) => cli::edit::import(&arguments),
        Command::Fmt(arguments) => cli::edit::fmt(&arguments),
        Command::Lsp { .. } => cli::edit::lsp(),
        Command::Completions(arguments) => cli::inspect::completions(&arguments),
    }
}
