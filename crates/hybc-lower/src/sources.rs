//! The texts that a model is made of, laid end to end so that a span says which one it is in.

use crate::copies::Copies;
use hybc_syntax::tree::{Declaration, Name, Tree};
use hybc_syntax::{Diagnostic, Span};

#[derive(Clone, Debug)]
pub struct File {
    /// As shown to the user.
    pub name: String,
    /// The same for every path to one file.
    pub identity: String,
    pub text: String,
    /// The text is a translation, not what the user wrote.
    pub generated: bool,
}

impl File {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        let name = name.into();
        Self { identity: name.clone(), name, text: text.into(), generated: false }
    }
}

/// Finds the files that a model names.
pub trait Files {
    fn table(&self, from: &File, path: &str) -> Result<File, Unreadable>;
    fn model(&self, from: &File, path: &str) -> Result<File, Unreadable>;

    /// What is to be read in place of the file that the signal or look-up table of this name has.
    fn substitute(&self, _name: &str) -> Option<Substitute> {
        None
    }
}

pub struct Substitute {
    pub file: File,
    /// Its times are dates. Plain numbers are in the model's unit, whatever the file would have held.
    pub is_dated: bool,
}

#[derive(Clone, Debug)]
pub struct Unreadable {
    /// The end of a sentence.
    pub reason: String,
    pub hint: &'static str,
}

impl Unreadable {
    pub fn new(reason: impl Into<String>, hint: &'static str) -> Self {
        Self { reason: reason.into(), hint }
    }

    pub fn diagnostic(&self, name: impl std::fmt::Display, span: impl Into<Option<Span>>) -> Box<Diagnostic> {
        Diagnostic::error(format!("cannot read `{name}`: {}", self.reason), span).hint(self.hint).into()
    }
}

/// For a model that is only text.
pub struct NoFiles;

impl Files for NoFiles {
    fn table(&self, _: &File, _: &str) -> Result<File, Unreadable> {
        Err(Unreadable::new("this model has no folder", "save it as a file"))
    }

    fn model(&self, from: &File, path: &str) -> Result<File, Unreadable> {
        self.table(from, path)
    }
}

#[derive(Clone, Debug)]
pub struct Source {
    pub file: File,
    pub offset: usize,
    /// The offset of the last file that it includes, directly or not, or else its own.
    pub(crate) reach: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Sources {
    texts: Vec<Source>,
    pub(crate) copies: Copies,
}

const MAX_INCLUDE_DEPTH: usize = 64;

impl Sources {
    /// To the end of its file.
    pub(crate) fn text_from(&self, position: usize) -> &str {
        let source = self.at(position);
        source.file.text.get(position - source.offset..).unwrap_or_default()
    }

    pub fn of(file: File) -> Self {
        Self { texts: vec![Source { file, offset: 0, reach: 0 }], copies: Copies::default() }
    }

    /// The file that was asked for.
    pub fn main(&self) -> &Source {
        &self.texts[0]
    }

    pub fn iter(&self) -> impl Iterator<Item = &Source> {
        self.texts.iter()
    }

    pub fn files(&self) -> impl Iterator<Item = &File> {
        self.texts.iter().map(|source| &source.file)
    }

    pub fn at(&self, position: usize) -> &Source {
        &self.texts[self.texts.partition_point(|source| source.offset <= position) - 1]
    }

    pub fn text(&self, span: Span) -> &str {
        let source = self.at(span.start);
        &source.file.text[span.start - source.offset..span.end - source.offset]
    }

    /// Counted from 1.
    pub fn line(&self, position: usize) -> usize {
        self.text(Span::new(self.at(position).offset, position)).matches('\n').count() + 1
    }

    /// Gives the offset of the new text.
    pub(crate) fn add(&mut self, file: File) -> usize {
        // The gap keeps the end of one text apart from the start of the next.
        let offset = self.texts.last().map_or(0, |last| last.offset + last.file.text.len() + 1);
        self.texts.push(Source { file, offset, reach: offset });
        offset
    }

    /// The declarations of `file`, with those of each included file in the place of its `include`.
    pub(crate) fn read_model(&mut self, file: File, files: &dyn Files, tree: &mut Tree) -> Vec<Declaration> {
        let mut declarations = Vec::new();
        self.read_into(&mut declarations, file, files, tree, &mut Vec::new());
        declarations
    }

    fn read_into(
        &mut self,
        all: &mut Vec<Declaration>,
        file: File,
        files: &dyn Files,
        tree: &mut Tree,
        chain: &mut Vec<String>,
    ) {
        chain.push(file.identity.clone());
        let (index, offset) = (self.texts.len(), self.add(file));
        for declaration in hybc_syntax::parse_file(&self.at(offset).file.text, offset, tree) {
            let Declaration::Include(path) = declaration else {
                all.push(declaration);
                continue;
            };
            match self.included(&path, files, chain) {
                // A file that two others include counts once.
                Ok(file) if self.texts.iter().any(|source| source.file.identity == file.identity) => {}
                Ok(file) => self.read_into(all, file, files, tree, chain),
                Err(error) => {
                    tree.diagnostics.push(*error);
                    tree.incomplete = true;
                }
            }
        }
        self.texts[index].reach = self.texts[self.texts.len() - 1].offset;
        chain.pop();
    }

    fn included(&self, path: &Name, files: &dyn Files, chain: &[String]) -> Result<File, Box<Diagnostic>> {
        let refuse = |reason: &str, hint: &str| {
            Diagnostic::error(format!("cannot include `{}`: {reason}", path.text), path.span).hint(hint)
        };
        let file = files.model(&self.at(path.span.start).file, &path.text);
        let file = file.map_err(|unreadable| unreadable.diagnostic(&path.text, path.span))?;
        if chain.contains(&file.identity) {
            return Err(refuse("the includes form a cycle", "move what both files need into a third").into());
        }
        if chain.len() >= MAX_INCLUDE_DEPTH {
            return Err(refuse(
                &format!("includes are nested more than {MAX_INCLUDE_DEPTH} deep"),
                "include the files side by side",
            )
            .into());
        }
        Ok(file)
    }
}
