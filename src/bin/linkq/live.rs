//! `linkq probe --live`: probes an idle path and then a loaded one, until the answer holds still.

use crate::echo::Echo;
use crate::pauses::{LONGEST_WAIT, Pauses};
use anyhow::{Context, Result, ensure};
use indicatif::ProgressBar;
use linkq::{Path, Prober, Probes, QueueKind};
use rustix::process::{Pid, Signal, WaitId, WaitIdOptions, kill_process_group, test_kill_process_group, waitid};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP, SIGTTIN, SIGTTOU};
use std::ffi::{OsStr, OsString};
use std::fmt::Write as _;
use std::io::Write as _;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// This is 31 kbit/s, which a slow uplink can spare.
const PER_SECOND: f64 = 40.0;
const TIMEOUT: f64 = 5.0;
const IDLE_SECONDS: f64 = 5.0;
/// An answer is known once it has stood for this many seconds, with a buffer that moved by less than this share.
const STANDING_SECONDS: f64 = 10.0;
const SAME_BUFFER: f64 = 0.02;
/// A drop-tail queue can look managed until its senders have settled, so that answer must stand this many times longer.
const DOUBT_OF_AQM: f64 = 3.0;
/// A load that is asked to end has this long before it is killed. That is a round trip on a bloated path, in which
/// iperf3 can take leave of its server.
const GRACE: Duration = Duration::from_secs(1);
/// Within that time linkq looks this often whether the load has ended, so that a user notices no wait.
const POLL: Duration = Duration::from_millis(10);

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
    load: Vec<OsString>,
}

fn seconds(text: &str) -> Result<f64> {
    let seconds = text.parse().or_else(|_| linkq::Quantity::Time.parse(text))?;
    ensure!((1.0..=86_400.0).contains(&seconds), "must be from 1 to 86400 seconds");
    Ok(seconds)
}

/// The load command. It leads a process group of its own, so that all that it starts ends when this is dropped.
struct Load {
    program: OsString,
    leader: Child,
}

impl Load {
    fn start(program: &OsStr, arguments: &[OsString]) -> Result<Self> {
        let mut command = Command::new(program);
        command.args(arguments).stdin(Stdio::null()).stdout(Stdio::null()).process_group(0);
        let leader =
            command.spawn().with_context(|| format!("the load command {} cannot be started", program.display()))?;
        Ok(Self { program: program.to_owned(), leader })
    }

    fn group(&self) -> Pid {
        Pid::from_child(&self.leader)
    }

    fn signal(&self, signal: Signal) {
        // This fails only if no process is left that linkq may signal, and then there is nothing more to do.
        kill_process_group(self.group(), signal).ok();
    }

    /// Whether the command has ended well. It is an error if it has failed, or can never go on.
    fn has_finished(&mut self) -> Result<bool> {
        let program = self.program.display();
        if let Some(status) = self.leader.try_wait()? {
            ensure!(status.success(), "the load command {program} failed, with {status}");
            return Ok(true);
        }
        ensure!(
            !self.waits_for_terminal(),
            "the load command {program} waits for the terminal, as for a password, and a load has no use of that: \
             give no command after --, and start the load yourself when linkq asks"
        );
        Ok(false)
    }

    /// The kernel stops a whole process group when one of its processes uses the terminal from the background.
    fn waits_for_terminal(&self) -> bool {
        let change = waitid(WaitId::Pid(self.group()), WaitIdOptions::STOPPED | WaitIdOptions::NOHANG);
        let signal = change.ok().flatten().and_then(|change| change.stopping_signal());
        matches!(signal, Some(SIGTTIN | SIGTTOU))
    }

    fn is_gone(&mut self) -> bool {
        // The leader counts as one of its group until its status is collected.
        self.leader.try_wait().ok();
        test_kill_process_group(self.group()).is_err()
    }
}

impl Drop for Load {
    /// Asks before it kills, because a wrapper such as sudo can pass on only a signal that it can catch.
    fn drop(&mut self) {
        self.signal(Signal::TERM);
        // A stopped process acts on that signal only when it runs again.
        self.signal(Signal::CONT);
        let deadline = Instant::now() + GRACE;
        while !self.is_gone() {
            if Instant::now() >= deadline {
                self.signal(Signal::KILL);
                self.leader.kill().and_then(|()| self.leader.wait()).ok();
                return;
            }
            std::thread::sleep(POLL);
        }
    }
}

/// What signals have asked of linkq. A terminal's signals do not reach the load's process group, so linkq acts for it.
#[derive(Default)]
struct Requests {
    end: Arc<AtomicBool>,
    suspend: Arc<AtomicBool>,
}

impl Requests {
    fn listen() -> Result<Self> {
        let requests = Self::default();
        for signal in [SIGINT, SIGTERM, SIGQUIT] {
            signal_hook::flag::register(signal, requests.end.clone())?;
        }
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        if !ignores_hang_up(&status) {
            signal_hook::flag::register(SIGHUP, requests.end.clone())?;
        }
        signal_hook::flag::register(SIGTSTP, requests.suspend.clone())?;
        Ok(requests)
    }
}

