//! The routes. All only read.

use std::sync::Arc;

use axum::Router;
use axum::extract::{Query, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use chrono::Utc;
use serde::Deserialize;
use tokio::net::TcpListener;

use super::Monitor;
use super::pages::status::{self, Listing};
use crate::formats::messages::write_forecast;

/// Even if an id got past the escaping, it could run no script and reach no other host.
const CONTENT_POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'self'; connect-src 'self'; img-src data:";

type Shared = State<Arc<Monitor>>;

/// In the query, since a path cannot hold an id such as `..`.
#[derive(Deserialize)]
struct Which {
    turbine: String,
}

pub(crate) async fn serve(listener: TcpListener, monitor: Arc<Monitor>) -> std::io::Result<()> {
    let routes = Router::new()
        .route(
            "/",
            get(async |monitor, Query(listing): Query<Listing>| {
                aside(monitor, move |monitor| {
                    page(StatusCode::OK, status::fleet(monitor, &listing, Utc::now()))
                })
                .await
            }),
        )
        .route(
            "/turbine",
            get(async |monitor, Query(which)| aside(monitor, |monitor| turbine(monitor, which)).await),
        )
        .route("/status.js", get(async || ([(header::CONTENT_TYPE, "text/javascript")], status::SCRIPT)))
        .route("/api/forecast", get(forecast))
        .route("/metrics", get(async |monitor| aside(monitor, metrics).await))
        .route("/healthz", get(async |State(monitor): Shared| verdict(monitor.status.why_unhealthy())))
        .route("/readyz", get(async |State(monitor): Shared| verdict(monitor.status.why_not_ready())));
    axum::serve(listener, routes.with_state(monitor)).await
}

/// Work that grows with the fleet must not hold up the probes.
async fn aside(
    State(monitor): Shared,
    answer: impl FnOnce(&Monitor) -> Response + Send + 'static,
) -> Response {
    tokio::task::spawn_blocking(move || answer(&monitor))
        .await
        .unwrap_or_else(|_| StatusCode::INTERNAL_SERVER_ERROR.into_response())
}

fn page(status: StatusCode, html: String) -> Response {
    let headers = [
        (header::CONTENT_TYPE, "text/html; charset=utf-8"),
        (header::CONTENT_SECURITY_POLICY, CONTENT_POLICY),
        (header::CACHE_CONTROL, "no-store"),
    ];
    (status, headers, html).into_response()
}

fn turbine(monitor: &Monitor, Which { turbine }: Which) -> Response {
    let now = Utc::now();
    match monitor.board.rows(now).iter().find(|row| row.turbine.as_str() == turbine) {
        Some(row) => page(StatusCode::OK, status::turbine(monitor, row, now)),
        None => page(StatusCode::NOT_FOUND, status::unknown_turbine(&turbine)),
    }
}

async fn forecast(State(monitor): Shared, Query(Which { turbine }): Query<Which>) -> Response {
    let (as_json, mut message) = ([(header::CONTENT_TYPE, "application/json")], Vec::new());
    let Some((turbine, entry)) = monitor.board.entry(&turbine) else {
        let error = serde_json::json!({"error": "this process has no forecast for that turbine", "turbine_id": turbine});
        return (StatusCode::NOT_FOUND, as_json, error.to_string()).into_response();
    };
    write_forecast(&turbine, &entry.forecast, &monitor.engine.outlook, entry.issued_at, &mut message);
    (as_json, message).into_response()
}

fn metrics(monitor: &Monitor) -> Response {
    match monitor.to_text(Utc::now()) {
        Ok(text) => {
            ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text).into_response()
        }
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
    }
}

fn verdict(problems: Vec<String>) -> (StatusCode, String) {
    match problems.is_empty() {
        true => (StatusCode::OK, "ok\n".into()),
        false => (StatusCode::SERVICE_UNAVAILABLE, problems.join("\n") + "\n"),
    }
}
