//! Builds the declarations that make up a model.

use crate::builder::{Builder, Pair, Parts};
use crate::loops::is_loop;
use crate::stray::Surroundings;
use crate::tree::*;
use crate::words::first_token;
use hybc_grammar::Rule;

impl<'t> Builder<'t> {
    pub fn file(&mut self, parts: Parts<'t>) -> Vec<Declaration> {
        let mut declarations = Vec::new();
        parts.for_each(|pair| self.top_level_item(pair, &mut declarations));
        declarations
    }

    fn top_level_item(&mut self, pair: Pair<'t>, declarations: &mut Vec<Declaration>) {
        let text = pair.as_str();
        if let Some(hint) = why_only_once(pair.as_rule()).filter(|_| !self.open_loops.is_empty()) {
            let (start, word) = (pair.as_span().start(), first_token(text));
            self.error(
                format!("`{word}` cannot stand in a loop"),
                self.span_between(start, start + word.len()),
                hint,
            );
            return self.tree.skipped.push(text.to_owned());
        }
        match pair.as_rule() {
            Rule::stray | Rule::stray_brace => self.stray(&pair, Surroundings::File),
            Rule::repeated_declarations => self.repeated(pair, |builder, block| {
                builder.block(block, Surroundings::File, |builder, item| {
                    builder.top_level_item(item, declarations)
                })
            }),
            Rule::parameters => self.parameters(pair, declarations),
            Rule::variables => self.variables(pair, declarations),
            Rule::definition => self.definitions(pair, declarations),
            Rule::step | Rule::probes | Rule::tolerance => self.settings(pair, declarations),
            Rule::EOI => {}
            _ => match self.declaration(pair) {
                Some(declaration) => declarations.push(declaration),
                None => self.tree.skipped.push(text.to_owned()),
            },
        }
    }

    fn declaration(&mut self, pair: Pair<'t>) -> Option<Declaration> {
        let (rule, start) = (pair.as_rule(), pair.as_span().start());
        let parts = &mut Parts::after_keyword(pair);
        Some(match rule {
            Rule::model => Declaration::Model(match parts.accept(Rule::string) {
                Some(title) => self.quoted(&title),
                None => self
                    .require(parts, Rule::title, "a name", "write `model name`")
                    .map(|title| self.name(&title))?,
            }),
            Rule::function => Declaration::Function(self.function(parts)?),
            Rule::signal => Declaration::Signal(self.signal(parts)?),
            Rule::flow => Declaration::Flow(self.body(parts)),
            Rule::mode => Declaration::Mode(self.mode(parts)?),
            Rule::automaton => Declaration::Automaton(self.automaton(parts)?),
            Rule::init => {
                let keyword = self.span_between(start, parts.end());
                let modes =
                    std::iter::from_fn(|| parts.accept(Rule::path)).map(|path| self.path(path)).collect();
                Declaration::Init(Init { keyword, modes, entries: self.entries(parts.next()) })
            }
            Rule::scenario => {
                let form = "write `scenario name { k = 2 }`";
                let name = self.new_name(parts, form)?;
                let block = self.require(parts, Rule::entries, "`{`", form);
                let entries = self.entries(block);
                self.doubt_loops_from(name.span.start);
                Declaration::Scenario(name, entries)
            }
            Rule::property => Declaration::Property(self.property(parts)?),
            _ => {
                let file =
                    self.require(parts, Rule::string, "a file name", "write `include \"file.hyb\"`")?;
                Declaration::Include(self.quoted(&file))
            }
        })
    }

    fn settings(&mut self, pair: Pair<'t>, declarations: &mut Vec<Declaration>) {
        let (setting, form) = match pair.as_rule() {
            Rule::step => (Setting::Step, "write `step 0.1`"),
            Rule::probes => (Setting::Probes, "write `probes 10`"),
            _ => (Setting::RelativeTolerance, "write `tolerance 1e-6, 1e-9`"),
        };
        let mut parts = Parts::after_keyword(pair);
        if let Some(equals) = parts.accept(Rule::wrong_equals) {
            self.error("a setting takes no `=`", self.span(&equals), form);
        }
        declarations.push(Declaration::Setting(setting, self.expression(&mut parts)));
        if parts.next_is(Rule::expression) {
            declarations.push(Declaration::Setting(Setting::AbsoluteTolerance, self.expression(&mut parts)));
        }
    }

