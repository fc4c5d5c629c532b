//! The list of messages, and the client that adds its calls to it.

use std::sync::{Arc, Mutex};

use async_trait::async_trait;

use super::message::{Content, Http, Message};
use crate::lab::lock::lock;
use crate::sbi::{Client, Context, Incoming, Outgoing, Problem, Transport, split_uri};

const MAX_REGISTRATIONS: usize = 64;

/// The messages so far. Clones share them.
#[derive(Clone, Default)]
pub(crate) struct Trace(Arc<Mutex<Record>>);

#[derive(Default)]
struct Record {
    messages: Vec<Message>,
    registrations: Vec<Http>,
}

impl Trace {
    /// Adds a message, and returns its number. The first has the number 1.
    pub(crate) fn push(&self, message: Message) -> usize {
        let messages = &mut lock(&self.0).messages;
        messages.push(message);
        messages.len()
    }

    /// Adds a message that is only text.
    pub(crate) fn note(&self, from: &str, to: &str, text: impl Into<String>) {
        self.push(Message::new(from, to, Content::Note(text.into())));
    }

    pub(crate) fn len(&self) -> usize {
        lock(&self.0).messages.len()
    }

    pub(crate) fn messages(&self) -> Vec<Message> {
        lock(&self.0).messages.clone()
    }

    /// Removes the messages and returns them. The registrations stay.
    pub(crate) fn take(&self) -> Vec<Message> {
        std::mem::take(&mut lock(&self.0).messages)
    }

    /// The latest profiles that the NRF was sent, the oldest first.
    pub(crate) fn registrations(&self) -> Vec<Http> {
        lock(&self.0).registrations.clone()
    }

    pub(super) fn push_registration(&self, request: Http) {
        let registrations = &mut lock(&self.0).registrations;
        if registrations.len() == MAX_REGISTRATIONS {
            registrations.remove(0);
        }
        registrations.push(request);
    }

    /// A client that records its calls as those of `caller`.
    pub(crate) fn client(&self, caller: &'static str, inner: &Client) -> Client {
        Client::over(Arc::new(Recorder { trace: self.clone(), caller, inner: inner.transport() }))
    }
}

/// A transport that records each request and its response.
struct Recorder {
    trace: Trace,
    caller: &'static str,
    inner: Arc<dyn Transport>,
}

#[async_trait]
impl Transport for Recorder {
    async fn send(&self, request: Outgoing, context: &Context) -> Result<Incoming, Problem> {
        let api = request.operation.api;
        let callee = match api.name {
            _ if !api.callback => api.producer,
            "nudm-ueau" => "AUSF",
            "nudm-ee" => "AANF",
            _ => "NEF",
        };
        let path = match context.uri().and_then(split_uri) {
            Some((_, path)) => path,
            None => request.path.clone(),
        };
        let asked = Http {
            method: request.method.clone(),
            path,
            headers: request.headers.clone(),
            body: request.body.clone(),
        };
        self.trace.push(Message::new(self.caller, callee, Content::Request(asked.clone())));
        let reply = self.inner.send(request, context).await?;
        let answer = Http { headers: reply.headers.clone(), body: reply.body.clone(), ..asked };
        self.trace.push(Message::new(callee, self.caller, Content::Response(reply.status, answer)));
        Ok(reply)
    }
}
