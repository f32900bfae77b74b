//! What a release promised stays. Each interface is listed as lines, and compared with its file in `tests/abi`.
//!
//! A line that is gone or changed fails its test. So does a new line, until `make generated` has added it.

pub mod c;
#[cfg(feature = "cli")]
mod command;
mod cpp;
mod rust;

use crate::common::compiler::root;
use std::{env, fs};

fn check(file: &str, now: &[String]) {
    let path = root().join("tests/abi").join(file);
    let promised = fs::read_to_string(&path).unwrap_or_default();
    let gone: Vec<&str> = promised.lines().filter(|&line| !now.iter().any(|new| new == line)).collect();
    assert!(gone.is_empty(), "these are promised to users, and must stay as they are:\n{}", gone.join("\n"));

    let mut added = String::new();
    for new in now {
        if !promised.lines().chain(added.lines()).any(|line| line == new) {
            added += &format!("{new}\n");
        }
    }
    if env::var_os("LINKQ_WRITE").is_some() {
        fs::write(path, promised + &added).unwrap();
    } else {
        assert!(added.is_empty(), "run `make generated` to add these to tests/abi/{file}:\n{added}");
    }
}
