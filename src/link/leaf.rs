//! A row of the table of a tree's leaves.

use crate::traffic::ClassId;

/// What one leaf of a tree gives one CUBIC flow.
///
/// ```
/// let tree = "tc qdisc add dev wan root handle 1: htb default 2
///             tc class add dev wan parent 1: classid 1:1 htb rate 10mbit
///             tc class add dev wan parent 1:1 classid 1:2 htb rate 8mbit ceil 10mbit
///             tc class add dev wan parent 1:1 classid 1:3 htb rate 2mbit ceil 5mbit";
/// let answer = linkq::ask(&format!("tc='{tree}' tcp-check=off"))?;
/// let leaf = &answer.leaves()[1];
/// assert_eq!((leaf.class(), leaf.alone.bits_per_second, leaf.busy.bits_per_second), ("1:3".into(), 5e6, 2e6));
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Leaf {
    pub(crate) id: ClassId,
    /// The kind of its queue, such as `fq_codel`.
    pub queue: &'static str,
    /// Where no other leaf has traffic.
    pub alone: LeafFigures,
    /// Where every leaf has one such flow.
    pub busy: LeafFigures,
}

impl Leaf {
    /// Its class, such as `1:10`.
    pub fn class(&self) -> String {
        self.id.to_string()
    }
}

/// The figures of a [`Leaf`]. The loss and the delays are `None` where it was not simulated.
///
/// ```
/// fn is_prompt(figures: linkq::LeafFigures) -> bool {
///     figures.p99_delay.is_some_and(|seconds| seconds < 0.02)
/// }
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct LeafFigures {
    /// The rate that the tree's settings give it.
    pub bits_per_second: f64,
    /// The flow's goodput; where it was not simulated, the most that this rate allows.
    pub goodput_bits_per_second: f64,
    /// The share of its packets that are dropped.
    pub loss: Option<f64>,
    /// Their mean delay, in seconds.
    pub mean_delay: Option<f64>,
    /// The delay that 99% of them do not exceed.
    pub p99_delay: Option<f64>,
}
