//! Numbers as tables spell them.

use crate::formats::options::Decimal;
use std::borrow::Cow;

/// A value in two parts, so that times since 1970 keep their nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Number {
    pub whole: i64,
    pub rest: f64,
}

impl Number {
    pub fn value(self) -> f64 {
        self.whole as f64 + self.rest
    }

    pub fn since(self, origin: Self) -> f64 {
        self.whole.saturating_sub(origin.whole) as f64 + (self.rest - origin.rest)
    }
}

/// Up to 19 digits at the start of some text: their value and their count.
#[inline]
pub fn leading_digits(text: &[u8]) -> (u64, usize) {
    let mut value = 0;
    let mut count = 0;
    while count < text.len().min(19) && text[count].is_ascii_digit() {
        value = 10 * value + u64::from(text[count] - b'0');
        count += 1;
    }
    (value, count)
}

/// The value of the digits after a decimal mark, and their count.
#[inline]
pub fn leading_fraction(text: &[u8]) -> (f64, usize) {
    const TENS: [f64; 20] =
        [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19];
    let (value, count) = leading_digits(text);
    (value as f64 / TENS[count], count)
}

/// Whether digits are in groups of three, as in 1,234,567.
fn is_grouped(digits: &str, marks: &[char]) -> bool {
    let mut groups = digits.trim_start_matches(['-', '+']).split(marks);
    let first = groups.next().unwrap_or("");
    digits.contains(marks)
        && (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3)
}

impl Decimal {
    fn mark(self) -> u8 {
        if self == Self::Point { b'.' } else { b',' }
    }

    /// The mark that a cell shows the table to use, if it can be read only one way.
    pub fn shown_by(cell: &str) -> Option<Self> {
        match [Self::Point, Self::Comma].map(|decimal| decimal.number(cell).is_some()) {
            [true, false] => Some(Self::Point),
            [false, true] => Some(Self::Comma),
            _ => None,
        }
    }

    /// A finite number.
    #[inline]
    pub fn number(self, cell: &str) -> Option<Number> {
        let (whole, digits) = leading_digits(cell.as_bytes());
        let rest = match &cell.as_bytes()[digits..] {
            [] => Some(0.0),
            [mark, fraction @ ..] if *mark == self.mark() => {
                Some(leading_fraction(fraction)).filter(|read| read.1 == fraction.len()).map(|read| read.0)
            }
            _ => None,
        };
        match (i64::try_from(whole), rest) {
            (Ok(whole), Some(rest)) if digits > 0 => Some(Number { whole, rest }),
            _ => self.unusual_number(cell),
        }
    }

    /// One with a sign, an exponent, thousands marks or very many digits.
    #[cold]
    fn unusual_number(self, cell: &str) -> Option<Number> {
        let grouping = [if self == Self::Point { ',' } else { '.' }, ' ', '\u{a0}', '\u{202f}', '\'', '’'];
        if cell.len() > 400 || !cell.bytes().any(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let (whole, fraction) =
            cell.split_once(char::from(self.mark())).map_or((cell, None), |parts| (parts.0, Some(parts.1)));
        let whole: Cow<str> =
            if is_grouped(whole, &grouping) { whole.replace(grouping, "").into() } else { whole.into() };
        let text = fraction.map_or(whole.to_string(), |fraction| format!("{whole}.{fraction}")).replace('−', "-");
        let rest = text.parse().ok().filter(|x: &f64| x.is_finite() && !whole.contains('.'))?;
        Some(Number { whole: 0, rest })
    }
}

#[cfg(test)]
#[test]
fn numbers_keep_their_digits_in_every_spelling() {
    let value = |decimal: Decimal, cell| decimal.number(cell).map(Number::value);
    assert_eq!(["1,234.5", "1.2345e3", "+1234.50"].map(|cell| value(Decimal::Point, cell)), [Some(1234.5); 3]);
    assert_eq!(["1.234,5", "1 234,5"].map(|cell| value(Decimal::Comma, cell)), [Some(1234.5); 2]);
    assert_eq!(["1,5", "nan", "", "1.2.3"].map(|cell| value(Decimal::Point, cell)), [None; 4]);
    let [early, late] = ["1700000000000000001", "1700000000000000003"].map(|cell| Decimal::Point.number(cell).unwrap());
    assert_eq!(late.since(early), 2.0);
}
