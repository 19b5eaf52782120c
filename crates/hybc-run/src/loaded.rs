//! A model that has been read and found sound. Its code is compiled when first needed, and kept.

use crate::files::{Disk, in_memory, model_of, open};
use crate::opinion::Subject;
use crate::{BackendKind, Error};
use hybc_ir::{Assignment, Expr, Model, Place, Property, Setup, resolutions};
use hybc_jit::Jit;
use hybc_lower::{
    Column, Diagnostic, Extras, File, Files, Lowered, Overrides, Parsed, Shape, Sources, canonical, listed,
    span,
};
use hybc_sim::{Backend, Dynamics, Interpreter, PropertyCode, PursuitCode};
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock};

/// In bytes. A longer part of a formula is cut short.
const LONGEST_QUOTE: usize = 200;
/// The text of a longer file would swamp the report.
const LONGEST_SOURCE: usize = 200_000;

/// It has one shape. [`Loaded::shaped`] gives the others.
pub struct Loaded {
    pub model: Arc<Model>,
    pub sources: Arc<Sources>,
    pub warnings: Vec<Diagnostic>,
    pub grid_warnings: Vec<Diagnostic>,
    /// From `Extras::columns`.
    pub columns: Vec<Column>,
    /// The properties from here on are `Extras::formulas`.
    pub first_extra: usize,
    pub(crate) index: hybc_lower::Index,
    pub shape: Shape,
    /// None if there can be no other shape.
    pub(crate) parsed: Option<Arc<Parsed>>,
    pub(crate) named_sums: Vec<Vec<usize>>,
    /// Errors in the `Extras`, which may be meant for another shape. They keep only this one from running.
    pub(crate) unfit_extras: Vec<Diagnostic>,
    pub(crate) shapes: boxcar::Vec<Loaded>,
    pub(crate) shaping: Mutex<()>,
    pub(crate) backend: BackendKind,
    dynamics: OnceLock<(Dynamics, BackendKind)>,
    property_codes: Vec<OnceLock<PropertyCode>>,
    pursuit_codes: Vec<OnceLock<PursuitCode>>,
    subjects: Vec<OnceLock<Subject>>,
}

impl Loaded {
    pub fn from_path(path: &Path, extras: &Extras, backend: BackendKind) -> Result<Self, Error> {
        Self::new(open(path, model_of)?, &Disk, extras, backend)
    }

    /// Files that the text names are found from the working directory.
    pub fn from_text(text: &str, extras: &Extras, backend: BackendKind) -> Result<Self, Error> {
        Self::new(in_memory(text)?, &Disk, extras, backend)
    }

    pub fn new(file: File, files: &dyn Files, extras: &Extras, backend: BackendKind) -> Result<Self, Error> {
        Self::of(hybc_lower::lower(file, files, extras), extras.formulas.len(), backend)
    }

    /// The last `formulas` of its properties are from outside the file.
    pub(crate) fn of(lowered: Lowered, formulas: usize, backend: BackendKind) -> Result<Self, Error> {
        let sources = Arc::new(lowered.sources);
        let parsed = (!lowered.shape.is_fixed()).then(|| lowered.parsed.clone());
        let may_fit_elsewhere = |found: &Diagnostic| {
            lowered.is_indexed
                && parsed.as_ref().zip(found.span).is_some_and(|(parsed, span)| parsed.is_extra(span))
        };
        if lowered.diagnostics.iter().any(|found| found.is_error() && !may_fit_elsewhere(found)) {
            return Err(Error::in_sources(lowered.diagnostics, sources));
        }
        let (unfit_extras, warnings) = lowered.diagnostics.into_iter().partition(Diagnostic::is_error);
        let properties = lowered.model.properties.len();
        Ok(Self {
            model: Arc::new(lowered.model),
            sources,
            warnings,
            grid_warnings: lowered.grid_warnings,
            columns: lowered.columns,
            first_extra: properties - formulas,
            index: lowered.index,
            shape: lowered.shape,
            parsed,
            named_sums: lowered.parsed.named_sums(),
            unfit_extras,
            shapes: boxcar::Vec::new(),
            shaping: Mutex::default(),
            backend,
            dynamics: OnceLock::new(),
            property_codes: std::iter::repeat_with(OnceLock::new).take(properties).collect(),
            pursuit_codes: std::iter::repeat_with(OnceLock::new).take(properties).collect(),
            subjects: std::iter::repeat_with(OnceLock::new).take(properties).collect(),
        })
    }

    pub fn name(&self) -> &str {
        &self.sources.main().file.name
    }

    /// The warnings, with those that a check leaves to its results.
    pub fn lints(&self) -> Vec<Diagnostic> {
        let mut all = [&self.warnings[..], &self.grid_warnings].concat();
        hybc_lower::tidy(&mut all);
        all
    }

    /// The name and the text of each file that a report shows.
    pub fn shown_sources(&self) -> impl Iterator<Item = (&str, &str)> {
        let files = self.sources.files();
        files
            .filter(|file| file.text.len() <= LONGEST_SOURCE && !file.name.starts_with("--"))
            .map(|file| (file.name.as_str(), file.text.as_str()))
    }

