//! Finds the values of parameters, `let`s and functions for ranges, indices and conditions.
//!
//! Declarations come in any order, and may stand in loops themselves, so each is looked at when it is first needed.

use super::Expander;
use super::values::{Constant, Known, Unknown, number};
use crate::builtins::Builtin;
use crate::families::spelt;
use crate::parsed::Parsed;
use crate::shape::Choice;
use hybc_syntax::tree::{Body, Declaration, Entry, Expression, Function, Name, NodeId, Value};
use hybc_syntax::{Diagnostic, Span};
use rustc_hash::{FxHashMap, FxHashSet};

pub const MAX_DEPTH: usize = 200;
/// A quotient such as `0.3 / 0.1` misses its whole number by rounding.
const ROUNDING: f64 = 1e-13;
const LARGEST_INDEX: f64 = 1e12;

#[derive(Clone, Copy)]
enum Source {
    Parameter(Value),
    Let(Expression),
    Scenario(Value),
    /// A variable, a mode, or anything else that is no constant.
    Other,
}

struct Definition {
    name: String,
    source: Source,
    copy: u32,
    value: Option<Known>,
    /// The definitions that its value was computed from.
    reads: Vec<usize>,
    /// The shape depends on it.
    is_shaping: bool,
}

#[derive(Default)]
pub struct Definitions<'t> {
    /// By the name without its indices: the entries of the scenarios in force, the last first, and the declarations.
    unopened: FxHashMap<&'t str, Vec<(&'t Name, Source)>>,
    /// The names without indices of what is no constant.
    varying: FxHashSet<&'t str>,
    functions: FxHashMap<&'t str, &'t Function>,
    /// The functions that are being computed, and the names whose declarations are being listed.
    open: Vec<&'t str>,
    /// Mistakes in listing names. No trial takes these back, since the list is not made again.
    pub mistakes: Vec<Diagnostic>,
    replaced: FxHashMap<String, (Value, u32)>,
    by_name: FxHashMap<String, usize>,
    all: Vec<Definition>,
}

impl<'t> Definitions<'t> {
    pub fn new(parsed: &'t Parsed, choice: &Choice) -> Self {
        let mut own = Self::default();
        let scenarios: Vec<_> = parsed.scenarios().collect();
        let entries = choice.scenario.iter().rev().flat_map(|index| scenarios[*index].1);
        for Entry { name, value, .. } in entries.filter(|entry| !matches!(entry.value, Value::Spread(_))) {
            own.add(name, Source::Scenario(*value));
        }
        for declaration in &parsed.declarations {
            match declaration {
                Declaration::Parameter(entry) => own.add(&entry.name, Source::Parameter(entry.value)),
                Declaration::Let(name, body) => own.add(name, Source::Let(*body)),
                Declaration::Function(function) => drop(own.functions.insert(&function.name.text, function)),
                Declaration::Variable(name) => own.add(name, Source::Other),
                Declaration::Signal(signal) => own.add(&signal.name, Source::Other),
                Declaration::Flow(body) => own.add_events(body),
                Declaration::Mode(mode) => {
                    own.add(&mode.name, Source::Other);
                    own.add_events(&mode.body);
                }
                Declaration::Automaton(automaton) => {
                    own.add(&automaton.name, Source::Other);
                    automaton.modes.iter().for_each(|mode| own.add(&mode.name, Source::Other));
                    let bodies = automaton.flows.iter().chain(automaton.modes.iter().map(|mode| &mode.body));
                    bodies.for_each(|body| own.add_events(body));
                }
                _ => {}
            }
        }
        own
    }

    fn add(&mut self, name: &'t Name, source: Source) {
        if matches!(source, Source::Other) && name.indices.is_empty() {
            self.varying.insert(&name.text);
        } else {
            self.unopened.entry(&name.text).or_default().push((name, source));
        }
    }

    fn add_events(&mut self, body: &'t Body) {
        for transition in &body.transitions {
            let blocks =
                transition.branches.iter().map(|branch| &branch.effects).chain([&transition.effects]);
            blocks.flat_map(|effects| &effects.emits).for_each(|name| self.add(name, Source::Other));
        }
    }

