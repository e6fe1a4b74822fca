//! An S3 server on loopback.

use std::process::Command;

use super::process::Process;
use super::site::Site;
use super::{http, provided};

/// Starts a server, and has `site` store everything on it.
pub fn start_for(site: &mut Site) -> Process {
    let mut moto = Command::new(provided("PYTHON"));
    moto.args(["-m", "moto.server", "-H", "127.0.0.1", "-p", "0"]);
    let server = Process::spawn(moto);
    assert!(http().put(format!("{}/wind", server.url())).send_empty().unwrap().status().is_success());

    site.set("storage.url", "s3://wind/some/prefix");
    let variables = [
        ("AWS_ENDPOINT_URL", &*server.url()),
        ("AWS_ACCESS_KEY_ID", "test"),
        ("AWS_SECRET_ACCESS_KEY", "test"),
        ("AWS_REGION", "us-east-1"),
    ]
    .map(|(name, value)| (name.to_owned(), value.to_owned()));
    site.variables.extend(variables);
    server
}
