//! The flows across every boundary between two lengths, from which whole distributions follow.
//!
//! The flows into a slab fix those across its middle, so halving the queue again and again gives them all at one
//! small product each. Only the slabs of a logarithmic number of heights are ever built. What passes right through a
//! slab keeps its exponent apart, so that ratios of flows survive where the flows themselves underflow.

use super::Queue;
use super::closing::Closer;
use super::slab::Layout;
use crate::error::Result;
use crate::numeric::kernel::{Arch, padded};
use crate::numeric::matrix::Matrix;
use crate::numeric::scaled::{Scaled, extract_exponent, shifted};
use crate::numeric::{add_scaled, alloc, factors, scale};
use crate::progress::{Watch, Watcher};
use std::ops::Range;

/// The flows from one length to the next and back, by state, times `2^exponent`. The two totals are equal.
#[derive(Debug)]
pub struct Crossing {
    flows: Vec<f64>,
    layout: Layout,
    pub exponent: i64,
}

impl Crossing {
    fn zeros(layout: Layout) -> Result<Self> {
        Ok(Self { flows: alloc::zeros(padded(layout.ups + layout.downs))?, layout, exponent: 0 })
    }

    pub fn up(&self) -> &[f64] {
        &self.flows[..self.layout.ups]
    }

    pub fn down(&self) -> &[f64] {
        &self.flows[self.layout.ups..][..self.layout.downs]
    }

    /// Becomes the sum of what two inflows, each with its exponent, bring about through a response each.
    fn set(&mut self, arch: Arch, inflows: [(&[f64], i64, &Scaled); 2], scratch: &mut [f64]) {
        let exponents = inflows.map(|(_, exponent, response)| exponent + response.exponent);
        self.exponent = exponents[0].max(exponents[1]);
        inflows[0].2.mantissa.row_times_into(arch, inflows[0].0, &mut self.flows);
        inflows[1].2.mantissa.row_times_into(arch, inflows[1].0, scratch);
        scale(&mut self.flows, shifted(1.0, exponents[0] - self.exponent));
        add_scaled(&mut self.flows, shifted(1.0, exponents[1] - self.exponent), scratch);
        self.exponent += extract_exponent(&mut self.flows);
    }
}

/// A slab's four blocks of exit chances, and how it splits.
#[derive(Debug)]
struct Node {
    height: u64,
    uu: Scaled,
    ud: Matrix,
    du: Matrix,
    dd: Scaled,
    split: Option<Split>,
}

#[derive(Debug)]
pub struct Split {
    /// The places of the two halves among the slabs.
    pub lower: usize,
    pub upper: usize,
    pub lower_height: u64,
    /// The crossings between the halves, up and then down, for an entry from below and for one from above.
    pub rise: Scaled,
    pub fall: Scaled,
}

fn side_by_side(left: &Matrix, right: &Matrix, exponent: i64) -> Result<Scaled> {
    let mut both = Matrix::zeros(left.rows(), left.cols() + right.cols())?;
    for i in 0..left.rows() {
        let (first, second) = both.row_mut(i).split_at_mut(left.cols());
        first.copy_from_slice(left.row(i));
        second.copy_from_slice(right.row(i));
    }
    Ok(Scaled::new(both, exponent))
}

/// Makes each row's chances sum to 1 again, or the rounding error of a slow phase would grow with the height.
fn normalise(through: &mut Scaled, back: &mut Matrix) {
    for i in 0..back.rows() {
        let sum = shifted(through.mantissa.row(i).iter().sum(), through.exponent) + back.row(i).iter().sum::<f64>();
        scale(through.mantissa.row_mut(i), 1.0 / sum);
        scale(back.row_mut(i), 1.0 / sum);
    }
}

/// The crossings in one direction of the boundary between two slabs.
#[derive(Clone, Copy)]
struct Way<'a> {
    /// From outside the pair, the first of them.
    first: &'a Matrix,
    /// After one of them: the crossing back, and the way out of the pair.
    turns: &'a Matrix,
    leaves: &'a Matrix,
}

/// The expected crossings in the directions `a` and `b` of a path that first crosses by `a`, and then those of one that
/// first crosses by `b`. Only the states of `a` are pivots, so it should have the fewer.
fn crossings_of_middle(a: Way, b: Way) -> Result<[Matrix; 4]> {
    let mut leak = a.turns.times_column(&b.leaves.row_sums()?)?;
    add_scaled(&mut leak, 1.0, &a.leaves.row_sums()?);
    let visits = factors::visits(&a.turns.times(b.turns)?, &leak)?;
    let a_after_a = a.first.times(&visits)?;
    let b_after_a = a_after_a.times(a.turns)?;
    let a_after_b = b.first.times(b.turns)?.times(&visits)?;
    let mut b_after_b = b.first.try_clone()?;
    b_after_b.add_product(&a_after_b, a.turns);
    Ok([a_after_a, b_after_a, a_after_b, b_after_b])
}

fn identity(n: usize) -> Result<Matrix> {
    Matrix::from_fn(n, n, |i, j| f64::from(i == j))
}

#[derive(Debug)]
struct Tree {
    nodes: Vec<Node>,
    arch: Arch,
}

