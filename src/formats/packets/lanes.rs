//! A queue carries one direction of one link: a *lane*. This chooses it among those in a capture.

use super::gathered::{Gathered, Lookup, Totals};
use super::record::Route;
use super::sides::{Edge, Sides};
use crate::error::{Result, require};
use crate::formats::address::{Address, Prefix};
use crate::formats::options::Direction;
use crate::numeric::alloc;
use crate::numeric::order::Order;
use crate::wording::show_rate;

/// Bytes that fit no two sides are worth a note above this share.
const NOTABLE: f64 = 0.1;
/// The lanes that a note or an error lists.
const LISTED: usize = 4;

#[derive(Debug)]
struct Lane {
    /// `None` for all interfaces together.
    interface: Option<u32>,
    /// `None` if there is only one direction, or none can be told; and for packets between other hosts.
    is_outward: Option<bool>,
    is_between_others: bool,
    name: String,
    packets: usize,
    bytes: f64,
}

pub struct Chosen {
    pub seconds: Vec<f64>,
    pub bytes: Vec<u32>,
    pub flow_ids: Vec<u16>,
    pub lane: Option<String>,
    pub encapsulation: crate::traffic::Encapsulation,
    pub responsive_share: Option<f64>,
    pub flows: Option<f64>,
    pub notes: Vec<String>,
}

/// How the directions of one interface are told apart.
enum Rule {
    Sender(Prefix),
    Flag,
    /// By the ends on the link if the first is true, and otherwise by IP.
    Sides(bool, Sides),
}

fn ends(route: &Route, on_link: bool) -> [Address; 2] {
    if on_link { route.stations } else { route.hosts }
}

impl Rule {
    fn of(routes: &[&Totals], gathered: &Gathered) -> Result<Self> {
        let mostly = |holds: &dyn Fn(&Route) -> bool| {
            2 * routes.iter().filter(|totals| holds(&totals.route)).map(|totals| totals.packets).sum::<usize>()
                > routes.iter().map(|totals| totals.packets).sum()
        };
        // Once the copies of forwarded packets are gone, all of them are inbound, whichever way they go.
        let flags_tell = (gathered.copies as f64) < NOTABLE * gathered.records as f64;
        Ok(match (gathered.options.direction, gathered.options.host) {
            (Direction::From(sender), _) | (_, Some(sender)) => Self::Sender(sender),
            _ if flags_tell && mostly(&|route| route.is_outbound.is_some()) => Self::Flag,
            _ => {
                let on_link = !gathered.sees_copies
                    && mostly(&|route| {
                        route.stations[0] != route.stations[1] && !route.stations.contains(&Address::UNKNOWN)
                    });
                let sides = |on_link| {
                    let edge = |totals: &&Totals| -> Edge {
                        (ends(&totals.route, on_link), totals.packets as f64, totals.bytes)
                    };
                    Sides::of(&alloc::collected(routes.iter().map(edge))?)
                };
                // Some tools write the same two stations on every frame. IP may then still show two directions.
                let by_link = sides(on_link)?;
                let is_one_way = by_link.is_outward([by_link.anchor; 2]).is_none();
                if on_link && is_one_way { Self::Sides(false, sides(false)?) } else { Self::Sides(on_link, by_link) }
            }
        })
    }

    fn is_outward(&self, route: &Route) -> Option<bool> {
        match self {
            Self::Sender(sender) => {
                let [is_from, is_to] =
                    [0, 1].map(|end| sender.contains(route.hosts[end]) || sender.contains(route.stations[end]));
                (is_from || is_to || route.stations[1].is_group()).then_some(is_from)
            }
            Self::Flag => route.is_outbound,
            Self::Sides(on_link, sides) => sides.is_outward(ends(route, *on_link)),
        }
    }

    fn name(&self, is_outward: bool) -> String {
        let preposition = if is_outward { "out, from" } else { "in, to" };
        match self {
            Self::Flag => if is_outward { "out" } else { "in" }.into(),
            Self::Sender(sender) => format!("{preposition} {}", sender.address),
            Self::Sides(_, sides) => format!("{preposition} {}", sides.anchor),
        }
    }

    fn note(&self) -> Option<String> {
        let Self::Sides(_, sides) = self else { return None };
        let doubtful = sides.uncrossing + sides.guessed;
        (doubtful > NOTABLE).then(|| {
            format!("the direction of {:.0}% of the bytes is a guess: name one side with --host, or give --direction both for a shared medium", 100.0 * doubtful)
        })
    }
}

/// The lanes from the busiest down, each route's lane, and notes by interface.
struct Lanes {
    all: Vec<Lane>,
    of_route: Vec<(Option<u32>, Option<bool>)>,
    notes: Vec<(Option<u32>, String)>,
}

fn interface_name(gathered: &Gathered, number: u32) -> String {
    gathered.interface_names.get(&number).cloned().unwrap_or_else(|| number.to_string())
}

