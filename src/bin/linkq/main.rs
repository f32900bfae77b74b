//! The `linkq` command: it reads files, calls the library and prints.

mod commands;
mod echo;
mod input;
mod live;
mod pauses;
mod plot;
mod report;
mod text;
mod threads;
mod units;

use anyhow::Result;
use clap::{Args, CommandFactory, Parser, Subcommand};
use commands::{averages, compare, fec, fit, probe, size, solve, sqm};
use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;

/// Loss, delay and buffer size of a network link's queue.
///
/// A queue's limit here includes the packet being sent, and the tc commands allow for that. Rates, sizes and times take units as tc writes
/// them. A FILE may be compressed by gzip, zstd or xz, or be - for standard input.
#[derive(Parser)]
#[command(name = "linkq", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    output: Output,
    /// The most threads to use. The answer is the same on any number [default: one for each core]
    #[arg(long, global = true, value_name = "COUNT")]
    threads: Option<NonZeroUsize>,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
struct Output {
    /// Print JSON
    #[arg(long, global = true, conflicts_with = "csv")]
    json: bool,
    /// Print CSV
    #[arg(long, global = true)]
    csv: bool,
    /// Also print the commands that set up a link or a loss that was only asked about
    #[arg(long, global = true)]
    commands: bool,
    /// Also draw the result in this SVG file
    #[arg(long, global = true, value_name = "OUT.svg")]
    plot: Option<PathBuf>,
}

#[derive(Subcommand)]
enum Command {
    /// Find the limit, burst or rate that a link needs for the packets of a capture
    Size(size::Arguments),
    /// Find loss, delay and throughput, or the setting that meets a goal, for TCP, calls, video or random traffic
    Solve(solve::Arguments),
    /// Run one traffic through the present queue and each discipline, and print the commands for the best
    Compare(compare::Arguments),
    /// Find what to set on both shapers of a home's router, and print it for OpenWrt's SQM and for tc
    Sqm(sqm::Arguments),
    /// Choose forward error correction for the losses in a probe log, or for a loss and a mean run
    Fec(fec::Arguments),
    /// Fit a distribution to samples, a traffic model to packets or a chain to a trace of rates, and save it as JSON
    Fit(fit::Arguments),
    /// Find a path's kind of queue, its buffer and the cure, from live probes or a ping log
    Probe(probe::Arguments),
    /// Estimate a queue's distribution and buffer from its idle share and mean length
    Entropy(averages::Entropy),
    /// Estimate a queue's distribution and buffer for self-similar traffic, from its Hurst parameter
    Tsallis(averages::Tsallis),
    /// Print a script that completes this command in a shell
    Completions { shell: clap_complete::Shell },
}

fn run(Cli { command, output, threads }: Cli) -> Result<Vec<u8>> {
    threads::set(threads);
    let (draws, has_all_fields) = (output.plot.is_some(), output.json || output.csv);
    let report = match command {
        Command::Size(arguments) => size::run(&arguments, draws, has_all_fields),
        Command::Solve(arguments) => solve::run(&arguments, draws, has_all_fields),
        Command::Compare(arguments) => compare::run(&arguments),
        Command::Sqm(arguments) => sqm::run(&arguments),
        Command::Fec(arguments) => fec::run(&arguments),
        Command::Fit(arguments) => fit::run(&arguments, draws),
        Command::Probe(arguments) => probe::run(&arguments),
        Command::Entropy(arguments) => averages::entropy(&arguments),
        Command::Tsallis(arguments) => averages::tsallis(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "linkq", &mut script);
            return Ok(script);
        }
    }?;
    if let Some(path) = &output.plot {
        plot::draw(&text::printable(&report.title), &report.panels, path)?;
    }
    if output.csv {
        report.csv()
    } else {
        Ok(if output.json { format!("{:#}\n", report.json()) } else { report.text(output.commands) }.into_bytes())
    }
}

fn main() -> ExitCode {
    let printed = run(Cli::parse()).and_then(|text| match io::stdout().write_all(&text) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(()),
    });
    let Err(error) = printed else { return ExitCode::SUCCESS };
    // There is nowhere left to report a failure of this.
    writeln!(io::stderr(), "linkq: {}", text::printable(&format!("{error:#}"))).ok();
    if error.is::<commands::link_flags::Usage>() { ExitCode::from(2) } else { ExitCode::FAILURE }
}
