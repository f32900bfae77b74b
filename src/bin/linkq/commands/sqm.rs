//! `linkq sqm`.

use super::link_flags::{self, Flags, SQM};
use super::shapers;
use crate::report::Report;
use anyhow::{Result, ensure};

#[derive(clap::Args)]
#[command(
    after_help = "With no --source, the line carries 8 downloads, 4 uploads and a call each way. A source is a download, or \
                  with reverse=on an upload; with only --down or only --up, it goes that way. `linkq solve --help` \
                  describes a CLASS. The goals are for each class that is not TCP, in its own direction."
)]
pub struct Arguments {
    #[command(flatten)]
    flags: Flags<SQM>,
}

pub fn run(Arguments { flags }: &Arguments) -> Result<Report> {
    ensure!(flags.has("down") || flags.has("up"), "give the line's rates, as in --down 300Mbit --up 20Mbit");
    let mut report = Report::default();
    shapers::add(&mut report, &link_flags::answer(link_flags::question(&flags.words()?, None)?)?)?;
    Ok(report)
}
