//! The exact single-server queue with a finite or unbounded buffer.

pub(crate) mod blocks;
pub(crate) mod cells;
mod closing;
mod crossings;
mod delay;
mod ends;
pub(crate) mod fluid;
mod iteration;
mod join;
mod lanes;
mod lengths;
mod long_delay;
mod long_queue;
pub(crate) mod md1;
pub(crate) mod modulated;
mod narrow;
pub(crate) mod periodic;
mod planning;
mod race;
mod sizing;
mod slab;
mod solve;

pub use delay::{Delay, Stay};
pub use ends::WhenFull;
pub use lengths::View;
pub use md1::Md1Queue;
pub use modulated::{MAX_RATE_STATES, ModulatedQueue};

use crate::dist::UNBOUNDED;
use crate::error::{self, Error, Result, require};
use crate::numeric::kernel::Arch;
use crate::numeric::largest;
use crate::numeric::matrix::Matrix;
use crate::progress::Watcher;
use crate::traffic::phases::MAX_SPAN;
use crate::traffic::{Map, Ph};
use race::Race;
use slab::Slab;

/// The largest finite capacity.
pub const MAX_CAPACITY: u64 = 1_000_000_000;

/// The most pairs of an arrival phase and a service phase that can follow an arrival.
const MAX_UP_STATES: usize = 2048;

/// How much a queue may hold. For a link, it is the limit and the token bucket together.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Room {
    /// The most backlog, the missing tokens included; it may be infinite.
    Bytes(f64),
    Packets(u64),
}

impl Room {
    /// In packets or in bytes.
    pub fn size(self) -> f64 {
        match self {
            Self::Packets(capacity) => capacity as f64,
            Self::Bytes(bytes) => bytes,
        }
    }

    pub fn is_in_packets(self) -> bool {
        matches!(self, Self::Packets(_))
    }
}

/// A queue's long-run figures.
///
/// ```
/// let summary = linkq::Md1Queue::new(0.5, 1.0)?.solve(linkq::UNBOUNDED)?;
/// assert!((summary.mean_delay - 1.5).abs() < 1e-12);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct Summary {
    /// The share of arrivals that are lost; 0 when the source blocks.
    pub loss: f64,
    /// The share of arrivals that find the queue empty.
    pub no_wait: f64,
    /// The share of time that the queue is empty.
    pub idle: f64,
    /// The share of time that the queue is full, which is when a blocking source is stopped.
    pub full: f64,
    /// The mean number of packets over time, the one in service included.
    pub mean_length: f64,
    /// The mean of waiting plus service, over accepted packets.
    pub mean_delay: f64,
    /// Accepted packets per unit of time.
    pub throughput: f64,
}

impl Summary {
    fn is_finite(&self) -> bool {
        (self.loss + self.mean_length + self.mean_delay).is_finite()
    }
}

/// A first-in first-out queue with one server. Its capacity is an argument of each question.
///
/// Immutable, and safe to share between threads.
///
/// ```
/// use linkq::*;
/// let queue = Queue::new(&Ph::exponential(1.0)?, &Ph::exponential(2.0)?, WhenFull::Drop)?;
/// // M/M/1/2 has weights 1, 1/2 and 1/4.
/// let summary: Summary = queue.solve(2)?;
/// assert!((summary.loss - 1.0 / 7.0).abs() < 1e-15);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Debug)]
pub struct Queue {
    arrivals: Map,
    service: Ph,
    when_full: WhenFull,
    /// The factor from the slabs' rates to the caller's.
    speed: f64,
    arch: Arch,
    ground: Slab,
    level: Slab,
    roof: Matrix,
    watcher: Watcher,
}

impl Queue {
    /// The Ph/Ph/1 queue with independent times between arrivals, and independent service times.
    pub fn new(arrivals: &Ph, service: &Ph, when_full: WhenFull) -> Result<Self> {
        Self::on(Arch::new(), &arrivals.into(), service, when_full)
    }

    /// The MAP/Ph/1 queue, which drops packets when it is full.
    pub fn from_map(arrivals: &Map, service: &Ph) -> Result<Self> {
        Self::on(Arch::new(), arrivals, service, WhenFull::Drop)
    }

