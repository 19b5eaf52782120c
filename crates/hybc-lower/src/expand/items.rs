//! Copies declarations and all that they hold. Each is taken apart in full, so that no new field is overlooked.

use super::Expander;
use super::values::Unknown;
use hybc_syntax::tree::*;

/// The loop that a list stands in, and the copy of it.
type Surroundings = (Option<LoopId>, u32);

fn start_of(declaration: &Declaration) -> usize {
    match declaration {
        Declaration::Model(name)
        | Declaration::Parameter(Entry { name, .. })
        | Declaration::Variable(name)
        | Declaration::Let(name, _)
        | Declaration::Function(Function { name, .. })
        | Declaration::Signal(Signal { name, .. })
        | Declaration::Mode(Mode { name, .. })
        | Declaration::Automaton(Automaton { name, .. })
        | Declaration::Scenario(name, _)
        | Declaration::Property(Property { name, .. })
        | Declaration::Include(name) => name.span.start,
        Declaration::Setting(_, value) => value.span.start,
        Declaration::Flow(body) => body.start,
        Declaration::Init(init) => init.keyword.start,
    }
}

impl<'t> Expander<'t> {
    /// `unfit` gets, for each scenario, whether some of it had to be left out of this shape.
    pub fn declarations(&mut self, unfit: &mut Vec<bool>) -> Vec<Declaration> {
        let mut all = Vec::new();
        self.repeat(&self.parsed.declarations, start_of, (None, 0), &mut |expander, own, copy| {
            all.push(expander.declaration(own, copy, unfit))
        });
        all
    }

    fn surroundings(&self, position: usize, copy: u32) -> Surroundings {
        (self.parsed.tree.loops.at(position), copy)
    }

    fn list<T>(
        &mut self,
        items: &'t [T],
        start: fn(&T) -> usize,
        surroundings: Surroundings,
        copy_of: impl Fn(&mut Self, &'t T, u32) -> T,
    ) -> Vec<T> {
        let mut all = Vec::new();
        self.repeat(items, start, surroundings, &mut |expander, item, copy| {
            all.push(copy_of(expander, item, copy))
        });
        all
    }

    fn declaration(&mut self, own: &'t Declaration, copy: u32, unfit: &mut Vec<bool>) -> Declaration {
        let here = self.surroundings(start_of(own), copy);
        match own {
            Declaration::Model(_) | Declaration::Include(_) => own.clone(),
            Declaration::Setting(setting, value) => {
                Declaration::Setting(*setting, self.expression(*value, copy))
            }
            Declaration::Parameter(entry) => Declaration::Parameter(self.entry(entry, copy)),
            Declaration::Variable(name) => Declaration::Variable(self.subject(name, copy)),
            Declaration::Let(name, body) => {
                Declaration::Let(self.subject(name, copy), self.expression(*body, copy))
            }
            Declaration::Function(function) => Declaration::Function(self.function(function)),
            Declaration::Signal(Signal { name, linear, knots, unit, repeats }) => {
                Declaration::Signal(Signal {
                    name: self.subject(name, copy),
                    linear: *linear,
                    knots: self.knots(knots, here),
                    unit: unit.clone(),
                    repeats: *repeats,
                })
            }
            Declaration::Flow(body) => Declaration::Flow(self.body(body, copy)),
            Declaration::Mode(mode) => Declaration::Mode(self.mode(mode, copy)),
            Declaration::Automaton(Automaton { name, is_independent, flows, modes }) => {
                Declaration::Automaton(Automaton {
                    name: self.subject(name, copy),
                    is_independent: *is_independent,
                    flows: self.list(flows, |body| body.start, here, Self::body),
                    modes: self.list(modes, |mode| mode.name.span.start, here, Self::mode),
                })
            }
            Declaration::Init(Init { keyword, modes, entries }) => Declaration::Init(Init {
                keyword: keyword.in_copy(copy),
                modes: modes.iter().map(|path| self.target(path, copy)).collect(),
                entries: self.entries(entries, here),
            }),
            Declaration::Scenario(name, entries) => {
                let (entries, is_whole) = match self.choice.scenario.contains(&unfit.len()) {
                    true => (self.entries(entries, here), true),
                    false => self.fitting_entries(entries),
                };
                unfit.push(!is_whole);
                Declaration::Scenario(name.clone(), entries)
            }
            Declaration::Property(Property { name, question, expectations, precision, guide }) => {
                Declaration::Property(Property {
                    name: self.subject(name, copy),
                    question: self.question(question, copy),
                    precision: precision.map(|(share, span)| (share, span.in_copy(copy))),
                    guide: guide.map(|guide| self.expression(guide, copy)),
                    expectations: Vec::from_iter(
                        expectations
                            .iter()
                            .map(|line| Expectation { span: line.span.in_copy(copy), ..line.clone() }),
                    ),
                })
            }
        }
    }

    /// A scenario that is not in force may be meant for another shape. Also tells whether all of it fits this one.
    fn fitting_entries(&mut self, entries: &'t [Entry]) -> (Vec<Entry>, bool) {
        let (misfits, diagnostics, had_gaps) = (self.misfits, self.diagnostics.len(), self.has_gaps);
        let mut fitting = Vec::new();
        self.trials += 1;
        self.repeat(entries, |entry| entry.span.start, (None, 0), &mut |expander, entry, copy| {
            let before = expander.misfits;
            let entry = expander.entry(entry, copy);
            fitting.extend((expander.misfits == before).then_some(entry));
        });
        self.trials -= 1;
        self.diagnostics.truncate(diagnostics);
        self.has_gaps = had_gaps;
        (fitting, self.misfits == misfits)
    }

    /// A name that is declared or given something. Without its indices, the model is not known.
    fn subject(&mut self, name: &'t Name, copy: u32) -> Name {
        self.name(name, copy).unwrap_or_else(|| {
            self.has_gaps = true;
            Name::new(&name.text, name.span)
        })
    }

    fn target(&mut self, Path { automaton, name }: &'t Path, copy: u32) -> Path {
        let automaton = automaton.as_ref().map(|automaton| self.subject(automaton, copy).into());
        Path { automaton, name: self.subject(name, copy) }
    }

    fn entries(&mut self, entries: &'t [Entry], here: Surroundings) -> Vec<Entry> {
        self.list(entries, |entry| entry.span.start, here, Self::entry)
    }

    fn entry(&mut self, Entry { name, value, span }: &'t Entry, copy: u32) -> Entry {
        let value = match *value {
            Value::Exactly(value) => Value::Exactly(self.expression(value, copy)),
            Value::Between(low, high) => {
                Value::Between(self.expression(low, copy), self.expression(high, copy))
            }
            Value::Drawn(call) => Value::Drawn(self.expression(call, copy)),
            spread @ Value::Spread(_) => spread,
        };
        Entry { name: self.subject(name, copy), value, span: span.in_copy(copy) }
    }

    fn function(&mut self, Function { name, arguments, body, table }: &'t Function) -> Function {
        self.arguments = arguments.iter().map(|own| (&*own.text, Err(Unknown::Argument(own.span)))).collect();
        let body = self.expression(*body, 0);
        let table = table
            .as_ref()
            .map(|Lookup { linear, knots }| Lookup { linear: *linear, knots: self.knots(knots, (None, 0)) });
        self.arguments.clear();
        Function { name: name.clone(), arguments: arguments.clone(), body, table }
    }

    fn knots(&mut self, knots: &'t Knots, here: Surroundings) -> Knots {
        let Knots::Table(points) = knots else { return knots.clone() };
        Knots::Table(self.list(
            points,
            |(at, _)| at.span.start,
            here,
            |expander, (at, value), copy| (expander.expression(*at, copy), expander.expression(*value, copy)),
        ))
    }

    fn mode(&mut self, Mode { name, body }: &'t Mode, copy: u32) -> Mode {
        Mode { name: self.subject(name, copy), body: self.body(body, copy) }
    }

    fn body(&mut self, Body { start, equations, transitions, invariants }: &'t Body, copy: u32) -> Body {
        let here = self.surroundings(*start, copy);
        let equation = |expander: &mut Self, Equation { variable, rate }: &'t Equation, copy| Equation {
            variable: expander.subject(variable, copy),
            rate: expander.expression(*rate, copy),
        };
        Body {
            start: *start,
            equations: self.list(equations, |own| own.variable.span.start, here, equation),
            transitions: self.list(transitions, |own| own.head.start, here, Self::transition),
            invariants: self.list(
                invariants,
                |own| own.span.start,
                here,
                |expander, own, copy| expander.expression(*own, copy),
            ),
        }
    }

