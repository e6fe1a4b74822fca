//! What all file formats have in common: a header of named columns, and rows of cells.
//!
//! The later steps know a file only as a [`Table`]. A new format implements it, and so can a wrapper
//! that presents another table's rows in a new shape.

mod cell;
mod header;
mod preamble;
mod rows;

pub(super) use cell::Cell;
pub(super) use header::{Header, Heading, MAX_COLUMNS};
pub(super) use preamble::{Preamble, utc_offset_in};
pub(super) use rows::{Row, RowVisitor, Table};
