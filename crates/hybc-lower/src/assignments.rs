//! Settings, parameters, `init`, scenarios and resets: everything that gives something a value.

use crate::listing::listed;
use crate::place::{place, span};
use crate::scope::{Kind, Lowering, Space};
use crate::values::{Context, Type, UNKNOWN};
use hybc_ir::{Assignment, Expr, Law, Symbol};
use hybc_syntax::tree::{Declaration, Entry, Init, Setting, Value};
use hybc_syntax::{Diagnostic, Span};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq)]
enum Block {
    Init,
    Scenario,
    Resets(usize),
}

impl Lowering<'_> {
    pub fn settings(&mut self, declarations: &[Declaration]) {
        let mut given: Vec<_> = declarations
            .iter()
            .filter_map(|found| {
                if let Declaration::Setting(setting, value) = found { Some((setting, value)) } else { None }
            })
            .collect();
        // An includer's text comes before what it includes, and wins.
        given.sort_by_key(|(_, expression)| expression.span.start);
        for (setting, expression) in given {
            let value = self.constant(*expression, "a setting");
            let settings = &mut self.model.settings;
            let (name, slot) = match setting {
                Setting::Step => ("step", &mut settings.step),
                Setting::Probes => ("probes", &mut settings.probes),
                Setting::RelativeTolerance => ("tolerance", &mut settings.relative_tolerance),
                Setting::AbsoluteTolerance => ("tolerance", &mut settings.absolute_tolerance),
            };
            let first = *slot.get_or_insert(value);
            let [earlier, own] = [first, value].map(|value| self.sources.at(value.place.start));
            let hint = if first.place == value.place {
                continue;
            } else if own.offset == earlier.offset && *setting != Setting::AbsoluteTolerance {
                "keep one of them".to_owned()
            } else if own.offset > earlier.reach && first.expr != value.expr {
                format!("give `{name}` in the file that includes both: that one prevails")
            } else {
                continue;
            };
            let error = Diagnostic::error(format!("`{name}` is given twice"), expression.span)
                .related(span(first.place), "first here");
            self.diagnostics.push(error.hint(hint));
        }
        if self.model.settings.step.is_none() && self.tree.skipped.is_empty() {
            self.error(
                "the model has no `step`",
                Span::default(),
                "add the time between observations, as in `step 0.1`",
            );
        }
    }

    pub fn start(&mut self, declarations: &[Declaration]) {
        let mut inits = Vec::new();
        for declaration in declarations {
            match declaration {
                Declaration::Parameter(entry) => match self
                    .lookup(Space::Values, &entry.name.text)
                    .map(|meaning| (meaning.kind, meaning.declared))
                {
                    Some((Kind::Parameter(index), declared)) if declared == entry.name.span => {
                        let assignment = self.assignment(Symbol::Parameter(index as u32), entry, None);
                        self.model.start.push(assignment);
                    }
                    _ => {}
                },
                Declaration::Init(init) => inits.push(init),
                _ => {}
            }
        }
        let entries = self.block(inits.iter().flat_map(|init| &init.entries), Block::Init);
        let mut positions: FxHashMap<_, _> =
            entries.iter().enumerate().map(|(position, entry)| (entry.target, position)).collect();
        for (position, mut entry) in entries.into_iter().enumerate() {
            let used = self.model.symbols_behind(&entry.arguments);
            if let Some(later) =
                used.into_iter().find(|symbol| positions.get(symbol).is_some_and(|own| *own >= position))
            {
                let name = self.model.symbol_name(later);
                self.error(
                    format!("`{name}` has no value yet"),
                    span(entry.place),
                    "an entry may use parameters and the entries before it",
                );
                entry.arguments = [self.model.graph.symbol(UNKNOWN); _];
            }
            self.model.start.push(entry);
        }
        let lacking = self.model.variables.iter().filter(|variable| {
            positions.remove(&variable.symbol).is_none() && !self.maybe_skipped(&variable.name)
        });
        let lacking: Vec<_> = lacking.map(|variable| variable.name.as_str()).collect();
        if let Some(first) = lacking.first().and_then(|name| self.lookup(Space::Values, name)) {
            let message = format!("`init` gives no value to {}", listed(&lacking));
            let hint = format!("write `init {{ {0} = 0 }}`, or `{0} in (low, high)` for a box", first.name);
            self.error(message, place_for(first.declared, &inits), hint);
        }
        self.initial_modes(&inits);
    }

    fn initial_modes(&mut self, inits: &[&Init]) {
        let mut given = vec![None; self.components.len()];
        let mut all_found = self.tree.skipped.is_empty();
        for path in inits.iter().flat_map(|init| &init.modes) {
            let Some((automaton, mode)) = self.mode(path, None) else {
                all_found = false;
                continue;
            };
            self.model.automata[automaton].initial = mode;
            if let Some(earlier) = given[automaton].replace(path.span()) {
                let error = Diagnostic::error("an automaton starts in one mode only", path.span())
                    .related(earlier, "it already starts here");
                self.diagnostics.push(error.hint("keep one of them"));
            }
        }
        for automaton in (0..given.len()).filter(|automaton| all_found && given[*automaton].is_none()) {
            let [first, _, ..] = self.components[automaton].modes[..] else { continue };
            let owner = self.model.automata[automaton]
                .name
                .as_ref()
                .map_or("the model".to_owned(), |name| format!("`{name}`"));
            let hint = format!(
                "name it before the braces, as in `init {} {{ … }}`",
                self.model.mode_name(automaton, 0)
            );
            self.error(
                format!("`init` does not say which mode {owner} starts in"),
                place_for(first.name.span, inits),
                hint,
            );
        }
        if !self.diagnostics.iter().chain(&self.tree.diagnostics).any(Diagnostic::is_error) {
            self.warn_of_unreachable_modes();
        }
    }

    pub fn scenarios(&mut self, declarations: &[Declaration]) {
        let scenarios = declarations.iter().filter_map(|found| {
            if let Declaration::Scenario(_, entries) = found { Some(entries) } else { None }
        });
        for (index, entries) in scenarios.enumerate() {
            self.model.scenarios[index].assignments = self.block(entries, Block::Scenario);
            self.model.scenarios[index].spreads = self.spreads(entries);
        }
    }

    pub fn resets<'e>(
        &mut self,
        entries: impl Iterator<Item = &'e Entry>,
        automaton: usize,
    ) -> Vec<Assignment> {
        self.block(entries, Block::Resets(automaton))
    }

    fn block<'e>(&mut self, entries: impl IntoIterator<Item = &'e Entry>, block: Block) -> Vec<Assignment> {
        let (mut assignments, mut seen) = (Vec::new(), FxHashMap::default());
        let automaton = if let Block::Resets(automaton) = block { Some(automaton) } else { None };
        for entry in entries {
            if let Value::Spread(_) = entry.value {
                if block != Block::Scenario {
                    let hint = "write `scenario uncertain { spread 10% }`, or run with `--spread 10%`";
                    self.error("`spread` belongs in a scenario", entry.span, hint);
                }
                continue;
            }
            let target = self.target(entry, block);
            let assignment = self.assignment(target.unwrap_or(UNKNOWN), entry, automaton);
            match target.map(|target| seen.insert(target, entry.name.span)) {
                Some(Some(earlier)) => {
                    let error = Diagnostic::error(
                        format!("`{}` is given two values", entry.name.text),
                        entry.name.span,
                    );
                    self.diagnostics.push(error.related(earlier, "the first").hint("keep one of them"));
                }
                Some(None) => assignments.push(assignment),
                None => {}
            }
        }
        assignments
    }

    fn target(&mut self, Entry { name, .. }: &Entry, block: Block) -> Option<Symbol> {
        let fits =
            |kind| matches!((kind, block), (Kind::Variable(_), _) | (Kind::Parameter(_), Block::Scenario));
        let (noun, verb, hint) = match block {
            Block::Init => (
                "variable",
                "set in `init`",
                "`init` is for variables; a parameter gets its value where it is declared",
            ),
            Block::Scenario => {
                ("parameter", "replaced by a scenario", "a scenario replaces parameters and `init` entries")
            }
            Block::Resets(_) => (
                "variable",
                "reset",
                "declare it with `var`: a variable with no equation is constant between resets",
            ),
        };
        match self.mention(Space::Values, name, matches!(block, Block::Resets(_))) {
            Some(Kind::Variable(index)) => return Some(self.model.variables[index].symbol),
            Some(Kind::Parameter(index)) if block == Block::Scenario => {
                return Some(Symbol::Parameter(index as u32));
            }
            Some(kind) => self.error(
                format!("`{}` is a {}, and cannot be {verb}", name.text, kind.noun()),
                name.span,
                hint,
            ),
            None => self.unknown(
                noun,
                name,
                fits,
                format!("declare it with `{}`", if block == Block::Scenario { "param" } else { "var" }),
            ),
        }
        None
    }

    fn assignment(&mut self, target: Symbol, entry: &Entry, automaton: Option<usize>) -> Assignment {
        let is_parameter = matches!(target, Symbol::Parameter(_));
        let context = &mut Context { may_draw: !is_parameter, ..Context::within(automaton) };
        let mut number = |expression| self.typed_in(expression, Type::Number, context);
        let (law, given) = match entry.value {
            Value::Exactly(value) => (Law::Exactly, vec![number(value)]),
            Value::Between(low, high) => (Law::Box, vec![number(low), number(high)]),
            Value::Spread(_) => (Law::Exactly, Vec::new()),
            Value::Drawn(call) => self
                .distribution(call, context)
                .unwrap_or_else(|| (Law::Exactly, vec![self.placed(None, call.span)])),
        };
        let mut arguments = [Expr::ZERO; _];
        for (argument, value) in arguments.iter_mut().zip(given) {
            *argument =
                if is_parameter { self.require_constant(value, "a parameter").expr } else { value.expr };
        }
        Assignment { target, law, arguments, place: place(entry.span) }
    }
}

/// Where to say that `init` lacks something. What a loop declares is told of there, and so only once.
fn place_for(declared: Span, inits: &[&Init]) -> Span {
    inits.first().filter(|_| declared.copy == 0).map_or(declared, |init| init.keyword.in_copy(0))
}