    /// The parameters that the shape depends on.
    pub fn shaping(&self) -> Vec<String> {
        let is_parameter = |own: &&Definition| matches!(own.source, Source::Parameter(_));
        self.all
            .iter()
            .filter(|own| own.is_shaping)
            .filter(is_parameter)
            .map(|own| own.name.clone())
            .collect()
    }

    /// Notes that the shape depends on these, and so on all that they are computed from.
    pub fn shape_by(&mut self, reads: &[usize]) {
        let mut open = reads.to_vec();
        while let Some(read) = open.pop() {
            if !std::mem::replace(&mut self.all[read].is_shaping, true) {
                open.extend(&self.all[read].reads);
            }
        }
    }
}

impl<'t> Expander<'t> {
    /// With its indices as part of the text. None after a mistake.
    pub fn name(&mut self, name: &'t Name, copy: u32) -> Option<Name> {
        let text = self.full_name(name, copy)?;
        if self.trials > 0 && !name.indices.is_empty() && self.definition(name, &text).is_none() {
            self.misfits += 1;
        }
        Some(Name::new(text, name.span.in_copy(copy)))
    }

    fn full_name(&mut self, name: &Name, copy: u32) -> Option<String> {
        let indices = name.indices.iter().map(|index| self.whole_number(*index, copy, "an index"));
        Some(spelt(&name.text, &indices.collect::<Option<Vec<_>>>()?))
    }

    /// The value of what the shape depends on. None after a mistake.
    pub fn whole_number(&mut self, node: NodeId, copy: u32, what: &str) -> Option<i64> {
        let span = self.parsed.tree.nodes[node].span.in_copy(copy);
        let (first_read, reported) = (self.reads.len(), self.diagnostics.len());
        let value = number(self.constant(node, copy), span);
        self.definitions.shape_by(&self.reads[first_read..]);
        self.reads.truncate(first_read);
        let (message, hint) = match value {
            Ok(value) if value.abs() > LARGEST_INDEX => {
                (format!("{what} cannot be {value:e}"), "it must be a whole number from -1e12 to 1e12")
            }
            Ok(value) if (value - value.round()).abs() <= ROUNDING * value.abs().max(1.0) => {
                return Some(value.round() as i64);
            }
            Ok(value) => (
                format!("{what} cannot be {value}"),
                "it must be a whole number; `floor` and `ceil` make one",
            ),
            Err(unknown) => {
                let quote = |span| self.parsed.sources.text(span).to_owned();
                match unknown.objection(what, quote).filter(|_| self.diagnostics.len() == reported) {
                    Some(objection) => objection,
                    None => {
                        self.misfits += 1;
                        return None;
                    }
                }
            }
        };
        self.error(message, span, hint);
        None
    }

    /// Finds `text`, which is `name` with its indices, having listed all names that differ from it by those alone.
    fn definition(&mut self, name: &Name, text: &str) -> Option<usize> {
        if let Some((stem, written)) = self.definitions.unopened.remove_entry(&*name.text) {
            let (arguments, reported) = (std::mem::take(&mut self.arguments), self.diagnostics.len());
            self.definitions.open.push(stem);
            self.define_all(&written);
            self.definitions.open.pop();
            self.definitions.mistakes.extend_from_slice(&self.diagnostics[reported..]);
            self.arguments = arguments;
        }
        self.definitions.by_name.get(text).copied()
    }

