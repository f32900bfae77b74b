//! One connection's sender: what it may send and when, and how it recovers from loss.

use super::congestion::{Congestion, Marks, Sample, State, Window};
use super::control::{Control, control, traits};
use super::offload::{TRAIN_SECONDS, train_packets};
use super::repair::{Ledger, Settled};
use super::timer::{FIRST_TIMEOUT, Rtt};
use crate::sim::line::{later, sooner};
use crate::sim::packet::Step;
use crate::sim::receiver::Ack;
use crate::traffic::Algorithm;

/// Linux reckons a flow's rate as this many times its window in a round trip: in slow start, and after it.
const RATE_GAINS: [f64; 2] = [2.0, 1.2];
/// It waits for room for a whole train unless this share of the window is free.
const WORTH_SENDING: f64 = 1.0 / 3.0;
const MOST_BACKOFF: u8 = 10;
/// On its own machine it keeps so many trains in the queue, or a millisecond of its rate if that is more (TCP Small Queues).
const LOCAL_TRAINS: u32 = 2;
/// Its window stops growing at so many times what it has under way.
const MOST_UNUSED: f64 = 2.0;

/// What is the same for all senders of a class.
#[derive(Clone, Copy)]
pub struct Host {
    pub algorithm: Algorithm,
    /// The receive window, in packets.
    pub most_flight: u32,
    /// With offload, the train that is too short to matter to the queue, however it is made up.
    pub offload: Option<u32>,
    /// The packets a second that make its trains longer on a short path.
    pub rate_for_short_path: f64,
    /// Whether it has the first queue on its own machine, and so knows when its packets leave that.
    pub is_local: bool,
    pub least_timeout: f64,
    /// The time that a packet takes on the sender's own link.
    pub line_seconds: f64,
    /// Packets that are due within this time go now, which saves an event and changes nothing that the queue can tell.
    pub slack: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Content {
    Syn,
    New,
    /// The packet that ends a transfer.
    Last,
    /// New data that is sent while other data is missing, or that data itself.
    Recovering,
    Resent,
}

#[derive(Debug, PartialEq)]
pub struct Train {
    pub number: u32,
    pub count: u16,
    pub content: Content,
}

/// A reduction of the window that is spread over a round trip (RFC 6937).
#[derive(Default)]
struct Reduction {
    window_before: f64,
    delivered: f64,
    sent: f64,
}

pub struct Sender {
    ledger: Ledger,
    window: Window,
    state: State,
    rtt: Rtt,
    /// The packets of data that were never sent, and those that have not arrived.
    unsent: u64,
    undelivered: u64,
    is_connected: bool,
    /// For a local sender, the number below which its packets have left the first queue.
    released: u32,
    /// When the next packet may go, and whether one is waiting for that.
    next_send: f64,
    is_waiting: bool,
    last_send: f64,
    deadline: f64,
    backoff: u8,
    /// Whether the tail has been probed since the last acknowledgment, and whether that probe is still to be sent.
    has_probed: bool,
    owes_probe: bool,
    reduction: Reduction,
    /// The window, `settled` and `missing` before a timeout, in case the packets were only late.
    before_timeout: Option<(Window, u32, u32)>,
    control: Control,
}

impl Sender {
    /// A connection that opens at this time to send so many packets.
    pub fn new(start: f64, packets: u64, first_number: u32, least_timeout: f64) -> Self {
        Self {
            ledger: Ledger::new(first_number),
            window: Window::INITIAL,
            state: State::Open,
            rtt: Rtt::new(FIRST_TIMEOUT, least_timeout),
            unsent: packets,
            undelivered: packets,
            is_connected: false,
            released: first_number,
            next_send: start,
            is_waiting: true,
            last_send: start,
            deadline: f64::INFINITY,
            backoff: 0,
            has_probed: false,
            owes_probe: false,
            reduction: Reduction::default(),
            before_timeout: None,
            control: Control::UNOPENED,
        }
    }

    pub fn window(&self) -> f64 {
        self.window.size
    }

    pub fn next_number(&self) -> u32 {
        self.ledger.next
    }

