//! Reports from a long computation to its caller.

use crate::error::{Error, Result};
use std::sync::Arc;

/// Hears how far a fit has come, from 0 to 1, and returns whether it should go on.
pub type Progress<'a> = Option<&'a mut dyn FnMut(f64) -> bool>;

pub(crate) fn report(progress: &mut Progress, done: f64) -> Result<()> {
    if progress.as_mut().is_none_or(|go_on| go_on(done.min(1.0))) { Ok(()) } else { Err(Error::Cancelled) }
}

/// A callback that a handle carries, so that every question asked of the handle can be cancelled.
#[derive(Clone, Default)]
pub(crate) struct Watcher(Option<Arc<dyn Fn(f64) -> bool + Send + Sync>>);

impl std::fmt::Debug for Watcher {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(if self.0.is_some() { "watched" } else { "not watched" })
    }
}

impl Watcher {
    /// The turns of a loop between two calls. A turn takes at most a few milliseconds.
    const TURNS: usize = 64;

    pub fn new(go_on: impl Fn(f64) -> bool + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(go_on)))
    }

    pub fn check(&self, done: f64) -> Result<()> {
        if self.0.as_ref().is_none_or(|go_on| go_on(done.min(1.0))) { Ok(()) } else { Err(Error::Cancelled) }
    }

    #[inline]
    pub fn now_and_then(&self, turn: usize, done: f64) -> Result<()> {
        if turn % Self::TURNS == Self::TURNS - 1 { self.check(done) } else { Ok(()) }
    }
}
