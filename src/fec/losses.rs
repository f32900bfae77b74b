//! Which packets of a flow are lost: as they were counted, or by Gilbert's model.
//!
//! In that model (Gilbert, "Capacity of a burst-noise channel") a packet's fate depends only on the one before it. With a
//! loss `L` in runs of `b` packets on average, a run ends with the chance `r = 1/b`, and begins with `p = L·r / (1 − L)`.

use crate::error::{self, Result, require};
use crate::numeric::alloc;
use crate::numeric::order::Order;
use crate::traffic::Random;
use crate::wording::short;
use std::sync::Arc;

/// The most packets in a block.
pub const MAX_BLOCK: usize = 1024;

/// Where the model must be sampled, it is for so many runs of losses, or so many packets if that comes first.
const SAMPLED_RUNS: f64 = 2e4;
const SAMPLED_LOSSES: f64 = 2e5;
const MOST_SAMPLED: f64 = 1e15;

pub(crate) fn check_block(name: &str, packets: usize) -> Result<usize> {
    require!(packets > 0, InvalidArgument, "{name} is 0: a block needs at least one packet");
    require!(packets <= MAX_BLOCK, LimitExceeded, "{name} is {packets}: a block has at most {MAX_BLOCK} packets");
    Ok(packets)
}

/// The losses of a flow. Immutable, and safe to share between threads.
///
/// ```
/// let losses = linkq::Losses::from_fates([false, true, true, false, false, true, false, false])?;
/// assert_eq!((losses.loss(), losses.mean_run()), (0.375, 1.5));
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Losses {
    loss: f64,
    mean_run: f64,
    pub(super) counted: Option<Counted>,
}

/// The places of the lost packets in rising order, among so many that are taken as a circle.
#[derive(Clone, Debug)]
pub(super) struct Counted {
    pub places: Arc<Vec<u64>>,
    pub packets: u64,
}

impl Losses {
    /// Gilbert's model, with this share of the packets lost in runs of this mean length.
    pub fn gilbert(loss: f64, mean_run: f64) -> Result<Self> {
        require!((0.0..1.0).contains(&loss), InvalidArgument, "loss is {loss:?}: must be at least 0 and below 1");
        let least = (loss / (1.0 - loss)).max(1.0);
        require!(
            (least..=1e9).contains(&mean_run),
            InvalidArgument,
            "mean_run is {mean_run:?}: at this loss it must be from {least:?} to 1e9"
        );
        Ok(Self { loss, mean_run, counted: None })
    }

    /// Whether each packet was lost, in the order in which they were sent.
    pub fn from_fates(is_lost: impl IntoIterator<Item = bool>) -> Result<Self> {
        let mut packets = 0;
        let places = alloc::collected(
            is_lost
                .into_iter()
                .inspect(|_| packets += 1)
                .zip(0..)
                .filter_map(|(is_lost, place)| is_lost.then_some(place)),
        )?;
        require!(packets > 0, InvalidArgument, "count is 0: there must be at least one packet");
        Ok(Self::counted(places, packets))
    }

    pub(crate) fn counted(places: Vec<u64>, packets: u64) -> Self {
        let runs = places.chunk_by(|a, b| a + 1 == *b).count();
        let (loss, mean_run) =
            (places.len() as f64 / packets.max(1) as f64, places.len().max(1) as f64 / runs.max(1) as f64);
        Self { loss, mean_run, counted: Some(Counted { places: Arc::new(places), packets: packets.max(1) }) }
    }

    /// The share of packets that are lost.
    pub fn loss(&self) -> f64 {
        self.loss
    }

    /// The mean number of packets that are lost in a row.
    pub fn mean_run(&self) -> f64 {
        self.mean_run
    }

    /// The chance that the packet after a lost one is lost too.
    pub fn loss_after_loss(&self) -> f64 {
        1.0 - 1.0 / self.mean_run
    }

    /// The commands that make a device lose packets by Gilbert's model with this loss and mean run.
    pub fn netem(&self, device: &str) -> String {
        netem_line(self.loss, self.mean_run, device)
    }

    /// The chances of 0, 1, ... losses among so many packets in a row, from 1 to [`MAX_BLOCK`].
    pub fn in_block(&self, packets: usize) -> Result<Vec<f64>> {
        self.in_spaced_block(check_block("packets", packets)?, 1)
    }

    /// The same where each of them is `depth` packets after the last.
    pub(crate) fn in_spaced_block(&self, packets: usize, depth: usize) -> Result<Vec<f64>> {
        self.counted
            .as_ref()
            .map_or_else(|| self.by_model(packets, depth), |counted| counted.in_block(packets as u64, depth as u64))
    }

