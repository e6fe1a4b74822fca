//! Gives the unpacked bytes of a file or a pipe, as often as they are needed.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use flate2::read::MultiGzDecoder;

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// The bytes of one file, which can be read from their start again and again.
pub(crate) struct Content {
    file: File,
    is_gzip: bool,
}

impl Content {
    /// Opens the file at `path`, or standard input for `-`.
    pub(crate) fn open(path: &Path) -> io::Result<Self> {
        let mut file = if path == Path::new("-") { temporary_copy(io::stdin())? } else { File::open(path)? };

        // A named pipe can be read only once.
        if file.rewind().is_err() {
            file = temporary_copy(file)?;
            file.rewind()?;
        }

        let is_gzip = first_bytes(&file, GZIP_MAGIC.len())? == GZIP_MAGIC;
        Ok(Self { file, is_gzip })
    }

    /// Reads from the start. Only the newest reader may be used, since all share a position in the file.
    pub(crate) fn reader(&self) -> io::Result<Box<dyn Read>> {
        let mut file = self.file.try_clone()?;
        file.rewind()?;
        Ok(if self.is_gzip { Box::new(MultiGzDecoder::new(file)) } else { Box::new(file) })
    }

    /// Returns a file of the unpacked bytes, for a format that is not read from start to end.
    pub(crate) fn into_file(self) -> io::Result<File> {
        if self.is_gzip { temporary_copy(self.reader()?) } else { Ok(self.file) }
    }
}

/// Reads `count` bytes, or as many as there are.
pub(crate) fn first_bytes(source: impl Read, count: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(count as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn temporary_copy(mut source: impl Read) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    io::copy(&mut source, &mut file)?;
    Ok(file)
}
