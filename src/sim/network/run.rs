//! One run from start to end: its warm-up, what is counted after that, and its timeline.

use super::Network;
use super::steered::Daemon;
use crate::error::{Result, require};
use crate::numeric::alloc;
use crate::sim::recorder::{Recorder, Snapshot};
use crate::sim::scenario::{Scenario, Span};

/// The moments of a timeline.
const MOMENTS: usize = 600;
/// Transfers that start together are followed in steps of this share of the time that they have taken, or should take.
const ROUND_STEP: f64 = 1.0 / 256.0;
/// They may take so many seconds, beside so many times what they should.
const LONGEST_ROUND: f64 = 600.0;
const MOST_SLOWDOWN: f64 = 1e3;

type GoOn<'a> = &'a dyn Fn(f64) -> Result<()>;

/// Adds one run to the recorder. `go_on` hears what share of it is done.
pub fn run(scenario: &Scenario, span: Span, seed: u64, mut recorder: Recorder, go_on: GoOn) -> Result<Recorder> {
    let timeline = recorder.timeline.take_if(|moments| moments.is_empty());
    let (network, daemon) = (Network::new(scenario, span, seed, recorder)?, Daemon::of(scenario, seed)?);
    let go_on = &|now: f64| go_on(now / (span.warm_up + span.seconds));
    Run { scenario, network, daemon, timeline, go_on }.through(span)
}

struct Run<'a> {
    scenario: &'a Scenario<'a>,
    network: Network,
    daemon: Option<Daemon>,
    timeline: Option<Vec<Snapshot>>,
    go_on: GoOn<'a>,
}

