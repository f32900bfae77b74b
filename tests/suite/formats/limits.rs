//! Input that is endless, cut up or damaged.

use super::{options, read, refusal, sample};
use crate::common::compiler::root;
use crate::common::random::Random;
use linkq::{Content, Model, Reading};
use std::io::{Read, repeat};

const CONTENTS: [Content; 4] = [Content::Packets, Content::Probes, Content::Lengths, Content::Samples];

#[test]
fn an_endless_line_is_refused_at_once() {
    for content in CONTENTS {
        let mut line = repeat(b'7').take(u64::MAX);
        assert!(refusal(Reading::new(content, &mut line, &options(""))).contains("1 MiB"));
        assert!(u64::MAX - line.limit() < 8 << 20);
    }
}

#[test]
fn chunks_of_one_byte_read_as_the_whole() {
    struct Trickle<'a>(&'a [u8]);
    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            (&mut self.0).take(1).read(buffer)
        }
    }
    for name in ["cases/capture.pcap.zst", "cases/tcpdump_text.txt", "tools/capture.pcapng"] {
        let file = sample(name);
        let [whole, trickled] =
            [read(Content::Packets, &file, ""), Reading::new(Content::Packets, Trickle(&file), &options(""))]
                .map(|reading| reading.unwrap().packets.unwrap().trace);
        assert!(whole.seconds() == trickled.seconds() && whole.bytes() == trickled.bytes());
    }
}

#[test]
fn a_version_may_be_written_as_a_fraction() {
    let text =
        String::from_utf8(sample("law-v1.json")).unwrap().replace(' ', "").replace("\"version\":1", "\"version\":1.0");
    assert!(text.contains("1.0") && matches!(Model::load(text.as_bytes()), Ok(Model::Law(_))));
}

/// The fuzzer goes much further. Whatever it finds goes in `tests/data/fuzzed`.
#[test]
fn damaged_files_give_sound_values_or_an_error() {
    let mut random = Random::new(1);
    let folders = ["cases", "tools", "fuzzed"].map(|name| root().join("tests/data").join(name));
    let mut paths: Vec<_> =
        folders.iter().flat_map(std::fs::read_dir).flatten().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    for path in paths {
        let whole = std::fs::read(&path).unwrap();
        for damage in 0..12 {
            let mut file = whole[..whole.len().min(3000)].to_vec();
            for _ in 0..damage {
                let (place, other) = (random.whole(0, file.len() - 1), random.whole(0, file.len() - 1));
                file[place] = [file[other], 0xff, b'9', b'-'][random.whole(0, 3)];
            }
            for reading in CONTENTS.iter().filter_map(|&content| read(content, &file, "").ok()) {
                assert!(
                    reading.probes.iter().all(|log| log.sent.len() == log.delay.len() && log.sent.is_sorted()),
                    "{path:?}"
                );
                assert!(reading.samples.iter().all(|sample| sample.is_finite() && *sample >= 0.0), "{path:?}");
            }
        }
    }
}

#[test]
fn a_damaged_length_is_not_split_into_millions_of_frames() {
    // The first record's length on the wire follows the file's header, two words of time, and the length that was kept.
    let mut file = sample("tools/tcp.pcap");
    file[36..40].copy_from_slice(&4_000_000_000_u32.to_le_bytes());
    assert!(refusal(read(Content::Packets, &file, "")).contains("its length is 4000000000 bytes"));
}