    /// The items after a keyword, of which there must be one.
    fn list(&mut self, pair: Pair<'t>, form: &str) -> Vec<Pair<'t>> {
        let mut parts = Parts::after_keyword(pair);
        let items: Vec<_> = parts.by_ref().collect();
        if items.is_empty() {
            self.missing(parts.end(), "a name", form);
        }
        items
    }

    fn parameters(&mut self, pair: Pair<'t>, declarations: &mut Vec<Declaration>) {
        for entry in self.list(pair, "write `param k = 1`") {
            declarations.extend(self.entry(entry, false).into_iter().map(Declaration::Parameter));
        }
    }

    fn variables(&mut self, pair: Pair<'t>, declarations: &mut Vec<Declaration>) {
        let (mut last, mut parts) = ("x", Parts::after_keyword(pair));
        if !parts.next_is(Rule::word) {
            self.missing(parts.end(), "a name", "write `var x, y`");
        }
        while let Some(item) = parts.next() {
            if item.as_rule() == Rule::wrong_value {
                let span = self.span(&item);
                let hint = format!("write `var {last}`, and `init {{ {last} {} }}`", self.source(span));
                self.error("a variable gets its first value in `init`", span, hint);
                self.tree.skipped.push(last.to_owned());
            } else {
                last = item.as_str();
                declarations.push(Declaration::Variable(self.indexed_name(&item, &mut parts)));
                if let Some(own) = self.innermost_loop() {
                    own.variables += 1;
                }
            }
        }
    }

    fn definitions(&mut self, pair: Pair<'t>, declarations: &mut Vec<Declaration>) {
        let form = "write `let flux = k * x`, or `fn f(x) = …` for a function";
        for binding in self.list(pair, form) {
            let mut parts = Parts::of(binding);
            let name = self.new_name(&mut parts, form);
            let value = self.assigned(&mut parts, form);
            declarations.extend(name.map(|name| Declaration::Let(name, value)));
        }
    }

    /// `= expression`. Without the `=`, what follows is too unsure to be worth checking.
    fn assigned(&mut self, parts: &mut Parts<'t>, form: &str) -> Expression {
        match self.require(parts, Rule::equals, "`=`", form) {
            Some(_) => self.expression(parts),
            None => self.ranged(|builder| builder.hole(parts.end())),
        }
    }

    fn function(&mut self, parts: &mut Parts<'t>) -> Option<Function> {
        let form = "write `fn hill(x, h) = x / (h + x)`";
        let name = self.new_name(parts, form)?;
        let mut list = Parts::of(self.require(parts, Rule::arguments, "`(`", form)?);
        let mut arguments = Vec::new();
        while let Some(argument) = list.accept(Rule::word).or_else(|| list.accept(Rule::name)) {
            arguments.push(self.name(&argument));
        }
        self.require(&mut list, Rule::close_paren, "`)`", form)?;
        let body = self.assigned(parts, form);
        let Some(mut lookup) = parts.accept(Rule::lookup).map(Parts::of) else {
            return Some(Function { name, arguments, body, table: None });
        };
        let linear = lookup.next()?.as_rule() == Rule::kw_linear;
        let table = Some(Lookup { linear, knots: self.knots(&mut lookup, form) });
        if let [argument] = &arguments[..] {
            let kind = NodeKind::Name(Path { automaton: None, name: argument.clone() });
            self.tree.nodes[body.root] = Node { kind, span: argument.span };
        } else {
            self.error(
                "a look-up table takes one argument",
                name.span,
                "write `fn f(x) = linear { 0: 1, 2: 3 }`",
            );
        }
        Some(Function { name, arguments, body, table })
    }

    fn knots(&mut self, parts: &mut Parts<'t>, form: &str) -> Knots {
        match parts.accept(Rule::string) {
            Some(file) => Knots::File(self.quoted(&file)),
            None => match self.require(parts, Rule::table, "a table or a file name", form) {
                Some(table) => Knots::Table(self.table(table)),
                None => Knots::Missing,
            },
        }
    }

    fn signal(&mut self, parts: &mut Parts<'t>) -> Option<Signal> {
        let form = "write `signal s = linear { 0: 1, 2: 3 }` or `signal s = hold \"file.csv\"`";
        let name = self.new_name(parts, form)?;
        self.require(parts, Rule::equals, "`=`", form);
        let linear = parts.has(Rule::kw_linear);
        if !linear && self.require(parts, Rule::kw_hold, "`linear` or `hold`", form).is_none() {
            parts.accept(Rule::name);
        }
        let knots = self.knots(parts, form);
        let unit = if parts.has(Rule::kw_in) {
            self.new_name(parts, "write `signal s = hold \"file.csv\" in hours`")
        } else {
            None
        };
        Some(Signal { name, linear, knots, unit, repeats: parts.has(Rule::kw_repeat) })
    }

    fn table(&mut self, table: Pair<'t>) -> Vec<(Expression, Expression)> {
        let mut knots = Vec::new();
        self.block(table, Surroundings::Table, |builder, knot| {
            let mut parts = Parts::of(knot);
            let time = builder.expression(&mut parts);
            parts.next();
            knots.push((time, builder.expression(&mut parts)));
        });
        knots
    }

    /// Hands each item between braces to `read`, those in loops too.
    pub fn block(
        &mut self,
        block: Pair<'t>,
        surroundings: Surroundings,
        mut read: impl FnMut(&mut Self, Pair<'t>),
    ) {
        self.items(block, surroundings, &mut read);
    }

    fn items(
        &mut self,
        block: Pair<'t>,
        surroundings: Surroundings,
        read: &mut impl FnMut(&mut Self, Pair<'t>),
    ) {
        let start = block.as_span().start();
        for item in block.into_inner() {
            self.grow(1);
            match item.as_rule() {
                rule if is_loop(rule) => {
                    self.repeated(item, |builder, inner| builder.items(inner, surroundings, read))
                }
                Rule::close_brace => return,
                Rule::stray => self.stray(&item, surroundings),
                _ => read(self, item),
            }
        }
        self.error(
            "this `{` is never closed",
            self.span_between(start, start + 1),
            "add `}` where the block ends",
        );
    }

    fn automaton(&mut self, parts: &mut Parts<'t>) -> Option<Automaton> {
        let form = "write `automaton name { mode a { … } }`";
        let name = self.new_name(parts, form)?;
        let is_independent = parts.has(Rule::kw_independent) || !name.indices.is_empty();
        let mut automaton = Automaton { name, is_independent, flows: Vec::new(), modes: Vec::new() };
        let members = self.require(parts, Rule::members, "`{`", form)?;
        self.block(members, Surroundings::Automaton, |builder, member| match member.as_rule() {
            Rule::flow => automaton.flows.push(builder.body(&mut Parts::after_keyword(member))),
            _ => automaton.modes.extend(builder.mode(&mut Parts::after_keyword(member))),
        });
        Some(automaton)
    }

    fn mode(&mut self, parts: &mut Parts<'t>) -> Option<Mode> {
        Some(Mode { name: self.new_name(parts, "write `mode name { … }`")?, body: self.body(parts) })
    }

    fn body(&mut self, parts: &mut Parts<'t>) -> Body {
        let mut body = Body { start: self.span_between(parts.end(), parts.end()).start, ..Body::default() };
        if let Some(block) =
            self.require(parts, Rule::body, "`{`", "equations go between braces: `{ x' = -x }`")
        {
            self.block(block, Surroundings::Mode, |builder, item| match item.as_rule() {
                Rule::equation => body.equations.extend(builder.equation(item)),
                Rule::wrong_equation => body.equations.extend(builder.wrong_equation(item)),
                Rule::transition => body.transitions.push(builder.transition(item)),
                _ => body.invariants.push(builder.expression(&mut Parts::after_keyword(item))),
            });
        }
        body
    }

    fn equation(&mut self, pair: Pair<'t>) -> Option<Equation> {
        let mut parts = Parts::of(pair);
        let variable = self.indexed_name(&parts.next()?, &mut parts);
        let name = &variable.text;
        if std::iter::from_fn(|| parts.accept(Rule::prime)).count() > 1 {
            let hint = format!("add a variable for the first derivative: `{name}' = v` and `v' = …`");
            self.error("an equation gives a first derivative only", variable.span, hint);
        }
        let rate = self.assigned(&mut parts, "an equation reads `x' = -k * x`");
        Some(Equation { variable, rate })
    }

    /// `dx/dt = …` or `x = …`, read as the equation that it most likely stands for.
    fn wrong_equation(&mut self, pair: Pair<'t>) -> Option<Equation> {
        let mut parts = Parts::of(pair);
        let left = parts.next()?;
        let span = self.span(&left);
        let (variable, message, other) = if left.as_rule() == Rule::word {
            let other = "; a value is named with `let`, and reset with `:=` on a transition";
            (
                self.indexed_name(&left, &mut parts),
                "a mode gives the rates of variables, not their values",
                other,
            )
        } else {
            let word = left.into_inner().next()?;
            let mut variable = Name::new(word.as_str(), self.span(&word));
            if variable.span.start == span.start && variable.text.len() > 1 && variable.text.starts_with('d')
            {
                variable.text.remove(0);
                variable.span.start += 1;
            }
            (variable, "a derivative is written with a prime", "")
        };
        self.error(message, span, format!("write `{}' = …`{other}", variable.text));
        parts.next();
        Some(Equation { variable, rate: self.expression(&mut parts) })
    }
}

/// For a declaration that no loop may repeat, what to do instead.
fn why_only_once(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::model | Rule::step | Rule::probes | Rule::tolerance | Rule::include => {
            "move it out of the loop"
        }
        Rule::function => "move it out of the loop, and give it what differs as an argument",
        Rule::scenario => "put the loop in the scenario: `scenario s { for i in 1..N { k[i] = 0 } }`",
        _ => return None,
    })
}
