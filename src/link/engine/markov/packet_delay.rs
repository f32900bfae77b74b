//! The backlog in bytes of a queue that is limited in packets of several sizes.
//!
//! At length `n` it is what is left of the first packet, and `n − 1` sizes drawn from the mix. For short queues those
//! are convolved on a fine lattice, by Horner's rule. For long ones their sum is normal.

use crate::error::Result;
use crate::link::engine::spread::Spread;
use crate::numeric::{add_scaled, alloc, dot};
use crate::queue::cells::{Profile, chances_of_at_least};
use std::sync::{Arc, OnceLock};

/// From this length on, the normal distribution's error is under a third of a packet, which is 0.1% of the backlog.
const CONVOLVED: usize = 256;
/// The lattice has about this many bins in all, and at least `FEWEST_BINS` for the largest packet.
const BINS: usize = 16_384;
const FEWEST_BINS: usize = 64;
const MOST_BINS: usize = 1024;
/// Longer queues are taken in groups of lengths that span this share of their own length.
const GROUP_SPAN: f64 = 1e-3;
/// Lengths that fewer than this reach are left out.
const RAREST: f64 = 1e-30;

#[derive(Debug)]
pub struct MixedSojourn {
    profile: Arc<Profile>,
    sizes: Vec<(f64, f64)>,
    capacity: u64,
    /// Made when it is first needed.
    table: OnceLock<Table>,
}

#[derive(Debug)]
struct Table {
    bin: f64,
    /// The chance of a short queue with more than 0, 1, 2, ... bins, and that of exactly so many.
    above: Vec<f64>,
    atoms: Vec<f64>,
    /// For long queues: chance, mean and standard deviation.
    normals: Vec<[f64; 3]>,
}

impl MixedSojourn {
    pub fn new(profile: Arc<Profile>, sizes: &[(f64, f64)], capacity: u64) -> Result<Self> {
        Ok(Self { profile, sizes: alloc::copied(sizes)?, capacity, table: OnceLock::new() })
    }

    fn moment(&self, order: i32) -> f64 {
        self.sizes.iter().map(|(size, chance)| chance * size.powi(order)).sum()
    }

    /// By bin, what to multiply a level's weights by to get the chance that so much of its first packet is left.
    fn first_packet_readers(&self, bin: f64, bins: usize, width: usize) -> Result<Vec<Vec<f64>>> {
        let mut readers = alloc::try_collected((0..bins).map(|_| alloc::zeros(width)))?;
        for &(size, chance) in &self.sizes {
            let mut earlier = alloc::zeros(width + 1)?;
            for k in (0..bins).rev().filter(|&k| (k as f64) * bin < size) {
                let so_far = chances_of_at_least(self.profile.step_rate() * (size - k as f64 * bin), width - 1)?;
                // Weight 0 is that of a packet that has only just begun, which is an atom of its own.
                (1..width).for_each(|j| readers[k][j] += chance * (so_far[j] - earlier[j]).max(0.0));
                earlier = so_far;
            }
        }
        Ok(readers)
    }

    fn table(&self) -> Result<Table> {
        let largest = self.sizes.iter().fold(0.0, |most, size| size.0.max(most));
        let reached = |n: &usize| (*n as u64) < self.capacity && self.profile.above_level(*n as f64) > RAREST;
        let short = (0..CONVOLVED).take_while(reached).count().max(1);
        let bins = (BINS / short).clamp(FEWEST_BINS, MOST_BINS);
        let bin = largest / bins as f64;
        let mut mix = alloc::zeros(bins + 2)?;
        for &(size, chance) in &self.sizes {
            let place = size / bin;
            add_scaled(&mut mix[place as usize..], chance, &[1.0 - place.fract(), place.fract()]);
        }

        let readers = self.first_packet_readers(bin, bins, self.profile.level(0.0).0.len())?;
        let mut chances = Vec::new();
        for level in (0..short).rev() {
            let mut longer = alloc::zeros(chances.len() + bins + 1)?;
            for (shift, &chance) in mix.iter().enumerate().filter(|entry| *entry.1 > 0.0) {
                add_scaled(&mut longer[shift..], chance, &chances);
            }
            let (weights, factor) = self.profile.level(level as f64);
            longer.iter_mut().zip(&readers).for_each(|(chance, reader)| *chance += factor * dot(weights, reader));
            chances = longer;
        }
        (1..chances.len()).rev().for_each(|k| chances[k - 1] += chances[k]);
        alloc::push(&mut chances, 0.0)?;
        let (weights, factor) = self.profile.level(0.0);
        let atoms = alloc::collected(self.sizes.iter().map(|size| factor * weights[0] * size.1))?;
        Ok(Table { bin, above: chances, atoms, normals: self.normals(short as f64)? })
    }

    fn normals(&self, mut level: f64) -> Result<Vec<[f64; 3]>> {
        let mean = self.moment(1);
        let variance = (self.moment(2) - mean * mean).max(0.0);
        // What is left of the first packet is close to the mix's equilibrium distribution.
        let left = self.moment(2) / (2.0 * mean);
        let left_variance = self.moment(3) / (3.0 * mean) - left * left;
        let mut normals = Vec::new();
        while self.profile.above_level(level) > RAREST {
            let count = (GROUP_SPAN * level).ceil().min(self.capacity as f64 - level).max(1.0);
            let chance = self.profile.above_level(level) - self.profile.above_level(level + count);
            let whole = level + 0.5 * (count - 1.0);
            let spread = left_variance + whole * variance + mean * mean * (count * count - 1.0) / 12.0;
            alloc::push(&mut normals, [chance.max(0.0), left + whole * mean, spread.sqrt()])?;
            level += count;
        }
        Ok(normals)
    }
}

impl Spread for MixedSojourn {
    fn tail(&self, x: f64) -> Result<f64> {
        let table = match self.table.get() {
            Some(table) => table,
            None => {
                let made = self.table()?;
                self.table.get_or_init(|| made)
            }
        };
        let place = x / table.bin;
        let short = table.above.get(place as usize..).and_then(|from| from.first_chunk::<2>());
        let short = short.map_or(0.0, |&[here, next]| here + place.fract() * (next - here));
        let alone: f64 = self.sizes.iter().zip(&table.atoms).filter(|(size, _)| size.0 > x).map(|atom| atom.1).sum();
        let normal_tail = |&[chance, mean, deviation]: &[f64; 3]| {
            0.5 * chance * libm::erfc((x - mean) / (std::f64::consts::SQRT_2 * deviation))
        };
        Ok((short + alone + table.normals.iter().map(normal_tail).sum::<f64>()).min(1.0))
    }

    /// The mean itself is exact.
    fn excess(&self, x: f64) -> Result<f64> {
        if x == 0.0 { self.profile.excess(0.0) } else { self.integral_of_tail(x) }
    }
}
