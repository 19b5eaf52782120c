//! Lays out the traces of one or more scenarios above one axis of time: modes, then maps, then panels of curves.

use super::canvas::{Canvas, LEFT, RIGHT, TOP, shortened};
use super::colours::{BLUE, INK, VERMILION, of_curve};
use super::curve::{Curve, Manner, QUANTILE_SAMPLES};
use super::key::{Entry, Swatch, key};
use super::scale::Scale;
use super::strip::Strip;
use super::tiles::Layout;
use super::{Picture, Traces};
use crate::{grouped, rounded};

/// For the images of all the maps together.
const IMAGE_BYTES: usize = 320_000;
const MOST_IN_KEY: usize = 24;

/// Times to point out.
#[derive(Default)]
pub struct Marks<'a> {
    pub times: Vec<f64>,
    pub meaning: &'a str,
}

/// Curves on one axis, each with its number among the picture's colours.
struct Panel<'a> {
    name: String,
    curves: Vec<(&'a Curve, usize)>,
}

/// There must be a scenario. All have the same arrangement, and as many samples.
pub fn over_time(title: &str, scenarios: &[Traces], marks: &Marks) -> Picture {
    let Traces { arrangement, samples, .. } = scenarios[0];
    let mut canvas = Canvas::default();
    let time = Scale::covering(
        [0.0, if arrangement.until > 0.0 { arrangement.until } else { 1.0 }],
        0.0,
        [LEFT, RIGHT],
        false,
    );
    let (panels, labels) = panels(scenarios);
    let manner = match labels.len() {
        _ if samples <= arrangement.lines => Manner::Lines,
        ..=1 => Manner::Bands,
        _ => Manner::OneBand,
    };
    if scenarios.iter().all(Traces::is_empty) {
        let bottom = canvas.note(TOP, "There is nothing to draw: the trajectory fails at its start.");
        return canvas.finish(title, bottom);
    }
    let mut y = notes(scenarios, manner).iter().fold(TOP, |y, note| canvas.note(y, note));
    y = draw_strips(&mut canvas, scenarios, y);
    y = draw_maps(&mut canvas, scenarios, &time, marks, y);
    let mut entries =
        if panels.is_empty() { Vec::new() } else { entries(&panels, &labels, manner, arrangement.lines) };
    entries.extend(marks.times.first().map(|_| Swatch::Mark.named(INK, marks.meaning)));
    let has_key = !entries.is_empty();
    y = if has_key { key(&mut canvas, y + 4.0, entries) - 2.0 } else { y };
    let top = y;
    let height = (360.0 / panels.len() as f64).clamp(104.0, if labels.len() > 1 { 320.0 } else { 240.0 });
    for panel in &panels {
        let frame = [y + height, y];
        if let ([Traces { strips, samples: 1, .. }], ..=1) = (scenarios, labels.len())
            && let [strip] = &strips[..]
        {
            strip.tint(&mut canvas, frame);
        }
        panel.draw(&mut canvas, &time, frame, labels.len(), manner);
        y += height + 12.0;
    }
    for mark in marks.times.iter().filter(|_| !panels.is_empty()) {
        canvas.line([top, y - 12.0].map(|y| [time.at(*mark), y]), INK, 1.0, true);
    }
    canvas.axis([LEFT, RIGHT], y - 8.0, &time.ticks(80.0), "time");
    canvas.finish(title, y + 40.0)
}

/// With what each colour stands for.
fn panels(scenarios: &[Traces]) -> (Vec<Panel<'_>>, Vec<String>) {
    let overlay = scenarios[0].arrangement.overlay;
    let mut panels: Vec<Panel> = Vec::new();
    let mut labels = Vec::new();
    for Traces { scenario, curves, .. } in scenarios {
        labels.extend((!overlay).then(|| scenario.clone()));
        for curve in curves {
            let name = &curve.series.name;
            labels.extend(
                overlay.then(|| {
                    if scenarios.len() > 1 { format!("{name} in {scenario}") } else { name.clone() }
                }),
            );
            let colour = labels.len() - 1;
            let has_room = |panel: &&mut Panel| {
                panel.name == *name && panel.curves.iter().all(|(_, own)| *own != colour)
            };
            match panels.iter_mut().find(|panel| overlay || has_room(panel)) {
                Some(panel) => panel.curves.push((curve, colour)),
                None => panels.push(Panel { name: name.clone(), curves: vec![(curve, colour)] }),
            }
        }
    }
    if let Some(panel) = panels.first_mut().filter(|_| overlay) {
        let names =
            Vec::from_iter(scenarios[0].curves.iter().map(|curve| curve.series.name.as_str())).join(", ");
        panel.name = if names.chars().count() <= 34 { names } else { "value".to_owned() };
    }
    (panels, labels)
}

fn entries(panels: &[Panel], labels: &[String], manner: Manner, lines: u64) -> Vec<Entry> {
    let named =
        labels.iter().enumerate().filter(|_| labels.len() > 1).step_by(labels.len().div_ceil(MOST_IN_KEY));
    let mut entries = Vec::from_iter(
        named.map(|(number, label)| Swatch::Line.named(&of_curve(number, labels.len()), label)),
    );
    let colour = if labels.len() > 1 { "#666666" } else { BLUE };
    entries.extend(manner.entries(colour));
    if manner != Manner::Lines && lines > 0 {
        let name =
            if lines == 1 { "the first sample".to_owned() } else { format!("the first {lines} samples") };
        entries.push(Swatch::Thin.named(if manner == Manner::Bands { INK } else { colour }, name));
    }
    if panels.iter().any(|panel| !panel.thresholds().is_empty()) {
        entries.push(Swatch::Dashed.named(VERMILION, "threshold in the formula"));
    }
    entries
}

