//! By which method a case is answered.

use super::markov::SizeModel;
use crate::link::case::Case;
use crate::link::options::Options;
use crate::link::traffic::Base;
use crate::network::Rest;
use crate::queue::Room;
use crate::traffic::Route;

/// The approximation for flows holds with more video flows than this in each class.
const FEW_CAMERAS: u64 = 100;
/// Above this many flows in all, too few sets of phases can be simulated in a second.
const MOST_WORTH_SIMULATING: u64 = 3000;
/// With more phases of the traffic times states of a varying rate, a solution takes longer than a simulation.
const MOST_JOINED_STATES: usize = 128;
/// From this load on, a queue grows until it is full.
pub const FULL_LOAD: f64 = 1.0 - 1e-9;

/// A simulation of traffic that does not react sees only 20 packets lost at this loss, and counts none that is rarer.
pub const LEAST_COUNTED_LOSS: f64 = 1e-5;

/// With a shorter limit than this, one CUBIC flow on real hosts got up to three times less than a simulation.
pub const HOSTS_DECIDE_BELOW: f64 = 0.005;

/// A hop that is this many times as fast as another hardly changes when packets reach that one.
const MUCH_FASTER: f64 = 10.0;
/// Such a hop has ample room if it holds so many packets. Exponential sizes fill that once in e⁶⁴ packets.
const AMPLE_PACKETS: f64 = 64.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    /// One queue is solved, or a capture is replayed through it.
    Solved,
    /// On a path, the hop that is at this place in the list decides the loss, and is solved.
    Decided(usize),
    /// A few flows are simulated over many phases, and a rare loss is extrapolated.
    FewFlows,
    Simulated(Reason),
}

/// Why a case is simulated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    Asked,
    Tcp,
    Path,
    VaryingRate,
    MixedTraffic,
    Discipline,
    PathLoss,
    PacketLimit,
    Overload,
}

impl Method {
    pub fn of(case: &Case, options: Options) -> Self {
        let Case { link, traffic, room, rest, .. } = case;
        let reason = if options.simulate {
            Reason::Asked
        } else if traffic.reacts() {
            Reason::Tcp
        } else if case.links().any(|(_, link)| link.rates().is_some()) && !solves_varying_rate(case) {
            Reason::VaryingRate
        } else if !rest.is_empty() {
            return deciding_hop(case, options).map_or(Self::Simulated(Reason::Path), Self::Decided);
        } else if traffic.base.is_some() && !traffic.classes.is_empty() {
            Reason::MixedTraffic
        } else if !link.is_fifo() {
            Reason::Discipline
        } else if link.path_loss > 0.0 {
            Reason::PathLoss
        } else if room.is_in_packets() && !counts_packets(case) {
            Reason::PacketLimit
        } else if traffic.base.is_none() && case.load() >= FULL_LOAD && room.size().is_finite() {
            Reason::Overload
        } else {
            return if has_few_flows(case) { Self::FewFlows } else { Self::Solved };
        };
        Self::Simulated(reason)
    }

    /// Whether its outcomes are samples, which need not improve at every step of a search.
    pub fn is_noisy(self) -> bool {
        cfg!(feature = "sim") && matches!(self, Self::FewFlows | Self::Simulated(_))
    }

    /// Whether it solves a Markov chain, which is exact unless a tolerance or the chain's size says otherwise.
    pub fn solves_chain(self, case: &Case) -> bool {
        let is_markovian = matches!(case.traffic.base, Some(Base::Markovian(_))) || case.traffic.as_poisson().is_some();
        matches!(self, Self::Solved | Self::Decided(_)) && is_markovian
    }

    /// Why it takes the simulator.
    #[cfg(not(feature = "sim"))]
    pub fn reason(self) -> &'static str {
        match self {
            Self::Simulated(Reason::Asked) => "question asks for a simulation",
            Self::Simulated(Reason::Tcp) => "traffic has TCP flows",
            Self::Simulated(Reason::Path) => "question has a path on which no one hop decides the loss",
            Self::Simulated(Reason::MixedTraffic) => "traffic has flows beside traffic of another kind",
            Self::Simulated(Reason::Discipline) => "link has a queue discipline",
            Self::Simulated(Reason::PathLoss) => "link has random loss on its path",
            Self::Simulated(Reason::PacketLimit) => "limit is in packets, behind a shaper or with such sizes",
            Self::Simulated(Reason::Overload) => "traffic has flows whose mean load on this link is 1 or more",
            _ => "traffic has video with few flows or uneven frames",
        }
    }
}

