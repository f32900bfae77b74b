//! The event loop. It takes the earliest of three things: a departure, an acknowledgment, or a time on the calendar.

use super::calendar::Calendar;
use super::dice::Dice;
use super::discipline::{Bands, Cake, Codel, Drops, Fifo, FqCodel, Most, Pie, Queue, Red};
use super::ends::{Connection, Group, Paths};
use super::line::{Line, fitting, later, sooner};
use super::packet::{Halt, Packet, Step};
use super::receiver::Receiver;
use super::recorder::{BACKGROUND_FLOWS, Recorder};
use super::scenario::{MOST_FLOWS, Scenario, Span};
use super::sender::Sender;
use super::sources::{Emitter, Player};
use crate::error::Result;
use crate::numeric::alloc;
use crate::network::discipline::Kind;
use crate::traffic::TCP_HEADERS;

/// Long flows start at random within this time, or within a quarter of the warm-up if that is shorter.
const START_SECONDS: f64 = 1.0;
/// The moments of a timeline.
const MOMENTS: usize = 600;
/// The events between two reports of progress: a few milliseconds' worth.
const EVENTS_PER_REPORT: u32 = 1 << 17;

/// Adds one run to the recorder. `go_on` hears what share of it is done.
pub fn run(
    scenario: &Scenario,
    span: Span,
    seed: u64,
    recorder: &mut Recorder,
    go_on: &dyn Fn(f64) -> Result<()>,
) -> Result<()> {
    macro_rules! with {
        ($queue:expr) => {
            Network::new(scenario, $queue, span, seed, recorder)?.run(span, go_on)
        };
    }
    let Some(discipline) = scenario.discipline else { return with!(Fifo::new(scenario.room)) };
    match discipline.kind {
        Kind::Codel(codel) => with!(Codel::new(codel, Most::of(scenario))),
        Kind::FqCodel(fq_codel) => with!(FqCodel::new(fq_codel, Most::of(scenario))),
        Kind::Cake(cake) => with!(Cake::new(cake, scenario, seed)),
        Kind::Pie(pie) => with!(Pie::new(pie, Most::of(scenario), seed)),
        Kind::Red(red) => with!(Red::new(red, Most::of(scenario), seed)),
        Kind::Prio(_) | Kind::Drr(_) => with!(Bands::new(discipline, scenario)),
    }
}

/// The calendar has an entry for each class's next transfer, one for the background, one for each emitter, and then one
/// for each connection. A packet's flow is the entry of its source.
struct Network<'a, Q> {
    scenario: &'a Scenario<'a>,
    recorder: &'a mut Recorder,
    dice: Dice,
    line: Line,
    queue: Q,
    /// Where no sender reacts and one queue is limited in bytes, that room. A packet's departure is then known when it
    /// arrives, and needs no event.
    plain_room: Option<f64>,
    /// The packets in a piece of a train.
    piece: u16,
    /// When the line next takes from the queue; never, while that is empty.
    departure: f64,
    calendar: Calendar,
    paths: Paths,
    /// By class, its TCP flows.
    groups: Vec<Option<Group>>,
    played: u32,
    emitters: Vec<Emitter>,
    connections: Vec<Connection>,
    first_connection: usize,
    /// With the size of its next packet.
    player: Option<(Player<'a>, f64)>,
    /// The packets that will pass before the path loses one.
    until_path_loss: u64,
}

