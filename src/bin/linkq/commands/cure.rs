//! The end of `linkq probe`: the commands that cure a path, and what to expect from them.

use super::link_flags::{Flags, PROBE};
use super::phrases::{figure, time};
use super::shapers;
use crate::report::Report;
use anyhow::Result;
use linkq::wording::show_rate;
use linkq::{Direction, Error, Path, QueueKind};

#[derive(clap::Args)]
#[command(next_help_heading = "The cure")]
pub struct CureFlags {
    /// The direction of the line that was loaded, and whose rate --rate gives
    #[arg(long, value_parser = ["upload", "download", "up", "down"], default_value = "upload", requires = "rate")]
    direction: String,
    /// The router's WAN device, to name in the commands of the cure
    #[arg(long, value_name = "NAME", default_value = "eth0", value_parser = device)]
    dev: String,
    #[command(flatten)]
    framing: Flags<PROBE>,
}

fn device(name: &str) -> linkq::Result<String> {
    linkq::keys::Words::of_flags().set("dev", name).map(|()| name.to_owned())
}

pub fn add(report: &mut Report, path: &Path, rate: Option<f64>, flags: &CureFlags) -> Result<()> {
    let (line, device) = (flags.framing.words()?.link()?, &flags.dev);
    let direction = if flags.direction.starts_with("down") { Direction::Download } else { Direction::Upload };
    if rate.is_none() && line.framing() != linkq::Framing::NONE {
        report.warn_once("the framing plays no part, because the cure needs --rate".into());
    }
    let cure = match rate.map(|rate| path.cure_for(&line.with_rate(rate)?, direction)) {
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
    report.fact("tc", cure.as_ref().and_then(|cure| cure.tc_commands(device)));
    report.fact("tc_undo", cure.as_ref().and_then(|cure| cure.tc_undo_commands(device)));
    report.fact("uci", cure.as_ref().and_then(|cure| cure.uci_commands(device)));
    report.fact("uci_undo", cure.as_ref().and_then(|cure| cure.uci_undo_commands(device)));
    report.fact("cure_bits_per_second", cure.as_ref().map(|cure| cure.bits_per_second));
    report.fact("cure_goodput_bits_per_second", goodput);
    report.fact("cure_added_delay_ms", added.map(|seconds| 1e3 * seconds));
    report.fact("cure_loaded_delay_ms", loaded.map(|seconds| 1e3 * seconds));
    let (Some(cure), Some(goodput), Some(loaded)) = (cure, goodput, loaded) else { return Ok(()) };
    let (rates, goodput) = (shapers::rates(&cure), show_rate(goodput));
    report.lines.push(if path.kind == QueueKind::LossWithoutDelay {
        format!("If a policer causes this loss, shaping {rates} with CAKE cures it. If a radio or a bad cable does, no shaper helps, and TCP's goodput stays near {goodput}.")
    } else {
        format!("The cure is to shape {rates} with CAKE. Under load, expect a delay of {} and a TCP goodput of {goodput}.", time(loaded))
    });
    report.commands = shapers::commands(&cure, device);
    Ok(())
}
