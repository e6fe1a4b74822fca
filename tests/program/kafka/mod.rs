//! Against Apache Kafka.

mod damage;
mod faults;
mod producers;
mod security;
mod service;
