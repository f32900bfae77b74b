//! Signs that a capture does not show the traffic that the link will be offered.

use crate::network::Link;
use crate::trace::Trace;
use crate::wording::{show_rate, show_time};

/// Two packets are back to back if their gap is this near a packet's time. The framing may not have been given.
const BACK_TO_BACK: std::ops::RangeInclusive<f64> = 0.95..=1.08;
/// Traffic is paced if this share of its gaps is back to back, and shorter gaps are as many times rarer. Random
/// arrivals have several times more of the shorter ones.
const PACED_SHARE: f64 = 0.15;
const FASTER_SHARE: f64 = 0.2;
/// The ticks of common clocks, in seconds: decimal places, and the timers of Windows and Linux.
const TICKS: [f64; 9] = [60.0, 1.0, 0.1, 0.015_625, 0.01, 0.004, 1e-3, 1e-4, 1e-5];
/// A clock matters if this share of packets have the time of the one before, and its tick is this share of the buffer.
const TIED_SHARE: f64 = 0.1;
const TICK_SHARE: f64 = 0.25;
/// Only so many packets are looked at, which is plenty for a share.
const SAMPLE: usize = 100_000;

/// A note if the packets have already passed a link of this rate, which has smoothed them.
pub fn pacing(trace: &Trace, link: &Link) -> Option<String> {
    let count = trace.bytes().len().min(SAMPLE);
    let (mut paced, mut faster) = (0.0, 0.0);
    for i in 1..count {
        let sendable = (trace.seconds()[i] - trace.seconds()[i - 1]) * link.bytes_per_second();
        // A packet may be stamped at its start or at its end.
        let ratios = [i - 1, i].map(|k| sendable / link.framing.wire_bytes(trace.bytes()[k].into()));
        paced += f64::from(ratios.iter().any(|ratio| BACK_TO_BACK.contains(ratio)));
        faster += f64::from(ratios.iter().all(|ratio| ratio < BACK_TO_BACK.start()));
    }
    (paced >= (PACED_SHARE * count as f64).max(10.0) && faster <= FASTER_SHARE * paced).then(|| {
        format!(
            "the traffic is already paced at about {}, as if captured behind this link: capture it before the link, where it needs more",
            show_rate(link.bits_per_second)
        )
    })
}

/// A note if the clock's tick is too long for a buffer of this time.
pub fn coarse_clock(trace: &Trace, buffer_seconds: f64) -> Option<String> {
    let times = &trace.seconds()[..trace.seconds().len().min(SAMPLE)];
    let tied = times.windows(2).filter(|pair| pair[0] == pair[1]).count() as f64;
    let is_tick = |tick: &f64| times.iter().all(|time| (time / tick - (time / tick).round()).abs() < 0.02);
    let tick = TICKS.into_iter().filter(|&tick| tick <= trace.duration()).find(is_tick)?;
    (tied > TIED_SHARE * times.len() as f64 && tick > TICK_SHARE * buffer_seconds).then(|| {
        format!(
            "the clock is too coarse for this queue: it ticks every {}, so packets seem to come together and the answer is only an upper bound",
            show_time(tick)
        )
    })
}

#[cfg(test)]
#[test]
fn a_paced_trace_and_a_coarse_one() {
    let trace = |time: fn(u32) -> f64| Trace::new(&(0..100).map(time).collect::<Vec<_>>(), &[1000; 100]).unwrap();
    let (paced, coarse) = (trace(|i| f64::from(i + i / 10) * 1e-3), trace(|i| f64::from(i / 10)));
    assert!(pacing(&paced, &Link::new(8e6).unwrap()).is_some() && pacing(&paced, &Link::new(7e6).unwrap()).is_none());
    assert!(
        coarse_clock(&coarse, 0.01).is_some()
            && coarse_clock(&coarse, 9.0).is_none()
            && coarse_clock(&paced, 1e-4).is_none()
    );
}
