//! What may come next. It goes by the words before the cursor, since the text is unfinished there.

use crate::document::Document;
use hybc_ir::Law;
use hybc_lower::{Kind, builtin_names};
use lsp_types::{CompletionItem, CompletionItemKind as Item};

const IN_EXPRESSIONS: [&str; 10] =
    ["time", "true", "false", "if", "then", "else", "and", "or", "not", "implies"];

fn is_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

impl Document {
    pub(crate) fn completions(&self, at: usize) -> Vec<CompletionItem> {
        let (lines, model) = (self.lines(), &self.lowered.model);
        let number = lines.number_at(at - self.offset);
        let line = lines.text[lines.starts[number]..at - self.offset].trim_end_matches(is_word);
        if line.contains('#') || line.contains("//") || line.matches('"').count() % 2 == 1 {
            return Vec::new();
        }
        let code = (0..number).map(|number| {
            lines.line(number).split('#').next().and_then(|code| code.split("//").next()).unwrap_or_default()
        });
        let before = code.chain([line]).collect::<Vec<_>>().join("\n");
        let is_inside = before.matches('{').count() > before.matches('}').count();
        let words = || before.rsplit(|character| !is_word(character)).filter(|word| !word.is_empty());
        let section =
            words().find(|word| hybc_syntax::DECLARATIONS.contains(word) || matches!(*word, "expect"));
        let (last, last_word) = (
            before.trim_end().chars().next_back(),
            before.trim_end().rsplit(|character| !is_word(character)).next().unwrap_or_default(),
        );
        let starts_item = line.trim().is_empty()
            && last.is_none_or(|last| is_word(last) || ")]{},;\"".contains(last))
            && !IN_EXPRESSIONS[3..].contains(&last_word)
            || matches!(last, Some('{' | ';'));

        let names = |fits: &dyn Fn(Kind) -> bool| -> Vec<_> {
            self.lowered
                .index
                .iter()
                .filter(|meaning| fits(meaning.kind))
                .map(|meaning| item(&meaning.name, item_kind(meaning.kind), meaning.kind.noun()))
                .collect()
        };
        let keywords = |words: &[&str]| -> Vec<_> {
            words.iter().map(|word| item(word, Item::KEYWORD, "keyword")).collect()
        };
        let modes_of = |owner: Option<usize>| {
            names(&|kind| matches!(kind, Kind::Mode { automaton, .. } if Some(automaton) == owner))
        };
        let automaton_named = |name: Option<&str>| {
            model.automata.iter().position(|automaton| automaton.name.as_deref() == name)
        };
        let last_mode = self
            .lowered
            .index
            .iter()
            .filter(|meaning| meaning.declared.start < at && matches!(meaning.kind, Kind::Mode { .. }))
            .max_by_key(|meaning| meaning.declared);
        let here = last_mode.and_then(|mode| {
            if let Kind::Mode { automaton, .. } = mode.kind { Some(automaton) } else { None }
        });
        let outer_modes =
            || [modes_of(automaton_named(None)), names(&|kind| matches!(kind, Kind::Automaton(_)))].concat();
        let variables = || names(&|kind| matches!(kind, Kind::Variable(_)));

        match section {
            _ if line.ends_with('.') => {
                modes_of(automaton_named(words().next()).filter(|_| words().next().is_some()))
            }
            _ if last_word == "goto" => modes_of(here),
            _ if last == Some('~') => Law::NAMED
                .iter()
                .map(|(_, name, arguments)| {
                    item(name, Item::FUNCTION, &format!("{name}({})", arguments.join(", ")))
                })
                .collect(),
            Some("expect") if last_word == "expect" => keywords(&["true", "false"]),
            Some("expect") if last_word == "in" || matches!(last, Some('+' | ',')) => {
                [names(&|kind| matches!(kind, Kind::Scenario(_))), keywords(&["default"])].concat()
            }
            Some("init") if !is_inside && (last_word == "init" || last == Some(',')) => outer_modes(),
            Some("signal") if last == Some('=') => keywords(&["linear", "hold"]),
            Some("property" | "expect") if starts_item => {
                [keywords(&["expect"]), keywords(&hybc_syntax::DECLARATIONS)].concat()
            }
            _ if starts_item && !is_inside => keywords(&hybc_syntax::DECLARATIONS),
            // A new name follows.
            Some(keyword) if last_word == keyword && !matches!(keyword, "step" | "probes" | "tolerance") => {
                Vec::new()
            }
            Some("scenario") if starts_item => {
                names(&|kind| matches!(kind, Kind::Parameter(_) | Kind::Variable(_)))
            }
            Some("init" | "flow") if starts_item => variables(),
            Some("mode" | "automaton") if starts_item => {
                [variables(), keywords(&["when", "urgent when", "invariant", "mode", "flow"])].concat()
            }
            _ => {
                let function = self
                    .lowered
                    .index
                    .iter()
                    .filter(|meaning| {
                        matches!(meaning.kind, Kind::Function(_)) && meaning.declared.start < at
                    })
                    .map(|meaning| meaning.declared.start)
                    .max();
                let arguments = self.lowered.index.iter().filter(|meaning| {
                    section == Some("fn")
                        && matches!(meaning.kind, Kind::Argument(_))
                        && (function.unwrap_or(at)..at).contains(&meaning.declared.start)
                });
                let values = names(&|kind| {
                    matches!(
                        kind,
                        Kind::Parameter(_)
                            | Kind::Variable(_)
                            | Kind::Let(_)
                            | Kind::Function(_)
                            | Kind::Signal(_)
                    )
                });
                let inner_modes = if section == Some("mode") && here != automaton_named(None) {
                    modes_of(here)
                } else {
                    Vec::new()
                };
                let builtins = builtin_names()
                    .map(|name| item(name, Item::FUNCTION, "built in"))
                    .chain(arguments.map(|argument| item(&argument.name, Item::VARIABLE, "argument")));
                let goto = keywords(if section == Some("mode") { &["goto"] } else { &[] });
                [values, outer_modes(), inner_modes, builtins.collect(), keywords(&IN_EXPRESSIONS), goto]
                    .concat()
            }
        }
    }
}

fn item(label: &str, kind: Item, detail: &str) -> CompletionItem {
    CompletionItem {
        kind: Some(kind),
        ..CompletionItem::new_simple(label.to_owned(), detail.replace('`', ""))
    }
}

fn item_kind(kind: Kind) -> Item {
    match kind {
        Kind::Function(_) => Item::FUNCTION,
        Kind::Automaton(_) | Kind::Scenario(_) => Item::MODULE,
        Kind::Mode { .. } => Item::ENUM_MEMBER,
        Kind::Parameter(_) => Item::CONSTANT,
        _ => Item::VARIABLE,
    }
}
