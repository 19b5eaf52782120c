//! What each name means, and the state that all of the lowering shares.

use crate::builtins::builtin_names;
use crate::families::{range_of, stem};
use crate::habits;
use crate::listing::listed;
use crate::signals::Tables;
use crate::sources::Sources;
use crate::values::{Type, Value};
use hybc_ir::Model;
use hybc_syntax::tree::{self, Expression, Name, Path, Tree};
use hybc_syntax::{Diagnostic, Span};
use rustc_hash::{FxHashMap, FxHashSet};

/// A search for a near name reads every name, so a file full of mistakes gets only so many.
const MOST_SUGGESTIONS: usize = 100;

/// Each holds the index of the thing in the model, or among the `let`s and functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Parameter(usize),
    Variable(usize),
    Let(usize),
    Function(usize),
    Argument(usize),
    Signal(usize),
    Event(usize),
    Automaton(usize),
    Mode {
        automaton: usize,
        mode: usize,
    },
    Scenario(usize),
    Property(usize),
    /// Of a loop. Only editors meet one, since the lowering sees its values.
    Index,
}

impl Kind {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Parameter(_) => "parameter",
            Self::Variable(_) => "variable",
            Self::Let(_) => "`let`",
            Self::Function(_) => "function",
            Self::Argument(_) => "argument",
            Self::Signal(_) => "signal",
            Self::Event(_) => "event",
            Self::Automaton(_) => "automaton",
            Self::Mode { .. } => "mode",
            Self::Scenario(_) => "scenario",
            Self::Property(_) => "property",
            Self::Index => "loop index",
        }
    }
}

/// One declared name.
#[derive(Clone, Debug)]
pub struct Meaning {
    pub name: String,
    pub kind: Kind,
    pub declared: Span,
    pub mentions: Vec<Span>,
    /// Whether something depends on it, as opposed to setting it.
    pub(crate) read: bool,
}

/// Every declared name, with its mentions.
pub type Index = Vec<Meaning>;

/// Names clash only within one of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Space {
    Values,
    Automata,
    ModesOf(usize),
    ArgumentsOf(usize),
    Scenarios,
    Properties,
}

/// The modes of one automaton and its flows. The top level of a file makes one with no name.
pub struct Component<'t> {
    pub flows: Vec<&'t tree::Body>,
    pub modes: Vec<&'t tree::Mode>,
}

impl<'t> Component<'t> {
    pub fn bodies(&self) -> impl Iterator<Item = &'t tree::Body> {
        self.flows.iter().copied().chain(self.modes.iter().map(|mode| &mode.body))
    }
}

/// A `let` or a function.
pub struct Definition<'t> {
    pub name: &'t Name,
    pub arguments: &'t [Name],
    pub body: Expression,
    pub table: Option<&'t tree::Lookup>,
    /// In a function, argument `i` is the symbol `Input(i)`.
    pub value: Value,
    /// What the body takes each argument for, if it uses it.
    pub argument_types: Vec<Option<Type>>,
}

pub struct Lowering<'t> {
    pub tree: &'t Tree,
    pub sources: &'t Sources,
    pub tables: &'t Tables,
    pub model: Model,
    pub index: Index,
    pub diagnostics: Vec<Diagnostic>,
    pub components: Vec<Component<'t>>,
    pub definitions: Vec<Definition<'t>>,
    names: FxHashMap<(Space, &'t str), usize>,
    skipped_words: FxHashSet<&'t str>,
    /// By where it starts, the first copy of each name that was found unknown.
    unknown_at: FxHashMap<usize, u32>,
    /// Text in another tool's notation. One hint says how to write it, and further errors there would mislead.
    pub foreign: Vec<Span>,
}

impl<'t> Lowering<'t> {
    pub fn new(tree: &'t Tree, sources: &'t Sources, tables: &'t Tables) -> Self {
        let words =
            tree.skipped.iter().flat_map(|text| text.split(|c: char| !c.is_alphanumeric() && c != '_'));
        Self {
            tree,
            sources,
            tables,
            unknown_at: FxHashMap::default(),
            model: Model::default(),
            index: Index::new(),
            diagnostics: Vec::new(),
            components: Vec::new(),
            definitions: Vec::new(),
            names: FxHashMap::default(),
            skipped_words: words.collect(),
            foreign: Vec::new(),
        }
    }

