//! A model's texts and their tree: what all of its shapes share.

use crate::Extras;
use crate::builtins::builtin_names;
use crate::signals::{self, Tables};
use crate::sources::{File, Files, Sources};
use hybc_syntax::Span;
use hybc_syntax::tree::{Declaration, Entry, Expression, Name, Question, Tree};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

pub struct Parsed {
    pub(crate) sources: Sources,
    pub(crate) tree: Tree,
    pub(crate) declarations: Vec<Declaration>,
    pub(crate) tables: Tables,
    pub(crate) formulas: Vec<(String, Question)>,
    pub(crate) columns: Vec<Expression>,
    pub(crate) guide: Vec<Expression>,
    /// Where the text of the [`Extras`] starts.
    first_extra: usize,
}

pub fn scenarios(declarations: &[Declaration]) -> impl Iterator<Item = (&Name, &[Entry])> {
    declarations.iter().filter_map(|found| match found {
        Declaration::Scenario(name, entries) => Some((name, &entries[..])),
        _ => None,
    })
}

impl Parsed {
    pub(crate) fn read(file: File, files: &dyn Files, extras: &Extras) -> Self {
        let mut functions = BTreeSet::from_iter(builtin_names().map(String::from));
        let parsed = Self::read_knowing(functions.clone(), file.clone(), files, extras);
        let declared = parsed.declarations.iter().filter_map(|found| match found {
            Declaration::Function(function) => Some(&function.name.text),
            _ => None,
        });
        // The parser has taken `count <= f(x)` for a measure, since `f` may be declared later, or in another file.
        let mistaken: Vec<_> =
            declared.filter(|name| parsed.tree.named_bounds.contains(name)).cloned().collect();
        if mistaken.is_empty() {
            return parsed;
        }
        functions.extend(mistaken);
        Self::read_knowing(functions, file, files, extras)
    }

    fn read_knowing(functions: BTreeSet<String>, file: File, files: &dyn Files, extras: &Extras) -> Self {
        let (mut sources, mut tree) = (Sources::default(), Tree { functions, ..Tree::default() });
        let declarations = sources.read_model(file, files, &mut tree);
        let tables = signals::read_tables(&declarations, files, &mut sources, &mut tree.diagnostics);
        let first_extra = sources.iter().last().map_or(0, |last| last.offset + last.file.text.len() + 1);
        let mut fragment = |name: &str, text: &str| sources.add(File::new(name, text));
        let formulas = Vec::from_iter(extras.formulas.iter().filter_map(|text| {
            Some((text.clone(), hybc_syntax::parse_question(text, fragment("--formula", text), &mut tree)?))
        }));
        let columns =
            Vec::from_iter((extras.columns.iter()).flat_map(|text| {
                hybc_syntax::parse_expressions(text, fragment("--columns", text), &mut tree)
            }));
        let guide = Vec::from_iter(
            extras
                .guide
                .iter()
                .flat_map(|text| hybc_syntax::parse_expressions(text, fragment("--guide", text), &mut tree)),
        );
        Self { sources, tree, declarations, tables, formulas, columns, guide, first_extra }
    }

    /// Whether it lies in a formula or a column from outside the file.
    pub fn is_extra(&self, span: Span) -> bool {
        span.start >= self.first_extra
    }

    pub(crate) fn scenarios(&self) -> impl Iterator<Item = (&Name, &[Entry])> {
        scenarios(&self.declarations)
    }

    /// `default`, each scenario, and each sum that an `expect` names.
    pub fn named_sums(&self) -> Vec<Vec<usize>> {
        let indices: FxHashMap<_, _> =
            self.scenarios().enumerate().map(|(index, (name, _))| (&*name.text, index)).collect();
        let lines = self.declarations.iter().flat_map(|found| match found {
            Declaration::Property(property) => &property.expectations[..],
            _ => &[],
        });
        let sums = lines.flat_map(|line| &line.scenarios).filter_map(|sum| {
            sum.iter()
                .filter(|name| name.text != "default")
                .map(|name| indices.get(&*name.text).copied())
                .collect()
        });
        let singles = (0..self.scenarios().count()).map(|index| vec![index]);
        let mut seen = FxHashSet::default();
        [Vec::new()].into_iter().chain(singles).chain(sums).filter(|sum| seen.insert(sum.clone())).collect()
    }
}
