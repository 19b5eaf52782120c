//! What a name stands for.

use crate::document::Document;
use crate::positions::{Lines, line_starts};
use hybc_ir::{Assignment, Place, Symbol, Transition, Trigger};
use hybc_lower::{Findings, Kind, Meaning, Overrides, instantiate, query, range_of, span};
use lsp_types::{Hover, HoverContents, MarkupContent, MarkupKind};

impl Document {
    pub(crate) fn hover(&self, at: usize) -> Option<Hover> {
        let ((meaning, written), model) = (self.name_at(at)?, &self.lowered.model);
        let (line, comment) = self.declaration(meaning);
        let range = self.range_of_indices(meaning);
        let mut paragraphs = match meaning.kind {
            // The value of one member would mislead.
            Kind::Parameter(_) if range.is_some() => Vec::new(),
            Kind::Parameter(index) => self.values("param", Symbol::Parameter(index as u32)),
            Kind::Variable(index) => self.values("init", model.variables[index].symbol),
            Kind::Property(index) => [code(&line)].into_iter().chain(self.horizon(index)).collect(),
            Kind::Event(index) => self.event(index),
            _ => Vec::new(),
        };
        if paragraphs.is_empty() {
            paragraphs.push(code(&line));
        }
        if !comment.is_empty() {
            paragraphs.insert(1, plain(&comment));
        }
        paragraphs.extend(range);
        let contents = MarkupContent { kind: MarkupKind::Markdown, value: paragraphs.join("\n\n") };
        Some(Hover { contents: HoverContents::Markup(contents), range: Some(self.range(written)) })
    }

    /// Which indices a name takes, if it takes any.
    fn range_of_indices(&self, meaning: &Meaning) -> Option<String> {
        let model = &self.lowered.model;
        let (own, all): (_, Vec<_>) = match meaning.kind {
            Kind::Parameter(index) => (index, model.parameters.iter().map(String::as_str).collect()),
            Kind::Variable(index) => (index, model.variables.iter().map(|own| &*own.name).collect()),
            Kind::Event(index) => (index, model.events.iter().map(String::as_str).collect()),
            Kind::Automaton(index) => {
                (index, model.automata.iter().map(|own| own.name.as_deref().unwrap_or_default()).collect())
            }
            _ => return None,
        };
        range_of(all[own], all.iter().copied())
            .filter(|_| all[own].ends_with(']'))
            .map(|range| format!("By default, {range}."))
    }

    /// The line that declares a name, and the comment at its end or else just above it.
    fn declaration(&self, meaning: &Meaning) -> (String, String) {
        let source = self.lowered.sources.at(meaning.declared.start);
        let lines = Lines { text: &source.file.text, starts: &line_starts(&source.file.text) };
        let number = lines.number_at(meaning.declared.start - source.offset);
        let split = |number| {
            let line = lines.line(number);
            let (code, comment) = line
                .split_at(["#", "//"].iter().filter_map(|mark| line.find(mark)).min().unwrap_or(line.len()));
            (code.trim(), (!comment.is_empty()).then(|| comment.trim_start_matches(['#', '/']).trim()))
        };
        let above =
            (0..number).rev().map(split).map_while(|(code, comment)| comment.filter(|_| code.is_empty()));
        let mut comment: Vec<_> =
            split(number).1.map_or_else(|| above.take(8).collect(), |comment| vec![comment]);
        comment.reverse();
        (split(number).0.chars().take(200).collect(), comment.join(" "))
    }

    /// As written, as a number if that says more, and in each scenario that changes it.
    fn values(&self, keyword: &str, symbol: Symbol) -> Vec<String> {
        let model = &self.lowered.model;
        let written = |assignments: &[Assignment]| {
            assignments
                .iter()
                .find(|assignment| assignment.target == symbol)
                .map(|assignment| self.text(assignment.place))
        };
        let Some(own) = written(&model.start) else { return Vec::new() };
        let value = match (symbol, instantiate(model, &Overrides::default())) {
            (Symbol::Parameter(index), Ok(setup)) => {
                Some(setup.parameters[index as usize]).filter(|value| value.is_finite())
            }
            _ => None,
        };
        let is_literal = own.rsplit('=').next().is_some_and(|text| text.trim().parse::<f64>().is_ok());
        let value = value.filter(|_| !is_literal).map_or(String::new(), |value| format!("  # {value}"));
        let scenarios = model.scenarios.iter().filter_map(|scenario| {
            Some(format!("scenario {} {{ {} }}", scenario.name, written(&scenario.assignments)?))
        });
        let scenarios: Vec<_> = scenarios.collect();
        [code(&format!("{keyword} {own}{value}"))]
            .into_iter()
            .chain((!scenarios.is_empty()).then(|| code(&scenarios.join("\n"))))
            .collect()
    }

    /// The transitions that emit it, and those that hear it.
    fn event(&self, event: usize) -> Vec<String> {
        let model = &self.lowered.model;
        let line = |transition: &Transition| {
            let home = match (transition.from, &model.automata[transition.automaton].name) {
                (Some(mode), _) => model.mode_name(transition.automaton, mode),
                (None, Some(automaton)) => format!("the flow of {automaton}"),
                (None, None) => "the flow".to_owned(),
            };
            format!("{}  # in {home}", self.text(transition.head))
        };
        let list = |title: &str, fits: &dyn Fn(&Transition) -> bool| {
            let lines: Vec<_> = model.transitions.iter().filter(|own| fits(own)).map(line).collect();
            (!lines.is_empty()).then(|| format!("{title}\n\n{}", code(&lines.join("\n"))))
        };
        let paragraphs = [
            Some(code(&format!("emit {}", model.events[event]))),
            list("Emitted by:", &|own| own.branches.iter().any(|branch| branch.emits.contains(&event))),
            list("Heard by:", &|own| matches!(own.trigger, Trigger::Event(heard) if heard == event)),
        ];
        paragraphs.into_iter().flatten().collect()
    }

    fn horizon(&self, property: usize) -> Option<String> {
        let model = &self.lowered.model;
        let setup = instantiate(model, &Overrides::default())
            .ok()
            .filter(|setup| setup.grid.step().is_finite() && property < model.properties.len())?;
        let steps = query(model, &setup, property, &mut Findings::default())?.horizon();
        Some(format!("Horizon: {} ({steps} steps of {}).", setup.grid.time(steps), setup.grid.step()))
    }

    fn text(&self, place: Place) -> String {
        self.lowered.sources.text(span(place)).split_whitespace().collect::<Vec<_>>().join(" ")
    }
}

fn code(text: &str) -> String {
    format!("```hyb\n{}\n```", text.replace("```", "'''"))
}

/// A comment is text, not Markdown.
fn plain(text: &str) -> String {
    text.chars()
        .flat_map(|character| {
            "\\`*_[]<>#!&".contains(character).then_some('\\').into_iter().chain([character])
        })
        .collect()
}
