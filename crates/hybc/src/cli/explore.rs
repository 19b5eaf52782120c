//! `hybc sweep`, `hybc blame` and `hybc audit`.

use super::arguments::{Blame, Format, Run, Sweep};
use super::check::load;
use super::paths;
use super::present::Presenter;
use super::terminal::{self, Exit, Outcome};
use hybc_report::text::{self, OUTCOME, Tone, outcome, plain};
use hybc_report::{Exact, Record, Verdict, rounded};
use hybc_run::{Audit, Compared, Comparison, Error, Move};
use serde_json::json;

pub fn sweep(Sweep { run, vary, boundary, plot }: &Sweep) -> Outcome {
    vary.iter().filter_map(|varied| varied.doubt.as_ref()).for_each(|doubt| terminal::warn(doubt));
    let vary = &Vec::from_iter(vary.iter().map(|varied| varied.axis.clone()));
    let presenter = Presenter::new(&run.checking, &[&run.file])?;
    let picture_file = paths::picture(plot.as_deref(), &[&run.file])?;
    if picture_file.is_some() && vary.len() > 2 {
        return Err(Error::new("a plot shows one or two parameters", "vary fewer, or leave out `--plot`"));
    }
    let options = &run.checking.options;
    let (loaded, properties, mut results) = load(run)?;
    let sweep = hybc_run::Sweep::new(&loaded, options, only(&properties)?, vary)?;
    let boundaries = terminal::supervised(&options.sampling, true, |progress| match boundary {
        true => sweep.boundaries(progress, &mut results).map(Some),
        false => sweep.run(&sweep.grid(), progress, &mut results).map(|()| None),
    })?;
    let findings = sweep.sentences(boundaries.as_deref(), &results);
    let is_drawn = picture_file.is_some() || run.checking.report.is_some();
    let picture = is_drawn.then(|| sweep.picture(boundaries.as_deref(), &results)).flatten();
    let extra = json!({ "boundaries": boundaries });
    let exit = presenter.explored(&results, &[&loaded], extra, &findings, picture.as_deref(), || {
        let row = |record: &Record| {
            vary.iter()
                .map(|axis| plain(Exact(axis.value_in(record)).to_string()))
                .chain(outcome(record))
                .collect()
        };
        let header: Vec<_> = vary.iter().map(|axis| axis.name.as_str()).chain(OUTCOME).collect();
        text::table(&header, &results.results.iter().map(row).collect::<Vec<_>>(), terminal::style())
    })?;
    if let Some((file, picture)) = picture_file.zip(picture).filter(|_| !results.interrupted) {
        file.write(picture.as_bytes())?;
    }
    Ok(exit)
}

pub fn blame(Blame { run, from, to }: &Blame) -> Outcome {
    let presenter = Presenter::new(&run.checking, &[&run.file])?;
    let options = &run.checking.options;
    if options.sampling.scenario.is_some() {
        return Err(Error::new(
            "`blame` takes its scenarios from `--from` and `--to`",
            "leave out `--scenario`; each of the two may be a sum, such as `a+b`",
        ));
    }
    let (loaded, properties, mut results) = load(run)?;
    let property = only(&properties)?;
    let blame = terminal::supervised(&options.sampling, true, |progress| {
        hybc_run::Blame::run(
            &loaded,
            property,
            [from, to],
            options,
            presenter.detail(),
            progress,
            &mut results,
        )
    })?;
    let Some(blame) = blame else { return Ok(Exit::Interrupted) };
    let findings = blame.sentences();
    let exit = presenter.explored(&results, &[&loaded], json!(blame), &findings, None, || {
        let row = |(record, Move { parameter, before, after }): (&Record, &Move)| {
            let mark = match blame.blamed.contains(parameter) {
                true => ("yes".to_owned(), Tone::Bad),
                false if record.verdict == Verdict::Undecided => ("unknown".to_owned(), Tone::Doubtful),
                false => plain(""),
            };
            [parameter, before, after].into_iter().map(plain).chain(outcome(record)).chain([mark]).collect()
        };
        let header = [&["parameter", from, to][..], &OUTCOME, &["to blame"]].concat();
        text::table(
            &header,
            &results.results.iter().zip(&blame.moves).map(row).collect::<Vec<_>>(),
            terminal::style(),
        )
    })?;
    let ends_failed = [&blame.from, &blame.to].iter().any(|record| record.verdict == Verdict::Undecided);
    Ok(exit.max(if ends_failed { Exit::Undecided } else { Exit::AsExpected }))
}

pub fn audit(run: &Run) -> Outcome {
    let presenter = Presenter::new(&run.checking, &[&run.file])?;
    let options = &run.checking.options;
    let (loaded, properties, mut results) = load(run)?;
    let audit = terminal::supervised(&options.sampling, true, |progress| {
        Audit::run(&loaded, &properties, options, progress, &mut results)
    })?;
    let header = ["what", "setting", "change", "before", "after", "p", "significant"];
    let row = |found: &Comparison| {
        let what = match &found.what {
            Compared::Property(name) => name.clone(),
            Compared::Mode { name, time } => format!("share in {name} at {}", Exact(*time)),
        };
        let cells = [
            what,
            found.setting.to_owned(),
            found.change.clone(),
            rounded(found.before, 5),
            rounded(found.after, 5),
            rounded(found.p_value, 2),
        ];
        cells
            .into_iter()
            .map(plain)
            .chain([if found.significant { ("yes".to_owned(), Tone::Bad) } else { plain("no") }])
            .collect()
    };
    let rows: Vec<Vec<_>> = audit.comparisons.iter().map(row).collect();
    let findings = audit.sentences(&results, options);
    let presenter = if run.checking.format == Format::Csv {
        presenter.with_csv(hybc_report::csv::cells(&header, &rows))
    } else {
        presenter
    };
    let exit = presenter.explored(&results, &[&loaded], json!(audit), &findings, None, || {
        text::table(&header, &rows, terminal::style())
    })?;
    Ok(exit.max(if audit.failure.is_some() { Exit::Undecided } else { Exit::AsExpected }))
}

pub fn only(properties: &[usize]) -> Result<usize, Error> {
    match properties {
        [property] => Ok(*property),
        _ => Err(Error::new(
            "this command works on one property",
            "name it with `--property`, or give one with `--formula`",
        )),
    }
}
