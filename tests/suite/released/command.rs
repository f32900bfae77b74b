//! The command's interface: its flags, and the fields of its JSON.

use crate::command::{json_of, linkq, ping_log};
use crate::common::compiler::run;

#[test]
fn every_flag_and_field_stays() {
    let mut lines = Vec::new();
    for command in ["size", "solve", "compare", "fec", "fit", "probe", "entropy", "tsallis", "completions"] {
        // A script of completions names every flag, in its short form and by its aliases too.
        let script = run(&mut linkq("completions fish"));
        for line in script.lines().filter(|line| line.contains(&format!("using_subcommand {command}\""))) {
            let words: Vec<&str> = line.split(" -d ").next().unwrap().split(' ').collect();
            let flags = words.windows(2).filter(|pair| ["-l", "-s"].contains(&pair[0]));
            lines
                .extend(flags.map(|pair| format!("{command} {}{}", if pair[0] == "-l" { "--" } else { "-" }, pair[1])));
        }
    }

    let packets: String = (0..200).map(|i| format!("{} {}\n", 1e-3 * f64::from(i * i).powf(0.51), 100 + i)).collect();
    for (arguments, input) in [
        ("size - --rate 2Mbit", packets.as_str()),
        ("fit - --rate 2Mbit", &packets),
        ("fit - --column 2", &packets),
        ("solve --load 0.5", ""),
        ("compare --rate 2Mbit --limit 50p", ""),
        ("fec --path-loss 0.01 --fec 20+4", ""),
        ("solve --load 0.5 --capacity 9", ""),
        ("solve --model link-v1.json", ""),
        ("probe - --rate 1.2Mbit", &ping_log()),
        ("probe tools/ping-busybox.txt", ""),
        ("entropy -", "0\n0\n1\n3\n"),
        ("entropy --load 0.5", ""),
        ("tsallis --hurst 0.7 --load 0.5", ""),
    ] {
        let answer = json_of(arguments, input);
        let fields =
            |object: &serde_json::Value| Vec::from_iter(object.as_object().into_iter().flatten().map(|f| f.0.clone()));
        lines.extend(fields(&answer).iter().map(|field| format!("{arguments}: {field}")));
        lines.extend(fields(&answer["rows"][0]).iter().map(|field| format!("{arguments}: rows.{field}")));
    }
    super::check("command.txt", &lines);
}
