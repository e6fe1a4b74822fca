//! A producer that speaks Kafka's protocol itself, since a client library refuses to send what a faulty
//! producer can: header names that are not UTF-8, and any timestamp.

use std::io::{Read, Write};
use std::net::TcpStream;

#[derive(Debug, Clone, Default)]
pub struct RawRecord {
    pub key: Option<Vec<u8>>,
    pub value: Option<Vec<u8>>,
    pub headers: Vec<(Vec<u8>, Option<Vec<u8>>)>,
    pub timestamp: i64,
}

/// It writes to partition 0 of a topic on a cluster of one broker.
pub struct RawProducer {
    connection: TcpStream,
    topic: String,
}

impl RawProducer {
    pub fn new(broker: &str, topic: &str) -> Self {
        let connection = TcpStream::connect(broker).unwrap();
        connection.set_nodelay(true).unwrap();
        Self { connection, topic: topic.to_owned() }
    }

    /// Sends one Produce request of version 3, and tells whether the broker took the record.
    pub fn send(&mut self, record: &RawRecord) -> bool {
        const NULL_TEXT: [u8; 2] = (-1_i16).to_be_bytes();
        const ONE_ITEM: [u8; 4] = 1_i32.to_be_bytes();
        let api_key = 0_i16.to_be_bytes();
        let version = 3_i16.to_be_bytes();
        let correlation_id = 0_i32.to_be_bytes();
        let acks = 1_i16.to_be_bytes();
        let timeout_ms = 30_000_i32.to_be_bytes();
        let topic = [&(self.topic.len() as i16).to_be_bytes(), self.topic.as_bytes()].concat();
        let partition = 0_i32.to_be_bytes();
        let header: [&[u8]; 4] = [&api_key, &version, &correlation_id, &NULL_TEXT];
        let body: [&[u8]; 8] = [
            &NULL_TEXT,
            &acks,
            &timeout_ms,
            &ONE_ITEM,
            &topic,
            &ONE_ITEM,
            &partition,
            &sized(&batch_of(record)),
        ];
        self.connection.write_all(&sized(&[header.concat(), body.concat()].concat())).unwrap();

        let mut length = [0; 4];
        self.connection.read_exact(&mut length).unwrap();
        let mut response = vec![0; u32::from_be_bytes(length) as usize];
        self.connection.read_exact(&mut response).unwrap();
        let before_error = [&correlation_id[..], &ONE_ITEM, &topic, &ONE_ITEM, &partition].concat();
        response.strip_prefix(before_error.as_slice()).unwrap().starts_with(&[0, 0])
    }
}

/// Returns a record batch of format 2 with one record.
fn batch_of(record: &RawRecord) -> Vec<u8> {
    // A record begins with its attributes and with how far its time and offset are from the batch's.
    let mut fields = vec![0, 0, 0];
    push_bytes(&mut fields, record.key.as_deref());
    push_bytes(&mut fields, record.value.as_deref());
    push_varint(&mut fields, record.headers.len() as i64);
    for (name, value) in &record.headers {
        push_bytes(&mut fields, Some(name));
        push_bytes(&mut fields, value.as_deref());
    }

    // The attributes and the last offset's delta are zero, and there is no producer id, epoch or sequence.
    let time = record.timestamp.to_be_bytes();
    let mut checked = [&[0; 6][..], &time, &time, &[0xff; 14], &1_i32.to_be_bytes()].concat();
    push_bytes(&mut checked, Some(&fields));
    let leader_epoch = (-1_i32).to_be_bytes();
    let format = [2];
    let batch = [&leader_epoch[..], &format, &crc32c(&checked).to_be_bytes(), &checked].concat();
    [0_i64.to_be_bytes().to_vec(), sized(&batch)].concat()
}

fn sized(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as i32).to_be_bytes(), bytes].concat()
}

fn push_bytes(out: &mut Vec<u8>, bytes: Option<&[u8]>) {
    push_varint(out, bytes.map_or(-1, |bytes| bytes.len() as i64));
    out.extend(bytes.unwrap_or_default());
}

fn push_varint(out: &mut Vec<u8>, number: i64) {
    let mut zigzag = ((number << 1) ^ (number >> 63)) as u64;
    while zigzag >= 0x80 {
        out.push(zigzag as u8 | 0x80);
        zigzag >>= 7;
    }
    out.push(zigzag as u8);
}

fn crc32c(bytes: &[u8]) -> u32 {
    const POLYNOMIAL: u32 = 0x82f6_3b78;
    let mut crc = u32::MAX;
    for byte in bytes {
        crc ^= u32::from(*byte);
        for _ in 0..8 {
            crc = (crc >> 1) ^ (POLYNOMIAL * (crc & 1));
        }
    }
    !crc
}
