//! Messages that must reach a peer.
//!
//! Each is stored before it is promised, tried at once, and retried by whichever replica is alive,
//! until it is delivered or given up with a line in the log. Within a process, a lock for each name
//! keeps two attempts from overlapping. Between replicas, a lease in the record does that.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use async_trait::async_trait;
use futures::{StreamExt, stream};
use http::StatusCode;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::sync::Mutex as AsyncMutex;
use tokio_util::task::TaskTracker;

use super::letter::{LONGEST_PAUSE, Letter};
use super::records::{Records, Stored};
use crate::sbi::{Origin, Problem, time};
use crate::store::{Condition, Error, Put, Table, Tag};

/// While an attempt may be under way, no other replica takes the message up.
const LEASE: Duration = Duration::from_secs(15);

const SCAN_INTERVAL: Duration = Duration::from_secs(1);

/// A message that is not yet due may be replaced by one that is, so it is read this often.
const RECHECK: Duration = Duration::from_secs(5);

const CONCURRENT_RETRIES: usize = 64;

/// Delivers the messages of one kind.
#[async_trait]
pub(crate) trait Courier: Send + Sync + Sized + 'static {
    /// What is stored for each delivery. It is part of the stored format.
    type Message: Serialize + DeserializeOwned + Send + Sync;

    const TABLE: Table;
    /// The name of this kind in logs and metrics.
    const KIND: &str;
    /// How long after it was posted a message is given up.
    const GIVE_UP_AFTER: Duration;

    /// Delivers a message, which may mean posting others.
    async fn deliver(&self, message: &Self::Message, outbox: &Outbox<Self>) -> Result<(), Problem>;
}

/// A letter in the table of its courier.
#[derive(Serialize, Deserialize)]
#[serde(transparent, bound = "")]
struct Pending<C: Courier>(Letter<C::Message>);

impl<C: Courier> Stored for Pending<C> {
    const TABLE: Table = C::TABLE;
}

pub(crate) struct Outbox<C>(Arc<Inner<C>>);

struct Inner<C> {
    courier: C,
    records: Records,
    tasks: TaskTracker,
    locks: Mutex<Locks>,
}

/// The lock of each message that is being attempted, by its name.
type Locks = HashMap<String, Weak<AsyncMutex<()>>>;

impl<C> Clone for Outbox<C> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<C: Courier> Outbox<C> {
    pub(super) fn new(courier: C, records: Records, tasks: TaskTracker) -> Self {
        Self(Arc::new(Inner { courier, records, tasks, locks: Mutex::default() }))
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
        let mut letter = Letter::new(message, time::unix());
        letter.hold_until(self.end_of_lease());
        self.write(&name, tag, letter, Condition::Always).await?;

        let outbox = self.clone();
        let attempt = self.0.tasks.spawn(async move {
            let lock = outbox.lock_of(&name);
            let _held = lock.lock().await;
            if let Err(error) = outbox.attempt(&name, tag).await {
                log_failure(&error);
            }
        });
        // An attempt that takes longer goes on in the background.
        let _ = tokio::time::timeout(wait, attempt).await;
        Ok(())
    }

    /// Retries what is due. It never returns.
    pub(crate) async fn keep_retrying(self) {
        // A message is not read again before its time here, so a long queue spares the store.
        let mut resting: HashMap<String, Duration> = HashMap::new();
        loop {
            tokio::time::sleep(SCAN_INTERVAL).await;
            self.locks().retain(|_, lock| lock.strong_count() > 0);
            // The sweep reports a store that is down.
            let Ok(mut names) = self.0.records.names(C::TABLE).await else { continue };
            metrics::gauge!("auth5g_deliveries_pending", "kind" => C::KIND).set(names.len() as f64);

            let now = time::unix();
            resting.retain(|_, until| *until > now);
            names.retain(|name| !resting.contains_key(name));
            let mut retries = stream::iter(names)
                .map(|name| self.retry(name))
                .buffer_unordered(CONCURRENT_RETRIES);
            while let Some(rest) = retries.next().await {
                resting.extend(rest);
            }
        }
    }

