use std::sync::Arc;

use axum::Router;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use tokio::net::TcpListener;

use super::Monitor;

type Shared = State<Arc<Monitor>>;

pub(crate) async fn serve(listener: TcpListener, monitor: Arc<Monitor>) -> std::io::Result<()> {
    let routes = Router::new()
        .route("/", get(async || "windspell\n\n/metrics\n/healthz\n/readyz\n"))
        .route("/metrics", get(metrics))
        .route("/healthz", get(async |State(monitor): Shared| verdict(monitor.status.why_unhealthy())))
        .route("/readyz", get(async |State(monitor): Shared| verdict(monitor.status.why_not_ready())));
    axum::serve(listener, routes.with_state(monitor)).await
}

async fn metrics(State(monitor): Shared) -> Response {
    match monitor.to_text() {
        Ok(text) => ([(header::CONTENT_TYPE, prometheus::TEXT_FORMAT)], text).into_response(),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
    }
}

fn verdict(problems: Vec<String>) -> (StatusCode, String) {
    match problems.is_empty() {
        true => (StatusCode::OK, "ok\n".into()),
        false => (StatusCode::SERVICE_UNAVAILABLE, problems.join("\n") + "\n"),
    }
}
