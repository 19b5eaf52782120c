//! Which files include which. A file does not name its includers, so folders are searched for them.

use crate::buffers::Buffers;
use crate::paths::{beside, identity_of};
use hybc_lower::File;
use hybc_syntax::tree::{Declaration, Tree};
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::path::PathBuf;

/// A model may lie in a home folder, and the editor waits while that is searched.
const MOST_ENTRIES: usize = 100_000;

#[derive(Default)]
pub struct Includes {
    /// The identities of what each file includes, by its own.
    included: BTreeMap<String, Vec<String>>,
    /// The search stopped at its limit.
    pub is_partial: bool,
}

impl Includes {
    pub fn search(folders: Vec<PathBuf>, buffers: &Buffers) -> Self {
        let (mut paths, is_partial) = models_under(folders);
        let mut includes = Self { included: BTreeMap::new(), is_partial };
        for (_, file) in buffers.iter() {
            if !includes.included.contains_key(&file.identity) {
                paths.extend(includes.update(file));
            }
        }
        // A chain of includes may leave the folders and come back.
        while let Some(path) = paths.pop() {
            if !includes.included.contains_key(&identity_of(&path))
                && !path.extension().is_some_and(|extension| extension == "xml" || extension == "sbml")
                && let Some(file) = buffers.read(&path)
            {
                paths.extend(includes.update(&file));
                includes.included.entry(identity_of(&path)).or_default();
            }
        }
        includes
    }

    /// Gives the paths that `file` includes.
    pub fn update(&mut self, file: &File) -> Vec<PathBuf> {
        let mut paths = Vec::new();
        if file.text.contains("include") {
            for declaration in hybc_syntax::parse_file(&file.text, 0, &mut Tree::default()) {
                if let Declaration::Include(path) = declaration {
                    paths.push(beside(file, &path.text));
                }
            }
        }
        self.included.insert(file.identity.clone(), paths.iter().map(|path| identity_of(path)).collect());
        paths
    }

    /// The whole models that a file is part of: itself, if nothing includes it. A cycle has none.
    pub fn outermost<'a>(&'a self, identity: &'a str) -> Vec<&'a str> {
        let (mut seen, mut waiting, mut outermost) = (BTreeSet::from([identity]), vec![identity], Vec::new());
        while let Some(inner) = waiting.pop() {
            let includers = self.included.iter().filter(|(_, all)| all.iter().any(|one| one == inner));
            let includers: Vec<_> = includers.map(|(includer, _)| includer.as_str()).collect();
            if includers.is_empty() {
                outermost.push(inner);
            }
            waiting.extend(includers.into_iter().filter(|includer| seen.insert(includer)));
        }
        outermost.sort_unstable();
        outermost
    }
}

/// Also says whether the limit was reached. Shallow files come first, as the likeliest to matter.
fn models_under(folders: Vec<PathBuf>) -> (Vec<PathBuf>, bool) {
    let mut waiting: VecDeque<_> = folders.iter().filter_map(|folder| folder.canonicalize().ok()).collect();
    let (mut seen, mut models, mut count) = (BTreeSet::new(), Vec::new(), 0);
    while let Some(folder) = waiting.pop_front() {
        if !seen.insert(folder.clone()) {
            continue;
        }
        for entry in folder.read_dir().into_iter().flatten().flatten() {
            count += 1;
            if count > MOST_ENTRIES {
                return (models, true);
            }
            let (name, path) = (entry.file_name(), entry.path());
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                if !name.as_encoded_bytes().starts_with(b".") && name != "node_modules" {
                    waiting.push_back(path);
                }
            } else if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("hyb")) {
                models.push(path);
            }
        }
    }
    (models, false)
}
