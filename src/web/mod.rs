//! The HTTP routes, all of which only read.

mod status;

use std::sync::Arc;
use std::time::Instant;

use axum::Router;
use axum::extract::{Query, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use chrono::Utc;
use serde::Deserialize;
use tokio::net::TcpListener;

use crate::codec::messages::write_forecast;
use crate::telemetry::Exporter;
use status::Listing;

/// Even if an id got past the escaping, it could run no script and reach no other host.
const CONTENT_POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'self'; connect-src 'self'; img-src data:";

type Shared = State<Arc<Exporter>>;

/// The id is in the query, since a path cannot hold an id such as `..`.
#[derive(Deserialize)]
struct TurbineQuery {
    turbine: String,
}

pub(crate) async fn serve(listener: TcpListener, exporter: Arc<Exporter>) -> std::io::Result<()> {
    let routes = Router::new()
        .route("/", get(fleet_page))
        .route("/turbine", get(turbine_page))
        .route("/status.js", get(async || ([(header::CONTENT_TYPE, "text/javascript")], status::SCRIPT)))
        .route("/api/forecast", get(forecast))
        .route("/metrics", get(metrics))
        .route("/healthz", get(health))
        .route("/readyz", get(readiness));
    axum::serve(listener, routes.with_state(exporter)).await
}

async fn fleet_page(State(exporter): Shared, Query(listing): Query<Listing>) -> Response {
    on_own_thread(move || page(StatusCode::OK, status::fleet(&exporter, &listing, Utc::now()))).await
}

async fn turbine_page(State(exporter): Shared, Query(query): Query<TurbineQuery>) -> Response {
    let answer = move || {
        let now = Utc::now();
        let rows = exporter.telemetry.forecasts.rows(now);
        match rows.iter().find(|row| row.turbine.as_str() == query.turbine) {
            Some(row) => page(StatusCode::OK, status::turbine(&exporter, row, now)),
            None => page(StatusCode::NOT_FOUND, status::unknown_turbine(&query.turbine)),
        }
    };
    on_own_thread(answer).await
}

async fn forecast(State(exporter): Shared, Query(query): Query<TurbineQuery>) -> Response {
    let as_json = [(header::CONTENT_TYPE, "application/json")];
    let Some((turbine, latest)) = exporter.telemetry.forecasts.get(&query.turbine) else {
        let error = serde_json::json!({
            "error": "this process has no forecast for that turbine",
            "turbine_id": query.turbine,
        });
        return (StatusCode::NOT_FOUND, as_json, error.to_string()).into_response();
    };
    let mut message = Vec::new();
    write_forecast(&turbine, &latest.forecast, &exporter.forecast_spec, latest.issued_at, &mut message);
    (as_json, message).into_response()
}

async fn metrics(State(exporter): Shared) -> Response {
    let as_text = [(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")];
    let answer = move || match exporter.scrape(Utc::now()) {
        Ok(text) => (as_text, text).into_response(),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
    };
    on_own_thread(answer).await
}

async fn health(State(exporter): Shared) -> (StatusCode, String) {
    probe_answer(&exporter.telemetry.health.why_unhealthy(Instant::now()))
}

async fn readiness(State(exporter): Shared) -> (StatusCode, String) {
    probe_answer(&exporter.telemetry.health.why_not_ready())
}

/// Work that grows with the fleet must not hold up the probes.
async fn on_own_thread(answer: impl FnOnce() -> Response + Send + 'static) -> Response {
    let answered = tokio::task::spawn_blocking(answer).await;
    answered.unwrap_or_else(|_| StatusCode::INTERNAL_SERVER_ERROR.into_response())
}

fn page(status: StatusCode, html: String) -> Response {
    let headers = [
        (header::CONTENT_TYPE, "text/html; charset=utf-8"),
        (header::CONTENT_SECURITY_POLICY, CONTENT_POLICY),
        (header::CACHE_CONTROL, "no-store"),
    ];
    (status, headers, html).into_response()
}

fn probe_answer(problems: &[String]) -> (StatusCode, String) {
    if problems.is_empty() {
        (StatusCode::OK, "ok\n".into())
    } else {
        (StatusCode::SERVICE_UNAVAILABLE, problems.join("\n") + "\n")
    }
}
