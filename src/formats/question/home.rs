//! From the words on a home's line to the question for its shapers.

use super::intent::{Intent, LineWords, LinkWords, Naming};
use crate::error::{Result, fail, require};
use crate::link::{Find, Traffic};
use crate::network::Direction;
use crate::traffic::{FlowClass, Framing, TCP_HEADERS};
use crate::wording::show_rate;

/// A speed test counts the payload of full-size TCP segments.
const TESTED_FRAME: f64 = 1514.0;

/// The lines as links, and what is sought of them.
pub struct Home {
    pub link: LinkWords,
    pub reverse: Option<LinkWords>,
    pub find: Find,
    pub notes: Vec<String>,
}

impl Intent {
    /// `None` unless the words give the rate of a home's line.
    pub fn home(&self, naming: Naming) -> Result<Option<Home>> {
        let (words, dashes) = (&self.home, naming.dashes);
        for (line, key) in [(&words.down, "down"), (&words.up, "up")] {
            require!(
                line.rate.is_none_or(|rate| (1e5..=1e11).contains(&rate)),
                LimitExceeded,
                "{dashes}{key} is {}: the limits are 100Kbit and 100Gbit",
                show_rate(line.rate.unwrap_or(0.0))
            );
            for (is_given, setting) in [(line.limit.is_some(), "limit"), (line.queue.is_some(), "queue")] {
                require!(
                    !is_given || line.rate.is_some(),
                    InvalidArgument,
                    "{dashes}{key}-{setting} needs {dashes}{key}"
                );
            }
        }
        let (first, second, find) = match (words.down.rate, words.up.rate) {
            (Some(_), Some(_)) => (&words.down, Some(&words.up), Find::Sqm),
            (Some(_), None) => (&words.down, None, Find::Shaper(Direction::Download)),
            (None, Some(_)) => (&words.up, None, Find::Shaper(Direction::Upload)),
            (None, None) if words.is_speed_test => {
                fail!(InvalidArgument, "{dashes}speed-test needs {dashes}down or {dashes}up")
            }
            (None, None) => return Ok(None),
        };
        if let Some(task) = self.task.task {
            let key = task.key();
            fail!(InvalidArgument, "{dashes}{key} cannot be used with {dashes}down or {dashes}up");
        }
        require!(
            second.is_some() || self.traffic.sources.iter().all(|source| !source.class.is_reversed()),
            InvalidArgument,
            "a source with reverse=on needs both {dashes}down and {dashes}up: with one of them, every source goes that way"
        );
        // Too little overhead lets small packets overrun the line, and Ethernet's is as much as most lines have.
        let mut framing = self.link.framing;
        let notes = Vec::from_iter(framing.overhead.is_none().then(|| {
            "the line is taken to have Ethernet's framing: give its overhead, such as docsis, pppoe or pppoe-ptm, if it has another".into()
        }));
        framing.overhead = framing.overhead.or(Some(Framing::ETHERNET));
        let per_payload =
            framing.framing(Framing::NONE, naming)?.wire_bytes(TESTED_FRAME) / (TESTED_FRAME - TCP_HEADERS);
        let link = |line: &LineWords| LinkWords {
            rate: line.rate.map(|rate| if words.is_speed_test { rate * per_payload } else { rate }),
            limit: line.limit,
            queue: line.queue.clone(),
            path_loss: self.link.path_loss,
            framing,
            ..LinkWords::default()
        };
        Ok(Some(Home { link: link(first), reverse: second.map(link), find, notes }))
    }
}

impl Home {
    /// The household's traffic in the directions that the words give.
    pub fn usual_classes(&self, rtt: f64) -> Result<Vec<FlowClass>> {
        match self.find {
            Find::Shaper(direction) => Traffic::household_way(direction == Direction::Download, rtt).map(Vec::from),
            _ => Ok(Traffic::household(rtt)?.classes().to_vec()),
        }
    }
}