fn notes(scenarios: &[Traces], manner: Manner) -> Vec<String> {
    let Traces { samples, .. } = scenarios[0];
    let mut count = format!(
        "{} samples{}.",
        grouped(samples),
        if scenarios.len() > 1 { " of each scenario" } else { "" }
    );
    if manner != Manner::Lines && samples > QUANTILE_SAMPLES as u64 && !scenarios[0].curves.is_empty() {
        count += &format!(
            " The median and the middle are those of the first {}.",
            grouped(QUANTILE_SAMPLES as u64)
        );
    }
    let has = |test: fn(&Traces) -> bool| samples > 1 && scenarios.iter().any(test);
    if has(|traces| !traces.strips.iter().all(Strip::is_empty)) {
        count += " Each mode has its share of a band's height.";
    }
    let left_out = scenarios.iter().map(|traces| traces.left_out).max().unwrap_or(0);
    let notes = [
        (samples > 1, count),
        (
            has(|traces| !traces.rasters.is_empty()),
            "The colour of each automaton is that of its commonest mode.".to_owned(),
        ),
        (left_out > 0, format!("{left_out} more columns are not drawn; choose some with --columns.")),
    ];
    let failed = |traces: &Traces| {
        let place = if scenarios.len() > 1 { format!("In {}, ", traces.scenario) } else { String::new() };
        let who = match (samples, place.is_empty()) {
            (1, true) => "The trajectory".to_owned(),
            (1, false) => "the trajectory".to_owned(),
            _ => format!("{} of them", grouped(traces.failures)),
        };
        format!("{place}{who} failed, and what came before is drawn.")
    };
    let failures = scenarios.iter().filter(|traces| traces.failures > 0).map(failed);
    notes.into_iter().filter_map(|(applies, note)| applies.then_some(note)).chain(failures).collect()
}

/// An automaton has one key, and below it a strip for each scenario. Gives the height below them all.
fn draw_strips(canvas: &mut Canvas, scenarios: &[Traces], mut y: f64) -> f64 {
    let mut automata: Vec<Vec<(&Strip, &str)>> = Vec::new();
    for traces in scenarios {
        for strip in traces.strips.iter().filter(|strip| !strip.is_empty()) {
            match automata.iter_mut().find(|known| known[0].0.is_like(strip)) {
                Some(known) => known.push((strip, &traces.scenario)),
                None => automata.push(vec![(strip, &traces.scenario)]),
            }
        }
    }
    for strips in &automata {
        if scenarios.len() > 1 {
            canvas.text([LEFT - 6.0, y + 2.0], "end", &shortened(&format!("{}:", strips[0].0.name), 11));
        }
        y = key(canvas, y + 2.0, Strip::entries(&Vec::from_iter(strips.iter().map(|(strip, _)| *strip))))
            - 7.0;
        for (strip, scenario) in strips {
            y = strip.draw(canvas, if scenarios.len() > 1 { scenario } else { &strip.name }, y);
        }
        y += 10.0;
    }
    y
}

/// Gives the height below them.
fn draw_maps(canvas: &mut Canvas, scenarios: &[Traces], time: &Scale, marks: &Marks, mut y: f64) -> f64 {
    let count = |traces: &Traces| traces.rasters.len() + traces.heat_maps.len();
    let total: usize = scenarios.iter().map(count).sum();
    for traces in scenarios.iter().filter(|traces| count(traces) > 0 && !traces.is_empty()) {
        if scenarios.len() > 1 {
            y = canvas.note(y + 6.0, &format!("In {}:", traces.scenario)) - 4.0;
        }
        let layout = Layout {
            // A lone row needs some width to be seen.
            across: [LEFT, time.at(traces.reached.unwrap_or(0.0)).max(LEFT + 4.0)],
            marks: marks.times.iter().map(|mark| time.at(*mark)).collect(),
            most_bytes: IMAGE_BYTES / total,
            has_many_samples: traces.samples > 1,
        };
        traces.rasters.iter().for_each(|raster| y = raster.draw(canvas, &layout, y));
        traces.heat_maps.iter().for_each(|map| y = map.draw(canvas, &layout, y));
    }
    y
}

impl Panel<'_> {
    fn thresholds(&self) -> Vec<f64> {
        let mut all =
            Vec::from_iter(self.curves.iter().flat_map(|(curve, _)| &curve.series.thresholds).copied());
        all.sort_by(f64::total_cmp);
        all
    }

    fn draw(&self, canvas: &mut Canvas, time: &Scale, frame: [f64; 2], colours: usize, manner: Manner) {
        let values = Vec::from_iter(self.curves.iter().flat_map(|(curve, _)| curve.values(manner)));
        if !values.iter().any(|value| value.is_finite()) {
            canvas.text(
                [LEFT.midpoint(RIGHT), frame[0].midpoint(frame[1]) - 10.0],
                "middle",
                "no finite value",
            );
        }
        let scale = Scale::covering(values.into_iter().chain(self.thresholds()), 0.06, frame, false);
        canvas.heights([LEFT, RIGHT], &scale.ticks(30.0));
        canvas.upright_text(16.0, frame, &self.name);
        for (curve, colour) in &self.curves {
            curve.draw(canvas, [time, &scale], &of_curve(*colour, colours), manner);
        }
        let mut labelled = f64::INFINITY;
        for threshold in self.thresholds() {
            canvas.line([LEFT, RIGHT].map(|x| [x, scale.at(threshold)]), VERMILION, 1.1, true);
            labelled = scale.at(threshold).min(labelled - 11.0);
            canvas.text([RIGHT + 5.0, labelled], "start", &rounded(threshold, 4));
        }
    }
}
