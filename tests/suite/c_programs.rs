//! The C tests and examples, through the real header and shared library.

use crate::common::compiler::{build, compiler, library_folder, root, run, scratch, valgrind};
use crate::common::random::Random;
use linkq::{FlowClass, Limit, Link, Traffic};
use std::fmt::Write;
use std::fs;
use std::process::Command;

#[test]
fn slow_each_c_test_passes_natively_and_under_valgrind() {
    for entry in fs::read_dir(root().join("tests/c")).unwrap() {
        let source = entry.unwrap().path();
        if source.extension().is_some_and(|e| e == "c") {
            let program = build(&source, &format!("test_{}", source.file_stem().unwrap().display()), &[]);
            assert_eq!(run(&mut Command::new(&program)), "");
            assert_eq!(run(&mut valgrind(&program)), "");
        }
    }
}

#[test]
fn slow_under_a_cap_on_memory_the_host_lives_on() {
    assert_eq!(run(&mut Command::new(build("tests/c/native/capped.c", "capped", &[]))), "");
}

#[test]
fn the_header_stands_alone_in_c_and_cpp() {
    for (cpp, language) in [(false, "c"), (true, "c++")] {
        assert_eq!(run(compiler(cpp).args(["-fsyntax-only", "-x", language]).arg(root().join("include/linkq.h"))), "");
    }
}

#[test]
fn the_library_exports_the_header_and_nothing_else() {
    let symbols = run(Command::new("nm").args(["-D", "--defined-only"]).arg(library_folder().join("liblinkq.so")));
    let (mut exported, mut declared): (Vec<&str>, _) = (
        symbols.lines().filter_map(|line| line.split_whitespace().last()).collect(),
        crate::released::c::function_names(),
    );
    exported.sort_unstable();
    declared.sort_unstable();
    assert_eq!(exported, declared);
}

#[test]
fn slow_size_buffer_runs_the_study_and_reads_a_trace() {
    let program = build("examples/c/size_buffer.c", "size_buffer", &[]);
    let study = run(&mut valgrind(&program));
    assert!(study.contains("80   4.8344e-03") && study.contains("200   4.2618e-05"), "{study}");

    let (mut random, mut now, mut text) = (Random::new(7), 0.0, String::from("\u{feff}# seconds bytes\r\n\r\n"));
    for i in 0..20_000 {
        now += random.exponential(if i / 500 % 2 == 0 { 0.5e-3 } else { 3e-3 });
        write!(text, "{now:.6}\t{}\r\n", random.whole(500, 1500)).unwrap();
    }
    let path = scratch("bursts.txt");
    fs::write(&path, &text).unwrap();
    let table = run(Command::new(&program).arg(&path).arg("8e6"));
    assert!(table.starts_with("20000 packets") && table.contains("Do not trust the renewal model"), "{table}");

    fs::write(&path, text + "1e9,100\n").unwrap();
    let refusal = Command::new(&program).arg(&path).arg("8e6").output().unwrap();
    assert!(
        !refusal.status.success() && String::from_utf8_lossy(&refusal.stderr).contains("bursts.txt:20003: expected")
    );
}

/// Builds an example and runs it under valgrind.
fn example(name: &str) -> String {
    run(&mut valgrind(&build(format!("examples/c/{name}.c"), name, &[])))
}

#[test]
fn slow_delay_table_trades_loss_for_delay() {
    let table = example("delay_table");
    let rows: Vec<Vec<f64>> =
        table.lines().skip(3).take(6).map(|row| row.split_whitespace().map(|x| x.parse().unwrap()).collect()).collect();
    assert!(rows.windows(2).all(|pair| pair[1][1] < pair[0][1] && pair[1][5] >= pair[0][5]), "{table}");
    assert!(table.contains("Lowest link rate"));
}

#[test]
fn slow_counters_and_long_tail_print_their_tables() {
    let table = example("counters");
    assert!(["1.033", "7.345", "26.133", "50.838"].iter().all(|mean| table.contains(mean)), "{table}");
    // M/M/1 needs the least n with load^(n+1) <= 1e-3.
    let table = example("long_tail");
    assert_eq!(table.lines().nth(3).unwrap().split_whitespace().collect::<Vec<_>>(), ["0.5", "5", "9", "19"]);
}

