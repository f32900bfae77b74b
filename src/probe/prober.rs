//! When to send probes, and which reply belongs to which. It opens no socket and reads no clock.

use super::Probes;
use crate::error::{self, Result, require};
use crate::traffic::Random;
use std::collections::VecDeque;

/// No second holds more probes than this, whatever the random intervals come to.
const MOST_PER_SECOND: usize = 200;
const MOST_WAITING: usize = 65_536;

#[derive(Clone, Copy, Debug)]
struct Waiting {
    sent: f64,
    /// NaN until it is answered.
    delay: f64,
    /// `None` for a result that was added whole.
    number: Option<u64>,
}

/// The schedule of a stream of probes, and their results until those can be put in order. Times are in seconds, on any
/// clock that never goes back.
///
/// The intervals are exponential, so that the probes see the queue as it is over time and cannot fall into step with it.
///
/// ```
/// let mut prober = linkq::Prober::new(40.0, 3.0, 1)?;
/// let (first, second) = (prober.sent(0.0)?, prober.sent(0.5)?);
/// assert!(prober.replied(second, 0.75)? && prober.next_settled(1.0).is_none());
/// assert!(prober.replied(first, 1.0)? && prober.next_settled(1.0) == Some((0.0, 1.0)));
/// # Ok::<(), linkq::Error>(())
/// ```
pub struct Prober {
    per_second: f64,
    timeout: f64,
    random: Random,
    next_time: f64,
    count: u64,
    /// The times of the latest probes, each at its number's remainder.
    latest: [f64; MOST_PER_SECOND],
    /// In the order of sending; and when the last one that has left was sent.
    waiting: VecDeque<Waiting>,
    settled_up_to: f64,
}

impl Prober {
    /// For so many probes a second on average, up to 200. A probe with no reply within `timeout` is lost.
    pub fn new(per_second: f64, timeout: f64, seed: u64) -> Result<Self> {
        require!(
            (1e-3..=MOST_PER_SECOND as f64).contains(&per_second),
            InvalidArgument,
            "per_second is {per_second:?}: must be from 0.001 to {MOST_PER_SECOND}"
        );
        require!(
            (1e-3..=300.0).contains(&timeout),
            InvalidArgument,
            "timeout is {timeout:?}: must be from 0.001 to 300 seconds"
        );
        let never = f64::NEG_INFINITY;
        Ok(Self {
            per_second,
            timeout,
            random: Random::new(seed),
            next_time: never,
            count: 0,
            latest: [never; _],
            waiting: VecDeque::new(),
            settled_up_to: never,
        })
    }

    /// When the next probe is due. The first is due at once, which is minus infinity.
    pub fn next_time(&self) -> f64 {
        self.next_time
    }

    fn hold(&mut self, name: &str, probe: Waiting) -> Result<()> {
        let sent = error::finite(name, probe.sent)?;
        require!(
            sent.abs() <= 1e100 && sent >= self.settled_up_to,
            InvalidArgument,
            "{name} is {sent:?}: it is too large, or probes that were sent later have already been settled"
        );
        require!(
            self.waiting.len() < MOST_WAITING,
            LimitExceeded,
            "prober holds {MOST_WAITING} probes, which is the limit: settle them"
        );
        self.waiting.try_reserve(1)?;
        self.waiting.insert(self.waiting.partition_point(|other| other.sent <= sent), probe);
        Ok(())
    }

    /// Records that a probe is sent now, and returns the number to put in it.
    pub fn sent(&mut self, now: f64) -> Result<u64> {
        self.hold("now", Waiting { sent: now, delay: f64::NAN, number: Some(self.count) })?;
        self.latest[(self.count % MOST_PER_SECOND as u64) as usize] = now;
        self.count += 1;
        let at_random = now - self.random.uniform()?.ln() / self.per_second;
        self.next_time = at_random.max(self.latest[(self.count % MOST_PER_SECOND as u64) as usize] + 1.0);
        Ok(self.count - 1)
    }

