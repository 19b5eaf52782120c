//! Finds input files, and checks the names of pictures.

use hybc_run::files::describe;
use hybc_run::{Error, Output};
use std::path::{Path, PathBuf};

/// The paths as given, with each folder replaced by the `.hyb` files under it, in order.
pub fn models(paths: &[PathBuf]) -> Vec<Result<PathBuf, (PathBuf, Error)>> {
    let mut found = Vec::new();
    for path in paths {
        let before = found.len();
        if path.is_dir() {
            search(path, &mut found)
        } else {
            found.push(Ok(path.clone()))
        }
        if found.len() == before {
            found.push(Err((
                path.clone(),
                Error::new(format!("there is no .hyb file in `{}`", path.display()), "check the path"),
            )));
        }
    }
    let mut seen = std::collections::HashSet::new();
    found.retain(|path| {
        path.as_ref().ok().and_then(|path| path.canonicalize().ok()).is_none_or(|path| seen.insert(path))
    });
    found
}

fn search(folder: &Path, found: &mut Vec<Result<PathBuf, (PathBuf, Error)>>) {
    let mut entries: Vec<_> = match folder.read_dir().and_then(Iterator::collect) {
        Ok(entries) => entries,
        Err(error) => {
            return found.push(Err((
                folder.to_owned(),
                Error::new(
                    format!("cannot read `{}`: {}", folder.display(), describe(&error)),
                    "check the folder",
                ),
            )));
        }
    };
    entries.sort_by_key(std::fs::DirEntry::file_name);
    for entry in entries.iter().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b".")) {
        let path = entry.path();
        // A link to a folder is not followed, since it may lead in a circle.
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            search(&path, found);
        } else if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("hyb"))
            && (path.is_file() || !path.exists())
        {
            found.push(Ok(path));
        }
    }
}

/// As [`Output::optional`], for SVG.
pub fn picture<'a>(path: Option<&'a Path>, inputs: &[&Path]) -> Result<Option<Output<'a>>, Error> {
    if let Some(path) =
        path.filter(|path| path.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("svg")))
    {
        let better = path.with_extension("svg");
        super::terminal::warn(&format!(
            "`{}` will hold SVG, the only kind of picture: name it `{}`.",
            path.display(),
            better.display()
        ));
    }
    Output::optional(path, inputs)
}
