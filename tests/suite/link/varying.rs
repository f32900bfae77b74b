//! Links whose rate varies.

use super::{asked, figure};
use crate::common::chain::stationary;
use crate::common::random::Random;
use crate::common::{close, refused};
use linkq::{
    Basis, Content, Error, FlowClass, Limit, Link, Map, Model, ModulatedQueue, Ph, Question, Rates, ReadOptions,
    Reading, Traffic,
};

/// Poisson arrivals of exponential work, at a server whose speed follows a chain.
struct Example {
    generator: Vec<f64>,
    speeds: Vec<f64>,
    arrivals: f64,
    capacity: usize,
}

impl Example {
    /// The rates of the chain span up to `span`. Every third has speeds that are nearly equal, and every fourth an outage.
    fn random(seed: u64, span: f64) -> Self {
        let mut random = Random::new(seed);
        let n = random.whole(2, 5);
        let mut generator = Vec::from_iter((0..n * n).map(|_| 0.1 * random.log_uniform(span.powf(-0.5), span.sqrt())));
        for i in 0..n {
            generator[i * n + i] = -(0..n).filter(|&j| j != i).map(|j| generator[i * n + j]).sum::<f64>();
        }
        let spread = if seed.is_multiple_of(3) { 1.0 + 1e-7 } else { 5.0 };
        let mut speeds = Vec::from_iter((0..n).map(|_| random.log_uniform(1.0 / spread, spread)));
        speeds[0] *= f64::from(!seed.is_multiple_of(4));
        let mean = Rates::chain(&generator, &Vec::from_iter(speeds.iter().map(|speed| 8e3 * speed)))
            .unwrap()
            .mean_bits_per_second()
            / 8e3;
        Self { generator, speeds, arrivals: mean * random.log_uniform(0.5, 1.2), capacity: random.whole(3, 25) }
    }

    fn moves(&self, (length, state): (usize, usize), arrivals: f64) -> Vec<((usize, usize), f64)> {
        let n = self.speeds.len();
        let mut moves =
            Vec::from_iter((0..n).filter(|&to| to != state).map(|to| ((length, to), self.generator[state * n + to])));
        moves.push((((length + 1).min(self.capacity), state), arrivals));
        moves.extend((length > 0).then(|| ((length - 1, state), self.speeds[state])));
        moves
    }

    fn shares(&self) -> Vec<((usize, usize), f64)> {
        stationary((0, 0), |state| self.moves(state, self.arrivals))
    }

    /// The loss, and by Little's law the mean delay.
    fn by_brute_force(&self) -> [f64; 2] {
        let shares = self.shares();
        let sum = |value: &dyn Fn(usize) -> f64| shares.iter().map(|((length, _), p)| p * value(*length)).sum::<f64>();
        let accepted = self.arrivals * sum(&|length| (length < self.capacity).into());
        [sum(&|length| (length == self.capacity).into()), sum(&|length| length as f64) / accepted]
    }

    /// The share of accepted packets that stay for longer: the chain with no arrivals, run in small steps from what they find.
    fn delay_tail(&self, time: f64) -> f64 {
        let n = self.speeds.len();
        let mut at = vec![0.0; (self.capacity + 1) * n];
        self.shares()
            .into_iter()
            .filter(|share| share.0.0 < self.capacity)
            .for_each(|((length, state), p)| at[(length + 1) * n + state] = p);
        let accepted: f64 = at.iter().sum();
        let moves = Vec::from_iter((0..at.len()).map(|i| self.moves((i / n, i % n), 0.0)));
        let fastest = moves.iter().map(|moves| moves.iter().map(|m| m.1).sum::<f64>()).fold(0.0, f64::max);
        let (mean, mut tail) = (fastest * time, 0.0);
        for step in 0..(mean + 10.0 * mean.sqrt() + 20.0) as u32 {
            let chance = (f64::from(step) * mean.ln() - mean - libm::lgamma(f64::from(step + 1))).exp();
            tail += chance * at[n..].iter().sum::<f64>();
            for (from, p) in at.clone().into_iter().enumerate() {
                for &((length, state), rate) in &moves[from] {
                    at[from] -= p * rate / fastest;
                    at[length * n + state] += p * rate / fastest;
                }
            }
        }
        tail / accepted
    }

