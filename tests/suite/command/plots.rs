//! What the command shows, and when.

use super::linkq;
use crate::common::compiler::{run, scratch};

#[test]
fn slow_a_name_stays_text_in_every_form() {
    let (name, svg) = ("=<b>&\"x\"", scratch("names.svg"));
    let command = |more: &[&str]| {
        run(linkq("compare --rate 5Mbit --limit 50ms --source download --source")
            .arg(format!("call,name={name}"))
            .args(more))
    };
    assert!(command(&["--plot", svg.to_str().unwrap()]).contains(name));
    let picture = std::fs::read_to_string(svg).unwrap();
    assert!(
        picture.contains("=&lt;b&gt;&amp;&quot;x&quot;") && picture.contains("advised") && picture.contains("goal")
    );
    let answer: serde_json::Value = serde_json::from_str(&command(&["--json"])).unwrap();
    assert_eq!(answer["classes"][1]["name"], name);
    let table = command(&["--csv"]);
    let mut cells = table.lines().flat_map(|line| line.split(','));
    assert!(!cells.any(|cell| cell.trim_start_matches('"').starts_with('=')));
}

#[test]
fn commands_follow_all_warnings_and_only_where_a_change_is_advised() {
    let given = "solve --rate 100Gbit --load 0.9 --sizes imix --limit 20kb --tcp-check off";
    assert!(!run(&mut linkq(given)).contains("tc qdisc"));
    assert!(run(linkq(given).arg("--commands")).contains("tbf rate 100Gbit burst"));
    let found = run(&mut linkq("solve --rate 100Mbit --load 0.9 --sizes imix --loss 1e-6"));
    assert!(found.rfind("Warning").unwrap() < found.find("tc qdisc").unwrap());
}
