//! The end of `linkq probe`: the commands that cure a path, and what to expect from them.

use super::phrases::{figure, ms};
use crate::report::Report;
use anyhow::Result;
use linkq::wording::show_rate;
use linkq::{Error, Path};

pub fn add(report: &mut Report, path: &Path, rate: Option<f64>, device: &str) -> Result<()> {
    let cure = match rate.map(|rate| path.cure(rate)) {
        Some(Ok(cure)) => Some(cure),
        None | Some(Err(Error::NoSolution(_))) => None,
        Some(Err(error)) => {
            report.warn_once(format!("the cure cannot be simulated: {error}"));
            None
        }
    };
    let classes = cure.as_ref().map(linkq::Answer::classes).transpose()?.unwrap_or_default();
    let goodput = classes.first().and_then(|transfer| figure(transfer, "goodput_bits_per_second"));
    let added = classes.last().map(|probes| probes.mean_delay);
    let loaded = added.zip(path.base_delay).map(|(added, base)| base + added);
    let commands = cure.as_ref().and_then(|cure| cure.tc_commands(device));
    report.fact("tc", commands.clone());
    report.fact("cure_bits_per_second", cure.as_ref().map(|cure| cure.bits_per_second));
    report.fact("cure_goodput_bits_per_second", goodput);
    report.fact("cure_added_delay_ms", added.map(|seconds| 1e3 * seconds));
    report.fact("cure_loaded_delay_ms", loaded.map(|seconds| 1e3 * seconds));
    let (Some(cure), Some(commands), Some(goodput), Some(loaded)) = (cure, commands, goodput, loaded) else {
        return Ok(());
    };
    report.lines.push(format!(
        "The cure is fq_codel behind a shaper of {}. Under load, expect a delay of {} and a TCP goodput of {}.",
        show_rate(cure.bits_per_second),
        ms(loaded),
        show_rate(goodput)
    ));
    report
        .lines
        .push("Run this on the router, for the device (--dev) that sends the load toward the bottleneck:".into());
    report.lines.extend(commands.lines().map(|line| format!("  {line}")));
    Ok(())
}
