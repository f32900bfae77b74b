//! What arrives at a link, from whichever source it is known.

use super::engine::markov::{Markovian, SizeModel};
use super::engine::{MAX_CLASSES, flows};
use crate::error::{self, At, Result, require};
use crate::network::Link;
use crate::numeric::alloc;
use crate::numeric::matrix::Matrix;
use crate::progress::Watcher;
use crate::queue::cells::{Arrivals, Stream};
use crate::trace::{Course, FitQuality, LinkModel, MAX_PACKETS, Trace};
use crate::traffic::{FlowClass, Framing, Map, Offered, Ph, Random, check_phases, check_size, check_square};
use std::fmt::Debug;
use std::sync::Arc;

/// The most sizes in a mix.
pub const MAX_SIZES: usize = 4096;
/// The most sizes that have a matrix each.
const MAX_MATRICES: usize = 64;
const MAX_PACKET_BYTES: f64 = 1e9;

/// Packets with times in seconds and sizes in bytes. Immutable, cheap to clone, and safe to share between threads.
///
/// ```
/// use linkq::{Link, Map, Traffic};
///
/// let sources = Map::on_off(10, 300.0, 0.01, 0.02)?;
/// let traffic = Traffic::from_mix(&sources, &[100.0, 1500.0], &[1.0, 1.0])?;
/// assert!((Link::new(1e7)?.load(&traffic)? - 0.64).abs() < 1e-12);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone)]
pub struct Traffic {
    pub(crate) base: Option<Base>,
    pub(crate) classes: Arc<[FlowClass]>,
}

/// Traffic that is not made of flows.
#[derive(Clone)]
pub(crate) enum Base {
    Markovian(Arc<Markovian>),
    Trace(Trace),
    Fitted(Arc<LinkModel>),
}

/// Without its contents, which may be a whole trace.
impl Debug for Traffic {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Traffic").field("classes", &self.classes).finish_non_exhaustive()
    }
}

fn check_sizes(bytes: &[f64], most: usize) -> Result<()> {
    require!(!bytes.is_empty(), InvalidArgument, "count is 0: bytes must hold at least one size");
    require!(bytes.len() <= most, LimitExceeded, "count is {}: the limit is {most} sizes", bytes.len());
    bytes.iter().enumerate().try_for_each(|(i, &size)| check_size(At("bytes", i), size).map(drop))
}

impl Traffic {
    fn of(base: Base) -> Self {
        Self { base: Some(base), classes: Arc::new([]) }
    }

    pub(crate) fn from_model(model: LinkModel) -> Self {
        Self::of(Base::Fitted(Arc::new(model)))
    }

    fn markovian(arrivals: Arrivals, sizes: SizeModel, process: Option<Map>) -> Result<Self> {
        let stream_rates = arrivals.stream_rates()?;
        Ok(Self::of(Base::Markovian(Arc::new(Markovian { stream_rates, arrivals, sizes, process, stand_in: None }))))
    }

    /// For traffic that has only just been made, and so has no clone.
    #[cfg(feature = "formats")]
    pub(crate) fn with_stand_in(mut self, stand_in: Option<crate::traffic::StandIn>) -> Self {
        if let Some(Base::Markovian(traffic)) = &mut self.base
            && let Some(traffic) = Arc::get_mut(traffic)
        {
            traffic.stand_in = stand_in;
        }
        self
    }

    fn with_independent_sizes(process: &Map, sizes: SizeModel) -> Result<Self> {
        Self::markovian(Arrivals::of(process)?, sizes, Some(process.clone()))
    }

    /// Arrivals whose sizes are drawn independently, in proportion to the weights. Sizes are whole bytes.
    pub fn from_mix(arrivals: &Map, bytes: &[f64], weights: &[f64]) -> Result<Self> {
        check_sizes(bytes, MAX_SIZES)?;
        error::length("weights", weights, bytes.len())?;
        let total = error::weights("weights", weights)?;
        let mix = bytes.iter().zip(weights).filter(|size| *size.1 > 0.0).map(|(&size, weight)| (size, weight / total));
        Self::with_independent_sizes(arrivals, SizeModel::Mix(vec![alloc::collected(mix)?]))
    }

    /// Arrivals whose sizes are drawn independently from a distribution of bytes, whose mean is from 1 to 1e9. A limit
    /// in bytes then puts the distribution on a lattice, and refuses every packet that is larger than itself.
    pub fn from_size_law(arrivals: &Map, bytes: &Ph) -> Result<Self> {
        let mean = bytes.mean();
        require!(
            (0.999..=1.001 * MAX_PACKET_BYTES).contains(&mean),
            InvalidArgument,
            "bytes has a mean of {mean:?}: must be from 1 to 1e9"
        );
        Self::with_independent_sizes(arrivals, SizeModel::Law(bytes.clone()))
    }

