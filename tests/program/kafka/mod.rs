//! Against Apache Kafka.

mod damage;
mod energy;
mod faults;
mod producers;
mod security;
mod service;
