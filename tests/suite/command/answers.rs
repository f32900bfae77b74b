//! The commands against closed forms, saved models, and the forms of output.

use super::{json, json_of, linkq, number, refuses};
use crate::common::compiler::{run, scratch};
use crate::common::{close, random::Random};
use std::fs;
use std::process::Stdio;

#[test]
fn three_commands_agree_on_mm1() {
    close(number(&json("solve --load 0.5 --capacity 100")["loss"]), 0.5_f64.powi(101), 1e-12);
    assert_eq!(json("solve --load 50% --loss 1e-6")["buffer_packets"], 19);
    assert_eq!(json("entropy --idle 0.5 --mean-length 1 --loss 1e-6")["buffer_packets"], 19);
    assert_eq!(json("tsallis --hurst 0.5 --load 0.5 --overflow 1e-6")["buffer_packets"], 19);
    assert_eq!(json_of("entropy - --loss 1e-6", "packets\n0\n0\n1\n3\n")["buffer_packets"], 19);
    // Pollaczek and Khinchine.
    close(number(&json("solve --load 0.5 --service scv:4 --capacity 5000")["mean_length"]), 1.75, 1e-12);
    refuses("solve --load 2 --loss 0.1", "", &["every buffer loses more than 0.238"]);
    refuses("solve --load 0.5 --service erlang:x", "", &["--service"]);
}

#[test]
fn saved_models_give_what_was_fitted() {
    let (mut random, path) = (Random::new(2), scratch("model.json"));
    let sizes: Vec<f64> = (0..3000).map(|_| random.exponential(1.0) + random.exponential(1.0)).collect();
    let fitted =
        json_of(&format!("fit - -o {}", path.display()), sizes.iter().map(|x| format!("{x}\n")).collect::<String>());
    assert!(fitted["samples"] == 3000 && number(&fitted["worst_cdf_error"]) < 0.03);
    close(
        number(&json(&format!("solve --load 0.5 --capacity 999 --service {}", path.display()))["mean_length"]),
        0.875,
        0.02,
    );

    let packets =
        sizes.iter().scan(0.0, |now, gap| Some(format!("{} 1000\n", std::mem::replace(now, *now + gap / 1e3))));
    let fitted = json_of(&format!("fit - --rate 5Mbit -o {}", path.display()), packets.collect::<String>());
    let solved = json(&format!("solve --model {} --capacity 5", path.display()));
    close(number(&solved["loss"]), number(&fitted["rows"][2]["model_loss"]), 1e-9);
}

#[test]
fn files_of_format_version_1_open() {
    close(number(&json("solve --load 0.5 --capacity 999 --service law-v1.json")["mean_length"]), 0.875, 1e-12);
    let solved = json("solve --model link-v1.json --capacity 3");
    close(number(&solved["loss"]), 1.0 / 15.0, 1e-12);
    close(number(&solved["packet_bytes"]), 1000.0, 1e-12);
    refuses("solve --model -", r#"{"format": "linkq-model", "version": 2}"#, &["version is 2"]);
}

#[test]
fn names_stay_text_in_plots_and_csv() {
    let (name, plot) = ("=1+<b>&.txt", scratch("plot.svg"));
    fs::write(scratch(name), "0\n0\n1\n3\n").unwrap();
    let csv = run(linkq("entropy --csv --plot").arg(&plot).arg(name).current_dir(scratch("")));
    assert!(csv.starts_with("length,model_tail,") && csv.contains(",'=1+<b>&.txt,"), "{csv}");
    let svg = fs::read_to_string(plot).unwrap();
    assert!(svg.contains("=1+&lt;b&gt;&amp;.txt") && svg.contains("<polyline") && svg.contains("<circle"));
}

#[test]
fn a_closed_pipe_is_no_error_and_completions_print() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = linkq("completions bash").stdout(writer).stderr(Stdio::piped()).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
    assert!(run(&mut linkq("completions zsh")).contains("--packet-bytes"));
}