impl Tree {
    /// The tree whose last node has this height.
    fn new(queue: &Queue, height: u64) -> Result<Self> {
        let (level, layout @ Layout { ups, downs, .. }) = (&queue.level.rows, queue.level.layout);
        let (from_below, from_above) = (0..ups, ups..ups + downs);
        let blocks = if height == 0 {
            [identity(ups)?, Matrix::zeros(ups, downs)?, Matrix::zeros(downs, ups)?, identity(downs)?]
        } else {
            let (uu, ud) = (level.part(from_below.clone(), 0..ups)?, level.part(from_below, layout.down())?);
            [uu, ud, level.part(from_above.clone(), 0..ups)?, level.part(from_above, layout.down())?]
        };
        let [uu, ud, du, dd] = blocks;
        let leaf = Node { height: height.min(1), uu: Scaled::new(uu, 0), ud, du, dd: Scaled::new(dd, 0), split: None };
        let mut tree = Self { nodes: vec![leaf], arch: queue.arch };
        let top = height.max(1).ilog2() as usize;
        let go_on = |bit: usize| queue.watcher.check(bit as f64 / top as f64);
        (0..top).try_for_each(|bit| go_on(bit).and_then(|()| tree.join(bit, bit)))?;
        (0..top)
            .rev()
            .filter(|bit| height >> bit & 1 == 1)
            .try_for_each(|bit| go_on(top).and_then(|()| tree.join(tree.nodes.len() - 1, bit)))?;
        Ok(tree)
    }

    fn join(&mut self, lower: usize, upper: usize) -> Result<()> {
        let (x, y) = (&self.nodes[lower], &self.nodes[upper]);
        let (through_upper, through_lower) = (y.uu.plain()?, x.dd.plain()?);
        let upward = Way { first: &x.uu.mantissa, turns: &y.ud, leaves: &through_upper };
        let downward = Way { first: &y.dd.mantissa, turns: &x.du, leaves: &through_lower };
        let [rise_up, rise_down, fall_up, fall_down] = if x.ud.rows() <= x.du.rows() {
            crossings_of_middle(upward, downward)?
        } else {
            let [fall_down, fall_up, rise_down, rise_up] = crossings_of_middle(downward, upward)?;
            [rise_up, rise_down, fall_up, fall_down]
        };
        let (rise, fall) =
            (side_by_side(&rise_up, &rise_down, x.uu.exponent)?, side_by_side(&fall_up, &fall_down, y.dd.exponent)?);

        let (mut ud, mut du) = (x.ud.try_clone()?, y.du.try_clone()?);
        ud.add_product(&Scaled::new(rise_down, x.uu.exponent).plain()?, &through_lower);
        du.add_product(&Scaled::new(fall_up, y.dd.exponent).plain()?, &through_upper);
        let mut uu = Scaled::new(rise_up, x.uu.exponent).times(&y.uu)?;
        let mut dd = Scaled::new(fall_down, y.dd.exponent).times(&x.dd)?;
        normalise(&mut uu, &mut ud);
        normalise(&mut dd, &mut du);
        let split = Split { lower, upper, lower_height: x.height, rise, fall };
        let node = Node { height: x.height + y.height, uu, ud, du, dd, split: Some(split) };
        alloc::push(&mut self.nodes, node)
    }

    /// The crossings at the bottom and at the top of the whole queue, the greater of them near 1.
    fn ends(&self, queue: &Queue) -> Result<[Crossing; 2]> {
        // A chance of passing right through that is this small sets only the ratio of the two ends, not their shapes.
        const LEAST: i64 = -400;
        let (root, ground) = (&self.nodes[self.nodes.len() - 1], &queue.ground);
        let (layout @ Layout { ups, downs, .. }, classes) = (queue.level.layout, ground.below);
        let enter = ground.rows.part(0..classes, 0..ups)?;
        let restart = ground.rows.part(classes..classes + downs, ground.layout.down())?;
        let exits = [
            (enter.times(&root.uu.at_least(LEAST)?)?, enter.times(&root.ud)?.times(&restart)?),
            (root.du.try_clone()?, root.dd.at_least(LEAST)?.times(&restart)?),
        ];
        let mut slab = ground.spare()?;
        for (first, (up, down)) in [0, classes].into_iter().zip(&exits) {
            for i in 0..up.rows() {
                slab.rows.row_mut(first + i)[..ups].copy_from_slice(up.row(i));
                slab.rows.row_mut(first + i)[ground.layout.down()].copy_from_slice(down.row(i));
            }
        }
        let mut closer = Closer::new(queue)?;
        let (inward, _) = closer.flows(&slab);
        let (mut below, mut above) = (enter.row_times(&inward[..classes])?, alloc::copied(&inward[classes..])?);
        let low = extract_exponent(&mut below) + (root.dd.exponent - LEAST).min(0);
        let high = extract_exponent(&mut above) + (root.uu.exponent - LEAST).min(0);
        let (low, high) = (low - low.max(high), high - low.max(high));

        let [mut bottom, mut top, mut scratch] =
            [Crossing::zeros(layout)?, Crossing::zeros(layout)?, Crossing::zeros(layout)?];
        let rise = side_by_side(&identity(ups)?, &root.ud, 0)?;
        let fall = side_by_side(&Matrix::zeros(downs, ups)?, &root.dd.mantissa, root.dd.exponent)?;
        bottom.set(self.arch, [(&below, low, &rise), (&above, high, &fall)], &mut scratch.flows);
        let rise = side_by_side(&root.uu.mantissa, &Matrix::zeros(ups, downs)?, root.uu.exponent)?;
        let fall = side_by_side(&root.du, &identity(downs)?, 0)?;
        top.set(self.arch, [(&below, low, &rise), (&above, high, &fall)], &mut scratch.flows);
        Ok([bottom, top])
    }

