//! Tests how a fleet's models are read from a server.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use parking_lot::{Condvar, Mutex};

use super::fake_s3::{FakeS3, Reply};
use crate::forecast::{ModelKey, WindModel};
use crate::store::parallel::READS_IN_FLIGHT;
use crate::store::{Result, Store};

/// Loads the models of this many `turbines`, and returns how many it got through.
fn load(store: &Store, turbines: usize) -> (usize, Result<()>) {
    let keys: Vec<_> = (0..turbines).map(|n| ModelKey::Turbine(format!("t{n}").parse().unwrap())).collect();
    let visited = AtomicUsize::new(0);
    let result = store.models.for_each_serving::<WindModel>(&keys, &|| true, |_, _| {
        visited.fetch_add(1, Ordering::Relaxed);
    });
    (visited.into_inner(), result)
}

#[test]
fn many_reads_are_in_flight_whatever_the_number_of_cores() {
    const AT_ONCE: usize = 32;
    let server = FakeS3::start();
    let requests = Mutex::new(0);
    let arrived = Condvar::new();
    server.on_request(move |_| {
        let mut requests = requests.lock();
        *requests += 1;
        arrived.notify_all();
        let wait = arrived.wait_while_for(&mut requests, |count| *count < AT_ONCE, Duration::from_secs(30));
        if wait.timed_out() { Reply::Status(403) } else { Reply::Normal }
    });

    let (visited, result) = load(&server.store(), 100);
    result.unwrap();
    assert_eq!(visited, 100);
}

#[test]
fn a_silent_server_costs_one_round_of_timeouts() {
    let server = FakeS3::start();
    let requests = Arc::new(AtomicUsize::new(0));
    let counted = Arc::clone(&requests);
    server.on_request(move |_| {
        counted.fetch_add(1, Ordering::Relaxed);
        Reply::Silence
    });

    let (visited, result) = load(&server.store_with_timeout(Duration::from_millis(300)), 1000);
    assert!(result.is_err());
    assert_eq!(visited, 0);
    assert!(requests.load(Ordering::Relaxed) <= READS_IN_FLIGHT);
}

#[test]
fn one_unreadable_ledger_does_not_hold_up_the_others() {
    let server = FakeS3::start();
    server
        .on_request(|request| if request.key.contains("/t7-") { Reply::Status(403) } else { Reply::Normal });

    let (visited, result) = load(&server.store(), 100);
    assert!(result.unwrap_err().to_string().contains("/t7-"));
    assert_eq!(visited, 99);
}
