//! The loss at a limit so long that a lattice's cell holds many packets, from the losses at short limits.
//!
//! Such a lattice makes the backlog wander far more than it does. Near a load of 1 that decides the loss, which then
//! comes out many times too high. But once a limit `L` is many packets long, the share `b` of bytes that is lost obeys
//!
//! ```text
//! 1 / b(L) = α · e^(η·L) + β
//! ```
//!
//! as does the chance of a gambler's ruin (Feller, "An introduction to probability theory and its applications", XIV.2).
//! Below a load of 1, `η` is the decay rate of the backlog's tail. Above it, `η` is negative and `1 / β` is the excess
//! `1 − 1 / load`. At a load of exactly 1, `1 / b` is a straight line. Two short limits therefore give all long ones.

/// The share of bytes that is lost at one limit.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub limit: f64,
    pub loss: f64,
}

/// Within this of a load of 1, the load's own rounding is all that tells it from 1.
const CRITICAL: f64 = 1e-13;

/// `η` for an overload, from two short limits. It is 0 for any other load.
pub fn overload_decay(load: f64, near: Point, far: Point) -> f64 {
    if load <= 1.0 + CRITICAL {
        return 0.0;
    }
    let beta = load / (load - 1.0);
    let rise = far.loss.recip() - near.loss.recip();
    (rise / (near.loss.recip() - beta)).ln_1p() / (far.limit - near.limit)
}

/// The loss at a long limit, where the backlog's tail has this decay rate `η`.
pub fn carried_on(near: Point, far: Point, decay: f64, limit: f64) -> f64 {
    let (step, whole) = (far.limit - near.limit, limit - near.limit);
    let steps = if decay == 0.0 { whole / step } else { (decay * whole).exp_m1() / (decay * step).exp_m1() };
    let rise = far.loss.recip() - near.loss.recip();
    (near.loss.recip() + steps * rise).recip()
}

#[cfg(test)]
#[test]
fn two_short_limits_give_a_long_one_of_the_mm1_queue() {
    for load in [0.9999_f64, 1.0, 1.0001] {
        let at = |limit: f64| {
            let loss = if load == 1.0 { 1.0 / (limit + 1.0) } else { (load - 1.0) / (load - load.powf(-limit)) };
            Point { limit, loss }
        };
        let decay = if load < 1.0 { -load.ln() } else { overload_decay(load, at(32.0), at(64.0)) };
        assert!((carried_on(at(32.0), at(64.0), decay, 3e4) / at(3e4).loss - 1.0).abs() < 1e-8);
    }
}
