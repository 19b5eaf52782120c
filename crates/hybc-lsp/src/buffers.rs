//! The files as the user sees them: the editor's text while one is open, and else the disk's.

use crate::paths::{beside, identity_of, path_of, uri_of};
use crate::positions::{Lines, line_starts};
use hybc_lower::{File, Files, Unreadable};
use lsp_types::{TextDocumentContentChangeEvent, Uri};
use std::path::Path;

pub struct Buffers<'f> {
    disk: &'f dyn Files,
    /// The last used comes first, and so prevails if one file is open under two names.
    open: Vec<(Uri, File)>,
}

impl<'f> Buffers<'f> {
    pub fn new(disk: &'f dyn Files) -> Self {
        Self { disk, open: Vec::new() }
    }

    pub fn open(&mut self, uri: Uri, text: String) {
        let (name, identity) = match path_of(&uri) {
            Some(path) => (path.display().to_string(), identity_of(&path)),
            None => ("untitled".to_owned(), uri.as_str().to_owned()),
        };
        self.close(&uri);
        self.open.insert(0, (uri, File { identity, ..File::new(name, text) }));
    }

    pub fn close(&mut self, uri: &Uri) {
        self.open.retain(|(open, _)| open != uri);
    }

    /// Puts it first. None if it is not open.
    pub fn focus(&mut self, uri: &Uri) -> Option<&mut File> {
        let index = self.open.iter().position(|(open, _)| open == uri)?;
        self.open[..=index].rotate_right(1);
        Some(&mut self.open[0].1)
    }

    pub fn iter(&self) -> impl Iterator<Item = &(Uri, File)> {
        self.open.iter()
    }

    /// An open file keeps the editor's own spelling.
    pub fn uri(&self, identity: &str) -> Option<Uri> {
        self.find(identity).map(|(uri, _)| uri.clone()).or_else(|| uri_of(identity))
    }

    pub fn read(&self, path: &Path) -> Option<File> {
        self.model(&File::new("", ""), path.to_str()?).ok()
    }

    pub fn find(&self, identity: &str) -> Option<&(Uri, File)> {
        self.open.iter().find(|(_, file)| file.identity == identity)
    }
}

impl Files for Buffers<'_> {
    fn table(&self, from: &File, path: &str) -> Result<File, Unreadable> {
        self.disk.table(from, path)
    }

    fn model(&self, from: &File, path: &str) -> Result<File, Unreadable> {
        match (self.disk.model(from, path), self.find(&identity_of(&beside(from, path)))) {
            // The buffer holds the SBML, and not its translation.
            (Ok(saved), _) if saved.generated => Ok(saved),
            (_, Some((_, open))) => Ok(open.clone()),
            (saved, None) => saved,
        }
    }
}

/// The server asks for whole texts, but taking a part for the whole would misplace every later edit.
pub fn apply(text: &mut String, change: TextDocumentContentChangeEvent) {
    let Some(range) = change.range else { return *text = change.text };
    let lines = Lines { text, starts: &line_starts(text) };
    let [start, end] = [range.start, range.end].map(|position| lines.offset(position));
    text.replace_range(start..end.max(start), &change.text);
}
