//! Reports from a long computation to its caller, who may cancel it.
//!
//! Every long loop calls [`Watch::check`]. A handle carries its caller's callback as a [`Watcher`], and a call that has
//! no handle to carry one borrows it as a [`Progress`].

mod crew;

pub use crew::Threads;

use crate::error::{Error, Result};
use crew::Crew;
use std::cell::RefCell;
use std::sync::{Arc, Mutex, PoisonError};

/// Hears how far a fit has come, from 0 to 1, and returns whether it should go on.
pub type Progress<'a> = Option<&'a mut dyn FnMut(f64) -> bool>;

/// The turns of a loop between two calls of [`Watch::now_and_then`]. A turn takes at most a few milliseconds.
const TURNS: usize = 64;

pub(crate) trait Watch {
    fn should_go_on(&self, done: f64) -> bool;

    fn check(&self, done: f64) -> Result<()> {
        if self.should_go_on(done.min(1.0)) { Ok(()) } else { Err(Error::Cancelled) }
    }

    #[inline]
    fn now_and_then(&self, turn: usize, done: f64) -> Result<()> {
        self.every(TURNS, turn, done)
    }

    /// Checks once in so many turns, which are a power of two.
    #[inline]
    fn every(&self, turns: usize, turn: usize, done: f64) -> Result<()> {
        if (turn + 1) & (turns - 1) == 0 { self.check(done) } else { Ok(()) }
    }
}

impl Watch for RefCell<Progress<'_>> {
    fn should_go_on(&self, done: f64) -> bool {
        self.borrow_mut().as_mut().is_none_or(|go_on| go_on(done))
    }
}

/// A callback that a handle carries, so that every question asked of the handle can be cancelled; and any threads that it is lent.
#[derive(Clone, Default)]
pub(crate) struct Watcher {
    go_on: Option<Arc<dyn Fn(f64) -> bool + Send + Sync>>,
    threads: Option<Arc<dyn Threads>>,
}

impl Watcher {
    pub fn new(go_on: impl Fn(f64) -> bool + Send + Sync + 'static) -> Self {
        Self::default().with_progress(go_on)
    }

    pub fn with_progress(&self, go_on: impl Fn(f64) -> bool + Send + Sync + 'static) -> Self {
        Self { go_on: Some(Arc::new(go_on)), ..self.clone() }
    }

    pub fn with_threads(&self, threads: impl Threads + 'static) -> Self {
        Self { threads: Some(Arc::new(threads)), ..self.clone() }
    }

    /// The results of so many jobs in order, or the error of the first that fails. Each job is handed the watcher to use.
    pub fn map<T: Send>(&self, count: usize, job: &(dyn Fn(usize, &Self) -> Result<T> + Sync)) -> Result<Vec<T>> {
        let mut results = Vec::new();
        results.try_reserve_exact(count)?;
        // Firmware has one core, and no room for more code.
        let Some(threads) = self.threads.as_deref().filter(|_| cfg!(feature = "sim") && count > 1) else {
            return (0..count)
                .try_for_each(|index| job(index, self).map(|result| results.push(result)))
                .map(|()| results);
        };
        let mut slots = Vec::new();
        slots.try_reserve_exact(count)?;
        slots.resize_with(count, || Mutex::new(None));
        let (crew, go_on) = (Arc::new(Crew::new(count)), self.go_on.clone());
        let shared = Self::new({
            let crew = crew.clone();
            move |done| crew.should_go_on(|| go_on.as_ref().is_none_or(|go_on| go_on(done)))
        });
        crew.work(threads, &|index| {
            let result = job(index, &shared);
            let is_done = result.is_ok();
            *slots[index].lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
            is_done
        });
        for slot in slots {
            results.push(slot.into_inner().unwrap_or_else(PoisonError::into_inner).unwrap_or(Err(Error::Cancelled))?);
        }
        Ok(results)
    }
}

impl Watch for Watcher {
    #[inline]
    fn should_go_on(&self, done: f64) -> bool {
        self.go_on.as_ref().is_none_or(|go_on| go_on(done))
    }
}

impl std::fmt::Debug for Watcher {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(if self.go_on.is_some() { "watched" } else { "not watched" })
    }
}

// A panic inside the library leaves the caller's callback as it was, so handles that carry one stay unwind-safe.
impl std::panic::UnwindSafe for Watcher {}
impl std::panic::RefUnwindSafe for Watcher {}

/// A callback is no part of the value that carries it.
impl PartialEq for Watcher {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}
