//! The N·D/D/1 queue: `n` flows each send a packet every `d` service times, with independent uniform phases.
//!
//! By Beneš's method (Roberts, Mocci and Virtamo, "Broadband Network Teletraffic"), the work in the queue passes `x` if
//! it was empty `k − x` ago, for some `k`, and just `k` packets have come since:
//!
//! ```text
//! P(V > x) = Σ_{x < k ≤ n} C(n, k) · uᵏ · (1 − u)ⁿ⁻ᵏ · (d − n + x) / (d − k + x),        u = (k − x) / d
//! ```

/// A sum is ended when a term is this share of it, and an image when it is.
const NEGLIGIBLE: f64 = 1e-17;
const NEGLIGIBLE_IMAGE: f64 = 1e-3;
/// For a loss or a rough tail, a long sum takes steps of which about this many reach its nearer end. Its terms are
/// smooth, so that changes it by under 1%.
const STEPS_TO_END: f64 = 4.5;

/// `n ≤ d`.
#[derive(Clone, Copy, Debug)]
pub struct Periodic {
    pub flows: f64,
    pub period: f64,
}

/// `ln n!` less Stirling's formula. From 16 on, five terms of its series reach rounding.
fn stirling_error(n: f64) -> f64 {
    if n < 16.0 {
        return libm::lgamma(n + 1.0) - (n + 0.5) * n.ln() + n - 0.5 * std::f64::consts::TAU.ln();
    }
    let square = 1.0 / (n * n);
    [1.0 / 1188.0, -1.0 / 1680.0, 1.0 / 1260.0, -1.0 / 360.0, 1.0 / 12.0]
        .iter()
        .fold(0.0, |sum, term| sum * square + term)
        / n
}

impl Periodic {
    /// The chance of `k` packets in the time `k − x`, and the chance that the queue was empty before them.
    fn term(self, k: f64, x: f64) -> (f64, f64) {
        let Self { flows: n, period: d } = self;
        let u = (k - x) / d;
        if k == n {
            return (u.powf(n), 1.0);
        }
        // The binomial chance in Loader's form ("Fast and Accurate Computation of Binomial Probabilities").
        let rest = n - k;
        let exponent = k * (u * n / k).ln() + rest * ((1.0 - u) * n / rest).ln();
        let correction = stirling_error(n) - stirling_error(k) - stirling_error(rest);
        ((exponent + correction).exp() * (n / (std::f64::consts::TAU * k * rest)).sqrt(), (d - n + x) / (d - k + x))
    }

    /// `P(V > x)`, with `x` in service times.
    pub fn tail(self, x: f64) -> f64 {
        self.tail_within(x, NEGLIGIBLE)
    }

    /// The same, leaving out terms that are this share of it.
    pub fn tail_within(self, x: f64, negligible: f64) -> f64 {
        let mut sum = 0.0;
        for k in (x as u64).saturating_add(1)..=self.flows as u64 {
            let (chance, was_empty) = self.term(k as f64, x);
            sum += chance * was_empty;
            if chance < negligible * sum {
                break;
            }
        }
        sum.min(1.0)
    }

    /// What an arrival sees: the queue of the other flows.
    pub fn others(self) -> Self {
        Self { flows: self.flows - 1.0, ..self }
    }

    /// [`Periodic::tail`] to 1%, from far fewer terms.
    pub fn rough_tail(self, x: f64) -> f64 {
        self.thinned_sum(x, |_| 1.0)
    }

    /// The sum for `P(V > x)` with a weight on each term, by the trapezium rule on some of them.
    fn thinned_sum(self, x: f64, weight: impl Fn(f64) -> f64) -> f64 {
        let (mut sum, mut k, mut last_step) = (0.0, x.floor() + 1.0, 1.0);
        while k <= self.flows {
            // The rule's error follows the curvature of the step, so this has no corner half way.
            let to_nearer_end = (k - x) * (self.flows - k) / (self.flows - x);
            let step = (to_nearer_end / STEPS_TO_END).floor().max(1.0);
            let (chance, was_empty) = self.term(k, x);
            sum += 0.5 * (step + last_step) * chance * was_empty * weight(k);
            if chance < NEGLIGIBLE_IMAGE.powi(2) * sum {
                break;
            }
            (k, last_step) = (k + step, step);
        }
        sum
    }

    /// The chance that an arrival finds more than `x` and that no later one in its busy period finds more. The time
    /// after it mirrors the time before, and the two are taken as independent, which overstates it by up to a quarter.
    fn peak_above(self, x: f64) -> f64 {
        self.thinned_sum(x, |k| {
            // The arrival's own service is part of the time after it.
            let time_after = self.period - k + x - 1.0;
            if k < self.flows { ((time_after - self.flows + k) / time_after).max(0.0) } else { 1.0 }
        })
    }

    /// The share of packets lost at a limit of so many packets' bytes, as a mean over phases. It is approximate: a
    /// busy period that passes twice the limit loses twice, and so on, as by the method of images for Brownian motion.
    pub fn loss(self, limit: f64) -> f64 {
        let mut sum = 0.0;
        for image in (1..).map(|k| self.others().peak_above(f64::from(k) * limit - 1.0)) {
            sum += image;
            if image <= NEGLIGIBLE_IMAGE * sum {
                break;
            }
        }
        sum.min(1.0)
    }
}

#[cfg(test)]
#[test]
fn two_flows_by_hand_and_many_as_poisson() {
    let pair = Periodic { flows: 2.0, period: 5.0 };
    // The work passes 1.5 only within half a service time of both arrivals.
    assert!((pair.tail(0.0) - 0.4).abs() < 1e-15 && (pair.tail(1.5) - 0.01).abs() < 1e-15);
    // They collide with chance 2/5, and then one of the two is lost.
    assert!((pair.loss(1.0) - 0.2).abs() < 1e-15 && pair.loss(2.0) == 0.0);
    // M/D/1 at load 0.5 has P(V > 1) = 1 − (1 − ρ)·exp(ρ).
    assert!((Periodic { flows: 1e6, period: 2e6 }.tail(1.0) / (1.0 - 0.5 * 0.5_f64.exp()) - 1.0).abs() < 1e-5);
}

#[cfg(test)]
#[test]
fn a_rough_tail_is_within_a_hundredth() {
    for (flows, load) in [(20.0, 0.5), (150.0, 0.89), (2000.0, 0.95), (2000.0, 0.999), (10_000.0, 0.9999)] {
        let queue = Periodic { flows, period: flows / load };
        for x in (1..500).map(|k| 0.7 * f64::from(k)).filter(|&x| queue.tail(x) > 1e-9) {
            assert!((queue.rough_tail(x) / queue.tail(x) - 1.0).abs() < 0.01, "{flows} flows, {x}");
        }
    }
}
