//! What a search ends on.

use crate::link::answer::Findings;
use crate::link::case::Case;
use crate::link::engine::Outcome;

/// A case, and all that is known of it.
pub struct Found {
    pub case: Case,
    pub outcome: Outcome,
    pub findings: Findings,
}
