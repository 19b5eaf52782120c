//! Names, types and scenarios: from the syntax tree to the IR, with every mistake as a diagnostic.
//! Knows nothing of how a model runs, and does no I/O of its own.
//!
//! Internal to hybc: no stable interface.

mod assignments;
mod automata;
mod builtins;
mod constant_transitions;
mod constants;
mod declarations;
mod definitions;
mod draws;
mod events;
mod expressions;
mod habits;
mod instance;
mod lints;
mod listing;
mod order;
mod place;
mod properties;
mod query;
mod scope;
mod signal_clock;
mod signal_csv;
mod signal_header;
mod signals;
mod sources;
mod temporal;
mod transitions;
mod types;
mod values;

pub use builtins::builtin_names;
pub use hybc_syntax::{Diagnostic, Severity, Span};
pub use instance::{Overrides, Safeguard, find_scenario, find_settable, in_force, instantiate};
pub use listing::listed;
pub use place::span;
pub use query::{Findings, MAX_HORIZON, query};
pub use scope::{Index, Kind, Meaning};
pub use sources::{File, Files, NoFiles, Source, Sources, Unreadable};

use hybc_ir::{Model, Placed};
use hybc_syntax::tree::{Declaration, Tree};
use scope::Lowering;

/// Text from outside the file, to be read in the model's scope.
#[derive(Clone, Debug, Default)]
pub struct Extras {
    /// Each becomes a property named by its text, after those of the file.
    pub formulas: Vec<String>,
    /// Expressions separated by commas.
    pub columns: Option<String>,
}

pub struct Lowered {
    /// Fit to run only if no diagnostic is an error.
    pub model: Model,
    pub columns: Vec<Placed>,
    pub sources: Sources,
    pub index: Index,
    /// False if a mistake, such as a missing file, stopped the search for mentions.
    pub is_indexed: bool,
    /// In the order of the text.
    pub diagnostics: Vec<Diagnostic>,
    /// Bounds that are off the file's own step. A check gives its own with its results, since it may use another.
    pub grid_warnings: Vec<Diagnostic>,
}

pub fn lower(file: File, files: &dyn Files, extras: &Extras) -> Lowered {
    let (mut sources, mut tree) = (Sources::default(), Tree::default());
    let declarations = sources.read_model(file, files, &mut tree);
    let tables = signals::read_tables(&declarations, files, &mut sources, &mut tree.diagnostics);
    let mut fragment = |name: &str, text: &str| sources.add(File::new(name, text));
    let formulas: Vec<_> = extras
        .formulas
        .iter()
        .filter_map(|text| {
            Some((text, hybc_syntax::parse_question(text, fragment("--formula", text), &mut tree)?))
        })
        .collect();
    let columns = extras
        .columns
        .iter()
        .flat_map(|text| hybc_syntax::parse_expressions(text, fragment("--columns", text), &mut tree));
    let columns: Vec<_> = columns.collect();

    let mut lowering = Lowering::new(&tree, &sources);
    let (mut lowered_columns, mut grid_warnings) = (Vec::new(), Vec::new());
    lowering.declare(&declarations);
    lowering.read_labels();
    let is_indexed = !tree.incomplete && lowering.definitions(&declarations);
    if is_indexed {
        lowering.settings(&declarations);
        lowering.signals(&declarations, tables);
        lowering.automata(&declarations);
        lowering.start(&declarations);
        lowering.scenarios(&declarations);
        for declaration in &declarations {
            if let Declaration::Property(property) = declaration {
                lowering.property(&property.name.text, &property.question, &property.expectations);
            }
        }
        for (text, question) in &formulas {
            lowering.property(text.trim(), question, &[]);
        }
        lowered_columns = columns.iter().map(|column| lowering.column(*column)).collect();
        for found in instance::check_scenarios(&lowering.model) {
            if found.is_error() { &mut lowering.diagnostics } else { &mut grid_warnings }.push(found);
        }
        lowering.warn_of_idle_names();
    }
    let Lowering { model, index, mut diagnostics, mut foreign, .. } = lowering;
    for found in tree.diagnostics {
        let hint = found.span.and_then(|span| habits::at_syntax_error(sources.text_from(span.start)));
        if let Some((hint, span)) = hint.zip(found.span) {
            foreign.push(habits::rest_of_line(&sources, span));
            diagnostics.push(found.hint(hint));
        } else {
            diagnostics.push(found);
        }
    }
    let follows_foreign =
        |span: Span| foreign.iter().any(|foreign| (foreign.start..foreign.end).contains(&span.start));
    diagnostics.retain(|found| !found.span.is_some_and(follows_foreign));
    // Nobody can act on a warning about text that they did not write.
    diagnostics.retain(|found| {
        found.is_error() || found.span.is_none_or(|span| !sources.at(span.start).file.generated)
    });
    tidy(&mut diagnostics);
    Lowered { model, columns: lowered_columns, sources, index, is_indexed, diagnostics, grid_warnings }
}

/// The value of an expression with no names in it, such as `1/3`.
pub fn constant(text: &str) -> Option<f64> {
    let extras = Extras { columns: Some(text.to_owned()), ..Extras::default() };
    let lowered = lower(File::new("", "step 1"), &NoFiles, &extras);
    match (&lowered.columns[..], lowered.diagnostics.is_empty()) {
        ([value], true) => lowered.model.graph.as_number(value.expr).filter(|value| value.is_finite()),
        _ => None,
    }
}

/// Sorts diagnostics by their place, and drops repeats.
pub fn tidy(diagnostics: &mut Vec<Diagnostic>) {
    let mut seen = rustc_hash::FxHashSet::default();
    diagnostics.retain(|found| seen.insert((found.span, found.message.clone())));
    diagnostics.sort_by_key(|found| found.span);
}
