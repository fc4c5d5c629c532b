//! The way of a request to a replica, and of its answer back.

use std::collections::BTreeMap;
use std::future::pending;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use tokio::time::{Instant, sleep};
use tokio_util::sync::CancellationToken;

use crate::node::simulation::history::{Call, Label, Mishap, Route};
use crate::node::simulation::model::{Kind, Model, Outcome, RequestId, Subject};
use crate::node::simulation::network::Network;
use crate::node::simulation::peers::Uss;
use crate::node::simulation::replica::Replica;
use crate::sbi::Problem;

pub(crate) struct Consumers {
    network: Arc<Network>,
    pub(super) uss: Arc<Mutex<Uss>>,
    replicas: Mutex<Vec<Arc<Replica>>>,
    last_arrival: Mutex<Instant>,
    openings: Mutex<BTreeMap<Label, Opening>>,
}

/// The first request of a run.
#[derive(Default)]
struct Opening {
    has_ended: CancellationToken,
    /// The id that came with the challenge, if that did.
    context_id: Option<String>,
}

/// One call, from the moment at which it reaches its replica.
pub(super) struct Exchange<'a> {
    pub(super) consumers: &'a Consumers,
    pub(super) replica: Arc<Replica>,
    call: Call,
    route: Route,
}

/// How a request has ended.
pub(super) struct Ended<T> {
    pub(super) id: RequestId,
    pub(super) outcome: Outcome,
    pub(super) reply: Option<T>,
}

impl Consumers {
    pub(crate) fn new(
        network: Arc<Network>,
        uss: Arc<Mutex<Uss>>,
        replicas: Vec<Arc<Replica>>,
    ) -> Self {
        let last_arrival = Mutex::new(Instant::now());
        Self { network, uss, replicas: replicas.into(), last_arrival, openings: Mutex::default() }
    }

    pub(crate) fn replica(&self, index: usize) -> Arc<Replica> {
        self.replicas.lock().unwrap()[index].clone()
    }

    pub(crate) fn replace(&self, index: usize, replica: Arc<Replica>) {
        self.replicas.lock().unwrap()[index] = replica;
    }

    /// No two calls arrive in the same millisecond, so it is always clear which began last.
    pub(super) async fn arrive(&self, call: Call, route: Route) -> Exchange<'_> {
        while *self.last_arrival.lock().unwrap() == Instant::now() {
            sleep(Duration::from_millis(1)).await;
        }
        *self.last_arrival.lock().unwrap() = Instant::now();
        Exchange { consumers: self, replica: self.replica(route.replica), call, route }
    }

    pub(super) fn expect_challenge(&self, run: Label) {
        self.openings.lock().unwrap().entry(run).or_default();
    }

    /// Waits for the end of a run's first request, if that is under way.
    pub(super) async fn wait_for_challenge(&self, run: Label) {
        let has_ended = self.openings.lock().unwrap().get(&run).map(|it| it.has_ended.clone());
        if let Some(has_ended) = has_ended {
            has_ended.cancelled().await;
        }
    }

    pub(super) fn set_context_id(&self, run: Label, context_id: Option<String>) {
        let mut openings = self.openings.lock().unwrap();
        let opening = openings.entry(run).or_default();
        opening.context_id = context_id;
        opening.has_ended.cancel();
    }

    /// The subject and id of a run, if its challenge has come.
    pub(super) fn context(&self, run: Label) -> Option<(Subject, String)> {
        let context_id = self.openings.lock().unwrap().get(&run)?.context_id.clone()?;
        Some((self.network.model().subject_of(run)?, context_id))
    }
}

impl Exchange<'_> {
    pub(super) fn model(&self) -> MutexGuard<'_, Model> {
        self.consumers.network.model()
    }

    /// Enters a request in the journal, and waits for its end. `outcome_of` reads a reply.
    pub(super) async fn request<T>(
        &self,
        subject: Subject,
        kind: Kind,
        request: impl Future<Output = Result<T, Problem>>,
        outcome_of: impl FnOnce(&T) -> Outcome,
    ) -> Ended<T> {
        let Self { call, route, .. } = self;
        let network = &self.consumers.network;
        let id = self.model().send(subject, kind, route.replica);
        network.note(format_args!("request {id} reaches replica {}: {call:?}", route.replica));
        let answer = self.answer(request).await;
        let outcome = match &answer {
            Ok(Ok(reply)) => outcome_of(reply),
            Ok(Err(problem)) => outcome_of_problem(problem),
            Err(outcome) => *outcome,
        };
        match &answer {
            Ok(Err(problem)) => network.note(format_args!("request {id} gets {problem}")),
            _ => network.note(format_args!("request {id} ends: {outcome:?}")),
        }
        self.model().end(id, outcome);
        Ended { id, outcome, reply: answer.ok().and_then(Result::ok) }
    }

    /// The request is dropped when it is cancelled, and when its replica crashes.
    async fn answer<T>(&self, request: impl Future<Output = T>) -> Result<T, Outcome> {
        let cancellation = async {
            match self.route.mishap {
                Some(Mishap::CancelAfter(time)) => sleep(Duration::from_millis(time)).await,
                _ => pending().await,
            }
        };
        tokio::select! {
            biased;
            () = self.replica.port.crash.cancelled() => Err(Outcome::Unanswered),
            answer = request => match self.route.mishap {
                Some(Mishap::LoseAnswer) => Err(Outcome::Unanswered),
                _ => Ok(answer),
            },
            () = cancellation => Err(Outcome::Cancelled),
        }
    }
}

fn outcome_of_problem(problem: &Problem) -> Outcome {
    match problem.cause() {
        _ if problem.status().is_server_error() => Outcome::Failed,
        Some("AUTHENTICATION_FAILURE") => Outcome::Rejected,
        _ => Outcome::Refused,
    }
}

pub(super) fn granted<T>(_: &T) -> Outcome {
    Outcome::Granted
}
