//! The commands that check: each from a request to its answer.

use crate::request::Request;
use hybc_report::{Record, Results, plot};
use hybc_run::{Audit, Blame, Error, Job, Loaded, Progress, Sweep};
use serde_json::{Value, json};
use std::ops::Range;

pub struct Answer {
    pub results: Results,
    /// Those of the two scenarios of a `blame`.
    pub ends: Vec<Record>,
    /// The other keys that the command adds to its JSON.
    pub extra: Value,
    pub findings: Vec<String>,
    /// For the report.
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
    let (axes, mut results) = (request.axes(), Results::new(request.seed()));
    let sweep = Sweep::new(loaded, &request.options, request.property(loaded)?, &axes)?;
    let boundaries = match request.boundary {
        true => Some(sweep.boundaries(progress, &mut results)?),
        false => sweep.run(&sweep.points(points), progress, &mut results).map(|()| None)?,
    };
    Ok(Answer {
        findings: sweep.sentences(boundaries.as_deref(), &results),
        extra: json!({ "boundaries": boundaries }),
        picture: request.report.as_ref().and_then(|_| plot::sweep(&axes, &results.results)),
        results,
        ends: Vec::new(),
    })
}

pub fn blame(request: &Request, loaded: &Loaded, progress: &Progress) -> Result<Answer, Error> {
    let mut answer = Answer::new(request);
    let (property, ends) = (request.property(loaded)?, request.ends.each_ref().map(String::as_str));
    if let Some(blame) =
        Blame::run(loaded, property, ends, &request.options, request.detail(), progress, &mut answer.results)?
    {
        answer.findings = blame.sentences();
        answer.extra = json!({ "blamed": blame.blamed, "undecided": blame.undecided, "unmoved": blame.unmoved, "moves": blame.moves });
        answer.ends = vec![blame.from, blame.to];
    }
    Ok(answer)
}

/// Of the property that is named, or else of all.
pub fn audit(request: &Request, loaded: &Loaded, progress: &Progress) -> Result<Answer, Error> {
    let properties =
        request.named_property(loaded)?.map_or_else(|| (0..loaded.first_extra).collect(), |one| vec![one]);
    if properties.is_empty() {
        return Err(Error::new("the model has no property to check", "add one, or give one with `formula=`"));
    }
    let mut answer = Answer::new(request);
    let audit = Audit::run(loaded, &properties, &request.options, progress, &mut answer.results)?;
    Ok(Answer { findings: audit.sentences(&answer.results, &request.options), extra: json!(audit), ..answer })
}
