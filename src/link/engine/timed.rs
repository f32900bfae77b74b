//! From backlogs to delays. The engines for one queue at one rate count in bytes, and this turns their outcomes into times.

use super::outcome::{Delays, Detail, Engine, InBytes, Outcome, Sojourns};
use super::spread::Spread;
use crate::error::Result;
use crate::fec::Losses;
use crate::network::Link;
use crate::queue::Room;
use std::sync::Arc;

pub struct Timed {
    engine: Box<dyn Engine<Sojourns>>,
    drain: Drain,
}

/// How a link works off a backlog. Tokens cover the first of it, up to the burst.
#[derive(Clone, Copy)]
struct Drain {
    bytes_per_second: f64,
    burst: f64,
    polices: bool,
}

/// The time that a link takes for a backlog that has this distribution.
struct Drained {
    backlog: Arc<dyn Spread>,
    drain: Drain,
}

impl Drain {
    fn backlog_for(self, seconds: f64) -> f64 {
        (seconds * self.bytes_per_second + self.burst).min(f64::MAX)
    }

    fn delays(self, sojourns: Sojourns, detail: Detail) -> Result<Delays> {
        let waiting = match &sojourns.spread {
            _ if self.polices => 0.0,
            Some(spread) if self.burst > 0.0 && detail >= Detail::MeanDelay => spread.excess(self.burst)?,
            _ => (sojourns.mean - self.burst).max(0.0),
        };
        let spread = sojourns.spread.map(|backlog| Arc::new(Drained { backlog, drain: self }) as _);
        Ok(Delays { mean: waiting / self.bytes_per_second, spread, longest: None })
    }
}

impl Spread for Drained {
    fn tail(&self, seconds: f64) -> Result<f64> {
        self.backlog.tail(self.drain.backlog_for(seconds))
    }

    fn excess(&self, seconds: f64) -> Result<f64> {
        Ok(self.backlog.excess(self.drain.backlog_for(seconds))? / self.drain.bytes_per_second)
    }

    fn exceeded_by(&self, share: f64) -> Result<f64> {
        Ok((self.backlog.exceeded_by(share)? - self.drain.burst).max(0.0) / self.drain.bytes_per_second)
    }
}

impl Timed {
    pub fn boxed(engine: impl Engine<Sojourns> + 'static, link: &Link) -> Box<dyn Engine> {
        let drain = Drain { bytes_per_second: link.bytes_per_second(), burst: link.burst(), polices: link.polices() };
        Box::new(Self { engine: Box::new(engine), drain })
    }
}

impl Engine for Timed {
    fn outcome(&self, room: Room, detail: Detail, target: Option<f64>) -> Result<Outcome> {
        let in_bytes: InBytes = self.engine.outcome(room, detail, target)?;
        in_bytes.map_delays(&|sojourns| self.drain.delays(sojourns, detail))
    }

    fn in_block(&self, room: Room, packets: usize, depth: usize) -> Result<Option<Vec<f64>>> {
        self.engine.in_block(room, packets, depth)
    }

    fn losses(&self, room: Room, span: usize) -> Result<Option<Vec<Losses>>> {
        self.engine.losses(room, span)
    }
}

#[cfg(test)]
#[test]
fn tokens_cover_the_first_of_a_backlog() {
    // A backlog of exactly 3000 bytes.
    let sojourns = Sojourns { mean: 3000.0, spread: Delays::fixed(3000.0).spread, by_mark: None };
    let drain = Drain { bytes_per_second: 1000.0, burst: 1000.0, polices: false };
    let delays = drain.delays(sojourns, Detail::Full).unwrap();
    let spread = delays.spread.unwrap();
    assert_eq!([delays.mean, spread.exceeded_by(0.01).unwrap(), spread.tail(1.9).unwrap()], [2.0, 2.0, 1.0]);
}
