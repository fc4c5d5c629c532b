//! One case as it runs: what it sends, what it sees, and what it checks.

use std::cell::RefCell;
use std::fmt::{self, Display};
use std::time::Duration;

use serde::Serialize;
use tokio::time::{Instant, sleep};

use super::{Case, Reply, Request, Rig, Seen, Shown, printable};
use crate::lab::{self, Content, Http, Message};
use crate::sbi::Problem;

/// The parties whose requests come from the target.
const NEIGHBOURS: [&str; 4] = ["UDM", "NRF", "USS", "AMF"];

/// The schemas of callbacks, by the end of the path that the lab gives for each.
const NOTIFICATIONS: [(&str, &str); 3] = [
    ("/notify-reauthentication", "SliceAuthReauthNotification"),
    ("/notify-revocation", "SliceAuthRevocNotification"),
    ("/notify-uav", "AuthNotification"),
];

/// The name of the check that every message gets.
pub(super) const SCHEMA: &str = "OpenAPI schema";

const POLL: Duration = Duration::from_millis(10);

pub(super) type Step<T = ()> = Result<T, Stop>;

/// Why a case ends early.
#[derive(Clone)]
pub(super) enum Stop {
    /// Its last check says how.
    Failed,
    NotSupported(String),
    NotRun(String),
    Lost(Silence),
}

/// Why a request got no answer.
#[derive(Clone, Debug, thiserror::Error)]
pub(super) enum Silence {
    #[error("the target hangs: no answer in {0:?}")]
    Hung(Duration),
    #[error("the connection failed ({0})")]
    Broken(String),
    #[error("the answer cannot be used ({0})")]
    Unusable(String),
}

impl From<lab::Error> for Stop {
    fn from(error: lab::Error) -> Self {
        Self::NotRun(format!("the lab failed: {error}"))
    }
}

impl From<Problem> for Stop {
    fn from(problem: Problem) -> Self {
        lab::Error::from(problem).into()
    }
}

#[derive(Serialize)]
pub(super) struct Check {
    pub(super) what: String,
    pub(super) expected: String,
    pub(super) actual: String,
    pub(super) holds: bool,
    /// The number of the message that it is about, from 1.
    pub(super) message: usize,
}

impl Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: expected {}, got {}", self.what, self.expected, self.actual)
    }
}

pub(super) struct Trial<'a> {
    pub(super) rig: &'a Rig,
    pub(super) label: &'static str,
    checks: RefCell<Vec<Check>>,
}

impl<'a> Trial<'a> {
    pub(super) fn new(rig: &'a Rig, label: &'static str) -> Self {
        Self { rig, label, checks: RefCell::default() }
    }

    pub(super) async fn run(&'a self, case: &Case) -> Step {
        for need in case.needs {
            need.meet(self.rig).await?;
        }
        self.rig.trace.take();
        (case.run)(self).await
    }

    /// Lets what the target does after its last answer come in, and validates what it sent to
    /// the neighbours.
    pub(super) async fn finish(&self) -> (Vec<Check>, Vec<Shown>) {
        self.settle().await;
        let messages = self.rig.trace.take();
        for (number, message) in (1..).zip(&messages) {
            match &message.content {
                Content::Request(http) if NEIGHBOURS.contains(&&*message.to) => {
                    self.validate_request(number, http)
                }
                _ => {}
            }
        }
        (self.checks.take(), messages.iter().map(Shown::of).collect())
    }

    pub(super) async fn settle(&self) {
        for _ in 0..20 {
            let before = self.rig.trace.len();
            if before > 0 {
                sleep(POLL).await;
            }
            if self.rig.trace.len() == before {
                break;
            }
        }
    }

    fn validate_request(&self, number: usize, http: &Http) {
        let (validator, seen) = (&self.rig.validator, Seen::new(self, number, "request", http));
        let (media, json) = seen.root_part();
        // Discovery and the request for a token have no JSON.
        if http.method == http::Method::GET || http.path.starts_with("/oauth2/") {
            return;
        }
        let faults = match NOTIFICATIONS.iter().find(|(end, _)| http.path.ends_with(end)) {
            _ if !media.contains("json") => vec![format!("the media type is {media:?}, not JSON")],
            Some((_, schema)) => validator.notification(schema, &json),
            None => validator.request(http.method.as_str(), &http.path, media, &json),
        };
        self.conclude_validation(number, faults);
    }

    /// A breach of the schema fails the case, but does not end it.
    fn conclude_validation(&self, number: usize, faults: Vec<String>) {
        let actual = if faults.is_empty() { "valid".to_owned() } else { faults.join("; ") };
        let _ = self.record(number, SCHEMA, "valid", actual, faults.is_empty());
    }

