//! A few cameras, against arithmetic and the plain simulation.

use super::flow_peer::{Class, simulate};
use super::{asked, figure};
use crate::common::random::Random;
use crate::common::{close, refused};
use linkq::{Error, ask};

#[test]
fn one_camera_needs_room_for_a_whole_frame() {
    let camera = "rate=30Mbit source=flows=1,frame=100000,fps=30,bytes=1250";
    assert_eq!(asked(&format!("{camera} loss=1e-3")).limit_bytes, Some(100_000.0));
    let short = asked(&format!("{camera} limit=68750b"));
    close(short.loss, 25.0 / 80.0, 1e-9);
    assert!(
        figure(&short, "whole_frames") == 0.0 && short.notes.iter().any(|note| note.contains("larger than the limit"))
    );
    assert!(figure(&short, "p99_delay") <= figure(&short, "longest_delay"));
    // Paced below the link's rate, it needs room for one packet.
    assert!(asked(&format!("{camera},line=29Mbit loss=1e-3")).limit_bytes.unwrap() <= 2500.0);
}

#[test]
fn slow_few_cameras_meet_the_loss_that_was_asked_for() {
    let class = |count, period, bytes, batch| Class { count, period, bytes, batch, on_off: None, is_poisson: false };
    let (camera, calls) = ("frame=24000,fps=30,bytes=1200", "rate=80kbit,bytes=200");
    for (rate, loss, words, classes) in [
        (
            50e6,
            1e-3,
            format!("source=frame=100000,fps=30,bytes=1250 source=flows=200,{calls}"),
            vec![class(1, 1.0 / 30.0, 1250.0, 80), class(200, 0.02, 200.0, 1)],
        ),
        (12e6, 1e-3, format!("source=flows=2,{camera}"), vec![class(2, 1.0 / 30.0, 1200.0, 20)]),
        (
            10e6,
            1e-4,
            format!("police=on source={camera} source=flows=20,{calls}"),
            vec![class(1, 1.0 / 30.0, 1200.0, 20), class(20, 0.02, 200.0, 1)],
        ),
    ] {
        let answer = asked(&format!("rate={rate}bit loss={loss} {words}"));
        let room = answer.limit_bytes.or(answer.burst_bytes).unwrap();
        let limits = [0.8, 1.0, 1.05, 1.0, 1.0, 1.0, 1.0, 1.0].map(|factor| factor * room);
        let (losses, _) = simulate(&classes, rate / 8.0, limits, 2e6, &mut Random::new(1));
        assert!(losses[0] > loss && losses[2] <= loss, "{words}: {room} bytes lose {losses:?}");
    }
}

#[test]
fn slow_keyframes_lose_where_even_frames_do_not() {
    let cameras = "rate=400Mbit limit=20ms tcp-check=off source=flows=80,rate=4Mbit,fps=30";
    let (even, keyed) = (asked(cameras), asked(&format!("{cameras},keyframe=2s,keyframe_ratio=30")));
    assert!(even.loss < 1e-9 && even.loss >= 1e-15 && keyed.loss > 1e-3, "{} and {}", even.loss, keyed.loss);
    assert!(figure(&keyed, "whole_frames") < 1.0);
    close(keyed.load, 0.8, 0.01);
}

#[test]
fn slow_admission_counts_cameras_and_names_its_cap() {
    // Two frames fit the limit in any phasing, and three can collide.
    assert_eq!(figure(&asked("rate=100Mbit limit=48000b loss=1e-4 admit=frame=24000,fps=30"), "flows"), 2.0);
    refused(
        ask("rate=1000Gbit limit=50ms admit=rate=80kbit,bytes=200"),
        Error::LimitExceeded,
        "the most that a class can have",
    );
}
