//! Karmeshu and Sharma's two fitted relations between the load and the Tsallis distribution's β.

use super::norros::norros_mean;
use super::tsallis::beta_for;
use crate::error::{At, Error, Result, require};
use crate::numeric::order::Order;
use crate::numeric::{alloc, dot, least_squares};

/// The form of a relation between load and β.
///
/// ```
/// use linkq::{BetaFit, BetaModel};
/// // For q = 1 the load is exactly exp(-beta).
/// let (fit, _) = BetaFit::new(1.0, &[0.2, 0.5, 0.8], BetaModel::Exponential)?;
/// assert!((fit.d - 1.0).abs() < 1e-9);
/// # Ok::<(), linkq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BetaModel {
    /// Karmeshu and Sharma's Model I: `load = a + d·exp(−β)`.
    Exponential,
    /// Their Model II: `load = c·β^(−η) + d·exp(−μ·β)`.
    PowerAndExponential,
}

/// A least-squares fit of load = a + c * beta^(-eta) + d * exp(-mu * beta). Terms that a model lacks are 0.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct BetaFit {
    /// Model I's constant.
    pub a: f64,
    /// Model II's factor on the power.
    pub c: f64,
    /// Model II's exponent.
    pub eta: f64,
    /// The factor on the exponential, which Model I calls b.
    pub d: f64,
    /// The exponential's rate, which is 1 in Model I.
    pub mu: f64,
    /// The root mean square of the residuals.
    pub rms_residual: f64,
}

/// The most loads in one fit.
const MAX_LOADS: usize = 10_000;

impl BetaFit {
    /// Fits a model to the β that each load has under `q = 1.5 − H`. Also returns each load less its fitted value.
    pub fn new(q: f64, loads: &[f64], model: BetaModel) -> Result<(Self, Vec<f64>)> {
        let (count, least) = (loads.len(), if model == BetaModel::Exponential { 2 } else { 4 });
        require!(count <= MAX_LOADS, LimitExceeded, "count is {count}: the limit is {MAX_LOADS}");
        beta_for(q, 1.0)?;
        let betas = alloc::try_collected(loads.iter().enumerate().map(|(i, &load)| {
            require!(load > 0.0 && load < 1.0, InvalidArgument, "loads[{i}] is {load:?}: must be between 0 and 1");
            let too_far = |_| {
                Error::LimitExceeded(format!(
                    "{} is {load:?}: its mean length is outside 1e-50 to 1e50",
                    At("loads", i)
                ))
            };
            norros_mean(1.5 - q, load).and_then(|mean| beta_for(q, mean)).map_err(too_far)
        }))?;
        let mut distinct = alloc::copied(loads)?;
        distinct.order_by(f64::total_cmp);
        distinct.dedup();
        require!(
            distinct.len() >= least,
            InvalidArgument,
            "loads has {} different values: this model needs {least}",
            distinct.len()
        );

        // Given η and μ the model is linear, and Model I is the case η = 0, μ = 1.
        let project = |eta: f64, mu: f64| -> Result<(Vec<f64>, Vec<f64>)> {
            let columns = [
                alloc::collected(betas.iter().map(|b| b.powf(-eta)))?,
                alloc::collected(betas.iter().map(|b| (-mu * b).exp()))?,
            ];
            let factors = least_squares::linear(&columns, loads)?;
            let residuals = alloc::collected(
                (0..count).map(|i| loads[i] - factors[0] * columns[0][i] - factors[1] * columns[1][i]),
            )?;
            Ok((factors, residuals))
        };
        let mut best = (f64::INFINITY, [0.0, 0.0]);
        if model == BetaModel::PowerAndExponential {
            let starts = [0.0, 0.1, 0.5].into_iter().flat_map(|eta| [-4.0, 0.0, 2.0, 6.0].map(|ln_mu| [eta, ln_mu]));
            for mut x in starts {
                let cost = least_squares::minimise(|x| Ok(project(x[0], x[1].exp())?.1), &mut x, 100, 1e-9)?;
                best = if cost < best.0 { (cost, x) } else { best };
            }
        }
        let (eta, mu) = (best.1[0], best.1[1].exp());
        let (factors, residuals) = project(eta, mu)?;
        let (a, c) = if model == BetaModel::Exponential { (factors[0], 0.0) } else { (0.0, factors[0]) };
        Ok((
            Self { a, c, eta, d: factors[1], mu, rms_residual: (dot(&residuals, &residuals) / count as f64).sqrt() },
            residuals,
        ))
    }
}