    /// A Markovian arrival process with a matrix of arrival rates for each size, so that bursts can carry the large
    /// packets. `by_size` holds those matrices one after another, row by row; their sum is the process's `d1`.
    pub fn from_matrices(phases: usize, d0: &[f64], by_size: &[f64], bytes: &[f64]) -> Result<Self> {
        let n = check_phases("phases", phases)?;
        check_sizes(bytes, MAX_MATRICES)?;
        error::length("by_size", by_size, bytes.len() * n * n)?;
        let streams = alloc::try_collected(
            by_size.chunks(n * n).map(|rates| Ok(Stream { events: check_square("by_size", n, rates, false)? })),
        )?;
        // The whole process has the checks on the rates, and on the phases' long run.
        Map::new(n, d0, &alloc::collected((0..n * n).map(|k| by_size[k..].iter().step_by(n * n).sum()))?)?;
        let moves = Matrix::from_fn(n, n, |i, j| if i == j { 0.0 } else { d0[i * n + j] })?;
        let arrivals =
            Arrivals { moves, restarts: Matrix::from_fn(n, n, |i, j| f64::from(i == j))?, streams, marks: 1 };
        Self::markovian(arrivals, SizeModel::Mix(bytes.iter().map(|&size| vec![(size, 1.0)]).collect()), None)
    }

    /// No traffic at all, for a simulation that carries only its host's packets. No question about it can be answered.
    pub fn none() -> Self {
        Self { base: None, classes: Arc::new([]) }
    }

    pub(crate) fn is_none(&self) -> bool {
        self.base.is_none() && self.classes.is_empty()
    }

    /// The same traffic with the classes that stand for a host's packets, which the limit on classes does not count.
    #[cfg(feature = "sim")]
    pub(super) fn with_guests(&self, guests: &[FlowClass]) -> Self {
        Self { base: self.base.clone(), classes: self.classes.iter().chain(guests).copied().collect() }
    }

    /// Classes of flows that share the link. Unless some are TCP, their mean load on it must be below 1.
    pub fn from_flows(classes: &[FlowClass]) -> Result<Self> {
        require!(!classes.is_empty(), InvalidArgument, "classes is empty: give at least one class of flows");
        require!(
            classes.len() <= MAX_CLASSES,
            LimitExceeded,
            "classes has {} kinds of flows: the limit is {MAX_CLASSES}",
            classes.len()
        );
        for (place, class) in classes.iter().enumerate() {
            let has_its_name = |other: &FlowClass| other.name().is_some() && other.name() == class.name();
            if let Some(earlier) = classes[..place].iter().position(has_its_name) {
                crate::error::fail!(
                    InvalidArgument,
                    "classes {} and {} are both named {:?}: give one of them another name, or join them with more flows",
                    earlier + 1,
                    place + 1,
                    class.name().unwrap_or_default()
                );
            }
        }
        Ok(Self { base: None, classes: classes.into() })
    }

    /// What a sentence calls the class that is at this place.
    pub(crate) fn name_of(&self, place: usize) -> String {
        let name = self.classes.get(place).and_then(FlowClass::name);
        name.map_or_else(|| format!("class {}", place + 1), String::from)
    }

    /// For one class of Poisson arrivals, the same traffic in the form that is solved exactly.
    pub(super) fn as_poisson(&self) -> Option<Result<Self>> {
        let (None, [class]) = (&self.base, &self.classes[..]) else { return None };
        let arrivals = || Ph::exponential(class.mean_bits_per_second() / (8.0 * class.packet_bytes));
        class.is_poisson().then(|| Self::from_mix(&Map::from(&arrivals()?), &[class.packet_bytes], &[1.0]))
    }

    /// The same traffic with one more class of flows. Flows beside traffic of another kind are simulated.
    pub fn with_flows(&self, flows: FlowClass) -> Result<Self> {
        Ok(Self { base: self.base.clone(), ..Self::from_flows(&[&self.classes[..], &[flows]].concat())? })
    }

    /// Its classes of flows, whatever else it has.
    pub fn classes(&self) -> &[FlowClass] {
        &self.classes
    }

    /// For flows, their classes.
    pub fn flows(&self) -> Option<&[FlowClass]> {
        self.base.is_none().then_some(&self.classes)
    }

