//! Tests that no writer of a ledger undoes another's change.

use std::sync::atomic::{AtomicBool, Ordering};

use chrono::DateTime;

use super::fake_s3::{FakeS3, Reply, Request};
use crate::forecast::{ModelId, ModelKey};
use crate::store::{Ledger, Store, StoreError};

fn key() -> ModelKey {
    ModelKey::Turbine("a".parse().unwrap())
}

/// Changes the ledger, and first makes it if there is none.
fn update(store: &Store, mut change: impl FnMut(&mut Ledger)) {
    let blank = Ledger::new("a".into(), ModelId::of(b""), DateTime::UNIX_EPOCH);
    let updated = store.models.update_ledger(&key(), |ledger| {
        change(ledger.get_or_insert(blank.clone()));
        Ok::<_, StoreError>(())
    });
    updated.unwrap();
}

fn ledger(store: &Store) -> Ledger {
    store.models.ledger(&key()).unwrap().unwrap()
}

/// Has a user write between a refit's read and its write: once as the ledger is made, and once later.
fn assert_both_changes_stay(refitter: &Store, user: &Store) {
    for (pinned, inputs) in [(true, "first"), (false, "second")] {
        let mut attempts = 0;
        update(refitter, |ledger| {
            attempts += 1;
            if attempts == 1 {
                update(user, |ledger| ledger.pinned = pinned);
            }
            ledger.inputs = inputs.into();
        });
        let stored = ledger(user);
        assert_eq!((stored.pinned, stored.inputs.as_str(), attempts), (pinned, inputs, 2));
    }
}

/// Has several writers, each with a store of its own, add letters to one ledger at once.
fn assert_no_write_is_lost(open: impl Fn() -> Store + Sync) {
    const WRITERS: usize = 4;
    const WRITES: usize = 10;
    std::thread::scope(|scope| {
        for _ in 0..WRITERS {
            scope.spawn(|| {
                let store = open();
                for _ in 0..WRITES {
                    update(&store, |ledger| ledger.inputs.push('x'));
                }
            });
        }
    });
    assert_eq!(ledger(&open()).inputs.len(), WRITERS * WRITES);
}

fn has_condition(request: &Request) -> bool {
    request.headers.contains_key("if-match") || request.headers.contains_key("if-none-match")
}

#[test]
fn writers_that_race_in_a_folder_lose_nothing() {
    let (store, folder) = Store::temporary();
    assert_both_changes_stay(&store, &Store::in_folder(folder.path()));

    let folder = tempfile::tempdir().unwrap();
    assert_no_write_is_lost(|| Store::in_folder(folder.path()));
}

#[test]
fn writers_that_race_on_a_server_lose_nothing() {
    let server = FakeS3::start();
    assert_both_changes_stay(&server.store(), &server.store());

    let server = FakeS3::start();
    assert_no_write_is_lost(|| server.store());
}

#[test]
fn a_server_that_refuses_conditions_still_keeps_ledgers() {
    for status in [400, 412, 501] {
        let server = FakeS3::start();
        server.on_request(
            move |request| if has_condition(request) { Reply::Status(status) } else { Reply::Normal },
        );
        assert_both_changes_stay(&server.store(), &server.store());
    }
}

#[test]
fn a_server_that_ignores_conditions_is_not_trusted_with_them() {
    let server = FakeS3::start();
    server.on_request(|request| {
        request.headers.retain(|name, _| !name.starts_with("if-"));
        Reply::Normal
    });
    assert_both_changes_stay(&server.store(), &server.store());
}

#[test]
fn a_write_whose_answer_is_lost_succeeds() {
    let server = FakeS3::start();
    let is_first = AtomicBool::new(true);
    server.on_request(move |request| {
        let writes_ledger = request.method == "PUT" && request.key.contains("ledgers");
        if writes_ledger && is_first.swap(false, Ordering::Relaxed) { Reply::Lost } else { Reply::Normal }
    });

    let store = server.store();
    update(&store, |ledger| ledger.pinned = true);
    assert!(ledger(&store).pinned);
}

#[test]
fn a_corrupt_ledger_is_kept_in_quarantine_once_and_can_be_replaced() {
    let (store, _folder) = Store::temporary();
    update(&store, |_| {});
    let path = store.bucket.list("models/ledgers").unwrap().remove(0).key;
    store.bucket.put(&path, b"{ cut sh".to_vec()).unwrap();

    assert_eq!(store.models.ledger(&key()).unwrap(), None);
    update(&store, |ledger| ledger.pinned = true);

    assert!(ledger(&store).pinned);
    assert_eq!(store.bucket.list("quarantine").unwrap().len(), 1);
    assert_eq!(store.corrupt_objects(), 1);
}