    #[inline]
    pub fn is_done(&self) -> bool {
        self.undelivered == 0
    }

    /// Makes the next new packet its last, as when its application stops writing.
    pub fn finish(&mut self) {
        let spared = self.unsent.saturating_sub(1);
        (self.unsent, self.undelivered) = (self.unsent - spared, self.undelivered - spared);
    }

    /// When it next acts without an acknowledgment.
    #[inline]
    pub fn wake(&self) -> f64 {
        if self.is_waiting { sooner(self.next_send, self.deadline) } else { self.deadline }
    }

    pub fn release(&mut self, up_to: u32) {
        self.released = self.released.max(up_to);
    }

    /// Its rate, as Linux reckons it.
    #[inline(always)]
    fn packet_rate(&mut self) -> f64 {
        let gain = RATE_GAINS[usize::from(self.window.size >= 0.5 * self.window.threshold)];
        control!(self.pacing_gap()).map_or_else(|| gain * self.window.size / self.rtt.smoothed, f64::recip)
    }

    /// Whether a local sender has all that it may in its own machine's queue.
    #[inline(never)]
    fn is_held(&mut self, host: &Host) -> bool {
        let rate = self.packet_rate();
        let train = host.offload.map_or(1, |_| train_packets(rate + host.rate_for_short_path, 0));
        let queued = self.ledger.next - self.released.max(self.ledger.settled);
        !self.owes_probe && queued >= (LOCAL_TRAINS * train).max((rate * TRAIN_SECONDS) as u32)
    }

    /// The packets that may go together; 0 if it waits for room for more.
    #[inline(always)]
    fn train_length(&mut self, now: f64, room: u32, host: &Host) -> u32 {
        let Some(harmless) = host.offload else { return 1 };
        let whole = train_packets(self.packet_rate() + host.rate_for_short_path, harmless);
        let is_worth_waiting = room < whole
            && u64::from(room) < self.unsent
            && f64::from(room) < WORTH_SENDING * self.window.size
            && self.state == State::Open
            && now - self.last_send < TRAIN_SECONDS;
        if is_worth_waiting && self.ledger.flight() > 0 { 0 } else { room.min(whole) }
    }

    /// What it sends now, if anything. Call it until there is nothing.
    #[inline(always)]
    pub fn send(&mut self, now: f64, host: &Host) -> Step<Option<Train>> {
        let (number, flight) = (self.ledger.next, self.ledger.flight());
        let most = if self.is_connected { (self.window.size as u32).min(host.most_flight) } else { 1 };
        let room = most.saturating_sub(flight).max(self.owes_probe.into());
        let has_room = room > 0 && (self.unsent > 0 || self.ledger.missing > 0 || self.owes_probe);
        let pacing_gap = control!(self.pacing_gap());
        self.is_waiting = has_room && self.next_send > now + if pacing_gap.is_some() { 0.0 } else { host.slack };
        if !has_room || self.is_waiting || (host.is_local && self.is_held(host)) {
            return Ok(None);
        }
        let length = if self.owes_probe { 1 } else { self.train_length(now, room, host) };
        if length == 0 {
            return Ok(None);
        }
        let (count, content) = self.take(length)?;
        control!(self.on_sent(now, number + count, flight))?;
        self.ledger.next += count;
        self.reduction.sent += f64::from(count);
        self.next_send =
            later(self.next_send, now) + f64::from(count) * later(pacing_gap.unwrap_or(0.0), host.line_seconds);
        (self.last_send, self.owes_probe) = (now, false);
        if self.state == State::Open || self.deadline == f64::INFINITY {
            self.set_deadline(now);
        }
        Ok(Some(Train { number, count: count as u16, content }))
    }

    /// Up to so many packets of one kind, with lost data first.
    #[inline(always)]
    fn take(&mut self, most: u32) -> Step<(u32, Content)> {
        if !self.is_connected {
            return Ok((1, Content::Syn));
        } else if self.ledger.missing > 0 {
            let count = most.min(self.ledger.missing);
            return self.ledger.resend(count).map(|()| (count, Content::Resent));
        } else if self.unsent <= 1 {
            self.unsent = 0;
            return Ok((1, Content::Last));
        }
        let count = u64::from(most).min(self.unsent - 1);
        self.unsent -= count;
        Ok((
            count as u32,
            if matches!(self.state, State::Open | State::Marked) { Content::New } else { Content::Recovering },
        ))
    }