/// Whether it is one link whose rate follows a chain, with Markovian arrivals whose phases can be joined with its states.
fn solves_varying_rate(Case { link, traffic, room, rest, .. }: &Case) -> bool {
    let Some(chain) = link.rates().and_then(|rates| rates.as_chain()) else { return false };
    let counts_lengths = room.is_in_packets() || room.size().is_infinite();
    let (phases, has_law) = match &traffic.base {
        Some(Base::Markovian(traffic)) => match &traffic.sizes {
            SizeModel::Law(law) if counts_lengths => (traffic.arrivals.phases() * law.phases(), true),
            _ => (traffic.arrivals.phases(), false),
        },
        _ if traffic.as_poisson().is_some() => (1, false),
        _ => return false,
    };
    let is_shaper = link.bucket.is_some() && !link.polices();
    rest.is_empty() && !is_shaper && phases * chain.states() <= MOST_JOINED_STATES && (has_law || !chain.has_outages())
}

fn has_few_flows(Case { traffic, .. }: &Case) -> bool {
    let has_few_cameras = traffic.classes.iter().any(|class| class.is_video() && class.count <= FEW_CAMERAS)
        && traffic.classes.iter().map(|class| class.count).sum::<u64>() <= MOST_WORTH_SIMULATING;
    traffic.classes.iter().any(|class| class.is_uneven()) || (cfg!(feature = "sim") && has_few_cameras)
}

/// Whether a limit in packets needs no simulation where one in bytes needs none.
fn counts_packets(Case { link, traffic, offered, .. }: &Case) -> bool {
    match &traffic.base {
        Some(Base::Trace(_)) => true,
        _ if link.bucket.is_some() => false,
        Some(Base::Markovian(traffic)) => traffic.process.is_some(),
        Some(Base::Fitted(_)) => true,
        None => offered.has_one_size(),
    }
}

impl Case {
    /// This link with its traffic, as if it were the only one.
    pub(super) fn alone(&self) -> Self {
        Self { rest: Rest::NONE, ..self.clone() }
    }
}

/// The slowest hop of the way out, if all traffic crosses it as it was sent, and no other hop loses what it passes.
fn deciding_hop(case: &Case, options: Options) -> Option<usize> {
    if case.traffic.routes().any(|route| route != Route::default()) {
        return None;
    }
    let hops = (0..case.rest.shape.out).map(|at| case.seen_from(at).ok()).collect::<Option<Vec<_>>>()?;
    let at = (0..hops.len()).reduce(|best, at| if hops[at].load() > hops[best].load() { at } else { best })?;
    let is_solved = |hop: &Case| Method::of(&hop.alone(), options) == Method::Solved;
    let slowest = &hops[at];
    let is_decided = is_solved(slowest)
        && hops[..at].iter().all(|earlier| is_solved(earlier) && hardly_reshapes(earlier, slowest))
        && hops[at + 1..].iter().all(|later| never_overflows(later, slowest));
    is_decided.then_some(at)
}

fn is_much_faster(hop: &Case, slowest: &Case) -> bool {
    MUCH_FASTER * hop.load() <= (1.0 + 1e-9) * slowest.load()
}

/// The bytes that a hop holds for certain, where the smallest packet is the sizes' common divisor.
fn least_room(hop: &Case) -> f64 {
    match hop.room {
        Room::Bytes(bytes) => bytes,
        Room::Packets(count) => {
            count as f64 * hop.offered.largest_frame.map_or(hop.offered.mean_frame, |_| hop.offered.grain)
        }
    }
}

/// Whether a hop in front of the slowest passes packets nearly as they come. It spreads out a video's frames and a
/// capture's bursts, however fast it is.
fn hardly_reshapes(earlier: &Case, slowest: &Case) -> bool {
    let traffic = &earlier.traffic;
    let has_bursts = traffic.trace().is_some() || traffic.classes.iter().any(|class| class.is_video());
    let held = earlier.room.size() / if earlier.room.is_in_packets() { 1.0 } else { earlier.offered.least_limit() };
    !has_bursts
        && earlier.link.bucket.is_none()
        && is_much_faster(earlier, slowest)
        && earlier.load() < 0.5
        && held >= AMPLE_PACKETS
}

/// A hop that takes no longer for any packet than the slowest one in front of it holds at most that one's burst, the
/// packet that it is sending and one more.
fn never_overflows(later: &Case, slowest: &Case) -> bool {
    let link = &later.link;
    let is_plain = link.is_fifo() && link.path_loss == 0.0 && !link.polices();
    let (keeps_up, packets) = match later.offered.largest_frame {
        Some(_) if link.framing == slowest.link.framing || later.offered.has_one_size() => (true, 2.0),
        _ => (is_much_faster(later, slowest), AMPLE_PACKETS),
    };
    let burst = slowest.link.burst() * later.offered.mean_frame / slowest.offered.mean_frame;
    is_plain && keeps_up && least_room(later) >= burst + packets * later.offered.least_limit()
}
