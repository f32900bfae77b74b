//! The check of a configuration: its mistakes, their fixes, and the answer with all of those together.

use super::mistakes;
use super::tcp_check::LONGEST_QUEUE;
use crate::error::{Result, if_possible};
use crate::link::answer::{Answer, Review, TcpCheck};
use crate::link::case::Case;
use crate::link::configured::{Configured, Side};
use crate::link::options::Options;
use crate::link::question::{Check, Question};
use crate::link::traffic::Traffic;
use crate::network::tree::{Packets, Part, Tree};
use crate::network::{Bucket, Hop, Limit, Link, Rest};
use crate::queue::Room;
use crate::traffic::{Algorithm, ETHERNET_HEADER, FlowClass, Label, USUAL_RTT};
use crate::wording::short;

/// In a tree with more leaves than this, only those with traffic are tried with TCP.
const MOST_TRIED: usize = 8;
/// A FIFO is fixed to a bandwidth-delay product, or to so many packets if that is more, within this share of the delay
/// that counts as bad.
const AMPLE_PACKETS: f64 = 10.0;
const SAFE_SHARE: f64 = 0.8;
/// A limit that would change by less than this share is left as it is.
const LEAST_CHANGE: f64 = 0.1;

impl Question {
    fn full_packet(&self) -> f64 {
        self.options.mtu() + ETHERNET_HEADER
    }

    /// One CUBIC flow in a leaf.
    pub(super) fn flow_in(&self, tree: &Tree, leaf: usize) -> Result<FlowClass> {
        let (given, delay) = (self.options.rtt.filter(|_| self.has_own_rtt), tree.delay_of(leaf).min(10.0));
        let flow = FlowClass::tcp(
            Algorithm::Cubic,
            1,
            given.or((delay > 0.0).then_some(delay)).unwrap_or(USUAL_RTT).max(delay),
        )?;
        let label = Label { class: tree.class_of(leaf), ..Label::default() };
        Ok(FlowClass { label, ..flow })
    }

    /// What decides one flow's fate in a leaf, as a hop: a policer if that is the slowest, or else a FIFO. `None` for a
    /// managed queue, and for a `netem`, which is meant to do what it does.
    fn deciding_hop(&self, tree: &Tree, leaf: usize) -> Result<Option<Hop>> {
        if tree.upward(leaf).any(|at| matches!(tree.nodes[at].part, Part::Netem(_))) {
            return Ok(None);
        }
        if let Some((_, policer)) = tree.limiting_policer(leaf) {
            let link = Link::new(policer.tokens.rate)?.with_framing(policer.framing);
            return Ok(Some(Hop {
                link: link.with_bucket(Bucket::Policer, policer.tokens.burst)?,
                limit: Limit::Unbounded,
            }));
        }
        let largest = self.full_packet();
        let plain = tree.as_plain(leaf, Packets { largest, are_merged: true });
        let hop = match plain.map(|plain| plain.hop(largest)).transpose()?.flatten() {
            Some(hop) => hop,
            None => Hop { link: Link::of_tree(tree.clone(), vec![leaf])?, limit: Limit::Unbounded },
        };
        Ok(Some(hop).filter(|hop| hop.link.disciplines().next().is_none()))
    }

    fn try_tcp(&self, tree: &Tree, leaf: usize) -> Result<Option<TcpCheck>> {
        let Some(Hop { link, limit }) = self.deciding_hop(tree, leaf)? else { return Ok(None) };
        let (link, flow) = (Link { watcher: self.link.watcher.clone(), ..link }, self.flow_in(tree, leaf)?);
        TcpCheck::of(self, &Case::totalled(link, limit, &Rest::NONE, &Traffic::from_flows(&[flow])?)?).map(Some)
    }

