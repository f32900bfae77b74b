//! Files and units. The caller opens the file: the library sees only bytes.

use super::boundary::{
    answer, array, borrow, borrow_mut, choice, create, element, fill, free, guard, optional, same_count, text,
    write_text,
};
use super::link::{UNITS, linkq_unit};
use super::status::{linkq_error, linkq_status};
use crate::error::{Result, fail};
use crate::formats::at;
use crate::{Content, Dist, FlowClass, Limit, Model, Ph, Quantity, Rates, ReadOptions, Reading, Trace, Traffic, Unit};
use libc::{c_char, c_void};
use std::io::{self, Read};

/// What a file holds. The calls that read files, models and units are not in the firmware build.
pub type linkq_content = i32;
/// A capture, a simulator's trace, or a table of times and sizes.
pub const LINKQ_CONTENT_PACKETS: linkq_content = 0;
/// A log of ping or a like tool, or a table of delays.
pub const LINKQ_CONTENT_PROBES: linkq_content = 1;
/// A table of a queue's lengths, or `tc -s qdisc` run again and again.
pub const LINKQ_CONTENT_LENGTHS: linkq_content = 2;
/// A column of times.
pub const LINKQ_CONTENT_SAMPLES: linkq_content = 3;
/// A link's rate over time: a Mahimahi trace, a table, a report of iperf3, a log of cake-autorate, or a saved chain.
pub const LINKQ_CONTENT_RATES: linkq_content = 4;

/// A figure of a reading.
pub type linkq_reading_part = i32;
/// The number of packets, probes, lengths or samples in the file, before any were left out or split.
pub const LINKQ_READING_ROWS: linkq_reading_part = 0;
/// The number of hosts, or of separate long runs, in a log of probes.
pub const LINKQ_READING_TARGETS: linkq_reading_part = 1;
/// The number of samples.
pub const LINKQ_READING_SAMPLES: linkq_reading_part = 2;
/// The share of a capture's bytes that are TCP or QUIC.
pub const LINKQ_READING_RESPONSIVE_SHARE: linkq_reading_part = 3;
/// The effective number of TCP or QUIC flows: so many equal flows would share the bytes as evenly as the capture's do.
pub const LINKQ_READING_FLOWS: linkq_reading_part = 4;

/// A kind of amount that is written with a unit.
pub type linkq_quantity = i32;
/// Bits per second, from "100Mbit" or "10Mb/s".
pub const LINKQ_QUANTITY_RATE: linkq_quantity = 0;
/// Seconds, from "20ms".
pub const LINKQ_QUANTITY_TIME: linkq_quantity = 1;
/// Bytes, from "64kb".
pub const LINKQ_QUANTITY_BYTES: linkq_quantity = 2;
/// A share, from "0.1%".
pub const LINKQ_QUANTITY_SHARE: linkq_quantity = 3;

/// Puts the next bytes of a file, at most `size`, in `buffer`, and returns how many: 0 at the end, and below 0 to end
/// the reading with LINKQ_CANCELLED. It must not throw or jump out.
pub type linkq_reader = Option<unsafe extern "C" fn(buffer: *mut u8, size: usize, context: *mut c_void) -> i64>;

struct Chunks<F> {
    next: F,
    has_failed: bool,
}

impl<F: FnMut(&mut [u8]) -> i64> Read for Chunks<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = usize::try_from(if self.has_failed { -1 } else { (self.next)(buffer) })
            .ok()
            .filter(|&count| count <= buffer.len());
        self.has_failed = count.is_none();
        count.ok_or(io::ErrorKind::Other.into())
    }
}

unsafe fn read(
    content: linkq_content,
    (name, input): (&str, &mut dyn Read),
    options: *const ReadOptions,
) -> Result<Reading> {
    let contents = [
        (LINKQ_CONTENT_PACKETS, Content::Packets),
        (LINKQ_CONTENT_PROBES, Content::Probes),
        (LINKQ_CONTENT_LENGTHS, Content::Lengths),
        (LINKQ_CONTENT_SAMPLES, Content::Samples),
        (LINKQ_CONTENT_RATES, Content::Rates),
    ];
    let usual = ReadOptions::default();
    let options = if options.is_null() { &usual } else { unsafe { borrow("options", options) }? };
    Reading::new(choice("content", content, &contents)?, input, options).map_err(|error| at(name, error))
}

fn held<T>(part: Option<T>, what: &str) -> Result<T> {
    let Some(part) = part else { fail!(InvalidArgument, "reading holds no {what}") };
    Ok(part)
}

