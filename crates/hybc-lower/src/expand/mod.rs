//! Writes out loops, aggregates and indices, so that the rest of the lowering sees a model that has none.
//!
//! Ranges and indices are computed from the parameters, so the outcome depends on the [`Choice`] of scenarios and
//! values. The parameters that were read for that make up the model's [`Shape`].

mod definitions;
mod items;
mod ranges;
mod terms;
mod values;

use crate::copies::Copies;
use crate::parsed::Parsed;
use crate::shape::{Choice, Shape};
use definitions::Definitions;
use hybc_ir::Graph;
use hybc_syntax::tree::{Declaration, Expression, Node, Question, Tree};
use hybc_syntax::{Diagnostic, Span};
use ranges::Budget;
use values::Known;

#[derive(Default)]
pub struct Expanded {
    /// The nodes as parsed, and then those of the copies.
    pub tree: Tree,
    pub declarations: Vec<Declaration>,
    pub formulas: Vec<(String, Question)>,
    pub columns: Vec<Expression>,
    pub guide: Vec<Expression>,
    pub copies: Copies,
    pub shape: Shape,
}

struct Expander<'t> {
    parsed: &'t Parsed,
    choice: &'t Choice,
    nodes: Vec<Node>,
    copies: Copies,
    diagnostics: Vec<Diagnostic>,
    definitions: Definitions<'t>,
    budget: Budget,
    /// Those of the function whose body is being read.
    arguments: Vec<(&'t str, Known)>,
    /// The definitions that the expression in hand has read.
    reads: Vec<usize>,
    /// How many constants wait for the one that is being computed.
    depth: usize,
    /// How many branches and scenarios around this place will be left out if they do not fit the shape.
    trials: usize,
    /// Counts mistakes, and on trial also names that this shape lacks.
    misfits: usize,
    /// A mistake has left unknown what the model declares.
    has_gaps: bool,
    /// Folds built-in functions, exactly as the model's own graph would.
    scratch: Graph,
}

/// With `has_extras`, the formulas and columns from outside the file are expanded too.
pub fn expand(parsed: &Parsed, choice: &Choice, has_extras: bool) -> Expanded {
    let mut tree = parsed.tree.clone();
    let mut expander = Expander {
        parsed,
        choice,
        nodes: std::mem::take(&mut tree.nodes),
        copies: Copies::default(),
        diagnostics: Vec::new(),
        definitions: Definitions::new(parsed, choice),
        budget: Budget::new(&parsed.tree.loops),
        arguments: Vec::new(),
        reads: Vec::new(),
        depth: 0,
        trials: 0,
        misfits: 0,
        has_gaps: false,
        scratch: Graph::default(),
    };
    let mut expanded = Expanded::default();
    let mut unfit = Vec::new();
    expander.count_loops();
    if !expander.has_gaps {
        expanded.declarations = expander.declarations(&mut unfit);
    }
    if has_extras && !expander.has_gaps {
        let formulas = parsed.formulas.iter();
        expanded.formulas = formulas.map(|(text, own)| (text.clone(), expander.question(own, 0))).collect();
        expanded.guide = parsed.guide.iter().map(|guide| expander.expression(*guide, 0)).collect();
        expanded.columns = parsed.columns.iter().map(|column| expander.expression(*column, 0)).collect();
    }
    let shape = Shape::new(expander.definitions.shaping(), &expanded.declarations, unfit, choice);
    let Expander { nodes, copies, mut diagnostics, definitions, budget, has_gaps, .. } = expander;
    diagnostics.extend(definitions.mistakes);
    // Whatever else went wrong may come of stopping there.
    if let Some(refusal) = budget.refusal {
        diagnostics = vec![refusal];
        tree.incomplete = true;
    }
    tree.nodes = nodes;
    tree.incomplete |= has_gaps;
    tree.diagnostics.append(&mut diagnostics);
    Expanded { tree, copies, shape, ..expanded }
}

impl Expander<'_> {
    fn error(&mut self, message: String, span: Span, hint: impl Into<String>) {
        self.misfits += 1;
        self.diagnostics.push(Diagnostic::error(message, span).hint(hint));
    }
}