    fn queue(&self) -> ModulatedQueue {
        let arrivals = Map::from(&Ph::exponential(self.arrivals).unwrap());
        ModulatedQueue::new(&arrivals, &Ph::exponential(1.0).unwrap(), &self.generator, &self.speeds).unwrap()
    }

    /// A speed of 1 sends 1000 bytes a second.
    fn link(&self) -> Link {
        let rates =
            Rates::chain(&self.generator, &Vec::from_iter(self.speeds.iter().map(|speed| 8e3 * speed))).unwrap();
        Link::new(1.0).unwrap().with_rates(&rates)
    }

    fn traffic(&self) -> Traffic {
        Traffic::from_size_law(&Map::from(&Ph::exponential(self.arrivals).unwrap()), &Ph::exponential(1e-3).unwrap())
            .unwrap()
    }
}

#[test]
fn slow_stiff_and_nearly_equal_rates_agree_with_brute_force() {
    for example in (0..200).map(|seed| Example::random(seed, 1e8)) {
        let ([loss, delay], capacity) = (example.by_brute_force(), example.capacity as u64);
        let summary = example.queue().solve(capacity).unwrap();
        let answer = example.link().outcome(&example.traffic(), Limit::Packets(capacity)).unwrap();
        for (got, want) in
            [(summary.loss, loss), (summary.mean_delay, delay), (answer.loss, loss), (answer.mean_delay, delay)]
        {
            close(got, want, 1e-10);
        }
        assert_eq!(answer.basis, Basis::Exact);
    }
}

#[test]
fn slow_percentiles_have_three_digits() {
    for example in (0..24).map(|seed| Example::random(seed, 1e3)) {
        for p in [0.5, 0.99] {
            let time = example.queue().delay_quantile(example.capacity as u64, p).unwrap();
            let [before, after] = [0.999, 1.001].map(|factor| example.delay_tail(factor * time));
            assert!(before >= 1.0 - p && after <= 1.0 - p, "{p}: {before} {after}");
        }
    }
}

#[test]
fn slow_the_simulators_intervals_hold_the_exact_figures() {
    let mut held = Vec::new();
    for seed in 0..60 {
        let example = Example::random(seed, 1e3);
        // Packets of one size, with the limit in packets and in bytes by turns.
        let traffic =
            Traffic::from_mix(&Map::from(&Ph::exponential(example.arrivals).unwrap()), &[1000.0], &[1.0]).unwrap();
        // Through outages, only a distribution of sizes is solved.
        let traffic = if example.speeds[0] == 0.0 { example.traffic() } else { traffic };
        let limit = if seed % 2 == 0 {
            Limit::Packets(example.capacity as u64)
        } else {
            Limit::Bytes(1e3 * example.capacity as f64)
        };
        let question = Question::new(&example.link(), &traffic, limit).with_option("tcp-check", 0.0).unwrap();
        let simulated =
            question.clone().with_option("simulate", 1.0).and_then(|asked| asked.with_option("seed", seed as f64));
        let (exact, simulated) = (question.answer().unwrap(), simulated.unwrap().answer().unwrap());
        assert!(exact.basis != Basis::Simulated && simulated.basis == Basis::Simulated);
        for name in ["loss", "mean_delay"] {
            let interval = simulated.interval_of(name).unwrap().unwrap();
            held.push((interval.low..=interval.high).contains(&figure(&exact, name)));
        }
    }
    let count = held.iter().filter(|&&is_held| is_held).count();
    println!("{count} of {} intervals hold", held.len());
    assert!(10 * count >= 9 * held.len());
}

