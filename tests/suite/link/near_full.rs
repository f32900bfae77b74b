//! Long limits at a load of 1, where the least error of a load shows, against the laws that hold as the limit grows.

use super::asked;
use crate::common::close;
use std::f64::consts::PI;

/// The backlog tends to a stable process with no upward jumps. Its loss is one over its scale function, `x^(α−1) / Γ(α)`
/// (Kyprianou, "Fluctuations of Lévy processes with applications", chapter 8).
#[test]
fn slow_pareto_gaps_lose_as_a_stable_process_within_the_stated_error() {
    for (shape, packets) in [(1.05, 2e4), (1.2, 2e4), (1.2, 4e5), (1.5, 2e4), (1.5, 4e5_f64)] {
        let limit = 1500.0 * packets;
        let answer = asked(&format!("rate=1Gbit load=1 sizes=1500 arrivals=pareto:{shape} limit={limit}b"));
        let least_gap: f64 = 1.0 - 1.0 / shape;
        let loss = least_gap.powf(shape) * PI / (PI * shape).sin().abs() * packets.powf(1.0 - shape);
        // A user takes "about" to within a factor of two, and a chain is solved to 0.5%.
        let error = answer.error.unwrap();
        close(answer.loss, loss, 2.0 * error + 0.005);
        assert!(error < 0.25, "{shape}, {packets}: {error}");
    }
}

/// The backlog tends to Brownian motion, which loses half its variance over the limit, and lies evenly below that.
#[test]
fn slow_gaps_with_a_variance_lose_as_brownian_motion() {
    let (mean, variance_of_sizes, scv) = (782.0, 718.0 * 718.0, 20.0);
    let variance_per_byte = variance_of_sizes / mean + scv * mean;
    for limit in [1e7, 520_810_374.0, 9e8, 2_009_685_400.0, 135_276_707_548.0, 1e13] {
        let answer = asked(&format!("rate=1Gbit load=1 sizes=64,1500 arrivals=scv:{scv} limit={limit}b"));
        close(answer.byte_loss.unwrap(), 0.5 * variance_per_byte / limit, 0.02);
        close(answer.mean_delay, 0.5 * limit / 125e6, 0.02);
    }
}

#[test]
fn slow_a_load_of_one_is_no_overload() {
    let error = linkq::ask("rate=1Gbit load=1 sizes=1500 arrivals=lognormal:2 loss=1e-10 unit=bytes").unwrap_err();
    assert!(error.to_string().contains("takes a limit above"), "{error}");
}
