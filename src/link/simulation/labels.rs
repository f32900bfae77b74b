//! The classes that stand for a host's packets. Those that all queues on their way treat alike share one.

use crate::error::{Result, fail, require};
use crate::link::case::Case;
use crate::link::configured::Configured;
use crate::network::tree::Tree;
use crate::network::{Link, Way};
use crate::sim::tin_of;
use crate::traffic::{FlowClass, Label};

const CODE_POINTS: usize = 64;
/// A class's number fits in a byte, and the question's own have at most 33 of those.
const MOST_KINDS: usize = 200;
/// Such a class is never started, so its traffic only has to be valid: a byte in 30 years.
const NOMINAL_BITS_PER_SECOND: f64 = 8.5e-9;

/// How a packet of the host's is sent.
#[derive(Clone, Copy, PartialEq)]
pub struct Kind {
    /// Its place among the guests.
    pub guest: u8,
    pub added_delay: f64,
}

/// One hop of a way, with the tree that it was read from and the leaves of that which are simulated.
struct Sorter<'a> {
    link: &'a Link,
    tree: Option<(&'a Tree, &'a [usize])>,
}

/// Where one hop puts a packet.
#[derive(Clone, PartialEq)]
struct Sorted {
    leaf: Option<usize>,
    band: usize,
    tin: usize,
}

impl Sorter<'_> {
    /// The number by which the host chooses each of its classes or bands, and the label for that.
    fn choices(&self) -> Vec<(u16, Label)> {
        let Some((tree, leaves)) = self.tree else {
            let bands = self.link.discipline().map_or(1, |queue| queue.bands()) as u8;
            let band = |band: u8| (u16::from(band) + 1, Label { band: Some(band), ..Label::default() });
            return (0..bands).filter(|_| bands > 1).map(band).collect();
        };
        let ids = leaves.iter().filter_map(|&leaf| tree.class_of(leaf));
        ids.map(|id| (id.minor, Label { class: Some(id), ..Label::default() })).collect()
    }

    /// `None` for a leaf that is not simulated.
    fn sort(&self, label: Label) -> Option<Sorted> {
        let leaf = match self.tree {
            Some((tree, leaves)) => Some(tree.leaf_of(label).ok().filter(|leaf| leaves.contains(leaf))?),
            None => None,
        };
        let of_leaf =
            self.link.tree().zip(leaf).and_then(|(branches, leaf)| branches.tree.queue(leaf)?.discipline.as_ref());
        let queue = of_leaf.or(self.link.discipline());
        let band = usize::from(label.band.unwrap_or(0)).min(queue.map_or(1, |queue| queue.bands()) - 1);
        Some(Sorted {
            leaf,
            band,
            tin: tin_of(label.dscp, queue.and_then(|queue| queue.cake()).map_or(1, |cake| cake.tins)),
        })
    }
}

/// For one number of a class on one way, the kind of each code point.
struct Row {
    way: Way,
    class: u16,
    /// It is empty if two classes have that number.
    kinds: Vec<Option<Kind>>,
}

pub struct Labels {
    pub guests: Vec<FlowClass>,
    /// The first are those of the packets that name no class.
    rows: Vec<Row>,
}

impl Labels {
    /// `hops` is the case as each hop sees it.
    pub fn new(hops: &[Case], configured: Option<&Configured>) -> Result<Self> {
        let (shape, mut labels) = (hops[0].rest.shape, Self { guests: Vec::new(), rows: Vec::new() });
        for way in [Way::Out, Way::Back].into_iter().filter(|&way| !shape.way(way).is_empty()) {
            let sorter = |at: usize| {
                let side = configured.iter().flat_map(|read| &read.sides).find(|side| side.place == shape.place(at));
                let of_link = hops[at].link.tree().map(|branches| (&branches.tree, &branches.leaves[..]));
                Sorter { link: &hops[at].link, tree: of_link.or(side.map(|side| (&side.asked, &side.leaves[..]))) }
            };
            labels.add_way(way, &Vec::from_iter(shape.way(way).map(sorter)))?;
        }
        labels.rows.sort_by_key(|row| row.class > 0);
        Ok(labels)
    }

