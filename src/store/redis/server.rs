//! One server, with a connection that is replaced when it fails.

use std::io;
use std::pin::pin;
use std::sync::{Arc, Mutex, PoisonError};

use futures::FutureExt;
use futures::future::{BoxFuture, Shared};
use redis::{Cmd, FromRedisValue};
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::{Instant, timeout_at};

use super::connection::{Connection, Connector};
use super::error::{Failure, Fault};
use super::target::Address;

/// An attempt to connect, whose outcome all who wait for it share.
type Attempt = Shared<BoxFuture<'static, Result<Arc<Connection>, Fault>>>;

pub(super) struct Server {
    pub(super) address: Address,
    connector: Arc<Connector>,
    attempt: Mutex<Option<Attempt>>,
    /// Each server has its own, so that a stalled one holds up no steps but its own.
    waiting: Semaphore,
}

impl Server {
    pub(super) fn new(address: Address, connector: Arc<Connector>) -> Arc<Self> {
        let waiting = Semaphore::new(connector.options.max_waiting);
        Arc::new(Self { address, connector, attempt: Mutex::new(None), waiting })
    }

    /// Counts one step as waiting until the permit is dropped.
    pub(super) fn admit(&self) -> Result<SemaphorePermit<'_>, Failure> {
        self.waiting.try_acquire().map_err(|_| Fault::Backlog.at(&self.address))
    }

    /// Sends one command. The time to connect does not count against the time for the reply.
    pub(super) async fn ask<T: FromRedisValue>(&self, command: &Cmd) -> Result<T, Failure> {
        self.connection().await.map_err(|fault| fault.at(&self.address))?;
        let deadline = Instant::now() + self.connector.options.step_timeout;
        self.exchange(deadline, |connection| async move { connection.query(command).await }).await
    }

    /// Lets `work` use the connection, once and until the deadline.
    pub(super) async fn exchange<T, F: Future<Output = Result<T, Fault>>>(
        &self,
        deadline: Instant,
        work: impl FnOnce(Arc<Connection>) -> F,
    ) -> Result<T, Failure> {
        let connection = match self.usable_connection() {
            Some(connection) => connection,
            None => Box::pin(self.until(deadline, self.connection())).await?,
        };
        let result = self.until(deadline, pin!(work(connection.clone()))).await;
        // The host may be gone without a word, or its name may lead to a new primary by now.
        if result.as_ref().is_err_and(|failure| failure.fault.casts_doubt_on_server()) {
            connection.retire();
        }
        result
    }

    async fn until<T>(
        &self,
        deadline: Instant,
        work: impl Future<Output = Result<T, Fault>>,
    ) -> Result<T, Failure> {
        let result = timeout_at(deadline, work).await.unwrap_or(Err(Fault::StepTimeout));
        result.map_err(|fault| fault.at(&self.address))
    }

    fn usable_connection(&self) -> Option<Arc<Connection>> {
        let current = self.attempt.lock().unwrap_or_else(PoisonError::into_inner);
        current.as_ref()?.peek()?.as_ref().ok().filter(|it| it.is_usable()).cloned()
    }

    pub(super) fn connection(&self) -> Attempt {
        let mut current = self.attempt.lock().unwrap_or_else(PoisonError::into_inner);
        current.take_if(|attempt| match attempt.peek() {
            Some(Ok(connection)) => !connection.is_usable(),
            Some(Err(_)) => true,
            None => false,
        });
        current.get_or_insert_with(|| self.begin_attempt()).clone()
    }

    /// A task drives the attempt, so that it ends even if all who wait for it give up.
    fn begin_attempt(&self) -> Attempt {
        let connector = self.connector.clone();
        let address = self.address.clone();
        let task = tokio::spawn(async move { connector.connect(&address).await.map(Arc::new) });
        let outcome = task.map(|ended| ended.map_err(io::Error::other)?);
        let attempt = outcome.boxed().shared();
        tokio::spawn(attempt.clone());
        attempt
    }
}
