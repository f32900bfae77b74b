//! A flag that a reader's message names must exist in every command that uses that reader.

use super::{linkq, refuses};
use crate::common::compiler::{root, run};
use std::path::Path;

/// The flags that the source of a file or a folder names, outside its comments.
fn named_in(path: &Path) -> Vec<String> {
    if let Ok(entries) = std::fs::read_dir(path) {
        return entries.flat_map(|entry| named_in(&entry.unwrap().path())).collect();
    }
    let source = std::fs::read_to_string(path).unwrap();
    let after_dashes =
        source.lines().filter(|line| !line.trim().starts_with("//")).flat_map(|line| line.split("--").skip(1));
    let flag = |text: &str| text.chars().take_while(|&c| c.is_ascii_lowercase() || c == '-').collect::<String>();
    after_dashes.map(flag).filter(|flag| flag.starts_with(char::is_alphabetic)).collect()
}

#[test]
fn every_flag_that_a_message_names_exists_there() {
    for (readers, commands) in [
        ("packets", "size fit"),
        ("probes", "probe fec"),
        ("lengths.rs", "entropy"),
        ("table", "size fit probe fec entropy"),
    ] {
        let flags = named_in(&root().join("src/formats").join(readers));
        assert!(!flags.is_empty());
        for command in commands.split(' ') {
            let help = run(&mut linkq(&format!("{command} --help")));
            assert_eq!(
                Vec::from_iter(flags.iter().filter(|flag| !help.contains(&format!("--{flag}")))),
                [""; 0],
                "{command}"
            );
        }
    }
}

#[test]
fn an_absurd_load_gets_no_commands() {
    let days: String = (0..200).map(|k| format!("0.5000000{k:03} 1500\n")).collect();
    refuses("size - --rate 2Mbit --limit 9000b", days, &["times the link's rate", "unit"]);
}