    pub(super) fn by_model(&self, packets: usize, depth: usize) -> Result<Vec<f64>> {
        let ends = 1.0 / self.mean_run;
        let begins = (self.loss * ends / (1.0 - self.loss)).min(1.0);
        // By the fate of a packet, the chances that a later one arrives and is lost.
        let one = [[1.0 - begins, begins], [ends, 1.0 - ends]];
        let onward =
            |from: [f64; 2], step: [[f64; 2]; 2]| [0, 1].map(|to| from[0] * step[0][to] + from[1] * step[1][to]);
        let step = (1..depth).fold(one, |so_far, _| so_far.map(|row| onward(row, one)));
        let mut by_losses = alloc::filled(packets + 1, [0.0; 2])?;
        (by_losses[0][0], by_losses[1][1]) = (1.0 - self.loss, self.loss);
        for seen in 1..packets {
            for k in (0..=seen).rev() {
                let [arrives, is_lost] = onward(by_losses[k], step);
                (by_losses[k], by_losses[k + 1][1]) = ([arrives, 0.0], is_lost);
            }
        }
        alloc::collected(by_losses.iter().map(|fates| fates[0] + fates[1]))
    }

    /// A long sequence from the model, the same on every call.
    pub(super) fn sampled(&self) -> Result<Counted> {
        let mean_gap = self.mean_run * (1.0 - self.loss) / self.loss;
        let (mut random, mut places, mut packets) = (Random::new(1), Vec::new(), 0);
        let mut geometric =
            |mean: f64| Ok::<_, crate::Error>(1 + (random.uniform()?.ln() / (-1.0 / mean.max(1.0)).ln_1p()) as u64);
        for _ in 0..SAMPLED_RUNS.min(SAMPLED_LOSSES / self.mean_run).min(MOST_SAMPLED / mean_gap) as usize {
            packets += geometric(mean_gap)?;
            let run = geometric(self.mean_run)?;
            (packets..packets + run).try_for_each(|place| alloc::push(&mut places, place))?;
            packets += run;
        }
        Ok(Counted { places: Arc::new(places), packets: packets + 1 })
    }
}

pub(crate) fn netem_line(loss: f64, mean_run: f64, device: &str) -> String {
    let begins = (loss / mean_run / (1.0 - loss)).min(1.0);
    let device = error::excerpt(device);
    // A missing module must stop the commands before they delete anything.
    let trial =
        if device == "lo" { "" } else { "tc qdisc add dev lo root netem || exit 1\ntc qdisc del dev lo root\n" };
    format!(
        "# Kernel modules: sch_netem. OpenWrt packages: tc-tiny kmod-netem.\n{trial}tc qdisc del dev {device} root 2>/dev/null || true\ntc qdisc add dev {device} root netem loss gemodel {}% {}%",
        short(100.0 * begins),
        short(100.0 / mean_run)
    )
}

impl Counted {
    /// Over the blocks that start at every packet.
    pub fn in_block(&self, size: u64, depth: u64) -> Result<Vec<f64>> {
        let row = self.packets.div_ceil(depth);
        let packets = row * depth;
        require!(
            size <= row,
            NoSolution,
            "packets is {size}: only {} were counted, which is too few for one block",
            self.packets
        );
        // Packets that are `depth` apart become neighbours.
        let mut places = alloc::collected(self.places.iter().map(|place| place % depth * row + place / depth))?;
        places.order_by(Ord::cmp);
        let again = alloc::collected(places.iter().take_while(|&&place| place < size).map(|place| place + packets))?;
        places.try_reserve(again.len())?;
        places.extend(again);
        // The block that starts at `start` holds `places[first..end]`.
        let (mut chances, mut start, mut first, mut end) = (alloc::zeros(size as usize + 1)?, 0, 0, 0);
        while start < packets {
            end += places[end..].iter().take_while(|&&place| place < start + size).count();
            first += places[first..].iter().take_while(|&&place| place < start).count();
            let changes = [places.get(first).map(|place| place + 1), places.get(end).map(|place| place + 1 - size)];
            let next = changes.into_iter().flatten().fold(packets, u64::min);
            chances[end - first] += (next - start) as f64 / packets as f64;
            start = next;
        }
        Ok(chances)
    }
}

#[cfg(test)]
#[test]
fn a_sample_of_the_model_has_its_blocks_and_independent_losses_are_binomial() {
    let model = Losses::gilbert(0.1, 2.5).unwrap();
    for depth in [1, 3] {
        let (exact, counted) =
            (model.by_model(6, depth).unwrap(), model.sampled().unwrap().in_block(6, depth as u64).unwrap());
        assert!(exact.iter().zip(counted).all(|(exact, counted)| (exact - counted).abs() < 0.004));
    }
    let binomial = Losses::gilbert(0.2, 1.25).unwrap().in_block(3).unwrap();
    assert!(binomial.iter().zip([0.512, 0.384, 0.096, 0.008]).all(|(got, want)| (got - want).abs() < 1e-15));
}
