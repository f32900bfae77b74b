//! The code with the least overhead that meets a loss within a delay.
//!
//! Within one span, a longer block always repairs at least as much as several interleaved ones. So blocks are as long
//! as the span allows, and are interleaved only where they would pass the 255 packets of a code over bytes.

use super::code::{Code, Repair};
use super::losses::{Counted, Losses};
use crate::error::{self, Result, fail, require};
use crate::numeric::order::Order;
use crate::wording::short;

/// A block has at most this many packets of data, which leaves room for as much parity.
const MOST_DATA: usize = 127;
/// No code waits for more packets than this, however long the delay may be.
const MOST_SPAN: usize = 2000;
/// SMPTE 2022-1 allows these columns and rows, and this many packets.
const COLUMNS: std::ops::RangeInclusive<usize> = 1..=20;
/// With parity for the rows too, it allows only these columns.
const COLUMNS_WITH_ROWS: std::ops::RangeInclusive<usize> = 4..=20;
const ROWS: std::ops::RangeInclusive<usize> = 4..=20;
const MOST_IN_GRID: usize = 100;
/// Losses come in runs if one is this many times as likely right after another as it is anywhere.
const CLUSTERED: f64 = 1.5;
/// A counted loss must meet the target with this many standard deviations to spare.
const DEVIATIONS: f64 = 2.5;

/// The kind of code to choose.
///
/// ```
/// let repair = linkq::Losses::gilbert(0.01, 2.0)?.least_code(linkq::CodeFamily::Block, 1e-5, 100)?;
/// assert!(repair.residual_loss <= 1e-5 && repair.code.span() <= 100);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CodeFamily {
    /// [`Code::Block`].
    Block,
    /// [`Code::Grid`], within the sizes of SMPTE 2022-1.
    Grid,
}

impl CodeFamily {
    /// `auto` or `smpte`.
    pub fn named(word: &str) -> Option<Self> {
        [("auto", Self::Block), ("smpte", Self::Grid)].into_iter().find(|known| known.0 == word).map(|known| known.1)
    }

    /// Its codes within a span, by rising overhead up to 1.
    fn codes(self, span: usize) -> Vec<Code> {
        if self == Self::Block {
            let depth = span.min(MOST_SPAN).div_ceil(MOST_DATA);
            let data = span.min(MOST_SPAN) / depth;
            return (0..=data).map(|parity| Code::Block { data, parity, depth }).collect();
        }
        let sizes = COLUMNS
            .flat_map(|columns| ROWS.map(move |rows| (columns, rows)))
            .filter(|size| size.0 * size.1 <= span.min(MOST_IN_GRID));
        let mut codes = Vec::new();
        for (columns, rows) in sizes {
            codes.push(Code::Grid { columns, rows, protects_rows: false });
            codes.extend(COLUMNS_WITH_ROWS.contains(&columns).then_some(Code::Grid {
                columns,
                rows,
                protects_rows: true,
            }));
        }
        codes.order_by(|a, b| a.overhead().total_cmp(&b.overhead()).then(a.span().cmp(&b.span())));
        codes
    }

    /// `losses_at` gives the losses with so much overhead added, and some more overhead up to which those hold.
    pub(crate) fn least(
        self,
        loss: f64,
        most_span: usize,
        mut losses_at: impl FnMut(f64) -> Result<(Losses, f64)>,
    ) -> Result<Repair> {
        let target = error::target("loss", loss)?;
        let codes = if most_span > 0 { self.codes(most_span) } else { Vec::new() };
        require!(
            !codes.is_empty(),
            NoSolution,
            "loss is {target:?}: the delay allows only {most_span} packets, which is too few for such a code"
        );
        let (mut losses, mut holds_up_to) = losses_at(0.0)?;
        let (mut sample, mut least) = (None::<Counted>, 1.0_f64);
        for code in codes {
            if code.overhead() > holds_up_to {
                ((losses, holds_up_to), sample) = (losses_at(code.overhead())?, None);
            }
            let bound_of =
                |counted: &Counted| counted.repaired_by(code).map(|repair| upper_bound(repair, counted.packets));
            let mut bound = losses.counted.as_ref().map_or(Ok(0.0), bound_of)?;
            // Gilbert's model speaks for the failures that are too rare to have been counted.
            if bound <= target && self == Self::Block {
                bound = bound.max(losses.repaired_in_model(code)?.residual_loss);
            } else if bound <= target {
                sample = Some(sample.map_or_else(|| losses.sampled(), Ok)?);
                bound = bound.max(sample.as_ref().map_or(Ok(0.0), bound_of)?);
            }
            if bound <= target {
                return losses.repaired_by(code);
            }
            least = least.min(bound);
        }
        let cause = if losses.loss_after_loss() > CLUSTERED * losses.loss() {
            format!("as the losses come in runs of {} packets", short(losses.mean_run()))
        } else if self == Self::Block {
            format!(
                "as a loss of {} needs more than the cap of 100% of parity in so short a block",
                short(losses.loss())
            )
        } else {
            format!("as a loss of {} needs more parity than the grids of SMPTE 2022-1 have", short(losses.loss()))
        };
        fail!(
            NoSolution,
            "loss is {target:?}: no code within {most_span} packets and 100% of overhead meets it, {cause}; the best leaves {}, so allow more delay or cure the loss",
            short(least)
        )
    }
}

/// The failures among so many packets are about a Poisson count.
fn upper_bound(repair: Repair, packets: u64) -> f64 {
    let failures = repair.failed_blocks * packets as f64 / repair.code.span() as f64;
    repair.residual_loss * (1.0 + DEVIATIONS / failures.max(0.1).sqrt())
}

impl Losses {
    /// The code with the least overhead that leaves at most the share `loss`, and waits for at most so many packets.
    /// The parity is taken to cause no more loss.
    pub fn least_code(&self, family: CodeFamily, loss: f64, most_packets: usize) -> Result<Repair> {
        family.least(loss, most_packets, |_| Ok((self.clone(), f64::INFINITY)))
    }
}

#[cfg(test)]
#[test]
fn a_grid_with_parity_for_its_rows_has_four_columns_or_more() {
    let least_columns = |with_rows: bool| {
        let columns = |code| {
            if let Code::Grid { columns, protects_rows, .. } = code {
                (protects_rows == with_rows).then_some(columns)
            } else {
                None
            }
        };
        CodeFamily::Grid.codes(100).into_iter().filter_map(columns).min()
    };
    assert_eq!([least_columns(false), least_columns(true)], [Some(1), Some(4)]);
}
