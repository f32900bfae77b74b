//! A distribution of packet sizes as a mix of many sizes.
//!
//! Each size `x` is shared between the two nearest multiples of a step `h`, so that its mean is kept. With `Iₖ` the
//! integral of the tail over `[k·h, (k+1)·h]`, the multiple `k` then has the chance `(Iₖ₋₁ − Iₖ) / h`.

use crate::error::Result;
use crate::numeric::matrix::Matrix;
use crate::numeric::{add_scaled, alloc, dot, scale};
use crate::traffic::Ph;

/// Sizes rarer than this are put together. They would matter only to a loss below about 1e-25.
const RAREST: f64 = 1e-40;
/// The terms of a uniformised series over a time in which less than one step is expected: 1/20! is below rounding.
const TERMS: usize = 20;

/// `e^(T·h)`, and by phase the mean time within `h` before the distribution ends: by a series over a short time, and
/// squaring.
fn over_one_step(law: &Ph, step: f64) -> Result<(Matrix, Vec<f64>)> {
    let chain = law.chain();
    let n = chain.count();
    // The chain's rates are below 2.
    let expected_steps = 2.0 * law.speed * step;
    let halvings = expected_steps.log2().ceil().max(0.0) as i32;
    let mean = libm::scalbn(expected_steps, -halvings);
    let mut one_step = chain.move_matrix()?;
    (0..n).for_each(|i| one_step[(i, i)] = 2.0 - chain.total[i]);
    scale(one_step.entries_mut(), 0.5);

    let at_least = crate::queue::cells::chances_of_at_least(mean, TERMS)?;
    let mut power = Matrix::from_fn(n, n, |i, j| f64::from(i == j))?;
    let mut onward = Matrix::zeros(n, n)?;
    let mut time = alloc::zeros(n)?;
    let mut chance = (-mean).exp();
    for count in 0..TERMS {
        (0..n).for_each(|i| add_scaled(onward.row_mut(i), chance, power.row(i)));
        add_scaled(&mut time, at_least[count + 1] / (2.0 * law.speed), &power.row_sums()?);
        power = power.times(&one_step)?;
        chance *= mean / (count + 1) as f64;
    }
    for _ in 0..halvings {
        let later = onward.times_column(&time)?;
        add_scaled(&mut time, 1.0, &later);
        onward = onward.times(&onward)?;
    }
    Ok((onward, time))
}

/// (size, chance) at the multiples of `step` up to `most`, and then one size for all that are larger.
pub fn as_mix(law: &Ph, step: f64, most: f64) -> Result<Vec<(f64, f64)>> {
    let (onward, time) = over_one_step(law, step)?;
    let mut phases = law.chain().start(0)?;
    let mut sizes = Vec::new();
    let mut tail_before = 1.0;
    loop {
        let size = sizes.len() as f64 * step;
        let tail = dot(&phases, &time) / step;
        if size + step > most || tail < RAREST {
            // Half of this multiple's chance comes from sizes above it.
            let above = phases.iter().sum::<f64>().min(tail_before);
            let excess = dot(&phases, &law.chain().remaining) / law.speed;
            alloc::push(&mut sizes, (size, tail_before - above))?;
            if above > 0.0 {
                alloc::push(&mut sizes, ((size + excess / above).max(size + step), above))?;
            }
            return Ok(sizes);
        }
        alloc::push(&mut sizes, (size, (tail_before - tail).max(0.0)))?;
        tail_before = tail;
        phases = onward.row_times(&phases)?;
    }
}

#[cfg(test)]
#[test]
fn the_mix_keeps_the_mean_and_the_tail() {
    let law = Ph::hyperexponential(&[0.9, 0.1], &[1e3, 1e-3]).unwrap();
    let mix = as_mix(&law, 10.0, 3000.0).unwrap();
    assert!((mix.iter().map(|size| size.1).sum::<f64>() - 1.0).abs() < 1e-10);
    assert!((mix.iter().map(|size| size.0 * size.1).sum::<f64>() / law.mean() - 1.0).abs() < 1e-9);
    assert!((mix[mix.len() - 1].1 / (0.1 * (-3_f64).exp()) - 1.0).abs() < 1e-8);
}