    #[inline]
    fn may_probe(&self) -> bool {
        matches!(self.state, State::Open | State::Marked) && !self.has_probed
    }

    #[inline(always)]
    fn set_deadline(&mut self, now: f64) {
        self.deadline = now
            + match self.ledger.flight() {
                0 => f64::INFINITY,
                _ if !self.is_connected => FIRST_TIMEOUT * f64::from(1_u32 << self.backoff),
                flight if self.may_probe() => self.rtt.probe_timeout(flight),
                _ => self.rtt.timeout(self.backoff),
            };
    }

    #[inline(always)]
    pub fn on_ack(&mut self, now: f64, ack: Ack, host: &Host) {
        let before_timeout = self.before_timeout.take();
        if ack.up_to <= self.ledger.settled {
            match before_timeout {
                Some(before) if ack.up_to > before.1 => self.undo_timeout(before),
                _ => return,
            }
        }
        let (settled, rtt) = (self.ledger.settle(ack), now - ack.sent);
        (self.backoff, self.has_probed) = (0, false);
        if !self.is_connected {
            return self.connect(now, rtt, host);
        }
        self.undelivered = self.undelivered.saturating_sub(settled.acked.into());
        self.rtt.add(rtt);
        control!(self.count_marks(Marks {
            acked: settled.acked.into(),
            are_marked: ack.is_marked,
            up_to: ack.up_to,
            next: self.ledger.next
        }));
        let follows_loss = traits(host.algorithm).follows_loss;
        if self.state != State::Open || settled.lost > 0 || ack.is_marked {
            self.change_state(ack.is_marked, follows_loss);
        }
        let (acked, lost, flight) = (settled.acked.into(), settled.lost.into(), self.ledger.flight().into());
        let sample = Sample { now, rtt, up_to: ack.up_to, acked, lost, flight, state: self.state };
        match self.state {
            _ if !follows_loss => control!(self.on_ack(&mut self.window, sample)),
            State::Marked | State::Recovering => self.reduce(settled),
            // A window that its own queue or the receiver does not let it use does not grow (RFC 7661).
            _ if host.is_local && self.window.size > MOST_UNUSED * (flight + acked) => {}
            _ if self.window.size < f64::from(host.most_flight) => control!(self.on_ack(&mut self.window, sample)),
            _ => {}
        }
        self.set_deadline(now);
    }

    #[cold]
    fn connect(&mut self, now: f64, rtt: f64, host: &Host) {
        (self.is_connected, self.rtt, self.ledger.missing, self.deadline) =
            (true, Rtt::new(rtt, host.least_timeout), 0, f64::INFINITY);
        self.control = Control::new(host.algorithm, now, rtt);
    }

    /// The window is reduced once for all the losses and marks of a round trip.
    fn change_state(&mut self, is_marked: bool, follows_loss: bool) {
        if self.state != State::Open && self.ledger.has_recovered() {
            if self.state != State::TimedOut && follows_loss {
                self.window.size = self.window.threshold;
            }
            self.state = State::Open;
        }
        let next = match self.state {
            State::Open | State::Marked if self.ledger.missing > 0 => State::Recovering,
            State::Open if is_marked && follows_loss => State::Marked,
            _ => return,
        };
        if self.state == State::Open {
            self.lower_threshold(next);
        }
        self.state = next;
        self.ledger.begin_recovery();
    }

    /// As it enters this state.
    fn lower_threshold(&mut self, state: State) {
        let window_before = self.window.size.floor();
        let lower = if state == State::Marked {
            control!(self.on_mark(window_before))
        } else {
            control!(self.on_congestion(window_before))
        };
        self.window.threshold = lower.map_or(self.window.threshold, |lower| lower.max(2.0));
        self.reduction = Reduction { window_before, ..Reduction::default() };
    }

