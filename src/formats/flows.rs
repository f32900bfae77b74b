//! A class of flows in words.

use super::{Quantity, at, excerpt};
use crate::error::{Error, Result, fail, require};
use crate::traffic::FlowClass;

const KEYS: [&str; 8] = ["flows", "rate", "bytes", "on", "off", "frame", "fps", "poisson"];

/// The value of each of [`KEYS`].
fn values(text: &str) -> Result<[Option<f64>; 8]> {
    let mut values = [None; 8];
    for pair in text.split(',').map(str::trim) {
        let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
        let Some(place) = KEYS.iter().position(|known| known.eq_ignore_ascii_case(key.trim())) else {
            fail!(InvalidArgument, "there is no key {}: the keys are {}", excerpt(key), KEYS.join(", "))
        };
        require!(values[place].is_none(), InvalidArgument, "{key} is given twice");
        let number = match KEYS[place] {
            "poisson" if value.is_empty() => Ok(0.0),
            "rate" | "poisson" if value.trim().parse::<f64>().is_ok() => {
                Err(Error::InvalidArgument("needs a unit, as in 80kbit".into()))
            }
            "rate" | "poisson" => Quantity::Rate.parse(value),
            "bytes" | "frame" => Quantity::Bytes.parse(value),
            "on" | "off" => Quantity::Time.parse(value),
            _ => value.trim().parse().map_err(|_| Error::InvalidArgument("expected a number".into())),
        };
        values[place] = Some(number.map_err(|error| at(excerpt(pair), error))?);
    }
    Ok(values)
}

impl std::str::FromStr for FlowClass {
    type Err = Error;

    /// `flows=150,rate=80kbit,bytes=200` for periodic flows, `flows=20,frame=12kb,fps=30,bytes=1200` for video, either
    /// with `on=1s,off=1.35s`; or `poisson=5Mbit,bytes=1500`.
    fn from_str(text: &str) -> Result<Self> {
        let [flows, rate, bytes, on, off, frame, fps, poisson] = values(text)?;
        let Some(bytes) = bytes else { fail!(InvalidArgument, "bytes is missing: give the size of a packet") };
        let count = flows.unwrap_or(1.0);
        require!(
            count.fract() == 0.0 && count >= 1.0,
            InvalidArgument,
            "flows is {count}: must be a whole number from 1"
        );
        let class = match (rate, frame, fps, poisson) {
            (Some(rate), None, None, None) => Self::periodic(1, rate, bytes),
            (None, Some(frame), Some(fps), None) => Self::frames(1, frame, fps, bytes),
            (Some(rate), None, None, Some(0.0)) | (None, None, None, Some(rate)) => Self::poisson(rate, bytes),
            _ => fail!(InvalidArgument, "give one of: rate; frame and fps; or poisson with a rate"),
        };
        let class = class?.with_count(count as u64)?;
        match (on, off) {
            (Some(on), Some(off)) => class.on_off(on, off),
            (None, None) => Ok(class),
            _ => fail!(InvalidArgument, "on and off go together: give both"),
        }
    }
}

#[cfg(test)]
#[test]
fn classes_and_their_mistakes() {
    let calls = FlowClass::periodic(180, 80e3, 200.0).unwrap().on_off(1.0, 1.35);
    assert_eq!("flows=180,rate=80kbit,bytes=200,on=1s,off=1.35s".parse(), calls);
    assert_eq!("poisson=5Mbit,bytes=1500".parse(), FlowClass::poisson(5e6, 1500.0));
    assert_eq!("flows=2,frame=12kb,fps=30,bytes=1200".parse(), FlowClass::frames(2, 12_288.0, 30.0, 1200.0));
    for (text, words) in [
        ("flows=2,rat=1kbit,bytes=9", "no key \"rat\""),
        ("rate=80,bytes=9", "needs a unit"),
        ("rate=1kbit,bytes=9,on=1,off=1s", "on=1"),
    ] {
        assert!(text.parse::<FlowClass>().unwrap_err().to_string().contains(words));
    }
}