impl<'a, Q: Queue> Network<'a, Q> {
    fn new(scenario: &'a Scenario, queue: Q, span: Span, seed: u64, recorder: &'a mut Recorder) -> Result<Self> {
        let (classes, mut paths) = (scenario.classes, Vec::new());
        let groups = classes
            .iter()
            .map(|flows| Ok(flows.tcp.map(|tcp| Group::new(flows, tcp, scenario, &mut paths)).transpose()?));
        let groups = alloc::try_collected(groups)?;
        let count = |is_tcp: bool| {
            classes
                .iter()
                .filter(|flows| flows.tcp.is_some() == is_tcp)
                .map(|flows| flows.count as usize)
                .sum::<usize>()
        };
        let first_connection = classes.len() + 1 + count(false);
        let is_plain = scenario.discipline.is_none() && classes.iter().all(|flows| flows.tcp.is_none());
        let mut network = Self {
            scenario,
            recorder,
            dice: Dice::new(seed),
            line: Line::new(scenario.bytes_per_second, scenario.burst),
            queue,
            plain_room: (is_plain && !scenario.room.is_in_packets()).then(|| scenario.room.size()),
            piece: scenario.piece(),
            departure: f64::INFINITY,
            calendar: Calendar::new(first_connection + count(true))?,
            paths: Paths::new(paths)?,
            groups,
            played: 0,
            emitters: alloc::reserved(count(false))?,
            connections: alloc::reserved(count(true))?,
            first_connection,
            player: None,
            until_path_loss: 0,
        };
        network.draw_path_loss();
        network.start_sources(span).map(|()| network)
    }

    fn start_sources(&mut self, span: Span) -> Result<()> {
        let classes = self.scenario.classes;
        for (class, flows) in classes.iter().enumerate() {
            if flows.tcp_transfers().is_some() {
                self.plan_transfer(0.0, class);
                continue;
            }
            for k in 0..flows.count as usize {
                if flows.tcp.is_some() {
                    let start = self.dice.uniform() * START_SECONDS.min(0.25 * span.warm_up.max(0.01 * span.seconds));
                    self.open(start, class, k, f64::INFINITY)?;
                } else {
                    let (emitter, first) = Emitter::new(class as u8, flows, &mut self.dice);
                    self.calendar.set(classes.len() + 1 + self.emitters.len(), first);
                    self.emitters.push(emitter);
                }
            }
        }
        if let Some(background) = self.scenario.background {
            let mut player = Player::new(background, span.place - span.warm_up, &mut self.dice)?;
            let (gap, bytes) = player.next(&mut self.dice)?;
            self.calendar.set(classes.len(), gap);
            self.player = Some((player, bytes));
        }
        Ok(())
    }

    fn run(mut self, span: Span, go_on: &dyn Fn(f64) -> Result<()>) -> Result<()> {
        let end = span.warm_up + span.seconds;
        let mut timeline = self.recorder.timeline.take_if(|moments| moments.is_empty());
        let moments = if timeline.is_some() { MOMENTS } else { 1 };
        self.recorder.begin_run(self.first_connection)?;
        let mut first_numbers = Vec::new();
        for until in (1..=moments).map(|k| end * k as f64 / moments as f64) {
            if !self.recorder.is_counting && until >= span.warm_up {
                self.advance(span.warm_up, &|now| go_on(now / end))?;
                self.recorder.is_counting = true;
                first_numbers = self.next_numbers()?;
                self.connections.iter_mut().for_each(|connection| connection.carried = 0);
            }
            self.advance(until, &|now| go_on(now / end))?;
            timeline.iter_mut().try_for_each(|moments| alloc::push(moments, self.moment(until)))?;
        }
        for connection in &self.connections {
            let flows = &self.scenario.classes[usize::from(connection.class)];
            if flows.is_greedy() {
                let share =
                    connection.carried as f64 * flows.packet_bytes / (span.seconds * self.line.bytes_per_second);
                let sums = &mut self.recorder.classes[usize::from(connection.class)].shares;
                *sums = [sums[0] + 1.0, sums[1] + share, sums[2] + share * share];
            }
        }
        let next_numbers = self.next_numbers()?;
        self.recorder.end_run(span.seconds, &first_numbers, &next_numbers)?;
        self.recorder.timeline = timeline.or(self.recorder.timeline.take());
        Ok(())
    }

    /// By entry of the calendar, where the losses are kept: its source's class, and the number of its next packet.
    fn next_numbers(&self) -> Result<Vec<(u8, u32)>> {
        if self.recorder.sequences.is_empty() {
            return Ok(Vec::new());
        }
        let classes = self.scenario.classes.len();
        let of_classes = (0..=classes).map(|class| (class as u8, if class == classes { self.played } else { 0 }));
        let emitted = self.emitters.iter().map(|emitter| (emitter.class, emitter.number));
        alloc::collected(
            of_classes.chain(emitted).chain(self.connections.iter().map(|one| (one.class, one.sender.next_number()))),
        )
    }

