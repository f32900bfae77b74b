//! Numbers as they stand in notes and reports. Public only for the command, and no part of the API.

/// A number to four significant digits.
pub fn short(x: f64) -> String {
    match x.abs() {
        _ if x.fract() == 0.0 && x.abs() < 1e10 => format!("{x:.0}"),
        size if (0.01..1e7).contains(&size) => {
            let digits = format!("{x:.*}", (3 - size.log10().floor() as i32).max(0) as usize);
            if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.').to_owned() } else { digits }
        }
        _ => format!("{x:.2e}").replace(".00e", "e"),
    }
}

/// A rate as tc writes it.
pub fn show_rate(bits_per_second: f64) -> String {
    let power = (bits_per_second.max(1.0).log10() / 3.0).floor().min(4.0);
    format!("{}{}bit", short(bits_per_second / 1000_f64.powf(power)), ["", "K", "M", "G", "T"][power as usize])
}

/// A time in the unit that suits it.
pub fn show_time(seconds: f64) -> String {
    match seconds.abs() {
        0.0 => "0 ms".into(),
        ..1e-7 => format!("{} ns", short(1e9 * seconds)),
        ..1e-4 => format!("{} µs", short(1e6 * seconds)),
        ..1.0 => format!("{} ms", short(1e3 * seconds)),
        _ => format!("{} s", short(seconds)),
    }
}

/// A rate with all its digits, in the largest of tc's units that it is a whole number of.
pub fn exact_rate(bits_per_second: f64) -> String {
    let units = [("Tbit", 1e12), ("Gbit", 1e9), ("Mbit", 1e6), ("Kbit", 1e3)];
    let (unit, bits) = units.into_iter().find(|unit| bits_per_second % unit.1 == 0.0).unwrap_or(("bit", 1.0));
    format!("{}{unit}", bits_per_second / bits)
}

/// "a", "a and b", or "a, b and c".
pub fn listed(items: &[String]) -> String {
    match items {
        [first @ .., last] if !first.is_empty() => format!("{} and {last}", first.join(", ")),
        _ => items.concat(),
    }
}

#[cfg(test)]
#[test]
fn times_and_rates_are_scaled_for_reading() {
    assert_eq!([214.772, 8.48e-7, 0.02, 0.0].map(show_time), ["214.8 s", "0.848 µs", "20 ms", "0 ms"]);
    assert_eq!([1e11, 19.2e6, 1_234_567.0].map(exact_rate), ["100Gbit", "19200Kbit", "1234567bit"]);
}

#[cfg(test)]
#[test]
fn four_digits_and_the_units_of_tc() {
    assert_eq!([short(2.63712), short(32959.0), short(1e-3), short(0.25)], ["2.637", "32959", "1e-3", "0.25"]);
    assert_eq!([show_rate(1.5e6), show_rate(800.0)], ["1.5Mbit", "800bit"]);
}

/// A small relative error, as a percentage that claims no more digits than an estimate has.
pub(crate) fn about(error: f64) -> String {
    match 100.0 * error {
        ..0.1 => "under 0.1%".into(),
        percent @ ..9.5 => format!("about {percent:.1}%"),
        percent => format!("about {percent:.0}%"),
    }
}
