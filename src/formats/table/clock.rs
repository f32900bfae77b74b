//! Dates and times of day.

use super::numbers::{Number, leading_digits, leading_fraction};
use std::ops::Range;

pub const DAY: i64 = 86_400;
const MONTHS: [&str; 12] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

/// A time of day within some text.
pub struct TimeOfDay {
    pub seconds: Number,
    /// Where it stands, with any AM, PM or offset from UTC. The offset has been taken off.
    pub place: Range<usize>,
}

fn two_digits(text: &[u8]) -> Option<i64> {
    let (value, count) = leading_digits(text.get(..2)?);
    (count == 2).then_some(value as i64)
}

/// `+01:00` or `-0530` in seconds, and its length.
fn offset(text: &[u8]) -> Option<(i64, usize)> {
    let sign = match text.first()? {
        b'+' => 1,
        b'-' => -1,
        _ => return None,
    };
    let colon = usize::from(text.get(3) == Some(&b':'));
    Some((sign * (3600 * two_digits(&text[1..])? + 60 * two_digits(text.get(3 + colon..)?)?), 5 + colon))
}

/// The time whose first colon is at this place.
fn time_at(text: &[u8], colon: usize) -> Option<TimeOfDay> {
    let digits = text[..colon].iter().rev().take(3).take_while(|byte| byte.is_ascii_digit()).count();
    let start = colon - digits;
    // The groups of a MAC or IPv6 address run on.
    let runs_on = |byte: Option<&u8>| byte.is_some_and(|&byte| byte.is_ascii_hexdigit());
    let follows_group = start > 0 && (runs_on(text.get(start - 1)) || text[start - 1] == b':');
    if !(1..=2).contains(&digits) || follows_group || text.get(colon + 3) != Some(&b':') {
        return None;
    }
    let mut hours = leading_digits(&text[start..colon]).0 as i64;
    let minutes = two_digits(&text[colon + 1..]).filter(|&minutes| minutes < 60)?;
    let seconds = two_digits(&text[colon + 4..]).filter(|&seconds| seconds <= 60)?;
    let mut end = colon + 6;
    if text.get(end).is_some_and(u8::is_ascii_digit) || (text.get(end) == Some(&b':') && runs_on(text.get(end + 1))) {
        return None;
    }
    let mut rest = 0.0;
    if let [b'.' | b',', fraction @ ..] = &text[end..] {
        let (value, count) = leading_fraction(fraction);
        (rest, end) = if count > 0 { (value, end + 1 + count) } else { (0.0, end) };
    }
    // Newer systems put a narrow space before AM and PM.
    let space = [" ", "\u{202f}", "\u{a0}"]
        .iter()
        .find(|space| text[end..].starts_with(space.as_bytes()))
        .map_or(0, |space| space.len());
    let mut shift = 0;
    match text[end + space..] {
        [half @ (b'A' | b'a' | b'P' | b'p'), b'M' | b'm', ref after @ ..]
            if !after.first().is_some_and(u8::is_ascii_alphabetic) =>
        {
            hours = hours % 12 + if half.eq_ignore_ascii_case(&b'p') { 12 } else { 0 };
            end += space + 2;
        }
        [b'Z', ..] if space == 0 => end += 1,
        _ => {
            if let Some((seconds, length)) = offset(&text[end + space..]) {
                (shift, end) = (seconds, end + space + length);
            }
        }
    }
    Some(TimeOfDay {
        seconds: Number { whole: 3600 * hours + 60 * minutes + seconds - shift, rest },
        place: start..end,
    })
}

/// The first time of day in some text.
pub fn time_of_day(text: &str) -> Option<TimeOfDay> {
    memchr::memchr_iter(b':', text.as_bytes()).find_map(|colon| time_at(text.as_bytes(), colon))
}