    /// Gives a leaf the setting of the answer that suits TCP, and says what to do.
    fn suit(&self, tree: &mut Tree, leaf: usize, suited: &Answer) -> Option<String> {
        if let Some((at, mut policer)) = tree.limiting_policer(leaf) {
            policer.tokens.burst = suited.burst_bytes?.ceil();
            tree.nodes[at].part = Part::Policer(policer);
            return Some(format!("Set a burst of {} bytes", short(policer.tokens.burst)));
        }
        // The least limit that one flow needs would drop much of a call's packets, and suit no longer round trip.
        let (frame, speed) = (self.full_packet(), suited.bits_per_second / 8.0);
        let ample = (speed * self.options.rtt.unwrap_or(USUAL_RTT)).max(AMPLE_PACKETS * frame);
        let bytes = suited.limit_bytes?.max(ample.min(SAFE_SHARE * LONGEST_QUEUE * speed)).max(2.0 * frame).ceil();
        let counts_packets = tree.queue(leaf)?.room.is_in_packets() && suited.link().branches.is_none();
        let room = if counts_packets { Room::Packets((bytes / frame).round() as u64) } else { Room::Bytes(bytes) };
        let present = tree.queue(leaf)?.room;
        if present.is_in_packets() == counts_packets && (room.size() / present.size() - 1.0).abs() < LEAST_CHANGE {
            return Some("No other limit mends that at this rate".into());
        }
        tree.set_room(leaf, room);
        Some(format!("Set a limit of {} {}", short(room.size()), if counts_packets { "packets" } else { "bytes" }))
    }

    /// The side's tree with its fixes.
    fn mend(&self, side: &Side, is_first: bool, review: &mut Review) -> Result<Tree> {
        let (mut tree, warnings) = mistakes::mend(&side.asked, self.full_packet());
        review.warnings.extend(warnings);
        let classes = Vec::from_iter(tree.leaf_classes().into_iter().map(|class| class.1));
        let leaves = if (2..=MOST_TRIED).contains(&classes.len()) { classes } else { side.leaves.clone() };
        for leaf in leaves.into_iter().filter(|_| self.check == Check::WithUsualTraffic && self.wants_tcp_check()) {
            let Some(mut check) = if_possible(self.try_tcp(&tree, leaf))?.flatten() else { continue };
            let way = if is_first { "" } else { "in the other direction, " };
            let class = tree.class_of(leaf).map_or(String::new(), |id| format!("in class {id}, "));
            let setting = check.answers.get(1).and_then(|suited| self.suit(&mut tree, leaf, suited));
            let with_fix = check.fault.as_ref().zip(setting).map(|(fault, setting)| format!("{fault}. {setting}"));
            review.warnings.extend(with_fix.or(check.warning.clone()).map(|warning| format!("{way}{class}{warning}")));
            if is_first && side.leaves == [leaf] {
                check.warning = None;
                review.for_tcp = Some(check);
            }
        }
        Ok(tree)
    }

    /// The same question where each side has this tree.
    fn with_trees(&self, configured: &Configured, trees: &[Tree]) -> Result<Self> {
        let options = Options { tcp_check: Some(false), ..self.options };
        let mut question = Self { check: Check::None, other_traffic: None, notes: Vec::new(), options, ..self.clone() };
        let own = question.rest.place();
        for (side, tree) in configured.sides.iter().zip(trees).filter(|(side, tree)| side.asked != **tree) {
            let link = Link::of_tree(tree.clone(), side.leaves.clone())?;
            let about = question.about_hop(side.place)?;
            let link = Link { watcher: about.link.watcher.clone(), ..link };
            question = Self { link, limit: Limit::Unbounded, ..about };
        }
        question.about_hop(own)
    }

    /// Any question on a configuration gets the warnings, and a check gets the fixes too.
    pub(in crate::link) fn review(&self) -> Result<Option<Review>> {
        let Some(configured) = self.configuration() else { return Ok(None) };
        if self.check == Check::None {
            return Ok(None);
        }
        let mut review = Review::default();
        let trees = configured.sides.iter().enumerate().map(|(place, side)| self.mend(side, place == 0, &mut review));
        let trees = trees.collect::<Result<Vec<_>>>()?;
        if self.check != Check::WarningsOnly {
            let has_fixes = configured.sides.iter().zip(&trees).any(|(side, tree)| side.asked != *tree);
            let fixed =
                has_fixes.then(|| if_possible(self.with_trees(configured, &trees).and_then(|fixed| fixed.answer())));
            review.fixed.extend(fixed.transpose()?.flatten());
            review.trees = trees;
        }
        Ok(Some(review))
    }
}
