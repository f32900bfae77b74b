//! A link with a queue discipline: CAKE with its own shaper, and any other under a `tbf`.

use super::linux::{Device, Script};
use super::modules::{Need, guarded};
use crate::network::Limit;
use crate::network::discipline::{Discipline, Kind};
use crate::network::parameters::{Measure, Parameter};
use crate::queue::Room;
use crate::traffic::{ETHERNET_HEADER, Framing};
use crate::wording::exact_rate;

impl Discipline {
    /// One parameter in the words of `tc`; `None` for one that is off or not set.
    pub(super) fn tc_word(&self, &Parameter { name, measure, .. }: &Parameter) -> Option<String> {
        let value = self.get(name)?;
        Some(match (name, measure) {
            ("tins", _) if value == 1.0 => "besteffort".into(),
            ("tins", _) => format!("diffserv{value}"),
            ("ecn", _) if value == 0.0 && !matches!(self.kind, Kind::Red(_)) => "noecn".into(),
            (_, Measure::Flag) => (value > 0.0).then(|| name.to_owned())?,
            (_, Measure::Seconds) => format!("{name} {}ms", (1e6 * value).round() / 1e3),
            (_, Measure::Rate) => format!("{name} {}", exact_rate(value.round())),
            _ => format!("{name} {value}"),
        })
    }

    /// In the words of `tc`. CAKE's lack its rate and framing, and those of `prio` and `drr` their bands' queues.
    pub fn tc_words(&self) -> String {
        let parameters = self.parameters().iter().filter_map(|parameter| self.tc_word(parameter));
        let words = [self.name().to_owned()].into_iter().chain(parameters).chain(self.other_words.iter().cloned());
        Vec::from_iter(words).join(" ")
    }
}

pub fn script(device: &Device, discipline: &Discipline) -> Script {
    let (answer, name) = (device.answer, device.name);
    let room = match answer.case.limit() {
        Limit::Packets(count) => Room::Packets(count),
        Limit::Bytes(bytes) => Room::Bytes(bytes.max(device.frame).ceil()),
        _ => return Script::default(),
    };
    let is_own = discipline.room(answer.link().bytes_per_second()) == Some(room);
    let discipline = if is_own { discipline.clone() } else { discipline.with_room(room, device.frame) };
    if discipline.cake().is_some() {
        return cake(device, &discipline);
    }
    // The child's limit takes the place of this one.
    let burst = answer.burst_bytes.unwrap_or(0.0).max(device.least_burst());
    let has_bands = matches!(discipline.kind, Kind::Prio(_) | Kind::Drr(_));
    let needs = [Need::Tbf, Need::Queue(discipline.name()), Need::Marks];
    let mut script = Script::default();
    script.lines.extend(device.tbf(burst, device.least_burst(), true));
    let everything_in_band_0 =
        if matches!(discipline.kind, Kind::Prio(_)) { format!(" priomap{}", " 0".repeat(16)) } else { String::new() };
    script
        .lines
        .push(format!("tc qdisc add dev {name} parent 1:1 handle 2: {}{everything_in_band_0}", discipline.tc_words()));
    if has_bands {
        add_bands(&mut script, device, &discipline, room);
    }
    script.lines = guarded(&script.lines, &needs[..2 + usize::from(has_bands)], &["tc-tiny"], name);
    script
}

fn add_bands(script: &mut Script, device: &Device, discipline: &Discipline, room: Room) {
    let (name, fifo) = (device.name, if room.is_in_packets() { "pfifo" } else { "bfifo" });
    for band in 0..discipline.bands() {
        let class = format!("2:{:x}", band + 1);
        if let Kind::Drr(drr) = &discipline.kind {
            let quantum = drr.quantum(band).round();
            script.lines.push(format!("tc class add dev {name} parent 2: classid {class} drr quantum {quantum}"));
        }
        script.lines.push(format!("tc qdisc add dev {name} parent {class} {fifo} limit {}", room.size()));
        // drr drops whatever no filter claims, so band 0 claims all that is left.
        let (order, test) = if band == 0 { (2, "u32 0 0".into()) } else { (1, format!("mark {band} 0xff")) };
        script.lines.push(format!(
            "tc filter add dev {name} parent 2: protocol all prio {order} u32 match {test} flowid {class}"
        ));
    }
    script.notes.push(
        "the tc commands put a packet in band N if the firewall has given it the mark N, and otherwise in band 0"
            .into(),
    );
}

/// CAKE's words for a framing, if it can hold that. It counts its overhead from the IP packet.
pub fn cake_framing(framing: Framing, uncounted: f64) -> Option<String> {
    let (overhead, least) = (framing.overhead_bytes() + ETHERNET_HEADER, framing.least_frame_bytes());
    let coding = if framing.is_atm() {
        "atm"
    } else if framing.is_ptm() {
        "ptm"
    } else {
        "noatm"
    };
    let is_raw = framing == Framing::NONE && uncounted == 0.0;
    let words = if is_raw { "raw".into() } else { format!("overhead {overhead} mpu {least} {coding}") };
    ((-64.0..=256.0).contains(&overhead) && least <= 256.0).then_some(words)
}

fn cake(device: &Device, discipline: &Discipline) -> Script {
    let Some(framing) = cake_framing(device.framing, device.uncounted) else { return Script::without_cake() };
    let (name, rate) = (device.name, exact_rate(device.answer.bits_per_second.ceil()));
    let add = format!("tc qdisc add dev {name} root handle 1: {} bandwidth {rate} {framing}", discipline.tc_words());
    let lines = guarded(&[device.clear(), add], &[Need::Queue("cake")], &["tc-tiny"], name);
    let burst =
        device.answer.burst_bytes.map(|_| "CAKE's shaper has no burst, so the tc commands leave that out".into());
    Script { lines, notes: Vec::from_iter(burst) }
}
