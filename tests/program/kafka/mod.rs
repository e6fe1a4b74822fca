//! Against Apache Kafka.

mod service;
