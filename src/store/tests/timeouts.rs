//! Tests that a silent server is given up, and that a slow one is not.

use std::time::Duration;

use super::fake_s3::{FakeS3, Reply};
use crate::store::StoreError;

const LARGE_OBJECT_BYTES: usize = 4 << 20;

#[test]
fn every_kind_of_request_gives_up_on_a_silent_server() {
    let server = FakeS3::start();
    server.on_request(|_| Reply::Silence);
    let bucket = server.store_with_timeout(Duration::from_millis(200)).bucket;

    let results = [
        bucket.get("a").map(drop),
        bucket.list("a").map(drop),
        bucket.put("a", vec![0; 10]),
        bucket.put("a", vec![0; LARGE_OBJECT_BYTES]),
        bucket.delete("a"),
    ];
    for result in results {
        assert!(matches!(result, Err(StoreError::Unreachable { .. })), "{result:?}");
    }
}

#[test]
fn a_transfer_may_outlast_the_timeout_while_the_server_is_alive() {
    const TIMEOUT: Duration = Duration::from_secs(2);
    let server = FakeS3::start();
    server.on_request(|request| match request.method.as_str() {
        "PUT" => Reply::Trickle(1, TIMEOUT * 3 / 2),
        "GET" => Reply::Trickle(30, TIMEOUT / 20),
        _ => Reply::Normal,
    });
    let bucket = server.store_with_timeout(TIMEOUT).bucket;

    bucket.put("a", vec![7; LARGE_OBJECT_BYTES]).unwrap();
    assert!(bucket.get("a").unwrap().unwrap().bytes == vec![7; LARGE_OBJECT_BYTES]);
}
