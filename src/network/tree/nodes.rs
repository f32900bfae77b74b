//! A tree, and the way to each of its leaves.

use super::parts::{Origin, Part, Queue};
use crate::error::{Result, fail};
use crate::traffic::{ClassId, Framing, Label};
use std::sync::Arc;

/// Linux's priority for the four type-of-service bits of an IP header, in steps of four (tc-prio(8)).
const PRIORITIES: [usize; 4] = [0, 2, 6, 4];
/// A message lists so many classes.
const MOST_LISTED: usize = 12;

#[derive(Clone, Debug, PartialEq)]
pub struct Node {
    pub part: Part,
    pub parent: Option<usize>,
    pub children: Vec<usize>,
    /// For a class, its id.
    pub id: Option<ClassId>,
    /// For a scheduler, the class of the packets that no filter claims, if it has one.
    pub default: Option<usize>,
    /// `None` for a part that Linux adds by itself.
    pub origin: Option<Arc<Origin>>,
}

/// All that one device does to the packets of one direction. The root is the first node, and a node's descendants
/// follow it without a gap.
#[derive(Clone, Debug, PartialEq)]
pub struct Tree {
    pub nodes: Vec<Node>,
    /// Empty if it is not known.
    pub device: String,
    /// The device's network namespace; empty for the usual one.
    pub namespace: String,
    /// The device's own rate, if that is known.
    pub line: Option<f64>,
    /// The size table, by which every queue counts bytes.
    pub table: Framing,
}

impl Tree {
    pub fn new(device: &str) -> Self {
        Self { nodes: Vec::new(), device: device.into(), namespace: String::new(), line: None, table: Framing::NONE }
    }

    /// Adds a node below the last one or one of its ancestors, and returns its place.
    pub fn add(&mut self, parent: Option<usize>, part: Part) -> Result<usize> {
        let (at, children) = (self.nodes.len(), Vec::new());
        let node = Node { part, parent, children, id: None, default: None, origin: None };
        crate::numeric::alloc::push(&mut self.nodes, node)?;
        parent.map_or(Ok(()), |parent| crate::numeric::alloc::push(&mut self.nodes[parent].children, at))?;
        Ok(at)
    }

