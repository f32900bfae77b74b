//! Which device of a text is asked about, and which of its queues are for each direction of its line.

use super::entries::{EGRESS, Entries, INGRESS, INGRESS_QDISC};
use super::filters::Filter;
use super::growth::Grower;
use super::lines;
use super::remarks::Remarks;
use crate::error::{Result, fail, require};
use crate::network::USUAL_PACKETS;
use crate::network::tree::Tree;
use crate::numeric::order::Order;
use crate::queue::Room;

/// The `txqueuelen` of an ifb device.
const IFB_PACKETS: u64 = 32;
/// A message lists so many devices.
const MOST_LISTED: usize = 12;

#[derive(Clone, Debug)]
pub struct Configuration {
    /// What the device that is asked about does, and what is set for the other direction of the same line.
    pub out: Tree,
    pub back: Option<Tree>,
    pub notes: Vec<String>,
}

impl Entries {
    fn filters_at(&self, device: &str, parent: crate::traffic::ClassId) -> Vec<&Filter> {
        let is_there =
            |filter: &&Filter| filter.parent == parent && (filter.device == device || filter.device.is_empty());
        self.filters.iter().filter(is_there).filter(|filter| filter.acts()).collect()
    }

    /// The devices that have a queue or a filter.
    fn devices(&self) -> Vec<&str> {
        let queues = self.all.iter().filter(|entry| entry.kind != "noqueue" && entry.parent != Some(INGRESS_QDISC));
        let names = queues.map(|entry| &*entry.device).chain(self.filters.iter().map(|filter| &*filter.device));
        let mut names = Vec::from_iter(names.filter(|name| !name.is_empty()));
        names.order_few_by(Ord::cmp);
        names.dedup();
        names
    }

    /// Each device with the one that it hands what it receives to. `tc qdisc show` leaves out the filter that does so,
    /// and SQM's name for that device then stands for it.
    fn redirects(&self) -> Vec<(&str, &str)> {
        let at_ingress = self.filters.iter().filter(|filter| filter.parent == INGRESS);
        let by_filter = at_ingress.filter_map(|filter| Some((&*filter.device, filter.redirect()?)));
        let devices = self.devices();
        let with_ingress = self.all.iter().filter(|entry| entry.parent == Some(INGRESS_QDISC));
        let by_name = with_ingress.filter_map(|entry| {
            let name = format!("ifb4{}", entry.device);
            devices.binary_search(&&*name).ok().map(|at| (&*entry.device, devices[at]))
        });
        by_filter.chain(by_name).filter(|(from, to)| from != to).collect()
    }

    fn namespace(&self, device: &str) -> String {
        self.namespaces.get(device).cloned().unwrap_or_default()
    }

    /// The tree of a device's root, behind the policers of these filters.
    fn tree(&self, device: &str, front: &[&Filter], is_ifb: bool, remarks: &mut Remarks) -> Result<Tree> {
        let is_own = |name: &str| name == device || (name.is_empty() && !is_ifb);
        let entries = Vec::from_iter(self.all.iter().filter(|entry| is_own(&entry.device)));
        let filters = Vec::from_iter(self.filters.iter().filter(|filter| is_own(&filter.device)));
        let length = self.lengths.get(device).copied().unwrap_or(if is_ifb { IFB_PACKETS } else { USUAL_PACKETS });
        let mut grower = Grower::new(device, &entries, &filters, length, remarks);
        grower.tree.namespace = self.namespace(device);
        let parent = grower.police(None, front)?;
        grower.root(parent).map(|()| grower.tree)
    }

