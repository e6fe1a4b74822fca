//! A file's bytes, unpacked and decoded, as often as they are needed.

use std::fs::File;
use std::io::{self, Read, Seek};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::read::MultiGzDecoder;

use super::copy_of;
use super::lines::{Lines, MAX_LINE_BYTES};

pub(super) struct Text {
    file: File,
    is_gzip: bool,
    /// After unpacking.
    first_bytes: Vec<u8>,
    encoding: Option<&'static Encoding>,
}

impl Text {
    pub(super) fn new(file: File, encoding: Option<&'static Encoding>) -> io::Result<Self> {
        let mut text = Self { file, is_gzip: false, first_bytes: Vec::new(), encoding };
        text.is_gzip = first(2, text.unpacked()?)? == [0x1f, 0x8b];
        text.first_bytes = first(1 << 16, text.unpacked()?)?;
        let marked = Encoding::for_bom(&text.first_bytes).map(|(encoding, _)| encoding);
        text.encoding = marked.or(encoding).or_else(|| evident_encoding(&text.first_bytes));
        Ok(text)
    }

    pub(super) fn starts_with(&self, bytes: &[u8]) -> bool {
        self.first_bytes.starts_with(bytes)
    }

    pub(super) fn into_file(self) -> io::Result<File> {
        if self.is_gzip { copy_of(self.unpacked()?) } else { Ok(self.file) }
    }

    pub(super) fn start(&self) -> io::Result<Vec<u8>> {
        first(1 << 16, self.decoded()?)
    }

    /// Only the newest of these readers may be used, since they share a position in the file.
    pub(super) fn lines(&self) -> io::Result<Lines> {
        Ok(Lines::new(self.decoded()?, self.encoding.is_some()))
    }

    /// The lines in which a header is looked for.
    pub(super) fn first_lines(&self) -> io::Result<Lines> {
        Ok(Lines::new(Box::new(self.decoded()?.take(2 * MAX_LINE_BYTES as u64)), self.encoding.is_some()))
    }

    fn unpacked(&self) -> io::Result<Box<dyn Read>> {
        let mut file = self.file.try_clone()?;
        file.rewind()?;
        Ok(if self.is_gzip { Box::new(MultiGzDecoder::new(file)) } else { Box::new(file) })
    }

    fn decoded(&self) -> io::Result<Box<dyn Read>> {
        Ok(match self.encoding.filter(|encoding| *encoding != UTF_8) {
            None => self.unpacked()?,
            encoding => Box::new(DecodeReaderBytesBuilder::new().encoding(encoding).build(self.unpacked()?)),
        })
    }
}

fn first(count: u64, source: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(count).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn evident_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let is_mostly_zero =
        |parity| bytes.iter().skip(parity).step_by(2).filter(|byte| **byte == 0).count() > bytes.len() / 4;
    let surplus_of_utf8: isize = bytes
        .utf8_chunks()
        .map(|chunk| {
            chunk.valid().chars().filter(|c| !c.is_ascii()).count() as isize - chunk.invalid().len() as isize
        })
        .sum();
    match (is_mostly_zero(0), is_mostly_zero(1)) {
        (true, false) => Some(UTF_16BE),
        (false, true) => Some(UTF_16LE),
        _ => (surplus_of_utf8 > 0).then_some(UTF_8),
    }
}
