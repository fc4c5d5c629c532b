//! Messages that must reach a peer. Each is stored before it is promised, tried at once, and
//! retried with back-off by whichever replica is alive, until it is delivered or given up aloud.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::Duration;

use async_trait::async_trait;
use futures::{StreamExt, stream};
use http::StatusCode;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio_util::task::TaskTracker;

use super::{Condition, Error, Put, State, Stored, Table, Tag};
use crate::sbi::{Origin, Problem, time};

/// While an attempt may be under way, no other replica takes the message up.
const LEASE: Duration = Duration::from_secs(15);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// A message that is not yet due may be replaced by one that is, so it is read this often.
const RECHECK: Duration = Duration::from_secs(5);
const CONCURRENT_RETRIES: usize = 64;

#[async_trait]
pub(crate) trait Courier: Send + Sync + Sized + 'static {
    /// Part of the stored format.
    type Message: Serialize + DeserializeOwned + Send + Sync;

    const TABLE: Table;
    /// For logs and metrics.
    const KIND: &str;
    /// How long it is worth trying.
    const PATIENCE: Duration;

    /// Delivers a message, which may mean posting others.
    async fn deliver(&self, message: &Self::Message, outbox: &Outbox<Self>) -> Result<(), Problem>;
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
struct Letter<C: Courier> {
    message: C::Message,
    failures: u32,
    /// In milliseconds since 1970, as is `due`.
    posted: u64,
    due: u64,
}

impl<C: Courier> Stored for Letter<C> {
    const TABLE: Table = C::TABLE;
}

pub(crate) struct Outbox<C>(Arc<Inner<C>>);

struct Inner<C> {
    courier: C,
    state: State,
    tasks: TaskTracker,
    turns: Mutex<HashMap<String, Weak<tokio::sync::Mutex<()>>>>,
}

impl<C> Clone for Outbox<C> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<C: Courier> Outbox<C> {
    pub(crate) fn new(courier: C, state: State, tasks: TaskTracker) -> Self {
        Self(Arc::new(Inner { courier, state, tasks, turns: Mutex::default() }))
    }

    /// Stores a message, and waits at most `wait` for its first attempt. It replaces an
    /// undelivered one of the same name, and never overtakes one that this replica is sending.
    pub(crate) async fn post(
        &self,
        name: Option<String>,
        message: C::Message,
        wait: Duration,
    ) -> Result<(), Error> {
        let tag: Tag = rand::random();
        let name = name.unwrap_or_else(|| hex::encode(tag));
        let letter =
            Letter::<C> { message, failures: 0, posted: after(Duration::ZERO), due: self.lease() };
        self.0.state.replace(&name, tag, &letter, None).await?;
        let this = self.clone();
        let attempt = self.0.tasks.spawn(async move {
            let turn = this.turn(&name);
            let _turn = turn.lock().await;
            log_failure(this.attempt(&name, tag).await);
        });
        let _ = tokio::time::timeout(wait, attempt).await;
        Ok(())
    }

    /// Retries what is due, for ever.
    pub(crate) async fn retry(self) {
        // When each message is worth reading again, so that a long queue does not load the store.
        let mut waiting: HashMap<String, u64> = HashMap::new();
        loop {
            tokio::time::sleep(Duration::from_secs(1)).await;
            self.0
                .turns
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .retain(|_, turn| turn.strong_count() > 0);
            // The store's upkeep reports a store that is down.
            let Ok(names) = self.0.state.names(C::TABLE).await else { continue };
            let names: Vec<_> = names.collect();
            metrics::gauge!("auth5g_deliveries_pending", "kind" => C::KIND).set(names.len() as f64);

            let now = after(Duration::ZERO);
            waiting.retain(|_, due| *due > now);
            let due: Vec<_> = names.into_iter().filter(|n| !waiting.contains_key(n)).collect();
            let this = &self;
            let take_up = |name: String| async move {
                let next = this.take_up(&name).await.unwrap_or_else(|error| {
                    let damaged = matches!(error, Error::Damaged(_));
                    log_failure(Err(error));
                    damaged.then(|| after(LONGEST_PAUSE))
                });
                stream::iter(next.map(|due| (name, due)))
            };
            let attempts = stream::iter(due).map(take_up).buffer_unordered(CONCURRENT_RETRIES);
            waiting.extend(attempts.flatten().collect::<Vec<_>>().await);
        }
    }

