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
