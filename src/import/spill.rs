//! A list that keeps all but its last few items in a temporary file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::relay::relay;

const BLOCK_ITEMS: usize = 4096;

pub(super) struct Spill<T> {
    file: Option<File>,
    blocks: Vec<Range<u64>>,
    last: Vec<T>,
}

impl<T> Default for Spill<T> {
    fn default() -> Self {
        Self { file: None, blocks: Vec::new(), last: Vec::new() }
    }
}

impl<T: Clone + Serialize + DeserializeOwned> Spill<T> {
    pub(super) fn push(&mut self, item: T) -> io::Result<()> {
        self.last.push(item);
        if self.last.len() < BLOCK_ITEMS {
            return Ok(());
        }
        let explained = |error: io::Error| {
            io::Error::other(format!(
                "cannot write a temporary file in {}: {error}",
                std::env::temp_dir().display()
            ))
        };
        let mut file = match &self.file {
            Some(file) => file,
            None => self.file.insert(tempfile::tempfile().map_err(explained)?),
        };
        let (bytes, start) =
            (postcard::to_stdvec(&self.last).map_err(io::Error::other)?, file.seek(SeekFrom::End(0))?);
        file.write_all(&bytes).map_err(explained)?;
        self.blocks.push(start..start + bytes.len() as u64);
        self.last.clear();
        Ok(())
    }

    pub(super) fn len(&self) -> u64 {
        (self.blocks.len() * BLOCK_ITEMS + self.last.len()) as u64
    }

    pub(super) fn iter(&self) -> impl DoubleEndedIterator<Item = io::Result<T>> {
        let blocks = self.blocks.iter().flat_map(|place| {
            let (items, error) =
                self.read(place).map_or_else(|error| (Vec::new(), Some(error)), |items| (items, None));
            items.into_iter().map(Ok).chain(error.map(Err))
        });
        blocks.chain(self.last.iter().cloned().map(Ok))
    }

    /// Reads on one core while `take` runs on another.
    pub(super) fn for_each(&self, take: impl FnMut(T) -> io::Result<()> + Send) -> io::Result<()>
    where
        T: Send,
    {
        relay(|give| self.iter().try_for_each(|item| give(item?)), take)
    }

    fn read(&self, place: &Range<u64>) -> io::Result<Vec<T>> {
        let (mut file, mut bytes) =
            (self.file.as_ref().ok_or(io::ErrorKind::NotFound)?, vec![0; (place.end - place.start) as usize]);
        file.seek(SeekFrom::Start(place.start))?;
        file.read_exact(&mut bytes)?;
        postcard::from_bytes(&bytes).map_err(io::Error::other)
    }
}