    /// Until when an attempt that starts now keeps others off. With no other replica its turn
    /// does that, and the message goes out straight after a crash.
    fn lease(&self) -> u64 {
        after(if self.0.state.is_shared() { LEASE } else { Duration::ZERO })
    }

    fn turn(&self, name: &str) -> Arc<tokio::sync::Mutex<()>> {
        let mut turns = self.0.turns.lock().unwrap_or_else(PoisonError::into_inner);
        let turn = turns.get(name).and_then(Weak::upgrade).unwrap_or_default();
        turns.insert(name.to_owned(), Arc::downgrade(&turn));
        turn
    }

    /// Attempts a message, or returns when it will be due.
    async fn take_up(&self, name: &str) -> Result<Option<u64>, Error> {
        let turn = self.turn(name);
        let Ok(_turn) = turn.try_lock() else { return Ok(None) };
        let Some((old, mut letter)) = self.0.state.get::<Letter<C>>(name).await? else {
            return Ok(None);
        };
        // A time further off than any pause comes from a clock that has since been put back.
        if (after(Duration::ZERO) + 1..=after(2 * LONGEST_PAUSE)).contains(&letter.due) {
            return Ok(Some(letter.due.min(after(RECHECK))));
        }
        let tag = rand::random();
        letter.due = self.lease();
        if let Put::Stored(_) =
            self.0.state.put(name, tag, &letter, None, Condition::Tagged(old)).await?
        {
            self.attempt(name, tag).await?;
        }
        Ok(None)
    }

    async fn attempt(&self, name: &str, tag: Tag) -> Result<(), Error> {
        let state = &self.0.state;
        let Some((_, mut letter)) =
            state.get::<Letter<C>>(name).await?.filter(|(found, _)| *found == tag)
        else {
            return Ok(());
        };
        let count = |result| {
            metrics::counter!("auth5g_deliveries_total", "kind" => C::KIND, "result" => result)
                .increment(1)
        };
        let age = Duration::from_millis(after(Duration::ZERO).saturating_sub(letter.posted));
        match self.0.courier.deliver(&letter.message, self).await {
            Ok(()) => count("delivered"),
            Err(problem) if is_final(&problem) || age > C::PATIENCE => {
                count("abandoned");
                tracing::error!(kind = C::KIND, attempts = letter.failures + 1, %problem, "not delivered; giving up");
            }
            Err(problem) => {
                count("retried");
                let pause = LONGEST_PAUSE.min(Duration::from_millis(500 << letter.failures.min(8)));
                letter.failures += 1;
                letter.due = after(pause);
                tracing::warn!(kind = C::KIND, attempts = letter.failures, %problem, "not delivered; will retry");
                return state.put(name, tag, &letter, None, Condition::Tagged(tag)).await.map(drop);
            }
        }
        state.take::<Letter<C>>(name, Some(tag)).await.map(drop)
    }
}

/// The peer understood, and would say the same again.
fn is_final(problem: &Problem) -> bool {
    let passing =
        [StatusCode::UNAUTHORIZED, StatusCode::REQUEST_TIMEOUT, StatusCode::TOO_MANY_REQUESTS];
    matches!(problem.origin(), Origin::Peer | Origin::Here)
        && problem.status().is_client_error()
        && !passing.contains(&problem.status())
}

fn after(pause: Duration) -> u64 {
    (time::unix() + pause).as_millis() as u64
}

fn log_failure(result: Result<(), Error>) {
    if let Err(error) = result {
        tracing::error!(%error, "a pending message could not be updated");
    }
}
