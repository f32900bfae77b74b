//! Falls through many levels at once.
//!
//! `G(r)` is the matrix of the phase in which the level with room `r` is first left downward. A packet raises the level
//! by hundreds of cells, and the fall back is a product of as many matrices. So the products over each aligned *span* of
//! 2, 4, 8, ... rooms are kept, as in a segment tree, and any range of rooms is then about a logarithm of spans.

use super::rows::{add_rows, add_square_product, one_copy, stride};
use crate::error::Result;
use crate::numeric::{alloc, scale};
use std::ops::Range;

/// Two levels agree if no entry differs by this share of the tolerance. For an exact answer that is the sums' own rounding.
const SETTLED: f64 = 2e-3;

/// Whether two levels' values are the same, as far as a chain with this tolerance can tell.
pub fn agree(these: &[f64], those: &[f64], tolerance: f64) -> bool {
    these.iter().zip(those).all(|(a, b)| (a - b).abs() <= SETTLED * tolerance * a)
}

/// The rooms from `index · 2^depth` up to the next such multiple.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Span {
    depth: u32,
    index: usize,
}

/// The fewest spans, none deeper than `deepest`, that make up a range.
#[cfg_attr(feature = "avx", inline(always))]
fn spans(Range { mut start, end }: Range<usize>, deepest: u32) -> impl Iterator<Item = Span> {
    std::iter::from_fn(move || {
        let depth = end.checked_sub(start)?.checked_ilog2()?.min(start.trailing_zeros()).min(deepest);
        let index = start >> depth;
        start += 1 << depth;
        Some(Span { depth, index })
    })
}

/// The passages of the levels, from the top down. Where they end early, the last ones stand for all below.
pub struct Falls {
    phases: usize,
    /// The levels after which a settled chain repeats: 1 or 2.
    period: usize,
    /// A span is at most half the reach, so that the last whole one of each depth lies among the settled levels.
    deepest: u32,
    /// By room: `G`, and then the visits to each phase at the level's start, for each phase of the first visit.
    passages: Vec<Vec<f64>>,
    /// By depth from 1 on, and then by index.
    products: Vec<Vec<Vec<f64>>>,
}

/// Room for the intermediate products of [`Falls::carry`].
pub struct Spare([Vec<f64>; 2]);

impl Spare {
    /// For a product with so many entries, and for a square one. What is carried must have the same capacity.
    pub fn new(entries: usize) -> Result<Self> {
        Ok(Self([alloc::reserved(entries)?, alloc::reserved(entries)?]))
    }
}

/// `rows ← rows · by`.
#[cfg_attr(feature = "avx", inline(always))]
fn multiply<const W: usize>(rows: &mut Vec<f64>, by: &[f64], phases: usize, spare: &mut Vec<f64>) {
    if W == 2 {
        for row in rows.as_chunks_mut::<2>().0 {
            *row = [row[0] * by[0] + row[1] * by[2], row[0] * by[1] + row[1] * by[3]];
        }
        return;
    }
    spare.clear();
    spare.resize(rows.len(), 0.0);
    add_square_product::<W>(spare, rows, by, phases);
    std::mem::swap(rows, spare);
}

impl Falls {
    pub fn new(phases: usize, reach: usize, period: usize) -> Self {
        let deepest = (reach / 2).max(1).ilog2();
        Self { phases, period, deepest, passages: Vec::new(), products: vec![Vec::new(); deepest as usize] }
    }

    /// Adds the next level down. With one phase every `G` is 1, and no product is needed.
    #[cfg_attr(feature = "avx", inline(always))]
    pub fn push<const W: usize>(&mut self, passage: Vec<f64>) -> Result<()> {
        one_copy!({
            alloc::push(&mut self.passages, passage)?;
            let count = self.passages.len();
            for depth in (1..=count.trailing_zeros().min(self.deepest)).filter(|_| W > 1) {
                let index = (count >> depth) - 1;
                let half = |index| self.through(Span { depth: depth - 1, index });
                let mut product = alloc::zeros(half(0).len())?;
                add_square_product::<W>(&mut product, half(2 * index), half(2 * index + 1), self.phases);
                alloc::push(&mut self.products[depth as usize - 1], product)?;
            }
            Ok(())
        })
    }

