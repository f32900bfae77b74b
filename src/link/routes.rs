//! Which of a traffic's classes cross which hop.

use super::configured::Configured;
use super::traffic::Traffic;
use crate::error::{Result, fail, require};
use crate::network::{Link, Rest, Shape, Way};
use crate::traffic::{Framing, Offered, Route, TCP_HEADERS};

impl Traffic {
    /// The route of each class, and last that of what is not made of flows.
    pub(crate) fn routes(&self) -> impl Iterator<Item = Route> {
        self.classes.iter().map(|class| class.route).chain(self.base.iter().map(|_| Route::default()))
    }

    /// Whether any data crosses the hop that is at `at`.
    pub(crate) fn crosses(&self, shape: Shape, at: usize) -> bool {
        self.routes().any(|route| shape.crossed(route).contains(&at))
    }

    /// The totals of the data that crosses the hop that `rest` leaves out. Acknowledgments add only their size.
    pub(crate) fn offered_at(&self, rest: &Rest, framing: Framing) -> Result<Offered> {
        let crosses = |route: Route| rest.shape.crossed(route).contains(&rest.at);
        if self.routes().all(crosses) {
            return self.offered(framing);
        }
        let crossing = self.offered_by_class(framing)?.into_iter().zip(self.routes()).filter(|class| crosses(class.1));
        let ack = framing.wire_bytes(TCP_HEADERS);
        let acks =
            Offered { packet_rate: 0.0, mean_frame: ack, mean_overhead: ack, largest_frame: Some(ack), grain: ack };
        Ok(crossing.map(|class| class.0).reduce(Offered::and).unwrap_or(acks))
    }

    /// Refuses a class whose hops the path does not have.
    pub(super) fn check_routes(&self, shape: Shape) -> Result<()> {
        for (number, class) in (1..).zip(self.classes.iter()) {
            let (way, crossed) = (Way::of(class.route), shape.crossed(class.route));
            let hops = shape.way(way);
            require!(
                !hops.is_empty(),
                InvalidArgument,
                "traffic has class {number} going in reverse, and the path has no way back: add a reverse hop"
            );
            require!(
                crossed.start == 0 || class.as_tcp().is_none_or(|tcp| !tcp.is_local),
                InvalidArgument,
                "traffic has class {number} with local=on, but its data starts at {}: a local sender runs on the machine that has the first hop's queue",
                shape.place(crossed.start)
            );
            let (first, last) = (class.route.first + 1, class.route.last.unwrap_or(class.route.first) + 1);
            require!(
                first <= last,
                InvalidArgument,
                "traffic has class {number} crossing hops {first} to {last}: give the first one first"
            );
            require!(
                crossed.start < hops.end && crossed.end <= hops.end,
                InvalidArgument,
                "traffic has class {number} crossing hop {last} of {}, which has only {}",
                way.words(),
                hops.len()
            );
        }
        Ok(())
    }

    /// Refuses a class in a band or a class that no queue on its way has. `link` is the hop that `rest` leaves out.
    pub(super) fn check_bands(&self, link: &Link, rest: &Rest, configured: Option<&Configured>) -> Result<()> {
        for class in self.classes.iter() {
            let (crossed, label) = (rest.shape.crossed(class.route), class.label);
            let links = rest.with_own(link);
            let links = Vec::from_iter(links.filter(|link| crossed.contains(&link.0)).map(|link| link.1));
            let trees = Vec::from_iter(links.iter().flat_map(|link| link.tree()));
            for branches in &trees {
                require!(
                    branches.leaves.contains(&branches.tree.leaf_of(label)?),
                    InvalidArgument,
                    "traffic has a class in a leaf that the link was not read for: ask with the text of tc again"
                );
            }
            // Where all traffic is in one leaf, the link may be a plain one.
            let mut sides = configured.iter().flat_map(|configured| &configured.sides);
            if !trees.is_empty() || sides.any(|side| rest.shape.at(side.place).is_some_and(|at| crossed.contains(&at)))
            {
                continue;
            }
            if let Some(id) = label.class {
                fail!(
                    InvalidArgument,
                    "traffic has a source in class {id}, and only a tree that is read from tc has classes"
                );
            }
            let bands = links.iter().filter_map(|link| link.discipline()).map(|queue| queue.bands()).max().unwrap_or(1);
            if let Some(band) = label.band.filter(|&band| usize::from(band) >= bands) {
                let choices = if bands > 1 {
                    format!("bands 0 to {}", bands - 1)
                } else {
                    "only band 0: prio and drr have more".into()
                };
                fail!(InvalidArgument, "traffic has a class in band {band}, and the link's queue has {choices}");
            }
        }
        Ok(())
    }
}
