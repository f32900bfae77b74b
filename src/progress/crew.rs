//! Jobs on threads that the caller lends. The library starts none of its own.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

/// Threads that a question may use. A function of this shape is such a lender too.
///
/// ```
/// fn two_threads(_jobs: usize, work: &(dyn Fn() + Sync)) {
///     std::thread::scope(|scope| {
///         scope.spawn(work);
///         work();
///     });
/// }
///
/// let question = linkq::Question::parse("rate=10Mbit limit=40ms source=download", None, None)?;
/// assert_eq!(question.clone().with_threads(two_threads).answer()?.loss, question.answer()?.loss);
/// # Ok::<(), linkq::Error>(())
/// ```
pub trait Threads: Send + Sync {
    /// Calls `work` once on each of up to `jobs` threads at the same time, and returns when all those calls have returned.
    /// Each call takes jobs until none is left. Make one of them on the calling thread, as only that reports progress.
    fn lend(&self, jobs: usize, work: &(dyn Fn() + Sync));
}

impl<F: Fn(usize, &(dyn Fn() + Sync)) + Send + Sync> Threads for F {
    fn lend(&self, jobs: usize, work: &(dyn Fn() + Sync)) {
        self(jobs, work);
    }
}

/// A number that no other living thread has. The byte is never written, and needs no destructor.
fn this_thread() -> usize {
    thread_local!(static MARK: u8 = const { 0 });
    MARK.with(|mark| std::ptr::from_ref(mark).addr())
}

/// What the threads that work on one list of jobs share.
pub struct Crew {
    count: usize,
    next: AtomicUsize,
    caller: usize,
    is_cancelled: AtomicBool,
}

impl Crew {
    pub fn new(count: usize) -> Self {
        Self { count, next: AtomicUsize::new(0), caller: this_thread(), is_cancelled: AtomicBool::new(false) }
    }

    /// Only the calling thread asks, and the others hear its answer.
    pub fn should_go_on(&self, ask: impl FnOnce() -> bool) -> bool {
        if this_thread() == self.caller && !self.is_cancelled.load(Relaxed) && !ask() {
            self.is_cancelled.store(true, Relaxed);
        }
        !self.is_cancelled.load(Relaxed)
    }

    /// Jobs are begun in order, and none is begun after one has failed. So every job before the first that fails is finished,
    /// as on one thread. `job` returns whether it has succeeded.
    pub fn work(&self, threads: &dyn Threads, job: &(dyn Fn(usize) -> bool + Sync)) {
        let panic = Mutex::new(None);
        let take_jobs = || {
            let mut indices =
                std::iter::repeat_with(|| self.next.fetch_add(1, Relaxed)).take_while(|&index| index < self.count);
            // A panic must not unwind through the lender, which may be C.
            let has_finished = catch_unwind(AssertUnwindSafe(|| indices.all(job))).unwrap_or_else(|payload| {
                *panic.lock().unwrap_or_else(PoisonError::into_inner) = Some(payload);
                false
            });
            if !has_finished {
                self.next.fetch_max(self.count, Relaxed);
            }
        };
        threads.lend(self.count, &take_jobs);
        // A lender that has no thread to spare may leave all the work to this one.
        take_jobs();
        if let Some(payload) = panic.into_inner().unwrap_or_else(PoisonError::into_inner) {
            resume_unwind(payload);
        }
    }
}
