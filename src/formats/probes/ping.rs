//! A log of ping, fping, irtt, PsPing, RouterOS or PowerShell, as runs of probes to each target.
//!
//! A line that was not understood is never a loss. Such lines are counted, and where they may stand for enough probes
//! to change an answer, the log is refused.

use super::line;
use super::log::{Logs, ProbeLog, place_of};
use super::run::{Place, Run, UNKNOWN};
use super::says::{Parsed, PrintedDelay, Says};
use crate::error::{Result, require};
use crate::formats::lines::{Line, Lines};
use crate::formats::table::clock::DAY;
use crate::formats::{MAX_ROWS, ReadOptions, excerpt, keep};
use crate::numeric::alloc;

/// Runs of this many probes are answered apart. Shorter ones, as from a loop in a script, are joined.
const LONG_RUN: usize = 200;
/// Lines that may be probes could change an answer if there are this many, and they are this share of the losses.
const SOME_LINES: usize = 3;
const SHARE_OF_LOSSES: f64 = 0.1;
/// The pace is the median over steps of up to this many stamps, which is proof against coarse stamps and pauses.
const PACE_STEP: usize = 200;
/// Gaps in the numbers may add this many probes in all, and this many more for each line.
const UNSEEN: usize = 2_000_000;
const UNSEEN_PER_LINE: usize = 1000;

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// Probes have sequence numbers, so a gap is a loss.
    Numbered,
    /// Each probe has a line, as on Windows.
    LineByLine,
}

impl Style {
    /// `None` if the text is no such log.
    pub fn of(lines: &Lines) -> Option<Self> {
        let mut style = None;
        for line in lines.head().take(3000) {
            match line::parse(line.text).says {
                Says::Reply { number: Some(_), .. } | Says::List(_) => return Some(Self::Numbered),
                Says::Reply { .. } => return Some(Self::LineByLine),
                _ if line.text.contains("seq")
                    && line.text.contains(['=', ' '])
                    && !line.text.contains(',')
                    && line.text.contains(|c: char| c.is_ascii_digit()) =>
                {
                    style = Some(Self::Numbered)
                }
                Says::Total { .. } if line.text.contains("transmitted") => style = Some(Self::Numbered),
                Says::Heading if !line.text.starts_with('#') => style = style.or(Some(Self::LineByLine)),
                _ => {}
            }
        }
        style
    }
}

#[derive(Default)]
struct Target {
    /// The runs that have ended, with the short ones joined.
    logs: Vec<ProbeLog>,
    /// For the last of them: the index and the sending time of each probe with a stamp.
    stamps: Vec<(usize, f64)>,
    stated_pace: Option<f64>,
    run: Run,
    run_stamps: Vec<(usize, f64)>,
    resolution: Option<f64>,
    /// The runs in the last log, and those of one reply that nothing opened or closed.
    runs: usize,
    bare_runs: usize,
}

fn pace(stamps: &[(usize, f64)]) -> Result<Option<f64>> {
    let step = (stamps.len() / 8).clamp(1, PACE_STEP);
    let between =
        |(a, b): (&(usize, f64), &(usize, f64))| (b.1 - a.1).rem_euclid(DAY as f64) / (b.0 as f64 - a.0 as f64);
    let mut paces = alloc::collected(stamps.iter().zip(stamps.iter().skip(step)).map(between))?;
    let middle = paces.len() / 2;
    Ok((!paces.is_empty())
        .then(|| *paces.select_nth_unstable_by(middle, f64::total_cmp).1)
        .filter(|pace| pace.is_finite() && *pace > 0.0))
}

impl Target {
    fn finish_log(&mut self, options: &ReadOptions) -> Result<()> {
        let Some(log) = self.logs.last_mut() else { return Ok(()) };
        log.resolution = self.resolution.unwrap_or(0.0);
        log.hides_losses = self.bare_runs > 1 && 2 * self.bare_runs > self.runs;
        log.space_evenly(options.interval.or(pace(&self.stamps)?).or(self.stated_pace))?;
        let mut delays = log.delay.iter();
        log.sent.retain(|_| delays.next() != Some(&UNKNOWN));
        log.delay.retain(|&delay| delay != UNKNOWN);
        self.stamps.clear();
        (self.runs, self.bare_runs) = (0, 0);
        Ok(())
    }

    fn end_run(&mut self, is_marked: bool, options: &ReadOptions) -> Result<()> {
        let run = std::mem::take(&mut self.run);
        if run.delays.is_empty() {
            return Ok(());
        }
        if self
            .logs
            .last()
            .is_none_or(|last| last.delay.len() >= LONG_RUN && run.delays.len() >= LONG_RUN && self.runs == 1)
        {
            self.finish_log(options)?;
            alloc::push(&mut self.logs, ProbeLog::default())?;
        }
        let Some(log) = self.logs.last_mut() else { return Ok(()) };
        self.runs += 1;
        self.bare_runs += usize::from(!is_marked && run.delays.len() == 1);
        self.stamps.try_reserve(self.run_stamps.len())?;
        self.stamps.extend(self.run_stamps.drain(..).map(|(index, time)| (log.delay.len() + index, time)));
        log.delay.try_reserve(run.delays.len())?;
        log.delay.extend(run.delays);
        Ok(())
    }
}

