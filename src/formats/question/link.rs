//! From a link's words, with what its queue's words and a file of `tc`'s add, to the link.

use super::file::Read;
use super::intent::{Burst, FramingWords, LinkWords, Naming};
use crate::error::{Result, require};
use crate::formats::tc::QueueWords;
use crate::link::Traffic;
use crate::network::tree::{Plain, limit_of};
use crate::network::{Bucket, Limit, Link, Rates, USUAL_PACKETS};
use crate::queue::Room;
use crate::traffic::{ETHERNET_HEADER, FlowClass, Framing};
use crate::wording::show_rate;

/// What reading a link needs of the rest of the question.
pub struct Context {
    pub naming: Naming,
    pub mtu: f64,
    /// Whether a goal asks for the limit or the burst to be found anew, where only a default or a file sets that.
    pub seeks_anew: bool,
    /// Whether that goal is one that a limit alone can meet.
    pub seeks_limit: bool,
    /// Whether the words ask for its burst by name.
    pub seeks_burst: bool,
}

/// A link as all its words together describe it. A word of its own overrides its queue's, and both override a file's.
#[derive(Default)]
pub struct Described {
    pub rate: Option<f64>,
    pub rates: Option<Rates>,
    /// `None` if it is to be found.
    pub limit: Option<Limit>,
    pub burst: Option<Burst>,
    pub polices: bool,
    /// The direction of a file that it is, and the keys that override that.
    pub read: Option<Read>,
    pub overriding: Vec<&'static str>,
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
    /// The framing that its own words give, if they do.
    pub fn own_framing(&self, naming: Naming) -> Result<Option<Framing>> {
        let FramingWords { overhead, mpu, atm, ptm } = self.framing;
        (overhead.is_some() || mpu.is_some() || atm || ptm)
            .then(|| self.framing.framing(Framing::NONE, naming))
            .transpose()
    }

    /// `file` is the direction of a file that these words are beside.
    pub fn described(&self, file: Option<Read>, context: &Context) -> Result<Described> {
        let naming = context.naming;
        let of_queue = self.queue.as_ref().and_then(|queue| queue.framing);
        let overhead = self.framing.overhead.or(of_queue).or(file
            .as_ref()
            .map(|file| file.asked.framing_of(file.leaves[0]))
            .filter(|&framing| framing != Framing::NONE));
        let framing = FramingWords { overhead, ..self.framing };
        let mut link = Described {
            rate: self.shaped_rate(),
            burst: self.burst,
            polices: self.polices,
            rates: self.rates.clone(),
            notes: [self.notes_on_rates(naming)?, self.clashes()].concat(),
            framing,
            queue: self.queue.clone().unwrap_or_default(),
            path_loss: self.path_loss.unwrap_or(0.0),
            frame: framing.framing(Framing::NONE, naming)?.wire_bytes(context.mtu + ETHERNET_HEADER),
            ..Described::default()
        };
        if let Some(file) = file {
            require!(
                self.rates.is_none() || (file.plain.is_some() && !file.tree.has_shaper(file.leaves[0])),
                InvalidArgument,
                "{0}tc has a shaper or classes in front of the line whose rate varies, which is two links: give the line as {0}hop, with its rate or rates",
                naming.dashes
            );
            link.take_over(file, self, context);
        }
        if !link.queue.not_modelled.is_empty() {
            let settings = link.queue.not_modelled.join("; ");
            link.notes.push(format!("linkq does not model these settings, and leaves them out: {settings}"));
        }
        if !link.queue.without_effect.is_empty() {
            link.notes
                .push(format!("these settings play no part in the figures: {}", link.queue.without_effect.join("; ")));
        }
        if let Some(read) = link.read.as_ref().filter(|read| read.plain.is_none()) {
            let is_sought = context.seeks_anew && context.seeks_limit && read.leaves.len() == 1 && self.limit.is_none();
            link.limit = (!is_sought).then_some(Limit::Unbounded);
            return Ok(link);
        }
        let keeps_own_limit = !context.seeks_anew || self.queue.as_ref().is_some_and(|queue| queue.names_limit);
        link.limit = self.limit.or(link.limit_of_queue().filter(|_| keeps_own_limit));
        if let (None, None, Some(Room::Bytes(bytes))) = (self.limit, &link.queue.discipline, link.queue.waiting) {
            link.unframed_limit = Some(bytes);
        }
        link.burst = link.burst.or((link.polices || context.seeks_burst).then_some(Burst::Sought));
        Ok(link)
    }

