//! `hybc fmt`, `hybc import` and `hybc lsp`.

use super::arguments::{Fmt, Import};
use super::paths;
use super::terminal::{self, Exit, Outcome};
use hybc_lower::Unreadable;
use hybc_run::files::{Disk, formatted, open, read_bytes, sbml_of, text_of};
use hybc_run::{BackendKind, Error, Extras, Loaded, Output};
use std::path::Path;

pub fn fmt(Fmt { paths, check }: &Fmt) -> Outcome {
    let one = |path: Result<std::path::PathBuf, (_, Error)>| {
        path.map_err(|(_, error)| error).and_then(|path| format(&path, *check)).unwrap_or_else(|error| {
            terminal::report(&error);
            Exit::after(&error)
        })
    };
    Ok(paths::models(paths).into_iter().map(one).max().unwrap_or(Exit::AsExpected))
}

fn format(path: &Path, only_check: bool) -> Outcome {
    let unreadable = |unreadable: Unreadable| unreadable.diagnostic(path.display(), None);
    let bytes = read_bytes(path).map_err(unreadable)?;
    let file = text_of(&path.display().to_string(), &bytes).map_err(unreadable)?;
    let formatted = formatted(&file)?;
    if formatted == file.text {
        Ok(Exit::AsExpected)
    } else if only_check {
        terminal::print(&format!("{} is not formatted\n", hybc_report::printable(&file.name)))
            .map(|()| Exit::Unexpected)
    } else {
        Output::checked(path, &[])?
            .write(&hybc_syntax::text::encode_like(&bytes, &formatted))
            .map(|()| Exit::AsExpected)
    }
}

pub fn import(Import { file, output }: &Import) -> Outcome {
    let output = output.as_deref().map(|path| Output::checked(path, &[file])).transpose()?;
    let translation = open(file, sbml_of)?;
    // Only a model that can run is written.
    let loaded = Loaded::new(translation, &Disk, &Extras::default(), BackendKind::Jit)?;
    let text = &loaded.sources.main().file.text;
    if let Some(kept) =
        output.as_ref().map(|output| output.keep_unless(text.as_bytes())).transpose()?.flatten()
    {
        terminal::warn(&format!(
            "the file that was there is different, and has been kept as `{}`.",
            kept.display()
        ));
    }
    output.map_or_else(|| terminal::print(text), |output| output.write(text.as_bytes()))?;
    Ok(Exit::AsExpected)
}

pub fn lsp() -> Outcome {
    let served = hybc_lsp::serve(std::io::stdin().lock(), std::io::stdout().lock(), &Disk);
    let exit = if matches!(served, Ok(true)) { Exit::AsExpected } else { Exit::Unexpected };
    terminal::written(served.map(drop)).map(|()| exit)
}
