//! Where a real network may do otherwise than a simulation.

use crate::link::engine::method::HOSTS_DECIDE_BELOW;
use crate::link::traffic::Traffic;
use crate::network::Stage;
use crate::sim::{Background, Scenario};

pub fn notes(scenario: &Scenario, traffic: &Traffic) -> impl Iterator<Item = String> {
    let classes = || scenario.classes.iter().enumerate();
    let narrowest = |class: usize| &scenario.stages[scenario.narrowest(class)];
    let is_short = |stage: &Stage, size: f64| {
        let (link, frame) = (&stage.link, stage.link.framing.wire_bytes(size));
        !link.polices()
            && link.is_fifo()
            && stage.room_for(frame) * frame < HOSTS_DECIDE_BELOW * link.bytes_per_second()
    };
    let has_short_queue =
        classes().any(|(class, flows)| flows.feels_host_bursts() && is_short(narrowest(class), flows.packet_bytes));

    let way_out = &scenario.stages[..scenario.shape.out];
    let has_lanes = way_out.iter().flat_map(|stage| stage.link.disciplines()).any(|queue| queue.parts_flows());
    let is_one_flow = traffic.base.is_some() && traffic.trace().is_none_or(|trace| trace.flow_ids().is_none());
    let redraws_sizes = way_out.len() > 1 && matches!(scenario.background, Some(Background::Law(..)));
    let merged_leaf = |(class, flows): (usize, &crate::traffic::FlowClass)| {
        let branches =
            narrowest(class).link.branches.as_ref().filter(|_| flows.as_tcp().is_some_and(|tcp| tcp.offload))?;
        let leaf =
            branches.tree.leaf_of(flows.label).ok().filter(|&leaf| branches.tree.limiting_policer(leaf).is_none())?;
        branches.tree.queue(leaf).filter(|queue| queue.counts_merged()).map(drop)
    };
    let notes = [
        (
            classes().filter_map(merged_leaf).next().is_some(),
            "a limit in packets counts a merged packet as one, so offloads make this queue longer: add offload=off to a source whose packets are not merged",
        ),
        (
            has_lanes && is_one_flow,
            "these packets have no addresses or ports, so the queue takes them all for one flow",
        ),
        (
            has_short_queue,
            "with a limit of under 5 ms, the hosts' own bursts decide what TCP gets: real senders can get three times less than shown",
        ),
        (
            classes().any(|(class, flows)| flows.as_tcp().is_some_and(|tcp| tcp.is_local) && !scenario.is_local(class)),
            "local plays no part, because neither a policer nor netem holds a sender back",
        ),
        (
            scenario.has_round()
                && scenario.class_count() > classes().filter(|(_, flows)| flows.starts_together()).count(),
            "the other traffic is counted only from the start of the transfers that start together until the last has ended",
        ),
        (
            redraws_sizes,
            "each hop draws a packet's size anew from the distribution, as in a Jackson network: give exact sizes for packets that keep their size",
        ),
    ];
    notes.into_iter().filter(|note| note.0).map(|note| note.1.to_owned())
}
