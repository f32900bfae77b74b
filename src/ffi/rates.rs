//! A rate that varies: on a link, and at the server of a queue with no units.

use super::boundary::{answer, array, array_mut, borrow, choice, create, fill, free, guard, same_count};
use super::progress::{linkq_progress, relay};
use super::status::{linkq_error, linkq_status};
use crate::error::require;
use crate::{Answer, Link, MAX_RATE_STATES, Map, ModulatedQueue, Ph, Rates, Result, Summary};
use libc::c_void;

/// A figure of a rate that varies. The calls for such rates are not in the firmware build.
pub type linkq_rates_part = i32;
/// The mean rate over time.
pub const LINKQ_RATES_MEAN: linkq_rates_part = 0;
/// The least rate, which is 0 if there are outages.
pub const LINKQ_RATES_LEAST: linkq_rates_part = 1;
/// The greatest rate.
pub const LINKQ_RATES_MOST: linkq_rates_part = 2;
/// The number of the states of a chain, or of the steps of a trace. Neighbours with one rate are one step.
pub const LINKQ_RATES_COUNT: linkq_rates_part = 3;
/// For a trace, the time after which it starts again.
pub const LINKQ_RATES_DURATION: linkq_rates_part = 4;
/// For a chain that was fitted to a trace, the cases in which it was compared with a replay.
pub const LINKQ_RATES_FIT_CASES: linkq_rates_part = 5;
/// The factor between the chain's loss and the replay's, in the median of those cases.
pub const LINKQ_RATES_MEDIAN_LOSS_FACTOR: linkq_rates_part = 6;
/// The same in the worst of them.
pub const LINKQ_RATES_WORST_LOSS_FACTOR: linkq_rates_part = 7;

/// The entries of a generator for so many states.
fn entries(phases: usize) -> Result<usize> {
    require!(phases <= MAX_RATE_STATES, LimitExceeded, "phases is {phases}: the limit is {MAX_RATE_STATES} states");
    Ok(phases * phases)
}

/// A rate that follows a Markov chain of 2 to 32 states with this generator, whose entries are per second. Each state has a
/// rate, of which 0 is an outage, and must lead to every other.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_rates_chain(
    phases: usize,
    generator: *const f64,
    bits_per_second: *const f64,
    out: *mut *mut Rates,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            Rates::chain(
                array("generator", generator, entries(phases)?)?,
                array("bits_per_second", bits_per_second, phases)?,
            )
        })
    }
}

/// These 2 to 32 rates in turn, each for an exponential time with its own mean.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_rates_in_turn(
    bits_per_second: *const f64,
    mean_seconds: *const f64,
    count: usize,
    out: *mut *mut Rates,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            Rates::in_turn(
                array("bits_per_second", bits_per_second, count)?,
                array("mean_seconds", mean_seconds, count)?,
            )
        })
    }
}

/// A trace of 2 to 10,000,000 rows, in which each rate holds from its time until the next. The last holds for as long as the
/// one before it, and the trace then starts again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_rates_trace(
    seconds: *const f64,
    bits_per_second: *const f64,
    count: usize,
    out: *mut *mut Rates,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            Rates::trace(array("seconds", seconds, count)?, array("bits_per_second", bits_per_second, count)?)
        })
    }
}

/// For a trace, a chain of at most so many states, from 2 to 12, with the same mean rate and about the same losses. It takes up
/// to some seconds. `progress` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_rates_fit(
    rates: *const Rates,
    states: usize,
    progress: linkq_progress,
    context: *mut c_void,
    out: *mut *mut Rates,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || borrow("rates", rates)?.fit(states, Some(&mut relay(progress, context)))) }
}

