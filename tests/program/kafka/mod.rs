//! Against Apache Kafka.

mod damage;
mod energy;
mod faults;
mod monitoring;
mod producers;
mod security;
mod service;
mod status;
