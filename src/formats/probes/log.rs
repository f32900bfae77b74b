//! The probes to one target, as every reader of probes gives them.

use crate::error::{Result, require};
use crate::numeric::alloc;

/// The most targets and long runs in one file.
pub const MAX_TARGETS: usize = 1000;

/// The probes to one target, in the order in which they were sent. Times are in seconds.
///
/// ```
/// use linkq::{Content, ReadOptions, Reading};
///
/// let table = "host,rtt_ms\na,1.5\nb,30\na,1.6\n";
/// let reading = Reading::new(Content::Probes, table.as_bytes(), &ReadOptions::default())?;
/// assert_eq!((reading.probes[1].target.as_str(), &reading.probes[1].delay[..]), ("b", &[0.03][..]));
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ProbeLog {
    /// The address or name; empty if the file gives none.
    pub target: String,
    /// When each was sent.
    pub sent: Vec<f64>,
    /// NaN for one that was lost.
    pub delay: Vec<f64>,
    /// The finest step in which delays are printed; 0 if that is too fine to matter.
    pub resolution: f64,
    /// Whether a lost probe leaves no trace in this log, so that the lack of losses says nothing.
    pub hides_losses: bool,
    /// Whether the time between probes is only assumed, to be a second.
    pub interval_is_assumed: bool,
}

impl ProbeLog {
    pub(super) fn space_evenly(&mut self, interval: Option<f64>) -> Result<()> {
        self.interval_is_assumed = interval.is_none();
        self.sent = alloc::collected((0..self.delay.len()).map(|k| k as f64 * interval.unwrap_or(1.0)))?;
        Ok(())
    }

    /// Returns whether anything had to move.
    pub(super) fn put_in_order(&mut self) -> Result<bool> {
        if self.sent.is_sorted() {
            return Ok(false);
        }
        let mut probes = alloc::collected(
            self.sent.iter().zip(&self.delay).enumerate().map(|(place, (&sent, &delay))| (sent, place, delay)),
        )?;
        probes.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        for (i, (sent, _, delay)) in probes.into_iter().enumerate() {
            (self.sent[i], self.delay[i]) = (sent, delay);
        }
        Ok(true)
    }
}

/// The place of a target among those so far, each of which has a name. A new one is added.
pub fn place_of<T>(targets: &mut Vec<(String, T)>, name: &str, new: impl FnOnce() -> T) -> Result<usize> {
    if let Some(place) = targets.iter().position(|target| target.0 == name) {
        return Ok(place);
    }
    require!(
        targets.len() < MAX_TARGETS && name.len() <= 300,
        LimitExceeded,
        "the limits are {MAX_TARGETS} targets, with names of 300 bytes"
    );
    alloc::push(targets, (name.to_owned(), new()))?;
    Ok(targets.len() - 1)
}

/// The logs of a file, and the notes on reading it.
pub type Logs = (Vec<ProbeLog>, Vec<String>);