    fn define_all(&mut self, written: &[(&'t Name, Source)]) {
        self.depth += 1;
        for one in written.chunks(1) {
            self.repeat(
                one,
                |(name, _)| name.span.start,
                (None, 0),
                &mut |expander, &(name, source), copy| {
                    if let Some(name) = expander.full_name(name, copy) {
                        expander.define(name, source, copy);
                    }
                },
            );
        }
        self.depth -= 1;
    }

    fn define(&mut self, name: String, source: Source, copy: u32) {
        let Definitions { replaced, by_name, all, .. } = &mut self.definitions;
        if let Source::Scenario(value) = source {
            replaced.entry(name).or_insert((value, copy));
        // An automaton may share its name with a constant.
        } else if by_name.get(&name).is_none_or(|earlier| matches!(all[*earlier].source, Source::Other)) {
            by_name.insert(name.clone(), all.len());
            all.push(Definition { name, source, copy, value: None, reads: Vec::new(), is_shaping: false });
        }
    }

    /// The value of a name that is spelt `text`, and whether it can change only with the shape.
    pub fn value_of(&mut self, name: &Name, text: &str, span: Span) -> (Known, bool) {
        if let Some((_, value)) = self.arguments.iter().find(|(argument, _)| *argument == text) {
            return (*value, false);
        }
        let Some(id) = self.definition(name, text) else {
            let value = match text {
                _ if self.definitions.varying.contains(text) => Err(Unknown::Varies(span)),
                _ if self.definitions.open.contains(&&*name.text) => Err(Unknown::Circular(span)),
                "pi" | "π" => Ok(Constant::Number(std::f64::consts::PI)),
                _ => Err(Unknown::Undeclared(span)),
            };
            return (value, true);
        };
        let value = self.definitions.all[id].value.unwrap_or_else(|| self.compute(id, span));
        self.reads.extend(value.is_ok().then_some(id));
        (value, self.definitions.all[id].is_shaping)
    }

    fn compute(&mut self, id: usize, span: Span) -> Known {
        let Definition { name, source, copy, value, .. } = &mut self.definitions.all[id];
        *value = Some(Err(Unknown::Circular(span)));
        let written = match *source {
            Source::Let(body) => Err((body, *copy)),
            Source::Parameter(declared) => {
                match (
                    self.choice.value_of(name),
                    *self.definitions.replaced.get(name).unwrap_or(&(declared, *copy)),
                ) {
                    (Some(value), _) => Ok(Ok(Constant::Number(value))),
                    (None, (Value::Exactly(value), copy)) => Err((value, copy)),
                    _ => Ok(Err(Unknown::Random(span))),
                }
            }
            Source::Scenario(_) | Source::Other => Ok(Err(Unknown::Varies(span))),
        };
        let first_read = self.reads.len();
        let value = written.unwrap_or_else(|(body, copy)| self.constant_with(Vec::new(), body.root, copy));
        let own = &mut self.definitions.all[id];
        (own.value, own.reads) = (Some(value), self.reads.split_off(first_read));
        value
    }

    fn constant_with(&mut self, arguments: Vec<(&'t str, Known)>, node: NodeId, copy: u32) -> Known {
        let outer = std::mem::replace(&mut self.arguments, arguments);
        let value = self.constant(node, copy);
        self.arguments = outer;
        value
    }

    pub fn call(&mut self, name: &'t Name, given: &[Known], span: Span) -> Known {
        given.iter().try_for_each(|value| value.map(drop))?;
        let Some(&Function { arguments, body, table, .. }) =
            self.definitions.functions.get(&*name.text).as_ref()
        else {
            let builtin = Builtin::named(&name.text).ok_or(match crate::draws::law_named(&name.text) {
                Some(_) => Unknown::Random(span),
                None => Unknown::Undeclared(name.span),
            })?;
            let numbers = given.iter().map(|value| Ok(self.scratch.number(number(*value, span)?)));
            let numbers = numbers.collect::<Result<Vec<_>, _>>()?;
            let result =
                builtin.apply(&mut self.scratch, &numbers).and_then(|expr| self.scratch.as_number(expr));
            return result.map(Constant::Number).ok_or(Unknown::Senseless(span));
        };
        if self.definitions.open.contains(&&*name.text) {
            return Err(Unknown::Circular(name.span));
        } else if table.is_some() {
            return Err(Unknown::Table(name.span));
        } else if arguments.len() != given.len() {
            return Err(Unknown::Senseless(span));
        }
        self.budget.charge(body.root + 1 - body.first, span.in_copy(0));
        self.definitions.open.push(&name.text);
        let bound = arguments.iter().map(|argument| &*argument.text).zip(given.iter().copied());
        let value = self.constant_with(bound.collect(), body.root, 0);
        self.definitions.open.pop();
        value
    }
}
