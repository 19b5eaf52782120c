//! The syntax tree.

use crate::{Diagnostic, Span};

/// Every expression node of a model's sources. Operands come before their operators, so an expression is a
/// range that can be walked by a loop, however deep it is.
#[derive(Debug, Default)]
pub struct Tree {
    pub nodes: Vec<Node>,
    /// Text that was skipped after a mistake. It may have declared anything.
    pub skipped: Vec<String>,
    /// A whole source could not be read.
    pub incomplete: bool,
    pub diagnostics: Vec<Diagnostic>,
}

pub type NodeId = usize;

#[derive(Clone, Copy, Debug)]
pub struct Expression {
    pub first: NodeId,
    pub root: NodeId,
    pub span: Span,
}

#[derive(Debug)]
pub struct Node {
    pub kind: NodeKind,
    pub span: Span,
}

#[derive(Debug)]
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
    pub span: Span,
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

#[derive(Debug)]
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
}

#[derive(Debug)]
pub struct Function {
    pub name: Name,
    pub arguments: Vec<Name>,
    pub body: Expression,
}

#[derive(Debug)]
pub struct Signal {
    pub name: Name,
    pub linear: bool,
    pub knots: Knots,
    /// What a file's clock times or dates are counted in.
    pub unit: Option<Name>,
    pub repeats: bool,
}

#[derive(Debug)]
pub enum Knots {
    Table(Vec<(Expression, Expression)>),
    File(Name),
    Missing,
}

#[derive(Debug, Default)]
pub struct Body {
    pub equations: Vec<Equation>,
    pub transitions: Vec<Transition>,
    pub invariants: Vec<Expression>,
}

#[derive(Debug)]
pub struct Equation {
    pub variable: Name,
    pub rate: Expression,
}

#[derive(Debug)]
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

#[derive(Debug)]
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

#[derive(Debug, Default)]
pub struct Branch {
    pub weight: Option<Expression>,
    pub target: Option<Path>,
    pub effects: Effects,
}

/// A block of resets.
#[derive(Debug, Default)]
pub struct Effects {
    pub resets: Vec<Entry>,
    pub emits: Vec<Name>,
}

#[derive(Debug)]
pub struct Mode {
    pub name: Name,
    pub body: Body,
}

#[derive(Debug)]
pub struct Automaton {
    pub name: Name,
    pub is_independent: bool,
    pub flows: Vec<Body>,
    pub modes: Vec<Mode>,
}

#[derive(Debug)]
pub struct Init {
    pub keyword: Span,
    pub modes: Vec<Path>,
    pub entries: Vec<Entry>,
}

#[derive(Debug)]
pub struct Property {
    pub name: Name,
    pub question: Question,
    pub expectations: Vec<Expectation>,
}

#[derive(Debug)]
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
    MeanAt(Expression),
    MeanExtremum { maximum: bool, from: Option<Expression>, to: Expression },
}

#[derive(Debug)]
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
