//! From the words on a rate that varies to those rates.

use super::intent::{Intent, LinkWords, Naming, Opener};
use crate::error::{Result, fail, require};
use crate::formats::units::Quantity;
use crate::formats::values::positive;
use crate::formats::words::pairs;
use crate::formats::{Content, ReadOptions, Reading};
use crate::network::{Limit, Rates, Way};
use crate::queue::MAX_RATE_STATES;
use crate::wording::{short, show_rate};

/// `80Mbit:2s/5Mbit:200ms`. A rate may have a slash of its own, as in `80Mb/s`.
fn in_turn(text: &str) -> Result<Rates> {
    let (mut rates, mut seconds, mut rest) = (Vec::new(), Vec::new(), Some(text));
    while let Some(text) = rest {
        let Some((rate, after)) = text.split_once(':') else {
            fail!(InvalidArgument, "each rate needs its mean time, as in 80Mbit:2s/5Mbit:200ms")
        };
        require!(rates.len() < MAX_RATE_STATES, LimitExceeded, "the limit is {MAX_RATE_STATES} rates");
        let (time, others) = after.split_once('/').map_or((after, None), |(time, others)| (time, Some(others)));
        rates.push(Quantity::Rate.parse_with_zero(rate).map_err(|error| error.at("a rate"))?);
        seconds.push(positive(Quantity::Time, time).map_err(|error| error.at("a mean time"))?);
        rest = others;
    }
    require!(
        rates.len() > 1,
        InvalidArgument,
        "give two or more rates in turn, as in 80Mbit:2s/5Mbit:200ms, or one rate alone"
    );
    Rates::in_turn(&rates, &seconds)
}

impl LinkWords {
    /// Reads one rate, several in turn, or `auto`.
    pub fn set_rate(&mut self, text: &str) -> Result<()> {
        self.rates = text.contains(':').then(|| in_turn(text)).transpose()?;
        self.rate = match &self.rates {
            Some(rates) => Some(rates.mean_bits_per_second()),
            None => (text != "auto").then(|| Quantity::Rate.parse(text)).transpose()?,
        };
        Ok(())
    }

    fn read_trace(&mut self, is_upload: bool, opener: Option<Opener>, naming: Naming) -> Result<()> {
        let Some(trace) = &self.trace else {
            require!(self.trace_options.is_none(), InvalidArgument, "{0}rates-with needs {0}rates", naming.dashes);
            return Ok(());
        };
        let mut options = ReadOptions::default();
        options.prefers_upload = is_upload;
        let given = pairs(self.trace_options.as_deref().unwrap_or_default());
        given
            .and_then(|given| given.iter().try_for_each(|(name, value)| options.set(name, value)))
            .map_err(|error| naming.about("rates-with", error))?;
        let reading = match opener {
            Some(open) => open(trace, &options),
            None if !trace.contains(['\n', '{']) => fail!(
                InvalidArgument,
                "rates takes the text of a trace, and not a file's name, as the library opens no file"
            ),
            None => Reading::new(Content::Rates, trace.as_bytes(), &options),
        };
        let with_key = |text: String| {
            let text = ["upload", "download"]
                .iter()
                .fold(text, |text, way| text.replace(&format!("option column {way}"), &format!("option column={way}")));
            text.replace("the option ", &format!("{}rates-with ", naming.dashes))
        };
        let reading = reading.map_err(|error| naming.about("rates", error.reworded(with_key)))?;
        self.rate = reading.rates.as_ref().map(Rates::mean_bits_per_second);
        (self.rates, self.trace_notes) = (reading.rates, reading.notes.into_iter().map(with_key).collect());
        Ok(())
    }

    /// What the reader should know of its rates.
    pub fn notes_on_rates(&self, naming: Naming) -> Result<Vec<String>> {
        let Some(rates) = &self.rates else { return Ok(Vec::new()) };
        require!(
            cfg!(feature = "sim"),
            NoSolution,
            "a rate that varies takes the simulator, and this linkq was built without it"
        );
        require!(
            self.queue.as_ref().is_none_or(|queue| queue.rate.is_none()),
            InvalidArgument,
            "CAKE's bandwidth makes a shaper in front of the line whose rate varies, which is two links: give the line as {}hop",
            naming.dashes
        );
        let mean = rates.mean_bits_per_second();
        let in_time = match self.limit {
            Some(Limit::Seconds(seconds)) => Some(format!(
                "a limit in time holds what the mean rate of {} sends in that time, {} bytes, so it delays for longer while the link is slower",
                show_rate(mean),
                short((seconds * mean / 8.0).round())
            )),
            _ => None,
        };
        let of_fit = rates.fit_quality().map(|_| "the rates are a chain that was fitted to a trace, so a loss is right only to about a factor of 2, and no fade is deeper than those of that trace".into());
        Ok(self.trace_notes.iter().cloned().chain(in_time).chain(of_fit).collect())
    }
}

impl Intent {
    /// The same words, with each trace of rates read.
    pub fn with_traces(&self, naming: Naming) -> Result<Self> {
        let (mut intent, shape) = (self.clone(), self.shape());
        // The way out is the download, unless the question is about a shaper for the upload.
        let is_upload_out = self.task.has_shaper() && !self.options.ingress;
        for (at, link) in [&mut intent.link].into_iter().chain(&mut intent.hops).chain(&mut intent.reverse).enumerate()
        {
            let place = shape.place(at);
            link.read_trace((place.way == Way::Back) != is_upload_out, self.opener, naming)
                .map_err(|error| if at == 0 { error } else { error.at(place) })?;
        }
        Ok(intent)
    }
}

#[cfg(test)]
#[test]
fn rates_in_turn_and_their_mistakes() {
    let rates = in_turn("80Mb/s:2s/0:500ms").unwrap();
    assert_eq!((rates.bits_per_second(), rates.seconds().unwrap()), (&[8e7, 0.0][..], vec![2.0, 0.5]));
    assert!(
        ["1Mbit:2s", "1Mbit:2s/3Mbit", "1Mbit:2/3Mbit:1s", "-1Mbit:2s/3Mbit:1s", "0:1s/0:1s"]
            .iter()
            .all(|text| in_turn(text).is_err())
    );
}
