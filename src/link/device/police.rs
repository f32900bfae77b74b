//! A policer as Linux's `police` action on a device's ingress.

use super::linux::{Device, MERGED_BYTES, Script};
use super::modules::{Need, clear_ingress, guarded};
use crate::traffic::ETHERNET_HEADER;
use crate::wording::{exact_rate, short};

pub fn script(device: &Device) -> Script {
    let (name, answer) = (device.name, device.answer);
    let asked = answer.burst_bytes.unwrap_or(0.0);
    let mut script = Script::default();
    if asked < device.frame {
        script.notes.push(format!(
            "the tc commands raise the burst to {} bytes, or the policer would drop every full-size packet: it then loses less than shown",
            device.frame
        ));
    }
    // At ingress the link's header is already gone.
    let overhead = device.framing.overhead_bytes() + ETHERNET_HEADER;
    // What a negative overhead cannot take from each packet is added to the rate.
    let overcharge = 1.0 + (-overhead).max(0.0) / answer.mean_frame_bytes;
    if overhead < 0.0 {
        script.notes.push(format!(
            "police takes no negative overhead, so the tc commands raise its rate by {}%, which is right for packets of the mean size",
            short(100.0 * (overcharge - 1.0))
        ));
    }
    let rate = (overcharge * device.bits_per_second()).ceil();
    // Before iproute2 6.15, a burst is cut down to whole microseconds, and then to ticks.
    let burst = (overcharge * asked.max(device.frame - overhead.min(0.0)) + (1.1e-6 * rate / 8.0).max(1.0)).ceil();

    // A packet that GRO has merged passes or is dropped whole, and is charged one overhead.
    script.lines.push(format!("ethtool -K {name} gro off"));
    if burst < MERGED_BYTES {
        script.notes.push(
            "a policer with this burst never passes a packet that was merged to 64 kB: the ethtool command stops that merging, and on a virtual device the sender's TSO must be off too".into(),
        );
    }
    let framing = device.framing_words(overhead);
    script.lines.extend(clear_ingress(name));
    script.lines.push(format!(
        "tc filter add dev {name} parent ffff:fff2 matchall action police rate {} burst {burst} mtu 64kb{framing} drop",
        exact_rate(rate)
    ));
    script.lines = guarded(&script.lines, &[Need::Police], &["tc-tiny", "ethtool"], name);
    script
}
