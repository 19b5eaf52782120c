//! A model with every file that it names, to be read again where there is no such disk.

use crate::files::{Disk, IN_MEMORY};
use crate::{BackendKind, Error, Extras, Loaded};
use hybc_lower::{Diagnostic, File, Files, Substitute, Unreadable, listed};
use hybc_syntax::MAX_FILE_SIZE;
use serde::{Deserialize, Serialize};
use std::cell::RefCell;
use std::path::Path;

#[derive(Serialize, Deserialize)]
#[serde(remote = "File")]
struct FileFields {
    name: String,
    identity: String,
    text: String,
    generated: bool,
}

#[derive(Serialize, Deserialize)]
pub struct Bundle {
    #[serde(with = "FileFields")]
    main: File,
    named: Vec<Named>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    signals: Vec<GivenSignal>,
}

#[derive(Serialize, Deserialize)]
struct Named {
    /// The identity of the file that names it, and the path as written there. Pickles hold it as a pair.
    by: (String, String),
    #[serde(with = "FileFields")]
    file: File,
}

/// The points of a signal or a look-up table, as CSV, in place of its file.
#[derive(Serialize, Deserialize)]
pub struct GivenSignal {
    name: String,
    text: String,
    is_dated: bool,
}

impl GivenSignal {
    fn file_name(&self) -> String {
        format!("signals['{}']", self.name)
    }

    fn find(all: &[Self], name: &str) -> Option<Substitute> {
        let given = all.iter().find(|given| given.name == name)?;
        Some(Substitute { file: File::new(given.file_name(), &given.text), is_dated: given.is_dated })
    }
}

impl Bundle {
    /// Reads from disk whatever `main` names, but for the files of `signals`. The model must be sound.
    pub fn gather(main: File, signals: Vec<GivenSignal>) -> Result<(Self, Loaded), Error> {
        if let Some(long) = signals.iter().find(|given| given.text.len() > MAX_FILE_SIZE) {
            return Err(Error::new(
                format!("`{}` is larger than 16 MiB as text", long.file_name()),
                "that is the limit for one file: give fewer points",
            ));
        }
        let gatherer = Gatherer { signals: &signals, named: RefCell::default(), readers: RefCell::default() };
        let loaded = Loaded::new(main.clone(), &gatherer, &Extras::default(), BackendKind::Jit);
        let loaded = match (loaded, gatherer.unknown_signal()) {
            (loaded, None) => loaded?,
            (Ok(_), Some(unknown)) => return Err(Box::new(unknown).into()),
            // A misspelt name leaves a file unread, and a syntax error can hide a name. So both are told.
            (Err(mut error), Some(unknown)) => {
                error.diagnostics.push(unknown);
                return Err(error);
            }
        };
        let named = gatherer.named.into_inner();
        Ok((Self { main, named, signals }, loaded))
    }

    pub fn has_given_signals(&self) -> bool {
        !self.signals.is_empty()
    }

    /// Whether the command, given the model's name, would read this model.
    pub fn is_on_disk(&self) -> bool {
        self.main.identity != IN_MEMORY && !self.has_given_signals()
    }

    /// Of the files that it was read from.
    pub fn paths(&self) -> Vec<&Path> {
        let files = [&self.main].into_iter().chain(self.named.iter().map(|named| &named.file));
        files.filter(|file| file.identity != IN_MEMORY).map(|file| Path::new(&file.identity)).collect()
    }

    pub fn load(&self, extras: &Extras, backend: BackendKind) -> Result<Loaded, Error> {
        Loaded::new(self.main.clone(), self, extras, backend)
    }
}

impl Files for Bundle {
    fn table(&self, from: &File, path: &str) -> Result<File, Unreadable> {
        let named = self.named.iter().find(|named| named.by.0 == from.identity && named.by.1 == path);
        named
            .map(|named| named.file.clone())
            .ok_or(Unreadable::new("it did not come with the model", "load the model again"))
    }

    fn model(&self, from: &File, path: &str) -> Result<File, Unreadable> {
        self.table(from, path)
    }

    fn substitute(&self, name: &str) -> Option<Substitute> {
        GivenSignal::find(&self.signals, name)
    }
}

struct Gatherer<'a> {
    signals: &'a [GivenSignal],
    named: RefCell<Vec<Named>>,
    /// The signals and look-up tables that name a file.
    readers: RefCell<Vec<String>>,
}

impl Gatherer<'_> {
    fn unknown_signal(&self) -> Option<Diagnostic> {
        let readers = self.readers.borrow();
        let name = &self.signals.iter().find(|given| !readers.contains(&given.name))?.name;
        let hint = match &readers[..] {
            [] => format!("declare it with any file's name, as in `signal {name} = linear \"{name}.csv\"`"),
            readers => format!("the model reads one for {}", listed(readers)),
        };
        let error =
            Diagnostic::error(format!("the model has no signal `{name}` that is read from a file"), None);
        Some(error.suggest(name, readers.iter().map(String::as_str), hint))
    }

    fn keep(&self, from: &File, path: &str, file: File) -> File {
        self.named
            .borrow_mut()
            .push(Named { by: (from.identity.clone(), path.to_owned()), file: file.clone() });
        file
    }
}

impl Files for Gatherer<'_> {
    fn table(&self, from: &File, path: &str) -> Result<File, Unreadable> {
        Ok(self.keep(from, path, Disk.table(from, path)?))
    }

    fn model(&self, from: &File, path: &str) -> Result<File, Unreadable> {
        Ok(self.keep(from, path, Disk.model(from, path)?))
    }

    fn substitute(&self, name: &str) -> Option<Substitute> {
        self.readers.borrow_mut().push(name.to_owned());
        GivenSignal::find(self.signals, name)
    }
}
