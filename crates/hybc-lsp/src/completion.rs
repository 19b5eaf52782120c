//! What may come next. It goes by the words before the cursor, since the text is unfinished there.

use crate::blocks::{Block, Cursor, is_word};
use crate::document::Document;
use hybc_ir::Law;
use hybc_lower::{Kind, builtin_names, stem};
use hybc_syntax::TRIGGERS;
use lsp_types::{CompletionItem, CompletionItemKind as Item};

const IN_EXPRESSIONS: [&str; 10] =
    ["time", "true", "false", "if", "then", "else", "and", "or", "not", "implies"];
const AFTER_OPERANDS: [&str; 5] = ["then", "else", "and", "or", "implies"];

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
        let cursor = Cursor::after(&before);
        let is_inside = before.matches('{').count() > before.matches('}').count() + cursor.outer_loops;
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
            || line.trim().is_empty() && last == Some('%')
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
            model.automata.iter().position(|automaton| automaton.name.as_deref().map(stem) == name)
        };
        let here = automaton_named(cursor.automaton);
        let events = || names(&|kind| matches!(kind, Kind::Event(_)));
        let is_between_items = !cursor.wants_operand && cursor.brackets == 0;
        let outer_modes =
            || [modes_of(automaton_named(None)), names(&|kind| matches!(kind, Kind::Automaton(_)))].concat();
        let variables = || names(&|kind| matches!(kind, Kind::Variable(_)));

        match section {
            _ if line.ends_with('.') && !line.ends_with("..") => {
                let owner = if line.ends_with("].") && cursor.recent[1] == "." {
                    Some(cursor.recent[0])
                } else {
                    words().next()
                };
                modes_of(automaton_named(owner).filter(|_| owner.is_some()))
            }
            _ if last_word == "goto" => modes_of(here),
            _ if last == Some('~') => distributions(),
            _ if cursor.block == Some(Block::Branches) && last == Some(':') => modes_of(here),
            _ if cursor.clause == "emit" && cursor.wants_operand => events(),
            _ if cursor.block == Some(Block::Resets) && is_between_items => {
                let may_go_on = cursor.clause == "=" && !starts_item;
                [variables(), keywords(&["emit"]), keywords(if may_go_on { &AFTER_OPERANDS } else { &[] })]
                    .concat()
            }
            _ if cursor.block == Some(Block::Body) && is_between_items => {
                let rest_of_head: &[_] = match cursor.clause {
                    "every" => &["from", "when", "goto"],
                    "rate" | "after" | "at" | "on" | "from" => &["when", "goto"],
                    "when" => &["goto"],
                    "urgent" => return keywords(&["when"]),
                    _ => &[],
                };
                let may_go_on = !matches!(cursor.clause, "" | "goto");
                let operators = keywords(if may_go_on { &AFTER_OPERANDS } else { &[] });
                if !rest_of_head.is_empty() {
                    return [keywords(rest_of_head), operators].concat();
                }
                let invariant = keywords(if section == Some("mode") { &["invariant"] } else { &[] });
                [variables(), keywords(&["when", "urgent when"]), keywords(&TRIGGERS), invariant, operators]
                    .concat()
            }
            _ if cursor.block == Some(Block::Automaton) && starts_item => keywords(&["mode", "flow"]),
            Some("expect") if last_word == "expect" => keywords(&["true", "false"]),
            Some("expect") if last_word == "in" || matches!(last, Some('+' | ',')) => {
                [names(&|kind| matches!(kind, Kind::Scenario(_))), keywords(&["default"])].concat()
            }
            Some("init") if !is_inside && (last_word == "init" || last == Some(',')) => outer_modes(),
            Some("signal") if last == Some('=') => keywords(&["linear", "hold"]),
            Some("property" | "expect") if starts_item => {
                [keywords(&["expect", "precision", "guide"]), keywords(&hybc_syntax::DECLARATIONS)].concat()
            }
            _ if starts_item && !is_inside => {
                [keywords(&hybc_syntax::DECLARATIONS), keywords(&["for"])].concat()
            }
            // A new name follows.
            Some(keyword) if last_word == keyword && !matches!(keyword, "step" | "probes" | "tolerance") => {
                Vec::new()
            }
            Some("scenario") if starts_item => {
                [names(&|kind| matches!(kind, Kind::Parameter(_) | Kind::Variable(_))), keywords(&["spread"])]
                    .concat()
            }
            Some("scenario") if last == Some('%') => keywords(&["of"]),
            Some("init") if starts_item => variables(),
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
                let inner_modes = if cursor.automaton.is_some() { modes_of(here) } else { Vec::new() };
                let builtins = builtin_names()
                    .map(|name| item(name, Item::FUNCTION, "built in"))
                    .chain(arguments.map(|argument| item(&argument.name, Item::VARIABLE, "argument")))
                    .chain(
                        ["sum", "product", "all", "any"]
                            .map(|name| item(name, Item::FUNCTION, "over a range")),
                    )
                    .chain(
                        cursor.indices.iter().map(|(name, _)| item(name, Item::VARIABLE, Kind::Index.noun())),
                    );
                let may_draw = cursor.block == Some(Block::Resets)
                    || cursor.clause == "after"
                    || section == Some("init");
                let may_hear = cursor.clause == "on" && last_word == "on" || section == Some("property");
                [
                    if may_hear { events() } else { Vec::new() },
                    if section == Some("property") { measures() } else { Vec::new() },
                    values,
                    outer_modes(),
                    inner_modes,
                    builtins.collect(),
                    if may_draw { distributions() } else { Vec::new() },
                    keywords(&IN_EXPRESSIONS),
                ]
                .concat()
            }
        }
    }
}

fn measures() -> Vec<CompletionItem> {
    let operands =
        [("e", &["integral", "mean"][..]), ("condition", &["duration", "first", "count", "period"])];
    let of = |(operand, words): (&'static str, &'static [&str])| {
        words.iter().map(move |word| item(word, Item::FUNCTION, &format!("{word}<=T ({operand})")))
    };
    operands
        .into_iter()
        .flat_map(of)
        .chain([item(hybc_syntax::MARGIN, Item::FUNCTION, "margin (formula)")])
        .collect()
}

fn distributions() -> Vec<CompletionItem> {
    let law = |(_, name, arguments): (Law, &str, &[&str])| {
        item(name, Item::FUNCTION, &format!("{name}({})", arguments.join(", ")))
    };
    Law::NAMED.map(law).into()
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
        Kind::Event(_) => Item::EVENT,
        _ => Item::VARIABLE,
    }
}
