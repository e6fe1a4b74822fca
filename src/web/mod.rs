//! The HTTP routes, all of which only read.

mod status;

use std::sync::Arc;

use axum::Router;
use axum::extract::{Query, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use chrono::Utc;
use serde::Deserialize;
use tokio::net::TcpListener;

use crate::codec::messages::write_forecast;
use crate::telemetry::Telemetry;
use status::Listing;

/// Even if an id got past the escaping, it could run no script and reach no other host.
const CONTENT_POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'self'; connect-src 'self'; img-src data:";

type Shared = State<Arc<Telemetry>>;

/// In the query, since a path cannot hold an id such as `..`.
#[derive(Deserialize)]
struct Which {
    turbine: String,
}

pub(crate) async fn serve(listener: TcpListener, telemetry: Arc<Telemetry>) -> std::io::Result<()> {
    let routes = Router::new()
        .route(
            "/",
            get(async |telemetry, Query(listing): Query<Listing>| {
                aside(telemetry, move |telemetry| {
                    page(StatusCode::OK, status::fleet(telemetry, &listing, Utc::now()))
                })
                .await
            }),
        )
        .route(
            "/turbine",
            get(async |telemetry, Query(which)| {
                aside(telemetry, |telemetry| turbine(telemetry, which)).await
            }),
        )
        .route("/status.js", get(async || ([(header::CONTENT_TYPE, "text/javascript")], status::SCRIPT)))
        .route("/api/forecast", get(forecast))
        .route("/metrics", get(async |telemetry| aside(telemetry, metrics).await))
        .route("/healthz", get(async |State(telemetry): Shared| verdict(telemetry.status.why_unhealthy())))
        .route("/readyz", get(async |State(telemetry): Shared| verdict(telemetry.status.why_not_ready())));
    axum::serve(listener, routes.with_state(telemetry)).await
}

/// Work that grows with the fleet must not hold up the probes.
async fn aside(
    State(telemetry): Shared,
    answer: impl FnOnce(&Telemetry) -> Response + Send + 'static,
) -> Response {
    tokio::task::spawn_blocking(move || answer(&telemetry))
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

fn turbine(telemetry: &Telemetry, Which { turbine }: Which) -> Response {
    let now = Utc::now();
    match telemetry.board.rows(now).iter().find(|row| row.turbine.as_str() == turbine) {
        Some(row) => page(StatusCode::OK, status::turbine(telemetry, row, now)),
        None => page(StatusCode::NOT_FOUND, status::unknown_turbine(&turbine)),
    }
}

async fn forecast(State(telemetry): Shared, Query(Which { turbine }): Query<Which>) -> Response {
    let (as_json, mut message) = ([(header::CONTENT_TYPE, "application/json")], Vec::new());
    let Some((turbine, entry)) = telemetry.board.entry(&turbine) else {
        let error = serde_json::json!({"error": "this process has no forecast for that turbine", "turbine_id": turbine});
        return (StatusCode::NOT_FOUND, as_json, error.to_string()).into_response();
    };
    write_forecast(&turbine, &entry.forecast, &telemetry.engine.forecast_spec, entry.issued_at, &mut message);
    (as_json, message).into_response()
}

fn metrics(telemetry: &Telemetry) -> Response {
    match telemetry.to_text(Utc::now()) {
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
