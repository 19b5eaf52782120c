//! Keeps the analyses of the open files up to date with each other and with the disk.

use crate::buffers::{Buffers, apply};
use crate::document::Document;
use crate::includes::Includes;
use hybc_lower::{File, Files};
use lsp_types::{Diagnostic, PublishDiagnosticsParams, TextDocumentContentChangeEvent, Uri};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub struct Workspace<'f> {
    pub roots: Vec<PathBuf>,
    pub buffers: Buffers<'f>,
    pub includes: Includes,
    /// Diagnostics that the editor has yet to get.
    pub news: Vec<PublishDiagnosticsParams>,
    /// By URI, each with the diagnostics last published.
    documents: BTreeMap<String, (Document, Vec<Diagnostic>)>,
}

impl<'f> Workspace<'f> {
    pub fn new(disk: &'f dyn Files) -> Self {
        Self {
            roots: Vec::new(),
            buffers: Buffers::new(disk),
            includes: Includes::default(),
            news: Vec::new(),
            documents: BTreeMap::new(),
        }
    }

    pub fn open(&mut self, uri: Uri, text: String) {
        self.documents.remove(uri.as_str());
        self.buffers.open(uri, text);
        self.reload();
    }

    /// This runs on every keystroke, so it searches no folders and analyses only what is affected.
    pub fn change(&mut self, uri: &Uri, changes: Vec<TextDocumentContentChangeEvent>) {
        let Some(file) = self.buffers.focus(uri) else { return };
        changes.into_iter().for_each(|change| apply(&mut file.text, change));
        self.includes.update(file);
        self.documents.remove(uri.as_str());
        self.analyse(uri);
        let Some(changed) = self.document(uri) else { return };
        let affected = self.buffers.iter().filter(|(other, file)| {
            let reads_it = self.document(other).is_some_and(|other| other.reads(&changed.file().identity));
            other != uri && (reads_it || changed.reads(&file.identity))
        });
        for uri in Vec::from_iter(affected.map(|(uri, _)| uri.clone())) {
            self.analyse(&uri);
        }
    }

    pub fn close(&mut self, uri: Uri) {
        self.buffers.close(&uri);
        if self.documents.remove(uri.as_str()).is_some() {
            self.news.push(PublishDiagnosticsParams::new(uri, Vec::new(), None));
            self.reload();
        }
    }

    /// Takes everything that is not open from the disk again.
    pub fn reload(&mut self) {
        let open = self.buffers.iter().map(|(_, file)| &file.identity);
        let parts = self.documents.values().flat_map(|(document, _)| &document.parts);
        let folders = open.chain(parts).filter_map(|identity| Path::new(identity).parent());
        let folders = folders.filter(|folder| folder.is_absolute()).map(Path::to_owned);
        self.includes = Includes::search(folders.chain(self.roots.clone()).collect(), &self.buffers);
        for uri in Vec::from_iter(self.buffers.iter().map(|(uri, _)| uri.clone())) {
            self.analyse(&uri);
        }
    }

    /// For a request. Not every editor watches the disk, so what came from there is read again.
    pub fn refresh(&mut self, uri: &Uri) {
        self.buffers.focus(uri);
        if self.document(uri).is_some_and(Document::may_read_others) {
            self.analyse(uri);
        }
    }

    pub fn document(&self, uri: &Uri) -> Option<&Document> {
        self.documents.get(uri.as_str()).map(|(document, _)| document)
    }

    pub fn file(&self, identity: &str) -> Option<File> {
        let open = self.buffers.find(identity).map(|(_, file)| file.clone());
        open.or_else(|| self.buffers.read(Path::new(identity)))
    }

    fn analyse(&mut self, uri: &Uri) {
        let Some((_, file)) = self.buffers.iter().find(|(open, _)| open == uri) else { return };
        let includers = self.includes.outermost(&file.identity).into_iter();
        let includers =
            includers.filter(|outer| *outer != file.identity).filter_map(|outer| self.file(outer));
        let document = Document::new(file.clone(), &self.buffers).within(includers, &self.buffers);
        let diagnostics = document.diagnostics(&self.buffers);
        if self.documents.get(uri.as_str()).is_none_or(|(_, published)| *published != diagnostics) {
            self.news.push(PublishDiagnosticsParams::new(uri.clone(), diagnostics.clone(), None));
        }
        self.documents.insert(uri.as_str().to_owned(), (document, diagnostics));
    }
}
