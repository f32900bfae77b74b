//! Values in order, and their quantiles.

use crate::error::Result;
use crate::numeric::alloc;
use crate::numeric::order::Order;

pub fn ascending(values: impl Iterator<Item = f64>) -> Result<Vec<f64>> {
    let mut sorted = alloc::collected(values)?;
    sorted.order_by(f64::total_cmp);
    Ok(sorted)
}

pub fn quantile(sorted: &[f64], p: f64) -> f64 {
    sorted[(p * (sorted.len() - 1) as f64).round() as usize]
}
