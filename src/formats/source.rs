//! A file's bytes, decompressed, in a window that slides over them.

use crate::error::{Error, Result, fail, require};
use crate::numeric::alloc;
use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read};

/// The most bytes after decompression. A hundred million full packets fit.
const MAX_BYTES: u64 = 256 << 30;
/// The most memory that a compressed stream may ask for: what `zstd --long` and `xz -9` need.
const MAX_WINDOW_KIB: u32 = 128 << 10;
/// The window starts small for small files, and grows to this.
const FIRST_WINDOW: usize = 8 << 10;
const USUAL_WINDOW: usize = 256 << 10;

pub struct Source<'a> {
    input: Box<dyn Read + 'a>,
    window: Vec<u8>,
    /// The part of the window that has been read and not yet used.
    start: usize,
    end: usize,
    total: u64,
    has_ended: bool,
    /// Whether a compressed stream stopped before its end.
    pub is_cut: bool,
}

/// A zstd file may hold several frames, and frames that are to be skipped.
struct Zstd<R> {
    input: BufReader<R>,
    frame: ruzstd::decoding::FrameDecoder,
    is_inside: bool,
}

impl<R: Read> Read for Zstd<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
        loop {
            if self.is_inside && self.frame.can_collect() > 0 {
                return self.frame.read(buffer);
            } else if self.is_inside && !self.frame.is_finished() {
                let decoded =
                    self.frame.decode_blocks(&mut self.input, ruzstd::decoding::BlockDecodingStrategy::UptoBlocks(1));
                if let Err(error) = decoded {
                    let kind = if self.input.fill_buf()?.is_empty() {
                        ErrorKind::UnexpectedEof
                    } else {
                        ErrorKind::InvalidData
                    };
                    return Err(io::Error::new(kind, error.to_string()));
                }
                continue;
            }
            let stated = self.frame.get_checksum_from_data().filter(|_| self.is_inside);
            if stated.is_some() && stated != self.frame.get_calculated_checksum() {
                return Err(io::Error::other("its zstd checksum is wrong"));
            } else if self.input.fill_buf()?.is_empty() {
                return Ok(0);
            }
            self.is_inside = match self.frame.reset(&mut self.input) {
                Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame { length, .. })) => {
                    io::copy(&mut (&mut self.input).take(length.into()), &mut io::sink()).map(|_| false)?
                }
                started => started.map(|()| true).map_err(|error| io::Error::other(error.to_string()))?,
            };
        }
    }
}

impl<'a> Source<'a> {
    pub fn new(input: Box<dyn Read + 'a>) -> Result<Self> {
        let mut source = Self::plain(input)?;
        let magic = source.peek(6)?.first_chunk::<6>().copied().unwrap_or_default();
        let rest = |source: Self| Cursor::new(source.window[..source.end].to_vec()).chain(source.input);
        let mut source = match magic {
            [0x1f, 0x8b, ..] => Self::plain(Box::new(flate2::read::MultiGzDecoder::new(rest(source))))?,
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Self::plain(Box::new(Zstd {
                input: BufReader::new(rest(source)),
                frame: Default::default(),
                is_inside: false,
            }))?,
            [0xfd, b'7', b'z', b'X', b'Z', 0] => Self::plain(Box::new(lzma_rust2::XzReader::new_mem_limit(
                BufReader::new(rest(source)),
                true,
                MAX_WINDOW_KIB,
            )))?,
            [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A'] => {
                fail!(InvalidArgument, "this is a bzip2 file: unpack it first")
            }
            [b'P', b'K', 3, 4, ..] => fail!(InvalidArgument, "this is a zip file or a workbook: save its table as CSV"),
            _ => source,
        };
        require!(!source.peek(1)?.is_empty(), InvalidArgument, "the file is empty");
        Ok(source)
    }

    fn plain(input: Box<dyn Read + 'a>) -> Result<Self> {
        Ok(Self {
            input,
            window: alloc::filled(FIRST_WINDOW, 0)?,
            start: 0,
            end: 0,
            total: 0,
            has_ended: false,
            is_cut: false,
        })
    }

    /// The next bytes: at least `least` of them, unless the file ends first.
    #[inline]
    pub fn peek(&mut self, least: usize) -> Result<&[u8]> {
        if self.end - self.start < least && !self.has_ended {
            self.refill(least)?;
        }
        Ok(&self.window[self.start..self.end])
    }

    #[inline]
    pub fn consume(&mut self, count: usize) {
        self.start += count;
    }

    /// The bytes that have been read so far.
    pub fn total(&self) -> u64 {
        self.total
    }

    #[cold]
    fn refill(&mut self, least: usize) -> Result<()> {
        self.window.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        while self.end < least && !self.has_ended {
            if self.end == self.window.len()
                || (self.window.len() < USUAL_WINDOW && self.total >= self.window.len() as u64)
            {
                self.window.try_reserve_exact(self.window.len())?;
                self.window.resize(2 * self.window.len(), 0);
            }
            let count = match self.input.read(&mut self.window[self.end..]) {
                Ok(count) => count,
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                    self.is_cut = true;
                    0
                }
                Err(error) => return Err(failure(error)),
            };
            self.has_ended = count == 0;
            self.end += count;
            self.total += count as u64;
            require!(
                self.total <= MAX_BYTES,
                LimitExceeded,
                "the file is over the limit of 256 GiB, once decompressed"
            );
        }
        Ok(())
    }
}

/// The library's own error, if that is what the input gave.
pub fn failure(error: io::Error) -> Error {
    match error.downcast::<Error>() {
        Ok(error) => error,
        Err(error) => Error::InvalidArgument(format!("the file cannot be read further: {error}")),
    }
}
