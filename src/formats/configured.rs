//! What a queue's words, or a file of `tc`'s, add to a question's words.

use super::keys::Words;
use super::tc::Configuration;
use crate::error::{Result, fail};
use crate::link::{Traffic, USUAL_RTT};
use crate::network::{Bucket, Limit, Link, USUAL_PACKETS};
use crate::queue::Room;
use crate::traffic::{Algorithm, ETHERNET_HEADER, FlowClass, Framing};
use crate::wording::short;

/// A G.711 call: 50 packets a second of this many bytes.
const CALL_BYTES: f64 = 214.0;

impl Words {
    /// The same words with the link's settings filled in. A key that was given keeps its value.
    pub(super) fn configured(&self, notes: &mut Vec<String>) -> Result<Self> {
        let mut words = self.clone();
        if let Some(text) = &self.tc {
            let bands = Vec::from_iter(self.sources.iter().map(|class| class.band));
            let read =
                Configuration::read(text, self.device.as_deref(), &bands).map_err(|error| self.about("tc", error))?;
            words.take_over(read, notes)?;
        }
        let queue = words.queue.clone();
        (words.rate, words.framing) = (words.rate.or(queue.rate), words.framing.or(queue.framing));
        if !queue.not_modelled.is_empty() {
            notes.push(format!(
                "linkq does not model these settings, and leaves them out: {}",
                queue.not_modelled.join("; ")
            ));
        }
        if words.limit.is_none()
            && (words.has("fec") || words.has("admit") || (words.goals.is_empty() && words.max_delay.is_none()))
        {
            words.limit = words.limit_of_queue();
        }
        Ok(words)
    }

    /// A FIFO's own limit leaves out the packet being sent; and behind a shaper, one in bytes holds a frame less.
    fn limit_of_queue(&self) -> Option<Limit> {
        let is_plain = self.burst.is_none() && self.queue.discipline.is_none();
        Some(match (self.queue.waiting, &self.queue.discipline) {
            (Some(Room::Packets(count)), _) => Limit::Packets(count.max(1) + u64::from(is_plain)),
            (Some(Room::Bytes(bytes)), None) if !is_plain && bytes >= self.frame() => {
                Limit::Bytes((bytes - self.frame()).max(self.frame()))
            }
            (Some(Room::Bytes(bytes)), _) => Limit::Bytes(bytes),
            (None, Some(banded)) if banded.room(1.0).is_none() => Limit::Packets(USUAL_PACKETS),
            (None, discipline) => discipline.as_ref().map(|_| Limit::Unbounded)?,
        })
    }

    /// A FIFO's own limit in bytes counts packets without their framing, so it holds more bytes of the wire.
    pub(super) fn on_wire(&self, limit: Limit, traffic: &Traffic, link: &Link) -> Result<Limit> {
        let is_own = !self.has("limit") && self.queue.discipline.is_none() && link.framing() != Framing::NONE;
        let (Limit::Bytes(bytes), Some(Room::Bytes(own)), true) = (limit, self.queue.waiting, is_own) else {
            return Ok(limit);
        };
        let offered = traffic.offered(link.framing())?;
        Ok(Limit::Bytes(
            (bytes + own * (offered.mean_frame / traffic.unframed_bytes(offered) - 1.0)).round().max(self.frame()),
        ))
    }

    fn frame(&self) -> f64 {
        self.framing.or(self.queue.framing).unwrap_or(Framing::NONE).wire_bytes(self.options.mtu() + ETHERNET_HEADER)
    }

    fn take_over(&mut self, mut read: Configuration, notes: &mut Vec<String>) -> Result<()> {
        let Some(rate) = self.rate.or(self.queue.rate).or(read.queue.rate) else {
            fail!(
                InvalidArgument,
                "{0}tc sets no rate, so the device runs at its line's: give that as {0}rate",
                self.dashes
            )
        };
        self.framing = self.framing.or(read.queue.framing);
        self.rate = Some(read.review(rate, self.frame()));
        self.police |= matches!(read.bucket, Some((Bucket::Policer, _))) && !self.has("queue") && !self.has("limit");
        let is_sought = self.police && !self.goals.is_empty() && !self.has("fec") && !self.has("admit");
        let is_kept = |bucket: &(Bucket, f64)| !is_sought && self.police == (bucket.0 == Bucket::Policer);
        self.burst = self.burst.or(read.bucket.filter(is_kept).map(|bucket| Some(bucket.1)));
        self.path_loss = if self.has("path-loss") { self.path_loss } else { read.path_loss };
        if read.delay > 0.0 {
            self.options.rtt = self.options.rtt.or(Some(read.delay.clamp(1e-6, 10.0)));
            notes.push(format!("netem's delay of {} ms is taken as the round trip where none is given, and is not part of the delays shown", short(1e3 * read.delay)));
        }
        if self.device.is_none() && !read.device.is_empty() {
            self.set("dev", &read.device)?;
        }
        notes.append(&mut read.notes);
        self.queue = if self.has("queue") || self.has("police") { self.queue.clone() } else { read.queue };
        Ok(())
    }

    /// The traffic where a link is described and no traffic: so many CUBIC flows beside a call.
    pub(super) fn usual_classes(&self, flows: u64) -> Result<[FlowClass; 2]> {
        let uploads = FlowClass::tcp(Algorithm::Cubic, flows, self.options.rtt.unwrap_or(USUAL_RTT))?;
        Ok([uploads, FlowClass::periodic(1, 50.0 * 8.0 * CALL_BYTES, CALL_BYTES)?])
    }
}