    /// A node, and then its ancestors up to the root.
    pub fn upward(&self, at: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(at), |&at| self.nodes[at].parent)
    }

    /// A node and all its descendants.
    pub fn below(&self, at: usize) -> std::ops::Range<usize> {
        let last = std::iter::successors(Some(at), |&at| self.nodes[at].children.last().copied()).last();
        at..last.unwrap_or(at) + 1
    }

    pub fn queue(&self, at: usize) -> Option<&Queue> {
        if let Part::Queue(queue) = &self.nodes[at].part { Some(queue) } else { None }
    }

    pub fn leaves(&self) -> impl Iterator<Item = usize> {
        (0..self.nodes.len()).filter(|&at| self.queue(at).is_some())
    }

    /// The innermost class that holds a node.
    pub fn class_of(&self, at: usize) -> Option<ClassId> {
        self.upward(at).find_map(|at| self.nodes[at].id)
    }

    /// One leaf for each innermost class. The bands of `pfifo_fast` have no ids, so they count as one.
    pub fn leaf_classes(&self) -> Vec<(ClassId, usize)> {
        let mut classes = Vec::from_iter(self.leaves().filter_map(|leaf| self.class_of(leaf).map(|id| (id, leaf))));
        classes.dedup_by_key(|class| class.0);
        for (id, leaf) in &mut classes {
            let class = self.upward(*leaf).find(|&at| self.nodes[at].id == Some(*id));
            *leaf = self.descend(class.unwrap_or(*leaf), 0);
        }
        classes
    }

    /// The kinds of the qdiscs from the root down to a leaf, each with the class that holds the next.
    pub fn way_to(&self, leaf: usize) -> String {
        let name = |at: usize| {
            let Node { part, children, id, origin, .. } = &self.nodes[at];
            let holds_class = children.iter().any(|&child| self.nodes[child].id.is_some());
            let is_own_fifo = || self.nodes[at].parent.is_some_and(|parent| self.nodes[parent].id.is_none());
            match (part, id) {
                (Part::Queue(queue), _) => {
                    (origin.is_some() || queue.discipline.is_some() || !is_own_fifo()).then(|| queue.name().to_owned())
                }
                (Part::Spacer { .. }, _) => None,
                (_, Some(id)) => (!holds_class).then(|| format!("class {id}")),
                _ => origin.as_ref().map(|origin| origin.kind.clone()),
            }
        };
        let mut names = Vec::from_iter(self.upward(leaf).filter_map(name));
        names.reverse();
        names.join(", ")
    }

    /// The fixed delay that `netem` adds on the way to a leaf.
    pub fn delay_of(&self, leaf: usize) -> f64 {
        let delay = |at: usize| if let Part::Netem(netem) = &self.nodes[at].part { netem.delay } else { 0.0 };
        self.upward(leaf).map(delay).sum()
    }

    /// The classes of a scheduler that hold a qdisc, with its default one first if that is `htb` or `hfsc`.
    pub fn bands(&self, scheduler: usize) -> Vec<usize> {
        let is_inner = |at: usize| {
            let holds_class = |&child: &usize| matches!(self.nodes[child].part, Part::HtbClass(_) | Part::HfscClass(_));
            self.nodes[at].children.iter().any(holds_class)
        };
        let (mut bands, mut open) = (Vec::new(), self.nodes[scheduler].children.clone());
        while let Some(at) = open.pop() {
            if is_inner(at) { open.extend(&self.nodes[at].children) } else { bands.push(at) }
        }
        let node = &self.nodes[scheduler];
        let first = node.default.filter(|_| matches!(node.part, Part::Htb | Part::Hfsc));
        crate::numeric::order::Order::order_few_by(&mut bands[..], |a: &usize, b: &usize| {
            let key = |&at: &usize| (Some(at) != first, self.nodes[at].id, at);
            key(a).cmp(&key(b))
        });
        bands
    }

    /// The leaf that a packet with this code point reaches from a node, if no filter claims it. Where a scheduler has no
    /// default class, it is that of its first.
    fn descend(&self, mut at: usize, dscp: u8) -> usize {
        loop {
            let node = &self.nodes[at];
            at = match (&node.part, node.default) {
                (Part::Queue(_), _) => return at,
                (_, Some(default)) => default,
                (Part::Prio { bands }, _) => {
                    let band = bands[PRIORITIES[usize::from(dscp >> 1 & 3)]];
                    node.children[usize::from(band).min(node.children.len() - 1)]
                }
                (Part::Htb | Part::Hfsc, _) => self.bands(at)[0],
                _ => node.children[0],
            };
        }
    }

    /// The leaf of the packets that have this label.
    pub fn leaf_of(&self, label: Label) -> Result<usize> {
        let start = match (label.class, label.band) {
            (Some(_), Some(_)) => fail!(InvalidArgument, "a source has both a class and a band: give only one"),
            (Some(id), None) => self.class_named(id)?,
            (None, Some(band)) => self.band_numbered(band)?,
            (None, None) => 0,
        };
        Ok(self.descend(start, label.dscp))
    }

    /// The leaf of the packets that no filter claims.
    pub fn default_leaf(&self) -> usize {
        self.descend(0, 0)
    }

    fn class_named(&self, id: ClassId) -> Result<usize> {
        let found = self.nodes.iter().position(|node| node.id == Some(id));
        let has_classes = |&at: &usize| self.nodes[at].children.iter().any(|&child| self.nodes[child].id.is_some());
        if let Some(at) = found.filter(|at| !has_classes(at)) {
            return Ok(at);
        }
        let classes = self.leaf_classes();
        let listed = Vec::from_iter(classes.iter().take(MOST_LISTED).map(|class| class.0.to_string())).join(", ");
        let more = if classes.len() > MOST_LISTED { " and more" } else { "" };
        let choices =
            if classes.is_empty() { "it has no classes".into() } else { format!("its leaves are {listed}{more}") };
        match found.and_then(|at| self.nodes[at].origin.as_deref()) {
            Some(Origin { line, .. }) => {
                fail!(
                    InvalidArgument,
                    "a source has the class {id} of line {line}, which holds only other classes: {choices}"
                )
            }
            None => fail!(
                InvalidArgument,
                "a source has the class {id}, which no line of the configuration makes: {choices}"
            ),
        }
    }

    fn band_numbered(&self, band: u8) -> Result<usize> {
        let is_scheduler = |node: &Node| matches!(node.part, Part::Prio { .. } | Part::Drr | Part::Htb | Part::Hfsc);
        let has_choice = |bands: &Vec<usize>| bands.len() > 1;
        let schedulers = (0..self.nodes.len()).filter(|&at| is_scheduler(&self.nodes[at]));
        let bands = schedulers.map(|at| self.bands(at)).find(has_choice).unwrap_or(vec![0]);
        let Some(&at) = bands.get(usize::from(band)) else {
            fail!(InvalidArgument, "a source has band {band}, and the configuration has bands 0 to {}", bands.len() - 1)
        };
        Ok(at)
    }

    /// For each node, whether it lies on the way to one of these leaves.
    pub fn on_the_way(&self, leaves: &[usize]) -> Vec<bool> {
        let mut is_used = vec![false; self.nodes.len()];
        leaves.iter().flat_map(|&leaf| self.upward(leaf)).for_each(|at| is_used[at] = true);
        is_used
    }

    /// The framing of the shaper that is nearest to the root on the way to a leaf, or else that of the size table.
    pub fn framing_of(&self, leaf: usize) -> Framing {
        let framing = |at: usize| match &self.nodes[at].part {
            Part::Tbf(tbf) => Some(tbf.framing),
            Part::Netem(netem) => netem.rate.map(|_| netem.framing),
            Part::Spacer { framing, .. } => Some(*framing),
            Part::HtbClass(class) => Some(class.framing),
            _ => None,
        };
        let of_policer =
            |at: usize| if let Part::Policer(policer) = &self.nodes[at].part { Some(policer.framing) } else { None };
        self.upward(leaf).filter_map(framing).last().or(self.upward(leaf).find_map(of_policer)).unwrap_or(self.table)
    }
}

