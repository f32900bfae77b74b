//! A router's shapers, as settings of OpenWrt's SQM and as plain commands, each with the way to undo them.
//!
//! Linux shapes only what a device sends. So all that the WAN device receives is redirected to an ifb device, which has
//! the download's shaper and leaves the upload's alone.

use super::discipline::cake_framing;
use super::linux::Script;
use super::modules::{Need, clear_ingress, guarded};
use crate::link::answer::{Answer, Shaper};
use crate::network::Direction;
use crate::traffic::{ETHERNET_HEADER, Framing};
use crate::wording::exact_rate;

/// A device's name has at most so many letters.
const LONGEST_NAME: usize = 15;
/// Where SQM's earlier settings are kept.
const BACKUP: &str = "/etc/sqm/before-linkq";

pub struct Router<'a> {
    wan: &'a str,
    shapers: &'a [Shaper],
    /// The bytes of a packet that the device does not count, because it has no Ethernet header.
    uncounted: f64,
}

impl<'a> Router<'a> {
    /// `None` unless the answer has found shapers.
    pub fn of(answer: &'a Answer, wan: &'a str, is_raw_ip: bool) -> Option<Self> {
        let (shapers, uncounted) = (&answer.findings.shapers[..], if is_raw_ip { ETHERNET_HEADER } else { 0.0 });
        (cfg!(feature = "sim") && !shapers.is_empty()).then_some(Self { wan, shapers, uncounted })
    }

    fn shaper(&self, direction: Direction) -> Option<&Shaper> {
        self.shapers.iter().find(|shaper| shaper.direction == direction)
    }

    /// The name that SQM gives it too.
    fn ifb(&self) -> String {
        format!("ifb4{}", self.wan).chars().take(LONGEST_NAME).collect()
    }

    fn has_ack_filter(shaper: &Shaper) -> bool {
        shaper.link.discipline().and_then(|queue| queue.cake()).is_some_and(|cake| cake.ack_filter)
    }

    fn cake(&self, shaper: &Shaper) -> Option<String> {
        let (link, framing) = (&shaper.link, cake_framing(shaper.link.framing(), self.uncounted)?);
        Some(format!("{} bandwidth {} {framing}", link.discipline()?.tc_words(), exact_rate(link.bits_per_second())))
    }

    /// Empty if CAKE cannot hold the line's framing.
    pub fn script(&self) -> Script {
        let Some(cakes) =
            self.shapers.iter().map(|shaper| Some((shaper.direction, self.cake(shaper)?))).collect::<Option<Vec<_>>>()
        else {
            return Script::without_cake();
        };
        let (wan, ifb, has_download) = (self.wan, self.ifb(), self.shaper(Direction::Download).is_some());
        let needs = [Need::Queue("cake"), Need::Redirect];
        let mut lines = Vec::new();
        for (direction, cake) in cakes {
            let device = if direction == Direction::Download { &ifb } else { wan };
            if direction == Direction::Download {
                lines.push(format!("ip link add name {ifb} type ifb 2>/dev/null || true"));
                lines.push(format!("ip link set dev {ifb} up || exit 1"));
            }
            lines.push(format!("tc qdisc del dev {device} root 2>/dev/null || true"));
            lines.push(format!("tc qdisc add dev {device} root handle 1: {cake}"));
            if direction == Direction::Download {
                lines.extend(clear_ingress(wan));
                lines.push(format!(
                    "tc filter add dev {wan} parent ffff:fff2 matchall action mirred egress redirect dev {ifb}"
                ));
            }
        }
        Script { lines: guarded(&lines, &needs[..1 + usize::from(has_download)], &["tc-tiny"], wan), notes: Vec::new() }
    }

    /// The redirect goes before the device that it leads to, or all that arrives would be dropped.
    pub fn undo(&self) -> Vec<String> {
        let (wan, ifb) = (self.wan, self.ifb());
        let of_shaper = |shaper: &Shaper| match shaper.direction {
            Direction::Download => vec![format!("tc filter del dev {wan} ingress"), format!("ip link del dev {ifb}")],
            _ => vec![format!("tc qdisc del dev {wan} root")],
        };
        self.shapers.iter().flat_map(of_shaper).collect()
    }

    /// The direction that has no shaper here, if there is one.
    fn other_direction(&self) -> Option<Direction> {
        [Direction::Download, Direction::Upload].into_iter().find(|&direction| self.shaper(direction).is_none())
    }

