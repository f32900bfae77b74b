//! The mean length under self-similar traffic, after Norros, "A storage model with self-similar input".

use crate::error::{self, Result, require};
use crate::numeric::root;

fn check_hurst(hurst: f64) -> Result<()> {
    require!((0.5..1.0).contains(&hurst), InvalidArgument, "hurst is {hurst:?}: must be at least 0.5 and below 1");
    Ok(())
}

fn ln_mean(hurst: f64, ln_load: f64, ln_spare: f64) -> f64 {
    (0.5 * ln_load - hurst * ln_spare) / (1.0 - hurst)
}

/// The mean length `load^(1/(2(1−H))) / (1 − load)^(H/(1−H))`, which is that of M/M/1 for `H = 1/2`.
pub fn norros_mean(hurst: f64, load: f64) -> Result<f64> {
    check_hurst(hurst)?;
    require!(load > 0.0 && load < 1.0, InvalidArgument, "load is {load:?}: must be between 0 and 1");
    error::representable("hurst and load: the mean length", ln_mean(hurst, load.ln(), (-load).ln_1p()).exp())
}

/// The load at which [`norros_mean`] is `mean_length`.
pub fn norros_load(hurst: f64, mean_length: f64) -> Result<f64> {
    check_hurst(hurst)?;
    let target = error::positive("mean_length", mean_length)?.ln();
    let ln_share = |odds: f64| odds.min(0.0) - (-odds.abs()).exp().ln_1p();
    let excess = |odds: f64| Ok(ln_mean(hurst, ln_share(odds), ln_share(-odds)) - target);
    Ok(ln_share(root::between(excess, (-800.0, excess(-800.0)?), (800.0, excess(800.0)?), 1e-16)?).exp())
}
