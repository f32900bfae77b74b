//! The traffic that a home's line is tried with.

use super::traffic::Traffic;
use crate::error::Result;
use crate::traffic::{Algorithm, FlowClass};

/// A game's update or a speed test opens about so many connections.
const DOWNLOADS: u64 = 8;
/// A backup opens about so many, as does flent's RRUL test.
const UPLOADS: u64 = 4;

impl Traffic {
    /// A busy household on a path with this round-trip time: eight CUBIC downloads and a call on the way out, and four
    /// uploads and the other half of the call on the way back.
    ///
    /// ```
    /// use linkq::*;
    ///
    /// let line = Question::new(&Link::new(50e6)?, &Traffic::household(0.03)?, Limit::Unbounded);
    /// let advice = line.with_hop(Way::Back, &Link::new(10e6)?, Limit::Unbounded)?.with_find(Find::Sqm).answer()?;
    /// assert_eq!(advice.figure("upload_bits_per_second")?, Some(9.6e6));
    /// # Ok::<(), linkq::Error>(())
    /// ```
    pub fn household(rtt: f64) -> Result<Self> {
        let in_reverse = |class: FlowClass| class.with_setting("reverse", 1.0);
        let [downloads, call] = Self::household_way(true, rtt)?;
        let [uploads, _] = Self::household_way(false, rtt)?;
        Self::from_flows(&[downloads, in_reverse(uploads)?, call, in_reverse(call)?])
    }

    /// Its long flows and its call in one direction alone.
    pub(crate) fn household_way(is_download: bool, rtt: f64) -> Result<[FlowClass; 2]> {
        Ok([FlowClass::tcp(Algorithm::Cubic, if is_download { DOWNLOADS } else { UPLOADS }, rtt)?, FlowClass::call()?])
    }
}