#[cfg(test)]
impl Tree {
    /// An `htb` whose classes have these (minor, parent's minor, rate, ceil, prio), in the order of a walk. Each class
    /// with no class below it has a FIFO, and a quantum in proportion to its rate.
    pub fn htb(classes: &[(u16, u16, f64, f64, u8)]) -> Self {
        use super::parts::{HtbClass, Tokens};
        let mut tree = Self::new("");
        tree.add(None, Part::Htb).unwrap();
        let id = |minor| Some(ClassId { major: 1, minor });
        for &(minor, parent, rate, ceil, prio) in classes {
            let [rate, ceil] = [rate, ceil].map(|rate| Tokens { rate, burst: 1600.0 });
            let class = HtbClass { rate, ceil, prio, quantum: rate.rate / 80.0, framing: Framing::NONE };
            let parent = tree.nodes.iter().position(|node| node.id == id(parent)).or(Some(0));
            let at = tree.add(parent, Part::HtbClass(class)).unwrap();
            tree.nodes[at].id = id(minor);
            if classes.iter().all(|class| class.1 != minor) {
                let queue = Queue { discipline: None, room: crate::queue::Room::Packets(1000) };
                tree.add(Some(at), Part::Queue(queue)).unwrap();
            }
        }
        tree
    }
}

#[cfg(test)]
#[test]
fn a_class_a_band_or_the_default_chooses_the_leaf() {
    let mut tree = Tree::htb(&[(1, 0, 9.0, 9.0, 0), (2, 1, 1.0, 9.0, 0), (3, 1, 1.0, 9.0, 0)]);
    tree.nodes[0].default = Some(4);
    let class = |minor| Label { class: Some(ClassId { major: 1, minor }), ..Label::default() };
    let band = |band| Label { band: Some(band), ..Label::default() };
    assert_eq!([Label::default(), class(2), band(0), band(1)].map(|label| tree.leaf_of(label).unwrap()), [5, 3, 5, 3]);
    assert!([class(1), class(9), band(2)].into_iter().all(|label| tree.leaf_of(label).is_err()));
    assert_eq!((tree.below(1), tree.below(2)), (1..6, 2..4));
}