/// The days since some origin, in the Gregorian calendar.
fn days(year: i64, month: i64, day: i64) -> Option<i64> {
    // Years start in March here, so that the leap day comes last.
    let (shifted_year, since_march) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
    let leap_days = shifted_year / 4 - shifted_year / 100 + shifted_year / 400;
    ((1..=12).contains(&month) && (1..=31).contains(&day))
        .then_some(365 * shifted_year + leap_days + (153 * since_march + 2) / 5 + day)
}

/// A date and a time as they are written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stamp {
    pub time: Number,
    /// The day if the month comes first, and if the day does. Both are the same for a date that is not in doubt.
    pub day: Option<[Option<i64>; 2]>,
}

/// "13:45:07", "2024-03-01T13:45:07Z", "Mar  1, 2024 13:45:07 UTC", "3/1/2024 1:45:07 PM", "01.03.2024 13:45:07".
pub fn stamp(text: &str) -> Option<Stamp> {
    // G-NetTrack writes 2020.02.14_07.29.00.
    if text.len() == 19
        && let Some((date, time)) = text.split_once('_').filter(|parts| !parts.1.contains('_'))
    {
        return stamp(&format!("{date} {}", time.replace('.', ":")));
    }
    let clock = time_of_day(text)?;
    let parts = [&text[..clock.place.start], &text[clock.place.end..]]
        .into_iter()
        .flat_map(|part| part.split(|c: char| !c.is_alphanumeric()));
    let (mut numbers, mut count, mut month) = ([0; 3], 0, None);
    for part in parts.map(|part| part.trim_end_matches('T')).filter(|part| !part.is_empty()) {
        if let Ok(number) = part.parse::<u16>() {
            *numbers.get_mut(count)? = i64::from(number);
            count += 1;
        } else {
            let is_month = |name: &&str| part.get(..3).is_some_and(|start| start.eq_ignore_ascii_case(name));
            month = month.or(MONTHS.iter().position(is_month).map(|index| index as i64 + 1));
        }
    }
    let in_century = |year: i64| if year < 100 { 2000 + year } else { year };
    let day = match (month, &numbers[..count]) {
        (None, []) => return Some(Stamp { time: clock.seconds, day: None }),
        (Some(month), &[day]) => [days(2000, month, day); 2],
        (Some(month), &[year @ 1900..=9999, day] | &[day, year]) => [days(in_century(year), month, day); 2],
        (None, &[year @ 1900..=9999, month, day]) => [days(year, month, day); 2],
        (None, &[day, month, year]) if text[..clock.place.start].contains('.') => {
            [days(in_century(year), month, day); 2]
        }
        (None, &[first, second, year]) => {
            [days(in_century(year), first, second), days(in_century(year), second, first)]
        }
        _ => return None,
    };
    day.iter().any(Option::is_some).then_some(Stamp { time: clock.seconds, day: Some(day) })
}

#[cfg(test)]
#[test]
fn one_moment_in_many_spellings() {
    let seconds = |text: &str, order: usize| {
        stamp(text).map(|stamp| stamp.time.value() + (DAY * stamp.day.unwrap()[order].unwrap()) as f64)
    };
    let want = seconds("2024-03-01 13:45:07.25", 0);
    for text in [
        "2024-03-01T14:45:07,25+01:00",
        "Mar  1, 2024 13:45:07.25 UTC",
        "Fri Mar  1 13:45:07.25 UTC 2024",
        "3/1/2024 1:45:07.25 PM",
        "01.03.2024 13:45:07.25",
    ] {
        assert_eq!(seconds(text, 0), want, "{text}");
    }
    assert_eq!(seconds("1/3/24 13:45:07.25", 1), want);
    assert_eq!(want.unwrap() - seconds("2024-02-28 1:45:07.25 pm", 0).unwrap(), 2.0 * 86_400.0);
    assert!(["02:00:00:00:00:01", "2001:db8::12:34:56", "10:61:00"].iter().all(|text| time_of_day(text).is_none()));
}
