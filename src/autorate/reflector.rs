//! The hosts that answer probes: the delay of each with no queue, and how far each is to be believed.

/// The most reflectors that a controller tells apart.
pub const MAX_REFLECTORS: usize = 16;

/// A base delay follows a lower delay at once, and a higher one with these time constants in seconds: where the line is idle,
/// and where it has a load.
const QUICK: f64 = 2.0;
const SLOW: f64 = 30.0;
/// A reflector gets a strike for each probe that it alone loses or delays, and its strikes fade by this factor with each probe.
const FADING: f64 = 0.95;
/// It is not believed while it has so many more than the best of the others.
const MOST_STRIKES: f64 = 2.5;

/// How fast a base delay may rise.
#[derive(Clone, Copy)]
pub enum Pace {
    Quick,
    Slow,
    /// The shaper cannot empty the line's queue, so the delay says nothing of the base.
    Still,
}

/// The time that a probe spent in the queues of each direction. Unless they `are_parted`, both are that of the round trip.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Waits {
    pub up: f64,
    pub down: f64,
    pub are_parted: bool,
}

#[derive(Clone, Copy, Default)]
struct Reflector {
    /// The least delays of late: of the round trip, and of each way with the offset between the clocks.
    round_trip: Option<f64>,
    up: Option<f64>,
    down: Option<f64>,
    heard: f64,
    strikes: f64,
    /// The place of the latest probe to it.
    latest: Option<u64>,
}

#[derive(Clone, Default)]
pub struct Reflectors {
    all: [Reflector; MAX_REFLECTORS],
    /// The reflector of the latest reply if that reply was slow and the one before it was not.
    suspect: Option<usize>,
    was_slow: bool,
}

/// Moves a base toward a delay, and returns how far the delay is above it.
fn above(base: &mut Option<f64>, delay: f64, share: f64) -> f64 {
    let moved = base.map_or(delay, |base| (base + share * (delay - base)).min(delay));
    delay - *base.insert(moved)
}

impl Reflectors {
    pub fn latest(&self, reflector: usize) -> Option<u64> {
        self.all[reflector].latest
    }

    pub fn probed(&mut self, reflector: usize, place: u64, has_missed: bool) {
        let own = &mut self.all[reflector];
        (own.latest, own.strikes) = (Some(place), FADING * own.strikes + f64::from(has_missed));
    }

    fn is_believed(&self, reflector: usize) -> bool {
        let strikes = self.all[reflector].strikes;
        strikes <= MOST_STRIKES
            || self.all.iter().all(|other| other.round_trip.is_none() || strikes <= other.strikes + MOST_STRIKES)
    }

    /// The waits in a reply, unless its reflector is not believed. A reply is slow if it waited for over `slow` seconds.
    pub fn measure(
        &mut self,
        reflector: usize,
        now: f64,
        round_trip: f64,
        up: Option<f64>,
        pace: Pace,
        slow: f64,
    ) -> Option<Waits> {
        let own = &mut self.all[reflector];
        // A long silence is no evidence for the delay of the one reply that ends it.
        let elapsed = (now - std::mem::replace(&mut own.heard, now)).min(0.25 * QUICK);
        let share = match pace {
            Pace::Quick => elapsed / QUICK,
            Pace::Slow => elapsed / SLOW,
            Pace::Still => 0.0,
        };
        let both = above(&mut own.round_trip, round_trip, share);
        // Clocks drift, but neither way can wait for longer than both together.
        let waits = up.map_or(Waits { up: both, down: both, are_parted: false }, |up| Waits {
            up: above(&mut own.up, up, share).min(both),
            down: above(&mut own.down, round_trip - up, share).min(both),
            are_parted: true,
        });
        let is_slow = both > slow;
        if let Some(suspect) = self.suspect.take().filter(|&suspect| !is_slow && suspect != reflector) {
            self.all[suspect].strikes += 1.0;
        }
        self.suspect = (is_slow && !std::mem::replace(&mut self.was_slow, true)).then_some(reflector);
        self.was_slow = is_slow;
        self.is_believed(reflector).then_some(waits)
    }

    /// How long a probe that is this old has waited, if its reflector is known and believed.
    pub fn waited(&self, reflector: usize, age: f64) -> Option<f64> {
        self.all[reflector].round_trip.filter(|_| self.is_believed(reflector)).map(|base| age - base)
    }

    /// The path has become so much longer, on the upload or on the download. A base that is now too high falls with the next reply.
    pub fn raise_bases(&mut self, seconds: f64, is_upload: bool) {
        for own in &mut self.all {
            for base in [&mut own.round_trip, if is_upload { &mut own.up } else { &mut own.down }] {
                *base = base.map(|base| base + seconds);
            }
        }
    }
}

#[cfg(test)]
#[test]
fn a_reflector_that_alone_is_slow_is_soon_not_believed() {
    let mut reflectors = Reflectors::default();
    let mut reply = |k: usize| {
        let delay = if k >= 3 && k % 3 == 1 { 0.2 } else { 0.02 };
        reflectors.measure(k % 3, k as f64, delay, None, Pace::Still, 0.03).is_some()
    };
    let believed = Vec::from_iter((0..18).map(&mut reply));
    assert_eq!((&believed[3..6], &believed[15..]), (&[true; 3][..], &[true, false, true][..]));
}
