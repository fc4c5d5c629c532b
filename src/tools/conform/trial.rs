//! One execution of a case or a probe: what it sends, what it sees, and what it checks.
//!
//! The trial validates every message of the target against the OpenAPI files by itself, and the
//! `message` cases judge what it finds. So a case checks only what its clause asks for beyond the schema.

use std::cell::{Cell, RefCell};
use std::fmt::Display;
use std::time::Duration;

use tokio::time::{Instant, sleep};

use super::check::{Check, Checks};
use super::curl;
use super::delivery::Delivery;
use super::reply::Reply;
use super::request::{Request, Token};
use super::rig::Rig;
use super::seen::Seen;
use super::shown::{Replay, Shown};
use super::stop::{Step, Stop};
use crate::lab::{Content, Http, Message};
use crate::sbi::{Incoming, TlsFiles};

/// What `User-Agent` names in place of a case, for requests that reach no report.
pub(super) const PROBE: &str = "probe";

/// The parties whose requests come from the target.
const NEIGHBOURS: [&str; 4] = ["UDM", "NRF", "USS", "AMF"];

/// The schemas of callbacks, by the end of the path that the lab gives for each.
const NOTIFICATIONS: [(&str, &str); 3] = [
    ("/notify-reauthentication", "SliceAuthReauthNotification"),
    ("/notify-revocation", "SliceAuthRevocNotification"),
    ("/notify-uav", "AuthNotification"),
];

/// How often the trace is looked at while a message is awaited.
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// How many polls a target that keeps sending is given to fall quiet.
const MAX_SETTLE_POLLS: usize = 20;

pub(super) struct Trial<'a> {
    pub(super) rig: &'a Rig,
    /// The name that its requests give in `User-Agent`.
    label: &'static str,
    checks: Checks,
    replays: RefCell<Vec<Replay>>,
    /// Whether the next request may depend on an earlier one.
    has_sent: Cell<bool>,
}

impl<'a> Trial<'a> {
    pub(super) fn new(rig: &'a Rig, label: &'static str) -> Self {
        let checks = Checks::default();
        Self { rig, label, checks, replays: RefCell::default(), has_sent: Cell::new(false) }
    }

    pub(super) fn of_probe(rig: &'a Rig) -> Self {
        Self { checks: Checks::of_probe(), ..Self::new(rig, PROBE) }
    }

    /// Tests each subject by itself, so that a fault with one does not hide a fault with the next.
    pub(super) async fn each<T>(&self, subjects: Vec<T>, test: impl AsyncFn(T) -> Step) -> Step {
        for subject in subjects {
            match test(subject).await {
                Ok(()) | Err(Stop::Failed) => {}
                Err(stop) => return Err(stop),
            }
            self.checks.resume();
            self.has_sent.set(false);
        }
        Ok(())
    }

    /// Sends a request, records the exchange, and validates the answer.
    pub(super) async fn send(&'a self, request: Request) -> Step<Reply<'a>> {
        self.checks.proceed()?;
        self.rig.release.require_request(&request)?;
        let delivery = Delivery::new(self.rig, &request, self.label)?;
        let sent = Http {
            method: delivery.outgoing.method.clone(),
            path: delivery.outgoing.path.clone(),
            headers: delivery.outgoing.headers.clone(),
            body: delivery.outgoing.body.clone(),
        };
        let trace = &self.rig.trace;
        let message = Message::new(request.from, request.to(), Content::Request(sent.clone()));
        self.remember(trace.push(message), &request, delivery.root(), &sent);

        let incoming = delivery.send().await?;
        let status = incoming.status;
        let received = Http { headers: incoming.headers, body: incoming.body, ..sent };
        let content = Content::Response(status, received.clone());
        let number = trace.push(Message::new(request.to(), request.from, content));

        let seen = Seen::new(&self.checks, number, "response", &received);
        let reply = Reply { status: status.as_u16(), seen };
        self.validate_reply(number, &request, &reply);
        Ok(reply)
    }

    /// Notes how a request can be sent again.
    fn remember(&self, number: usize, request: &Request, root: &str, sent: &Http) {
        let tls = &self.rig.target.tls;
        let identity = tls.identity.clone().filter(|_| request.pool.is_none());
        let curl = curl::line(root, sent, &TlsFiles { identity, ..tls.clone() });
        let has_secret = curl.contains('‹') || matches!(request.token, Token::Chosen(_));
        self.replays.borrow_mut().push(Replay {
            stands_alone: !self.has_sent.replace(true) && !has_secret,
            curl,
            found_in: self.label,
            number,
            operation: format!("{} {}", request.method, request.operation.path(&[])),
            variant: String::new(),
        });
    }

    /// Sends a request that is neither recorded nor validated, for a case that sends thousands.
    pub(super) async fn send_unrecorded(&self, request: &Request) -> Step<Incoming> {
        self.checks.proceed()?;
        Delivery::new(self.rig, request, self.label)?.send().await
    }

    /// The messages of this trial so far.
    pub(super) fn messages(&self) -> Vec<Message> {
        self.rig.trace.messages()
    }

    /// The requests that a party has had with each of `texts` in the request line or the body.
    pub(super) fn requests(&'a self, party: &str, texts: &[&str]) -> Vec<Seen<'a>> {
        let mut requests = Vec::new();
        for (number, message) in (1..).zip(self.messages()) {
            if let Content::Request(http) = &message.content
                && message.to == party
                && texts.iter().all(|text| mentions(http, text))
            {
                requests.push(Seen::new(&self.checks, number, "request", http));
            }
        }
        requests
    }

    /// Whether a neighbour has answered a request with 400.
    pub(super) fn was_refused_by(&'a self, neighbour: &str) -> bool {
        self.messages().into_iter().any(|message| {
            message.from == neighbour
                && matches!(message.content, Content::Response(http::StatusCode::BAD_REQUEST, _))
        })
    }

    /// Checks that a neighbour gets a request with each of `texts`, and returns the latest one.
    /// It waits, because the target may send the request after its answer to us.
    pub(super) async fn expect_request(
        &'a self,
        neighbour: &str,
        what: &str,
        texts: &[&str],
    ) -> Step<Seen<'a>> {
        self.checks.proceed()?;
        let latest = self.await_request(neighbour, texts).await;
        self.require(&format!("{what} to the {neighbour}"), "sent", latest.ok_or("none"))
    }

    /// Like [`Self::expect_request`], for a request that the target need not send.
    pub(super) async fn await_request(
        &'a self,
        neighbour: &str,
        texts: &[&str],
    ) -> Option<Seen<'a>> {
        let deadline = Instant::now() + self.rig.plan.timeout / 3;
        while self.requests(neighbour, texts).is_empty() && Instant::now() < deadline {
            sleep(POLL_INTERVAL).await;
        }
        self.requests(neighbour, texts).pop()
    }