    /// Returns the name with a time, if the message need not be read again before that.
    async fn retry(&self, name: String) -> Option<(String, Duration)> {
        match self.attempt_if_due(&name).await {
            Ok(until) => Some((name, until?)),
            Err(error) => {
                log_failure(&error);
                matches!(error, Error::Damaged(_)).then(|| (name, time::unix() + LONGEST_PAUSE))
            }
        }
    }

    /// Attempts a message, or returns when to look at it again.
    async fn attempt_if_due(&self, name: &str) -> Result<Option<Duration>, Error> {
        let lock = self.lock_of(name);
        let Ok(_held) = lock.try_lock() else { return Ok(None) };
        let Some((old_tag, mut letter)) = self.read(name).await? else { return Ok(None) };
        let now = time::unix();
        if let Some(due) = letter.waits_until(now) {
            return Ok(Some(due.min(now + RECHECK)));
        }
        let tag = rand::random();
        letter.hold_until(self.end_of_lease());
        if self.write(name, tag, letter, Condition::Tagged(old_tag)).await? {
            self.attempt(name, tag).await?;
        }
        Ok(None)
    }

    /// Tries to deliver a message, unless it has been replaced since it got this tag.
    async fn attempt(&self, name: &str, tag: Tag) -> Result<(), Error> {
        let found = self.read(name).await?.filter(|(found, _)| *found == tag);
        let Some((_, mut letter)) = found else { return Ok(()) };
        let is_too_old = letter.age(time::unix()) > C::GIVE_UP_AFTER;
        let attempts = letter.failures.saturating_add(1);
        match self.0.courier.deliver(&letter.message, self).await {
            Ok(()) => Self::count("delivered"),
            Err(problem) if is_final(&problem) || is_too_old => {
                Self::count("abandoned");
                tracing::error!(kind = C::KIND, attempts, %problem, "not delivered; giving up");
            }
            Err(problem) => {
                Self::count("retried");
                tracing::warn!(kind = C::KIND, attempts, %problem, "not delivered; will retry");
                letter.back_off(time::unix());
                self.write(name, tag, letter, Condition::Tagged(tag)).await?;
                return Ok(());
            }
        }
        self.0.records.take::<Pending<C>>(name, Some(tag)).await?;
        Ok(())
    }

    async fn read(&self, name: &str) -> Result<Option<(Tag, Letter<C::Message>)>, Error> {
        let found = self.0.records.get::<Pending<C>>(name).await?;
        Ok(found.map(|(tag, Pending(letter))| (tag, letter)))
    }

    /// Returns whether the condition held.
    async fn write(
        &self,
        name: &str,
        tag: Tag,
        letter: Letter<C::Message>,
        condition: Condition,
    ) -> Result<bool, Error> {
        let put = self.0.records.put(name, tag, &Pending::<C>(letter), None, condition).await?;
        Ok(matches!(put, Put::Stored(_)))
    }

    /// Until when an attempt that starts now keeps others off. With no other replica the lock
    /// does that, and the message goes out straight after a crash.
    fn end_of_lease(&self) -> Duration {
        let lease = if self.0.records.is_shared() { LEASE } else { Duration::ZERO };
        time::unix() + lease
    }

    fn lock_of(&self, name: &str) -> Arc<AsyncMutex<()>> {
        let mut locks = self.locks();
        let lock = locks.get(name).and_then(Weak::upgrade).unwrap_or_default();
        locks.insert(name.to_owned(), Arc::downgrade(&lock));
        lock
    }

    fn locks(&self) -> MutexGuard<'_, Locks> {
        self.0.locks.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn count(result: &'static str) {
        metrics::counter!("auth5g_deliveries_total", "kind" => C::KIND, "result" => result)
            .increment(1);
    }
}

/// Whether the peer has understood, and would say the same again.
fn is_final(problem: &Problem) -> bool {
    let passing =
        [StatusCode::UNAUTHORIZED, StatusCode::REQUEST_TIMEOUT, StatusCode::TOO_MANY_REQUESTS];
    matches!(problem.origin(), Origin::Peer | Origin::Here)
        && problem.status().is_client_error()
        && !passing.contains(&problem.status())
}

fn log_failure(error: &Error) {
    tracing::error!(%error, "a pending message could not be updated");
}