    fn add_way(&mut self, way: Way, sorters: &[Sorter]) -> Result<()> {
        let mut choices = vec![(0, Label::default())];
        for choice in sorters.iter().flat_map(Sorter::choices) {
            choices.extend((!choices.contains(&choice)).then_some(choice));
        }
        let mut known = Vec::new();
        for &(class, label) in &choices {
            let is_plain = choices.iter().filter(|other| other.0 == class).count() == 1;
            let code_points = (0..CODE_POINTS as u8).filter(|_| is_plain);
            let kinds = code_points.map(|dscp| self.kind_for(way, Label { dscp, ..label }, sorters, &mut known));
            let kinds = kinds.collect::<Result<Vec<_>>>()?;
            require!(
                class > 0 || kinds[0].is_some(),
                InvalidArgument,
                "question was read for only some classes of its tree: make the simulation from its words"
            );
            self.rows.push(Row { way, class, kinds });
        }
        Ok(())
    }

    /// Adds a guest, unless one of those that are `known` is sorted alike. `None` if a hop does not simulate its leaf.
    fn kind_for(
        &mut self,
        way: Way,
        label: Label,
        sorters: &[Sorter],
        known: &mut Vec<(Vec<Sorted>, Kind)>,
    ) -> Result<Option<Kind>> {
        let Some(sorted) = sorters.iter().map(|sorter| sorter.sort(label)).collect::<Option<Vec<_>>>() else {
            return Ok(None);
        };
        if let Some((_, kind)) = known.iter().find(|known| known.0 == sorted) {
            return Ok(Some(*kind));
        }
        require!(
            self.guests.len() < MOST_KINDS,
            LimitExceeded,
            "question has queues that sort packets in over {MOST_KINDS} ways, which is the limit for a simulation"
        );
        let delays =
            sorters.iter().zip(&sorted).filter_map(|(sorter, sorted)| Some(sorter.tree?.0.delay_of(sorted.leaf?)));
        let kind = Kind { guest: self.guests.len() as u8, added_delay: delays.fold(0.0, |sum, delay| sum + delay) };
        self.guests.push(FlowClass { label, ..nominal(way)? });
        known.push((sorted, kind));
        Ok(Some(kind))
    }

    /// `None` if that way has no hops.
    #[inline]
    pub fn kind(&self, way: Way, class: u16, dscp: u8) -> Result<Option<Kind>> {
        require!(usize::from(dscp) < CODE_POINTS, InvalidArgument, "flags give a DSCP of {dscp}: must be from 0 to 63");
        match self
            .rows
            .iter()
            .find(|row| row.way == way && row.class == class)
            .map(|row| row.kinds.get(usize::from(dscp)))
        {
            Some(Some(Some(kind))) => Ok(Some(*kind)),
            Some(None) => fail!(
                InvalidArgument,
                "flags give the class {class:#x}, and two classes on {} end in that",
                way.words()
            ),
            None if class == 0 => Ok(None),
            _ => self.refuse(way, class),
        }
    }

    #[cold]
    fn refuse<T>(&self, way: Way, class: u16) -> Result<T> {
        let others =
            self.rows.iter().filter(|row| row.way == way && row.class > 0).map(|row| format!("{:#x}", row.class));
        let others = Vec::from_iter(others.take(16)).join(", ");
        let others = if others.is_empty() { "no classes".into() } else { format!("the classes {others}") };
        fail!(InvalidArgument, "flags give the class {class:#x}, and the simulation of {} has {others}", way.words())
    }
}

/// A class that goes this way and sends next to nothing.
pub fn nominal(way: Way) -> Result<FlowClass> {
    FlowClass::poisson(NOMINAL_BITS_PER_SECOND, 1.0)?.with_setting("reverse", (way == Way::Back).into())
}