    /// The options of a section of /etc/config/sqm, but for those of a direction that has no shaper here.
    fn options(&self) -> Option<Vec<(&'static str, String)>> {
        let framing = self.shapers.first()?.link.framing();
        cake_framing(framing, self.uncounted)?;
        let kbit =
            |direction| self.shaper(direction).map_or(0.0, |shaper| (shaper.link.bits_per_second() / 1e3).floor());
        let is_raw = framing == Framing::NONE && self.uncounted == 0.0;
        let layer = if is_raw {
            "none"
        } else if framing.is_atm() {
            "atm"
        } else {
            "ethernet"
        };
        let cake_words = |direction| {
            let shaper = self.shaper(direction);
            let rtt = shaper
                .and_then(|shaper| shaper.link.discipline()?.get("rtt"))
                .map(|rtt| format!("rtt {}ms", (1e3 * rtt).round()));
            let words = [
                (direction == Direction::Download).then_some("ingress"),
                shaper.is_some_and(Self::has_ack_filter).then_some("ack-filter"),
                framing.is_ptm().then_some("ptm"),
                rtt.as_deref(),
            ];
            Vec::from_iter(words.into_iter().flatten()).join(" ")
        };
        let mut options = vec![
            ("enabled", "1".into()),
            ("interface", self.wan.into()),
            ("download", kbit(Direction::Download).to_string()),
            ("upload", kbit(Direction::Upload).to_string()),
            ("qdisc", "cake".into()),
            ("script", "piece_of_cake.qos".into()),
            ("linklayer", layer.into()),
            ("overhead", (if is_raw { 0.0 } else { framing.overhead_bytes() + ETHERNET_HEADER }).to_string()),
            ("linklayer_advanced", "1".into()),
            ("tcMPU", framing.least_frame_bytes().to_string()),
            ("qdisc_advanced", "1".into()),
            ("qdisc_really_really_advanced", "1".into()),
            (Self::words_option(Direction::Download), cake_words(Direction::Download)),
            (Self::words_option(Direction::Upload), cake_words(Direction::Upload)),
        ];
        let others = self.other_direction().map(|other| [other.name(), Self::words_option(other)]);
        options.retain(|option| !others.is_some_and(|names| names.contains(&option.0)));
        Some(options)
    }

    fn words_option(direction: Direction) -> &'static str {
        if direction == Direction::Download { "iqdisc_opts" } else { "eqdisc_opts" }
    }

    /// SQM obeys the first section for a device, so any other for this one is turned off. A direction that has no shaper
    /// here keeps the rate of the section that was on, or else gets 0, which leaves it unshaped.
    pub fn uci(&self) -> Option<Vec<String>> {
        let wan = self.wan;
        let section = format!("sqm.linkq_{}", wan.replace(|c: char| !c.is_ascii_alphanumeric(), "_"));
        let other = self.other_direction().map(Direction::name);
        let keep = other.map_or(String::new(), |name| {
            format!("[ \"$(uci -q get sqm.$old.enabled)\" = 1 ] && kept=$(uci -q get sqm.$old.{name}); ")
        });
        let kept = other.map(|name| format!("uci set {section}.{name}=\"${{kept:-0}}\""));
        let start = [
            "# OpenWrt packages: sqm-scripts, which brings tc-tiny, kmod-sched-cake and kmod-ifb.".into(),
            "[ -x /etc/init.d/sqm ] || { echo 'Install sqm-scripts first.' >&2; exit 1; }".into(),
            format!("[ -e {BACKUP} ] || cp /etc/config/sqm {BACKUP}"),
            format!(
                "for old in $(uci -X show sqm | grep -F \".interface='{wan}'\" | cut -d. -f2); do {keep}uci set sqm.$old.enabled=0; done"
            ),
            format!("uci set {section}=queue"),
        ];
        let options = self.options()?.into_iter().map(|(name, value)| format!("uci set {section}.{name}='{value}'"));
        let end = ["uci commit sqm", "/etc/init.d/sqm enable", "/etc/init.d/sqm restart"].map(String::from);
        Some(start.into_iter().chain(options).chain(kept).chain(end).collect())
    }

    pub fn uci_undo() -> String {
        format!("mv {BACKUP} /etc/config/sqm && /etc/init.d/sqm restart")
    }
}
