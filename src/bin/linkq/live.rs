//! `linkq probe --live`: probes an idle path and then a loaded one, until the answer holds still.

use crate::echo::Echo;
use anyhow::{Context, Result, bail, ensure};
use indicatif::ProgressBar;
use linkq::{Path, Prober, Probes, QueueKind};
use signal_hook::consts::{SIGINT, SIGTERM};
use std::fmt::Write as _;
use std::io::Write as _;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

/// This is 31 kbit/s, which a slow uplink can spare.
const PER_SECOND: f64 = 40.0;
const TIMEOUT: f64 = 5.0;
const IDLE_SECONDS: f64 = 5.0;
/// An answer is known once it has stood for this many seconds, with a buffer that moved by less than this share.
const STANDING_SECONDS: f64 = 10.0;
const SAME_BUFFER: f64 = 0.02;
/// A drop-tail queue can look managed until its senders have settled, so that answer must stand this many times longer.
const DOUBT_OF_AQM: f64 = 3.0;

#[derive(clap::Args)]
#[command(next_help_heading = "Live probes")]
pub struct LiveFlags {
    /// In place of a log, send probes to this host: 40 a second, by ICMP
    #[arg(long, value_name = "HOST", conflicts_with = "file")]
    pub live: Option<String>,
    /// Stop after this many seconds, if the answer is not known sooner [default: 60]
    #[arg(long, requires = "live", value_parser = seconds)]
    seconds: Option<f64>,
    /// Save the probes as a log, which gives the same answer later
    #[arg(short, long, value_name = "LOG.csv", requires = "live")]
    output: Option<std::path::PathBuf>,
    /// A command that loads the link, such as `iperf3 -c HOST -t 60 -P 2`. It is started after 5 s, with no shell
    #[arg(last = true, value_name = "LOAD", requires = "live")]
    load: Vec<std::ffi::OsString>,
}

fn seconds(text: &str) -> Result<f64> {
    let seconds = text.parse().or_else(|_| linkq::Quantity::Time.parse(text))?;
    ensure!((1.0..=86_400.0).contains(&seconds), "must be from 1 to 86400 seconds");
    Ok(seconds)
}

/// The load command, which never outlives the probes.
struct Load(Child);

impl Drop for Load {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).ok();
    }
}

/// The latest answer that differed from the one before, and when it came.
#[derive(Default)]
struct Standing(Option<(QueueKind, Option<f64>, f64)>);

impl Standing {
    fn is_known(&mut self, path: &Path, now: f64) -> bool {
        let buffer = path.buffer_seconds.map(|buffer| buffer.value);
        let is_same = |old: &(QueueKind, Option<f64>, f64)| {
            old.0 == path.kind && old.1.zip(buffer).is_none_or(|(old, new)| (new / old - 1.0).abs() < SAME_BUFFER)
        };
        let since = self.0.insert(self.0.filter(is_same).unwrap_or((path.kind, buffer, now))).2;
        match path.kind {
            QueueKind::DropTail => now - since >= STANDING_SECONDS,
            QueueKind::Managed => now - since >= DOUBT_OF_AQM * STANDING_SECONDS,
            _ => false,
        }
    }
}

struct Session<'a, F> {
    flags: &'a LiveFlags,
    host: &'a str,
    probes: Probes,
    read: F,
    /// The table of times and delays so far.
    log: String,
    has_reply: bool,
    has_load_begun: bool,
    load: Option<Load>,
    standing: Standing,
    bar: ProgressBar,
}

