//! From a link's words, with what its queue's words and a file of `tc`'s add, to the link.

use super::intent::{Burst, FramingWords, LinkWords, Naming};
use crate::error::{Result, fail};
use crate::formats::tc::{Configuration, QueueWords};
use crate::link::Traffic;
use crate::network::{Bucket, Limit, Link, USUAL_PACKETS};
use crate::queue::Room;
use crate::traffic::{ETHERNET_HEADER, Framing};
use crate::wording::{short, show_rate};

/// What reading a link needs of the rest of the question.
pub struct Context<'a> {
    pub naming: Naming,
    pub device: Option<&'a str>,
    /// The bands that the traffic uses.
    pub bands: Vec<u8>,
    pub mtu: f64,
    /// Whether a goal asks for the limit or the burst to be found anew, where only a default or a file sets that.
    pub seeks_anew: bool,
}

/// A link as all its words together describe it. A word of its own overrides its queue's, and both override a file's.
#[derive(Default)]
pub struct Described {
    pub rate: Option<f64>,
    /// `None` if it is to be found.
    pub limit: Option<Limit>,
    pub burst: Option<Burst>,
    pub polices: bool,
    /// The device that a file is for, and the delay that it adds.
    pub device: Option<String>,
    pub delay: Option<f64>,
    pub notes: Vec<String>,
    framing: FramingWords,
    queue: QueueWords,
    path_loss: f64,
    /// Where the limit is a FIFO's own in bytes, those bytes.
    unframed_limit: Option<f64>,
    /// A full packet on the wire.
    frame: f64,
}

impl FramingWords {
    /// `usual` holds where no overhead is given.
    pub fn framing(self, usual: Framing, naming: Naming) -> Result<Framing> {
        let mut framing = self.overhead.unwrap_or(usual);
        for (is_on, coding) in [(self.atm, "atm"), (self.ptm, "ptm")] {
            framing = framing.with_keyword(coding).filter(|_| is_on).unwrap_or(framing);
        }
        framing
            .with_least_frame(self.mpu.unwrap_or(framing.least_frame_bytes()))
            .map_err(|error| naming.about("mpu", error))
    }
}

impl LinkWords {
    pub fn described(&self, context: &Context) -> Result<Described> {
        let naming = context.naming;
        let read = |text: &String| Configuration::read(text, context.device, &context.bands);
        let file = self.tc.as_ref().map(read).transpose().map_err(|error| naming.about("tc", error))?;
        let of_queue = self.queue.as_ref().and_then(|queue| queue.framing);
        let overhead = self.framing.overhead.or(of_queue).or(file.as_ref().and_then(|file| file.queue.framing));
        let framing = FramingWords { overhead, ..self.framing };
        let mut link = Described {
            rate: self.shaped_rate(),
            burst: self.burst,
            polices: self.polices,
            notes: self.clashes(),
            framing,
            queue: self.queue.clone().unwrap_or_default(),
            path_loss: self.path_loss.unwrap_or(0.0),
            frame: framing.framing(Framing::NONE, naming)?.wire_bytes(context.mtu + ETHERNET_HEADER),
            ..Described::default()
        };
        if let Some(file) = file {
            link.take_over(file, self, context)?;
        }
        if !link.queue.not_modelled.is_empty() {
            let settings = link.queue.not_modelled.join("; ");
            link.notes.push(format!("linkq does not model these settings, and leaves them out: {settings}"));
        }
        let keeps_own_limit = !context.seeks_anew || self.queue.as_ref().is_some_and(|queue| queue.names_limit);
        link.limit = self.limit.or(link.limit_of_queue().filter(|_| keeps_own_limit));
        if let (None, None, Some(Room::Bytes(bytes))) = (self.limit, &link.queue.discipline, link.queue.waiting) {
            link.unframed_limit = Some(bytes);
        }
        link.burst = link.burst.or(link.polices.then_some(Burst::Sought));
        Ok(link)
    }

    /// CAKE shapes to its own bandwidth, unless the line is slower.
    fn shaped_rate(&self) -> Option<f64> {
        self.rate.into_iter().chain(self.queue.as_ref().and_then(|queue| queue.rate)).reduce(f64::min)
    }

    /// A note for each setting that the link's words and its queue's words both give.
    fn clashes(&self) -> Vec<String> {
        let Some(queue) = &self.queue else { return Vec::new() };
        let rates = self.rate.zip(queue.rate).filter(|(line, shaper)| line != shaper).map(|(line, shaper)| {
            let (lesser, line, shaper) = (show_rate(line.min(shaper)), show_rate(line), show_rate(shaper));
            format!(
                "the line's rate is {line} and CAKE's bandwidth is {shaper}, so the link carries the lesser, {lesser}"
            )
        });
        let framings = self.framing.overhead.zip(queue.framing).filter(|(own, of_queue)| own != of_queue);
        let limits = self.limit.filter(|_| queue.names_limit);
        let notes = [
            rates,
            framings.map(|_| "overhead takes the place of the framing in the words of the queue".into()),
            limits.map(|_| "limit takes the place of the limit in the words of the queue".into()),
        ];
        notes.into_iter().flatten().collect()
    }

