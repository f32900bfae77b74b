//! What a filter does: whether it claims all packets, the class that it chooses, its policer, and its redirect.

use super::spelling;
use super::words::Words;
use crate::error::{Result, fail};
use crate::traffic::ClassId;

/// The protocols that stand for all traffic.
const ALL_TRAFFIC: [&str; 3] = ["all", "ip", "ipv6"];
/// The word after one of these is a policer's value.
const POLICER_VALUES: [&str; 14] = [
    "rate",
    "burst",
    "mtu",
    "mpu",
    "overhead",
    "linklayer",
    "peakrate",
    "avrate",
    "pkts_rate",
    "pkts_burst",
    "index",
    "ref",
    "bind",
    "conform-exceed",
];
const VERDICTS: [&str; 8] = ["drop", "shot", "reclassify", "continue", "pass", "ok", "pipe", "goto"];

/// A filter with the words of all its lines.
#[derive(Clone, Debug)]
pub struct Filter {
    pub line: usize,
    pub device: String,
    pub parent: ClassId,
    pub words: Words,
    pub is_shown: bool,
}

/// What becomes of the packets that exceed a policer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Excess {
    Dropped,
    Passed,
    /// They go on to the next filter.
    Continued,
}

pub struct Police {
    /// As a command takes them, without the index.
    pub words: Words,
    pub index: Option<u16>,
    pub excess: Excess,
}

impl Filter {
    fn after(&self, names: &[&str]) -> Option<&str> {
        self.words.0.windows(2).find(|pair| names.contains(&&*pair[0])).map(|pair| &*pair[1])
    }

    fn has(&self, name: &str) -> bool {
        self.words.0.iter().any(|word| word == name)
    }

    /// Filters with a lower number are asked first. Linux counts down from here for those that are given none.
    pub fn order(&self) -> u32 {
        self.after(&["pref", "prio", "priority", "preference"]).and_then(|text| text.parse().ok()).unwrap_or(49_152)
    }

    pub fn claims_all(&self) -> bool {
        let words = Vec::from_iter(self.words.0.iter().map(String::as_str));
        let is_empty_test = |test: &[&str]| match test {
            [_, "0" | "0x0", "0" | "0x0", ..]
            | [_, "src" | "dst", "0.0.0.0/0" | "0/0" | "::/0" | "any" | "all", ..] => true,
            [_, "protocol", _, "0" | "0x00", ..] => true,
            [shown, ..] => shown.ends_with("/00000000") || shown.ends_with("/0"),
            [] => false,
        };
        let mut tests = (0..words.len()).filter(|&at| words[at] == "match").map(|at| &words[at + 1..]).peekable();
        let by_kind =
            if tests.peek().is_some() { tests.all(is_empty_test) } else { self.has("matchall") || self.has("basic") };
        by_kind && self.after(&["protocol"]).is_none_or(|name| ALL_TRAFFIC.contains(&name))
    }

    pub fn class(&self) -> Option<ClassId> {
        let id = ClassId::parse(self.after(&["flowid", "*flowid", "classid"])?)?;
        Some(ClassId { major: if id.major == 0 { self.parent.major } else { id.major }, ..id })
    }

    /// The device that it hands its packets to.
    pub fn redirect(&self) -> Option<&str> {
        let words = &self.words.0[self.words.0.iter().position(|word| word.eq_ignore_ascii_case("redirect"))?..];
        words.windows(2).find(|pair| ["dev", "device"].contains(&&*pair[0])).map(|pair| pair[1].trim_end_matches(')'))
    }

    /// Whether it does anything at all. `tc` also shows a line for each table of filters.
    pub fn acts(&self) -> bool {
        self.class().is_some()
            || ["police", "action", "mirred", "link", "bpf", "fw", "flow"].iter().any(|name| self.has(name))
    }

