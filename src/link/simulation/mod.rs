//! A question's path and traffic, through which another simulator sends packets of its own.

mod clock;
mod labels;
mod packet;

pub use packet::HostPacket;

use super::answer::Answer;
use super::case::Case;
use super::engine::Simulated;
use super::question::{Check, Find, Question};
use super::traffic::Traffic;
use super::unheard;
use crate::error::{self, Error, Result, fail, require};
use crate::network::{Hop, Link, Place, Stage, Way};
use crate::sim::{Driven, Event, Guest};
use crate::traffic::FlowClass;
use clock::Clock;
use labels::Labels;

/// The most that the length field of an IP packet holds.
const MOST_BYTES: u32 = 65_535;
/// The most packets of the host's that are in the hops or wait to be heard of. They take about 100 MB.
const MOST_INSIDE: usize = 1_000_000;

/// A path that the caller drives with packets of its own, beside the question's traffic, which reacts to them.
///
/// Times are in seconds from 0, and never go back. The path has no propagation delay: add that to the times of the events.
/// The same question, seed and packets give the same events, whenever they are asked for.
///
/// ```
/// use linkq::{Fate, HostPacket, Simulation};
///
/// let mut path = Simulation::parse("rate=20Mbit limit=50ms source=download,flows=4 warm-up=5s")?;
/// path.send(0.0, HostPacket::new(1, 0, 200))?;
/// let event = path.run(1.0)?.next().unwrap();
/// // It has waited behind the downloads.
/// assert!(event.fate == Fate::Dropped || (0.01..0.05).contains(&event.time));
/// # Ok::<(), linkq::Error>(())
/// ```
pub struct Simulation {
    question: Question,
    /// Each hop as it is now, and its rate over time.
    hops: Vec<Varied>,
    labels: Labels,
    driven: Driven,
    clock: Clock,
    /// Whether anything has happened at the host's times.
    has_begun: bool,
    /// An error that came in the middle of a step, after which nothing can be trusted.
    failure: Option<Error>,
}

/// A hop whose rate the host may change.
struct Varied {
    case: Case,
    /// When that was last done, and the bits that the hop could send until then.
    since: f64,
    bits: f64,
}

impl Varied {
    fn bits_until(&self, time: f64) -> f64 {
        self.bits + (time - self.since) * self.case.link.bits_per_second
    }
}

/// Without its packets.
impl std::fmt::Debug for Simulation {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Simulation").field("time", &self.clock.now).finish_non_exhaustive()
    }
}

fn check_question(question: &Question) -> Result<()> {
    let sought = match question.find {
        Find::Nothing => None,
        Find::Limit(_) | Find::AnyLimit => Some("a limit, as it has no limit or queue"),
        Find::Burst(_) => Some("a burst"),
        Find::Rate => Some("a rate"),
        _ => Some("a setting"),
    };
    if let Some(sought) = sought {
        fail!(InvalidArgument, "question seeks {sought}, but a simulation needs every setting given");
    }
    require!(
        question.code.is_none() && question.options.block.is_none(),
        InvalidArgument,
        "question has fec or block, which a simulation does not take: its events tell which packets are lost"
    );
    question.traffic.check_routes(question.rest.shape)?;
    question.traffic.check_bands(&question.link, &question.rest, question.configuration())
}

impl Simulation {
    /// For a question that gives every setting. Its traffic may be [`Traffic::none`]. Its options `seed` and `warm-up`
    /// apply.
    pub fn new(question: &Question) -> Result<Self> {
        check_question(question)?;
        let question = Question { link: question.link.unwatched(), ..question.clone() };
        let case_with = |guests: &[FlowClass]| {
            Case::totalled(question.link.clone(), question.limit, &question.rest, &question.traffic.with_guests(guests))
        };
        let labels = Labels::new(&case_with(&[labels::nominal(Way::Out)?])?.by_hop()?, question.configuration())?;
        let case = case_with(&labels.guests)?;
        let driven = Simulated::new(&case, question.options)?.driven(labels.guests.len())?;
        let hops = case.by_hop()?.into_iter().map(|case| Varied { case, since: 0.0, bits: 0.0 }).collect();
        let (warm_up, clock) = (question.options.warm_up, Clock::default());
        let mut simulation = Self { question, hops, labels, driven, clock, has_begun: false, failure: None };
        simulation.clock.packet_rate = simulation.packet_rate()?;
        warm_up
            .map_or(Ok(()), |seconds| simulation.warm_up(seconds))
            .map_err(|error| error.at("question has a warm-up"))?;
        Ok(simulation)
    }