/// Whether a process with this status was started as by nohup. In the mask, signal n has the bit n - 1: see proc(5).
fn ignores_hang_up(status: &str) -> bool {
    let digits = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = digits.and_then(|digits| u128::from_str_radix(digits.trim(), 16).ok());
    mask.is_some_and(|mask| mask & (1 << (SIGHUP - 1)) != 0)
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
    pauses: Pauses,
    last_delay: f64,
    /// The probes that were left out because of a pause.
    spoilt: u64,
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
        self.load = Some(Load::start(program, arguments)?);
        Ok(())
    }

    /// Stops the load and linkq itself, as Ctrl-Z asks. Returns when linkq is continued.
    fn suspend(&self) -> Result<()> {
        if let Some(load) = &self.load {
            load.signal(Signal::TSTP);
        }
        signal_hook::low_level::emulate_default_handler(SIGTSTP)?;
        if let Some(load) = &self.load {
            load.signal(Signal::CONT);
        }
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
        if let Some(load) = &mut self.load
            && load.has_finished()?
        {
            return Ok(true);
        }
        Ok(self.standing.is_known(&path, now) || (!self.has_reply && now >= TIMEOUT))
    }

    fn probe(&mut self, echo: &Echo, requests: &Requests) -> Result<()> {
        let is_interrupted = || requests.end.load(Ordering::Relaxed);
        let (mut prober, start, mut next_review) = (Prober::new(PER_SECOND, TIMEOUT, echo.token)?, Instant::now(), 1.0);
        let clock = || start.elapsed().as_secs_f64();
        let mut ending = Ok(false);
        while !is_interrupted() && clock() < self.seconds() && matches!(ending, Ok(false)) {
            let began = clock();
            if requests.suspend.swap(false, Ordering::Relaxed) {
                self.suspend()?;
            }
            if clock() >= prober.next_time() {
                echo.send(prober.sent(clock())?);
            }
            let reply = echo.receive((prober.next_time() - clock()).min(LONGEST_WAIT))?;
            let now = clock();
            self.pauses.note_turn(began..now);
            // After a pause more replies may wait in the socket, so no probe is given up past this one's arrival.
            let heard_up_to = reply.as_ref().map_or(now, |reply| now - reply.age);
            if let Some(reply) = reply {
                self.pauses.note_arrival(heard_up_to);
                self.has_reply |= prober.replied(reply.number, heard_up_to)?;
            }
            while let Some((sent, delay)) = prober.next_settled(heard_up_to) {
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
        // A service manager signals the load command too, which is no failure of it.
        ending.or_else(|error| is_interrupted().then_some(true).ok_or(error))?;
        ensure!(
            self.has_reply,
            "{} did not answer any probe in {:.0} s: it may be down, or a firewall may drop ICMP",
            self.host,
            clock()
        );
        Ok(())
    }

    fn keep(&mut self, sent: f64, delay: f64) -> Result<()> {
        // A lost probe is judged as if it had taken as long as the last reply, so that the loss stays a fair share.
        self.last_delay = if delay.is_nan() { self.last_delay } else { delay };
        if self.pauses.spoil(sent, self.last_delay) {
            self.spoilt += 1;
            return Ok(());
        }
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
    let requests = Requests::listen()?;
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
        pauses: Pauses::default(),
        last_delay: 0.0,
        spoilt: 0,
        bar,
    };
    let probed = session.probe(&echo, &requests);
    drop(session.load.take());
    session.bar.finish_and_clear();
    if session.spoilt > 0 {
        let (spoilt, all) = (session.spoilt, session.spoilt + session.probes.counts().0);
        let cause = "linkq was paused, or this machine stood still, while they were on their way";
        writeln!(std::io::stderr(), "{spoilt} of {all} probes are left out, because {cause}.").ok();
    }
    if let Some(path) = flags.output.as_deref().filter(|_| session.has_reply) {
        std::fs::write(path, &session.log).with_context(|| named(path))?;
    }
    probed.map(|()| session.log)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::{BufRead, BufReader, Read};

    /// Runs a script as a load until it prints a line, drops the load, and returns what the script prints after that.
    ///
    /// The scripts start a sleeper that prints "survived" if it is left alone, and holds the pipe open until then.
    fn last_words(script: &str) -> String {
        let mut shell = Command::new("sh");
        let mut leader = shell.args(["-c", script]).stdout(Stdio::piped()).process_group(0).spawn().unwrap();
        let mut output = BufReader::new(leader.stdout.take().unwrap());
        let load = Load { program: "sh".into(), leader };
        output.read_line(&mut String::new()).unwrap();
        drop(load);
        let mut words = String::new();
        output.read_to_string(&mut words).unwrap();
        words
    }

    #[test]
    fn a_load_is_asked_to_end_and_then_killed() {
        assert_eq!(last_words("(sleep 20 && echo survived) & echo ready"), "");
        assert_eq!(last_words("trap 'echo asked; exit' TERM; (echo ready; sleep 20) & wait"), "asked\n");
        assert_eq!(last_words("trap '' TERM; (echo ready; sleep 20; echo survived) | cat"), "");
    }

    #[test]
    fn a_load_that_waits_for_the_terminal_is_an_error() {
        let mut load = Load::start("sh".as_ref(), &["-c".into(), "kill -TTIN $$".into()]).unwrap();
        let ending = loop {
            match load.has_finished() {
                Ok(false) => std::thread::sleep(POLL),
                ending => break ending,
            }
        };
        assert!(ending.unwrap_err().to_string().contains("waits for the terminal"));
    }

    #[test]
    fn nohup_shows_in_the_mask_of_ignored_signals() {
        assert!(ignores_hang_up("SigBlk:\t0000000000000000\nSigIgn:\t0000000000001001\n"));
        assert!(!ignores_hang_up("SigBlk:\t0000000000000001\nSigIgn:\t0000000000001000\n"));
        assert!(!ignores_hang_up(""));
    }
}
