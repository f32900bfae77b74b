//! Whichever part a node is, and how a tree's parts are made. Only those on the way to a leaf with traffic are.

use super::branch::{Branch, Held, Next, Routes};
use super::classes::Classes;
use super::hfsc::Hfsc;
use super::htb::Htb;
use super::leaf::{Fifo, Managed};
use super::netem::Netem;
use super::shapers::{Policer, Spacer, Tbf};
use crate::network::tree::{Part, Queue, Tree};
use crate::network::{Link, Stage};
use crate::numeric::order::Order;
use crate::sim::discipline::{AnyQueue, Drops};
use crate::sim::packet::{Packet, Step};
use crate::sim::scenario::FULL_PACKET;
use crate::traffic::FlowClass;

/// CAKE with no shaper of its own is tuned as for this rate, at which no packet takes any time to speak of.
const UNLIMITED: f64 = 1e11;

pub enum AnyBranch {
    Fifo(Fifo),
    Managed(Box<Managed>),
    Policer(Box<Policer<Self>>),
    Tbf(Box<Tbf<Self>>),
    Spacer(Box<Spacer<Self>>),
    Netem(Box<Netem<Self>>),
    Classes(Classes<Self>),
    Htb(Box<Htb<Self>>),
    Hfsc(Hfsc<Self>),
}

macro_rules! whichever {
    ($any:ident.$method:ident($($argument:expr),*)) => {
        match $any {
            Self::Fifo(branch) => branch.$method($($argument),*),
            Self::Managed(branch) => branch.$method($($argument),*),
            Self::Policer(branch) => branch.$method($($argument),*),
            Self::Tbf(branch) => branch.$method($($argument),*),
            Self::Spacer(branch) => branch.$method($($argument),*),
            Self::Netem(branch) => branch.$method($($argument),*),
            Self::Classes(branch) => branch.$method($($argument),*),
            Self::Htb(branch) => branch.$method($($argument),*),
            Self::Hfsc(branch) => branch.$method($($argument),*),
        }
    };
}

impl Branch for AnyBranch {
    #[inline(never)]
    fn enqueue(&mut self, train: Packet, drops: &mut impl Drops) -> Step {
        whichever!(self.enqueue(train, drops))
    }

    #[inline(never)]
    fn dequeue(&mut self, now: f64, drops: &mut impl Drops) -> Next {
        whichever!(self.dequeue(now, drops))
    }

    fn held(&self) -> Held {
        whichever!(self.held())
    }

    fn front(&self) -> Option<Packet> {
        whichever!(self.front())
    }

    fn is_drained(&self) -> bool {
        whichever!(self.is_drained())
    }
}

/// For each leaf of a scheduler, its path among the classes, and its qdisc.
type Leaves = Vec<(Vec<usize>, AnyBranch)>;

struct Maker<'a> {
    tree: &'a Tree,
    link: &'a Link,
    classes: &'a [FlowClass],
    /// The leaf of each class, and last that of all other packets.
    leaves: &'a [usize],
    is_used: Vec<bool>,
    seed: u64,
}

impl AnyBranch {
    pub fn new(tree: &Tree, link: &Link, classes: &[FlowClass], leaves: &[usize], seed: u64) -> Self {
        Maker { tree, link, classes, leaves, is_used: tree.on_the_way(leaves), seed }.branch(0)
    }
}

