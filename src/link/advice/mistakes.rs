//! The mistakes that a tree's own settings show, each with its effect and, where one setting mends it, that fix. The lab
//! has measured each on Linux, beside a near case that does not have it.

use crate::network::tree::{Part, Tokens, Tree};
use crate::queue::Room;
use crate::traffic::ClassId;
use crate::wording::{short, show_rate};

/// A bucket is given a full packet and this much of its rate, as tc-tbf(8) advises for late timers.
const TIMER_SLACK: f64 = 1e-3;
/// Timers on a busy machine were about this late.
const LATE_TIMER: f64 = 30e-6;
/// A burst of over this many seconds of the rate is hardly meant.
const LONG_BURST: f64 = 2.0;
/// A policer is given this much of its rate, which outlasts a round trip and a retransmission timeout.
const POLICER_SECONDS: f64 = 0.3;
/// An `mtu` that passes any packet, merged ones too.
const ANY_PACKET: f64 = 65_536.0;
/// `tc` shows a rate to about this share, so sums of rates are no more exact.
const ROUNDING: f64 = 1.01;
/// So many mistakes are named. All are fixed.
const MOST_NAMED: usize = 12;

struct Review {
    tree: Tree,
    /// The size of a full packet.
    largest: f64,
    warnings: Vec<String>,
}

/// The tree with its mistakes fixed, and a warning for each. `largest` is the size of a full packet.
pub fn mend(tree: &Tree, largest: f64) -> (Tree, Vec<String>) {
    let mut review = Review { tree: tree.clone(), largest, warnings: Vec::new() };
    for at in 0..tree.nodes.len() {
        review.tbf(at);
        review.policer(at);
        review.htb_class(at);
        review.netem(at);
        review.missing_default(at);
        review.overbooked(at);
    }
    let Review { tree, mut warnings, .. } = review;
    let more = warnings.len().saturating_sub(MOST_NAMED);
    warnings.truncate(MOST_NAMED);
    warnings.extend((more > 0).then(|| format!("the configuration has {more} more such mistakes")));
    (tree, warnings)
}

impl Review {
    fn warn(&mut self, at: usize, warning: String) {
        let line = self.tree.nodes[at].origin.as_ref().map_or(0, |origin| origin.line);
        self.warnings.push(format!("on line {line} of tc, {warning}"));
    }

    fn too_small(&mut self, at: usize, setting: &str, bytes: f64, frame: f64, fix: f64) {
        self.warn(at, format!("{setting} of {bytes} bytes is less than a full packet of {frame}, so every such packet is dropped: set it to {fix} bytes"));
    }

    /// The burst that is to take the place of one that is too small or too long.
    fn burst(&mut self, at: usize, kind: &str, [burst, speed, frame, enough]: [f64; 4]) -> f64 {
        if burst < frame {
            self.too_small(at, &format!("{kind} burst"), burst, frame, enough);
        } else if burst > (LONG_BURST * speed).max(2.0 * enough) {
            let seconds = short(burst / speed);
            self.warn(at, format!("{kind} burst of {} bytes is {seconds} s of its rate, and that much passes unlimited after a pause: {enough} bytes would do", short(burst)));
        } else {
            return burst;
        }
        enough
    }

    fn tbf(&mut self, at: usize) {
        let Part::Tbf(mut tbf) = self.tree.nodes[at].part else { return };
        let (frame, speed) = (tbf.framing.wire_bytes(self.largest), tbf.tokens.rate / 8.0);
        let (enough, old) = ((1.01 * frame + TIMER_SLACK * speed).ceil(), tbf);
        tbf.tokens.burst = self.burst(at, "tbf's", [old.tokens.burst, speed, frame, enough]);
        if let Some(peak) = tbf.peak.as_mut().filter(|peak| peak.burst < frame) {
            let fix = (1.01 * frame + 2e-6 * peak.rate.min(1e10) / 8.0).ceil();
            self.too_small(at, "tbf's mtu", std::mem::replace(&mut peak.burst, fix), frame, fix);
        }
        if tbf != old {
            self.tree.set_tbf(at, tbf);
        } else if tbf.tokens.burst - frame < LATE_TIMER * speed && frame < 10.0 * LATE_TIMER * speed {
            self.warn(at, format!("tbf's burst leaves no slack for a late timer, so a busy machine may carry less than the figures show: {enough} bytes would be safe"));
        }
        let child = self.tree.nodes[at].children[0];
        if let Some(Room::Bytes(limit)) =
            self.tree.queue(child).map(|queue| queue.room).filter(|room| room.size() < self.largest)
        {
            self.too_small(at, "the limit", limit, self.largest, 2.0 * enough);
            self.tree.set_room(child, Room::Bytes(2.0 * enough));
        }
    }

