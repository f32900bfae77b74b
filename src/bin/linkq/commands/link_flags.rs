//! The library's keys for a question, as flags.

use crate::{input, threads};
use anyhow::{Context, Result};
use clap::{Arg, ArgAction, ArgMatches, Command};
use linkq::keys::{self, Key, Topic, Words};
use linkq::{Answer, Error, Model, Question, Traffic};
use std::path::Path;

/// The subcommands, which differ in the keys that they take.
pub const SOLVE: u8 = 0;
pub const SIZE: u8 = 1;
pub const FIT: u8 = 2;
pub const COMPARE: u8 = 3;
pub const SQM: u8 = 4;
pub const PROBE: u8 = 5;

/// The keys that `linkq sqm` has beside those of its line, its framing and its simulation.
const OF_SQM: [&str; 10] =
    ["source", "rtt", "path-loss", "dev", "mtu", "raw-ip", "loss", "mean-delay", "p99-delay", "max-delay"];

/// The keys that were given, with their values.
pub struct Flags<const FOR: u8>(Vec<(Key, String)>);

/// A mistake in the flags, for which the command exits with 2.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Usage(Error);

impl<const FOR: u8> Flags<FOR> {
    fn keys() -> impl Iterator<Item = Key> {
        keys::all().filter(|key| match FOR {
            SOLVE => true,
            SQM => matches!(key.topic, Topic::Home | Topic::Framing | Topic::Simulation) || OF_SQM.contains(&key.name),
            PROBE => key.topic == Topic::Framing,
            _ if key.topic == Topic::Home => false,
            COMPARE => !["compare", "mtu"].contains(&key.name),
            // The flags for reading packets have an MTU already.
            SIZE => (key.topic != Topic::Traffic || key.name == "source") && key.name != "mtu",
            _ => key.topic == Topic::Framing || key.name == "rate",
        })
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.iter().any(|given| given.0.name == name)
    }

    /// Reads the values, and the files that they name.
    pub fn words(&self) -> Result<Words> {
        let mut words = Words::of_flags().with_opener(input::rates);
        for (key, value) in &self.0 {
            if key.value == "FILE" {
                words.set(key.name, &input::text(Path::new(value))?).map_err(Usage)?;
                continue;
            }
            let saved =
                key.names_a_model(value).then(|| input::open(Path::new(value), |file| Model::load(file)?.save()));
            let cause = || format!("--{} is neither a name that --help lists nor a saved model", key.name);
            words.set(key.name, saved.transpose().with_context(cause)?.as_ref().unwrap_or(value)).map_err(Usage)?;
        }
        Ok(words)
    }
}

pub fn question(words: &Words, traffic: Option<&Traffic>) -> Result<Question> {
    Ok(words.question(traffic, Some(&mut input::progress("fitting"))).map_err(Usage)?)
}

pub fn answer(question: Question) -> Result<Answer> {
    Ok(question.with_progress(input::progress("solving")).with_threads(threads::lend).answer()?)
}

impl<const FOR: u8> clap::Args for Flags<FOR> {
    fn augment_args(command: Command) -> Command {
        command.args(Self::keys().map(|key| {
            let heading = ["Traffic", "Link", "Question", "Framing", "Simulation", "A home's line"][key.topic as usize];
            let flag = Arg::new(key.name).long(key.name).help(key.help).help_heading(heading);
            match key.value {
                "" => flag.action(ArgAction::Set).num_args(0).default_missing_value("on"),
                name => flag.value_name(name).action(ArgAction::Append).allow_hyphen_values(key.name == "overhead"),
            }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<const FOR: u8> clap::FromArgMatches for Flags<FOR> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let values = |key: Key| {
            matches.get_many::<String>(key.name).into_iter().flatten().map(move |value| (key, value.clone()))
        };
        Ok(Self(Self::keys().flat_map(values).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}