    fn moment(&mut self, seconds: f64) -> [f64; 4] {
        let window =
            |first: &Connection| first.sender.window() * self.scenario.classes[usize::from(first.class)].packet_bytes;
        let drops = std::mem::take(&mut self.recorder.recent_drops) as f64;
        let passed = self.plain_room.map_or(0.0, |_| later(self.line.unsent_bytes(seconds) - self.scenario.burst, 0.0));
        [seconds, self.connections.first().map_or(0.0, window), self.queue.bytes() + passed, drops]
    }

    fn advance(&mut self, until: f64, go_on: &dyn Fn(f64) -> Result<()>) -> Result<()> {
        loop {
            for _ in 0..EVENTS_PER_REPORT {
                let (ack_time, (entry_time, entry)) = (self.paths.next_time(), self.calendar.first());
                let arrival = sooner(sooner(ack_time, entry_time), until);
                if self.departure <= arrival {
                    self.depart()?;
                } else if arrival == until {
                    return Ok(());
                } else if ack_time <= entry_time {
                    self.acknowledge(ack_time)?;
                } else {
                    self.on_calendar(entry_time, entry)?;
                }
            }
            go_on(sooner(sooner(self.paths.next_time(), self.calendar.first().0), until))?;
        }
    }

    fn on_calendar(&mut self, now: f64, entry: usize) -> Result<()> {
        let classes = self.scenario.classes.len();
        match entry {
            _ if entry >= self.first_connection => self.wake(now, entry - self.first_connection)?,
            _ if entry > classes => self.emit(now, entry)?,
            _ if entry == classes => self.play(now)?,
            class => self.begin_transfer(now, class)?,
        }
        Ok(())
    }

    // The link.

    fn draw_path_loss(&mut self) {
        let ln_passing = (-self.scenario.path_loss).ln_1p();
        self.until_path_loss = if ln_passing < 0.0 { (self.dice.exponential() / -ln_passing) as u64 } else { u64::MAX };
    }

    #[inline(always)]
    fn arrive(&mut self, train: Packet) -> Step {
        if self.until_path_loss < train.count.into() || self.scenario.polices {
            return self.arrive_in_pieces(train);
        }
        self.until_path_loss -= u64::from(train.count);
        self.enqueue(train)
    }

    #[inline(always)]
    fn enqueue(&mut self, mut train: Packet) -> Step {
        if let Some(room) = self.plain_room.filter(|_| Q::TAKES_TRAINS) {
            self.pass_at_once(train, room);
            return Ok(());
        }
        self.departure = sooner(self.departure, later(self.line.ready(), train.time));
        while !Q::TAKES_TRAINS && train.count > self.piece {
            self.queue.enqueue(train.split_off(self.piece), &self.line, self.recorder)?;
        }
        self.queue.enqueue(train, &self.line, self.recorder)
    }

    #[inline(always)]
    fn pass_at_once(&mut self, mut train: Packet, room: f64) {
        let front = train.split_off(fitting(train, room - self.line.unsent_bytes(train.time)));
        if train.count > 0 {
            self.recorder.dropped(train);
        }
        if front.count > 0 {
            let delay = self.line.send(front.time, front) - front.time;
            self.recorder.delivered(front, delay, self.line.seconds_per_byte);
        }
    }

