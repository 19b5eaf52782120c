//! Reads models, and the files that they name, from disk.

use hybc_lower::{File, Files, Sources, Unreadable};
use hybc_syntax::MAX_FILE_SIZE;
use std::io::{ErrorKind, Read};
use std::path::Path;
use std::sync::Arc;

type Interpret = fn(&str, &[u8]) -> Result<File, Unreadable>;

/// The name of a model that was given as text.
pub(crate) const IN_MEMORY: &str = "model";

pub struct Disk;

impl Files for Disk {
    fn table(&self, from: &File, path: &str) -> Result<File, Unreadable> {
        read_beside(from, path, text_of)
    }

    fn model(&self, from: &File, path: &str) -> Result<File, Unreadable> {
        read_beside(from, path, model_of)
    }
}

fn read_beside(file: &File, path: &str, interpret: Interpret) -> Result<File, Unreadable> {
    // A model that was written on Windows names its files with backslashes.
    let path = Path::new(&file.name).parent().unwrap_or(Path::new("")).join(path.replace('\\', "/"));
    let hint = "the path counts from the folder of the file that names it";
    match path.metadata() {
        Ok(found) if found.is_file() => read(&path, interpret),
        // Reading a pipe or a terminal could wait for ever.
        Ok(_) => Err(Unreadable::new("it is not an ordinary file", hint)),
        Err(error) => Err(Unreadable::new(describe(&error), hint)),
    }
}

/// A file that the user has named. `interpret` is [`model_of`] or [`sbml_of`].
pub fn open(path: &Path, interpret: Interpret) -> Result<File, crate::Error> {
    read(path, interpret).map_err(|unreadable| unreadable.diagnostic(path.display(), None).into())
}

fn read(path: &Path, interpret: Interpret) -> Result<File, Unreadable> {
    let identity = path.canonicalize().unwrap_or_else(|_| path.to_owned()).display().to_string();
    Ok(File { identity, ..interpret(&path.display().to_string(), &read_bytes(path)?)? })
}

/// No more than is needed to see that a file is too large.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>, Unreadable> {
    let hint = if path.is_dir() {
        "name a file, or check the whole folder with `hybc batch`"
    } else {
        "check the path"
    };
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path)
        .and_then(|file| file.take(MAX_FILE_SIZE as u64 + 1).read_to_end(&mut bytes));
    read.map(|_| bytes).map_err(|error| Unreadable::new(describe(&error), hint))
}

/// `.hyb`, or SBML by its name or its look.
pub fn model_of(name: &str, bytes: &[u8]) -> Result<File, Unreadable> {
    let file = text_of(name, bytes)?;
    let is_named_sbml = Path::new(name).extension().is_some_and(|extension| {
        extension.eq_ignore_ascii_case("xml") || extension.eq_ignore_ascii_case("sbml")
    });
    if is_named_sbml || hybc_sbml::is_xml(&file.text) { translated(file) } else { Ok(file) }
}

pub fn in_memory(text: &str) -> Result<File, crate::Error> {
    model_of(IN_MEMORY, text.as_bytes()).map_err(|unreadable| unreadable.diagnostic(IN_MEMORY, None).into())
}

pub fn sbml_of(name: &str, bytes: &[u8]) -> Result<File, Unreadable> {
    translated(text_of(name, bytes)?)
}

fn translated(file: File) -> Result<File, Unreadable> {
    let text =
        hybc_sbml::import(&file.text).map_err(|refusal| Unreadable::new(refusal.reason, refusal.hint))?;
    Ok(File { text, generated: true, ..file })
}

pub fn text_of(name: &str, bytes: &[u8]) -> Result<File, Unreadable> {
    if bytes.len() > MAX_FILE_SIZE {
        return Err(Unreadable::new("it is larger than 16 MiB", "that is the limit for one file"));
    }
    let text = hybc_syntax::text::decode(bytes).ok_or(Unreadable::new(
        "it is not a text file",
        "if it is an archive or a spreadsheet, unpack or export it first",
    ))?;
    Ok(File::new(name, text))
}

pub fn formatted(file: &File) -> Result<String, crate::Error> {
    hybc_syntax::format(&file.text)
        .map_err(|diagnostics| crate::Error::in_sources(diagnostics, Arc::new(Sources::of(file.clone()))))
}

pub fn describe(error: &std::io::Error) -> String {
    match error.kind() {
        ErrorKind::NotFound => "there is no such file or folder".to_owned(),
        ErrorKind::IsADirectory => "it is a folder".to_owned(),
        kind => kind.to_string(),
    }
}
