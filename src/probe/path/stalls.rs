//! Stalls of a host, which stand above any ceiling.
//!
//! A software router or a virtual machine now and then stops sending for some milliseconds. The few probes that are
//! queued then wait longer than the buffer explains. A sender changes the queue more slowly, so a running median
//! tells the two apart.

use super::shape::Waits;
use crate::error::Result;
use crate::numeric::alloc;
use crate::numeric::order::Order;
use crate::probe::timeline::Slot;

/// The median is taken this many seconds each way, over at most this many slots; and over at least this many, if at all.
const REACH: f64 = 0.25;
const MOST_EACH_WAY: usize = 12;
const FEWEST_EACH_WAY: usize = 3;

/// The slots with every wait that stands out from those around it cut down to their median; `None` if the probes are
/// too far apart for that.
pub fn without_stalls(waits: Waits) -> Result<Option<Vec<Slot>>> {
    let slots = waits.slots;
    let reach = ((REACH / waits.gap()) as usize).min(MOST_EACH_WAY);
    if reach < FEWEST_EACH_WAY {
        return Ok(None);
    }
    let mut around = alloc::reserved(2 * MOST_EACH_WAY + 1)?;
    let calmed = slots.iter().enumerate().map(|(place, slot)| {
        around.clear();
        around.extend(
            slots[place.saturating_sub(reach)..slots.len().min(place + reach + 1)].iter().map(|slot| slot.high),
        );
        let middle = around.len() / 2;
        let median = *around.order_around(middle, f64::total_cmp);
        let band = waits.band(median);
        // A stall also holds the sender back, so a dip follows it.
        slot.map(|wait| if (wait - median).abs() > band { median } else { wait })
    });
    alloc::collected(calmed).map(Some)
}
