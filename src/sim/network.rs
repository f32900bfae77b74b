//! The event loop. It takes the earliest event, hands it to the part that it concerns, and carries trains between them.

pub mod driven;
pub mod run;
mod steered;

use super::calendar::Calendar;
use super::dice::Dice;
use super::discipline::Drops;
use super::ends::{Ends, Returned};
use super::hop::Leaving;
use super::hops::Hops;
use super::line::sooner;
use super::packet::{Packet, Step};
use super::recorder::Recorder;
use super::roster::{Flow, Role, Roster};
use super::scenario::{FULL_PACKET, Scenario, Span};
use super::sources::Sources;
use crate::error::Result;
use crate::numeric::alloc;
use crate::traffic::Transfers;

/// Long flows start at random within this time, or within a quarter of the warm-up if that is shorter.
const START_SECONDS: f64 = 1.0;
/// Transfers that start together do so within this time, as no two hosts hear a request at the same instant.
const TOGETHER_SECONDS: f64 = 1e-6;
/// The work between two reports of progress, in events and in the packets of large frames. It is a fraction of a
/// millisecond, and under 100 ms even where each event scans all of a discipline's queues.
const WORK_PER_REPORT: i32 = 1 << 12;
/// The way back of traffic that is not TCP is measured by replies of no size, one in the time of so many full packets.
/// They are then too few to change what a queue does to others.
const PACKETS_PER_REPLY: f64 = 100.0;

enum Event {
    /// This hop has sent what it was sending, and takes more from its queue.
    Departure(usize),
    /// An acknowledgment has spent its round-trip time.
    Return(f64),
    /// A time on the calendar has come.
    Due(f64, Role),
}

/// What a class does as a whole.
#[derive(Clone, Copy)]
struct Class {
    long_flows: usize,
    /// The number of its transfers, if they start together.
    together: usize,
    transfers: Option<Transfers>,
    /// How often it starts a transfer, or else measures its way back, if it does either.
    per_second: Option<f64>,
}

impl Class {
    fn of(scenario: &Scenario, class: usize) -> Self {
        let tcp = scenario.classes.get(class).filter(|flows| flows.is_tcp());
        let transfers = tcp.and_then(|flows| flows.tcp_transfers());
        let seconds = scenario.returned(class).map(|at| scenario.stages[at].link.seconds_for(FULL_PACKET));
        let per_second = match tcp {
            Some(flows) => transfers
                .filter(|_| !flows.starts_together())
                .map(|transfers| transfers.per_second * flows.count as f64),
            None => seconds.reduce(f64::max).map(|seconds| 1.0 / (PACKETS_PER_REPLY * seconds)),
        };
        Self {
            long_flows: tcp.filter(|flows| flows.is_greedy()).map_or(0, |flows| flows.count as usize),
            together: tcp.filter(|flows| flows.starts_together()).map_or(0, |flows| flows.count as usize),
            transfers,
            per_second,
        }
    }
}

struct Network {
    classes: Vec<Class>,
    /// By class, whether what it would send is held back.
    is_stopped: [bool; 1 << u8::BITS],
    /// Whether a train is passed on only when it has been sent: on a path, where what follows depends on the order of
    /// events, under a host, which may change the rate meanwhile, and for a local sender, which waits for that.
    waits_until_sent: bool,
    recorder: Recorder,
    hops: Hops,
    sources: Sources,
    ends: Ends,
    roster: Roster,
    calendar: Calendar,
    dice: Dice,
    /// The work that is left before progress is next reported.
    until_report: i32,
}

impl Network {
    fn new(scenario: &Scenario, span: Span, seed: u64, mut recorder: Recorder) -> Result<Self> {
        let count = |is_tcp: bool| {
            scenario.classes.iter().filter(|flows| flows.is_tcp() == is_tcp).map(|flows| flows.count as usize).sum()
        };
        let roster = Roster::new(scenario.class_count(), count(false));
        recorder.begin_run(roster)?;
        let mut network = Self {
            classes: alloc::collected((0..scenario.class_count()).map(|class| Class::of(scenario, class)))?,
            is_stopped: [false; _],
            waits_until_sent: scenario.is_path()
                || scenario.is_driven()
                || (0..scenario.classes.len()).any(|class| scenario.is_local(class)),
            recorder,
            hops: Hops::new(scenario, seed, span.rates_place - span.warm_up)?,
            sources: Sources::new(scenario, roster)?,
            ends: Ends::new(scenario, roster)?,
            roster,
            calendar: Calendar::new(roster.flow(Role::Connection(count(true))).0 as usize)?,
            dice: Dice::new(seed),
            until_report: WORK_PER_REPORT,
        };
        for class in scenario.own_classes() {
            network.start_class(class, span)?;
        }
        network.sources.start_background(scenario, span, &mut network.calendar, &mut network.dice)?;
        Ok(network)
    }