impl<F: Fn(&Probes) -> linkq::Result<Path>> Session<'_, F> {
    fn seconds(&self) -> f64 {
        self.flags.seconds.unwrap_or(60.0)
    }

    fn begin_load(&mut self) -> Result<()> {
        self.has_load_begun = true;
        let Some((program, arguments)) = self.flags.load.split_first() else {
            let words = "The idle path is measured. Now fill the link with an upload or a download, until linkq stops.";
            return Ok(self.bar.suspend(|| writeln!(std::io::stderr(), "{words}"))?);
        };
        let child = Command::new(program).args(arguments).stdin(Stdio::null()).stdout(Stdio::null()).spawn();
        self.load =
            Some(Load(child.with_context(|| format!("the load command {} cannot be started", program.display()))?));
        Ok(())
    }

    /// Looks at the probes and the load, once a second. Returns whether to stop.
    fn review(&mut self, now: f64) -> Result<bool> {
        let path = (self.read)(&self.probes)?;
        let state =
            if self.has_load_begun { path.kind.name().replace('_', " ") } else { "measuring the idle path".into() };
        self.bar.set_message(format!("{now:.0} s, {} probes: {state}", self.probes.counts().0));
        if !self.has_load_begun && self.has_reply && now >= IDLE_SECONDS.min(self.seconds() / 2.0) {
            self.begin_load()?;
        }
        match self.load.as_mut().map(|load| load.0.try_wait()).transpose()?.flatten() {
            Some(status) if !status.success() => {
                bail!("the load command {} failed, with {status}", self.flags.load[0].display())
            }
            Some(_) => Ok(true),
            None => Ok(self.standing.is_known(&path, now) || (!self.has_reply && now >= TIMEOUT)),
        }
    }

    fn probe(&mut self, echo: &Echo, is_interrupted: &AtomicBool) -> Result<()> {
        let (mut prober, start, mut next_review) = (Prober::new(PER_SECOND, TIMEOUT, echo.token)?, Instant::now(), 1.0);
        let clock = || start.elapsed().as_secs_f64();
        let mut ending = Ok(false);
        while !is_interrupted.load(Ordering::Relaxed) && clock() < self.seconds() && matches!(ending, Ok(false)) {
            if clock() >= prober.next_time() {
                echo.send(prober.sent(clock())?);
            }
            if let Some(number) = echo.receive(prober.next_time() - clock())? {
                self.has_reply |= prober.replied(number, clock())?;
            }
            while let Some((sent, delay)) = prober.next_settled(clock()) {
                self.keep(sent, delay)?;
            }
            if clock() >= next_review {
                (ending, next_review) = (self.review(clock()), clock() + 1.0);
            }
        }
        // Those that are unanswered now may only be on their way, so they are left out.
        while let Some((sent, delay)) = prober.next_settled(f64::INFINITY) {
            if !delay.is_nan() {
                self.keep(sent, delay)?;
            }
        }
        // Ctrl-C ends the load command too, which is no failure of it.
        ending.or_else(|error| is_interrupted.load(Ordering::Relaxed).then_some(true).ok_or(error))?;
        ensure!(
            self.has_reply,
            "{} did not answer any probe in {:.0} s: it may be down, or a firewall may drop ICMP",
            self.host,
            clock()
        );
        Ok(())
    }

    fn keep(&mut self, sent: f64, delay: f64) -> Result<()> {
        let ms = if delay.is_nan() { String::new() } else { format!("{:.3}", 1e3 * delay) };
        writeln!(self.log, "{sent:.6},{ms}")?;
        Ok(self.probes.add(&[sent], &[delay], None)?)
    }
}

/// Probes a host, and returns the log. `read` gives the answer so far.
pub fn measure(
    flags: &LiveFlags,
    host: &str,
    probes: Probes,
    read: impl Fn(&Probes) -> linkq::Result<Path>,
) -> Result<String> {
    let echo = Echo::to(host)?;
    let named = |path: &std::path::Path| format!("--output {}", path.display());
    // It is opened first, so that a minute of probes is not lost to a bad name, and is emptied only when there is a log.
    let open = |path| std::fs::File::options().create(true).append(true).open(path).with_context(|| named(path));
    flags.output.as_deref().map(open).transpose()?;
    let is_interrupted = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, is_interrupted.clone())?;
    }
    let (log, bar) = ("time,rtt_ms\n".into(), ProgressBar::new_spinner());
    let mut session = Session {
        flags,
        host,
        probes,
        read,
        log,
        has_reply: false,
        has_load_begun: false,
        load: None,
        standing: Standing::default(),
        bar,
    };
    let probed = session.probe(&echo, &is_interrupted);
    session.bar.finish_and_clear();
    if let Some(path) = flags.output.as_deref().filter(|_| session.has_reply) {
        std::fs::write(path, &session.log).with_context(|| named(path))?;
    }
    probed.map(|()| session.log)
}
