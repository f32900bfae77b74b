//! The threads that the command lends to the library.

use std::num::NonZeroUsize;
use std::sync::OnceLock;
use std::thread;

static COUNT: OnceLock<NonZeroUsize> = OnceLock::new();

/// Without a count, there is a thread for each core.
pub fn set(count: Option<NonZeroUsize>) {
    COUNT.get_or_init(|| count.or(thread::available_parallelism().ok()).unwrap_or(NonZeroUsize::MIN));
}

pub fn count() -> usize {
    COUNT.get().map_or(1, |count| count.get())
}

pub fn lend(jobs: usize, work: &(dyn Fn() + Sync)) {
    thread::scope(|scope| {
        // Where the system has no more threads, those that there are do all the work.
        (1..jobs.min(count())).map_while(|_| thread::Builder::new().spawn_scoped(scope, work).ok()).for_each(drop);
        work();
    });
}
