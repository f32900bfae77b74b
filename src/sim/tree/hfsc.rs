//! The hierarchical fair service curve scheduler with linear curves (Stoica, Zhang and Ng, "A hierarchical fair service
//! curve algorithm for link-sharing, real-time and priority services", and tc-hfsc(7)).
//!
//! Of the leaves that are behind their real-time rate, the one with the earliest deadline goes first. Otherwise the link
//! is shared: from the top down, the child with the least virtual time is chosen, among those within their upper limit.

use super::branch::{Branch, Child, Held, Next, Routes};
use super::bucket::Bucket;
use crate::network::tree::Curves;
use crate::sim::discipline::Drops;
use crate::sim::line::{later, sooner};
use crate::sim::packet::{Packet, Step};

struct Class {
    parent: Option<usize>,
    link_share: Option<f64>,
    /// The bits that it has sent, over its link share.
    virtual_time: f64,
    /// The latest virtual time of any of its children.
    latest_of_children: f64,
    upper_limit: Option<Bucket>,
    /// The leaves below it that have packets.
    active: u32,
}

struct Leaf<B> {
    /// From the top down to its own class.
    path: Vec<usize>,
    real_time: Option<Bucket>,
    is_active: bool,
    child: Child<B>,
}

pub struct Hfsc<B> {
    /// The last one is the root.
    classes: Vec<Class>,
    leaves: Vec<Leaf<B>>,
    routes: Routes,
}

impl<B: Branch> Hfsc<B> {
    /// Each leaf has its path among the classes, which starts with its own, and its qdisc.
    pub fn new(curves: &[Curves], leaves: Vec<(Vec<usize>, B)>, routes: Routes) -> Self {
        let class = |curves: &Curves| Class {
            parent: None,
            link_share: curves.link_share,
            virtual_time: 0.0,
            latest_of_children: 0.0,
            upper_limit: curves.upper_limit.map(Bucket::of_rate),
            active: 0,
        };
        let mut classes = Vec::from_iter(curves.iter().chain([&Curves::default()]).map(class));
        let leaf = |(mut path, child): (Vec<usize>, B)| {
            let real_time = curves[path[0]].real_time.map(Bucket::of_rate);
            path.reverse();
            path.iter().fold(curves.len(), |parent, &class| {
                classes[class].parent = Some(parent);
                class
            });
            Leaf { path, real_time, is_active: false, child: Child::new(child) }
        };
        let leaves = leaves.into_iter().map(leaf).collect();
        Self { classes, leaves, routes }
    }

    /// A class that gets packets again starts midway between its busy siblings, and so has saved nothing up.
    fn set_active(&mut self, at: usize, is_active: bool, now: f64) {
        let leaf = &mut self.leaves[at];
        leaf.is_active = is_active;
        leaf.real_time.iter_mut().for_each(|clock| clock.take(now, 0.0));
        for &at in &leaf.path {
            let parent = self.classes[at].parent;
            if is_active && self.classes[at].active == 0 {
                let siblings = || self.classes.iter().filter(|other| other.parent == parent && other.active > 0);
                let times = || siblings().filter(|other| other.link_share.is_some()).map(|other| other.virtual_time);
                let middle =
                    times().reduce(sooner).zip(times().reduce(later)).map(|(least, most)| 0.5 * (least + most));
                let start = middle.unwrap_or(parent.map_or(0.0, |parent| self.classes[parent].latest_of_children));
                let class = &mut self.classes[at];
                class.virtual_time = later(class.virtual_time, start);
                class.upper_limit.iter_mut().for_each(|clock| clock.take(now, 0.0));
            }
            self.classes[at].active = self.classes[at].active.wrapping_add_signed(if is_active { 1 } else { -1 });
        }
    }

