//! The syntax tree.

pub use crate::loops::{Fold, Loop, LoopId, Loops};
use crate::{Diagnostic, Span};
use std::collections::BTreeSet;

/// Every expression node of a model's sources. Operands come before their operators, so an expression is a
/// range that can be walked by a loop, however deep it is.
#[derive(Clone, Debug, Default)]
pub struct Tree {
    pub nodes: Vec<Node>,
    pub loops: Loops,
    /// Every name in the text but the loops' indices.
    pub words: Vec<Word>,
    /// Text that was skipped after a mistake. It may have declared anything.
    pub skipped: Vec<String>,
    /// The names that are known, before parsing, to be functions. `count<=f (x)` is a measure only if `f` is none.
    pub functions: BTreeSet<String>,
    /// The names that were taken for the bounds of such measures.
    pub named_bounds: Vec<String>,
    /// A whole source could not be read.
    pub incomplete: bool,
    pub diagnostics: Vec<Diagnostic>,
}

/// Where a name is written, and what its spelling tells of it.
#[derive(Clone, Copy, Debug)]
pub struct Word {
    pub span: Span,
    pub is_indexed: bool,
    pub role: Role,
}

#[derive(Clone, Copy, Debug)]
pub enum Role {
    Alone,
    /// Before the dot of a path.
    Automaton,
    /// After the dot, with the automaton's name.
    ModeOf(Span),
}

pub type NodeId = usize;

