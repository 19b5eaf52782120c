//! Builds a transition: its trigger, its branches and their resets.

use crate::builder::{Builder, Pair, Parts};
use crate::stray::{Surroundings, TRIGGERS};
use crate::tree::{Branch, Effects, Transition, Trigger};
use crate::words::first_token;
use hybc_grammar::Rule;

impl<'t> Builder<'t> {
    pub fn transition(&mut self, pair: Pair<'t>) -> Transition {
        let start = pair.as_span().start();
        let mut parts = Parts::of(pair);
        if let Some(urgent) = parts.accept(Rule::wrong_urgent) {
            let hint = "remove it: the other triggers fire as soon as they are due";
            self.error("`urgent` goes only with `when`", self.span(&urgent), hint);
        }
        let (trigger, has_guard) = match parts.accept(Rule::trigger) {
            Some(trigger) => (self.trigger(trigger), parts.has(Rule::kw_when)),
            None => {
                let trigger = if parts.has(Rule::kw_urgent) { Trigger::Urgent } else { Trigger::When };
                self.require(&mut parts, Rule::kw_when, "`when`", "write `urgent when condition goto mode`");
                (trigger, true)
            }
        };
        let guard = has_guard.then(|| self.expression(&mut parts));
        let head = self.span_between(start, parts.end());
        let branches = match parts.next_is(Rule::entries) {
            true => vec![Branch::default()],
            false => {
                let ahead = self.text[parts.end()..].trim_start_matches([' ', '\t']);
                if matches!(trigger, Trigger::Every { .. })
                    && matches!(first_token(ahead), "to" | "until" | "for")
                {
                    let hint = "end it with a guard, as in `every 8 when time <= 48`";
                    self.slip("an `every` takes no last time", head, hint);
                }
                self.goto(&mut parts, hint_after_head(&trigger, ahead).unwrap_or(form(&trigger)))
            }
        };
        Transition { trigger, guard, head, branches, effects: self.effects(parts.next()) }
    }

    fn trigger(&mut self, pair: Pair<'t>) -> Trigger {
        let mut parts = Parts::of(pair);
        let word = parts.next().map(|word| word.as_rule());
        if let Some(sign) = parts.accept(Rule::wrong_sign) {
            let hint = "remove it, as in `rate 0.5 goto mode` or `after uniform(1, 3) goto mode`";
            self.error(format!("a trigger takes no `{}`", sign.as_str()), self.span(&sign), hint);
        }
        let first = self.expression(&mut parts);
        match word {
            Some(Rule::kw_rate) => Trigger::Rate(first),
            Some(Rule::kw_after) => Trigger::After(first),
            Some(Rule::kw_on) => Trigger::On(first),
            Some(Rule::kw_every) => {
                let from = parts.has(Rule::kw_from).then(|| self.expression(&mut parts));
                Trigger::Every { period: first, from }
            }
            _ => {
                let mut times = vec![first];
                while parts.next_is(Rule::expression) {
                    times.push(self.expression(&mut parts));
                }
                Trigger::At(times)
            }
        }
    }

    fn goto(&mut self, parts: &mut Parts<'t>, form: &str) -> Vec<Branch> {
        let sure = match parts.accept(Rule::wrong_goto) {
            Some(arrow) => {
                self.error(format!("write `goto` in place of `{}`", arrow.as_str()), self.span(&arrow), form);
                true
            }
            None => self.require(parts, Rule::kw_goto, "`goto`", form).is_some(),
        };
        let Some(block) = parts.accept(Rule::branches) else {
            let target = self.require(parts, Rule::path, "a mode", form).filter(|_| sure);
            return vec![Branch { target: target.map(|path| self.path(path)), ..Branch::default() }];
        };
        let (span, mistakes) = (self.span(&block), self.tree.diagnostics.len());
        let mut branches = Vec::new();
        self.block(block, Surroundings::Branches, |builder, item| {
            branches.push(builder.weighted_branch(item))
        });
        if branches.is_empty() && self.tree.diagnostics.len() == mistakes {
            self.error("this `goto` has no branches", span, "write them as in `goto { 1: a, 3: b }`");
        }
        branches
    }

    fn weighted_branch(&mut self, pair: Pair<'t>) -> Branch {
        let mut parts = Parts::of(pair);
        let weight = self.expression(&mut parts);
        parts.accept(Rule::colon);
        if parts.next_is(Rule::entries) {
            return Branch { weight: Some(weight), target: None, effects: self.effects(parts.next()) };
        }
        let form = "the weight comes first and then the mode, as in `goto { 1: a, 3: b }`";
        let target = self.require(&mut parts, Rule::path, "a mode", form).map(|path| self.path(path));
        // With no mode after it, what stands as the weight is most likely the mode.
        Branch { weight: target.is_some().then_some(weight), target, effects: self.effects(parts.next()) }
    }

    fn effects(&mut self, block: Option<Pair<'t>>) -> Effects {
        let mut effects = Effects::default();
        if let Some(block) = block {
            self.block(block, Surroundings::Entries, |builder, item| match item.as_rule() {
                Rule::emission => {
                    let mut parts = Parts::after_keyword(item);
                    effects.emits.extend(parts.next().map(|name| builder.indexed_name(&name, &mut parts)))
                }
                Rule::spread => effects.resets.extend(builder.spread(item)),
                _ if builder.source(builder.span(&item)) == "emit" => {
                    let end = item.as_span().start() + "emit".len();
                    builder.missing(end, "the name of an event", "write `emit name`, with no brackets");
                }
                _ => effects.resets.extend(builder.entry(item, true)),
            });
        }
        effects
    }
}

/// For text that stands between a trigger and its `goto` or its resets.
fn hint_after_head(trigger: &Trigger, ahead: &str) -> Option<&'static str> {
    const UNITS: &str =
        "ms s sec second seconds min minute minutes h hr hour hours d day days week weeks per Hz";
    let word = first_token(ahead);
    let is_timed = !matches!(trigger, Trigger::When | Trigger::Urgent | Trigger::On(_));
    Some(match word {
        _ if ahead[word.len()..].trim_start().starts_with(":=") => "resets go between braces: `{ x := 0 }`",
        "emit" => "an event is emitted between braces: `{ emit name }`",
        "if" | "while" => "a condition is added with `when`, as in `rate k when x > 1 goto mode`",
        _ if TRIGGERS.contains(&word) => {
            "a transition has one trigger, which comes before any `when`: `after 2 when x > 1 goto mode`"
        }
        _ if is_timed && UNITS.split(' ').any(|unit| unit == word) => {
            "numbers have no units: write every time and rate in the model's one unit of time"
        }
        _ => return None,
    })
}

fn form(trigger: &Trigger) -> &'static str {
    match trigger {
        Trigger::When | Trigger::Urgent => "a transition reads `when condition goto mode`",
        Trigger::Rate(_) => "write `rate 0.5 goto mode`, or `rate 0.5 { n := n + 1 }`",
        Trigger::After(_) => "write `after 2 goto mode`, or `after 2 { x := 0 }`",
        Trigger::Every { .. } => "write `every 8 { x := 0 }`, or `every 8 from 0 goto mode`",
        Trigger::At(_) => "write `at 3, 5 { x := 0 }`, or `at 3 goto mode`",
        Trigger::On(_) => "write `on x > 1 goto mode`, or `on name { n := n + 1 }`",
    }
}