    /// Whether the latest level agrees with the one a period above it.
    pub fn repeats(&self, tolerance: f64) -> bool {
        let latest = self.passages.len() - 1;
        latest >= self.period && agree(&self.passages[latest], &self.passages[latest - self.period], tolerance)
    }

    /// The room of the level that stands for the one with this room.
    #[cfg_attr(feature = "avx", inline(always))]
    pub fn place(&self, room: usize) -> usize {
        let Some(beyond) = room.checked_sub(self.passages.len()) else { return room };
        self.passages.len() - self.period + (beyond & (self.period - 1))
    }

    #[cfg_attr(feature = "avx", inline(always))]
    fn passage(&self, room: usize) -> (&[f64], &[f64]) {
        let passage = &self.passages[self.place(room)];
        passage.split_at(passage.len() / 2)
    }

    #[cfg_attr(feature = "avx", inline(always))]
    pub fn visits(&self, room: usize) -> &[f64] {
        self.passage(room).1
    }

    #[cfg_attr(feature = "avx", inline(always))]
    fn through(&self, Span { depth, index }: Span) -> &[f64] {
        let Some(above) = depth.checked_sub(1) else { return self.passage(index).0 };
        let products = &self.products[above as usize];
        &products[index.min(products.len() - 1)]
    }

    /// Takes rows by phase down through a range of rooms. Many rows wait for the spans' product, which has fewer.
    #[cfg_attr(feature = "avx", inline(always))]
    pub fn carry<const W: usize>(&self, rows: &mut Vec<f64>, rooms: Range<usize>, Spare([whole, spare]): &mut Spare) {
        one_copy!({
            if W == 1 {
                return;
            }
            let are_many = rows.len() > self.phases * stride::<W>(self.phases) && rooms.len() > 1;
            whole.clear();
            for span in spans(rooms, self.deepest) {
                if are_many && whole.is_empty() {
                    whole.extend_from_slice(self.through(span));
                } else {
                    multiply::<W>(if are_many { whole } else { rows }, self.through(span), self.phases, spare);
                }
            }
            if are_many {
                multiply::<W>(rows, whole, self.phases, spare);
            }
        })
    }
}

/// The flows that have jumped over levels, and will enter each of them from above.
///
/// A flow is noted only where it enters each span of its fall. Levels are taken from the bottom up, and a span's flow is
/// handed down to its two halves when its lowest level is reached.
pub struct Falling {
    /// The rooms that can have a flow at one time: a power of two.
    ring: usize,
    /// A row for each span of the ring, in the order of a binary heap.
    entering: Vec<f64>,
    /// The flow that is being followed down. The caller adds to it.
    pub flow: Vec<f64>,
    spare: Vec<f64>,
}

impl Falling {
    pub fn new(reach: usize, stride: usize) -> Result<Self> {
        let ring = (reach + 1).next_power_of_two();
        let entering = alloc::zeros(2 * ring * stride)?;
        Ok(Self { ring, entering, flow: alloc::zeros(stride)?, spare: alloc::zeros(stride)? })
    }

    #[cfg_attr(feature = "avx", inline(always))]
    fn row(&self, Span { depth, index }: Span, stride: usize) -> Range<usize> {
        let count = self.ring >> depth;
        let start = (count + (index & (count - 1))) * stride;
        start..start + stride
    }

    /// Notes that `flow` enters a span.
    #[cfg_attr(feature = "avx", inline(always))]
    fn note<const W: usize>(&mut self, falls: &Falls, span: Span) {
        let stride = stride::<W>(falls.phases);
        let row = self.row(span, stride);
        add_rows::<W>(&mut self.entering[row], 1.0, &self.flow);
    }