    pub fn error(&mut self, message: impl Into<String>, span: Span, hint: impl Into<String>) {
        self.diagnostics.push(Diagnostic::error(message, span).hint(hint));
    }

    /// Whether text that the parser skipped mentions `word`, and so may hold what seems to be missing.
    pub fn maybe_skipped(&self, word: &str) -> bool {
        self.skipped_words.contains(stem(word))
    }

    /// Whether an earlier copy of this name was unknown too. Finding a hint for each would read all names again.
    pub fn was_unknown(&mut self, name: &Name) -> bool {
        let first = self.unknown_at.entry(name.span.start).or_insert(name.span.copy);
        *first = name.span.copy.min(*first);
        *first < name.span.copy
    }

    /// Reports a name that is declared, but not with these indices. False if it is not such a name.
    pub fn has_other_indices(&mut self, name: &Name, fits: impl Fn(Kind) -> bool) -> bool {
        if self.unknown_at.len() > MOST_SUGGESTIONS {
            return false;
        }
        let declared = self.index.iter().filter(|meaning| fits(meaning.kind)).map(|meaning| &*meaning.name);
        let Some(range) = range_of(&name.text, declared.filter(|other| *other != name.text)) else {
            return false;
        };
        let problem = if name.text.ends_with(']') { "is not declared" } else { "needs an index" };
        self.error(format!("`{}` {problem}", name.text), name.span, range);
        true
    }

    /// After a refused declaration of `word`, whose uses would only echo the error.
    pub fn skip(&mut self, word: &'t str) {
        self.skipped_words.insert(word);
    }

    /// False if the name is taken.
    pub fn introduce(&mut self, space: Space, name: &'t Name, kind: Kind) -> bool {
        if let Some(earlier) = self.lookup(space, &name.text) {
            let error = Diagnostic::error(format!("`{}` is declared twice", name.text), name.span)
                .related(earlier.declared, format!("first as this {}", earlier.kind.noun()))
                .hint(match (earlier.kind, kind) {
                    _ if earlier.declared.start == name.span.start => {
                        "give it the index of each loop around it, as in `u[i]`, or move it out of the loop"
                    }
                    (Kind::Parameter(_), Kind::Parameter(_)) => {
                        "remove one, or give the other value in a `scenario`"
                    }
                    _ => "rename or remove one of the two",
                });
            self.diagnostics.push(error);
            return false;
        }
        self.names.insert((space, &name.text), self.index.len());
        self.index.push(Meaning {
            name: name.text.clone(),
            kind,
            declared: name.span,
            mentions: Vec::new(),
            read: false,
        });
        true
    }

    pub fn mode_space(&self, automaton: usize) -> Space {
        if self.model.automata[automaton].name.is_some() { Space::ModesOf(automaton) } else { Space::Values }
    }

    pub fn lookup(&self, space: Space, name: &str) -> Option<&Meaning> {
        self.names.get(&(space, name)).map(|meaning| &self.index[*meaning])
    }

    /// Looks a name up and notes the mention.
    pub fn mention(&mut self, space: Space, name: &Name, read: bool) -> Option<Kind> {
        let meaning = &mut self.index[*self.names.get(&(space, name.text.as_str()))?];
        meaning.read |= read;
        if meaning.declared != name.span && meaning.mentions.last() != Some(&name.span) {
            meaning.mentions.push(name.span);
        }
        Some(meaning.kind)
    }

    /// Reports an unknown `noun`, with the nearest name whose kind `fits`.
    pub fn unknown(&mut self, noun: &str, name: &Name, fits: impl Fn(Kind) -> bool, fallback: String) {
        if self.maybe_skipped(&name.text) || self.was_unknown(name) || self.has_other_indices(name, &fits) {
            return;
        }
        let error = Diagnostic::error(format!("unknown {noun} `{}`", name.text), name.span);
        let declared =
            self.index.iter().filter(|meaning| fits(meaning.kind)).map(|meaning| stem(&meaning.name));
        let builtin = builtin_names()
            .filter(|_| noun == "function")
            .chain(["time", "true", "false"].into_iter().filter(|_| noun == "name"));
        let error = match self.diagnostics.len() < MOST_SUGGESTIONS {
            true if matches!(noun, "name" | "parameter" | "variable" | "parameter or variable")
                && let Some(hint) = habits::other_names(&self.model, &name.text) =>
            {
                error.hint(hint)
            }
            true => error.suggest(
                stem(&name.text),
                declared.chain(builtin.map(|name| -> &str { name })),
                fallback,
            ),
            false => error.hint(fallback),
        };
        self.diagnostics.push(error);
    }

