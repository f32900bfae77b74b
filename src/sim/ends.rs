//! Both ends of every TCP connection. They are handed the time and what arrives, and give what they send.

use super::ack_log::AckLog;
use super::calendar::Calendar;
use super::dice::Dice;
use super::group::{Frame, Group};
use super::line::sooner;
use super::packet::{Halt, Packet, Step};
use super::receiver::{Ack, Receiver};
use super::recorder::Recorder;
use super::returns::Returns;
use super::roster::{Role, Roster};
use super::scenario::{MOST_FLOWS, Scenario};
use super::sender::{Sender, traits};
use crate::error::Result;
use crate::numeric::alloc;
use crate::traffic::{FlowClass, TCP_HEADERS};

struct Connection {
    class: u8,
    /// Its round-trip time, among the returns.
    way_back: u32,
    /// The time that the calendar has for it. It may be earlier than it need be, and is then set again when it comes.
    scheduled: f64,
    /// The packets that have got through since the count was last cleared.
    carried: u64,
    start: f64,
    /// The last packet of a transfer.
    last: Frame,
    receiver: Receiver,
    sender: Sender,
    acks: AckLog,
}

/// What comes of an acknowledgment that has spent its round-trip time.
pub enum Returned {
    /// It is a train that must still cross the queues of the way back.
    Train(Packet),
    /// It has reached the sender of this connection, which may have more to send.
    Heard(usize),
    /// It has reached a sender that is done.
    Nothing,
}

pub struct Ends {
    roster: Roster,
    /// By class; `None` for one that is not TCP.
    groups: Vec<Option<Group>>,
    connections: Vec<Connection>,
    returns: Returns,
}

impl Ends {
    /// With no connection yet.
    pub fn new(scenario: &Scenario, roster: Roster) -> Result<Self> {
        let mut returns = Vec::new();
        let group = |(class, flows): (usize, &FlowClass)| {
            Ok(flows.as_tcp().map(|tcp| Group::new(scenario, class, tcp, &mut returns)).transpose()?)
        };
        let groups = alloc::try_collected(scenario.classes.iter().enumerate().map(group))?;
        let connections = alloc::reserved(groups.iter().flatten().map(|group| group.flows.count as usize).sum())?;
        Ok(Self { roster, groups, connections, returns: Returns::new(returns)? })
    }

    /// Goes on as if the hops had always had the rates of this scenario.
    pub fn retune(&mut self, scenario: &Scenario) {
        for (class, group) in self.groups.iter_mut().enumerate() {
            group.iter_mut().for_each(|group| group.retune(scenario, class, &mut self.returns));
        }
    }

    fn entry(&self, place: usize) -> usize {
        self.roster.flow(Role::Connection(place)).0 as usize
    }

    /// Opens a connection for so many bytes, with the class's round-trip time that has this number.
    pub fn open(&mut self, start: f64, class: usize, round_trip: usize, bytes: f64, calendar: &mut Calendar) -> Step {
        let Some(group) = &mut self.groups[class] else { return Ok(()) };
        let payload = group.flows.packet_bytes - TCP_HEADERS;
        let packets = (bytes / payload).ceil().max(1.0);
        let last = Frame::new(TCP_HEADERS + (bytes - (packets - 1.0) * payload).min(payload), group.framing);
        let place = group.free.pop().map_or(self.connections.len(), |place| place as usize);
        // Numbers go on from the place's last connection, whose packets may still be under way.
        let earlier = self.connections.get_mut(place);
        let (first_number, acks) =
            earlier.map(|last| (last.sender.next_number(), std::mem::take(&mut last.acks))).unwrap_or_default();
        let connection = Connection {
            class: class as u8,
            way_back: (group.returns.start + round_trip % group.returns.len()) as u32,
            scheduled: start,
            carried: 0,
            start,
            last,
            receiver: Receiver::new(first_number, group.host.least_timeout, traits(group.host.algorithm).counts_marks),
            sender: Sender::new(start, packets as u64, first_number, group.host.least_timeout),
            acks,
        };
        match self.connections.get_mut(place) {
            Some(old) => *old = connection,
            None if place >= MOST_FLOWS => return Err(Halt::TooManyFlows),
            None => self.connections.try_reserve(1).map(|()| self.connections.push(connection))?,
        }
        calendar.include(self.entry(place))?;
        calendar.set(self.entry(place), start);
        Ok(())
    }

