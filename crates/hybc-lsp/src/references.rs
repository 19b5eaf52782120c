//! Finds and renames a name in every model that shares a file with it.

use crate::document::{Document, lower};
use crate::positions::{Lines, line_starts};
use crate::workspace::Workspace;
use hybc_lower::{Kind, Lowered, Meaning};
use hybc_syntax::Span;
use lsp_types::{Location, Range, TextEdit, Uri, WorkspaceEdit};
use std::collections::{BTreeMap, BTreeSet};

/// Everywhere that one name is written.
#[derive(Default)]
struct Uses {
    /// By the identity of their outermost file.
    models: BTreeMap<String, Lowered>,
    /// By the identity of each file, counted from its start.
    spans: BTreeMap<String, BTreeSet<Span>>,
}

/// The identity of the span's file, and the span within it.
fn place(model: &Lowered, span: Span) -> (&str, Span) {
    let source = model.sources.at(span.start);
    (&source.file.identity, Span::new(span.start - source.offset, span.end - source.offset))
}

fn places<'a>(model: &'a Lowered, meaning: &'a Meaning) -> impl Iterator<Item = (&'a str, Span)> {
    meaning.mentions.iter().chain([&meaning.declared]).map(|span| place(model, *span))
}

impl Uses {
    /// The name's meaning in each model that has it.
    fn meanings(&self) -> impl Iterator<Item = (&Lowered, &Meaning)> {
        let all = self.models.values().flat_map(|model| model.index.iter().map(move |one| (model, one)));
        all.filter(|(model, meaning)| {
            places(model, meaning)
                .any(|(file, span)| self.spans.get(file).is_some_and(|spans| spans.contains(&span)))
        })
    }

    /// False if there was nothing new.
    fn spread(&mut self) -> bool {
        let found = self.meanings().flat_map(|(model, meaning)| places(model, meaning));
        let mut has_grown = false;
        for (file, span) in Vec::from_iter(found.map(|(file, span)| (file.to_owned(), span))) {
            has_grown |= self.spans.entry(file).or_default().insert(span);
        }
        has_grown
    }

    fn check_rename(&self, name: &str) -> Result<(), String> {
        if let Some(model) = self.models.values().find(|model| !model.is_indexed) {
            let file = &model.sources.main().file.name;
            return Err(format!("the mistakes in `{file}` may hide uses of this name: fix them first"));
        }
        for (model, meaning) in self.meanings() {
            let file_of = |meaning: &Meaning| &model.sources.at(meaning.declared.start).file;
            if file_of(meaning).generated {
                return Err(format!("`{}` comes from an SBML file", meaning.name));
            }
            if let Some(other) = model.index.iter().find(|other| {
                other.name == name
                    && other.declared != meaning.declared
                    && may_clash(meaning.kind, other.kind)
            }) {
                let (noun, file) = (other.kind.noun(), &file_of(other).name);
                return Err(format!("`{name}` is already the name of a {noun} in `{file}`"));
            }
            let shadows = name == "pi"
                || matches!(meaning.kind, Kind::Function(_))
                    && hybc_lower::builtin_names().any(|builtin| builtin == name);
            if shadows && meaning.name != name {
                return Err(format!("`{name}` is built in, and what uses it would change its meaning"));
            }
        }
        Ok(())
    }
}

impl Workspace<'_> {
    pub fn references(
        &self,
        document: &Document,
        at: usize,
        with_declaration: bool,
    ) -> Option<Vec<Location>> {
        let mut uses = self.uses(document, at)?;
        if !with_declaration {
            let declared = uses.meanings().map(|(model, meaning)| place(model, meaning.declared));
            for (file, span) in Vec::from_iter(declared.map(|(file, span)| (file.to_owned(), span))) {
                uses.spans.entry(file).or_default().remove(&span);
            }
        }
        let files = self.ranges(&uses).into_iter();
        let locations = files
            .flat_map(|(uri, ranges)| ranges.into_iter().map(move |range| Location::new(uri.clone(), range)));
        Some(locations.collect())
    }

    /// An error says why not.
    pub fn rename(&self, document: &Document, at: usize, name: &str) -> Result<WorkspaceEdit, String> {
        let uses = self.uses(document, at).ok_or("there is no declared name here")?;
        if !hybc_syntax::is_name(name) {
            return Err(format!("`{name}` cannot be a name: it is reserved, or is not one word"));
        }
        uses.check_rename(name)?;
        let edits = self.ranges(&uses).into_iter().map(|(uri, ranges)| {
            (uri, ranges.into_iter().map(|range| TextEdit::new(range, name.to_owned())).collect())
        });
        Ok(WorkspaceEdit::new(edits.collect()))
    }

    /// A fragment may use a name that each of its includers declares. Those must all change together,
    /// so the search goes on until it finds nothing new.
    fn uses(&self, document: &Document, at: usize) -> Option<Uses> {
        let own = &document.file().identity;
        let mut uses = Uses::default();
        self.add_models(own, &mut uses.models);
        let cursor = at - document.offset;
        let written = uses
            .models
            .values()
            .flat_map(|model| model.index.iter().flat_map(move |meaning| places(model, meaning)));
        let under_cursor =
            written.filter(|(file, span)| file == own && (span.start..=span.end).contains(&cursor));
        let span = under_cursor.map(|(_, span)| span).max()?;
        uses.spans.insert(own.clone(), BTreeSet::from([span]));
        while uses.spread() {
            uses.spans.keys().for_each(|file| self.add_models(file, &mut uses.models));
        }
        Some(uses)
    }

    fn add_models(&self, identity: &str, models: &mut BTreeMap<String, Lowered>) {
        let mut outermost = self.includes.outermost(identity);
        if outermost.is_empty() {
            outermost.push(identity);
        }
        for outer in outermost {
            if !models.contains_key(outer)
                && let Some(file) = self.file(outer)
            {
                models.insert(outer.to_owned(), lower(file, &self.buffers));
            }
        }
    }

    /// A translated file has only its start to offer.
    fn ranges(&self, uses: &Uses) -> Vec<(Uri, Vec<Range>)> {
        let in_file = |(identity, spans): (&String, &BTreeSet<Span>)| {
            let mut files = uses.models.values().flat_map(|model| model.sources.files());
            let file = files.find(|file| file.identity == *identity)?;
            let lines = Lines { text: &file.text, starts: &line_starts(&file.text) };
            // A file that is saved during the search can be read in two versions.
            let spans = spans.iter().filter(|span| file.text.get(span.start..span.end).is_some());
            let mut ranges: Vec<_> = spans
                .map(|span| if file.generated { Range::default() } else { lines.range(*span) })
                .collect();
            ranges.dedup();
            Some((self.buffers.uri(identity)?, ranges))
        };
        uses.spans.iter().filter_map(in_file).collect()
    }
}

fn may_clash(one: Kind, other: Kind) -> bool {
    match (one, other) {
        (Kind::Scenario(_) | Kind::Property(_) | Kind::Automaton(_), _)
        | (_, Kind::Scenario(_) | Kind::Property(_) | Kind::Automaton(_)) => one.noun() == other.noun(),
        (Kind::Mode { automaton, .. }, Kind::Mode { automaton: second, .. }) => automaton == second,
        _ => true,
    }
}
