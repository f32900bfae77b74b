//! Runs of losses against a brute-force chain, and codes run over packets that this file simulates.

use super::{asked, figure, unit_link};
use crate::common::chain::stationary;
use crate::common::random::Random;
use crate::common::{close, refused};
use linkq::{Code, CodeFamily, Error, Limit, Losses, Map, Ph, Question, Traffic, ask};
use std::collections::BTreeMap;

/// Packets in the queue, the source's phase, and the stage of an Erlang-2 service with a mean of 1.
type State = (usize, usize, usize);

/// (state, rate, whether a packet arrives).
fn moves((length, phase, stage): State, rates: [f64; 2], capacity: usize) -> Vec<(State, f64, bool)> {
    let served = (length > 0).then(|| ((length - stage, phase, 1 - stage), 2.0, false));
    [((length, 1 - phase, stage), 0.25, false), (((length + 1).min(capacity), phase, stage), rates[phase], true)]
        .into_iter()
        .chain(served)
        .collect()
}

/// Carries the chances, by state and losses so far, through one event after another.
fn brute_force(rates: [f64; 2], capacity: usize, block: usize) -> Vec<f64> {
    let shares =
        stationary((0, 0, 0), |state| moves(state, rates, capacity).iter().map(|step| (step.0, step.1)).collect());
    let mut after = BTreeMap::new();
    for (state, share) in shares {
        let (next, rate, _) = moves(state, rates, capacity)[1];
        *after.entry((next, usize::from(state.0 == capacity))).or_insert(0.0) +=
            share * rate / (0.5 * (rates[0] + rates[1]));
    }
    for _ in 1..block {
        let mut waiting = std::mem::take(&mut after);
        while waiting.values().sum::<f64>() > 1e-45 {
            for ((state, lost), share) in std::mem::take(&mut waiting) {
                let steps = moves(state, rates, capacity);
                let total: f64 = steps.iter().map(|step| step.1).sum();
                for (next, rate, arrives) in steps {
                    let to = if arrives { &mut after } else { &mut waiting };
                    *to.entry((next, lost + usize::from(arrives && state.0 == capacity))).or_insert(0.0) +=
                        share * rate / total;
                }
            }
        }
    }
    (0..=block).map(|count| after.iter().filter(|entry| entry.0.1 == count).map(|entry| entry.1).sum()).collect()
}

#[test]
fn slow_losses_in_a_block_are_a_brute_force_chains() {
    for (rates, capacity, block) in [([0.4, 1.5], 5, 8), ([0.05, 0.08], 12, 18)] {
        let source =
            Map::new(2, &[-0.25 - rates[0], 0.25, 0.25, -0.25 - rates[1]], &[rates[0], 0.0, 0.0, rates[1]]).unwrap();
        let traffic = Traffic::from_size_law(&source, &Ph::erlang(2, 2.0).unwrap()).unwrap();
        let answer = Question::new(&unit_link(), &traffic, Limit::Packets(capacity as u64))
            .with_option("block", block as f64)
            .unwrap()
            .answer()
            .unwrap();
        let want = brute_force(rates, capacity, block);
        assert!(answer.losses_in_block().len() == want.len() && (block < 10 || want[block] < 1e-30));
        answer.losses_in_block().iter().zip(want).for_each(|(&got, want)| close(got, want, 1e-9));
    }
}

#[test]
fn exact_blocks_in_bytes_have_the_loss_as_their_mean_and_the_simulators_shape() {
    let words = "rate=10Mbit load=0.9 arrivals=scv:4 sizes=500:1,1500:1 limit=9000b block=12 tcp-check=off";
    let (exact, counted) = (asked(words), asked(&format!("{words} simulate=on")));
    close(
        exact.losses_in_block().iter().zip(0..).map(|(chance, lost)| chance * f64::from(lost)).sum(),
        12.0 * exact.loss,
        1e-9,
    );
    (0..6).for_each(|lost| close(counted.losses_in_block()[lost], exact.losses_in_block()[lost], 0.05));
    close(figure(&counted, "mean_loss_run"), figure(&exact, "mean_loss_run"), 0.02);
}

/// The share of data that stays lost, over the fates of packets in the order in which they are sent.
fn residual(code: Code, fates: &[bool]) -> f64 {
    let Code::Block { data, parity, depth } = code else { panic!("{code} is no block code") };
    let frames = fates.chunks_exact((data + parity) * depth);
    let blocks = frames.flat_map(|frame| {
        (0..depth).map(move |first| Vec::from_iter(frame[first..].iter().step_by(depth).map(|&lost| usize::from(lost))))
    });
    let left = |block: Vec<usize>| if block.iter().sum::<usize>() > parity { block[..data].iter().sum() } else { 0 };
    blocks.map(left).sum::<usize>() as f64 / fates.len() as f64 * (1.0 + code.overhead())
}

