//! A list that keeps all but its last few items in a temporary file.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::marker::PhantomData;
use std::ops::Range;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::pipe::{SendBatch, pipe};
use crate::codec::compact;

pub(crate) const BLOCK_ITEMS: usize = 4096;

/// A list that only grows, and can be read in either direction as often as needed.
pub(crate) struct DiskVec<T> {
    /// The file is made when the first block is full, so a short list needs none.
    file: Option<File>,
    /// These are the bytes that each full block takes in the file.
    blocks: Vec<Range<u64>>,
    /// These are the bytes of the items after the last full block.
    tail: Vec<u8>,
    tail_items: usize,
    items: PhantomData<T>,
}

impl<T> Default for DiskVec<T> {
    fn default() -> Self {
        Self { file: None, blocks: Vec::new(), tail: Vec::new(), tail_items: 0, items: PhantomData }
    }
}

impl<T: Serialize + DeserializeOwned> DiskVec<T> {
    pub(crate) fn push(&mut self, item: &T) -> io::Result<()> {
        compact::append(item, &mut self.tail).map_err(io::Error::other)?;
        self.tail_items += 1;
        if self.tail_items < BLOCK_ITEMS {
            return Ok(());
        }
        self.write_block()
    }

    pub(crate) fn len(&self) -> u64 {
        (self.blocks.len() * BLOCK_ITEMS + self.tail_items) as u64
    }

    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = io::Result<T>> {
        self.items_of(0..self.blocks.len() + 1)
    }

    /// Returns a reader for each stretch of so many full `blocks`. Each holds one block at a time.
    pub(crate) fn stretches(
        &self,
        blocks: usize,
    ) -> impl Iterator<Item = impl Iterator<Item = io::Result<T>>> {
        let full = self.blocks.len();
        (0..full).step_by(blocks).map(move |first| self.items_of(first..full.min(first + blocks)))
    }

    fn items_of(&self, blocks: Range<usize>) -> impl DoubleEndedIterator<Item = io::Result<T>> {
        blocks.flat_map(|number| {
            let mut items = Vec::new();
            let error = self.read_block(number, &mut items).err();
            items.into_iter().map(Ok).chain(error.map(Err))
        })
    }

    /// Does what [`Self::iter`] is for, but quicker: it reads on this thread, and `visit` runs on a second.
    pub(crate) fn try_for_each(&self, visit: impl FnMut(&T) -> io::Result<()> + Send) -> io::Result<()>
    where
        T: Clone + Send,
    {
        let mut items = Vec::new();
        let read_all = |send: &mut SendBatch<T>| {
            (0..=self.blocks.len()).try_for_each(|number| {
                items.clear();
                self.read_block(number, &mut items)?;
                send(&items)
            })
        };
        pipe(read_all, visit)
    }

    fn write_block(&mut self) -> io::Result<()> {
        let mut file = match &self.file {
            Some(file) => file,
            None => self.file.insert(tempfile::tempfile().map_err(name_the_folder)?),
        };
        let start = file.seek(SeekFrom::End(0))?;
        file.write_all(&self.tail).map_err(name_the_folder)?;

        self.blocks.push(start..start + self.tail.len() as u64);
        self.tail.clear();
        self.tail_items = 0;
        Ok(())
    }

    /// Adds a block's items to `items`. The tail counts as the block after the full ones.
    fn read_block(&self, number: usize, items: &mut Vec<T>) -> io::Result<()> {
        let Some(block) = self.blocks.get(number) else { return decode(&self.tail, self.tail_items, items) };
        let mut file = self.file.as_ref().ok_or(io::ErrorKind::NotFound)?;
        let mut bytes = vec![0; (block.end - block.start) as usize];
        file.seek(SeekFrom::Start(block.start))?;
        file.read_exact(&mut bytes)?;
        decode(&bytes, BLOCK_ITEMS, items)
    }
}

fn decode<T: DeserializeOwned>(bytes: &[u8], count: usize, items: &mut Vec<T>) -> io::Result<()> {
    let mut source = postcard::Deserializer::from_bytes(bytes);
    items.reserve_exact(count);
    for _ in 0..count {
        items.push(T::deserialize(&mut source).map_err(io::Error::other)?);
    }
    Ok(())
}

/// Without this, the user would blame the file that is being imported.
fn name_the_folder(error: io::Error) -> io::Error {
    let folder = std::env::temp_dir();
    io::Error::other(format!("cannot write a temporary file in {}: {error}", folder.display()))
}