    fn policer(&mut self, at: usize) {
        let Part::Policer(mut policer) = self.tree.nodes[at].part else { return };
        let (frame, speed) = (policer.framing.wire_bytes(self.largest), policer.tokens.rate / 8.0);
        let enough = (2.0 * frame + POLICER_SECONDS * speed).ceil();
        policer.tokens.burst = self.burst(at, "the policer's", [policer.tokens.burst, speed, frame, enough]);
        if policer.mtu < self.largest - policer.unseen {
            self.too_small(at, "the policer's mtu", policer.mtu, self.largest - policer.unseen, ANY_PACKET);
            policer.mtu = ANY_PACKET;
            policer.peak.iter_mut().for_each(|peak| peak.burst = ANY_PACKET);
        }
        self.tree.nodes[at].part = Part::Policer(policer);
    }

    /// A leaf sends unlimited for as long as both of its buckets have tokens.
    fn htb_class(&mut self, at: usize) {
        let Part::HtbClass(mut class) = self.tree.nodes[at].part else { return };
        let holds_class = |&child: &usize| self.tree.nodes[child].id.is_some();
        if self.tree.nodes[at].children.iter().any(holds_class) {
            return;
        }
        let frame = class.framing.wire_bytes(self.largest);
        let enough = |tokens: Tokens| (1.01 * frame + TIMER_SLACK * tokens.rate / 8.0).ceil();
        let (least, speed) = (class.rate.burst.min(class.ceil.burst), class.ceil.rate / 8.0);
        if self.burst(at, "the class's", [least, speed, 0.0, enough(class.ceil)]) != least {
            (class.rate.burst, class.ceil.burst) = (enough(class.rate), enough(class.ceil));
            self.tree.nodes[at].part = Part::HtbClass(class);
        }
    }

    fn netem(&mut self, at: usize) {
        let Part::Netem(mut netem) = self.tree.nodes[at].part else { return };
        let leaves = Vec::from_iter(self.tree.below(at).filter(|&leaf| self.tree.queue(leaf).is_some()));
        let rate = self.tree.reach(&leaves);
        let delayed = rate / 8.0 * netem.delay / self.largest;
        if !rate.is_finite() || delayed <= netem.limit as f64 {
            return;
        }
        let (limit, fix) = (netem.limit, (2.0 * delayed).ceil().min(1e9) as u64);
        let (most, rate) = (show_rate(8.0 * limit as f64 * self.largest / netem.delay), show_rate(rate));
        self.warn(at, format!("netem's limit of {limit} packets also counts those that it delays, so unless offloads merge them it passes at most {most} of {rate}: set its limit to {fix}"));
        netem.limit = fix;
        self.tree.nodes[at].part = Part::Netem(netem);
        if self.tree.nodes[leaves[0]].origin.is_none() && self.tree.nodes[leaves[0]].parent == Some(at) {
            self.tree.set_room(leaves[0], Room::Packets(fix));
        }
    }

    fn missing_default(&mut self, at: usize) {
        let node = &self.tree.nodes[at];
        let effect = match node.part {
            Part::Htb => "passes without any shaping",
            Part::Hfsc | Part::Drr => "is dropped",
            _ => return,
        };
        if let (None, Some(origin), Some(first)) =
            (node.default, &node.origin, self.tree.class_of(self.tree.bands(at)[0]))
        {
            let named =
                origin.words.windows(2).find(|pair| pair[0] == "default").and_then(|pair| ClassId::half(&pair[1]));
            let fault = match named.filter(|&minor| minor != 0) {
                Some(minor) => format!(
                    "{}'s default class {} does not exist or is no leaf",
                    origin.kind,
                    ClassId { minor, ..first }
                ),
                None => format!("{} has no default class", origin.kind),
            };
            self.warn(
                at,
                format!(
                    "{fault}, so what no filter claims {effect}. Traffic that names no class is taken to be in {first}"
                ),
            );
        }
    }

    fn overbooked(&mut self, at: usize) {
        let class = |at: usize| if let Part::HtbClass(class) = self.tree.nodes[at].part { Some(class) } else { None };
        let node = &self.tree.nodes[at];
        let (Some(own), Some(id), Some(parent)) = (class(at), node.id, node.parent) else { return };
        let promised: f64 = node
            .children
            .iter()
            .filter_map(|&child| class(child))
            .map(|child| child.rate.rate.min(child.ceil.rate))
            .sum();
        let most = if class(parent).is_some() { own.ceil.rate } else { own.rate.rate.min(own.ceil.rate) };
        if promised > ROUNDING * most {
            let (promised, most) = (show_rate(promised), show_rate(most));
            self.warn(at, format!("the rates of the classes below {id} add up to {promised}, and each always gets its own, so together they are not held to its {most}"));
        }
    }
}

#[cfg(test)]
#[test]
fn only_rates_that_exceed_their_parents_are_overbooked() {
    let warnings =
        |rate| mend(&Tree::htb(&[(1, 0, 2e6, 2e6, 0), (2, 1, rate, 2e6, 0), (3, 1, rate, 2e6, 0)]), 1514.0).1.concat();
    assert!(warnings(1.5e6).contains("add up to 3Mbit") && !warnings(1e6).contains("add up"));
}
