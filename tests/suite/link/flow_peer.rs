//! A plain packet simulation of flows, which shares no code with the library.

use crate::common::random::Random;
use linkq::FlowClass;

/// A class as the simulation sees it: `batch` packets of `bytes` every `period`.
#[derive(Clone, Copy, Debug)]
pub struct Class {
    pub count: usize,
    pub period: f64,
    pub bytes: f64,
    pub batch: usize,
    pub on_off: Option<(f64, f64)>,
    pub is_poisson: bool,
}

impl Class {
    pub fn flows(self) -> FlowClass {
        let (count, rate) = (self.count as u64, 8.0 * self.bytes / self.period);
        let class = match self {
            Self { is_poisson: true, .. } => FlowClass::poisson(rate, self.bytes),
            Self { batch: 1, .. } => FlowClass::periodic(count, rate, self.bytes),
            _ => FlowClass::frames(count, self.bytes * self.batch as f64, 1.0 / self.period, self.bytes),
        };
        self.on_off.map_or(class.clone(), |(on, off)| class.unwrap().on_off(on, off)).unwrap()
    }
}

/// One class in one run: its flows in order of phase, each with whether it is on and until when.
struct Sender {
    class: Class,
    flows: Vec<(f64, bool, f64)>,
    place: usize,
    round: f64,
    next: f64,
}

impl Sender {
    fn new(class: Class, random: &mut Random) -> Self {
        let mut flow = |_| match class.on_off {
            Some((on, off)) => {
                let is_on = random.chance(on / (on + off));
                (random.uniform() * class.period, is_on, random.exponential(if is_on { on } else { off }))
            }
            None => (random.uniform() * class.period, true, f64::INFINITY),
        };
        let mut flows: Vec<_> = (0..class.count).map(&mut flow).collect();
        flows.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        Self { class, place: 0, round: 0.0, next: flows[0].0, flows }
    }

    /// Moves on, and returns whether the flow whose turn it was sends.
    fn step(&mut self, random: &mut Random) -> bool {
        if self.class.is_poisson {
            self.next += random.exponential(self.class.period);
            return true;
        }
        let (_, is_on, until) = &mut self.flows[self.place];
        while *until <= self.next {
            let (on, off) = self.class.on_off.unwrap();
            *is_on = !*is_on;
            *until += random.exponential(if *is_on { on } else { off });
        }
        let sends = *is_on;
        self.place += 1;
        if self.place == self.flows.len() {
            (self.place, self.round) = (0, self.round + self.class.period);
        }
        self.next = self.round + self.flows[self.place].0;
        sends
    }
}

/// The loss at each limit, over about so many packets and many sets of phases; and the mean and the 99th percentile of the
/// backlog that an accepted packet makes at the middle one.
pub fn simulate(
    classes: &[Class],
    bytes_per_second: f64,
    limits: [f64; 8],
    packets: f64,
    random: &mut Random,
) -> ([f64; 8], [f64; 2]) {
    let slowest = |class: &Class| class.on_off.map_or(2.0 * class.period, |(on, off)| 12.0 * on * off / (on + off));
    let has_poisson = classes.iter().any(|class| class.is_poisson);
    let warm_up =
        classes.iter().map(slowest).fold(if has_poisson { 60.0 } else { 0.0 } * limits[7] / bytes_per_second, f64::max);
    let (mut lost, mut sent, mut sojourns) = ([0.0; 8], 0.0, Vec::new());
    while sent < packets {
        let mut senders: Vec<Sender> = classes.iter().map(|&class| Sender::new(class, random)).collect();
        let (mut backlogs, mut last) = ([0.0_f64; 8], 0.0);
        loop {
            let sender = senders.iter_mut().min_by(|a, b| a.next.total_cmp(&b.next)).unwrap();
            let (now, class) = (sender.next, sender.class);
            if now > 5.0 * warm_up {
                break;
            } else if !sender.step(random) {
                continue;
            }
            let counts = f64::from(now > warm_up);
            backlogs = backlogs.map(|backlog| (backlog - (now - last) * bytes_per_second).max(0.0));
            for _ in 0..class.batch {
                for k in 0..8 {
                    let fits = backlogs[k] + class.bytes <= limits[k];
                    backlogs[k] += if fits { class.bytes } else { 0.0 };
                    sojourns.extend((k == 3 && fits && now > warm_up).then_some(backlogs[k] as f32));
                    lost[k] += if fits { 0.0 } else { counts };
                }
            }
            (last, sent) = (now, sent + counts * class.batch as f64);
        }
    }
    let (mean, place) =
        (sojourns.iter().copied().map(f64::from).sum::<f64>() / sojourns.len() as f64, sojourns.len() / 100 * 99);
    (lost.map(|lost| lost / sent), [mean, f64::from(*sojourns.select_nth_unstable_by(place, f32::total_cmp).1)])
}
