//! Sets `HYBC_BUILD`, a hash of the source that the package is made of.
//!
//! It must be the same wherever that source is built. So it leaves out paths, times, line ends and git,
//! and the texts of the manifests and the lock file, which an sdist rewrites.

use sha2::{Digest, Sha256};
use std::collections::{BTreeMap, BTreeSet};
use std::error::Error;
use std::path::Path;
use toml::{Table, Value};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Texts, by names that are the same on every machine.
type Parts = BTreeMap<String, String>;

/// Editors and Python leave files of other kinds among the source.
const EXTENSIONS: [&str; 2] = ["rs", "py"];

fn main() -> Result<()> {
    // Cargo runs this in the package's folder.
    println!("cargo::rustc-env=HYBC_BUILD={}", identity(Path::new("../.."))?);
    Ok(())
}

/// Of the workspace at `root`.
pub fn identity(root: &Path) -> Result<String> {
    let mut parts = Parts::new();
    add_crates(root, &mut parts)?;
    // An sdist has the Python package at its root.
    let package = root.join("crates/hybc-py");
    let python = if package.join("python/hybc").is_dir() { &package } else { root };
    add_folder(&python.join("python/hybc"), "python", &mut parts)?;

    let mut hash = Sha256::new();
    for (name, text) in parts {
        hash.update(format!("{name}\0{}\0{text}", text.len()));
    }
    Ok(hash.finalize()[..8].iter().map(|byte| format!("{byte:02x}")).collect())
}

/// The source of this crate and of ours that it depends on, and the versions of the others that they name.
fn add_crates(root: &Path, parts: &mut Parts) -> Result<()> {
    let workspace: Table = read(&root.join("Cargo.toml"))?.parse()?;
    let lock: Table = read(&root.join("Cargo.lock"))?.parse()?;
    let (mut waiting, mut seen) = (vec![("hybc-py".to_owned(), "crates/hybc-py")], BTreeSet::new());
    while let Some((name, path)) = waiting.pop() {
        if !seen.insert(name.clone()) {
            continue;
        }
        let folder = root.join(path);
        add_folder(&folder.join("src"), &name, parts)?;
        if name == "hybc-grammar" {
            parts.insert("hyb.pest".to_owned(), read(&folder.join("hyb.pest"))?);
        }
        let manifest: Table = read(&folder.join("Cargo.toml"))?.parse()?;
        for dependency in
            manifest.get("dependencies").and_then(Value::as_table).into_iter().flat_map(Table::keys)
        {
            let shared = workspace["workspace"]["dependencies"].get(dependency);
            if let Some(path) = shared.and_then(|shared| shared.get("path")?.as_str()) {
                waiting.push((dependency.clone(), path));
            } else {
                let version = locked_version(&lock, &name, dependency)
                    .ok_or_else(|| format!("Cargo.lock has no `{dependency}` for `{name}`"))?;
                parts.insert(format!("{name} uses {dependency}"), version.to_owned());
            }
        }
    }
    Ok(())
}

fn locked_version<'a>(lock: &'a Table, user: &str, dependency: &str) -> Option<&'a str> {
    let packages = lock.get("package")?.as_array()?;
    let package = |name| packages.iter().find(|package| package["name"].as_str() == Some(name));
    // An entry has a version only if the lock file holds several.
    let mut entries = package(user)?.get("dependencies")?.as_array()?.iter().filter_map(Value::as_str);
    let entry = entries.find(|entry| entry.split(' ').next() == Some(dependency))?;
    entry.split(' ').nth(1).or_else(|| package(dependency)?["version"].as_str())
}

fn add_folder(folder: &Path, name: &str, parts: &mut Parts) -> Result<()> {
    println!("cargo::rerun-if-changed={}", folder.display());
    for entry in folder.read_dir()? {
        let entry = entry?;
        let (path, file_name) = (entry.path(), entry.file_name().to_string_lossy().into_owned());
        if file_name.starts_with('.') {
            continue;
        }
        let name = format!("{name}/{file_name}");
        if path.is_dir() {
            add_folder(&path, &name, parts)?;
        } else if path.extension().is_some_and(|found| EXTENSIONS.iter().any(|known| found == *known)) {
            parts.insert(name, read(&path)?);
        }
    }
    Ok(())
}

fn read(path: &Path) -> Result<String> {
    println!("cargo::rerun-if-changed={}", path.display());
    let text = std::fs::read_to_string(path).map_err(|error| format!("{}: {error}", path.display()))?;
    Ok(text.replace("\r\n", "\n"))
}
