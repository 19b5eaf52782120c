//! `hybc rank`.

use super::arguments::Rank;
use super::check::load;
use super::explore::only;
use super::paths;
use super::present::Presenter;
use super::terminal::{self, Exit, Outcome};
use hybc_report::ranking::HEADER;
use hybc_report::{plot, text};
use hybc_run::Request;

pub fn rank(Rank { run, plot }: &Rank) -> Outcome {
    let presenter = Presenter::new(&run.checking, &[&run.file])?;
    let picture_file = paths::picture(plot.as_deref(), &[&run.file])?;
    let options = &run.checking.options;
    let (loaded, properties, mut results) = load(run)?;
    let request = Request { property: only(&properties)?, overrides: options.overrides(&loaded.model)? };
    let ranking = terminal::supervised(&options.sampling, true, |progress| {
        hybc_run::rank(&loaded, request, options, progress, &mut results)
    })?;
    let Some(ranking) = ranking else { return Ok(Exit::Interrupted) };
    let findings = ranking.sentences(&results.results);
    let extra = serde_json::json!(ranking);
    let picture = results.results.first().and_then(|record| plot::ranking(record, &ranking));
    let picture = picture.map(|picture| picture.svg());
    let exit = presenter.with_csv(ranking.csv()).explored(
        &results,
        &[&loaded],
        extra,
        &findings,
        picture.as_deref(),
        || text::table(&HEADER, &ranking.rows(), terminal::style()),
    )?;
    match (picture_file, picture) {
        (Some(file), Some(picture)) => file.write(picture.as_bytes())?,
        (Some(_), None) => terminal::warn("no picture is written, since nothing is ranked."),
        (None, _) => {}
    }
    Ok(exit.max(if ranking.unranked.is_some() { Exit::Undecided } else { Exit::AsExpected }))
}