    fn transition(&mut self, own: &'t Transition, copy: u32) -> Transition {
        let Transition { trigger, guard, head, branches, effects } = own;
        let here = self.surroundings(head.start, copy);
        let mut expand = |expression: &Expression| self.expression(*expression, copy);
        let trigger = match trigger {
            Trigger::When | Trigger::Urgent => trigger.clone(),
            Trigger::Rate(rate) => Trigger::Rate(expand(rate)),
            Trigger::After(wait) => Trigger::After(expand(wait)),
            Trigger::Every { period, from } => {
                Trigger::Every { period: expand(period), from: from.as_ref().map(&mut expand) }
            }
            Trigger::At(times) => Trigger::At(times.iter().map(&mut expand).collect()),
            Trigger::On(subject) => Trigger::On(expand(subject)),
        };
        let guard = guard.as_ref().map(expand);
        let start = |branch: &Branch| branch.weight.map_or(0, |weight| weight.span.start);
        let copies = match &branches[..] {
            [only @ Branch { weight: None, .. }] => vec![self.branch(only, here)],
            _ => self.list(branches, start, here, |expander, branch, copy| {
                expander.branch(branch, expander.surroundings(start(branch), copy))
            }),
        };
        let head = head.in_copy(copy);
        if copies.is_empty() && !branches.is_empty() && !self.has_gaps {
            let hint = "add a branch, or put the transition in a loop that is empty whenever these are";
            self.error("the loops of this `goto` leave it no branch".to_owned(), head, hint);
        }
        Transition { trigger, guard, head, branches: copies, effects: self.effects(effects, here) }
    }

    fn branch(&mut self, Branch { weight, target, effects }: &'t Branch, here: Surroundings) -> Branch {
        Branch {
            weight: weight.map(|weight| self.expression(weight, here.1)),
            target: target.as_ref().map(|target| self.target(target, here.1)),
            effects: self.effects(effects, here),
        }
    }

    fn effects(&mut self, Effects { resets, emits }: &'t Effects, here: Surroundings) -> Effects {
        Effects {
            resets: self.entries(resets, here),
            emits: self.list(emits, |name| name.span.start, here, Self::subject),
        }
    }

    pub fn question(&mut self, Question { kind, subject, span }: &Question, copy: u32) -> Question {
        let mut expand = |expression| self.expression(expression, copy);
        let kind = match *kind {
            QuestionKind::Threshold { at_least, strict, level } => {
                QuestionKind::Threshold { at_least, strict, level: expand(level) }
            }
            other => other,
        };
        Question { kind, subject: expand(*subject), span: span.in_copy(copy) }
    }
}
