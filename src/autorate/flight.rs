//! The latest probes, and which of them are still awaited.

/// At 20 probes a second, a reply is matched for over 6 s.
const KEPT: u64 = 128;

#[derive(Clone, Copy, Default)]
pub struct Probe {
    number: u64,
    pub sent: f64,
    pub reflector: usize,
    /// The bytes that the upload had sent before it.
    pub upload_bytes: f64,
    is_answered: bool,
}

/// A probe's place is the number of those that were sent before it.
#[derive(Clone)]
pub struct Flight {
    ring: [Probe; KEPT as usize],
    count: u64,
    /// The place after the latest probe that was answered, and when the probe in that place was sent.
    first_awaited: u64,
    unanswered_since: Option<f64>,
}

impl Flight {
    pub fn new() -> Self {
        Self { ring: [Probe::default(); _], count: 0, first_awaited: 0, unanswered_since: None }
    }

    fn at(&self, place: u64) -> Probe {
        self.ring[(place % KEPT) as usize]
    }

    fn first_kept(&self) -> u64 {
        self.count.saturating_sub(KEPT)
    }

    /// Returns its place.
    pub fn add(&mut self, number: u64, sent: f64, reflector: usize, upload_bytes: f64) -> u64 {
        self.ring[(self.count % KEPT) as usize] = Probe { number, sent, reflector, upload_bytes, is_answered: false };
        self.unanswered_since.get_or_insert(sent);
        self.count += 1;
        self.count - 1
    }

    /// The probe with this number, unless it is unknown or was answered before.
    pub fn answer(&mut self, number: u64) -> Option<Probe> {
        let place = (self.first_kept()..self.count).rfind(|&place| self.at(place).number == number)?;
        let probe = Some(self.at(place)).filter(|probe| !probe.is_answered)?;
        self.ring[(place % KEPT) as usize].is_answered = true;
        if place >= self.first_awaited {
            self.first_awaited = place + 1;
            self.unanswered_since = (place + 1 < self.count).then(|| self.at(place + 1).sent);
        }
        Some(probe)
    }

    /// Whether a probe has no reply though a later one has. The line's queue keeps their order, so that is not the cause.
    pub fn is_passed_over(&self, place: u64) -> bool {
        (self.first_kept()..self.first_awaited).contains(&place) && !self.at(place).is_answered
    }

    /// Those that were sent after the latest that was answered, with the oldest first.
    pub fn awaited(&self) -> impl Iterator<Item = Probe> {
        (self.first_awaited.max(self.first_kept())..self.count).map(|place| self.at(place))
    }

    pub fn unanswered_since(&self) -> Option<f64> {
        self.unanswered_since
    }
}

#[cfg(test)]
#[test]
fn a_reply_ends_the_wait_for_all_earlier_probes() {
    let mut flight = Flight::new();
    let places = [7, 8, 9].map(|number| flight.add(number, number as f64, 0, 0.0));
    assert!(flight.answer(8).is_some() && flight.answer(8).is_none() && flight.answer(5).is_none());
    assert_eq!(places.map(|place| flight.is_passed_over(place)), [true, false, false]);
    assert_eq!((flight.unanswered_since(), flight.awaited().count()), (Some(9.0), 1));
}
