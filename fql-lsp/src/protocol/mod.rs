//! The conversation with the client.
//!
//! tower-lsp routes the messages, and keeps the rules of the life cycle and of cancellation. Its own
//! loop isn't used, since that ends at a message that it can't decode and goes on after `exit`.

mod capabilities;
mod frames;
mod routes;

use std::io::{self, BufReader, Read, Write};
use std::time::Duration;

pub(crate) use capabilities::Abilities;
pub(crate) use frames::Output;
use futures_util::FutureExt;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::mpsc;
use tokio::task::JoinSet;
use tower_lsp::jsonrpc::{Error, Id, Request, Response};
use tower_lsp::lsp_types::ClientCapabilities;
use tower_service::Service;

use crate::worker::Worker;

/// How long the requests that came before `exit` may still take.
const GRACE: Duration = Duration::from_secs(2);

/// How a conversation ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// After `shutdown`.
    Orderly,
    Abrupt,
}

/// Serves one client, until it says `exit` or closes the input.
pub fn serve(
    input: impl Read + Send + 'static,
    output: impl Write + Send + 'static,
) -> io::Result<Ending> {
    let (sender, bodies) = mpsc::unbounded_channel();
    std::thread::Builder::new().name("input".into()).spawn(move || {
        let mut input = BufReader::new(input);
        while frames::read(&mut input).is_some_and(|body| sender.send(body).is_ok()) {}
    })?;
    let output = Output::new(output);
    let worker = Worker::start(output.clone())?;
    // These threads turn answers into JSON. With two, a long one holds up no other.
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(2)
        .enable_time()
        .build()?;
    Ok(runtime.block_on(converse(bodies, worker, output)))
}

async fn converse(
    mut bodies: mpsc::UnboundedReceiver<Vec<u8>>,
    worker: Worker,
    output: Output,
) -> Ending {
    let mut service = routes::service(worker);
    let mut waiting = JoinSet::new();
    let mut ending = Ending::Abrupt;
    while let Some(body) = bodies.recv().await {
        let request = match decode(&body) {
            Ok(Some(request)) => request,
            Ok(None) => continue,
            Err(error) => {
                output.send(&Response::from_error(Id::Null, error));
                continue;
            }
        };

        match request.method() {
            "exit" => break,
            "shutdown" => ending = Ending::Orderly,
            _ => {}
        }

        let output = output.clone();
        let id = request.id().cloned();
        let mut reply = service.call(request).map(move |response| {
            // tower-lsp is silent about an unknown `$/` method, but every request needs an answer.
            let unknown = id.map(|id| Response::from_error(id, Error::method_not_found()));
            response
                .ok()
                .flatten()
                .or(unknown)
                .inspect(|response| output.send(response));
        });

        // The first poll hands the message to the worker, so the next one can't overtake it.
        if (&mut reply).now_or_never().is_none() {
            waiting.spawn(reply);
        }
        while waiting.try_join_next().is_some() {}
    }

    let _ = tokio::time::timeout(GRACE, waiting.join_all()).await;
    ending
}

/// The request or notification in a message. Nothing waits for the client's responses.
fn decode(body: &[u8]) -> Result<Option<Request>, Error> {
    let mut message = frames::parse(body).ok_or_else(Error::parse_error)?;
    let fields = message.as_object_mut().ok_or_else(Error::invalid_request)?;
    let Some(method) = fields.get("method") else {
        return Ok(None);
    };

    if method == "shutdown" {
        // Clients send `null` or `{}`, and tower-lsp refuses both.
        fields.remove("params");
    } else if method == "initialize"
        && let Some(Value::Object(params)) = fields.get_mut("params")
    {
        // A newer client's capabilities may have forms that the types here don't know.
        let stated = params.entry("capabilities").or_insert(json!({}));
        if let Some(parts) = stated.as_object_mut() {
            parts.retain(|name, part| ClientCapabilities::deserialize(json!({name: part})).is_ok());
        } else {
            *stated = json!({});
        }
    }

    Request::deserialize(message)
        .map(Some)
        .map_err(|_| Error::invalid_request())
}
