//! Where the senders' windows, and not the queue, decide what they get; and where stock Linux would not allow those windows.

use crate::link::engine::outcome::{Carried, Outcome};
use crate::link::traffic::Traffic;
use crate::sim::{STOCK_WINDOW, Scenario};
use crate::wording::short;

/// A window decides if a flow has this share of it under way on average.
const FILLED: f64 = 0.85;
/// Linux spends about half of a socket's buffer on its own bookkeeping.
const BUFFER_PER_WINDOW: f64 = 2.0;

fn settings(window: f64) -> String {
    let mebibytes = (BUFFER_PER_WINDOW * window / 1_048_576.0).ceil();
    format!(
        "set the last number of net.ipv4.tcp_rmem at the receiver and of net.ipv4.tcp_wmem at the sender to {}",
        1_048_576.0 * mebibytes
    )
}

/// A warning for the first class of which either is so.
pub fn warning(scenario: &Scenario, traffic: &Traffic, outcome: &Outcome) -> Option<String> {
    outcome.classes.iter().zip(scenario.classes).enumerate().find_map(|(class, (part, flows))| {
        let (tcp, name) = (flows.as_tcp()?, traffic.name_of(class));
        let (window, at) = (scenario.window(class), scenario.narrowest(class));
        let crossing = scenario.classes.iter().enumerate().filter(|other| scenario.crossed(other.0).contains(&at));
        let rivals: u64 = crossing.filter(|(_, other)| other.is_greedy() || other.starts_together()).map(|other| other.1.count).sum();
        let size = tcp.transfers.map_or(f64::INFINITY, |transfers| transfers.mean_bytes);
        let needed = scenario.needed_window(class) / rivals.max(1) as f64;

        let goodput = Carried::of(part, part.offered?, scenario.stages[at].link.bits_per_second).goodput;
        let round_trip = 0.5 * (tcp.rtt[0] + tcp.rtt[1]) + part.delays.mean + part.counts()?.return_delay.unwrap_or(0.0);
        let is_filled = goodput / 8.0 / flows.count as f64 * round_trip >= FILLED * window;
        let bytes = short(window.round());
        if tcp.window.is_some() && window < 0.5 * needed && (is_filled || (size > 2.0 * window && !flows.is_greedy())) {
            Some(format!("the window of {bytes} bytes decides what {name} gets: the path needs {} bytes, so {}", short(needed.round()), settings(needed)))
        } else if tcp.window.is_none() && (0.5 * needed).min(0.5 * size) > STOCK_WINDOW {
            Some(format!(
                "each flow of {name} needs a window of over 3 MB, which stock Linux does not allow: the figures are for hosts on which you {}, and window=3000000 gives those of stock hosts",
                settings(needed)
            ))
        } else if is_filled && window > 0.5 * needed {
            let whose = if tcp.window.is_none() && window == STOCK_WINDOW { ", which is stock Linux's," } else { "" };
            Some(format!(
                "the window of {bytes} bytes{whose} decides the delay of {name}, as it ends before the queue is full: hosts with a greater tcp_rmem and tcp_wmem delay for longer, and the path needs only {} bytes",
                short(needed.round())
            ))
        } else {
            None
        }
    })
}