impl Run<'_> {
    fn through(mut self, span: Span) -> Result<Recorder> {
        let (scenario, has_round) = (self.scenario, self.scenario.has_round());
        let planned = span.warm_up + span.seconds;
        let moments = if self.timeline.is_some() { MOMENTS } else { 1 };
        let times = (1..=moments).map(|k| planned * k as f64 / moments as f64);
        times.clone().take_while(|&time| time < span.warm_up).try_for_each(|time| self.go_to(time))?;
        self.advance(span.warm_up)?;

        self.network.recorder.is_counting = true;
        let (first_numbers, first_work) = (self.next_numbers()?, self.work_for_long_flows(span.warm_up));
        self.network.ends.take_carried().for_each(drop);
        let seconds = if has_round {
            self.play_round(span)?
        } else {
            times.skip_while(|&time| time < span.warm_up).try_for_each(|time| self.go_to(time))?;
            span.seconds
        };

        let next_numbers = self.next_numbers()?;
        let work = self.work_for_long_flows(span.warm_up + seconds).zip(first_work).map(|(last, first)| last - first);
        let (Network { ends, mut recorder, .. }, speed) =
            (self.network, scenario.stages[scenario.main].link.bytes_per_second());
        for (class, packets) in { ends }.take_carried().filter(|carried| scenario.classes[carried.0].is_greedy()) {
            recorder.classes[class]
                .shares
                .add(packets as f64 * scenario.classes[class].packet_bytes / (seconds * speed));
        }
        recorder.end_run(work.filter(|&work| work > 0.0).unwrap_or(seconds), &first_numbers, &next_numbers)?;
        recorder.timeline = self.timeline.or(recorder.timeline.take());
        Ok(recorder)
    }

    fn advance(&mut self, until: f64) -> Result<()> {
        while let Some(daemon) = self.daemon.as_mut().filter(|daemon| daemon.next_time() <= until) {
            self.network.advance(daemon.next_time(), self.go_on)?;
            daemon.wake(&mut self.network)?;
        }
        self.network.advance(until, self.go_on)
    }

    /// Advances to a moment of the timeline.
    fn go_to(&mut self, time: f64) -> Result<()> {
        self.advance(time)?;
        let snapshot = self.timeline.is_some().then(|| self.snapshot(time));
        self.timeline.iter_mut().zip(snapshot).try_for_each(|(moments, snapshot)| alloc::push(moments, snapshot))
    }

    /// Starts the transfers that start together, and returns the time until the last has ended.
    fn play_round(&mut self, span: Span) -> Result<f64> {
        let (scenario, mut seconds) = (self.scenario, 0.0_f64);
        (0..scenario.classes.len()).try_for_each(|class| self.network.open_together(span.warm_up, class))?;
        while self.network.recorder.is_in_round() {
            require!(
                seconds <= LONGEST_ROUND + MOST_SLOWDOWN * span.seconds,
                NoSolution,
                "traffic has transfers that start together, and some have not ended after {seconds:.0} s: the link loses nearly all of their packets, or other traffic starves them"
            );
            seconds += ROUND_STEP * seconds.max(span.seconds);
            self.go_to(span.warm_up + seconds)?;
        }
        Ok(seconds)
    }

    /// Long flows carry what a chain of rates happens to allow in a run. So a run is taken to have lasted for as long as the
    /// mean rate would need for that, which takes most of the chain's noise out of their goodput. That does not hold for flows
    /// that a shaper may keep below the chain's rate.
    fn work_for_long_flows(&mut self, now: f64) -> Option<f64> {
        let scenario = self.scenario;
        let class = scenario.classes.iter().position(|flows| flows.is_greedy())?;
        let at = Some(scenario.narrowest(class)).filter(|_| scenario.crossed(class).len() == 1)?;
        scenario.stages[at].link.rates()?.as_chain()?;
        self.network.hops[at].work_until(now)
    }

    /// Where the losses are kept, for each flow from the background's on: its class, and its next packet's number.
    fn next_numbers(&self) -> Result<Vec<(u8, u32)>> {
        if self.network.recorder.sequences.is_empty() {
            return Ok(Vec::new());
        }
        alloc::collected(self.network.sources.next_numbers().chain(self.network.ends.next_numbers()))
    }

    fn snapshot(&mut self, seconds: f64) -> Snapshot {
        let (scenario, Network { hops, ends, recorder, .. }) = (self.scenario, &mut self.network);
        let (shown, set) = (scenario.shown(), self.daemon.as_ref().map_or(scenario.main, |daemon| daemon.at));
        let work = hops[shown].work_until(seconds).unwrap_or(seconds);
        Snapshot {
            seconds,
            window_bytes: ends.first_window_bytes().unwrap_or(0.0),
            queue_bytes: hops[shown].backlog(seconds),
            capacity_bytes: work * scenario.stages[shown].link.bytes_per_second(),
            main_bits_per_second: 8.0 / hops[set].seconds_per_byte(),
            carried: recorder.totals(|class| scenario.crossed(class).contains(&shown)),
            drops: std::mem::take(&mut recorder.recent_drops),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::network::WORK_PER_REPORT;
    use crate::traffic::FlowClass;
    use std::cell::Cell;

    const SPAN: Span = Span { warm_up: 0.0, seconds: 100.0, place: 0.0, rates_place: 0.0 };

    #[test]
    fn a_lone_packet_takes_the_time_of_each_hop() {
        let classes = [FlowClass::periodic(1, 800.0, 100.0).unwrap()];
        let scenario = Scenario::plain(&[(1e3, 1e3), (1e4, 1e3), (500.0, 1e3)], 3, &classes);
        let recorder = run(&scenario, SPAN, 1, Recorder::new(&scenario).unwrap(), &|_| Ok(())).unwrap();
        let tallies = recorder.hops.iter().chain(&recorder.classes);
        for (tally, seconds) in tallies.zip([0.1, 0.01, 0.2, 0.31]) {
            assert!((tally.delays.sum / tally.delays.count as f64 - seconds).abs() < 1e-7);
        }
    }

    #[test]
    fn progress_is_heard_however_few_events_each_moment_of_the_timeline_has() {
        let classes = [FlowClass::periodic(1, 8e5, 100.0).unwrap()];
        let (scenario, reports) = (Scenario::plain(&[(1e6, 1e3)], 1, &classes), Cell::new(0));
        let mut recorder = Recorder::new(&scenario).unwrap();
        recorder.timeline = Some(Vec::new());
        let go_on = |_| {
            reports.set(reports.get() + 1);
            Ok(())
        };
        run(&scenario, SPAN, 1, recorder, &go_on).unwrap();
        assert!(reports.get() >= 100_000 / WORK_PER_REPORT);
    }
}
