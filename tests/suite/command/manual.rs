//! The manual's C, C++ and console snippets. Python's run with its tests, and ns-3's with `make ns3`.

use crate::common::compiler::{build, root, run, scratch};
use std::path::Path;
use std::process::Command;
use std::{env, fs};

fn snippets(language: &str) -> Vec<String> {
    let docs = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = [root().join("README.md")].into_iter().chain(docs).filter(|path| path.is_file());
    let (text, fence): (String, _) =
        (pages.map(|page| fs::read_to_string(page).unwrap()).collect(), format!("```{language}\n"));
    let found: Vec<String> =
        text.split(&fence).skip(1).map(|rest| rest.split_once("```").unwrap().0.to_owned()).collect();
    assert!(!found.is_empty());
    found
}

#[test]
fn slow_programs_compile_and_run() {
    for language in ["c", "cpp"] {
        for (i, code) in snippets(language).iter().enumerate() {
            let source = scratch(&format!("manual{i}.{language}"));
            fs::write(&source, code).unwrap();
            assert!(!run(&mut Command::new(build(source, &format!("manual{i}_{language}"), &[]))).is_empty());
        }
    }
}

/// The same word. After a fit, numbers need only be as near as two processors' fits may be.
fn alike(got: &str, shown: &str, is_fitted: bool) -> bool {
    let number = |word: &str| word.trim_end_matches([':', '.', ',', '%']).parse::<f64>().ok();
    let slack = if shown.ends_with('%') { 2.0 } else { 0.0 };
    got == shown
        || is_fitted && number(got).zip(number(shown)).is_some_and(|(a, b)| (a - b).abs() <= 0.1 * b.abs() + slack)
}

#[test]
fn slow_commands_print_what_is_shown() {
    let (folder, program) = (scratch("manual"), Path::new(env!("CARGO_BIN_EXE_linkq")));
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join("packets.txt"), run(&mut Command::new(build("examples/c/bursts.c", "bursts", &[])))).unwrap();
    fs::write(folder.join("ping.log"), super::probes::ping_log()).unwrap();
    fs::copy(root().join("examples/mobile.csv"), folder.join("mobile.csv")).unwrap();
    let path = format!("{}:{}", program.parent().unwrap().display(), env::var("PATH").unwrap());
    for transcript in snippets("console") {
        for (command, shown) in transcript.split("$ ").skip(1).map(|step| step.split_once('\n').unwrap()) {
            let got = run(Command::new("sh").args(["-c", command]).env("PATH", &path).current_dir(&folder));
            let is_fitted = command.starts_with("linkq fit") || command.contains("--model");
            // Only the start of an answer need be shown.
            let mut words = got.split_whitespace();
            assert!(
                shown.split_whitespace().all(|shown| words.next().is_some_and(|got| alike(got, shown, is_fitted))),
                "{command}\n{got}"
            );
        }
    }
}