    /// What is done to all that a device receives.
    fn received(&self, device: &str, ifb: Option<&str>, remarks: &mut Remarks) -> Result<Option<Tree>> {
        let filters = self.filters_at(device, INGRESS);
        for filter in &filters {
            match (filter.redirect(), filter.police()) {
                (Some(_), _) if !filter.claims_all() => remarks.about(
                    filter.line,
                    "this filter redirects only some packets, and the traffic is taken to be among them",
                ),
                (None, Ok(None)) => {
                    remarks.about(filter.line, "this filter is left out, as it neither polices nor redirects")
                }
                _ => {}
            }
        }
        if let Some(ifb) = ifb.filter(|ifb| self.devices().contains(ifb)) {
            return self.tree(ifb, &filters, true, remarks).map(Some);
        }
        for filter in filters.iter().filter(|filter| filter.redirect().is_some()) {
            remarks.about(
                filter.line,
                "the text has no queue for the device that this redirects to, so that direction is left out",
            );
        }
        let mut grower = Grower::new(device, &[], &[], USUAL_PACKETS, remarks);
        grower.tree.namespace = self.namespace(device);
        let Some(policer) = grower.police(None, &filters)? else { return Ok(None) };
        grower.fifo(Some(policer), Room::Packets(USUAL_PACKETS)).map(|()| Some(grower.tree))
    }
}

fn choose<'a>(names: &[&'a str], redirects: &[(&str, &str)], wanted: Option<&'a str>) -> Result<&'a str> {
    let lines =
        Vec::from_iter(names.iter().copied().filter(|name| redirects.iter().all(|redirect| redirect.1 != *name)));
    let listed = names[..names.len().min(MOST_LISTED)].join(", ");
    Ok(match (wanted, &lines[..]) {
        (Some(name), _)
            if names.is_empty() || names.contains(&name) || redirects.iter().any(|redirect| redirect.0 == name) =>
        {
            name
        }
        (Some(name), _) => fail!(InvalidArgument, "it has no queue for the device {name}: give one of {listed} as dev"),
        (None, []) if names.len() <= 1 => names.first().copied().unwrap_or(""),
        (None, [only]) => only,
        (None, _) => fail!(InvalidArgument, "it holds several devices: give one of {listed} as dev"),
    })
}

impl Configuration {
    /// `device` chooses among several. `has_line` says whether that device's own rate is known.
    pub fn read(text: &str, device: Option<&str>, has_line: bool) -> Result<Self> {
        let (entries, mut remarks) = lines::read(text)?;
        require!(
            !entries.is_empty(),
            InvalidArgument,
            "it has no qdisc: expected the text of `tc qdisc show`, or of tc commands, and not the name of a file"
        );
        let (names, redirects) = (entries.devices(), entries.redirects());
        let chosen = choose(&names, &redirects, device)?;
        let line = redirects.iter().find(|redirect| redirect.1 == chosen).map_or(chosen, |redirect| redirect.0);
        let ifb =
            redirects.iter().find(|redirect| redirect.0 == line || redirect.0.is_empty()).map(|redirect| redirect.1);
        let sent = entries.tree(line, &entries.filters_at(line, EGRESS), false, &mut remarks)?;
        let received = entries.received(line, ifb, &mut remarks)?;
        let shapes = |tree: &Tree| tree.leaves().any(|leaf| tree.has_shaper(leaf));
        let is_set = sent
            .nodes
            .iter()
            .any(|node| node.origin.as_ref().is_some_and(|origin| origin.handle != Some(Default::default())));
        let (out, back) = match received {
            Some(received) if line != chosen || !(shapes(&sent) || (has_line && is_set)) => (received, Some(sent)),
            received => (sent, received),
        };
        require!(
            out.nodes.iter().any(|node| node.origin.is_some()),
            InvalidArgument,
            "it has no root qdisc and no policer that drops, so the device has no queue to model{}",
            String::from_iter(remarks.notes().iter().take(2).map(|note| format!("; {note}")))
        );
        let (back, unshaped): (Vec<_>, Vec<_>) =
            back.into_iter().partition(|tree| tree.reach(&[tree.default_leaf()]).is_finite());
        for origin in unshaped.iter().filter_map(|tree| tree.nodes[0].origin.as_ref()) {
            remarks.about(origin.line, "this is for the other direction and sets no rate, so it is left out");
        }
        Ok(Self { out, back: back.into_iter().next(), notes: remarks.notes() })
    }
}
