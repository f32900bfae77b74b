//! Poisson packets of one size over a trace of rates, at several limits at once. It is what a fitted chain must reproduce.

use crate::error::Result;
use crate::progress::Watch;
use crate::traffic::Random;

/// A trace, with its rates as shares of their mean.
#[derive(Clone, Copy)]
pub struct Steps<'a> {
    pub ends: &'a [f64],
    pub rates: &'a [f64],
    pub mean: f64,
}

impl Steps<'_> {
    pub fn duration(self) -> f64 {
        self.ends[self.ends.len() - 1]
    }

    /// For times that never go back: the time that the mean rate would take for what the trace sends from 0 until then.
    pub fn work_until(self) -> impl FnMut(f64) -> f64 {
        let (mut step, mut start, mut done) = (0, 0.0, 0.0);
        move |time| {
            while step + 1 < self.ends.len() && time > self.ends[step] {
                done += (self.ends[step] - start) * self.rates[step];
                (start, step) = (self.ends[step], step + 1);
            }
            (done + (time - start) * self.rates[step]) / self.mean
        }
    }

    /// The packets that arrive at this load, and those that each limit loses. A limit counts the packet being sent, and the
    /// mean rate sends a packet in `packet_seconds`.
    pub fn losses<const N: usize>(
        self,
        packet_seconds: f64,
        load: f64,
        limits: [f64; N],
        watch: &dyn Watch,
    ) -> Result<(f64, [f64; N])> {
        let (mut random, mut work_until) = (Random::new(load.to_bits()), self.work_until());
        let (mut backlogs, mut lost, mut packets) = ([0.0; N], [0.0; N], 0);
        let (mut time, mut done) = (0.0, 0.0);
        loop {
            time -= packet_seconds / load * random.uniform()?.ln();
            if time >= self.duration() {
                return Ok((packets as f64, lost));
            }
            let until_now = work_until(time);
            let sent = (until_now - std::mem::replace(&mut done, until_now)) / packet_seconds;
            for k in 0..N {
                backlogs[k] = f64::max(backlogs[k] - sent, 0.0);
                *(if backlogs[k] + 1.0 > limits[k] { &mut lost[k] } else { &mut backlogs[k] }) += 1.0;
            }
            packets += 1;
            watch.every(1 << 20, packets, 0.0)?;
        }
    }
}

#[cfg(test)]
#[test]
fn a_steady_trace_loses_what_md1_does() {
    let steps = Steps { ends: &[1e6], rates: &[3.0], mean: 3.0 };
    let (packets, [lost]) = steps.losses(1.0, 0.9, [6.0], &crate::progress::Watcher::default()).unwrap();
    assert!((lost / packets / 0.047_203_3 - 1.0).abs() < 0.03);
}
