//! A code's parity as more load: the protected class sends so many times its packets.

use super::engine::markov::Markovian;
use super::traffic::{Base, Traffic};
use crate::error::{Result, fail};
use crate::numeric::{alloc, scale};
use crate::trace::Trace;
use crate::traffic::FlowClass;
use std::sync::Arc;

impl Traffic {
    /// The place of the class that a code protects: the first that is not TCP.
    pub(super) fn protected_class(&self) -> Result<usize> {
        let first = self.classes.iter().position(|class| !class.is_tcp());
        let Some(place) = first.or(self.base.as_ref().map(|_| self.classes.len())) else {
            fail!(
                InvalidArgument,
                "traffic has only TCP, which repairs its own losses: add the flow that the fec code is for"
            )
        };
        Ok(place)
    }

    pub(super) fn with_parity(&self, overhead: f64) -> Result<Self> {
        let (place, factor) = (self.protected_class()?, 1.0 + overhead);
        let mut classes = self.classes.to_vec();
        let base = match (classes.get_mut(place), &self.base) {
            (Some(class), base) => {
                *class = with_more_packets(*class, factor);
                base.clone()
            }
            (None, Some(Base::Markovian(traffic))) => {
                Some(Base::Markovian(Arc::new(with_more_arrivals(traffic, factor)?)))
            }
            (None, Some(Base::Trace(trace))) => Some(Base::Trace(with_copies(trace, overhead)?)),
            _ => {
                fail!(InvalidArgument, "traffic is a fitted model, which cannot take a code's parity: use its capture")
            }
        };
        Ok(Self { base, classes: classes.into() })
    }
}

/// A frame's parity follows it at once, and any other flow sends more often.
fn with_more_packets(class: FlowClass, factor: f64) -> FlowClass {
    let Some(clock) = class.as_clock() else { return class };
    let line_rate = class.line_rate.map(|bits| bits.max(1.01 * factor * clock.bits_per_second()));
    if class.is_video() {
        FlowClass { line_rate, ..class }.with_clock(|clock| clock.batch_bytes = (factor * clock.batch_bytes).round())
    } else {
        class.with_clock(|clock| clock.period /= factor)
    }
}

/// Bursts keep their lengths and get denser, where arrivals do not move the phase. Any other process runs faster.
fn with_more_arrivals(traffic: &Markovian, factor: f64) -> Result<Markovian> {
    let stream_rates = alloc::collected(traffic.stream_rates.iter().map(|rate| factor * rate))?;
    let mut arrivals = traffic.arrivals.hastened(|_| 1.0)?;
    arrivals.streams.iter_mut().for_each(|stream| scale(stream.events.entries_mut(), factor));
    let is_denser =
        arrivals.stream_rates()?.iter().zip(&stream_rates).all(|(got, wanted)| (got - wanted).abs() <= 1e-9 * wanted);
    let process = match &traffic.process {
        Some(process) if is_denser => {
            let [mut d0, mut d1] = process.parameters()?;
            let n = process.phases();
            (0..n).for_each(|i| d0[i * n + i] -= (factor - 1.0) * d1[i * n..][..n].iter().sum::<f64>());
            scale(&mut d1, factor);
            Some(crate::Map::new(n, &d0, &d1)?)
        }
        process => process.as_ref().map(|process| process.with_rate(factor * process.rate())).transpose()?,
    };
    let arrivals = if is_denser { arrivals } else { traffic.arrivals.hastened(|_| factor)? };
    Ok(Markovian { arrivals, stream_rates, sizes: traffic.sizes.clone(), process, stand_in: None })
}

/// Each parity packet comes with a packet of data, and is as large.
fn with_copies(trace: &Trace, overhead: f64) -> Result<Trace> {
    let copies = |place: usize| 1 + ((place + 1) as f64 * overhead) as usize - (place as f64 * overhead) as usize;
    let places = || (0..trace.bytes().len()).flat_map(|place| std::iter::repeat_n(place, copies(place)));
    let mut longer = Trace::from_owned(
        alloc::collected(places().map(|place| trace.seconds()[place]))?,
        alloc::collected(places().map(|place| trace.bytes()[place]))?,
    )?;
    longer.flow_ids =
        trace.flow_ids().map(|ids| alloc::collected(places().map(|place| ids[place])).map(Arc::new)).transpose()?;
    Ok(longer)
}