    /// Waits until the target has stopped sending messages.
    pub(super) async fn settle(&self) {
        for _ in 0..MAX_SETTLE_POLLS {
            let before = self.rig.trace.len();
            if before > 0 {
                sleep(POLL_INTERVAL).await;
            }
            if self.rig.trace.len() == before {
                break;
            }
        }
    }

    /// Adds something that happens outside the APIs to the call flow.
    pub(super) fn note(&self, from: &str, to: &str, text: &str) {
        self.rig.trace.note(from, to, text);
    }

    /// Records a check on the latest message, and ends the case unless it holds.
    pub(super) fn check(
        &self,
        what: &str,
        expected: impl Display,
        actual: impl Display,
        holds: bool,
    ) -> Step {
        self.checks.proceed()?;
        self.checks.record(self.rig.trace.len(), what, expected, actual, holds)
    }

    /// Checks that two values read the same.
    pub(super) fn check_equal(
        &self,
        what: &str,
        expected: impl Display,
        actual: impl Display,
    ) -> Step {
        let expected = expected.to_string();
        let actual = actual.to_string();
        self.check(what, &expected, &actual, expected == actual)
    }

    /// Checks that `found` is `Ok`, and returns its value for the case to go on with.
    pub(super) fn require<T>(
        &self,
        what: &str,
        expected: &str,
        found: Result<T, impl Display>,
    ) -> Step<T> {
        match found {
            Ok(value) => {
                self.check(what, expected, expected, true)?;
                Ok(value)
            }
            Err(actual) => self.fail(what, expected, actual),
        }
    }

    /// Records a check that has failed, and ends the case.
    pub(super) fn fail<T>(&self, what: &str, expected: &str, actual: impl Display) -> Step<T> {
        self.check(what, expected, actual, false)?;
        Err(Stop::Failed)
    }

    /// Describes the last check that failed.
    pub(super) fn last_fault(&self) -> Option<String> {
        self.checks.last_fault()
    }

    /// Waits for what the target does after its last answer, validates what it has sent to the
    /// neighbours, and returns the record of the trial.
    pub(super) async fn finish(&self) -> (Vec<Check>, Vec<Shown>) {
        self.settle().await;
        let messages = self.rig.trace.take();
        for (number, message) in (1..).zip(&messages) {
            if let Content::Request(http) = &message.content
                && NEIGHBOURS.contains(&message.to.as_str())
            {
                self.validate_request(number, http);
            }
        }
        (self.checks.take(), Shown::all(&messages, &self.replays.borrow()))
    }

    fn validate_reply(&self, number: usize, request: &Request, reply: &Reply<'_>) {
        if reply.is_page_not_found() {
            return;
        }
        let (media, json) = reply.root_part();
        let method = request.method.as_str();
        let faults =
            self.rig.release.validator.response(method, &request.path, reply.status, media, &json);
        self.checks.record_validation(number, &faults);
    }

    fn validate_request(&self, number: usize, http: &Http) {
        // Discovery, a deletion and the request for a token have no JSON.
        if matches!(http.method, http::Method::GET | http::Method::DELETE)
            || http.path.starts_with("/oauth2/")
        {
            return;
        }
        let validator = &self.rig.release.validator;
        let seen = Seen::new(&self.checks, number, "request", http);
        let (media, json) = seen.root_part();
        let faults = if !media.contains("json") {
            vec![format!("the media type is {media:?}, not JSON")]
        } else if let Some(schema) = notification_schema(&http.path) {
            validator.notification(schema, &json)
        } else {
            validator.request(http.method.as_str(), &http.path, media, &json)
        };
        self.checks.record_validation(number, &faults);
    }
}

fn notification_schema(path: &str) -> Option<&'static str> {
    let (_, schema) = NOTIFICATIONS.iter().find(|(end, _)| path.ends_with(end))?;
    Some(schema)
}

/// Whether the request line or the body contains `text`.
fn mentions(http: &Http, text: &str) -> bool {
    format!("{} {}", http.method, http.path).contains(text)
        || String::from_utf8_lossy(&http.body).contains(text)
}
