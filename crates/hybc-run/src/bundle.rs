//! A model with every file that it names, to be read again where there is no such disk.

use crate::files::Disk;
use crate::{BackendKind, Error, Extras, Loaded};
use hybc_lower::{File, Files, Unreadable};
use serde::{Deserialize, Serialize};
use std::cell::RefCell;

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
}

#[derive(Serialize, Deserialize)]
struct Named {
    /// The identity of the file that names it, and the path as written there. Pickles hold it as a pair.
    by: (String, String),
    #[serde(with = "FileFields")]
    file: File,
}

impl Bundle {
    /// Reads from disk whatever `main` names. The model must be sound.
    pub fn gather(main: File) -> Result<(Self, Loaded), Error> {
        let gatherer = Gatherer(RefCell::default());
        let loaded = Loaded::new(main.clone(), &gatherer, &Extras::default(), BackendKind::Jit)?;
        Ok((Self { main, named: gatherer.0.into_inner() }, loaded))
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
}

struct Gatherer(RefCell<Vec<Named>>);

impl Gatherer {
    fn keep(&self, from: &File, path: &str, file: File) -> File {
        self.0.borrow_mut().push(Named { by: (from.identity.clone(), path.to_owned()), file: file.clone() });
        file
    }
}

impl Files for Gatherer {
    fn table(&self, from: &File, path: &str) -> Result<File, Unreadable> {
        Ok(self.keep(from, path, Disk.table(from, path)?))
    }

    fn model(&self, from: &File, path: &str) -> Result<File, Unreadable> {
        Ok(self.keep(from, path, Disk.model(from, path)?))
    }
}