/// Whether the file has several interfaces with nothing to tell them apart, as when files of one link are joined.
fn has_blank_interfaces(gathered: &Gathered) -> bool {
    let routes = || gathered.totals.iter().map(|totals| &totals.route);
    let is_blank = |route: &Route| {
        route.stations.iter().chain(&route.hosts).all(|&end| end == Address::UNKNOWN) && route.is_outbound.is_none()
    };
    let has_several = routes().any(|route| route.interface != gathered.totals[0].route.interface);
    gathered.options.interface.is_none() && gathered.interface_names.is_empty() && has_several && routes().all(is_blank)
}

impl Lanes {
    fn of(gathered: &Gathered) -> Result<Self> {
        let is_merged = gathered.options.interface.as_deref() == Some("all") || has_blank_interfaces(gathered);
        let interface = |place: usize| Some(gathered.totals[place].route.interface).filter(|_| !is_merged);
        let mut places =
            alloc::collected((0..gathered.totals.len()).filter(|&place| gathered.totals[place].packets > 0))?;
        places.order_few_by(|&a, &b| (interface(a), a).cmp(&(interface(b), b)));
        let has_several = places.first().map(|&place| interface(place)) != places.last().map(|&place| interface(place));
        let mut lanes =
            Self { all: Vec::new(), of_route: alloc::filled(gathered.totals.len(), (None, None))?, notes: Vec::new() };
        for group in places.chunk_by(|&a, &b| interface(a) == interface(b)) {
            let interface = interface(group[0]);
            let rule = Rule::of(&alloc::collected(group.iter().map(|&place| &gathered.totals[place]))?, gathered)?;
            let mut sums = Lookup::<Option<bool>, (usize, f64)>::default();
            for &place in group {
                let totals = &gathered.totals[place];
                lanes.of_route[place] = (interface, rule.is_outward(&totals.route));
                let sum = sums.entry(lanes.of_route[place].1).or_default();
                *sum = (sum.0 + totals.packets, sum.1 + totals.bytes);
            }
            let has_directions = sums.len() > 1;
            for (is_outward, (packets, bytes)) in sums {
                let is_between_others = has_directions && is_outward.is_none();
                let on = interface
                    .filter(|_| has_several)
                    .map(|number| format!("interface {}", interface_name(gathered, number)));
                let name = on
                    .into_iter()
                    .chain(is_outward.map(|is_outward| rule.name(is_outward)))
                    .chain(is_between_others.then(|| "between other hosts".into()))
                    .collect::<Vec<_>>()
                    .join(" ");
                alloc::push(&mut lanes.all, Lane { interface, is_outward, is_between_others, name, packets, bytes })?;
            }
            rule.note().map_or(Ok(()), |note| alloc::push(&mut lanes.notes, (interface, note)))?;
        }
        // Of the two copies of forwarded traffic the inbound one is taken, since no queue has paced it yet.
        lanes.all.order_few_by(|a, b| {
            b.bytes.total_cmp(&a.bytes).then((a.is_outward, a.interface).cmp(&(b.is_outward, b.interface)))
        });
        Ok(lanes)
    }

    fn listed(lanes: &[&Lane], duration: f64) -> String {
        let described = |lane: &&Lane| {
            format!(
                "{} ({} packets, {})",
                if lane.name.is_empty() { "one direction" } else { &lane.name },
                lane.packets,
                show_rate(8.0 * lane.bytes / duration)
            )
        };
        let more = (lanes.len() > LISTED).then(|| format!("{} more", lanes.len() - LISTED));
        lanes.iter().take(LISTED).map(described).chain(more).collect::<Vec<_>>().join("; ")
    }

    /// The lanes that the options ask for.
    fn wanted(&self, gathered: &Gathered) -> Vec<&Lane> {
        let is_on_interface = |lane: &&Lane| match (lane.interface, &gathered.options.interface) {
            (Some(number), Some(wanted)) => {
                *wanted == number.to_string() || *wanted == interface_name(gathered, number)
            }
            _ => true,
        };
        let is_shared = matches!(gathered.options.direction, Direction::Both);
        let candidates =
            || self.all.iter().filter(is_on_interface).filter(move |lane| is_shared || !lane.is_between_others);
        let on_busiest =
            || candidates().filter(|lane| Some(lane.interface) == candidates().next().map(|busiest| busiest.interface));
        let going = |is_outward| candidates().find(|lane| lane.is_outward == Some(is_outward));
        match gathered.options.direction {
            Direction::Both => return on_busiest().collect(),
            Direction::Busier => candidates().next(),
            Direction::Quieter => on_busiest().nth(1).or(candidates().nth(1)),
            Direction::In => going(false),
            Direction::Out | Direction::From(_) => going(true),
        }
        .into_iter()
        .collect()
    }
}