/// Options for reading, with nothing set.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_read_options_new(out: *mut *mut ReadOptions, error: *mut linkq_error) -> linkq_status {
    unsafe { create(out, error, || Ok(ReadOptions::default())) }
}

/// Sets an option. Names and values are those of the command's flags, such as "direction" and "both"; a flag with no
/// value takes "true".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_read_options_set(
    options: *mut ReadOptions,
    name: *const c_char,
    value: *const c_char,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { guard(error, || borrow_mut("options", options)?.set(text("name", name)?, text("value", value)?)) }
}

/// Frees options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_read_options_free(options: *mut ReadOptions) {
    unsafe { free(options) }
}

/// Reads a whole file from memory. It may be compressed by gzip, zstd or xz. `options` may be NULL.
///
/// Limits: 100,000,000 rows, 1 MiB a line, and after decompression 4 GiB of text, 1 GiB of JSON or 256 GiB of capture.
/// To cancel a long reading, use linkq_read_chunks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_read(
    content: linkq_content,
    data: *const u8,
    size: usize,
    options: *const ReadOptions,
    out: *mut *mut Reading,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || read(content, ("data", &mut array("data", data, size)?), options)) }
}

/// Reads a file as linkq_read does, from chunks that your callback supplies. The memory that it needs depends on the
/// values that are kept, and not on the size of the file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_read_chunks(
    content: linkq_content,
    reader: linkq_reader,
    context: *mut c_void,
    options: *const ReadOptions,
    out: *mut *mut Reading,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let Some(reader) = reader else { fail!(InvalidArgument, "reader is NULL") };
            let mut chunks = Chunks {
                next: |buffer: &mut [u8]| reader(buffer.as_mut_ptr(), buffer.len(), context),
                has_failed: false,
            };
            let reading = read(content, ("reader", &mut chunks), options);
            if chunks.has_failed { Err(crate::Error::Cancelled) } else { reading }
        })
    }
}

/// One figure of a reading, named by a LINKQ_READING_ constant. It is NaN if the file does not tell.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_reading_figure(
    reading: *const Reading,
    part: linkq_reading_part,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        answer(out, error, || {
            let r = borrow("reading", reading)?;
            let figures = [
                (LINKQ_READING_ROWS, Some(r.rows as f64)),
                (LINKQ_READING_TARGETS, Some(r.probes.len() as f64)),
                (LINKQ_READING_SAMPLES, Some(r.samples.len() as f64)),
                (LINKQ_READING_RESPONSIVE_SHARE, r.packets.as_ref().and_then(|capture| capture.responsive_share)),
                (LINKQ_READING_FLOWS, r.packets.as_ref().and_then(|capture| capture.flows)),
            ];
            Ok(choice("part", part, &figures)?.unwrap_or(f64::NAN))
        })
    }
}

/// What the reader should know about how the file was read, one note to a line. Show them to your user.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_reading_notes(
    reading: *const Reading,
    buffer: *mut c_char,
    size: usize,
    length: *mut usize,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { guard(error, || write_text(&borrow("reading", reading)?.notes.join("\n"), buffer, size, length)) }
}

/// The packets of one direction of one link. They are shared, not copied.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_reading_trace(
    reading: *const Reading,
    out: *mut *mut Trace,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || Ok(held(borrow("reading", reading)?.packets.as_ref(), "packets")?.trace.clone())) }
}

/// A link's rate over time. It is shared, not copied.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_reading_rates(
    reading: *const Reading,
    out: *mut *mut Rates,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || held(borrow("reading", reading)?.rates.clone(), "rates")) }
}

/// Writes a chain of rates as JSON, which linkq_read reads as LINKQ_CONTENT_RATES.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_rates_save(
    rates: *const Rates,
    buffer: *mut c_char,
    size: usize,
    length: *mut usize,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { guard(error, || write_text(&Model::Rates(borrow("rates", rates)?.clone()).save()?, buffer, size, length)) }
}

/// The distribution of a queue's lengths, in packets.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_reading_lengths(
    reading: *const Reading,
    out: *mut *mut Dist,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || {
            let lengths = held(borrow("reading", reading)?.lengths.as_ref(), "lengths")?;
            let mut shares = crate::numeric::alloc::zeros(lengths.capacity() as usize + 1)?;
            lengths.pmf(0, &mut shares)?;
            Dist::from_histogram(&shares)
        })
    }
}

/// The samples. `count` must be LINKQ_READING_SAMPLES.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_reading_samples(
    reading: *const Reading,
    count: usize,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            let samples = &borrow("reading", reading)?.samples;
            same_count("count", count, samples.len())?;
            fill("out", out, samples.iter().copied())
        })
    }
}