impl Maker<'_> {
    fn children(&self, at: usize) -> Vec<usize> {
        self.tree.nodes[at].children.iter().copied().filter(|&child| self.is_used[child]).collect()
    }

    /// For each class, the place of the one among these nodes that lies on its way.
    fn routes(&self, nodes: &[usize]) -> Routes {
        let route = |&leaf: &usize| self.tree.upward(leaf).find_map(|at| nodes.iter().position(|&node| node == at));
        Routes(self.leaves.iter().map(|leaf| route(leaf).unwrap_or(0)).collect())
    }

    fn branch(&self, at: usize) -> AnyBranch {
        let (children, seed) = (self.children(at), self.seed.wrapping_add((at as u64) << 32));
        let only = || self.branch(children[0]);
        match &self.tree.nodes[at].part {
            Part::Queue(queue) => self.leaf(at, queue, seed),
            Part::Policer(policer) => AnyBranch::Policer(Box::new(Policer::new(*policer, only()))),
            Part::Tbf(tbf) => AnyBranch::Tbf(Box::new(Tbf::new(*tbf, only()))),
            Part::Spacer { rate, framing } => AnyBranch::Spacer(Box::new(Spacer::new(*rate, *framing, only()))),
            Part::Netem(netem) => AnyBranch::Netem(Box::new(Netem::new(*netem, only(), seed))),
            Part::Prio { .. } | Part::Drr => {
                let quantum = |&child: &usize| match self.tree.nodes[child].part {
                    Part::DrrClass { quantum } => Some(quantum),
                    _ => None,
                };
                let branches = children.iter().map(|&child| self.branch(child)).collect();
                AnyBranch::Classes(Classes::new(
                    branches,
                    self.routes(&children),
                    children.iter().filter_map(quantum).collect(),
                ))
            }
            Part::Htb => {
                let class = |part: &Part| if let Part::HtbClass(class) = part { Some(*class) } else { None };
                self.with_classes(at, class, |classes, leaves, routes| {
                    AnyBranch::Htb(Box::new(Htb::new(classes, leaves, routes)))
                })
            }
            Part::Hfsc => {
                let class = |part: &Part| if let Part::HfscClass(curves) = part { Some(*curves) } else { None };
                self.with_classes(at, class, |classes, leaves, routes| {
                    AnyBranch::Hfsc(Hfsc::new(classes, leaves, routes))
                })
            }
            Part::Band | Part::DrrClass { .. } | Part::HtbClass(_) | Part::HfscClass(_) => only(),
        }
    }

    /// Makes a scheduler from its classes' settings, its leaves and its routes.
    fn with_classes<C>(
        &self,
        scheduler: usize,
        settings: fn(&Part) -> Option<C>,
        make: fn(&[C], Leaves, Routes) -> AnyBranch,
    ) -> AnyBranch {
        let holders = Vec::from_iter(self.tree.bands(scheduler).into_iter().filter(|&class| self.is_used[class]));
        let path = |holder: usize| self.tree.upward(holder).take_while(move |&at| at != scheduler);
        let mut nodes = Vec::from_iter(holders.iter().flat_map(|&holder| path(holder)));
        nodes.order_few_by(Ord::cmp);
        nodes.dedup();
        let classes = Vec::from_iter(nodes.iter().filter_map(|&at| settings(&self.tree.nodes[at].part)));
        let leaf = |&holder: &usize| {
            (path(holder).map(|at| nodes.partition_point(|&node| node < at)).collect(), self.branch(holder))
        };
        make(&classes, holders.iter().map(leaf).collect(), self.routes(&holders))
    }

    fn leaf(&self, at: usize, Queue { discipline, room }: &Queue, seed: u64) -> AnyBranch {
        let bare = Link { bucket: None, discipline: discipline.clone(), ..self.link.clone() };
        let stage = Stage { link: bare.at_rate(self.tree.reach(&[at])), room: *room };
        let tbf = |at: usize| if let Part::Tbf(tbf) = &self.tree.nodes[at].part { Some(tbf) } else { None };
        let fitting =
            self.tree.upward(at).filter_map(tbf).map(|tbf| tbf.largest_packet() / tbf.framing.wire_bytes(FULL_PACKET));
        let piece = fitting.fold(stage.piece(), |piece, packets| piece.min(packets as u16)).max(1);
        let Some(discipline) = discipline else { return AnyBranch::Fifo(Fifo::new(*room, self.tree.table, piece)) };
        let spacer = self.tree.nodes[at].parent.map(|parent| &self.tree.nodes[parent].part);
        let own_rate = if let Some(Part::Spacer { rate, .. }) = spacer { *rate } else { UNLIMITED };
        let tuned = Stage { link: bare.at_rate(own_rate), room: *room };
        let queue = AnyQueue::new(&tuned, self.classes, seed).counting_merged();
        AnyBranch::Managed(Box::new(Managed::new(
            queue,
            stage.link.bytes_per_second(),
            piece,
            discipline.only_shares(),
        )))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::tree::Curves;
    use crate::sim::dice::Dice;

    /// The rate that each leaf gets in the simulator, if it always has packets.
    fn simulated(tree: &Tree, leaves: &[usize]) -> Vec<f64> {
        const SECONDS: f64 = 40.0;
        let mut root = AnyBranch::new(tree, &Link::new(1e7).unwrap(), &[], leaves, 1);
        let packet = |class: usize, time| Packet {
            time,
            size: 1514.0,
            bytes: 1514.0,
            count: 1,
            class: class as u8,
            ..Packet::NONE
        };
        (0..4 * leaves.len()).for_each(|k| root.enqueue(packet(k / 4, 0.0), &mut Vec::new()).unwrap());
        let (mut now, mut rates) = (0.0, vec![0.0; leaves.len()]);
        while now < SECONDS {
            match root.dequeue(now, &mut Vec::new()) {
                Next::NotBefore(time) => now = time,
                Next::Train(train) => {
                    rates[usize::from(train.class)] += 8.0 * 1514.0 / SECONDS;
                    root.enqueue(packet(train.class.into(), now), &mut Vec::new()).unwrap();
                }
            }
        }
        rates
    }

    /// Two levels of classes, whose rates leave some of their parents' to be borrowed.
    fn random_tree(dice: &mut Dice) -> Tree {
        let mut classes = vec![(1, 0, 1e7, 1e7, 0)];
        for inner in [2, 3] {
            let rate = 1e6 + 3e6 * dice.uniform();
            classes.push((inner, 1, rate, rate + 6e6 * dice.uniform(), 0));
            // Leaves of one parent share a `prio` here. Where they do not, the rules hold only roughly, on Linux too.
            let prio = u8::from(dice.uniform() < 0.3);
            for leaf in 0..2 {
                let own = (0.1 + 0.3 * dice.uniform()) * rate;
                classes.push((10 * inner + leaf, inner, own, own + 8e6 * dice.uniform(), prio));
            }
        }
        with_ample_cbursts(Tree::htb(&classes))
    }

    /// With a `cburst` under its quantum, a class that is at its ceiling loses its turn before it has sent that.
    fn with_ample_cbursts(mut tree: Tree) -> Tree {
        for node in &mut tree.nodes {
            if let Part::HtbClass(class) = &mut node.part {
                class.ceil.burst = class.quantum.max(class.ceil.burst);
            }
        }
        tree
    }

    #[test]
    fn a_ceiling_with_a_burst_of_one_packet_evens_out_the_quanta_as_on_linux() {
        let tree =
            Tree::htb(&[(1, 0, 1e7, 1e7, 0), (2, 1, 3.5e6, 5.3e6, 0), (3, 2, 4e5, 8e6, 0), (4, 2, 1.2e6, 4.5e6, 0)]);
        let leaves = Vec::from_iter(tree.leaves());
        // Two floods through this tree on Linux got 1.86 and 3.44 Mbit/s, where the quanta alone give 1.33 and 3.98.
        let got = simulated(&tree, &leaves);
        assert!(
            got.iter().zip([1.86e6, 3.44e6]).all(|(got, real)| (got - real).abs() <= 0.1 * real + 0.01 * 5.3e6),
            "{got:?}"
        );
    }

    #[test]
    fn inner_classes_keep_their_turns_and_lend_across_priorities_as_on_linux() {
        let tree = |[two, a, b, three, c, d]: [(f64, f64, u8); 6]| {
            let class = |id, parent, (rate, ceil, prio): (f64, f64, u8)| (id, parent, 1e3 * rate, 1e3 * ceil, prio);
            let inner = [
                class(2, 1, two),
                class(20, 2, a),
                class(21, 2, b),
                class(3, 1, three),
                class(30, 3, c),
                class(31, 3, d),
            ];
            with_ample_cbursts(Tree::htb(&[&[(1, 0, 1e7, 1e7, 0)], &inner[..]].concat()))
        };
        // Each class has its rate and ceiling in kbit/s, and its `prio`. Four floods on Linux got these Mbit/s.
        for (classes, real) in [
            (
                [
                    (2671., 5509., 0),
                    (1035., 6173., 1),
                    (903., 2173., 0),
                    (1713., 5330., 0),
                    (266., 8123., 0),
                    (547., 5295., 0),
                ],
                [2.44, 2.20, 1.76, 3.61],
            ),
            (
                [
                    (3159., 8381., 0),
                    (1144., 6543., 1),
                    (835., 2648., 0),
                    (3298., 4824., 0),
                    (679., 5250., 1),
                    (443., 8229., 1),
                ],
                [3.18, 2.67, 2.53, 1.65],
            ),
        ] {
            let tree = tree(classes);
            let got = simulated(&tree, &Vec::from_iter(tree.leaves()));
            assert!(got.iter().zip(real).all(|(got, real)| (got / 1e6 - real).abs() <= 0.1 * real), "{got:?}");
        }
    }

    fn as_hfsc(mut tree: Tree) -> Tree {
        for node in &mut tree.nodes {
            node.part = match node.part.clone() {
                Part::Htb => Part::Hfsc,
                Part::HtbClass(class) => Part::HfscClass(Curves {
                    real_time: Some(class.rate.rate).filter(|_| class.prio == 1),
                    link_share: Some(class.rate.rate),
                    upper_limit: Some(class.ceil.rate),
                }),
                other => other,
            };
        }
        tree
    }

    #[test]
    fn busy_leaves_get_the_rates_that_the_rules_of_sharing_give() {
        let mut dice = Dice::new(1);
        for tree in (0..20).map(|_| random_tree(&mut dice)).flat_map(|tree| [tree.clone(), as_hfsc(tree)]) {
            let leaves = Vec::from_iter(tree.leaves());
            let (got, wanted) = (simulated(&tree, &leaves), tree.shares(&leaves));
            // The lab's tolerance for a rate.
            let is_near =
                |(got, wanted): (&f64, &f64)| (got - wanted).abs() <= 0.1 * wanted + 0.01 * tree.reach(&leaves);
            assert!(got.iter().zip(&wanted).all(is_near), "{got:?} {wanted:?} {tree:?}");
        }
    }
}