    fn start_class(&mut self, class: usize, span: Span) -> Step {
        self.plan_class(0.0, class);
        self.sources.start_class(class, &mut self.calendar, &mut self.dice);
        self.open_long_flows(0.0, class, START_SECONDS.min(0.25 * span.warm_up.max(0.01 * span.seconds)))
    }

    /// Each starts at random within this time.
    fn open_long_flows(&mut self, now: f64, class: usize, within: f64) -> Step {
        for k in 0..self.classes[class].long_flows {
            self.ends.open(now + self.dice.uniform() * within, class, k, f64::INFINITY, &mut self.calendar)?;
        }
        Ok(())
    }

    /// Starts a class's transfers, if they are of those that start together.
    fn open_together(&mut self, now: f64, class: usize) -> Step {
        let Class { together, transfers, .. } = self.classes[class];
        self.recorder.begin_round(class, together);
        for k in 0..together {
            let bytes = transfers.map_or(0.0, |transfers| self.draw_size(transfers));
            self.ends.open(now + self.dice.uniform() * TOGETHER_SECONDS, class, k, bytes, &mut self.calendar)?;
        }
        Ok(())
    }

    fn draw_size(&mut self, transfers: Transfers) -> f64 {
        (transfers.mean_bytes * transfers.sizes.map_or(1.0, |(family, shape)| self.dice.of_family(family, shape)))
            .round()
    }

    /// The earliest event, unless that comes after `until`.
    #[inline(always)]
    fn next_event(&self, until: f64) -> Option<Event> {
        let ((departure, hop), returning, (due, entry)) =
            (self.hops.next_departure(), self.ends.next_return(), self.calendar.first());
        let arrival = sooner(sooner(returning, due), until);
        if departure <= arrival {
            Some(Event::Departure(hop))
        } else if arrival == until {
            None
        } else if returning <= due {
            Some(Event::Return(returning))
        } else {
            Some(Event::Due(due, self.roster.role(Flow(entry as u32))))
        }
    }

    fn advance(&mut self, until: f64, go_on: &dyn Fn(f64) -> Result<()>) -> Result<()> {
        loop {
            while self.until_report > 0 {
                self.until_report -= 1;
                match self.next_event(until) {
                    None => return Ok(()),
                    Some(Event::Departure(at)) => self.depart(at)?,
                    Some(Event::Return(now)) => match self.ends.take_return(now, &mut self.recorder)? {
                        Returned::Heard(connection) => self.transmit(now, connection)?,
                        Returned::Train(acks) => self.send(acks)?,
                        Returned::Nothing => {}
                    },
                    Some(Event::Due(now, Role::Emitter(place))) => self.emit(now, place)?,
                    Some(Event::Due(now, Role::Background)) => self.play(now)?,
                    Some(Event::Due(now, Role::Connection(place))) => self.wake(now, place)?,
                    Some(Event::Due(now, Role::Class(class))) => self.on_class(now, class)?,
                }
            }
            self.until_report = WORK_PER_REPORT;
            go_on(sooner(sooner(self.ends.next_return(), self.calendar.first().0), until))?;
        }
    }

    // Through the hops.

    /// Hands a train to the first hop on its way. The copies in the busiest callers are worth their size.
    #[inline(always)]
    fn send_inline(&mut self, train: Packet) -> Step {
        let at = self.hops.way_of(train).start;
        if self.hops[at].takes_whole(train) { self.arrive(at, train) } else { self.arrive_in_parts(at, train) }
    }

    #[inline(never)]
    fn send(&mut self, train: Packet) -> Step {
        self.arrive_in_parts(self.hops.way_of(train).start, train)
    }

