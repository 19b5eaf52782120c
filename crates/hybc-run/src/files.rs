//! Reads models, and the files that they name, from disk.

use hybc_lower::{File, Files};
use hybc_syntax::MAX_FILE_SIZE;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

pub struct Disk;

impl Files for Disk {
    fn table(&self, from: &File, path: &str) -> Result<File, String> {
        read_text(&beside(from, path)?)
    }

    fn model(&self, from: &File, path: &str) -> Result<File, String> {
        read_model(&beside(from, path)?)
    }
}

fn beside(file: &File, path: &str) -> Result<PathBuf, String> {
    // A model that was written on Windows names its files with backslashes.
    let path = Path::new(&file.name).parent().unwrap_or(Path::new("")).join(path.replace('\\', "/"));
    // Reading a pipe or a terminal could wait for ever.
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        Err("it is not an ordinary file".to_owned())
    } else {
        Ok(path)
    }
}

/// An error says why not, as the end of a sentence.
pub fn read_model(path: &Path) -> Result<File, String> {
    read(path, model_of)
}

fn read_text(path: &Path) -> Result<File, String> {
    read(path, text_of)
}

/// No more than is needed to see that a file is too large.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path)
        .and_then(|file| file.take(MAX_FILE_SIZE as u64 + 1).read_to_end(&mut bytes));
    read.map(|_| bytes).map_err(|error| describe(&error))
}

fn read(path: &Path, interpret: fn(&str, &[u8]) -> Result<File, String>) -> Result<File, String> {
    let bytes = read_bytes(path)?;
    let identity = path.canonicalize().unwrap_or_else(|_| path.to_owned()).display().to_string();
    Ok(File { identity, ..interpret(&path.display().to_string(), &bytes)? })
}

pub fn model_of(name: &str, bytes: &[u8]) -> Result<File, String> {
    text_of(name, bytes)
}

pub fn text_of(name: &str, bytes: &[u8]) -> Result<File, String> {
    if bytes.len() > MAX_FILE_SIZE {
        return Err("it is larger than the limit of 16 MiB".to_owned());
    }
    Ok(File::new(name, hybc_syntax::text::decode(bytes).ok_or("it is not a text file")?))
}

pub fn describe(error: &std::io::Error) -> String {
    match error.kind() {
        ErrorKind::NotFound => "there is no such file or folder".to_owned(),
        ErrorKind::IsADirectory => "it is a folder".to_owned(),
        kind => kind.to_string(),
    }
}