    /// The most packets a second that the question's traffic can send. Long flows can fill their narrowest hop.
    fn packet_rate(&self) -> Result<f64> {
        let Question { traffic, rest, link, .. } = &self.question;
        let filling = |class: &FlowClass| {
            let seconds =
                rest.shape.crossed(class.route).map(|at| self.hops[at].case.link.seconds_for(class.packet_bytes));
            1.0 / seconds.fold(0.0, f64::max)
        };
        let of_long_flows = traffic.classes.iter().filter(|class| class.is_greedy()).map(filling).fold(0.0, f64::max);
        // A change of rate costs about as much as a packet.
        let changes: f64 =
            self.hops.iter().flat_map(|hop| hop.case.link.rates()).map(|rates| rates.changes_per_second()).sum();
        Ok(traffic
            .offered_by_class(link.framing)?
            .iter()
            .fold(of_long_flows + changes, |sum, offered| sum + offered.packet_rate))
    }

    /// Takes a step that cannot be undone. If that fails, so does every later call.
    #[inline]
    fn step(&mut self, clock: Clock, then: impl FnOnce(&mut Driven) -> Result<()>) -> Result<()> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        (self.clock, self.has_begun) = (clock, true);
        let done = self.driven.advance(clock.now).and_then(|()| then(&mut self.driven));
        done.map_err(|error| self.failure.insert(error.at("simulation cannot go on")).clone())
    }

    /// Runs the question's traffic for so long before time 0, so that it has settled by then. None of that is counted.
    pub fn warm_up(&mut self, seconds: f64) -> Result<()> {
        require!(!self.has_begun, InvalidArgument, "simulation has begun: warm it up before any other call");
        let mut clock = self.clock.at("seconds", error::non_negative("seconds", seconds)?)?;
        clock.now = 0.0;
        let done = self.step(clock, |driven| driven.warm_up(seconds));
        self.has_begun = done.is_err();
        done
    }

    /// Hands a packet to the first hop of its way. Where that way has no hops, it is delivered at once.
    ///
    /// At most a million packets may be inside or wait for [`Simulation::run`] to tell of them.
    pub fn send(&mut self, time: f64, packet: HostPacket) -> Result<()> {
        let (clock, HostPacket { id, flow, bytes, .. }) = (self.clock.at("time", time)?, packet);
        require!(bytes > 0, InvalidArgument, "bytes is 0: a packet has at least 1");
        require!(bytes <= MOST_BYTES, LimitExceeded, "bytes is {bytes}: the limit is {MOST_BYTES}");
        require!(
            self.driven.guests() < MOST_INSIDE,
            LimitExceeded,
            "simulation has {MOST_INSIDE} packets inside, which is the limit: run it, and take their events"
        );
        let kind = self.labels.kind(packet.way, packet.class, packet.dscp)?;
        let class = kind.map(|kind| self.question.traffic.classes.len() as u8 + kind.guest);
        let added_delay = kind.map_or(0.0, |kind| kind.added_delay);
        self.driven.make_room()?;
        self.step(clock, |driven| {
            driven.send(time, Guest { id, flow, bytes, is_markable: packet.is_ecn_capable, class, added_delay })
        })
    }

    /// Simulates up to this time, and gives the events up to it in order of time. Any that are not taken come again.
    ///
    /// `until` may be earlier than a packet that was sent, but not than the `until` before.
    pub fn run(&mut self, until: f64) -> Result<impl Iterator<Item = Event>> {
        let heard = self.clock.heard;
        require!(
            until >= heard || !until.is_finite(),
            InvalidArgument,
            "until is {until:?}: it goes back, as the simulation has run to {heard:?}"
        );
        let is_behind = until.is_finite() && until < self.clock.now;
        let mut clock = if is_behind { self.clock } else { self.clock.at("until", until)? };
        clock.heard = until;
        self.step(clock, |_| Ok(()))?;
        Ok(std::iter::from_fn(move || self.driven.take(until)))
    }

    /// The time to run to next: no packet of the host's is delivered before it. It is infinite if none is inside.
    ///
    /// A run to that time may give no event, as another packet may be the one to leave. A packet that an arrival pushes out
    /// of a full queue can be dropped earlier, and the next run then tells of that, with its own time.
    pub fn next_time(&self) -> f64 {
        self.driven.next_time().max(self.clock.heard)
    }

    /// From this time on, a hop has this rate. Its limit and its burst keep their bytes. A tree of classes has no one rate.
    pub fn set_rate(&mut self, time: f64, place: Place, bits_per_second: f64) -> Result<()> {
        let (clock, shape) = (self.clock.at("time", time)?, self.question.rest.shape);
        let Some(at) = shape.at(place) else {
            fail!(
                InvalidArgument,
                "index is {}: simulation has {} hops on {}",
                place.index,
                shape.way(place.way).len(),
                place.way.words()
            )
        };
        let hop = &self.hops[at];
        require!(
            hop.case.link.tree().is_none(),
            InvalidArgument,
            "index is {}: that hop is a tree of queues, which has no one rate",
            place.index
        );
        require!(
            hop.case.link.rates().is_none(),
            InvalidArgument,
            "index is {}: that hop's rate varies by itself",
            place.index
        );
        let (stage, bits) =
            (Stage { link: hop.case.link.with_rate(bits_per_second)?, room: hop.case.room }, hop.bits_until(time));
        self.step(clock, |driven| {
            driven.set_rate(time, at, &stage);
            Ok(())
        })?;
        let hop = &mut self.hops[at];
        (hop.case.link, hop.since, hop.bits) = (stage.link, time, bits);
        self.clock.packet_rate = self.packet_rate()?;
        Ok(())
    }

    /// From this time on, the class that is at this place in the question's traffic is on or off. All are on at first.
    ///
    /// What is not made of flows is one class, the last. Long TCP flows that are stopped deliver what they have sent, and
    /// start again as new connections. Transfers that have begun go on to their end.
    pub fn set_class(&mut self, time: f64, index: usize, is_on: bool) -> Result<()> {
        let (clock, traffic) = (self.clock.at("time", time)?, &self.question.traffic);
        let count = traffic.routes().count();
        require!(index < count, InvalidArgument, "index is {index}: the simulation's traffic has {count} classes");
        let class = if index < traffic.classes.len() { index } else { index + self.labels.guests.len() };
        self.step(clock, |driven| driven.set_class(time, class, is_on))
    }

    /// The figures from time 0 until now. They have no intervals, as they are those of one run.
    ///
    /// After the question's classes of flows come the host's packets, named `host`, and `host back` if there is a way back.
    /// A hop's rate is its mean over that time.
    pub fn answer(&self) -> Result<Answer> {
        let (seconds, own) = (self.clock.now, self.question.traffic.classes.len());
        self.failure.clone().map_or(Ok(()), Err)?;
        require!(seconds > 0.0, NoSolution, "simulation has not run for any time yet");
        let ways = if self.question.hop_count(Way::Back) > 0 { &[Way::Out, Way::Back][..] } else { &[Way::Out] };
        let hosts = ways.iter().map(|&way| self.host_class(way)).collect::<Result<Vec<_>>>()?;
        let question = self.question_so_far(self.question.traffic.with_guests(&hosts))?;
        let case = Case::totalled(question.link.clone(), question.limit, &question.rest, &question.traffic)?;
        let merged_into = |class: usize| match class.checked_sub(own).map(|guest| self.labels.guests.get(guest)) {
            None => class,
            Some(Some(guest)) => own + usize::from(guest.is_reversed()),
            Some(None) => own + hosts.len(),
        };
        let outcome =
            Simulated::new(&case, question.options)?.driven_outcome(&self.driven, seconds, hosts.len(), merged_into)?;
        question.with_defaults().answer_of_run(case, outcome)
    }

    /// The host's packets on one way, as Poisson traffic with the mean rate and size of those that got through.
    fn host_class(&self, way: Way) -> Result<FlowClass> {
        let tallies =
            self.labels.guests.iter().zip(&self.driven.recorder().classes[self.question.traffic.classes.len()..]);
        let of_way = tallies
            .filter(|(guest, _)| Way::of(guest.route) == way)
            .map(|(_, tally)| (tally.delays.count as f64, tally.payload_bytes));
        let (packets, bytes) = of_way.fold((0.0, 0.0), |sums, more| (sums.0 + more.0, sums.1 + more.1));
        let nominal = labels::nominal(way)?;
        let seen = FlowClass::poisson(8.0 * bytes / self.clock.now, (bytes / packets).floor());
        FlowClass { route: nominal.route, ..seen.unwrap_or(nominal) }.with_name(if way == Way::Out {
            "host"
        } else {
            "host back"
        })
    }

    /// The question with this traffic, and with each hop at its mean rate.
    fn question_so_far(&self, traffic: Traffic) -> Result<Question> {
        let hop = |hop: &Varied| {
            let mean = if hop.since > 0.0 {
                hop.bits_until(self.clock.now) / self.clock.now
            } else {
                hop.case.link.bits_per_second
            };
            Hop { link: Link::at_rate(&hop.case.link, mean), limit: hop.case.limit() }
        };
        let (first, shape) = (hop(&self.hops[0]), self.question.rest.shape);
        let mut path = Question::new(&first.link, &traffic, first.limit);
        for (at, Hop { link, limit }) in self.hops.iter().map(hop).enumerate().skip(1) {
            path = path.with_hop(shape.place(at).way, &link, limit)?;
        }
        let Question { link, limit, rest, .. } = path.about_hop(self.question.rest.place())?;
        let mut question = Question {
            link,
            limit,
            rest,
            traffic,
            other_traffic: None,
            check: Check::None,
            is_bare: true,
            ..self.question.clone()
        };
        let unused = [("seconds", question.options.seconds.is_some()), ("runs", question.options.runs.is_some())];
        question.notes.extend(
            unused
                .iter()
                .filter(|key| key.1)
                .map(|key| unheard::note(key.0, "the host decides how long its one run is")),
        );
        Ok(question)
    }
}