#[test]
fn a_flood_gets_the_traces_mean_rate_and_waits_out_its_outage() {
    let answer = asked("rates='time,Mbit/s\n0,3\n1,0\n2,6' source=rate=9Mbit,bytes=1000 limit=10p");
    close(answer.loss, 2.0 / 3.0, 2e-3);
    assert!((1.0..1.03).contains(&answer.delay_quantile(0.999).unwrap()));
}

#[test]
fn a_fitted_chain_keeps_the_mean_and_is_saved() {
    let mut random = Random::new(39);
    let seconds = Vec::from_iter((0..3000).map(|k| 0.1 * f64::from(k)));
    let mut is_slow = false;
    let rates = Vec::from_iter(seconds.iter().map(|_| {
        is_slow ^= random.chance(if is_slow { 0.2 } else { 0.05 });
        if is_slow { 1e6 } else { 10e6 }
    }));
    let trace = Rates::trace(&seconds, &rates).unwrap();
    let chain = trace.fit(4, None).unwrap();
    close(chain.mean_bits_per_second(), trace.mean_bits_per_second(), 1e-9);
    let traffic = Traffic::from_flows(&[FlowClass::poisson(4e6, 1500.0).unwrap()]).unwrap();
    let [fitted, replayed] = [&chain, &trace]
        .map(|rates| Link::new(1.0).unwrap().with_rates(rates).outcome(&traffic, Limit::Packets(100)).unwrap().loss);
    assert!((0.5..2.0).contains(&(fitted / replayed)), "{fitted} {replayed}");
    let saved = Model::Rates(chain.clone()).save().unwrap();
    assert_eq!(read(&saved).unwrap().generator(), chain.generator());
}

fn read(text: &str) -> linkq::Result<Rates> {
    Ok(Reading::new(Content::Rates, text.as_bytes(), &ReadOptions::default())?.rates.unwrap())
}

#[test]
fn each_format_gives_its_mean_rate() {
    for (text, mean) in [
        (include_str!("../../data/rates/two-rates.csv"), 2e6),
        (include_str!("../../data/rates/mahimahi.txt"), 8.0 * 1504.0 / 0.002),
        (include_str!("../../data/rates/iperf3.json"), 8e6),
        (include_str!("../../data/rates/cake-autorate.log"), 15e6),
        (include_str!("../../data/rates/chain-v4.json"), 20.4e6 / 1.1),
    ] {
        close(read(text).unwrap().mean_bits_per_second(), mean, 1e-9);
    }
}

#[test]
fn a_bad_trace_is_refused_with_its_cause() {
    for (text, cause) in [
        ("", "empty"),
        ("time,Mbit/s\n0,0\n1,0\n", "zero"),
        ("time,Mbit/s\n0,1\n5,1\n2,1\n", "back"),
        ("time,Mbit/s\n0,1\n1,-1\n2,1\n", "negative"),
        (
            r#"{"intervals":[{"sum":{"start":0,"end":1,"bits_per_second":1e8,"packets":9000,"sender":true}}]}"#,
            "UDP sender",
        ),
        ("0 500\n1 600\n", "either"),
    ] {
        refused(read(text), Error::InvalidArgument, cause);
    }
    refused(
        linkq::ask("rate=2Mbit:1s/1Mbit:1s source=poisson=1.6Mbit,bytes=1000 limit=none"),
        Error::NoSolution,
        "without end",
    );
}

#[test]
fn slow_the_best_fixed_shaper_of_two_rates_is_just_below_one_of_them() {
    let answer = asked("rates='time,Mbit/s\n0,10\n20,8' find=shaper");
    assert!((7e6..8e6).contains(&answer.bits_per_second), "{}", answer.bits_per_second);
    assert!(answer.mean_delay < 0.02 && answer.before().unwrap().mean_delay > 0.5);
}

#[test]
fn slow_a_shaper_is_found_from_the_column_of_its_own_direction() {
    let rates = "rates='seconds,down_mbps,up_mbps\n0,20,5\n10,16,4' find=shaper";
    assert!(asked(rates).bits_per_second < 5e6 && asked(&format!("{rates} ingress=on")).bits_per_second > 12e6);
}
