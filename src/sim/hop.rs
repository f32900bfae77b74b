//! One hop: the path's random loss in front of it, its queue, and its transmitter. It is handed the time.

use super::dice::Dice;
use super::discipline::{AnyQueue, Drops, Queue};
use super::line::{Line, fitting, later, sooner};
use super::packet::{Packet, Step};
use super::scenario::{FULL_PACKET, Scenario};
use super::tree::{AnyBranch, Branch, Next};
use super::warp::Warp;
use crate::network::Stage;
use crate::traffic::{Framing, TCP_HEADERS};

/// So many acknowledgments take as long as a full packet.
const ACKS_PER_PACKET: u16 = (FULL_PACKET / TCP_HEADERS) as u16;

/// The rate of a device whose own is not known, in bits a second. No packet takes any time to speak of.
const NO_LINE: f64 = 1e18;

/// A train, and the time at which the last of it leaves a hop.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Leaving {
    pub time: f64,
    pub train: Packet,
}

pub struct Hop {
    pub framing: Framing,
    /// When it next takes from its queue; never, while that is empty.
    pub departure: f64,
    /// The train that it is sending, where something else must hear of that when it has been sent.
    pub sending: Option<Packet>,
    /// Whether it hands a train on when that train's time begins. CAKE does so in front of a line or behind one: it only
    /// spaces packets out, and the line takes the time to send them.
    pub only_spaces: bool,
    line: Line,
    queue: AnyQueue,
    /// A tree takes the place of the queue, and the line is then the device's own.
    tree: Option<Box<AnyBranch>>,
    /// Where a packet's departure is known when it arrives, it needs neither the queue nor an event.
    gate: Option<Gate>,
    /// The most packets of data, and the most acknowledgments, that stay together.
    piece: u16,
    ack_piece: u16,
    /// Where its rate varies. The line then has the mean rate, and is put right before each use.
    warp: Option<Box<Warp>>,
    /// Whether it has that or a tree, or what its queue drops uses up its rate too, as with CAKE's `ingress`.
    is_unusual: bool,
    loss: RandomLoss,
}

/// It accepts a packet if the bytes that the line has yet to send leave room for it.
#[derive(Clone, Copy)]
struct Gate {
    room: f64,
    /// A policer lets that packet go at once.
    polices: bool,
}

struct RandomLoss {
    /// The packets that will pass before the next is lost.
    countdown: u64,
    ln_passing: f64,
    dice: Dice,
}

impl RandomLoss {
    fn new(share: f64, seed: u64) -> Self {
        let mut loss = Self { countdown: 0, ln_passing: (-share).ln_1p(), dice: Dice::new(seed) };
        loss.draw();
        loss
    }

    fn draw(&mut self) {
        let is_lossy = self.ln_passing < 0.0;
        self.countdown = if is_lossy { (self.dice.exponential() / -self.ln_passing) as u64 } else { u64::MAX };
    }
}

/// Counts the bytes that are dropped, and passes the drops on.
struct Counting<'a, D> {
    bytes: f64,
    drops: &'a mut D,
}

impl<D: Drops> Drops for Counting<'_, D> {
    fn dropped(&mut self, train: Packet) {
        self.bytes += train.total_bytes();
        self.drops.dropped(train);
    }
}

impl Hop {
    /// The hop that is at `at` in a scenario's list. A trace of rates starts at `rates_place` seconds.
    pub fn new(scenario: &Scenario, at: usize, seed: u64, rates_place: f64) -> Self {
        let stage = &scenario.stages[at];
        let (link, queue) = (&stage.link, AnyQueue::new(stage, scenario.classes, seed));
        // With TCP or a further hop, the order of departures among other events matters.
        let is_alone =
            !scenario.is_path() && !scenario.is_driven() && scenario.classes.iter().all(|flows| !flows.is_tcp());
        let warp = link.rates().map(|rates| Box::new(Warp::new(rates, 0.0, rates_place, seed.rotate_left(16))));
        let is_gate = link.polices() || (is_alone && warp.is_none() && link.is_fifo() && !stage.room.is_in_packets());
        // A train reaches the next hop all at once, so it must be short.
        let (way, cake) =
            (scenario.shape.way(scenario.shape.place(at).way), link.discipline().and_then(|queue| queue.cake()));
        let is_last = at + 1 == way.end;
        let keeps_trains =
            link.polices() || link.branches.is_some() || (queue.takes_trains() && is_last && warp.is_none());
        let piece = if keeps_trains { u16::MAX } else { stage.piece() };
        let tree = link.branches.as_ref().map(|branches| {
            Box::new(AnyBranch::new(
                &branches.with_room(stage.room),
                link,
                scenario.classes,
                &scenario.leaves(at),
                seed,
            ))
        });
        let own_line = link.branches.as_ref().map(|branches| branches.tree.line);
        let speed = own_line.map_or(link.bits_per_second, |line| line.unwrap_or(NO_LINE)) / 8.0;
        Self {
            framing: link.framing,
            departure: f64::INFINITY,
            sending: None,
            only_spaces: (cake.is_some() && way.len() > 1 && warp.is_none()) || own_line == Some(None),
            line: Line::new(speed, link.burst()),
            gate: is_gate.then(|| Gate { room: stage.room.size(), polices: link.polices() }),
            piece,
            ack_piece: Self::ack_piece(&queue, piece),
            queue,
            is_unusual: tree.is_some() || warp.is_some() || cake.is_some_and(|cake| cake.ingress),
            tree,
            warp,
            loss: RandomLoss::new(link.path_loss, seed.rotate_left(32)),
        }
    }