/// Notes on the routes that were chosen, with the share of their bytes that react to loss and the flows of those.
fn describe(gathered: &Gathered, routes: &[&Totals]) -> (Vec<String>, Option<f64>, Option<f64>) {
    let sum = |part: &dyn Fn(&Totals) -> f64| routes.iter().map(|totals| part(totals)).sum::<f64>();
    let mtu = gathered.options.mtu.unwrap_or(1500);
    let counted = [
        (gathered.copies as f64, "packets were seen twice, on their way in and out, and are counted once".to_owned()),
        (gathered.radio_frames as f64, "Wi-Fi frames are control, management or repeats, and are left out; the others are sized as Ethernet frames, as they left the radio's queue".to_owned()),
        (
            sum(&|totals| totals.split as f64),
            format!("offloaded segments are split into the frames of an MTU of {mtu} (--mtu)"),
        ),
        (
            sum(&|totals| totals.oversize as f64),
            format!(
                "packets are too large for an MTU of {mtu}, perhaps from offload; each counts as one unless --mtu is given"
            ),
        ),
        (
            gathered.drops as f64,
            "packets were dropped by the capture itself, so the bursts were larger than it shows".to_owned(),
        ),
    ];
    let mut notes: Vec<String> =
        counted.into_iter().filter(|note| note.0 > 0.0).map(|(count, words)| format!("{count} {words}")).collect();
    notes.extend(has_blank_interfaces(gathered).then(|| {
        "its interfaces have no names and their packets no addresses, so they are taken as one link (--interface)"
            .into()
    }));
    notes.extend(gathered.has_unread_headers.then(|| {
        "this link type's headers are not read, so sizes are as recorded and directions are not told apart".into()
    }));

    let responsive = sum(&|totals| totals.flows.iter().map(|flow| flow.1).sum());
    let squares = sum(&|totals| totals.flows.iter().map(|flow| flow.1 * flow.1).sum());
    let is_known = sum(&|totals| totals.known_bytes) > 0.0;
    (
        notes,
        is_known.then(|| (responsive / sum(&|totals| totals.bytes)).min(1.0)),
        (squares > 0.0).then(|| responsive * responsive / squares),
    )
}

pub fn choose(mut gathered: Gathered) -> Result<Chosen> {
    require!(
        !gathered.seconds.is_empty(),
        InvalidArgument,
        "none of the {} packets is from or to --host",
        gathered.records
    );
    let lanes = Lanes::of(&gathered)?;
    let (first, last) =
        gathered.seconds.iter().fold((f64::MAX, f64::MIN), |(first, last), &time| (time.min(first), time.max(last)));
    let duration = (last - first).max(1e-9);
    let wanted = lanes.wanted(&gathered);
    require!(
        !wanted.is_empty(),
        InvalidArgument,
        "no packets have that --direction and --interface; the file holds {}",
        Lanes::listed(&lanes.all.iter().take(LISTED + 1).collect::<Vec<_>>(), duration)
    );
    let is_wanted =
        |key: (Option<u32>, Option<bool>)| wanted.iter().any(|lane| (lane.interface, lane.is_outward) == key);
    let routes = alloc::collected(
        gathered.totals.iter().zip(&lanes.of_route).filter(|route| is_wanted(*route.1)).map(|route| route.0),
    )?;
    let (mut notes, responsive_share, flows) = describe(&gathered, &routes);
    let heaviest = routes.iter().max_by(|a, b| a.bytes.total_cmp(&b.bytes));
    let encapsulation = heaviest.map(|route| route.encapsulation).unwrap_or_default();

    let others = alloc::collected(lanes.all.iter().filter(|lane| !is_wanted((lane.interface, lane.is_outward))))?;
    let name = wanted.iter().map(|lane| lane.name.as_str()).collect::<Vec<_>>().join(" and ");
    if !others.is_empty() {
        let (used, left) = (Lanes::listed(&wanted, duration), Lanes::listed(&others, duration));
        notes.insert(0, format!("a queue carries one direction of one link, so this is for {used}, and leaves out {left} (--direction, --interface)"));
        notes.extend(lanes.notes.iter().filter(|note| note.0 == wanted[0].interface).map(|note| note.1.clone()));
        let is_kept = alloc::collected(lanes.of_route.iter().map(|&key| is_wanted(key)))?;
        let mut routes = gathered.routes.iter();
        gathered.seconds.retain(|_| routes.next().is_some_and(|&route| is_kept[route as usize]));
        let mut routes = gathered.routes.iter();
        gathered.flow_ids.retain(|_| routes.next().is_some_and(|&route| is_kept[route as usize]));
        let mut routes = gathered.routes.iter();
        gathered.bytes.retain(|_| routes.next().is_some_and(|&route| is_kept[route as usize]));
    }
    gathered.notes.extend(notes);
    let lane = Some(name).filter(|name| !name.is_empty());
    Ok(Chosen {
        seconds: gathered.seconds,
        bytes: gathered.bytes,
        flow_ids: gathered.flow_ids,
        lane,
        responsive_share,
        encapsulation,
        flows,
        notes: gathered.notes,
    })
}