#[derive(Clone, Copy, Debug)]
pub struct Expression {
    pub first: NodeId,
    pub root: NodeId,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Node {
    pub kind: NodeKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum NodeKind {
    Number(f64),
    Truth(bool),
    Time,
    Name(Path),
    Call(Name, Vec<NodeId>),
    Group(NodeId),
    Negate(NodeId),
    Not(NodeId),
    Arithmetic(Arithmetic, NodeId, NodeId),
    /// In a chain such as `a < b < c`, the left side is itself a comparison.
    Compare(Comparison, NodeId, NodeId),
    Logic(Logic, NodeId, NodeId),
    If(NodeId, NodeId, NodeId),
    Eventually(Bound, NodeId),
    Always(Bound, NodeId),
    Until(Bound, NodeId, NodeId),
    /// `max<=10 (x)`, or `x at 10`.
    Measure(Summary, Bound, NodeId),
    /// The value of a loop's index.
    Index(LoopId),
    /// `sum(i in 1..N, j in 1..i: term)`.
    Aggregate(Fold, Vec<LoopId>, NodeId),
    /// A hole, already reported.
    Error,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    /// This and `Max` have no sign. They join the terms of an aggregate.
    Min,
    Max,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Equal,
    NotEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Logic {
    And,
    Or,
    Implies,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Summary {
    /// Written with `at`.
    Last,
    Max,
    Min,
    Integral,
    Mean,
    Duration,
    First,
    Count,
    Period,
}

impl Summary {
    pub const WORDS: [(&str, Self); 8] = [
        ("max", Self::Max),
        ("min", Self::Min),
        ("integral", Self::Integral),
        ("mean", Self::Mean),
        ("duration", Self::Duration),
        ("first", Self::First),
        ("count", Self::Count),
        ("period", Self::Period),
    ];
}

/// `<=to` or `[from, to]`.
#[derive(Clone, Copy, Debug)]
pub struct Bound {
    pub from: Option<NodeId>,
    pub to: NodeId,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    /// Without the indices.
    pub span: Span,
    /// Once loops are expanded there are none, and their values are part of the text.
    pub indices: Vec<NodeId>,
}

impl Name {
    pub fn new(text: impl Into<String>, span: Span) -> Self {
        Self { text: text.into(), span, indices: Vec::new() }
    }
}

/// `name` or `automaton.name`.
#[derive(Clone, Debug)]
pub struct Path {
    pub automaton: Option<Box<Name>>,
    pub name: Name,
}

impl Path {
    pub fn span(&self) -> Span {
        self.automaton.as_ref().map_or(self.name.span, |automaton| automaton.span.to(self.name.span))
    }
}

#[derive(Clone, Debug)]
pub enum Declaration {
    Model(Name),
    Setting(Setting, Expression),
    Parameter(Entry),
    Variable(Name),
    Let(Name, Expression),
    Function(Function),
    Signal(Signal),
    Flow(Body),
    Mode(Mode),
    Automaton(Automaton),
    Init(Init),
    Scenario(Name, Vec<Entry>),
    Property(Property),
    Include(Name),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setting {
    Step,
    Probes,
    RelativeTolerance,
    AbsoluteTolerance,
}

/// Gives a parameter or a variable its value.
#[derive(Clone, Debug)]
pub struct Entry {
    pub name: Name,
    pub value: Value,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum Value {
    Exactly(Expression),
    Between(Expression, Expression),
    Drawn(Expression),
    /// In percent. With an empty name, it is of all parameters.
    Spread(f64),
}

#[derive(Clone, Debug)]
pub struct Function {
    pub name: Name,
    pub arguments: Vec<Name>,
    /// Of a look-up table, this is the argument.
    pub body: Expression,
    pub table: Option<Lookup>,
}

#[derive(Clone, Debug)]
pub struct Lookup {
    pub linear: bool,
    pub knots: Knots,
}

#[derive(Clone, Debug)]
pub struct Signal {
    pub name: Name,
    pub linear: bool,
    pub knots: Knots,
    /// What a file's clock times or dates are counted in.
    pub unit: Option<Name>,
    pub repeats: bool,
}

#[derive(Clone, Debug)]
pub enum Knots {
    Table(Vec<(Expression, Expression)>),
    File(Name),
    Missing,
}

#[derive(Clone, Debug, Default)]
pub struct Body {
    /// Where its `{` is due.
    pub start: usize,
    pub equations: Vec<Equation>,
    pub transitions: Vec<Transition>,
    pub invariants: Vec<Expression>,
}

#[derive(Clone, Debug)]
pub struct Equation {
    pub variable: Name,
    pub rate: Expression,
}

#[derive(Clone, Debug)]
pub struct Transition {
    pub trigger: Trigger,
    pub guard: Option<Expression>,
    /// The trigger and the guard.
    pub head: Span,
    /// With no `goto`, there is one with no target.
    pub branches: Vec<Branch>,
    /// Of every branch.
    pub effects: Effects,
}

#[derive(Clone, Debug)]
pub enum Trigger {
    When,
    Urgent,
    Rate(Expression),
    After(Expression),
    Every {
        period: Expression,
        from: Option<Expression>,
    },
    At(Vec<Expression>),
    /// A condition, or the name of an event.
    On(Expression),
}

#[derive(Clone, Debug, Default)]
pub struct Branch {
    pub weight: Option<Expression>,
    pub target: Option<Path>,
    pub effects: Effects,
}

/// A block of resets.
#[derive(Clone, Debug, Default)]
pub struct Effects {
    pub resets: Vec<Entry>,
    pub emits: Vec<Name>,
}

#[derive(Clone, Debug)]
pub struct Mode {
    pub name: Name,
    pub body: Body,
}

#[derive(Clone, Debug)]
pub struct Automaton {
    pub name: Name,
    pub is_independent: bool,
    pub flows: Vec<Body>,
    pub modes: Vec<Mode>,
}

#[derive(Clone, Debug)]
pub struct Init {
    pub keyword: Span,
    pub modes: Vec<Path>,
    pub entries: Vec<Entry>,
}

#[derive(Clone, Debug)]
pub struct Property {
    pub name: Name,
    pub question: Question,
    pub expectations: Vec<Expectation>,
    /// As a share.
    pub precision: Option<(f64, Span)>,
    pub guide: Option<Expression>,
}

#[derive(Clone, Debug)]
pub struct Question {
    pub kind: QuestionKind,
    pub subject: Expression,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum QuestionKind {
    AlmostSure,
    Threshold { at_least: bool, strict: bool, level: Expression },
    Probability,
    Mean,
    Distribution,
}

#[derive(Clone, Debug)]
pub struct Expectation {
    pub answer: Answer,
    /// Each is a sum of scenarios, such as `mid+diseased`.
    pub scenarios: Vec<Vec<Name>>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum Answer {
    Truth(bool),
    Near { value: f64, tolerance: f64 },
}
