//! The long-running service: independent loops that meet only in Kafka and in storage, so that a slow
//! refit or a storage outage never delays a forecast.

mod archiver;
mod forecaster;
mod input;
pub(crate) mod kafka;
mod ownership;
mod phase;
mod refitter;
mod reporter;
mod rollup;
mod signal;
mod stage;

use std::net::SocketAddr;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use tokio::runtime::Runtime;

use crate::config::Settings;
use crate::engine::{Farms, Forecaster};
use crate::forecast::Source;
use crate::store::{Access, Store};
use crate::telemetry::{self, Telemetry};
use crate::web;
use crate::wind::TurbineId;
use input::RecordParser;
pub(crate) use input::standard_form_headers;
use kafka::Kafka;
use ownership::Ownership;
use phase::Phase;
use signal::{Bell, Stop};

/// How long the loops get to commit and flush. Closing a client can hang when the broker is gone.
const SHUTDOWN_DEADLINE: Duration = Duration::from_secs(8);

/// What the loops of one process share.
struct Shared {
    settings: Settings,
    /// Names this process in its transactional id and its metrics messages.
    instance: String,
    kafka: Kafka,
    parser: RecordParser,
    store: Arc<Store>,
    engine: Arc<Forecaster>,
    farms: Farms,
    telemetry: Arc<Telemetry>,
    ownership: Ownership,
    /// Rung when there is a new turbine or new history.
    refit_bell: Bell,
    late_records: telemetry::Throttle,
    stop: Stop,
}

type RunLoop = fn(&Shared) -> Result<()>;

/// An error that another try cannot mend.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Fatal(String);

pub(crate) struct Service {
    shared: Arc<Shared>,
    ended: mpsc::Receiver<Result<()>>,
    loops: usize,
    address: SocketAddr,
    _runtime: Runtime,
}

impl Service {
    /// Starts the loops. They stop on SIGTERM, on Ctrl-C, or when asked to.
    pub(crate) fn start(settings: Settings, kafka: Kafka) -> Result<Self> {
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .max_blocking_threads(2)
            .thread_name("http")
            .enable_all()
            .build()?;
        let stop = Stop::on_signals(&runtime)?;
        let store = Arc::new(Store::open(&settings.storage.url, Access::ReadWrite)?);
        let engine = Arc::new(Forecaster::new(Arc::clone(&store), &settings));
        let telemetry = Arc::new(Telemetry::new(&settings, Arc::clone(&engine))?);
        let listener = runtime
            .block_on(tokio::net::TcpListener::bind(settings.listen))
            .with_context(|| format!("cannot listen on {} (http.listen)", settings.listen))?;
        let address = listener.local_addr()?;
        runtime.spawn(web::serve(listener, Arc::clone(&telemetry)));
        tracing::info!("windspell {} listens on http://{address}", env!("CARGO_PKG_VERSION"));

        let shared = Arc::new(Shared {
            instance: uuid::Uuid::new_v4().simple().to_string(),
            kafka,
            parser: RecordParser::new(&settings.input.mapping),
            engine,
            farms: Farms::new(Arc::clone(&store), &settings),
            store,
            telemetry,
            ownership: Ownership::default(),
            refit_bell: Bell::default(),
            late_records: telemetry::Throttle::default(),
            stop,
            settings,
        });
        let loops: [(_, RunLoop); _] = [
            ("forecaster", forecaster::run),
            ("roll-up", rollup::run),
            ("archiver", archiver::run),
            ("refitter", refitter::run),
            ("reporter", reporter::run),
        ];
        let (report_end, ended) = mpsc::channel();
        for (name, run) in loops {
            let (shared, report_end) = (Arc::clone(&shared), report_end.clone());
            std::thread::Builder::new().name(name.into()).spawn(move || {
                let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| run(&shared)));
                // The service is whole or not at all, so one loop's end is the end of all.
                shared.stop.request();
                report_end.send(result.unwrap_or_else(|_| Err(anyhow!("the {name} crashed")))).ok();
            })?;
        }
        Ok(Self { shared, ended, loops: loops.len(), address, _runtime: runtime })
    }

    pub(crate) fn address(&self) -> SocketAddr {
        self.address
    }

    pub(crate) fn source_for(&self, turbine: &TurbineId) -> Source {
        self.shared.engine.library.source_for(turbine)
    }

    /// Waits up to `time`, and tells whether the service is stopping.
    pub(crate) fn stops_within(&self, time: Duration) -> bool {
        self.shared.stop.comes_within(time)
    }

    pub(crate) fn stop(self) -> Result<()> {
        self.shared.stop.request();
        self.wait()
    }

    /// Returns when the service has stopped, with the error that stopped it, if any.
    pub(crate) fn wait(self) -> Result<()> {
        while !self.stops_within(Duration::from_hours(1)) {}
        tracing::info!("stopping");
        self.shared.refit_bell.ring();
        let (deadline, mut outcome) = (Instant::now() + SHUTDOWN_DEADLINE, Ok(()));
        for _ in 0..self.loops {
            let Ok(result) = self.ended.recv_timeout(deadline.saturating_duration_since(Instant::now()))
            else {
                tracing::warn!(
                    "stopped without waiting for Kafka or storage; what was not committed is read again at the next start"
                );
                break;
            };
            outcome = outcome.and(result);
        }
        outcome
    }
}

impl Shared {
    /// Runs `session` until the service stops. There is one way to recover from any fault: drop the
    /// session with its clients and state, and start another from what Kafka has committed.
    fn keep_running(&self, name: telemetry::Loop, session: impl Fn() -> Result<()>) -> Result<()> {
        const PAUSE: Duration = Duration::from_secs(1);
        let complaints = telemetry::Throttle::default();
        while !self.stop.is_requested() {
            self.telemetry.status.turn(name);
            match session() {
                Err(error) if error.is::<Fatal>() => return Err(error),
                Err(error) if !self.stop.is_requested() && complaints.admit().is_some() => {
                    tracing::warn!("the {} starts again: {error:#}", name.name());
                }
                _ => {}
            }
            self.stop.comes_within(PAUSE);
        }
        Ok(())
    }

    /// Returns `false` if the service stopped first.
    fn wait_for_topics(&self, name: telemetry::Loop) -> Result<bool> {
        loop {
            self.telemetry.status.turn(name);
            if self.kafka.topics_are_ready().map_err(|problems| Fatal(problems.to_string()))? {
                return Ok(true);
            }
            if self.stop.comes_within(Duration::from_millis(500)) {
                return Ok(false);
            }
        }
    }
}
