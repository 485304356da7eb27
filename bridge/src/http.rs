//! The read-only HTTP server. It has a thread of its own, so no client can delay a frame.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::net::{SocketAddr, TcpListener};
use std::time::Duration;

use bytes::Bytes;
use http_body_util::Full;
use hyper::header::{CONTENT_TYPE, HeaderValue};
use hyper::server::conn::http1;
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use metrics_exporter_prometheus::PrometheusHandle;
use pbatm_config::{Endpoint, Error};
use tokio::net::TcpStream;
use tokio::task::JoinHandle;

use crate::host_error;
use crate::socket::listen_error;

/// Beyond this many clients the oldest is cut off, so that slow ones cannot lock a scraper out.
const MAX_CLIENTS: usize = 64;
const CLIENT_TIME: Duration = Duration::from_secs(10);
const UPKEEP_INTERVAL: Duration = Duration::from_secs(1);
const TEXT: &str = "text/plain; charset=utf-8";

pub(crate) fn listen(endpoint: &Endpoint) -> Result<(SocketAddr, TcpListener), Error> {
    let bind = || {
        let listener = TcpListener::bind(&endpoint.resolve()?[..])?;
        listener.set_nonblocking(true)?;
        Ok((listener.local_addr()?, listener))
    };
    bind().map_err(|error| listen_error(endpoint, "HTTP", &error))
}

pub(crate) fn serve(listener: TcpListener, page: PrometheusHandle) -> Result<impl Future<Output = ()>, Error> {
    let listener = tokio::net::TcpListener::from_std(listener).map_err(host_error)?;
    Ok(async move {
        let mut clients: VecDeque<JoinHandle<()>> = VecDeque::new();
        let mut upkeep = tokio::time::interval(UPKEEP_INTERVAL);
        loop {
            tokio::select! {
                // Without this, samples pile up for as long as nobody scrapes.
                _ = upkeep.tick() => page.run_upkeep(),
                accepted = listener.accept() => match accepted {
                    Ok((stream, _)) => clients.push_back(tokio::spawn(serve_client(stream, page.clone()))),
                    Err(_) => tokio::time::sleep(Duration::from_millis(100)).await,
                },
            }
            clients.retain(|client| !client.is_finished());
            if let Some(oldest) = clients.drain(..clients.len().saturating_sub(MAX_CLIENTS)).next() {
                oldest.abort();
            }
            tokio::task::yield_now().await;
        }
    })
}

async fn serve_client(stream: TcpStream, page: PrometheusHandle) {
    let service =
        hyper::service::service_fn(|request| std::future::ready(Ok::<_, Infallible>(respond(&request, &page))));
    let connection =
        http1::Builder::new().keep_alive(false).max_buf_size(16 << 10).serve_connection(TokioIo::new(stream), service);
    // A client that fails or dawdles is no concern of the bridge's.
    let _ = tokio::time::timeout(CLIENT_TIME, connection).await;
}

fn respond<Body>(request: &Request<Body>, page: &PrometheusHandle) -> Response<Full<Bytes>> {
    let (status, kind, body) = match request.uri().path() {
        _ if !matches!(*request.method(), Method::GET | Method::HEAD) => {
            (StatusCode::METHOD_NOT_ALLOWED, TEXT, "this server is read-only\n".to_owned())
        }
        "/metrics" => (StatusCode::OK, "text/plain; version=0.0.4; charset=utf-8", page.render()),
        _ => (StatusCode::NOT_FOUND, TEXT, "try /metrics\n".to_owned()),
    };
    let mut response = Response::new(Full::from(body));
    *response.status_mut() = status;
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(kind));
    response
}
