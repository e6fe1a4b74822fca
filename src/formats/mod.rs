//! Bytes in and out: Kafka messages, stored values, and users' files.

pub(crate) mod files;
pub(crate) mod messages;

mod csv_out;
mod json_fields;
pub(crate) mod stored;
pub(crate) mod values;

pub(crate) use csv_out::CsvWriter;
pub(crate) use stored::{NewerFormat, check_version};