    fn on(arch: Arch, arrivals: &Map, service: &Ph, when_full: WhenFull) -> Result<Self> {
        let speed = arrivals.speed().max(service.speed);
        let race = Race::new(arrivals.chain(), arrivals.speed(), service);
        for (name, chain, speed) in
            [("arrivals", race.arrivals, race.arrival_speed), ("service", race.service, race.service_speed)]
        {
            require!(
                largest(&chain.remaining) <= MAX_SPAN * speed,
                LimitExceeded,
                "{name}: its mean times are over 1e250 times that of the queue's fastest phase"
            );
        }
        let ups = race.layout().ups;
        require!(
            ups <= MAX_UP_STATES,
            LimitExceeded,
            "arrivals and service: {ups} pairs of phases follow an arrival, and the limit is {MAX_UP_STATES}"
        );
        let level = race.level(arch)?;
        let (ground, roof) = (ends::ground(race)?, ends::roof(race, &level, when_full)?);
        let (arrivals, service, watcher) = (arrivals.clone(), service.clone(), Watcher::default());
        Ok(Self { arrivals, service, when_full, speed, arch, ground, level, roof, watcher })
    }

    /// The same queue, whose long calls call `go_on` between their steps and are cancelled if it returns false. The
    /// queues and the distributions of delay that are made from it do the same.
    pub fn with_progress(&self, go_on: impl Fn(f64) -> bool + Send + Sync + 'static) -> Result<Self> {
        Ok(Self::on(self.arch, &self.arrivals, &self.service, self.when_full)?.watched_by(&Watcher::new(go_on)))
    }

    pub(crate) fn watched_by(self, watcher: &Watcher) -> Self {
        Self { watcher: watcher.clone(), ..self }
    }

    /// The offered load: arrival rate times mean service time.
    pub fn load(&self) -> f64 {
        self.service.mean() / self.arrivals.mean_gap()
    }

    /// The same arrivals on a faster or slower link, so that the load is `load`.
    pub fn with_load(&self, load: f64) -> Result<Self> {
        let service = self.service.rescaled("load", error::positive("load", load)? * self.arrivals.mean_gap())?;
        Ok(Self::on(self.arch, &self.arrivals, &service, self.when_full)?.watched_by(&self.watcher))
    }

    fn race(&self) -> Race<'_> {
        Race::new(self.arrivals.chain(), self.arrivals.speed(), &self.service)
    }

    /// The arrival process.
    pub fn arrivals(&self) -> &Map {
        &self.arrivals
    }

    /// The distribution of service times.
    pub fn service(&self) -> &Ph {
        &self.service
    }

    /// What happens to the source while the queue is full.
    pub fn when_full(&self) -> WhenFull {
        self.when_full
    }
}

/// Checks a capacity that may be [`UNBOUNDED`] if the load allows.
pub(crate) fn check_capacity(name: impl std::fmt::Display, capacity: u64, load: f64) -> Result<()> {
    require!(capacity > 0, InvalidArgument, "{name} is 0: must be at least 1, as it counts the packet in service");
    if capacity == UNBOUNDED {
        // Rounding in the distributions' means must not let a load of 1 through.
        require!(load < 1.0 - 1e-12, NoSolution, "{name} is unbounded at load {load:?}: the queue grows without limit");
    } else {
        require!(capacity <= MAX_CAPACITY, LimitExceeded, "{name} is {capacity}: the limit is {MAX_CAPACITY}");
    }
    Ok(())
}

/// Checks that some capacity meets a loss target at this load.
pub(crate) fn check_reachable(loss: f64, load: f64) -> Result<()> {
    let least = 1.0 - 1.0 / load;
    let reachable = error::target("loss", loss)? > least || loss == 1.0;
    require!(reachable, NoSolution, "loss is {loss:?}: at load {load:?} every buffer loses more than {least:?}");
    Ok(())
}

pub(crate) fn too_large(name: &str, target: f64) -> Error {
    Error::LimitExceeded(format!("{name} is {target:?}: that takes a capacity above the limit of {MAX_CAPACITY}"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::kernel::every_arch;

    #[test]
    fn every_instruction_set_gives_the_same_summary() {
        let ring = |n: usize| {
            let routing: Vec<_> = (0..n * n).map(|k| 0.7 * f64::from(k % n == (k / n + 1) % n)).collect();
            let rates: Vec<_> = (0..n).map(|i| 1.0 + i as f64).collect();
            Ph::from_routing(&vec![1.0 / n as f64; n], &rates, &routing).unwrap()
        };
        let line = |n| Ph::erlang(n, 1.0).unwrap();
        for (arrivals, service) in [(line(16), line(3)), (ring(3), line(37)), (ring(9), ring(5)), (line(1), ring(2))] {
            let service = service.with_mean(0.9 * arrivals.mean()).unwrap();
            let solve =
                |arch| Queue::on(arch, &(&arrivals).into(), &service, WhenFull::Drop).unwrap().solve(77).unwrap();
            let best = solve(Arch::new());
            for other in every_arch().into_iter().map(solve) {
                assert!((other.loss / best.loss - 1.0).abs() < 1e-12);
                assert!((other.mean_delay / best.mean_delay - 1.0).abs() < 1e-12);
            }
        }
    }
}