    #[inline(never)]
    fn arrive_in_pieces(&mut self, mut train: Packet) -> Step {
        while train.count > 0 {
            let mut passing = train.split_off(self.until_path_loss.min(train.count.into()) as u16);
            self.until_path_loss -= u64::from(passing.count);
            if passing.count == 0 {
                self.recorder.dropped(train.split_off(1));
                self.draw_path_loss();
            } else if self.scenario.polices {
                let paid = passing.split_off(self.line.tokens_for(passing.time, passing));
                self.recorder.dropped(passing);
                if paid.count > 0 {
                    self.line.send(paid.time, paid);
                    self.deliver(paid.time, 0.0, paid)?;
                }
            } else {
                self.enqueue(passing)?;
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn depart(&mut self) -> Step {
        let now = std::mem::replace(&mut self.departure, f64::INFINITY);
        let Some(train) = self.queue.dequeue(now, self.recorder) else { return Ok(()) };
        self.departure = self.line.send(now, train);
        self.deliver(self.departure, self.departure - train.time, train)
    }

    #[inline(always)]
    fn deliver(&mut self, time: f64, delay: f64, train: Packet) -> Step {
        self.recorder.delivered(train, delay, self.line.seconds_per_byte);
        if !train.has(Packet::TCP) {
            return Ok(());
        }
        let place = train.flow - self.first_connection as u32;
        let connection = &mut self.connections[place as usize];
        connection.carried += u64::from(train.count);
        let path = connection.path;
        connection.receiver.receive(
            time,
            train,
            #[inline(always)]
            |sent, ack| self.paths.send(path, sent, place, ack, &mut self.dice),
        )?;
        if connection.receiver.due < connection.scheduled {
            connection.scheduled = connection.receiver.due;
            self.calendar.set(train.flow as usize, connection.scheduled);
        }
        Ok(())
    }

    // Traffic that does not react.

    fn emit(&mut self, now: f64, entry: usize) -> Step {
        let emitter = &mut self.emitters[entry - self.scenario.classes.len() - 1];
        let (flows, framing) = (&self.scenario.classes[usize::from(emitter.class)], self.scenario.framing);
        let batch = emitter.next(now, flows, &mut self.dice);
        self.calendar.set(entry, batch.next_time);
        let (bytes, flags) = (framing.wire_bytes(flows.packet_bytes) as f32, emitter.frames << Packet::FRAME_SHIFT);
        let mut train = Packet {
            time: now,
            number: emitter.number,
            flow: entry as u32,
            bytes,
            count: 0,
            class: emitter.class,
            flags,
        };
        emitter.number += batch.full_packets + u32::from(batch.rest_bytes > 0.0);
        if batch.begins_frame {
            self.recorder.begin_frame(train);
        }
        let mut left = batch.full_packets;
        while left > 0 {
            train.count = left.min(u16::MAX.into()) as u16;
            self.arrive(train)?;
            (left, train.number) = (left - u32::from(train.count), train.number + u32::from(train.count));
        }
        if batch.rest_bytes > 0.0 {
            self.arrive(Packet { bytes: framing.wire_bytes(batch.rest_bytes) as f32, count: 1, ..train })
        } else {
            Ok(())
        }
    }

    fn play(&mut self, now: f64) -> Result<()> {
        let Some((player, bytes)) = &mut self.player else { return Ok(()) };
        let flow = BACKGROUND_FLOWS as usize + self.scenario.classes.len() + usize::from(player.flow());
        let (entry, (gap, next_bytes)) = (self.scenario.classes.len(), player.next(&mut self.dice)?);
        let bytes = std::mem::replace(bytes, next_bytes);
        self.calendar.set(entry, now + gap);
        let (bytes, number) = (self.scenario.framing.wire_bytes(bytes) as f32, self.played);
        self.played += 1;
        Ok(self.arrive(Packet {
            time: now,
            number,
            flow: flow as u32,
            bytes,
            count: 1,
            class: entry as u8,
            flags: 0,
        })?)
    }

    // TCP.

    /// Opens a connection for so many bytes, on the class's path with this number.
    fn open(&mut self, start: f64, class: usize, path: usize, bytes: f64) -> Step {
        let Some(group) = &mut self.groups[class] else { return Ok(()) };
        let payload = self.scenario.classes[class].packet_bytes - TCP_HEADERS;
        let packets = (bytes / payload).ceil().max(1.0);
        let last_bytes =
            self.scenario.framing.wire_bytes(TCP_HEADERS + (bytes - (packets - 1.0) * payload).min(payload)) as f32;
        let place = group.free.pop().map_or(self.connections.len(), |place| place as usize);
        // Numbers go on from the place's last connection, whose packets may still be under way.
        let first_number = self.connections.get(place).map_or(0, |last| last.sender.next_number());
        let (receiver, sender) = (Receiver::new(first_number), Sender::new(start, packets as u64, first_number));
        let path = (group.paths.start + path % group.paths.len()) as u32;
        let connection =
            Connection { class: class as u8, path, scheduled: start, carried: 0, start, last_bytes, receiver, sender };
        match self.connections.get_mut(place) {
            Some(old) => *old = connection,
            None if place >= MOST_FLOWS => return Err(Halt::TooManyFlows),
            None => self.connections.try_reserve(1).map(|()| self.connections.push(connection))?,
        }
        self.calendar.include(self.first_connection + place)?;
        self.calendar.set(self.first_connection + place, start);
        Ok(())
    }

    fn plan_transfer(&mut self, now: f64, class: usize) {
        let flows = &self.scenario.classes[class];
        let per_second = flows.tcp_transfers().map_or(0.0, |transfers| transfers.per_second * flows.count as f64);
        self.calendar.set(class, now + self.dice.exponential() / per_second);
    }

    fn begin_transfer(&mut self, now: f64, class: usize) -> Step {
        self.plan_transfer(now, class);
        let Some(transfers) = self.scenario.classes[class].tcp_transfers() else { return Ok(()) };
        let factor = transfers.sizes.map_or(1.0, |(family, shape)| self.dice.of_family(family, shape));
        let path = self.dice.seed() as u32 as usize;
        self.open(now, class, path, (factor * transfers.mean_bytes).round())
    }

    #[inline(always)]
    fn acknowledge(&mut self, now: f64) -> Step {
        let Some((place, ack)) = self.paths.take() else { return Ok(()) };
        let connection = &mut self.connections[place as usize];
        let class = usize::from(connection.class);
        let Some(group) = self.groups[class].as_mut().filter(|_| !connection.sender.is_done()) else { return Ok(()) };
        connection.sender.on_ack(now, ack, &group.host);
        if !connection.sender.is_done() {
            return self.transmit(now, place as usize);
        }
        if self.recorder.is_counting {
            self.recorder.classes[class].completions.add(now - connection.start, 1);
        }
        Ok(group.free.try_reserve(1).map(|()| group.free.push(place))?)
    }

    fn wake(&mut self, now: f64, place: usize) -> Step {
        let connection = &mut self.connections[place];
        if connection.receiver.due <= now {
            self.paths.send(connection.path, now, place as u32, connection.receiver.flush(), &mut self.dice)?;
        }
        // Until it has been set again, nothing is earlier than this.
        connection.scheduled = f64::NEG_INFINITY;
        let mut next = f64::INFINITY;
        if !connection.sender.is_done() {
            connection.sender.on_time(now);
            self.transmit(now, place)?;
            next = self.connections[place].sender.wake();
        }
        let connection = &mut self.connections[place];
        connection.scheduled = sooner(next, connection.receiver.due);
        self.calendar.set(self.first_connection + place, connection.scheduled);
        Ok(())
    }

    /// Sends all that a connection may.
    #[inline(always)]
    fn transmit(&mut self, now: f64, place: usize) -> Step {
        let flow = self.first_connection + place;
        loop {
            let connection = &mut self.connections[place];
            let Some(group) = &self.groups[usize::from(connection.class)] else { return Ok(()) };
            let Some(train) = connection.sender.send(now, &group.host)? else {
                if connection.sender.wake() < connection.scheduled {
                    connection.scheduled = connection.sender.wake();
                    self.calendar.set(flow, connection.scheduled);
                }
                return Ok(());
            };
            let ((bytes, flags), class) = (group.dress(train.content, connection.last_bytes), connection.class);
            self.arrive(Packet {
                time: now,
                number: train.number,
                flow: flow as u32,
                bytes,
                count: train.count,
                class,
                flags,
            })?;
        }
    }
}
