//! linkq-autorate, built from its source against the shared library.

use crate::common::compiler::{build, root};
use std::path::PathBuf;
use std::process::Command;

fn daemon(name: &str) -> PathBuf {
    let others = ["icmp", "log", "options", "shaper"].map(|file| format!("{}/daemon/{file}.c", root().display()));
    build("daemon/main.c", name, &others.each_ref().map(String::as_str))
}

/// It stops at each of these before it opens a socket for probes.
#[test]
fn slow_mistakes_are_named() {
    let program = daemon("autorate_mistakes");
    for (arguments, cause) in [
        ("--dev lo --upload 9Mbit-1Mbit 127.0.0.1", "least rate is above the most"),
        ("--dev lo --upload 1-9 127.0.0.1", "two rates"),
        ("--dev lo --upload 1Mbit-9Mbit", "no default"),
        ("--dev lo --upload 1Mbit-9Mbit --delay 30 127.0.0.1", "--delay"),
        ("--dev lo --upload 1Mbit-9Mbit localhost", "no IPv4 address"),
        ("--dev lo --upload 1Mbit-9Mbit 127.0.0.1 127.0.0.1", "given twice"),
        ("--dev lo 127.0.0.1", "--upload or --download"),
        ("--dev linkq-none --upload 1Mbit-9Mbit 127.0.0.1", "no device"),
    ] {
        let output = Command::new(&program).args(arguments.split(' ')).output().unwrap();
        assert!(
            output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains(cause),
            "{output:?}"
        );
    }
}

#[cfg(all(feature = "formats", feature = "sim"))]
#[test]
#[ignore = "needs root: `make test-kernel`"]
fn kernel_daemon_follows_four_rates_as_the_simulator_says() {
    use crate::common::close;
    use crate::common::compiler::{run, scratch};
    use linkq::{Content, ReadOptions, Reading};

    let (program, log) = (daemon("autorate_kernel"), scratch("autorate.csv"));
    let real = |shaper: &str, steps: &[&str]| {
        let printed =
            run(Command::new(root().join("scripts/real-autorate")).arg(&program).arg(shaper).arg(&log).args(steps));
        Vec::from_iter(printed.lines().map(|line| line.parse::<f64>().unwrap()))
    };
    assert!(real("htb", &["4", "12", "12"])[1] > 9e6);
    let real = real("tbf", &["12", "10", "5", "16", "8"]);
    let simulated = crate::link::asked(
        "rate=8Mbit limit=20p autorate=2Mbit-30Mbit source=tcp=cubic,rtt=1ms,local=on source=rate=15680bit,bytes=98 \
         hop='rates=time;Mbit/s\n0;10\n12;5\n24;16\n36;8,limit=1000p'",
    );
    let classes = simulated.classes().unwrap();
    let (transfer, ping) = (&classes[0], &classes[1]);
    let ours = [crate::link::figure(transfer, "goodput_bits_per_second"), ping.mean_delay];
    println!("real {real:?}, simulated {ours:?}");
    assert!(real[0] < 64e3);
    close(real[1], ours[0], 0.25);
    close(real[2], ours[1], 0.25);
    let mut options = ReadOptions::default();
    options.set("column", "upload").unwrap();
    let logged = Reading::new(Content::Rates, std::fs::File::open(log).unwrap(), &options).unwrap();
    close(logged.rates.unwrap().mean_bits_per_second(), 9.75e6, 0.15);
}
