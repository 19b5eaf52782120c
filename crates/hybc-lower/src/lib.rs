//! Names, types and scenarios: from the syntax tree to the IR, with every mistake as a diagnostic.
//! Knows nothing of how a model runs, and does no I/O of its own.
//!
//! Internal to hybc: no stable interface.

mod assignments;
mod automata;
mod builtins;
mod columns;
mod constant_transitions;
mod constants;
mod copies;
mod declarations;
mod definitions;
mod draws;
mod events;
mod expand;
mod expressions;
mod families;
mod habits;
mod instance;
mod lints;
mod listing;
mod lookups;
mod measures;
mod order;
mod parsed;
mod place;
mod properties;
mod query;
mod scope;
mod shape;
mod signal_clock;
mod signal_csv;
mod signal_header;
mod signals;
mod sources;
mod spread;
mod temporal;
mod transitions;
mod types;
mod values;
mod written;

pub use builtins::builtin_names;
pub use columns::Column;
pub use families::{canonical, range_of, stem};
pub use hybc_syntax::{Diagnostic, Severity, Span};
pub use instance::{Overrides, Safeguard, find_scenario, find_settable, in_force, instantiate};
pub use listing::listed;
pub use parsed::Parsed;
pub use place::{place, span};
pub use query::{Findings, MAX_HORIZON, query};
pub use scope::{Index, Kind, Meaning};
pub use shape::{Choice, Shape};
pub use sources::{File, Files, NoFiles, Source, Sources, Substitute, Unreadable};

use expand::Expanded;
use hybc_ir::{Arguments, Assignment, Law, Model};
use hybc_syntax::tree::Declaration;
use rustc_hash::FxHashSet;
use scope::Lowering;
use std::sync::Arc;

/// Text from outside the file, to be read in the model's scope.
#[derive(Clone, Debug, Default)]
pub struct Extras {
    /// Each becomes a property named by its text, after those of the file.
    pub formulas: Vec<String>,
    /// Expressions separated by commas.
    pub columns: Option<String>,
    /// In place of every property's own.
    pub guide: Option<String>,
}

pub struct Lowered {
    /// Fit to run only if no diagnostic is an error.
    pub model: Model,
    pub columns: Vec<Column>,
    /// What the model was expanded for. [`lower_again`] makes other shapes from `parsed`.
    pub shape: Shape,
    pub parsed: Arc<Parsed>,
    pub sources: Sources,
    pub index: Index,
    /// False if a mistake, such as a missing file, stopped the search for mentions.
    pub is_indexed: bool,
    /// In the order of the text.
    pub diagnostics: Vec<Diagnostic>,
    /// Bounds that are off the file's own step. A check gives its own with its results, since it may use another.
    pub grid_warnings: Vec<Diagnostic>,
}

/// The model in its default shape, with the mistakes of all scenarios, whatever their shapes.
pub fn lower(file: File, files: &dyn Files, extras: &Extras) -> Lowered {
    let parsed = Arc::new(Parsed::read(file, files, extras));
    let mut open = parsed.named_sums();
    let mut lowered = lower_shape(&parsed, &Choice::default(), true, &mut open);
    if !lowered.is_indexed {
        return lowered;
    }
    let all = lowered.diagnostics.iter().chain(&lowered.grid_warnings);
    let mut reported: FxHashSet<_> = all.map(|found| (found.span, found.severity)).collect();
    while let Some(sum) = open.first().cloned() {
        let other = lower_shape(&parsed, &Choice::new(sum.clone(), &[]), false, &mut open);
        open.retain(|other| *other != sum);
        let mut is_new = |found: &Diagnostic| reported.insert((found.span, found.severity));
        lowered
            .diagnostics
            .extend(other.diagnostics.into_iter().filter(Diagnostic::is_error).filter(&mut is_new));
        lowered.grid_warnings.extend(other.grid_warnings.into_iter().filter(is_new));
    }
    tidy(&mut lowered.diagnostics);
    lowered
}

/// The same text, in the shape that `choice` gives it. The numbers of its scenarios are left to [`instantiate`].
pub fn lower_again(parsed: &Arc<Parsed>, choice: &Choice) -> Lowered {
    lower_shape(parsed, choice, true, &mut Vec::new())
}