    /// CAKE shapes to its own bandwidth, unless the line is slower.
    pub fn shaped_rate(&self) -> Option<f64> {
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
    fn overriding(&self, file: &Read) -> Vec<&'static str> {
        let (leaf, plain) = (file.leaves[0], file.plain.as_ref());
        let keys = [
            ("rate", self.shaped_rate().is_some() && file.has_one_shaper()),
            ("limit", self.limit.is_some()),
            ("burst", self.burst.is_some()),
            ("queue", self.queue.is_some()),
            ("police", self.polices),
            ("overhead", self.framing.overhead.is_some() && file.tree.framing_of(leaf) != Framing::NONE),
            ("path-loss", self.path_loss.is_some() && plain.is_some_and(|plain| plain.loss > 0.0)),
        ];
        keys.into_iter().filter(|key| key.1).map(|key| key.0).collect()
    }
}

impl Described {
    /// Fills in what the words leave to a file.
    fn take_over(&mut self, file: Read, words: &LinkWords, context: &Context) {
        self.rate = Some(file.asked.reach(&file.leaves));
        self.overriding = words.overriding(&file);
        if !self.overriding.is_empty() {
            self.notes.push(format!("what tc sets is overridden by these words: {}", self.overriding.join(", ")));
        }
        if let Some(Plain { bucket, queue, loss, .. }) = file.plain.clone() {
            let has_queue_words = words.queue.is_some() || words.limit.is_some();
            self.polices |= matches!(bucket, Some((Bucket::Policer, _))) && !has_queue_words;
            let is_sought = (self.polices && context.seeks_anew) || context.seeks_burst;
            let is_kept = |bucket: &(Bucket, f64)| !is_sought && self.polices == (bucket.0 == Bucket::Policer);
            self.burst = self.burst.or(bucket.filter(is_kept).map(|bucket| Burst::Bytes(bucket.1)));
            self.path_loss = words.path_loss.unwrap_or(loss);
            if words.queue.is_none() && !self.polices {
                let waiting = queue.discipline.is_none().then_some(queue.room);
                self.queue = QueueWords { discipline: queue.discipline, waiting, ..QueueWords::default() };
            }
        }
        self.read = Some(file);
    }

    fn limit_of_queue(&self) -> Option<Limit> {
        Some(match (self.queue.waiting, &self.queue.discipline) {
            (Some(room), discipline) => limit_of(room, discipline.is_some(), self.burst.is_some(), self.frame),
            (None, Some(banded)) if banded.room(1.0).is_none() => Limit::Packets(USUAL_PACKETS),
            (None, discipline) => discipline.as_ref().map(|_| Limit::Unbounded)?,
        })
    }

    /// Whether it is a tree that no plain link can stand for.
    pub fn is_tree(&self) -> bool {
        self.read.as_ref().is_some_and(|read| read.plain.is_none())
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
        Ok(Link { rates: self.rates.clone(), ..link.with_framing(self.framing.framing(usual, naming)?) })
    }

    /// That link with all its other settings.
    pub fn completed(&self, bare: &Link, naming: Naming) -> Result<Link> {
        let mut link = bare.with_path_loss(self.path_loss).map_err(|error| naming.about("path-loss", error))?;
        if let Some(read) = self.read.as_ref().filter(|_| self.is_tree()) {
            link.branches = Link::of_tree(read.asked.clone(), read.leaves.clone())?.branches;
            return Ok(link);
        }
        link.discipline = self.queue.discipline.clone();
        let bytes = match self.burst {
            Some(Burst::Bytes(bytes)) => bytes,
            Some(Burst::Seconds(seconds)) => (seconds * link.bytes_per_second()).round(),
            Some(Burst::Sought) | None => return Ok(link),
        };
        link.with_bucket(self.bucket(), bytes).map_err(|error| naming.about("burst", error))
    }

    /// Its limit, if that is known. A FIFO's own limit in bytes counts packets without their framing, so it holds more
    /// bytes of the wire.
    pub fn limit_on_wire(&self, traffic: &Traffic, link: &Link) -> Result<Option<Limit>> {
        let own = self.unframed_limit.filter(|_| link.framing() != Framing::NONE);
        let (Some(Limit::Bytes(bytes)), Some(own)) = (self.limit, own) else { return Ok(self.limit) };
        // A host's packets are taken to be full ones.
        let full = FlowClass::poisson(1.0, 1500.0 + ETHERNET_HEADER)?;
        let traffic = if traffic.is_none() { &traffic.with_flows(full)? } else { traffic };
        let offered = traffic.offered(link.framing())?;
        let framing = own * (offered.mean_frame / traffic.unframed_bytes(offered) - 1.0);
        Ok(Some(Limit::Bytes((bytes + framing).round().max(self.frame))))
    }
}
