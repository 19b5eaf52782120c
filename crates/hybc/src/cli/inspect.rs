//! `hybc lint`, `hybc show` and `hybc completions`.

use super::arguments::{Completions, Hybc, Lint, Show};
use super::paths;
use super::terminal::{self, Exit, Outcome};
use clap::CommandFactory;
use hybc_run::{BackendKind, Extras, Loaded, dot};

pub fn lint(Lint { paths }: &Lint) -> Outcome {
    let mut exit = Exit::AsExpected;
    for path in paths::models(paths) {
        match path
            .map_err(|(_, error)| error)
            .and_then(|path| Loaded::from_path(&path, &Extras::default(), BackendKind::Jit))
        {
            Ok(mut loaded) => {
                loaded.warnings = loaded.lints();
                terminal::warn_of(&loaded);
            }
            Err(error) => {
                terminal::report(&error);
                exit = exit.max(Exit::after(&error));
            }
        }
    }
    Ok(exit)
}

pub fn show(Show { file, ir, clif, .. }: &Show) -> Outcome {
    let loaded = Loaded::from_path(file, &Extras::default(), BackendKind::Jit)?;
    terminal::warn_of(&loaded);
    terminal::print(&match (ir, clif) {
        (true, _) => hybc_report::printable(&loaded.model.to_string()),
        (_, true) => loaded.clif()?,
        _ => dot::automata(&loaded),
    })?;
    Ok(Exit::AsExpected)
}

pub fn completions(Completions { shell }: &Completions) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(*shell, &mut Hybc::command(), "hybc", &mut script);
    terminal::print(&String::from_utf8_lossy(&script))?;
    Ok(Exit::AsExpected)
}
