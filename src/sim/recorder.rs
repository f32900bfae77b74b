//! What is counted in a run.

use super::discipline::Drops;
use super::packet::Packet;
use crate::error::Result;
use crate::numeric::alloc;

/// A histogram's bins are the leading bits of a single-precision number: 64 to an octave, each about 1% wide.
const DROPPED_BITS: u32 = 17;
/// They run from a nanosecond to about a year.
const FIRST_BIN: u32 = 1e-9_f32.to_bits() >> DROPPED_BITS;
const BINS: usize = 55 * 64;

/// The flows of the background are numbered from here, well above those of all other sources.
pub(super) const BACKGROUND_FLOWS: u32 = 1 << 24;

/// Times in seconds.
#[derive(Clone, Debug)]
pub struct Histogram {
    bins: Vec<u64>,
    pub count: u64,
    pub sum: f64,
    longest: f64,
}

impl Histogram {
    fn new() -> Result<Self> {
        Ok(Self { bins: alloc::filled(BINS, 0)?, count: 0, sum: 0.0, longest: 0.0 })
    }

    #[inline(always)]
    pub fn add(&mut self, seconds: f64, count: u16) {
        let bin = ((seconds as f32).to_bits() >> DROPPED_BITS).saturating_sub(FIRST_BIN);
        self.bins[(bin as usize).min(BINS - 1)] += u64::from(count);
        self.count += u64::from(count);
        self.sum += seconds * f64::from(count);
        self.longest = super::line::later(self.longest, seconds);
    }

    fn merge(&mut self, other: &Self) {
        self.bins.iter_mut().zip(&other.bins).for_each(|(own, more)| *own += more);
        (self.count, self.sum, self.longest) =
            (self.count + other.count, self.sum + other.sum, self.longest.max(other.longest));
    }

    /// As (time, the share that is longer), to be joined by straight lines. The first bin counts as no time at all.
    pub fn tail(&self) -> Result<Vec<(f64, f64)>> {
        let edge = |bin: usize| f64::from(f32::from_bits((FIRST_BIN + bin as u32) << DROPPED_BITS)).min(self.longest);
        let share = |count: u64| count as f64 / self.count.max(1) as f64;
        let mut longer = self.count - self.bins[0];
        let mut points = vec![(0.0, share(longer))];
        for (bin, &count) in self.bins.iter().enumerate().skip(1).filter(|bin| *bin.1 > 0) {
            alloc::push(&mut points, (edge(bin), share(longer)))?;
            longer -= count;
            alloc::push(&mut points, (edge(bin + 1), share(longer)))?;
        }
        Ok(points)
    }
}

/// The counts of one class. Bytes are those on the wire.
#[derive(Clone, Debug)]
pub struct Tally {
    /// Of the packets that got through.
    pub delays: Histogram,
    pub carried_bytes: f64,
    pub lost: u64,
    pub lost_bytes: f64,
    pub marked: u64,
    /// The frames that were begun, and those that lost a packet.
    pub frames: [u64; 2],
    /// Of the transfers that ended.
    pub completions: Histogram,
    /// Over long flows: their number, and the sums of their shares of the link and of the squares of those.
    pub shares: [f64; 3],
}

impl Tally {
    pub fn new() -> Result<Self> {
        let (delays, completions) = (Histogram::new()?, Histogram::new()?);
        Ok(Self {
            delays,
            carried_bytes: 0.0,
            lost: 0,
            lost_bytes: 0.0,
            marked: 0,
            frames: [0; 2],
            completions,
            shares: [0.0; 3],
        })
    }

    pub fn merge(&mut self, other: &Self) {
        self.delays.merge(&other.delays);
        self.completions.merge(&other.completions);
        self.carried_bytes += other.carried_bytes;
        self.lost += other.lost;
        self.lost_bytes += other.lost_bytes;
        self.marked += other.marked;
        self.frames = [0, 1].map(|k| self.frames[k] + other.frames[k]);
        self.shares.iter_mut().zip(other.shares).for_each(|(own, more)| *own += more);
    }
}

/// The counts of one or more runs.
pub struct Recorder {
    pub classes: Vec<Tally>,
    /// The time that they were counted over.
    pub seconds: f64,
    /// The time, the first connection's window, the queue, and the drops since the last. The next run fills it, if it is
    /// empty.
    pub timeline: Option<Vec<[f64; 4]>>,
    /// By class, unless it is left empty: the packets of one flow after another, as the lost ones' places and their number.
    pub sequences: Vec<(Vec<u64>, u64)>,
    /// For those, this run's losses as (source, number).
    lost_numbers: Result<Vec<(u32, u32)>>,
    /// By source, a bit for each of its latest frames that has lost a packet.
    damaged: Vec<u16>,
    pub(super) is_counting: bool,
    /// When each packet of the first class arrived, and its delay or NaN, if this is set.
    #[cfg(test)]
    pub probes: Option<Vec<(f64, f64)>>,
    /// All since the last moment of the timeline.
    pub(super) recent_drops: u64,
}