    /// Visits the crossings strictly inside a node whose bottom is boundary `first`.
    fn descend(
        &self,
        node: usize,
        first: u64,
        [bottom, top]: [&Crossing; 2],
        spare: &mut [Crossing],
        visitor: &mut dyn Visitor,
        watcher: &Watcher,
    ) -> Result<()> {
        let (Some(split), [middle, spare @ ..]) = (&self.nodes[node].split, spare) else { return Ok(()) };
        if !visitor.enters(Span { slab: node, inside: first + 1..first + self.nodes[node].height }, [bottom, top]) {
            return Ok(());
        }
        let inflows = [(bottom.up(), bottom.exponent, &split.rise), (top.down(), top.exponent, &split.fall)];
        middle.set(self.arch, inflows, &mut spare[0].flows);
        let boundary = first + split.lower_height;
        self.descend(split.lower, first, [bottom, middle], spare, visitor, watcher)?;
        visitor.visit(boundary, middle)?;
        watcher.now_and_then(boundary as usize, boundary as f64 / self.nodes[self.nodes.len() - 1].height as f64)?;
        self.descend(split.upper, boundary, [middle, top], spare, visitor, watcher)
    }
}

/// A slab at its place in the queue, with the boundaries strictly inside it.
pub struct Span {
    pub slab: usize,
    pub inside: Range<u64>,
}

/// Is shown the boundaries in order. Boundary `n` lies between the lengths `n` and `n + 1`.
pub trait Visitor {
    /// Whether to be shown those inside a slab, given the crossings at its bottom and its top.
    fn enters(&mut self, span: Span, ends: [&Crossing; 2]) -> bool;

    fn visit(&mut self, boundary: u64, crossing: &Crossing) -> Result<()>;
}

/// A queue at one capacity, ready to give the crossings at any boundary.
#[derive(Debug)]
pub struct Crossings {
    tree: Tree,
    ends: [Crossing; 2],
    pub(super) watcher: Watcher,
}

impl Crossings {
    pub fn new(queue: &Queue, capacity: u64) -> Result<Self> {
        let tree = Tree::new(queue, capacity - 1)?;
        Ok(Self { ends: tree.ends(queue)?, tree, watcher: queue.watcher.clone() })
    }

    pub fn layout(&self) -> Layout {
        self.ends[0].layout
    }

    /// The last boundary, which is one less than the capacity.
    pub fn height(&self) -> u64 {
        self.tree.nodes[self.tree.nodes.len() - 1].height
    }

    /// The crossings at the first boundary and at the last.
    pub fn ends(&self) -> [&Crossing; 2] {
        self.ends.each_ref()
    }

    /// How each slab splits. Its halves come before it, and the last is the whole queue.
    pub fn splits(&self) -> impl Iterator<Item = Option<&Split>> {
        self.tree.nodes.iter().map(|node| node.split.as_ref())
    }

    pub fn walk(&self, visitor: &mut dyn Visitor) -> Result<()> {
        let slabs = self.tree.nodes.len();
        let mut spare = alloc::try_collected((0..=slabs).map(|_| Crossing::zeros(self.layout())))?;
        visitor.visit(0, &self.ends[0])?;
        self.tree.descend(slabs - 1, 0, self.ends(), &mut spare, visitor, &self.watcher)?;
        if self.height() > 0 { visitor.visit(self.height(), &self.ends[1]) } else { Ok(()) }
    }
}

/// The usual visitor: a function of each crossing.
pub struct Walk<'a> {
    /// Crossings with a lower exponent are passed over, and so are boundaries from `end` on.
    pub floor: i64,
    pub end: u64,
    pub visitor: &'a mut dyn FnMut(u64, &Crossing) -> Result<()>,
}

impl Visitor for Walk<'_> {
    fn enters(&mut self, span: Span, [bottom, top]: [&Crossing; 2]) -> bool {
        bottom.exponent.max(top.exponent) >= self.floor && span.inside.start < self.end
    }

    fn visit(&mut self, boundary: u64, crossing: &Crossing) -> Result<()> {
        if crossing.exponent >= self.floor && boundary < self.end { (self.visitor)(boundary, crossing) } else { Ok(()) }
    }
}

impl Walk<'_> {
    pub fn over(mut self, queue: &Queue, capacity: u64) -> Result<()> {
        Crossings::new(queue, capacity)?.walk(&mut self)
    }
}