    /// From when on a leaf may send by its real-time rate, and from when on by its share of the link.
    fn due(&self, leaf: &Leaf<B>) -> [f64; 2] {
        let by_share = |&at: &usize| {
            let class = &self.classes[at];
            class.link_share.map_or(f64::INFINITY, |_| class.upper_limit.map_or(0.0, |clock| clock.even_at()))
        };
        let by_real_time = leaf.real_time.map_or(f64::INFINITY, |clock| clock.even_at());
        [by_real_time, leaf.path.iter().map(by_share).fold(0.0, later)].map(|due| later(due, leaf.child.ready))
    }

    fn by_deadline(&mut self, now: f64, drops: &mut impl Drops) -> Option<usize> {
        let mut best = (f64::INFINITY, None);
        for (at, leaf) in self.leaves.iter_mut().enumerate() {
            if let Some(clock) = leaf.real_time.filter(|clock| clock.even_at() <= now)
                && let Next::Train(train) = leaf.child.peek(now, drops)
                && clock.has_at(train.total_bytes()) < best.0
            {
                best = (clock.has_at(train.total_bytes()), Some(at));
            }
        }
        best.1
    }

    /// Two leaves are compared where their paths part.
    fn by_virtual_time(&self, now: f64) -> Option<usize> {
        let is_behind = |one: &Leaf<B>, other: &Leaf<B>| {
            let parting = one.path.iter().zip(&other.path).find(|(a, b)| a != b);
            parting.is_some_and(|(&a, &b)| self.classes[a].virtual_time < self.classes[b].virtual_time)
        };
        let fit = (0..self.leaves.len()).filter(|&at| self.due(&self.leaves[at])[1] <= now);
        fit.reduce(|best, at| if is_behind(&self.leaves[at], &self.leaves[best]) { at } else { best })
    }

    /// The clocks run on from where they were, as the leaf has been busy since.
    fn charge(&mut self, at: usize, bytes: f64, is_real_time: bool) {
        let leaf = &mut self.leaves[at];
        leaf.real_time.iter_mut().filter(|_| is_real_time).for_each(|clock| clock.take(0.0, bytes));
        for &at in &leaf.path {
            let class = &mut self.classes[at];
            class.virtual_time += class.link_share.map_or(0.0, |rate| 8.0 * bytes / rate);
            class.upper_limit.iter_mut().for_each(|clock| clock.take(0.0, bytes));
            let time = class.virtual_time;
            if let Some(parent) = class.parent.map(|parent| &mut self.classes[parent]) {
                parent.latest_of_children = later(parent.latest_of_children, time);
            }
        }
    }
}

impl<B: Branch> Branch for Hfsc<B> {
    fn enqueue(&mut self, train: Packet, drops: &mut impl Drops) -> Step {
        let at = self.routes.of(train);
        if !self.leaves[at].is_active {
            self.set_active(at, true, train.time);
        }
        self.leaves[at].child.enqueue(train, drops)
    }

    fn dequeue(&mut self, now: f64, drops: &mut impl Drops) -> Next {
        let next = loop {
            let by_deadline = self.by_deadline(now, drops);
            let Some(at) = by_deadline.or_else(|| self.by_virtual_time(now)) else {
                break Next::NotBefore(self.leaves.iter().flat_map(|leaf| self.due(leaf)).fold(f64::INFINITY, sooner));
            };
            if let Next::Train(train) = self.leaves[at].child.dequeue(now, drops) {
                self.charge(at, train.total_bytes(), by_deadline.is_some());
                break Next::Train(train);
            }
        };
        for at in 0..self.leaves.len() {
            let leaf = &mut self.leaves[at];
            if leaf.is_active
                && (leaf.child.ready == f64::INFINITY || leaf.child.held().bytes <= 0.0)
                && leaf.child.peek(now, drops) == Next::EMPTY
            {
                self.set_active(at, false, now);
            }
        }
        next
    }

    fn held(&self) -> Held {
        self.leaves.iter().map(|leaf| leaf.child.held()).sum()
    }
}
