//! Standard output and error, colour, progress, Ctrl-C and the exit code.

use super::wrap::wrapped;
use anstream::stream::RawStream;
use anstream::{AutoStream, ColorChoice};
use hybc_report::text::{Style, Tone};
use hybc_run::{Error, ErrorKind, Loaded, Progress, Sampling};
use indicatif::{ProgressBar, ProgressStyle};
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Duration;
use terminal_size::{Height, Width, terminal_size_of};

/// How a command ends.
pub type Outcome = Result<Exit, Error>;

/// The greatest wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    AsExpected,
    Unexpected,
    Undecided,
    BadInput,
    Interrupted,
    InternalError,
}

impl Exit {
    pub fn after(error: &Error) -> Self {
        match error.kind {
            ErrorKind::Mistake => Self::BadInput,
            ErrorKind::Internal => Self::InternalError,
        }
    }

    pub fn code(self) -> u8 {
        match self {
            Self::AsExpected => 0,
            Self::Unexpected => 1,
            Self::BadInput => 2,
            Self::Undecided => 3,
            // EX_SOFTWARE, in sysexits.h.
            Self::InternalError => 70,
            Self::Interrupted => 130,
        }
    }
}

/// While a progress bar shows, messages go through it, or a stale copy of it would stay above them.
static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

fn style_of(stream: &impl RawStream) -> Style {
    Style(AutoStream::choice(stream) != ColorChoice::Never)
}

pub fn style() -> Style {
    style_of(&io::stdout())
}

/// Text for standard output, broken to the width of its terminal if it has one.
pub fn fitted(text: &str) -> String {
    fitted_to(terminal_size_of(io::stdout()), text)
}

fn fitted_to(size: Option<(Width, Height)>, text: &str) -> String {
    size.map_or_else(|| text.to_owned(), |(Width(width), _)| wrapped(text, width.into()))
}

pub fn print(text: &str) -> Result<(), Error> {
    let mut out = AutoStream::always(io::stdout().lock());
    written(out.write_all(text.as_bytes()).and_then(|()| out.flush()))
}

/// A reader that has had enough, such as `head`, is no error.
pub fn written(result: io::Result<()>) -> Result<(), Error> {
    match result {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(format!("cannot write the output: {}", error.kind()), "check where it goes"))
        }
        _ => Ok(()),
    }
}

/// To standard error. If that is closed too, there is nobody left to tell.
pub fn say(text: &str) {
    let text = fitted_to(terminal_size_of(io::stderr()), text);
    let write = || _ = AutoStream::always(io::stderr()).write_all(text.as_bytes());
    match &*BAR.lock().unwrap_or_else(PoisonError::into_inner) {
        Some(bar) => bar.suspend(write),
        None => write(),
    }
}

pub fn report(error: &Error) {
    say(&error.render(style_of(&io::stderr()).0));
}

pub fn warn(text: &str) {
    let style = style_of(&io::stderr());
    say(&format!("{} {}\n", style.paint("warning:", Tone::Doubtful), style.paint(text, Tone::Plain)));
}

pub fn warn_of(loaded: &Loaded) {
    report(&loaded.error(loaded.warnings.clone()));
}

/// Runs `work` on the threads that were asked for. Ctrl-C cancels it, and a second one ends the process.
/// If it takes long, a bar shows on a terminal, unless rows are being written there.
pub fn supervised<T: Send>(
    sampling: &Sampling,
    with_bar: bool,
    work: impl FnOnce(&Progress) -> Result<T, Error> + Send,
) -> Result<T, Error> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(sampling.threads.map_or(0, usize::from))
        .stack_size(8 << 20)
        .build();
    let pool = pool.map_err(|error| {
        Error::new(format!("cannot start the threads: {error}"), "ask for fewer with `--threads`")
    })?;
    let progress = Arc::new(Progress::default());
    let flag = progress.clone();
    // Without a handler, Ctrl-C still ends the process.
    let _ = ctrlc::set_handler(move || {
        if flag.cancelled.swap(true, Relaxed) {
            std::process::exit(Exit::Interrupted.code().into());
        }
    });
    std::thread::scope(|scope| {
        let (_running, finished) = mpsc::channel::<()>();
        if with_bar && io::stderr().is_terminal() {
            let progress = &progress;
            scope.spawn(move || show_progress(progress, &finished));
        }
        pool.install(|| work(&progress))
    })
}

fn show_progress(progress: &Progress, finished: &mpsc::Receiver<()>) {
    let is_running = |milliseconds| {
        finished.recv_timeout(Duration::from_millis(milliseconds)) == Err(mpsc::RecvTimeoutError::Timeout)
    };
    if !is_running(400) {
        return;
    }
    let bar = ProgressBar::no_length();
    *BAR.lock().unwrap_or_else(PoisonError::into_inner) = Some(bar.clone());
    let [sized, open] = [
        "{wide_bar} {human_pos} of {human_len} samples, {eta} left",
        "{spinner} {human_pos} samples, {elapsed}",
    ]
    .map(|template| ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()));
    while is_running(100) {
        let started = progress.started.load(Relaxed);
        let planned = progress.planned.load(Relaxed);
        bar.set_style(if started <= planned { sized.clone() } else { open.clone() });
        bar.set_length(planned);
        bar.set_position(started);
    }
    bar.finish_and_clear();
    BAR.lock().unwrap_or_else(PoisonError::into_inner).take();
}