/// A test draws at most this many cases for each one that it needs, so that it fails if too few of them have a code.
const DRAWS_PER_CASE: usize = 3;

/// No code meets the target in some random cases. Any other error is a fault.
#[track_caller]
fn if_solvable<T>(result: linkq::Result<T>) -> Option<T> {
    match result {
        Ok(found) => Some(found),
        Err(Error::NoSolution(_)) => None,
        Err(error) => panic!("{error:?}"),
    }
}

#[test]
fn slow_the_code_for_a_loss_and_a_run_meets_its_target() {
    let mut random = Random::new(27);
    let (mut cases, mut draws) = (0, 0);
    while cases < 40 {
        draws += 1;
        assert!(draws <= 40 * DRAWS_PER_CASE, "only {cases} cases have a code");
        let (loss, run, span) = (random.log_uniform(3e-3, 0.05), random.log_uniform(1.1, 5.0), random.whole(30, 400));
        let losses = Losses::gilbert(loss, run).unwrap();
        let Some(repair) = if_solvable(losses.least_code(CodeFamily::Block, 1e-3, span)) else {
            continue;
        };
        let mut is_lost = false;
        let fates = Vec::from_iter((0..4_000_000).map(|_| {
            is_lost = random.chance(if is_lost { 1.0 - 1.0 / run } else { loss / run / (1.0 - loss) });
            is_lost
        }));
        // The model is exact, so the count may differ from its figure only by chance.
        let failures = repair.failed_blocks * fates.len() as f64 / repair.code.span() as f64;
        let counted = residual(repair.code, &fates);
        close(counted, repair.residual_loss, 6.0 / failures.sqrt());
        assert!(repair.residual_loss <= 1e-3);
        cases += 1;
    }
}

#[test]
fn slow_the_code_for_a_link_meets_its_target_with_its_parity_as_load() {
    let mut random = Random::new(28);
    let (mut met, mut draws) = (Vec::new(), 0);
    while met.len() < 20 {
        draws += 1;
        assert!(draws <= 20 * DRAWS_PER_CASE, "only {} links have a code", met.len());
        // A stream of 1000-byte packets beside Poisson traffic, on a link that sends one in a millisecond.
        let (own, other, packets) =
            (0.1 + 0.1 * random.uniform(), 0.5 + 0.25 * random.uniform(), random.whole(4, 9) as f64);
        let sources = format!("source=rate={}bit,bytes=1000 source=poisson={}bit,bytes=1000", 8e6 * own, 8e6 * other);
        let words = format!("rate=8Mbit limit={packets}p {sources} fec=auto loss=1e-3 max-delay=300ms");
        let Some(answer) = if_solvable(ask(&words)) else {
            continue;
        };
        let code = answer.repair().unwrap().code;
        let (period, mut next_other, mut free_at) = (1.0 / own / (1.0 + code.overhead()), 0.0, 0.0_f64);
        let mut is_lost = |now: f64| {
            let is_lost = free_at - now > packets - 1.0;
            free_at = free_at.max(now) + f64::from(!is_lost);
            is_lost
        };
        let fates = Vec::from_iter((0..1_000_000).map(|k| {
            while next_other < f64::from(k) * period {
                is_lost(next_other);
                next_other += random.exponential(1.0 / other);
            }
            is_lost(f64::from(k) * period)
        }));
        met.push(residual(code, &fates) <= 1e-3);
    }
    assert!(met.iter().filter(|&&met| met).count() >= 19, "{met:?}");
}

#[test]
fn grids_fit_smpte_and_refusals_name_their_cause() {
    let grid = Losses::gilbert(0.005, 2.0).unwrap().least_code(CodeFamily::Grid, 2e-4, 100).unwrap();
    assert!(matches!(grid.code, Code::Grid { columns: 2..=20, rows: 4..=20, .. }) && grid.residual_loss <= 2e-4);
    refused(ask("rate=5Mbit load=0.9 limit=9p block=0"), Error::InvalidArgument, "at least one packet");
    refused(ask("rate=5Mbit load=0.9 limit=9p block=1025"), Error::LimitExceeded, "at most 1024");
    refused(Losses::gilbert(0.1, 50.0).unwrap().least_code(CodeFamily::Block, 1e-6, 20), Error::NoSolution, "no code");
}
