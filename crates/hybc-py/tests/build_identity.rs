//! The build identity follows the source, and nothing else.

// Clippy does not take helpers outside `#[test]` functions for test code.
#![allow(clippy::unwrap_used)]

#[expect(dead_code, reason = "only Cargo calls its `main`")]
#[path = "../build.rs"]
mod build;

use std::fs;
use std::path::Path;
use tempfile::TempDir;

/// With the line ends that git gives it on Windows.
fn copy(from: &Path, to: &Path) {
    if from.is_dir() {
        fs::create_dir_all(to).unwrap();
        for name in from.read_dir().unwrap().map(|entry| entry.unwrap().file_name()) {
            copy(&from.join(&name), &to.join(&name));
        }
    } else if let Ok(text) = fs::read_to_string(from) {
        fs::write(to, text.replace("\r\n", "\n").replace('\n', "\r\n")).unwrap();
    }
}

fn source() -> TempDir {
    let (root, copied) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("../.."), tempfile::tempdir().unwrap());
    for part in
        ["Cargo.toml", "Cargo.lock", "crates", "grammar/src", "grammar/Cargo.toml", "grammar/hyb.pest"]
    {
        copy(&root.join(part), &copied.path().join(part));
    }
    copied
}

#[test]
fn it_is_the_same_in_another_place_and_in_an_sdists_layout() {
    let source = source();
    let root = source.path();
    assert_eq!(build::identity(root).unwrap(), env!("HYBC_BUILD"));
    fs::rename(root.join("crates/hybc-py/python"), root.join("python")).unwrap();
    fs::remove_dir_all(root.join("crates/hybc-lsp")).unwrap();
    fs::write(root.join("python/hybc/_native.so"), "built").unwrap();
    assert_eq!(build::identity(root).unwrap(), env!("HYBC_BUILD"));
}

#[test]
fn it_changes_with_any_part_of_the_source() {
    let source = source();
    let mut last = build::identity(source.path()).unwrap();
    for (file, old, new) in [
        ("crates/hybc-sim/src/random.rs", "fn ", "fn  "),
        ("crates/hybc-py/python/hybc/_cluster.py", "def ", "def  "),
        ("grammar/hyb.pest", "=", " ="),
        ("Cargo.lock", "\"rand_distr\"\r\nversion = \"", "\"rand_distr\"\r\nversion = \"1"),
    ] {
        let path = source.path().join(file);
        fs::write(&path, fs::read_to_string(&path).unwrap().replace(old, new)).unwrap();
        let next = build::identity(source.path()).unwrap();
        assert_ne!(next, last, "{file}");
        last = next;
    }
}
