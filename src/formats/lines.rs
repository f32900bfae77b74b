//! Text in any common encoding and with any line ends, as lines. Only a window of it is held at a time.

use super::magic::is_capture;
use super::source::{Source, failure};
use crate::error::{Error, Result, fail, require};
use std::io::{self, Read};

/// The longest line, and the longest string or number in JSON.
const MAX_LINE: usize = 1 << 20;
/// The most text, once decompressed.
const MAX_TEXT: u64 = 4 << 30;
/// The bytes that are decoded at a time. The first so many are what a format is judged by.
const CHUNK: usize = 64 << 10;

#[derive(Clone, Copy, PartialEq)]
enum Encoding {
    /// Or a legacy code page, whose other bytes become U+FFFD: numbers are ASCII in all of them.
    Utf8,
    Utf16Little,
    Utf16Big,
    Utf32Little,
}

impl Encoding {
    /// By the byte-order mark, or else by where the zeros of ASCII fall.
    fn of(head: &[u8]) -> Self {
        let zeros = |first: usize| head.iter().take(400).skip(first).step_by(2).filter(|&&byte| byte == 0).count();
        let half_of_the_units = head.len().min(400) / 4;
        match head {
            [0xff, 0xfe, 0, 0, ..] => Self::Utf32Little,
            [0xff, 0xfe, ..] => Self::Utf16Little,
            [0xfe, 0xff, ..] => Self::Utf16Big,
            _ if zeros(1) > half_of_the_units => Self::Utf16Little,
            _ if zeros(0) > half_of_the_units => Self::Utf16Big,
            _ => Self::Utf8,
        }
    }

    /// Appends the characters, and returns how many bytes they took. Unless `is_last`, one that is cut off is left.
    fn decode(self, bytes: &[u8], is_last: bool, text: &mut String) -> usize {
        match self {
            Self::Utf8 => {
                let unfinished =
                    bytes.iter().rev().take(3).take_while(|byte| !byte.is_ascii()).position(|&byte| byte >= 0xc0);
                let used = bytes.len() - unfinished.filter(|_| !is_last).map_or(0, |back| back + 1);
                match str::from_utf8(&bytes[..used]) {
                    Ok(valid) => text.push_str(valid),
                    Err(_) => {
                        for part in bytes[..used].utf8_chunks() {
                            text.push_str(part.valid());
                            text.extend((!part.invalid().is_empty()).then_some(char::REPLACEMENT_CHARACTER));
                        }
                    }
                }
                return used;
            }
            Self::Utf32Little => {
                let units = bytes.as_chunks().0.iter().map(|&unit| char::from_u32(u32::from_le_bytes(unit)));
                text.extend(units.map(|unit| unit.unwrap_or(char::REPLACEMENT_CHARACTER)));
            }
            _ => {
                let unit = |&pair: &[u8; 2]| {
                    if self == Self::Utf16Big { u16::from_be_bytes(pair) } else { u16::from_le_bytes(pair) }
                };
                text.extend(
                    char::decode_utf16(bytes.as_chunks().0.iter().map(unit))
                        .map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)),
                );
            }
        }
        bytes.len()
    }
}

pub struct Lines<'a> {
    source: Source<'a>,
    encoding: Encoding,
    /// Decoded and not yet used.
    text: String,
    has_ended: bool,
}

/// One line, without its end.
#[derive(Clone, Copy)]
pub struct Line<'a> {
    pub number: usize,
    pub text: &'a str,
    /// Whether the file ends within it.
    pub is_open: bool,
}

/// The first line of some text and the bytes that it takes with its end, which may be LF, CR, CR LF or CR CR LF.
#[inline]
fn first_line(text: &str, is_all: bool) -> Option<(&str, usize)> {
    let end = memchr::memchr2(b'\n', b'\r', text.as_bytes())?;
    let ending = match text.as_bytes()[end..] {
        [b'\n', ..] => 1,
        [b'\r', b'\n', ..] => 2,
        [b'\r', b'\r', b'\n', ..] => 3,
        [b'\r'] | [b'\r', b'\r'] if !is_all => return None,
        _ => 1,
    };
    Some((&text[..end], end + ending))
}

impl<'a> Lines<'a> {
    pub fn new(mut source: Source<'a>) -> Result<Self> {
        let head = source.peek(4096)?;
        require!(!is_capture(head), InvalidArgument, "this is a packet capture, and text is needed here");
        let mut lines = Self { encoding: Encoding::of(head), source, text: String::new(), has_ended: false };
        lines.decode_more()?;
        Ok(lines)
    }

