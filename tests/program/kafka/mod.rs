//! Against Apache Kafka.

mod damage;
mod faults;
mod security;
mod service;
