//! Samples a job until each of its questions has an answer that has stood a second opinion.

use crate::job::{Asked, Job};
use crate::opinion::{Consultation, Disagreement, FIRST_SAMPLES};
use crate::workers::{Here, Workers};
use crate::{Progress, rare};
use hybc_sim::{MAX_OBSERVERS, PropertyObserver};
use hybc_smc::{Conclusion, Goal};

/// A question that needs tighter settings leaves `job`, and is returned in one of its own.
pub fn answer<'a, W: Workers>(
    job: &mut Job<'a>,
    progress: &Progress,
    workers: &mut W,
) -> Result<Vec<Job<'a>>, W::Error> {
    let mut tightened = sample_with_opinions(job, progress, |job| workers.sample(job))?;
    [job]
        .into_iter()
        .chain(&mut tightened)
        .try_for_each(|job| rare::reach_precisions(job, progress, workers))?;
    Ok(tightened)
}

/// The same, on this machine's threads.
pub fn answer_here<'a>(job: &mut Job<'a>, progress: &Progress) -> Vec<Job<'a>> {
    let Ok(tightened) = answer(job, progress, &mut Here(progress));
    tightened
}

fn sample_with_opinions<'a, E>(
    job: &mut Job<'a>,
    progress: &Progress,
    mut sample: impl FnMut(&mut Job<'a>) -> Result<(), E>,
) -> Result<Vec<Job<'a>>, E> {
    let mut tightened = Vec::new();
    if job.sampling.no_second_opinion {
        return sample(job).map(|()| tightened);
    }
    let mut doubted = Vec::new();
    let opinions = first_opinions(job, progress);
    for (asked, opinion) in std::mem::take(&mut job.questions).into_iter().zip(opinions) {
        match opinion {
            Some(disagreement) => doubted.push((asked, disagreement)),
            None => job.questions.push(asked),
        }
    }
    // Those that nothing helps are sampled with the rest, and not doubted twice.
    let trusted = job.questions.len();
    for (asked, disagreement) in doubted {
        resolve(job, asked, &disagreement, progress, &mut sample, &mut tightened)?;
    }
    sample(job)?;
    for (index, asked) in std::mem::take(&mut job.questions).into_iter().enumerate() {
        match (index < trusted).then(|| last_opinion(job, &asked, progress)).flatten() {
            Some(disagreement) => resolve(job, asked, &disagreement, progress, &mut sample, &mut tightened)?,
            None => job.questions.push(asked),
        }
    }
    Ok(tightened)
}

/// Answers a question with the first tighter settings that the cautious solver agrees with. If there are none,
/// it goes back to `job`, with a warning.
fn resolve<'a, E>(
    job: &mut Job<'a>,
    mut asked: Asked,
    disagreement: &Disagreement,
    progress: &Progress,
    sample: &mut impl FnMut(&mut Job<'a>) -> Result<(), E>,
    tightened: &mut Vec<Job<'a>>,
) -> Result<(), E> {
    let mut samples: Vec<_> =
        (0..FIRST_SAMPLES).chain(Some(disagreement.sample).filter(|last| *last >= FIRST_SAMPLES)).collect();
    for mut candidate in job.tightened(&asked) {
        if consult(&candidate, &candidate.questions, &samples, progress)[0].is_some() {
            continue;
        }
        sample(&mut candidate)?;
        match last_opinion(&candidate, &candidate.questions[0], progress) {
            Some(disagreement) => samples.push(disagreement.sample),
            None => {
                tightened.push(candidate);
                return Ok(());
            }
        }
    }
    asked.warnings.push(disagreement.warning());
    job.questions.push(asked);
    Ok(())
}

fn first_opinions(job: &Job, progress: &Progress) -> Vec<Option<Disagreement>> {
    let samples: Vec<_> = (0..FIRST_SAMPLES).collect();
    // The cautious solver's steps follow the horizon, and no question's answer may depend on another's.
    let alike = job.questions.chunk_by(|one, other| one.query.horizon() == other.query.horizon());
    alike
        .flat_map(|alike| alike.chunks(MAX_OBSERVERS))
        .flat_map(|questions| consult(job, questions, &samples, progress))
        .collect()
}

/// On the sample that has settled a question by itself, if that was not among the first.
fn last_opinion(job: &Job, asked: &Asked, progress: &Progress) -> Option<Disagreement> {
    let Asked { tally, .. } = asked;
    let rests_on_one = match tally.conclusion.as_ref()? {
        Conclusion::Violated => tally.goal == Goal::AlmostSure,
        conclusion => matches!(conclusion, Conclusion::Failed(_)),
    };
    let sample = tally.samples.checked_sub(1).filter(|sample| rests_on_one && *sample >= FIRST_SAMPLES)?;
    consult(job, std::slice::from_ref(asked), &[sample], progress).remove(0)
}

/// The questions must have the same horizon.
pub fn consult(
    job: &Job,
    questions: &[Asked],
    samples: &[u64],
    progress: &Progress,
) -> Vec<Option<Disagreement>> {
    let Job { loaded, setup, .. } = job;
    let samples = if setup.is_random(&loaded.model) { samples } else { &samples[..1] };
    let subjects: Vec<_> = questions.iter().map(|asked| loaded.subject(asked.query.property)).collect();
    let observer = |index: usize| {
        let query = &questions[index].query;
        PropertyObserver::new(loaded.property_code(query.property), query, setup.grid)
    };
    let consultation = Consultation {
        dynamics: loaded.dynamics(),
        setup,
        seed: job.sampling.seed.value,
        script: job.script.as_ref(),
        grid: setup.grid,
        samples,
        progress,
    };
    consultation.run(&subjects, setup.grid.time(questions[0].query.horizon()), observer)
}