    /// The keys that were given for what a file sets too.
    fn overriding(&self, file: &Configuration) -> Vec<&'static str> {
        let has_queue = file.queue.discipline.is_some() || file.queue.waiting.is_some();
        let keys = [
            ("rate", self.shaped_rate().is_some() && file.queue.rate.is_some()),
            ("limit", self.limit.is_some() && has_queue),
            ("burst", self.burst.is_some() && file.bucket.is_some()),
            ("queue", self.queue.is_some() && has_queue),
            ("police", self.polices && has_queue),
            ("overhead", self.framing.overhead.is_some() && file.queue.framing.is_some()),
            ("path-loss", self.path_loss.is_some() && file.path_loss > 0.0),
        ];
        keys.into_iter().filter(|key| key.1).map(|key| key.0).collect()
    }
}

impl Described {
    /// Fills in what the words leave to a file.
    fn take_over(&mut self, mut file: Configuration, words: &LinkWords, context: &Context) -> Result<()> {
        let Some(rate) = self.rate.or(file.queue.rate) else {
            let dashes = context.naming.dashes;
            fail!(
                InvalidArgument,
                "{dashes}tc sets no rate, so the device runs at its line's: give that as {dashes}rate"
            )
        };
        let overriding = words.overriding(&file);
        self.rate = Some(file.review(rate, self.frame));
        let has_queue_words = words.queue.is_some() || words.limit.is_some();
        self.polices |= matches!(file.bucket, Some((Bucket::Policer, _))) && !has_queue_words;
        let is_sought = self.polices && context.seeks_anew;
        let is_kept = |bucket: &(Bucket, f64)| !is_sought && self.polices == (bucket.0 == Bucket::Policer);
        self.burst = self.burst.or(file.bucket.filter(is_kept).map(|bucket| Burst::Bytes(bucket.1)));
        self.path_loss = words.path_loss.unwrap_or(file.path_loss);
        self.device = Some(file.device).filter(|name| !name.is_empty());
        if file.delay > 0.0 {
            self.delay = Some(file.delay.clamp(1e-6, 10.0));
            self.notes.push(format!(
                "netem's delay of {} ms is taken as the round trip where none is given, and is not part of the delays shown",
                short(1e3 * file.delay)
            ));
        }
        self.notes.append(&mut file.notes);
        if !overriding.is_empty() {
            self.notes.push(format!("what tc sets is overridden by these words: {}", overriding.join(", ")));
        }
        if words.queue.is_none() && !words.polices {
            self.queue = file.queue;
        }
        Ok(())
    }

    /// A FIFO's own limit leaves out the packet being sent; and behind a shaper, one in bytes holds a frame less.
    fn limit_of_queue(&self) -> Option<Limit> {
        let is_plain = self.burst.is_none() && self.queue.discipline.is_none();
        Some(match (self.queue.waiting, &self.queue.discipline) {
            (Some(Room::Packets(count)), _) => Limit::Packets(count.max(1) + u64::from(is_plain)),
            (Some(Room::Bytes(bytes)), None) if !is_plain && bytes >= self.frame => {
                Limit::Bytes((bytes - self.frame).max(self.frame))
            }
            (Some(Room::Bytes(bytes)), _) => Limit::Bytes(bytes),
            (None, Some(banded)) if banded.room(1.0).is_none() => Limit::Packets(USUAL_PACKETS),
            (None, discipline) => discipline.as_ref().map(|_| Limit::Unbounded)?,
        })
    }

    /// Whether its limit is still to be found.
    pub fn lacks_limit(&self) -> bool {
        self.limit.is_none() && !self.polices
    }

    pub fn bucket(&self) -> Bucket {
        if self.polices { Bucket::Policer } else { Bucket::Shaper }
    }

    /// The link at this rate with only its framing, which is `usual` where no overhead is given.
    pub fn bare_link(&self, bits_per_second: f64, usual: Framing, naming: Naming) -> Result<Link> {
        let link = Link::new(bits_per_second).map_err(|error| naming.about("rate", error))?;
        Ok(link.with_framing(self.framing.framing(usual, naming)?))
    }

    /// That link with all its other settings.
    pub fn completed(&self, bare: &Link, naming: Naming) -> Result<Link> {
        let mut link = bare.with_path_loss(self.path_loss).map_err(|error| naming.about("path-loss", error))?;
        link.discipline = self.queue.discipline.clone();
        match self.burst {
            Some(Burst::Bytes(bytes)) => {
                link.with_bucket(self.bucket(), bytes).map_err(|error| naming.about("burst", error))
            }
            _ => Ok(link),
        }
    }

    /// Its limit, if that is known. A FIFO's own limit in bytes counts packets without their framing, so it holds more
    /// bytes of the wire.
    pub fn limit_on_wire(&self, traffic: &Traffic, link: &Link) -> Result<Option<Limit>> {
        let own = self.unframed_limit.filter(|_| link.framing() != Framing::NONE);
        let (Some(Limit::Bytes(bytes)), Some(own)) = (self.limit, own) else { return Ok(self.limit) };
        let offered = traffic.offered(link.framing())?;
        let framing = own * (offered.mean_frame / traffic.unframed_bytes(offered) - 1.0);
        Ok(Some(Limit::Bytes((bytes + framing).round().max(self.frame))))
    }
}
