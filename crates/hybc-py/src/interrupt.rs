//! Long work that Ctrl-C, or a cluster, can stop.

use crate::errors::{mistake, raise};
use hybc_run::{Error, Progress, catch_panic};
use pyo3::prelude::*;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

/// Runs `work` on a pool of its own, without the GIL. This thread looks out for Ctrl-C meanwhile,
/// and calls `poll`. An exception from either stops the work.
pub fn interruptible<T: Send>(
    py: Python,
    threads: Option<u16>,
    poll: Option<&Py<PyAny>>,
    work: impl FnOnce(&Progress) -> Result<T, Error> + Send,
) -> PyResult<T> {
    py.detach(|| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads.map_or(0, usize::from))
            .stack_size(8 << 20)
            .build()
            .map_err(mistake)?;
        let progress = Progress::default();
        let (sender, receiver) = channel();
        pool.in_place_scope(|scope| {
            let progress = &progress;
            // After a stop, nobody is waiting for the result.
            scope.spawn(move |_| drop(sender.send(catch_panic(|| work(progress)))));
            loop {
                match receiver.recv_timeout(Duration::from_millis(50)) {
                    Err(RecvTimeoutError::Timeout) => Python::attach(|py| {
                        py.check_signals()?;
                        poll.map_or(Ok(()), |poll| poll.call0(py).map(drop))
                    })
                    .inspect_err(|_| progress.cancelled.store(true, Relaxed))?,
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(raise(Error::internal("the work ended with no result")));
                    }
                    Ok(finished) => return finished.map_err(raise),
                }
            }
        })
    })
}