    pub fn seconds_per_byte(&self) -> f64 {
        self.line.seconds_per_byte
    }

    /// Whether it is a shaper whose bucket could never hold the tokens for this packet. Linux drops such a one.
    pub fn is_too_large(&self, packet: Packet) -> bool {
        self.line.burst_bytes().is_some_and(|burst| fitting(packet, burst) == 0)
    }

    /// Goes on at the rate that this stage has. What it has not yet sent of a train takes the new rate too.
    pub fn set_rate(&mut self, now: f64, stage: &Stage) {
        self.line.set_speed(now, stage.link.bytes_per_second());
        if self.departure.is_finite() {
            self.departure = later(self.line.ready(), now);
        }
        if self.piece < u16::MAX {
            self.piece = stage.piece();
            self.ack_piece = Self::ack_piece(&self.queue, self.piece);
        }
        if let AnyQueue::Cake(cake) = &mut self.queue {
            cake.set_speed(stage.link.bytes_per_second());
        }
    }

    /// Brings the line to this time, where its rate varies.
    #[inline(always)]
    fn catch_up(&mut self, now: f64) {
        if let Some(warp) = &mut self.warp {
            self.line.postpone(warp.lag_until(now));
        }
    }

    /// Where its rate varies, the time that its mean rate would take for all that it could have sent by now.
    pub fn work_until(&mut self, now: f64) -> Option<f64> {
        self.catch_up(now);
        self.warp.as_ref().map(|warp| warp.work)
    }

    /// A trace of rates goes on from `place` seconds.
    pub fn move_in_trace(&mut self, now: f64, place: f64) {
        self.catch_up(now);
        let Some(warp) = self.warp.as_mut().filter(|warp| warp.rates().duration().is_some()) else { return };
        **warp = Warp::new(warp.rates(), now, place, 0);
        if self.departure.is_finite() {
            self.departure = warp.time_after(self.line.ready() - now);
        }
    }

    fn ack_piece(queue: &AnyQueue, piece: u16) -> u16 {
        if queue.drops_singly() { piece } else { piece.saturating_mul(ACKS_PER_PACKET) }
    }

    /// The bytes that wait.
    pub fn backlog(&self, now: f64) -> f64 {
        let queued = self.tree.as_ref().map_or_else(|| self.queue.bytes(), |tree| tree.held().bytes);
        if self.gate.is_some() { self.line.delayed_bytes(now) } else { queued }
    }

    /// Whether a train can go to [`Hop::arrive`] as it is. Any other goes by way of [`Hop::next_part`].
    #[inline(always)]
    pub fn takes_whole(&self, train: Packet) -> bool {
        train.count <= self.piece && self.loss.countdown >= train.count.into()
    }

    /// Takes off the front of a train what stays together and is not lost at random.
    pub fn next_part(&mut self, train: &mut Packet, drops: &mut impl Drops) -> Option<Packet> {
        while train.count > 0 && self.loss.countdown == 0 {
            drops.dropped(train.split_off(1));
            self.loss.draw();
        }
        let piece = if train.has(Packet::RETURNING) { self.ack_piece } else { self.piece };
        let count = self.loss.countdown.min(train.count.min(piece).into()) as u16;
        (count > 0).then(|| train.split_off(count))
    }

    /// Takes a train that arrives at its `time`. Returns what passes, if that is known already.
    #[inline(always)]
    pub fn arrive(&mut self, mut train: Packet, drops: &mut impl Drops) -> Step<Option<Leaving>> {
        self.loss.countdown -= u64::from(train.count);
        let now = train.time;
        let Some(gate) = self.gate else {
            if self.is_unusual {
                return self.enqueue_unusual(train, drops).map(|()| None);
            }
            self.departure = sooner(self.departure, later(self.line.ready(), now));
            return self.queue.enqueue(train, &self.line, drops).map(|()| None);
        };
        if self.is_unusual {
            self.work_until(now);
        }
        let front = train.split_off(fitting(train, gate.room - self.line.unsent_bytes(now)));
        if train.count > 0 {
            drops.dropped(train);
        }
        if front.count == 0 {
            return Ok(None);
        }
        let sent = self.line.send(now, front);
        Ok(Some(Leaving { time: if gate.polices { now } else { sent }, train: front }))
    }

