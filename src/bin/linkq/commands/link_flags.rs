//! The flags that describe a link and ask a question of it.

use crate::units;
use anyhow::{Result, ensure};
use linkq::{Answer, Bucket, Error, Framing, Limit, Link, Traffic, Unit};

#[derive(clap::Args)]
#[command(next_help_heading = "Framing")]
pub struct FramingFlags {
    /// Bytes added to each packet on the wire, or ethernet, pppoe, docsis or atm
    #[arg(long, allow_hyphen_values = true)]
    overhead: Option<Framing>,
    /// The least frame, overhead included
    #[arg(long, value_name = "BYTES", value_parser = units::bytes)]
    mpu: Option<f64>,
    /// Frames are cut into ATM cells
    #[arg(long)]
    atm: bool,
}

impl FramingFlags {
    /// The link at this rate, with the usual framing unless the flags give another.
    pub fn link(&self, bits_per_second: f64, usual: Framing) -> Result<Link> {
        let framing = self.overhead.unwrap_or(usual);
        let framing = Framing::new(
            framing.overhead_bytes(),
            self.mpu.unwrap_or(framing.least_frame_bytes()),
            self.atm || framing.is_atm(),
        )?;
        Ok(Link::new(bits_per_second)?.with_framing(framing))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Burst {
    Bytes(f64),
    Auto,
}

fn burst(text: &str) -> linkq::Result<Burst> {
    if text == "auto" { Ok(Burst::Auto) } else { units::bytes(text).map(Burst::Bytes) }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Question")]
pub struct QuestionFlags {
    /// The share of packets that may be lost
    #[arg(long, value_parser = units::share, default_value = "1e-3")]
    pub loss: f64,
    /// Give the loss and delay at this limit: 3500b, 64kb, 20ms, 100p or none
    #[arg(long)]
    pub limit: Option<Limit>,
    /// Give the least rate that meets the loss with no delay above this
    #[arg(long, value_name = "TIME", value_parser = units::time, conflicts_with_all = ["limit", "police"])]
    pub max_delay: Option<f64>,
    /// The link is a token bucket of this size; auto gives the least that meets the loss at --limit
    #[arg(long, value_name = "BYTES", value_parser = burst)]
    burst: Option<Burst>,
    /// The bucket drops what it has no tokens for; with no --burst, give the least that meets the loss
    #[arg(long, conflicts_with = "limit")]
    police: bool,
    /// The round-trip time, for TCP's rules of thumb
    #[arg(long, value_name = "TIME", value_parser = units::time)]
    pub rtt: Option<f64>,
    /// The device to name in the tc line
    #[arg(long, value_name = "NAME", default_value = "eth0", value_parser = device)]
    pub dev: String,
}

fn device(name: &str) -> Result<String> {
    ensure!(
        !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || "._-@:".contains(c)),
        "not a device's name"
    );
    Ok(name.to_owned())
}

#[derive(Clone, Copy, PartialEq)]
pub enum Question {
    Outcome,
    Limit,
    Burst,
    Rate,
}

/// What was asked, and the library's answer.
pub struct Answers {
    pub question: Question,
    /// The link that the answer is for.
    pub link: Link,
    pub answer: Answer,
    /// Where a limit was sought, `answer` is in bytes if it can be, and this is in packets.
    pub in_packets: Option<Answer>,
}

impl QuestionFlags {
    /// `capacity` is the flag of that name, which only `solve` has.
    pub fn ask(&self, link: &Link, traffic: &Traffic, capacity: Option<u64>) -> Result<Answers> {
        let bucket = if self.police { Bucket::Policer } else { Bucket::Shaper };
        let link = match self.burst {
            Some(Burst::Bytes(bytes)) => link.with_bucket(bucket, bytes)?,
            _ => link.clone(),
        };
        let seeks_burst = self.burst.map_or(self.police, |burst| burst == Burst::Auto);
        let limit = self.limit.or(capacity.map(Limit::Packets)).or(self.police.then_some(Limit::Unbounded));
        let mut in_packets = None;
        let (question, answer) = match (limit, self.max_delay) {
            (Some(limit), _) if seeks_burst => {
                (Question::Burst, link.burst_for_loss(traffic, bucket, limit, self.loss)?)
            }
            _ if seeks_burst => anyhow::bail!("--burst auto needs --limit or --police"),
            (Some(limit), _) => (Question::Outcome, link.outcome(traffic, limit)?),
            (None, Some(seconds)) => (Question::Rate, link.rate_for_loss(traffic, Limit::Seconds(seconds), self.loss)?),
            (None, None) => {
                let [packets, bytes] =
                    [Unit::Packets, Unit::Bytes].map(|unit| link.limit_for_loss(traffic, unit, self.loss));
                in_packets = packets.clone().ok();
                (Question::Limit, either(bytes, packets)?)
            }
        };
        let mut link = link.with_rate(answer.bits_per_second)?;
        if let Some(bytes) = answer.burst_bytes {
            link = link.with_bucket(bucket, bytes)?;
        }
        Ok(Answers { question, link, answer, in_packets })
    }
}

/// Some traffic has an answer for only one kind of limit.
fn either(bytes: linkq::Result<Answer>, packets: linkq::Result<Answer>) -> linkq::Result<Answer> {
    match (bytes, packets) {
        (Err(error @ (Error::LimitExceeded(_) | Error::NoSolution(_))), Ok(mut packets)) => {
            packets.notes.push(format!("there is no answer in bytes: {error}"));
            Ok(packets)
        }
        (Err(Error::NoSolution(_)), Err(error @ Error::NoSolution(_))) if !error.to_string().starts_with("limit") => {
            Err(error)
        }
        (bytes, _) => bytes,
    }
}