    /// Lets a class's connections deliver what they have sent, and end.
    pub fn finish(&mut self, class: usize) {
        let of_class = self.connections.iter_mut().filter(|connection| usize::from(connection.class) == class);
        of_class.for_each(|connection| connection.sender.finish());
    }

    /// The next train that a connection may send now. Call it until there is none.
    #[inline(always)]
    pub fn next_train(&mut self, now: f64, place: usize, calendar: &mut Calendar) -> Step<Option<Packet>> {
        let (flow, connection) = (self.roster.flow(Role::Connection(place)), &mut self.connections[place]);
        let Some(group) = &self.groups[usize::from(connection.class)] else { return Ok(None) };
        let Some(train) = connection.sender.send(now, &group.host)? else {
            if connection.sender.wake() < connection.scheduled {
                connection.scheduled = connection.sender.wake();
                calendar.set(flow.0 as usize, connection.scheduled);
            }
            return Ok(None);
        };
        let (Frame { size, bytes }, flags) = group.dress(train.content, connection.last);
        let (number, count, class) = (train.number, train.count, connection.class);
        Ok(Some(Packet { time: now, number, flow, bytes, size, waited: 0.0, count, class, flags }))
    }

    /// A local sender's train has left the first hop. Returns its connection, if that may have more to send.
    pub fn release(&mut self, train: Packet) -> Option<usize> {
        let place = self.roster.connection(train.flow);
        let sender = &mut self.connections[place].sender;
        sender.release(train.number + u32::from(train.count));
        (!sender.is_done()).then_some(place)
    }

    /// Data reaches its receiver at this time.
    #[inline(always)]
    pub fn receive(&mut self, time: f64, train: Packet, calendar: &mut Calendar, dice: &mut Dice) -> Step {
        let place = self.roster.connection(train.flow);
        let connection = &mut self.connections[place];
        connection.carried += u64::from(train.count);
        let way_back = connection.way_back;
        connection.receiver.receive(
            time,
            train,
            #[inline(always)]
            |sent, ack| self.returns.send(way_back, sent, place as u32, ack, dice),
        )?;
        if connection.receiver.due < connection.scheduled {
            connection.scheduled = connection.receiver.due;
            calendar.set(train.flow.0 as usize, connection.scheduled);
        }
        Ok(())
    }

    /// When the next acknowledgment will have spent its round-trip time.
    #[inline(always)]
    pub fn next_return(&self) -> f64 {
        self.returns.next_time()
    }

    /// Takes that acknowledgment.
    #[inline(always)]
    pub fn take_return(&mut self, now: f64, recorder: &mut Recorder) -> Step<Returned> {
        let Some((place, ack)) = self.returns.take() else { return Ok(Returned::Nothing) };
        let connection = &mut self.connections[place];
        let Some(group) = &mut self.groups[usize::from(connection.class)] else { return Ok(Returned::Nothing) };
        let Some(frames) = group.acks else {
            let goes_on = connection.hear(now, ack, place, group, recorder)?;
            return Ok(if goes_on { Returned::Heard(place) } else { Returned::Nothing });
        };
        let Frame { size, bytes } = if ack.is_urgent { frames.with_gap } else { frames.plain };
        Ok(Returned::Train(Packet {
            time: now,
            number: connection.acks.add(ack, ack.packets())?,
            flow: self.roster.flow(Role::Connection(place)),
            bytes,
            size,
            waited: 0.0,
            count: ack.packets(),
            class: connection.class,
            flags: Packet::TCP | Packet::RETURNING,
        }))
    }

