//! Running the library from Python: without the GIL, on a pool that survives `fork`, stopping on
//! Ctrl-C, and with every failure an ordinary exception.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};

use meshfree::{Error, Progress, Step};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::ThreadPool;

use crate::messages::exception;

/// How long to wait without sleeping, since waking costs more than a small job; and how often to
/// look for signals after that.
const SPIN: Duration = Duration::from_micros(200);
const POLL: Duration = Duration::from_millis(50);

static THREADS: AtomicUsize = AtomicUsize::new(0);
/// The pool, with the process and the limit that it was made for. It is locked only under the GIL.
static POOL: Mutex<Option<(u32, usize, Arc<ThreadPool>)>> = Mutex::new(None);

/// The function that is told how long jobs are getting on. It too is locked only under the GIL.
static WATCHER: Mutex<Option<Py<PyAny>>> = Mutex::new(None);

/// What a job shares with the thread that waits for it.
#[derive(Default)]
struct Job {
    is_cancelled: AtomicBool,
    step: Mutex<Option<Step>>,
}

thread_local! {
    /// The job that this thread is running.
    static JOB: RefCell<Arc<Job>> = RefCell::default();
}

/// Sets the function that hears a long job's stage, units done and total from time to time, and `None` at its end.
#[pyfunction]
pub(crate) fn set_watcher(watcher: Py<PyAny>) {
    *WATCHER.lock().unwrap_or_else(PoisonError::into_inner) = Some(watcher);
}

fn tell(py: Python<'_>, step: Option<(&str, usize, usize)>) -> PyResult<()> {
    let watcher = WATCHER
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .as_ref()
        .map(|own| own.clone_ref(py));
    watcher.map_or(Ok(()), |watcher| watcher.call1(py, (step,)).map(drop))
}

impl Job {
    /// Looks for signals, and tells the watcher. An exception from either cancels the job.
    fn poll(&self, py: Python<'_>) -> PyResult<()> {
        let step = *self.step.lock().unwrap_or_else(PoisonError::into_inner);
        let step = step.map_or(("working", 0, 0), |step| (step.stage, step.done, step.total));
        py.check_signals()
            .and_then(|()| tell(py, Some(step)))
            .inspect_err(|_| self.is_cancelled.store(true, Relaxed))
    }
}

/// Sets the most threads, 0 for all cores, and returns the limit before.
#[pyfunction]
pub(crate) fn set_threads(threads: u16) -> usize {
    THREADS.swap(threads.into(), Relaxed)
}

fn pool() -> PyResult<Arc<ThreadPool>> {
    let (mut kept, process, threads) = (
        POOL.lock().unwrap_or_else(PoisonError::into_inner),
        std::process::id(),
        THREADS.load(Relaxed),
    );
    match kept.take() {
        Some(old) if (old.0, old.1) == (process, threads) => return Ok(kept.insert(old).2.clone()),
        // After a fork its threads are gone, and dropping it could wait on their locks.
        Some(old) if old.0 != process => std::mem::forget(old),
        _ => {}
    }
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
    Ok(kept.insert((process, threads, Arc::new(pool))).2.clone())
}

/// The callback through which [`run`] follows and stops whichever job calls it.
pub(crate) fn progress() -> Progress {
    Progress::new(|step| {
        let job = JOB.with_borrow(Arc::clone);
        *job.step.lock().unwrap_or_else(PoisonError::into_inner) = Some(step);
        if job.is_cancelled.load(Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    })
}

/// Does the work on the pool, while this thread watches for signals.
pub(crate) fn run<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> PyResult<T> {
    let (pool, job, started) = (pool()?, Arc::new(Job::default()), Instant::now());
    let wait = |receiver: mpsc::Receiver<std::thread::Result<Result<T, Error>>>| {
        loop {
            match if started.elapsed() < SPIN {
                receiver.try_recv().ok()
            } else {
                receiver.recv_timeout(POLL).ok()
            } {
                Some(Ok(outcome)) => return outcome.map_err(exception),
                Some(Err(_)) => {
                    return Err(PyRuntimeError::new_err(
                        "meshfree failed internally; please report the input that caused it",
                    ));
                }
                None if started.elapsed() < POLL => std::hint::spin_loop(),
                None => Python::attach(|py| job.poll(py))?,
            }
        }
    };
    let outcome = py.detach(|| {
        pool.in_place_scope(|scope| {
            let ((sender, receiver), job) = (mpsc::sync_channel(1), job.clone());
            scope.spawn(move |_| {
                let outer = JOB.replace(job);
                let _ = sender.send(catch_unwind(AssertUnwindSafe(work)));
                JOB.set(outer);
            });
            wait(receiver)
        })
    });
    if started.elapsed() >= POLL {
        tell(py, None)?;
    }
    outcome
}

/// The value of a key of an options dictionary, where `None` counts as absent.
pub(crate) fn option<'py, T: FromPyObjectOwned<'py>>(
    options: &Bound<'py, pyo3::types::PyDict>,
    key: &str,
) -> PyResult<Option<T>> {
    options
        .get_item(key)?
        .filter(|value| !value.is_none())
        .map(|value| value.extract::<T>().map_err(Into::into))
        .transpose()
}
