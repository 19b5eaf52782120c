//! Builds what gives values: the entries of `param`, `init`, scenarios and resets.

use crate::builder::{Builder, Pair, Parts};
use crate::stray::Surroundings;
use crate::tree::{Entry, Name, Value};
use hybc_grammar::Rule;

impl<'t> Builder<'t> {
    /// The block of an `init` or a scenario.
    pub fn entries(&mut self, block: Option<Pair<'t>>) -> Vec<Entry> {
        let mut entries = Vec::new();
        if let Some(block) = block {
            self.block(block, Surroundings::Entries, |builder, item| match item.as_rule() {
                Rule::emission => {
                    let hint = "to emit it at the start, write `flow { at 0 { emit name } }`";
                    builder.error("only a transition can emit an event", builder.span(&item), hint);
                    builder.tree.skipped.push(item.as_str().to_owned());
                }
                Rule::spread => entries.extend(builder.spread(item)),
                _ => entries.extend(builder.entry(item, false)),
            });
        }
        entries
    }

    /// One entry for each name of `x, y in (0, 1)`.
    pub fn entry(&mut self, pair: Pair<'t>, is_reset: bool) -> Vec<Entry> {
        let span = self.span(&pair);
        let mut parts = Parts::of(pair);
        let mut names = Vec::new();
        while let Some(name) = parts.accept(Rule::word).or_else(|| parts.accept(Rule::name)) {
            names.push(self.indexed_name(&name, &mut parts));
        }
        let sign = if is_reset { ":=" } else { "=" };
        let position = parts.end();
        let value = match parts.next() {
            Some(tilde) if tilde.as_rule() == Rule::tilde => Value::Drawn(self.expression(&mut parts)),
            Some(keyword) if keyword.as_rule() == Rule::kw_in => self.range(&mut parts),
            Some(written) => {
                if (written.as_rule() == Rule::assign) != is_reset {
                    let message =
                        if is_reset { "a reset is written with `:=`" } else { "`:=` is for resets only" };
                    self.error(message, self.span(&written), format!("write `{sign}`"));
                }
                Value::Exactly(self.expression(&mut parts))
            }
            None => {
                let hint = match (self.text[position..].trim_start().get(..2), names.last()) {
                    (Some(short @ ("+=" | "-=" | "*=" | "/=" | "++" | "--")), Some(name)) if is_reset => {
                        format!("write it out: `{0} := {0} {1} …`", name.text, &short[..1])
                    }
                    _ => format!("write `x {sign} 1`, `x in (0, 1)` or `x ~ normal(0, 1)`"),
                };
                self.missing(position, "a value", &hint);
                Value::Exactly(self.expression(&mut parts))
            }
        };
        names.into_iter().map(|name| Entry { name, value, span }).collect()
    }

    fn range(&mut self, outer: &mut Parts<'t>) -> Value {
        let form = "a box reads `x in (low, high)`";
        let Some(range) = self.require(outer, Rule::range, "`(`", form) else {
            return Value::Exactly(self.expression(outer));
        };
        let span = self.span(&range);
        let mut parts = Parts::after_keyword(range);
        let low = self.expression(&mut parts);
        self.require(&mut parts, Rule::comma, "`,`", form);
        let high = self.expression(&mut parts);
        if parts.has(Rule::close_square) || self.source(span).starts_with('[') {
            let hint = format!("write `({}, {})`", self.source(low.span), self.source(high.span));
            self.error("a box is open, and is written with parentheses", span, hint);
        } else {
            self.require(&mut parts, Rule::close_paren, "`)`", form);
        }
        Value::Between(low, high)
    }

    /// One entry for each name of `spread 10% of a, b`.
    pub fn spread(&mut self, pair: Pair<'t>) -> Vec<Entry> {
        let form = "write `spread 10%`, or `spread 10% of k1, k2`";
        let span = self.span(&pair);
        let mut parts = Parts::after_keyword(pair);
        let mut percent = 0.0;
        for part in parts.next().into_iter().flat_map(Pair::into_inner) {
            percent = if part.as_rule() == Rule::minus { f64::NAN } else { percent + self.number(&part) };
        }
        if self.require(&mut parts, Rule::percent, "`%`", form).is_some() && !(0.0..=100.0).contains(&percent)
        {
            let hint = "for a wider one, give a distribution, as in `k ~ loguniform(0.1, 10)`";
            self.error("a spread is from 0% to 100%", span, hint);
        }
        let mut names = Vec::new();
        if !parts.has(Rule::kw_of) {
            names.push(Name::new("", span));
        }
        while let Some(name) = parts.accept(Rule::name) {
            names.push(self.indexed_name(&name, &mut parts));
        }
        if names.is_empty() {
            self.missing(parts.end(), "a parameter", form);
        }
        names.into_iter().map(|name| Entry { name, value: Value::Spread(percent), span }).collect()
    }
}