    /// For flows, the packets that they send in this time with one random set of phases, for a simulator.
    pub fn sample_flows(&self, random: &mut Random, seconds: f64) -> Result<Trace> {
        let Some(classes) = self.flows() else { crate::error::fail!(InvalidArgument, "traffic is not made of flows") };
        require!(!self.reacts(), InvalidArgument, "traffic has TCP flows, whose packets depend on the link");
        require!(
            !classes.iter().any(|class| class.is_uneven()),
            InvalidArgument,
            "traffic has keyframes, varying frames or pacing, which only the simulator draws"
        );
        let packets = FlowClass::packets(classes, random, error::positive("seconds", seconds)?, MAX_PACKETS / 4)?;
        require!(!packets.is_empty(), NoSolution, "seconds is {seconds:?}: the flows sent nothing in that time");
        Trace::from_owned(
            alloc::collected(packets.iter().map(|packet| packet.0))?,
            alloc::collected(packets.iter().map(|packet| packet.1))?,
        )
    }

    /// Measured packets, which are replayed. Each answer then has an interval.
    pub fn from_trace(trace: &Trace) -> Self {
        Self::of(Base::Trace(trace.watched_by(&Watcher::default())))
    }

    /// A model of a trace on a link, with its loss and delay at every limit in packets and in bytes. It can be saved,
    /// and solved at other rates. The link's bucket plays no part.
    pub fn fit(trace: &Trace, link: &Link) -> Result<Self> {
        let course = Course { burst: 0.0, ..link.for_trace(Some(trace)).course(trace) };
        LinkModel::fit(&course).map(Self::from_model).map_err(|error| error.at("trace on link"))
    }

    /// For a fitted model, how well it follows its trace.
    pub fn fit_quality(&self) -> Option<FitQuality> {
        self.fitted().map(|fitted| fitted.quality)
    }

    /// For a fitted model, the link that it was fitted on.
    pub fn fitted_link(&self) -> Option<Link> {
        self.fitted().and_then(|fitted| Some(Link::new(fitted.bits_per_second).ok()?.with_framing(fitted.framing)))
    }

    /// For a fitted model, its queue for a limit in packets, whose arrivals a simulator can sample.
    pub fn fitted_queue(&self) -> Option<&crate::Queue> {
        self.fitted().map(|fitted| &fitted.in_packets)
    }

    pub(crate) fn fitted(&self) -> Option<&LinkModel> {
        if let Some(Base::Fitted(fitted)) = &self.base { Some(fitted) } else { None }
    }

    pub(crate) fn is_measured(&self) -> bool {
        self.trace().is_some() && self.classes.is_empty()
    }

    /// Whether some of it is TCP.
    pub(crate) fn reacts(&self) -> bool {
        self.classes.iter().any(|flows| flows.is_tcp())
    }

    /// Whether it has long TCP flows, which fill any link.
    pub(crate) fn is_greedy(&self) -> bool {
        self.classes.iter().any(|flows| flows.is_greedy())
    }

    pub(crate) fn trace(&self) -> Option<&Trace> {
        if let Some(Base::Trace(trace)) = &self.base { Some(trace) } else { None }
    }

    /// Whether both are clones of one value.
    pub(super) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.classes, &other.classes)
    }

    pub(crate) fn offered(&self, framing: Framing) -> Result<Offered> {
        require!(!self.is_none(), InvalidArgument, "traffic is none, which only a simulation takes");
        if self.base.is_none() && !self.reacts() {
            return Ok(flows::offered(&self.classes, framing));
        }
        Ok(self.offered_by_class(framing)?.into_iter().reduce(Offered::and).unwrap_or_default())
    }

    /// What is not made of flows comes last.
    pub(super) fn offered_by_class(&self, framing: Framing) -> Result<Vec<Offered>> {
        let of_class =
            |class: &FlowClass| Ok(class.tcp_offered(framing).unwrap_or_else(|| flows::offered(&[*class], framing)));
        let of_base = |base: &Base| match base {
            Base::Markovian(markovian) => markovian.offered(framing),
            Base::Trace(trace) => Ok(trace.offered(framing)),
            Base::Fitted(fitted) => fitted.offered(framing),
        };
        self.classes.iter().map(of_class).chain(self.base.iter().map(of_base)).collect()
    }
}

impl Traffic {
    /// The mean packet without the link's framing. TCP's own headers, which `offered` takes for overhead, are part of it.
    pub(crate) fn unframed_bytes(&self, offered: Offered) -> f64 {
        let of_tcp = self.reacts().then(|| self.offered(Framing::NONE).ok()).flatten();
        of_tcp.map_or(offered.mean_frame - offered.mean_overhead, |unframed| unframed.mean_frame)
    }
}
