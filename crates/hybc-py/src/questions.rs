//! The commands that check: each from a request to its answer.

use crate::request::{Request, axes};
use hybc_report::{Record, Results, plot};
use hybc_run::{Audit, Blame, Detail, Error, Job, Loaded, Progress, Sweep, Table};
use serde_json::{Value, json};
use std::ops::Range;

pub struct Answer {
    pub results: Results,
    /// Those of the two scenarios of a `blame`.
    pub ends: Vec<Record>,
    /// The other keys that the command adds to its JSON.
    pub extra: Value,
    pub findings: Vec<String>,
    /// As SVG.
    pub picture: Option<String>,
}

impl Answer {
    pub fn new(request: &Request) -> Self {
        Self {
            results: Results::new(request.seed()),
            ends: Vec::new(),
            extra: json!({}),
            findings: Vec::new(),
            picture: None,
        }
    }
}

pub fn check(request: &Request, loaded: &Loaded, progress: &Progress) -> Result<Answer, Error> {
    Ok(checked(Job::for_requests(loaded, &[request.single(loaded)?], &request.options)?, request, progress))
}

pub fn batch(request: &Request, loaded: &Loaded, progress: &Progress) -> Result<Answer, Error> {
    Ok(checked(Job::for_batch(loaded, &request.options)?, request, progress))
}

fn checked(mut jobs: Vec<Job>, request: &Request, progress: &Progress) -> Answer {
    let mut answer = Answer::new(request);
    hybc_run::check(&mut jobs, request.detail(), progress, &mut answer.results);
    answer
}

/// Of the points with these numbers. A search for boundaries takes them all.
pub fn sweep(
    request: &Request,
    loaded: &Loaded,
    points: Range<usize>,
    progress: &Progress,
) -> Result<Answer, Error> {
    let (axes, mut results) = (axes(&request.vary), Results::new(request.seed()));
    let sweep = Sweep::new(loaded, &request.options, request.property(loaded)?, &axes)?;
    let boundaries = match request.boundary {
        true => Some(sweep.boundaries(progress, &mut results)?),
        false => sweep.run(&sweep.points(points), progress, &mut results).map(|()| None)?,
    };
    Ok(Answer {
        findings: sweep.sentences(boundaries.as_deref(), &results),
        extra: json!({ "boundaries": boundaries }),
        picture: request.report.as_ref().and_then(|_| sweep.picture(boundaries.as_deref(), &results)),
        results,
        ends: Vec::new(),
    })
}

pub fn blame(request: &Request, loaded: &Loaded, progress: &Progress) -> Result<Answer, Error> {
    let mut answer = Answer::new(request);
    let (property, ends) = (request.property(loaded)?, request.ends.each_ref().map(String::as_str));
    let detail = if request.report.is_some() { Detail::Figures } else { Detail::Reasons };
    if let Some(blame) =
        Blame::run(loaded, property, ends, &request.options, detail, progress, &mut answer.results)?
    {
        answer.findings = blame.sentences();
        answer.extra = json!({ "blamed": blame.blamed, "undecided": blame.undecided, "unmoved": blame.unmoved, "moves": blame.moves });
        answer.ends = vec![blame.from, blame.to];
    }
    Ok(answer)
}

pub fn audit(request: &Request, loaded: &Loaded, progress: &Progress) -> Result<Answer, Error> {
    let mut answer = Answer::new(request);
    let audit =
        Audit::run(loaded, &request.properties(loaded)?, &request.options, progress, &mut answer.results)?;
    Ok(Answer { findings: audit.sentences(&answer.results, &request.options), extra: json!(audit), ..answer })
}

pub fn rank(request: &Request, loaded: &Loaded, progress: &Progress) -> Result<Answer, Error> {
    let mut answer = Answer::new(request);
    let (asked, results) = (request.single(loaded)?, &mut answer.results);
    if let Some(ranking) = hybc_run::rank(loaded, asked, &request.options, progress, results)? {
        answer.findings = ranking.sentences(&results.results);
        answer.picture =
            results.results.first().and_then(|record| plot::ranking(record, &ranking)).map(|own| own.svg());
        answer.extra = json!(ranking);
    }
    Ok(answer)
}

pub fn falsify(request: &Request, loaded: &Loaded, progress: &Progress) -> Result<Answer, Error> {
    let (mut answer, how) = (Answer::new(request), request.falsifying()?);
    let jobs = Job::for_requests(loaded, &[request.plain_formula(loaded)?], &request.options)?;
    hybc_run::falsify(&jobs, how, progress, &mut answer.results);
    Ok(answer)
}

/// `bytes` gets the table's doubles, row after row.
pub fn table(
    request: &Request,
    loaded: &Loaded,
    progress: &Progress,
    bytes: &mut Vec<u8>,
) -> Result<Answer, Error> {
    let (mut answer, overrides) = (Answer::new(request), request.options.overrides(&loaded.model)?);
    let asked = request
        .properties(loaded)?
        .into_iter()
        .map(|property| hybc_run::Request { property, overrides: overrides.clone() });
    let mut jobs = Job::for_requests(loaded, &Vec::from_iter(asked), &request.options)?;
    let tightened = hybc_run::check(&mut jobs, request.detail(), progress, &mut answer.results);
    if !answer.results.interrupted {
        let table = Table::new(jobs.iter().chain(&tightened));
        bytes.try_reserve_exact((table.rows as usize).saturating_mul(8 * table.columns.len())).map_err(
            |_| {
                Error::new(
                    "the table does not fit in memory",
                    "ask for fewer samples, or write it with `hybc run --table`",
                )
            },
        )?;
        bytes.extend(table.values(progress).flatten().flat_map(f64::to_ne_bytes));
        answer.extra = json!({ "columns": table.columns });
    }
    Ok(answer)
}
