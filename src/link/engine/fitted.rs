//! A link model that was fitted to a trace, solved at any rate and limit.

use super::markov::phase_type_sojourn;
use super::outcome::{Basis, Detail, Engine, InBytes, Sojourns};
use crate::dist::UNBOUNDED;
use crate::error::Result;
use crate::network::Link;
use crate::numeric::alloc;
use crate::queue::{MAX_CAPACITY, Queue, Room};
use crate::trace::{FitQuality, LinkModel};
use crate::uncertainty::Warnings;
use crate::wording;
use std::sync::Arc;

/// A model is said to be used at another rate if that differs by more than this share.
const SAME_RATE: f64 = 0.05;

pub struct Fitted {
    model: Arc<LinkModel>,
    /// The model's queue for one kind of limit, on this link.
    queue: Queue,
    link: Link,
}

impl Fitted {
    pub fn new(model: &Arc<LinkModel>, link: &Link, in_packets: bool) -> Result<Self> {
        let queue = model.in_bytes.as_ref().filter(|_| !in_packets).map_or(&model.in_packets, |model| &model.0);
        let queue = queue.with_load(queue.load() * model.bits_per_second / link.bits_per_second)?;
        Ok(Self { model: model.clone(), queue: queue.watched_by(&link.watcher), link: link.clone() })
    }
}

impl Engine<Sojourns> for Fitted {
    fn outcome(&self, room: Room, detail: Detail, _: Option<f64>) -> Result<InBytes> {
        let Self { model, queue, link } = self;
        let offered = model.offered(link.framing)?;
        let (places, most) = match room {
            Room::Packets(capacity) => (capacity as f64, f64::INFINITY),
            Room::Bytes(most) => ((1.0 + (most - offered.least_limit()) / offered.mean_frame).max(1.0), most),
        };
        let whole = |places: f64| if places.is_finite() { (places as u64).min(MAX_CAPACITY) } else { UNBOUNDED };
        let mut around = alloc::filled(2, Default::default())?;
        queue.sweep(&[whole(places.floor()), whole(places.ceil())], &mut around)?;
        let share = if places.is_finite() { places.fract() } else { 0.0 };
        let loss = around[0].loss.powf(1.0 - share) * around[1].loss.powf(share);
        let mean_delay = around[0].mean_delay + share * (around[1].mean_delay - around[0].mean_delay);

        let speed = link.bytes_per_second();
        let mut outcome = InBytes::new(loss, (mean_delay * speed).min(most), Basis::Fitted);
        if detail >= Detail::Distributions {
            let distance = if room.is_in_packets() { model.quality.in_packets } else { model.quality.in_bytes };
            outcome.warnings = distance.unwrap_or_default().warnings;
            outcome.least_loss = Some(model.quality.least_loss);
            outcome.idle = Some(around[0].idle);
            outcome.notes = model.notes(link, room, loss);
            phase_type_sojourn(queue, whole(places.round()), speed, most, &mut outcome)?;
        }
        Ok(outcome)
    }
}

impl LinkModel {
    fn notes(&self, link: &Link, room: Room, loss: f64) -> Vec<String> {
        let FitQuality { unseen, least_loss, .. } = self.quality;
        let mut notes = Vec::new();
        if (link.bits_per_second / self.bits_per_second - 1.0).abs() > SAME_RATE {
            notes.push(format!(
                "the model was fitted at {}, and is less accurate at other rates",
                wording::show_rate(self.bits_per_second)
            ));
        }
        if loss < least_loss && least_loss < 1.0 {
            notes.push(format!(
                "the packets are too few to measure a loss below {}, so the model extrapolates",
                wording::short(least_loss)
            ));
        }
        if let Some(unseen) = unseen.filter(|unseen| unseen.warnings.contains(Warnings::MODEL_MISMATCH)) {
            notes.push(format!(
                "on packets that it was not fitted to, such a model missed the loss by up to {:.1} times and the delay by {:.0}%",
                unseen.worst_loss_factor,
                100.0 * unseen.worst_delay_error
            ));
        }
        if self.in_bytes.is_none() && matches!(room, Room::Bytes(_)) {
            notes.push(
                "the figures in bytes are rough, because this model was fitted only for limits in packets: fit it again to get better ones"
                    .into(),
            );
        }
        notes
    }
}