    /// Source text on one line, without its comments.
    pub fn quote(&self, place: Place) -> String {
        let code = self
            .sources
            .text(span(place))
            .lines()
            .filter_map(|line| line.split('#').next()?.split("//").next());
        code.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
    }

    /// A part of the formula as written, without parentheses around the whole of it.
    pub(crate) fn quote_bare(&self, place: Place) -> String {
        let text = self.quote(place);
        let mut depth = 0;
        let closes_at = text.bytes().position(|byte| {
            depth += i32::from(byte == b'(') - i32::from(byte == b')');
            depth == 0
        });
        let inner = if text.starts_with('(') && closes_at == Some(text.len() - 1) {
            &text[1..text.len() - 1]
        } else {
            &text
        };
        let cut = if inner.len() > LONGEST_QUOTE { "…" } else { "" };
        format!("{}{cut}{}", &inner[..inner.floor_char_boundary(LONGEST_QUOTE)], self.indices_at(place))
    }

    /// Says which of a loop's copies this is, as in ` (where i = 3)`. Empty outside loops.
    pub(crate) fn indices_at(&self, place: Place) -> String {
        self.sources.indices_at(span(place)).map_or(String::new(), |indices| format!(" (where {indices})"))
    }

    /// How a value is drawn or computed, as written.
    pub(crate) fn definition(&self, assignment: &Assignment) -> String {
        let text = self.quote(assignment.place);
        let after =
            ["~", "∼", "=", " in"].iter().filter_map(|sign| Some(text.find(sign)? + sign.len())).min();
        text[after.unwrap_or(0)..].trim().to_owned()
    }

    pub fn error(&self, mut diagnostics: Vec<Diagnostic>) -> Error {
        self.sources.report_once(&mut diagnostics);
        Error::in_sources(diagnostics, self.sources.clone())
    }

    pub fn property(&self, name: &str) -> Result<usize, Error> {
        let names = || self.model.properties.iter().map(|property| property.name.as_str());
        let indexed = || names().position(|known| known == canonical(name));
        names().position(|known| known == name).or_else(indexed).ok_or_else(|| {
            let known = if names().next().is_none() {
                "the model has none".to_owned()
            } else {
                format!("the model has {}", listed(names()))
            };
            Box::new(Diagnostic::error(format!("unknown property `{name}`"), None).suggest(
                name,
                names(),
                known,
            ))
            .into()
        })
    }

    /// It serves all of the file's own properties, so that they share their trajectories, and so that none of
    /// them need be named to replay one.
    pub fn setup(&self, overrides: &Overrides) -> Result<Setup, Error> {
        self.setup_for(overrides, None)
    }

    /// The same, serving one more property too.
    pub fn setup_for(&self, overrides: &Overrides, property: Option<usize>) -> Result<Setup, Error> {
        self.require_own_shape(overrides)?;
        let mut setup =
            hybc_lower::instantiate(&self.model, overrides).map_err(|errors| self.error(errors))?;
        setup.resolutions = resolutions(&self.model, &setup, &self.readings(property));
        Ok(setup)
    }

    /// What the file's own properties read of a trajectory, and this one.
    pub(crate) fn readings(&self, property: Option<usize>) -> Vec<Expr> {
        let properties = (0..self.first_extra).chain(property).map(|index| &self.model.properties[index]);
        properties.flat_map(Property::readings).map(|reading| reading.expr).collect()
    }

    fn compiled(&self) -> &(Dynamics, BackendKind) {
        self.dynamics.get_or_init(|| {
            let (backend, kind): (Arc<dyn Backend>, _) =
                match (self.backend == BackendKind::Jit).then(Jit::new) {
                    Some(Ok(jit)) => (Arc::new(jit), BackendKind::Jit),
                    _ => (Arc::new(Interpreter), BackendKind::Interpreter),
                };
            (Dynamics::compile(self.model.clone(), backend), kind)
        })
    }

    pub fn dynamics(&self) -> &Dynamics {
        &self.compiled().0
    }

    /// The one that runs, which is the interpreter where there is no JIT.
    pub fn backend(&self) -> BackendKind {
        self.compiled().1
    }

    pub fn property_code(&self, property: usize) -> &PropertyCode {
        self.property_codes[property].get_or_init(|| PropertyCode::compile(self.dynamics(), property))
    }

    pub(crate) fn pursuit_code(&self, property: usize) -> &PursuitCode {
        self.pursuit_codes[property].get_or_init(|| PursuitCode::compile(self.dynamics(), property))
    }

    /// What a second opinion on the property compares.
    pub(crate) fn subject(&self, property: usize) -> &Subject {
        self.subjects[property]
            .get_or_init(|| Subject::of_property(self.dynamics(), &self.model.properties[property]))
    }

    /// The Cranelift IR of the dynamics and of every property.
    pub fn clif(&self) -> Result<String, Error> {
        let jit = Arc::new(
            Jit::new()
                .map_err(|error| Error::new(error.to_string(), "`--ir` shows what the interpreter runs"))?
                .with_listing(),
        );
        let dynamics = Dynamics::compile(self.model.clone(), jit.clone());
        (0..self.property_codes.len()).for_each(|property| drop(PropertyCode::compile(&dynamics, property)));
        Ok(jit.listing())
    }
}
