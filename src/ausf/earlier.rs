//! Results in records of their own, which is where earlier releases keep those of all serving
//! networks but the latest.
//!
//! Such a record is moved into its UE's context after the start. On a shared store there are also
//! copies, so that a replica of an earlier release can still withdraw any result.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::records::run_id;
use super::security_context::{Reported, SecurityContext};
use crate::state::{Change, Contexts, RunId, State, Stored, name_of};
use crate::store::{Error, Table};

/// A copy is needed during an upgrade, and a result whose UE has no key for as long at most.
const COPY_LIFETIME: Duration = Duration::from_secs(24 * 3600);

const RETRY_INTERVAL: Duration = Duration::from_secs(5);

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Earlier(pub(super) Reported);

impl Stored for Earlier {
    const TABLE: Table = Table::EARLIER_RESULTS;
}

pub(super) struct EarlierResults {
    records: Contexts<Earlier>,
    contexts: Contexts<SecurityContext>,
    is_shared: bool,
}

impl EarlierResults {
    pub(super) fn new(state: &State) -> Self {
        Self {
            records: state.contexts(Some(COPY_LIFETIME)),
            contexts: state.contexts(None),
            is_shared: state.is_shared(),
        }
    }

    pub(super) async fn get(&self, run: &RunId) -> Result<Option<Reported>, Error> {
        Ok(self.records.get_of_run(&run.name(), run).await?.map(|earlier| earlier.0))
    }

    pub(super) async fn remove(&self, result: &Reported) -> Result<(), Error> {
        self.records.remove(&name(result), Some(*result.run.expose())).await
    }

    /// Makes the copies follow a context whose other results have changed.
    pub(super) async fn follow(
        &self,
        before: &[Reported],
        after: &[Reported],
    ) -> Result<(), Error> {
        let stands_in = |results: &[Reported], result: &Reported| {
            results.iter().any(|other| other.run == result.run && !other.is_withdrawn)
        };
        for result in before.iter().filter(|it| !it.is_withdrawn && !stands_in(after, it)) {
            self.remove(result).await?;
        }
        for result in after.iter().filter(|it| !it.is_withdrawn && !stands_in(before, it)) {
            if self.is_shared {
                self.copy(result).await?;
            }
        }
        Ok(())
    }

    /// A copy has a generation, which tells it from a record that is yet to be moved.
    async fn copy(&self, result: &Reported) -> Result<(), Error> {
        let generation = self.records.clock().or_next(result.generation);
        let copy = Earlier(Reported { generation, ..result.clone() });
        self.records.set(&name(result), *result.run.expose(), &copy).await
    }

    /// Moves all records, and then waits for ever.
    pub(super) async fn migrate(self) {
        while let Err(error) = self.move_all().await {
            tracing::debug!(%error, "the results of an earlier release are not all moved yet");
            tokio::time::sleep(RETRY_INTERVAL).await;
        }
        std::future::pending().await
    }

    async fn move_all(&self) -> Result<(), Error> {
        for name in self.records.names().await? {
            if let (_, Some(Earlier(result))) = self.records.read(&name).await?
                && result.generation.is_unknown()
            {
                self.move_one(&result).await?;
            }
        }
        Ok(())
    }

    async fn move_one(&self, result: &Reported) -> Result<(), Error> {
        let network = &result.serving_network_name;
        let name = name_of(result.supi.as_str());
        let moved = self.contexts.change(&name, |context| match context {
            Some(mut context) if !context.has_ended() => {
                if context.others.iter().all(|other| other.serving_network_name != *network) {
                    context.add_other(result.clone(), self.contexts.clock());
                }
                (Change::Amend(context), true)
            }
            _ => (Change::Keep, false),
        });
        if moved.await? && !self.is_shared {
            return self.remove(result).await;
        }
        self.copy(result).await
    }
}

fn name(result: &Reported) -> String {
    run_id(&result.supi, &result.serving_network_name).name()
}