impl Recorder {
    pub fn new(classes: usize) -> Result<Self> {
        let classes = alloc::try_collected((0..classes).map(|_| Tally::new()))?;
        Ok(Self {
            classes,
            seconds: 0.0,
            timeline: None,
            sequences: Vec::new(),
            lost_numbers: Ok(Vec::new()),
            damaged: Vec::new(),
            #[cfg(test)]
            probes: None,
            is_counting: false,
            recent_drops: 0,
        })
    }

    /// For so many sources that are not TCP.
    pub(super) fn begin_run(&mut self, sources: usize) -> Result<()> {
        (self.is_counting, self.damaged) = (false, alloc::filled(sources, 0)?);
        Ok(())
    }

    /// By source: its class, and its next packet's number when counting began and now.
    pub(super) fn end_run(&mut self, seconds: f64, first: &[(u8, u32)], next: &[(u8, u32)]) -> Result<()> {
        self.seconds += seconds;
        let mut lost = std::mem::replace(&mut self.lost_numbers, Ok(Vec::new()))?;
        lost.sort_unstable();
        let mut lost = lost.into_iter().peekable();
        for (source, &(class, end)) in next.iter().enumerate() {
            let start = first.get(source).map_or(0, |first| first.1);
            let Some((places, packets)) = self.sequences.get_mut(usize::from(class)) else { continue };
            while let Some((_, number)) = lost.next_if(|lost| lost.0 as usize == source) {
                number
                    .checked_sub(start)
                    .into_iter()
                    .try_for_each(|place| alloc::push(places, *packets + u64::from(place)))?;
            }
            *packets += u64::from(end - start);
        }
        Ok(())
    }

    #[inline]
    pub(super) fn begin_frame(&mut self, first: Packet) {
        self.damaged[first.flow as usize] &= !(1 << (first.flags >> Packet::FRAME_SHIFT));
        self.classes[usize::from(first.class)].frames[0] += u64::from(self.is_counting);
    }

    /// `delay` is that of the train's last packet. TCP's trains are short, and count at the delay of their middle.
    #[inline(always)]
    pub(super) fn delivered(&mut self, train: Packet, delay: f64, seconds_per_byte: f64) {
        #[cfg(test)]
        self.probes.iter_mut().filter(|_| train.class == 0).for_each(|log| log.push((train.time, delay)));
        if self.is_counting {
            let tally = &mut self.classes[usize::from(train.class)];
            let sooner_by =
                |packets: f64| super::line::later(delay - packets * f64::from(train.bytes) * seconds_per_byte, 0.0);
            if train.count == 1 {
                tally.delays.add(delay, 1);
            } else if train.has(Packet::TCP) {
                tally.delays.add(0.5 * (delay + sooner_by(f64::from(train.count - 1))), train.count);
            } else {
                (0..train.count).for_each(|packets| tally.delays.add(sooner_by(packets.into()), 1));
            }
            tally.carried_bytes += train.total_bytes();
            tally.marked += u64::from(train.has(Packet::MARKED));
        }
    }
}

impl Drops for Recorder {
    fn dropped(&mut self, train: Packet) {
        #[cfg(test)]
        self.probes
            .iter_mut()
            .filter(|_| train.class == 0 && train.count > 0)
            .for_each(|log| log.push((train.time, f64::NAN)));
        self.recent_drops += u64::from(train.count);
        let frame = 1 << (train.flags >> Packet::FRAME_SHIFT);
        let damaged = self.damaged.get_mut(train.flow as usize).filter(|_| train.count > 0);
        let is_first_of_frame =
            damaged.is_some_and(|damaged| std::mem::replace(damaged, *damaged | frame) & frame == 0);
        if !self.is_counting {
            return;
        }
        let tally = &mut self.classes[usize::from(train.class)];
        tally.lost += u64::from(train.count);
        tally.lost_bytes += train.total_bytes();
        tally.frames[1] += u64::from(is_first_of_frame);
        if let (Ok(lost), false) = (&mut self.lost_numbers, self.sequences.is_empty()) {
            // The background is one source, whatever its flows.
            let source = if train.flow >= BACKGROUND_FLOWS { train.class.into() } else { train.flow };
            if let Err(error) =
                (0..train.count).try_for_each(|k| alloc::push(lost, (source, train.number + u32::from(k))))
            {
                self.lost_numbers = Err(error);
            }
        }
    }
}

#[cfg(test)]
#[test]
fn a_histogram_has_the_tail_of_its_times() {
    let mut histogram = Histogram::new().unwrap();
    (0..10_000).for_each(|k| histogram.add(1e-6 * f64::from(k), 1));
    let tail = histogram.tail().unwrap();
    assert!(tail.iter().all(|(seconds, longer)| (longer - (1.0 - 100.0 * seconds)).abs() < 2e-4));
    assert_eq!(tail.last(), Some(&(1e-6 * 9999.0, 0.0)));
}
