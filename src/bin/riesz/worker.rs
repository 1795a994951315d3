//! Runs the work on another thread, so that Ctrl-C takes effect at once, even inside a step that
//! cannot be stopped, such as a sparse factorisation.

use std::fmt::Display;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use rayon::ThreadPoolBuilder;

use crate::console;
use crate::failure::{Failure, Outcome};

/// How often the progress bar is drawn and Ctrl-C is looked for.
const TICK: Duration = Duration::from_millis(80);

/// The ticks that work gets to stop by itself, which lets a GPU driver shut down in order.
const GRACE: u32 = 5;

/// As much as a main thread has. The work runs on these threads instead.
const STACK_BYTES: usize = 8 << 20;

/// How often the work has been asked to stop.
static REQUESTS: AtomicUsize = AtomicUsize::new(0);

pub fn prepare(threads: Option<usize>) -> Outcome {
    // Without a handler Ctrl-C still ends the program, only with less to show.
    ctrlc::set_handler(request_stop).ok();
    pool(threads.unwrap_or(0)).build_global().map_err(no_threads)
}

/// What a progress callback tells the library.
pub fn carry_on() -> ControlFlow<()> {
    match REQUESTS.load(Ordering::Relaxed) {
        0 => ControlFlow::Continue(()),
        _ => ControlFlow::Break(()),
    }
}

/// Waits for `work`, or for Ctrl-C.
pub fn run<T: Send + 'static>(work: impl FnOnce() -> Outcome<T> + Send + 'static) -> Outcome<T> {
    stream(|_: &dyn Fn(())| work(), |()| Ok(()))
}

/// Like [`run`], and passes what the work sends to `receive`, whose failure stops the work.
pub fn stream<Item: Send + 'static, T: Send + 'static>(
    work: impl FnOnce(&dyn Fn(Item)) -> Outcome<T> + Send + 'static,
    mut receive: impl FnMut(Item) -> Outcome,
) -> Outcome<T> {
    let earlier_requests = REQUESTS.load(Ordering::Relaxed);
    let is_interrupted = || REQUESTS.load(Ordering::Relaxed) > earlier_requests;
    // Work that was left behind may still hold every thread of the global pool.
    let spare = (earlier_requests > 0).then(|| pool(rayon::current_num_threads()).build());
    let spare = spare.transpose().map_err(no_threads)?;
    let (sender, receiver) = mpsc::channel();
    let work = move || work(&|item| drop(sender.send(item)));
    let worker = thread::Builder::new().stack_size(STACK_BYTES).spawn(|| match spare {
        Some(pool) => pool.install(work),
        None => work(),
    });
    let worker = worker.map_err(no_threads)?;

    let (mut received, mut patience) = (Ok(()), GRACE);
    let outcome = loop {
        match receiver.recv_timeout(TICK) {
            Ok(item) => {
                received = received.and_then(|()| receive(item).inspect_err(|_| request_stop()))
            }
            Err(RecvTimeoutError::Timeout) if !is_interrupted() => console::draw_progress(),
            Err(RecvTimeoutError::Timeout) if patience > 0 => patience -= 1,
            Err(RecvTimeoutError::Timeout) => break Err(Failure::Interrupted),
            Err(RecvTimeoutError::Disconnected) => {
                let crash = "this is a fault in riesz; please report it with the lines above";
                break worker.join().unwrap_or_else(|_| Err(Failure::Other(crash.into())));
            }
        }
    };
    console::hide_progress();
    // Work that ended just after Ctrl-C must not lead on to more.
    let heeded = if is_interrupted() { Err(Failure::Interrupted) } else { Ok(()) };
    received.and(heeded).and(outcome)
}

fn request_stop() {
    REQUESTS.fetch_add(1, Ordering::Relaxed);
}

/// 0 threads means one for each core.
fn pool(threads: usize) -> ThreadPoolBuilder {
    ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES)
}

fn no_threads(cause: impl Display) -> Failure {
    Failure::Other(format!("cannot start a thread: {cause}; ask for fewer with --threads"))
}