    /// Reports an undeclared word that means something in other tools. False if it is none.
    pub fn is_foreign(&mut self, name: &Name, in_formula: bool) -> bool {
        let rest = self.text_after(name.span).lines().next().unwrap_or_default();
        // In `always[0, 5]`, what looks like indices is a window.
        let word = stem(&name.text);
        let hint = habits::in_formula(word, rest).filter(|_| in_formula).or(habits::anywhere(word));
        let is_family = || self.index.iter().any(|own| own.name.ends_with(']') && stem(&own.name) == word);
        let Some(hint) = hint.filter(|_| !is_family()) else { return false };
        if !self.maybe_skipped(&name.text) || in_formula {
            self.error(format!("`{word}` cannot be used like this"), name.span, hint);
            self.foreign.push(habits::rest_of_line(self.sources, name.span));
        }
        true
    }

    /// A mode, named from inside the automaton `within` or from the top level.
    pub fn mode(&mut self, path: &Path, within: Option<usize>) -> Option<(usize, usize)> {
        let automaton = match &path.automaton {
            None => within,
            Some(name) => match self.mention(Space::Automata, name, true) {
                Some(Kind::Automaton(automaton)) => Some(automaton),
                _ => {
                    let hint = "`a.m` is the mode `m` of `automaton a { … }`".to_owned();
                    self.unknown("automaton", name, |kind| matches!(kind, Kind::Automaton(_)), hint);
                    return None;
                }
            },
        };
        let space = automaton.map_or(Space::Values, |automaton| self.mode_space(automaton));
        if let Some(Kind::Mode { automaton, mode }) = self.mention(space, &path.name, true) {
            return Some((automaton, mode));
        }
        if !self.was_unknown(&path.name) && (automaton.is_some() || !self.needs_its_automaton(&path.name)) {
            let owner =
                automaton.or(self.model.automata.iter().position(|automaton| automaton.name.is_none()));
            let hint = match owner.map(|owner| &self.model.automata[owner].modes) {
                Some(modes) if !modes.is_empty() => format!("the modes here are {}", listed(modes)),
                _ => format!("declare it with `mode {} {{ … }}`", path.name.text),
            };
            self.unknown(
                "mode",
                &path.name,
                |kind| matches!(kind, Kind::Mode { automaton, .. } if Some(automaton) == owner),
                hint,
            );
        }
        None
    }

    /// Reports a mode that is named outside its automaton without the dot.
    pub fn needs_its_automaton(&mut self, name: &Name) -> bool {
        let owners = self
            .model
            .automata
            .iter()
            .enumerate()
            .filter(|(index, _)| self.lookup(Space::ModesOf(*index), &name.text).is_some());
        let paths: Vec<_> = owners
            .take(3)
            .map(|(_, owner)| format!("`{}.{}`", owner.name.as_deref().unwrap_or_default(), name.text))
            .collect();
        if !paths.is_empty() {
            self.error(
                format!("the mode `{}` needs its automaton's name here", name.text),
                name.span,
                format!("write {}", paths.join(" or ")),
            );
        }
        !paths.is_empty()
    }

    /// Notes the comment that ends the line of each declared value.
    pub fn read_labels(&mut self) {
        for Meaning { name, declared, .. } in self
            .index
            .iter()
            .filter(|meaning| matches!(meaning.kind, Kind::Parameter(_) | Kind::Variable(_) | Kind::Let(_)))
        {
            let rest = self.text_after(*declared);
            let end = rest.char_indices().take_while(|(_, character)| *character != '\n').take(300).last();
            let line = &rest[..end.map_or(0, |(position, last)| position + last.len_utf8())];
            let label = line.split_once('#').and_then(|(_, comment)| comment.split(';').next());
            self.model.labels.extend(label.map(|label| (name.clone(), label.trim().to_owned())));
        }
    }

    pub fn text_after(&self, span: Span) -> &'t str {
        &self.sources.text_from(span.start)[span.end - span.start..]
    }
}