    #[inline(never)]
    fn arrive_in_parts(&mut self, at: usize, mut train: Packet) -> Step {
        let now = train.time;
        if train.flow.is_guest() && self.hops[at].is_too_large(train) {
            self.recorder.at(at, now).dropped(train);
            return Ok(());
        }
        while let Some(part) = self.hops[at].next_part(&mut train, &mut self.recorder.at(at, now)) {
            self.arrive(at, part)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn arrive(&mut self, at: usize, train: Packet) -> Step {
        let Some(leaving) = self.hops[at].arrive(train, &mut self.recorder.at(at, train.time))? else { return Ok(()) };
        if self.waits_until_sent { self.pass_on(at, leaving) } else { self.deliver(at, leaving) }
    }

    #[inline(always)]
    fn depart(&mut self, at: usize) -> Step {
        if self.waits_until_sent {
            return self.depart_and_pass_on(at);
        }
        let now = self.hops[at].departure;
        self.hops[at].depart(&mut self.recorder.at(at, now)).map_or(Ok(()), |leaving| self.deliver(at, leaving))
    }

    #[inline(never)]
    fn depart_and_pass_on(&mut self, at: usize) -> Step {
        let hop = &mut self.hops[at];
        let time = hop.departure;
        let begun = hop.depart(&mut self.recorder.at(at, time)).map(|leaving| leaving.train);
        let sent = if hop.only_spaces { begun } else { std::mem::replace(&mut hop.sending, begun) };
        let Some(train) = sent else { return Ok(()) };
        self.pass_on(at, Leaving { time, train })?;
        if at == 0 && train.is_local() {
            let connection = self.ends.release(train);
            connection.map_or(Ok(()), |connection| self.transmit(time, connection))?;
        }
        Ok(())
    }

    /// Takes a train that leaves a hop of a path to the next hop, or to its end.
    #[inline(never)]
    fn pass_on(&mut self, at: usize, leaving: Leaving) -> Step {
        let Leaving { time, train } = leaving;
        self.recorder.crossed(at, leaving, self.hops[at].seconds_per_byte());
        if at + 1 < self.hops.way_of(train).end {
            let (size, waited) = (self.sources.next_size(train), train.age(time) as f32);
            // A reply that only measures has no size to add framing to.
            let bytes = if train.is_reply() { 0.0 } else { self.hops[at + 1].framing.wire_bytes(size.into()) as f32 };
            return self.arrive_in_parts(at + 1, Packet { time, waited, size, bytes, ..train });
        } else if !train.has(Packet::RETURNING) {
            if train.flow.is_guest() {
                self.recorder.delivered_guest(at, leaving);
            }
            return self.deliver(at, leaving);
        }
        self.recorder.returned(leaving);
        if !train.is_reply()
            && let Some(connection) = self.ends.acknowledge(time, train, &mut self.recorder)?
        {
            self.transmit(time, connection)?;
        }
        Ok(())
    }

    /// Data leaves its last hop.
    #[inline(always)]
    fn deliver(&mut self, at: usize, leaving: Leaving) -> Step {
        self.recorder.delivered(leaving, self.hops[at].seconds_per_byte());
        if !leaving.train.has(Packet::TCP) {
            return Ok(());
        }
        self.ends.receive(leaving.time, leaving.train, &mut self.calendar, &mut self.dice)
    }

    // From the sources.

    fn emit(&mut self, now: f64, place: usize) -> Step {
        let Some(batch) = self.sources.emit(now, place, &mut self.calendar, &mut self.dice) else { return Ok(()) };
        if self.is_stopped[usize::from(batch.next.class)] {
            return Ok(());
        }
        self.until_report -= (batch.full_packets / 8) as i32;
        if batch.begins_frame {
            self.recorder.begin_frame(batch.next);
        }
        for train in batch {
            self.send_inline(train)?;
        }
        Ok(())
    }

    fn play(&mut self, now: f64) -> Result<()> {
        let Some(packet) = self.sources.play(now, &mut self.calendar, &mut self.dice)? else { return Ok(()) };
        if self.is_stopped[usize::from(packet.class)] { Ok(()) } else { Ok(self.send_inline(packet)?) }
    }

    /// Sends all that a connection may.
    #[inline(always)]
    fn transmit(&mut self, now: f64, place: usize) -> Step {
        while let Some(train) = self.ends.next_train(now, place, &mut self.calendar)? {
            self.send_inline(train)?;
        }
        Ok(())
    }

    fn wake(&mut self, now: f64, place: usize) -> Step {
        if self.ends.wake(now, place, &mut self.dice)? {
            self.transmit(now, place)?;
        }
        self.ends.rest(place, &mut self.calendar);
        Ok(())
    }

    /// Sets the time of a class's next transfer, or of its next reply.
    fn plan_class(&mut self, now: f64, class: usize) {
        if let Some(per_second) = self.classes[class].per_second {
            self.calendar
                .set(self.roster.flow(Role::Class(class)).0 as usize, now + self.dice.exponential() / per_second);
        }
    }

    fn on_class(&mut self, now: f64, class: usize) -> Step {
        self.plan_class(now, class);
        if self.is_stopped[class] {
            return Ok(());
        }
        let Some(transfers) = self.classes[class].transfers else {
            let (flow, class, flags) = (self.roster.flow(Role::Class(class)), class as u8, Packet::RETURNING);
            return self.send(Packet { time: now, flow, count: 1, class, flags, ..Packet::NONE });
        };
        let bytes = self.draw_size(transfers);
        let round_trip = self.dice.seed() as u32 as usize;
        self.ends.open(now, class, round_trip, bytes, &mut self.calendar)
    }
}