    /// Records the reply to a number. Returns false for one that is unknown, a duplicate, or later than the timeout.
    pub fn replied(&mut self, number: u64, now: f64) -> Result<bool> {
        let (now, timeout) = (error::finite("now", now)?, self.timeout);
        let probe = self.waiting.iter_mut().rfind(|probe| probe.number == Some(number));
        let probe = probe.filter(|probe| probe.delay.is_nan() && (0.0..=timeout).contains(&(now - probe.sent)));
        Ok(probe.map(|probe| probe.delay = now - probe.sent).is_some())
    }

    /// Takes the result of a probe that another program sent, in any order within the timeout. A delay of NaN is a loss.
    pub fn add(&mut self, sent: f64, delay: f64) -> Result<()> {
        require!(
            delay.is_nan() || delay.abs() <= 1e100,
            InvalidArgument,
            "delay is {delay:?}: must be finite and at most 1e100, or NaN for a loss"
        );
        self.hold("sent", Waiting { sent, delay, number: None })
    }

    fn first_settled(&self, now: f64) -> Option<Waiting> {
        self.waiting
            .front()
            .copied()
            .filter(|first| now - first.sent > self.timeout || (first.number.is_some() && !first.delay.is_nan()))
    }

    /// The sending time and the delay of the earliest probe, once nothing can change or precede it.
    pub fn next_settled(&mut self, now: f64) -> Option<(f64, f64)> {
        self.settled_up_to = self.first_settled(now)?.sent;
        self.waiting.pop_front().map(|first| (first.sent, first.delay))
    }

    /// Moves every such probe into an accumulator. With a time of infinity, those that are still unanswered are lost.
    pub fn settle(&mut self, now: f64, probes: &mut Probes) -> Result<()> {
        require!(!now.is_nan(), InvalidArgument, "now is NaN: must be a time");
        while let Some(first) = self.first_settled(now) {
            probes.add(&[first.sent], &[first.delay], None).map_err(|error| error.about("probes"))?;
            self.next_settled(now);
        }
        Ok(())
    }

    /// Forgets the probes that [`settle`](Self::settle) would move, for a caller that needs only the schedule.
    pub fn discard(&mut self, now: f64) -> Result<()> {
        require!(!now.is_nan(), InvalidArgument, "now is NaN: must be a time");
        while self.next_settled(now).is_some() {}
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_are_exponential_and_no_second_exceeds_the_cap() {
        let times = |per_second| {
            let mut prober = Prober::new(per_second, 1.0, 1).unwrap();
            Vec::from_iter((0..20_000).map(|_| {
                let now = prober.next_time().max(0.0);
                prober.sent(now).map(|_| now).unwrap()
            }))
        };
        let longer_than_mean = times(40.0).windows(2).filter(|pair| pair[1] - pair[0] > 0.025).count();
        assert!((longer_than_mean as f64 / 20_000.0 - (-1.0_f64).exp()).abs() < 0.01);
        assert!(times(200.0).windows(201).all(|run| run[200] - run[0] >= 1.0 - 1e-9));
    }

    #[test]
    fn results_come_out_in_order_and_late_ones_are_refused() {
        let mut prober = Prober::new(1.0, 2.0, 1).unwrap();
        [(1.0, 0.1), (0.0, f64::NAN), (0.5, 0.9)]
            .into_iter()
            .for_each(|(sent, delay)| prober.add(sent, delay).unwrap());
        assert_eq!(Vec::from_iter(std::iter::from_fn(|| prober.next_settled(2.75)).map(|probe| probe.0)), [0.0, 0.5]);
        assert!(prober.add(0.25, 0.1).is_err());
        let number = prober.sent(3.0).unwrap();
        assert_eq!([5.5, 4.0, 4.5].map(|now| prober.replied(number, now).unwrap()), [false, true, false]);
    }
}
