//! The bottleneck's rate from packet pairs.

use crate::error::{self, At, Result, require};
use crate::numeric::alloc;
use crate::numeric::order::Order;
use crate::uncertainty::{Interval, Z95};

/// Gaps within 5% of each other are one cluster: wider than a timer's noise, narrower than a small cross packet.
const CLUSTER_WIDTH: f64 = 0.05;
const FEWEST_PAIRS: usize = 10;
/// The largest cluster must hold this many gaps, and one in `ONE_IN` of them all, or it may be chance.
const FEWEST_IN_CLUSTER: usize = 5;
const ONE_IN: usize = 10;
/// A cluster is strong if the largest is at most this many times its size, and it holds half that share of all.
const STRONG: usize = 3;

/// The rate, in packets of the pairs' size per unit of time, from the gaps with which back-to-back pairs arrived.
///
/// The bottleneck spaces an undisturbed pair by one service time. Cross traffic scatters the other gaps both ways, so
/// the answer is the tightest cluster and not the mean. NaN marks a pair that lost a packet.
pub fn service_rate_from_pairs(gaps: &[f64]) -> Result<Interval> {
    let usable = gaps.iter().enumerate().filter(|gap| !gap.1.is_nan() && *gap.1 != 0.0);
    let mut logs = alloc::try_collected(usable.map(|(i, &gap)| Ok(error::positive(At("gaps", i), gap)?.ln())))?;
    let count = logs.len();
    require!(count >= FEWEST_PAIRS, NoSolution, "gaps has {count} whole pairs: at least {FEWEST_PAIRS} are needed");
    logs.order_by(f64::total_cmp);
    let cluster = |first: usize| &logs[first..logs.partition_point(|&x| x <= logs[first] + CLUSTER_WIDTH)];
    let most = (0..count).map(|first| cluster(first).len()).max().unwrap_or(0);
    require!(
        most >= FEWEST_IN_CLUSTER && ONE_IN * most >= count,
        NoSolution,
        "gaps have no cluster: at most {most} of {count} agree within 5%"
    );

    // Cross packets of one size make clusters at multiples of the gap, which may be the larger: take the first strong one.
    let is_strong = |size: usize| STRONG * size >= most && 2 * ONE_IN * size >= count;
    let start = (0..count).find(|&first| is_strong(cluster(first).len())).unwrap_or(0);
    let peak = (start..start + cluster(start).len()).map(cluster).max_by_key(|gaps| gaps.len()).unwrap_or(&logs);

    // The interval of a median, by order statistics.
    let middle = peak.len() / 2;
    let reach = (0.5 * Z95 * (peak.len() as f64).sqrt()).ceil() as usize;
    let short = peak[middle.saturating_sub(reach)];
    let long = peak[(middle + reach).min(peak.len() - 1)];
    let rate = Interval { value: -peak[middle], low: -long, high: -short }.map(f64::exp);

    // A stronger cluster further on leaves open that this one is an artefact of a later link.
    let strongest = (0..count).map(cluster).find(|gaps| gaps.len() == most);
    let its_rate = strongest.map_or(rate.low, |gaps| (-gaps[most / 2]).exp());
    Ok(Interval { low: rate.low.min(its_rate), ..rate })
}