    pub fn police(&self) -> Result<Option<Police>> {
        let Some(start) = self.words.0.iter().position(|word| word == "police") else { return Ok(None) };
        let mut rest = spelling::plain("police", Words(self.words.0[start + 1..].to_vec()), self.is_shown)
            .0
            .into_iter()
            .peekable();
        let shown_index = rest.next_if(|word| word.starts_with("0x")).and_then(|text| ClassId::half(&text));
        let (mut words, mut verdicts) = (Words::default(), None);
        while let Some(word) = rest.next_if(|word| !["flowid", "classid", "police"].contains(&&**word)) {
            let names_verdict = word == "conform-exceed" || (word == "action" && self.is_shown && verdicts.is_none());
            match () {
                () if names_verdict => verdicts = rest.next(),
                () if VERDICTS.contains(&word.split('/').next().unwrap_or("")) => verdicts = Some(word),
                () if POLICER_VALUES.contains(&&*word) => words.0.extend([word].into_iter().chain(rest.next())),
                () if word == "action" => break,
                () => {}
            }
        }
        let index = shown_index.or(words.word(&["index"]).and_then(|text| text.parse().ok()));
        let verdicts = verdicts.unwrap_or("reclassify".into());
        let excess = excess(&verdicts, &Vec::from_iter(rest))?;
        words.0.extend(["conform-exceed".into(), verdicts]);
        Ok(Some(Police { words, index, excess }))
    }
}

/// `verdicts` is that for the excess, and after a `/` that for the rest. `later` are the words of the actions that follow.
fn excess(verdicts: &str, later: &[String]) -> Result<Excess> {
    let (exceeding, conforming) = verdicts.split_once('/').unwrap_or((verdicts, "ok"));
    let then = |name: &str| later.iter().any(|word| word == name);
    Ok(match (exceeding, conforming) {
        _ if then("police") => fail!(InvalidArgument, "its filter has several policers, which linkq cannot follow"),
        (_, "drop" | "shot" | "reclassify" | "goto") | ("goto", _) => {
            fail!(InvalidArgument, "its policer has the actions {verdicts}, which linkq cannot follow")
        }
        // The same filter claims a reclassified packet again and again, until Linux drops it.
        ("drop" | "shot" | "reclassify", _) => Excess::Dropped,
        ("pipe", "ok" | "pass") if then("drop") => Excess::Dropped,
        ("pipe", _)
            if later.iter().any(|word| word == "action" || word == "order") || then("mirred") || then("skbedit") =>
        {
            fail!(InvalidArgument, "its policer hands the excess to another action, which linkq cannot follow")
        }
        ("continue", _) => Excess::Continued,
        _ => Excess::Passed,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filter(text: &str, is_shown: bool) -> Filter {
        Filter { line: 1, device: String::new(), parent: ClassId::default(), words: Words::of(text).unwrap(), is_shown }
    }

    #[test]
    fn only_a_filter_that_tests_nothing_claims_all() {
        let all = [
            "matchall",
            "protocol ip u32 match ip src 0.0.0.0/0",
            "u32 match u32 0 0",
            "u32 match 00000000/00000000 at 0",
        ];
        let some = [
            "protocol arp matchall",
            "u32 match ip dport 80 0xffff",
            "handle 1 fw",
            "u32 match u32 0 0 match u8 5 0x0f",
        ];
        assert!(all.iter().all(|text| filter(text, false).claims_all()));
        assert!(!some.iter().any(|text| filter(text, false).claims_all()));
    }

    #[test]
    fn the_excess_is_dropped_only_if_an_action_says_so() {
        for (text, is_shown, excess) in [
            ("police rate 1mbit burst 9k drop flowid :1", false, Excess::Dropped),
            (
                "police 0x1 rate 1Mbit burst 9Kb mtu 2Kb action drop/pipe overhead 0b ref 1 bind 1",
                true,
                Excess::Dropped,
            ),
            ("police rate 1mbit burst 9k conform-exceed pipe/ok", false, Excess::Passed),
            ("police rate 1mbit burst 9k conform-exceed pipe/ok action drop", false, Excess::Dropped),
            ("police rate 1mbit burst 9k continue", false, Excess::Continued),
        ] {
            assert_eq!(filter(text, is_shown).police().unwrap().unwrap().excess, excess, "{text}");
        }
    }
}