    /// Acknowledgments have crossed the way back. Returns their connection, if its sender may have more to send.
    pub fn acknowledge(&mut self, now: f64, train: Packet, recorder: &mut Recorder) -> Step<Option<usize>> {
        let (place, end) = (self.roster.connection(train.flow), train.number + u32::from(train.count));
        let connection = &mut self.connections[place];
        let (Some(group), Some(sent)) =
            (&mut self.groups[usize::from(connection.class)], connection.acks.latest_sent(end))
        else {
            return Ok(None);
        };
        let mut goes_on = false;
        while let Some(ack) = connection.acks.take(end) {
            // The sender measures the round trip by the one that did arrive.
            goes_on = connection.hear(now, Ack { sent, ..ack }, place, group, recorder)?;
        }
        Ok(goes_on.then_some(place))
    }

    /// Acts on a connection's timers. Returns whether its sender may have something to send, after which
    /// [`Ends::rest`] must be called.
    pub fn wake(&mut self, now: f64, place: usize, dice: &mut Dice) -> Step<bool> {
        let connection = &mut self.connections[place];
        if connection.receiver.due <= now {
            self.returns.send(connection.way_back, now, place as u32, connection.receiver.flush(), dice)?;
        }
        // Until it has been set again, nothing is earlier than this.
        connection.scheduled = f64::NEG_INFINITY;
        if !connection.sender.is_done() {
            connection.sender.on_time(now);
        }
        Ok(!connection.sender.is_done())
    }

    /// Sets the time at which a connection next wakes.
    pub fn rest(&mut self, place: usize, calendar: &mut Calendar) {
        let (entry, connection) = (self.entry(place), &mut self.connections[place]);
        let sender = if connection.sender.is_done() { f64::INFINITY } else { connection.sender.wake() };
        connection.scheduled = sooner(sender, connection.receiver.due);
        calendar.set(entry, connection.scheduled);
    }

    /// For each connection: its class, and the number of its next packet.
    pub fn next_numbers(&self) -> impl Iterator<Item = (u8, u32)> {
        self.connections.iter().map(|connection| (connection.class, connection.sender.next_number()))
    }

    /// For each connection: its class, and the packets that got through since this was last asked.
    pub fn take_carried(&mut self) -> impl Iterator<Item = (usize, u64)> {
        self.connections.iter_mut().map(|connection| (connection.class.into(), std::mem::take(&mut connection.carried)))
    }

    /// The congestion window of the first connection.
    pub fn first_window_bytes(&self) -> Option<f64> {
        let first = self.connections.first()?;
        Some(first.sender.window() * self.groups[usize::from(first.class)].as_ref()?.flows.packet_bytes)
    }
}

impl Connection {
    /// Hands the sender an acknowledgment. Returns whether it still has data to deliver.
    #[inline(always)]
    fn hear(&mut self, now: f64, ack: Ack, place: usize, group: &mut Group, recorder: &mut Recorder) -> Step<bool> {
        if self.sender.is_done() {
            return Ok(false);
        }
        self.sender.on_ack(now, ack, &group.host);
        if !self.sender.is_done() {
            return Ok(true);
        }
        if !group.flows.is_greedy() {
            recorder.completed(self.class, now - self.start);
        }
        group.free.try_reserve(1)?;
        group.free.push(place as u32);
        Ok(false)
    }
}

#[cfg(test)]
#[test]
fn a_transfer_of_one_packet_takes_two_round_trips() {
    let classes = [FlowClass::transfers(crate::traffic::Algorithm::Reno, 1.0, 1000.0, 0.1).unwrap()];
    let scenario = Scenario::plain(&[(1e9, 1e6)], 1, &classes);
    let (mut ends, mut calendar) = (Ends::new(&scenario, Roster::new(1, 0)).unwrap(), Calendar::new(1).unwrap());
    let (mut recorder, mut dice, mut now) = (Recorder::new(&scenario).unwrap(), Dice::new(1), 0.0);
    recorder.is_counting = true;
    ends.open(now, 0, 0, 1000.0, &mut calendar).unwrap();
    for size in [74.0, 1066.0] {
        let train = ends.next_train(now, 0, &mut calendar).unwrap().unwrap();
        assert_eq!((train.size, ends.next_train(now, 0, &mut calendar)), (size, Ok(None)));
        ends.receive(now, train, &mut calendar, &mut dice).unwrap();
        now = ends.next_return();
        ends.take_return(now, &mut recorder).unwrap();
    }
    assert!((recorder.classes[0].completions.sum - 0.2).abs() < 1e-5);
}
