//! The output of `mtr --raw`: `x HOP NUMBER` for a probe, `p HOP MICROSECONDS NUMBER` for a reply, and `h HOP ADDRESS`.

use super::log::{Logs, ProbeLog};
use crate::error::{Result, fail, require};
use crate::formats::lines::Lines;
use crate::formats::{ReadOptions, excerpt, keep};

/// A reply comes within this many of its hop's probes.
const MOST_LATE: usize = 2000;

#[derive(Default)]
struct Hop {
    log: ProbeLog,
    numbers: Vec<u32>,
}

fn fields(line: &str) -> Option<(&str, u8, &str, Option<u32>)> {
    let mut words = line.split_whitespace();
    let kind = words.next().filter(|kind| ["x", "p", "h", "d", "m"].contains(kind))?;
    Some((kind, words.next()?.parse().ok()?, words.next()?, words.next().and_then(|word| word.parse().ok())))
}

pub fn is_raw(lines: &Lines) -> bool {
    lines.head().take(3).filter(|line| fields(line.text).is_some()).count() == 3
}

/// Only the last host is read, since routers answer late or not at all when they are busy.
pub fn read(lines: Lines, options: &ReadOptions) -> Result<Logs> {
    let mut hops = Vec::from_iter(std::iter::repeat_with(Hop::default).take(256));
    lines.for_each(|line| {
        let Some((kind, hop, value, number)) = fields(line.text).filter(|_| !line.is_open) else {
            require!(
                line.is_open || line.text.trim().is_empty() || options.skip_bad_rows,
                InvalidArgument,
                "{} is no line of mtr's; mend it, or give --skip-bad-rows",
                excerpt(line.text)
            );
            return Ok(());
        };
        let Hop { log, numbers } = &mut hops[usize::from(hop)];
        match (kind, value.parse::<u32>()) {
            ("h", _) => log.target = value.chars().take(100).collect(),
            ("x", Ok(number)) => keep(numbers, number).and_then(|()| keep(&mut log.delay, f64::NAN))?,
            // Old versions print only replies.
            ("p", Ok(micros)) if numbers.is_empty() => keep(&mut log.delay, 1e-6 * f64::from(micros))?,
            ("p", Ok(micros)) => {
                let probe = numbers
                    .iter()
                    .rev()
                    .zip(log.delay.iter_mut().rev())
                    .take(MOST_LATE)
                    .find(|probe| Some(*probe.0) == number);
                probe.into_iter().for_each(|probe| *probe.1 = 1e-6 * f64::from(micros));
            }
            _ => {}
        }
        Ok(())
    })?;
    let Some(last) = hops.iter().rposition(|hop| !hop.log.target.is_empty()) else {
        fail!(InvalidArgument, "no host answered mtr")
    };
    // mtr also tries a hop or so beyond the last host, which answers those too.
    let place = hops.iter().position(|hop| hop.log.target == hops[last].log.target).unwrap_or(last);
    let Hop { mut log, numbers } = hops.swap_remove(place);
    log.hides_losses = numbers.is_empty();
    log.space_evenly(options.interval)?;
    let note =
        format!("this is mtr's output, of which only the last host is read: {} at hop {}", log.target, place + 1);
    Ok((vec![log], vec![note]))
}