    fn decode_more(&mut self) -> Result<()> {
        let bytes = self.source.peek(CHUNK + 1)?;
        self.has_ended = bytes.len() <= CHUNK;
        let bytes = &bytes[..bytes.len().min(CHUNK)];
        let before = self.text.len();
        self.text.try_reserve(3 * bytes.len())?;
        let used = self.encoding.decode(bytes, self.has_ended, &mut self.text);
        self.source.consume(used);
        require!(
            self.source.total() <= MAX_TEXT,
            LimitExceeded,
            "the text is over the limit of 4 GiB, once decompressed"
        );
        require!(!self.source.is_cut, InvalidArgument, "the compressed file is cut off");

        // Files that were joined carry a byte-order mark each, and old tools end with zeros or Ctrl-Z.
        if self.text[before..].contains('\u{feff}') {
            self.text.retain(|c| c != '\u{feff}');
        }
        if self.has_ended {
            self.text.truncate(self.text.trim_end_matches(['\0', '\u{1a}']).len());
        }
        if memchr::memchr(0, self.text.as_bytes().get(before..).unwrap_or_default()).is_some() {
            fail!(InvalidArgument, "this is neither text nor a pcap, pcapng or ERF capture");
        }
        Ok(())
    }

    /// The whole lines at the start of the text, before any has been used.
    pub fn head(&self) -> impl Iterator<Item = Line<'_>> + Clone {
        let mut rest = self.text.as_str();
        (1..).map_while(move |number| {
            let last = Some((rest, rest.len())).filter(|_| self.has_ended && !rest.is_empty());
            let (text, used) = first_line(rest, self.has_ended).or(last)?;
            rest = &rest[used..];
            Some(Line { number, text, is_open: used == text.len() })
        })
    }

    /// Whether the first thing in the text is this.
    pub fn starts_with(&self, start: char) -> bool {
        self.text.trim_start().starts_with(start)
    }

    /// Decodes on until the head holds a whole line, so that one too long is refused as such.
    pub fn with_a_whole_line(mut self) -> Result<Self> {
        while !self.has_ended && first_line(&self.text, false).is_none() {
            self.check_length(1)?;
            self.decode_more()?;
        }
        Ok(self)
    }

    fn check_length(&self, number: usize) -> Result<()> {
        require!(self.text.len() <= MAX_LINE, LimitExceeded, "line {number} is over the limit of 1 MiB");
        Ok(())
    }

    /// Visits every line. An error gets the line's number.
    #[inline]
    pub fn for_each(mut self, mut visit: impl FnMut(Line) -> Result<()>) -> Result<()> {
        let mut number = 0;
        let mut visit =
            |line: Line| visit(line).map_err(|error| super::at(format_args!("line {}", line.number), error));
        loop {
            let mut used = 0;
            while let Some((text, length)) = first_line(&self.text[used..], self.has_ended) {
                number += 1;
                used += length;
                visit(Line { number, text, is_open: false })?;
            }
            self.text.drain(..used);
            if self.has_ended {
                return if self.text.is_empty() {
                    Ok(())
                } else {
                    visit(Line { number: number + 1, text: &self.text, is_open: true })
                };
            }
            self.check_length(number + 1)?;
            self.decode_more()?;
        }
    }

    /// The whole text as one JSON value, of at most so many bytes.
    pub fn json<T: serde::de::DeserializeOwned>(self, most: u64) -> Result<T> {
        let reader = io::BufReader::new(Json { lines: self, used: 0, unbroken: 0, most });
        serde_json::from_reader(reader).map_err(|error| {
            if error.is_io() { failure(error.into()) } else { Error::InvalidArgument(error.to_string()) }
        })
    }
}

/// The text as bytes, with no token over the limit for a line.
struct Json<'a> {
    lines: Lines<'a>,
    used: usize,
    /// The bytes since the last quotation mark or comma.
    unbroken: usize,
    most: u64,
}

impl Read for Json<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.used == self.lines.text.len() && !self.lines.has_ended {
            self.used = 0;
            self.lines.text.clear();
            self.lines.decode_more().map_err(io::Error::other)?;
        }
        let count = (&self.lines.text.as_bytes()[self.used..]).read(buffer)?;
        self.used += count;
        self.unbroken =
            memchr::memrchr2(b'"', b',', &buffer[..count]).map_or(self.unbroken + count, |last| count - last);
        if self.unbroken > MAX_LINE || self.lines.source.total() > self.most {
            let limits = format!("the limits are {} MiB of JSON, and 1 MiB for a string or a number", self.most >> 20);
            return Err(io::Error::other(Error::LimitExceeded(limits)));
        }
        Ok(count)
    }
}
