//! Reports from a long computation to its caller, who may cancel it.
//!
//! Every long loop calls [`Watch::check`]. A handle carries its caller's callback as a [`Watcher`], and a call that has
//! no handle to carry one borrows it as a [`Progress`].

use crate::error::{Error, Result};
use std::cell::RefCell;
use std::sync::Arc;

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

/// A callback that a handle carries, so that every question asked of the handle can be cancelled.
#[derive(Clone, Default)]
pub(crate) struct Watcher(Option<Arc<dyn Fn(f64) -> bool + Send + Sync>>);

impl Watcher {
    pub fn new(go_on: impl Fn(f64) -> bool + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(go_on)))
    }
}

impl Watch for Watcher {
    #[inline]
    fn should_go_on(&self, done: f64) -> bool {
        self.0.as_ref().is_none_or(|go_on| go_on(done))
    }
}

impl std::fmt::Debug for Watcher {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(if self.0.is_some() { "watched" } else { "not watched" })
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