/// Those of the `unchecked` sums of scenarios that the shape serves are checked, and removed.
fn lower_shape(
    parsed: &Arc<Parsed>,
    choice: &Choice,
    has_extras: bool,
    unchecked: &mut Vec<Vec<usize>>,
) -> Lowered {
    let Expanded { tree, declarations, formulas, columns, guide, copies, shape } =
        expand::expand(parsed, choice, has_extras);
    let mut sources = parsed.sources.clone();
    sources.copies = copies;
    let mut lowering = Lowering::new(&tree, &sources, &parsed.tables);
    let (mut lowered_columns, mut of_scenarios) = (Vec::new(), Vec::new());
    lowering.declare(&declarations);
    lowering.read_labels();
    let is_indexed = !tree.incomplete && lowering.definitions(&declarations);
    if is_indexed {
        lowering.settings(&declarations);
        lowering.signals(&declarations);
        lowering.automata(&declarations);
        lowering.start(&declarations);
        lowering.note_what_is_not_spread(&shape);
        lowering.scenarios(&declarations);
        for declaration in &declarations {
            if let Declaration::Property(property) = declaration {
                lowering.property(&property.name.text, &property.question, &property.expectations);
                lowering.rarity(property);
            }
        }
        let own = lowering.model.properties.len();
        for (text, question) in &formulas {
            lowering.property(text.trim(), question, &[]);
        }
        lowering.guide_all(&guide);
        lowered_columns = columns.iter().flat_map(|column| lowering.columns(*column)).collect();
        let served = unchecked.extract_if(.., |sum| shape.serves(&Choice::new(sum.clone(), &[])));
        of_scenarios = instance::check_scenarios(&lowering.model, own, served.collect());
        lowering.mention_what_was_passed_over();
        lowering.warn_of_hidden_names();
        if !of_scenarios.iter().any(Diagnostic::is_error) {
            lowering.warn_of_idle_names();
        }
    }
    let Lowering { model, index, mut diagnostics, mut foreign, .. } = lowering;
    // With gaps in the expansion, names may seem to be declared twice.
    if tree.incomplete && !parsed.tree.incomplete {
        diagnostics.clear();
    }
    for found in tree.diagnostics {
        let hint = found.span.and_then(|span| habits::at_syntax_error(sources.text_from(span.start)));
        if let Some((hint, span)) = hint.zip(found.span) {
            foreign.push(habits::rest_of_line(&sources, span));
            diagnostics.push(found.hint(hint));
        } else {
            diagnostics.push(found);
        }
    }
    let circumstances = circumstances(parsed, choice, &shape);
    diagnostics.iter_mut().for_each(|found| found.message += &circumstances);
    let (errors, mut grid_warnings): (Vec<_>, _) = of_scenarios.into_iter().partition(Diagnostic::is_error);
    diagnostics.extend(errors);
    sources.report_once(&mut diagnostics);
    sources.report_once(&mut grid_warnings);
    let follows_foreign =
        |span: Span| foreign.iter().any(|foreign| (foreign.start..foreign.end).contains(&span.start));
    diagnostics.retain(|found| !found.span.is_some_and(follows_foreign));
    // Nobody can act on a warning about text that they did not write.
    diagnostics.retain(|found| {
        found.is_error() || found.span.is_none_or(|span| !sources.at(span.start).file.generated)
    });
    tidy(&mut diagnostics);
    Lowered {
        model,
        columns: lowered_columns,
        shape,
        parsed: parsed.clone(),
        sources,
        index,
        is_indexed,
        diagnostics,
        grid_warnings,
    }
}

/// What to add to a message about any shape but the default one.
fn circumstances(parsed: &Parsed, choice: &Choice, shape: &Shape) -> String {
    let names: Vec<_> = parsed.scenarios().map(|(name, _)| &*name.text).collect();
    let sum: Vec<_> = choice.scenario.iter().map(|index| names[*index]).collect();
    let scenario = (!sum.is_empty()).then(|| format!(", in scenario `{}`", sum.join("+")));
    let settings = Some(shape.settings()).filter(|settings| !settings.is_empty());
    scenario.into_iter().chain(settings.map(|settings| format!(", with {}", settings.join(", ")))).collect()
}

/// The value of an expression with no names in it, such as `1/3`.
pub fn constant(text: &str) -> Option<f64> {
    let extras = Extras { columns: Some(text.to_owned()), ..Extras::default() };
    let lowered = lower(File::new("", "step 1"), &NoFiles, &extras);
    match (&lowered.columns[..], lowered.diagnostics.is_empty()) {
        ([column], true) => {
            lowered.model.graph.as_number(column.value.expr).filter(|value| value.is_finite())
        }
        _ => None,
    }
}

/// A distribution with no names in it, such as `normal(1, 0.1)`, or what is wrong with it.
pub fn distribution(text: &str) -> Result<(Law, Arguments<f64>), String> {
    let lowered = lower(File::new("", format!("step 1 param _value ~ {text}")), &NoFiles, &Extras::default());
    let Model { graph, start, .. } = &lowered.model;
    let known = |entry: &Assignment| {
        let [a, b, c, d] = entry.arguments.map(|argument| graph.as_number(argument));
        Some((entry.law, [a?, b?, c?, d?]))
    };
    match (lowered.diagnostics.first(), &start[..]) {
        (Some(mistake), _) => Err(mistake.message.replace("`_value` cannot be given a value: ", "")),
        (None, [entry]) => known(entry).ok_or_else(|| "its arguments are not numbers".to_owned()),
        _ => Err("this is more than a distribution".to_owned()),
    }
}

/// Sorts diagnostics by their place, and drops repeats.
pub fn tidy(diagnostics: &mut Vec<Diagnostic>) {
    let mut seen = FxHashSet::default();
    diagnostics.retain(|found| seen.insert((found.span, found.message.clone())));
    diagnostics.sort_by_key(|found| found.span);
}
