//! A child process that ends with its test.

use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use tempfile::NamedTempFile;

use super::{http, wait_closely, wait_for, wait_until};

pub struct Process {
    child: Child,
    log: NamedTempFile,
}

impl Process {
    pub fn spawn(mut command: Command) -> Self {
        let log = NamedTempFile::new().unwrap();
        let [out, errors] = [(); 2].map(|()| log.as_file().try_clone().unwrap());
        Self { child: command.stdin(Stdio::null()).stdout(out).stderr(errors).spawn().unwrap(), log }
    }

    pub fn log(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(self.log.path()).unwrap()).into_owned()
    }

    #[track_caller]
    pub fn wait_for_log(&self, text: &str) {
        wait_until(&format!("{text:?} in the log"), || self.log().contains(text));
    }

    /// Whether the debug log's last word on `phase` is that it begins.
    pub fn is_in(&self, phase: &str) -> bool {
        let log = self.log();
        log.rfind(&format!("{phase} begins")) > log.rfind(&format!("{phase} ends"))
    }

    /// Returns as soon as it is in `phase`, which may last only a millisecond.
    #[track_caller]
    pub fn catch_in(&self, phase: &str) {
        wait_closely(phase, Duration::from_micros(200), || self.is_in(phase).then_some(()));
    }

    /// `kill -9`.
    pub fn kill(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }

    /// The first address that the log names.
    pub fn url(&self) -> String {
        let address = || Some(self.log().split_once("on http://")?.1.split_once(['\n', '/'])?.0.to_owned());
        format!("http://{}", wait_for("an address in the log", address))
    }

    /// The status and the body.
    pub fn get(&self, route: &str) -> (u16, String) {
        let mut response = http().get(format!("{}{route}", self.url())).call().unwrap();
        (response.status().as_u16(), response.body_mut().read_to_string().unwrap())
    }

    /// The value of one series, such as `records_total{outcome="late"}`, or 0 if there is none.
    pub fn metric(&self, series: &str) -> f64 {
        let prefix = format!("windspell_{series} ");
        let (_, text) = self.get("/metrics");
        text.lines().find_map(|line| line.strip_prefix(&prefix)).map_or(0.0, |value| value.parse().unwrap())
    }

    #[track_caller]
    pub fn wait_until_ready(&self) {
        wait_until("/readyz", || self.get("/readyz").0 == 200);
    }

    pub fn signal(&self, name: &str) {
        assert!(
            Command::new("kill").args(["-s", name, &self.child.id().to_string()]).status().unwrap().success()
        );
    }

    #[track_caller]
    pub fn wait_for_exit(&mut self) -> ExitStatus {
        wait_for("the process to exit", || self.child.try_wait().unwrap())
    }

    /// The service promises to exit with 0 within ten seconds of `signal`.
    #[track_caller]
    pub fn stop_with(mut self, signal: &str) -> String {
        self.signal(signal);
        let asked = Instant::now();
        assert!(self.wait_for_exit().success());
        assert!(asked.elapsed() < Duration::from_secs(10));
        assert!(!self.log().contains("panicked"));
        self.log()
    }

    #[track_caller]
    pub fn stop(self) -> String {
        self.stop_with("TERM")
    }
}

/// Dropping is `kill -9`.
impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() {
            let log = self.log();
            eprintln!("--- the log of process {} ---", self.child.id());
            log.lines().filter(|line| !line.contains(" DEBUG ")).for_each(|line| eprintln!("{line}"));
        }
    }
}