    fn reduce(&mut self, settled: Settled) {
        let (flight, threshold, acked) =
            (f64::from(self.ledger.flight()), self.window.threshold, f64::from(settled.acked));
        self.reduction.delivered += acked;
        let Reduction { window_before, delivered, sent } = self.reduction;
        let allowed = if flight > threshold {
            (threshold * delivered / window_before).ceil() - sent
        } else {
            // It grows back as in slow start only while its repairs get through.
            let is_safe = (settled.repairs || self.state == State::Marked) && settled.lost == 0;
            (threshold - flight).min((delivered - sent).max(acked) + f64::from(is_safe))
        };
        self.window.size = (flight + allowed.max(f64::from(sent == 0.0))).max(1.0);
    }

    /// Acts on its deadline, if that has come.
    pub fn on_time(&mut self, now: f64) {
        if now < self.deadline {
            return;
        }
        self.deadline = f64::INFINITY;
        if self.is_connected && self.may_probe() {
            (self.has_probed, self.owes_probe) = (true, true);
            return;
        }
        self.backoff = (self.backoff + 1).min(MOST_BACKOFF);
        if !self.is_connected {
            self.ledger.settled = self.ledger.next;
            return;
        }
        if self.state == State::Open {
            self.before_timeout = Some((self.window, self.ledger.settled, self.ledger.missing));
            self.lower_threshold(State::TimedOut);
        }
        control!(self.on_timeout());
        self.ledger.write_off();
        (self.state, self.window.size) = (State::TimedOut, 1.0);
    }

    /// An acknowledgment for a packet that was written off shows that the timeout was needless (RFC 5682).
    #[cold]
    fn undo_timeout(&mut self, before: (Window, u32, u32)) {
        (self.window, self.ledger.settled, self.ledger.missing) = before;
        self.state = State::Open;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOST: Host = Host {
        algorithm: Algorithm::Reno,
        most_flight: u32::MAX,
        offload: None,
        rate_for_short_path: 0.0,
        is_local: false,
        least_timeout: 0.2,
        line_seconds: 0.0,
        slack: 0.0,
    };

    fn sent(sender: &mut Sender, now: f64) -> Vec<Content> {
        std::iter::from_fn(|| sender.send(now, &HOST).unwrap().map(|train| train.content)).collect()
    }

    /// Its SYN was number 0, and it has sent numbers 1 to 10 at 0.1 s.
    fn connected() -> Sender {
        let mut sender = Sender::new(0.0, 1000, 0, HOST.least_timeout);
        assert_eq!(sent(&mut sender, 0.0), [Content::Syn]);
        sender.on_ack(0.1, Ack { up_to: 1, arrived: 1, ..Ack::default() }, &HOST);
        assert_eq!(sent(&mut sender, 0.1), [Content::New; 10]);
        sender
    }

    #[test]
    fn a_loss_is_repaired_at_once_and_halves_the_window_over_a_round_trip() {
        let (mut sender, mut all) = (connected(), Vec::new());
        for up_to in 3..=12 {
            sender.on_ack(0.2, Ack { up_to, arrived: 1, sent: 0.1, ..Ack::default() }, &HOST);
            all.push(sent(&mut sender, 0.2));
        }
        assert_eq!((&all[0][..], all[..9].concat().len()), (&[Content::Resent][..], 5));
        assert_eq!((sender.state, sender.window.size.floor()), (State::Open, 5.0));
    }

    #[test]
    fn silence_brings_a_probe_and_then_a_timeout_that_a_late_packet_undoes() {
        let mut sender = connected();
        for (time, content) in [(0.308, Content::New), (0.608, Content::Resent)] {
            assert!((sender.wake() - time).abs() < 1e-12);
            sender.on_time(sender.wake());
            assert_eq!(sent(&mut sender, time), [content]);
        }
        assert_eq!(sender.window(), 1.0);
        sender.on_ack(0.7, Ack { up_to: 2, arrived: 1, sent: 0.1, ..Ack::default() }, &HOST);
        assert_eq!((sender.window(), sender.ledger.missing), (11.0, 0));
    }
}