struct Reader<'a> {
    style: Style,
    options: &'a ReadOptions,
    targets: Vec<(String, Target)>,
    current: usize,
    /// Whether a heading or a probe has come since the last closing count, and whether a heading has.
    is_within_run: bool,
    has_heading: bool,
    probes: usize,
    duplicates: usize,
    unreadable: usize,
    /// Lines that were not understood: all of them, those since the last probe, and the first.
    strange: usize,
    just_before: usize,
    first_strange: String,
    notes: Vec<String>,
    /// Those that may stand for a probe.
    doubtful: usize,
}

impl Reader<'_> {
    fn target(&mut self, name: &str) -> Result<&mut Target> {
        let is_current = self.targets.get(self.current).is_some_and(|target| name.is_empty() || target.0 == name);
        if !is_current {
            // Losses before the first reply, or a heading with only a host's name, belong to that reply's address.
            match self.targets.iter_mut().position(|target| target.0.is_empty()) {
                Some(unnamed) if !self.targets.iter().any(|target| target.0 == name) => {
                    (self.current, self.targets[unnamed].0) = (unnamed, name.chars().take(100).collect())
                }
                _ => self.current = place_of(&mut self.targets, name, Target::default)?,
            }
        }
        Ok(&mut self.targets[self.current].1)
    }

    /// Records a probe. `delay` is NaN for a loss, which never overwrites a reply.
    fn probe(&mut self, parsed: Parsed, number: Option<u64>, delay: PrintedDelay, is_duplicate: bool) -> Result<()> {
        let (options, has_heading) = (self.options, self.has_heading);
        let just_before = std::mem::take(&mut self.just_before);
        let target = self.target(parsed.target)?;
        let is_filled = |run: &Run, index: usize| run.delays[index].is_finite() && delay.seconds.is_finite();
        let starts_again = match number.map(|number| target.run.place_of(number)) {
            Some(Place::Elsewhere) => delay.seconds.is_finite(),
            Some(Place::Earlier(index)) => is_filled(&target.run, index) && !is_duplicate && index < 3,
            _ => false,
        };
        if starts_again {
            target.end_run(has_heading && target.run.delays.len() > 1, options)?;
        }
        let before = target.run.delays.len();
        let index = match number {
            Some(number) if matches!(target.run.place_of(number), Place::Elsewhere) => return Ok(()),
            Some(number) => target.run.index_of(number)?,
            None => target.run.next_index()?,
        };
        // Lines that were not understood may be the replies that a gap seems to lack.
        let hidden = index.saturating_sub(before).min(just_before);
        target.run.delays[index - hidden..index].fill(UNKNOWN);
        let is_duplicate = is_filled(&target.run, index);
        if !target.run.delays[index].is_finite() && !delay.seconds.is_nan() {
            target.run.delays[index] = delay.seconds;
        }
        if delay.seconds.is_finite() && !is_duplicate {
            target.resolution = Some(target.resolution.map_or(delay.resolution, |finest| finest.min(delay.resolution)));
            parsed.stamp.map_or(Ok(()), |stamp| keep(&mut target.run_stamps, (index, stamp - delay.seconds)))?;
        }
        self.probes += target.run.delays.len() - before;
        self.duplicates += usize::from(is_duplicate);
        self.doubtful += hidden;
        self.is_within_run = true;
        Ok(())
    }

    fn total(&mut self, line: Line, [sent, received, first_number]: [u64; 3], seconds: Option<f64>) -> Result<()> {
        let options = self.options;
        let is_numbered = self.style == Style::Numbered;
        let target = self.target("")?;
        let run = &mut target.run;
        let (replies, before) = (run.replies() as u64, run.delays.len());
        let mut explained = 0;
        if received == replies {
            // The count itself says that whatever else was sent was lost.
            for delay in run.delays.iter_mut().filter(|delay| **delay == UNKNOWN && sent >= before as u64) {
                *delay = f64::NAN;
                explained += 1;
            }
            run.complete(sent, if is_numbered { first_number } else { u64::MAX })?;
        }
        let added = run.delays.len() - before;
        target.stated_pace =
            seconds.filter(|&seconds| sent > 1 && seconds > 0.0).map(|seconds| seconds / (sent - 1) as f64);
        target.end_run(true, options)?;
        if received != replies && self.notes.len() < 5 {
            self.notes.push(format!(
                "line {}: ping counted {received} replies of {sent}, and the log holds {replies}",
                line.number
            ));
        }
        self.probes += added;
        self.doubtful = self.doubtful.saturating_sub(explained);
        (self.is_within_run, self.has_heading) = (false, false);
        Ok(())
    }

    fn not_understood(&mut self, line: Line, parsed: Parsed, number: Option<u64>) -> Result<()> {
        let unknown = PrintedDelay { seconds: UNKNOWN, resolution: 0.0 };
        if line.is_open && self.is_within_run {
            self.notes.push(format!("line {} is cut off, and is left out", line.number));
            return Ok(());
        } else if !self.is_within_run && number.is_none() {
            return Ok(());
        } else if self.style == Style::LineByLine && line::is_unreadable(line.text) {
            self.unreadable += 1;
            return self.probe(parsed, None, PrintedDelay { seconds: f64::NAN, ..unknown }, false);
        }
        self.strange += 1;
        if self.strange == 1 {
            self.first_strange = format!("line {}, {}", line.number, excerpt(line.text));
        }
        if self.style == Style::Numbered && number.is_none() {
            self.just_before += 1;
            return Ok(());
        }
        self.doubtful += 1;
        self.probe(parsed, number, unknown, false)
    }

    fn line(&mut self, line: Line) -> Result<()> {
        let parsed = line::parse(line.text);
        let options = self.options;
        let lost = PrintedDelay { seconds: f64::NAN, resolution: 0.0 };
        match parsed.says {
            Says::Reply { number, delay, is_duplicate } => self.probe(parsed, number, delay, is_duplicate)?,
            Says::Loss { number: None } if self.style == Style::Numbered => {}
            Says::Loss { number } => self.probe(parsed, number, lost, false)?,
            Says::Heading => {
                // Windows's statistics open with a line like its heading, so that one ends no run.
                let is_numbered = self.style == Style::Numbered;
                let target = self.target(parsed.target)?;
                if is_numbered {
                    target.end_run(true, options)?;
                }
                (self.is_within_run, self.has_heading) = (true, true);
            }
            Says::Total { sent, received, first_number, seconds } => {
                self.total(line, [sent, received, first_number], seconds)?
            }
            Says::List(delays) => {
                // With -C, fping repeats at the end what it may have printed line by line.
                let target = self.target(parsed.target)?;
                for word in delays.split(' ').take(if target.run.delays.is_empty() { MAX_ROWS } else { 0 }) {
                    keep(&mut target.run.delays, word.parse().map_or(f64::NAN, |ms: f64| 1e-3 * ms))?;
                }
                target.end_run(true, options)?;
            }
            Says::Nothing => {}
            Says::NotUnderstood { number } => self.not_understood(line, parsed, number)?,
        }
        let most = MAX_ROWS.min(UNSEEN.saturating_add(line.number.saturating_mul(UNSEEN_PER_LINE)));
        require!(
            self.probes <= most,
            LimitExceeded,
            "the sequence numbers jump about, or pass the limit of {MAX_ROWS}"
        );
        Ok(())
    }

    fn finish(mut self) -> Result<Logs> {
        let mut logs = Vec::new();
        for (name, mut target) in self.targets {
            target.end_run(self.has_heading, self.options)?;
            target.finish_log(self.options)?;
            let has_several = target.logs.len() > 1;
            for (run, log) in (1..).zip(target.logs) {
                alloc::push(
                    &mut logs,
                    ProbeLog { target: if has_several { format!("{name} run {run}") } else { name.clone() }, ..log },
                )?;
            }
        }
        let lost = logs.iter().flat_map(|log| &log.delay).filter(|delay| delay.is_nan()).count();
        let could_matter = self.doubtful >= SOME_LINES && self.doubtful as f64 > SHARE_OF_LOSSES * lost as f64;
        require!(
            !could_matter || self.options.skip_bad_rows,
            InvalidArgument,
            "{} lines were not understood, and may be replies or losses (--skip-bad-rows leaves them out); the first is {}",
            self.doubtful,
            self.first_strange
        );
        let counted = [
            (self.strange, format!("lines were not understood and are left out, the first at {}", self.first_strange)),
            (
                self.unreadable,
                "lines in a legacy code page stand where Windows reports a loss, and are counted as such".into(),
            ),
            (self.duplicates, "duplicate replies are left out".into()),
        ];
        self.notes
            .extend(counted.into_iter().filter(|note| note.0 > 0).map(|(count, words)| format!("{count} {words}")));
        let hides_losses = logs.iter().any(|log| log.hides_losses);
        self.notes
            .extend(hides_losses.then(|| {
                "each probe is a run of its own and only replies are logged, so losses cannot be seen".into()
            }));
        Ok((logs, self.notes))
    }
}

pub fn read(style: Style, lines: Lines, options: &ReadOptions) -> Result<Logs> {
    let mut reader = Reader {
        style,
        options,
        targets: Vec::new(),
        current: 0,
        is_within_run: false,
        has_heading: false,
        probes: 0,
        duplicates: 0,
        unreadable: 0,
        strange: 0,
        just_before: 0,
        first_strange: String::new(),
        notes: Vec::new(),
        doubtful: 0,
    };
    lines.for_each(|line| reader.line(line))?;
    reader.finish()
}
