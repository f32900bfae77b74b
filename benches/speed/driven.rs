//! What a host pays for each of its own packets, through the C ABI.
#![allow(unsafe_code)]

use crate::Bench;
use linkq::Simulation;
use linkq::ffi::simulation::{linkq_event, linkq_simulation_run, linkq_simulation_send};
use std::ptr::null_mut;

/// Sends so many packets of eight flows, and takes the events after each. The link is nearly full.
fn drive(simulation: &mut Simulation, sent: &mut u64, packets: u64) {
    let (mut events, mut count) = ([linkq_event::default(); 8], 0);
    for id in *sent..*sent + packets {
        let (time, bytes) = (1e-6 * id as f64, 200 + 200 * (id % 11) as u32);
        // SAFETY: the pointers are those of live values.
        let failed = unsafe {
            linkq_simulation_send(simulation, time, id, id % 8, bytes, 0, null_mut())
                | linkq_simulation_run(simulation, time, events.as_mut_ptr(), events.len(), &raw mut count, null_mut())
        };
        assert_eq!(failed, 0);
    }
    *sent += packets;
}

/// The process's resident memory in kilobytes.
fn resident() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    status.split("VmRSS:").nth(1).and_then(|rest| rest.split_whitespace().next()?.parse().ok()).unwrap_or(f64::NAN)
}

pub fn run(bench: &mut Bench) {
    const BATCH: u64 = 10_000;
    for queue in ["limit=100p", "queue=fq_codel", "queue=cake"] {
        let (mut simulation, mut sent) = (Simulation::parse(&format!("rate=10Gbit {queue}")).unwrap(), 0);
        let seconds = bench.time(&format!("driven: {queue}"), || drive(&mut simulation, &mut sent, BATCH));
        bench.note(&format!("driven: a host's packet, {queue}"), 1e9 * seconds / BATCH as f64, "ns", "under 100");
        if !seconds.is_nan() && queue == "queue=fq_codel" {
            let before = resident();
            drive(&mut simulation, &mut sent, 1_000_000_000);
            bench.note("driven: the growth of memory over 1e9 packets", resident() - before, "kB", "none");
        }
    }
}
