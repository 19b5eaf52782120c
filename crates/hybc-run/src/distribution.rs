//! The parts of a result that only a `D=?` has.

use crate::job::{Asked, Job};
use crate::{record, replay};
use hybc_report::distribution::{Extreme, Extremes, Quantile, Quantiles};

pub fn quantiles(asked: &Asked) -> Option<Quantiles> {
    let found = asked.tally.distribution()?.quantiles;
    Some(
        found
            .map(|own| (own.level.to_string(), Quantile { estimate: own.estimate, interval: own.interval }))
            .into(),
    )
}

pub fn extremes(job: &Job, asked: &Asked) -> Option<Extremes> {
    let (values, plan) = (asked.tally.values.as_ref()?, job.plan());
    let [least, greatest] = asked.tally.distribution()?.extremes.map(|sample| Extreme {
        sample,
        value: values[sample as usize],
        drawn: record::drawn(&plan, &job.loaded.model, &[], sample),
        replay: job.overrides.redefined.is_empty().then(|| replay::command(job, asked, sample)),
    });
    Some(Extremes { least, greatest })
}