#[test]
#[ignore = "needs root: `make test-kernel`"]
fn kernel_probes_find_the_size_of_a_real_kernel_queue() {
    let [_, receiver] = ["probe_send", "probe_receive"].map(|name| build(format!("examples/c/{name}.c"), name, &[]));
    let report = run(Command::new(root().join("scripts/real-queue")).arg("quick").arg(receiver.parent().unwrap()));
    // The script fails if the estimate is off, and this shows that it got as far as one.
    assert!(report.contains("| 15 | 1.05 |"), "{report}");
}

#[test]
fn slow_threads_share_handles_without_a_race() {
    let program = build("tests/c/threads.c", "raced", &[]);
    assert_eq!(
        run(Command::new("valgrind").args(["--quiet", "--tool=helgrind", "--error-exitcode=9"]).arg(program)),
        ""
    );
}

#[test]
fn slow_the_cpp_header_passes_under_the_sanitisers() {
    let flags = ["-O0", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"];
    assert_eq!(run(&mut Command::new(build("tests/cpp/everything.cpp", "everything", &flags))), "");
}

#[test]
fn slow_a_toy_sender_gets_about_a_third_of_a_link_beside_two_flows() {
    let printed = run(&mut Command::new(build("examples/cpp/event_loop.cpp", "event_loop", &[])));
    let own: f64 = printed.split("host: ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
    // Its rule is Reno's, which CUBIC is designed to match on so short a path.
    assert!((0.5..1.5).contains(&(own / (20.0 / 3.0))), "{printed}");
}

#[test]
fn slow_the_examples_for_links_flows_and_routers() {
    let sized = example("size_link");
    assert!(sized.contains("set a limit of 440") && sized.contains("tc qdisc add dev eth0"), "{sized}");
    let admitted: u64 = example("admission").split(' ').next().unwrap().parse().unwrap();
    let worst_loss = |calls: u64| {
        let cameras = FlowClass::periodic(20, 3e6, 1200.0).unwrap().on_off(0.2, 0.52).unwrap();
        let calls = FlowClass::periodic(calls, 80e3, 200.0).unwrap().on_off(1.0, 1.35).unwrap();
        let traffic = Traffic::from_flows(&[cameras, calls]).unwrap();
        let answer = Link::new(36e6).unwrap().outcome(&traffic, Limit::Seconds(0.02)).unwrap();
        answer.loss_by_class.into_iter().fold(0.0, f64::max)
    };
    assert!(worst_loss(admitted) <= 1e-3 && worst_loss(admitted + 1) > 1e-3, "{admitted}");

    let retune = build("examples/c/retune.c", "retune", &[]);
    let log = fs::File::open(root().join("tests/data/cases/ping_ref.log")).unwrap();
    // The optimiser tests an `Option`'s unset payload beside its tag in the simulator, which valgrind takes for a fault.
    let mut for_leaks = Command::new("valgrind");
    for_leaks.args(["--quiet", "--error-exitcode=9", "--leak-check=full", "--undef-value-errors=no"]).arg(&retune);
    let line = run(for_leaks.args(["ping", "wan", "1.2Mbit", "40ms"]).stdin(log));
    assert!(line.contains("dev wan root handle 1: cake") && line.contains("bandwidth 1150Kbit"), "{line}");
    // The lengths of M/M/1 at load 1/2.
    let sample = |i: u32| {
        format!(
            "qdisc pfifo 1: root\n Sent 0 bytes 0 pkt (dropped 0)\n backlog 0b {}p requeues 0\n",
            i.trailing_zeros()
        )
    };
    fs::write(scratch("tc.txt"), (1..=4096).map(sample).collect::<String>()).unwrap();
    let line =
        run(valgrind(&retune).args(["samples", "wan", "1e-6"]).stdin(fs::File::open(scratch("tc.txt")).unwrap()));
    assert_eq!(line, "tc qdisc replace dev wan root pfifo limit 19\n");
}