    /// Starts to send the next train, at the time of its `departure`.
    #[inline(always)]
    pub fn depart(&mut self, drops: &mut impl Drops) -> Option<Leaving> {
        let now = std::mem::replace(&mut self.departure, f64::INFINITY);
        if self.is_unusual {
            return self.depart_unusual(now, drops);
        }
        let train = self.queue.dequeue(now, drops)?;
        self.departure = self.line.send(now, train);
        Some(Leaving { time: self.departure, train })
    }

    #[inline(never)]
    fn enqueue_unusual(&mut self, train: Packet, drops: &mut impl Drops) -> Step {
        self.catch_up(train.time);
        if self.warp.is_none() {
            self.departure = sooner(self.departure, later(self.line.ready(), train.time));
        } else if self.departure == f64::INFINITY {
            self.departure = train.time;
        }
        match &mut self.tree {
            Some(tree) => tree.enqueue(train, drops),
            None => self.queue.enqueue(train, &self.line, drops),
        }
    }

    #[inline(never)]
    fn depart_unusual(&mut self, now: f64, drops: &mut impl Drops) -> Option<Leaving> {
        self.catch_up(now);
        let train = self.dequeue_unusual(now, drops)?;
        let sent = self.line.send(now, train);
        self.departure = self.warp.as_mut().map_or(sent, |warp| warp.time_after(sent - now));
        Some(Leaving { time: self.departure, train })
    }

    #[inline(always)]
    fn dequeue_unusual(&mut self, now: f64, drops: &mut impl Drops) -> Option<Packet> {
        match self.tree.as_mut().map(|tree| tree.dequeue(now, drops)) {
            Some(Next::Train(train)) => return Some(train),
            Some(Next::NotBefore(time)) => {
                self.departure = time;
                return None;
            }
            None => {}
        }
        let (AnyQueue::Cake(cake), None) = (&mut self.queue, &self.warp) else { return self.queue.dequeue(now, drops) };
        let mut counting = Counting { bytes: 0.0, drops };
        let train = cake.dequeue(now, &mut counting);
        self.line.waste(now, counting.bytes);
        train
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::Bucket;

    const TRAIN: Packet = Packet { bytes: 100.0, count: 5, ..Packet::NONE };

    #[test]
    fn a_gate_and_a_queue_give_a_train_the_same_fate() {
        let [mut gate, mut queue] = [&[(1000.0, 350.0)][..], &[(1000.0, 350.0), (1.0, 1.0)]]
            .map(|hops| Hop::new(&Scenario::plain(hops, 1, &[]), 0, 1, 0.0));
        let (mut of_gate, mut of_queue) = (Vec::new(), Vec::new());
        let passed = gate.arrive(TRAIN, &mut of_gate).unwrap().unwrap();
        assert!(passed.train.count == 3 && (passed.time - 0.3).abs() < 1e-15);
        assert_eq!((queue.arrive(TRAIN, &mut of_queue), queue.departure), (Ok(None), 0.0));
        assert_eq!((queue.depart(&mut of_queue), of_queue), (Some(passed), of_gate));
    }

    #[test]
    fn a_policer_lets_its_burst_go_at_once() {
        let mut scenario = Scenario::plain(&[(1000.0, 250.0)], 1, &[]);
        scenario.stages[0].link.bucket = Some((Bucket::Policer, 250.0));
        let passed = Hop::new(&scenario, 0, 1, 0.0).arrive(TRAIN, &mut Vec::new()).unwrap();
        assert_eq!(passed, Some(Leaving { time: 0.0, train: Packet { count: 2, ..TRAIN } }));
    }

    #[test]
    fn the_path_loses_its_share_of_long_trains() {
        let mut scenario = Scenario::plain(&[(1000.0, f64::INFINITY)], 1, &[]);
        scenario.stages[0].link.path_loss = 0.1;
        let (mut hop, mut train, mut drops) =
            (Hop::new(&scenario, 0, 1, 0.0), Packet { count: 60_000, ..TRAIN }, Vec::new());
        while let Some(part) = hop.next_part(&mut train, &mut drops) {
            hop.arrive(part, &mut drops).unwrap();
        }
        // Four standard deviations of a binomial count.
        assert!((drops.len() as f64 - 6000.0).abs() < 4.0 * (6000.0_f64 * 0.9).sqrt(), "{}", drops.len());
    }
}
