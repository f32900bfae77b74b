//! The `linkq` command, run as a user runs it.

mod answers;
mod ask;
mod flags;
mod lab;
mod links;
mod live;
mod manual;
mod packets;
mod plots;
mod probes;
mod words;

pub use probes::ping_log;

use crate::common::compiler::{root, run};
use serde_json::Value;
use std::io::Write;
use std::process::{Command, Output, Stdio};

/// The command with these arguments, parted at spaces, in the folder of samples.
pub fn linkq(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_linkq"));
    command.args(arguments.split(' ')).current_dir(root().join("tests/data"));
    command
}

fn json(arguments: &str) -> Value {
    serde_json::from_str(&run(linkq(arguments).arg("--json"))).unwrap()
}

fn piped(arguments: &str, input: &[u8]) -> Output {
    let mut child =
        linkq(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // The command may refuse before it has read everything.
    child.stdin.take().unwrap().write_all(input).ok();
    child.wait_with_output().unwrap()
}

#[track_caller]
pub fn json_of(arguments: &str, input: impl AsRef<[u8]>) -> Value {
    let output = piped(&format!("{arguments} --json"), input.as_ref());
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[track_caller]
fn refuses(arguments: &str, input: impl AsRef<[u8]>, words: &[&str]) {
    let output = piped(arguments, input.as_ref());
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(matches!(output.status.code(), Some(1 | 2)) && output.stdout.is_empty(), "{output:?}");
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

#[track_caller]
fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn utf16(text: &str) -> Vec<u8> {
    [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect()
}
