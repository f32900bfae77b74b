//! The configuration that a question was read from. Its commands change that, and never replace it.

use super::case::Case;
use crate::network::tree::{Packets, Queue, Tree};
use crate::network::{Bucket, Limit, Place};
use crate::queue::Room;

/// A limit that comes back from a link within this share of itself is the one that was read.
const SAME_LIMIT: f64 = 0.01;

#[derive(Clone, Debug)]
pub struct Configured {
    /// The direction that was asked about, and then the other one, if that is set.
    pub sides: Vec<Side>,
}

/// One direction of a line.
#[derive(Clone, Debug)]
pub struct Side {
    pub place: Place,
    /// As it was read, and with what the other words change.
    pub read: Tree,
    pub asked: Tree,
    /// Those that have traffic.
    pub leaves: Vec<usize>,
}

impl Case {
    /// What its queue may hold as a device counts that, if it has a limit. `frame` is a full packet on the wire.
    fn waiting_room(&self, frame: f64) -> Option<Room> {
        let (is_fifo, has_bucket) = (self.link.is_fifo(), self.link.bucket.is_some());
        let unframed = self.traffic.unframed_bytes(self.offered) / self.offered.mean_frame;
        match self.limit() {
            Limit::Packets(count) => Some(Room::Packets((count - u64::from(is_fifo && !has_bucket)).max(1))),
            Limit::Bytes(bytes) if !is_fifo => Some(Room::Bytes(bytes.ceil())),
            Limit::Bytes(bytes) => {
                let with_waiting_packet = if has_bucket { bytes + frame } else { bytes };
                Some(Room::Bytes((with_waiting_packet * unframed.min(1.0)).max(frame).ceil()))
            }
            _ => None,
        }
    }

    /// The tree with this case's settings on the way to one leaf. `None` if changes to its parts cannot give those.
    /// `largest` is the size of a full packet.
    pub(super) fn put_into(&self, tree: &Tree, leaf: usize, largest: f64) -> Option<Tree> {
        let link = &self.link;
        if let Some(branches) = link.tree() {
            return Some(branches.with_room(self.room).into_owned());
        }
        let old = tree.as_plain(leaf, Packets { largest, are_merged: false })?;
        let (mut tree, frame) = (tree.clone(), link.framing.wire_bytes(largest));
        let was_policer = matches!(old.bucket, Some((Bucket::Policer, _)));
        (link.polices() == was_policer && link.framing.is_like(old.framing)).then_some(())?;
        if old.rate.is_some_and(|rate| rate != link.bits_per_second) {
            tree.has_shaper(leaf).then(|| tree.set_rate(leaf, link.bits_per_second))?;
        }
        if let Some((_, burst)) = link.bucket.filter(|&bucket| Some(bucket) != old.bucket) {
            tree.set_burst(leaf, burst.max(frame).ceil()).then_some(())?;
        }
        let Some(room) = self.waiting_room(frame) else { return Some(tree) };
        if link.discipline != old.queue.discipline {
            tree.set_queue(leaf, Queue { discipline: link.discipline.clone(), room })?;
        }
        let now = tree.queue(leaf)?.room;
        let own = link.discipline.as_ref().and_then(|discipline| discipline.room(link.bytes_per_second()));
        let is_near =
            now.is_in_packets() == room.is_in_packets() && (room.size() / now.size() - 1.0).abs() < SAME_LIMIT;
        if own.map_or(!is_near, |own| own != room) {
            tree.set_room(leaf, room);
        }
        Some(tree)
    }
}