    /// Takes `flow` through a span.
    #[cfg_attr(feature = "avx", inline(always))]
    fn pass<const W: usize>(&mut self, falls: &Falls, span: Span) {
        if W > 1 {
            multiply::<W>(&mut self.flow, falls.through(span), falls.phases, &mut self.spare);
        }
    }

    /// Moves what enters a span into `flow`.
    #[cfg_attr(feature = "avx", inline(always))]
    fn lift<const W: usize>(&mut self, falls: &Falls, span: Span) {
        let stride = stride::<W>(falls.phases);
        let row = self.row(span, stride);
        self.flow[..stride].copy_from_slice(&self.entering[row.clone()]);
        self.entering[row].fill(0.0);
    }

    /// Follows `flow` down through rooms that have not been taken yet.
    #[cfg_attr(feature = "avx", inline(always))]
    pub fn follow<const W: usize>(&mut self, falls: &Falls, rooms: Range<usize>) {
        for span in spans(rooms, falls.deepest) {
            self.note::<W>(falls, span);
            self.pass::<W>(falls, span);
        }
    }

    /// All that enters the level with this room from above. Rooms are taken from the greatest down.
    #[cfg_attr(feature = "avx", inline(always))]
    pub fn take<const W: usize>(&mut self, falls: &Falls, room: usize) -> &[f64] {
        for depth in (1..=room.trailing_ones().min(falls.deepest)).rev() {
            let index = room >> depth;
            let upper = Span { depth: depth - 1, index: 2 * index };
            self.lift::<W>(falls, Span { depth, index });
            self.note::<W>(falls, upper);
            self.pass::<W>(falls, upper);
            self.note::<W>(falls, Span { index: 2 * index + 1, ..upper });
        }
        self.lift::<W>(falls, Span { depth: 0, index: room });
        &self.flow[..if W <= 2 { W } else { falls.phases }]
    }

    pub fn scale(&mut self, factor: f64) {
        scale(&mut self.entering, factor);
    }
}

#[cfg(test)]
mod tests {
    use super::super::rows::with_chunk;
    use super::*;

    #[test]
    fn spans_are_aligned_and_few() {
        let found = Vec::from_iter(spans(5..19, 2).map(|span| (span.index << span.depth, 1 << span.depth)));
        assert_eq!(found, [(5, 1), (6, 2), (8, 4), (12, 4), (16, 2), (18, 1)]);
    }

    /// Each `G` moves the phase on by its room, so a fall moves it by the sum of the rooms.
    #[test]
    fn a_fall_through_spans_is_the_fall_through_each_room() {
        const PHASES: usize = 7;
        with_chunk!(PHASES, {
            let stride = stride::<W>(PHASES);
            let mut falls = Falls::new(PHASES, 20, 1);
            for room in 0..40 {
                let mut passage = vec![0.0; 2 * PHASES * stride];
                (0..PHASES).for_each(|i| passage[i * stride + (i + room) % PHASES] = 1.0);
                falls.push::<W>(passage).unwrap();
            }
            let phase_after = |rooms: Range<usize>| rooms.sum::<usize>() % PHASES;
            for count in [1, 9] {
                let mut rows = Vec::from_iter((0..count * stride).map(|k| f64::from(k % stride == 0)));
                falls.carry::<W>(&mut rows, 3..22, &mut Spare::new(9 * stride).unwrap());
                assert!(rows.chunks(stride).all(|row| row[phase_after(3..22)] == 1.0));
            }
            let mut falling = Falling::new(20, stride).unwrap();
            falling.flow[0] = 1.0;
            falling.follow::<W>(&falls, 19..39);
            for room in (17..39).rev() {
                let entering = falling.take::<W>(&falls, room);
                assert_eq!([entering[phase_after(19..room)], entering.iter().sum()], [f64::from(room >= 19); 2]);
            }
        });
    }
}