/// The name of the target with this index, and the number of its probes. `probes` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_reading_target(
    reading: *const Reading,
    index: usize,
    probes: *mut usize,
    buffer: *mut c_char,
    size: usize,
    length: *mut usize,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            let log = element("index", &borrow("reading", reading)?.probes, index)?;
            write_text(&log.target, buffer, size, length)?;
            optional(probes, log.sent.len());
            Ok(())
        })
    }
}

/// The `count` probes of the target with this index, in seconds, as linkq_probes_add takes them. A delay of NaN is a
/// loss.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_reading_probes(
    reading: *const Reading,
    index: usize,
    count: usize,
    sent: *mut f64,
    delay: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || {
            let log = element("index", &borrow("reading", reading)?.probes, index)?;
            same_count("count", count, log.sent.len())?;
            fill("sent", sent, log.sent.iter().copied())?;
            fill("delay", delay, log.delay.iter().copied())
        })
    }
}

/// Frees a reading.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_reading_free(reading: *mut Reading) {
    unsafe { free(reading) }
}

/// Reads a distribution that this or any earlier release saved. The JSON may have at most 64 MiB.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_load(
    data: *const u8,
    size: usize,
    out: *mut *mut Ph,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || match Model::load(array("data", data, size)?).map_err(|error| at("data", error))? {
            Model::Law(law) => Ok(law),
            Model::Rates(_) => fail!(InvalidArgument, "data holds a chain of rates, and not a distribution"),
            _ => fail!(InvalidArgument, "data holds a link model, and not a distribution"),
        })
    }
}

/// Writes a distribution as JSON, which linkq_ph_load reads.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_ph_save(
    ph: *const Ph,
    buffer: *mut c_char,
    size: usize,
    length: *mut usize,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { guard(error, || write_text(&Model::Law(borrow("ph", ph)?.clone()).save()?, buffer, size, length)) }
}

/// A link model that this or any earlier release saved.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_traffic_load(
    data: *const u8,
    size: usize,
    out: *mut *mut Traffic,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        create(out, error, || match Model::load(array("data", data, size)?).map_err(|error| at("data", error))? {
            Model::Link(traffic) => Ok(traffic),
            Model::Rates(_) => fail!(InvalidArgument, "data holds a chain of rates, and not a link model"),
            _ => fail!(InvalidArgument, "data holds a distribution, and not a link model"),
        })
    }
}

/// A model from linkq_traffic_fit as JSON, with its range and its warnings.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_traffic_save(
    traffic: *const Traffic,
    buffer: *mut c_char,
    size: usize,
    length: *mut usize,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        guard(error, || write_text(&Model::Link(borrow("traffic", traffic)?.clone()).save()?, buffer, size, length))
    }
}

/// Reads an amount with a unit as tc writes it, such as "100Mbit" or "20ms".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_parse(
    quantity: linkq_quantity,
    words: *const c_char,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        answer(out, error, || {
            let quantities = [
                (LINKQ_QUANTITY_RATE, Quantity::Rate),
                (LINKQ_QUANTITY_TIME, Quantity::Time),
                (LINKQ_QUANTITY_BYTES, Quantity::Bytes),
                (LINKQ_QUANTITY_SHARE, Quantity::Share),
            ];
            choice("quantity", quantity, &quantities)?.parse(text("words", words)?).map_err(|error| at("words", error))
        })
    }
}

/// A limit such as "3500b", "20ms", "100p" or "none". `unit` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_parse_limit(
    words: *const c_char,
    unit: *mut linkq_unit,
    out: *mut f64,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe {
        answer(out, error, || {
            let limit: Limit = text("words", words)?.parse().map_err(|error| at("words", error))?;
            optional(
                unit,
                UNITS.iter().find(|known| known.1 == limit.unit().unwrap_or(Unit::Bytes)).map_or(0, |known| known.0),
            );
            Ok(match limit {
                Limit::Packets(count) => count as f64,
                Limit::Bytes(amount) | Limit::Seconds(amount) => amount,
                Limit::Unbounded => f64::INFINITY,
            })
        })
    }
}

/// A class of flows as the command takes it, such as "flows=150,rate=80kbit,bytes=200".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn linkq_flows_parse(
    words: *const c_char,
    out: *mut *mut FlowClass,
    error: *mut linkq_error,
) -> linkq_status {
    unsafe { create(out, error, || text("words", words)?.parse().map_err(|error| at("words", error))) }
}
