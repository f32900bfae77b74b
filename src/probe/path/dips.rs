//! Replies that read short, as when a clock is stepped while they are on their way.
//!
//! A queue that stands still cannot empty for one probe and be full again for the next. So a delay that lies far below
//! its surroundings, for how little those vary, is no wait at all.

use super::floor::{FEWEST_IN_PILE, WAKING};
use super::order::{ascending, quantile};
use crate::error::Result;
use crate::numeric::alloc;
use crate::numeric::order::Order;
use crate::probe::timeline::Slot;

/// A slot's surroundings are this many slots each way.
const AROUND: usize = 6;
/// A dip is deeper than this many times their range, less the fifth at each end. For normal noise, that is 5 deviations.
const RANGES: f64 = 3.0;

/// How far below its surroundings a delay at this place must be to be a dip.
fn least_depth(slots: &[Slot], place: usize) -> f64 {
    let around = &slots[place.saturating_sub(AROUND)..slots.len().min(place + AROUND + 1)];
    let mut samples = [0.0; 2 * AROUND + 1];
    samples.iter_mut().zip(around).for_each(|(sample, slot)| *sample = slot.sample);
    let samples = &mut samples[..around.len()];
    samples.order_by(f64::total_cmp);
    RANGES * (quantile(samples, 0.8) - quantile(samples, 0.2)) + WAKING
}

fn raise(slot: &mut Slot, below: f64, to: f64) {
    for delay in [&mut slot.sample, &mut slot.low, &mut slot.high, &mut slot.sustained] {
        *delay = if *delay < below { to } else { *delay };
    }
}

/// Raises the dips below the lowest level that three slots in a row reach, unless they pile up on a floor of their own.
pub fn raise_those_below_the_floor(slots: &mut [Slot]) -> Result<()> {
    let levels = slots.windows(3).map(|three| three.iter().fold(f64::MIN, |most, slot| slot.sample.max(most)));
    let Some((place, level)) =
        levels.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).filter(|_| slots.len() > 2 * AROUND)
    else {
        return Ok(());
    };
    let below = level - least_depth(slots, place + 1);
    let dips = ascending(slots.iter().map(|slot| slot.low).filter(|&low| low < below))?;
    let in_pile = dips.iter().take_while(|&&dip| dip <= dips[0] + WAKING).count();
    if in_pile < FEWEST_IN_PILE || 2 * in_pile < dips.len() {
        slots.iter_mut().for_each(|slot| raise(slot, below, level));
    }
    Ok(())
}

/// Raises the lone dips at any height, which would otherwise cut one plateau into many peaks.
pub fn raise_lone_ones(slots: &mut [Slot]) -> Result<()> {
    let seen = alloc::copied(slots)?;
    for place in 1..seen.len().saturating_sub(1) {
        let level = seen[place - 1].low.min(seen[place + 1].low);
        if seen[place].low < level - WAKING {
            let below = level - least_depth(&seen, place);
            raise(&mut slots[place], below, level);
        }
    }
    Ok(())
}
