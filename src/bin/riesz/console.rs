//! Everything that is printed: results on standard output, and progress, notices and errors on
//! standard error. Nothing here panics when a stream is closed.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

use crate::failure::{Failure, Outcome};

static QUIET: AtomicBool = AtomicBool::new(false);

/// The notices that `--quiet` kept back. They may explain an error.
static WITHHELD: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// The worker only records its activity. The main thread draws it now and then, so that a quick
/// run shows no bar and a slow terminal never holds up the work.
static ACTIVITY: Mutex<Option<Activity>> = Mutex::new(None);
static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

#[derive(Clone)]
struct Activity {
    label: String,
    done: usize,
    total: Option<usize>,
}

pub fn set_quiet(quiet: bool) {
    QUIET.store(quiet, Ordering::Relaxed);
}

pub fn print(text: impl Display) -> Outcome {
    let written = above_bar(|| {
        let mut output = io::stdout().lock();
        output.write_all(text.to_string().as_bytes()).and_then(|()| output.flush())
    });
    written.map_err(|cause| match cause.kind() {
        io::ErrorKind::BrokenPipe => Failure::Unwanted,
        _ => Failure::Other(format!("cannot write to standard output: {cause}")),
    })
}

pub fn print_json(value: &impl Serialize) -> Outcome {
    let text = serde_json::to_string_pretty(value);
    print(text.map_err(|cause| Failure::Other(format!("cannot write JSON: {cause}")))? + "\n")
}

/// Those that start with `warning: ` are shown even with `--quiet`.
pub fn notices(notices: impl IntoIterator<Item = String>) {
    for notice in notices {
        if notice.starts_with("warning: ") {
            tell(&notice);
        } else if QUIET.load(Ordering::Relaxed) {
            lock(&WITHHELD).push(notice);
        } else {
            tell(&format!("note: {notice}"));
        }
    }
}

pub fn error(failure: &Failure) {
    if !matches!(failure, Failure::Interrupted) {
        let withheld = std::mem::take(&mut *lock(&WITHHELD));
        withheld.iter().for_each(|notice| tell(&format!("note: {notice}")));
    }
    tell(&format!("error: {failure}"));
}

/// Names in a message come from the user's files, and must not steer the terminal.
fn tell(line: &str) {
    let line = line.replace(char::is_control, " ") + "\n";
    above_bar(|| io::stderr().write_all(line.as_bytes()).ok());
}

/// Records what the worker is doing, and how far it has come if that can be told.
pub fn progress(label: impl Into<String>, done: usize, total: Option<usize>) {
    *lock(&ACTIVITY) = Some(Activity { label: label.into(), done, total });
}

pub fn draw_progress() {
    let Some(now) = lock(&ACTIVITY).clone() else { return };
    if QUIET.load(Ordering::Relaxed) || !io::stderr().is_terminal() {
        return;
    }
    let mut guard = lock(&BAR);
    let bar = guard.get_or_insert_with(ProgressBar::no_length);
    let template = match now.total {
        Some(_) => "{spinner} {elapsed_precise} {msg} [{wide_bar}] {percent:>3}%",
        None => "{spinner} {elapsed_precise} {wide_msg}",
    };
    if let Ok(style) = ProgressStyle::with_template(template) {
        bar.set_style(style.progress_chars("=> "));
    }
    bar.update(|state| {
        state.set_len(now.total.unwrap_or(0) as u64);
        state.set_pos(now.done as u64);
    });
    bar.set_message(now.label);
}

pub fn hide_progress() {
    *lock(&ACTIVITY) = None;
    if let Some(bar) = lock(&BAR).take() {
        bar.finish_and_clear();
    }
}

fn above_bar<T>(write: impl FnOnce() -> T) -> T {
    match &*lock(&BAR) {
        Some(bar) => bar.suspend(write),
        None => write(),
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