    /// Sends a request, and validates the answer.
    pub(super) async fn send(&'a self, request: Request) -> Step<Reply<'a>> {
        let (rig, operation) = (self.rig, request.operation);
        let (method, path) = (operation.method.as_str(), operation.path(&["-"]));
        if !operation.api.callback && !rig.validator.has_operation(method, &path) {
            return Err(Stop::NotSupported(format!("this release has no {method} {path}")));
        }
        let (outgoing, address) = request.prepare(rig, self.label)?;
        let asked = Http {
            method: outgoing.method.clone(),
            path: outgoing.path.clone(),
            headers: outgoing.headers.clone(),
            body: outgoing.body.clone(),
        };
        rig.trace.push(Message::new(request.from, request.to(), Content::Request(asked.clone())));
        let incoming = request.deliver(rig, &outgoing, address).await?;

        let (status, http) =
            (incoming.status, Http { headers: incoming.headers, body: incoming.body, ..asked });
        let answer = Content::Response(status, http.clone());
        let number = rig.trace.push(Message::new(request.to(), request.from, answer));
        let seen = Seen::new(self, number, "response", &http);
        let ((media, json), method) = (seen.root_part(), request.method.as_str());
        let faults = rig.validator.response(method, &request.path, status.as_u16(), media, &json);
        self.conclude_validation(number, faults);
        Ok(Reply { status: status.as_u16(), seen })
    }

    /// Ends the case unless the release under test has this member in the request.
    pub(super) fn in_release(&self, request: &Request, member: &str) -> Step {
        match self.rig.validator.has_member(request.method.as_str(), &request.path, member) {
            true => Ok(()),
            false => Err(Stop::NotSupported(format!("this release has no {member}"))),
        }
    }

    /// What `pick` takes from the messages so far, each with its number.
    pub(super) fn sift<T>(&self, pick: impl Fn(usize, &Message) -> Option<T>) -> Vec<T> {
        let messages = self.rig.trace.messages();
        (1..).zip(&messages).filter_map(|(number, message)| pick(number, message)).collect()
    }

    /// The requests that a neighbour has had, with `text` in the path or the body.
    pub(super) fn requests(&'a self, neighbour: &str, text: &[&str]) -> Vec<Seen<'a>> {
        let has = |http: &Http, text: &str| {
            format!("{} {}", http.method, http.path).contains(text)
                || String::from_utf8_lossy(&http.body).contains(text)
        };
        self.sift(|number, message| match &message.content {
            Content::Request(http) if message.to == neighbour => {
                let wanted = text.iter().all(|text| has(http, text));
                wanted.then(|| Seen::new(self, number, "request", http))
            }
            _ => None,
        })
    }

    /// The latest such request, which the target may send after its answer to us.
    pub(super) async fn told(
        &'a self,
        neighbour: &str,
        what: &str,
        text: &[&str],
    ) -> Step<Seen<'a>> {
        let deadline = Instant::now() + self.rig.plan.timeout / 3;
        while self.requests(neighbour, text).is_empty() && Instant::now() < deadline {
            sleep(POLL).await;
        }
        let found = self.requests(neighbour, text).pop();
        self.require(&format!("{what} to the {neighbour}"), "sent", found.ok_or("none"))
    }

    /// Shows something that happens outside the APIs.
    pub(super) fn note(&self, from: &str, to: &str, text: &str) {
        self.rig.trace.note(from, to, text);
    }

    pub(super) fn record(
        &self,
        message: usize,
        what: &str,
        expected: impl Display,
        actual: impl Display,
        holds: bool,
    ) -> Step {
        let [expected, actual] = [expected.to_string(), actual.to_string()].map(|t| printable(&t));
        let check = Check { what: what.to_owned(), expected, actual, holds, message };
        self.checks.borrow_mut().push(check);
        if holds { Ok(()) } else { Err(Stop::Failed) }
    }

    /// A check on the latest message.
    pub(super) fn check(
        &self,
        what: &str,
        expected: impl Display,
        actual: impl Display,
        holds: bool,
    ) -> Step {
        self.record(self.rig.trace.len(), what, expected, actual, holds)
    }

    pub(super) fn same(&self, what: &str, expected: impl Display, actual: impl Display) -> Step {
        let (expected, actual) = (expected.to_string(), actual.to_string());
        self.check(what, &expected, &actual, expected == actual)
    }

    /// A check that yields what the case goes on with.
    pub(super) fn require<T>(
        &self,
        what: &str,
        expected: &str,
        found: Result<T, impl Display>,
    ) -> Step<T> {
        match found {
            Ok(found) => self.check(what, expected, expected, true).map(|()| found),
            Err(instead) => self.check(what, expected, instead, false).and(Err(Stop::Failed)),
        }
    }

    /// The last check that failed.
    pub(super) fn fault(&self) -> Option<String> {
        self.checks.borrow().iter().rfind(|check| !check.holds).map(Check::to_string)
    }
}