/// One figure, named by a LINKQ_RATES_ constant. It is NaN if it does not apply.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_rates_figure(
    rates: *const Rates,
    part: linkq_rates_part,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        answer(out, error, || {
            let (rates, fit) = borrow("rates", rates).map(|rates| (rates, rates.fit_quality()))?;
            let figures = [
                (LINKQ_RATES_MEAN, Some(rates.mean_bits_per_second())),
                (LINKQ_RATES_LEAST, Some(rates.least_bits_per_second())),
                (LINKQ_RATES_MOST, Some(rates.most_bits_per_second())),
                (LINKQ_RATES_COUNT, Some(rates.bits_per_second().len() as f64)),
                (LINKQ_RATES_DURATION, rates.duration()),
                (LINKQ_RATES_FIT_CASES, fit.map(|fit| fit.cases as f64)),
                (LINKQ_RATES_MEDIAN_LOSS_FACTOR, fit.map(|fit| fit.median_loss_factor)),
                (LINKQ_RATES_WORST_LOSS_FACTOR, fit.map(|fit| fit.worst_loss_factor)),
            ];
            Ok(choice("part", part, &figures)?.unwrap_or(f64::NAN))
        })
    }
}

/// The rate of each step of a trace, with the time at which it ends; or of each state of a chain, with the mean time for which
/// it lasts. `count` must be LINKQ_RATES_COUNT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_rates_steps(
    rates: *const Rates,
    count: usize,
    seconds: *mut f64,
    bits_per_second: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            let rates = borrow("rates", rates)?;
            same_count("count", count, rates.bits_per_second().len())?;
            fill("seconds", seconds, rates.seconds()?.into_iter())?;
            fill("bits_per_second", bits_per_second, rates.bits_per_second().iter().copied())
        })
    }
}

/// The generator of a chain. `phases` must be LINKQ_RATES_COUNT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_rates_generator(
    rates: *const Rates,
    phases: usize,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            let rates = borrow("rates", rates)?;
            same_count("phases", phases, rates.bits_per_second().len())?;
            fill("out", out, rates.generator()?.into_iter())
        })
    }
}

/// Frees rates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_rates_free(rates: *mut Rates) {
    unsafe { free(rates) }
}

/// A copy of the link with a rate that varies. Its own rate is then their mean: a load is a share of that, a limit in time
/// holds what that sends in the time, and linkq_link_with_rate scales all of them alike.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_link_with_rates(
    link: *const Link,
    rates: *const Rates,
    out: *mut *mut Link,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Ok(borrow("link", link)?.with_rates(borrow("rates", rates)?))) }
}

/// The moments of linkq_answer_timeline, each as four other numbers: the link's rate, the rate of its shaper, the throughput,
/// and the mean delay. Each is over the time since the moment before, and the last two are NaN where nothing was counted.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_answer_timeline_rates(
    answer: *const Answer,
    count: usize,
    moments: *mut f64,
    out: *mut usize,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        self::answer(out, error, || {
            let timeline = borrow("answer", answer)?.timeline();
            for (row, at) in array_mut("moments", moments, 4 * count.min(timeline.len()))?.chunks_mut(4).zip(timeline) {
                row.copy_from_slice(&[
                    at.bits_per_second,
                    at.set_bits_per_second,
                    at.throughput_bits_per_second,
                    at.mean_delay,
                ]);
            }
            Ok(timeline.len())
        })
    }
}

/// A queue whose server's speed follows a Markov chain of 2 to 32 states. `work` is a packet's service time at a speed of 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_modulated_new(
    arrivals: *const Map,
    work: *const Ph,
    phases: usize,
    generator: *const f64,
    speeds: *const f64,
    out: *mut *mut ModulatedQueue,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let (generator, speeds) =
                (array("generator", generator, entries(phases)?)?, array("speeds", speeds, phases)?);
            ModulatedQueue::new(borrow("arrivals", arrivals)?, borrow("work", work)?, generator, speeds)
        })
    }
}

/// Its loss, mean length and mean delay at this capacity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_modulated_solve(
    modulated: *const ModulatedQueue,
    capacity: u64,
    out: *mut Summary,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("modulated", modulated)?.solve(capacity)) }
}

/// The time in the system that the share `p` of its accepted packets do not exceed, to three digits. It takes up to a second.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_modulated_delay_quantile(
    modulated: *const ModulatedQueue,
    capacity: u64,
    p: f64,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { answer(out, error, || borrow("modulated", modulated)?.delay_quantile(capacity, p)) }
}

/// Frees such a queue.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_modulated_free(modulated: *mut ModulatedQueue) {
    unsafe { free(modulated) }
}
